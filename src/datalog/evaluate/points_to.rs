//! The higher-order predicate `collapse`: a points-to analysis by unification, with one level of flow.
//!
//! A node stands for the values of an element, or of a labelled child of another node. A flow is an
//! inclusion between two nodes. It also makes them one *family*, whose members share their children,
//! so that below the top level there is only equality.

use std::collections::hash_map::Entry;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::base::sorted_set;
use crate::datalog::budget::{EvalError, EvalResult};
use crate::datalog::storage::{SortedRows, Tuples};
use crate::datalog::value::{Interner, Value};

/// The arguments of `collapse`, in the forms that `semmle.code.cpp.pointsto.PointsTo` documents.
pub struct Inputs<'a> {
    pub flows: &'a SortedRows,
    pub pointers: &'a SortedRows,
    /// Columns: parent, element, label, other, kind.
    pub compound_edges: &'a SortedRows,
    /// The elements that can be pointed to.
    pub locations: &'a SortedRows,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Label {
    Pointee,
    Text(Value),
    Element(Value),
}

struct Unifier {
    nodes: FxHashMap<Value, usize>,
    sets: UnionFind<usize>,
    families: UnionFind<usize>,
    /// By the representative of a family.
    children: Vec<FxHashMap<Label, usize>>,
    flows: Vec<(usize, usize)>,
}

/// Rows of parent, element, label and set.
pub fn collapse(inputs: Inputs, interner: &Interner, rows: &mut Tuples) -> EvalResult {
    let budget = inputs.flows.budget();
    let mut unifier = Unifier {
        nodes: FxHashMap::default(),
        sets: UnionFind::new_empty(),
        families: UnionFind::new_empty(),
        children: Vec::new(),
        flows: Vec::new(),
    };
    let locations = inputs.locations.iter();
    let locations: Vec<_> = locations.map(|row| unifier.node(row[0])).collect();
    for (edges, is_pointer) in [(inputs.flows, false), (inputs.pointers, true)] {
        for (step, row) in edges.iter().enumerate() {
            budget.poll_every(step)?;
            let (from, to) = (unifier.node(row[0]), unifier.node(row[1]));
            unifier.add_edge(from, to, is_pointer);
        }
    }
    // The order of the rows numbers the sets, and the bits of a label differ from run to run.
    let mut edges: Vec<_> = inputs.compound_edges.iter().collect();
    budget.sort(&mut edges, |a, b| interner.compare_rows(a, b))?;
    for (step, row) in edges.into_iter().enumerate() {
        budget.poll_every(step)?;
        unifier.add_compound_edge(row, interner)?;
    }
    unifier.merge_copies(&locations);
    unifier.write(interner, rows)
}

impl Unifier {
    fn fresh(&mut self) -> usize {
        self.children.push(FxHashMap::default());
        self.families.new_set();
        self.sets.new_set()
    }

    fn node(&mut self, element: Value) -> usize {
        self.nodes.get(&element).copied().unwrap_or_else(|| {
            let node = self.fresh();
            self.nodes.insert(element, node);
            node
        })
    }

    fn child(&mut self, parent: usize, label: Label) -> usize {
        let family = self.families.find_mut(parent);
        let known = self.children[family].get(&label).copied();
        known.unwrap_or_else(|| {
            let child = self.fresh();
            self.children[family].insert(label, child);
            child
        })
    }

    fn add_edge(&mut self, mut from: usize, to: usize, is_pointer: bool) {
        if is_pointer {
            from = self.child(from, Label::Pointee);
            self.sets.union(from, to);
        } else {
            self.flows.push((from, to));
        }
        self.join_families(from, to);
    }

    /// The kind is three choices in one: `4 * path + 2 * is_pointer + ends_at_compound`.
    fn add_compound_edge(&mut self, row: &[Value], interner: &Interner) -> EvalResult {
        let path = [Label::Element(row[1]), Label::Text(row[2])];
        let (kind, path) = match interner.as_int(row[4]) {
            Some(kind @ 0..4) => (kind, &path[1..]),
            Some(kind @ 4..8) => (kind, &path[..1]),
            Some(kind @ 8..12) => (kind, &path[..]),
            _ => {
                return Err(EvalError::failed(format!(
                    "collapse was given an edge of kind {}; the kinds are 0 to 11",
                    interner.describe(row[4])
                )));
            }
        };
        let (parent, other) = (self.node(row[0]), self.node(row[3]));
        let compound = path.iter().fold(parent, |at, &label| self.child(at, label));
        let (from, to) = match kind % 2 {
            0 => (compound, other),
            _ => (other, compound),
        };
        self.add_edge(from, to, kind % 4 >= 2);
        Ok(())
    }

    fn join_families(&mut self, a: usize, b: usize) {
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            let ends = [a, b].map(|node| self.families.find_mut(node));
            if !self.families.union(a, b) {
                continue;
            }
            let mut children = ends.map(|family| std::mem::take(&mut self.children[family]));
            children.sort_by_key(FxHashMap::len);
            let [fewer, mut all] = children;
            for (label, child) in fewer {
                match all.entry(label) {
                    Entry::Vacant(free) => _ = free.insert(child),
                    Entry::Occupied(other) => {
                        self.sets.union(child, *other.get());
                        pending.push((child, *other.get()));
                    }
                }
            }
            self.children[self.families.find_mut(a)] = all;
        }
    }

    /// Merges the sets that must hold the same locations: those on a cycle of flows, and one that has
    /// no location of its own with its only source.
    fn merge_copies(&mut self, locations: &[usize]) {
        let index = |node: usize| self.sets.find(node) as u32;
        let edges = self
            .flows
            .iter()
            .map(|&(from, to)| (index(from), index(to)));
        let graph = DiGraph::<(), ()>::from_edges(edges);
        let locations = sorted_set(locations.iter().map(|&node| NodeIndex::from(index(node))));
        for cycle in kosaraju_scc(&graph).into_iter().rev() {
            let first = cycle[0].index();
            for member in &cycle {
                self.sets.union(first, member.index());
            }
            let sources = cycle
                .iter()
                .flat_map(|&member| graph.neighbors_directed(member, petgraph::Incoming))
                .map(|source| self.sets.find(source.index()));
            let sources = sorted_set(sources.filter(|&source| !self.sets.equiv(source, first)));
            let is_location = |member| locations.binary_search(member).is_ok();
            if let ([only], false) = (&sources[..], cycle.iter().any(is_location)) {
                self.sets.union(first, *only);
            }
        }
    }

    fn write(self, interner: &Interner, rows: &mut Tuples) -> EvalResult {
        // Rows that are about no element still need one in that column.
        let Some(&filler) = self.nodes.keys().min() else {
            return Ok(());
        };
        let (mut sets, mut families) = (FxHashMap::default(), FxHashMap::default());
        for node in 0..self.children.len() {
            let next = interner.int(sets.len() as i32);
            let number = *sets.entry(self.sets.find(node)).or_insert(next);
            families.entry(self.families.find(node)).or_insert(number);
        }
        let set = |node: usize| sets[&self.sets.find(node)];
        let family = |node: usize| families[&self.families.find(node)];
        let mut add = |row: [Value; 4]| {
            rows.budget().poll_every(rows.count())?;
            rows.append(&row)
        };
        let [member, flow, by_element] = ["", "--flow--", "--element--"].map(|t| interner.text(t));
        for (&element, &node) in &self.nodes {
            add([family(node), element, member, set(node)])?;
        }
        for &(from, to) in self.flows.iter().filter(|&&(a, b)| set(a) != set(b)) {
            add([set(from), filler, flow, set(to)])?;
        }
        for (parent, children) in self.children.iter().enumerate() {
            for (&label, &child) in children {
                let (element, label) = match label {
                    Label::Pointee => continue,
                    Label::Text(text) => (filler, text),
                    Label::Element(element) => (element, by_element),
                };
                add([family(parent), element, label, set(child)])?;
            }
        }
        Ok(())
    }
}
