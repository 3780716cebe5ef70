//! Evaluates the predicates that a result needs, on several threads.
//!
//! `schedule` finds which predicates can be evaluated next. `batch` evaluates one of them, or with
//! `recursion` a group that call each other. `cache` keeps their rows for the next evaluation.

mod batch;
mod cache;
mod delta;
mod demand;
mod extensional;
mod graphs;
mod pipeline;
mod points_to;
mod record;
mod recursion;
mod schedule;
mod source;
mod workers;

use std::sync::Arc;
use std::time::Instant;

use batch::Batch;
use cache::Cache;
use demand::SharedDeferred;
use extensional::Tables;
use parking_lot::{Condvar, Mutex};
pub use record::{Monitor, Record, Strategy};
use rustc_hash::FxHashMap;
use schedule::Schedule;
pub use source::{LoadContext, TableSource, TypeColumn};

use super::budget::{Budget, EvalError, EvalResult};
use super::builtins::Patterns;
use super::execute::Threads;
use super::ir::{PredicateId, Rules};
use super::logic::{Arg, Goal, Kind, Source, fingerprint_of};
use super::optimize::{Optimizations, Optimized, optimize};
use super::storage::{Fingerprint, Relation, Tuples};
use super::value::Interner;

/// What lasts from one evaluation to the next, over one database.
pub struct Store {
    pub budget: Budget,
    pub interner: Interner,
    patterns: Patterns,
    tables: Mutex<Tables>,
    cache: Mutex<Cache>,
}

impl Store {
    pub fn new(budget: &Budget) -> Store {
        Store {
            budget: budget.clone(),
            interner: Interner::new(budget),
            patterns: Patterns::default(),
            tables: Mutex::default(),
            cache: Mutex::default(),
        }
    }

    /// The bytes of the values that queries have made. They are freed only with the store.
    pub fn computed_value_bytes(&self) -> usize {
        self.interner
            .bytes()
            .saturating_sub(self.tables.lock().value_bytes)
    }

    pub fn largest_relations(&self, count: usize) -> Vec<Arc<Relation>> {
        self.cache.lock().largest(count)
    }

    /// Frees the relations that there is no room to keep.
    pub fn end_evaluation(&mut self) {
        self.cache.get_mut().end_evaluation(&self.budget);
    }
}

/// The predicate in which an evaluation stopped.
#[derive(Clone, Copy)]
pub struct Culprit {
    pub predicate: PredicateId,
    /// If it is recursive, the rows that it had so far.
    pub recursive_rows: Option<usize>,
}

/// One evaluation of a program.
pub struct Evaluator<'a> {
    program: &'a Optimized,
    pub store: &'a Store,
    source: Mutex<Option<&'a mut dyn TableSource>>,
    monitor: &'a dyn Monitor,
    threads: Threads,
    schedule: Mutex<Schedule<'a>>,
    /// Signalled when there is more to do, or nothing.
    has_changed: Condvar,
    deferred: Mutex<FxHashMap<PredicateId, SharedDeferred>>,
    culprit: Mutex<Option<Culprit>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        program: &'a Optimized,
        store: &'a Store,
        source: Option<&'a mut dyn TableSource>,
        monitor: &'a dyn Monitor,
        threads: usize,
    ) -> Evaluator<'a> {
        monitor.expect(program.components.members.len());
        Evaluator {
            program,
            store,
            source: Mutex::new(source),
            monitor,
            threads: Threads::new(threads, program.optimizations.threshold(1.0) == 0.0),
            schedule: Mutex::new(Schedule::new(program, &store.cache, monitor)),
            has_changed: Condvar::new(),
            deferred: Mutex::default(),
            culprit: Mutex::new(None),
        }
    }

    /// After an error, where it happened.
    pub fn culprit(&self) -> Option<Culprit> {
        *self.culprit.lock()
    }

    /// All the rows of one of the program's roots.
    pub fn relation(&self, id: PredicateId) -> EvalResult<Arc<Relation>> {
        let batch = self.batch_for(id)?;
        let _busy = self.threads.enter();
        batch.whole(id)
    }

    /// The rows of a root whose first column is among the values in `column` of `context`.
    pub fn restricted(
        &self,
        id: PredicateId,
        context: &Arc<Relation>,
        column: usize,
    ) -> EvalResult<Arc<Relation>> {
        let rules = &self.program.rules;
        let mut args = vec![Arg::Any; context.rows().width()];
        args[column] = Arg::Var(0);
        let batch = match context.count() {
            0 => Batch::new(self, Default::default()),
            _ => self.batch_for(id)?,
        };
        let _busy = self.threads.enter();
        let restriction = Goal::simple(Kind::Call(Source::Stored(context.clone()), args));
        let fingerprint =
            fingerprint_of(("shown", self.fingerprint(id), context.fingerprint, column));
        let name = format!("{} in column {}", rules[id].name, column + 1);
        batch.materialize(
            id,
            Record::new(&name, rules[id].place, fingerprint, Strategy::Simple),
            Some(restriction),
        )
    }

    /// Evaluates what a call of `id` needs.
    fn batch_for(&self, id: PredicateId) -> EvalResult<Batch<'_, 'a>> {
        self.prepare(&[id])?;
        Ok(Batch::new(self, self.schedule.lock().inputs(vec![id])))
    }

    fn fingerprint(&self, id: PredicateId) -> Fingerprint {
        self.program.fingerprints[id.0 as usize]
    }

    fn keep(
        &self,
        fingerprint: Fingerprint,
        relation: &Arc<Relation>,
        started: Instant,
        is_stage: bool,
    ) {
        self.store
            .cache
            .lock()
            .keep(fingerprint, relation, started.elapsed(), is_stage);
    }

    fn blame(&self, error: &EvalError, culprit: Culprit) {
        if !matches!(error, EvalError::Cancelled) {
            self.culprit.lock().get_or_insert(culprit);
        }
    }
}

/// The rows of `predicates`, from an evaluation of their own: on this thread, with no log, and with
/// nothing kept. A [`TableSource`] may call it.
pub fn evaluate_once(
    rules: &Rules,
    predicates: &[PredicateId],
    source: &mut dyn TableSource,
    budget: &Budget,
) -> EvalResult<(Vec<Tuples>, Interner)> {
    let program = optimize(rules.clone(), predicates.to_vec(), Optimizations::default())?;
    let store = Store::new(budget);
    let evaluator = Evaluator::new(&program, &store, Some(source), &(), 1);
    let results = predicates.iter().map(|&id| {
        let relation = evaluator.relation(id)?;
        let mut rows = Tuples::new(rules[id].arity, budget);
        rows.append_all(relation.rows().values(), relation.count())?;
        Ok(rows)
    });
    let results = results.collect::<EvalResult<_>>()?;
    drop(evaluator);
    Ok((results, store.interner))
}
