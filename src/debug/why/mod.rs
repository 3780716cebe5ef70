//! Why a body has no rows: the first place where they run out, then the same question inside it.

mod classes;
mod descend;
mod link;
mod search;
mod standard;

use std::path::PathBuf;
use std::rc::Rc;

use crate::base::text::{FileRange, Span, counted};
use crate::debug::model::{Body, Stack, StackFrame, StepInTarget, TypeTest};
use crate::debug::probe::{Prober, column_of, sample};
use crate::debug::{Cause, Explanation, InspectError, ProblemKind, TrailStep};
use search::{EmptyCause, Search};
use standard::STDLIB_HINT;

/// On CodeQL each body costs a compile or two, so one question opens no more than this many.
const BODY_LIMIT: usize = 64;

/// The most rows that are fetched to show the values along a trail.
const TRAIL_LIMIT: u64 = 100_000;

/// An explanation, and for each of its causes the stack that shows it.
pub struct Findings {
    pub explanation: Explanation,
    pub stacks: Vec<Stack>,
}

/// Whether a body, a call or a class that was looked into has nothing for the rows that reach it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    /// It has rows, or nothing could be found out.
    NotTheCause,
    Empty,
}

/// Explains the innermost frame of `stack`.
pub async fn explain(prober: &Prober<'_>, stack: Stack) -> Result<Findings, InspectError> {
    let Some(StackFrame {
        body, constraint, ..
    }) = stack.last().cloned()
    else {
        return Err(InspectError::input("there is no body to explain"));
    };
    let mut explainer = Explainer {
        prober,
        asked_in: body.decl.source.path.clone(),
        stack,
        causes: Vec::new(),
        stacks: Vec::new(),
        bodies_left: BODY_LIMIT,
    };
    let Some(rows) = explainer.explain_innermost(None).await? else {
        return Err(prober.unbound(&body).await);
    };
    explainer.mark_main_causes();
    let subject = constraint
        .as_ref()
        .map(|constraint| format!(" with {}", constraint.label))
        .unwrap_or_default();
    let main = Vec::from_iter(explainer.causes.iter().filter(|cause| cause.is_main));
    let summary = match main.as_slice() {
        [] => format!("{} has {}{subject}", body.name, counted(rows, "row")),
        [only] => format!("No rows{subject}: they run out at {}", only.place.brief()),
        [first, rest @ ..] => format!(
            "No rows{subject}: they run out at {} and {}",
            first.place.brief(),
            counted(rest.len() as u64, "other place")
        ),
    };
    let follows_rows = constraint.is_some() && (1..=TRAIL_LIMIT).contains(&rows);
    let trail = if follows_rows {
        row_trace(prober, &body).await?
    } else {
        Vec::new()
    };
    Ok(Findings {
        explanation: Explanation {
            flow: None,
            rows,
            summary,
            causes: explainer.causes,
            trail,
        },
        stacks: explainer.stacks,
    })
}

/// Whether the body as a whole, with what it selects, binds its variables.
pub async fn is_bound(prober: &Prober<'_>, body: &Rc<Body>) -> Result<bool, InspectError> {
    Ok(Search::new(prober, body).count().await?.is_some())
}

/// Builds the tree of causes, depth first.
struct Explainer<'a> {
    prober: &'a Prober<'a>,
    /// The file of the body that the question is about.
    asked_in: PathBuf,
    stack: Stack,
    causes: Vec<Cause>,
    stacks: Vec<Stack>,
    bodies_left: usize,
}

impl Explainer<'_> {
    /// Explains a body inside the cause `parent`.
    async fn explain_target(
        &mut self,
        target: StepInTarget,
        parent: usize,
    ) -> Result<Verdict, InspectError> {
        if self.is_opaque(&target.body.decl.source.path) {
            self.remark(parent, STDLIB_HINT);
            return Ok(Verdict::NotTheCause);
        }
        self.open_target(target, parent).await
    }

    /// As [`Explainer::explain_target`], even in CodeQL's library.
    async fn open_target(
        &mut self,
        target: StepInTarget,
        parent: usize,
    ) -> Result<Verdict, InspectError> {
        if self.bodies_left == 0 {
            self.remark(parent, "there is more inside; go there and ask again");
            return Ok(Verdict::NotTheCause);
        }
        self.bodies_left -= 1;
        let body = target.body.clone();
        self.stack.push(StackFrame::new(target));
        let rows = Box::pin(self.explain_innermost(Some(parent))).await;
        self.stack.pop();
        match rows {
            // The program compiled for the first body, so it is this probe that cannot be written.
            Err(InspectError::Problem(problem)) if problem.kind == ProblemKind::Input => {
                self.remark(
                    parent,
                    &format!("could not look inside: {}", problem.message),
                );
                Ok(Verdict::NotTheCause)
            }
            Ok(Some(1..))
                if body.inherited.is_none() && self.prober.in_force(&body).mixes_instances() =>
            {
                self.remark(
                    parent,
                    &format!(
                        "{} has such rows, but perhaps only in another instance of its module",
                        body.name
                    ),
                );
                Ok(Verdict::NotTheCause)
            }
            Ok(Some(0)) => Ok(Verdict::Empty),
            rows => rows.map(|_| Verdict::NotTheCause),
        }
    }

    /// Adds the causes of the innermost frame, if it has no rows. `None` if it is unbound.
    async fn explain_innermost(
        &mut self,
        parent: Option<usize>,
    ) -> Result<Option<u64>, InspectError> {
        let Some(body) = self.stack.last().map(|frame| frame.body.clone()) else {
            return Ok(None);
        };
        let search = Search::new(self.prober, &body);
        let rows = search.count().await?;
        if rows == Some(0) {
            let empty = search.empty_cause().await?;
            self.blame(&body, empty, parent).await?;
        }
        Ok(rows)
    }

    async fn blame(
        &mut self,
        body: &Rc<Body>,
        empty: EmptyCause,
        parent: Option<usize>,
    ) -> Result<(), InspectError> {
        let is_restricted = |name: &String| {
            body.passed().contains(name)
                || body
                    .constraint
                    .iter()
                    .any(|part| part.variables.contains(name))
        };
        match empty {
            EmptyCause::Type(variable) => {
                let reason = if is_restricted(&variable.name) {
                    format!("no value asked for is of the type {}", variable.ty.text)
                } else {
                    format!("the type {} has no values", variable.ty.text)
                };
                let cause = self.add_at(body, variable.declared, parent, reason);
                let class = variable
                    .facts
                    .as_ref()
                    .and_then(|facts| facts.class.as_ref());
                let is_own = class.is_some_and(|class| !self.is_opaque(&class.site.file));
                if (is_own
                    || self
                        .explain_standard_type(body, &variable.ty, cause)
                        .await?
                        == Verdict::NotTheCause)
                    && let Some(class) = class
                {
                    self.explain_class(&TypeTest::of_variable(body, &variable), &class.site, cause)
                        .await?;
                }
            }
            EmptyCause::Supertypes => {
                let Some((class, this)) = body.decl.class.as_ref().zip(body.variable("this"))
                else {
                    return Ok(());
                };
                let asked_for = if is_restricted(&this.name) {
                    " asked for"
                } else {
                    ""
                };
                let reason = format!(
                    "no value{asked_for} is in every supertype of {}",
                    class.name
                );
                let cause = self.add_at(body, class.supertypes, parent, reason);
                let test = TypeTest::of_variable(body, this);
                (self.explain_supertypes(&test, &class.site, None, cause)).await?;
            }
            EmptyCause::Step { step, reaching } => {
                self.stop_on(step);
                let span = body.conjuncts[step].expr.span;
                let cause = self.add_at(body, span, parent, lost(body, reaching, "pass"));
                self.descend(body, step, cause).await?;
            }
            EmptyCause::Output { output, reaching } => {
                self.stop_on(body.conjuncts.len().saturating_sub(1));
                let span = output.expr.span;
                let reason = lost(body, reaching, "give it a value");
                let cause = self.add_at(body, span, parent, reason);
                let with_output = Body {
                    conjuncts: [&body.conjuncts[..], &[output]].concat(),
                    ..Body::clone(body)
                };
                self.descend(&with_output, body.conjuncts.len(), cause)
                    .await?;
            }
            EmptyCause::Given => {
                let reason = "none of its rows is one that was asked for";
                self.add_at(body, body.span, parent, reason.into());
            }
        }
        Ok(())
    }

    fn stop_on(&mut self, step: usize) {
        if let Some(frame) = self.stack.last_mut() {
            frame.current = step;
        }
    }

    fn add_at(&mut self, body: &Body, span: Span, parent: Option<usize>, reason: String) -> usize {
        let text = body.decl.source.quote(span);
        self.add(body.place(span), text, parent, reason)
    }

    fn add(
        &mut self,
        place: FileRange,
        text: String,
        parent: Option<usize>,
        reason: String,
    ) -> usize {
        self.causes.push(Cause {
            place,
            text,
            parent,
            reason,
            is_main: false,
            witnesses: None,
            link: None,
        });
        self.stacks.push(self.stack.clone());
        self.causes.len() - 1
    }

    fn remark(&mut self, cause: usize, remark: &str) {
        let reason = &mut self.causes[cause].reason;
        if !reason.contains(remark) {
            *reason += &format!("; {remark}");
        }
    }

    /// The main causes are the innermost ones, with two exceptions. For a one-line accessor, its
    /// call is blamed. And a branch that fails at a leading tag, such as `kind = "read"`, is not
    /// blamed if the rows got further in another branch.
    fn mark_main_causes(&mut self) {
        let stopped_on = |index: usize| {
            self.stacks[index]
                .last()
                .filter(|frame| frame.place() == self.causes[index].place)
        };
        let let_rows_in = |index: usize| stopped_on(index).is_some_and(|frame| frame.current > 0);
        let is_aside = |index: usize| {
            let Some((frame, parent)) = stopped_on(index).zip(self.causes[index].parent) else {
                return false;
            };
            let mut siblings =
                (0..self.causes.len()).filter(|&other| self.causes[other].parent == Some(parent));
            frame.body.is_accessor()
                || frame.current == 0 && frame.body.starts_with_tag() && siblings.any(let_rows_in)
        };
        let aside: Vec<_> = (0..self.causes.len()).map(is_aside).collect();
        let mut has_main_inside = vec![false; self.causes.len()];
        for (index, cause) in self.causes.iter_mut().enumerate().rev() {
            cause.is_main = !has_main_inside[index] && !aside[index];
            if let Some(parent) = cause.parent {
                has_main_inside[parent] |= has_main_inside[index] || cause.is_main;
            }
        }
    }
}

/// `verb` is what the rows that reach a place fail to do.
fn lost(body: &Body, reaching: Option<u64>, verb: &str) -> String {
    match reaching {
        None if body.passed().is_empty()
            && body.context.is_empty()
            && body.constraint.is_empty() =>
        {
            format!("no rows {verb}")
        }
        None => format!("none of the rows that reach this {verb}"),
        Some(1) => format!("1 row reaches this and does not {verb}"),
        Some(rows) => format!("{} reach this and none {verb}", counted(rows, "row")),
    }
}

/// For each step, the values that the variables it brings in have in the rows that remain.
async fn row_trace(prober: &Prober<'_>, body: &Rc<Body>) -> Result<Vec<TrailStep>, InspectError> {
    let Some(answer) = Search::new(prober, body).rows().await? else {
        return Ok(Vec::new());
    };
    let set = answer.open()?;
    let mut trail = Vec::new();
    for (step, conjunct) in body.conjuncts.iter().enumerate() {
        let mut values = Vec::new();
        let new = &conjunct.variables - &body.mentioned(step);
        for variable in body
            .variables
            .iter()
            .filter(|variable| new.contains(&variable.name))
        {
            if let Some(column) = column_of(&set, &variable.name) {
                values.push(format!("{} = {}", variable.name, sample(&set, column)?));
            }
        }
        let span = conjunct.expr.span;
        trail.push(TrailStep {
            place: body.place(span),
            text: body.decl.source.quote(span),
            values: values.join("; "),
        });
    }
    Ok(trail)
}
