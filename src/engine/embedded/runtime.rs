//! Evaluates compiled rules over a database, and writes the results.

use std::path::PathBuf;

use super::Options;
use super::facts::Facts;
use super::log::Log;
use super::output::{self, EntityIds};
use crate::base::text::{counted, thousands};
use crate::base::{CancellationToken, RunError, RunErrorKind};
use crate::datalog::budget::{Budget, EvalError, EvalResult};
use crate::datalog::evaluate::{Culprit, Evaluator, Store};
use crate::datalog::{Optimizations, Optimized, ir, logic, optimize};
use crate::engine::{Job, Observer, Outcome, Program, Target};
use crate::results::BqrsWriter;

/// Values are freed only with the whole store, which goes when they take the limit divided by this.
const VALUE_SHARE: usize = 4;
/// How many relations are named when memory runs out.
const LARGEST_SHOWN: usize = 3;

/// Evaluates rules, and keeps the database and the relations for the next evaluation.
pub struct Runtime {
    options: Options,
    store: Store,
    facts: Option<Facts>,
    ids: EntityIds,
}

impl Default for Runtime {
    fn default() -> Runtime {
        Runtime::new(Options::default())
    }
}

impl Runtime {
    pub fn new(options: Options) -> Runtime {
        Runtime {
            options,
            store: Store::new(&Budget::new(options.memory_limit())),
            facts: None,
            ids: EntityIds::default(),
        }
    }

    /// Drops all that is kept, unless it is of this very database.
    fn select(&mut self, program: &Program) -> Result<(), RunError> {
        let database = program.database.as_ref();
        let is_current = match (&self.facts, database) {
            (Some(facts), Some(database)) => facts.is_current(database, program),
            (facts, database) => facts.is_none() && database.is_none(),
        };
        if !is_current {
            self.forget();
            self.facts = database
                .map(|database| Facts::open(database, program))
                .transpose()?;
        }
        Ok(())
    }

    /// Starts again with nothing kept.
    pub fn forget(&mut self) {
        *self = Runtime::new(self.options);
    }

    /// Writes the result sets of the rules, and the evaluator log, into the job's output folder. Blocks.
    pub fn evaluate(
        &mut self,
        Prepared { files, program }: Prepared,
        job: &Job,
        observer: &Observer,
        cancel: &CancellationToken,
    ) -> Outcome {
        let log = Log::start(job, &files, observer);
        let result = program.and_then(|program| self.write_results(&program, job, &log, cancel));
        let evaluation_time = log.finish(result.is_ok());
        let mut diagnostics = Vec::new();
        let result = result.map_err(|error| {
            let (error, place) = match error {
                EvalError::Failed(failure) => *failure,
                EvalError::Cancelled => (RunError::cancelled(), None),
                EvalError::OutOfMemory => self.out_of_memory(None, None),
            };
            diagnostics
                .extend(place.map(|_| logic::diagnostic(&files, place, error.message.clone())));
            error
        });
        self.store.end_evaluation();
        if self.store.computed_value_bytes() > self.store.budget.limit() / VALUE_SHARE {
            self.forget();
        }
        Outcome {
            result,
            diagnostics,
            evaluation_time,
        }
    }

    fn write_results(
        &mut self,
        program: &Optimized,
        job: &Job,
        log: &Log,
        cancel: &CancellationToken,
    ) -> EvalResult<PathBuf> {
        self.select(&job.program)?;
        self.store.budget.set_cancel(cancel);
        let source = self.facts.as_mut().map(|facts| facts as _);
        let evaluator = Evaluator::new(
            program,
            &self.store,
            source,
            log,
            self.options.thread_count(),
        );
        let sets = &program.rules.result_sets;
        let mut writer = BqrsWriter::new();
        let written = evaluator
            .prepare(&Vec::from_iter(sets.iter().map(|set| set.predicate)))
            .and_then(|()| {
                sets.iter().try_for_each(|set| match job.target {
                    Target::Selection {
                        count_only: true, ..
                    } => output::write_count(set, &evaluator, &mut writer),
                    _ => output::write_set(set, &evaluator, &mut self.ids, &mut writer),
                })
            });
        let culprit = evaluator.culprit();
        drop(evaluator);
        if let (
            Err(EvalError::OutOfMemory),
            Some(Culprit {
                predicate,
                recursive_rows,
            }),
        ) = (&written, culprit)
        {
            let failure = self.out_of_memory(Some(&program.rules[predicate]), recursive_rows);
            return Err(EvalError::Failed(Box::new(failure)));
        }
        written?;
        self.store.budget.poll()?;
        let path = job.output.join(Job::RESULTS);
        writer
            .save(&path)
            .map_err(|cause| RunError::unwritable(&path, &cause))?;
        Ok(path)
    }

    fn out_of_memory(
        &self,
        culprit: Option<&ir::Predicate>,
        recursive_rows: Option<usize>,
    ) -> (RunError, Option<ir::Place>) {
        let limit = self.store.budget.limit();
        let megabytes = |bytes: usize| thousands((bytes as u64).div_ceil(1 << 20));
        let name = culprit.map_or("the query", |predicate| &predicate.name);
        let mut message = format!(
            "{name} needs more than the memory limit of {} MB. ",
            megabytes(limit)
        );
        let largest = self.store.largest_relations(LARGEST_SHOWN).into_iter();
        let largest = largest
            .filter(|relation| relation.bytes() > limit / 1_000)
            .map(|relation| {
                format!(
                    "{} ({}, {} MB)",
                    relation.name,
                    counted(relation.count() as u64, "row"),
                    megabytes(relation.bytes())
                )
            });
        let largest: Vec<_> = largest.collect();
        if !largest.is_empty() {
            message += &format!("The largest other relations are {}. ", largest.join(", "));
        }
        message += &match recursive_rows {
            Some(rows) => format!(
                "It is recursive, and had {}: check that the recursion ends",
                counted(rows as u64, "row")
            ),
            None => "Look for variables that nothing relates".into(),
        };
        message += ", or raise `memory-mb` under `[embedded]` in the settings";
        (
            RunError::new(RunErrorKind::OutOfMemory, message),
            culprit.and_then(|predicate| predicate.place),
        )
    }
}

/// Rules after the optimiser's passes. Those need no [`Runtime`], so another job may have it meanwhile.
pub struct Prepared {
    files: Vec<ir::SourceFile>,
    program: EvalResult<Optimized>,
}

impl Prepared {
    /// `rules` have passed their checks. Blocks.
    pub fn new(rules: ir::Rules, optimizations: Optimizations) -> Prepared {
        let (files, roots) = (rules.files.clone(), output::roots(&rules.result_sets));
        let program = optimize(rules, roots, optimizations);
        let program = program.inspect(|program| tracing::trace!(%program, "optimised"));
        Prepared { files, program }
    }
}
