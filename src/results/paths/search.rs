//! Breadth-first search backwards from up to 64 targets at once.
//!
//! Each target has one bit. The targets that reach a node at the same distance share the visit,
//! so searches that cover the same part of a graph cost little more than one.

pub type Node = u32;
pub type Edge = (Node, Node);

/// How many targets one search takes.
pub const TARGETS: usize = u64::BITS as usize;
const NONE: u32 = u32::MAX;

/// The neighbours of each node, in compressed sparse row form.
#[derive(Default)]
pub struct Adjacency {
    starts: Vec<u32>,
    neighbours: Vec<Node>,
}

impl Adjacency {
    pub fn new(nodes: usize, edges: impl DoubleEndedIterator<Item = Edge> + Clone) -> Adjacency {
        let mut starts = vec![0; nodes + 1];
        for (from, _) in edges.clone() {
            starts[from as usize] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let mut neighbours = vec![0; starts[nodes] as usize];
        for (from, to) in edges.rev() {
            starts[from as usize] -= 1;
            neighbours[starts[from as usize] as usize] = to;
        }
        Adjacency { starts, neighbours }
    }

    pub fn of(&self, node: Node) -> &[Node] {
        let node = node as usize;
        &self.neighbours[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// The distances that the last [`Search::run`] found. It is reused, so that a small search in a
/// large graph costs little.
#[derive(Default)]
pub struct Search {
    /// In order of distance.
    visits: Vec<Visit>,
    /// By node: the targets that have reached it, and the index of its latest visit.
    reached: Vec<(u64, u32)>,
    avoided: Option<Edge>,
}

#[derive(Clone, Copy)]
struct Visit {
    node: Node,
    distance: u32,
    /// The targets that are at exactly this distance from the node.
    targets: u64,
    /// The index of the node's visit before this one.
    earlier: u32,
}

impl Search {
    /// Each of `groups` is one target, with pairs of a source and that target. A target's search
    /// goes on to the `horizon` of its farthest source's distance. It never takes `avoided`.
    pub fn run(
        &mut self,
        predecessors: &Adjacency,
        groups: &[&[Edge]],
        horizon: fn(u32) -> u32,
        avoided: Option<Edge>,
    ) {
        self.reached.resize(predecessors.starts.len(), (0, NONE));
        for visit in self.visits.drain(..) {
            self.reached[visit.node as usize] = (0, NONE);
        }
        self.avoided = avoided;
        let mut unfound = groups.to_vec();
        let mut horizons = vec![0; groups.len()];
        for (target, group) in groups.iter().enumerate() {
            self.visit(group[0].1, 0, 1 << target);
        }
        let (mut level, mut distance) = (0..self.visits.len(), 0);
        while !level.is_empty() {
            let mut active = 0;
            for (target, unfound) in unfound.iter_mut().enumerate() {
                while let [(source, _), rest @ ..] = *unfound
                    && let Some(found_at) = self.distance(*source, target)
                {
                    (*unfound, horizons[target]) = (rest, horizons[target].max(horizon(found_at)));
                }
                active |= u64::from(!unfound.is_empty() || distance < horizons[target]) << target;
            }
            distance += 1;
            for index in level.clone() {
                let Visit { node, targets, .. } = self.visits[index];
                for &before in predecessors.of(node) {
                    if avoided != Some((before, node)) {
                        self.visit(before, distance, targets & active);
                    }
                }
            }
            level = level.end..self.visits.len();
        }
    }

    /// From `node` to the target of that index, if the search got so far.
    pub fn distance(&self, node: Node, target: usize) -> Option<u32> {
        let (targets, mut index) = self.reached[node as usize];
        if targets >> target & 1 == 0 {
            return None;
        }
        while self.visits[index as usize].targets >> target & 1 == 0 {
            index = self.visits[index as usize].earlier;
        }
        Some(self.visits[index as usize].distance)
    }

    /// A shortest path from `node` to the target, with both ends. Empty if there is none.
    pub fn path(
        &self,
        successors: &Adjacency,
        node: Node,
        target: usize,
    ) -> impl Iterator<Item = Node> {
        let first = self.distance(node, target).map(|distance| (node, distance));
        let step = move |&(node, distance): &(Node, u32)| {
            let left = distance.checked_sub(1)?;
            let is_nearer = |&&next: &&Node| {
                self.distance(next, target) == Some(left) && self.avoided != Some((node, next))
            };
            Some((*successors.of(node).iter().find(is_nearer)?, left))
        };
        std::iter::successors(first, step).map(|(node, _)| node)
    }

    #[inline]
    fn visit(&mut self, node: Node, distance: u32, targets: u64) {
        let (reached, latest) = &mut self.reached[node as usize];
        let targets = targets & !*reached;
        if targets == 0 {
            return;
        }
        *reached |= targets;
        match self.visits.get_mut(*latest as usize) {
            Some(visit) if visit.distance == distance => visit.targets |= targets,
            _ => {
                let earlier = std::mem::replace(latest, self.visits.len() as u32);
                self.visits.push(Visit {
                    node,
                    distance,
                    targets,
                    earlier,
                });
            }
        }
    }
}
