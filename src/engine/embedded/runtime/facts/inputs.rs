//! The rows of `extensible` and `external` predicates.

use std::path::PathBuf;

use crate::engine::embedded::runtime::ir::{Constant, Primitive};
use crate::engine::{Failure, Program};

/// The content of data extension files.
#[derive(Debug, Default)]
pub struct Extensions {}

impl Extensions {
    pub fn read(_files: &[PathBuf]) -> Result<Extensions, Failure> {
        Ok(Extensions {})
    }

    /// The rows added to `predicate` of `pack`. A row that is one short of `columns`, the last of
    /// which is an int, gets a number of its own there: its `QlBuiltins::ExtensionId`.
    pub fn rows(
        &self,
        _pack: Option<&str>,
        _predicate: &str,
        _columns: &[Primitive],
    ) -> Result<Vec<Vec<Constant>>, Failure> {
        Ok(Vec::new())
    }
}

/// The rows that `program` gives the external predicate `name`.
pub fn external_rows(
    _program: &Program,
    _name: &str,
    _columns: &[Primitive],
) -> Result<Vec<Vec<Constant>>, Failure> {
    Ok(Vec::new())
}
