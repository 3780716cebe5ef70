//! What an evaluation reports of its work.

use std::sync::Arc;
use std::time::Duration;

use crate::datalog::ir::Place;
use crate::datalog::storage::Fingerprint;

/// After this many runs of one predicate's pipelines, each pipeline's further runs are added up.
const RUN_LIMIT: usize = 200;

/// Follows an evaluation. Several threads call it.
pub trait Monitor: Sync {
    /// Whether records should describe their pipelines, which takes time.
    fn wants_pipelines(&self) -> bool {
        false
    }

    /// About how many predicates there are to evaluate.
    fn expect(&self, _predicates: usize) {}
    /// For a recursion, `round` counts from 1.
    fn started(&self, _name: &str, _round: Option<usize>) {}
    fn reused(&self, _name: &str, _fingerprint: Fingerprint, _rows: usize) {}
    fn finished(&self, _record: Record) {}
    /// Shows what is being done. It may be called often.
    fn progress(&self, _message: String) {}
    /// Writes a line to the console.
    fn log(&self, _line: String) {}
}

/// Ignores everything.
impl Monitor for () {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// Read from the database, or listed in the program.
    Extensional,
    Simple,
    /// With the fingerprint of the recursion's first member.
    Recursive(Fingerprint),
}

/// How one predicate was evaluated.
pub struct Record {
    pub name: String,
    pub place: Option<Place>,
    pub fingerprint: Fingerprint,
    pub strategy: Strategy,
    /// The relations that it read.
    pub inputs: Vec<(Arc<str>, Fingerprint)>,
    pub time: Duration,
    pub rows: usize,
    /// False if the evaluation stopped in it.
    pub is_complete: bool,
    pub pipelines: Vec<PipelineRecord>,
    pub runs: Vec<RunRecord>,
    pub(super) last_pipeline: usize,
}

pub struct PipelineRecord {
    pub label: String,
    /// One for each operation.
    pub lines: Vec<String>,
    last_run: Option<usize>,
}

pub struct RunRecord {
    /// An index into [`Record::pipelines`].
    pub pipeline: usize,
    pub time: Duration,
    pub rows: usize,
    /// The rows that left each operation.
    pub counts: Vec<u64>,
}

impl Record {
    pub(super) fn new(
        name: &str,
        place: Option<Place>,
        fingerprint: Fingerprint,
        strategy: Strategy,
    ) -> Record {
        Record {
            name: name.into(),
            place,
            fingerprint,
            strategy,
            inputs: Vec::new(),
            time: Duration::ZERO,
            rows: 0,
            is_complete: false,
            pipelines: Vec::new(),
            runs: Vec::new(),
            last_pipeline: 0,
        }
    }

    pub(super) fn add_pipeline(&mut self, label: &str, lines: Vec<String>) -> usize {
        let label = if self.pipelines.iter().any(|known| known.label == label) {
            format!("order_{}", self.pipelines.len())
        } else {
            label.into()
        };
        self.pipelines.push(PipelineRecord {
            label,
            lines,
            last_run: None,
        });
        self.pipelines.len() - 1
    }

    /// Adds the time that storing the last run's rows took, and takes off the repeats.
    pub(super) fn amend_last_run(&mut self, time: Duration, repeats: usize) {
        self.time += time;
        if let Some(last) = self.pipelines[self.last_pipeline].last_run {
            self.runs[last].time += time;
            self.runs[last].rows -= repeats;
        }
    }

    pub(super) fn add_run(&mut self, pipeline: usize, time: Duration, rows: usize, counts: &[u64]) {
        self.time += time;
        self.last_pipeline = pipeline;
        match self.pipelines[pipeline].last_run {
            Some(last) if self.runs.len() >= RUN_LIMIT => {
                let run = &mut self.runs[last];
                (run.time, run.rows) = (run.time + time, run.rows + rows);
                run.counts
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(sum, count)| *sum += count);
            }
            _ => {
                self.pipelines[pipeline].last_run = Some(self.runs.len());
                self.runs.push(RunRecord {
                    pipeline,
                    time,
                    rows,
                    counts: counts.to_vec(),
                });
            }
        }
    }
}
