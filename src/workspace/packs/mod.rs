//! QL packs: which one a file is in, and where its dependencies are.

mod cli_answers;
mod index;
mod installed;
mod lints;
mod manifest;
mod scan;
mod sources;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use index::PackIndex;
pub use installed::{is_downloaded, package_cache};
pub use manifest::{Dependency, Instruction, Pack, pack_root};
use rustc_hash::{FxHashMap, FxHashSet};
use sources::{SourcePacks, codeql_workspace};

use super::extensions::{DataExtensions, ExtensionFile};
use super::templates::is_standard_language;
use crate::base::InputError;

pub const MANIFESTS: [&str; 2] = ["qlpack.yml", "codeql-pack.yml"];
pub const LOCK_FILES: [&str; 2] = ["codeql-pack.lock.yml", "qlpack.lock.yml"];
pub const WORKSPACE_FILES: [&str; 2] = ["codeql-workspace.yml", ".codeqlmanifest.json"];
/// Where a downloaded query pack has the libraries that it was published with.
pub const OWN_LIBRARIES: &str = ".codeql/libraries";

/// Where packs are looked for, besides the `codeql-workspace.yml` above the query.
#[derive(Clone, Debug)]
pub struct PackSearch {
    pub additional_packs: Vec<PathBuf>,
    pub package_cache: Option<PathBuf>,
    /// The folder of the CodeQL CLI.
    pub cli_folder: Option<PathBuf>,
    pub index: PackIndex,
}

/// The packs that make up the program of one file.
#[derive(Clone, Debug, Default)]
pub struct PackResolution {
    /// The file's own pack.
    pub pack: Option<Pack>,
    /// Transitive, nearest first. Resolutions of many files share them.
    pub dependencies: Vec<Arc<Pack>>,
    pub extension_packs: Vec<Pack>,
    pub missing: Vec<MissingDependency>,
    /// Dependencies taken from the package cache that no lock file pins. CodeQL refuses these.
    pub unpinned: Vec<String>,
    /// The roots of source packs that CodeQL may not find unless they are named to it.
    pub out_of_reach: Vec<PathBuf>,
    index: PackIndex,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MissingDependency {
    pub dependency: Dependency,
    /// The pack file that asks for it.
    pub wanted_by: PathBuf,
}

impl PackSearch {
    /// Folders are searched only if there is a dependency or an extension pack to find.
    pub fn resolve(
        &self,
        file: &Path,
        extension_packs: &[String],
    ) -> Result<PackResolution, InputError> {
        self.resolver(extension_packs)(file)
    }

    /// As [`PackSearch::resolve`], for many files: each folder and pack file is read only once.
    pub fn resolver<'a>(
        &'a self,
        extension_packs: &'a [String],
    ) -> impl FnMut(&Path) -> Result<PackResolution, InputError> + 'a {
        let (mut scanned, mut read) = (FxHashMap::default(), FxHashMap::default());
        move |file| {
            let sources = (scanned.entry(codeql_workspace(file).map(Path::to_owned)))
                .or_insert_with(|| SourcePacks::new(Some(file), self));
            self.resolve_in(sources, &mut read, file, extension_packs)
        }
    }

    /// `read` holds the dependencies that have been read, by their roots.
    fn resolve_in(
        &self,
        sources: &SourcePacks,
        read: &mut FxHashMap<OsString, Arc<Pack>>,
        file: &Path,
        extension_packs: &[String],
    ) -> Result<PackResolution, InputError> {
        let mut resolution = match Pack::of_file(file)? {
            Some(pack) => self.with_dependencies(pack, sources, read)?,
            None => PackResolution::default(),
        };
        resolution.index = self.index.clone();
        for written in extension_packs {
            let (name, range) = written.split_once('@').unwrap_or((written, "*"));
            let mut root = sources.in_reach(name)?;
            if root.is_none() {
                root = sources.out_of_reach(name)?;
                resolution.out_of_reach.extend(root.clone());
            }
            let root = root.or_else(|| self.cached(name, range)).ok_or_else(|| {
                InputError::new(format!(
                    "the extension pack `{written}` is not in the workspace, the additional packs \
                     or the package cache; check its name, or run `codeql pack download {written}`"
                ))
            })?;
            resolution.extension_packs.push(Pack::read(&root)?);
        }
        Ok(resolution)
    }

    /// CodeQL's own places come first, so that both engines mean the same files by a name.
    fn with_dependencies(
        &self,
        pack: Pack,
        sources: &SourcePacks,
        read: &mut FxHashMap<OsString, Arc<Pack>>,
    ) -> Result<PackResolution, InputError> {
        let pins = installed::pins(&pack.root)?;
        let told = self.told_by_cli(&pack.root).unwrap_or_default();
        let own_libraries = Some(pack.root.join(OWN_LIBRARIES)).filter(|folder| folder.is_dir());
        let mut resolution = PackResolution::default();
        let mut seen: FxHashSet<String> = pack.name.iter().cloned().collect();
        let wanted_by =
            |pack: Arc<Pack>| (0..pack.dependencies.len()).map(move |at| (pack.clone(), at));
        let mut waiting = VecDeque::from_iter(wanted_by(Arc::new(pack.clone())));
        while let Some((dependent, at)) = waiting.pop_front() {
            let Dependency { name, range } = &dependent.dependencies[at];
            if !seen.insert(name.clone()) {
                continue;
            }
            // A published pack is compiled with its own libraries, whatever else is at hand.
            let mut root = (told.get(name).cloned())
                .or_else(|| installed::newest(own_libraries.as_ref()?, name, "*"));
            if root.is_none() {
                root = sources.in_reach(name)?.or_else(|| self.with_cli(name));
            }
            if root.is_none() {
                root = sources.beside_cli(name);
                resolution.out_of_reach.extend(root.clone());
            }
            root = root.or_else(|| self.cached(name, pins.get(name)?));
            if root.is_none() {
                root = sources.out_of_reach(name)?;
                resolution.out_of_reach.extend(root.clone());
            }
            if root.is_none() && !pins.contains_key(name) {
                root = self.cached(name, range);
                resolution
                    .unpinned
                    .extend(root.is_some().then(|| name.clone()));
            }
            match root {
                Some(root) => {
                    if !read.contains_key(root.as_os_str()) {
                        read.insert(root.clone().into(), Arc::new(Pack::read(&root)?));
                    }
                    let dependency = &read[root.as_os_str()];
                    waiting.extend(wanted_by(dependency.clone()));
                    resolution.dependencies.push(dependency.clone());
                }
                None => resolution.missing.push(MissingDependency {
                    dependency: dependent.dependencies[at].clone(),
                    wanted_by: dependent.manifest.clone(),
                }),
            }
        }
        resolution.pack = Some(pack);
        Ok(resolution)
    }

    /// A pack by name: its source, else the CLI's copy, else the newest in the package cache.
    pub fn find(&self, name: &str) -> Result<Option<Pack>, InputError> {
        self.find_in(&SourcePacks::new(None, self), name)
    }

    /// As [`PackSearch::find`], where `file`'s own pack and CodeQL workspace come first.
    pub fn find_from(&self, file: &Path, name: &str) -> Result<Option<Pack>, InputError> {
        match Pack::of_file(file)? {
            Some(own) if own.name.as_deref() == Some(name) => Ok(Some(own)),
            _ => self.find_in(&SourcePacks::new(Some(file), self), name),
        }
    }

    fn find_in(&self, sources: &SourcePacks, name: &str) -> Result<Option<Pack>, InputError> {
        let source = match sources.in_reach(name)? {
            None => sources.out_of_reach(name)?,
            found => found,
        };
        let root = source
            .or_else(|| self.with_cli(name))
            .or_else(|| sources.beside_cli(name))
            .or_else(|| self.cached(name, "*"));
        root.map(|root| Pack::read(&root)).transpose()
    }

    /// The packs in and below the additional packs and the workspace, sorted by name.
    pub fn source_packs(&self) -> Result<Vec<Pack>, InputError> {
        SourcePacks::new(None, self).all()
    }

    fn cached(&self, name: &str, range: &str) -> Option<PathBuf> {
        installed::newest(self.package_cache.as_ref()?, name, range)
    }

    fn with_cli(&self, name: &str) -> Option<PathBuf> {
        let store = self.cli_folder.as_ref()?.join(installed::CLI_PACKS);
        installed::newest(&store, name, "*")
    }
}

impl PackResolution {
    /// The file's own pack, then its dependencies.
    pub fn packs(&self) -> impl Iterator<Item = &Pack> {
        (self.pack.iter()).chain(self.dependencies.iter().map(Arc::as_ref))
    }

    /// Its dependencies, then the extension packs.
    pub fn other_packs(&self) -> impl Iterator<Item = &Pack> {
        (self.dependencies.iter().map(Arc::as_ref)).chain(&self.extension_packs)
    }

    /// The roots in which imports are looked for, in order.
    pub fn library_path(&self) -> Vec<PathBuf> {
        self.packs().map(|pack| pack.root.clone()).collect()
    }

    pub fn dbscheme(&self) -> Option<&Path> {
        self.schema_pack()?.dbscheme.as_deref()
    }

    /// The pack whose dbscheme the program is compiled against.
    pub fn schema_pack(&self) -> Option<&Pack> {
        self.packs().find(|pack| pack.dbscheme.is_some())
    }

    fn named(&self, name: &str) -> Option<&Pack> {
        self.packs().find(|pack| pack.name.as_deref() == Some(name))
    }

    /// Whether one of the `extensionTargets` of `pack` is in the program.
    pub fn is_extended_by(&self, pack: &Pack) -> bool {
        let is_used = |target| self.packs().any(|used| used.satisfies(target));
        pack.extension_targets.iter().any(is_used)
    }

    /// The packs whose data extensions apply.
    fn packs_with_rows(&self) -> impl Iterator<Item = &Pack> {
        let is_added = |pack: &&Pack| {
            self.is_extended_by(pack) && self.packs().all(|used| used.root != pack.root)
        };
        self.packs()
            .chain(self.extension_packs.iter().filter(is_added))
    }

    /// The data extension files of its packs, and of the extension packs that target one of them.
    pub fn data_extensions(&self) -> Vec<PathBuf> {
        let mut seen = FxHashSet::default();
        let files = self.packs_with_rows().flat_map(Pack::data_extension_files);
        files.filter(|file| seen.insert(file.clone())).collect()
    }

    /// Reads `files`, which usually are [`PackResolution::data_extensions`].
    pub fn read_extensions(&self, files: &[PathBuf]) -> Result<DataExtensions, InputError> {
        let read = |file: &PathBuf| {
            let holders = self
                .packs_with_rows()
                .filter(|pack| file.starts_with(&pack.root));
            let holder = holders.max_by_key(|pack| pack.root.as_os_str().len());
            Ok(ExtensionFile {
                path: file.clone(),
                pack: holder.and_then(|pack| pack.name.clone()),
                blocks: self.index.caches.extensions.read(file)?,
            })
        };
        let files = files.iter().map(read).collect::<Result<_, InputError>>()?;
        Ok(DataExtensions::new(files))
    }
}

impl MissingDependency {
    /// Today's name for a standard pack that is asked for by a name from before CodeQL 2.6.
    pub fn renamed_to(&self) -> Option<String> {
        let name = &self.dependency.name;
        let old = name
            .strip_prefix("codeql-")
            .or(name.strip_prefix("codeql/"))?;
        if is_standard_language(old) {
            return Some(format!("codeql/{old}-all"));
        }
        (name == "codeql-suite-helpers").then(|| "codeql/suite-helpers".into())
    }
}

impl fmt::Display for MissingDependency {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, manifest) = (&self.dependency.name, self.wanted_by.display());
        match self.renamed_to() {
            Some(new) => write!(
                out,
                "the pack `{name}`, which {manifest} depends on, is now `{new}`; write \
                 `dependencies: {{{new}: \"*\"}}` in place of that entry"
            ),
            None => write!(
                out,
                "the pack `{name}`, which {manifest} depends on, is not installed; run `codeql \
                 pack install` in that folder, or give its source with --additional-packs"
            ),
        }
    }
}
