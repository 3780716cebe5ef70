//! What the flow debugger works with, and how it has a query evaluated.

use std::cell::Cell;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::time::Duration;

use super::edits::Edits;
use super::language::Language;
use crate::base::{Diagnostic, InputError, RunError, RunErrorKind, Severity};
use crate::debug::InspectError;
use crate::debug::code::{FlowReport, Location, Models, Places, ResolvedPlace, no_node};
use crate::debug::probe::Prober;
use crate::engine::{Job, Target};
use crate::results::{Bqrs, Sources};
use crate::semantics::Analysis;
use crate::syntax::quoted;
use crate::workspace::{Overlay, PackResolution, sources_of};

/// The name of the pack in which proposed models are tried.
const TRIAL_PACK: &str = "codeql-tui/proposed-models";

/// The program, its packs and its sources, and the engine to ask.
pub(super) struct FlowContext<'a> {
    prober: &'a Prober<'a>,
    pub analysis: &'a Analysis,
    pub packs: PackResolution,
    pub sources: Sources,
    pub compiles: Cell<u32>,
}

/// Changes to the program for one evaluation.
#[derive(Default)]
pub(super) struct Variant {
    pub overlay: Overlay,
    pub models: Option<Models>,
    pub time_limit: Option<Duration>,
}

impl From<Overlay> for Variant {
    fn from(overlay: Overlay) -> Variant {
        Variant {
            overlay,
            ..Variant::default()
        }
    }
}

/// A query of ours that the engine refused or could not finish. Another may still answer.
pub(super) struct ProbeError {
    pub error: RunError,
    pub diagnostics: Vec<Diagnostic>,
}

impl From<ProbeError> for InspectError {
    fn from(ProbeError { error, diagnostics }: ProbeError) -> InspectError {
        if error.kind == RunErrorKind::Compilation && !diagnostics.is_empty() {
            InspectError::uncompilable(diagnostics)
        } else {
            InspectError::query(error, diagnostics)
        }
    }
}

impl ProbeError {
    /// The first error, in one line.
    pub fn brief(&self) -> String {
        let first = self.diagnostics.first().map(|error| &error.message);
        first
            .unwrap_or(&self.error.message)
            .lines()
            .next()
            .unwrap_or_default()
            .to_owned()
    }
}

impl<'a> FlowContext<'a> {
    pub fn new(prober: &'a Prober<'a>) -> Result<FlowContext<'a>, InspectError> {
        let program = prober.program;
        let Some(database) = &program.database else {
            return Err(InspectError::input(
                "this question is about analysed code, and no database is selected; choose one",
            ));
        };
        Ok(FlowContext {
            prober,
            analysis: prober.sema,
            packs: program.packs()?,
            sources: sources_of(&database.root)?,
            compiles: Cell::new(0),
        })
    }

    pub fn root(&self) -> &'a Path {
        &self.prober.program.query
    }

    pub fn edits(&self) -> Edits<'a> {
        Edits::new(self.analysis, self.root())
    }

    pub fn language(&self) -> Result<Language, InspectError> {
        Language::of(&self.packs).ok_or_else(|| {
            InspectError::input(format!(
                "{} depends on no standard library that the flow debugger knows; add one, such as \
                 codeql/python-all, to its pack's dependencies",
                self.root().display()
            ))
        })
    }

    /// Edits that add the language's adapter and the question's `places`. `more` is further QL for
    /// the question's library.
    pub fn probe_edits(
        &self,
        language: &Language,
        places: &[(&str, &ResolvedPlace)],
        more: &str,
    ) -> Edits<'a> {
        let mut edits = self.edits();
        edits.add_library("Language", &language.adapter);
        edits.add_library("Core", include_str!("ql/Core.qll"));
        edits.add_library("Question", self.question_library(places) + more);
        edits
    }

    /// ```ql
    /// predicate place(string end, string file, int line, int column) {
    ///   none() or end = "to" and file = "/app/a.py" and line = 12 and column = 0
    /// }
    /// bindingset[file]
    /// predicate isProjectFile(string file) { file.indexOf("/app") = 0 }
    /// ```
    pub fn question_library(&self, places: &[(&str, &ResolvedPlace)]) -> String {
        let mut text =
            "predicate place(string end, string file, int line, int column) {\n  none()".to_owned();
        for (
            end,
            ResolvedPlace {
                path, line, column, ..
            },
        ) in places
        {
            let file = quoted(path);
            write!(
                text,
                "\n  or end = \"{end}\" and file = {file} and line = {line} and column = {column}"
            )
            .ok();
        }
        let test = match self.sources.root().as_str() {
            "" => "exists(file)".to_owned(),
            root => format!("file.indexOf({}) = 0", quoted(root)),
        };
        text + &format!(
            "\n}}\n\nbindingset[file]\npredicate isProjectFile(string file) {{ {test} }}\n"
        )
    }

    /// Puts a probe's sources and sinks into `report`. Fails if one of `places` has no node.
    pub fn report_ends<'n, Nodes: IntoIterator<Item = &'n Location>>(
        &self,
        places: &Places,
        listed: impl Fn(&str) -> Nodes,
        report: &mut FlowReport,
    ) -> Result<(), InputError> {
        for (end, place) in places.named() {
            if listed(end).into_iter().next().is_none() {
                return Err(no_node(place));
            }
        }
        let codes = |key| {
            let nodes = listed(key).into_iter();
            nodes.map(|node| node.code(&self.sources)).collect()
        };
        (report.sources, report.sinks) = (codes("source"), codes("sink"));
        Ok(())
    }

    /// Evaluates the root query as `variant` changes it. `asking` says what for.
    pub async fn evaluate(
        &self,
        asking: &str,
        variant: impl Into<Variant>,
    ) -> Result<Result<Bqrs, ProbeError>, InspectError> {
        let (
            Variant {
                overlay,
                models,
                time_limit,
            },
            prober,
        ) = (variant.into(), self.prober);
        let key = (
            overlay,
            models.as_ref().map(|models| models.entries.clone()),
        );
        if let Some(results) = prober.cache.query_results(&key) {
            return Ok(Ok(Bqrs::open(&results)?));
        }
        let output = prober.cache.output_folder()?;
        let mut program = prober.program.clone();
        if let Some(models) = models {
            let pack = output.path().join("models");
            let write = |(name, text)| fs::write(pack.join(name), text);
            let written = fs::create_dir(&pack)
                .and_then(|()| models.new_pack(TRIAL_PACK).into_iter().try_for_each(write));
            written.map_err(|cause| InputError::unwritable(&pack, &cause))?;
            program.additional_packs.push(pack);
            program.extension_packs.push(TRIAL_PACK.into());
        }
        for (file, text) in &key.0.files {
            tracing::debug!(file = %file.display(), "probe: {asking}\n{text}");
        }
        let job = Job {
            overlay: key.0.clone(),
            purpose: prober.purpose,
            ..Job::new(program, Target::Query, output.path().to_owned())
        };
        self.compiles.set(self.compiles.get() + 1);

        let stop = prober.cancel.child_token();
        (prober.on_probe)(Some(asking));
        let mut evaluation = prober
            .engine
            .evaluate(job, prober.observer.clone(), stop.clone());
        let time_limit = time_limit.unwrap_or(Duration::MAX);
        let outcome = match tokio::time::timeout(time_limit, &mut evaluation).await {
            Ok(outcome) => outcome,
            Err(_) => {
                stop.cancel();
                evaluation.await
            }
        };
        (prober.on_probe)(None);
        let error = match outcome.result {
            Ok(results) => {
                return Ok(Ok(Bqrs::open(
                    &prober.cache.keep_query_results(key, &results)?,
                )?));
            }
            Err(_) if prober.cancel.is_cancelled() => return Err(InspectError::Cancelled),
            Err(error) if error.kind == RunErrorKind::Setup => {
                return Err(prober.failed(InspectError::input(error)));
            }
            Err(_) if stop.is_cancelled() => {
                let message = format!("it had not finished after {} s", time_limit.as_secs());
                RunError::new(RunErrorKind::Other, message)
            }
            Err(error) => error,
        };
        tracing::warn!("a flow probe failed: {error}");
        if error.kind != RunErrorKind::Compilation {
            prober.failed(InspectError::query(&error, Vec::new()));
        }
        let mut diagnostics = outcome.diagnostics;
        diagnostics.retain(|diagnostic| diagnostic.severity == Severity::Error);
        Ok(Err(ProbeError { error, diagnostics }))
    }

    /// Evaluates the root query as it is, for its errors.
    pub async fn check_query(&self) -> Result<(), InspectError> {
        self.evaluate("Checking the query", Overlay::default())
            .await??;
        Ok(())
    }

    /// The error to report for a probe that failed: the query's own, if it has one.
    pub async fn blame(&self, error: ProbeError, probe: &str) -> InspectError {
        self.check_query().await.err().unwrap_or_else(|| {
            let message = format!(
                "{probe} does not work with this version of the libraries: {}",
                error.brief()
            );
            InspectError::query(message, Vec::new())
        })
    }
}
