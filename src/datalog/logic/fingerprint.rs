//! Hashes that identify a predicate's rows from one compilation to the next. Names, places and the
//! numbering of predicates play no part.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use rustc_hash::FxHashMap;

use super::dependencies::Components;
use super::walk::visit;
use crate::datalog::ir::{Body, Constant, Formula, Predicate, Rules, Term};
use crate::datalog::storage::Fingerprint;

pub fn fingerprint_of(content: impl Hash) -> Fingerprint {
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    hasher.finish()
}

/// By predicate; valid for those in `components`.
pub fn fingerprints(rules: &Rules, components: &Components) -> Vec<Fingerprint> {
    let mut prints = vec![0; rules.predicates.len()];
    for members in &components.members {
        for &id in members {
            let mut hasher = DefaultHasher::new();
            shape(&rules[id], &mut hasher);
            for call in components.calls(id) {
                let is_outside = !components.together(id, call.callee);
                is_outside
                    .then(|| prints[call.callee.0 as usize])
                    .hash(&mut hasher);
            }
            prints[id.0 as usize] = hasher.finish();
        }
        let first = members.iter().min_by_key(|id| prints[id.0 as usize]);
        let Some(&first) = first.filter(|&&id| components.is_recursive(id)) else {
            continue;
        };
        // Members are numbered as a search finds them, from one that their content picks.
        let (mut order, mut numbers) = (vec![first], FxHashMap::from_iter([(first, 0)]));
        let mut hasher = DefaultHasher::new();
        for at in 0..members.len() {
            prints[order[at].0 as usize].hash(&mut hasher);
            for call in components.recursive_calls(order[at]) {
                let number = numbers.entry(call.callee).or_insert_with(|| {
                    order.push(call.callee);
                    order.len() - 1
                });
                number.hash(&mut hasher);
            }
        }
        for (number, id) in order.into_iter().enumerate() {
            prints[id.0 as usize] = fingerprint_of((hasher.finish(), number));
        }
    }
    prints
}

/// All of a predicate but which predicates it calls.
fn shape(predicate: &Predicate, state: &mut DefaultHasher) {
    (predicate.arity, discriminant(&predicate.body)).hash(state);
    match &predicate.body {
        Body::Rule(rule) => visit(&rule.formula, &mut |formula, _| node(formula, state)),
        Body::Rows(rows) => rows.hash(state),
        Body::Table(name) | Body::EntityType(name) => name.hash(state),
        Body::Closure { starts, .. } => starts.is_some().hash(state),
        Body::ShortestDistances { .. }
        | Body::Dominators { .. }
        | Body::EquivalenceClasses { .. }
        | Body::EqualSets { .. }
        | Body::Collapse { .. } => {}
    }
}

fn node(formula: &Formula, state: &mut DefaultHasher) {
    discriminant(formula).hash(state);
    match formula {
        Formula::And(parts) | Formula::Or(parts) => parts.len().hash(state),
        Formula::Not(_) => {}
        Formula::Exists(variables, _) => variables.hash(state),
        Formula::Call { arguments, .. } => arguments.hash(state),
        Formula::Compare(a, comparison, b) => (a, comparison, b).hash(state),
        Formula::Builtin {
            builtin, arguments, ..
        } => (builtin, arguments).hash(state),
        Formula::Construct {
            branch,
            arguments,
            result,
        } => (branch, arguments, result).hash(state),
        Formula::Aggregate(aggregate) => {
            let chosen = aggregate.monotonic.as_ref().map(|(chosen, _)| chosen);
            (
                aggregate.fold,
                aggregate.strict,
                &aggregate.variables,
                chosen,
            )
                .hash(state);
            (
                &aggregate.value,
                &aggregate.order,
                &aggregate.parameter,
                &aggregate.result,
            )
                .hash(state);
        }
    }
}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Term::Var(variable) => (0u8, variable).hash(state),
            Term::Constant(constant) => (1u8, constant).hash(state),
            Term::Any => 2u8.hash(state),
        }
    }
}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        discriminant(self).hash(state);
        match self {
            Constant::Boolean(value) => value.hash(state),
            Constant::Int(value) => value.hash(state),
            Constant::Float(value) => value.to_bits().hash(state),
            Constant::String(value) => value.hash(state),
        }
    }
}
