//! Types, and the hierarchy that their declarations make.

use super::{Entity, Key, Map, Model, ModuleId, PredicateId, TypeId};
use crate::datalog::ir::Primitive;
use crate::semantics::Sources;
use crate::semantics::dbscheme::EntityType;
use crate::syntax::ast;
use crate::syntax::ast::{Annotations, ClassBody, Name, Path};
use rustc_hash::FxHashSet;

/// Much of the compiler recurses through supertypes.
const HEIGHT_LIMIT: usize = 200;

#[derive(Clone)]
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
    /// The length of its longest chain of supertypes.
    height: usize,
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

#[derive(Clone, Default)]
pub(super) struct Hierarchy {
    resolved: usize,
    /// How many types are waiting for their bases.
    waiting: usize,
    /// The types whose new subclasses are not sorted yet.
    extended: FxHashSet<TypeId>,
    pub subtypes: Map<(TypeId, TypeId), bool>,
}

impl TypeId {
    /// Stands in for a type that could not be resolved, and agrees with every type.
    pub const ERROR: TypeId = TypeId(0);
    /// The supertype of all database types.
    pub const ENTITY: TypeId = TypeId(1);
    pub const BOOLEAN: TypeId = TypeId::of(Primitive::Boolean);
    pub const INT: TypeId = TypeId::of(Primitive::Int);
    pub const FLOAT: TypeId = TypeId::of(Primitive::Float);
    pub const STRING: TypeId = TypeId::of(Primitive::String);

    pub const fn of(primitive: Primitive) -> TypeId {
        TypeId(2 + primitive as u32)
    }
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
            TypeKind::Class(class)
            | TypeKind::Opaque(class)
            | TypeKind::Union(class)
            | TypeKind::FinalAlias(class, _) => Some(&class.name),
            TypeKind::Newtype(newtype) => Some(&newtype.name),
            TypeKind::Branch(branch, _) => Some(&branch.name),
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
    pub(super) fn is_compatible(self, other: Universe) -> bool {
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
            height: 0,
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
        for base in std::mem::take(&mut self.hierarchy.extended) {
            let mut subclasses = std::mem::take(&mut self[base].subclasses);
            subclasses.sort_by_cached_key(|&ty| {
                self.stable_order(self[ty].module, self[ty].declared_name())
            });
            self[base].subclasses = subclasses;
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
            // The values of `QlBuiltins::NewEntity` may share a union with database types.
            TypeKind::Newtype(_) | TypeKind::Branch(..) if self.is_new_entity(ty) => {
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

    fn is_new_entity(&self, ty: TypeId) -> bool {
        self[self[ty].module].file == Sources::PRELUDE
            && matches!(self[ty].name, "TEntity" | "MkEntity")
    }

    fn resolve_base(&mut self, ty: TypeId, path: &'a Path, relation: Relation) -> Base {
        let module = self[ty].module;
        let named = self.resolve_type_name(module, path);
        let unknown = Base {
            ty: TypeId::ERROR,
            relation,
        };
        self.hierarchy.waiting += 1;
        let is_too_deep = self.hierarchy.waiting > HEIGHT_LIMIT;
        let is_cycle = !is_too_deep && !self.complete(named);
        self.hierarchy.waiting -= 1;
        if is_too_deep || self[named].height >= HEIGHT_LIMIT {
            let message = format!(
                "supertypes are chained more than {HEIGHT_LIMIT} deep here; flatten the hierarchy"
            );
            self.report_fatal(module, path.span, message);
            return unknown;
        }
        if is_cycle {
            self.report(
                module,
                path.span,
                format!("{} is a supertype of itself", self[ty].name),
            );
            return unknown;
        }
        self[ty].height = self[ty].height.max(self[named].height + 1);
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
                self.hierarchy.extended.insert(base.ty);
            }
            let next = self[base.ty].universe;
            match universe {
                Some(_) if next == Universe::Open => {}
                None | Some(Universe::Open) => universe = Some(next),
                Some(first) if !next.is_compatible(first) => {
                    let [name, first, next] =
                        [ty, self[ty].bases[0].ty, base.ty].map(|id| self[id].name);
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
}
