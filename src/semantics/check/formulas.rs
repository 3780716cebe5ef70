//! Checks formulas.

use super::Checker;
use crate::base::text::Span;
use crate::datalog::ir::Primitive;
use crate::semantics::model::TypeId;
use crate::semantics::typed::{Kind, Node, Role};
use crate::syntax::ast::{Comparison, Expr, ExprKind};

impl<'a> Checker<'_, 'a> {
    pub(super) fn formula(&mut self, expr: &'a Expr) -> Node {
        let expr = expr.unwrapped();
        let kind = match &expr.kind {
            ExprKind::And(parts) => {
                Kind::And(parts.iter().map(|part| self.formula(part)).collect())
            }
            ExprKind::Or(parts) => Kind::Or(parts.iter().map(|part| self.formula(part)).collect()),
            ExprKind::Always => Kind::And(Vec::new()),
            ExprKind::Never => Kind::Or(Vec::new()),
            ExprKind::Not(inner) => Kind::Not(Box::new(self.formula(inner))),
            ExprKind::Implies(left, right) => {
                Kind::Implies(Box::new([left, right].map(|part| self.formula(part))))
            }
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => Kind::If(Box::new(
                [condition, then, otherwise].map(|part| self.formula(part)),
            )),
            ExprKind::Quantified {
                quantifier,
                variables,
                range,
                body,
            } => self.scoped(|this| {
                let variables = this.declare_all(variables, Role::Local);
                let parts = [range, body].map(|part| this.optional_formula(part.as_deref()));
                Kind::Quantified(*quantifier, variables, Box::new(parts))
            }),
            ExprKind::HasValue(value) => Kind::HasValue(Box::new(self.value(value))),
            ExprKind::Compare {
                left,
                operator,
                right,
            } => self.compare(expr.span, left, *operator, right),
            ExprKind::In { value, set } => self.compare(expr.span, value, Comparison::Equal, set),
            ExprKind::InstanceOf { value, ty } => {
                let value = self.value(value);
                let ty = self.model.resolve_type(self.module, ty);
                self.expect_compatible(expr.span, value.value_type(), ty);
                Kind::InstanceOf(Box::new(value), ty)
            }
            ExprKind::Call(call) => {
                let node = self.call(expr.span, call);
                if node.ty.is_some() && !matches!(node.kind, Kind::Error) {
                    let name = &call.path.name().text;
                    let message = format!(
                        "{name} has a result, so this call is not a formula; compare it with a value, or write exists(…) around it"
                    );
                    self.report(expr.span, message);
                }
                return node;
            }
            ExprKind::Error => Kind::Error,
            _ => {
                let node = self.value(expr);
                let remedy = match self.model[node.value_type()].primitive() {
                    _ if matches!(node.kind, Kind::Error) => return node,
                    Some(Primitive::Boolean) => {
                        "a boolean is only a value: write `… = true`, or any() or none()"
                    }
                    _ => "compare it with a value, or write exists(…) around it",
                };
                self.report(
                    expr.span,
                    format!("expected a formula, but this is an expression; {remedy}"),
                );
                return node;
            }
        };
        Node {
            span: expr.span,
            ty: None,
            kind,
            hint: None,
        }
    }

    pub(super) fn optional_formula(&mut self, expr: Option<&'a Expr>) -> Node {
        expr.map_or_else(Node::always, |expr| self.formula(expr))
    }

    fn compare(
        &mut self,
        span: Span,
        left: &'a Expr,
        operator: Comparison,
        right: &'a Expr,
    ) -> Kind {
        let sides = match operator {
            Comparison::Equal if matches!(left.unwrapped().kind, ExprKind::DontCare) => {
                [self.argument(left), self.value(right)]
            }
            Comparison::Equal => [self.value(left), self.argument(right)],
            _ => [self.value(left), self.value(right)],
        };
        let compatible = self.expect_compatible(span, sides[0].value_type(), sides[1].value_type());
        if compatible && !matches!(operator, Comparison::Equal | Comparison::NotEqual) {
            self.expect_orderable(&sides[0], "compare the order of");
        }
        Kind::Compare(operator, Box::new(sides))
    }

    pub(super) fn expect_compatible(&mut self, span: Span, first: TypeId, second: TypeId) -> bool {
        let compatible = self.model.is_compatible(first, second);
        if !compatible {
            let types = [first, second];
            let [first, second] = types.map(|ty| self.type_name(ty));
            let message =
                format!("{first} is not compatible with {second}: no value is of both types");
            self.report_mismatch(span, message, types);
        }
        compatible
    }

    pub(super) fn expect_orderable(&mut self, node: &Node, purpose: &str) {
        let ty = node.value_type();
        if self.model[ty].primitive().is_none() && !self.model.is_unknown(ty) {
            let name = self.type_name(ty);
            let message = format!(
                "cannot {purpose} {name}: only numbers, strings, booleans and dates have an order"
            );
            self.report(node.span, message);
        }
    }
}
