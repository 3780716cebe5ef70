//! Finds the member predicate that a call means.

use super::Checker;
use crate::base::DiagnosticKind;
use crate::base::text::Span;
use crate::datalog::Builtin;
use crate::semantics::model::{Entity, Key, Model, PredicateId, Relation, TypeId, TypeKind};
use crate::semantics::suggest::closest;
use crate::semantics::typed::{BodyOwner, CLASS_NAMES, Callee, Kind, Node, Role};
use crate::syntax::ast::{Name, Path};

/// What a call of a member finds.
#[derive(Clone, Copy)]
pub enum MemberTarget {
    Declared(PredicateId),
    Builtin(Builtin),
}

impl MemberTarget {
    pub fn callee(self) -> Callee {
        match self {
            MemberTarget::Declared(predicate) => Callee::Dispatch(predicate),
            MemberTarget::Builtin(builtin) => Callee::Builtin(builtin),
        }
    }
}

/// The member of `ty` that a call from outside the class with such arguments means.
pub fn find_member<'a>(
    model: &mut Model<'a>,
    ty: TypeId,
    name: &'a str,
    arguments: &[TypeId],
) -> Option<MemberTarget> {
    if let Some(predicate) = model.member(ty, (name, arguments.len())) {
        return Some(MemberTarget::Declared(predicate));
    }
    let overloads: Vec<_> = builtin_members(model, ty)
        .filter(|builtin| builtin.name() == name && builtin.parameters().len() == arguments.len())
        .collect();
    let mut accepts = |builtin: &&Builtin| {
        let mut pairs = arguments.iter().zip(builtin.parameters());
        pairs.all(|(&given, &wanted)| model.is_subtype(given, TypeId::of(wanted)))
    };
    overloads
        .iter()
        .find(&mut accepts)
        .or(overloads.last())
        .copied()
        .map(MemberTarget::Builtin)
}

/// The built-in members that `ty` has or inherits.
pub fn builtin_members(model: &Model, ty: TypeId) -> impl Iterator<Item = Builtin> + use<> {
    let extended = |_| {
        let lineage = model.lineage(ty).into_iter();
        lineage
            .filter_map(|base| match model[base].kind {
                TypeKind::Primitive(primitive) => Some(primitive),
                _ => None,
            })
            .min()
    };
    let primitive = model[ty].primitive().and_then(extended);
    primitive.into_iter().flat_map(Builtin::members)
}

impl<'a> Checker<'_, 'a> {
    /// The class is searched before the module.
    pub(super) fn implicit_member(
        &mut self,
        this: Node,
        path: &'a Path,
        arguments: &[TypeId],
    ) -> Option<(Node, Callee)> {
        let [segment] = &path.segments[..] else {
            return None;
        };
        let callee = self.member_callee(&this, &segment.name, arguments)?;
        // A module argument may have members that its signature does not show.
        let is_own = matches!(callee, Callee::Dispatch(id) if self.model[id].module == self.module);
        let key = Key::of_predicate(&segment.name.text, arguments.len());
        let may_be_hidden = self.model[self.module].instantiated && !is_own && {
            let found = self
                .model
                .inherited_members(this.value_type(), (key.name, key.arity));
            found.iter().all(|member| member.sealed)
        };
        (!may_be_hidden || self.model.visible(self.module, key).is_err()).then_some((this, callee))
    }

    pub(super) fn member_callee(
        &mut self,
        receiver: &Node,
        name: &'a Name,
        arguments: &[TypeId],
    ) -> Option<Callee> {
        let (ty, key) = (receiver.value_type(), (name.text.as_str(), arguments.len()));
        if key == CLASS_NAMES {
            return Some(Callee::ClassNames);
        }
        if self.model.own_member(ty, key).is_none() {
            let mut inherited = self.model.inherited_members(ty, key);
            if inherited.iter().any(|member| !member.sealed) {
                inherited.clear();
            }
            self.expect_one_meaning(
                name,
                inherited.iter().map(|member| member.predicate).collect(),
            );
        }
        if let Some(found) = self.supertypes_member(receiver, key.0, arguments) {
            return Some(found);
        }
        let private = self
            .model
            .own_member(ty, key)
            .filter(|_| self.class == Some(ty));
        let found = private.map(MemberTarget::Declared);
        Some(
            match found.or_else(|| find_member(self.model, ty, key.0, arguments))? {
                MemberTarget::Declared(id) => {
                    Callee::Dispatch(self.shadowed_meaning(name, id).unwrap_or(id))
                }
                builtin => builtin.callee(),
            },
        )
    }

    /// In a characteristic predicate, `this` is only known to be of the supertypes.
    pub(super) fn supertypes_member(
        &mut self,
        receiver: &Node,
        name: &'a str,
        arguments: &[TypeId],
    ) -> Option<Callee> {
        let is_this =
            matches!(receiver.kind, Kind::Variable(id) if self.variables[id].role == Role::This);
        if !(matches!(self.owner, BodyOwner::CharPred(_)) && is_this) {
            return None;
        }
        let ty = receiver.value_type();
        if let Some(inherited) = self
            .model
            .inherited_members(ty, (name, arguments.len()))
            .first()
        {
            return Some(Callee::Dispatch(inherited.predicate));
        }
        let mut bases = self.model[ty].bases.clone().into_iter();
        bases
            .find_map(|base| find_member(self.model, base.ty, name, arguments))
            .map(MemberTarget::callee)
    }

    /// In an instance of a module, a call means what it does on the signature. That is another
    /// member than `found` where a module argument shadows a final one.
    fn shadowed_meaning(&mut self, name: &Name, found: PredicateId) -> Option<PredicateId> {
        let (file, model) = (self.model[self.module].file, &mut *self.model);
        if !model[self.module].instantiated || model[self.module].generic {
            return None;
        }
        let shadowed = Some(model.shadowed(found)).filter(|all| !all.is_empty())?;
        let mut modules = model.item_at(file, name.span).1.into_iter();
        let written = modules.find(|&id| model[id].generic && model.is_as_written(id))?;
        let body = model.body(model.owner_at(written, name.span)?);
        let Callee::Dispatch(meant) = body.call_named_at(name.span)?.callee else {
            return None;
        };
        let declaration = |id| model.declaration_of(Entity::Predicate(id));
        shadowed
            .into_iter()
            .find(|&id| declaration(id) == declaration(meant))
    }

    pub(super) fn super_callee(
        &mut self,
        span: Span,
        named: Option<&'a Path>,
        name: &'a Name,
        arguments: &[TypeId],
    ) -> Option<Callee> {
        let Some(class) = self.class else {
            self.report(span, "`super` is only available inside a class");
            return None;
        };
        let key = (name.text.as_str(), arguments.len());
        let mut bases = self.model[class].bases.clone();
        let mut inherited = self.model.inherited_members(class, key);
        if let Some(path) = named {
            let ty = self.model.resolve_type(self.module, path);
            bases.retain(|base| base.ty == ty);
            let Some(base) = bases.first() else {
                let (ty, class) = (self.type_name(ty), self.type_name(class));
                self.report(
                    path.span,
                    format!("{ty} is not a direct supertype of {class}"),
                );
                return None;
            };
            inherited = self.model.exported_members(ty, key);
            inherited
                .iter_mut()
                .for_each(|member| member.sealed |= base.relation != Relation::Extends);
        }
        let concrete: Vec<_> = inherited
            .iter()
            .filter(|member| !self.model[member.predicate].is("abstract"))
            .collect();
        if let [first, second, ..] = concrete[..]
            && self.model.is_as_written(self.module)
        {
            let [first, second] =
                [first, second].map(|member| self.model.predicate_label(member.predicate));
            let message = format!(
                "this could be {first} or {second}; name the supertype, as in Type.super.{}(…)",
                key.0
            );
            self.report(name.span, message);
        }
        match inherited.first() {
            Some(found) if found.sealed => return Some(Callee::Dispatch(found.predicate)),
            Some(found) if !self.model[found.predicate].is("abstract") => {
                return Some(Callee::Direct(found.predicate));
            }
            _ => {}
        }
        let tested = bases
            .iter()
            .filter(|base| base.relation == Relation::InstanceOf);
        let offered = tested
            .filter_map(|base| self.model.member(base.ty, key))
            .collect();
        self.expect_one_meaning(name, offered);
        for base in &bases {
            match find_member(self.model, base.ty, key.0, arguments) {
                Some(MemberTarget::Declared(_)) if base.relation == Relation::Extends => {}
                Some(found) => return Some(found.callee()),
                None => {}
            }
        }
        match inherited.first() {
            Some(found) => {
                let label = self.model.predicate_label(found.predicate);
                self.report(
                    name.span,
                    format!("{label} is abstract, so `super` has nothing to call"),
                );
            }
            None => self.report_missing_member(bases.first()?.ty, name, key.1),
        }
        None
    }

    /// Members of final or `instanceof` supertypes are one if they share their root definitions.
    fn expect_one_meaning(&mut self, name: &Name, members: Vec<PredicateId>) {
        let [first, ref others @ ..] = members[..] else {
            return;
        };
        let rival = others
            .iter()
            .find(|&&other| self.model.roots(other) != self.model.roots(first));
        if let Some(&second) = rival {
            let [first, second] = [first, second].map(|id| self.model.predicate_label(id));
            self.report(
                name.span,
                format!(
                    "this could be {first} or {second}; cast the receiver to the type that is meant"
                ),
            );
        }
    }

    pub(super) fn report_missing_member(&mut self, ty: TypeId, name: &'a Name, arity: usize) {
        if self.model.is_unknown(ty) || name.text.is_empty() {
            return;
        }
        let (text, type_name) = (name.text.as_str(), self.type_name(ty));
        let mut keys = self.model.member_keys(ty);
        keys.extend(
            builtin_members(self.model, ty)
                .map(|builtin| (builtin.name(), builtin.parameters().len())),
        );
        let mut tested = self.model[ty]
            .bases
            .clone()
            .into_iter()
            .filter(|base| base.relation == Relation::InstanceOf);
        let hint = if self.model.own_member(ty, (text, arity)).is_some() {
            "; it is private to its class".to_owned()
        } else if let Some(base) =
            tested.find(|base| self.model.member(base.ty, (text, arity)).is_some())
        {
            format!(
                "; `instanceof` inherits no members: cast to {}, or use `super`",
                self.type_name(base.ty)
            )
        } else {
            let near = closest(text, keys.iter().map(|key| key.0));
            let found = keys.iter().find(|key| Some(key.0) == near);
            found
                .map(|(name, arity)| format!("; did you mean {name}/{arity}?"))
                .unwrap_or_default()
        };
        let message = format!("{text}/{arity} cannot be resolved for type {type_name}{hint}");
        let help = self.member_by_conversion(ty, (text, arity));
        self.report_with_help(DiagnosticKind::UnresolvedMember, name.span, message, help);
    }
}
