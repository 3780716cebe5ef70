//! Walking folders: completely, for input that must all be seen, or shallowly, to discover things.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::real_path;
use crate::base::InputError;

/// Marks a folder as a database.
pub const METADATA_FILE: &str = "codeql-database.yml";
const VERSION_CONTROL: [&str; 4] = [".git", ".hg", ".jj", ".svn"];

/// The entries of one folder of a [`walk`].
pub(super) struct Folder {
    pub path: PathBuf,
    pub files: Vec<OsString>,
    /// Symbolic links whose target does not exist.
    pub broken_links: Vec<OsString>,
}

/// Visits `top` and every folder below it that `enters` accepts, hidden and linked ones included.
///
/// A folder that several links reach is visited once. Links that lead above `top` are not followed,
/// and neither are the folders of version control.
pub(super) fn walk(
    top: &Path,
    enters: impl Fn(&Path) -> bool,
) -> impl Iterator<Item = Result<Folder, InputError>> {
    let real_top = real_path(top);
    // Each folder is listed with its real path. Links come last, so a folder keeps its own name.
    let mut folders = vec![(top.to_path_buf(), real_top.clone())];
    let mut links = Vec::new();
    let mut visited = HashSet::new();
    std::iter::from_fn(move || {
        let (path, real) = loop {
            let (path, real) = folders.pop().or_else(|| links.pop())?;
            if visited.insert(real.clone()) {
                break (path, real);
            }
        };
        let mut list = || -> io::Result<Folder> {
            let mut folder = Folder {
                path: path.clone(),
                files: Vec::new(),
                broken_links: Vec::new(),
            };
            for entry in fs::read_dir(&path)? {
                let entry = entry?;
                let (name, kind) = (entry.file_name(), entry.file_type()?);
                if !kind.is_dir() && !kind.is_symlink() {
                    folder.files.push(name);
                    continue;
                }
                let child = entry.path();
                if kind.is_symlink() && !child.exists() {
                    folder.broken_links.push(name);
                } else if kind.is_symlink() && !child.is_dir() {
                    folder.files.push(name);
                } else if VERSION_CONTROL.iter().any(|own| name == *own) || !enters(&child) {
                    continue;
                } else if kind.is_dir() {
                    folders.push((child, real.join(name)));
                } else {
                    let target = real_path(&child);
                    if !real_top.starts_with(&target) {
                        links.push((child, target));
                    }
                }
            }
            Ok(folder)
        };
        Some(list().map_err(|cause| {
            let message = format!("cannot list this folder: {cause}; check its permissions");
            InputError::in_file(&path, message)
        }))
    })
}

/// The files at or below `folder` that have one of these extensions, sorted.
///
/// Databases and CodeQL's `.codeql` folders are left out, since their files are not the user's.
pub fn find_files(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, InputError> {
    let is_wanted = |name: &&OsString| {
        let extension = Path::new(name).extension().and_then(OsStr::to_str);
        extension.is_some_and(|extension| extensions.contains(&extension))
    };
    let enters = |path: &Path| {
        let has_sources = path.ends_with("src") && path.with_file_name(METADATA_FILE).is_file();
        !has_sources && !path.ends_with(".codeql")
    };
    let mut files = Vec::new();
    for found in walk(folder, enters) {
        let found = found?;
        // A broken link is kept so that reading it fails. Emacs makes them as `.#name` locks.
        let broken = found.broken_links.iter();
        let broken = broken.filter(|name| !name.as_encoded_bytes().starts_with(b".#"));
        let names: Vec<_> = found.files.iter().chain(broken).filter(is_wanted).collect();
        if !names.is_empty() {
            let parent = real_path(&found.path);
            files.extend(names.into_iter().map(|name| parent.join(name)));
        }
    }
    files.sort();
    Ok(files)
}

/// One folder, as the searches that discover packs and databases see it.
///
/// Those searches cover whole workspaces, so they skip links, hidden folders and `node_modules`.
#[derive(Default)]
pub(super) struct Listing {
    /// The folders that a search enters.
    pub folders: Vec<PathBuf>,
    /// Files and links.
    pub others: Vec<OsString>,
}

impl Listing {
    pub fn of(folder: &Path) -> Listing {
        let mut listing = Listing::default();
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let is_hidden = name.as_encoded_bytes().starts_with(b".") && name != ".github";
            if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                listing.others.push(name);
            } else if !is_hidden && name != "node_modules" {
                listing.folders.push(entry.path());
            }
        }
        listing
    }

    /// The first of `names` that is a file in the folder.
    pub fn first<'a>(&self, names: &[&'a str]) -> Option<&'a str> {
        let is_present = |name: &&str| self.others.iter().any(|other| other == name);
        names.iter().copied().find(is_present)
    }
}
