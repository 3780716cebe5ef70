//! The handle that a front end holds, and the task that carries out the machine's decisions.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::machine::{Effect, Machine, Report};
use super::worker::{Prefetch, WorkerHandle};
use super::{Event, Reply, Request, RequestId};
use crate::base::CancellationToken;
use crate::debug;
use crate::engine::Engines;
use crate::history::History;

/// Sends requests without waiting. Dropping it ends the session.
pub struct Debugger {
    requests: UnboundedSender<(RequestId, Request)>,
    last_id: AtomicU64,
    closing: CancellationToken,
}

impl Debugger {
    /// For a person: while they read a stop, its rows, the watches and the next step are evaluated.
    /// Call it inside a multi-threaded runtime.
    pub fn start(engines: Arc<Engines>, history: History) -> (Debugger, UnboundedReceiver<Event>) {
        Debugger::with_prefetch(engines, history, Prefetch::LookAhead)
    }

    /// For a script: nothing is evaluated but what is asked for.
    pub fn start_batch(
        engines: Arc<Engines>,
        history: History,
    ) -> (Debugger, UnboundedReceiver<Event>) {
        Debugger::with_prefetch(engines, history, Prefetch::OnRequest)
    }

    fn with_prefetch(
        engines: Arc<Engines>,
        history: History,
        prefetch: Prefetch,
    ) -> (Debugger, UnboundedReceiver<Event>) {
        let (requests, inbox) = unbounded_channel();
        let (events, outbox) = unbounded_channel();
        let closing = CancellationToken::new();
        let (worker, reports) =
            WorkerHandle::spawn(engines.clone(), history, prefetch, closing.clone());
        let driver = Driver {
            machine: Machine::default(),
            worker,
            engines,
            events,
        };
        tokio::spawn(driver.run(inbox, reports, closing.clone()));
        (
            Debugger {
                requests,
                last_id: AtomicU64::new(0),
                closing,
            },
            outbox,
        )
    }

    pub fn send(&self, request: Request) -> RequestId {
        let id = RequestId(self.last_id.fetch_add(1, Ordering::Relaxed) + 1);
        // After a shutdown there is nobody to answer.
        _ = self.requests.send((id, request));
        id
    }

    /// Cancels what is running and waits until it has stopped and its scratch files are gone. The
    /// caller shuts the engines down. Doing both at once also ends a run that ignores its cancel.
    pub async fn shutdown(&self) {
        self.closing.cancel();
        self.requests.closed().await;
    }
}

struct Driver {
    machine: Machine,
    worker: WorkerHandle,
    engines: Arc<Engines>,
    events: UnboundedSender<Event>,
}

impl Driver {
    async fn run(
        mut self,
        mut requests: UnboundedReceiver<(RequestId, Request)>,
        mut reports: UnboundedReceiver<Report>,
        closing: CancellationToken,
    ) {
        loop {
            let effects = tokio::select! {
                // Requests go first, so that a flood of log lines cannot hold up a cancel.
                biased;
                request = requests.recv() => match request {
                    Some((id, request)) => self.machine.on_request(id, request),
                    None => break,
                },
                () = closing.cancelled() => break,
                report = reports.recv() => match report {
                    Some(report) => self.machine.on_report(report),
                    // The worker has panicked. Ending the events tells the front end not to wait.
                    None => break,
                },
            };
            self.perform(effects);
        }
        let effects = self.machine.on_request(RequestId(0), Request::Disconnect);
        let is_reply = |effect: &Effect| matches!(effect, Effect::Emit(Event::Replied { .. }));
        self.perform(
            effects
                .into_iter()
                .filter(|effect| !is_reply(effect))
                .collect(),
        );
        while self.machine.is_busy()
            && let Some(report) = reports.recv().await
        {
            let effects = self.machine.on_report(report);
            self.perform(effects);
        }
        self.worker.stop().await;
    }

    fn perform(&mut self, effects: Vec<Effect>) {
        for effect in effects {
            match effect {
                Effect::Emit(event) => _ = self.events.send(event),
                Effect::BeginSession => self.worker.begin_session(),
                Effect::Start(task) => self.worker.start(task),
                Effect::CancelTask => self.worker.cancel_task(),
                Effect::CancelBackground => self.worker.cancel_background(),
                Effect::Watch(watches) => self.worker.watch(watches),
                Effect::VerifyBreakpoints {
                    request,
                    file,
                    breakpoints,
                } => {
                    let reply =
                        Reply::Breakpoints(debug::step::verify_breakpoints(&file, &breakpoints));
                    _ = self.events.send(Event::Replied {
                        request,
                        reply: Ok(reply),
                    });
                }
                Effect::Complete {
                    request,
                    setup,
                    focus,
                    prefix,
                } => {
                    let (engines, events) = (self.engines.clone(), self.events.clone());
                    let complete = move || {
                        let names =
                            debug::completions(&engines, &setup.program, focus.as_ref(), &prefix);
                        _ = events.send(Event::Replied {
                            request,
                            reply: Ok(Reply::Completions(names)),
                        });
                    };
                    tokio::task::spawn_blocking(complete);
                }
            }
        }
    }
}
