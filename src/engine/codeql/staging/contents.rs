//! Which files a pack's shadow holds.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::{DirEntry, WalkBuilder};
use serde_json::{Value, json};

use crate::base::text::name_of;
use crate::workspace::{FileStamp, MANIFESTS, METADATA_FILE, Pack, read_yaml, real_path};

/// The optimiser needs the file, but no figures in it.
pub const EMPTY_STATISTICS: &str = "<dbstats><typesizes/><stats/></dbstats>\n";

/// What CodeQL reads in a pack. Precompiled `.qlx` files stay out, since they would hide an edit.
const COPIED: [&str; 8] = [
    "ql",
    "qll",
    "qlo",
    "yml",
    "yaml",
    "dbscheme",
    "stats",
    "properties",
];

pub struct Contents {
    original: PathBuf,
    /// By path within the pack.
    pub files: BTreeMap<PathBuf, Content>,
    /// The real path of each link that leads out of the pack, and the link's path within it.
    pub links: Vec<(PathBuf, PathBuf)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Copy(PathBuf, FileStamp),
    Text(Arc<str>),
}

impl Content {
    fn copy_of(file: &Path) -> Option<Content> {
        let stamp = FileStamp::of(file).filter(|_| file.is_file())?;
        Some(Content::Copy(file.into(), stamp))
    }
}

impl Contents {
    pub fn of_pack(pack: &Pack, scratch: &Path) -> Contents {
        let mut contents = Contents::empty(&pack.root);
        let scratch = scratch.to_path_buf();
        let mut walk = WalkBuilder::new(&pack.root);
        walk.standard_filters(false).hidden(true).follow_links(true);
        walk.filter_entry(move |entry| entry.path() != scratch && belongs_to_pack(entry));
        for entry in walk.build().flatten() {
            contents.copy(entry.path());
            if entry.path_is_symlink() {
                contents.note_link(entry.path());
            }
        }
        for file in pack.data_extension_files() {
            contents.copy(&file);
        }
        if let Some(schema) = &pack.dbscheme
            && let Ok(relative) = schema.strip_prefix(&pack.root)
        {
            contents.add_schema(relative, schema);
        }
        contents
    }

    /// The folder may be a whole home folder, so only what is imported gets copied into this.
    pub fn of_loose_query(folder: &Path) -> Contents {
        let mut contents = Contents::empty(folder);
        let manifest = json!({"name": "codeql-tui/query", "version": "0.0.0"});
        let text = Content::Text(manifest.to_string().into());
        contents.files.insert(MANIFESTS[0].into(), text);
        contents
    }

    fn empty(original: &Path) -> Contents {
        Contents {
            original: original.into(),
            files: BTreeMap::new(),
            links: Vec::new(),
        }
    }

    pub fn copy(&mut self, file: &Path) {
        if let (Ok(relative), Some(copy)) =
            (file.strip_prefix(&self.original), Content::copy_of(file))
        {
            self.files.insert(relative.into(), copy);
        }
    }

    pub fn note_link(&mut self, path: &Path) {
        let target = real_path(path);
        if let Ok(relative) = path.strip_prefix(&self.original)
            && !target.starts_with(&self.original)
        {
            self.links.push((target, relative.into()));
        }
    }

    pub fn replace(&mut self, file: &Path, text: &Arc<str>) {
        if let Ok(relative) = file.strip_prefix(&self.original) {
            self.files
                .insert(relative.into(), Content::Text(text.clone()));
        }
    }

    /// Replaces `file` wherever a link leads to it.
    pub fn replace_linked(&mut self, file: &Path, text: &Arc<str>) {
        for (target, link) in &self.links {
            if let Ok(rest) = file.strip_prefix(target) {
                let relative = link.components().chain(rest.components()).collect();
                self.files.insert(relative, Content::Text(text.clone()));
            }
        }
    }

    /// Adds `schema`, and makes the pack file name it.
    pub fn name_schema(&mut self, schema: &Path) -> io::Result<()> {
        let name = name_of(schema);
        let mut manifest = self.read_manifest()?;
        if manifest.is_object() || manifest.is_null() {
            manifest["dbscheme"] = json!(name);
        }
        let text = Content::Text(manifest.to_string().into());
        self.files.insert(self.manifest().into(), text);
        self.add_schema(Path::new(&name), schema);
        Ok(())
    }

    /// A pack file with `buildMetadata` says that the pack is compiled and holds its own libraries.
    /// Neither is true of a copy, which lacks the `.qlx` files and the `.codeql` folder.
    pub fn unpublish(&mut self) -> io::Result<()> {
        let mut manifest = self.read_manifest()?;
        if (manifest.as_object_mut()).is_some_and(|fields| fields.remove("buildMetadata").is_some())
        {
            let text = Content::Text(manifest.to_string().into());
            self.files.insert(self.manifest().into(), text);
        }
        Ok(())
    }

    fn read_manifest(&self) -> io::Result<Value> {
        match self.files.get(self.manifest()) {
            Some(Content::Copy(file, _)) => read_yaml(file).map_err(io::Error::other),
            Some(Content::Text(text)) => Ok(serde_json::from_str(text)?),
            None => Ok(Value::Null),
        }
    }

    fn add_schema(&mut self, relative: &Path, schema: &Path) {
        let statistics = Content::copy_of(&statistics_of(schema));
        let statistics = statistics.unwrap_or_else(|| Content::Text(EMPTY_STATISTICS.into()));
        self.files
            .extend(Content::copy_of(schema).map(|copy| (relative.into(), copy)));
        self.files.insert(statistics_of(relative), statistics);
    }

    pub fn manifest(&self) -> &'static Path {
        let present = MANIFESTS
            .into_iter()
            .find(|name| self.files.contains_key(Path::new(name)));
        Path::new(present.unwrap_or(MANIFESTS[0]))
    }

    /// Its pack file, lock file and schema, where these lie at the top.
    pub fn pack_files(&self) -> impl Iterator<Item = &PathBuf> {
        let at_top = self
            .files
            .keys()
            .filter(|file| file.components().count() == 1);
        at_top.filter(|file| has_extension(file, &["yml", "dbscheme"]))
    }
}

pub fn statistics_of(schema: &Path) -> PathBuf {
    schema.with_added_extension("stats")
}

pub fn has_extension(file: &Path, extensions: &[&str]) -> bool {
    file.extension()
        .is_some_and(|found| extensions.iter().any(|wanted| found == *wanted))
}

fn belongs_to_pack(entry: &DirEntry) -> bool {
    if entry.file_type().is_some_and(|kind| kind.is_dir()) {
        let mut marks = MANIFESTS.iter().chain(&[METADATA_FILE]);
        entry.file_name() != "node_modules" && !marks.any(|name| entry.path().join(name).exists())
    } else {
        entry.file_name() != "codeql-workspace.yml" && has_extension(entry.path(), &COPIED)
    }
}
