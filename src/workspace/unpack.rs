//! Unpacking a zipped database, which may come from a stranger.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::path::{Component, Path, PathBuf};

use super::Database;
use super::catalog::databases_below;
use crate::base::text::name_of;
use crate::base::{InputError, zip_file};

const FILE_LIMIT: u64 = 2_000_000;
/// How many folders deep an entry may lie.
const DEPTH_LIMIT: usize = 100;
/// Real databases unpack to some ten times their size.
const GROWTH_LIMIT: u64 = 200;
/// Up to this size, any growth is allowed.
const HARMLESS_SIZE: u64 = 256 << 20;

/// Whether the archive or the disk is to blame.
enum UnpackError {
    Archive(String),
    Disk(io::Error),
}

fn unreadable(cause: impl ToString) -> UnpackError {
    UnpackError::Archive(cause.to_string())
}

/// Unpacks `archive` into a new folder in `parent`, and gives its databases. `progress` is told the
/// bytes written and their total, and can cancel, which gives no databases. A failure leaves nothing.
pub fn unpack_databases(
    archive: &Path,
    parent: &Path,
    mut progress: impl FnMut(u64, u64) -> ControlFlow<()>,
) -> Result<Vec<Database>, InputError> {
    let unwritable = |cause| InputError::unwritable(parent, &cause);
    fs::create_dir_all(parent).map_err(unwritable)?;
    let scratch = tempfile::Builder::new()
        .prefix(".unpacking")
        .tempdir_in(parent)
        .map_err(unwritable)?;
    let name = name_of(&archive.with_extension(""));
    let name = if name.starts_with('.') {
        "database".into()
    } else {
        name
    };
    let unpacked = scratch.path().join(&name);
    let refuse = |problem: String| InputError::in_file(archive, problem);
    let finished = extract(archive, &unpacked, &mut progress).map_err(|error| match error {
        UnpackError::Disk(cause) => unwritable(cause),
        UnpackError::Archive(cause) => refuse(format!(
            "cannot unpack it: {cause}; zip or download the database again"
        )),
    })?;
    if finished.is_break() {
        return Ok(Vec::new());
    }
    let roots = databases_below(&unpacked);
    for root in &roots {
        Database::open(root).map_err(|error| refuse(error.message))?;
    }
    let kept = match roots.as_slice() {
        [] => {
            return Err(refuse(
                "it holds no database; zip one with `codeql database bundle`".into(),
            ));
        }
        [only] => only,
        _ => &unpacked,
    };
    let target = unused_path(parent, &name);
    fs::rename(kept, &target).map_err(unwritable)?;
    databases_below(&target)
        .iter()
        .map(|root| Database::open(root))
        .collect()
}

fn unused_path(parent: &Path, name: &str) -> PathBuf {
    let mut path = parent.join(name);
    for number in 2.. {
        if !path.exists() {
            break;
        }
        path = parent.join(format!("{name}-{number}"));
    }
    path
}

fn extract(
    archive: &Path,
    folder: &Path,
    progress: &mut dyn FnMut(u64, u64) -> ControlFlow<()>,
) -> Result<ControlFlow<()>, UnpackError> {
    let file = File::open(archive).map_err(unreadable)?;
    let packed = file.metadata().map_err(unreadable)?.len();
    let mut zip = zip_file::open(file, FILE_LIMIT).map_err(unreadable)?;
    let mut total = 0_u64;
    for index in 0..zip.len() {
        total = total.saturating_add(zip.by_index_raw(index).map_err(unreadable)?.size());
    }
    if total > packed.saturating_mul(GROWTH_LIMIT).max(HARMLESS_SIZE) {
        return Err(unreadable(format!(
            "it would grow to over {GROWTH_LIMIT} times its size"
        )));
    }
    let (mut written, mut chunk) = (0, vec![0; 1 << 18]);
    for index in 0..zip.len() {
        let mut entry = zip.by_index(index).map_err(unreadable)?;
        let name = entry.name().map_err(unreadable)?.replace('\\', "/");
        let is_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if !Path::new(&name).components().all(is_inside) || entry.is_symlink() {
            return Err(unreadable(format!(
                "its entry `{name}` is a link or leads out of its folder"
            )));
        } else if name.matches('/').count() > DEPTH_LIMIT {
            return Err(unreadable(format!(
                "an entry is over {DEPTH_LIMIT} folders deep"
            )));
        }
        let path = folder.join(&name);
        if name.ends_with('/') {
            fs::create_dir_all(path).map_err(creation_error)?;
            continue;
        }
        fs::create_dir_all(path.parent().unwrap_or(folder)).map_err(creation_error)?;
        let mut out = File::create(path).map_err(creation_error)?;
        while let count @ 1.. = entry.read(&mut chunk).map_err(unreadable)? {
            written += count as u64;
            if written > total {
                return Err(unreadable("it is larger than it says"));
            }
            out.write_all(&chunk[..count]).map_err(UnpackError::Disk)?;
            if progress(written, total).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// The folder is new, so a name that is taken or not allowed is an error of the archive.
fn creation_error(cause: io::Error) -> UnpackError {
    use io::ErrorKind::{
        AlreadyExists, InvalidFilename, InvalidInput, IsADirectory, NotADirectory,
    };
    match cause.kind() {
        AlreadyExists | NotADirectory | IsADirectory | InvalidFilename | InvalidInput => {
            unreadable(cause)
        }
        _ => UnpackError::Disk(cause),
    }
}
