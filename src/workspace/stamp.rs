//! Telling that a file has changed, without reading it.

use std::path::Path;
use std::time::SystemTime;

/// Differs once a file or a folder has been written or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileStamp {
    size: u64,
    pub modified: Option<SystemTime>,
    /// The time of the inode's last change, which `cp -p`, `rsync` and `tar` cannot set back.
    #[cfg(unix)]
    changed: (i64, i64),
}

impl FileStamp {
    /// `None` if there is nothing at `path`.
    pub fn of(path: &Path) -> Option<FileStamp> {
        let metadata = path.metadata().ok()?;
        Some(FileStamp {
            size: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            changed: {
                use std::os::unix::fs::MetadataExt;
                (metadata.ctime(), metadata.ctime_nsec())
            },
        })
    }
}
