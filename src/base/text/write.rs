//! Replacing a file's content, so that a crash leaves the old or the new and never a part.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Writes `bytes` through a [`Replacement`].
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut replacement = Replacement::of(path)?;
    replacement.file().write_all(bytes)?;
    replacement.commit()
}

/// The new content of a file, written beside it. Dropping it leaves the file as it was.
///
/// The file keeps its owner, mode, extended attributes and links. Where a rename cannot keep them,
/// the content is copied over the old one instead.
pub struct Replacement {
    target: PathBuf,
    scratch: NamedTempFile,
    in_place: bool,
}

impl Replacement {
    pub fn of(path: &Path) -> io::Result<Replacement> {
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        // Made as a plain file: the errors of `tempfile` would name it, and not the user's file.
        let create = |path: &Path| File::create_new(path);
        let scratch =
            tempfile::Builder::new().make_in(target.parent().unwrap_or(Path::new(".")), create)?;
        let mut in_place = false;
        if let Ok(existing) = fs::metadata(&target) {
            in_place = !copy_identity(&target, &existing, scratch.as_file());
            // After the owner, since changing that clears the set-id bits.
            scratch.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Replacement {
            target,
            scratch,
            in_place,
        })
    }

    pub fn file(&mut self) -> &mut File {
        self.scratch.as_file_mut()
    }

    pub fn commit(mut self) -> io::Result<()> {
        if self.in_place {
            return overwrite(&self.target, self.scratch.as_file_mut());
        }
        // A network drive may only now say that it is full.
        self.scratch.as_file().sync_data()?;
        self.scratch
            .persist(&self.target)
            .map_err(|failure| failure.error)?;
        Ok(())
    }
}

/// Gives `scratch` the owner and attributes of `target`. Returns whether it can then take its place.
#[cfg(unix)]
fn copy_identity(target: &Path, existing: &Metadata, scratch: &File) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};

    use xattr::FileExt;

    let owner = |metadata: &Metadata| (metadata.uid(), metadata.gid());
    let has_owner = || {
        scratch
            .metadata()
            .is_ok_and(|new| owner(&new) == owner(existing))
            || fchown(scratch, Some(existing.uid()), Some(existing.gid())).is_ok()
    };
    let copy = |name: std::ffi::OsString| {
        let Ok(Some(value)) = xattr::get(target, &name) else {
            return true;
        };
        scratch
            .get_xattr(&name)
            .is_ok_and(|new| new.as_ref() == Some(&value))
            || scratch.set_xattr(&name, &value).is_ok()
    };
    existing.nlink() == 1 && has_owner() && xattr::list(target).into_iter().flatten().all(copy)
}

#[cfg(not(unix))]
fn copy_identity(_: &Path, _: &Metadata, _: &File) -> bool {
    true
}

/// Grows the file first and shrinks it last, so that a full disk leaves it as it was.
fn overwrite(path: &Path, content: &mut File) -> io::Result<()> {
    let mut file = fs::OpenOptions::new().write(true).open(path)?;
    let (old_length, length) = (file.seek(SeekFrom::End(0))?, content.metadata()?.len());
    content.seek(SeekFrom::Start(old_length))?;
    io::copy(content, &mut file).inspect_err(|_| _ = file.set_len(old_length))?;
    content.rewind()?;
    file.rewind()?;
    io::copy(&mut content.take(old_length), &mut file)?;
    file.set_len(length)?;
    file.sync_data()
}

/// What to do about a failed write, where more space or other permissions would not help.
pub fn write_remedy(cause: &io::Error) -> Option<&'static str> {
    Some(match cause.kind() {
        io::ErrorKind::NotADirectory | io::ErrorKind::AlreadyExists => {
            "move the file that is in the place of one of its folders"
        }
        io::ErrorKind::IsADirectory => "move the folder that is in its place",
        io::ErrorKind::InvalidFilename => "use a shorter path",
        io::ErrorKind::ReadOnlyFilesystem => "use a drive that can be written",
        _ => return None,
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn saving_keeps_links_and_permissions() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let [file, soft, hard] = ["file", "soft", "hard"].map(|name| folder.path().join(name));
        fs::write(&file, "old").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&file, &soft).unwrap();
        write_atomically(&soft, b"newer").unwrap();
        assert!(soft.is_symlink());
        assert_eq!(
            fs::metadata(&file).unwrap().permissions().mode() & 0o777,
            0o640
        );
        fs::hard_link(&file, &hard).unwrap();
        write_atomically(&file, b"new").unwrap();
        assert_eq!(fs::read(&hard).unwrap(), b"new");
        write_atomically(&file, b"the newest").unwrap();
        assert_eq!(fs::read(&hard).unwrap(), b"the newest");
    }
}
