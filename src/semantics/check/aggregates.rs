//! Checks aggregates, and spells out their short forms.

use super::{Checker, direction};
use crate::base::text::Span;
use crate::datalog::ir::Primitive;
use crate::semantics::model::TypeId;
use crate::semantics::typed::{Aggregate, Kind, Labelled, Node, Role};
use crate::syntax::ast;
use crate::syntax::ast::AggregateKind::{self, *};

impl<'a> Checker<'_, 'a> {
    pub(super) fn aggregate(&mut self, span: Span, syntax: &'a ast::Aggregate) -> Node {
        let kind = syntax.kind;
        let rank = syntax.rank.as_ref().map(|expr| self.argument(expr));
        let variables = self.declare_all(&syntax.variables, Role::Local);
        let range = self.optional_formula(syntax.range.as_ref());
        let separator = syntax.values.get(1).map(|second| self.value(&second.expr));
        let value = match (syntax.values.first(), &variables[..]) {
            (Some(value), _) => Some(self.labelled(value)),
            _ if matches!(kind, Count | StrictCount) => None,
            (None, &[only]) => Some(Labelled {
                node: self.variable_node(only, Span::at(span.start)),
                label: None,
            }),
            (None, _) => {
                self.orphans.push(range);
                return self.fail(
                    span,
                    "say which value is meant: add `| expression` after the formula",
                );
            }
        };
        let allowed = if matches!(kind, Concat | StrictConcat) {
            2
        } else {
            1
        };
        if let Some(extra) = syntax.values.get(allowed) {
            self.report(
                extra.expr.span,
                "this aggregate takes no further expression",
            );
        }

        let order: Vec<_> = syntax
            .order
            .iter()
            .map(|key| (self.value(&key.expr), direction(key)))
            .collect();
        for (key, _) in &order {
            if !matches!(kind, Min | Max | Rank | Concat | StrictConcat) {
                self.report(
                    key.span,
                    "only min, max, rank and concat can have `order by`",
                );
            }
            self.expect_orderable(key, "sort by");
        }
        if let Some(rank) = &rank {
            self.expect_primitive(
                rank,
                span,
                &[Primitive::Int],
                "the position of rank must be an int",
            );
        }
        if let Some(separator) = &separator {
            self.expect_primitive(
                separator,
                span,
                &[Primitive::String],
                "a separator must be a string",
            );
        }
        let ty = match &value {
            Some(value) => self.aggregate_type(span, kind, &value.node, !order.is_empty()),
            None => TypeId::INT,
        };
        let monotonic =
            self.monotonic_aggregates && (syntax.range.is_some() || !variables.is_empty());
        let aggregate = Aggregate {
            kind,
            monotonic,
            variables,
            range,
            value,
            order,
            parameter: rank.or(separator),
        };
        Node {
            span,
            ty: Some(ty),
            kind: Kind::Aggregate(Box::new(aggregate)),
            hint: None,
        }
    }

    fn aggregate_type(
        &mut self,
        span: Span,
        kind: AggregateKind,
        value: &Node,
        is_ordered: bool,
    ) -> TypeId {
        use Primitive::{BigInt, Float, Int};
        let ty = value.value_type();
        match kind {
            Count | StrictCount => TypeId::INT,
            Any | Unique => ty,
            Min | Max | Rank => {
                if !is_ordered && self.model[ty].primitive().is_none() && !self.model.is_unknown(ty)
                {
                    let message = format!(
                        "{} has no order; add `order by` with a number or a string",
                        self.type_name(ty)
                    );
                    self.report(span, message);
                }
                ty
            }
            Sum | StrictSum => {
                self.expect_primitive(value, span, &[Int, Float, BigInt], "a sum needs numbers")
            }
            Avg => {
                self.expect_primitive(
                    value,
                    span,
                    &[Int, Float],
                    "an average needs ints or floats",
                );
                TypeId::FLOAT
            }
            Concat | StrictConcat => {
                self.expect_primitive(
                    value,
                    span,
                    &[Primitive::String],
                    "concat needs strings, so call toString()",
                );
                TypeId::STRING
            }
        }
    }

    /// The primitive type of `node`, if it is one of `allowed`.
    fn expect_primitive(
        &mut self,
        node: &Node,
        aggregate: Span,
        allowed: &[Primitive],
        rule: &str,
    ) -> TypeId {
        let ty = node.value_type();
        match self.model[ty]
            .primitive()
            .filter(|primitive| allowed.contains(primitive))
        {
            Some(primitive) => return TypeId::of(primitive),
            None if self.model.is_unknown(ty) => {}
            None => {
                let span = if node.span.is_empty() {
                    aggregate
                } else {
                    node.span
                };
                self.report(span, format!("{rule}; this is {}", self.type_name(ty)));
            }
        }
        TypeId::ERROR
    }
}
