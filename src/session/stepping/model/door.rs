//! The ways into a conjunct: its inner formulas, its calls and its type tests.

use std::rc::Rc;

use super::{Anchor, Argument, Body, Family, Host, Link, Names, Piece, Slot, Source};
use crate::engine::{Callee, Site};
use crate::ql::ast::{self, Call, Comparison, Expr, ExprKind, Quantifier};
use crate::ql::{Declaration, Node};
use crate::text::Span;

/// Deeper class hierarchies than this are taken to be circular.
const HIERARCHY_LIMIT: usize = 64;

/// A body that can be stepped into.
#[derive(Clone)]
pub struct Way {
    /// Tells it from the other ways into its conjunct, also after an edit.
    pub label: String,
    pub body: Rc<Body>,
}

pub enum Door {
    Inner(Way),
    Call(CallDoor),
    Class(ClassEntry, Site),
}

#[derive(Clone)]
pub struct CallDoor {
    /// The rows that reach the call, as its context.
    pub caller: Rc<Body>,
    pub call: Call,
    /// The whole call.
    pub piece: Rc<Piece>,

    /// What the call's result is equated with.
    pub result: Option<Rc<Piece>>,
}

/// The values that a class is asked about.
#[derive(Clone, Default)]
pub struct ClassEntry {
    /// A caller's rows and the expression that it tests.
    pub tested: Option<(Rc<Body>, Rc<Piece>)>,
    /// Formulas over `this`.
    pub constraint: Vec<String>,
}

/// The doors of conjunct `step`, in the order in which their values are needed.
pub fn doors(names: &Names, body: &Body, step: usize) -> Vec<Door> {
    let formula = body.conjuncts[step].expr.unwrapped();
    let inner =
        |name: &str, parts: &[&Expr]| body.inner(names, step, name, formula.declared(), parts);
    let given = |mut inner: Body, premise: &Expr, negated: bool| {
        let premise = inner.piece(names, premise);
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
                given(inner("implies, conclusion", &[conclusion]), premise, false),
            ]
        }
        ExprKind::If {
            condition,
            then,
            otherwise,
        } => vec![
            inner("if", &[condition]),
            given(inner("then", &[then]), condition, false),
            given(inner("else", &[otherwise]), condition, true),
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
                    given(claim, range, false),
                ],
                None => vec![claim],
            }
        }
        _ => {
            let mut operands = Operands {
                names,
                body,
                step,
                caller: Rc::new(body.before(step)),
                doors: Vec::new(),
            };
            operands.visit(formula, None);
            return operands.doors;
        }
    };
    bodies.into_iter().map(inner_door).collect()
}

fn inner_door(body: Body) -> Door {
    Door::Inner(Way {
        label: body.name.clone(),
        body: Rc::new(body),
    })
}

struct Operands<'a> {
    names: &'a Names,
    body: &'a Body,
    step: usize,
    caller: Rc<Body>,
    doors: Vec<Door>,
}

impl Operands<'_> {
    fn visit(&mut self, expr: &Expr, equated_with: Option<&Expr>) {
        let (names, source) = (self.names, &self.body.host.source);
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
                    names,
                    self.step,
                    word,
                    &aggregate.variables,
                    &Vec::from_iter(&aggregate.range),
                );
                body.outputs = body.pieces(names, aggregate.values.iter().map(|value| &value.expr));
                self.doors.push(inner_door(body));
            }
            _ => {
                expr.children()
                    .into_iter()
                    .for_each(|part| self.visit(part, None));
                let piece = |expr| self.body.piece(names, expr);
                match &expr.kind {
                    ExprKind::Call(call) => self.doors.push(Door::Call(CallDoor {
                        caller: self.caller.clone(),
                        call: call.clone(),
                        piece: piece(expr),

                        result: equated_with.map(piece),
                    })),
                    ExprKind::InstanceOf { value, ty } | ExprKind::Cast { value, ty } => {
                        let entry = ClassEntry {
                            tested: Some((self.caller.clone(), piece(value))),
                            constraint: Vec::new(),
                        };
                        self.doors.extend(
                            names
                                .class_of(source, ty)
                                .map(|class| Door::Class(entry, class)),
                        );
                    }
                    _ => {}
                }
            }
        }
    }
}

impl CallDoor {
    /// What the call is made on, for one that resolves to a member.
    pub fn receiver(&self, names: &Names) -> Option<Rc<Piece>> {
        match self.call.receiver.as_deref() {
            None
            | Some(Expr {
                kind: ExprKind::Super(_),
                ..
            }) => self.caller.generated("this"),
            Some(receiver) => Some(self.caller.piece(names, receiver)),
        }
    }

    /// Into the definition at `site`. `declared` is the one that the caller's scope can see.
    pub fn way(
        &self,
        names: &Names,
        site: &Site,
        declared: &Site,
        dispatch: Option<(Rc<Family>, usize)>,
    ) -> Option<Way> {
        self.way_with(names, site, declared, dispatch, |arguments| {
            if self.call.closure.is_some() {
                arguments.truncate(1);
                arguments
                    .iter_mut()
                    .for_each(|source| source.onward = Some(self.onward(source)));
            }
        })
    }

    /// Into the last step of a closure, which is the one that has to arrive at its target.
    pub fn last_hop(&self, names: &Names, site: &Site, declared: &Site) -> Option<Way> {
        self.way_with(names, site, declared, None, |arguments| {
            drop(arguments.drain(..arguments.len().min(1)))
        })
    }

    fn way_with(
        &self,
        names: &Names,
        site: &Site,
        declared: &Site,
        dispatch: Option<(Rc<Family>, usize)>,
        adjust: impl FnOnce(&mut Vec<Argument>),
    ) -> Option<Way> {
        let mut body = names.at(site, |source, declaration| {
            Body::of(names, source, declaration)
        })?;
        let receiver = body
            .host
            .class
            .as_ref()
            .and_then(|_| self.receiver(names))
            .map(|value| (Slot::This, value));
        let parameters = (0..)
            .map(Slot::Parameter)
            .zip(self.caller.pieces(names, &self.call.arguments));
        let all = receiver
            .into_iter()
            .chain(parameters)
            .chain(self.result.clone().map(|value| (Slot::Result, value)));
        let mut arguments: Vec<_> = all
            .map(|(slot, value)| Argument {
                slot,
                value,
                onward: None,
            })
            .collect();
        adjust(&mut arguments);
        let anchor = names.at(declared, |source, declaration| {
            let variables = Host::variables(names, source, declaration.node);
            let types = variables
                .into_iter()
                .filter_map(|variable| Some((variable.slot?, variable.ty)))
                .collect();
            let mut anchor = Anchor {
                host: Host::of(names, source, declaration),
                types,
                qualifier: None,
            };
            if anchor.host.is_in_parameterized_module()
                && anchor.host.class.is_none()
                && !anchor.is_visible(names, &self.caller.host)
            {
                anchor.qualifier = self.qualifier(names, &anchor.host);
            }
            Some(Rc::new(anchor))
        });
        body.link = Some(Rc::new(Link::new(
            names,
            &self.caller,
            &body,
            arguments,
            anchor,
            dispatch,
        )));
        Some(Way {
            label: body.host.full_title.clone(),
            body: Rc::new(body),
        })
    }

    /// What stands before the name in the call. It exports whatever is declared beside `callee`,
    /// unless the name is an alias or comes through a module parameter.
    fn qualifier(&self, names: &Names, callee: &Host) -> Option<String> {
        let (source, path) = (&self.caller.host.source, &self.call.path);
        let is_direct = matches!(
            names.symbols.callee(&source.path, path.name().span.start),
            Some(Callee::Direct(_))
        );
        (is_direct && callee.source.slice(callee.name) == path.name().text)
            .then(|| source.quote(Span::new(path.span.start, path.name().span.start)))
    }

    /// The closure's own text, around the place of its target.
    fn onward(&self, source: &Argument) -> (String, String) {
        let name = self.caller.host.source.quote(self.call.path.span);
        let value = source.value.written_in(&self.caller.variables);
        match (source.slot, self.call.arguments.len()) {
            (Slot::This, 0) => (String::new(), format!(" = {value}.{name}+()")),
            (Slot::This, _) => (format!("{value}.{name}+("), ")".into()),
            (_, 1) => (String::new(), format!(" = {name}+({value})")),
            _ => (format!("{name}+({value}, "), ")".into()),
        }
    }
}

impl ClassEntry {
    /// What `variable` of `body` is known to be before its type is tested.
    pub fn of_variable(body: &Body, variable: &super::Variable) -> ClassEntry {
        let passed = body.link.as_ref().zip(variable.slot);
        let alone = body
            .constraint
            .iter()
            .filter(|piece| piece.variables.iter().eq([&variable.name]));
        ClassEntry {
            tested: passed.and_then(|(link, slot)| {
                Some((link.caller.clone(), link.argument(slot)?.value.clone()))
            }),
            constraint: alone
                .map(|piece| super::renamed(&piece.text, &variable.name, "this"))
                .collect(),
        }
    }

    /// Into the characteristic predicate of `class`, if it has one.
    pub fn way(&self, names: &Names, class: &Site) -> Option<Way> {
        let mut body = names.at(class, |source, Declaration { node, modules }| {
            let Node::Class(class) = *node else {
                return None;
            };
            let node = Node::Characteristic(class, class.characteristic()?);
            Body::of(
                names,
                source,
                &Declaration {
                    node,
                    modules: modules.clone(),
                },
            )
        })?;
        for formula in &self.constraint {
            body = body.constrained(formula).ok()?;
        }
        if let Some((caller, value)) = &self.tested {
            let arguments = vec![Argument {
                slot: Slot::This,
                value: value.clone(),
                onward: None,
            }];
            body.link = Some(Rc::new(Link::new(
                names,
                caller,
                &body,
                arguments,
                class_anchor(names, class),
                None,
            )));
        }
        Some(Way {
            label: body.host.full_title.clone(),
            body: Rc::new(body),
        })
    }
}

/// The characteristic predicates that decide who is in `class`: its own and, for an abstract class,
/// its subclasses'. A concrete class without one leaves it to its supertypes.
pub fn class_ways(names: &Names, entry: &ClassEntry, class: &Site) -> Vec<Way> {
    let (mut ways, mut seen, mut next) = (Vec::new(), vec![class.clone()], 0);
    while let Some(class) = seen.get(next).cloned() {
        next += 1;
        let own = entry.way(names, &class);
        let related = match (names.is_abstract(&class), &own) {
            (true, _) => names.subclasses(&class),
            (false, None) => names
                .superclasses(&class)
                .into_iter()
                .map(|(site, _)| site)
                .collect(),
            (false, Some(_)) => Vec::new(),
        };
        ways.extend(own);
        seen.extend(
            related
                .into_iter()
                .filter(|site| !seen.contains(site))
                .collect::<Vec<_>>(),
        );
    }
    ways
}

/// Beside the nearest class that names a supertype wide enough for every value to be tested. An
/// abstract class is not: it only holds what its subclasses accept.
fn class_anchor(names: &Names, class: &Site) -> Option<Rc<Anchor>> {
    let first_supertype = |source: &Rc<Source>, declaration: &Declaration| {
        let Node::Class(class) = declaration.node else {
            return None;
        };
        let ty: &ast::Path = class.extends.first().or(class.instance_of.first())?;
        let is_too_narrow = |site: &Site| !class.extends.is_empty() && names.is_abstract(site);
        let types = [(Slot::This, source.quote(ty.span))].into();
        let anchor = Anchor {
            host: Host::of(names, source, declaration),
            types,
            qualifier: None,
        };
        Some((anchor, names.class_of(source, ty).filter(is_too_narrow)))
    };
    let mut class = class.clone();
    for _ in 0..HIERARCHY_LIMIT {
        match names.at(&class, first_supertype)? {
            (anchor, None) => return Some(Rc::new(anchor)),
            (_, Some(supertype)) => class = supertype,
        }
    }
    None
}
