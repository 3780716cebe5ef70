//! Running one probe on an engine.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use tempfile::TempDir;
use tokio::time::{sleep, timeout};

use super::cache::ProbeCache;
use super::chain::part_named_in;
use super::edits::{Probe, SourceEdits};
use super::refusal::CompileErrors;
use super::row_set::Fetch;
use crate::base::{CancellationToken, RunErrorKind};
use crate::debug::model::{Body, Semantics};
use crate::debug::{InspectError, Problem};
use crate::engine::{Activity, Engine, Job, Observer, Program, Purpose};
use crate::workspace::pack_root;

/// Asks an engine the questions of one inspection, and answers from the cache where it can.
pub struct Prober<'a> {
    pub sema: &'a Semantics,
    pub program: &'a Program,
    pub engine: Arc<dyn Engine>,
    pub cache: &'a ProbeCache,
    pub purpose: Purpose,
    pub observer: Observer,
    /// Told what is being asked when a probe starts, and `None` when it ends.
    pub on_probe: &'a dyn Fn(Option<&str>),
    pub cancel: &'a CancellationToken,
    /// The last failure that was not the fault of a probe's own text, even if it was recovered from.
    pub engine_error: RefCell<Option<Problem>>,
}

/// How to run a probe.
#[derive(Clone, Copy)]
pub struct RunOptions<'a> {
    /// What it asks, for the status line and the log.
    pub description: &'a str,
    pub fetch: Fetch,
    /// Whether to give up once it has evaluated for longer than the engine allows a batch.
    pub is_limited: bool,
}

pub enum Reply {
    Answered(ProbeOutput),
    Refused(CompileErrors),
    /// With the part of the batch that was being evaluated, if the engine said.
    TooSlow(Option<usize>),
}

/// A result file, which is deleted with this value unless it has been moved.
pub struct ProbeOutput {
    pub results: PathBuf,
    _folder: TempDir,
}

impl Prober<'_> {
    /// Whether a probe can edit `file` without making the engine compile a library again.
    pub fn may_edit(&self, file: &Path) -> bool {
        !self.engine.probe_costs().has_slow_compiler
            || pack_root(file) == pack_root(&self.program.query)
    }

    /// What to say of a body that leaves a variable unbound to its very end.
    pub async fn unbound(&self, body: &Body) -> InspectError {
        let name = &body.name;
        if body.decl.has_binding_set || body.inherited.is_some() || !body.constraint.is_empty() {
            return InspectError::input(format!(
                "{name} does not bind all its variables by itself; \
                 step into it from a caller, or give it a constraint such as `n = 12`"
            ));
        }
        // The declaration itself must then be at fault, and the compiler has the words for that.
        let probe = if body.decl.name.is_empty() {
            SourceEdits::default().into_probe()
        } else {
            Probe::of_selection(body.place(body.decl.name))
        };
        let options = RunOptions {
            description: &format!("Checking {name}"),
            fetch: Fetch::Count,
            is_limited: false,
        };
        match self.run(&probe, options).await {
            Ok(Reply::Refused(errors)) => errors.into_error(),
            Ok(_) => InspectError::input(format!(
                "the conjuncts of {name} do not bind all their variables"
            )),
            Err(error) => error,
        }
    }

    pub(super) async fn run(
        &self,
        probe: &Probe,
        options: RunOptions<'_>,
    ) -> Result<Reply, InspectError> {
        if self.cancel.is_cancelled() {
            return Err(InspectError::Cancelled);
        }
        let (description, engine) = (options.description, self.engine.kind().name());
        tracing::debug!(engine, "probe: {description}\n{}", probe.added_ql());
        let folder = self.cache.output_folder()?;
        let (overlay, target) = probe.for_engine(options.fetch == Fetch::Count);
        let job = Job {
            overlay: overlay.clone(),
            purpose: self.purpose,
            ..Job::new(self.program.clone(), target, folder.path().to_owned())
        };
        let (watch, cancel) = (Arc::new(ProbeWatch::default()), self.cancel.child_token());
        let observer = watch.clone().observer(description, self.observer.clone());
        let (costs, compiled) = (self.engine.probe_costs(), job.compiled.clone());
        let give_up = async {
            if options.is_limited {
                _ = timeout(costs.compile_limit, compiled.notified()).await;
                sleep(costs.batch_limit).await;
                cancel.cancel();
            }
            std::future::pending().await
        };
        let started = Instant::now();
        (self.on_probe)(Some(description));
        let message = description.to_owned();
        (self.observer)(Activity::Progress {
            message,
            percent: 0,
        });
        let outcome = tokio::select! {
            outcome = self.engine.evaluate(job, observer, cancel.clone()) => outcome,
            never = give_up => never,
        };
        (self.on_probe)(None);
        let error = outcome.result.as_ref().err().map(|error| &error.message);
        tracing::debug!(elapsed = ?started.elapsed(), error, "probe ended");

        let mut totals = self.cache.totals.get();
        let reply = match outcome.result {
            Ok(results) => Reply::Answered(ProbeOutput {
                results,
                _folder: folder,
            }),
            Err(error) => match error.kind {
                RunErrorKind::Cancelled if self.cancel.is_cancelled() || !cancel.is_cancelled() => {
                    return Err(InspectError::Cancelled);
                }
                RunErrorKind::Cancelled => Reply::TooSlow(*watch.part.lock()),
                RunErrorKind::OutOfMemory if options.is_limited => {
                    Reply::TooSlow(*watch.part.lock())
                }
                RunErrorKind::Compilation => {
                    let (diagnostics, message) = (outcome.diagnostics, error.message);
                    Reply::Refused(CompileErrors::new(probe, &overlay, diagnostics, message))
                }
                RunErrorKind::Setup => return Err(self.failed(InspectError::input(error))),
                _ => return Err(self.failed(InspectError::query(error, Vec::new()))),
            },
        };
        match reply {
            Reply::Refused(_) => totals.refused += 1,
            Reply::Answered(_) | Reply::TooSlow(_) => totals.evaluated += 1,
        }
        self.cache.totals.set(totals);
        Ok(reply)
    }

    /// The error for a probe that does not compile.
    pub(super) fn refused(&self, errors: CompileErrors) -> InspectError {
        if errors.are_the_users() {
            self.failed(errors.into_error())
        } else {
            errors.into_error()
        }
    }

    pub fn failed(&self, error: InspectError) -> InspectError {
        if let InspectError::Problem(problem) = &error {
            self.engine_error.replace(Some(problem.clone()));
        }
        error
    }
}

/// The part of a batch that a running probe last reported progress on.
#[derive(Default)]
struct ProbeWatch {
    part: Mutex<Option<usize>>,
}

impl ProbeWatch {
    /// Passes everything on to `next`, with `description` before each progress message.
    fn observer(self: Arc<ProbeWatch>, description: &str, next: Observer) -> Observer {
        let description = description.to_owned();
        Arc::new(move |mut activity| {
            if let Activity::Progress { message, .. } = &mut activity {
                let part = part_named_in(message);
                *self.part.lock() = part;
                *message = match part {
                    Some(_) => description.clone(),
                    None => format!("{description}: {message}"),
                };
            }
            next(activity);
        })
    }
}
