//! Finds the files of a program by following its imports.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::cache::lookup_name;
use super::{FileCache, FileId, ParsedFile, Source, Sources, import_file};
use crate::base::DiagnosticKind;
use crate::base::text::ReadError;
use crate::semantics::CompileError;
use crate::syntax::ast::{self, Item, ModuleBody};
use crate::workspace::{Overlay, PackResolution, pack_root, real_path};

/// The names that every program sees.
static PRELUDE: LazyLock<Arc<ParsedFile>> =
    LazyLock::new(|| Arc::new(ParsedFile::new(include_str!("prelude.qll").into())));

impl Sources {
    /// Loads `roots`, of which the first is the query, and all that they import.
    pub fn load(
        roots: &[&Path],
        packs: PackResolution,
        overlay: &Overlay,
        cache: &FileCache,
    ) -> Result<Sources, ReadError> {
        let library_path = packs.library_path();
        let mut loader = Loader {
            sources: Sources::with_prelude(packs),
            packs_by_name: FxHashMap::default(),
            overlay,
            cache,
            candidates: FxHashMap::default(),
            listings: FxHashMap::default(),
            pack_roots: FxHashMap::default(),
        };
        for root in &library_path {
            for name in loader.names_in(root) {
                loader.packs_by_name.entry(name).or_default().push(root);
            }
        }
        let mut next = Sources::ROOT;
        for root in roots {
            loader.open(root)?;
            while (next as usize) < loader.sources.files.len() {
                loader.follow_imports(next);
                next += 1;
            }
        }
        loader.sources.mark_packs_of(&[Sources::ROOT]);
        Ok(loader.sources)
    }

    /// A program of one file, whose imports are not followed.
    pub fn single_file(path: &Path, text: Arc<str>) -> Sources {
        let mut sources = Sources::with_prelude(PackResolution::default());
        let parsed = Arc::new(ParsedFile::new(text));
        sources.add(Source::new(path, parsed), path.to_owned());
        sources.mark_packs_of(&[Sources::ROOT]);
        sources
    }

    pub(super) fn with_prelude(packs: PackResolution) -> Sources {
        Sources {
            files: vec![Source::new(Path::new("QlBuiltins.qll"), PRELUDE.clone())],
            errors: Vec::new(),
            packs,
            by_path: FxHashMap::default(),
        }
    }

    fn add(&mut self, source: Source, real_path: PathBuf) -> FileId {
        let file = self.files.len() as FileId;
        self.errors.extend(source.syntax.errors.iter().map(|error| {
            CompileError::new(file, error.span, &error.message).of_kind(DiagnosticKind::Syntax)
        }));
        self.files.push(source);
        self.by_path.insert(real_path, file);
        file
    }
}

struct Loader<'a> {
    sources: Sources,
    /// The pack roots that hold a file or folder of each name, in the order of the search.
    packs_by_name: FxHashMap<String, Vec<&'a Path>>,
    overlay: &'a Overlay,
    cache: &'a FileCache,
    /// What each path that has been tried turned out to be.
    candidates: FxHashMap<PathBuf, Option<FileId>>,
    listings: FxHashMap<PathBuf, FxHashSet<String>>,
    pack_roots: FxHashMap<PathBuf, Option<PathBuf>>,
}

impl Loader<'_> {
    fn open(&mut self, path: &Path) -> Result<FileId, ReadError> {
        let saved = self.cache.saved(path);
        let real = match &saved {
            Ok(saved) => saved.real_path.clone(),
            Err(_) => real_path(path),
        };
        if let Some(&known) = self.sources.by_path.get(&real) {
            return Ok(known);
        }
        let edits = &self.overlay.files;
        let edited = edits.get(&real).or_else(|| edits.get(path));
        let (parsed, is_edited) = match (edited, saved) {
            (Some(text), Ok(saved)) if saved.parsed.text == *text => (saved.parsed, false),
            (Some(text), _) => (self.cache.edited(&real, text), true),
            (None, saved) => (saved?.parsed, false),
        };
        let folder = path.parent().unwrap_or(path).to_owned();
        let pack_root = self
            .pack_roots
            .entry(folder)
            .or_insert_with(|| pack_root(path));
        let source = Source {
            pack_root: pack_root.clone(),
            is_edited,
            ..Source::new(path, parsed)
        };
        Ok(self.sources.add(source, real))
    }

    fn follow_imports(&mut self, file: FileId) {
        let parsed = self.sources.file(file).syntax.clone();
        let own_folders = self.sources.own_folders(file);
        for folder in &own_folders {
            if !self.listings.contains_key(folder) {
                self.listings.insert(folder.clone(), self.names_in(folder));
            }
        }
        for import in imports(&parsed.tree) {
            let relative = import_file(import);
            let name = lookup_name(&relative);
            let near = own_folders.iter().map(PathBuf::as_path);
            let mut folders: Vec<&Path> = near
                .filter(|&folder| self.listings[folder].contains(&name))
                .collect();
            folders.extend(self.packs_by_name.get(&name).into_iter().flatten());
            let found = folders
                .into_iter()
                .find_map(|folder| self.try_file(folder, &relative, file, import));
            let imports = &mut self.sources.files[file as usize].imports;
            imports.extend(found.map(|found| (import.span.start, found)));
        }
    }

    /// The names in `folder`, on disk or in the overlay. They spare most of the `stat` calls of
    /// trying each import in each folder.
    fn names_in(&self, folder: &Path) -> FxHashSet<String> {
        let overlaid = self.overlay.files.keys();
        let added = overlaid.filter_map(|file| file.strip_prefix(folder).ok());
        let saved = self.cache.listing(folder);
        added.map(lookup_name).chain(saved.to_vec()).collect()
    }

    fn try_file(
        &mut self,
        folder: &Path,
        relative: &Path,
        importer: FileId,
        import: &ast::Import,
    ) -> Option<FileId> {
        let path = folder.join(relative);
        if let Some(&known) = self.candidates.get(&path) {
            return known;
        }
        let library = self.overlay.library_in(folder, relative);
        let found = match library.map(|library| self.open(&library)).transpose() {
            Ok(found) => found,
            Err(error) => {
                let error = CompileError::new(importer, import.span, error.to_string());
                let error = error.of_kind(DiagnosticKind::UnresolvedImport);
                self.sources.errors.push(error);
                None
            }
        };
        self.candidates.insert(path, found);
        found
    }
}

/// The imports of a file and of the modules in it, in source order.
pub(super) fn imports(file: &ast::File) -> Vec<&ast::Import> {
    let mut found = Vec::new();
    let mut pending: Vec<&Item> = file.items.iter().rev().collect();
    while let Some(item) = pending.pop() {
        match item {
            Item::Module(ast::Module {
                body: ModuleBody::Items(items),
                ..
            }) => pending.extend(items.iter().rev()),
            Item::Import(import) => found.push(import),
            _ => {}
        }
    }
    found
}
