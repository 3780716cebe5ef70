//! Scanning a folder for the packs at and below it, and caching large scans.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::Deserialize;

use super::{MANIFESTS, Pack, WORKSPACE_FILES};
use crate::base::InputError;
use crate::workspace::formats::one_or_many;
use crate::workspace::glob::Expansion;
use crate::workspace::paths::{children, first_file};
use crate::workspace::walk::{Listing, METADATA_FILE};
use crate::workspace::{FileStamp, read_small_yaml, real_path};

/// A scan that read fewer paths than this is cheap enough to repeat every time.
const SMALL_SCAN: usize = 100;
/// How long a large scan is used before its folders are checked for changes.
const TRUSTED_FOR: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Depth {
    /// The folder and those directly in it, which is as far as CodeQL looks.
    Children,
    Any,
}

/// The packs at and below one folder.
#[derive(Default)]
pub(super) struct Scan {
    /// Sorted by name.
    pub packs: Vec<Pack>,
    pub broken: Vec<InputError>,
    /// Each folder and file that was read, as it then was.
    consulted: HashMap<PathBuf, Option<FileStamp>>,
}

/// The large scans, each with the time at which it was last found to be current.
#[derive(Default)]
pub(super) struct ScanCache(Mutex<HashMap<(PathBuf, Depth), CheckedScan>>);

type CheckedScan = (Arc<Scan>, Instant);

impl ScanCache {
    pub fn scan(&self, folder: &Path, depth: Depth) -> Result<Arc<Scan>, InputError> {
        let key = (folder.to_path_buf(), depth);
        let mut scans = self.0.lock();
        if let Some((scan, checked)) = scans.get_mut(&key) {
            if checked.elapsed() < TRUSTED_FOR {
                return Ok(scan.clone());
            }
            if (scan.consulted.iter()).all(|(path, then)| FileStamp::of(path) == *then) {
                *checked = Instant::now();
                return Ok(scan.clone());
            }
        }
        scans.remove(&key);
        let mut scan = Scan::default();
        scan.enter(folder, depth)?;
        let scan = Arc::new(scan);
        if scan.consulted.len() >= SMALL_SCAN {
            scans.insert(key, (scan.clone(), Instant::now()));
        }
        Ok(scan)
    }
}

impl Scan {
    pub fn named(&self, name: &str) -> impl Iterator<Item = &Pack> {
        let name = Some(name);
        let first = (self.packs).partition_point(|pack| pack.name.as_deref() < name);
        (self.packs[first..].iter()).take_while(move |pack| pack.name.as_deref() == name)
    }

    fn enter(&mut self, top: &Path, depth: Depth) -> Result<(), InputError> {
        // Links to packs are common at the top, and there they cannot form a loop.
        let links = children(top)
            .into_iter()
            .filter(|path| path.is_symlink() && path.is_dir());
        let mut waiting = vec![top.to_path_buf()];
        if first_file(top, &WORKSPACE_FILES).is_none() {
            waiting.extend(links);
        }
        while let Some(folder) = waiting.pop() {
            self.consult(&folder);
            let listing = Listing::of(&folder);
            let manifest = listing.first(&MANIFESTS);
            let is_pack_or_database = manifest.or(listing.first(&[METADATA_FILE])).is_some();
            if let Some(manifest) = manifest {
                self.add(&folder.join(manifest));
            }
            if let Some(workspace_file) = listing.first(&WORKSPACE_FILES) {
                self.provide(&folder.join(workspace_file))?;
            } else if folder == top || depth == Depth::Any && !is_pack_or_database {
                waiting.extend(listing.folders);
            }
        }
        self.packs
            .sort_by(|a, b| (&a.name, &a.root).cmp(&(&b.name, &b.root)));
        Ok(())
    }

    fn provide(&mut self, file: &Path) -> Result<(), InputError> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Globs {
            #[serde(deserialize_with = "one_or_many")]
            provide: Vec<String>,
            #[serde(deserialize_with = "one_or_many")]
            ignore: Vec<String>,
        }
        let (true, Some(folder)) = (self.consult(&real_path(file)), file.parent()) else {
            return Ok(());
        };
        let is_manifest = |name: &OsStr| MANIFESTS.iter().any(|known| name == *known);
        let wanted =
            |name: &OsStr| is_manifest(name) || WORKSPACE_FILES.iter().any(|known| name == *known);
        let expand = |patterns: &[String]| {
            let mut expansion = Expansion::default();
            patterns
                .iter()
                .for_each(|pattern| expansion.add(folder, pattern, &wanted));
            expansion
        };
        let mut globs: Globs = read_small_yaml(file)?;
        globs.provide.push(".github/codeql/extensions/**".into());
        let (provided, ignored) = (expand(&globs.provide), expand(&globs.ignore));
        for folder in &provided.folders {
            self.consult(folder);
        }
        for file in provided
            .files
            .iter()
            .filter(|file| !ignored.files.contains(file))
        {
            if file.file_name().is_some_and(is_manifest) {
                self.add(file)
            } else {
                self.provide(file)?
            }
        }
        Ok(())
    }

    fn add(&mut self, manifest: &Path) {
        if let (true, Some(root)) = (self.consult(manifest), manifest.parent()) {
            match Pack::read(&real_path(root)) {
                Ok(pack) => self.packs.push(pack),
                Err(error) => self.broken.push(error),
            }
        }
    }

    /// Whether `path` is new to this scan.
    fn consult(&mut self, path: &Path) -> bool {
        let is_new = !self.consulted.contains_key(path);
        if is_new {
            self.consulted.insert(path.into(), FileStamp::of(path));
        }
        is_new
    }
}
