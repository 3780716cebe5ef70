//! Why an inspection did not finish.

use std::io;
use std::path::Path;

use super::{Detail, Problem, ProblemKind};
use crate::base::text::ReadError;
use crate::base::{Diagnostic, InputError};
use crate::results::BqrsError;

/// The error of an inspection.
#[derive(Debug, thiserror::Error)]
pub enum InspectError {
    #[error("cancelled")]
    Cancelled,
    #[error("{}", .0.message)]
    Problem(Problem),
}

impl From<InspectError> for Detail {
    fn from(error: InspectError) -> Detail {
        match error {
            InspectError::Cancelled => Detail::Cancelled,
            InspectError::Problem(problem) => Detail::Failed(problem),
        }
    }
}

impl InspectError {
    pub fn input(message: impl ToString) -> InspectError {
        InspectError::Problem(Problem {
            kind: ProblemKind::Input,
            message: message.to_string(),
            diagnostics: Vec::new(),
        })
    }

    pub fn unwritable(path: &Path, cause: &io::Error) -> InspectError {
        InputError::unwritable(path, cause).into()
    }

    /// `errors` are in the user's files.
    pub fn uncompilable(errors: Vec<Diagnostic>) -> InspectError {
        let first = errors.first().map_or("", |error| &error.message);
        let message = format!("the query does not compile: {first}");
        InspectError::query(message, errors)
    }

    pub fn query(message: impl ToString, diagnostics: Vec<Diagnostic>) -> InspectError {
        InspectError::Problem(Problem {
            kind: ProblemKind::Query,
            message: message.to_string(),
            diagnostics,
        })
    }
}

impl From<InputError> for InspectError {
    fn from(error: InputError) -> InspectError {
        InspectError::input(error)
    }
}

impl From<ReadError> for InspectError {
    fn from(error: ReadError) -> InspectError {
        InspectError::input(error)
    }
}

impl From<BqrsError> for InspectError {
    fn from(error: BqrsError) -> InspectError {
        InspectError::query(error, Vec::new())
    }
}
