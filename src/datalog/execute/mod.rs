//! Runs a pipeline.

mod aggregate;
mod fold;
mod machine;
mod memo;
mod parallel;
mod semi_join;

use std::collections::VecDeque;
use std::ops::Range;

use machine::Machine;
use memo::Memo;
pub use parallel::Threads;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::budget::{Budget, EvalResult, Reservation};
use super::builtins::Patterns;
use super::plan::{Feedback, Lookup, Pipeline};
use super::storage::{Growing, Reach, SortedRows, Sorter, Tuples};
use super::value::{Interner, Value};

/// What a pipeline reads, besides the complete relations that it holds itself.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub budget: &'a Budget,
    pub interner: &'a Interner,
    pub patterns: &'a Patterns,
    pub threads: &'a Threads,
    /// The members of the recursion that is being evaluated.
    pub growing: &'a [Growing],
    /// The numbers of the rows that a scan of a delta reads.
    pub delta: &'a Range<usize>,
}

/// Is told now and then how a run is going, and may end it with an error.
pub type Watcher<'a> = &'a mut dyn FnMut(&Counters) -> EvalResult;

/// A pipeline with its working state, which a recursion runs many times.
pub struct Runner {
    pipeline: Pipeline,
    state: State,
    /// The states of the other threads that have helped.
    helpers: Mutex<Vec<State>>,
}

/// The work that one thread has done in the current run.
#[derive(Clone, Default)]
pub struct Counters {
    /// The rows that have left each operation.
    pub outputs: Vec<u64>,
    /// The rows that have entered each operation that looks something up.
    inputs: Vec<u64>,
    /// The candidate rows that it has looked at.
    pub work: u64,
}

struct State {
    registers: Vec<Value>,
    sets: Vec<Tuples>,
    memos: Vec<Memo>,
    /// By operation.
    reaches: FxHashMap<usize, Box<Reach>>,
    /// By operation: how many batches of its rows to run with no semi-join.
    pauses: Vec<u8>,
    counters: Counters,
    /// The registers that one operation has gathered.
    key: Vec<Value>,
    /// Spare lists for the rows of built-ins, and the memory of all those lists.
    lists: Vec<Vec<Value>>,
    list_memory: Reservation,
    output: Sorter,
}

impl Runner {
    pub fn new(pipeline: Pipeline, budget: &Budget) -> Runner {
        Runner {
            state: State::new(&pipeline, budget),
            helpers: Mutex::default(),
            pipeline,
        }
    }

    pub fn pipeline(&self) -> &Pipeline {
        &self.pipeline
    }

    /// Of the last run.
    pub fn counters(&self) -> &Counters {
        &self.state.counters
    }

    /// The pipeline's rows. After an error, the runner must not be used again.
    pub fn run(&mut self, environment: Environment, watcher: Watcher) -> EvalResult<Output> {
        self.state.counters.clear();
        let outcome = Machine::new(
            &self.pipeline,
            environment,
            &mut self.state,
            &self.helpers,
            Some(watcher),
        )
        .run(0);
        let helpers = self.helpers.get_mut();
        for helper in helpers.iter_mut() {
            self.state.counters.add(&helper.counters);
            helper.counters.clear();
        }
        outcome?;
        let states = std::iter::once(&mut self.state).chain(helpers);
        let sorters = states.map(|state| state.finish(&self.pipeline, environment.budget));
        Ok(Output(sorters.collect()))
    }
}

/// The rows of a run, by the thread that emitted them.
pub struct Output(pub Vec<Sorter>);

impl Output {
    /// With repeats.
    pub fn count(&self) -> usize {
        self.0.iter().map(Sorter::count).sum()
    }

    pub fn into_sorted(self) -> EvalResult<SortedRows> {
        let parts = self.0.into_iter().map(Sorter::finish);
        let mut parts = parts.collect::<EvalResult<VecDeque<_>>>()?;
        // Pairs of about the same size are merged first.
        loop {
            let first = parts.pop_front().expect("some thread ran the pipeline");
            match parts.pop_front() {
                Some(second) => parts.push_back(first.union(second)?),
                None => return Ok(first),
            }
        }
    }
}

impl State {
    fn new(pipeline: &Pipeline, budget: &Budget) -> State {
        let zeros = vec![0; pipeline.ops.len()];
        State {
            registers: pipeline.registers.clone(),
            sets: pipeline
                .sets
                .iter()
                .map(|&width| Tuples::new(width, budget))
                .collect(),
            memos: pipeline
                .memos
                .iter()
                .map(|&(key, answer, _)| Memo::new(key, answer, budget))
                .collect(),
            reaches: FxHashMap::default(),
            pauses: vec![0; pipeline.ops.len()],
            counters: Counters {
                outputs: zeros.clone(),
                inputs: zeros,
                work: 0,
            },
            key: Vec::new(),
            lists: Vec::new(),
            list_memory: budget.reservation(),
            output: Sorter::new(pipeline.width, budget),
        }
    }

    /// Takes the rows of a run, and forgets what is true only of that run.
    fn finish(&mut self, pipeline: &Pipeline, budget: &Budget) -> Sorter {
        self.sets.iter_mut().for_each(Tuples::release);
        for (memo, &(_, _, stays_true)) in self.memos.iter_mut().zip(&pipeline.memos) {
            if !stays_true {
                memo.clear();
            }
        }
        std::mem::replace(&mut self.output, Sorter::new(pipeline.width, budget))
    }
}

impl Counters {
    /// The rows that have reached the end, repeats included.
    pub fn emitted(&self) -> u64 {
        self.outputs.last().copied().unwrap_or(0)
    }

    /// Records how many rows each of a pipeline's lookups has given for one input.
    pub fn report(&self, lookups: &[(usize, Lookup)], feedback: &mut Feedback) {
        for &(op, lookup) in lookups.iter().filter(|(op, _)| self.inputs[*op] > 0) {
            feedback.record(lookup, self.outputs[op] as f64 / self.inputs[op] as f64);
        }
    }

    fn add(&mut self, other: &Counters) {
        let sums = self.outputs.iter_mut().chain(&mut self.inputs);
        sums.zip(other.outputs.iter().chain(&other.inputs))
            .for_each(|(sum, count)| *sum += count);
        self.work += other.work;
    }

    fn clear(&mut self) {
        self.outputs.fill(0);
        self.inputs.fill(0);
        self.work = 0;
    }
}
