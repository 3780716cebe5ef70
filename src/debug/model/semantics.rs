//! The program's analysis, with its files as syntax trees that probes can quote and edit.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use crate::base::text::{FileRange, ReadError, Span, one_line, read_text};
use crate::semantics::{Analysis, ParsedFile, Site};
use crate::syntax::ast::{self, Annotations};
use crate::syntax::{self, Declaration, Node, TokenKind};
use crate::workspace::Pack;

/// A parsed file and its path.
pub struct Source {
    pub path: PathBuf,
    parsed: Arc<ParsedFile>,
    /// Whether a declaration added to it could inherit an `overlay[…]` annotation.
    pub uses_overlays: bool,
}

/// An [`Analysis`], and lookups that join its answers to the syntax of declarations.
pub struct Semantics {
    pub analysis: Arc<Analysis>,
    sources: RefCell<HashMap<PathBuf, Rc<Source>>>,
}

impl Deref for Source {
    type Target = ParsedFile;

    fn deref(&self) -> &ParsedFile {
        &self.parsed
    }
}

impl Source {
    pub fn new(path: &Path, parsed: Arc<ParsedFile>) -> Source {
        let passes_on = |declaration: &Declaration| {
            matches!(declaration.node, Node::Module(_) | Node::Class(_))
                && declaration.node.annotations().has("overlay")
        };
        Source {
            path: path.to_owned(),
            uses_overlays: parsed.tree.annotations.has("overlay")
                || syntax::declarations(&parsed.tree).iter().any(passes_on),
            parsed,
        }
    }

    pub fn slice(&self, span: Span) -> &str {
        span.of(&self.text)
    }

    /// The code in `span` on one line, without its comments.
    pub fn quote(&self, span: Span) -> String {
        let text = self.slice(span);
        let code = syntax::tokens(text)
            .filter(|token| !matches!(token.kind, TokenKind::Comment | TokenKind::Doc));
        one_line(&code.map(|token| token.span.of(text)).collect::<String>())
    }

    pub fn place(&self, span: Span) -> FileRange {
        FileRange {
            file: self.path.clone(),
            range: self.lines().range(&self.text, span),
        }
    }

    pub fn declarations(&self) -> Vec<Declaration<'_>> {
        syntax::declarations(&self.tree)
    }
}

impl Deref for Semantics {
    type Target = Analysis;

    fn deref(&self) -> &Analysis {
        &self.analysis
    }
}

impl Semantics {
    pub fn new(analysis: impl Into<Arc<Analysis>>) -> Semantics {
        Semantics {
            analysis: analysis.into(),
            sources: RefCell::default(),
        }
    }

    /// A file that the root query does not import is read from disk.
    pub fn source(&self, path: &Path) -> Result<Rc<Source>, ReadError> {
        if let Some(source) = self.sources.borrow().get(path) {
            return Ok(source.clone());
        }
        let parsed = match self.analysis.parsed(path) {
            Some(parsed) => parsed.clone(),
            None => Arc::new(ParsedFile::new(read_text(path)?.into())),
        };
        let source = Rc::new(Source::new(path, parsed));
        (self.sources.borrow_mut()).insert(path.to_owned(), source.clone());
        Ok(source)
    }

    /// Calls `look` with the declaration whose name is at `site`.
    pub fn at<T>(
        &self,
        site: &Site,
        look: impl FnOnce(&Rc<Source>, &Declaration) -> Option<T>,
    ) -> Option<T> {
        let source = self.source(&site.file).ok()?;
        let found = syntax::declaration_at(&source.tree, site.name.start)?;
        let is_named = found.node.name()?.span.contains(site.name.start);
        look(&source, is_named.then_some(&found)?)
    }

    pub fn class_of(&self, source: &Source, ty: &ast::Path) -> Option<Site> {
        Some(
            self.type_at(&source.path, ty.name().span.start)?
                .class?
                .site,
        )
    }

    /// Whether `file` is in one of CodeQL's own packs.
    pub fn is_standard(&self, file: &Path) -> bool {
        let pack = Pack::of_file(file).ok().flatten();
        pack.is_some_and(|pack| pack.is_standard())
    }

    /// The declarations of the arguments of the outermost module instance that the name at `offset`
    /// comes from: `Config`, for `flow` in `Global<Config>::flow`.
    pub fn module_arguments(&self, file: &Path, offset: usize) -> Vec<Site> {
        let definitions = self.resolve_at(file, offset).into_iter();
        let outermost = definitions.filter_map(|def| self.instantiations(def).into_iter().next());
        let arguments = outermost.flat_map(|instantiation| instantiation.arguments);
        (arguments.filter_map(|argument| self.site(argument.value))).collect()
    }

    pub fn is_abstract(&self, site: &Site) -> bool {
        let is_abstract = self.at(site, |_, found| {
            Some(found.node.annotations().has("abstract"))
        });
        is_abstract.unwrap_or(false)
    }

    pub fn has_result(&self, site: &Site) -> bool {
        let has_result = self.at(site, |_, found| match found.node {
            Node::Predicate(_, predicate) => Some(predicate.result.is_some()),
            _ => Some(true),
        });
        has_result.unwrap_or(false)
    }

    pub fn subclasses(&self, class: &Site) -> Vec<Site> {
        let facts = self.type_at(&class.file, class.name.start);
        let subclasses = facts.and_then(|facts| Some(facts.class?.subclasses));
        subclasses.unwrap_or_default()
    }

    /// The classes that `class` names as its supertypes, each with whether it `extends` it.
    pub fn superclasses(&self, class: &Site) -> Vec<(Site, bool)> {
        let list = |source: &Rc<Source>, declaration: &Declaration| {
            let Node::Class(class) = declaration.node else {
                return None;
            };
            let extended = class.extends.iter().map(|ty| (ty, true));
            let all = extended.chain(class.instance_of.iter().map(|ty| (ty, false)));
            let classes =
                all.filter_map(|(ty, extends)| Some((self.class_of(source, ty)?, extends)));
            Some(classes.collect())
        };
        self.at(class, list).unwrap_or_default()
    }
}
