//! The engine that needs no install: a QL compiler, and an evaluator for the rules that it makes.

mod compile;
pub mod facts;
pub(crate) mod log;
mod lower;
mod options;
mod output;
pub mod runtime;
mod selection;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

pub use options::Options;
use runtime::{Prepared, Runtime};
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;

use super::{Engine, EngineKind, Job, Observer, Outcome, Pending, Program, Target};
use crate::base::{CancellationToken, Diagnostic, RunError, RunErrorKind, blocking};
use crate::datalog::budget::EvalError;
use crate::datalog::{Optimizations, STACK_SIZE, optimize};
use crate::semantics::Analyzer;

/// Clones share their analysed libraries and their evaluated relations.
#[derive(Clone, Default)]
pub struct EmbeddedEngine {
    analyzer: Arc<Analyzer>,
    runtime: Arc<Mutex<Runtime>>,
    options: Options,
    set_per_instance: bool,
}

impl EmbeddedEngine {
    /// An evaluation stops when it needs more than `memory_mb`, or else than the default.
    pub fn with_memory_limit(memory_mb: Option<u32>) -> EmbeddedEngine {
        EmbeddedEngine::with_options(Options {
            memory_mb,
            ..Options::default()
        })
    }

    pub fn with_options(options: Options) -> EmbeddedEngine {
        EmbeddedEngine {
            runtime: Arc::new(Mutex::new(Runtime::new(options))),
            options,
            ..EmbeddedEngine::default()
        }
    }

    /// The rules of a query after the optimiser's passes, one on each line. Blocks.
    pub fn optimized_rules(&self, program: Program) -> Result<String, RunError> {
        let job = Job::new(program, Target::Query, Default::default());
        let rules = self.compile_job(&job, &(Arc::new(|_| {}) as Observer), &mut Vec::new())?;
        let roots = output::roots(&rules.result_sets);
        match optimize(rules, roots, Optimizations::default()) {
            Ok(optimized) => Ok(optimized.to_string()),
            Err(EvalError::Failed(failure)) => Err(failure.0),
            Err(EvalError::Cancelled | EvalError::OutOfMemory) => Err(internal_error()),
        }
    }

    /// Whether a selection in a parameterized module gives a result set for each instance, as
    /// CodeQL may, rather than their union.
    pub fn with_set_per_instance(self, set_per_instance: bool) -> EmbeddedEngine {
        EmbeddedEngine {
            set_per_instance,
            ..self
        }
    }

    /// Drops the relations that earlier runs evaluated. Blocks.
    pub(crate) fn clear_cache(&self) {
        self.runtime().forget();
    }

    /// Evaluates only once `turn` has been sent, and calls `on_ready` when it has compiled
    /// and no other job has the runtime.
    fn run(
        &self,
        mut job: Job,
        observer: &Observer,
        cancel: &CancellationToken,
        turn: oneshot::Receiver<()>,
        on_ready: impl FnOnce(),
    ) -> Outcome {
        let mut diagnostics = Vec::new();
        let compiled = job
            .apply_overrides()
            .and_then(|()| self.compile_job(&job, observer, &mut diagnostics))
            .map(|rules| Prepared::new(rules, self.options.optimizations));
        if turn.blocking_recv().is_err() {
            return RunError::cancelled().into();
        }
        let compiled = compiled.map(|rules| (rules, self.runtime()));
        on_ready();
        let compiled = if cancel.is_cancelled() {
            Err(RunError::cancelled())
        } else {
            compiled
        };
        let mut outcome = match compiled {
            Ok((rules, mut runtime)) => runtime.evaluate(rules, &job, observer, cancel),
            Err(RunError { kind, message }) => Outcome::failed(kind, message),
        };
        outcome.diagnostics.splice(0..0, diagnostics);
        outcome
    }

    /// After a panic, what the runtime kept cannot be trusted.
    fn runtime(&self) -> MutexGuard<'_, Runtime> {
        self.runtime.lock().unwrap_or_else(|poisoned| {
            self.runtime.clear_poison();
            let mut runtime = poisoned.into_inner();
            runtime.forget();
            runtime
        })
    }
}

impl Engine for EmbeddedEngine {
    fn kind(&self) -> EngineKind {
        EngineKind::Embedded
    }

    fn evaluate(
        &self,
        job: Job,
        observer: Observer,
        cancel: CancellationToken,
    ) -> Pending<'_, Outcome> {
        let engine = Arc::new(self.clone());
        Box::pin(async { engine.evaluate_next(job, observer, cancel).await })
    }

    fn evaluate_next(
        self: Arc<Self>,
        job: Job,
        observer: Observer,
        cancel: CancellationToken,
    ) -> Pending<'static, Outcome> {
        let (give_turn, turn) = oneshot::channel();
        let (start, started) = oneshot::channel();
        let (finish, outcome) = oneshot::channel();
        let token = cancel.clone();
        let observer = until_cancelled(observer, cancel.clone());
        let spawned = worker().spawn(move || {
            // Nobody listens after a cancel.
            _ = finish.send(self.run(job, &observer, &token, turn, || _ = start.send(())));
        });
        Box::pin(async move {
            _ = give_turn.send(());
            let outcome = match spawned {
                // Compiling has no effects, so a cancel need not wait for it.
                Ok(_) => match cancel.run_until_cancelled(started).await {
                    Some(_) => outcome.await.map_err(|_| internal_error()),
                    None => Err(RunError::cancelled()),
                },
                Err(cause) => Err(no_thread(cause)),
            };
            outcome.unwrap_or_else(|RunError { kind, message }| Outcome::failed(kind, message))
        })
    }

    fn check_files<'a>(
        &'a self,
        files: &'a [PathBuf],
        context: &'a Program,
        found: UnboundedSender<Vec<Diagnostic>>,
    ) -> Pending<'a, Result<(), RunError>> {
        let (engine, files, context) = (self.clone(), files.to_vec(), context.clone());
        Box::pin(blocking(move || {
            engine.check_in_groups(&files, &context, &found)
        }))
    }
}

fn worker() -> std::thread::Builder {
    std::thread::Builder::new()
        .name("embedded engine".into())
        .stack_size(STACK_SIZE)
}

fn until_cancelled(observer: Observer, cancel: CancellationToken) -> Observer {
    Arc::new(move |activity| {
        if !cancel.is_cancelled() {
            observer(activity);
        }
    })
}

fn no_thread(cause: std::io::Error) -> RunError {
    RunError::setup(format!(
        "the embedded engine cannot start a thread: {cause}; free some memory and try again"
    ))
}

fn internal_error() -> RunError {
    let message =
        "the embedded engine stopped on a fault of its own; please report it, with the query";
    RunError::new(RunErrorKind::Other, message)
}
