//! How a stand-in behaves. The tests write this beside it, and it reads it afresh for each request.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub const SETTINGS_FILE: &str = "stand-in.json";
/// One JSON object a line, for each command and each request: `name`, `body`, `pid` and, once a
/// request is answered, `answer`.
pub const JOURNAL_FILE: &str = "journal.jsonl";

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Settings {
    pub switches: Switches,
    pub fault: Option<Fault>,
    pub version: Option<String>,
    /// `--search-path` in the user's CodeQL configuration file, which only the CLI reads.
    pub search_path: Vec<PathBuf>,
    /// The database that `database create` is to make, once.
    pub extracted: Option<PathBuf>,
}

/// What is not known about the real CLI. Off is what VS Code's extension would lead one to expect.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Switches {
    /// Some conjuncts of a conjunction can be selected only in parentheses.
    pub whole_conjunctions_only: bool,
    pub reversed_quick_eval_columns: bool,
    pub other_set_names: bool,
    /// A selection in a parameterized module gives a result set for each instance.
    pub set_per_instance: bool,
    pub extra_count_rows: bool,
    pub code_point_columns: bool,
    /// A cancel is answered with error -32800 instead of result type 4.
    pub cancel_as_error: bool,
    /// The cache lock is taken by the first run instead of by registering.
    pub lock_on_run: bool,
    /// The reason for an error is logged after the answer, whose `data` has it too.
    pub late_reasons: bool,
    /// `maxStep` is 0, and a failed run's time is absent.
    pub sparse_numbers: bool,
    /// A successful run reports no warnings.
    pub silent_warnings: bool,
    /// `registeredDatabases` is not spelled as it was sent.
    pub respelled_databases: bool,
    /// `query compile` gives its messages only in the log, and a fatal error has the log's form.
    pub messages_in_log_only: bool,
    /// A server stays alive after its input closes, if it is busy.
    pub lingers: bool,
    /// An extension pack is looked for only in the additional packs.
    pub extension_packs_not_from_cache: bool,
    /// The language server sends links, `file:/x` and lists where it has the choice.
    pub other_lsp_shapes: bool,
    /// The language server reads a file from disk again only when told that it has changed.
    pub remembers_saved_files: bool,
}

impl Switches {
    #[allow(dead_code, reason = "only the tests call it")]
    pub fn all(on: bool) -> Switches {
        let mut switches = serde_json::to_value(Switches::default()).unwrap();
        for switch in switches.as_object_mut().unwrap().values_mut() {
            *switch = on.into();
        }
        serde_json::from_value(switches).unwrap()
    }
}

/// What goes wrong in each evaluation. The language server acts out a crash and the bad frames too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Fault {
    /// The JVM dies, with its last words on stdout.
    Crash,
    /// No answer until a cancel comes or the fault is lifted.
    Hang,
    /// No answer until the fault is lifted.
    IgnoreCancel,
    /// Result type 3.
    OutOfMemory,
    /// An internal error whose reason is an `OutOfMemoryError`.
    HeapExhausted,
    /// Text between the frames, and then the usual answer.
    Noise,
    /// A frame that is not JSON, in place of the answer.
    Garbage,
    /// A frame that announces a terabyte.
    HugeFrame,
    /// A frame of 100,000 opening brackets.
    DeepFrame,
    /// 200,000 lines of log, and then the usual answer.
    LogFlood,
    /// A count lacks the row `Total tuples`.
    NoTotal,
    /// The results are in a version of BQRS that only `bqrs decode` reads.
    NewerResults,
}
