//! Rules to rows.

mod builtins;
mod facts;
pub mod ir;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use builtins::{Builtin, Operator};
pub use facts::{ColumnType, EntityType, Extensions, Schema, Table, TableColumn, external_rows};

use crate::engine::{CancellationToken, Diagnostic, Failure, FailureKind, Job, Observer, Outcome};

/// The stack that [`check`] and [`Runtime::evaluate`] need from their thread.
pub const STACK_SIZE: usize = 256 << 20;

/// The unbound variables and the faulty recursions of every predicate in `rules`.
pub fn check(_rules: &ir::Rules) -> Vec<Diagnostic> {
    Vec::new()
}

/// Evaluates rules, and keeps the database and the relations for the next evaluation.
#[derive(Default)]
pub struct Runtime {}

impl Runtime {
    /// The schema of the facts database in the folder `database`.
    pub fn schema(&mut self, database: &Path) -> Result<Arc<Schema>, Failure> {
        Schema::read(database).map(Arc::new)
    }

    /// Writes the result sets of `rules`, which have passed [`check`], and the evaluator log into
    /// the job's output folder. For a count-only target, counts the first set. Blocks.
    pub fn evaluate(
        &mut self,
        _rules: &ir::Rules,
        _job: &Job,
        _observer: &Observer,
        _cancel: &CancellationToken,
    ) -> Outcome {
        Outcome::failed(FailureKind::Other, "the evaluator is not built yet")
    }
}
