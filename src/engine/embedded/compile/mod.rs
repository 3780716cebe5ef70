//! The embedded engine's compiler: analyses a job's program, and turns it into rules or into
//! diagnostics.

mod groups;
mod stages;

use std::path::Path;
use std::time::Instant;

use stages::{CompileFailure, Goal};

use super::EmbeddedEngine;
use crate::base::text::{FileRange, Position, Range, name_of};
use crate::base::{Diagnostic, DiagnosticKind, RunError, RunErrorKind, Severity};
use crate::datalog::ir::{Place, Rules};
use crate::engine::input_warnings::input_warnings;
use crate::engine::{Activity, Job, Observer, Program, Target};
use crate::semantics::{Analysis, Analyzer, Sources, add_help, lint};
use crate::workspace::{Overlay, PackResolution};

impl EmbeddedEngine {
    /// The semantic model of a program. Its libraries are analysed only if an earlier call, check
    /// or evaluation has not done so. Fails if a pack file, the dbscheme or the query cannot be
    /// read. Blocks.
    pub fn analyze(&self, program: &Program, overlay: &Overlay) -> Result<Analysis, RunError> {
        self.analyze_with(program, overlay, None)
    }

    /// The errors and warnings of a `.ql` or `.qll` file. Blocks.
    pub fn check(&self, program: &Program, overlay: &Overlay) -> Vec<Diagnostic> {
        let checked = self.analyze(program, overlay);
        match checked.and_then(|analysis| compile(&analysis, Goal::Check, overlay)) {
            Ok((_, diagnostics)) => diagnostics,
            Err(error) => vec![Diagnostic::general_error(error.message)],
        }
    }

    /// As [`EmbeddedEngine::check`] for a quick evaluation. Each file that `overlay` changes is
    /// checked in full, whatever its pack. Blocks.
    pub fn check_selection(
        &self,
        program: &Program,
        overlay: &Overlay,
        target: &Target,
    ) -> Vec<Diagnostic> {
        let Target::Selection { place, .. } = target else {
            return self.check(program, overlay);
        };
        let checked = self
            .analyze_with(program, overlay, Some(&place.file))
            .and_then(|analysis| {
                let place = place_in(analysis.sources(), place);
                compile(
                    &analysis,
                    place.map_or(Goal::Check, |place| Goal::CheckSelection(overlay, place)),
                    overlay,
                )
            });
        checked.map_or_else(
            |error| vec![Diagnostic::general_error(error.message)],
            |(_, found)| found,
        )
    }

    /// Compiles the job's target. Its errors and warnings go to the log and to `diagnostics`.
    pub(super) fn compile_job(
        &self,
        job: &Job,
        observer: &Observer,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Rules, RunError> {
        let started = Instant::now();
        let name = name_of(&job.program.query);
        observer(Activity::Progress {
            message: format!("Compiling {name}"),
            percent: 0,
        });
        let selection = match &job.target {
            Target::Query => None,
            Target::Selection { place, .. } => Some(place),
        };
        let selected_file = selection.map(|place| place.file.as_path());
        let analysis = self.analyze_with(&job.program, &job.overlay, selected_file)?;
        let goal = match selection.and_then(|place| place_in(analysis.sources(), place)) {
            Some(place) if self.set_per_instance => Goal::EachInstance(&job.program, place),
            Some(place) => Goal::Selection(&job.program, place),
            None => Goal::Query(&job.program),
        };
        let (rules, found) = compile(&analysis, goal, &job.overlay)?;
        diagnostics.extend(found);

        let mut log: Vec<_> = diagnostics.iter().map(log_line).collect();
        if rules.is_some() {
            let elapsed = started.elapsed().as_millis();
            log.push(format!("Compiled {name} in {elapsed} ms."));
        }
        observer(Activity::Log(log.join("\n") + "\n"));
        job.compiled.notify_one();
        rules.ok_or_else(|| compilation_error(diagnostics))
    }

    /// `selected` joins the program if the query does not import it.
    fn analyze_with(
        &self,
        program: &Program,
        overlay: &Overlay,
        selected: Option<&Path>,
    ) -> Result<Analysis, RunError> {
        let packs = program.packs().map_err(RunError::setup)?;
        let database = program.database.as_ref();
        let schema = database.and_then(|database| database.dbscheme());
        let mut roots = vec![program.query.as_path()];
        roots.extend(selected);
        self.analyzer
            .analyze(&roots, packs, schema.as_deref(), overlay)
    }
}

/// Compiles a query that imports nothing against `schema`, whatever pack it is in.
pub(super) fn compile_against(query: &Path, schema: &Path) -> Result<Rules, RunError> {
    let (packs, overlay) = (PackResolution::default(), Overlay::default());
    let analysis = Analyzer::default().analyze(&[query], packs, Some(schema), &overlay)?;
    let (rules, diagnostics) = compile(&analysis, Goal::Query(&Program::default()), &overlay)?;
    rules.ok_or_else(|| compilation_error(&diagnostics))
}

fn compilation_error(diagnostics: &[Diagnostic]) -> RunError {
    let errors = diagnostics.iter().filter(|found| found.is_error());
    let lines: Vec<_> = errors.map(log_line).collect();
    RunError::new(RunErrorKind::Compilation, lines.join("\n"))
}

/// The rules, unless there are errors, and the errors and warnings.
fn compile(
    analysis: &Analysis,
    goal: Goal,
    overlay: &Overlay,
) -> Result<(Option<Rules>, Vec<Diagnostic>), RunError> {
    let sources = analysis.sources();
    // Generated text gets no warnings.
    let is_linted = match goal {
        Goal::Check => true,
        Goal::Query(_) => !sources.file(Sources::ROOT).is_edited,
        Goal::Selection(..) | Goal::EachInstance(..) | Goal::CheckSelection(..) => false,
    };
    let (rules, mut diagnostics) =
        analysis.with_model(|model| match stages::compile(model, goal) {
            Ok(rules) => {
                let warnings = is_linted.then(|| lint(model, Sources::ROOT, &rules.result_sets));
                Ok((Some(rules), warnings.unwrap_or_default()))
            }
            Err(CompileFailure::Errors(errors)) => Ok((None, errors)),
            Err(CompileFailure::Input(error)) => Err(error),
        })?;
    // The error for an import that fails names the missing packs itself.
    let is_import = |error: &Diagnostic| error.kind == DiagnosticKind::UnresolvedImport;
    if !diagnostics.iter().any(is_import) {
        diagnostics.extend(missing_packs(&sources.packs));
    }
    diagnostics.extend(sources.encoding_warnings());
    match goal {
        Goal::Check => diagnostics.extend(input_warnings(&Program::default(), &sources.packs)),
        Goal::Query(program) => diagnostics.extend(input_warnings(program, &sources.packs)),
        _ => {}
    }
    add_help(&mut diagnostics, overlay);
    Ok((rules, diagnostics))
}

fn missing_packs(packs: &PackResolution) -> impl Iterator<Item = Diagnostic> {
    packs.missing.iter().map(|missing| {
        Diagnostic::warning(DiagnosticKind::MissingPack, missing.to_string()).at(FileRange {
            file: missing.wanted_by.clone(),
            range: Range::at(Position::new(1, 1)),
        })
    })
}

fn place_in(sources: &Sources, place: &FileRange) -> Option<Place> {
    let file = sources.find(&place.file)?;
    let parsed = &sources.file(file).syntax;
    let span = parsed.lines().span(&parsed.text, place.range);
    Some(Place { file, span })
}

/// A diagnostic as CodeQL prints it.
fn log_line(diagnostic: &Diagnostic) -> String {
    let label = match diagnostic.severity {
        Severity::Error => "ERROR",
        Severity::Warning => "WARNING",
    };
    let message = &diagnostic.message;
    let Some(FileRange { file, range }) = &diagnostic.place else {
        return format!("{label}: {message}");
    };
    let Range { start, end } = range;
    let end = if end.line == start.line {
        end.column.to_string()
    } else {
        format!("{},{}", end.line, end.column)
    };
    let file = file.display();
    format!(
        "{label}: {message} ({file}:{},{}-{end})",
        start.line, start.column
    )
}
