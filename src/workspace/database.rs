//! Recognising a database folder.

use std::path::PathBuf;

/// A database folder that has been recognised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Database {
    /// Absolute.
    pub root: PathBuf,
    pub kind: DatabaseKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DatabaseKind {
    /// Built by CodeQL; only the CodeQL engine can read it.
    CodeQl,
    /// A dbscheme and TRAP files.
    Facts,
}
