//! Finding the paths of a path query, whose result stores only a graph.
//!
//! A breadth-first search backwards from a sink gives every node's distance from it. The shortest
//! path and its detours are read off those distances, for every source of that sink.

mod search;

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use search::{Adjacency, Edge, Node, Search, TARGETS};

use super::{Bqrs, BqrsError, Cell, Entity, ResultSet, Text};
use crate::base::{Cancelled, Progress};

/// As many as CodeQL reports for an alert.
const PATH_LIMIT: usize = 4;
/// How many detours from one path are tried.
const DETOUR_LIMIT: usize = 64;
/// Calls are opened to this depth, and while a path has fewer steps than `STEP_LIMIT`.
const DEPTH_LIMIT: usize = 8;
const STEP_LIMIT: usize = 1000;

/// The graph in a path query's `edges`, `nodes` and `subpaths`.
#[derive(Default)]
pub struct PathGraph<'a> {
    /// Ids are reused across QL types, so a node is known by id, label and location together.
    numbers: FxHashMap<Entity<'a>, Node>,
    /// Each with the label that `nodes` gives it.
    entities: Vec<Entity<'a>>,
    successors: Adjacency,
    predecessors: Adjacency,
    /// For an edge that stands for a call, the parameter and the return that it passes through.
    calls: FxHashMap<Edge, Edge>,
    search: RefCell<Search>,
    /// What [`PathGraph::prepare`] found, by source and sink.
    prepared: FxHashMap<Edge, Vec<Vec<Node>>>,
    /// The way through each call that has been opened.
    insides: RefCell<FxHashMap<Edge, Vec<Node>>>,
}

/// One node of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathStep<'a> {
    pub entity: Entity<'a>,
    /// How many calls deep it is.
    pub depth: usize,
}

impl<'a> PathGraph<'a> {
    pub fn is_in(file: &Bqrs) -> bool {
        entity_set(file, "edges", 2).is_some()
    }

    /// Reads `edges`, and `nodes` and `subpaths` if they are there.
    pub fn read(file: &'a Bqrs) -> Result<PathGraph<'a>, BqrsError> {
        let mut graph = PathGraph::default();
        for_each_row(entity_set(file, "nodes", 1), |row| {
            let node = graph.add(&row[0]);
            if let [_, Cell::String(Text(b"semmle.label")), Cell::String(label)] = *row {
                graph.entities[node as usize].label = label;
            }
        })?;
        // Where nodes are listed, only edges between them count.
        let listed = if graph.entities.is_empty() {
            Node::MAX
        } else {
            graph.entities.len() as Node
        };
        let mut edges = Vec::new();
        for_each_row(entity_set(file, "edges", 2), |row| {
            let (from, to) = (graph.add(&row[0]), graph.add(&row[1]));
            if from < listed && to < listed {
                edges.push((from, to));
            }
        })?;
        for_each_row(entity_set(file, "subpaths", 4), |row| {
            let [argument, parameter, returned, out] =
                [0, 1, 2, 3].map(|column| graph.add(&row[column]));
            graph
                .calls
                .entry((argument, out))
                .or_insert((parameter, returned));
        })?;
        let nodes = graph.entities.len();
        graph.successors = Adjacency::new(nodes, edges.iter().copied());
        graph.predecessors = Adjacency::new(nodes, edges.iter().map(|&(from, to)| (to, from)));
        Ok(graph)
    }

    /// Searches for many pairs of a source and a sink together, which is much quicker than having
    /// [`PathGraph::paths`] search for each. The paths are the same either way.
    pub(super) fn prepare(
        &mut self,
        ends: &[(Entity<'a>, Entity<'a>)],
        progress: &Progress,
    ) -> Result<(), Cancelled> {
        let pairs = ends.iter().filter_map(|&(from, to)| self.pair(from, to));
        let mut pairs = Vec::from_iter(pairs);
        pairs.sort_unstable_by_key(|&(source, sink)| (sink, source));
        pairs.dedup();
        let by_sink = Vec::from_iter(pairs.chunk_by(|a, b| a.1 == b.1));
        for groups in by_sink.chunks(TARGETS) {
            progress.check()?;
            let found = self.search(groups);
            self.prepared.extend(groups.concat().into_iter().zip(found));
        }
        Ok(())
    }

    /// A few different paths, the shortest first. None if `edges` does not join the two.
    pub fn paths(&self, source: Entity<'a>, sink: Entity<'a>) -> Vec<Vec<PathStep<'a>>> {
        let Some(pair) = self.pair(source, sink) else {
            return Vec::from_iter((source == sink).then(|| {
                vec![PathStep {
                    entity: source,
                    depth: 0,
                }]
            }));
        };
        let prepared = self.prepared.get(&pair).cloned();
        let found = prepared.unwrap_or_else(|| self.search(&[&[pair]]).remove(0));
        let with_calls = |nodes: &Vec<Node>| {
            let mut steps = Vec::new();
            self.expand_calls(nodes, 0, &mut steps);
            steps
        };
        found.iter().map(with_calls).collect()
    }

    fn pair(&self, source: Entity<'a>, sink: Entity<'a>) -> Option<Edge> {
        Some((*self.numbers.get(&source)?, *self.numbers.get(&sink)?))
    }

    /// The paths of each pair, in order. The pairs of one group have the same sink.
    fn search(&self, groups: &[&[Edge]]) -> Vec<Vec<Vec<Node>>> {
        let mut search = self.search.borrow_mut();
        search.run(&self.predecessors, groups, detour_horizon, None);
        let mut found = Vec::new();
        for (sink, group) in groups.iter().enumerate() {
            let sources = group.iter().map(|&(source, _)| source);
            found.extend(sources.map(|source| self.paths_from(source, &search, sink)));
        }
        found
    }

    /// `sink` is the index of a target of `search`.
    fn paths_from(&self, source: Node, search: &Search, sink: usize) -> Vec<Vec<Node>> {
        let Some(horizon) = search.distance(source, sink).map(detour_horizon) else {
            return Vec::new();
        };
        let mut found = vec![Vec::from_iter(search.path(&self.successors, source, sink))];
        let mut next = 0;
        while next < found.len() && found.len() < PATH_LIMIT {
            let path = found[next].clone();
            let detours = self.detours(&path, search, sink, horizon);
            let new = detours.filter(|detour| !found.contains(detour));
            let new = Vec::from_iter(new.take(PATH_LIMIT - found.len()));
            found.extend(new);
            next += 1;
        }
        found.sort_by_key(Vec::len);
        found
    }

    /// Paths without a loop that leave `path` by one edge and then go straight to the sink, shortest first.
    fn detours(
        &self,
        path: &[Node],
        search: &Search,
        sink: usize,
        horizon: u32,
    ) -> impl Iterator<Item = Vec<Node>> {
        let mut forks = Vec::new();
        for (index, edge) in path.windows(2).enumerate() {
            for &other in self.successors.of(edge[0]) {
                // The search may have gone past this pair's horizon, for another source.
                if other != edge[1]
                    && let Some(distance) = search.distance(other, sink)
                    && distance <= horizon
                {
                    forks.push((index + distance as usize, index, other));
                }
            }
        }
        forks.sort_unstable();
        forks.dedup();
        forks.truncate(DETOUR_LIMIT);
        forks.into_iter().filter_map(move |(_, index, other)| {
            let start = path[..=index].iter().copied();
            let detour = Vec::from_iter(start.chain(search.path(&self.successors, other, sink)));
            let mut seen = FxHashSet::default();
            let is_simple = detour.iter().all(|&node| seen.insert(node));
            is_simple.then_some(detour)
        })
    }

    fn add(&mut self, cell: &Cell<'a>) -> Node {
        let entity = cell.entity().expect("`entity_set` checked this column");
        *self.numbers.entry(entity).or_insert_with(|| {
            self.entities.push(entity);
            self.entities.len() as Node - 1
        })
    }

    /// Appends `nodes`, with the steps inside each call between them.
    fn expand_calls(&self, nodes: &[Node], depth: usize, steps: &mut Vec<PathStep<'a>>) {
        for (index, &node) in nodes.iter().enumerate() {
            steps.push(PathStep {
                entity: self.entities[node as usize],
                depth,
            });
            if depth < DEPTH_LIMIT
                && steps.len() < STEP_LIMIT
                && let Some(&next) = nodes.get(index + 1)
                && let Some(inside) = self.inside_call((node, next))
            {
                self.expand_calls(&inside, depth + 1, steps);
            }
        }
    }

    /// The shortest way through the callee that does not take this same call again.
    fn inside_call(&self, call: Edge) -> Option<Vec<Node>> {
        let &(parameter, returned) = self.calls.get(&call)?;
        let find = || {
            let (mut search, ends) = (self.search.borrow_mut(), [(parameter, returned)]);
            search.run(&self.predecessors, &[&ends], |found| found, Some(call));
            search.path(&self.successors, parameter, 0).collect()
        };
        let mut insides = self.insides.borrow_mut();
        Some(insides.entry(call).or_insert_with(find).clone())
    }
}

/// How far from the sink a detour may go, if the shortest path has this length.
fn detour_horizon(shortest: u32) -> u32 {
    2 * shortest + 16
}

/// The set of that name, if it starts with so many entity columns.
fn entity_set<'a>(file: &'a Bqrs, name: &str, entities: usize) -> Option<&'a ResultSet> {
    let set = file.set(name)?;
    set.columns()
        .get(..entities)?
        .iter()
        .all(|column| column.kind.is_entity())
        .then_some(set)
}

fn for_each_row<'a>(
    set: Option<&'a ResultSet>,
    mut visit: impl FnMut(&[Cell<'a>]),
) -> Result<(), BqrsError> {
    let Some(mut reader) = set.map(ResultSet::reader) else {
        return Ok(());
    };
    while let Some(row) = reader.next_row()? {
        visit(row);
    }
    Ok(())
}
