//! [`Analysis`]: one program's files and names, and the questions that can be asked of them.
//!
//! An answer is certain or absent. Offsets are into the text that [`Analysis::parsed`] gives.

mod builtins;
mod candidates;
mod describe;
mod instantiations;
mod libraries;
mod scopes;
mod symbols;
mod types;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use candidates::Expected;
pub use describe::{Description, file_doc};
pub use instantiations::{Instantiation, ModuleArgument};
pub use libraries::Analyzer;
use libraries::Libraries;
use parking_lot::Mutex;
pub use scopes::VariableInfo;
use self_cell::self_cell;
pub use symbols::{Callee, Definition};
pub use types::{ClassFacts, TypeFacts};

use super::model::{Entity, Model, ModuleId, PredicateKind, TypeKind};
use super::sources::{FileId, ParsedFile, Sources};
use crate::base::sorted_set;
use crate::base::text::Span;
use crate::datalog::STACK_SIZE;
use crate::datalog::ir::Place;

/// The semantic model of one root file and all that it imports, as they were when it was made.
/// The stepper, the language features and the embedded compiler all work from one. Bodies are
/// checked when they are first asked about.
pub struct Analysis(AnalysisCell);

struct Inputs {
    libraries: Arc<Libraries>,
    sources: Sources,
}

/// Lookups fill the model's caches, so they need it mutably.
type LockedModel<'a> = Mutex<Model<'a>>;

self_cell!(
    struct AnalysisCell {
        owner: Inputs,
        #[not_covariant]
        dependent: LockedModel,
    }
);

/// The name in a declaration. For a whole file, the span is empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    pub file: PathBuf,
    pub name: Span,
}

/// A module, signature, type or predicate. Each instance of a parameterized module has its own,
/// though they share a [`Site`]. It is valid only for the analysis that gave it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Def(Entity);

impl Analysis {
    /// The analysis of `text` alone. Its imports stay unresolved.
    pub fn of_text(path: &Path, text: impl Into<Arc<str>>) -> Analysis {
        with_deep_stack(|| {
            Analyzer::default().analyze_sources(Sources::single_file(path, text.into()), None)
        })
    }

    fn extending(libraries: Arc<Libraries>, sources: Sources) -> Analysis {
        Analysis(AnalysisCell::new(Inputs { libraries, sources }, |inputs| {
            let libraries = inputs.libraries.borrow_dependent();
            Mutex::new(libraries.extended_to(&inputs.sources))
        }))
    }

    pub fn sources(&self) -> &Sources {
        &self.0.borrow_owner().sources
    }

    /// Every file of the program, the root first.
    pub fn files(&self) -> Vec<PathBuf> {
        self.sources().paths().map(Path::to_owned).collect()
    }

    /// The text and the syntax tree of a file of the program.
    pub fn parsed(&self, file: &Path) -> Option<&Arc<ParsedFile>> {
        let sources = self.sources();
        Some(&sources.file(sources.find(file)?).syntax)
    }

    /// Whether this and `other` were built on one analysis of their libraries.
    pub fn shares_libraries_with(&self, other: &Analysis) -> bool {
        let [ours, theirs] = [self, other].map(|analysis| &analysis.0.borrow_owner().libraries);
        Arc::ptr_eq(ours, theirs)
    }

    /// Where `def` is declared. Absent for what is built in.
    pub fn site(&self, def: Def) -> Option<Site> {
        self.with_model(|model| site_of(model, def.0))
    }

    /// The name that `def` is declared with, without its qualifier.
    pub fn name(&self, def: Def) -> String {
        self.with_model(|model| model.name_of(def.0).to_owned())
    }

    /// Gives the compiler the whole model.
    pub fn with_model<T>(&self, work: impl FnOnce(&mut Model) -> T) -> T {
        with_deep_stack(|| self.0.with_dependent(|_, model| work(&mut model.lock())))
    }

    /// Asks about the character at `offset`. The answer is the default if `file` is not in the
    /// program.
    fn at<T: Default>(
        &self,
        file: &Path,
        offset: usize,
        question: impl FnOnce(&mut Model, FileId, Span) -> T,
    ) -> T {
        let Some(file) = self.sources().find(file) else {
            return T::default();
        };
        self.with_model(|model| {
            model.instantiate_generically(|other| other == file);
            question(model, file, Span::new(offset, offset + 1))
        })
    }
}

/// Parsing, linking and checking recurse as deep as the program nests, which can be more than the
/// caller's stack holds.
fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_SIZE / 2, STACK_SIZE, work)
}

/// The instances of the module around `span` that can be evaluated; failing those, the generic one.
fn instances(model: &Model, file: FileId, span: Span) -> Vec<ModuleId> {
    let (_, mut modules) = model.item_at(file, span);
    if modules.iter().any(|&module| !model[module].generic) {
        modules.retain(|&module| !model[module].generic);
    } else {
        modules.retain(|&module| model.is_as_written(module));
    }
    modules
}

/// The module around `span` as it is written, with placeholders for its parameters.
fn written(model: &Model, file: FileId, span: Span) -> Option<ModuleId> {
    let (_, modules) = model.item_at(file, span);
    modules.into_iter().find(|&id| model.is_as_written(id))
}

fn site(model: &Model, place: Place) -> Option<Site> {
    (place.file != Sources::PRELUDE).then(|| Site {
        file: model.sources.file(place.file).path.clone(),
        name: place.span,
    })
}

fn site_of(model: &Model, entity: Entity) -> Option<Site> {
    let in_schema = |name| {
        let file = model.schema?.path.clone();
        Some(Site { file, name })
    };
    if let Entity::Predicate(predicate) = entity
        && let PredicateKind::Table(_, table) = model[predicate].kind
    {
        return in_schema(table.span);
    }
    if let Entity::Type(ty) = entity
        && let TypeKind::Database(declared) = model[ty].kind
    {
        return in_schema(declared.span);
    }
    site(model, model.declaration_of(entity)?)
}

fn sites(model: &Model, entities: impl IntoIterator<Item = Entity>) -> Vec<Site> {
    let entities = entities.into_iter();
    sorted_set(entities.filter_map(|entity| site_of(model, entity)))
}
