//! Evaluating a queue, one part after another on the warm engine.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::alerts::{part_of, pending_part};
use super::{Queue, QueueState};
use crate::base::text::name_of;
use crate::base::{CancellationToken, InputError, RunError, RunErrorKind, blocking};
use crate::engine::{Job, Program, Target};
use crate::history::{Plan, Recording, Run, RunKind, Status};
use crate::results::{AlertList, Part, PartState};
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
    for (database, query) in runs {
        let program = Program {
            query: query.clone(),
            database: database.clone(),
            ..setup.program.clone()
        };
        let pending = pending_part(query, database.as_ref().map(|database| &*database.root));
        state.list.unstarted -= 1;
        state.list.parts.push(pending.clone());
        services.emit(Event::QueueAdvanced(Box::new(state.clone())));
        let setup = Setup {
            program,
            ..setup.clone()
        };
        let part = evaluate(services, &recording, setup, cancel).await;
        let part = part.unwrap_or_else(|error| Part {
            state: PartState::Failed(error.message),
            ..pending
        });
        recording.log(&format!("{}: {}\n", part.title(), part.summary()));
        state.list.parts.pop();
        state.list.parts.push(part);
        state.is_cancelled = cancel.is_cancelled();
        if state.is_cancelled {
            break;
        }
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

async fn evaluate(
    services: &Services,
    suite: &Recording,
    setup: Setup,
    cancel: &CancellationToken,
) -> Result<Part, RunError> {
    let started = Instant::now();
    let recording = suite.begin_part(setup.new_run(RunKind::Query));
    let recording = Arc::new(recording.map_err(RunError::setup)?);
    let folder = recording.folder().to_owned();
    let observer = services.observer(suite.id(), &recording, RunKind::Query);
    let engine = services.engines.engine(setup.engine_kind());
    let job = Job::new(setup.program, Target::Query, folder.clone());
    let outcome = engine.evaluate(job, observer, cancel.clone()).await;
    recording
        .finish(&outcome, started.elapsed())
        .map_err(RunError::setup)?;
    let run = Run::read(&folder).map_err(RunError::setup)?;
    let run = run.ok_or_else(|| RunError::new(RunErrorKind::Other, "its record was deleted"))?;
    blocking(move || {
        let part = part_of(&run);
        if let Some(Err(error)) = part.alerts().map(|set| run.save_identities(&set.alerts)) {
            tracing::warn!(%error, "cannot store the fingerprints");
        }
        part
    })
    .await
}
