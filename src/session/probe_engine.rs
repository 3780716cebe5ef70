//! Which engine answers a session's probes: the run's own, or the user's `--probe-engine` for as
//! long as that agrees with it.

use std::cell::Cell;
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use super::services::Services;
use super::{Event, Setup};
use crate::base::Progress;
use crate::base::text::{counted, name_of};
use crate::debug::probe::Prober;
use crate::debug::{InspectError, Problem, ProgramSnapshot};
use crate::engine::EngineKind;
use crate::history::{Run, RunKind};
use crate::results::{Bqrs, Comparison, SourceRoot};
use crate::workspace::METADATA_FILE;

#[derive(Default)]
pub struct ProbeEngine {
    state: Cell<State>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// Its rows are to be compared with the run's before the next probe.
    #[default]
    Unchecked,
    InUse,
    /// It could not compile the program, which may be the program's fault.
    OffUntilEdit,
    Off,
}

impl ProbeEngine {
    pub fn kind(&self, services: &Services, setup: &Setup) -> EngineKind {
        let is_on = matches!(self.state.get(), State::Unchecked | State::InUse);
        let chosen = services.engines.probe_engine().filter(|_| is_on);
        chosen.unwrap_or(setup.engine_kind())
    }

    /// There may be other rows to compare: the program has changed, or has just been run.
    pub fn check_again(&self) {
        if self.state.get() == State::InUse {
            self.state.set(State::Unchecked);
        }
    }

    pub fn on_program_changed(&self) {
        if self.state.get() != State::Off {
            self.state.set(State::Unchecked);
        }
    }

    pub fn on_error(&self, services: &Services, setup: &Setup, problem: &Problem) {
        if self.kind(services, setup) != setup.engine_kind() {
            let state = if problem.diagnostics.is_empty() {
                State::Off
            } else {
                State::OffUntilEdit
            };
            self.turn_off(
                services,
                setup,
                state,
                &format!("failed: {}", problem.message),
            );
        }
    }

    /// Evaluates the root query with `prober`, if the history has the run's engine's rows for it.
    pub async fn compare(
        &self,
        services: &Services,
        setup: &Setup,
        snapshot: &ProgramSnapshot,
        prober: &Prober<'_>,
    ) -> Result<(), InspectError> {
        let (own, other) = (setup.engine_kind(), prober.engine.kind());
        if own == other || self.state.get() != State::Unchecked {
            return Ok(());
        }
        let (own, other, query) = (own.name(), other.name(), name_of(&setup.program.query));
        let expected = last_results(services, setup, snapshot);
        let Some(expected) = expected.and_then(|file| Bqrs::open(&file).ok()) else {
            self.state.set(State::InUse);
            services.emit(Event::Notice(format!(
                "steps are counted by the {other} engine; run {query} to have its rows compared with {own}'s"
            )));
            return Ok(());
        };
        let (expected, found) = (
            expected.choose_set(None)?,
            prober.whole_query().await?.open()?,
        );
        let root = SourceRoot::default();
        let comparison =
            Comparison::between((expected, &root), (&found, &root), &Progress::default())
                .map_err(InspectError::input)?;
        let (more, fewer) = (comparison.added.row_count(), comparison.removed.row_count());
        if more + fewer > 0 {
            let (more, fewer) = (counted(more, "row"), counted(fewer, "row"));
            let reason = format!("has {more} of {query} that {own} lacks, and lacks {fewer}");
            self.turn_off(services, setup, State::Off, &reason);
        } else {
            self.state.set(State::InUse);
            services.emit(Event::Log(format!(
                "The {other} engine gives {own}'s {} for {query}, so it counts the steps.\n",
                counted(found.row_count(), "row")
            )));
        }
        Ok(())
    }

    fn turn_off(&self, services: &Services, setup: &Setup, state: State, reason: &str) {
        let (other, own) = (
            self.kind(services, setup).name(),
            setup.engine_kind().name(),
        );
        self.state.set(state);
        services.emit(Event::Notice(format!(
            "steps go back to {own}, since the {other} engine {reason}"
        )));
    }
}

/// The results of the newest run of this program, unless an input has changed since it started.
fn last_results(services: &Services, setup: &Setup, snapshot: &ProgramSnapshot) -> Option<PathBuf> {
    let database = setup.program.database.as_ref();
    let is_of_program = |run: &Run| {
        run.start.kind == RunKind::Query
            && run.start.engine == setup.engine_kind()
            && run.start.database.as_ref() == database.map(|database| &database.root)
            && run.is_of(&setup.program)
            && run.results().is_some()
    };
    let run = services
        .history
        .list()
        .runs
        .into_iter()
        .find(is_of_program)?;
    let started = UNIX_EPOCH + Duration::from_micros(run.start.started.try_into().ok()?);
    let metadata = database.and_then(|database| database.root.join(METADATA_FILE).metadata().ok());
    let built = metadata.and_then(|metadata| metadata.modified().ok());
    run.results()
        .filter(|_| snapshot.modified().max(built) <= Some(started))
}
