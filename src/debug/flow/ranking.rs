//! Makes repairs of the routes through a graph, and ranks them.

use std::collections::{BTreeSet, VecDeque};

use super::clauses::{Clauses, with_operator};
use super::config::{Config, calls_flow, select_of};
use super::context::FlowContext;
use super::fix::FixBuilder;
use super::gaps::{FoundGap, GapFinder, Remedy};
use super::graph::{Graph, Terminal};
use super::language::Language;
use super::rows::{Ends, QueryRows};
use super::search::{PLAUSIBLE, Route, Search};
use crate::base::text::one_line;
use crate::debug::code::{Fix, FlowCause, GapId, Repair};
use crate::debug::code::{Location, Places, backticked};
use crate::syntax::ast::ExprKind;

const ALTERNATIVES: usize = 3;
/// How many searches look for alternatives.
const SEARCHES: usize = 12;
const MISSING_FLOWS: usize = 5;
/// The highest cost of a missing flow that is listed without the user having pointed at it.
const LIKELY: u32 = 31;

/// One configuration, with what its probe gave.
pub(super) struct Probed<'a> {
    pub config: &'a Config,
    pub clauses: Clauses,
    pub graph: Graph,
}

/// A repair, with what verifying it takes.
pub(super) struct Candidate {
    pub cost: u32,
    pub repair: Repair,
    /// The fix with every node named by its location, to try where the general one fails.
    pub pinned: Option<Fix>,
    pub sources: Vec<Location>,
    pub sink: Option<Location>,
    pub call_names: Vec<String>,
}

pub(super) struct Ranking<'a> {
    pub context: &'a FlowContext<'a>,
    pub language: &'a Language,
    pub places: &'a Places,
    pub rows: &'a QueryRows,
}

impl<'a> Ranking<'a> {
    pub fn finder<'b>(&'b self, probed: &'b Probed, route: &'b Route<'b>) -> GapFinder<'b> {
        GapFinder {
            graph: &probed.graph,
            clauses: &probed.clauses,
            sources: &self.context.sources,
            route,
        }
    }

    fn ends<'b>(&self, route: &Route<'b>) -> Ends<'b> {
        let start = route.first();
        let sources = match start.start() {
            Some(Terminal::Real) => start.related("origin").collect(),
            _ => Vec::new(),
        };
        Ends {
            sources,
            sink: route.last().location.as_ref(),
        }
    }

    /// Whether the user's configuration connects the ends of a route that costs nothing.
    fn has_baseline(&self, route: &Route) -> bool {
        let (origins, end) = (self.ends(route).sources, route.last());
        let is_any_source = self.places.from.is_none() || origins.is_empty();
        end.has_role("reached")
            && (is_any_source
                || end
                    .related("baseline")
                    .any(|source| origins.contains(&source)))
    }

    pub fn exists(&self, route: &Route) -> bool {
        let mut ends = self.ends(route);
        if self.places.from.is_none() {
            ends.sources = route.last().related("baseline").collect();
        }
        self.has_baseline(route)
            && (self.rows.has(&ends) || self.filters().is_empty() && !self.rows.has_paths())
    }

    /// Other explanations come from ruling out one gap at a time.
    pub fn alternatives(&self, probed: &Probed, rejected: &BTreeSet<GapId>) -> Vec<Candidate> {
        let (mut pending, mut found) = (VecDeque::from([rejected.clone()]), Vec::new());
        for _ in 0..SEARCHES {
            let Some(banned) = pending.pop_front() else {
                break;
            };
            let search = Search::run(&probed.graph, &banned);
            let best = search
                .ends()
                .into_iter()
                .next()
                .filter(|(cost, _)| cost.repair <= PLAUSIBLE);
            let Some(route) = best
                .map(|end| search.route(end))
                .filter(|route| route.cost.repair > 0 || !self.exists(route))
            else {
                continue;
            };
            let candidates = self.candidates(probed, &route);
            if route.cost.repair > 0 {
                for gap in candidates
                    .iter()
                    .take(1)
                    .flat_map(|candidate| &candidate.repair.gaps)
                {
                    pending.push_back(banned.iter().chain([&gap.id]).cloned().collect());
                }
            }
            found.extend(candidates);
        }
        found
    }

    /// The cheapest route to each sink that nothing reaches.
    pub fn missing_flows(
        &self,
        probed: &Probed,
        search: &Search,
        reached: &BTreeSet<Option<Location>>,
    ) -> Vec<Candidate> {
        let limit = if self.places.from.is_some() {
            PLAUSIBLE
        } else {
            LIKELY
        };
        let mut seen = reached.clone();
        let ends = search
            .ends()
            .into_iter()
            .take_while(|(cost, _)| cost.repair <= limit);
        let ends = ends.filter(|&(_, end)| {
            let node = &probed.graph.nodes[end];
            let misses_reached = node
                .related("near")
                .any(|sink| reached.contains(&Some(sink.clone())));
            !misses_reached && seen.insert(node.location.clone())
        });
        let routes = ends.take(10 * MISSING_FLOWS).map(|end| search.route(end));
        let mut candidates: Vec<_> = routes
            .flat_map(|route| self.candidates(probed, &route))
            .collect();
        for candidate in &mut candidates {
            // Unless the user has pointed at it, a flow that a barrier stops is usually safe.
            let is_stopped = candidate.repair.gaps.iter().any(|gap| {
                matches!(
                    gap.cause,
                    FlowCause::Barrier | FlowCause::State | FlowCause::Filter
                )
            });
            candidate.cost += if is_stopped { 12 } else { 0 };
        }
        candidates
    }

    /// One, or for a filter one for each conjunct that may be it.
    fn candidates(&self, probed: &Probed, route: &Route) -> Vec<Candidate> {
        let finder = self.finder(probed, route);
        let gaps = finder.gaps();
        if !gaps.is_empty() {
            return vec![self.candidate(probed, &finder, gaps)];
        }
        if !self.has_baseline(route) {
            return vec![self.candidate(probed, &finder, vec![finder.unpaid_gap()])];
        }
        let last = route.hops.len() - 1;
        let reaches = format!("the value flows to {}, but", finder.code(last).cited());
        let mut filters = self.filters();
        if filters.is_empty() {
            filters.push((
                Remedy::None,
                "the rest of the query drops that row; step through it to see where".into(),
            ));
        }
        let gaps = filters.into_iter().map(|(remedy, reason)| {
            finder.gap_at(
                last,
                FlowCause::Filter,
                format!("{reaches} {reason}"),
                remedy,
            )
        });
        gaps.map(|gap| self.candidate(probed, &finder, vec![gap]))
            .collect()
    }

    /// The conjuncts of the `where` clause beside the flow, the last first.
    fn filters(&self) -> Vec<(Remedy<'static>, String)> {
        let (analysis, root) = (self.context.analysis, self.context.root());
        let condition = select_of(analysis, root).and_then(|select| select.condition.as_ref());
        let (Some(ExprKind::And(parts)), Some(parsed)) = (
            condition.map(|formula| &formula.unwrapped().kind),
            analysis.parsed(root),
        ) else {
            return Vec::new();
        };
        let others = parts
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, part)| !calls_flow(analysis, root, part));
        let filters = others.filter_map(|(index, part)| {
            let text = one_line(part.span.of(&parsed.text));
            let reason = format!("the where clause drops that row at {}", backticked(&text));
            Some((
                Remedy::DropConjunct(with_operator(parts, index)?, text),
                reason,
            ))
        });
        filters.collect()
    }

    fn candidate(&self, probed: &Probed, finder: &GapFinder, mut gaps: Vec<FoundGap>) -> Candidate {
        let path = finder.steps(&mut gaps);
        let fix = |pins_nodes| {
            let builder = FixBuilder::new(
                self.context,
                probed.config,
                &probed.graph.settings,
                pins_nodes,
            );
            builder.build(gaps.iter().map(|gap| &gap.remedy), &self.language.pack)
        };
        let mut ends = self.ends(finder.route);
        if gaps[0].gap.cause == FlowCause::NoSource {
            ends.sources.clear();
        }
        Candidate {
            cost: finder.route.cost.repair,
            repair: Repair {
                gaps: gaps.iter().map(|found| found.gap.clone()).collect(),
                path,
                fix: fix(false),
            },
            pinned: fix(true),
            sources: ends.sources.into_iter().cloned().collect(),
            sink: ends.sink.cloned(),
            call_names: gaps
                .iter()
                .filter_map(|gap| gap.call_name.clone())
                .collect(),
        }
    }
}

/// The cheapest, without those that only add gaps to a better one.
pub(super) fn best_of(mut candidates: Vec<Candidate>, places: &Places) -> Vec<Candidate> {
    let limit = if places.to.is_some() {
        ALTERNATIVES
    } else {
        MISSING_FLOWS
    };
    candidates.sort_by_key(|candidate| candidate.cost);
    let mut best: Vec<Candidate> = Vec::new();
    for candidate in candidates {
        let has = |id: &GapId| candidate.repair.gaps.iter().any(|gap| gap.id == *id);
        let is_implied = |better: &Candidate| {
            let is_same_gap = match places.to {
                Some(_) => better.repair.gaps.iter().all(|gap| has(&gap.id)),
                // The list of missing flows shows only the first gap of each.
                None => has(&better.repair.gaps[0].id),
            };
            is_same_gap
                && (better.repair.gaps[0].cause != FlowCause::Filter
                    || better.repair.fix == candidate.repair.fix)
        };
        if (best.len() < limit
            || candidate.repair.gaps[0].cause == FlowCause::Filter && places.to.is_some())
            && !best.iter().any(is_implied)
        {
            best.push(candidate);
        }
    }
    best
}
