//! The session's states, and what each request leads to in each of them. No I/O happens here.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::{
    Breakpoint, Event, Inspection, Launch, Place, Refusal, Reply, Request, RequestId, Selection,
    Setup, Start, Stop,
};
use crate::debug::step::Breakpoints;
use crate::workspace::Database;

/// Keys pressed faster than steps evaluate wait their turn, up to this many.
const TYPE_AHEAD: usize = 32;

#[derive(Default)]
pub(super) struct Machine {
    session: Option<Session>,
    busy: Option<Busy>,
    breakpoints: Breakpoints,
}

struct Session {
    setup: Setup,
    no_debug: bool,
    exit_code: u32,
    /// The current step of the innermost frame, where names are completed.
    focus: Option<Place>,
}

/// The worker has a task.
struct Busy {
    is_inspection: bool,
    waiting: VecDeque<Inspection>,
    then: AfterTask,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum AfterTask {
    Stop,
    /// Goes straight on to what is waiting: the user has left this step behind.
    Skip,
    End,
    EndSilently,
}

#[derive(Debug)]
pub(super) enum Effect {
    Emit(Event),
    /// Lets the worker forget the last session.
    BeginSession,
    Start(Box<Task>),
    CancelTask,
    CancelBackground,
    Watch(Vec<String>),
    /// This needs the file to be read, so the driver answers it.
    VerifyBreakpoints {
        request: RequestId,
        file: PathBuf,
        breakpoints: Vec<Breakpoint>,
    },
    Complete {
        request: RequestId,
        setup: Box<Setup>,
        focus: Option<Place>,
        prefix: String,
    },
}

#[derive(Debug)]
pub(super) struct Task {
    pub setup: Setup,
    pub action: Action,
}

#[derive(Debug)]
pub(super) enum Action {
    /// A plain run, which is no part of the session.
    Run(Option<Selection>),
    /// A queue of plain runs, on these databases.
    RunQueue(Vec<Database>),
    Evaluate(Option<Selection>),
    Continue(Breakpoints),
    Inspect(Inspection),
}

/// A message from the worker.
#[derive(Debug)]
pub(super) enum Report {
    Event(Event),
    /// From work done while the user reads a stop.
    Background(Event),
    /// The end of a task. An evaluation's last event comes with it, so that whoever answers that
    /// event with another request finds the worker free. A plain run has no stop.
    Done {
        finished: Option<Event>,
        stop: Option<Box<Stop>>,
    },
}

impl Machine {
    pub fn is_busy(&self) -> bool {
        self.busy.is_some()
    }

    pub fn on_request(&mut self, id: RequestId, request: Request) -> Vec<Effect> {
        let replied = |reply| Effect::Emit(Event::Replied { request: id, reply });
        let effects = match request {
            Request::SetBreakpoints { file, breakpoints } => {
                self.breakpoints.insert(file.clone(), breakpoints.clone());
                self.breakpoints
                    .retain(|_, breakpoints| !breakpoints.is_empty());
                return vec![Effect::VerifyBreakpoints {
                    request: id,
                    file,
                    breakpoints,
                }];
            }
            Request::Complete(prefix) => {
                let Some(session) = &self.session else {
                    return vec![replied(Ok(Reply::Completions(Vec::new())))];
                };
                let (setup, focus) = (Box::new(session.setup.clone()), session.focus.clone());
                return vec![Effect::Complete {
                    request: id,
                    setup,
                    focus,
                    prefix,
                }];
            }
            Request::Terminate | Request::Disconnect if self.busy.is_none() => {
                return self
                    .end()
                    .into_iter()
                    .chain([replied(Ok(Reply::Accepted))])
                    .collect();
            }
            Request::Terminate => Ok(self.cancel(AfterTask::End)),
            Request::Disconnect => Ok(self.cancel(AfterTask::EndSilently)),
            Request::Cancel => Ok(self.cancel(AfterTask::Stop)),
            Request::Launch(launch) => self.launch(*launch),
            Request::Run { setup, selection } => self.run(*setup, selection),
            Request::RunQueue(_) if self.session.is_some() => Err(Refusal::SessionActive),
            Request::RunQueue(queue) => self
                .ensure_free()
                .map(|()| vec![self.start(queue.setup, Action::RunQueue(queue.databases))]),
            Request::Continue => self.resume(Action::Continue(self.breakpoints.clone())),
            Request::RunToEnd => self.resume(Action::Evaluate(None)),
            Request::QuickEval(selection) => self.resume(Action::Evaluate(Some(selection))),
            Request::Inspect(inspection) => self.inspect(inspection),
            // With no session there is no stop to evaluate them at.
            Request::SetWatches(watches) if self.session.is_none() => {
                Ok(vec![Effect::Watch(watches), Effect::CancelBackground])
            }
            Request::SetWatches(watches) => Ok(vec![Effect::Watch(watches)]),
            Request::SetDatabase(database) => {
                if let Some(session) = &mut self.session {
                    session.setup.program.database = database;
                }
                Ok(vec![Effect::CancelBackground])
            }
        };
        match effects {
            Ok(effects) => [replied(Ok(Reply::Accepted))]
                .into_iter()
                .chain(effects)
                .collect(),
            Err(refusal) => vec![replied(Err(refusal))],
        }
    }

    pub fn on_report(&mut self, report: Report) -> Vec<Effect> {
        let is_silent = self
            .busy
            .as_ref()
            .is_some_and(|busy| busy.then == AfterTask::EndSilently);
        match report {
            Report::Event(Event::Log(_) | Event::Progress { .. } | Event::Counted(_))
                if is_silent =>
            {
                Vec::new()
            }
            // It describes a stop that the user has left.
            Report::Background(_) if self.busy.is_some() || self.session.is_none() => Vec::new(),
            Report::Event(event) | Report::Background(event) => vec![Effect::Emit(event)],
            Report::Done { finished, stop } => {
                if let (Some(Event::EvaluationFinished { outcome, .. }), Some(session), Some(_)) =
                    (&finished, &mut self.session, &stop)
                {
                    session.exit_code = outcome
                        .result
                        .as_ref()
                        .map_or_else(|error| error.kind.result_type(), |_| 0);
                }
                finished
                    .map(Effect::Emit)
                    .into_iter()
                    .chain(self.finish(stop))
                    .collect()
            }
        }
    }

    fn launch(
        &mut self,
        Launch {
            setup,
            start,
            no_debug,
        }: Launch,
    ) -> Result<Vec<Effect>, Refusal> {
        self.ensure_free()?;
        if self.session.is_some() {
            return Err(Refusal::SessionActive);
        }
        let action = match start {
            Start::Query if no_debug => Action::Evaluate(None),
            Start::Query => Action::Continue(self.breakpoints.clone()),
            Start::Selection(selection) => Action::Evaluate(Some(selection)),
            Start::Inspect(inspection) => Action::Inspect(inspection),
        };
        let started = Event::SessionStarted {
            setup: Box::new(setup.clone()),
        };
        self.session = Some(Session {
            setup: setup.clone(),
            no_debug,
            exit_code: 0,
            focus: None,
        });
        Ok(vec![
            Effect::Emit(started),
            Effect::BeginSession,
            self.start(setup, action),
        ])
    }

    fn run(&mut self, setup: Setup, selection: Option<Selection>) -> Result<Vec<Effect>, Refusal> {
        if self.session.is_some() && selection.is_none() {
            return Err(Refusal::SessionActive);
        }
        self.ensure_free()?;
        Ok(vec![self.start(setup, Action::Run(selection))])
    }

    fn resume(&mut self, action: Action) -> Result<Vec<Effect>, Refusal> {
        let setup = self
            .session
            .as_ref()
            .ok_or(Refusal::NoSession)?
            .setup
            .clone();
        self.ensure_free()?;
        Ok(vec![self.start(setup, action)])
    }

    fn inspect(&mut self, inspection: Inspection) -> Result<Vec<Effect>, Refusal> {
        let Some(busy) = self
            .busy
            .as_mut()
            .filter(|busy| busy.is_inspection && busy.then < AfterTask::End)
        else {
            return self.resume(Action::Inspect(inspection));
        };
        let effects = match inspection {
            Inspection::Skip => {
                busy.waiting.clear();
                busy.then = AfterTask::Skip;
                vec![Effect::CancelTask]
            }
            _ if busy.waiting.len() >= TYPE_AHEAD => return Err(Refusal::Running),
            _ => Vec::new(),
        };
        busy.waiting.push_back(inspection);
        Ok(effects)
    }

    fn ensure_free(&self) -> Result<(), Refusal> {
        if self.busy.is_some() {
            Err(Refusal::Running)
        } else {
            Ok(())
        }
    }

    fn start(&mut self, setup: Setup, action: Action) -> Effect {
        let is_inspection = matches!(action, Action::Inspect(_));
        self.busy = Some(Busy {
            is_inspection,
            waiting: VecDeque::new(),
            then: AfterTask::Stop,
        });
        Effect::Start(Box::new(Task { setup, action }))
    }

    fn cancel(&mut self, then: AfterTask) -> Vec<Effect> {
        if let Some(busy) = &mut self.busy {
            busy.waiting.clear();
            // A cancel does not undo an earlier request to end the session.
            busy.then = if busy.then < AfterTask::End {
                then
            } else {
                busy.then.max(then)
            };
        }
        vec![Effect::CancelTask, Effect::CancelBackground]
    }

    fn finish(&mut self, stop: Option<Box<Stop>>) -> Vec<Effect> {
        let (
            Some(Busy {
                mut waiting, then, ..
            }),
            Some(session),
        ) = (self.busy.take(), &mut self.session)
        else {
            return Vec::new();
        };
        if then >= AfterTask::End || session.no_debug {
            return self.end();
        }
        if let Some(frame) = stop.as_ref().and_then(|stop| stop.stack.first()) {
            let place = Place {
                file: frame.place.file.clone(),
                position: frame.place.range.start,
            };
            session.focus = (!frame.steps.is_empty()).then_some(place);
        }
        let mut effects = Vec::from_iter(
            stop.filter(|_| then == AfterTask::Stop)
                .map(Event::Stopped)
                .map(Effect::Emit),
        );
        if let Some(next) = waiting.pop_front() {
            let setup = session.setup.clone();
            effects.push(self.start(setup, Action::Inspect(next)));
            if let Some(busy) = &mut self.busy {
                busy.waiting = waiting;
            }
        }
        effects
    }

    fn end(&mut self) -> Vec<Effect> {
        let Some(Session { exit_code, .. }) = self.session.take() else {
            return Vec::new();
        };
        vec![
            Effect::CancelBackground,
            Effect::Emit(Event::Ended { exit_code }),
        ]
    }
}
