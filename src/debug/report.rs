//! What an inspection tells the front end: frames, rows, values and explanations.

use std::path::PathBuf;

use super::code::{CodeAnswer, FlowReport};
use crate::base::Diagnostic;
use crate::base::text::FileRange;
use crate::engine::EngineKind;

/// What an inspection found, beyond the stack.
#[derive(Clone, Debug)]
pub enum Detail {
    /// What the current step can be stepped into; answer with the index of one.
    Targets(Vec<StepTarget>),
    Dropped(Rows),
    Explanation(Explanation),
    Code(CodeAnswer),
    Value(Value),
    /// Why nothing moved, such as "this is the last step".
    Message(String),
    Failed(Problem),
    Cancelled,
}

/// A failed inspection. Its diagnostics point into the user's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub kind: ProblemKind,
    pub message: String,
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemKind {
    /// The place, the typed text or the set-up is at fault.
    Input,
    /// The query failed to compile or evaluate.
    Query,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// `isSafe/1`, `Sink`, `select`, `or, branch 2`.
    pub name: String,
    /// The current step, or without steps what was evaluated.
    pub place: FileRange,
    pub steps: Vec<Step>,
    pub current: usize,
    pub constraint: Option<String>,
    /// A caveat on its rows, such as that they could not be restricted to the caller's.
    pub note: Option<String>,
    /// The engine that gave its counts.
    pub engine: EngineKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub place: FileRange,
    /// The conjunct, on one line.
    pub text: String,
    pub count: Count,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    /// Not evaluated, skipped or cancelled.
    Unknown,
    /// The conjuncts so far leave a variable unbound, so the step is joined to the next.
    Unbound,
    Rows(u64),
}

impl Count {
    pub fn rows(self) -> Option<u64> {
        match self {
            Count::Rows(rows) => Some(rows),
            Count::Unknown | Count::Unbound => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepTarget {
    pub label: String,
    pub place: FileRange,
}

/// A result file; its rows are in `#select`, else in its first set. It lasts until the next session
/// starts or the debugger shuts down.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rows {
    /// `Step 2 of isSafe/1`, `Dropped at line 14`.
    pub title: String,
    pub results: PathBuf,
    pub count: u64,
    pub engine: EngineKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    /// One line: `0`, `true`, `1, 2, 3` or `31 rows`.
    pub summary: String,
    /// Absent where the summary says it all.
    pub rows: Option<Rows>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watch {
    pub text: String,
    pub value: WatchValue,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WatchValue {
    Value(Value),
    /// The frame has no variable of this name.
    NotInScope(String),
    Failed(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    /// How many rows the body has under the constraint.
    pub rows: u64,
    /// The answer in one sentence.
    pub summary: String,
    /// A tree, depth first. Empty where rows remain.
    pub causes: Vec<Cause>,
    /// For a constrained row that is present, what each step gave it.
    pub trail: Vec<TrailStep>,
    /// For a flow query as a whole.
    pub flow: Option<Box<FlowReport>>,
}

impl Explanation {
    /// The flow's report, where that is the answer. Without sources or sinks, the causes are.
    pub fn flow_answer(&self) -> Option<CodeAnswer> {
        self.flow
            .clone()
            .filter(|flow| flow.has_ends())
            .map(CodeAnswer::Flow)
    }

    /// How many causes `cause` is inside of.
    pub fn depth(&self, cause: &Cause) -> usize {
        std::iter::successors(cause.parent, |&parent| self.causes[parent].parent).count()
    }

    /// The cause that the session stops on.
    pub fn first_main_cause(&self) -> Option<usize> {
        self.causes.iter().position(|cause| cause.is_main)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    pub place: FileRange,
    /// The QL at `place`, on one line.
    pub text: String,
    pub parent: Option<usize>,
    /// In words: "31 rows reach this line and none pass".
    pub reason: String,
    /// Whether this is a line to look at first: an innermost cause, not counting one-line accessors.
    pub is_main: bool,
    /// For a negation, the rows that made it fail.
    pub witnesses: Option<Rows>,
    pub link: Option<EmptyLink>,
}

/// The call in a chain of calls that has nothing for the rows that reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EmptyLink {
    /// The call without its receiver: `getMember("execute")`.
    pub place: FileRange,
    pub text: String,
    /// The labels of the first few values that it is called on.
    pub receiver: Vec<String>,
    /// As QL literals, the arguments with which it would have a result, nearest first.
    pub alternatives: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TrailStep {
    pub place: FileRange,
    pub text: String,
    /// The values of the variables that this step brought in: `m = 3, 4`.
    pub values: String,
}
