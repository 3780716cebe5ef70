//! The second stage: the modules, types and predicates of a program, and what its names mean.
//!
//! Each instance of a parameterized module gets entities of its own, so the later stages never
//! meet a module parameter.

mod declare;
mod instances;
mod link;
mod lookup;
mod members;
mod overlap;
mod paths;
mod types;

use std::rc::Rc;

pub use declare::{declared_key, primitive_name};
pub use instances::Argument;
pub use lookup::{Key, Miss, Space};
pub use paths::{NO_SCHEMA, Unresolved};
use rustc_hash::FxHashMap;
pub use types::{Base, Relation, Type, TypeKind, Universe};

use super::Fault;
use super::sources::{FileId, Sources};
use crate::engine::embedded::runtime::ir::{Place, Primitive};
use crate::engine::embedded::runtime::{ColumnType, Schema, Table};
use crate::ql::ast::{self, Annotation, Annotations, Name};
use crate::text::Span;

pub struct Model<'a> {
    pub sources: &'a Sources,
    pub schema: Option<&'a Schema>,
    pub modules: Vec<Module<'a>>,
    pub templates: Vec<Template<'a>>,
    pub types: Vec<Type<'a>>,
    pub predicates: Vec<Predicate<'a>>,
    pub faults: Vec<Fault>,
    /// The first import that names nothing. Each name that it would bring is one more fault.
    pub missing_import: Option<Fault>,
    /// The module of each file.
    pub files: Vec<ModuleId>,
    names: lookup::Names<'a>,
    linker: link::Linker<'a>,
    instances: instances::Instances,
    hierarchy: types::Hierarchy,
    members: members::Members<'a>,
    overlaps: overlap::Overlaps,
}

macro_rules! ids {
    ($($id:ident indexes $field:ident of $item:ident;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $id(pub u32);

        impl<'a> std::ops::Index<$id> for Model<'a> {
            type Output = $item<'a>;

            fn index(&self, id: $id) -> &$item<'a> {
                &self.$field[id.0 as usize]
            }
        }

        impl<'a> std::ops::IndexMut<$id> for Model<'a> {
            fn index_mut(&mut self, id: $id) -> &mut $item<'a> {
                &mut self.$field[id.0 as usize]
            }
        }
    )*};
}

ids! {
    ModuleId indexes modules of Module;
    TemplateId indexes templates of Template;
    TypeId indexes types of Type;
    PredicateId indexes predicates of Predicate;
}

/// What a name can mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entity {
    Module(ModuleId),
    /// A parameterized module or module signature, still without its arguments.
    Template(TemplateId),
    Signature(Signature),
    Type(TypeId),
    Predicate(PredicateId),
}

/// A module signature, and the scope that holds its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub template: TemplateId,
    pub scope: ModuleId,
}

/// The declaration of a parameterized module or of a module signature.
#[derive(Clone, Copy)]
pub struct Template<'a> {
    pub syntax: &'a ast::Module,
    pub scope: ModuleId,
}

/// A scope of names: a module as written, or one that the compiler makes.
pub struct Module<'a> {
    pub kind: ModuleKind<'a>,
    pub file: FileId,
    pub parent: Option<ModuleId>,
    pub items: &'a [ast::Item],
    /// Whether it depends on a placeholder, and so is checked but never evaluated.
    pub generic: bool,
    /// Whether it is, or is inside, an instance of a parameterized module.
    pub instantiated: bool,
    pub implements: Vec<(Signature, Span)>,
    /// What its items declare, aliases aside.
    pub entities: Vec<Entity>,
    imports: Vec<lookup::Edge>,
}

#[derive(Clone, Copy)]
pub enum ModuleKind<'a> {
    /// The primitive types and the database schema.
    Global,
    File,
    Declared(&'a ast::Module),
    /// Binds one parameter of a template, inside the scope that binds the one before.
    Parameter {
        argument: Entity,
    },
    /// A module argument as its parameter shows it: only the names in the signature.
    View {
        subject: ModuleId,
    },
    /// The default predicates of a signature that `subject` does not declare itself.
    Defaults {
        subject: ModuleId,
    },
    /// Holds what a signature declares, standing for any argument that matches it.
    Placeholder,
}

pub struct Predicate<'a> {
    pub kind: PredicateKind<'a>,
    pub module: ModuleId,
    /// The class of a member predicate.
    pub owner: Option<TypeId>,
    head: Option<Rc<Head>>,
}

#[derive(Clone, Copy)]
pub enum PredicateKind<'a> {
    Declared(&'a ast::Predicate),
    Branch(&'a ast::Branch, TypeId),
    Table(&'a str, &'a Table),
}

/// The types of a predicate's parameters and result.
pub struct Head {
    pub parameters: Vec<TypeId>,
    pub result: Option<TypeId>,
}

impl<'a> Predicate<'a> {
    pub fn name(&self) -> &'a str {
        match self.kind {
            PredicateKind::Declared(syntax) => &syntax.name.text,
            PredicateKind::Branch(syntax, _) => &syntax.name.text,
            PredicateKind::Table(name, _) => name,
        }
    }

    /// Its name where it is declared, unless it is a table.
    pub fn declared_name(&self) -> Option<&'a Name> {
        match self.kind {
            PredicateKind::Declared(syntax) => Some(&syntax.name),
            PredicateKind::Branch(syntax, _) => Some(&syntax.name),
            PredicateKind::Table(..) => None,
        }
    }

    pub fn parameters(&self) -> &'a [ast::Variable] {
        match self.kind {
            PredicateKind::Declared(syntax) => &syntax.parameters,
            PredicateKind::Branch(syntax, _) => &syntax.parameters,
            PredicateKind::Table(..) => &[],
        }
    }

    pub fn arity(&self) -> usize {
        match self.kind {
            PredicateKind::Table(_, table) => table.columns.len(),
            _ => self.parameters().len(),
        }
    }

    pub fn annotations(&self) -> &'a [Annotation] {
        match self.kind {
            PredicateKind::Declared(syntax) => &syntax.annotations,
            PredicateKind::Branch(syntax, _) => &syntax.annotations,
            PredicateKind::Table(..) => &[],
        }
    }

    pub fn is(&self, annotation: &str) -> bool {
        self.annotations().has(annotation)
    }
}

impl<'a> Model<'a> {
    const GLOBAL: ModuleId = ModuleId(0);

    /// Resolves the imports and the class hierarchy of `sources`. Bodies are left for later.
    pub fn build(sources: &'a Sources, schema: Option<&'a Schema>) -> Model<'a> {
        let mut model = Model {
            sources,
            schema,
            modules: Vec::new(),
            templates: Vec::new(),
            types: Vec::new(),
            predicates: Vec::new(),
            faults: Vec::new(),
            missing_import: None,
            files: Vec::new(),
            names: Default::default(),
            linker: Default::default(),
            instances: Default::default(),
            hierarchy: Default::default(),
            members: Default::default(),
            overlaps: Default::default(),
        };
        model.declare_program();
        model.settle();
        model
    }

    /// Completes the modules and types that have been made since the last call.
    fn settle(&mut self) {
        self.link();
        self.resolve_new_types();
    }

    pub fn report(&mut self, module: ModuleId, span: Span, message: impl Into<String>) {
        self.faults
            .push(Fault::error(self[module].file, span, message));
    }

    pub fn place(&self, module: ModuleId, span: Span) -> Place {
        Place {
            file: self[module].file,
            span,
        }
    }

    pub fn module_ids(&self) -> impl Iterator<Item = ModuleId> + use<> {
        (0..self.modules.len() as u32).map(ModuleId)
    }

    /// Whether `module`, or one around it, has the annotation.
    pub fn is_inside_annotation(&self, module: ModuleId, name: &str) -> bool {
        std::iter::successors(Some(module), |&it| self[it].parent).any(|it| match self[it].kind {
            ModuleKind::Declared(syntax) => syntax.annotations.has(name),
            ModuleKind::File => self
                .sources
                .file(self[it].file)
                .syntax
                .tree
                .annotations
                .has(name),
            _ => false,
        })
    }

    pub fn head(&mut self, predicate: PredicateId) -> Rc<Head> {
        if let Some(head) = &self[predicate].head {
            return head.clone();
        }
        let module = self[predicate].module;
        let declared = self[predicate].parameters().iter();
        let mut parameters: Vec<_> = declared
            .map(|it| self.resolve_type(module, &it.ty))
            .collect();
        let result = match self[predicate].kind {
            PredicateKind::Declared(syntax) => syntax
                .result
                .as_ref()
                .map(|ty| self.resolve_type(module, ty)),
            PredicateKind::Branch(_, ty) => Some(ty),
            PredicateKind::Table(_, table) => {
                parameters.extend(table.columns.iter().map(|column| match &column.kind {
                    ColumnType::Primitive(primitive) => TypeId::of(*primitive),
                    ColumnType::Entity(name) => self.database_type(name),
                }));
                None
            }
        };
        let head = Rc::new(Head { parameters, result });
        self[predicate].head = Some(head.clone());
        head
    }

    /// The types of all columns: `this`, the parameters and `result`.
    pub fn columns(&mut self, predicate: PredicateId) -> Vec<TypeId> {
        let head = self.head(predicate);
        let parameters = head.parameters.iter().copied();
        self[predicate]
            .owner
            .into_iter()
            .chain(parameters)
            .chain(head.result)
            .collect()
    }

    /// The alternative sets of columns that a caller must bind.
    pub fn binding_sets(&self, predicate: PredicateId) -> Vec<Vec<usize>> {
        let parameters = self[predicate]
            .parameters()
            .iter()
            .map(|it| it.name.text.as_str());
        let columns = self[predicate]
            .owner
            .map(|_| "this")
            .into_iter()
            .chain(parameters)
            .chain(["result"]);
        binding_sets(self[predicate].annotations(), &columns.collect::<Vec<_>>())
    }

    /// `name/arity`, with the class of a member.
    pub fn predicate_label(&self, predicate: PredicateId) -> String {
        let (name, arity) = (self[predicate].name(), self[predicate].arity());
        match self[predicate].owner {
            Some(owner) => format!("{}.{name}/{arity}", self[owner].name),
            None => format!("{name}/{arity}"),
        }
    }

    /// The name in the declaration of `entity`; for a file, its start.
    pub fn declaration_of(&self, entity: Entity) -> Option<Place> {
        let (module, span) = match entity {
            Entity::Module(module) => match self[module].kind {
                ModuleKind::File => (module, Span::at(0)),
                ModuleKind::Declared(syntax) => (module, syntax.name.span),
                ModuleKind::View { subject } | ModuleKind::Defaults { subject } => {
                    return self.declaration_of(Entity::Module(subject));
                }
                _ => return None,
            },
            Entity::Template(template) | Entity::Signature(Signature { template, .. }) => {
                (self[template].scope, self[template].syntax.name.span)
            }
            Entity::Type(ty) => (self[ty].module, self[ty].declared_name()?.span),
            Entity::Predicate(it) => (self[it].module, self[it].declared_name()?.span),
        };
        Some(self.place(module, span))
    }

    /// `File::M::`, to put before the name of something in `module`.
    pub fn qualifier(&self, module: ModuleId) -> String {
        let outer = || {
            self[module]
                .parent
                .map(|it| self.qualifier(it))
                .unwrap_or_default()
        };
        match self[module].kind {
            ModuleKind::Global => String::new(),
            ModuleKind::File => {
                let path = &self.sources.file(self[module].file).path;
                format!("{}::", path.file_stem().unwrap_or_default().display())
            }
            ModuleKind::Declared(syntax) => format!("{}{}::", outer(), syntax.name.text),
            ModuleKind::Defaults { subject } => self.qualifier(subject),
            _ => outer(),
        }
    }
}

/// The `bindingset` annotations, as indexes into `columns`.
pub fn binding_sets(annotations: &[Annotation], columns: &[&str]) -> Vec<Vec<usize>> {
    let index = |name: &Name| columns.iter().position(|column| *column == name.text);
    let sets = annotations.iter().filter(|it| it.name.text == "bindingset");
    sets.map(|set| set.arguments.iter().filter_map(index).collect())
        .collect()
}

type Map<K, V> = FxHashMap<K, V>;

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
