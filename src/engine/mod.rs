//! The boundary to what evaluates QL: the CodeQL CLI, or the embedded engine.

pub mod codeql;
mod document;
pub mod embedded;
mod engines;
mod input_warnings;
mod job;
mod outcome;
mod overrides;
pub mod ql_tests;

use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

pub use codeql::{EngineOptions, Resources};
pub use document::{Completion, Document, Problems};
pub use engines::Engines;
pub use job::{Activity, Job, Observer, Program, Purpose, Target};
pub use outcome::Outcome;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::UnboundedSender;

use crate::base::text::{FileRange, Position};
use crate::base::{CancellationToken, Diagnostic, RunError, blocking};
use crate::workspace::{self, Database, DatabaseKind, ProbeEngineSetting, QuerySelection};

pub type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

pub trait Engine: Send + Sync {
    fn kind(&self) -> EngineKind;

    /// Runs `job` to its end. Every failure, a cancel included, is an [`Outcome`]. The future never
    /// blocks its thread, and is always driven to completion.
    fn evaluate(
        &self,
        job: Job,
        observer: Observer,
        cancel: CancellationToken,
    ) -> Pending<'_, Outcome>;

    /// As [`Engine::evaluate`], for the job after the one that is under way. The engine may compile
    /// it meanwhile, but evaluates nothing until the future is polled. It may be dropped before that.
    fn evaluate_next(
        self: Arc<Self>,
        job: Job,
        observer: Observer,
        cancel: CancellationToken,
    ) -> Pending<'static, Outcome>
    where
        Self: 'static,
    {
        Box::pin(async move { self.evaluate(job, observer, cancel).await })
    }

    /// Compiles `.ql` and `.qll` files without evaluating them, and sends their errors and warnings
    /// to `found` as they come. The rest of each program is as in `context`.
    fn check_files<'a>(
        &'a self,
        files: &'a [PathBuf],
        context: &'a Program,
        found: UnboundedSender<Vec<Diagnostic>>,
    ) -> Pending<'a, Result<(), RunError>>;

    /// The queries of the suite or the folder that `program` has in place of a query.
    fn select_queries<'a>(
        &'a self,
        program: &'a Program,
    ) -> Pending<'a, Result<QuerySelection, RunError>> {
        Box::pin(select_without_cli(program))
    }

    /// Makes later pack searches for `program` find the packs that this engine compiles. An engine
    /// that uses our search has nothing to do.
    fn locate_packs<'a>(&'a self, _program: &'a Program) -> Pending<'a, ()> {
        Box::pin(async {})
    }

    /// The default is for an engine that compiles in a moment.
    fn probe_costs(&self) -> ProbeCosts {
        ProbeCosts {
            has_slow_compiler: false,
            compile_limit: Duration::from_secs(30),
            batch_limit: Duration::from_secs(3),
        }
    }

    /// Where the engine's own compiler finds the name at `at` declared. This is asked only where our
    /// analysis finds nothing, so an engine that is built on that analysis has no answer.
    fn find_definitions<'a>(
        &'a self,
        _program: &'a Program,
        _file: &'a Path,
        _at: Position,
    ) -> Pending<'a, Vec<FileRange>> {
        Box::pin(async { Vec::new() })
    }
}

async fn select_without_cli(program: &Program) -> Result<QuerySelection, RunError> {
    let (path, search) = (program.query.clone(), program.pack_search());
    let selection = blocking(move || workspace::select_queries(&path, &search)).await?;
    selection.map_err(RunError::setup)
}

/// What probes cost on an engine, for choosing how to ask them.
#[derive(Clone, Copy, Debug)]
pub struct ProbeCosts {
    /// Whether each probe takes seconds to compile, and longer if it edits a library.
    pub has_slow_compiler: bool,
    /// After this long, a probe that has not notified [`Job::compiled`] is taken to be evaluating.
    pub compile_limit: Duration,
    /// How long a batch of questions may evaluate before its slow part is asked alone.
    pub batch_limit: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EngineKind {
    CodeQl,
    Embedded,
}

impl EngineKind {
    pub fn name(self) -> &'static str {
        match self {
            EngineKind::CodeQl => "codeql",
            EngineKind::Embedded => "embedded",
        }
    }
}

impl From<ProbeEngineSetting> for EngineKind {
    fn from(setting: ProbeEngineSetting) -> EngineKind {
        match setting {
            ProbeEngineSetting::CodeQl => EngineKind::CodeQl,
            ProbeEngineSetting::Embedded => EngineKind::Embedded,
        }
    }
}

/// The user's `--engine`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EngineChoice {
    #[default]
    Auto,
    CodeQl,
    Embedded,
}

impl EngineChoice {
    pub fn for_database(self, database: Option<&Database>) -> EngineKind {
        match (self, database.map(|database| database.kind)) {
            (EngineChoice::CodeQl, _) | (EngineChoice::Auto, Some(DatabaseKind::CodeQl)) => {
                EngineKind::CodeQl
            }
            (EngineChoice::Embedded | EngineChoice::Auto, _) => EngineKind::Embedded,
        }
    }
}
