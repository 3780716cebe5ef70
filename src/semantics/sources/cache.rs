//! Keeps parsed files, dbschemes and folder listings while they are unchanged on disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::ParsedFile;
use crate::base::RunError;
use crate::base::text::{ReadError, read_text};
use crate::semantics::dbscheme::Schema;
use crate::workspace::{FileStamp, real_path};

/// The coarsest clock of a common file system. A file that is younger than this can change again
/// and keep its timestamp, so it is always read.
const TIMESTAMP_RESOLUTION: Duration = Duration::from_secs(2);

/// What has been read from disk. A lookup costs one `stat` while the file is unchanged.
#[derive(Default)]
pub struct FileCache {
    saved: Stamped<SavedFile>,
    listings: Stamped<Arc<[String]>>,
    schemas: Stamped<Arc<Schema>>,
    /// The latest parse of each file's unsaved text.
    edited: Mutex<FxHashMap<PathBuf, Arc<ParsedFile>>>,
}

#[derive(Clone)]
pub(super) struct SavedFile {
    pub real_path: PathBuf,
    pub parsed: Arc<ParsedFile>,
}

impl FileCache {
    pub(super) fn saved(&self, path: &Path) -> Result<SavedFile, ReadError> {
        self.saved.get(path, |previous| {
            let text = read_text(path)?;
            let unchanged = previous.filter(|previous| *previous.parsed.text == *text);
            Ok(SavedFile {
                real_path: real_path(path),
                parsed: match unchanged {
                    Some(previous) => previous.parsed,
                    None => Arc::new(ParsedFile::new(text.into())),
                },
            })
        })
    }

    pub(super) fn edited(&self, path: &Path, text: &Arc<str>) -> Arc<ParsedFile> {
        let known = self.edited.lock().get(path).cloned();
        known
            .filter(|known| known.text == *text)
            .unwrap_or_else(|| {
                let parsed = Arc::new(ParsedFile::new(text.clone()));
                self.edited.lock().insert(path.to_owned(), parsed.clone());
                parsed
            })
    }

    /// The names in `folder`, each as [`lookup_name`] gives it.
    pub(super) fn listing(&self, folder: &Path) -> Arc<[String]> {
        let list = |_| -> std::io::Result<_> {
            let names = folder.read_dir()?.flatten().map(|entry| entry.file_name());
            Ok(names.map(|name| lookup_name(name.as_ref())).collect())
        };
        self.listings.get(folder, list).unwrap_or_default()
    }

    pub fn schema(&self, path: &Path) -> Result<Arc<Schema>, RunError> {
        self.schemas.get(path, |previous| {
            let schema = Schema::read(path)?;
            let unchanged = previous.filter(|previous| **previous == schema);
            Ok(unchanged.unwrap_or_else(|| Arc::new(schema)))
        })
    }
}

/// The first component of `path`, in a form that is equal for all spellings that an import may
/// match: an underscore can stand for a space, and some file systems ignore case.
pub(super) fn lookup_name(path: &Path) -> String {
    let first = path.iter().next().unwrap_or_default();
    first.to_string_lossy().to_lowercase().replace(' ', "_")
}

/// Values that are computed from a path, and are valid while its [`FileStamp`] is the same.
struct Stamped<T>(Mutex<FxHashMap<PathBuf, (Option<FileStamp>, T)>>);

impl<T> Default for Stamped<T> {
    fn default() -> Self {
        Stamped(Mutex::default())
    }
}

impl<T: Clone> Stamped<T> {
    /// `read` is given the value that may be outdated.
    fn get<E>(&self, path: &Path, read: impl FnOnce(Option<T>) -> Result<T, E>) -> Result<T, E> {
        let stamp = settled_stamp(path);
        let previous = match self.0.lock().get(path) {
            Some((known, value)) if stamp.is_some() && *known == stamp => return Ok(value.clone()),
            entry => entry.map(|(_, value)| value.clone()),
        };
        let value = read(previous)?;
        self.0
            .lock()
            .insert(path.to_owned(), (stamp, value.clone()));
        Ok(value)
    }
}

/// Absent if a later change could go unnoticed.
fn settled_stamp(path: &Path) -> Option<FileStamp> {
    let stamp = FileStamp::of(path)?;
    (stamp.modified?.elapsed().ok()? > TIMESTAMP_RESOLUTION).then_some(stamp)
}
