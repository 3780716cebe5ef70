//! What an engine is asked to do, and what it says while doing it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use tokio::sync::Notify;

use crate::base::InputError;
use crate::base::text::FileRange;
use crate::workspace::{Database, Overlay, PackIndex, PackResolution, PackSearch};

/// A root query with all that gives it meaning. Paths are absolute.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// A `.ql` file; for a selection, also a `.qll`.
    pub query: PathBuf,
    pub database: Option<Database>,
    pub additional_packs: Vec<PathBuf>,
    pub extension_packs: Vec<String>,
    /// The other places that hold packs: the workspace, and those of the CLI.
    pub pack_index: PackIndex,
    /// For a QL test on the embedded engine: the data extension files, in place of its packs'.
    pub data_extensions: Option<Vec<PathBuf>>,
    /// CSV files, by the name of the `external` predicate that they fill.
    pub external_inputs: BTreeMap<String, PathBuf>,
    /// Single values, by the name of the `external` predicate that they fill.
    pub singleton_inputs: BTreeMap<String, String>,
    /// `additionalRunQueryArgs`: fields of CodeQL's `runQuery` request, which win over the others.
    pub run_query_overrides: serde_json::Map<String, serde_json::Value>,
}

impl Program {
    pub fn pack_search(&self) -> PackSearch {
        self.pack_index.search(&self.additional_packs)
    }

    /// The query's pack, its dependencies and the extension packs. Blocks.
    pub fn packs(&self) -> Result<PackResolution, InputError> {
        (self.pack_search()).resolve(&self.query, &self.extension_packs)
    }
}

/// One evaluation for an engine to do.
#[derive(Clone, Debug)]
pub struct Job {
    pub purpose: Purpose,
    pub program: Program,
    pub target: Target,
    pub overlay: Overlay,
    /// An existing folder for what the run leaves behind.
    pub output: PathBuf,
    /// Notified when compiling is over and evaluating begins, if the engine can tell.
    pub compiled: Arc<Notify>,
}

impl Job {
    pub const RESULTS: &str = "results.bqrs";
    pub const EVALUATOR_LOG: &str = "evaluator-log.jsonl";
    pub const DIL: &str = "results.dil";

    /// A run of the files as they are on disk.
    pub fn new(program: Program, target: Target, output: PathBuf) -> Job {
        Job {
            purpose: Purpose::Run,
            program,
            target,
            overlay: Overlay::default(),
            output,
            compiled: Arc::default(),
        }
    }
}

/// What a job is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The user's own query or selection, whose evaluator log and DIL are kept.
    Run,
    /// Generated QL, of which only the results are read.
    Probe,
    /// A probe that the user is not waiting for. Cancelling it never kills a server.
    BackgroundProbe,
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

/// Called from any thread, so it must not block.
pub type Observer = Arc<dyn Fn(Activity) + Send + Sync>;

#[derive(Clone, Debug, PartialEq)]
pub enum Activity {
    /// One or more whole lines, each with its line feed.
    Log(String),
    /// `percent` is at most 100.
    Progress { message: String, percent: u8 },
}
