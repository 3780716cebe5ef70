//! Warnings about pack files and data extensions whose rows would silently go unused.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use parking_lot::Mutex;
use regex::Regex;

use super::{Pack, PackResolution};
use crate::base::InputError;
use crate::base::text::read_text;
use crate::workspace::extensions::Target;
use crate::workspace::find_files;
use crate::workspace::formats::nearest_name;

/// The keys of a pack file that lose rows or dependencies without a sign when they are misspelt.
const KEYS: [&str; 3] = ["dataExtensions", "extensionTargets", "dependencies"];

impl PackResolution {
    /// Finds model packs, `dataExtensions` entries and blocks of rows that have no effect.
    ///
    /// `other_files` are data extensions that no pack lists, such as a test's. GitHub's own packs
    /// are not examined.
    pub fn warnings(&self, other_files: &[PathBuf]) -> Vec<InputError> {
        let mut warnings = Vec::new();
        for pack in &self.extension_packs {
            warnings.extend(self.unused_extension_pack(pack));
        }
        for pack in self.pack.iter().chain(&self.extension_packs) {
            warnings.extend(misspelt_keys(pack));
        }
        for pack in self.packs_with_rows().filter(|pack| !pack.is_standard()) {
            for pattern in &pack.data_extensions {
                let files = pack.files_matching(pattern);
                if files.is_empty() {
                    let message = format!(
                        "`{pattern}` under `dataExtensions` matches no file; give a path from this \
                         pack's folder"
                    );
                    warnings.push(pack.error_at(pattern, message));
                }
                for file in &files {
                    warnings.extend(self.unused_blocks(file, Some(pack)));
                }
            }
        }
        for file in other_files {
            warnings.extend(self.unused_blocks(file, None));
        }
        warnings
    }

    fn unused_extension_pack(&self, pack: &Pack) -> Option<InputError> {
        let name = pack.name.as_deref().unwrap_or_default();
        if self.packs().any(|used| used.root == pack.root) {
            return None;
        }
        if self.is_extended_by(pack) {
            let message = format!(
                "the model pack `{name}` has no `dataExtensions`, so it adds no rows; list its \
                 model files there"
            );
            return (pack.data_extensions.is_empty()).then(|| pack.error_at("name:", message));
        }
        let Some(target) = pack.extension_targets.first() else {
            let library = self.schema_pack().and_then(|pack| pack.name.as_deref());
            let message = format!(
                "the pack `{name}` has no `extensionTargets`, so CodeQL takes no rows from it; add \
                 `extensionTargets: {{{}: \"*\"}}`",
                library.unwrap_or("codeql/<language>-all")
            );
            return Some(pack.error_at("name:", message));
        };
        let mut targets = pack.extension_targets.iter();
        let other_version = targets.find_map(|target| Some((target, self.named(&target.name)?)));
        let (target, cause) = match other_version {
            Some((target, used)) => {
                let version = used.version.as_deref().unwrap_or_default();
                let range = &target.range;
                let cause = format!("{range}, and the query uses {version}; widen the range");
                (target, cause)
            }
            None => {
                let remedy = self.suggest_pack(&target.name);
                (
                    target,
                    format!("only, which the query does not use; {remedy}"),
                )
            }
        };
        let message = format!(
            "the model pack `{name}` adds no rows: it targets `{}` {cause}",
            target.name
        );
        Some(pack.error_at("extensionTargets", message))
    }

    fn unused_blocks(&self, file: &Path, owner: Option<&Pack>) -> Vec<InputError> {
        let blocks = match self.index.caches.extensions.read(file) {
            Ok(blocks) => blocks,
            Err(error) => return vec![error],
        };
        if blocks.is_empty() {
            let message = "this model file is empty; list its rows under `extensions`";
            return vec![InputError::at_line(file, 1, message)];
        }
        let targets = blocks.iter().map(|block| &block.adds_to);
        let unused = targets.filter_map(|target| self.unused_block(target, owner));
        unused
            .map(|(line, cause)| {
                InputError::at_line(file, line as u32, format!("these rows are unused: {cause}"))
            })
            .collect()
    }

    fn unused_block(&self, target: &Target, owner: Option<&Pack>) -> Option<(u64, String)> {
        let (pack_name, name) = (&target.pack.value, &target.extensible.value);
        let pack_line = target.pack.referenced.line();
        let Some(pack) = self.named(pack_name) else {
            // One model pack may serve several languages, and a missing pack has its own warning.
            let mut targets = owner.into_iter().flat_map(|pack| &pack.extension_targets);
            if !self.missing.is_empty() || targets.any(|target| target.name == *pack_name) {
                return None;
            }
            let remedy = self.suggest_pack(pack_name);
            let cause = format!("the query uses no pack `{pack_name}`; {remedy}");
            return Some((pack_line, cause));
        };
        let declarations = &self.index.caches.declarations;
        let declared = declarations.require(&pack.root, name).err()?;
        let mut others = self.packs().filter(|other| other.root != pack.root);
        if let Some(other) = others.find(|other| declarations.require(&other.root, name).is_ok()) {
            let other = other.name.as_deref().unwrap_or_default();
            let cause = format!("`{name}` is not in `{pack_name}`; write `pack: {other}`");
            return Some((pack_line, cause));
        }
        let remedy = match nearest_name(name, declared.iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`?"),
            None if declared.is_empty() => "it declares none".into(),
            None => format!("it has {}", declared.join(", ")),
        };
        let cause = format!("`{pack_name}` has no extensible predicate `{name}`; {remedy}");
        Some((target.extensible.referenced.line(), cause))
    }

    fn suggest_pack(&self, name: &str) -> String {
        let names = self.packs().filter_map(|pack| pack.name.as_deref());
        let library = || self.schema_pack()?.name.as_deref();
        match nearest_name(name, names).or_else(library) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "name the pack that declares the predicate".into(),
        }
    }
}

fn misspelt_keys(pack: &Pack) -> Vec<InputError> {
    let text = read_text(&pack.manifest).unwrap_or_default();
    let keys = (1..).zip(text.lines()).filter_map(|(line, text)| {
        let key = text.split_once(':')?.0;
        let is_top_level = key.starts_with(char::is_alphabetic) && !KEYS.contains(&key);
        let near = nearest_name(key, KEYS).filter(|_| is_top_level)?;
        let message = format!("the key `{key}` means nothing here; did you mean `{near}`?");
        Some(InputError::at_line(&pack.manifest, line, message))
    });
    keys.collect()
}

/// For each pack's root, the file that declared each extensible predicate when it was last scanned.
#[derive(Default)]
pub(super) struct DeclarationCache(Mutex<HashMap<PathBuf, BTreeMap<String, PathBuf>>>);

impl DeclarationCache {
    /// Checks that the pack at `root` declares `name`. The error lists what it does declare.
    fn require(&self, root: &Path, name: &str) -> Result<(), Vec<String>> {
        let mut packs = self.0.lock();
        let declared = packs.entry(root.into()).or_default();
        let still_declares = |file: &PathBuf| extensibles_in(file).iter().any(|own| own == name);
        if declared.get(name).is_some_and(still_declares) {
            return Ok(());
        }
        declared.clear();
        for file in find_files(root, &["ql", "qll"]).unwrap_or_default() {
            let names = extensibles_in(&file).into_iter();
            declared.extend(names.map(|name| (name, file.clone())));
        }
        if declared.contains_key(name) {
            return Ok(());
        }
        Err(declared.keys().cloned().collect())
    }
}

/// A pattern is enough, and much quicker than parsing a whole library.
fn extensibles_in(file: &Path) -> Vec<String> {
    static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?-u)extensible\s+(?:[\w:]+\s+){1,3}(\w+)\(").expect("a valid pattern")
    });
    let text = read_text(file).unwrap_or_default();
    let found = DECLARATION.captures_iter(&text);
    found.map(|groups| groups[1].to_owned()).collect()
}
