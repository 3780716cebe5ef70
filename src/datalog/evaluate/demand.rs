//! Evaluates a large predicate only for the rows that its callers ask about.
//!
//! A predicate is first tried whole. If its rows turn out to be many, it is *deferred*: each caller
//! inlines it, so that the caller's bindings restrict it, as a magic set would. That is a loss if the
//! callers need most of it. So once their work comes to a share of the whole predicate's cost, it is
//! evaluated after all. Either way, the time stays within a small factor of the better choice.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::batch::{Batch, resolution_of, stored_inputs};
use crate::datalog::budget::EvalResult;
use crate::datalog::execute::Counters;
use crate::datalog::ir::{Body, Inlining, PredicateId};
use crate::datalog::logic::{Clause, Goal, Kind, Resolution, Source, constructs};
use crate::datalog::optimize::Optimization;
use crate::datalog::plan::Estimate;

/// A predicate that is estimated to cost less than this is deferred only if it explodes.
const LARGE_COST: f64 = 300_000.0;
/// A predicate explodes if it has this many rows, and this many times those of its inputs.
const EXPLOSION_ROWS: f64 = 200_000.0;
const EXPLOSION_FACTOR: f64 = 4.0;
/// Past this many more rows, it is never evaluated whole.
const EXPLODED_ROWS: f64 = 8_000_000.0;
/// A clause with more calls and comparisons than this would make its callers slow to plan.
const INLINED_GOALS: usize = 150;
/// The share of a deferred predicate's cost that its callers may spend without it.
const CALLERS_SHARE: f64 = 0.3;

/// A predicate that callers inline for now.
pub struct Deferred {
    /// As estimated, or the most that was spent on it in vain.
    cost: f64,
    /// Whether it has far more rows than its inputs.
    explodes: bool,
    /// The work of the callers that have inlined it.
    spent: f64,
    /// Once it has been evaluated after all.
    is_evaluated: bool,
}

impl Deferred {
    /// The work that callers may still do without it.
    fn allowance(&self) -> f64 {
        if self.is_evaluated {
            0.0
        } else {
            CALLERS_SHARE * self.cost - self.spent
        }
    }
}

pub type SharedDeferred = Arc<Mutex<Deferred>>;

/// When to stop evaluating a predicate whole.
#[derive(Clone, Copy)]
pub struct Trial {
    /// Whether to stop as soon as it is plain that most of the work gives rows.
    stops_if_productive: bool,
    /// The rows, or for a product the work, at which it has exploded.
    limit: f64,
}

/// Why a predicate was not evaluated whole.
pub struct Deferral {
    cost: f64,
    explodes: bool,
}

impl Trial {
    /// Whether it may well end after a little work.
    pub fn is_brief(&self) -> bool {
        self.stops_if_productive
    }

    pub fn verdict(&self, estimate: Estimate, counters: &Counters) -> Option<Deferral> {
        let (work, rows) = (counters.work as f64, counters.emitted() as f64);
        if rows > self.limit || estimate.has_product && work > 2.0 * self.limit {
            return Some(Deferral {
                cost: estimate.cost.max(4.0 * work),
                explodes: true,
            });
        }
        // A predicate that only filters is worth having: its true size guides the callers' plans.
        (self.stops_if_productive && 4.0 * rows > work).then_some(Deferral {
            cost: estimate.cost,
            explodes: estimate.has_product && estimate.rows > self.limit,
        })
    }
}

impl Batch<'_, '_> {
    /// `None` if the predicate must be evaluated whole. `earlier` is the cost at which it was deferred.
    pub fn trial(
        &self,
        id: PredicateId,
        clause: &Clause,
        estimate: Estimate,
        earlier: Option<f64>,
    ) -> Option<Trial> {
        let program = self.evaluator.program;
        let Body::Rule(rule) = &program.rules[id].body else {
            return None;
        };
        let is_allowed = rule.inlining == Inlining::Auto || is_restricted_closure(clause);
        if !program.optimizations.has(Optimization::Demand)
            || !is_allowed
            || constructs(&rule.formula)
        {
            return None;
        }
        let threshold = |usual| program.optimizations.threshold(usual);
        let input_rows: f64 = stored_inputs(clause)
            .iter()
            .map(|input| input.count() as f64)
            .sum();
        let limit = threshold(EXPLOSION_ROWS + EXPLOSION_FACTOR * input_rows);
        Some(Trial {
            stops_if_productive: earlier.is_none()
                && estimate.cost > threshold(LARGE_COST)
                && size(&clause.goals) <= INLINED_GOALS,
            limit: limit + EXPLODED_ROWS.min(2.0 * earlier.unwrap_or(0.0)),
        })
    }

    pub fn defer(&self, id: PredicateId, Deferral { cost, explodes }: Deferral) -> Resolution {
        tracing::trace!(
            name = self.evaluator.program.rules[id].name,
            cost,
            explodes,
            "deferred"
        );
        let deferred = Deferred {
            cost,
            explodes,
            spent: 0.0,
            is_evaluated: false,
        };
        self.evaluator
            .deferred
            .lock()
            .insert(id, Arc::new(Mutex::new(deferred)));
        Resolution::Inline
    }

    /// Those of the predicates that have been inlined since the last call that are deferred.
    pub fn take_deferred(&self) -> Vec<(PredicateId, SharedDeferred)> {
        let (mut inlined, all) = (self.inlined.take(), self.evaluator.deferred.lock());
        let mut seen = rustc_hash::FxHashSet::default();
        inlined.retain(|&id| seen.insert(id));
        inlined
            .into_iter()
            .filter_map(|id| Some((id, all.get(&id)?.clone())))
            .collect()
    }

    /// The work at which a caller should stop inlining one of `callees`.
    pub fn allowance(&self, callees: &[(PredicateId, SharedDeferred)]) -> f64 {
        callees
            .iter()
            .map(|(_, deferred)| self.evaluator.threads.lock(deferred).allowance())
            .fold(f64::INFINITY, f64::min)
    }

    pub fn charge(&self, callees: &[(PredicateId, SharedDeferred)], work: f64) {
        callees
            .iter()
            .for_each(|(_, deferred)| self.evaluator.threads.lock(deferred).spent += work);
    }

    /// Tries to evaluate those of `callees` that a caller with this much work should not inline.
    pub fn undefer(&self, callees: &[(PredicateId, SharedDeferred)], work: f64) -> EvalResult {
        for (id, deferred) in callees {
            let mut deferred = self.evaluator.threads.lock(deferred);
            if work >= deferred.allowance() {
                self.evaluate_deferred(*id, &mut deferred, work)?;
            }
        }
        Ok(())
    }

    /// The work of a recursion cannot be told in advance, so it inlines only what explodes. Returns
    /// whether any other was among `callees`.
    pub fn undefer_for_recursion(
        &self,
        callees: &[(PredicateId, SharedDeferred)],
    ) -> EvalResult<bool> {
        let mut has_changed = false;
        for (id, deferred) in callees {
            let mut deferred = self.evaluator.threads.lock(deferred);
            if deferred.is_evaluated || !deferred.explodes {
                self.evaluate_deferred(*id, &mut deferred, 0.0)?;
                has_changed = true;
            }
        }
        Ok(has_changed)
    }

    fn evaluate_deferred(&self, id: PredicateId, deferred: &mut Deferred, work: f64) -> EvalResult {
        let (evaluator, started) = (self.evaluator, Instant::now());
        let fingerprint = evaluator.fingerprint(id);
        let kept = evaluator.store.cache.lock().find(fingerprint);
        let relation = match kept {
            Some(relation) => relation,
            None => match self.try_rule(
                id,
                Some(if deferred.explodes {
                    deferred.cost
                } else {
                    0.0
                }),
            )? {
                Ok(relation) => {
                    evaluator.keep(fingerprint, &relation, started, self.is_stage(id));
                    relation
                }
                Err(Deferral { cost, .. }) => {
                    // Callers may now spend more than they have so far, whatever was estimated.
                    let cost = cost.max(2.0 * (deferred.spent + work + 1.0) / CALLERS_SHARE);
                    *deferred = Deferred {
                        cost,
                        explodes: true,
                        is_evaluated: false,
                        ..*deferred
                    };
                    return Ok(());
                }
            },
        };
        deferred.is_evaluated = true;
        let resolution = resolution_of(relation);
        evaluator.schedule.lock().resolve(id, resolution.clone());
        self.inputs.borrow_mut().insert(id, resolution);
        Ok(())
    }
}

/// Whether the clause is a transitive closure and tests of its ends. Such a predicate may be deferred
/// even if it is `cached`: CodeQL keeps a closure as a graph too.
fn is_restricted_closure(clause: &Clause) -> bool {
    let mut joins = clause
        .goals
        .iter()
        .filter(|goal| goal.free.len() > 1 || !matches!(goal.kind, Kind::Call(..)));
    matches!((joins.next(), joins.next()), (Some(goal), None) if matches!(goal.kind, Kind::Call(Source::Closure(_), _)) && goal.free == clause.columns())
}

fn size(goals: &[Goal]) -> usize {
    goals
        .iter()
        .map(|goal| goal.kind.parts().map(size).sum::<usize>().max(1))
        .sum()
}
