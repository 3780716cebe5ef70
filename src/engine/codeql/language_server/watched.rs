//! Finding the QL files that other programs have written, so that the server can be told.
//!
//! Files are compared before each request. Watching every folder of a checkout of CodeQL would
//! pass the system's limits.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use lsp_types::FileChangeType;

use crate::workspace::{FileStamp, find_files};

/// The QL files of one pack, as they were at one moment.
pub struct PackSnapshot {
    root: PathBuf,
    files: Stamps,
}

type Stamps = BTreeMap<PathBuf, FileStamp>;

/// The last snapshot of each pack, by its root.
#[derive(Default)]
pub struct WatchedFiles(HashMap<PathBuf, Stamps>);

impl PackSnapshot {
    /// Blocks.
    pub fn of(root: PathBuf) -> PackSnapshot {
        let files = find_files(&root, &["ql", "qll"]).unwrap_or_default();
        let stamped = |file: PathBuf| FileStamp::of(&file).map(|stamp| (file, stamp));
        let files = files.into_iter().filter_map(stamped).collect();
        PackSnapshot { root, files }
    }
}

impl WatchedFiles {
    /// What has changed since the last snapshot of the same pack.
    pub fn update(&mut self, now: PackSnapshot) -> Vec<(PathBuf, FileChangeType)> {
        let Some(mut before) = self.0.insert(now.root, now.files.clone()) else {
            return Vec::new();
        };
        let change = |(file, stamp)| match before.remove(&file) {
            None => Some((file, FileChangeType::CREATED)),
            Some(old) => (old != stamp).then_some((file, FileChangeType::CHANGED)),
        };
        let mut changes = Vec::from_iter(now.files.into_iter().filter_map(change));
        changes.extend((before.into_keys()).map(|file| (file, FileChangeType::DELETED)));
        changes
    }
}
