//! Finding the packs whose source is in a workspace or an additional folder.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use serde::Deserialize;

use super::manifest::{MANIFESTS, Pack};
use crate::workspace::database::METADATA_FILE;
use crate::workspace::formats::one_or_many;
use crate::workspace::glob::{Expansion, Listing};
use crate::workspace::paths::{children, first_file};
use crate::workspace::{InputError, read_yaml, real_path};

const WORKSPACE_FILES: [&str; 2] = ["codeql-workspace.yml", ".codeqlmanifest.json"];
/// A search that looked at fewer paths than this is cheap enough to repeat every time.
const SMALL_SEARCH: usize = 100;
/// How long a large search is believed before its folders are checked for changes.
const TRUSTED_FOR: Duration = Duration::from_secs(2);

/// Searches in order of precedence; within one rank a name must be unique.
pub(super) struct SourcePacks {
    ranks: [Vec<Arc<Search>>; 2],
}

impl SourcePacks {
    pub fn find(query: Option<&Path>, additional: &[PathBuf]) -> Result<SourcePacks, InputError> {
        let mut above = query.into_iter().flat_map(Path::ancestors);
        let workspace = above.find(|folder| first_file(folder, &WORKSPACE_FILES).is_some());
        let workspace = workspace.into_iter().map(search);
        let additional = additional.iter().map(|folder| search(folder));
        Ok(SourcePacks {
            ranks: [
                workspace.collect::<Result<_, _>>()?,
                additional.collect::<Result<_, _>>()?,
            ],
        })
    }

    /// The root of the pack called `name`.
    pub fn named(&self, name: &str) -> Result<Option<PathBuf>, InputError> {
        for rank in &self.ranks {
            let packs = rank.iter().flat_map(|search| &search.packs);
            let mut matches = packs.filter(|pack| pack.name.as_deref() == Some(name));
            let Some(first) = matches.next() else {
                continue;
            };
            return match matches.find(|other| other.root != first.root) {
                None => Ok(Some(first.root.clone())),
                Some(other) => Err(InputError::new(format!(
                    "the pack `{name}` is both in {} and in {}; rename one, or narrow the \
                     additional packs",
                    first.root.display(),
                    other.root.display()
                ))),
            };
        }
        // A pack file that cannot be read has no name, but most likely shows it.
        let mut broken = self
            .ranks
            .iter()
            .flatten()
            .flat_map(|search| &search.broken);
        let mentions_it = |file: &PathBuf| {
            let is_name = |line: &str| line.starts_with("name:") && line.contains(name);
            crate::text::read_text(file).is_ok_and(|text| text.lines().any(is_name))
        };
        match broken.find(|error| error.file.as_ref().is_some_and(mentions_it)) {
            Some(error) => Err(error.clone()),
            None => Ok(None),
        }
    }

    pub fn all(&self) -> Vec<Pack> {
        let packs = self.ranks.iter().flatten().flat_map(|search| &search.packs);
        let sorted: BTreeMap<_, _> = packs.map(|pack| ((&pack.name, &pack.root), pack)).collect();
        sorted.into_values().cloned().collect()
    }
}

/// The packs at and below one folder.
#[derive(Default)]
struct Search {
    packs: Vec<Pack>,
    broken: Vec<InputError>,
    /// Each folder and file that was read, and when it had last changed.
    consulted: HashMap<PathBuf, Option<SystemTime>>,
}

fn search(folder: &Path) -> Result<Arc<Search>, InputError> {
    type Remembered = HashMap<PathBuf, (Arc<Search>, Instant)>;
    static REMEMBERED: LazyLock<Mutex<Remembered>> = LazyLock::new(Mutex::default);

    let mut remembered = REMEMBERED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((search, checked)) = remembered.get_mut(folder) {
        if checked.elapsed() < TRUSTED_FOR {
            return Ok(search.clone());
        }
        if search
            .consulted
            .iter()
            .all(|(path, then)| modified(path) == *then)
        {
            *checked = Instant::now();
            return Ok(search.clone());
        }
    }
    remembered.remove(folder);
    let mut search = Search::default();
    search.enter(folder)?;
    let search = Arc::new(search);
    if search.consulted.len() >= SMALL_SEARCH {
        remembered.insert(folder.into(), (search.clone(), Instant::now()));
    }
    Ok(search)
}

impl Search {
    fn enter(&mut self, top: &Path) -> Result<(), InputError> {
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
            if let Some(manifest) = manifest {
                self.add(&folder.join(manifest));
            }
            if let Some(workspace_file) = listing.first(&WORKSPACE_FILES) {
                self.provide(&folder.join(workspace_file))?;
            } else if folder == top || manifest.or(listing.first(&[METADATA_FILE])).is_none() {
                waiting.extend(listing.folders);
            }
        }
        self.packs.sort_by(|a, b| a.root.cmp(&b.root));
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
            |name: &OsStr| is_manifest(name) || WORKSPACE_FILES.iter().any(|it| name == *it);
        let expand = |patterns: &[String]| {
            let mut expansion = Expansion::default();
            patterns
                .iter()
                .for_each(|pattern| expansion.add(folder, pattern, &wanted));
            expansion
        };
        let mut globs: Globs = read_yaml(file)?;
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
            match file.file_name().is_some_and(is_manifest) {
                true => self.add(file),
                false => self.provide(file)?,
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

    /// Whether `path` is new to this search.
    fn consult(&mut self, path: &Path) -> bool {
        let is_new = !self.consulted.contains_key(path);
        if is_new {
            self.consulted.insert(path.into(), modified(path));
        }
        is_new
    }
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata()
        .and_then(|metadata| metadata.modified())
        .ok()
}
