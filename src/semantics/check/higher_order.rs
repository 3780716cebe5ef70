//! Checks a body of the form `= name(p/1, q/2)(arguments)`.

use super::{Checker, error_node};
use crate::base::text::Span;
use crate::semantics::model::{Entity, Space};
use crate::semantics::sources::Sources;
use crate::semantics::typed::Node;
use crate::semantics::typed::{Callee, HigherOrder};
use crate::syntax::ast::Name;
use crate::syntax::ast::{Expr, Reference};

impl<'a> Checker<'_, 'a> {
    pub(super) fn higher_order(
        &mut self,
        name: &Name,
        references: &'a [Reference],
        arguments: &'a [Expr],
    ) -> Node {
        let closure = |from_starts, to_ends| HigherOrder::Closure {
            from_starts,
            to_ends,
        };
        let in_prelude = self.model[self.module].file == Sources::PRELUDE;
        // The columns of each predicate that it takes, and its own.
        let (operator, inputs, columns): (_, &[usize], _) = match name.text.as_str() {
            "forceLocal" => (HigherOrder::Identity, &[arguments.len()], arguments.len()),
            "fastTC" => (closure(false, false), &[2], 2),
            "boundedFastTC" | "sourceBoundedFastTC" => (closure(true, false), &[2, 1], 2),
            "sinkBoundedFastTC" => (closure(false, true), &[2, 1], 2),
            "doublyBoundedFastTC" => (closure(true, true), &[2, 1, 1], 2),
            "shortestDistances" => (HigherOrder::ShortestDistances, &[1, 2], 3),
            "idominance" => (HigherOrder::Dominators, &[1, 2], 3),
            "equivalenceRelation" => (HigherOrder::EquivalenceClasses, &[2], 2),
            "collapse" => (HigherOrder::Collapse, &[2, 2, 5, 1], 4),
            "equalSets" if in_prelude => (HigherOrder::EqualSets, &[2], 2),
            other => {
                let message = format!(
                    "the embedded engine does not have the higher-order predicate {other}; run this query on CodeQL"
                );
                return self.fail(name.span, message);
            }
        };
        let mut predicates = Vec::new();
        for reference in references {
            let arity = reference.arity.unwrap_or(0);
            match self.model.resolve(
                self.module,
                &reference.path.segments,
                Space::Predicate,
                arity,
            ) {
                Ok(Entity::Predicate(predicate)) => predicates.push(predicate),
                Ok(_) => return error_node(name.span),
                Err(cause) => {
                    self.model.report_unresolved(self.module, cause);
                    return error_node(name.span);
                }
            }
        }
        let given: Vec<_> = predicates
            .iter()
            .map(|&id| self.model.columns(id).len())
            .collect();
        if given != inputs || arguments.len() != columns {
            let inputs: Vec<_> = inputs.iter().map(usize::to_string).collect();
            let message = format!(
                "{} takes predicates of {} columns, and then {columns} arguments",
                name.text,
                inputs.join(" and ")
            );
            return self.fail(name.span, message);
        }
        let arguments = arguments.iter().map(|expr| self.argument(expr)).collect();
        self.bound_call(
            Span::at(name.span.start),
            name.span,
            Callee::HigherOrder(operator, predicates),
            None,
            arguments,
        )
    }
}
