//! Counting the stages of a funnel and answering short questions: in one batch, else one by one.

use super::batch::{Answer, Batch, BatchResults, Question};
use super::builder::ProbeBuilder;
use super::chain::StageFactors;
use super::prober::{Prober, Reply, RunOptions};
use super::refusal::CompileErrors;
use super::row_query::RowQuery;
use super::row_set::Fetch;
use super::rows::{Fetched, SMALL};
use crate::base::text::counted;
use crate::debug::model::{Body, Funnel, Stage, VarNames};
use crate::debug::{Count, InspectError};
use crate::results::Bqrs;
use crate::syntax::ast::ExprKind;

/// On CodeQL each attempt is a compile, so after this many the rest is asked alone.
const BATCH_ATTEMPTS: usize = 4;

impl Prober<'_> {
    /// What is known of each stage without evaluating anything. Rows that have run out stay out.
    pub fn counts(&self, funnel: &Funnel) -> Vec<Count> {
        let body = self.in_force(&funnel.body);
        let unbound = funnel.unbound_stages(self.sema, &body);
        let mut infinite: VarNames = (body.variables.iter())
            .filter(|variable| !variable.finite)
            .map(|variable| variable.name.clone())
            .collect();
        let (known, mut before) = (self.cache.known.borrow(), Count::Unknown);
        let count = |(stage, is_unbound): (&Stage, bool)| {
            let new = stage.columns.iter().filter(|name| infinite.remove(*name));
            let may_be_unbound = new.count() > 0;
            before = match known.counts.get(&stage.key) {
                Some(count) => *count,
                None if is_unbound => Count::Unbound,
                None if is_none(stage) || before == Count::Rows(0) && !may_be_unbound => {
                    Count::Rows(0)
                }
                None => Count::Unknown,
            };
            before
        };
        funnel.stages.iter().zip(unbound).map(count).collect()
    }

    /// How many rows are left after `stage`; `None` if it leaves a variable unbound.
    pub async fn count(&self, funnel: &Funnel, stage: usize) -> Result<Option<u64>, InspectError> {
        if self.counts(funnel)[stage] == Count::Unknown {
            self.prefetch(&funnel.body, Some(funnel), &[]).await?;
        }
        self.count_alone(funnel, stage, false)
            .await
            .map(Count::rows)
    }

    /// Counts one stage with a probe of its own. With `is_limited`, a slow one stays unknown.
    pub async fn count_alone(
        &self,
        funnel: &Funnel,
        stage: usize,
        is_limited: bool,
    ) -> Result<Count, InspectError> {
        let counts = self.counts(funnel);
        if counts[stage] != Count::Unknown {
            return Ok(counts[stage]);
        }
        let columns = funnel.columns(stage);
        let only_filters = stage.checked_sub(1).is_some_and(|before| {
            matches!(counts[before], Count::Rows(..=SMALL)) && funnel.columns(before) == columns
        });
        let options = RunOptions {
            description: &format!("Counting step {} of {}", stage + 1, funnel.body.name),
            fetch: if only_filters {
                Fetch::Rows
            } else {
                Fetch::Count
            },
            is_limited,
        };
        let formulas = funnel.formulas(stage);
        let query = RowQuery::Rows { formulas, columns };
        let count = match self.fetch(&funnel.body, &query, options).await? {
            Fetched::Rows(rows) => Count::Rows(rows.count),
            Fetched::Unbound => Count::Unbound,
            Fetched::TooSlow => return Ok(Count::Unknown),
        };
        let key = funnel.stages[stage].key;
        self.cache.known.borrow_mut().counts.insert(key, count);
        Ok(count)
    }

    /// Asks alone, unless [`Prober::prefetch`] has the answer.
    pub async fn answer(&self, body: &Body, question: &Question) -> Result<Answer, InspectError> {
        let key = body.key().with(question);
        let known = || self.cache.known.borrow().answers.get(&key).cloned();
        if known().is_none() {
            let batch = Batch {
                funnel: None,
                stages: Vec::new(),
                questions: vec![(0, question)],
            };
            self.run_batch(body, batch).await?;
        }
        Ok(known().unwrap_or(Answer::Refused))
    }

    /// Puts into one batch all of the stages and questions that are not known, nor left by an
    /// earlier batch. `funnel` is of `body`.
    pub async fn prefetch(
        &self,
        body: &Body,
        funnel: Option<&Funnel>,
        questions: &[Question],
    ) -> Result<(), InspectError> {
        let (counts, body_key) = (funnel.map(|funnel| self.counts(funnel)), body.key());
        let counts = counts.unwrap_or_default();
        let mut keys = Vec::new();
        let mut batch = Batch {
            funnel,
            stages: Vec::new(),
            questions: Vec::new(),
        };
        {
            let known = self.cache.known.borrow();
            let stages = funnel.iter().flat_map(|funnel| &funnel.stages);
            let is_new = |(stage, count): &(&Stage, &Count)| {
                **count == Count::Unknown && !known.batched.contains(&stage.key)
            };
            let is_slow = |(stage, count): (&Stage, &Count)| {
                *count == Count::Unknown && known.batched.contains(&stage.key)
            };
            let stages: Vec<_> = stages.zip(&counts).collect();
            if let Some(last) = stages.iter().rposition(is_new) {
                // A stage's predicate calls those before it, so they are in the batch too.
                let is_chained =
                    |&index: &usize| counts[index] != Count::Unbound && !is_slow(stages[index]);
                batch.stages = (0..=last).filter(is_chained).collect();
                keys.extend(stages[..=last].iter().map(|(stage, _)| stage.key));
            }
            for (part, question) in (counts.len()..).zip(questions) {
                let key = body_key.with(question);
                if !(known.answers.contains_key(&key)
                    || known.batched.contains(&key)
                    || keys.contains(&key))
                {
                    batch.questions.push((part, question));
                    keys.push(key);
                }
            }
        }
        self.run_batch(body, batch).await?;
        self.cache.known.borrow_mut().batched.extend(keys);
        Ok(())
    }

    /// Records the answers. A part that is refused or too slow is dropped, and the rest run again.
    async fn run_batch(&self, body: &Body, mut batch: Batch<'_>) -> Result<(), InspectError> {
        let mut first_slow = None;
        for _ in 0..BATCH_ATTEMPTS {
            if batch.size() == 0 || body.decl.scope.is_in_signature() {
                break;
            }
            let description = match batch.stages.len() as u64 {
                0 => format!("Looking into {}", body.name),
                steps => format!("Counting {} of {}", counted(steps, "step"), body.name),
            };
            let options = RunOptions {
                description: &description,
                fetch: Fetch::Rows,
                is_limited: batch.size() > 1,
            };
            let build = |builder: ProbeBuilder, body: &Body| builder.batch(body, &batch);
            match self.submit(body, options, build).await? {
                Some((Reply::Answered(output), factors)) => {
                    let results = BatchResults::read(&Bqrs::open(&output.results)?)?;
                    self.record(body, &batch, &factors, &results);
                    break;
                }
                Some((Reply::Refused(errors), _)) => {
                    if errors.are_the_users() && !errors.say_unbound(body) {
                        return Err(self.refused(errors));
                    }
                    if !self.drop_refused(body, &mut batch, &errors) {
                        break;
                    }
                }
                Some((Reply::TooSlow(Some(part)), _)) => {
                    // If the stage that it was joined to is slow too, so is all that follows.
                    let first = *first_slow.get_or_insert(part);
                    if part != first {
                        batch.stages.retain(|&stage| stage < first);
                    }
                    batch.remove(part);
                }
                Some((Reply::TooSlow(None), _)) | None => break,
            }
        }
        Ok(())
    }

    /// Says whether the rest is worth another attempt.
    fn drop_refused(&self, body: &Body, batch: &mut Batch, errors: &CompileErrors) -> bool {
        let (mut known, size) = (self.cache.known.borrow_mut(), batch.size());
        for (part, is_unbound) in errors.parts() {
            let stage = batch.funnel.and_then(|funnel| funnel.stages.get(part));
            match stage {
                Some(stage) if is_unbound => _ = known.counts.insert(stage.key, Count::Unbound),
                // Its text would be in the next stage's predicate too.
                Some(_) => batch.stages.retain(|&stage| stage < part),
                None => {
                    for (_, question) in batch.questions.iter().filter(|each| each.0 == part) {
                        (known.answers).insert(body.key().with(question), Answer::Refused);
                    }
                }
            }
            batch.remove(part);
        }
        batch.size() < size
    }

    fn record(&self, body: &Body, batch: &Batch, factors: &[StageFactors], results: &BatchResults) {
        let (mut known, body_key) = (self.cache.known.borrow_mut(), body.key());
        for (funnel, factors) in batch.funnel.iter().cycle().zip(factors) {
            let count = Count::Rows(results.count(factors));
            known.counts.insert(funnel.stages[factors.stage].key, count);
        }
        for &(part, question) in &batch.questions {
            (known.answers).insert(body_key.with(question), results.answer(part));
        }
    }
}

fn is_none(stage: &Stage) -> bool {
    let mut formula = stage.formula.iter();
    formula.any(|formula| matches!(formula.expr.unwrapped().kind, ExprKind::Never))
}
