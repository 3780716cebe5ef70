//! What an engine is asked to do, and what it says while doing it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use tokio_util::sync::CancellationToken;

use crate::text::{FileRange, ReadError, read_text};
use crate::workspace::{Database, library_in};

/// A root query with all that gives it meaning. Paths are absolute.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// A `.ql` file; for a selection, also a `.qll`.
    pub query: PathBuf,
    pub database: Option<Database>,
    pub additional_packs: Vec<PathBuf>,
    pub extension_packs: Vec<String>,
    /// For a QL test on the embedded engine: the data extension files, in place of its packs'.
    pub data_extensions: Option<Vec<PathBuf>>,
    /// CSV files, by the name of the `external` predicate that they fill.
    pub external_inputs: BTreeMap<String, PathBuf>,
    /// Single values, by the name of the `external` predicate that they fill.
    pub singleton_inputs: BTreeMap<String, String>,
    /// `additionalRunQueryArgs`: fields of CodeQL's `runQuery` request, which win over the others.
    pub run_query_overrides: serde_json::Map<String, serde_json::Value>,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub program: Program,
    pub target: Target,
    pub overlay: Overlay,
    /// An existing folder for what the run leaves behind.
    pub output: PathBuf,
}

impl Job {
    pub const RESULTS: &str = "results.bqrs";
    pub const EVALUATOR_LOG: &str = "evaluator-log.jsonl";
    pub const DIL: &str = "results.dil";
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Query,
    /// A quick evaluation. The range is in the overlay's text, where the overlay has that file.
    /// With `count_only` the result has the columns `Category` and `Count`, and the row
    /// `Total tuples`.
    Selection {
        place: FileRange,
        count_only: bool,
    },
}

/// Text that an engine sees in place of the files on disk, which stay untouched. Jobs and
/// diagnostics name the user's paths, never a scratch copy's.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Overlay {
    pub files: BTreeMap<PathBuf, Arc<str>>,
}

impl Overlay {
    /// The text of `file` as an engine is to see it.
    pub fn read(&self, file: &Path) -> Result<Arc<str>, ReadError> {
        match self.files.get(file) {
            Some(text) => Ok(text.clone()),
            None => read_text(file).map(Arc::from),
        }
    }

    /// As [`library_in`], where the file may also be one that only the overlay has.
    pub fn library_in(&self, folder: &Path, relative: &Path) -> Option<PathBuf> {
        let added = Some(folder.join(relative)).filter(|it| self.files.contains_key(it));
        added.or_else(|| library_in(folder, relative))
    }
}

/// Called from any thread, so it must not block.
pub type Observer = Arc<dyn Fn(Activity) + Send + Sync>;

#[derive(Clone, Debug, PartialEq)]
pub enum Activity {
    /// One or more whole lines, each with its line feed.
    Log(String),
    /// `percent` is at most 100.
    Progress { message: String, percent: u8 },
}
