//! The threads that take work from the schedule.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread::Scope;

use parking_lot::{Mutex, MutexGuard};

use super::Evaluator;
use super::batch::Batch;
use crate::datalog::budget::{EvalError, EvalResult};
use crate::datalog::execute::Threads;
use crate::datalog::ir::PredicateId;

/// What the workers of one [`Evaluator::prepare`] share. They change it only while they hold the
/// schedule.
#[derive(Default)]
struct Workers {
    /// How many have been started, besides the calling thread.
    started: usize,
    waiting: usize,
    running: usize,
    /// Set when memory has run out. Each batch then runs alone, so that the right one is blamed.
    is_serial: bool,
    error: Option<EvalError>,
}

impl Evaluator<'_> {
    /// Evaluates all that calls of these roots need. Asking for several at once keeps more threads busy.
    pub fn prepare(&self, roots: &[PredicateId]) -> EvalResult {
        roots
            .iter()
            .rev()
            .for_each(|&id| self.schedule.lock().request(id));
        let workers = Mutex::new(Workers::default());
        std::thread::scope(|scope| self.work(&workers, scope));
        let error = workers.into_inner().error;
        if error.is_some() {
            self.store.budget.set_interrupted(false);
        }
        error.map_or(Ok(()), Err)
    }

    fn work<'s>(&'s self, shared: &'s Mutex<Workers>, scope: &'s Scope<'s, '_>) {
        let budget = &self.store.budget;
        let mut schedule = self.schedule.lock();
        loop {
            let mut workers = shared.lock();
            let may_start = workers.error.is_none() && !(workers.is_serial && workers.running > 0);
            let Some(ready) = may_start.then(|| schedule.next()).flatten() else {
                if workers.running == 0 {
                    self.has_changed.notify_all();
                    return;
                }
                workers.waiting += 1;
                drop(workers);
                self.has_changed.wait(&mut schedule);
                shared.lock().waiting -= 1;
                continue;
            };
            workers.running += 1;
            if schedule.may_have_more()
                && !self.has_changed.notify_one()
                && workers.waiting == 0
                && workers.started + 1 < self.threads.limit()
            {
                workers.started += 1;
                if let Err(cause) =
                    Threads::builder().spawn_scoped(scope, || self.work(shared, scope))
                {
                    tracing::warn!(%cause, "cannot start a thread for the evaluator");
                }
            }
            let was_serial = workers.is_serial;
            drop(workers);
            let outcome = MutexGuard::unlocked(&mut schedule, || {
                let _busy = self.threads.enter();
                catch_unwind(AssertUnwindSafe(|| {
                    Batch::new(self, ready.inputs).evaluate(&ready.members, ready.is_recursive)
                }))
            });
            let mut workers = shared.lock();
            workers.running -= 1;
            let outcome = outcome.unwrap_or_else(|panic| {
                workers.error = Some(EvalError::Cancelled);
                self.has_changed.notify_all();
                resume_unwind(panic)
            });
            match outcome {
                Ok(resolutions) => {
                    for (id, resolution) in resolutions {
                        schedule.resolve(id, resolution);
                    }
                    self.store.cache.lock().trim(budget);
                }
                Err(EvalError::OutOfMemory)
                    if !was_serial
                        && (self.frees_memory() || workers.running > 0 || workers.is_serial) =>
                {
                    workers.is_serial = true;
                    *self.culprit.lock() = None;
                    schedule.retry(ready.members[0]);
                }
                Err(error) => {
                    workers.error.get_or_insert(error);
                    budget.set_interrupted(true);
                }
            }
        }
    }

    /// Frees what the cache can spare, and says whether that is enough to be worth another try.
    fn frees_memory(&self) -> bool {
        let budget = &self.store.budget;
        let before = budget.used();
        self.store.cache.lock().clear_unused(budget);
        before.saturating_sub(budget.used()) > budget.limit() / 16
    }
}
