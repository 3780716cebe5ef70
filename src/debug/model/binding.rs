//! Guesses from syntax which variables some formulas bind, to spare the engine probes that it would
//! refuse. In doubt it says "bound": a variable that it leaves out is certainly unbound.

use std::rc::Rc;

use super::{Body, Fragment, Semantics, Slot, Source, VarNames, Variable};
use crate::datalog::Builtin;
use crate::semantics::Callee;
use crate::syntax;
use crate::syntax::ast::{
    AggregateKind, Arithmetic, Call, Comparison, Expr, ExprKind, Literal, Path, Quantifier,
};

/// Tracks which variables of a body are bound, as formulas are added one by one.
pub struct Binder<'a> {
    sema: &'a Semantics,
    unbound: VarNames,
    numbers: VarNames,
    /// The formulas that mention an unbound variable, and so may bind it later.
    pending: Vec<Rc<Fragment>>,
}

impl<'a> Binder<'a> {
    /// Starts from the declared types, the caller's arguments, the context and the constraint.
    pub fn of(sema: &'a Semantics, body: &Body) -> Binder<'a> {
        let passed = body.passed();
        let unbound = (body.variables.iter())
            .filter(|variable| !variable.finite && !passed.contains(&variable.name));
        let is_number = |variable: &&Variable| {
            let primitive = variable.facts.as_ref().and_then(|facts| facts.primitive);
            matches!(primitive.unwrap_or(&variable.ty.text), "int" | "float")
        };
        let numbers = unbound.clone().filter(is_number);
        let mut binder = Binder {
            sema,
            numbers: numbers.map(|variable| variable.name.clone()).collect(),
            unbound: unbound.map(|variable| variable.name.clone()).collect(),
            pending: Vec::new(),
        };
        binder.add(body.context.iter().chain(&body.constraint));
        binder
    }

    pub fn add<'f>(&mut self, formulas: impl IntoIterator<Item = &'f Rc<Fragment>>) {
        self.pending.extend(formulas.into_iter().cloned());
        until_settled(&mut self.unbound, |unbound| {
            for formula in &self.pending {
                let guess = Guess {
                    sema: self.sema,
                    source: formula.origin.as_deref(),
                    numbers: &self.numbers,
                };
                guess.holds(&formula.expr, unbound);
            }
        });
        (self.pending).retain(|formula| !formula.variables.is_disjoint(&self.unbound));
    }

    pub fn is_bound(&self, name: &str) -> bool {
        !self.unbound.contains(name)
    }
}

fn until_settled(unbound: &mut VarNames, mut bind: impl FnMut(&mut VarNames)) {
    let mut before = usize::MAX;
    while !unbound.is_empty() && unbound.len() < before {
        before = unbound.len();
        bind(unbound);
    }
}

/// Each method removes from `unbound` what it binds. Inner variables are taken to be bound.
struct Guess<'a> {
    sema: &'a Semantics,
    source: Option<&'a Source>,
    numbers: &'a VarNames,
}

impl Guess<'_> {
    fn holds(&self, formula: &Expr, unbound: &mut VarNames) {
        if unbound.is_empty() {
            return;
        }
        match &formula.kind {
            ExprKind::Never => unbound.clear(),
            ExprKind::Not(_) | ExprKind::Implies(..) => {}
            ExprKind::Quantified {
                quantifier: Quantifier::Forall,
                ..
            } => {}
            ExprKind::Or(branches) => {
                self.in_every(branches.iter().map(|branch| vec![branch]), unbound)
            }
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                self.in_every(
                    [vec![&**condition, then], vec![otherwise]].into_iter(),
                    unbound,
                );
            }
            ExprKind::Compare {
                left,
                operator: Comparison::Equal,
                right,
            }
            | ExprKind::In {
                value: left,
                set: right,
            } => {
                self.solve(left, right, unbound);
            }
            ExprKind::InstanceOf { value, ty } | ExprKind::Cast { value, ty }
                if self.is_finite(ty) =>
            {
                self.equals_known(value, unbound);
            }
            ExprKind::Call(call) => self.call(call, false, unbound),
            ExprKind::Aggregate(aggregate) => {
                if !matches!(
                    aggregate.kind,
                    AggregateKind::Count | AggregateKind::Sum | AggregateKind::Concat
                ) {
                    aggregate
                        .rank
                        .iter()
                        .for_each(|rank| self.equals_known(rank, unbound));
                    self.all(&formula.children(), unbound);
                }
            }
            _ => self.all(&formula.children(), unbound),
        }
    }

    /// Either side gives the other.
    fn solve(&self, left: &Expr, right: &Expr, unbound: &mut VarNames) {
        self.all(&[left, right], unbound);
        match (mentions(left, unbound), mentions(right, unbound)) {
            (true, false) => self.equals_known(left, unbound),
            (false, true) => self.equals_known(right, unbound),
            _ => {}
        }
    }

    fn all(&self, formulas: &[&Expr], unbound: &mut VarNames) {
        until_settled(unbound, |unbound| {
            formulas
                .iter()
                .for_each(|formula| self.holds(formula, unbound))
        });
    }

    fn in_every<'e>(&self, branches: impl Iterator<Item = Vec<&'e Expr>>, unbound: &mut VarNames) {
        let left_by = |branch: Vec<&Expr>| {
            let mut left = unbound.clone();
            self.all(&branch, &mut left);
            left
        };
        *unbound = branches.flat_map(left_by).collect();
    }

    /// The value of `expr` is one of finitely many.
    fn equals_known(&self, expr: &Expr, unbound: &mut VarNames) {
        if !mentions(expr, unbound) {
            return;
        }
        match &expr.kind {
            ExprKind::Variable(name) => _ = unbound.remove(&name.text),
            ExprKind::Call(call) => self.call(call, true, unbound),
            ExprKind::Binary {
                left,
                operator: Arithmetic::Add | Arithmetic::Subtract,
                right,
            } => {
                // A concatenation can be solved for a string, but not for a number written in it.
                let is_written = |operand: &Expr| {
                    matches!(&operand.unwrapped().kind, ExprKind::Variable(name) if self.numbers.contains(&name.text))
                        && mentions(operand, unbound)
                };
                if is_string(expr) && (is_written(left) || is_written(right)) {
                    self.all(&[left, right], unbound);
                } else {
                    self.solve(left, right, unbound);
                }
            }
            ExprKind::Binary { .. } | ExprKind::Range(..) => self.holds(expr, unbound),
            ExprKind::Aggregate(aggregate) if aggregate.kind != AggregateKind::Any => {
                self.holds(expr, unbound)
            }
            _ => {
                self.holds(expr, unbound);
                expr.children()
                    .into_iter()
                    .for_each(|part| self.equals_known(part, unbound));
            }
        }
    }

    fn call(&self, call: &Call, result_is_known: bool, unbound: &mut VarNames) {
        let operands: Vec<&Expr> = call
            .receiver
            .as_deref()
            .into_iter()
            .chain(&call.arguments)
            .collect();
        operands
            .iter()
            .for_each(|operand| self.holds(operand, unbound));
        let is_known = |slot: &Slot| match *slot {
            Slot::This => call
                .receiver
                .as_ref()
                .is_none_or(|receiver| !mentions(receiver, unbound)),
            Slot::Parameter(index) => call
                .arguments
                .get(index)
                .is_none_or(|argument| !mentions(argument, unbound)),
            Slot::Result => result_is_known,
        };
        let sets = self.binding_sets(call);
        if sets.is_empty() || sets.iter().any(|set| set.iter().all(is_known)) {
            operands
                .iter()
                .for_each(|operand| self.equals_known(operand, unbound));
            // An unqualified call may be a member call.
            if call
                .receiver
                .as_ref()
                .is_none_or(|receiver| matches!(receiver.kind, ExprKind::Super(_)))
            {
                unbound.retain(|name| name != "this" || !self.is_member(call));
            }
        }
    }

    fn is_finite(&self, ty: &Path) -> bool {
        let name = ty.name();
        let facts = self
            .source
            .and_then(|source| self.sema.type_at(&source.path, name.span.start));
        facts.map_or(!syntax::is_primitive(&name.text), |facts| facts.finite)
    }

    fn callee(&self, call: &Call) -> Option<Callee> {
        self.sema
            .callee(&self.source?.path, call.path.name().span.start)
    }

    fn is_member(&self, call: &Call) -> bool {
        call.receiver.is_some() || matches!(self.callee(call), None | Some(Callee::Member { .. }))
    }

    fn binding_sets(&self, call: &Call) -> Vec<Vec<Slot>> {
        match self.callee(call) {
            Some(Callee::Direct(site) | Callee::Member { declared: site, .. }) => {
                Slot::binding_sets(self.sema, &site)
            }
            Some(Callee::BuiltIn) => {
                let arity = call.arguments.len();
                let slot = |&column: &usize| match column {
                    0 => Slot::This,
                    _ if column > arity => Slot::Result,
                    _ => Slot::Parameter(column - 1),
                };
                let sets = Builtin::binding_sets(&call.path.name().text, arity);
                sets.map(|set| set.iter().map(slot).collect()).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Whether `expr` is a string literal, or a sum with one in it.
fn is_string(expr: &Expr) -> bool {
    match &expr.unwrapped().kind {
        ExprKind::Literal(Literal::String(_)) => true,
        ExprKind::Binary { left, right, .. } => is_string(left) || is_string(right),
        _ => false,
    }
}

fn mentions(expr: &Expr, names: &VarNames) -> bool {
    match &expr.kind {
        ExprKind::Variable(name) => names.contains(&name.text),
        _ => expr
            .children()
            .into_iter()
            .any(|part| mentions(part, names)),
    }
}
