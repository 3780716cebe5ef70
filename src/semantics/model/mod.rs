//! The second stage: the modules, types and predicates of a program, and what its names mean.
//!
//! Each instance of a parameterized module gets entities of its own, so the later stages never
//! meet a module parameter.

mod bodies;
mod declare;
mod generic;
mod instances;
pub(super) mod item_paths;
mod link;
mod locations;
mod lookup;
mod members;
mod overlap;
mod paths;
mod predicates;
mod subtypes;
mod types;

use std::ffi::OsStr;
use std::hash::Hash;

pub use declare::{declared_key, primitive_name};
pub use instances::{Argument, Instance};
pub use locations::{LocationAccess, location_members};
pub use lookup::{Key, Miss, Space};
pub use paths::Unresolved;
pub use predicates::{Predicate, PredicateKind, binding_sets};
use rustc_hash::{FxHashMap, FxHashSet};
pub use types::{Base, Relation, Type, TypeKind, Universe};

use super::CompileError;
use super::dbscheme::Schema;
use super::sources::{FileId, Sources};
use crate::base::DiagnosticKind;
use crate::base::text::Span;
use crate::datalog::ir::Place;
use crate::syntax::ast::{self, Annotations, Name};

/// The symbol table of a program: its modules, types and predicates in arenas, and the caches of
/// what has been looked up in them.
#[derive(Clone)]
pub struct Model<'a> {
    pub sources: &'a Sources,
    pub schema: Option<&'a Schema>,
    pub modules: Vec<Module<'a>>,
    pub templates: Vec<Template<'a>>,
    pub types: Vec<Type<'a>>,
    pub predicates: Vec<Predicate<'a>>,
    pub errors: Vec<CompileError>,
    /// An import that names nothing, or a limit that is passed. Other errors may only follow from it.
    pub fatal_error: Option<CompileError>,
    /// The module of each file.
    pub files: Vec<ModuleId>,
    names: lookup::Names<'a>,
    linker: link::Linker<'a>,
    instances: instances::Instances<'a>,
    hierarchy: types::Hierarchy,
    members: members::Members<'a>,
    overlaps: overlap::Overlaps,
    bodies: bodies::Bodies,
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
#[derive(Clone)]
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

impl<'a> Model<'a> {
    const GLOBAL: ModuleId = ModuleId(0);

    /// Resolves the imports and the class hierarchy of `sources`, which have no root file yet.
    /// Bodies are left for later.
    pub(super) fn of_libraries(sources: &'a Sources, schema: Option<&'a Schema>) -> Model<'a> {
        let mut model = Model {
            sources,
            schema,
            modules: Vec::new(),
            templates: Vec::new(),
            types: Vec::new(),
            predicates: Vec::new(),
            errors: Vec::new(),
            fatal_error: None,
            files: Vec::new(),
            names: Default::default(),
            linker: Default::default(),
            instances: Default::default(),
            hierarchy: Default::default(),
            members: Default::default(),
            overlaps: Default::default(),
            bodies: Default::default(),
        };
        model.declare_libraries();
        model.settle();
        model.bodies.library_modules = model.modules.len();
        model
    }

    /// A copy of these libraries, with the root and the other files that `sources` add to them.
    pub(super) fn extended_to(&self, sources: &'a Sources) -> Model<'a> {
        let mut model = Model {
            sources,
            ..self.clone()
        };
        model.files[Sources::ROOT as usize] = model.declare_file(Sources::ROOT);
        for file in sources.ids().skip(self.files.len()) {
            let module = model.declare_file(file);
            model.files.push(module);
        }
        model.settle();
        model
    }

    pub fn has_errors(&self) -> bool {
        self.fatal_error.is_some() || !self.errors.is_empty()
    }

    /// Completes the modules and types that have been made since the last call.
    pub(super) fn settle(&mut self) {
        self.link();
        self.resolve_new_types();
    }

    pub fn report(&mut self, module: ModuleId, span: Span, message: impl Into<String>) {
        self.report_as(DiagnosticKind::Other, module, span, message);
    }

    pub fn report_as(
        &mut self,
        kind: DiagnosticKind,
        module: ModuleId,
        span: Span,
        message: impl Into<String>,
    ) {
        let error = CompileError::new(self[module].file, span, message);
        self.errors.push(error.of_kind(kind));
    }

    pub fn report_fatal(&mut self, module: ModuleId, span: Span, message: impl Into<String>) {
        let file = self[module].file;
        self.fatal_error
            .get_or_insert_with(|| CompileError::new(file, span, message));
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
        std::iter::successors(Some(module), |&id| self[id].parent).any(|id| match self[id].kind {
            ModuleKind::Declared(syntax) => syntax.annotations.has(name),
            ModuleKind::File => self
                .sources
                .file(self[id].file)
                .syntax
                .tree
                .annotations
                .has(name),
            _ => false,
        })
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
            Entity::Predicate(id) => (self[id].module, self[id].declared_name()?.span),
        };
        Some(self.place(module, span))
    }

    /// The name that `entity` is declared with; for a file, its stem.
    pub fn name_of(&self, entity: Entity) -> &'a str {
        match entity {
            Entity::Module(module) => match self[module].kind {
                ModuleKind::File => {
                    let path = &self.sources.file(self[module].file).path;
                    path.file_stem().and_then(OsStr::to_str).unwrap_or_default()
                }
                ModuleKind::Declared(syntax) => &syntax.name.text,
                ModuleKind::View { subject } | ModuleKind::Defaults { subject } => {
                    self.name_of(Entity::Module(subject))
                }
                _ => "",
            },
            Entity::Template(template) | Entity::Signature(Signature { template, .. }) => {
                &self[template].syntax.name.text
            }
            Entity::Type(ty) => self[ty].name,
            Entity::Predicate(predicate) => self[predicate].name(),
        }
    }

    /// A sort key for a type or predicate in `module`. Ids depend on which files came with the
    /// libraries; this does not, so equal programs give equal rules, whose relations are reused.
    fn stable_order(&mut self, module: ModuleId, name: Option<&Name>) -> impl Ord + use<'a> {
        let file = self[module].file;
        let instance = self[module].instantiated.then(|| self.fingerprint(module));
        let path: &'a OsStr = self.sources.file(file).path.as_os_str();
        (
            file != Sources::ROOT,
            instance,
            path,
            name.map(|name| name.span.start),
        )
    }

    /// `File::M::`, to put before the name of something in `module`.
    pub fn qualifier(&self, module: ModuleId) -> String {
        let outer = || {
            self[module]
                .parent
                .map(|parent| self.qualifier(parent))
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

/// `start` and all that `next` leads to from it, each once, the nearest first.
pub fn reachable<T: Copy + Eq + Hash>(start: T, next: &mut dyn FnMut(T) -> Vec<T>) -> Vec<T> {
    let (mut found, mut seen) = (vec![start], FxHashSet::from_iter([start]));
    let mut done = 0;
    while let Some(&node) = found.get(done) {
        found.extend(next(node).into_iter().filter(|&new| seen.insert(new)));
        done += 1;
    }
    found
}

type Map<K, V> = FxHashMap<K, V>;
