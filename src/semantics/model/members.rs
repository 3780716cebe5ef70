//! The member predicates and fields of classes: inheritance, overriding and shadowing.

use smallvec::SmallVec;

use super::{Base, Map, Model, PredicateId, Relation, TypeId, TypeKind, reachable};
use crate::syntax::ast;
use crate::syntax::ast::{Annotations, Member};
use rustc_hash::FxHashSet;
use std::hash::Hash;
use std::sync::Arc;

/// A member predicate as some class has it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Inherited {
    pub predicate: PredicateId,
    /// Whether it came through a final type, so that it can be shadowed but not overridden.
    pub sealed: bool,
}

/// A field as some class has it: one column of that class.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub syntax: &'a ast::Field,
    pub owner: TypeId,
    pub ty: TypeId,
    /// Whether it is final, or came through a final type.
    pub sealed: bool,
}

type MemberKey<'a> = (&'a str, usize);
pub type Candidates = SmallVec<[Inherited; 2]>;

#[derive(Clone, Default)]
pub(super) struct Members<'a> {
    by_key: Map<MemberKey<'a>, Vec<PredicateId>>,
    declared: Map<(TypeId, MemberKey<'a>), PredicateId>,
    inherited: Map<(TypeId, MemberKey<'a>), Candidates>,
    /// The direct overriders of each member with a given key.
    overriders: Map<MemberKey<'a>, Map<PredicateId, Vec<PredicateId>>>,
    dispatch_roots: Map<PredicateId, Vec<PredicateId>>,
    slots: Map<TypeId, Arc<[Slot<'a>]>>,
}

impl<'a> Slot<'a> {
    pub fn name(&self) -> &'a str {
        &self.syntax.variable.name.text
    }

    pub fn seen_through(self, base: Base) -> Slot<'a> {
        Slot {
            sealed: self.sealed || base.relation == Relation::ExtendsFinal,
            ..self
        }
    }

    pub fn is_private(&self) -> bool {
        self.syntax.annotations.has("private")
    }
}

impl<'a> Model<'a> {
    pub(super) fn add_member(&mut self, ty: TypeId, predicate: PredicateId) {
        let key = self.member_key(predicate);
        self[ty].members.push(predicate);
        if self.members.declared.insert((ty, key), predicate).is_some()
            && let Some(name) = self[predicate].declared_name()
        {
            let message = format!(
                "{} is declared twice; rename or remove one",
                self.predicate_label(predicate)
            );
            self.report(self[ty].module, name.span, message);
        }
        if matches!(self[ty].kind, TypeKind::Class(_)) && !self[self[ty].module].generic {
            self.members.by_key.entry(key).or_default().push(predicate);
            self.members.overriders.remove(&key);
        }
    }

    pub fn member_key(&self, predicate: PredicateId) -> MemberKey<'a> {
        (self[predicate].name(), self[predicate].arity())
    }

    /// The member that `ty` declares itself, private or not.
    pub fn own_member(&self, ty: TypeId, key: MemberKey<'a>) -> Option<PredicateId> {
        self.members.declared.get(&(ty, key)).copied()
    }

    /// What a call on a value of `ty` finds from outside the class. In a valid class there is at
    /// most one candidate that is not abstract.
    pub fn exported_members(&mut self, ty: TypeId, key: MemberKey<'a>) -> Candidates {
        match self
            .own_member(ty, key)
            .filter(|&own| !self[own].is("private"))
        {
            Some(predicate) => Candidates::from_elem(
                Inherited {
                    predicate,
                    sealed: false,
                },
                1,
            ),
            None => self.inherited_members(ty, key),
        }
    }

    pub fn member(&mut self, ty: TypeId, key: MemberKey<'a>) -> Option<PredicateId> {
        self.exported_members(ty, key)
            .first()
            .map(|found| found.predicate)
    }

    /// The members of the bases of `ty` that none of the others overrides or shadows.
    pub fn inherited_members(&mut self, ty: TypeId, key: MemberKey<'a>) -> Candidates {
        if self[ty].class().is_none() {
            return Candidates::new();
        }
        if let Some(known) = self.members.inherited.get(&(ty, key)) {
            return known.clone();
        }
        let mut all = Candidates::new();
        for base in self[ty].extended() {
            for mut found in self.exported_members(base.ty, key) {
                found.sealed |= base.relation == Relation::ExtendsFinal;
                match all
                    .iter_mut()
                    .find(|other| other.predicate == found.predicate)
                {
                    Some(other) => other.sealed &= found.sealed,
                    None => all.push(found),
                }
            }
        }
        let mut kept = all.clone();
        kept.retain(|member| {
            !all.iter()
                .any(|other| other != member && self.hides(*other, *member))
        });
        kept.sort_by_key(|member| (member.sealed, self[member.predicate].is("abstract")));
        self.members.inherited.insert((ty, key), kept.clone());
        kept
    }

    fn hides(&mut self, inner: Inherited, outer: Inherited) -> bool {
        // A member that can still be overridden stays reachable beside a final one below it.
        (outer.sealed || !inner.sealed)
            && self
                .hidden_by(inner.predicate)
                .iter()
                .any(|hidden| hidden.predicate == outer.predicate)
    }

    /// The members that `predicate` overrides or shadows, directly or not.
    fn hidden_by(&mut self, predicate: PredicateId) -> Vec<Inherited> {
        let key = self.member_key(predicate);
        let start = Inherited {
            predicate,
            sealed: false,
        };
        let mut all = reachable(start, &mut |below| {
            let above = self[below.predicate]
                .owner
                .map(|owner| self.inherited_members(owner, key));
            let seen_from_below = |member: Inherited| Inherited {
                sealed: member.sealed || below.sealed,
                ..member
            };
            above.into_iter().flatten().map(seen_from_below).collect()
        });
        all.split_off(1)
    }

    /// The members that `predicate` overrides directly.
    pub fn overridden(&mut self, predicate: PredicateId) -> Vec<PredicateId> {
        let Some(owner) = self[predicate].owner else {
            return Vec::new();
        };
        let inherited = self.inherited_members(owner, self.member_key(predicate));
        let open = inherited
            .iter()
            .filter(|base| !base.sealed && !self[base.predicate].is("final"));
        open.map(|base| base.predicate).collect()
    }

    /// The members that `predicate` hides without overriding them, since they came through a final type.
    pub fn shadowed(&mut self, predicate: PredicateId) -> Vec<PredicateId> {
        let hidden = self.hidden_by(predicate).into_iter();
        hidden
            .filter(|base| base.sealed)
            .map(|base| base.predicate)
            .collect()
    }

    /// The definitions that `predicate` overrides, or is, and that override nothing.
    pub fn roots(&mut self, predicate: PredicateId) -> Vec<PredicateId> {
        let mut roots = reachable(predicate, &mut |id| self.overridden(id));
        roots.retain(|&id| self.overridden(id).is_empty());
        self.sort_predicates(&mut roots);
        roots
    }

    fn sort_predicates(&mut self, predicates: &mut [PredicateId]) {
        predicates
            .sort_by_cached_key(|&id| self.stable_order(self[id].module, self[id].declared_name()));
    }

    /// The members that override `predicate` directly.
    pub fn overriders(&mut self, predicate: PredicateId) -> Vec<PredicateId> {
        let key = self.member_key(predicate);
        if !self.members.overriders.contains_key(&key) {
            let mut overriders: Map<_, Vec<_>> = Map::default();
            let mut members = self.members.by_key.get(&key).cloned().unwrap_or_default();
            self.sort_predicates(&mut members);
            for member in members {
                for overridden in self.overridden(member) {
                    overriders.entry(overridden).or_default().push(member);
                }
            }
            self.members.overriders.insert(key, overriders);
        }
        self.members.overriders[&key]
            .get(&predicate)
            .cloned()
            .unwrap_or_default()
    }

    /// `root` and every definition that overrides it.
    pub fn family(&mut self, root: PredicateId) -> Vec<PredicateId> {
        reachable(root, &mut |id| self.overriders(id))
    }

    /// The definitions at the top of the families that a call of `member` has to consider. That is
    /// `member` alone if no definition beside it can apply to a value of its class.
    pub fn dispatch_roots(&mut self, member: PredicateId) -> Vec<PredicateId> {
        if let Some(known) = self.members.dispatch_roots.get(&member) {
            return known.clone();
        }
        let roots = self.roots(member);
        let is_narrowed = roots != [member] && !self.has_rival(member, &roots);
        let roots = if is_narrowed { vec![member] } else { roots };
        self.members.dispatch_roots.insert(member, roots.clone());
        roots
    }

    fn has_rival(&mut self, member: PredicateId, roots: &[PredicateId]) -> bool {
        let mut related = FxHashSet::from_iter(self.family(member));
        related.extend(reachable(member, &mut |id| self.overridden(id)));
        let mut others: Vec<_> = roots.iter().flat_map(|&root| self.family(root)).collect();
        others.retain(|id| !related.contains(id) && !self[*id].is("abstract"));
        others
            .into_iter()
            .any(|other| match (self[member].owner, self[other].owner) {
                (Some(own), Some(other)) => self.may_overlap(other, own),
                _ => true,
            })
    }

    /// The name and arity of every member that `ty` declares or inherits.
    pub fn member_keys(&self, ty: TypeId) -> Vec<MemberKey<'a>> {
        let mut keys = Vec::new();
        for class in self.lineage(ty) {
            let visible = self[class]
                .members
                .iter()
                .filter(|&&id| class == ty || !self[id].is("private"));
            keys.extend(visible.map(|&id| self.member_key(id)));
        }
        keys.sort();
        keys.dedup();
        keys
    }

    /// Whether the field of a subclass is, or overrides, that of its base, and so has its values.
    pub fn continues(&mut self, inner: &Slot, outer: &Slot) -> bool {
        inner.name() == outer.name()
            && !outer.is_private()
            && (inner.owner == outer.owner
                || !outer.sealed && self.is_subtype(inner.owner, outer.owner))
    }

    /// The fields that `ty` inherits, one for each name.
    pub fn inherited_slots(&mut self, ty: TypeId) -> Vec<Slot<'a>> {
        let mut slots: Vec<Slot<'a>> = Vec::new();
        for base in self[ty].extended() {
            for slot in self
                .slots(base.ty)
                .iter()
                .filter(|field| !field.is_private())
            {
                let slot = slot.seen_through(base);
                match slots.iter_mut().find(|other| other.name() == slot.name()) {
                    Some(other) if other.sealed && !slot.sealed || self.continues(&slot, other) => {
                        *other = slot
                    }
                    Some(_) => {}
                    None => slots.push(slot),
                }
            }
        }
        slots
    }

    /// The fields of `ty`, inherited ones first.
    pub fn slots(&mut self, ty: TypeId) -> Arc<[Slot<'a>]> {
        let TypeKind::Class(class) = self[ty].kind else {
            return Arc::new([]);
        };
        if let Some(known) = self.members.slots.get(&ty) {
            return known.clone();
        }
        let mut slots = self.inherited_slots(ty);
        for member in class.members() {
            let Member::Field(syntax) = member else {
                continue;
            };
            let field_type = self.resolve_type(self[ty].module, &syntax.variable.ty);
            let own = Slot {
                syntax,
                owner: ty,
                ty: field_type,
                sealed: syntax.annotations.has("final"),
            };
            match slots.iter_mut().find(|other| other.name() == own.name()) {
                Some(other) => *other = own,
                None => slots.push(own),
            }
        }
        let slots: Arc<[Slot]> = slots.into();
        self.members.slots.insert(ty, slots.clone());
        slots
    }
}
