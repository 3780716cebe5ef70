//! Where the user is: bodies inside one another, each stopped on a step.

use std::path::Path;
use std::rc::Rc;

use super::{
    Body, EnclosingDecl, Fragment, Funnel, Semantics, Source, StepInSite, StepInTarget,
    step_in_sites,
};
use crate::base::text::{FileRange, Position, Span, one_line};
use crate::debug::InspectError;
use crate::syntax::ast::{Annotations, Expr, ExprKind};
use crate::syntax::{self, Declaration, Node};

/// Outermost first.
pub type Stack = Vec<StackFrame>;

/// A body, and the step of it that is current.
#[derive(Clone)]
pub struct StackFrame {
    /// How it was entered, before the user constrained it.
    pub target: StepInTarget,
    pub constraint: Option<ResolvedConstraint>,
    pub body: Rc<Body>,
    pub current: usize,
    /// Set where why-not has found an empty link in a chain of calls.
    pub receiver: Option<Rc<Receiver>>,
}

/// What a call in conjunct `step` is made on.
pub struct Receiver {
    pub step: usize,
    /// The rows that reach the call.
    pub caller: Rc<Body>,
    pub value: Rc<Fragment>,
    pub title: String,
}

/// A constraint, as QL and as it is shown.
#[derive(Clone)]
pub struct ResolvedConstraint {
    pub formula: String,
    pub label: String,
    /// Such as that several entities look like the one to follow.
    pub caveat: Option<String>,
}

impl ResolvedConstraint {
    pub fn typed(formula: &str) -> ResolvedConstraint {
        ResolvedConstraint {
            formula: formula.to_owned(),
            label: one_line(formula),
            caveat: None,
        }
    }
}

impl StackFrame {
    pub fn new(target: StepInTarget) -> StackFrame {
        StackFrame {
            body: target.body.clone(),
            target,
            constraint: None,
            current: 0,
            receiver: None,
        }
    }

    pub fn outermost(body: Body) -> StackFrame {
        StackFrame::new(StepInTarget::declaration(body))
    }

    /// Its body without the user's constraint.
    pub fn unconstrained(&self) -> &Body {
        &self.target.body
    }

    pub fn constrain(
        &mut self,
        constraint: Option<ResolvedConstraint>,
    ) -> Result<(), InspectError> {
        self.body = match &constraint {
            None => self.target.body.clone(),
            Some(ResolvedConstraint { formula, .. }) => {
                let body = self.target.body.constrained(formula);
                Rc::new(body.map_err(|error| {
                    InspectError::input(format!("in the constraint `{formula}`: {}", error.message))
                })?)
            }
        };
        self.constraint = constraint;
        Ok(())
    }

    pub fn funnel(&self) -> Funnel {
        Funnel::of_steps(&self.body)
    }

    pub fn has_steps(&self) -> bool {
        !self.body.conjuncts.is_empty()
    }

    /// The rows of its current step, as the context of a body without conjuncts.
    pub fn reached(&self) -> Body {
        self.body
            .before(self.body.conjuncts.len().min(self.current + 1))
    }

    /// Its current step.
    pub fn place(&self) -> FileRange {
        self.body.place(
            self.body
                .conjuncts
                .get(self.current)
                .map_or(self.body.span, |conjunct| conjunct.expr.span),
        )
    }
}

/// The select clause of `file`, else its first query predicate.
pub fn root_frame(sema: &Semantics, file: &Path) -> Result<StackFrame, InspectError> {
    let source = parsed(sema, file)?;
    let declarations = source.declarations();
    let select = declarations
        .iter()
        .find(|declaration| matches!(declaration.node, Node::Select(_)));
    let root = select.or_else(|| {
        declarations
            .iter()
            .find(|declaration| declaration.node.annotations().has("query"))
    });
    let body = root.and_then(|declaration| Body::of(sema, &source, declaration));
    body.map(StackFrame::outermost).ok_or_else(|| {
        InspectError::input(format!(
            "{} has no select clause or query predicate; point at the predicate to step through",
            file.display()
        ))
    })
}

/// A frame with only the names at the top of `file` in scope.
pub fn file_frame(sema: &Semantics, file: &Path) -> Result<StackFrame, InspectError> {
    Ok(StackFrame::outermost(Body::empty(
        EnclosingDecl::of_file(&parsed(sema, file)?),
        String::new(),
        Span::at(0),
    )))
}

/// A place as the user gave it: a line, and perhaps a column.
#[derive(Clone, Copy)]
pub struct LineCol {
    pub line: u32,
    pub column: Option<u32>,
}

impl From<Position> for LineCol {
    fn from(Position { line, column }: Position) -> LineCol {
        LineCol {
            line,
            column: Some(column),
        }
    }
}

impl LineCol {
    /// The code on its line from its column on, or all of it where there is none that far along.
    fn span(self, source: &Source) -> Span {
        let line = source.lines().line_span(&source.text, self.line);
        let from = self.column.map_or(line.start, |column| {
            source
                .lines()
                .offset(&source.text, Position::new(self.line, column))
        });
        let code = |within: Span| {
            let tokens = syntax::tokens(&source.text)
                .filter(|token| !token.kind.is_trivia() && token.span.overlaps(within));
            tokens.map(|token| token.span).reduce(Span::to)
        };
        code(Span::new(from, line.end))
            .or_else(|| code(line))
            .unwrap_or(Span::at(line.start))
    }
}

/// The declaration with a body that `span` is in or, for a class, its characteristic predicate.
fn declaration_around(source: &Source, span: Span) -> Option<Declaration<'_>> {
    let Declaration { node, modules } = syntax::declaration_at(&source.tree, span.start)?;
    let node = match node {
        Node::Class(class) | Node::Field(class, _) => {
            let starts_on_line = source
                .declarations()
                .into_iter()
                .map(|declaration| declaration.node)
                .find(|member| {
                    member.formula().is_some()
                        && member.span().overlaps(span)
                        && class.span.covers(member.span())
                });
            starts_on_line.or_else(|| Some(Node::Characteristic(class, class.characteristic()?)))?
        }
        Node::Newtype(newtype) => Node::Branch(
            newtype,
            newtype
                .branches
                .iter()
                .find(|branch| branch.span.overlaps(span))?,
        ),
        node => node,
    };
    node.roots().next().map(|_| Declaration { node, modules })
}

/// The whole body around a place, stopped on the conjunct there.
pub fn frame_around(
    sema: &Semantics,
    file: &Path,
    line_col: LineCol,
) -> Result<StackFrame, InspectError> {
    let source = parsed(sema, file)?;
    let span = line_col.span(&source);
    let body = declaration_around(&source, span)
        .and_then(|declaration| Body::of(sema, &source, &declaration));
    let mut frame = body.map(StackFrame::outermost).ok_or_else(|| {
        let advice = "point at a line of a predicate's body or of a `from … where`";
        InspectError::input(format!(
            "{}:{}: there is no formula here; {advice}",
            file.display(),
            line_col.line
        ))
    })?;
    frame.current = step_at(&frame.body, span);
    Ok(frame)
}

/// As [`frame_around`], and on into the inner formulas that hold the place.
pub fn stack_at(sema: &Semantics, file: &Path, line_col: LineCol) -> Result<Stack, InspectError> {
    let mut stack = vec![frame_around(sema, file, line_col)?];
    let span = line_col.span(&stack[0].body.decl.source);
    while let Some(StackFrame { body, current, .. }) = stack.last()
        && let Some(conjunct) = body.conjuncts.get(*current)
        && lies_deeper(&conjunct.expr, span)
        && let Some(target) = step_in_sites(sema, body, *current)
            .into_iter()
            .find_map(|site| match site {
                StepInSite::Inner(target)
                    if target
                        .body
                        .conjuncts
                        .iter()
                        .any(|inner| inner.expr.span.overlaps(span)) =>
                {
                    Some(target)
                }
                _ => None,
            })
    {
        stack.push(StackFrame {
            current: step_at(&target.body, span),
            ..StackFrame::new(target)
        });
    }
    Ok(stack)
}

/// Whether `span` means something inside `conjunct`. The first branch of an `or` starts where it does.
fn lies_deeper(conjunct: &Expr, span: Span) -> bool {
    conjunct.span.start < span.start
        || matches!(conjunct.kind, ExprKind::Or(_)) && conjunct.span.end > span.end
}

/// The first conjunct that `span` touches or comes before, else the last.
fn step_at(body: &Body, span: Span) -> usize {
    let reaches = |conjunct: &Rc<Fragment>| conjunct.expr.span.end > span.start;
    body.conjuncts
        .iter()
        .position(reaches)
        .unwrap_or(body.conjuncts.len().saturating_sub(1))
}

/// The file, unless it has syntax errors, which would make its conjuncts unreliable.
pub fn parsed(sema: &Semantics, file: &Path) -> Result<Rc<Source>, InspectError> {
    let source = sema.source(file)?;
    if source.errors.is_empty() {
        Ok(source)
    } else {
        Err(InspectError::uncompilable(source.syntax_errors(file)))
    }
}
