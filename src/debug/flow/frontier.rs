//! How far flow gets from a source, or back from a sink. It uses only the public data-flow API,
//! so it also answers where the full probe cannot.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use super::config::{Config, ConfigPaths};
use super::context::{FlowContext, ProbeError, Variant};
use super::graph::{NodeLists, PathNode, number_nodes, rows_of};
use super::rows::QueryRows;
use super::summary;
use crate::base::sorted_set;
use crate::debug::InspectError;
use crate::debug::code::{FlowReport, FlowStep, Frontier, Location, Note, Places, StepKind};
use crate::results::{Bqrs, BqrsError, Sources};

const PATHS_SHOWN: usize = 8;

pub(super) struct Exploration {
    pub frontier: Option<Frontier>,
    /// One path from the given source to the given sink, if the query has one.
    flow: Option<Vec<FlowStep>>,
    nodes: NodeLists,
    rows: u64,
}

/// Answers by the frontier alone, because of `obstacle`.
pub(super) async fn answer_alone(
    context: &FlowContext<'_>,
    configs: &[Config],
    places: &Places,
    obstacle: &str,
    report: &mut FlowReport,
) -> Result<(), InspectError> {
    let mut explorations = Vec::new();
    for config in configs {
        match explore(context, config, places, None).await? {
            Ok(exploration) => explorations.push(exploration),
            Err(error) => return Err(context.blame(error, "the flow debugger").await),
        }
    }
    let listed = |key: &str| sorted_set(explorations.iter().flat_map(|found| found.nodes.get(key)));
    context.report_ends(places, listed, report)?;
    let (sinks, reached) = (listed("sink"), listed("reached"));
    if let Some(to) = &places.to
        && !listed("to").iter().any(|node| sinks.contains(node))
    {
        report
            .notes
            .push(Note::new(format!("{} has no sink.", to.brief), None));
    }
    // The exploration also starts and ends at nodes that are no source or sink.
    let is_reached = |step: &FlowStep| {
        reached
            .iter()
            .any(|sink| sink.code(&context.sources) == step.code)
    };
    let has_real_ends = explorations
        .iter()
        .filter_map(|found| found.flow.as_ref()?.last())
        .any(is_reached);
    report.rows = explorations[0].rows;
    let reach = |found: &Exploration| {
        (
            found.flow.is_some(),
            found.frontier.as_ref().map(|frontier| frontier.reached),
        )
    };
    let best = explorations.into_iter().max_by_key(reach);
    let (flow, frontier) = best
        .map(|best| (best.flow, best.frontier))
        .unwrap_or_default();
    report.flows = flow.is_some() && has_real_ends;
    let ends = summary::ends(places);
    report.summary = match (&flow, &frontier) {
        (Some(_), _) if has_real_ends => format!("The value flows{ends}."),
        (Some(_), _) => {
            format!("No flow{ends}: the steps are there, so the source or the sink is missing.")
        }
        (
            None,
            Some(Frontier {
                is_forward: true, ..
            }),
        ) => format!("No flow{ends}; this is how far the value gets."),
        (None, Some(_)) => format!("No flow{ends}; this is what reaches it."),
        (None, None) => format!("No flow{ends}."),
    };
    (report.path, report.frontier) = (flow.unwrap_or_default(), frontier);
    report.notes.push(Note::new(
        format!("No gap or fix was looked for, because {obstacle}."),
        None,
    ));
    Ok(())
}

pub(super) async fn explore(
    context: &FlowContext<'_>,
    config: &Config,
    places: &Places,
    time_limit: Option<Duration>,
) -> Result<Result<Exploration, ProbeError>, InspectError> {
    let is_forward = places.from.is_some() || places.to.is_none();
    let direction = if is_forward { "forward" } else { "backward" };
    let mut edits = context.edits();
    let explores =
        format!("predicate explores(string direction) {{ direction = \"{direction}\" }}\n");
    edits.add_library(
        "Question",
        context.question_library(&places.named()) + &explores,
    );

    let ConfigPaths {
        config: subject,
        flow,
    } = config.export(&mut edits)?;
    let (written, qualifier) = (
        &config.instantiation.written,
        &config.instantiation.qualifier,
    );
    let declared = config.declaration(context.analysis).map(|(site, _)| site);
    let api = config.api_qualifier(context.analysis);
    let api = (declared.iter().chain([written]))
        .find_map(|site| edits.export_module(&site.file, site.name.start, &api));
    let tracking = edits.export_module(&written.file, written.name.start, qualifier);
    let (api, tracking) = (api.unwrap_or_default(), tracking.unwrap_or_default());
    let other_kind = if config.has_state {
        "// plain"
    } else {
        "// state"
    };
    let template = include_str!("ql/Frontier.qll");
    let body =
        Vec::from_iter(template.lines().filter(|line| !line.ends_with(other_kind))).join("\n");
    let (node, forward, backward) = (
        "QlDebugFrontier::Df::Node",
        "QlDebugFrontier::Forward::PartialPathNode",
        "QlDebugFrontier::Backward::PathNode",
    );
    let path_node = if is_forward { forward } else { backward };
    edits.append(&format!(
        "module QlDebugFrontier {{
import QlDebugQuestion as Question
module Df = {api};
module Tracking = {tracking};
module Config = {subject};
module Original = {flow};
{body}
}}
query predicate qlDebugEdges({path_node} p, {path_node} q, string key) {{ QlDebugFrontier::{direction}(p, q, key) }}
query predicate qlDebugNodes({node} n, string key) {{ QlDebugFrontier::node(n, key) }}
query predicate qlDebugFlows({node} source, {node} sink) {{ QlDebugFrontier::flows(source, sink) }}"
    ));
    let probe = Variant {
        time_limit,
        ..edits.into_overlay().into()
    };
    Ok(
        match context
            .evaluate("Finding how far the value gets", probe)
            .await?
        {
            Ok(results) => Ok(read(&results, is_forward, &context.sources)?),
            Err(error) => Err(error),
        },
    )
}

fn read(results: &Bqrs, is_forward: bool, sources: &Sources) -> Result<Exploration, BqrsError> {
    let rows = rows_of(results, "qlDebugEdges")?;
    let (nodes, ids) = number_nodes(rows.iter().flat_map(|row| &row[..2]));
    let (mut successors, mut roots) = (vec![BTreeSet::new(); nodes.len()], BTreeSet::new());
    for row in &rows {
        let (from, to) = (ids[&row[0].entity()], ids[&row[1].entity()]);
        match row[2].to_string().as_str() {
            "root" => roots.insert(from),
            _ => successors[from].insert(to),
        };
    }
    let tree = Tree::search(&nodes, &successors, roots);
    let path_to = |node| tree.path(node, is_forward, sources);

    let flows = rows_of(results, "qlDebugFlows")?;
    let flow = flows
        .iter()
        .map(|row| [Location::of(&row[0]), Location::of(&row[1])])
        .min()
        .map(|ends| {
            let far_end = &ends[usize::from(is_forward)];
            let found = tree
                .order
                .iter()
                .find(|&&node| nodes[node].location == *far_end);
            let both = || {
                ends.iter()
                    .flatten()
                    .map(|end| step(end, sources))
                    .collect()
            };
            found.map_or_else(both, |&node| path_to(node))
        });
    let reached: BTreeSet<_> = tree
        .order
        .iter()
        .filter_map(|&node| tree.shown(node))
        .collect();
    let mut leaves = tree.leaves();
    leaves.sort_by_key(|&node| Reverse(tree.depths[node]));
    let paths = leaves.into_iter().take(PATHS_SHOWN).map(path_to).collect();
    Ok(Exploration {
        frontier: Some(Frontier {
            is_forward,
            reached: reached.len(),
            paths,
        }),
        flow,
        rows: QueryRows::read(results)?.count(),
        nodes: NodeLists::read(results, "qlDebugNodes")?,
    })
}

fn step(location: &Location, sources: &Sources) -> FlowStep {
    FlowStep {
        code: location.code(sources),
        kind: StepKind::Unknown,
        via: String::new(),
    }
}

/// The shortest paths from the roots.
struct Tree<'a> {
    nodes: &'a [PathNode],
    parents: Vec<Option<usize>>,
    depths: Vec<usize>,
    /// The nodes that are reached, the nearest first.
    order: Vec<usize>,
}

impl<'a> Tree<'a> {
    fn search(
        nodes: &'a [PathNode],
        successors: &[BTreeSet<usize>],
        mut seen: BTreeSet<usize>,
    ) -> Tree<'a> {
        let mut tree = Tree {
            nodes,
            parents: vec![None; nodes.len()],
            depths: vec![0; nodes.len()],
            order: Vec::new(),
        };
        let mut queue: VecDeque<_> = seen.iter().copied().collect();
        while let Some(node) = queue.pop_front() {
            tree.order.push(node);
            for &next in successors[node].iter().filter(|&&next| seen.insert(next)) {
                (tree.parents[next], tree.depths[next]) = (Some(node), tree.depths[node] + 1);
                queue.push_back(next);
            }
        }
        tree
    }

    /// The library's own nodes have no line, or a label in brackets such as `[summary]`.
    fn shown(&self, node: usize) -> Option<&'a Location> {
        let node = &self.nodes[node];
        node.location
            .as_ref()
            .filter(|_| !node.label.starts_with("[summary"))
    }

    fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.parents[node])
    }

    /// One node for each location from which no other location is reached.
    fn leaves(&self) -> Vec<usize> {
        let mut passed = BTreeSet::new();
        for &node in &self.order {
            if let Some(own) = self.shown(node) {
                passed.extend(
                    self.ancestry(node)
                        .filter_map(|ancestor| self.shown(ancestor))
                        .find(|&other| other != own),
                );
            }
        }
        let is_leaf = |&node: &usize| {
            self.shown(node)
                .is_some_and(|location| passed.insert(location))
        };
        self.order.iter().copied().filter(is_leaf).collect()
    }

    fn path(&self, node: usize, is_forward: bool, sources: &Sources) -> Vec<FlowStep> {
        let mut locations: Vec<_> = self
            .ancestry(node)
            .filter_map(|node| self.shown(node))
            .collect();
        locations.dedup();
        if is_forward {
            locations.reverse();
        }
        locations
            .into_iter()
            .map(|location| step(location, sources))
            .collect()
    }
}
