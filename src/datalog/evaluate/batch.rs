//! Evaluates a predicate whose callees have all been evaluated.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::demand::{Deferral, Trial};
use super::pipeline::{Plan, Stopped};
use super::{Culprit, Evaluator, Record, Strategy, graphs, points_to};
use crate::datalog::budget::EvalResult;
use crate::datalog::execute::Counters;
use crate::datalog::ir::{Body, Inlining, PredicateId};
use crate::datalog::logic::{
    Arg, Clause, Goal, Kind, Normalizer, Resolution, Resolver, Source, fails, fingerprint_of,
};
use crate::datalog::plan::{Estimate, Feedback};
use crate::datalog::storage::{Relation, SortedRows, Tuples};
use crate::datalog::value::{Interner, Value};

/// What has become of the predicates that a batch calls. The schedule leaves out only those in
/// conjunctions that cannot hold, so any other counts as empty.
pub type Inputs = FxHashMap<PredicateId, Resolution>;

/// Makes a clause from the inputs as they are now. `None` is a clause that cannot hold.
type Normalize<'a> = &'a dyn Fn() -> EvalResult<Option<Clause>>;
type MakeTrial<'a> = &'a dyn Fn(&Clause, Estimate) -> Option<Trial>;

/// One thread's work on one predicate, or on one recursion.
pub struct Batch<'e, 'a> {
    pub evaluator: &'e Evaluator<'a>,
    pub inputs: RefCell<Inputs>,
    /// The predicates that normalising has inlined.
    pub inlined: RefCell<Vec<PredicateId>>,
}

impl<'e, 'a> Batch<'e, 'a> {
    pub fn new(evaluator: &'e Evaluator<'a>, inputs: Inputs) -> Self {
        Batch {
            evaluator,
            inputs: inputs.into(),
            inlined: RefCell::default(),
        }
    }

    pub fn evaluate(
        self,
        members: &[PredicateId],
        is_recursive: bool,
    ) -> EvalResult<Vec<(PredicateId, Resolution)>> {
        self.evaluator.store.budget.poll()?;
        if is_recursive {
            return self.recursion(members);
        }
        let resolution = self.single(members[0]);
        Ok(vec![(members[0], self.blaming(members[0], resolution)?)])
    }

    fn single(&self, id: PredicateId) -> EvalResult<Resolution> {
        let (rules, started) = (&self.evaluator.program.rules, Instant::now());
        let (predicate, fingerprint) = (&rules[id], self.evaluator.fingerprint(id));
        let mut record = Record::new(
            &predicate.name,
            predicate.place,
            fingerprint,
            Strategy::Simple,
        );
        let relation = match &predicate.body {
            Body::Rule(rule) if predicate.is_inlined() => {
                let is_empty = fails(&rule.formula, &|callee| self.is_empty(callee));
                return Ok(if is_empty {
                    Resolution::Empty
                } else {
                    Resolution::Inline
                });
            }
            Body::Rule(_) => match self.try_rule(id, None)? {
                Ok(relation) => relation,
                Err(deferral) => return Ok(self.defer(id, deferral)),
            },
            &Body::Closure { step, .. } => {
                let step = self.whole(step)?;
                return Ok(if step.count() == 0 {
                    Resolution::Empty
                } else {
                    Resolution::Rows(Source::Closure(step))
                });
            }
            Body::Table(name) => {
                record.strategy = Strategy::Extensional;
                let table = self.evaluator.table(name, predicate.arity, fingerprint)?;
                self.report(record, &table);
                table
            }
            body => {
                let rows = self.without_rule(body, predicate.arity, &mut record)?;
                let relation = Relation::new(&predicate.name, fingerprint, rows)?;
                record.time = started.elapsed();
                self.report(record, &relation);
                relation
            }
        };
        self.evaluator
            .keep(fingerprint, &relation, started, self.is_stage(id));
        Ok(resolution_of(relation))
    }

    /// The rows of an entity type, of a list of constants or of a higher-order predicate.
    fn without_rule(
        &self,
        body: &Body,
        width: usize,
        record: &mut Record,
    ) -> EvalResult<SortedRows> {
        let (budget, interner) = (&self.evaluator.store.budget, self.interner());
        let mut rows = Tuples::new(width, budget);
        match *body {
            Body::EntityType(ref name) => {
                record.strategy = Strategy::Extensional;
                return self.evaluator.entities(name);
            }
            Body::Rows(ref constants) => {
                record.strategy = Strategy::Extensional;
                for row in constants {
                    rows.append(
                        &row.iter()
                            .map(|constant| interner.constant(constant))
                            .collect::<Vec<_>>(),
                    )?;
                }
            }
            Body::ShortestDistances { starts, step } => graphs::distances(
                self.whole(starts)?.rows(),
                self.whole(step)?.rows(),
                interner,
                &mut rows,
            )?,
            Body::Dominators { entries, step } => graphs::dominators(
                self.whole(entries)?.rows(),
                self.whole(step)?.rows(),
                &mut rows,
            )?,
            Body::EquivalenceClasses { pairs } => {
                graphs::classes(self.whole(pairs)?.rows(), interner, &mut rows)?
            }
            Body::EqualSets { members } => {
                graphs::equal_sets(self.whole(members)?.rows(), interner, &mut rows)?
            }
            Body::Collapse {
                flows,
                pointers,
                compound_edges,
                locations,
            } => {
                let (flows, pointers) = (self.whole(flows)?, self.whole(pointers)?);
                let (edges, locations) = (self.whole(compound_edges)?, self.whole(locations)?);
                let inputs = points_to::Inputs {
                    flows: flows.rows(),
                    pointers: pointers.rows(),
                    compound_edges: edges.rows(),
                    locations: locations.rows(),
                };
                points_to::collapse(inputs, interner, &mut rows)?
            }
            Body::Rule(_) | Body::Table(_) | Body::Closure { .. } => {
                unreachable!("`single` evaluates these")
            }
        }
        SortedRows::collect(width, rows.rows(), budget)
    }

    /// All the rows of an input, even if it is one that is otherwise inlined.
    pub fn whole(&self, id: PredicateId) -> EvalResult<Arc<Relation>> {
        let (evaluator, started) = (self.evaluator, Instant::now());
        let predicate = &evaluator.program.rules[id];
        let fingerprint = fingerprint_of(("whole", evaluator.fingerprint(id)));
        let clause = Normalizer::new(&evaluator.program.rules, self).use_of(id)?;
        if clause.is_none() {
            return Relation::new(
                &predicate.name,
                fingerprint,
                SortedRows::empty(predicate.arity, &evaluator.store.budget),
            );
        }
        if let Some(same) = clause.as_ref().and_then(alias) {
            return Ok(same.clone());
        }
        if let Some(kept) = evaluator.store.cache.lock().find(fingerprint) {
            evaluator
                .monitor
                .reused(&predicate.name, fingerprint, kept.count());
            return Ok(kept);
        }
        let record = Record::new(
            &predicate.name,
            predicate.place,
            fingerprint,
            Strategy::Simple,
        );
        let relation = self.materialize(id, record, None)?;
        evaluator.keep(fingerprint, &relation, started, false);
        Ok(relation)
    }

    /// The rows of a call of `id`, as far as they satisfy `restriction`.
    pub fn materialize(
        &self,
        id: PredicateId,
        record: Record,
        restriction: Option<Goal>,
    ) -> EvalResult<Arc<Relation>> {
        let normalize = || {
            let mut clause = Normalizer::new(&self.evaluator.program.rules, self).use_of(id)?;
            clause
                .iter_mut()
                .for_each(|clause| clause.goals.extend(restriction.clone()));
            Ok(clause)
        };
        let outcome = self.recorded(id, record, &normalize, &|_, _| None)?;
        Ok(outcome.unwrap_or_else(|_| unreachable!("only a trial defers")))
    }

    /// The rows of a rule, unless it should be deferred. `earlier` is the cost at which it was before.
    pub fn try_rule(
        &self,
        id: PredicateId,
        earlier: Option<f64>,
    ) -> EvalResult<Result<Arc<Relation>, Deferral>> {
        let rules = &self.evaluator.program.rules;
        let record = Record::new(
            &rules[id].name,
            rules[id].place,
            self.evaluator.fingerprint(id),
            Strategy::Simple,
        );
        self.recorded(
            id,
            record,
            &|| Normalizer::new(rules, self).definition(id),
            &|clause, estimate| self.trial(id, clause, estimate, earlier),
        )
    }

    fn recorded(
        &self,
        id: PredicateId,
        mut record: Record,
        normalize: Normalize,
        trial: MakeTrial,
    ) -> EvalResult<Result<Arc<Relation>, Deferral>> {
        let outcome = self.run(id, &mut record, normalize, trial);
        match &outcome {
            Ok(Ok(relation)) => self.report(record, relation),
            Ok(Err(_)) => {}
            Err(_) => self.evaluator.monitor.finished(record),
        }
        self.blaming(id, outcome)
    }

    /// Starts again whenever a deferred callee turns out to be better evaluated than inlined.
    fn run(
        &self,
        id: PredicateId,
        record: &mut Record,
        normalize: Normalize,
        trial: MakeTrial,
    ) -> EvalResult<Result<Arc<Relation>, Deferral>> {
        loop {
            self.inlined.take();
            let Some(mut clause) = normalize()? else {
                let rows = SortedRows::empty(
                    self.evaluator.program.rules[id].arity,
                    &self.evaluator.store.budget,
                );
                return Relation::new(&record.name, record.fingerprint, rows).map(Ok);
            };
            self.evaluator.monitor.started(&record.name, None);
            self.record_inputs(&clause, record);
            if let Some(same) = alias(&clause) {
                return Ok(Ok(same.clone()));
            }
            let deferred = self.take_deferred();
            let branch = take_construction(&mut clause);
            let mut feedback = Feedback::default();
            let mut plan = Plan::new(self, id, clause, "pipeline", &mut [], 0, &feedback, record)?;
            let (cost, allowance) = (plan.estimate.cost, self.allowance(&deferred));
            let trial = trial(&plan.clause, plan.estimate);
            // If this predicate is deferred in turn, its callees may never be needed whole.
            if cost >= allowance && !trial.is_some_and(|trial| trial.is_brief()) {
                self.undefer(&deferred, cost)?;
                continue;
            }
            let mut stop = |estimate, counters: &Counters| {
                let work = counters.work as f64;
                let deferral = trial.and_then(|trial| trial.verdict(estimate, counters));
                deferral
                    .map(Stopped::Deferred)
                    .or((work.max(cost) >= allowance).then_some(Stopped::Inlining(work.max(cost))))
            };
            let output =
                match plan.run_until(self, &mut [], 0..0, &mut feedback, record, &mut stop)? {
                    Ok(rows) => rows,
                    Err(Stopped::Deferred(deferral)) => return Ok(Err(deferral)),
                    Err(Stopped::Inlining(work)) => {
                        self.undefer(&deferred, work)?;
                        continue;
                    }
                };
            self.charge(&deferred, plan.work);
            drop(plan);
            let (started, emitted) = (Instant::now(), output.count());
            let mut rows = output.into_sorted()?;
            record.amend_last_run(started.elapsed(), emitted - rows.count());
            if let Some(branch) = branch {
                rows = rows.with_column(
                    self.interner()
                        .construct_all(branch, rows.iter())
                        .into_iter(),
                )?;
                self.interner().settle()?;
            }
            return Relation::new(&record.name, record.fingerprint, rows).map(Ok);
        }
    }

    pub fn record_inputs(&self, clause: &Clause, record: &mut Record) {
        if self.evaluator.monitor.wants_pipelines() {
            let inputs = stored_inputs(clause)
                .into_iter()
                .filter(|input| input.fingerprint != 0);
            record.inputs = inputs
                .map(|input| (input.name.clone(), input.fingerprint))
                .collect();
        }
    }

    pub fn report(&self, record: Record, relation: &Relation) {
        self.evaluator.monitor.finished(Record {
            rows: relation.count(),
            is_complete: true,
            ..record
        });
    }

    pub fn is_stage(&self, id: PredicateId) -> bool {
        matches!(&self.evaluator.program.rules[id].body, Body::Rule(rule) if rule.inlining == Inlining::Cached)
    }

    fn blaming<T>(&self, predicate: PredicateId, outcome: EvalResult<T>) -> EvalResult<T> {
        outcome.inspect_err(|error| {
            self.evaluator.blame(
                error,
                Culprit {
                    predicate,
                    recursive_rows: None,
                },
            )
        })
    }
}

impl Resolver for Batch<'_, '_> {
    fn interner(&self) -> &Interner {
        &self.evaluator.store.interner
    }

    fn resolve(&self, id: PredicateId, _: bool) -> Resolution {
        let resolution = self
            .inputs
            .borrow()
            .get(&id)
            .cloned()
            .unwrap_or(Resolution::Empty);
        if matches!(resolution, Resolution::Inline) {
            self.inlined.borrow_mut().push(id);
        }
        resolution
    }

    fn is_empty(&self, id: PredicateId) -> bool {
        matches!(
            self.inputs.borrow().get(&id),
            None | Some(Resolution::Empty)
        )
    }

    fn table(&self, width: usize, values: &[Value]) -> EvalResult<Source> {
        let rows = SortedRows::collect(width, values.chunks(width), &self.evaluator.store.budget)?;
        Ok(Source::Stored(Relation::new("CONSTANTS", 0, rows)?))
    }
}

pub fn resolution_of(relation: Arc<Relation>) -> Resolution {
    match relation.count() {
        0 => Resolution::Empty,
        _ => Resolution::Rows(Source::Stored(relation)),
    }
}

/// The complete relations that a clause reads.
pub fn stored_inputs(clause: &Clause) -> Vec<Arc<Relation>> {
    let mut inputs = Vec::new();
    for goal in &clause.goals {
        goal.sources(&mut |source| {
            if let Source::Stored(relation) | Source::Closure(relation) = source {
                inputs.push(relation.clone());
            }
        });
    }
    inputs.sort_by_key(|input| (input.fingerprint, Arc::as_ptr(input)));
    inputs.dedup_by_key(|input| Arc::as_ptr(input));
    inputs
}

/// The relation that a clause only repeats.
fn alias(clause: &Clause) -> Option<&Arc<Relation>> {
    let [goal] = clause.goals.as_slice() else {
        return None;
    };
    let columns = clause.columns().into_iter().map(Arg::Var);
    match &goal.kind {
        Kind::Call(Source::Stored(relation), args) if columns.eq(args.iter().copied()) => {
            Some(relation)
        }
        _ => None,
    }
}

/// If the clause's last column is a newtype value that is made of the others, removes that column
/// and returns the name of the branch. The values can then be numbered all at once, in order.
fn take_construction(clause: &mut Clause) -> Option<Value> {
    let (last, others) = clause.goals.split_last()?;
    let Kind::Construct(parts, result) = &last.kind else {
        return None;
    };
    let (&Arg::Value(branch), arguments) = parts.split_first()? else {
        return None;
    };
    let columns = clause.columns().into_iter().map(Arg::Var);
    let result_var = result.var()?;
    if !columns.eq(arguments.iter().chain([result]).copied())
        || others.iter().any(|goal| goal.has(result_var))
    {
        return None;
    }
    clause.goals.pop();
    clause.arity -= 1;
    Some(branch)
}
