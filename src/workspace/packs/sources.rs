//! Finding, by name, the packs whose source is on this disk.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::scan::{Depth, Scan, ScanCache};
use super::{Pack, PackSearch, WORKSPACE_FILES};
use crate::base::InputError;
use crate::base::text::read_text;
use crate::workspace::paths::first_file;

/// The source packs that one file can use. Each group of folders is scanned when first needed.
pub(super) struct SourcePacks<'a> {
    /// The folder of the nearest `codeql-workspace.yml` above the file.
    codeql_workspace: Places<'a>,
    additional: Places<'a>,
    nested: Places<'a>,
    /// The user's workspace folders that are not among the additional packs.
    own_folders: Places<'a>,
    beside_cli: Places<'a>,
}

/// Folders of equal precedence, among which a pack's name must be unique.
struct Places<'a> {
    folders: Vec<PathBuf>,
    depth: Depth,
    cache: &'a ScanCache,
    scans: OnceCell<Result<Vec<Arc<Scan>>, InputError>>,
}

impl<'a> SourcePacks<'a> {
    pub fn new(file: Option<&Path>, search: &'a PackSearch) -> SourcePacks<'a> {
        let workspace = file.and_then(codeql_workspace);
        let additional = || search.additional_packs.iter().map(PathBuf::as_path);
        let own_folders = search.index.workspace_folders.iter().map(PathBuf::as_path);
        let own_folders = own_folders.filter(|own| additional().all(|folder| folder != *own));
        let around_cli = search.cli_folder.as_deref().and_then(Path::parent);
        // On macOS, reading the folders of a home folder would ask the user for each.
        let home = std::env::home_dir();
        let around_cli = around_cli.filter(|folder| Some(*folder) != home.as_deref());
        let places = |folders: Vec<&Path>, depth| Places {
            folders: folders.into_iter().map(Path::to_owned).collect(),
            depth,
            cache: &search.index.caches.scans,
            scans: OnceCell::new(),
        };
        SourcePacks {
            codeql_workspace: places(Vec::from_iter(workspace), Depth::Children),
            additional: places(additional().collect(), Depth::Children),
            nested: places(additional().collect(), Depth::Any),
            own_folders: places(own_folders.collect(), Depth::Any),
            beside_cli: places(Vec::from_iter(around_cli), Depth::Children),
        }
    }

    /// Where CodeQL looks by itself: the file's CodeQL workspace, and the additional packs with
    /// the folders directly in them.
    pub fn in_reach(&self, name: &str) -> Result<Option<PathBuf>, InputError> {
        find_in([&self.codeql_workspace, &self.additional], name)
    }

    /// Where CodeQL does not look: at any depth in the additional packs, then in the workspace.
    pub fn out_of_reach(&self, name: &str) -> Result<Option<PathBuf>, InputError> {
        find_in([&self.nested, &self.own_folders], name)
    }

    /// The user did not name these folders, so errors in them are not reported.
    pub fn beside_cli(&self, name: &str) -> Option<PathBuf> {
        let found = self.beside_cli.named(name);
        found
            .inspect_err(|error| tracing::debug!(%error, "beside the CLI"))
            .ok()?
    }

    /// Those at any depth in the additional packs and the workspace, sorted by name.
    pub fn all(&self) -> Result<Vec<Pack>, InputError> {
        let scans = self.nested.scans()?.iter().chain(self.own_folders.scans()?);
        let mut packs: Vec<_> = scans.flat_map(|scan| &scan.packs).collect();
        packs.sort_by_key(|&pack| (&pack.name, &pack.root));
        packs.dedup_by(|a, b| a.root == b.root);
        Ok(packs.into_iter().cloned().collect())
    }
}

/// The nearest folder at or above `file` that has a `codeql-workspace.yml`.
pub(super) fn codeql_workspace(file: &Path) -> Option<&Path> {
    let mut folders = file.ancestors();
    folders.find(|folder| first_file(folder, &WORKSPACE_FILES).is_some())
}

/// The first match. With none, the error of a broken pack file that seems to give that name.
fn find_in(groups: [&Places; 2], name: &str) -> Result<Option<PathBuf>, InputError> {
    for places in groups {
        if let Some(root) = places.named(name)? {
            return Ok(Some(root));
        }
    }
    for places in groups {
        places.check_broken(name)?;
    }
    Ok(None)
}

impl Places<'_> {
    fn scans(&self) -> Result<&[Arc<Scan>], InputError> {
        let scan = |folder: &PathBuf| self.cache.scan(folder, self.depth);
        let scans = (self.scans).get_or_init(|| self.folders.iter().map(scan).collect());
        scans.as_deref().map_err(Clone::clone)
    }

    /// The root of the pack called `name`.
    fn named(&self, name: &str) -> Result<Option<PathBuf>, InputError> {
        let mut matches = self.scans()?.iter().flat_map(|scan| scan.named(name));
        let Some(first) = matches.next() else {
            return Ok(None);
        };
        match matches.find(|other| other.root != first.root) {
            None => Ok(Some(first.root.clone())),
            Some(other) => Err(InputError::new(format!(
                "the pack `{name}` is both in {} and in {}; rename one, or narrow the additional \
                 packs",
                first.root.display(),
                other.root.display()
            ))),
        }
    }

    fn check_broken(&self, name: &str) -> Result<(), InputError> {
        let mut broken = self.scans()?.iter().flat_map(|scan| &scan.broken);
        let gives_name = |file: &PathBuf| {
            let is_name = |line: &str| line.starts_with("name:") && line.contains(name);
            read_text(file).is_ok_and(|text| text.lines().any(is_name))
        };
        match broken.find(|error| error.file.as_ref().is_some_and(gives_name)) {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }
}
