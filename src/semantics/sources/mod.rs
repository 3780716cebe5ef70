//! The first stage: the root file and every file that it imports, parsed.

mod cache;
mod loader;
mod split;
mod union;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub use cache::FileCache;
use rustc_hash::{FxHashMap, FxHashSet};

use super::CompileError;
use crate::base::text::{Encoding, FileRange, LineIndex, Span, TextFile};
use crate::base::{Diagnostic, DiagnosticKind, Severity};
use crate::datalog::ir::Place;
use crate::syntax::{self, SyntaxError, Token, TokenKind, ast};
use crate::workspace::{PackResolution, real_path};

/// An index into [`Sources::files`].
pub type FileId = u32;

/// The files of one program, with their imports resolved to files.
pub struct Sources {
    pub files: Vec<Source>,
    /// Syntax errors, and imported files that cannot be read.
    pub errors: Vec<CompileError>,
    pub packs: PackResolution,
    /// By real path.
    by_path: FxHashMap<PathBuf, FileId>,
}

/// One file of a program.
#[derive(Clone)]
pub struct Source {
    /// As the job or the import spells it.
    pub path: PathBuf,
    pub syntax: Arc<ParsedFile>,
    pub pack_root: Option<PathBuf>,
    /// Whether it is in the pack of the root file, or of one of several roots.
    pub is_in_root_pack: bool,
    /// Whether its text is the overlay's, and differs from the file on disk.
    pub is_edited: bool,
    /// The file that each import names, by the offset of the import.
    pub imports: FxHashMap<usize, FileId>,
}

/// A text and its syntax tree. All programs that import the file share it.
pub struct ParsedFile {
    pub text: Arc<str>,
    pub tree: ast::File,
    pub errors: Vec<SyntaxError>,
    lines: OnceLock<LineIndex>,
    first_non_ascii_literal: Option<Span>,
}

impl ParsedFile {
    pub fn new(text: Arc<str>) -> ParsedFile {
        let parse = syntax::parse(&text);
        let is_non_ascii =
            |token: &&Token| token.kind == TokenKind::String && !token.span.of(&text).is_ascii();
        let literal = parse.tokens.iter().find(is_non_ascii);
        ParsedFile {
            first_non_ascii_literal: literal.map(|token| token.span),
            text,
            tree: parse.file,
            errors: parse.errors,
            lines: OnceLock::new(),
        }
    }

    pub fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::new(&self.text))
    }

    /// Its errors, as those of the file at `path`.
    pub fn syntax_errors(&self, path: &Path) -> Vec<Diagnostic> {
        let diagnostic = |error: &SyntaxError| {
            Diagnostic::error(DiagnosticKind::Syntax, &error.message).at(FileRange {
                file: path.into(),
                range: self.lines().range(&self.text, error.span),
            })
        };
        self.errors.iter().map(diagnostic).collect()
    }
}

impl Source {
    fn new(path: &Path, syntax: Arc<ParsedFile>) -> Source {
        Source {
            path: path.to_owned(),
            syntax,
            pack_root: None,
            is_in_root_pack: false,
            is_edited: false,
            imports: FxHashMap::default(),
        }
    }

    pub fn range(&self, span: Span) -> FileRange {
        FileRange {
            file: self.path.clone(),
            range: self.syntax.lines().range(&self.syntax.text, span),
        }
    }
}

impl Sources {
    pub const PRELUDE: FileId = 0;
    pub const ROOT: FileId = 1;

    pub fn file(&self, file: FileId) -> &Source {
        &self.files[file as usize]
    }

    pub fn ids(&self) -> std::ops::Range<FileId> {
        0..self.files.len() as FileId
    }

    /// Every file but the prelude, the root first.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let files = &self.files[Sources::ROOT as usize..];
        files.iter().map(|source| source.path.as_path())
    }

    pub fn find(&self, path: &Path) -> Option<FileId> {
        let is_spelled = |&file: &FileId| self.file(file).path.as_os_str() == path.as_os_str();
        (self.ids().find(is_spelled)).or_else(|| self.by_path.get(&real_path(path)).copied())
    }

    /// Sets [`Source::is_in_root_pack`] for the files in the packs of `roots`.
    fn mark_packs_of(&mut self, roots: &[FileId]) {
        let packs =
            FxHashSet::from_iter(roots.iter().map(|&root| self.file(root).pack_root.clone()));
        for source in &mut self.files[Sources::ROOT as usize..] {
            source.is_in_root_pack = packs.contains(&source.pack_root);
        }
    }

    /// Whether `file` is the author's work, which CodeQL has not yet accepted: a file of the root's
    /// pack, or one with edits.
    pub fn is_authored(&self, file: FileId) -> bool {
        self.file(file).is_in_root_pack || self.file(file).is_edited
    }

    /// The folders in which the imports of `file` are looked for, in order.
    pub fn search_path(&self, file: FileId) -> Vec<PathBuf> {
        let mut folders = self.own_folders(file);
        folders.extend(self.packs.library_path());
        folders
    }

    fn own_folders(&self, file: FileId) -> Vec<PathBuf> {
        let source = self.file(file);
        let query_folder = self.file(Sources::ROOT).path.parent();
        let folders = [
            source.path.parent(),
            source.pack_root.as_deref().or(query_folder),
        ];
        folders.into_iter().flatten().map(Path::to_owned).collect()
    }

    pub fn pack_name(&self, file: FileId) -> Option<&str> {
        let root = self.file(file).pack_root.as_ref()?;
        let pack = self.packs.packs().find(|pack| pack.root == *root)?;
        pack.name.as_deref()
    }

    /// A code page can only be guessed, and a wrong guess changes what a string literal says.
    pub fn encoding_warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.files.iter().filter_map(|source| {
            let literal = source.syntax.first_non_ascii_literal?;
            let saved = TextFile::read(&source.path).ok()?;
            let message = format!(
                "this file is not UTF-8, so it was read as Windows-1252 and this is {}; \
                 save it as UTF-8",
                literal.of(&source.syntax.text)
            );
            (saved.encoding == Encoding::Legacy)
                .then(|| Diagnostic::general_warning(message).at(source.range(literal)))
        })
    }

    pub fn diagnostic(&self, error: &CompileError) -> Diagnostic {
        let Place { file, span } = error.place;
        Diagnostic {
            severity: Severity::Error,
            kind: error.kind,
            message: error.message.clone(),
            help: error.help.clone(),
            place: (file != Sources::PRELUDE).then(|| self.file(file).range(span)),
        }
    }
}

/// `a/b/C.qll` for `import a.b.C::M`.
pub fn import_file(import: &ast::Import) -> PathBuf {
    let mut path: PathBuf = import.folders.iter().map(|folder| &folder.text).collect();
    path.push(format!("{}.qll", import.path.segments[0].name.text));
    path
}

/// The `a.b.C` of `import a.b.C::M`.
pub fn import_span(import: &ast::Import) -> Span {
    let name = import.path.segments[0].name.span;
    import
        .folders
        .first()
        .map_or(name, |first| first.span.to(name))
}
