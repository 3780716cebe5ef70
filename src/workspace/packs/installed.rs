//! Downloaded packs: the package cache, lock files and version ranges.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use semver::{Version, VersionReq};
use serde::Deserialize;

use super::manifest::MANIFESTS;
use crate::text::name_of;
use crate::workspace::paths::{children, first_file};
use crate::workspace::{InputError, read_yaml, real_path};

/// Where the CodeQL CLI keeps downloaded packs.
pub fn package_cache() -> Option<PathBuf> {
    Some(real_path(&std::env::home_dir()?.join(".codeql/packages")))
}

/// The version of each dependency in the lock file of the pack at `root`.
pub(super) fn pins(root: &Path) -> Result<BTreeMap<String, String>, InputError> {
    #[derive(Default, Deserialize)]
    struct Lock {
        dependencies: Option<BTreeMap<String, Pin>>,
    }
    #[derive(Deserialize)]
    struct Pin {
        version: String,
    }
    let Some(file) = first_file(root, &["codeql-pack.lock.yml", "qlpack.lock.yml"]) else {
        return Ok(BTreeMap::new());
    };
    let pins = read_yaml::<Lock>(&file)?.dependencies.into_iter().flatten();
    Ok(pins.map(|(name, pin)| (name, pin.version)).collect())
}

/// The root of the newest version in `range`, in a cache laid out as `scope/name/version`.
pub(super) fn newest(cache: &Path, name: &str, range: &str) -> Option<PathBuf> {
    let roots = children(&cache.join(name)).into_iter();
    roots
        .filter(|root| in_range(&name_of(root), range) && first_file(root, &MANIFESTS).is_some())
        .max_by_key(|root| Version::parse(&name_of(root)).ok())
}

/// Ranges are npm's. A pre-release counts as the version that it leads to.
pub(super) fn in_range(version: &str, range: &str) -> bool {
    if version == range || matches!(range.trim(), "" | "*" | "${workspace}") {
        return true;
    }
    let Ok(version) = Version::parse(version) else {
        return false;
    };
    let release = Version::new(version.major, version.minor, version.patch);
    let mut alternatives = range.split("||").filter_map(requirement);
    alternatives.any(|requirement| requirement.matches(&release))
}

/// Cargo's syntax differs: commas join the bounds, and a bare version is not exact.
fn requirement(range: &str) -> Option<VersionReq> {
    if let Some((low, high)) = range.split_once(" - ") {
        return VersionReq::parse(&format!(">={low}, <={high}")).ok();
    }
    let mut bounds = Vec::new();
    let mut operator = "";
    for word in range.split([' ', ',']).filter(|word| !word.is_empty()) {
        if word.chars().all(|character| "<>=^~".contains(character)) {
            operator = word;
            continue;
        }
        if operator.is_empty() && word.starts_with(|first: char| first.is_ascii_digit()) {
            operator = "=";
        }
        bounds.push(format!("{}{word}", std::mem::take(&mut operator)));
    }
    VersionReq::parse(&bounds.join(", ")).ok()
}
