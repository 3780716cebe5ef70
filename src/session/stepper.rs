//! The stepping of one session: where it is, and what is done before and after each inspection.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

use super::evaluation::stop_after;
use super::machine::Report;
use super::probe_engine::ProbeEngine;
use super::probe_history::ProbeHistory;
use super::services::Services;
use super::{Event, Setup, Stop, StopReason};
use crate::base::CancellationToken;
use crate::base::text::name_of;
use crate::debug::probe::{ProbeTotals, Prober};
use crate::debug::step::{
    BreakpointOrder, Breakpoints, InspectResult, Inspector, StepPosition, frames, in_order,
    relocate_stack, stack_of,
};
use crate::debug::{Constraint, Detail, Frame, InspectError, Inspection, ProgramSnapshot, Watch};
use crate::engine::{Observer, Purpose};
use crate::history::RunKind;

/// A session's place in the program, and the answers that its probes have had.
pub struct Stepper {
    services: Services,
    session: String,
    at: StepPosition,
    /// The last breakpoint stopped at since the whole query was evaluated.
    last_breakpoint: Option<BreakpointOrder>,
    /// The set-up of the last stop, and what is left to do for that stop.
    stopped: Option<(Setup, FollowUp)>,
    snapshot: Option<ProgramSnapshot>,
    /// Whether the stack is of a program that has since changed.
    is_stale: bool,
    history: Option<ProbeHistory>,
    probe_engine: ProbeEngine,
}

/// What is evaluated in the background after a stop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FollowUp {
    Watches,
    /// The next step's count, this step's rows and the watches.
    Step,
    /// The rows that explain the cause, and the watches.
    Explanation,
}

/// How an inspection is announced, and what follows it.
struct InspectionInfo {
    title: &'static str,
    reason: StopReason,
    follow_up: FollowUp,
}

impl InspectionInfo {
    fn of(inspection: &Inspection) -> InspectionInfo {
        use FollowUp::{Explanation, Step, Watches};
        let (title, follow_up) = match inspection {
            Inspection::Why { .. } => ("Finding where the rows run out", Explanation),
            Inspection::VisitCause(_) => ("Stepping", Explanation),
            Inspection::Funnel { .. } => ("Counting every step", Step),
            Inspection::Code(_) => ("Asking about the analysed code", Watches),
            Inspection::Dropped => ("Finding the dropped rows", Watches),
            Inspection::ListTargets => ("Resolving calls", Watches),
            Inspection::Evaluate { .. } | Inspection::FrameRows(_) => ("Evaluating", Watches),
            _ => ("Stepping", Step),
        };
        InspectionInfo {
            title,
            reason: match follow_up {
                Watches => StopReason::Answered,
                Step | Explanation => StopReason::Step,
            },
            follow_up,
        }
    }
}

impl Stepper {
    pub fn new(services: &Services) -> Stepper {
        let session = std::iter::repeat_with(fastrand::alphanumeric).take(10);
        Stepper {
            services: services.clone(),
            session: session.collect(),
            at: StepPosition::default(),
            last_breakpoint: None,
            stopped: None,
            snapshot: None,
            is_stale: false,
            history: None,
            probe_engine: ProbeEngine::default(),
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
        let info = InspectionInfo::of(&inspection);
        let inspect = async |inspector: &mut Inspector| inspector.inspect(inspection.clone()).await;
        self.in_foreground(setup, info, cancel, inspect).await
    }

    /// Stops at the next breakpoint, if one is left.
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
        let ProgramSnapshot { sema, program, .. } = self.snapshot.as_ref()?;
        if self.last_breakpoint.is_none() {
            let outside = breakpoints
                .keys()
                .filter(|file| sema.parsed(file).is_none());
            let outside = Vec::from_iter(outside.map(|file| name_of(file)));
            if !outside.is_empty() {
                self.services.emit(Event::Notice(format!(
                    "the breakpoints in {} are passed by, since {} does not import {}",
                    outside.join(", "),
                    name_of(&program.query),
                    if outside.len() == 1 { "it" } else { "them" },
                )));
            }
        }
        let all = in_order(sema, &program.query, breakpoints).into_iter();
        let mut remaining = all.filter(|(order, _)| Some(order) > self.last_breakpoint.as_ref());
        // One that is on no conjunct is passed by; a faulty condition is reported when it stops.
        let (stack, order, condition) = remaining.find_map(|(order, breakpoint)| {
            let stack = stack_of(sema, &order.file, breakpoint).ok()?;
            Some((stack, order, breakpoint.formula()))
        })?;
        self.last_breakpoint = Some(order);
        let constraint = condition.map(|formula| Constraint::Formula(formula.into()));
        let inspection = Inspection::Constrain(constraint);
        let info = InspectionInfo {
            reason: StopReason::Breakpoint,
            ..InspectionInfo::of(&inspection)
        };
        let stop = async |inspector: &mut Inspector| {
            inspector.at.stack = stack.clone();
            inspector.inspect(inspection.clone()).await
        };
        Some(self.in_foreground(setup, info, cancel, stop).await)
    }

    /// A whole query ends the stepping; a selection is evaluated from wherever the user is.
    pub fn after_evaluation(
        &mut self,
        setup: &Setup,
        mut stop: Stop,
        was_whole_query: bool,
    ) -> Stop {
        if was_whole_query {
            (self.at, self.last_breakpoint) = Default::default();
            self.probe_engine.check_again();
        }
        self.stopped = Some((setup.clone(), FollowUp::Watches));
        if let Some(frames) = self.frames() {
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
        let fill_in = async |inspector: &mut Inspector| {
            let explains = follow_up == FollowUp::Explanation;
            if follow_up != FollowUp::Watches
                && let Some(rows) = inspector.rows_to_show(explains).await?
            {
                tell(Event::StepRows(rows));
            }
            let mut values = Vec::new();
            for text in watches.iter().cloned() {
                let value = inspector.watch(&text).await?;
                values.push(Watch { text, value });
            }
            if !values.is_empty() {
                tell(Event::Watches(values));
            }
            Ok(None)
        };
        self.in_background(&setup, cancel, fill_in).await;
    }

    /// Counts the next step while the user reads this one, if a batch has left it uncounted.
    pub async fn look_ahead(&mut self, cancel: &CancellationToken) {
        let Some((setup, FollowUp::Step)) = self.stopped.clone() else {
            return;
        };
        let count_next = async |inspector: &mut Inspector| {
            if let Some(frame) = inspector.stepped()
                && frame.current + 1 < frame.body.conjuncts.len()
            {
                (inspector.prober.count(&frame.funnel(), frame.current + 1)).await?;
            }
            Ok(None)
        };
        self.in_background(&setup, cancel, count_next).await;
    }

    /// Whatever fails here fails again, and is reported, when the user asks for it.
    async fn in_background(
        &mut self,
        setup: &Setup,
        cancel: &CancellationToken,
        act: impl AsyncFn(&mut Inspector) -> InspectResult,
    ) {
        if let Err(InspectError::Problem(problem)) = self.run(setup, None, cancel, act).await {
            tracing::info!("background work failed: {}", problem.message);
        }
    }

    /// Runs `act` between the events that announce it.
    async fn in_foreground(
        &mut self,
        setup: &Setup,
        info: InspectionInfo,
        cancel: &CancellationToken,
        act: impl AsyncFn(&mut Inspector) -> InspectResult,
    ) -> Stop {
        let (started, before) = (Instant::now(), self.probe_totals());
        let number = self
            .history
            .as_ref()
            .map_or(0, |history| history.inspections);
        let id = format!("{}-{number}", self.session);
        self.services.emit(Event::InspectionStarted {
            id: id.clone(),
            title: info.title.into(),
        });
        let found = self.run(setup, Some(&id), cancel, act).await;
        let detail = found.unwrap_or_else(|error| Some(error.into()));
        let (elapsed, after) = (started.elapsed(), self.probe_totals());
        if let Some(history) = &mut self.history {
            history.add_inspection(elapsed);
        }
        self.services.emit(Event::InspectionFinished {
            title: info.title.into(),
            elapsed,
            evaluations: after.evaluated - before.evaluated,
            refused: after.refused - before.refused,
        });
        let follow_up = match &detail {
            Some(Detail::Explanation(explanation)) if explanation.flow_answer().is_some() => {
                FollowUp::Watches
            }
            Some(Detail::Targets(_) | Detail::Failed(_) | Detail::Cancelled) => FollowUp::Watches,
            _ => info.follow_up,
        };
        self.stopped = Some((setup.clone(), follow_up));
        Stop {
            reason: info.reason,
            stack: (self.frames()).unwrap_or_else(|| stop_after(setup, None).stack),
            detail,
        }
    }

    /// Answers with `detail` and stays where the user is.
    pub fn stop_with(&self, setup: &Setup, detail: Detail) -> Stop {
        Stop {
            reason: StopReason::Answered,
            stack: (self.frames()).unwrap_or_else(|| stop_after(setup, None).stack),
            detail: Some(detail),
        }
    }

    fn probe_totals(&self) -> ProbeTotals {
        let totals = self.history.as_ref().map(|history| history.cache.totals());
        totals.unwrap_or_default()
    }

    /// Runs `act`, and again on the run's engine if another probe engine fails. `id` names the
    /// inspection; background work has none.
    async fn run(
        &mut self,
        setup: &Setup,
        id: Option<&str>,
        cancel: &CancellationToken,
        act: impl AsyncFn(&mut Inspector) -> InspectResult,
    ) -> InspectResult {
        self.load(setup);
        if self.history.is_none() {
            self.history = Some(ProbeHistory::open(&self.services, setup, &self.session)?);
        }
        let (Some(snapshot), Some(history)) = (&self.snapshot, &self.history) else {
            return Ok(None);
        };
        let services = &self.services;
        let report = |event| match id {
            Some(_) => services.emit(event),
            None => services.report(Report::Background(event)),
        };
        let show = |frames| report(Event::Counted(frames));
        loop {
            let kind = self.probe_engine.kind(services, setup);
            let on_probe = |asking: Option<&str>| {
                report(Event::Probing(
                    asking.map(|asking| (asking.to_owned(), kind)),
                ));
            };
            let observer = id.map(|id| services.observer(id, &history.recording, RunKind::Steps));
            let prober = Prober {
                sema: &snapshot.sema,
                program: &snapshot.program,
                engine: services.engines.engine(kind),
                cache: &history.cache,
                purpose: id.map_or(Purpose::BackgroundProbe, |_| Purpose::Probe),
                observer: observer.unwrap_or_else(silent),
                on_probe: &on_probe,
                cancel,
                engine_error: RefCell::default(),
            };
            let mut at = self.at.clone();
            let attempt = async {
                if id.is_some() {
                    (self
                        .probe_engine
                        .compare(services, setup, snapshot, &prober))
                    .await?;
                }
                if self.probe_engine.kind(services, setup) != kind {
                    return Ok(None);
                }
                if self.is_stale {
                    let stack = relocate_stack(&prober, &at.stack).await?;
                    let causes = Vec::new();
                    (self.at, self.is_stale) = (StepPosition { stack, causes }, false);
                    at = self.at.clone();
                }
                let (prober, at) = (&prober, &mut at);
                act(&mut Inspector {
                    prober,
                    at,
                    show: &show,
                })
                .await
            };
            let found = attempt.await;
            if let Some(problem) = prober.engine_error.take() {
                self.probe_engine.on_error(services, setup, &problem);
            }
            if self.probe_engine.kind(services, setup) == kind {
                self.at = at;
                return found;
            }
            // No frame mixes the numbers of two engines.
            history.cache.forget();
        }
    }

    fn load(&mut self, setup: &Setup) {
        let snapshot = self.snapshot.as_ref();
        if snapshot.is_some_and(|snapshot| snapshot.is_current(&setup.program)) {
            return;
        }
        self.snapshot = Some(ProgramSnapshot::new(&self.services.engines, &setup.program));
        if let Some(history) = &self.history {
            history.cache.forget();
        }
        self.probe_engine.on_program_changed();
        self.is_stale = true;
    }

    /// `None` unless there is a stack, and it is of the program as it now is.
    fn frames(&self) -> Option<Vec<Frame>> {
        let (snapshot, history) = (self.snapshot.as_ref()?, self.history.as_ref()?);
        let (setup, _) = self.stopped.as_ref()?;
        if self.is_stale || self.at.stack.is_empty() || !snapshot.is_current(&setup.program) {
            return None;
        }
        let kind = self.probe_engine.kind(&self.services, setup);
        let prober = Prober {
            sema: &snapshot.sema,
            program: &snapshot.program,
            engine: self.services.engines.engine(kind),
            cache: &history.cache,
            purpose: Purpose::BackgroundProbe,
            observer: silent(),
            on_probe: &|_| {},
            cancel: &CancellationToken::new(),
            engine_error: RefCell::default(),
        };
        Some(frames(&prober, &self.at.stack))
    }
}

fn silent() -> Observer {
    Arc::new(|_| {})
}
