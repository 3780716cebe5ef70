//! Lowers aggregates, and `any`, which is only a quantifier with a value.

use super::formulas::Conjunction;
use super::*;
use crate::engine::embedded::compile::typed::{Aggregate, Kind, Node};
use crate::engine::embedded::runtime::ir::{Constant, Fold, Primitive};
use crate::ql::ast::AggregateKind::*;

impl RuleBuilder<'_, '_, '_> {
    pub fn aggregate(
        &mut self,
        node: &Node,
        aggregate: &Aggregate,
        result: Term,
        out: &mut Conjunction,
    ) {
        let fold = match aggregate.kind {
            Any => {
                let value = aggregate.value.as_ref().map(|value| (&value.node, result));
                return out.parts.push(self.for_some_tuple(aggregate, value));
            }
            Count | StrictCount => Fold::Count,
            Sum | StrictSum => Fold::Sum(
                self.lowerer.model[node.value_type()]
                    .primitive()
                    .unwrap_or(Primitive::Int),
            ),
            Avg => Fold::Average,
            Min => Fold::Min,
            Max => Fold::Max,
            Concat | StrictConcat => Fold::Concat,
            Rank => Fold::Rank,
            Unique => Fold::Unique,
        };
        let no_separator = || (fold == Fold::Concat).then(empty_string);
        let parameter = aggregate
            .parameter
            .as_ref()
            .map(|it| self.parameter(it, aggregate, out))
            .or_else(no_separator);

        // The variables that hold the value and the sort keys, and what gives them their values.
        let (mut holders, mut expressions) = (Vec::new(), Conjunction::default());
        let value = match &aggregate.value {
            Some(value) => self.held(
                &value.node,
                value.label,
                aggregate,
                &mut holders,
                &mut expressions,
            ),
            None => Term::Constant(Constant::Int(1)),
        };
        let keys = aggregate.order.iter();
        let order = keys.map(|(key, direction)| {
            (
                self.held(key, None, aggregate, &mut holders, &mut expressions),
                *direction,
            )
        });
        let order = order.collect();

        let mut variables: Vec<_> = aggregate
            .variables
            .iter()
            .map(|&it| self.variable(it))
            .collect();
        let mut range = self.formula(&aggregate.range);
        let mut monotonic = None;
        if aggregate.monotonic && !holders.is_empty() {
            monotonic = Some((holders, expressions.close()));
        } else {
            variables.extend(holders);
            range = and([range, expressions.close()]);
        }
        let range = self.within_types(range, aggregate.variables.iter().copied());
        let strict = matches!(aggregate.kind, StrictCount | StrictSum | StrictConcat);
        let aggregate = ir::Aggregate {
            fold,
            strict,
            variables,
            range,
            monotonic,
            value,
            order,
            parameter,
            result,
        };
        out.parts.push(Formula::Aggregate(Box::new(aggregate)));
    }

    /// A separator may mention the variables of its aggregate. Each value that it takes for some
    /// tuple then joins them all.
    fn parameter(&mut self, node: &Node, aggregate: &Aggregate, out: &mut Conjunction) -> Term {
        if !node
            .free_variables()
            .iter()
            .any(|it| aggregate.variables.contains(it))
        {
            return self.value(node, out);
        }
        let separator = self.fresh(out);
        let mut cases = vec![self.for_some_tuple(aggregate, Some((node, separator.clone())))];
        if aggregate.kind == Concat {
            let is_empty = not(self.for_some_tuple(aggregate, None));
            cases.push(and([is_empty, equal(separator.clone(), empty_string())]));
        }
        out.parts.push(or(cases));
        separator
    }

    /// A term for `node` that is part of each tuple of `aggregate`.
    fn held(
        &mut self,
        node: &Node,
        label: Option<usize>,
        aggregate: &Aggregate,
        holders: &mut Vec<Var>,
        expressions: &mut Conjunction,
    ) -> Term {
        let holder = match (&node.kind, label) {
            (_, Some(label)) => self.variable(label),
            (Kind::Variable(it), _) if aggregate.variables.contains(it) => {
                return Term::Var(self.variable(*it));
            }
            _ => self.named("", self.place(node.span)),
        };
        holders.push(holder);
        self.value_into(node, Term::Var(holder), node.value_type(), expressions);
        Term::Var(holder)
    }

    /// Holds if the range has a tuple, and for it the term is a value of the node.
    fn for_some_tuple(&mut self, aggregate: &Aggregate, value: Option<(&Node, Term)>) -> Formula {
        let mut inner = Conjunction::default();
        inner.parts.push(self.formula(&aggregate.range));
        if let Some((node, term)) = value {
            self.value_into(node, term, node.value_type(), &mut inner);
        }
        let formula = self.within_types(inner.close(), aggregate.variables.iter().copied());
        exists(
            aggregate
                .variables
                .iter()
                .map(|&it| self.variable(it))
                .collect(),
            formula,
        )
    }
}

fn empty_string() -> Term {
    Term::Constant(Constant::String("".into()))
}
