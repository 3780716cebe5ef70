//! What is remembered of a workspace between starts.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{UserFolders, Workspace};
use crate::base::text::{Position, write_atomically};
use crate::base::{InputError, stored_path};

const VERSION: u64 = 1;

/// What the TUI restores when a workspace is opened again. Paths are absolute.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct State {
    /// The selected database.
    #[serde(with = "stored_path")]
    pub database: Option<PathBuf>,
    /// The databases that the user has added or selected.
    #[serde(with = "stored_path")]
    pub databases: Vec<PathBuf>,
    /// The launch configuration last used: `None` before any choice, and empty for "none".
    pub configuration: Option<String>,
    pub open_files: Vec<OpenFile>,
    #[serde(with = "stored_path")]
    pub active_file: Option<PathBuf>,
    #[serde(with = "stored_path")]
    pub breakpoints: BTreeMap<PathBuf, Vec<SavedBreakpoint>>,
    pub watches: Vec<String>,
    /// Lines typed in the console, oldest first.
    pub console_history: Vec<String>,
    /// Where the panes divide, as percentages.
    pub pane_sizes: Option<[u16; 2]>,
    /// Fields that a later release of the same format added.
    #[serde(flatten)]
    pub other: serde_json::Map<String, serde_json::Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OpenFile {
    #[serde(with = "stored_path")]
    pub path: PathBuf,
    pub cursor: Position,
    pub top_line: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SavedBreakpoint {
    pub line: u32,
    pub column: Option<u32>,
    pub condition: Option<String>,
}

/// The file that holds a workspace's [`State`]. Several instances can share it.
#[derive(Clone, Debug)]
pub struct StateFile {
    path: PathBuf,
}

#[derive(Serialize, Deserialize)]
struct Stored<S> {
    version: u64,
    #[serde(flatten)]
    state: S,
}

enum Unreadable {
    Damaged(serde_json::Error),
    /// A newer release wrote the file, so it must be left as it is.
    Foreign(String),
}

impl State {
    /// Selects a database, and adds it to the known ones.
    pub fn select_database(&mut self, root: Option<PathBuf>) {
        self.databases
            .extend(root.clone().filter(|root| !self.databases.contains(root)));
        self.database = root;
    }
}

impl StateFile {
    pub fn new(folders: &UserFolders, workspace: &Workspace) -> StateFile {
        StateFile {
            path: folders.workspace_data(workspace).join("state.json"),
        }
    }

    /// On an error, callers should show it and go on with the default state.
    pub fn load(&self) -> Result<State, InputError> {
        self.read().map_err(|unreadable| self.error(unreadable))
    }

    /// Changes what is on disk now, so that another instance's changes to other fields are kept.
    /// A damaged file is set aside, and one from a newer release is left alone.
    pub fn update(&self, change: impl FnOnce(&mut State)) -> Result<(), InputError> {
        let unwritable = |cause| InputError::unwritable(&self.path, &cause);
        fs::create_dir_all(self.path.with_file_name("")).map_err(unwritable)?;
        let lock = fs::File::create(self.path.with_extension("lock")).map_err(unwritable)?;
        // Some network file systems have no locks; the write is atomic even so.
        lock.lock().ok();
        let mut state = match self.read() {
            Ok(state) => state,
            Err(Unreadable::Damaged(_)) => {
                fs::rename(&self.path, self.path.with_extension("damaged")).map_err(unwritable)?;
                State::default()
            }
            Err(foreign) => return Err(self.error(foreign)),
        };
        let before = state.clone();
        change(&mut state);
        if state == before {
            return Ok(());
        }
        let json = serde_json::to_vec_pretty(&Stored {
            version: VERSION,
            state,
        });
        let json = json.map_err(|cause| unwritable(cause.into()))?;
        write_atomically(&self.path, &json).map_err(unwritable)
    }

    fn read(&self) -> Result<State, Unreadable> {
        let bytes = match fs::read(&self.path) {
            Ok(bytes) => bytes,
            Err(_) if !self.path.exists() => return Ok(State::default()),
            Err(cause) => return Err(Unreadable::Foreign(format!("cannot be read: {cause}"))),
        };
        let any: Stored<serde_json::Value> =
            serde_json::from_slice(&bytes).map_err(Unreadable::Damaged)?;
        if any.version > VERSION {
            let problem = "is from a newer codeql-tui; upgrade to use it";
            return Err(Unreadable::Foreign(problem.into()));
        }
        serde_json::from_value(any.state).map_err(Unreadable::Damaged)
    }

    fn error(&self, unreadable: Unreadable) -> InputError {
        let problem = match unreadable {
            Unreadable::Damaged(cause) => format!("is damaged ({cause}); starting afresh"),
            Unreadable::Foreign(problem) => problem,
        };
        InputError::in_file(&self.path, format!("the workspace's saved state {problem}"))
    }
}
