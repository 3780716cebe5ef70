//! Evaluating a queue, one part after another on the warm engine.
//!
//! While one part is evaluated, the engine may compile the next, and the alerts of the one before are read.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::alerts::{part_of, pending_part};
use super::{Queue, QueueState};
use crate::base::text::name_of;
use crate::base::{CancellationToken, InputError, RunError, RunErrorKind, blocking};
use crate::engine::{Activity, Job, Outcome, Pending, Program, Target};
use crate::history::{Plan, Recording, Run, RunKind, Status};
use crate::results::{AlertList, PartState};
use crate::session::services::Services;
use crate::session::{Event, Setup};
use crate::workspace::QuerySelection;

/// A part that fails does not stop the rest. An error means that nothing was started.
pub(in crate::session) async fn run(
    services: &Services,
    Queue {
        mut setup,
        databases,
    }: Queue,
    cancel: &CancellationToken,
) -> Result<QueueState, RunError> {
    let started = Instant::now();
    let roots = databases
        .iter()
        .map(|database| database.root.clone())
        .collect();
    let mut databases = Vec::from_iter(databases.into_iter().map(Some));
    if databases.is_empty() {
        databases.push(setup.program.database.clone());
    }
    setup.program.database = databases[0].clone();
    let queries = cancel.run_until_cancelled(queries(services, &setup)).await;
    let queries = queries.ok_or_else(RunError::cancelled)??;
    let plan = Plan {
        databases: roots,
        parts: databases.len() * queries.len(),
    };
    let list = AlertList {
        parts: Vec::new(),
        unstarted: plan.parts,
    };
    let recording = services
        .history
        .begin_suite(setup.new_run(RunKind::Suite), plan);
    let recording = recording.map_err(RunError::setup)?;
    if let Some(warning) = recording.warning() {
        services.emit(Event::Notice(warning.to_owned()));
    }
    let mut state = QueueState {
        title: name_of(&setup.program.query),
        folder: recording.folder().to_owned(),
        list,
        is_cancelled: false,
    };
    // Database by database, since an engine keeps only one warm.
    let runs = databases
        .iter()
        .flat_map(|database| queries.iter().map(move |query| (database, query)));
    let mut parts = runs.map(|(database, query)| {
        let program = Program {
            query: query.clone(),
            database: database.clone(),
            ..setup.program.clone()
        };
        let setup = Setup {
            program,
            ..setup.clone()
        };
        let pending = pending_part(query, database.as_ref().map(|database| &*database.root));
        (
            pending,
            Evaluation::begin(services, &recording, setup, cancel),
        )
    });
    let (mut next, mut evaluated) = (parts.next(), None);
    while let Some((pending, evaluation)) = next.take_if(|_| !state.is_cancelled) {
        let announce = async {
            if let Some(run) = evaluated.take() {
                read_last_part(&mut state.list, run, &recording).await;
            }
            state.list.unstarted -= 1;
            state.list.parts.push(pending);
            services.emit(Event::QueueAdvanced(Box::new(state.clone())));
            // The first part analyses the libraries, which a second one beside it would do again.
            if state.list.parts.len() > 1 {
                next = parts.next();
            }
        };
        let (run, ()) = tokio::join!(async { evaluation?.finish().await }, announce);
        (evaluated, state.is_cancelled) = (Some(run), cancel.is_cancelled());
        next = next.or_else(|| parts.next());
    }
    if let Some((_, Ok(unstarted))) = next {
        unstarted.discard();
    }
    if let Some(run) = evaluated {
        read_last_part(&mut state.list, run, &recording).await;
    }
    let status = match state.list.failed() {
        _ if state.is_cancelled && services.closing.is_cancelled() => Status::Interrupted,
        _ if state.is_cancelled => Status::Cancelled,
        failed if failed == state.list.parts.len() => Status::Failed,
        _ => Status::Success,
    };
    if let Err(unrecorded) = recording.finish_list(status, &state.list, None, started.elapsed()) {
        services.emit(Event::Notice(unrecorded.to_string()));
    }
    Ok(state)
}

async fn queries(services: &Services, setup: &Setup) -> Result<Vec<PathBuf>, RunError> {
    let engine = services.engines.engine(setup.engine_kind());
    let QuerySelection { queries, warnings } = engine.select_queries(&setup.program).await?;
    for warning in warnings {
        services.emit(Event::Notice(warning.to_string()));
    }
    if queries.is_empty() {
        let problem = "there is no query here; check the folder, or the suite's paths and filters";
        return Err(RunError::setup(InputError::in_file(
            &setup.program.query,
            problem,
        )));
    }
    Ok(queries)
}

/// A part that has its record, and that the engine may be compiling.
struct Evaluation {
    recording: Arc<Recording>,
    outcome: Pending<'static, Outcome>,
    /// Until this is set, the progress that is shown is that of the part before.
    has_turn: Arc<AtomicBool>,
}

impl Evaluation {
    fn begin(
        services: &Services,
        suite: &Recording,
        setup: Setup,
        cancel: &CancellationToken,
    ) -> Result<Evaluation, RunError> {
        let recording = suite.begin_part(setup.new_run(RunKind::Query));
        let recording = Arc::new(recording.map_err(RunError::setup)?);
        let observer = services.observer(suite.id(), &recording, RunKind::Query);
        let has_turn = Arc::new(AtomicBool::new(false));
        let shows_progress = has_turn.clone();
        let observer = Arc::new(move |activity| match activity {
            Activity::Progress { .. } if !shows_progress.load(Ordering::Relaxed) => {}
            activity => observer(activity),
        });
        let engine = services.engines.engine(setup.engine_kind());
        let job = Job::new(setup.program, Target::Query, recording.folder().into());
        let outcome = engine.evaluate_next(job, observer, cancel.clone());
        Ok(Evaluation {
            recording,
            outcome,
            has_turn,
        })
    }

    /// Evaluates it, and gives the folder of its record.
    async fn finish(self) -> Result<PathBuf, RunError> {
        let started = Instant::now();
        self.has_turn.store(true, Ordering::Relaxed);
        let outcome = self.outcome.await;
        let recorded = self.recording.finish(&outcome, started.elapsed());
        recorded.map_err(RunError::setup)?;
        Ok(self.recording.folder().into())
    }

    fn discard(self) {
        let folder = self.recording.folder().to_owned();
        drop(self);
        if let Err(cause) = std::fs::remove_dir_all(folder) {
            tracing::warn!(%cause, "cannot remove the record of a part that never ran");
        }
    }
}

/// Replaces the pending part at the end of `list` by what its evaluation left in a folder.
async fn read_last_part(
    list: &mut AlertList,
    folder: Result<PathBuf, RunError>,
    suite: &Recording,
) {
    let read = || {
        let run = Run::read(&folder?).map_err(RunError::setup)?;
        let run =
            run.ok_or_else(|| RunError::new(RunErrorKind::Other, "its record was deleted"))?;
        let part = part_of(&run);
        if let Some(Err(error)) = part.alerts().map(|set| run.save_identities(&set.alerts)) {
            tracing::warn!(%error, "cannot store the fingerprints");
        }
        Ok(part)
    };
    let read = blocking(read).await.flatten();
    if let Some(last) = list.parts.last_mut() {
        match read {
            Ok(part) => *last = part,
            Err(error) => last.state = PartState::Failed(error.message),
        }
        suite.log(&format!("{}: {}\n", last.title(), last.summary()));
    }
}
