//! Where the CodeQL CLI has said that packs are. That wins over our own search.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::{LOCK_FILES, MANIFESTS, Pack, PackSearch};
use crate::workspace::{FileStamp, real_path};

#[derive(Default)]
pub(super) struct CliAnswers(Mutex<Answers>);

#[derive(Default)]
struct Answers {
    folder: Option<PathBuf>,
    /// By the root of the pack that was asked about, and the additional packs.
    library_paths: HashMap<(PathBuf, Vec<PathBuf>), LibraryPath>,
}

struct LibraryPath {
    /// The pack's own files as they were when the CLI was asked.
    stamps: Vec<Option<FileStamp>>,
    /// By name.
    roots: HashMap<String, PathBuf>,
}

impl CliAnswers {
    /// The CLI's own folder.
    pub fn folder(&self) -> Option<PathBuf> {
        self.0.lock().folder.clone()
    }
}

impl PackSearch {
    /// Records the CLI's own folder, and the library path that it gives for the pack at `root`.
    pub fn learn_from_cli(&self, folder: Option<&Path>, root: &Path, library_path: &[PathBuf]) {
        let packs = library_path
            .iter()
            .filter_map(|folder| Pack::read(&real_path(folder)).ok());
        let library_path = LibraryPath {
            stamps: stamps(root),
            roots: packs
                .filter_map(|pack| Some((pack.name?, pack.root)))
                .collect(),
        };
        let mut answers = self.index.caches.cli_answers.0.lock();
        answers.folder = folder.map(real_path);
        let key = (root.to_owned(), self.additional_packs.clone());
        answers.library_paths.insert(key, library_path);
    }

    /// The roots of the packs that the CLI uses for the pack at `root`, by name. `None` if it has
    /// not been asked since that pack's own files last changed.
    pub fn told_by_cli(&self, root: &Path) -> Option<HashMap<String, PathBuf>> {
        let answers = self.index.caches.cli_answers.0.lock();
        let key = (root.to_owned(), self.additional_packs.clone());
        let answer = answers.library_paths.get(&key)?;
        (answer.stamps == stamps(root)).then(|| answer.roots.clone())
    }
}

fn stamps(root: &Path) -> Vec<Option<FileStamp>> {
    let names = MANIFESTS.iter().chain(&LOCK_FILES);
    names.map(|name| FileStamp::of(&root.join(name))).collect()
}
