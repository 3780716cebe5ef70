//! Semi-naive evaluation of predicates that call each other.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Instant;

use super::batch::{Batch, resolution_of};
use super::delta::{base_case, variants, without_delta};
use super::pipeline::Plan;
use super::{Culprit, Record, Strategy};
use crate::datalog::budget::{EvalError, EvalResult};
use crate::datalog::ir::PredicateId;
use crate::datalog::logic::{Clause, Goal, Kind, Normalizer, Resolution, Source};
use crate::datalog::plan::Feedback;
use crate::datalog::storage::{Growing, Relation};

/// A variant is planned again when one of its inputs has grown this many times over.
const REPLAN_GROWTH: usize = 4;
const REPLAN_ROWS: usize = 32;
/// A round that is estimated to cost more than this is compared with [`Variant::whole`], which is
/// taken if it is this many times cheaper.
const WORTH_COMPARING: f64 = 200_000.0;
const WHOLE_MARGIN: f64 = 4.0;

struct Member {
    id: PredicateId,
    /// Absent if it cannot hold.
    clause: Option<Clause>,
    variants: Vec<Variant>,
    record: Record,
}

/// A member's clause, with one recursive call reading only the rows that are new to it.
struct Variant {
    /// The member that this call reads.
    source: usize,
    goals: Vec<Goal>,
    /// How many rows of `source` it has been run on.
    seen: usize,
    plan: Option<SizedPlan>,
    /// Reads all of `source`, and so need not start from it. That wins where the new rows are many
    /// and only test the type of what a few other rows lead to.
    whole: Option<SizedPlan>,
}

struct SizedPlan {
    plan: Plan,
    /// The members that it reads, and the size of each at which the plan is out of date.
    limits: Vec<(usize, usize)>,
}

/// A recursion that is running.
struct Fixpoint<'b, 'a> {
    batch: &'b Batch<'b, 'a>,
    growing: Vec<Growing>,
    feedback: Feedback,
}

impl Batch<'_, '_> {
    /// `ids` has callers before their callees, as far as a cycle allows.
    pub fn recursion(&self, ids: &[PredicateId]) -> EvalResult<Vec<(PredicateId, Resolution)>> {
        let (evaluator, started) = (self.evaluator, Instant::now());
        let rules = &evaluator.program.rules;
        // Rows flow from callees to callers.
        let (inlined, stored): (Vec<_>, Vec<_>) =
            ids.iter().rev().partition(|&&id| rules[id].is_inlined());
        let mut resolutions: Vec<_> = inlined
            .into_iter()
            .map(|id| (id, Resolution::Inline))
            .collect();
        self.inputs.borrow_mut().extend(resolutions.iter().cloned());
        self.inputs.borrow_mut().extend(
            stored
                .iter()
                .enumerate()
                .map(|(number, &id)| (id, Resolution::Rows(Source::Growing(number)))),
        );
        let strategy = Strategy::Recursive(evaluator.fingerprint(ids[0]));
        let mut members = loop {
            let members = stored.iter().map(|&id| self.member(id, &stored, strategy));
            let members = members.collect::<EvalResult<Vec<_>>>()?;
            if !self.undefer_for_recursion(&self.take_deferred())? {
                break members;
            }
        };
        let growing = stored
            .iter()
            .map(|&id| Growing::new(&rules[id].name, rules[id].arity, &evaluator.store.budget));
        let mut fixpoint = Fixpoint {
            batch: self,
            growing: growing.collect(),
            feedback: Feedback::default(),
        };
        let mut outcome = fixpoint.iterate(&mut members);
        let records: Vec<_> = members
            .into_iter()
            .map(|member| (member.id, member.record))
            .collect();
        for ((id, record), growing) in records.into_iter().zip(fixpoint.growing) {
            let rows = growing.count();
            match outcome.and_then(|()| {
                Relation::new(&record.name, record.fingerprint, growing.into_sorted()?)
            }) {
                Ok(relation) => {
                    evaluator.keep(record.fingerprint, &relation, started, self.is_stage(id));
                    self.report(record, &relation);
                    resolutions.push((id, resolution_of(relation)));
                    outcome = Ok(());
                }
                Err(error) => {
                    evaluator.blame(
                        &error,
                        Culprit {
                            predicate: id,
                            recursive_rows: Some(rows),
                        },
                    );
                    evaluator.monitor.finished(Record { rows, ..record });
                    outcome = Err(error);
                }
            }
        }
        outcome.map(|()| resolutions)
    }

    fn member(
        &self,
        id: PredicateId,
        all: &[PredicateId],
        strategy: Strategy,
    ) -> EvalResult<Member> {
        let rules = &self.evaluator.program.rules;
        let mut clause = Normalizer::new(rules, self).definition(id)?;
        let variants = clause.iter_mut().flat_map(variants);
        let variants: Vec<_> = variants
            .map(|(source, goals)| Variant {
                source,
                goals,
                seen: 0,
                plan: None,
                whole: None,
            })
            .collect();
        let mut record = Record::new(
            &rules[id].name,
            rules[id].place,
            self.evaluator.fingerprint(id),
            strategy,
        );
        clause
            .iter()
            .for_each(|clause| self.record_inputs(clause, &mut record));
        let sources = crate::base::sorted_set(variants.iter().map(|variant| all[variant.source]));
        record.inputs.extend(sources.into_iter().map(|source| {
            (
                rules[source].name.as_str().into(),
                self.evaluator.fingerprint(source),
            )
        }));
        Ok(Member {
            id,
            clause,
            variants,
            record,
        })
    }
}

impl Fixpoint<'_, '_> {
    fn iterate(&mut self, members: &mut [Member]) -> EvalResult {
        let evaluator = self.batch.evaluator;
        let mut readers = vec![BTreeSet::new(); members.len()];
        for (number, member) in members.iter().enumerate() {
            for variant in &member.variants {
                readers[variant.source].insert(number);
            }
        }
        let mut pending: BTreeSet<usize> = (0..members.len()).collect();
        let (mut round, mut cursor) = (0, 0);
        while let Some(&number) = pending.range(cursor..).next().or(pending.first()) {
            round += usize::from(number < cursor);
            cursor = number + 1;
            pending.remove(&number);
            evaluator
                .monitor
                .started(&members[number].record.name, Some(round + 1));
            let before = self.growing[number].count();
            if let Err(error) = self.advance(number, &mut members[number], round == 0) {
                let largest = (0..members.len()).max_by_key(|&member| self.growing[member].bytes());
                let blamed = largest
                    .filter(|_| matches!(error, EvalError::OutOfMemory))
                    .unwrap_or(number);
                evaluator.blame(
                    &error,
                    Culprit {
                        predicate: members[blamed].id,
                        recursive_rows: Some(self.growing[blamed].count()),
                    },
                );
                return Err(error);
            }
            if self.growing[number].count() > before {
                pending.extend(&readers[number]);
            }
        }
        Ok(())
    }

    /// Runs each of the member's variants on the rows that it has not seen.
    fn advance(&mut self, number: usize, member: &mut Member, is_first: bool) -> EvalResult {
        self.batch.evaluator.store.budget.poll()?;
        let Member {
            id,
            clause: Some(clause),
            variants,
            record,
        } = member
        else {
            return Ok(());
        };
        let with_goals = |goals| Clause {
            goals,
            origins: clause.origins.clone(),
            ..*clause
        };
        if is_first && let Some(goals) = base_case(&clause.goals) {
            let mut base = self.plan(*id, with_goals(goals), "base", 0, record)?;
            self.run(&mut base.plan, number, 0..0, record)?;
        }
        for variant in variants {
            let growing = &self.growing;
            let delta = variant.seen..growing[variant.source].count();
            variant.seen = delta.end;
            let reads_nothing = |goal: &Goal| matches!(goal.kind, Kind::Call(Source::Growing(input), _) if growing[input].count() == 0);
            if delta.is_empty() || variant.goals.iter().any(reads_nothing) {
                continue;
            }
            let is_stale = |sized: &mut SizedPlan| {
                sized
                    .limits
                    .iter()
                    .any(|&(input, limit)| growing[input].count() >= limit)
            };
            variant.plan.take_if(is_stale);
            variant.whole.take_if(is_stale);
            let standard = match &mut variant.plan {
                Some(plan) => plan,
                absent => absent.insert(self.plan(
                    *id,
                    with_goals(variant.goals.clone()),
                    "standard",
                    delta.len(),
                    record,
                )?),
            };
            let cost = standard.plan.cost(delta.len());
            if cost
                > self
                    .batch
                    .evaluator
                    .program
                    .optimizations
                    .threshold(WORTH_COMPARING)
                && variant.whole.is_none()
            {
                variant.whole = Some(self.plan(
                    *id,
                    with_goals(without_delta(&variant.goals)),
                    "whole",
                    0,
                    record,
                )?);
            }
            match variant
                .whole
                .as_mut()
                .filter(|whole| whole.plan.cost(0) * WHOLE_MARGIN < cost)
            {
                Some(whole) => self.run(&mut whole.plan, number, 0..0, record)?,
                None => self.run(&mut standard.plan, number, delta, record)?,
            }
        }
        Ok(())
    }

    fn plan(
        &mut self,
        id: PredicateId,
        clause: Clause,
        label: &'static str,
        delta: usize,
        record: &mut Record,
    ) -> EvalResult<SizedPlan> {
        let mut limits = Vec::new();
        for goal in &clause.goals {
            goal.sources(&mut |source| {
                if let Source::Growing(input) = *source {
                    limits.push((
                        input,
                        (self.growing[input].count() * REPLAN_GROWTH).max(REPLAN_ROWS),
                    ));
                }
            });
        }
        let plan = Plan::new(
            self.batch,
            id,
            clause,
            label,
            &mut self.growing,
            delta,
            &self.feedback,
            record,
        )?;
        Ok(SizedPlan { plan, limits })
    }

    fn run(
        &mut self,
        plan: &mut Plan,
        target: usize,
        delta: Range<usize>,
        record: &mut Record,
    ) -> EvalResult {
        let rows = plan.run(
            self.batch,
            &mut self.growing,
            delta,
            &mut self.feedback,
            record,
        )?;
        let (started, target) = (Instant::now(), &mut self.growing[target]);
        let before = target.count();
        rows.0.iter().try_for_each(|part| target.insert(part))?;
        let added = target.count() - before;
        record.amend_last_run(started.elapsed(), rows.count() - added);
        Ok(())
    }
}
