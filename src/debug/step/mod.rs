//! What each inspection does to the stack.

mod breakpoints;
mod explanation;
mod frames;
mod rows;

pub use breakpoints::{
    BreakpointOrder, Breakpoints, in_order, land_breakpoint, stack_of, verify_breakpoints,
};
pub use frames::{frames, relocate_stack};

use crate::base::text::counted;
use crate::debug::model::{
    LineCol, Stack, StackFrame, StepInTarget, frame_around, root_frame, stack_at,
};
use crate::debug::probe::{Overrides, Prober, resolve_constraint};
use crate::debug::why::is_bound;
use crate::debug::{
    Constraint, Count, Detail, Frame, InspectError, Inspection, Place, Problem, ProblemKind,
    StepTarget, Value, flow,
};

/// Where the user is, and the places that they can jump to.
#[derive(Clone, Default)]
pub struct StepPosition {
    pub stack: Stack,
    /// For each cause of the last explanation.
    pub causes: Vec<Stack>,
}

/// Carries out one inspection, and moves the stack to where it ends.
pub struct Inspector<'a> {
    pub prober: &'a Prober<'a>,
    pub at: &'a mut StepPosition,
    /// Shows the frames while they are still being counted.
    pub show: &'a dyn Fn(Vec<Frame>),
}

/// The detail is absent where the new stack is the whole answer.
pub type InspectResult = Result<Option<Detail>, InspectError>;

impl Inspector<'_> {
    pub async fn inspect(&mut self, inspection: Inspection) -> InspectResult {
        let sema = self.prober.sema;
        match inspection {
            Inspection::StepAt(Place { file, position }) => {
                self.go_to(stack_at(sema, &file, position.into())?).await
            }
            Inspection::StepOver
            | Inspection::Skip
            | Inspection::StepIn { .. }
            | Inspection::StepBack
                if self.at.stack.is_empty() =>
            {
                self.go_to(vec![root_frame(sema, &self.prober.program.query)?])
                    .await
            }
            Inspection::StepOver | Inspection::Skip => self.step_over().await,
            Inspection::StepBack => self.step_back().await,
            Inspection::StepIn { choice } => self.step_in(choice).await,
            Inspection::ListTargets => Ok(Some(listed(&self.targets().await?))),
            Inspection::StepOut if self.at.stack.len() < 2 => {
                message("this is the outermost frame")
            }
            Inspection::StepOut => self.step_out().await,
            Inspection::Funnel { place, constraint } => {
                self.focus(place, constraint).await?;
                self.funnel().await
            }
            Inspection::Dropped => self.dropped().await,
            Inspection::Constrain(constraint) => {
                self.focus(None, None).await?;
                self.constrain(constraint).await
            }
            Inspection::Why { place, constraint } => {
                self.focus(place, constraint).await?;
                Ok(Some(Detail::Explanation(self.why().await?)))
            }
            Inspection::Code(question) => Ok(Some(Detail::Code(
                flow::answer(self.prober, &question).await?,
            ))),
            Inspection::VisitCause(index) => match self.at.causes.get(index) {
                Some(stack) => self.go_to(stack.clone()).await,
                None => message("the program has changed since that explanation; ask why again"),
            },
            Inspection::Evaluate { text, frame } => {
                Ok(Some(Detail::Value(self.evaluate(&text, frame).await?)))
            }
            Inspection::FrameRows(frame) => {
                let rows = self.rows_of(self.frame(frame)?).await?;
                let summary = rows
                    .as_ref()
                    .map_or("unbound".into(), |rows| counted(rows.count, "row"));
                Ok(Some(Detail::Value(Value { summary, rows })))
            }
        }
    }

    async fn go_to(&mut self, stack: Stack) -> InspectResult {
        self.at.stack = stack;
        self.arrive().await
    }

    /// Counts the current step. One that is unbound is joined to the next, so it goes on to that.
    async fn arrive(&mut self) -> InspectResult {
        let prober = self.prober;
        while let Some(frame) = self.stepped() {
            let (funnel, step) = (frame.funnel(), frame.current);
            if prober.counts(&funnel)[step] == Count::Unknown {
                (self.show)(self.frames());
            }
            if prober.count(&funnel, step).await?.is_some() {
                break;
            } else if step + 1 == funnel.stages.len() {
                return self.last_step_is_unbound().await;
            }
            self.innermost()?.current += 1;
        }
        Ok(None)
    }

    async fn last_step_is_unbound(&self) -> InspectResult {
        let body = &self.frame(0)?.body;
        if body
            .outputs
            .iter()
            .any(|output| output.as_variable().is_none())
            && is_bound(self.prober, body).await?
        {
            return message(
                "these conjuncts leave a variable unbound; only what is selected binds it",
            );
        }
        match self.prober.unbound(body).await {
            InspectError::Problem(Problem {
                kind: ProblemKind::Input,
                message,
                ..
            }) => Ok(Some(Detail::Message(message))),
            error => Err(error),
        }
    }

    async fn step_over(&mut self) -> InspectResult {
        let depth = self.at.stack.len();
        let frame = self.innermost()?;
        if frame.current + 1 < frame.body.conjuncts.len() {
            frame.current += 1;
            self.arrive().await
        } else if depth > 1 {
            self.step_out().await
        } else {
            message("this is the last step; Continue evaluates the whole query")
        }
    }

    async fn step_back(&mut self) -> InspectResult {
        let (prober, depth) = (self.prober, self.at.stack.len());
        let frame = self.innermost()?;
        match prober.counts(&frame.funnel())[..frame.current]
            .iter()
            .rposition(|count| *count != Count::Unbound)
        {
            Some(earlier) => {
                frame.current = earlier;
                self.arrive().await
            }
            None if depth > 1 => self.step_out().await,
            None => message("this is the first step"),
        }
    }

    async fn step_out(&mut self) -> InspectResult {
        self.at.stack.pop();
        self.arrive().await
    }

    async fn step_in(&mut self, choice: Option<usize>) -> InspectResult {
        let mut targets = self.targets().await?;
        let chosen = match (choice, targets.as_slice()) {
            (_, []) => {
                return message(
                    "nothing to step into: no predicate with a body applies to the rows here",
                );
            }
            (Some(index), _) if index < targets.len() => index,
            (None, [(_, only)]) if only.is_resolved => 0,
            _ => return Ok(Some(listed(&targets))),
        };
        let (step, target) = targets.swap_remove(chosen);
        self.innermost()?.current = step;
        self.at.stack.push(StackFrame::new(target));
        self.arrive().await
    }

    /// The targets in the current step and in the unbound ones joined to it, each with its step.
    async fn targets(&self) -> Result<Vec<(usize, StepInTarget)>, InspectError> {
        let Some(frame @ StackFrame { body, current, .. }) = self.stepped() else {
            return Ok(Vec::new());
        };
        let joined = self.prober.counts(&frame.funnel())[..*current]
            .iter()
            .rev()
            .take_while(|count| **count == Count::Unbound)
            .count();
        let mut targets = Vec::new();
        for step in (current - joined..=*current).rev() {
            targets.extend(
                self.prober
                    .step_in_targets(body, step, Overrides::ThatApply)
                    .await?
                    .into_iter()
                    .map(|target| (step, target)),
            );
        }
        Ok(targets)
    }

    /// Makes the body at `place`, else the current one, else the root's, the innermost.
    async fn focus(
        &mut self,
        place: Option<Place>,
        constraint: Option<Constraint>,
    ) -> Result<(), InspectError> {
        let sema = self.prober.sema;
        let mut stack = match place {
            Some(Place { file, position }) => {
                vec![frame_around(sema, &file, LineCol::from(position))?]
            }
            None if self.at.stack.is_empty() => {
                vec![root_frame(sema, &self.prober.program.query)?]
            }
            None => self.at.stack.clone(),
        };
        if let Some((frame, constraint)) = stack.last_mut().zip(constraint) {
            self.narrow(frame, constraint).await?;
        }
        self.at.stack = stack;
        Ok(())
    }

    async fn constrain(&mut self, constraint: Option<Constraint>) -> InspectResult {
        let mut frame = self.frame(0)?.clone();
        match constraint {
            Some(constraint) => self.narrow(&mut frame, constraint).await?,
            None => frame.constrain(None)?,
        }
        let before = std::mem::replace(self.innermost()?, frame);
        let found = self.arrive().await;
        // A constraint that does not compile would spoil every later step.
        if matches!(found, Err(InspectError::Problem(_))) {
            *self.innermost()? = before;
        }
        found
    }

    async fn narrow(
        &self,
        frame: &mut StackFrame,
        constraint: Constraint,
    ) -> Result<(), InspectError> {
        let resolved = resolve_constraint(self.prober, frame.unconstrained(), constraint).await?;
        frame.constrain(Some(resolved))
    }

    /// Counts every step. What a batch leaves open is asked alone, the slow steps last.
    async fn funnel(&self) -> InspectResult {
        let (prober, funnel) = (self.prober, self.frame(0)?.funnel());
        if prober.counts(&funnel).contains(&Count::Unknown) {
            (self.show)(self.frames());
            prober.prefetch(&funnel.body, Some(&funnel), &[]).await?;
        }
        for is_limited in [true, false] {
            let counts = prober.counts(&funnel).into_iter().enumerate();
            let open = Vec::from_iter(counts.filter(|(_, count)| *count == Count::Unknown));
            for &(step, _) in &open {
                (self.show)(self.frames());
                (prober.count_alone(&funnel, step, is_limited && open.len() > 1)).await?;
            }
        }
        match prober.counts(&funnel).last() {
            Some(Count::Unbound) => self.last_step_is_unbound().await,
            _ => Ok(None),
        }
    }

    pub fn frames(&self) -> Vec<Frame> {
        frames(self.prober, &self.at.stack)
    }

    /// The innermost frame, if it has steps.
    pub fn stepped(&self) -> Option<&StackFrame> {
        self.at.stack.last().filter(|frame| frame.has_steps())
    }

    /// Frame 0 is the innermost.
    pub fn frame(&self, frame: usize) -> Result<&StackFrame, InspectError> {
        self.at
            .stack
            .iter()
            .rev()
            .nth(frame)
            .ok_or_else(|| InspectError::input("there is no such frame; step over to start"))
    }

    fn innermost(&mut self) -> Result<&mut StackFrame, InspectError> {
        self.at
            .stack
            .last_mut()
            .ok_or_else(|| InspectError::input("no step is current; step over to start"))
    }
}

pub fn message(text: &str) -> InspectResult {
    Ok(Some(Detail::Message(text.to_owned())))
}

fn listed(targets: &[(usize, StepInTarget)]) -> Detail {
    let target = |(_, target): &(usize, StepInTarget)| StepTarget {
        label: target.label(),
        place: target.body.place(target.body.span),
    };
    Detail::Targets(targets.iter().map(target).collect())
}
