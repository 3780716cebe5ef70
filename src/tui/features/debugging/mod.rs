//! The debug session as the screen knows it: its commands, and what its events change.

mod commands;
mod launcher;
mod subject;

use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use commands::{CANCEL, DEBUG_SELECTION, START};
pub use launcher::{Launcher, Root};
pub use subject::setup_of;

use crate::base::text::counted;
use crate::base::{RunErrorKind, Severity};
use crate::engine::Outcome;
use crate::engine::codeql::CANCEL_PATIENCE;
use crate::history::Run;
use crate::session::{Debugger, Detail, Event, Inspection, Request, RequestId, Setup, Start, Stop};
use crate::tui::app::{App, AppEvent};
use crate::tui::features::Feature;
use crate::tui::panes::source::is_ql;
use crate::tui::ui::{Pane, Progress, Role, took};

pub const FEATURE: Feature = Feature::new("Running and debugging", commands::COMMANDS);

/// The connection to the session, and the session's state as its events have reported it.
pub struct Debugging {
    debugger: Debugger,
    phase: Phase,
    /// The last launch, which ends its phase if it is refused.
    launch: Option<RequestId>,
    /// Whether that session ends with its first evaluation.
    no_debug: bool,
    running: Option<Running>,
    stop: Option<Box<Stop>>,
    /// How the last evaluation or inspection ended, and how long it took.
    last: Option<(Option<RunErrorKind>, Duration)>,
    /// Requests for work that the session has not answered yet.
    unanswered: Vec<RequestId>,
    /// Whether CodeQL is still working on something that was cancelled.
    is_overdue: bool,
    /// The id of the run whose rows the active session can explain.
    subject: Option<String>,
}

enum Phase {
    Idle,
    /// The set-up is being read. These requests follow the one that it is for.
    Preparing(Vec<Request>),
    Launching,
    Active(Box<Setup>),
    /// The session is about to end. One asked for meanwhile starts once this one has ended.
    Stopping(Option<Box<PendingLaunch>>),
}

/// A session that is about to start.
struct PendingLaunch {
    start: Start,
    no_debug: bool,
    origin: Origin,
}

/// Where a new session's set-up comes from.
enum Origin {
    /// The active configuration and the command line, with this root in place of theirs.
    Configuration { root: Option<PathBuf> },
    /// A recorded run, whatever is configured now.
    Run(Box<Run>),
}

pub struct Running {
    pub title: String,
    pub progress: Progress,
    pub since: Instant,
}

impl Debugging {
    pub fn new(debugger: Debugger) -> Debugging {
        Debugging {
            debugger,
            phase: Phase::Idle,
            launch: None,
            no_debug: false,
            running: None,
            stop: None,
            last: None,
            unanswered: Vec::new(),
            is_overdue: false,
            subject: None,
        }
    }

    /// Whether a debug session is active or starting.
    pub fn is_active(&self) -> bool {
        matches!(
            self.phase,
            Phase::Preparing(_) | Phase::Launching | Phase::Active(_)
        )
    }

    /// Whether an evaluation or an inspection is under way, in a session or not.
    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Whether nothing is under way or about to be.
    pub fn is_settled(&self) -> bool {
        !self.is_running()
            && self.unanswered.is_empty()
            && matches!(self.phase, Phase::Idle | Phase::Active(_))
    }

    pub fn running(&self) -> Option<&Running> {
        self.running.as_ref()
    }

    /// What the active session evaluates.
    pub fn setup(&self) -> Option<&Setup> {
        match &self.phase {
            Phase::Active(setup) => Some(setup),
            _ => None,
        }
    }

    /// Where the active session last stopped.
    pub fn stop(&self) -> Option<&Stop> {
        self.stop.as_deref()
    }

    /// Sends a request as it is. If it is refused, the user is told why.
    pub fn send(&mut self, request: Request) -> RequestId {
        let is_setting = matches!(
            request,
            Request::SetDatabase(_) | Request::SetBreakpoints { .. }
        );
        let id = self.debugger.send(request);
        if !is_setting {
            self.unanswered.push(id);
        }
        id
    }

    /// What of an event may reach the screen: after Stop, nothing that the evaluation found.
    pub fn admit(&self, mut event: Event) -> Option<Event> {
        match &mut event {
            _ if !matches!(self.phase, Phase::Stopping(_)) => {}
            Event::Log(_)
            | Event::Progress { .. }
            | Event::Counted(_)
            | Event::Stopped(_)
            | Event::StepRows(_)
            | Event::Watches(_) => return None,
            Event::EvaluationFinished { outcome, .. } => {
                **outcome = Outcome::failed(RunErrorKind::Cancelled, "The session was stopped.")
            }
            _ => {}
        }
        Some(event)
    }

    pub async fn shutdown(&self) {
        self.debugger.shutdown().await;
    }

    /// The status bar's words while CodeQL holds up the next evaluation.
    pub fn describe_overdue(&self) -> Option<String> {
        let seconds = CANCEL_PATIENCE.as_secs();
        self.is_overdue
            .then(|| format!("CodeQL ignores the cancel; killed after {seconds} s"))
    }

    /// The status bar's words while nothing runs.
    pub fn describe_rest(&self) -> (Role, String) {
        let Some((failure, elapsed)) = self.last else {
            return (Role::Muted, String::new());
        };
        let (role, state) = match failure {
            None if self.is_stepping() => (Role::Success, "paused"),
            None if self.is_active() => (Role::Success, "ready"),
            None => (Role::Success, "finished"),
            Some(RunErrorKind::Cancelled) => (Role::Warning, "cancelled"),
            Some(_) => (Role::Error, "failed"),
        };
        (role, format!("{state} · {}", took(elapsed)))
    }

    /// Whether the session is stopped on a conjunct.
    pub fn is_stepping(&self) -> bool {
        self.stop()
            .is_some_and(|stop| stop.stack.iter().any(|frame| !frame.steps.is_empty()))
    }

    fn begin(&mut self, title: impl Into<String>) {
        self.running = Some(Running {
            title: title.into(),
            progress: Progress::default(),
            since: Instant::now(),
        });
    }
}

impl App {
    /// Saves, then inspects in the active session or in a new one.
    pub fn inspect(&mut self, inspection: Inspection) {
        self.debug(Start::Inspect(inspection));
    }

    /// Saves, then does `start` in the active session or in a new one.
    pub fn debug(&mut self, start: Start) {
        self.save_all(|app| app.debug_saved(start));
    }

    fn debug_saved(&mut self, start: Start) {
        if let Start::Inspect(inspection) = &start
            && let Some(run) = self.run_asked_about(inspection)
        {
            return self.inspect_run(run, inspection.clone());
        }
        if let Some(query) = self
            .other_root(&start)
            .filter(|_| self.debugging.setup().is_some())
        {
            self.stop_session();
            self.info(format!(
                "{} is a query of its own, so a new session has it as the root",
                self.workspace.relative(&query).display()
            ));
        }
        if !self.debugging.is_active() {
            return self.launch(start, false);
        }
        self.send_in_turn(match start {
            Start::Query => Request::Continue,
            Start::Selection(selection) => Request::QuickEval(selection),
            Start::Inspect(inspection) => Request::Inspect(inspection),
        });
    }

    /// Sends a request, after the launch if one is being prepared.
    pub fn send_in_turn(&mut self, request: Request) {
        match &mut self.debugging.phase {
            Phase::Preparing(waiting) => waiting.push(request),
            _ => _ = self.debugging.send(request),
        }
    }
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    match event {
        AppEvent::Started if app.is_workbench() => {
            app.choose_first_configuration();
            follow_overdue(app);
        }
        AppEvent::Session(event) => on_session_event(app, event),
        AppEvent::SetupChanged if !app.debugging.is_active() => app.debugging.last = None,
        AppEvent::CursorMoved => app.retarget_if_file_changed(),
        AppEvent::Saved(file) if !is_ql(file) => app.reread_configuration(|_| {}),
        _ => {}
    }
}

fn follow_overdue(app: &App) {
    let (mut overdue, handle) = (app.engines.codeql().overdue(), app.handle());
    tokio::spawn(async move {
        while overdue.changed().await.is_ok() {
            let is_overdue = *overdue.borrow_and_update();
            handle.post(move |app| app.debugging.is_overdue = is_overdue);
        }
    });
}

fn on_session_event(app: &mut App, event: &Event) {
    let debugging = &mut app.debugging;
    match event {
        Event::Replied { request, reply } => {
            debugging.unanswered.retain(|id| id != request);
            if let Err(refusal) = reply {
                if debugging.launch == Some(*request) {
                    debugging.phase = Phase::Idle;
                }
                app.warn(refusal);
            }
        }
        Event::SessionStarted { setup, .. } if matches!(debugging.phase, Phase::Launching) => {
            debugging.phase = Phase::Active(setup.clone());
        }
        Event::EvaluationStarted(evaluation) => {
            if evaluation.in_session {
                debugging.subject = Some(evaluation.id.clone());
            }
            debugging.begin(match &evaluation.selection {
                Some(selection) if selection.count_only => "Counting",
                Some(_) => "Evaluating the selection",
                None => "Running the query",
            });
        }
        Event::QueueAdvanced(state) => match &mut debugging.running {
            Some(running) => {
                (running.title, running.progress) = (state.position(), Progress::default())
            }
            None => debugging.begin(state.position()),
        },
        Event::QueueFinished(ended) => {
            let is_cancelled = matches!(&**ended, Ok(state) if state.is_cancelled);
            let error = is_cancelled.then_some(RunErrorKind::Cancelled);
            debugging.last = debugging
                .running
                .take()
                .map(|running| (error, running.since.elapsed()));
        }
        Event::InspectionStarted { title, .. } => debugging.begin(title),
        Event::Progress {
            message, percent, ..
        } => {
            if let Some(running) = &mut debugging.running {
                running.progress = Progress {
                    message: message.clone(),
                    percent: Some(*percent),
                };
            }
        }
        Event::EvaluationFinished {
            outcome, elapsed, ..
        } => {
            debugging.running = None;
            debugging.last = Some((
                outcome.result.as_ref().err().map(|failure| failure.kind),
                *elapsed,
            ));
            // The rows can be on the screen before the session has ended, and the user runs again.
            if debugging.no_debug && matches!(debugging.phase, Phase::Active(_)) {
                debugging.phase = Phase::Stopping(None);
            }
            on_finished(app, outcome);
        }
        Event::InspectionFinished { elapsed, .. } => {
            debugging.running = None;
            debugging.last = Some((None, *elapsed));
        }
        Event::Stopped(stop) => {
            if let (Some(failure), Some((last, _))) = (failure_of(stop), &mut debugging.last) {
                *last = Some(failure);
            }
            debugging.stop = Some(stop.clone());
        }
        Event::Notice(notice) => app.warn(notice),
        Event::Ended { .. } => {
            debugging.stop = None;
            debugging.subject = None;
            if let Phase::Stopping(Some(next)) =
                std::mem::replace(&mut debugging.phase, Phase::Idle)
            {
                app.launch_from(*next);
            }
        }
        _ => {}
    }
}

/// How the inspection failed that led to `stop`.
fn failure_of(stop: &Stop) -> Option<RunErrorKind> {
    match stop.detail {
        Some(Detail::Cancelled) => Some(RunErrorKind::Cancelled),
        Some(Detail::Failed(_)) => Some(RunErrorKind::Other),
        _ => None,
    }
}

fn on_finished(app: &mut App, outcome: &Outcome) {
    let errors = outcome
        .diagnostics
        .iter()
        .filter(|problem| problem.severity == Severity::Error);
    match (&outcome.result, errors.count()) {
        (Err(failure), _) if failure.kind == RunErrorKind::Cancelled => return,
        // The console has the whole message, and errors are listed under the source.
        (Err(failure), 0) => app.show_error(&failure.message),
        (Err(_), errors) if app.ui.pane_area(Pane::Source).is_none() => {
            app.show_error(counted(errors as u64, "error"))
        }
        _ => {}
    }
    app.set_evaluation_problems(outcome.diagnostics.clone());
}
