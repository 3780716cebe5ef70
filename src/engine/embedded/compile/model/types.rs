//! Types, and how they relate: supertypes, subclasses and compatibility.

use super::*;
use crate::engine::embedded::runtime::EntityType;
use crate::ql::ast::{ClassBody, Path};

pub struct Type<'a> {
    pub name: &'a str,
    pub kind: TypeKind<'a>,
    pub module: ModuleId,
    pub bases: Vec<Base>,
    /// The branches of a newtype, or what a union lists.
    pub alternatives: Vec<TypeId>,
    /// The classes that extend it directly and not as a final type, and the database types in it.
    pub subclasses: Vec<TypeId>,
    /// The member predicates that it declares itself.
    pub members: Vec<PredicateId>,
    pub universe: Universe,
    state: State,
}

#[derive(Clone, Copy)]
pub enum TypeKind<'a> {
    Error,
    Entity,
    Primitive(Primitive),
    Database(&'a EntityType),
    Class(&'a ast::Class),
    /// A type signature, or the placeholder for a type that matches one.
    Opaque(&'a ast::Class),
    /// Differs from its target, its one base, only where it is extended or is a module argument.
    FinalAlias(&'a ast::Class, &'a Path),
    Union(&'a ast::Class),
    Newtype(&'a ast::Newtype),
    Branch(&'a ast::Branch, PredicateId),
}

/// A direct supertype.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Base {
    pub ty: TypeId,
    pub relation: Relation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Extends,
    /// The base is a final class, or is named through a final alias.
    ExtendsFinal,
    InstanceOf,
}

/// The kind of value that a type holds. Types of different universes have no value in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Universe {
    Unknown,
    Primitive(Primitive),
    Database,
    Newtype(TypeId),
    /// Depends on module arguments.
    Open,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Declared,
    Resolving,
    Resolved,
}

#[derive(Default)]
pub(super) struct Hierarchy {
    resolved: usize,
    subtypes: Map<(TypeId, TypeId), bool>,
}

impl Base {
    pub(super) fn extended(ty: TypeId) -> Base {
        Base {
            ty,
            relation: Relation::Extends,
        }
    }
}

impl<'a> Type<'a> {
    pub fn declared_name(&self) -> Option<&'a Name> {
        match self.kind {
            TypeKind::Class(it)
            | TypeKind::Opaque(it)
            | TypeKind::Union(it)
            | TypeKind::FinalAlias(it, _) => Some(&it.name),
            TypeKind::Newtype(it) => Some(&it.name),
            TypeKind::Branch(it, _) => Some(&it.name),
            _ => None,
        }
    }

    /// The declaration of a class, or of a signature that reads like one.
    pub fn class(&self) -> Option<&'a ast::Class> {
        match self.kind {
            TypeKind::Class(syntax) | TypeKind::Opaque(syntax) => Some(syntax),
            _ => None,
        }
    }

    pub fn is(&self, annotation: &str) -> bool {
        self.class()
            .is_some_and(|class| class.annotations.has(annotation))
    }

    pub fn primitive(&self) -> Option<Primitive> {
        match self.universe {
            Universe::Primitive(primitive) => Some(primitive),
            _ => None,
        }
    }

    /// The bases whose members it inherits.
    pub fn extended(&self) -> Vec<Base> {
        self.bases
            .iter()
            .copied()
            .filter(|base| base.relation != Relation::InstanceOf)
            .collect()
    }
}

impl Universe {
    fn is_compatible(self, other: Universe) -> bool {
        use Primitive::{Float, Int};
        match (self, other) {
            (Universe::Unknown, _) | (_, Universe::Unknown) => true,
            (Universe::Primitive(Int | Float), Universe::Primitive(Int | Float)) => true,
            _ => self == other,
        }
    }
}

impl<'a> Model<'a> {
    pub(super) fn add_type(
        &mut self,
        name: &'a str,
        kind: TypeKind<'a>,
        module: ModuleId,
    ) -> TypeId {
        self.types.push(Type {
            name,
            kind,
            module,
            bases: Vec::new(),
            alternatives: Vec::new(),
            subclasses: Vec::new(),
            members: Vec::new(),
            universe: Universe::Unknown,
            state: State::Declared,
        });
        TypeId(self.types.len() as u32 - 1)
    }

    pub fn type_ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.types.len() as u32).map(TypeId)
    }

    pub(super) fn database_type(&mut self, name: &'a str) -> TypeId {
        match self.visible(Model::GLOBAL, Key::of_type(name)) {
            Ok(Entity::Type(ty)) => ty,
            _ => TypeId::ERROR,
        }
    }

    pub(super) fn resolve_new_types(&mut self) {
        while self.hierarchy.resolved < self.types.len() {
            self.complete(TypeId(self.hierarchy.resolved as u32));
            self.hierarchy.resolved += 1;
        }
    }

    /// Resolves the bases of `ty`. Returns false if that is under way, which is a cycle.
    fn complete(&mut self, ty: TypeId) -> bool {
        match self[ty].state {
            State::Declared => self[ty].state = State::Resolving,
            state => return state == State::Resolved,
        }
        self[ty].universe = match self[ty].kind {
            TypeKind::Error => Universe::Unknown,
            TypeKind::Entity => Universe::Database,
            TypeKind::Primitive(primitive) => {
                self[ty]
                    .bases
                    .extend((primitive == Primitive::Int).then(|| Base::extended(TypeId::FLOAT)));
                Universe::Primitive(primitive)
            }
            TypeKind::Database(entity) => {
                let [bases, alternatives] =
                    [&entity.supertypes, &entity.alternatives].map(|names| {
                        names
                            .iter()
                            .map(|name| self.database_type(name))
                            .collect::<Vec<_>>()
                    });
                for &base in &bases {
                    self[base].subclasses.push(ty);
                }
                self[ty].bases = bases.into_iter().map(Base::extended).collect();
                self[ty].alternatives = alternatives;
                Universe::Database
            }
            TypeKind::Newtype(_) => Universe::Newtype(ty),
            TypeKind::Branch(..) => Universe::Newtype(self[ty].bases[0].ty),
            TypeKind::FinalAlias(_, target) => {
                let base = self.resolve_base(ty, target, Relation::ExtendsFinal);
                self[ty].bases.push(base);
                self[base.ty].universe
            }
            TypeKind::Union(syntax) => self.complete_union(ty, syntax),
            TypeKind::Class(syntax) | TypeKind::Opaque(syntax) => self.complete_class(ty, syntax),
        };
        self[ty].state = State::Resolved;
        true
    }

    fn resolve_base(&mut self, ty: TypeId, path: &'a Path, relation: Relation) -> Base {
        let module = self[ty].module;
        let named = self.resolve_type_name(module, path);
        if !self.complete(named) {
            self.report(
                module,
                path.span,
                format!("{} is a supertype of itself", self[ty].name),
            );
            return Base {
                ty: TypeId::ERROR,
                relation,
            };
        }
        let base = self.behind_final_alias(named);
        let is_final = base != named || self[base].is("final");
        let relation = match relation {
            Relation::Extends if is_final => Relation::ExtendsFinal,
            other => other,
        };
        Base { ty: base, relation }
    }

    pub fn behind_final_alias(&mut self, ty: TypeId) -> TypeId {
        let kind = self[ty].kind;
        match kind {
            TypeKind::FinalAlias(..) if self.complete(ty) => self[ty].bases[0].ty,
            TypeKind::FinalAlias(..) => TypeId::ERROR,
            _ => ty,
        }
    }

    fn complete_class(&mut self, ty: TypeId, syntax: &'a ast::Class) -> Universe {
        let module = self[ty].module;
        let extended = syntax.extends.iter().map(|path| (path, Relation::Extends));
        let tested = syntax
            .instance_of
            .iter()
            .map(|path| (path, Relation::InstanceOf));
        let is_real = matches!(self[ty].kind, TypeKind::Class(_)) && !self[module].generic;
        let mut universe = None;
        for (path, relation) in extended.chain(tested) {
            let base = self.resolve_base(ty, path, relation);
            self[ty].bases.push(base);
            if is_real && base.relation == Relation::Extends {
                self[base.ty].subclasses.push(ty);
            }
            let next = self[base.ty].universe;
            match universe {
                Some(_) if next == Universe::Open => {}
                None | Some(Universe::Open) => universe = Some(next),
                Some(first) if !next.is_compatible(first) => {
                    let [name, first, next] =
                        [ty, self[ty].bases[0].ty, base.ty].map(|it| self[it].name);
                    let message = format!(
                        "{name} cannot be both {first} and {next}: they have no value in common"
                    );
                    self.report(module, path.span, message);
                }
                Some(Universe::Unknown | Universe::Primitive(Primitive::Float)) => {
                    universe = Some(next)
                }
                Some(_) => {}
            }
        }
        universe.unwrap_or(Universe::Open)
    }

    fn complete_union(&mut self, ty: TypeId, syntax: &'a ast::Class) -> Universe {
        let ClassBody::Union(paths) = &syntax.body else {
            return Universe::Unknown;
        };
        let module = self[ty].module;
        let mut universe = Universe::Unknown;
        for path in paths {
            let part = self.resolve_base(ty, path, Relation::InstanceOf).ty;
            let allowed = !matches!(self[part].kind, TypeKind::Class(_) | TypeKind::Primitive(_));
            if !allowed || !universe.is_compatible(self[part].universe) {
                let message = "a type union lists either branches of one newtype or database types";
                self.report(module, path.span, message);
            } else if universe == Universe::Unknown {
                universe = self[part].universe;
            }
            self[ty].alternatives.push(part);
        }
        if let Universe::Newtype(newtype) = universe {
            self[ty].bases.push(Base::extended(newtype));
        }
        universe
    }

    /// Whether every value of `sub` is, by the declarations alone, a value of `sup`.
    pub fn is_subtype(&mut self, sub: TypeId, sup: TypeId) -> bool {
        if sub == sup || sub == TypeId::ERROR || sup == TypeId::ERROR {
            return true;
        }
        if !self.is_compatible(sub, sup) {
            return false;
        }
        if let Some(&known) = self.hierarchy.subtypes.get(&(sub, sup)) {
            return known;
        }
        // Unions and their parts refer to each other.
        self.hierarchy.subtypes.insert((sub, sup), false);
        let parts = |ty: TypeId| self[ty].alternatives.clone();
        let (sub_parts, sup_parts) = (parts(sub), parts(sup));
        let result = sup == TypeId::ENTITY
            || self.ancestors(sub).contains(&sup)
            || matches!(self[sup].kind, TypeKind::Union(_))
                && sup_parts.into_iter().any(|part| self.is_subtype(sub, part))
            || !sub_parts.is_empty()
                && sub_parts.into_iter().all(|part| self.is_subtype(part, sup))
            || self[sub].class().is_some()
                && self[sub]
                    .bases
                    .clone()
                    .iter()
                    .any(|base| self.is_subtype(base.ty, sup));
        self.hierarchy.subtypes.insert((sub, sup), result);
        result
    }

    /// `ty` and its declared supertypes, nearest first.
    pub fn ancestors(&self, ty: TypeId) -> Vec<TypeId> {
        let mut found = vec![ty];
        let mut next = 0;
        while let Some(&ty) = found.get(next) {
            for base in &self[ty].bases {
                if !found.contains(&base.ty) {
                    found.push(base.ty);
                }
            }
            next += 1;
        }
        found
    }

    /// Whether `ty` or one of its supertypes could not be resolved.
    pub fn is_unknown(&self, ty: TypeId) -> bool {
        self[ty].universe == Universe::Unknown || self.ancestors(ty).contains(&TypeId::ERROR)
    }

    pub fn is_same_type(&mut self, first: TypeId, second: TypeId) -> bool {
        self.is_subtype(first, second) && self.is_subtype(second, first)
    }

    pub fn is_compatible(&self, first: TypeId, second: TypeId) -> bool {
        match (self[first].universe, self[second].universe) {
            (Universe::Unknown, _) | (_, Universe::Unknown) => true,
            (Universe::Open, _) | (_, Universe::Open) => {
                let others = self.ancestors(second);
                self.ancestors(first).iter().any(|it| others.contains(it))
            }
            (first, second) => first.is_compatible(second),
        }
    }

    /// The narrowest type that holds the values of all `types`, which are compatible.
    pub fn common_supertype(&mut self, types: &[TypeId]) -> TypeId {
        let mut candidates = types.to_vec();
        candidates.dedup();
        let distinct = candidates.clone();
        candidates.extend(self.ancestors(types[0]));
        candidates.push(TypeId::ENTITY);
        candidates.retain(|&sup| distinct.iter().all(|&sub| self.is_subtype(sub, sup)));
        let narrower = |best, next| {
            if self.is_subtype(next, best) && !self.is_subtype(best, next) {
                next
            } else {
                best
            }
        };
        candidates
            .into_iter()
            .reduce(narrower)
            .unwrap_or(TypeId::ERROR)
    }

    /// Whether the values of `ty` can be listed, so that it binds a variable.
    pub fn is_finite(&self, ty: TypeId) -> bool {
        let subclasses = &self[ty].subclasses;
        self.has_finite_character(ty)
            || self[ty].is("abstract") && subclasses.iter().all(|&it| self.is_finite(it))
    }

    /// Whether the values that satisfy the supertypes and the characteristic predicate can be listed.
    pub fn has_finite_character(&self, ty: TypeId) -> bool {
        match self[ty].kind {
            TypeKind::Primitive(primitive) => primitive == Primitive::Boolean,
            TypeKind::Class(_) | TypeKind::Opaque(_) if self[ty].is("bindingset") => false,
            TypeKind::Class(syntax) => match syntax.characteristic() {
                Some(characteristic) => !characteristic.annotations.has("bindingset"),
                // Only the declared finiteness of a base counts, since the subclasses of an
                // abstract base include this one.
                None => self[ty].bases.iter().any(|base| {
                    self.has_finite_character(base.ty)
                        || base.relation != Relation::Extends && self[base.ty].is("abstract")
                }),
            },
            _ => true,
        }
    }
}
