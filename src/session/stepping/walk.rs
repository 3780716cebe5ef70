//! What each inspection does to the stack, and what it finds.

use super::callees::{CANDIDATE_MARK, Overrides, ways_into};
use super::follow::narrowing;
use super::model::Way;
use super::probe::{Halt, Prober, Want};
use super::stack::{Level, Spot, Stack, file_level, level_around, root_level, stack_at};
use super::{console, why};
use crate::session::*;
use crate::text::counted;

/// A step with more rows than this shows them only when asked to.
const UNASKED_ROWS_LIMIT: u64 = 1_000_000;

/// Where the user is, and the places that they can jump to.
#[derive(Default)]
pub struct Position {
    pub stack: Stack,
    /// For each cause of the last explanation.
    pub causes: Vec<Stack>,
}

pub struct Walk<'a> {
    pub prober: &'a Prober<'a>,
    pub position: &'a mut Position,
    /// Shows the frames while they are still being counted.
    pub show: &'a dyn Fn(&Stack),
}

pub type Found = Result<Option<Detail>, Halt>;

impl Walk<'_> {
    pub async fn inspect(&mut self, inspection: Inspection) -> Found {
        let names = self.prober.names;
        match inspection {
            Inspection::StepAt(Place { file, position }) => {
                self.go_to(stack_at(names, &file, position.into())?).await
            }
            Inspection::StepOver
            | Inspection::Skip
            | Inspection::StepIn { .. }
            | Inspection::StepBack
                if self.position.stack.is_empty() =>
            {
                self.go_to(vec![root_level(names, &self.prober.program.query)?])
                    .await
            }
            Inspection::StepOver | Inspection::Skip => self.step_over().await,
            Inspection::StepBack => self.step_back().await,
            Inspection::StepIn { choice } => self.step_in(choice).await,
            Inspection::ListTargets => Ok(Some(targets(&self.ways().await?))),
            Inspection::StepOut if self.position.stack.len() < 2 => {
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
                let why::Findings {
                    explanation,
                    stacks,
                } = why::explain(self.prober, self.position.stack.clone()).await?;
                if let Some(main) = explanation.first_main_cause() {
                    self.position.stack = stacks[main].clone();
                }
                self.position.causes = stacks;
                Ok(Some(Detail::Explanation(explanation)))
            }
            Inspection::VisitCause(index) => match self.position.causes.get(index) {
                Some(stack) => self.go_to(stack.clone()).await,
                None => message("the program has changed since that explanation; ask why again"),
            },
            Inspection::Evaluate { text, frame } => {
                Ok(Some(Detail::Value(self.evaluate(&text, frame).await?)))
            }
            Inspection::FrameRows(frame) => {
                let rows = self.rows_of(self.level(frame)?).await?;
                let summary = rows
                    .as_ref()
                    .map_or("unbound".into(), |rows| counted(rows.count, "row"));
                Ok(Some(Detail::Value(Value { summary, rows })))
            }
        }
    }

    /// Outside stepping, the frame is the root query at its last step.
    pub async fn evaluate(&self, text: &str, frame: usize) -> Result<Value, Halt> {
        let reached = match self.position.stack.is_empty() {
            false => self.level(frame)?.reached(),
            true => {
                let (names, root) = (self.prober.names, &self.prober.program.query);
                let body = root_level(names, root)
                    .or_else(|_| file_level(names, root))?
                    .body;
                body.before(body.conjuncts.len())
            }
        };
        console::evaluate(self.prober, &reached, text).await
    }

    /// The rows of the current step, if they are known to be few. Where it has none, those that
    /// it lost say more about why.
    pub async fn rows_to_show(&self, prefer_lost: bool) -> Result<Option<Rows>, Halt> {
        let Some(level) = self.position.stack.last().filter(|level| level.has_steps()) else {
            return Ok(None);
        };
        let counts = self.prober.counts(&level.body);
        let are_few = |count: &Count| matches!(count, Count::Rows(..=UNASKED_ROWS_LIMIT));
        let before = counts[..level.current]
            .iter()
            .rfind(|count| **count != Count::Unbound);
        // Before the first step, arguments that do not vary together make a cross product.
        let has_one_source = level.body.link.as_ref().is_some_and(|link| {
            link.channels
                .iter()
                .filter(|channel| !channel.is_empty())
                .count()
                == 1
        });
        if prefer_lost
            && counts[level.current] == Count::Rows(0)
            && before.map_or(has_one_source, are_few)
            && let Some(Detail::Dropped(lost @ Rows { count: 1.., .. })) = self.dropped().await?
        {
            return Ok(Some(lost));
        }
        if are_few(&counts[level.current]) {
            self.rows_of(level).await
        } else {
            Ok(None)
        }
    }

    /// The rows of a level's current step, unless it has none of its own.
    async fn rows_of(&self, level: &Level) -> Result<Option<Rows>, Halt> {
        if !level.has_steps() {
            return Ok(None);
        }
        let answer = self
            .prober
            .step(&level.body, level.current + 1, Want::Rows)
            .await?;
        Ok(answer.and_then(|answer| {
            answer.titled(format!("Step {} of {}", level.current + 1, level.body.name))
        }))
    }

    async fn go_to(&mut self, stack: Stack) -> Found {
        self.position.stack = stack;
        self.arrive().await
    }

    /// Counts the current step. One that is unbound is joined to the next, so it goes on to that.
    async fn arrive(&mut self) -> Found {
        let prober = self.prober;
        while let Some(level) = self.position.stack.last().filter(|level| level.has_steps()) {
            let (body, count) = (level.body.clone(), level.current + 1);
            if prober.counts(&body)[count - 1] == Count::Unknown {
                (self.show)(&self.position.stack);
            }
            if prober.count(&body, count).await?.is_some() {
                break;
            } else if count == body.conjuncts.len() {
                return self.last_step_is_unbound().await;
            }
            self.innermost()?.current += 1;
        }
        Ok(None)
    }

    async fn last_step_is_unbound(&self) -> Found {
        let body = &self.level(0)?.body;
        if body
            .outputs
            .iter()
            .any(|output| output.as_variable().is_none())
            && why::is_bound(self.prober, body).await?
        {
            return message(
                "these conjuncts leave a variable unbound; only what is selected binds it",
            );
        }
        match self.prober.unbound(body).await {
            Halt::Problem(Problem {
                kind: ProblemKind::Input,
                message,
                ..
            }) => Ok(Some(Detail::Message(message))),
            halt => Err(halt),
        }
    }

    async fn step_over(&mut self) -> Found {
        let depth = self.position.stack.len();
        let level = self.innermost()?;
        if level.current + 1 < level.body.conjuncts.len() {
            level.current += 1;
            self.arrive().await
        } else if depth > 1 {
            self.step_out().await
        } else {
            message("this is the last step; Continue evaluates the whole query")
        }
    }

    async fn step_back(&mut self) -> Found {
        let (prober, depth) = (self.prober, self.position.stack.len());
        let level = self.innermost()?;
        match prober.counts(&level.body)[..level.current]
            .iter()
            .rposition(|count| *count != Count::Unbound)
        {
            Some(earlier) => {
                level.current = earlier;
                self.arrive().await
            }
            None if depth > 1 => self.step_out().await,
            None => message("this is the first step"),
        }
    }

    async fn step_out(&mut self) -> Found {
        self.position.stack.pop();
        self.arrive().await
    }

    async fn step_in(&mut self, choice: Option<usize>) -> Found {
        let mut ways = self.ways().await?;
        let chosen = match (choice, ways.as_slice()) {
            (_, []) => {
                return message(
                    "nothing to step into: no predicate with a body applies to the rows here",
                );
            }
            (Some(index), _) if index < ways.len() => index,
            (None, [(_, only)]) if !only.label.ends_with(CANDIDATE_MARK) => 0,
            _ => return Ok(Some(targets(&ways))),
        };
        let (step, way) = ways.swap_remove(chosen);
        self.innermost()?.current = step;
        self.position.stack.push(Level::new(way));
        self.arrive().await
    }

    /// The ways into the current step and the unbound ones joined to it, each with its step.
    async fn ways(&self) -> Result<Vec<(usize, Way)>, Halt> {
        let Some(Level { body, current, .. }) =
            self.position.stack.last().filter(|level| level.has_steps())
        else {
            return Ok(Vec::new());
        };
        let joined = self.prober.counts(body)[..*current]
            .iter()
            .rev()
            .take_while(|count| **count == Count::Unbound)
            .count();
        let mut ways = Vec::new();
        for step in (current - joined..=*current).rev() {
            ways.extend(
                ways_into(self.prober, body, step, Overrides::ThatApply)
                    .await?
                    .into_iter()
                    .map(|way| (step, way)),
            );
        }
        Ok(ways)
    }

    /// Makes the body at `place`, else the current one, else the root's, the innermost.
    async fn focus(
        &mut self,
        place: Option<Place>,
        constraint: Option<Constraint>,
    ) -> Result<(), Halt> {
        let names = self.prober.names;
        let mut stack = match place {
            Some(Place { file, position }) => {
                vec![level_around(names, &file, Spot::from(position))?]
            }
            None if self.position.stack.is_empty() => {
                vec![root_level(names, &self.prober.program.query)?]
            }
            None => self.position.stack.clone(),
        };
        if let Some((level, constraint)) = stack.last_mut().zip(constraint) {
            self.narrow(level, constraint).await?;
        }
        self.position.stack = stack;
        Ok(())
    }

    async fn constrain(&mut self, constraint: Option<Constraint>) -> Found {
        let mut level = self.level(0)?.clone();
        match constraint {
            Some(constraint) => self.narrow(&mut level, constraint).await?,
            None => level.constrain(None)?,
        }
        let before = std::mem::replace(self.innermost()?, level);
        let found = self.arrive().await;
        // A constraint that does not compile would spoil every later step.
        if matches!(found, Err(Halt::Problem(_))) {
            *self.innermost()? = before;
        }
        found
    }

    async fn narrow(&self, level: &mut Level, constraint: Constraint) -> Result<(), Halt> {
        let narrowing = narrowing(self.prober, level.unconstrained(), constraint).await?;
        level.constrain(Some(narrowing))
    }

    pub async fn funnel(&self) -> Found {
        let body = &self.level(0)?.body;
        let mut last = Some(0);
        for count in 1..=body.conjuncts.len() {
            if self.prober.counts(body)[count - 1] == Count::Unknown {
                (self.show)(&self.position.stack);
            }
            last = self.prober.count(body, count).await?;
        }
        if last.is_none() {
            self.last_step_is_unbound().await
        } else {
            Ok(None)
        }
    }

    async fn dropped(&self) -> Found {
        let Some(Level { body, current, .. }) =
            self.position.stack.last().filter(|level| level.has_steps())
        else {
            return message("no step is current; step over to start");
        };
        let mut kept = *current;
        while kept > 0 && self.prober.count(body, kept).await?.is_none() {
            kept -= 1;
        }
        let line = body
            .place(body.conjuncts[*current].expr.span)
            .range
            .start
            .line;
        if body
            .columns_before(self.prober.names, kept, current + 1)
            .is_empty()
        {
            return message("this step makes the first rows, so it drops none");
        }
        let answer = self
            .prober
            .ask(body, Want::Rows, |composer| {
                composer.dropped(body, kept, current + 1)
            })
            .await?;
        match answer.and_then(|answer| answer.titled(format!("Dropped at line {line}"))) {
            Some(rows) => Ok(Some(Detail::Dropped(rows))),
            None => message("this step leaves a variable unbound, so it has no rows of its own"),
        }
    }

    /// Frame 0 is the innermost.
    fn level(&self, frame: usize) -> Result<&Level, Halt> {
        self.position
            .stack
            .iter()
            .rev()
            .nth(frame)
            .ok_or_else(|| Halt::input("there is no such frame; step over to start"))
    }

    fn innermost(&mut self) -> Result<&mut Level, Halt> {
        self.position
            .stack
            .last_mut()
            .ok_or_else(|| Halt::input("no step is current; step over to start"))
    }
}

fn message(text: &str) -> Found {
    Ok(Some(Detail::Message(text.to_owned())))
}

fn targets(ways: &[(usize, Way)]) -> Detail {
    let target = |(_, way): &(usize, Way)| StepTarget {
        label: way.label.clone(),
        place: way.body.place(way.body.span),
    };
    Detail::Targets(ways.iter().map(target).collect())
}
