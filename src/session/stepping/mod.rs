//! Stepping through a query and explaining it, on any engine.
//!
//! `model` reads the program as bodies of conjuncts, `probe` asks an engine about them, and `walk`
//! and `why` turn the answers into stops and explanations.

#[cfg(feature = "internals")]
mod audit;
mod breakpoints;
mod callees;
mod console;
mod follow;
mod model;
mod probe;
mod program;
mod stack;
mod walk;
mod why;

use std::sync::Arc;
use std::time::{Duration, Instant};

#[cfg(feature = "internals")]
pub use audit::for_each_probe;
pub use breakpoints::land_breakpoint;
pub(super) use breakpoints::verify_breakpoints;
pub(super) use console::completions;
use probe::{Halt, Ledger, Prober};
use program::Loaded;
use stack::Stack;
use walk::{Found, Position, Walk};

use super::evaluation::stop_after;
use super::machine::{Breakpoints, Report};
use super::worker::Services;
use super::*;
use crate::engine::{CancellationToken, EngineKind, Observer};
use crate::history::{Recording, RunKind};

/// The stepping of one session.
pub(super) struct Stepper {
    services: Services,
    session: String,
    position: Position,
    /// The last breakpoint stopped at since the whole query was evaluated.
    last_turn: Option<breakpoints::Turn>,
    /// Of the last stop, with what is left to do for it.
    stopped: Option<(Setup, FollowUp)>,
    loaded: Option<Loaded>,
    /// Whether the stack is of a program that has since changed.
    is_stale: bool,
    journal: Option<Journal>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FollowUp {
    Watches,
    /// The watches, the step's rows and the next step.
    Step,
    /// The watches, the rows that were lost, and where they are cheap the counts not yet taken.
    Explanation,
}

/// The one entry that all of a session's probes have in the history.
struct Journal {
    // Before the recording, in whose folder its files are.
    ledger: Ledger,
    recording: Arc<Recording>,
    inspections: u32,
    elapsed: Duration,
}

impl Stepper {
    pub fn new(services: &Services) -> Stepper {
        Stepper {
            services: services.clone(),
            session: std::iter::repeat_with(fastrand::alphanumeric)
                .take(10)
                .collect(),
            position: Position::default(),
            last_turn: None,
            stopped: None,
            loaded: None,
            is_stale: false,
            journal: None,
        }
    }

    /// Tells this session's runs from others in the history.
    pub fn session(&self) -> &str {
        &self.session
    }

    pub async fn inspect(
        &mut self,
        setup: &Setup,
        inspection: Inspection,
        cancel: &CancellationToken,
    ) -> Stop {
        let (title, reason, follow_up) = match inspection {
            Inspection::Why { .. } => (
                "Finding where the rows run out",
                StopReason::Step,
                FollowUp::Explanation,
            ),
            Inspection::VisitCause(_) => ("Stepping", StopReason::Step, FollowUp::Explanation),
            Inspection::Funnel { .. } => ("Counting every step", StopReason::Step, FollowUp::Step),
            Inspection::Dropped => (
                "Finding the dropped rows",
                StopReason::Answered,
                FollowUp::Watches,
            ),
            Inspection::ListTargets => ("Resolving calls", StopReason::Answered, FollowUp::Watches),
            Inspection::Evaluate { .. } | Inspection::FrameRows(_) => {
                ("Evaluating", StopReason::Answered, FollowUp::Watches)
            }
            _ => ("Stepping", StopReason::Step, FollowUp::Step),
        };
        self.announced(setup, (title, reason, follow_up), cancel, async |walk| {
            walk.inspect(inspection).await
        })
        .await
    }

    /// Stops at the breakpoint whose turn it is, if one is left.
    pub async fn next_breakpoint(
        &mut self,
        setup: &Setup,
        breakpoints: &Breakpoints,
        cancel: &CancellationToken,
    ) -> Option<Stop> {
        if breakpoints.is_empty() {
            return None;
        }
        self.load(setup);
        let names = &self.loaded.as_ref()?.names;
        let all = breakpoints::in_turn(names, &setup.program.query, breakpoints).into_iter();
        let mut remaining = all.filter(|(turn, _)| Some(turn) > self.last_turn.as_ref());
        // One that is on no conjunct is passed by; a faulty condition is told when it stops.
        let (stack, turn, condition) = remaining.find_map(|(turn, breakpoint)| {
            Some((
                breakpoints::stack_of(names, &turn.1, breakpoint).ok()?,
                turn,
                breakpoint.formula(),
            ))
        })?;
        self.last_turn = Some(turn);
        let stop = async |walk: &mut Walk<'_>| {
            walk.position.stack = stack;
            walk.inspect(Inspection::Constrain(
                condition.map(|it| Constraint::Formula(it.into())),
            ))
            .await
        };
        Some(
            self.announced(
                setup,
                ("Stepping", StopReason::Breakpoint, FollowUp::Step),
                cancel,
                stop,
            )
            .await,
        )
    }

    /// A whole query ends the walk; a selection is evaluated from wherever the user is.
    pub fn after_evaluation(
        &mut self,
        setup: &Setup,
        mut stop: Stop,
        was_whole_query: bool,
    ) -> Stop {
        if was_whole_query {
            (self.position, self.last_turn) = Default::default();
        }
        self.stopped = Some((setup.clone(), FollowUp::Watches));
        if let Some(frames) = self
            .frames(&self.position.stack)
            .filter(|frames| !frames.is_empty())
        {
            stop.stack = frames;
        }
        stop
    }

    /// Evaluates what a stop shows besides its count.
    pub async fn fill_in_stop(&mut self, watches: &[String], cancel: &CancellationToken) {
        let Some((setup, follow_up)) = self.stopped.clone() else {
            return;
        };
        if cancel.is_cancelled() || follow_up == FollowUp::Watches && watches.is_empty() {
            return;
        }
        let services = self.services.clone();
        let tell = |event| services.report(Report::Background(event));
        let fill_in = async |walk: &mut Walk<'_>| {
            if follow_up == FollowUp::Explanation && setup.engine_kind() == EngineKind::Embedded {
                walk.funnel().await?;
                tell(Event::Counted(frames(walk.prober, &walk.position.stack)));
            }
            if follow_up != FollowUp::Watches
                && let Some(rows) = walk
                    .rows_to_show(follow_up == FollowUp::Explanation)
                    .await?
            {
                tell(Event::StepRows(rows));
            }
            let mut values = Vec::new();
            for text in watches {
                let value = match walk.evaluate(text, 0).await {
                    Err(Halt::Cancelled) => return Err(Halt::Cancelled),
                    value => value.map_err(|halt| halt.to_string()),
                };
                values.push(Watch {
                    text: text.clone(),
                    value,
                });
            }
            if !values.is_empty() {
                tell(Event::Watches(values));
            }
            Ok(None)
        };
        // Whatever fails here fails again, and is told, when the user asks for it.
        drop(self.walk(&setup, None, cancel, fill_in).await);
    }

    /// Counts the next step while the user reads this one.
    pub async fn look_ahead(&mut self, cancel: &CancellationToken) {
        let Some((setup, FollowUp::Step)) = self.stopped.clone() else {
            return;
        };
        let count_next = async |walk: &mut Walk<'_>| {
            if let Some(level) = walk
                .position
                .stack
                .last()
                .filter(|level| level.current + 1 < level.body.conjuncts.len())
            {
                walk.prober.count(&level.body, level.current + 2).await?;
            }
            Ok(None)
        };
        drop(self.walk(&setup, None, cancel, count_next).await);
    }

    /// Walks in the foreground, between the events that say so.
    async fn announced(
        &mut self,
        setup: &Setup,
        (title, reason, follow_up): (&str, StopReason, FollowUp),
        cancel: &CancellationToken,
        act: impl AsyncFnOnce(&mut Walk) -> Found,
    ) -> Stop {
        let started = Instant::now();
        let totals = |stepper: &Stepper| {
            stepper
                .journal
                .as_ref()
                .map_or((0, 0), |journal| journal.ledger.totals())
        };
        let (before, number) = (
            totals(self),
            self.journal
                .as_ref()
                .map_or(0, |journal| journal.inspections),
        );
        let id = format!("{}-{number}", self.session);
        self.services.emit(Event::InspectionStarted {
            id: id.clone(),
            title: title.into(),
        });
        let detail = self
            .walk(setup, Some(&id), cancel, act)
            .await
            .unwrap_or_else(|halt| Some(halt.into()));
        let (elapsed, after) = (started.elapsed(), totals(self));
        if let Some(journal) = &mut self.journal {
            journal.inspections += 1;
            journal.elapsed += elapsed;
            drop(
                journal
                    .recording
                    .count_steps(journal.inspections, journal.elapsed),
            );
        }
        let (evaluations, refused) = (after.0 - before.0, after.1 - before.1);

        self.services.emit(Event::InspectionFinished {
            title: title.into(),
            elapsed,
            evaluations,
            refused,
        });
        let has_moved = !matches!(
            detail,
            Some(Detail::Targets(_) | Detail::Failed(_) | Detail::Cancelled)
        );
        self.stopped = Some((
            setup.clone(),
            if has_moved {
                follow_up
            } else {
                FollowUp::Watches
            },
        ));
        let stack = self
            .frames(&self.position.stack)
            .filter(|frames| !frames.is_empty());
        Stop {
            reason,
            stack: stack.unwrap_or_else(|| stop_after(setup, None).stack),
            detail,
        }
    }

    /// `id` names the inspection; background work has none, and shows no progress.
    async fn walk(
        &mut self,
        setup: &Setup,
        id: Option<&str>,
        cancel: &CancellationToken,
        act: impl AsyncFnOnce(&mut Walk) -> Found,
    ) -> Found {
        self.load(setup);
        self.open_journal(setup)?;
        let (Some(loaded), Some(journal)) = (&self.loaded, &self.journal) else {
            return Ok(None);
        };
        let observer = id.map_or(Arc::new(drop) as Observer, |id| {
            self.services
                .observer(id, &journal.recording, RunKind::Steps)
        });
        let prober = Prober::new(
            loaded,
            &self.services.engines,
            &journal.ledger,
            observer,
            cancel,
        );
        if self.is_stale {
            self.position = Position {
                stack: stack::retraced(&prober, &self.position.stack).await?,
                causes: Vec::new(),
            };
            self.is_stale = false;
        }
        let show = |stack: &Stack| {
            id.into_iter()
                .for_each(|_| self.services.emit(Event::Counted(frames(&prober, stack))))
        };
        act(&mut Walk {
            prober: &prober,
            position: &mut self.position,
            show: &show,
        })
        .await
    }

    fn load(&mut self, setup: &Setup) {
        if !self
            .loaded
            .as_ref()
            .is_some_and(|loaded| loaded.is_current(setup))
        {
            self.loaded = Some(Loaded::new(&self.services.engines, setup));
            self.journal
                .iter()
                .for_each(|journal| journal.ledger.forget());
            self.is_stale = true;
        }
    }

    fn open_journal(&mut self, setup: &Setup) -> Result<(), Halt> {
        if self.journal.is_none() {
            let recording = self
                .services
                .record(setup, RunKind::Steps, None, Some(&self.session))
                .map_err(Halt::input)?;
            let ledger = Ledger::new(recording.folder())?;
            drop(recording.count_steps(0, Duration::ZERO));
            self.journal = Some(Journal {
                ledger,
                recording: Arc::new(recording),
                inspections: 0,
                elapsed: Duration::ZERO,
            });
        }
        Ok(())
    }

    /// `None` unless the stack is of the program as it now is.
    fn frames(&self, stack: &Stack) -> Option<Vec<Frame>> {
        let (loaded, journal) = (self.loaded.as_ref()?, self.journal.as_ref()?);
        let (setup, _) = self.stopped.as_ref()?;
        let idle = CancellationToken::new();
        let prober = Prober::new(
            loaded,
            &self.services.engines,
            &journal.ledger,
            Arc::new(drop),
            &idle,
        );
        (!self.is_stale && !stack.is_empty() && loaded.is_current(setup))
            .then(|| frames(&prober, stack))
    }
}

fn frames(prober: &Prober, stack: &Stack) -> Vec<Frame> {
    stack
        .iter()
        .rev()
        .map(|level| level.frame(prober))
        .collect()
}
