//! The parts of a conjunct that can be stepped into: inner formulas, calls and type tests.

use std::rc::Rc;

use super::{Body, CallSite, Semantics, StepInTarget, TypeTest};
use crate::semantics::Site;
use crate::syntax::ast::{Comparison, Expr, ExprKind, Quantifier};

/// A part of a conjunct that can be stepped into. A call or a class can have several targets.
pub enum StepInSite {
    Inner(StepInTarget),
    Call(CallSite),
    Class(TypeTest, Site),
}

impl StepInSite {
    pub fn as_inner(&self) -> Option<&StepInTarget> {
        match self {
            StepInSite::Inner(target) => Some(target),
            _ => None,
        }
    }

    pub fn as_call(&self) -> Option<&CallSite> {
        match self {
            StepInSite::Call(call) => Some(call),
            _ => None,
        }
    }
}

/// The sites of conjunct `step`, in the order in which their values are needed.
pub fn step_in_sites(sema: &Semantics, body: &Body, step: usize) -> Vec<StepInSite> {
    let formula = body.conjuncts[step].expr.unwrapped();
    let inner =
        |name: &str, parts: &[&Expr]| body.inner(sema, step, name, formula.declared(), parts);
    let assuming = |mut inner: Body, premise: &Expr, negated: bool| {
        let premise = inner.fragment(sema, premise);
        inner.context.extend(if negated {
            inner.generated(&format!("not ({})", premise.text))
        } else {
            Some(premise)
        });
        inner
    };
    let bodies = match &formula.kind {
        ExprKind::And(_) => vec![inner("and", &[formula])],
        ExprKind::Or(branches) => (1..)
            .zip(branches)
            .map(|(number, branch)| inner(&format!("or, branch {number}"), &[branch]))
            .collect(),
        ExprKind::Not(negated) => vec![inner("not", &[negated])],
        ExprKind::Implies(premise, conclusion) => {
            vec![
                inner("implies, premise", &[premise]),
                assuming(inner("implies, conclusion", &[conclusion]), premise, false),
            ]
        }
        ExprKind::If {
            condition,
            then,
            otherwise,
        } => vec![
            inner("if", &[condition]),
            assuming(inner("then", &[then]), condition, false),
            assuming(inner("else", &[otherwise]), condition, true),
        ],
        ExprKind::Quantified {
            quantifier: Quantifier::Exists,
            ..
        } => vec![inner("exists", &formula.children())],
        ExprKind::Quantified {
            quantifier,
            range,
            body: Some(claim),
            ..
        } => {
            let word = if *quantifier == Quantifier::Forall {
                "forall"
            } else {
                "forex"
            };
            let claim = inner(&format!("{word}, body"), &[claim]);
            match range {
                Some(range) => vec![
                    inner(&format!("{word}, range"), &[range]),
                    assuming(claim, range, false),
                ],
                None => vec![claim],
            }
        }
        _ => {
            let mut operands = Operands {
                sema,
                body,
                step,
                caller: Rc::new(body.before(step)),
                sites: Vec::new(),
            };
            operands.visit(formula, None);
            return operands.sites;
        }
    };
    bodies.into_iter().map(inner_site).collect()
}

fn inner_site(body: Body) -> StepInSite {
    StepInSite::Inner(StepInTarget::titled(body.name.clone(), body))
}

/// Collects the sites of a comparison, a call or a type test.
struct Operands<'a> {
    sema: &'a Semantics,
    body: &'a Body,
    step: usize,
    caller: Rc<Body>,
    sites: Vec<StepInSite>,
}

impl Operands<'_> {
    fn visit(&mut self, expr: &Expr, equated_with: Option<&Expr>) {
        let (sema, source) = (self.sema, &self.body.decl.source);
        match &expr.kind {
            ExprKind::Paren(inner) | ExprKind::Pragma { value: inner, .. } => {
                self.visit(inner, equated_with)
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
                // One side is taken as it is, and the call on the other is asked for that value.
                let right_is_call = matches!(right.unwrapped().kind, ExprKind::Call(_));
                let (first, last) = if right_is_call {
                    (left, right)
                } else {
                    (right, left)
                };
                self.visit(first, None);
                self.visit(last, Some(first));
            }
            ExprKind::Aggregate(aggregate)
                if !aggregate.variables.is_empty() || aggregate.range.is_some() =>
            {
                let word = source
                    .slice(expr.span)
                    .split(['(', '['])
                    .next()
                    .unwrap_or_default()
                    .trim();
                let mut body = self.body.inner(
                    sema,
                    self.step,
                    word,
                    &aggregate.variables,
                    &Vec::from_iter(&aggregate.range),
                );
                body.outputs =
                    body.fragments(sema, aggregate.values.iter().map(|value| &value.expr));
                self.sites.push(inner_site(body));
            }
            _ => {
                expr.children()
                    .into_iter()
                    .for_each(|part| self.visit(part, None));
                let fragment = |expr| self.body.fragment(sema, expr);
                match &expr.kind {
                    ExprKind::Call(call) => self.sites.push(StepInSite::Call(CallSite {
                        caller: self.caller.clone(),
                        call: call.clone(),
                        fragment: fragment(expr),
                        result: equated_with.map(fragment),
                    })),
                    ExprKind::InstanceOf { value, ty } | ExprKind::Cast { value, ty } => {
                        let test = TypeTest {
                            tested: Some((self.caller.clone(), fragment(value))),
                            constraint: Vec::new(),
                        };
                        self.sites.extend(
                            sema.class_of(source, ty)
                                .map(|class| StepInSite::Class(test, class)),
                        );
                    }
                    _ => {}
                }
            }
        }
    }
}
