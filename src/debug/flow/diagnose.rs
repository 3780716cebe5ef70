//! Answers a [`FlowQuestion`]: one query to diagnose, and one to verify the fix.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::config::{Config, configs_of};
use super::context::{FlowContext, Variant};
use super::graph::Graph;
use super::language::Language;
use super::probe::repair_probe;
use super::ranking::{Candidate, Probed, Ranking, best_of};
use super::rows::{Ends, QueryRows};
use super::search::Search;
use super::{explain, frontier, models, summary};
use crate::base::sorted_set;
use crate::debug::InspectError;
use crate::debug::code::{CodePlace, Fix, FlowCause, FlowQuestion, FlowReport, Places, Verdict};
use crate::workspace::Overlay;

/// After this long the probe is given up for the frontier, which is cheaper.
const PROBE_TIME_LIMIT: Duration = Duration::from_secs(600);
/// Beside a diagnosis, the frontier gets the time that the probe took, and this much more.
const FRONTIER_GRACE: Duration = Duration::from_secs(10);

pub(super) async fn diagnose(
    context: &FlowContext<'_>,
    question: &FlowQuestion,
) -> Result<FlowReport, InspectError> {
    let resolve = |place: &Option<CodePlace>| {
        place
            .as_ref()
            .map(|place| place.resolve(&context.sources))
            .transpose()
    };
    let places = Places {
        from: resolve(&question.from)?,
        to: resolve(&question.to)?,
    };
    let configs = configs_of(context.analysis, context.root());
    if configs.is_empty() {
        context.check_query().await?;
        return Err(InspectError::input(format!(
            "{} does not use DataFlow::Global or TaintTracking::Global, so it has no flow to follow; ask `why` instead",
            context.root().display()
        )));
    }
    let mut report = FlowReport {
        question: question.clone(),
        ..FlowReport::default()
    };
    let obstacle = match Language::of(&context.packs) {
        Some(language) => {
            diagnose_by_graph(context, &language, &configs, &places, &mut report).await?
        }
        None => Some("the flow debugger has no adapter for this language".into()),
    };
    if let Some(obstacle) = obstacle {
        frontier::answer_alone(context, &configs, &places, &obstacle, &mut report).await?;
    }
    report.compiles = context.compiles.get();
    Ok(report)
}

/// Fills in `report`, or returns why the probe could not be evaluated.
async fn diagnose_by_graph(
    context: &FlowContext<'_>,
    language: &Language,
    configs: &[Config],
    places: &Places,
    report: &mut FlowReport,
) -> Result<Option<String>, InspectError> {
    let (overlay, clauses) = repair_probe(context, language, configs, &places.named())?;
    let probe = Variant {
        time_limit: Some(PROBE_TIME_LIMIT),
        ..overlay.into()
    };
    let started = Instant::now();
    let results = match context.evaluate("Searching for the flow", probe).await? {
        Ok(results) => results,
        Err(error) => {
            return Ok(Some(format!(
                "the full diagnosis failed ({})",
                error.brief()
            )));
        }
    };
    let probe_time = started.elapsed();
    let rows = QueryRows::read(&results)?;
    report.rows = rows.count();
    let mut probed = Vec::new();
    for (index, (config, clauses)) in configs.iter().zip(clauses).enumerate() {
        probed.push(Probed {
            config,
            clauses,
            graph: Graph::read(&results, index)?,
        });
    }
    let listed = |key: &str| sorted_set(probed.iter().flat_map(|probed| probed.graph.listed(key)));
    context.report_ends(places, listed, report)?;

    let rejected: BTreeSet<_> = report.question.rejected.iter().cloned().collect();
    let ranking = Ranking {
        context,
        language,
        places,
        rows: &rows,
    };
    let (mut candidates, mut reached) = (Vec::new(), BTreeSet::new());
    for probed in &probed {
        let search = Search::run(&probed.graph, &rejected);
        let free = search
            .ends()
            .into_iter()
            .take_while(|(cost, _)| cost.repair == 0);
        let existing: Vec<_> = free
            .map(|end| search.route(end))
            .filter(|route| ranking.exists(route))
            .collect();
        reached.extend(existing.iter().map(|route| route.last().location.clone()));
        if let Some(route) = existing.first().filter(|_| !report.flows) {
            explain::explain(context, language, &ranking.finder(probed, route), report).await?;
        }
        candidates.extend(if places.to.is_some() {
            ranking.alternatives(probed, &rejected)
        } else {
            ranking.missing_flows(probed, &search, &reached)
        });
    }
    let is_answered = report.flows && places.to.is_some();
    candidates.retain(|candidate| {
        !is_answered
            && candidate
                .repair
                .gaps
                .iter()
                .all(|gap| !rejected.contains(&gap.id))
    });
    let mut candidates = best_of(candidates, places);
    let verified = report.question.verified.max(usize::from(!report.flows));
    verify(context, &rows, &mut candidates, verified).await?;
    if let Some(best) = candidates.first().filter(|_| !report.flows) {
        report
            .notes
            .extend(models::dead_rows_about(context, &best.call_names).await?);
    }
    report.repairs = candidates
        .into_iter()
        .map(|candidate| candidate.repair)
        .collect();

    if !is_answered {
        report.notes.extend(summary::search_limit(&probed, places));
    }

    let facts = summary::Facts {
        has_entry: !listed("entry").is_empty(),
        has_sink: !listed("chosen-sink").is_empty(),
        sinks_reached: reached.len(),
    };
    report.summary = summary::summarize(report, places, &facts);
    let is_unexplained = !report.flows && report.repairs.is_empty();
    if places.named().len() == 1 && !is_answered || is_unexplained && !places.named().is_empty() {
        let relevance = |probed: &&Probed| {
            ["entry", "chosen-sink"].map(|key| probed.graph.listed(key).next().is_none())
        };
        let config = probed
            .iter()
            .min_by_key(relevance)
            .map_or(&configs[0], |probed| probed.config);
        let time_limit = Some(probe_time + FRONTIER_GRACE);
        report.frontier = frontier::explore(context, config, places, time_limit)
            .await?
            .ok()
            .and_then(|found| found.frontier);
    }
    Ok(None)
}

async fn verify(
    context: &FlowContext<'_>,
    rows: &QueryRows,
    candidates: &mut Vec<Candidate>,
    count: usize,
) -> Result<(), InspectError> {
    let mut index = 0;
    while let Some(candidate) = candidates.get_mut(index).filter(|_| index < count) {
        let ends = Ends {
            sources: candidate.sources.iter().collect(),
            sink: candidate.sink.as_ref(),
        };
        let mut works = false;
        if let Some(fix) = &mut candidate.repair.fix {
            works = try_fix(context, rows, &ends, fix).await?;
            if let Some(pinned) = candidate
                .pinned
                .as_mut()
                .filter(|pinned| !works && pinned.text != fix.text)
                && try_fix(context, rows, &ends, pinned).await?
            {
                *fix = pinned.clone();
            }
        }
        // Each conjunct that may be the filter is a candidate, and only trying tells which it is.
        let is_filter = |candidate: &Candidate| candidate.repair.gaps[0].cause == FlowCause::Filter;
        if !works
            && is_filter(&candidates[index])
            && candidates.get(index + 1).is_some_and(is_filter)
        {
            candidates.remove(index);
        } else {
            index += 1;
        }
    }
    Ok(())
}

/// Evaluates the query with `fix`, and says whether the flow appears.
async fn try_fix(
    context: &FlowContext<'_>,
    rows: &QueryRows,
    ends: &Ends<'_>,
    fix: &mut Fix,
) -> Result<bool, InspectError> {
    let files = fix
        .edits
        .iter()
        .map(|file| (file.path.clone(), file.after.clone()))
        .collect();
    let fixed = Variant {
        models: fix.models.clone(),
        ..Overlay { files }.into()
    };
    fix.verdict = match context.evaluate("Trying the fix", fixed).await? {
        Ok(results) => rows.verdict(&QueryRows::read(&results)?, ends),
        Err(error) => Verdict::Failed(error.brief()),
    };
    Ok(matches!(fix.verdict, Verdict::Appears { .. }))
}
