//! Checks expressions other than calls and aggregates.

use super::{Checker, MemberTarget, error_node, find_member};
use crate::base::DiagnosticKind;
use crate::base::text::Span;
use crate::datalog::ir::Primitive;
use crate::datalog::{Builtin, Operator};
use crate::semantics::model::TypeId;
use crate::semantics::suggest::closest;
use crate::semantics::typed::{Kind, Node};
use crate::syntax::ast::{Arithmetic, Expr, ExprKind, Literal, Name};

impl<'a> Checker<'_, 'a> {
    /// An expression in a place where `_` is allowed.
    pub(super) fn argument(&mut self, expr: &'a Expr) -> Node {
        let expr = expr.unwrapped();
        match &expr.kind {
            ExprKind::DontCare => Node {
                span: expr.span,
                ty: Some(TypeId::ERROR),
                kind: Kind::DontCare,
                hint: None,
            },
            ExprKind::Pragma { hint, value } => Node {
                hint: Some(*hint),
                ..self.argument(value)
            },
            _ => self.value(expr),
        }
    }

    pub(super) fn value(&mut self, expr: &'a Expr) -> Node {
        let expr = expr.unwrapped();
        let span = expr.span;
        let (ty, kind) = match &expr.kind {
            ExprKind::Literal(literal) => (literal_type(literal), Kind::Literal(literal.clone())),
            ExprKind::Variable(name) => return self.variable(name),
            ExprKind::Pragma { hint, value } => {
                return Node {
                    hint: Some(*hint),
                    ..self.value(value)
                };
            }
            ExprKind::Cast { value, ty } => {
                let value = self.argument(value);
                let ty = self.model.resolve_type(self.module, ty);
                self.expect_compatible(span, value.value_type(), ty);
                (ty, Kind::Cast(Box::new(value)))
            }
            ExprKind::Unary { negate, value } => {
                let operand = self.value(value);
                let mut node = self.operator(span, Operator::Negate, "-", vec![operand]);
                if let (false, Kind::Operator(_, operands)) = (negate, &mut node.kind) {
                    node.kind = Kind::Set(std::mem::take(operands));
                }
                return node;
            }
            ExprKind::Binary {
                left,
                operator,
                right,
            } => return self.binary(span, left, *operator, right),
            ExprKind::Range(low, high) => {
                let ends = vec![self.value(low), self.value(high)];
                return self.operator(span, Operator::Range, "[ .. ]", ends);
            }
            ExprKind::Set(elements) => return self.set(span, elements),
            ExprKind::Aggregate(aggregate) => {
                return self.scoped(|this| this.aggregate(span, aggregate));
            }
            ExprKind::Call(call) => {
                let mut node = self.call(span, call);
                if node.ty.is_none() {
                    let name = &call.path.name().text;
                    self.report(
                        span,
                        format!("{name} has no result, so this call is a formula and not a value"),
                    );
                    node.ty = Some(TypeId::ERROR);
                }
                return node;
            }
            ExprKind::DontCare => {
                return self.fail(
                    span,
                    "`_` can only be an argument, or one side of `=`; declare a variable",
                );
            }
            ExprKind::Super(_) => {
                return self.fail(span, "`super` can only be the receiver of a call");
            }
            ExprKind::Error => return error_node(span),
            _ => {
                return self.fail(
                    span,
                    "expected an expression, but this is a formula, which has no value",
                );
            }
        };
        Node {
            span,
            ty: Some(ty),
            kind,
            hint: None,
        }
    }

    fn variable(&mut self, name: &Name) -> Node {
        if let Some(variable) = self.find_variable(&name.text) {
            return self.variable_node(variable, name.span);
        }
        let text = name.text.as_str();
        let message = match text {
            "this" => "`this` is only available inside a class".to_owned(),
            "result" => {
                "`result` is only available in a predicate that declares a result type".to_owned()
            }
            _ => match closest(
                text,
                self.in_scope
                    .iter()
                    .map(|&id| self.variables[id].name.as_str()),
            ) {
                Some(near) => format!("could not resolve variable {text}; did you mean {near}?"),
                None => format!(
                    "could not resolve variable {text}; declare it, as in exists(Type {text} | …)"
                ),
            },
        };
        self.report_as(DiagnosticKind::UnresolvedName, name.span, message);
        error_node(name.span)
    }

    fn binary(
        &mut self,
        span: Span,
        left: &'a Expr,
        arithmetic: Arithmetic,
        right: &'a Expr,
    ) -> Node {
        let mut operands = vec![self.value(left), self.value(right)];
        let (operator, symbol) = match arithmetic {
            Arithmetic::Add => (Operator::Add, "+"),
            Arithmetic::Subtract => (Operator::Subtract, "-"),
            Arithmetic::Multiply => (Operator::Multiply, "*"),
            Arithmetic::Divide => (Operator::Divide, "/"),
            Arithmetic::Remainder => (Operator::Remainder, "%"),
        };
        if operator == Operator::Add && operands.iter().any(|node| self.is_string(node)) {
            operands = operands
                .into_iter()
                .map(|node| self.text_of(node))
                .collect();
        }
        self.operator(span, operator, symbol, operands)
    }

    fn is_string(&self, node: &Node) -> bool {
        self.model[node.value_type()].primitive() == Some(Primitive::String)
    }

    /// The operand itself if it is a string, else a call of its `toString`. The specification calls
    /// it on strings too, but `codeql/util`'s `UnboundList` compiles only if CodeQL does not.
    fn text_of(&mut self, operand: Node) -> Node {
        let ty = operand.value_type();
        if self.is_string(&operand) || self.model.is_unknown(ty) {
            return operand;
        }
        let callee = self
            .supertypes_member(&operand, "toString", &[])
            .or_else(|| find_member(self.model, ty, "toString", &[]).map(MemberTarget::callee));
        match callee {
            Some(callee) => self.bound_call(
                Span::at(operand.span.start),
                operand.span,
                callee,
                None,
                vec![operand],
            ),
            None => {
                let message = format!(
                    "{} has no toString(), so it cannot be joined to a string",
                    self.type_name(ty)
                );
                self.fail(operand.span, message)
            }
        }
    }

    fn operator(
        &mut self,
        span: Span,
        operator: Operator,
        symbol: &str,
        operands: Vec<Node>,
    ) -> Node {
        let types: Vec<_> = operands.iter().map(Node::value_type).collect();
        let (first, last) = (types[0], types[types.len() - 1]);
        let shared = match (self.model[first].primitive(), self.model[last].primitive()) {
            (Some(first), Some(last)) if first == last => Some(first),
            (Some(_), Some(_)) if self.model.is_compatible(first, last) => Some(Primitive::Float),
            _ => None,
        };
        if let Some(primitive) = shared
            && let Some(builtin) = Builtin::operator(operator, primitive)
        {
            return Node {
                span,
                ty: Some(TypeId::of(primitive)),
                kind: Kind::Operator(builtin, operands),
                hint: None,
            };
        }
        if !types.iter().any(|&ty| self.model.is_unknown(ty)) {
            let names: Vec<_> = types.iter().map(|&ty| self.type_name(ty)).collect();
            self.report(
                span,
                format!("`{symbol}` cannot be applied to {}", names.join(" and ")),
            );
        }
        self.orphans.extend(operands);
        error_node(span)
    }

    fn set(&mut self, span: Span, elements: &'a [Expr]) -> Node {
        let elements: Vec<_> = elements.iter().map(|expr| self.value(expr)).collect();
        let types: Vec<_> = elements.iter().map(Node::value_type).collect();
        let Some(&first) = types.first() else {
            return self.fail(span, "a set needs at least one value");
        };
        let agree = elements
            .iter()
            .all(|node| self.expect_compatible(node.span, node.value_type(), first));
        let ty = if agree {
            self.model.common_supertype(&types)
        } else {
            TypeId::ERROR
        };
        Node {
            span,
            ty: Some(ty),
            kind: Kind::Set(elements),
            hint: None,
        }
    }
}

fn literal_type(literal: &Literal) -> TypeId {
    match literal {
        Literal::Boolean(_) => TypeId::BOOLEAN,
        Literal::Int(_) => TypeId::INT,
        Literal::Float(_) => TypeId::FLOAT,
        Literal::String(_) => TypeId::STRING,
    }
}
