//! What the user can ask about a program.

use std::path::PathBuf;

use super::code::CodeQuestion;
use crate::base::text::Position;
pub use crate::workspace::SavedBreakpoint as Breakpoint;

/// A request to step through a query, or to explain it.
#[derive(Clone, Debug)]
pub enum Inspection {
    /// Stops on the conjunct at this place, or on the first one of the body around it.
    StepAt(Place),
    /// Where no body is being stepped, stops on the first step of the root query.
    StepOver,
    StepBack,
    /// As `StepOver`, but first cancels the step that is evaluating.
    Skip,
    /// With several targets and no choice, stops with [`super::Detail::Targets`].
    StepIn {
        choice: Option<usize>,
    },
    /// Only lists what can be stepped into, as [`super::Detail::Targets`].
    ListTargets,
    StepOut,
    /// Counts every step of the body at `place`, else the current frame, else the root query.
    Funnel {
        place: Option<Place>,
        constraint: Option<Constraint>,
    },
    /// The rows of the step before that the current step lost.
    Dropped,
    /// Sets or clears the constraint of the current frame.
    Constrain(Option<Constraint>),
    /// Explains the body at `place`, else the current frame, else the root query.
    Why {
        place: Option<Place>,
        constraint: Option<Constraint>,
    },
    /// Stops on one cause of the last explanation, by its index.
    VisitCause(usize),
    /// A formula, an expression or a `from … select`, in a frame (0 is the innermost).
    Evaluate {
        text: String,
        frame: usize,
    },
    /// The rows of a frame's current step, as [`super::Detail::Value`], without moving.
    FrameRows(usize),
    /// Asks about the analysed code, without moving.
    Code(CodeQuestion),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: PathBuf,
    pub position: Position,
}

impl Breakpoint {
    /// Its condition, unless that is blank.
    pub fn formula(&self) -> Option<&str> {
        self.condition
            .as_deref()
            .filter(|condition| !condition.trim().is_empty())
    }
}

/// Narrows a frame to the rows of interest.
#[derive(Clone, Debug)]
pub enum Constraint {
    /// A formula over the frame's variables, such as `n = 12`.
    Formula(String),
    /// One row of a result file, by its index in the set as stored.
    Row {
        results: PathBuf,
        set: String,
        row: u64,
    },
}
