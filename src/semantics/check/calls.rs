//! Resolves calls, and checks their arguments.

use super::{Checker, error_node};
use crate::base::text::Span;
use crate::semantics::model::{Entity, Space, TypeId};
use crate::semantics::typed::{Call, Callee, Kind, Node};
use crate::syntax::ast;
use crate::syntax::ast::{Closure, ExprKind, Path};

impl<'a> Checker<'_, 'a> {
    pub(super) fn call(&mut self, span: Span, call: &'a ast::Call) -> Node {
        let name = call.path.name();
        let mut arguments: Vec<_> = call
            .arguments
            .iter()
            .map(|expr| self.argument(expr))
            .collect();
        let types: Vec<_> = arguments.iter().map(Node::value_type).collect();
        let this = self
            .find_variable("this")
            .map(|id| self.variable_node(id, Span::at(span.start)));
        let (receiver, callee) = match call.receiver.as_deref() {
            Some(ast::Expr {
                kind: ExprKind::Super(base),
                span,
            }) => (this, self.super_callee(*span, base.as_ref(), name, &types)),
            Some(receiver) => {
                let receiver = self.value(receiver);
                let callee = self.member_callee(&receiver, name, &types);
                if callee.is_none() {
                    self.report_missing_member(receiver.value_type(), name, types.len());
                }
                (Some(receiver), callee)
            }
            None => match this.and_then(|this| self.implicit_member(this, &call.path, &types)) {
                Some((this, callee)) => (Some(this), Some(callee)),
                None => (None, self.plain_callee(&call.path, types.len())),
            },
        };
        arguments.splice(0..0, receiver);
        match callee {
            Some(callee) => self.bound_call(span, name.span, callee, call.closure, arguments),
            None => {
                self.orphans.extend(arguments);
                error_node(span)
            }
        }
    }

    fn plain_callee(&mut self, path: &'a Path, arity: usize) -> Option<Callee> {
        match self
            .model
            .resolve(self.module, &path.segments, Space::Predicate, arity)
        {
            Ok(Entity::Predicate(predicate)) => return Some(Callee::Direct(predicate)),
            Ok(_) => {}
            Err(cause) => self.model.report_unresolved(self.module, cause),
        }
        None
    }

    /// `arguments` starts with the receiver of a member.
    pub(super) fn bound_call(
        &mut self,
        span: Span,
        name: Span,
        callee: Callee,
        closure: Option<Closure>,
        arguments: Vec<Node>,
    ) -> Node {
        let (parameters, result) = match &callee {
            Callee::Direct(predicate) | Callee::Dispatch(predicate) => {
                let head = self.model.head(*predicate);
                (head.parameters.clone(), head.result)
            }
            Callee::Builtin(builtin) => {
                let parameters = builtin.parameters().iter().map(|&ty| TypeId::of(ty));
                (parameters.collect(), builtin.result().map(TypeId::of))
            }
            Callee::ClassNames => (Vec::new(), Some(TypeId::STRING)),
            Callee::HigherOrder(..) => (Vec::new(), None),
        };
        for (argument, &wanted) in arguments.iter().rev().zip(parameters.iter().rev()) {
            if !self.model.is_compatible(argument.value_type(), wanted) {
                let types = [argument.value_type(), wanted];
                let [given, wanted] = types.map(|ty| self.type_name(ty));
                let message =
                    format!("{given} is not compatible with {wanted}, the type of this parameter");
                self.report_mismatch(argument.span, message, types);
            }
        }
        if closure.is_some() {
            self.check_closure(name, &callee);
        }
        Node {
            span,
            ty: result,
            kind: Kind::Call(Call {
                callee,
                name,
                closure,
                arguments,
            }),
            hint: None,
        }
    }

    fn check_closure(&mut self, name: Span, callee: &Callee) {
        let (Callee::Direct(predicate) | Callee::Dispatch(predicate)) = *callee else {
            return self.report(name, "a built-in predicate cannot take `+` or `*`");
        };
        let label = self.model.predicate_label(predicate);
        match self.model.columns(predicate)[..] {
            [from, to] if self.model.is_compatible(from, to) => {}
            [from, to] => {
                let (from, to) = (self.type_name(from), self.type_name(to));
                self.report(name, format!("{label} leads from {from} to {to}, so it cannot be repeated with `+` or `*`"));
            }
            _ => self.report(name, format!("`+` and `*` need two columns, counting `this` and `result`, which {label} does not have")),
        }
    }
}
