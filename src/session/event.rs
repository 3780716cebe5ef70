//! What the session tells its front end, in order.

use std::path::PathBuf;
use std::time::Duration;

use super::{RequestId, Selection, Setup};
use crate::base::RunError;
use crate::base::text::FileRange;
use crate::debug::{Detail, Frame, Rows, Watch};
use crate::engine::{EngineKind, Outcome};
use crate::results::AlertList;

/// An evaluation is `EvaluationStarted`, any `Progress` and `Log`, then `EvaluationFinished`. An
/// inspection is the same between `InspectionStarted` and `InspectionFinished`. In a session,
/// either is followed by `Stopped` or `Ended`.
#[derive(Clone, Debug)]
pub enum Event {
    /// Comes before the request's effects, except that ending a stopped session is answered last.
    Replied {
        request: RequestId,
        reply: Result<Reply, Refusal>,
    },
    SessionStarted {
        setup: Box<Setup>,
    },
    EvaluationStarted(Box<Evaluation>),
    EvaluationFinished {
        evaluation: Box<Evaluation>,
        outcome: Box<Outcome>,
        elapsed: Duration,
    },
    /// A queue has started on its next part. `Progress` and `Log` follow, as for an evaluation.
    QueueAdvanced(Box<QueueState>),
    /// An error means that none of it was started.
    QueueFinished(Box<Result<QueueState, RunError>>),
    InspectionStarted {
        id: String,
        title: String,
    },
    /// What a probe is asking, and of which engine; `None` once it has ended. It may come after
    /// `Stopped` too, for work in the background.
    Probing(Option<(String, EngineKind)>),
    /// The frames so far, while an inspection is still counting.
    Counted(Vec<Frame>),
    /// `evaluations` and `refused` count the probes that the engine ran and rejected.
    InspectionFinished {
        title: String,
        elapsed: Duration,
        evaluations: u32,
        refused: u32,
    },
    Progress {
        id: String,
        message: String,
        percent: u8,
    },
    /// Whole lines of the engine's log.
    Log(String),
    /// Something to know that fails nothing, such as a history that cannot be written.
    Notice(String),
    Stopped(Box<Stop>),
    /// Rows of the current step, which follow its count. They may never come if the user moves on.
    StepRows(Rows),
    /// The value of every watch at the current stop. Follows `Stopped`, as `StepRows` does.
    Watches(Vec<Watch>),
    /// The session is over. `exit_code` is the last evaluation's `resultType`.
    Ended {
        exit_code: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    Accepted,
    /// For each breakpoint, in order, the conjunct that it landed on or why it did not.
    Breakpoints(Vec<Result<FileRange, String>>),
    Completions(Vec<String>),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("no debug session is active; start one first")]
    NoSession,
    #[error("an evaluation is running; wait for it or cancel it")]
    Running,
    #[error("a debug session is active; use Continue to evaluate the query, or stop the session")]
    SessionActive,
}

#[derive(Clone, Debug)]
pub struct Evaluation {
    /// Also its id in the history.
    pub id: String,
    pub setup: Setup,
    pub engine: EngineKind,
    pub selection: Option<Selection>,
    pub in_session: bool,
    /// The folder that gets its results and logs.
    pub output: PathBuf,
}

#[derive(Clone, Debug)]
pub struct Stop {
    pub reason: StopReason,
    /// Innermost first, and never empty. Outside stepping it is one frame without steps.
    pub stack: Vec<Frame>,
    pub detail: Option<Detail>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    /// A whole query or a selection was evaluated.
    Evaluated,
    Step,
    Breakpoint,
    /// A question was answered, and the stack is where it was.
    Answered,
}

/// How far a queue has come.
#[derive(Clone, Debug)]
pub struct QueueState {
    /// The name of its suite, folder or query.
    pub title: String,
    /// Its run in the history.
    pub folder: PathBuf,
    /// While the queue runs, the last part is the one being evaluated.
    pub list: AlertList,
    pub is_cancelled: bool,
}

impl QueueState {
    /// `3 of 52: Query.ql`.
    pub fn position(&self) -> String {
        let (parts, unstarted) = (&self.list.parts, self.list.unstarted);
        let name = parts.last().map(|part| {
            if self.list.has_many_databases() {
                part.title()
            } else {
                part.query.clone()
            }
        });
        format!(
            "{} of {}: {}",
            parts.len(),
            parts.len() + unstarted,
            name.unwrap_or_default()
        )
    }
}
