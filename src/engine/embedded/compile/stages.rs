//! From a linked model to checked rules. Each stage runs only if those before it found no error,
//! so that one mistake is one error.

use std::ops::Range;

use crate::base::{Diagnostic, DiagnosticKind, RunError};
use crate::datalog;
use crate::datalog::ir::{Place, Rules};
use crate::engine::Program;
use crate::engine::embedded::lower::{Inputs, Lowerer};
use crate::engine::embedded::selection;
use crate::semantics::model::Model;
use crate::semantics::typed::BodyOwner;
use crate::semantics::{CompileError, FileId, Sources, check, lint};
use crate::workspace::Overlay;

/// No more errors than this are reported at once.
const ERROR_LIMIT: usize = 100;

/// What the rules are wanted for.
#[derive(Clone, Copy)]
pub enum Goal<'p> {
    /// Only for the diagnostics.
    Check,
    Query(&'p Program),
    Selection(&'p Program, Place),
    /// As `Selection`, with a result set for each instance of the module around it.
    EachInstance(&'p Program, Place),
    /// Only for the diagnostics of a selection, and of every file that the overlay changes.
    CheckSelection(&'p Overlay, Place),
}

pub enum CompileFailure {
    Errors(Vec<Diagnostic>),
    /// The rows of an external or extensible predicate cannot be read.
    Input(RunError),
}

/// The files of the query's own pack are checked in full. Of other packs, only the declarations
/// and the bodies that the goal needs are.
pub fn compile(model: &mut Model, goal: Goal) -> Result<Rules, CompileFailure> {
    let sources = model.sources;
    let evaluable = check_model(model, |file| {
        sources.file(file).is_in_root_pack
            || matches!(goal, Goal::Selection(_, place) | Goal::EachInstance(_, place) if place.file == file)
            || matches!(goal, Goal::CheckSelection(overlay, _) if overlay.files.contains_key(&sources.file(file).path))
    })?;
    let root_module = model.files[Sources::ROOT as usize];
    let inputs = match goal {
        Goal::Check | Goal::CheckSelection(..) => None,
        Goal::Query(program) | Goal::Selection(program, _) | Goal::EachInstance(program, _) => {
            Some(Inputs::new(program))
        }
    };
    let mut lowerer = Lowerer::new(model, inputs);
    match goal {
        Goal::Check if is_library(sources, Sources::ROOT) => {}
        Goal::Check | Goal::Query(_) => _ = lowerer.query(root_module),
        Goal::Selection(_, place)
        | Goal::EachInstance(_, place)
        | Goal::CheckSelection(_, place) => {
            let selected = selection::select(lowerer.model, place.file, place.span);
            let together = match goal {
                Goal::EachInstance(..) => 1,
                _ => usize::MAX,
            };
            let sets = selected.chunks(together);
            if sets
                .filter_map(|set| lowerer.quick_eval(set, place))
                .count()
                == 0
            {
                let message = "The selection is not a valid quick-eval target.";
                let error = CompileError::new(place.file, place.span, message);
                fail_on(sources, &[error.of_kind(DiagnosticKind::InvalidSelection)])?;
            }
        }
    }
    let rules = lowerer.finish(&evaluable);
    check_rules(model, rules)
}

/// Checks a union of programs, and gives the warnings of each of `roots`.
pub fn check_union(
    model: &mut Model,
    roots: &[FileId],
) -> Result<Vec<Vec<Diagnostic>>, CompileFailure> {
    let sources = model.sources;
    let evaluable = check_model(model, |file| sources.file(file).is_in_root_pack)?;
    let mut lowerer = Lowerer::new(model, None);
    let lower = |&root: &FileId| {
        let module = lowerer.model.files[root as usize];
        (!is_library(sources, root)).then(|| lowerer.query(module))
    };
    let result_sets = Vec::from_iter(roots.iter().map(lower).map(Option::unwrap_or_default));
    let rules = lowerer.finish(&evaluable);
    let rules = check_rules(model, rules)?;
    let warnings =
        |(&root, sets): (&FileId, Range<usize>)| lint(model, root, &rules.result_sets[sets]);
    Ok(roots.iter().zip(result_sets).map(warnings).collect())
}

fn is_library(sources: &Sources, file: FileId) -> bool {
    sources.file(file).path.extension() == Some("qll".as_ref())
}

/// Checks the files that `is_own` accepts in full, and returns their bodies that can be evaluated.
fn check_model(
    model: &mut Model,
    is_own: impl Fn(FileId) -> bool + Copy,
) -> Result<Vec<BodyOwner>, CompileFailure> {
    fail_on(model.sources, &model.sources.errors)?;
    fail_on_errors(model)?;
    model.instantiate_generically(is_own);
    fail_on_errors(model)?;
    let evaluable = check::check_files(model, is_own);
    fail_on_errors(model)?;
    check::check_authored_files(model);
    fail_on_errors(model)?;
    Ok(evaluable)
}

fn check_rules(model: &Model, rules: Result<Rules, RunError>) -> Result<Rules, CompileFailure> {
    fail_on_errors(model)?;
    let rules = rules.map_err(CompileFailure::Input)?;
    match datalog::check(&rules) {
        errors if errors.is_empty() => Ok(rules),
        errors => Err(CompileFailure::Errors(errors)),
    }
}

fn fail_on_errors(model: &Model) -> Result<(), CompileFailure> {
    fail_on(model.sources, model.fatal_error.as_slice())?;
    fail_on(model.sources, &model.errors)
}

fn fail_on(sources: &Sources, errors: &[CompileError]) -> Result<(), CompileFailure> {
    if errors.is_empty() {
        return Ok(());
    }
    let mut errors: Vec<_> = errors.iter().collect();
    errors.sort();
    // Each instance of a module repeats the errors of its code.
    errors.dedup_by_key(|error| error.place);
    // Without a schema, every database type would be an error of its own.
    let lacks_schema = |error: &&CompileError| error.kind == DiagnosticKind::MissingSchema;
    if let Some(cause) = errors.iter().copied().find(lacks_schema) {
        errors = vec![cause];
    }
    errors.truncate(ERROR_LIMIT);
    let diagnostics = errors.into_iter().map(|error| sources.diagnostic(error));
    Err(CompileFailure::Errors(diagnostics.collect()))
}
