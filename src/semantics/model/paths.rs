//! Resolves qualified names such as `M<X>::N::T`, and words the reasons why one does not resolve.

use super::{Entity, Key, Miss, Model, ModuleId, ModuleKind, Space, TypeId};
use crate::base::DiagnosticKind;
use crate::base::text::{Span, name_of};
use crate::semantics::CompileError;
use crate::semantics::sources::{import_file, import_span};
use crate::semantics::suggest::closest;
use crate::syntax::ast;
use crate::syntax::ast::{Name, Path, Segment};

/// How many aliases and module arguments may wait for one another.
const DEPTH_LIMIT: usize = 200;

pub enum Unresolved<'a> {
    Name {
        name: &'a Name,
        key: Key<'a>,
        qualifier: Option<ModuleId>,
        miss: Miss,
    },
    Import(&'a ast::Import),
    Invalid(Span, String),
    /// The cause lies in the code of another scope.
    Elsewhere(ModuleId, Box<Unresolved<'a>>),
    /// The cause is an error elsewhere.
    Reported,
}

impl<'a> Model<'a> {
    /// What `segments` mean in `scope`. The last is looked up in `space`, the others are modules.
    pub fn resolve(
        &mut self,
        scope: ModuleId,
        segments: &'a [Segment],
        space: Space,
        arity: usize,
    ) -> Result<Entity, Unresolved<'a>> {
        let Some((last, qualifiers)) = segments.split_last() else {
            return Err(Unresolved::Reported);
        };
        let mut qualifier = None;
        for segment in qualifiers {
            let entity = self.resolve_segment(scope, qualifier, segment, Space::Module, 0)?;
            qualifier = Some(self.expect_module(entity, &segment.name)?);
        }
        self.resolve_segment(scope, qualifier, last, space, arity)
    }

    pub fn resolve_module(
        &mut self,
        scope: ModuleId,
        segments: &'a [Segment],
    ) -> Result<ModuleId, Unresolved<'a>> {
        let entity = self.resolve(scope, segments, Space::Module, 0)?;
        self.expect_module(entity, &segments[segments.len() - 1].name)
    }

    fn resolve_segment(
        &mut self,
        scope: ModuleId,
        qualifier: Option<ModuleId>,
        segment: &'a Segment,
        space: Space,
        arity: usize,
    ) -> Result<Entity, Unresolved<'a>> {
        if self.names.depth >= DEPTH_LIMIT {
            let message = format!(
                "aliases are chained more than {DEPTH_LIMIT} deep here; name what they stand for"
            );
            self.report_fatal(scope, segment.name.span, message);
            return Err(Unresolved::Reported);
        }
        self.names.depth += 1;
        let found = self.look_up(scope, qualifier, segment, space, arity);
        self.names.depth -= 1;
        found
    }

    fn look_up(
        &mut self,
        scope: ModuleId,
        qualifier: Option<ModuleId>,
        segment: &'a Segment,
        space: Space,
        arity: usize,
    ) -> Result<Entity, Unresolved<'a>> {
        let name = &segment.name;
        let key = Key {
            space,
            name: &name.text,
            arity,
        };
        let found = match qualifier {
            // From outside an instance, an alias of its parameter shows the whole argument. Inside,
            // the check over placeholders still holds the code to the signature.
            Some(module) => self
                .exported(module, key)
                .or_else(|miss| match self[module].kind {
                    ModuleKind::View { subject } => self.exported(subject, key).or(Err(miss)),
                    _ => Err(miss),
                }),
            None => self.visible(scope, key),
        };
        match found {
            Ok(entity) if segment.arguments.is_empty() => Ok(entity),
            Ok(Entity::Template(template)) => self.instantiate(template, scope, segment),
            Ok(_) => Err(Unresolved::Invalid(
                name.span,
                format!("{key} takes no arguments"),
            )),
            Err(Miss::Broken) => Err(Unresolved::Reported),
            Err(_) if name.text.is_empty() => Err(Unresolved::Reported),
            Err(miss) => Err(Unresolved::Name {
                name,
                key,
                qualifier,
                miss,
            }),
        }
    }

    fn expect_module(&self, entity: Entity, name: &Name) -> Result<ModuleId, Unresolved<'a>> {
        match entity {
            Entity::Module(module) => Ok(module),
            _ => Err(self.lacks_arguments(name)),
        }
    }

    pub(super) fn lacks_arguments(&self, name: &Name) -> Unresolved<'a> {
        let text = &name.text;
        Unresolved::Invalid(
            name.span,
            format!("{text} is parameterized; give its arguments, as in {text}<…>"),
        )
    }

    /// A file is tried first; a one-word import that names none is a visible module.
    pub fn resolve_import(
        &mut self,
        scope: ModuleId,
        import: &'a ast::Import,
    ) -> Result<ModuleId, Unresolved<'a>> {
        self.resolve_import_prefix(scope, import, import.path.segments.len())
    }

    /// The module that the first `length` segments of an import name.
    pub fn resolve_import_prefix(
        &mut self,
        scope: ModuleId,
        import: &'a ast::Import,
        length: usize,
    ) -> Result<ModuleId, Unresolved<'a>> {
        let segments = &import.path.segments[..length];
        let file = self
            .sources
            .file(self[scope].file)
            .imports
            .get(&import.span.start);
        let mut module = match file {
            Some(&file) if segments[0].arguments.is_empty() => self.files[file as usize],
            _ if !import.folders.is_empty() => return Err(Unresolved::Import(import)),
            _ => self
                .resolve_module(scope, &segments[..1])
                .map_err(|cause| match cause {
                    Unresolved::Name {
                        name,
                        miss: Miss::Unknown,
                        ..
                    } if *name == segments[0].name => Unresolved::Import(import),
                    other => other,
                })?,
        };
        for segment in &segments[1..] {
            let entity = self.resolve_segment(scope, Some(module), segment, Space::Module, 0)?;
            module = self.expect_module(entity, &segment.name)?;
        }
        Ok(module)
    }

    /// The type that `path` names, behind any final alias. Reports an error.
    pub fn resolve_type(&mut self, scope: ModuleId, path: &'a Path) -> TypeId {
        let ty = self.resolve_type_name(scope, path);
        self.behind_final_alias(ty)
    }

    pub(super) fn resolve_type_name(&mut self, scope: ModuleId, path: &'a Path) -> TypeId {
        match self.resolve(scope, &path.segments, Space::Type, 0) {
            Ok(Entity::Type(ty)) => ty,
            Ok(_) => TypeId::ERROR,
            Err(cause) => {
                self.report_unresolved(scope, cause);
                TypeId::ERROR
            }
        }
    }

    pub fn report_unresolved(&mut self, scope: ModuleId, cause: Unresolved<'a>) {
        let error = self.explain(scope, cause);
        self.errors.extend(error);
    }

    pub fn explain(&mut self, scope: ModuleId, cause: Unresolved<'a>) -> Option<CompileError> {
        let (kind, span, message) = match cause {
            Unresolved::Reported => return None,
            Unresolved::Elsewhere(scope, cause) => return self.explain(scope, *cause),
            Unresolved::Invalid(span, message) => (DiagnosticKind::Other, span, message),
            Unresolved::Import(import) => {
                let message = self.explain_import(scope, import);
                (
                    DiagnosticKind::UnresolvedImport,
                    import_span(import),
                    message,
                )
            }
            Unresolved::Name {
                name,
                key,
                miss: Miss::Ambiguous(first, second),
                ..
            } => {
                let [first, second] = [first, second].map(|entity| self.describe_origin(entity));
                let message = format!("{key} is ambiguous: it is declared {first} and {second}");
                (DiagnosticKind::AmbiguousName, name.span, message)
            }
            Unresolved::Name { name, key, .. }
                if key.name.starts_with('@') && self.schema.is_none() =>
            {
                let message = format!(
                    "could not resolve {key}; there is no database schema: select a database, or \
                     name a `dbscheme` in qlpack.yml"
                );
                (DiagnosticKind::MissingSchema, name.span, message)
            }
            Unresolved::Name {
                name,
                key,
                qualifier,
                ..
            } => {
                let hint = self.hint(scope, qualifier, key).unwrap_or_default();
                let message = format!("could not resolve {key}{hint}");
                (DiagnosticKind::UnresolvedName, name.span, message)
            }
        };
        Some(CompileError::new(self[scope].file, span, message).of_kind(kind))
    }

    fn describe_origin(&self, entity: Entity) -> String {
        let Some(place) = self.declaration_of(entity) else {
            return "by the database schema".to_owned();
        };
        let source = self.sources.file(place.file);
        let line = 1 + source.syntax.text[..place.span.start].matches('\n').count();
        format!("at {}:{line}", name_of(&source.path))
    }

    fn hint(
        &mut self,
        scope: ModuleId,
        qualifier: Option<ModuleId>,
        key: Key<'a>,
    ) -> Option<String> {
        if qualifier.is_some_and(|module| self.declares_privately(module, key)) {
            return Some("; it is private to its module".to_owned());
        }
        // Hints search every name, which a program with very many errors cannot afford.
        if self.errors.len() > 50 {
            return None;
        }
        let near =
            |other: &Key| other.space == key.space && closest(key.name, [other.name]).is_some();
        let mut candidates = self.keys(near);
        candidates.retain(|&other| match qualifier {
            Some(module) => self.exported(module, other).is_ok(),
            None => self.visible(scope, other).is_ok(),
        });
        let name = closest(key.name, candidates.iter().map(|other| other.name))?;
        let other = candidates.iter().find(|other| other.name == name)?;
        Some(match key.space {
            Space::Predicate | Space::PredicateSignature => {
                format!("; did you mean {name}/{}?", other.arity)
            }
            _ => format!("; did you mean {name}?"),
        })
    }

    fn explain_import(&self, scope: ModuleId, import: &ast::Import) -> String {
        let text = &self.sources.file(self[scope].file).syntax.text;
        let packs = &self.sources.packs;
        let missing: Vec<_> = packs
            .missing
            .iter()
            .map(|absent| absent.dependency.name.as_str())
            .collect();
        let renamed = packs
            .missing
            .iter()
            .find(|pack| pack.renamed_to().is_some());
        let remedy = match (&packs.pack, &missing[..]) {
            _ if renamed.is_some() => renamed.map(ToString::to_string).unwrap_or_default(),
            (_, [_, ..]) => format!(
                "the pack needs {}, which cannot be found; run `codeql pack install`, or name the folder that has it with --additional-packs",
                missing.join(", ")
            ),
            (None, _) => format!(
                "there is no {} beside this file, and no qlpack.yml above it to name a library pack",
                import_file(import).display()
            ),
            (Some(_), _) => format!(
                "there is no {} beside this file, in its pack or in the pack's dependencies",
                import_file(import).display()
            ),
        };
        format!(
            "could not resolve module {}; {remedy}",
            import_span(import).of(text)
        )
    }
}
