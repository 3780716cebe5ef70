//! How an evaluation ends.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::text::FileRange;
use crate::workspace::InputError;

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The BQRS file.
    pub result: Result<PathBuf, Failure>,
    /// Errors and warnings; a success can have warnings.
    pub diagnostics: Vec<Diagnostic>,
    /// As the engine measured it.
    pub evaluation_time: Duration,
}

impl Outcome {
    pub fn failed(kind: FailureKind, message: impl Into<String>) -> Outcome {
        Failure::new(kind, message).into()
    }
}

impl From<Failure> for Outcome {
    fn from(failure: Failure) -> Outcome {
        Outcome {
            result: Err(failure),
            diagnostics: Vec::new(),
            evaluation_time: Duration::ZERO,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub kind: FailureKind,
    /// The cause and what to do next. For [`FailureKind::Compilation`], CodeQL's `ERROR:` lines.
    pub message: String,
}

impl Failure {
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Failure {
        let message = message.into();
        Failure { kind, message }
    }

    pub fn cancelled() -> Failure {
        Failure::new(FailureKind::Cancelled, "The evaluation was cancelled.")
    }

    pub fn setup(problem: impl ToString) -> Failure {
        Failure::new(FailureKind::Setup, problem.to_string())
    }

    pub fn unwritable(path: &Path, cause: &io::Error) -> Failure {
        Failure::setup(InputError::unwritable(path, cause))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    Compilation,
    OutOfMemory,
    Cancelled,
    /// The database is of another language than the query.
    WrongSchema,
    /// The database cannot be upgraded to the query's schema.
    NoUpgrade,
    /// Nothing was evaluated because of the set-up: no CLI, no database, an unreadable input.
    Setup,
    /// The request got no result: the server failed or died.
    Server,
    Other,
}

impl FailureKind {
    /// The query server's `resultType`.
    pub fn result_type(self) -> u32 {
        match self {
            FailureKind::Setup | FailureKind::Server | FailureKind::Other => 1,
            FailureKind::Compilation => 2,
            FailureKind::OutOfMemory => 3,
            FailureKind::Cancelled => 4,
            FailureKind::WrongSchema => 5,
            FailureKind::NoUpgrade => 6,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// Absent for generated code and for faults of the program as a whole.
    pub place: Option<FileRange>,
}

impl Diagnostic {
    /// An error of the program as a whole.
    pub fn general_error(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            place: None,
        }
    }

    /// A warning about the program as a whole.
    pub fn general_warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Warning,
            ..Diagnostic::general_error(message)
        }
    }

    /// Both engines word this fault alike, and stepping depends on telling it from others.
    pub fn is_unbound_variable(&self) -> bool {
        self.message.contains("is not bound to a value")
    }

    /// Both engines word this fault alike.
    pub fn is_invalid_selection(&self) -> bool {
        self.message.contains("not a valid quick-eval target")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}
