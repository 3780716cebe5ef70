//! The raw log, where a predicate is spread over several events, and the summary, where it is one entry.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::time::Duration;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::entries::{Entries, Entry};
use super::{EntryCounts, Evaluation, Sink, Strategy};

/// The fields of every kind of entry. Which are there depends on the kind and the version of CodeQL.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Fields {
    predicate_name: String,
    ra_hash: String,
    position: Option<String>,
    dependencies: Option<BTreeMap<String, String>>,
    ra: Option<BTreeMap<String, Vec<String>>>,
    result_size: Option<f64>,

    summary_log_version: Option<IgnoredAny>,
    evaluation_strategy: Option<String>,
    millis: Option<f64>,
    main_hash: Option<String>,
    predicate_iteration_millis: Vec<f64>,
    pipeline_runs: Vec<Run>,

    #[serde(rename = "type")]
    event: Option<String>,
    event_id: i64,
    nano_time: i64,
    predicate_type: String,
    layer_id: Option<serde_json::Value>,
    start_event: i64,
    predicate_start_event: i64,
    ra_reference: String,
    counts: Option<Vec<i64>>,
    cache_lookup_result: String,
    relation_size: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Run {
    ra_reference: String,
    counts: Option<Vec<i64>>,
}

pub(super) fn read(input: impl Read, offset: u64, sink: &mut Sink) -> io::Result<EntryCounts> {
    let mut entries = Entries::new(input, offset);
    let mut events = Events::default();
    let mut entry_counts = EntryCounts::default();
    while let Some(entry) = entries.next::<Fields>()? {
        let evaluation = match entry {
            Entry::Whole(offset, fields) if fields.evaluation_strategy.is_some() => {
                Some(summarised(fields, offset))
            }
            Entry::Whole(offset, fields) if fields.event.is_some() => events.add(fields, offset),
            Entry::Whole(_, fields) if fields.summary_log_version.is_some() => None,
            Entry::TooLarge => {
                entry_counts.too_large += 1;
                continue;
            }
            _ => {
                entry_counts.damaged += 1;
                continue;
            }
        };
        entry_counts.understood += 1;
        if evaluation.is_some_and(|evaluation| sink(evaluation).is_break()) {
            return Ok(entry_counts);
        }
    }
    let _ = events.unfinished().try_for_each(sink);
    Ok(entry_counts)
}

impl Fields {
    fn take_evaluation(&mut self, strategy: Strategy, offset: u64) -> Evaluation {
        let mut evaluation = Evaluation {
            name: std::mem::take(&mut self.predicate_name),
            hash: std::mem::take(&mut self.ra_hash),
            position: self.position.take(),
            inputs: self
                .dependencies
                .take()
                .unwrap_or_default()
                .into_values()
                .collect(),
            rows: self.result_size.or(self.relation_size).unwrap_or(0.0) as u64,
            strategy,
            offset,
            ..Evaluation::default()
        };
        for (name, lines) in self.ra.take().unwrap_or_default() {
            evaluation.pipeline(&name).lines = lines;
        }
        evaluation
    }
}

fn summarised(mut fields: Fields, offset: u64) -> Evaluation {
    let strategy = match fields.evaluation_strategy.as_deref().unwrap_or_default() {
        "COMPUTE_RECURSIVE" => Strategy::Recursive,
        "IN_LAYER" => Strategy::InLayer,
        "EXTENSIONAL" | "COMPUTED_EXTENSIONAL" => Strategy::Table,
        "CACHE_HIT" | "CACHACA" => Strategy::Cached,
        "SENTINEL_EMPTY" => Strategy::KnownEmpty,
        _ => Strategy::Simple,
    };
    let mut evaluation = fields.take_evaluation(strategy, offset);
    // -1 marks a round in which the predicate was not evaluated.
    let rounds = || {
        fields
            .predicate_iteration_millis
            .iter()
            .filter(|&&millis| millis >= 0.0)
    };
    let millis = fields.millis.unwrap_or_else(|| rounds().sum());
    evaluation.time = Duration::from_micros((millis * 1000.0) as u64);
    evaluation.iterations = rounds().count() as u32;
    evaluation.layer = fields
        .main_hash
        .or_else(|| (strategy == Strategy::Recursive).then(|| evaluation.hash.clone()));
    for run in fields.pipeline_runs {
        evaluation.add_run(&run.ra_reference, &run.counts.unwrap_or_default());
    }
    evaluation
}

/// What has started and not yet completed, by the id of its first event.
#[derive(Default)]
struct Events {
    predicates: FxHashMap<i64, (i64, Evaluation)>,
    pipelines: FxHashMap<i64, OpenPipeline>,
    has_pipelines: bool,
    now: i64,
}

struct OpenPipeline {
    predicate: i64,
    name: String,
    since: i64,
}

impl Events {
    fn add(&mut self, mut fields: Fields, offset: u64) -> Option<Evaluation> {
        self.now = fields.nano_time;
        match fields.event.take()?.as_str() {
            "PREDICATE_STARTED" => {
                let strategy = match fields.predicate_type.as_str() {
                    "RECURSIVE_INTENSIONAL" => Strategy::Recursive,
                    "EXTENSIONAL" | "EXTERNAL_PREDICATE" | "EXTENSIBLE_PREDICATE" => {
                        Strategy::Table
                    }
                    _ => Strategy::Simple,
                };
                let mut evaluation = fields.take_evaluation(strategy, offset);
                if strategy == Strategy::Recursive {
                    evaluation.layer = Some(
                        fields
                            .layer_id
                            .map_or_else(|| evaluation.hash.clone(), |id| id.to_string()),
                    );
                }
                self.predicates
                    .insert(fields.event_id, (self.now, evaluation));
            }
            "PIPELINE_STARTED" => {
                self.has_pipelines = true;
                let (predicate, name) = (fields.predicate_start_event, fields.ra_reference);
                self.pipelines.insert(
                    fields.event_id,
                    OpenPipeline {
                        predicate,
                        name,
                        since: self.now,
                    },
                );
            }
            "PIPELINE_COMPLETED" => {
                let pipeline = self.pipelines.remove(&fields.start_event)?;
                self.end_pipeline(pipeline, &fields.counts.unwrap_or_default());
            }
            "PREDICATE_COMPLETED" => {
                let (since, mut evaluation) = self.predicates.remove(&fields.start_event)?;
                evaluation.rows = fields
                    .result_size
                    .map_or(evaluation.rows, |rows| rows as u64);
                return Some(self.ended(since, evaluation));
            }
            "CACHE_LOOKUP" if fields.cache_lookup_result.contains("HIT") => {
                return Some(fields.take_evaluation(Strategy::Cached, offset));
            }
            "SENTINEL_EMPTY" => return Some(fields.take_evaluation(Strategy::KnownEmpty, offset)),
            _ => {}
        }
        None
    }

    fn end_pipeline(&mut self, pipeline: OpenPipeline, counts: &[i64]) {
        let time = self.time_since(pipeline.since);
        if let Some((_, evaluation)) = self.predicates.get_mut(&pipeline.predicate) {
            evaluation.add_run(&pipeline.name, counts);
            evaluation.time = evaluation.time.saturating_add(time);
        }
    }

    /// The members of a recursion are open together, so each has only the time of its own pipelines.
    fn ended(&self, since: i64, mut evaluation: Evaluation) -> Evaluation {
        let runs = evaluation
            .pipelines
            .iter()
            .fold(0, |runs, pipeline| pipeline.runs.saturating_add(runs));
        match evaluation.strategy {
            Strategy::Recursive if runs > 0 => evaluation.iterations = runs,
            // Its evaluation had not begun.
            Strategy::Recursive if evaluation.unfinished && self.has_pipelines => {}
            _ => evaluation.time = self.time_since(since),
        }
        evaluation
    }

    /// What a cancel or a crash cut short, which is often what the user is looking for.
    fn unfinished(mut self) -> impl Iterator<Item = Evaluation> {
        for pipeline in std::mem::take(&mut self.pipelines).into_values() {
            self.end_pipeline(pipeline, &[]);
        }
        let open = std::mem::take(&mut self.predicates).into_values();
        open.map(move |(since, mut evaluation)| {
            evaluation.unfinished = true;
            self.ended(since, evaluation)
        })
    }

    fn time_since(&self, since: i64) -> Duration {
        Duration::from_nanos(self.now.saturating_sub(since).max(0) as u64)
    }
}
