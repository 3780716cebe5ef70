//! One pack, as its `qlpack.yml` describes it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{LOCK_FILES, MANIFESTS, installed};
use crate::base::text::read_text;
use crate::base::{InputError, sorted_set};
use crate::workspace::formats::one_or_many;
use crate::workspace::glob::Expansion;
use crate::workspace::paths::first_file;
use crate::workspace::{read_small_yaml, resolve_path};

/// A folder of QL files or data extensions with a pack file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pack {
    pub root: PathBuf,
    /// Its `qlpack.yml` or `codeql-pack.yml`.
    pub manifest: PathBuf,
    pub name: Option<String>,
    pub version: Option<String>,
    pub dependencies: Vec<Dependency>,
    /// The packs that an extension pack adds rows to.
    pub extension_targets: Vec<Dependency>,
    /// Absolute.
    pub dbscheme: Option<PathBuf>,
    /// The folder of scripts that bring older databases to its dbscheme. Absolute.
    pub upgrades: Option<PathBuf>,
    pub extractor: Option<String>,
    pub(in crate::workspace) default_suite: Vec<Instruction>,
    /// Globs, from its root.
    pub(super) data_extensions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dependency {
    pub name: String,
    /// A semantic version range, `*` or `${workspace}`.
    pub range: String,
}

/// One item of a suite's list.
pub type Instruction = Map<String, Value>;

type Ranges = Option<BTreeMap<String, Option<String>>>;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Manifest {
    name: Option<String>,
    version: Option<String>,
    dependencies: Ranges,
    #[serde(deserialize_with = "one_or_many")]
    library_path_dependencies: Vec<String>,
    extension_targets: Ranges,
    dbscheme: Option<String>,
    upgrades: Option<String>,
    extractor: Option<String>,
    default_suite_file: Option<String>,
    default_suite: Value,
    #[serde(deserialize_with = "one_or_many")]
    data_extensions: Vec<String>,
}

/// The nearest folder at or above `path` that has a pack file.
pub fn pack_root(path: &Path) -> Option<PathBuf> {
    let mut folders = path.ancestors();
    folders
        .find(|folder| first_file(folder, &MANIFESTS).is_some())
        .map(Path::to_path_buf)
}

impl Pack {
    pub fn of_file(file: &Path) -> Result<Option<Pack>, InputError> {
        pack_root(file).map(|root| Pack::read(&root)).transpose()
    }

    pub fn read(root: &Path) -> Result<Pack, InputError> {
        let file = first_file(root, &MANIFESTS).unwrap_or_else(|| root.join(MANIFESTS[0]));
        let manifest: Manifest = read_small_yaml(&file)?;
        let mut dependencies = from_ranges(manifest.dependencies);
        let legacy = manifest.library_path_dependencies.into_iter();
        dependencies.extend(legacy.map(|name| Dependency {
            name,
            range: "*".into(),
        }));
        let instruction =
            |key: &str, path: String| vec![Instruction::from_iter([(key.into(), path.into())])];
        let default_suite = match (manifest.default_suite_file, manifest.default_suite) {
            (Some(file), _) => instruction("apply", file),
            (None, Value::Object(only)) => vec![only],
            (None, list) => {
                serde_json::from_value(list).unwrap_or_else(|_| instruction("queries", ".".into()))
            }
        };
        Ok(Pack {
            default_suite,
            root: root.into(),
            manifest: file,
            name: manifest.name,
            version: manifest.version,
            dependencies,
            extension_targets: from_ranges(manifest.extension_targets),
            dbscheme: manifest
                .dbscheme
                .map(|written| resolve_path(root, &written)),
            upgrades: (manifest.upgrades).map(|written| resolve_path(root, &written)),
            extractor: manifest.extractor,
            data_extensions: manifest.data_extensions,
        })
    }

    /// The files that its `dataExtensions` globs match, sorted.
    pub fn data_extension_files(&self) -> Vec<PathBuf> {
        let patterns = self.data_extensions.iter();
        sorted_set(patterns.flat_map(|pattern| self.files_matching(pattern)))
    }

    /// A glob such as `*.yml` also matches the pack's own files, which are left out.
    pub(super) fn files_matching(&self, pattern: &str) -> Vec<PathBuf> {
        let mut expansion = Expansion::default();
        expansion.add(&self.root, pattern, &|name| {
            !MANIFESTS.iter().chain(&LOCK_FILES).any(|own| name == *own)
        });
        expansion.files.sort();
        expansion.files
    }

    /// Whether it is one of GitHub's own packs.
    pub fn is_standard(&self) -> bool {
        (self.name.as_ref()).is_some_and(|name| name.starts_with("codeql/"))
    }

    /// An error on the first line of the pack file that contains `text`.
    pub(super) fn error_at(&self, text: &str, message: String) -> InputError {
        let manifest = read_text(&self.manifest).unwrap_or_default();
        let index = manifest.lines().position(|line| line.contains(text));
        InputError::at_line(&self.manifest, index.unwrap_or(0) as u32 + 1, message)
    }

    pub(super) fn satisfies(&self, wanted: &Dependency) -> bool {
        let in_range = |version: &String| installed::in_range(version, &wanted.range);
        self.name.as_ref() == Some(&wanted.name) && self.version.as_ref().is_none_or(in_range)
    }
}

fn from_ranges(ranges: Ranges) -> Vec<Dependency> {
    let dependency = |(name, range): (String, Option<String>)| Dependency {
        name,
        range: range.unwrap_or_else(|| "*".into()),
    };
    ranges.into_iter().flatten().map(dependency).collect()
}
