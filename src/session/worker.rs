//! The thread that does the session's slow work, one task at a time.

use std::sync::Arc;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::oneshot;

use super::evaluation::{evaluate, stop_after};
use super::machine::{Action, Report, Task};
use super::queue::{self, Queue};
use super::services::Services;
use super::stepper::Stepper;
use super::{Event, Inspection, row_origin};
use crate::base::CancellationToken;
use crate::debug::InspectError;
use crate::engine::Engines;
use crate::history::History;

/// Resolving names in a large library recurses deeply.
const STACK_SIZE: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefetch {
    LookAhead,
    OnRequest,
}

pub(super) struct WorkerHandle {
    commands: UnboundedSender<WorkerCommand>,
    task: CancellationToken,
    background: Background,
    stopped: oneshot::Receiver<()>,
}

enum WorkerCommand {
    BeginSession,
    Start {
        task: Box<Task>,
        cancel: CancellationToken,
        background: Background,
    },
    Watch {
        watches: Vec<String>,
        background: Background,
    },
}

/// Cancels the work that follows a stop. Counting the next step has its own token, because a step
/// over takes that work on instead of cancelling it.
#[derive(Clone, Default)]
struct Background {
    this_stop: CancellationToken,
    next_step: CancellationToken,
}

impl WorkerHandle {
    pub fn spawn(
        engines: Arc<Engines>,
        history: History,
        prefetch: Prefetch,
        closing: CancellationToken,
    ) -> (WorkerHandle, UnboundedReceiver<Report>) {
        let (commands, inbox) = unbounded_channel();
        let (reports, outbox) = unbounded_channel();
        let (on_stop, stopped) = oneshot::channel();
        let runtime = tokio::runtime::Handle::current();
        let work = move || {
            let _signals_when_dropped = on_stop;
            let services = Services {
                engines,
                closing,
                history,
                reports,
            };
            let worker = Worker {
                stepper: Stepper::new(&services),
                services,
                prefetch,
                watches: Vec::new(),
            };
            runtime.block_on(worker.run(inbox));
        };
        let thread = std::thread::Builder::new()
            .name("session".into())
            .stack_size(STACK_SIZE);
        thread
            .spawn(work)
            .expect("a program that has just started can start a thread");
        let handle = WorkerHandle {
            commands,
            task: CancellationToken::new(),
            background: Background::default(),
            stopped,
        };
        (handle, outbox)
    }

    pub fn begin_session(&mut self) {
        self.command(WorkerCommand::BeginSession);
    }

    pub fn start(&mut self, task: Box<Task>) {
        self.background.this_stop.cancel();
        self.task = match task.action {
            // If that very step is being evaluated, it is now the task, and is cancelled as such.
            Action::Inspect(Inspection::StepOver) if !self.background.next_step.is_cancelled() => {
                self.background.next_step.clone()
            }
            _ => {
                self.background.next_step.cancel();
                CancellationToken::new()
            }
        };
        self.background = Background::default();
        self.command(WorkerCommand::Start {
            task,
            cancel: self.task.clone(),
            background: self.background.clone(),
        });
    }

    pub fn watch(&mut self, watches: Vec<String>) {
        self.cancel_background();
        self.background = Background::default();
        self.command(WorkerCommand::Watch {
            watches,
            background: self.background.clone(),
        });
    }

    pub fn cancel_task(&self) {
        self.task.cancel();
    }

    pub fn cancel_background(&self) {
        self.background.this_stop.cancel();
        self.background.next_step.cancel();
    }

    pub async fn stop(self) {
        self.cancel_task();
        self.cancel_background();
        drop(self.commands);
        _ = self.stopped.await;
    }

    fn command(&self, command: WorkerCommand) {
        _ = self.commands.send(command);
    }
}

struct Worker {
    services: Services,
    stepper: Stepper,
    prefetch: Prefetch,
    watches: Vec<String>,
}

impl Worker {
    async fn run(mut self, mut commands: UnboundedReceiver<WorkerCommand>) {
        while let Some(command) = commands.recv().await {
            let background = match command {
                WorkerCommand::BeginSession => {
                    self.stepper = Stepper::new(&self.services);
                    continue;
                }
                WorkerCommand::Watch {
                    watches,
                    background,
                } => {
                    self.watches = watches;
                    background
                }
                WorkerCommand::Start {
                    task,
                    cancel,
                    background,
                } => {
                    let ending = self.perform(*task, &cancel).await;
                    let is_plain_run = matches!(ending, Report::Done { stop: None, .. });
                    self.services.report(ending);
                    if is_plain_run {
                        continue;
                    }
                    background
                }
            };
            if self.prefetch == Prefetch::LookAhead {
                self.stepper
                    .fill_in_stop(&self.watches, &background.this_stop)
                    .await;
                if !background.this_stop.is_cancelled() {
                    self.stepper.look_ahead(&background.next_step).await;
                }
            }
        }
    }

    async fn perform(
        &mut self,
        Task { setup, action }: Task,
        cancel: &CancellationToken,
    ) -> Report {
        let stopped = |finished, stop| Report::Done {
            finished,
            stop: Some(Box::new(stop)),
        };
        if matches!(&action, Action::Inspect(_))
            || matches!(&action, Action::Continue(breakpoints) if !breakpoints.is_empty())
        {
            // The stepper has to open the same files as the run's engine.
            let engine = self.services.engines.engine(setup.engine_kind());
            cancel
                .run_until_cancelled(engine.locate_packs(&setup.program))
                .await;
        }
        if let Action::Inspect(inspection) = &action
            && let Some(message) = row_origin::mismatch(&setup, inspection)
        {
            return stopped(
                None,
                self.stepper
                    .stop_with(&setup, InspectError::input(message).into()),
            );
        }
        let selection = match action {
            Action::Run(selection) => {
                let finished =
                    evaluate(&self.services, &setup, selection.as_ref(), None, cancel).await;
                return Report::Done {
                    finished: Some(finished),
                    stop: None,
                };
            }
            Action::RunQueue(databases) => {
                let ended = queue::run(&self.services, Queue { setup, databases }, cancel).await;
                return Report::Done {
                    finished: Some(Event::QueueFinished(Box::new(ended))),
                    stop: None,
                };
            }
            Action::Inspect(inspection) => {
                return stopped(None, self.stepper.inspect(&setup, inspection, cancel).await);
            }
            Action::Continue(breakpoints) => match self
                .stepper
                .next_breakpoint(&setup, &breakpoints, cancel)
                .await
            {
                Some(stop) => return stopped(None, stop),
                None => None,
            },
            Action::Evaluate(selection) => selection,
        };
        let finished = evaluate(
            &self.services,
            &setup,
            selection.as_ref(),
            Some(self.stepper.session()),
            cancel,
        )
        .await;
        stopped(
            Some(finished),
            self.stepper.after_evaluation(
                &setup,
                stop_after(&setup, selection.as_ref()),
                selection.is_none(),
            ),
        )
    }
}
