//! Noticing that the files behind a server's pack cache have changed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::workspace::{FileStamp, LOCK_FILES, MANIFESTS, PackResolution, WORKSPACE_FILES};

/// The files, present or not, that decide which packs make up the program of `query`.
pub fn pack_files(query: &Path, packs: &PackResolution) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for pack in packs.packs().chain(&packs.extension_packs) {
        let names = MANIFESTS.iter().chain(&LOCK_FILES);
        files.extend(names.map(|name| pack.root.join(name)));
        files.extend(pack.dbscheme.clone());
    }
    for folder in query.ancestors().skip(1) {
        let names = WORKSPACE_FILES.iter().chain(&["queries.xml"]);
        files.extend(names.map(|name| folder.join(name)));
    }
    files
}

/// Tells when a server's pack cache has to be cleared.
#[derive(Default)]
pub struct PackWatch {
    seen: HashMap<PathBuf, Option<FileStamp>>,
    /// Set while the server may have cached something that `seen` does not cover.
    is_incomplete: bool,
}

impl PackWatch {
    /// Whether the server may have cached anything that no longer holds. Blocks.
    pub fn has_changed(&mut self, files: Option<Vec<PathBuf>>) -> bool {
        let was_incomplete = std::mem::replace(&mut self.is_incomplete, files.is_none());
        let files = files.unwrap_or_default();
        let is_new = |file: &PathBuf| !self.seen.contains_key(file) && file.is_file();
        let has_new = !self.seen.is_empty() && (self.is_incomplete || files.iter().any(is_new));
        self.has_edits(files) || has_new || was_incomplete
    }

    /// Whether a file from an earlier call has changed since the last one. Blocks.
    pub fn has_edits(&mut self, files: Vec<PathBuf>) -> bool {
        let mut edited = false;
        for (file, stamp) in &mut self.seen {
            let now = FileStamp::of(file);
            edited |= std::mem::replace(stamp, now) != now;
        }
        for file in files {
            self.seen
                .entry(file)
                .or_insert_with_key(|file| FileStamp::of(file));
        }
        edited
    }

    /// Makes the next check report a change.
    pub fn distrust(&mut self) {
        self.is_incomplete = true;
    }
}
