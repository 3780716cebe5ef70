//! Plans a clause and runs it, and plans it again if it turns out far more costly than estimated.

use std::ops::Range;
use std::time::Instant;

use super::Record;
use super::batch::Batch;
use super::demand::Deferral;
use crate::base::{RunError, RunErrorKind};
use crate::datalog::budget::{EvalError, EvalResult};
use crate::datalog::execute::{Counters, Environment, Output, Runner};
use crate::datalog::ir::{Body, PredicateId};
use crate::datalog::logic::Clause;
use crate::datalog::optimize::Optimization;
use crate::datalog::plan::{
    Estimate, Feedback, Op, Order, OrderError, Statistics, assemble, describe, order,
};
use crate::datalog::storage::Growing;

/// The candidate rows that a pipeline may always look at before its order is questioned.
const FREE_WORK: f64 = 500_000.0;
/// Beyond those, it may do this many times the estimated work.
const TOLERANCE: f64 = 2.0;

/// Why a run was ended early.
pub enum Stopped {
    Deferred(Deferral),
    /// At this much work, a deferred callee should be evaluated rather than inlined.
    Inlining(f64),
}

/// Is asked now and then whether to end a run.
type Stop<'a> = &'a mut dyn FnMut(Estimate, &Counters) -> Option<Stopped>;

/// A clause and its pipeline.
pub struct Plan {
    id: PredicateId,
    pub clause: Clause,
    label: &'static str,
    runner: Runner,
    /// Its number in the predicate's record.
    number: usize,
    signature: Vec<usize>,
    /// As estimated for a delta of `delta` rows.
    pub estimate: Estimate,
    delta: usize,
    /// The work of all its runs, and the amount at which the order is next questioned.
    pub work: f64,
    allowance: f64,
}

impl Plan {
    #[expect(clippy::too_many_arguments)]
    pub fn new(
        batch: &Batch,
        id: PredicateId,
        clause: Clause,
        label: &'static str,
        growing: &mut [Growing],
        delta: usize,
        feedback: &Feedback,
        record: &mut Record,
    ) -> EvalResult<Plan> {
        let evaluator = batch.evaluator;
        let order = batch.order(id, &clause, growing, delta, feedback)?;
        let pipeline = assemble(&order, &clause, growing);
        let lines = match &evaluator.program.rules[id].body {
            _ if !evaluator.monitor.wants_pipelines() => Vec::new(),
            Body::Rule(rule) => describe(
                &pipeline,
                &clause,
                &rule.variables,
                growing,
                &evaluator.store.interner,
            ),
            _ => describe(&pipeline, &clause, &[], growing, &evaluator.store.interner),
        };
        Ok(Plan {
            id,
            clause,
            label,
            runner: Runner::new(pipeline, &evaluator.store.budget),
            number: record.add_pipeline(label, lines),
            signature: order.signature(),
            estimate: order.estimate,
            delta,
            work: 0.0,
            allowance: evaluator.program.optimizations.threshold(FREE_WORK),
        })
    }

    /// The estimate for a run on `delta` new rows.
    pub fn cost(&self, delta: usize) -> f64 {
        self.estimate.cost * delta.max(1) as f64 / self.delta.max(1) as f64
    }

    /// A scan of a delta reads the rows numbered `delta`.
    pub fn run(
        &mut self,
        batch: &Batch,
        growing: &mut [Growing],
        delta: Range<usize>,
        feedback: &mut Feedback,
        record: &mut Record,
    ) -> EvalResult<Output> {
        let outcome = self.run_until(batch, growing, delta, feedback, record, &mut |_, _| None)?;
        Ok(outcome.unwrap_or_else(|_| unreachable!("nothing stops this run")))
    }

    pub fn run_until(
        &mut self,
        batch: &Batch,
        growing: &mut [Growing],
        delta: Range<usize>,
        feedback: &mut Feedback,
        record: &mut Record,
        stop: Stop,
    ) -> EvalResult<Result<Output, Stopped>> {
        loop {
            if let Some(outcome) = self.try_run(batch, growing, &delta, feedback, record, stop)? {
                return Ok(outcome);
            }
            // The allowance only grows, so the time lost to abandoned runs stays in proportion.
            let allowance = self.allowance;
            *self = Plan::new(
                batch,
                self.id,
                self.clause.clone(),
                self.label,
                growing,
                delta.len(),
                feedback,
                record,
            )?;
            self.allowance = allowance;
        }
    }

    /// `None` if the run was abandoned for a better order.
    fn try_run(
        &mut self,
        batch: &Batch,
        growing: &mut [Growing],
        delta: &Range<usize>,
        feedback: &mut Feedback,
        record: &mut Record,
        stop: Stop,
    ) -> EvalResult<Option<Result<Output, Stopped>>> {
        let (evaluator, started) = (batch.evaluator, Instant::now());
        for op in &self.runner.pipeline().ops {
            if let Op::LookUpGrowing { member, index, .. } = *op {
                growing[member].update_index(index)?;
            }
        }
        let store = evaluator.store;
        let environment = Environment {
            budget: &store.budget,
            interner: &store.interner,
            patterns: &store.patterns,
            threads: &evaluator.threads,
            growing,
            delta,
        };
        let optimizations = evaluator.program.optimizations;
        let expected = if self.delta == 0 {
            self.estimate.cost
        } else {
            self.cost(delta.len())
        };
        self.allowance += optimizations.threshold(TOLERANCE) * expected;
        let lookups = self.runner.pipeline().lookups.clone();
        let (mut is_abandoned, mut stopped) = (false, None);
        let outcome = self.runner.run(environment, &mut |counters: &Counters| {
            stopped = stop(self.estimate, counters);
            if stopped.is_some() {
                return Err(EvalError::Cancelled);
            }
            let work = self.work + counters.work as f64;
            if work < self.allowance || !optimizations.has(Optimization::Replan) {
                return Ok(());
            }
            self.allowance = 2.0 * work;
            counters.report(&lookups, feedback);
            let better = batch.order(self.id, &self.clause, growing, delta.len(), feedback)?;
            is_abandoned =
                better.estimate.cost < 2.0 * work && better.signature() != self.signature;
            if is_abandoned {
                Err(EvalError::Cancelled)
            } else {
                Ok(())
            }
        });
        let counters = self.runner.counters();
        self.work += counters.work as f64;
        let counts: &[u64] = if evaluator.monitor.wants_pipelines() {
            &counters.outputs
        } else {
            &[]
        };
        record.add_run(
            self.number,
            started.elapsed(),
            outcome.as_ref().map_or(0, Output::count),
            counts,
        );
        match stopped {
            Some(stopped) => Ok(Some(Err(stopped))),
            None if is_abandoned => Ok(None),
            None => Ok(Some(Ok(outcome?))),
        }
    }
}

impl Batch<'_, '_> {
    pub fn order(
        &self,
        id: PredicateId,
        clause: &Clause,
        growing: &[Growing],
        delta: usize,
        feedback: &Feedback,
    ) -> EvalResult<Order> {
        let statistics = Statistics {
            interner: &self.evaluator.store.interner,
            growing,
            delta,
            feedback,
        };
        order(&clause.goals, &clause.columns(), statistics).map_err(|cause| {
            let predicate = &self.evaluator.program.rules[id];
            let message = explained(cause, &predicate.name);
            EvalError::from(RunError::new(RunErrorKind::Compilation, message)).at(predicate.place)
        })
    }
}

fn explained(cause: OrderError, name: &str) -> String {
    match cause {
        OrderError::Unbound => format!(
            "a variable of {name} is not bound to a value; a recursion, a closure or a result \
             needs all of its rows, so it cannot rely on a caller to bind it"
        ),
        OrderError::TooEntangled => format!(
            "{name} has too many disjunctions that both bind and need the variables of other \
             conjuncts; split it into predicates"
        ),
    }
}
