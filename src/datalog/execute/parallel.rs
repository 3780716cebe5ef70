//! Shares one long loop of a pipeline with the threads that have nothing else to do.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{Builder, ScopedJoinHandle};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use super::State;
use super::machine::{Found, Machine};
use crate::datalog::plan::Matcher;
use crate::datalog::value::Value;

/// A clause can nest a thousand levels deep and join thousands of goals.
const STACK_SIZE: usize = 64 << 20;
/// Starting a thread pays off only for a loop that has at least this long to go.
const WORTH_SHARING: Duration = Duration::from_micros(600);
/// How many rows a thread takes at a time.
const CHUNK_ROWS: Range<usize> = 16..2_048;

/// Counts the threads that are at work, so that no more run than were asked for.
pub struct Threads {
    limit: usize,
    busy: AtomicUsize,
    /// Whether even the shortest loop is shared, which only tests want.
    pub(super) is_eager: bool,
}

/// Counts one thread as busy until it is dropped.
pub struct Busy<'a>(&'a Threads);

impl Threads {
    pub fn new(limit: usize, is_eager: bool) -> Threads {
        Threads {
            limit,
            busy: AtomicUsize::new(0),
            is_eager,
        }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn builder() -> Builder {
        Builder::new()
            .name("evaluator".into())
            .stack_size(STACK_SIZE)
    }

    pub fn enter(&self) -> Busy<'_> {
        self.busy.fetch_add(1, Relaxed);
        Busy(self)
    }

    /// Takes a lock that may be held for long. While this thread waits, another may run in its place.
    pub fn lock<'m, T>(&self, mutex: &'m Mutex<T>) -> MutexGuard<'m, T> {
        mutex.try_lock().unwrap_or_else(|| {
            self.busy.fetch_sub(1, Relaxed);
            let guard = mutex.lock();
            self.busy.fetch_add(1, Relaxed);
            guard
        })
    }

    fn has_idle(&self) -> bool {
        self.busy.load(Relaxed) < self.limit
    }

    fn is_crowded(&self) -> bool {
        self.busy.load(Relaxed) > self.limit
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.busy.fetch_sub(1, Relaxed);
    }
}

impl Machine<'_, '_> {
    /// Like [`Machine::each_of_many`], for a loop that is in no test, aggregate or other shared loop.
    #[inline(never)]
    pub(super) fn share_rows(
        &mut self,
        at: usize,
        rows: &[Value],
        width: usize,
        matcher: &Matcher,
    ) -> Found {
        let (pipeline, environment, helpers) = (self.pipeline, self.environment, self.helpers);
        let threads = environment.threads;
        let chunk_size = (rows.len() / width / 64).clamp(
            if threads.is_eager {
                1
            } else {
                CHUNK_ROWS.start
            },
            CHUNK_ROWS.end,
        ) * width;
        let cursor = AtomicUsize::new(0);
        let next_chunk = || {
            rows.get(cursor.fetch_add(chunk_size, Relaxed)..)?
                .chunks(chunk_size)
                .next()
        };
        let give_up = |_: &_| cursor.store(rows.len(), Relaxed);
        // A recursion hashes its rows, and has no use for their order.
        let sort = |state: &mut State| match environment.growing {
            [] => state.output.flush(),
            _ => Ok(()),
        };
        let help = &|registers: Vec<Value>, _: Busy| {
            let spare = helpers.lock().pop();
            let mut state = spare.unwrap_or_else(|| State::new(pipeline, environment.budget));
            state.registers = registers;
            let mut machine = Machine::new(pipeline, environment, &mut state, helpers, None);
            let mut chunks = std::iter::from_fn(|| {
                if threads.is_crowded() {
                    None
                } else {
                    next_chunk()
                }
            });
            let outcome = chunks
                .try_for_each(|chunk| machine.each_of_many(at, chunk, width, matcher).map(|_| ()));
            let outcome = outcome.and_then(|()| sort(&mut state));
            helpers.lock().push(state);
            outcome.inspect_err(give_up)
        };
        let started = Instant::now();
        self.may_share = false;
        let outcome = std::thread::scope(|scope| {
            let mut handles = Vec::new();
            while let Some(chunk) = next_chunk() {
                self.each_of_many(at, chunk, width, matcher)
                    .inspect_err(give_up)?;
                let done = cursor.load(Relaxed).min(rows.len());
                let time_left = || {
                    started
                        .elapsed()
                        .mul_f64((rows.len() - done) as f64 / done as f64)
                };
                if threads.has_idle() && (threads.is_eager || time_left() > WORTH_SHARING) {
                    let (registers, busy) = (self.state.registers.clone(), threads.enter());
                    // If no thread can be started, this one does all the work.
                    handles.extend(
                        Threads::builder().spawn_scoped(scope, move || help(registers, busy)),
                    );
                }
            }
            if !handles.is_empty() {
                // The helpers are sorting their rows now.
                sort(self.state)?;
            }
            handles.into_iter().try_for_each(join)
        });
        self.may_share = true;
        outcome.map(|()| false)
    }
}

fn join<T>(handle: ScopedJoinHandle<T>) -> T {
    handle
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
