//! What a front end can ask of the session.

use std::path::{Path, PathBuf};

use crate::base::text::{FileRange, LineIndex, Range};
use crate::debug::{Breakpoint, Inspection};
use crate::engine::{EngineChoice, EngineKind, Program};
use crate::syntax::{self, NothingToEvaluate};
use crate::workspace::Database;

/// Pairs a request with its [`super::Event::Replied`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RequestId(pub u64);

/// Unless it says otherwise, a request needs a stopped session. Files are read from disk, so a
/// front end saves its edits first.
#[derive(Clone, Debug)]
pub enum Request {
    /// Starts a session. Needs none to be active and no plain run under way.
    Launch(Box<Launch>),
    /// Run Query or Quick Evaluation: starts no session. While one is active a whole query is
    /// refused, and a selection needs the session to be stopped.
    Run {
        setup: Box<Setup>,
        selection: Option<Selection>,
    },
    /// Runs a suite, or a query on several databases, outside any session.
    RunQueue(Box<Queue>),
    /// Goes to the next breakpoint, or past the last one evaluates the whole query.
    Continue,
    /// Evaluates the whole query, passing breakpoints by.
    RunToEnd,
    /// Debug Selection, in the context of the session's root query.
    QuickEval(Selection),
    /// Steps through the query, or explains it. Waits its turn behind other inspections.
    Inspect(Inspection),
    /// Later evaluations of the session use this database. Allowed at any time.
    SetDatabase(Option<Database>),
    /// Replaces the breakpoints of one file. Allowed at any time.
    SetBreakpoints {
        file: PathBuf,
        breakpoints: Vec<Breakpoint>,
    },
    /// Replaces the formulas and expressions evaluated at each stop. Allowed at any time.
    SetWatches(Vec<String>),
    /// The names that can complete the last word of this text. Allowed at any time.
    Complete(String),
    /// Cancels the evaluation and keeps the session. Allowed at any time.
    Cancel,
    /// Ends the session once its evaluation has stopped. Allowed at any time.
    Terminate,
    /// As `Terminate`, and drops the evaluation's remaining log and progress.
    Disconnect,
}

/// What to evaluate and on which engine.
#[derive(Clone, Debug)]
pub struct Setup {
    pub program: Program,
    pub engine: EngineChoice,
    /// The launch configuration that it came from, for the history.
    pub configuration: Option<String>,
}

impl Setup {
    pub fn engine_kind(&self) -> EngineKind {
        self.engine.for_database(self.program.database.as_ref())
    }
}

#[derive(Clone, Debug)]
pub struct Launch {
    pub setup: Setup,
    pub start: Start,
    /// Run Without Debugging: the session ends with its first evaluation.
    pub no_debug: bool,
}

/// What a session does first.
#[derive(Clone, Debug)]
pub enum Start {
    /// As [`Request::Continue`].
    Query,
    Selection(Selection),
    Inspect(Inspection),
}

/// A range to quick-evaluate. It goes to the engine as it is, so snap a user's selection first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection {
    pub place: FileRange,
    /// Only a label.
    pub text: String,
    pub count_only: bool,
}

impl Selection {
    /// The nearest thing to `range` that can be evaluated, in `file` whose content is `text`.
    pub fn snapped(
        file: &Path,
        text: &str,
        range: Range,
        count_only: bool,
    ) -> Result<Selection, NothingToEvaluate> {
        let lines = LineIndex::new(text);
        let span = syntax::snap(text, &syntax::parse(text), lines.span(text, range))?;
        let place = FileRange {
            file: file.to_owned(),
            range: lines.range(text, span),
        };
        Ok(Selection {
            place,
            text: span.of(text).to_owned(),
            count_only,
        })
    }
}

/// Each query of a suite or a folder, or one query, on each of some databases.
#[derive(Clone, Debug)]
pub struct Queue {
    /// Its query is a `.qls` suite, a folder or a `.ql` file.
    pub setup: Setup,
    /// If there are none, the setup's own is used.
    pub databases: Vec<Database>,
}

impl Queue {
    /// Whether `path` stands for many queries.
    pub fn is_suite(path: &Path) -> bool {
        path.is_dir() || path.extension().is_some_and(|ending| ending == "qls")
    }
}
