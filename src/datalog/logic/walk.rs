//! Traversals of rules.

use crate::datalog::ir::{Body, Formula, Place, PredicateId};

/// How a predicate's rows depend on those of one that it calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    Positive,
    Negative,
    /// Under an aggregate or a higher-order predicate.
    Folded,
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub callee: PredicateId,
    pub polarity: Polarity,
    pub place: Option<Place>,
}

/// In the order of the text.
pub fn calls(body: &Body) -> Vec<Call> {
    let all = |polarity, callees: &[Option<PredicateId>]| {
        let callees = callees.iter().flatten();
        callees
            .map(|&callee| Call {
                callee,
                polarity,
                place: None,
            })
            .collect()
    };
    match *body {
        Body::Rule(ref rule) => {
            let mut calls = Vec::new();
            visit(&rule.formula, &mut |formula, polarity| {
                if let Formula::Call {
                    predicate: callee,
                    place,
                    ..
                } = *formula
                {
                    calls.push(Call {
                        callee,
                        polarity,
                        place,
                    });
                }
            });
            calls
        }
        Body::Rows(_) | Body::Table(_) | Body::EntityType(_) => Vec::new(),
        Body::Closure { step, starts } => all(Polarity::Positive, &[Some(step), starts]),
        Body::ShortestDistances { starts, step }
        | Body::Dominators {
            entries: starts,
            step,
        } => all(Polarity::Folded, &[Some(starts), Some(step)]),
        Body::EquivalenceClasses { pairs } | Body::EqualSets { members: pairs } => {
            all(Polarity::Folded, &[Some(pairs)])
        }
        Body::Collapse {
            flows,
            pointers,
            compound_edges,
            locations,
        } => all(
            Polarity::Folded,
            &[flows, pointers, compound_edges, locations].map(Some),
        ),
    }
}

impl Formula {
    /// The number of its parts, itself included.
    pub fn size(&self) -> usize {
        let mut size = 0;
        visit(self, &mut |_, _| size += 1);
        size
    }
}

/// Whether the formula makes values of a newtype.
pub fn constructs(formula: &Formula) -> bool {
    let mut found = false;
    visit(formula, &mut |part, _| {
        found |= matches!(part, Formula::Construct { .. })
    });
    found
}

/// Visits a formula and all its parts, each before its own parts.
pub fn visit<'a>(formula: &'a Formula, visitor: &mut dyn FnMut(&'a Formula, Polarity)) {
    visit_as(formula, Polarity::Positive, visitor);
}

fn visit_as<'a>(
    formula: &'a Formula,
    polarity: Polarity,
    visitor: &mut dyn FnMut(&'a Formula, Polarity),
) {
    visitor(formula, polarity);
    match formula {
        Formula::And(parts) | Formula::Or(parts) => {
            for part in parts {
                visit_as(part, polarity, visitor);
            }
        }
        Formula::Exists(_, body) => visit_as(body, polarity, visitor),
        Formula::Not(body) => {
            let flipped = match polarity {
                Polarity::Positive => Polarity::Negative,
                Polarity::Negative => Polarity::Positive,
                Polarity::Folded => Polarity::Folded,
            };
            visit_as(body, flipped, visitor);
        }
        Formula::Aggregate(aggregate) => {
            visit_as(&aggregate.range, Polarity::Folded, visitor);
            if let Some((_, choice)) = &aggregate.monotonic {
                visit_as(choice, polarity, visitor);
            }
        }
        Formula::Call { .. }
        | Formula::Compare(..)
        | Formula::Builtin { .. }
        | Formula::Construct { .. } => {}
    }
}

/// Visits a formula and all its parts, each after its own parts.
pub fn visit_mut(formula: &mut Formula, visitor: &mut dyn FnMut(&mut Formula)) {
    match formula {
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter_mut().for_each(|part| visit_mut(part, visitor))
        }
        Formula::Exists(_, body) | Formula::Not(body) => visit_mut(body, visitor),
        Formula::Aggregate(aggregate) => {
            visit_mut(&mut aggregate.range, visitor);
            if let Some((_, choice)) = &mut aggregate.monotonic {
                visit_mut(choice, visitor);
            }
        }
        Formula::Call { .. }
        | Formula::Compare(..)
        | Formula::Builtin { .. }
        | Formula::Construct { .. } => {}
    }
    visitor(formula);
}
