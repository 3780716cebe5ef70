//! CodeQL's binary result file: a pool of strings, then sets of rows that refer to it.
//!
//! The format is undocumented. What is not understood is refused, never guessed at, so that the
//! caller can hand the file to `codeql bqrs decode` and come back with [`convert_json`].

mod bytes;
mod file;
mod from_json;
mod layout;
mod mapping;
mod set;
mod storage;
mod writer;

use std::io;
use std::path::PathBuf;

pub use file::Bqrs;
pub use from_json::convert_json;
pub use set::ResultSet;
pub use writer::BqrsWriter;

const FILE_VERSION: u64 = 2;
const SET_VERSION: u64 = 1;

/// How CodeQL stores BigInts and dates is not known. We store them as strings, and name those
/// columns after this YAML comment in the trailer, as `set.column=letter`.
const TEXT_KINDS_NOTE: &str = "---\n# codeql-tui column kinds, version 1:";

#[derive(Clone, Debug, thiserror::Error)]
pub enum BqrsError {
    #[error("cannot read {}: {cause}", path.display())]
    Io {
        path: PathBuf,
        cause: std::sync::Arc<io::Error>,
    },
    #[error("{} is not a whole BQRS file: {reason}; run its query again", path.display())]
    Damaged { path: PathBuf, reason: String },
    #[error("{} has {what}, which only the CodeQL CLI can read; install it or pass --codeql", path.display())]
    Unsupported { path: PathBuf, what: String },
    #[error("{} has {what}, which is over the limit of {limit}; select less", path.display())]
    TooLarge {
        path: PathBuf,
        what: String,
        limit: String,
    },
    #[error("{} is a stream of over {} MB; save it to a file and open that", path.display(), storage::HELD_LIMIT >> 20)]
    LongStream { path: PathBuf },
    #[error("no result set named `{wanted}`; {} has: {}", path.display(), known.join(", "))]
    UnknownSet {
        path: PathBuf,
        wanted: String,
        known: Vec<String>,
    },
    #[error("{} has changed since it was opened; open it again", path.display())]
    Changed { path: PathBuf },
    #[error("{} has no result sets", path.display())]
    NoSets { path: PathBuf },
    #[error("{} has no row {row} in `{set}`", path.display())]
    NoRow {
        path: PathBuf,
        set: String,
        row: u64,
    },
}

impl BqrsError {
    /// Whether `codeql bqrs decode` may read what we could not.
    pub fn cli_may_read(&self) -> bool {
        matches!(
            self,
            BqrsError::Unsupported { .. } | BqrsError::Damaged { .. }
        )
    }
}
