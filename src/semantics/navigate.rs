//! Finds what is at a place in a file: the modules and bodies around it, and the name there.

use super::check::{bodies_in, select_clause};
use super::model::item_paths::{Role, item_paths};
use super::model::{
    Entity, Model, ModuleId, ModuleKind, PredicateKind, Space, TypeId, declared_key,
};
use super::sources::{FileId, import_span};
use super::typed::BodyOwner;
use crate::base::text::Span;
use crate::syntax::ast::{File, Item, ModuleBody, Path};

impl<'a> Model<'a> {
    /// The innermost item around `span`, and each instance of the module that holds it.
    pub fn item_at(&self, file: FileId, span: Span) -> (Option<&'a Item>, Vec<ModuleId>) {
        let (items, item) = items_around(&self.sources.file(file).syntax.tree, span);
        let holds = |&module: &ModuleId| match self[module].kind {
            ModuleKind::Defaults { .. } => self[module].entities.iter().any(|&entity| {
                let declared = self.declaration_of(entity);
                declared
                    .zip(item)
                    .is_some_and(|(name, item)| name.file == file && item.span().covers(name.span))
            }),
            ModuleKind::File => {
                self[module].file == file && std::ptr::eq(self[module].items, items)
            }
            _ => !items.is_empty() && std::ptr::eq(self[module].items, items),
        };
        (item, self.module_ids().filter(holds).collect())
    }

    /// The innermost qualified name around `span`.
    pub fn path_at(&self, file: FileId, span: Span) -> Option<&'a Path> {
        let item = items_around(&self.sources.file(file).syntax.tree, span).1?;
        let mut found = match item {
            Item::Import(import) => Some(&import.path),
            _ => None,
        };
        item_paths(item, &mut |path, _| {
            if path.span.covers(span) {
                found = Some(path);
            }
        });
        let in_arguments = |path: &&'a Path| {
            let mut arguments = path.segments.iter().flat_map(|segment| &segment.arguments);
            Some(&arguments.find(|argument| argument.span.covers(span))?.path)
        };
        std::iter::successors(found, in_arguments).last()
    }

    /// The class in `module` whose declaration covers `span`.
    pub fn class_at(&self, module: ModuleId, span: Span) -> Option<TypeId> {
        self[module]
            .entities
            .iter()
            .find_map(|&entity| match entity {
                Entity::Type(ty) if self[ty].class()?.span.covers(span) => Some(ty),
                _ => None,
            })
    }

    /// The body in `module` whose declaration covers `span`.
    pub fn owner_at(&self, module: ModuleId, span: Span) -> Option<BodyOwner> {
        bodies_in(self, module).into_iter().find(|&owner| {
            let declaration = match owner {
                BodyOwner::Predicate(id) => match self[id].kind {
                    PredicateKind::Declared(syntax) => Some(syntax.span),
                    PredicateKind::Branch(syntax, _) => Some(syntax.span),
                    PredicateKind::Table(..) => None,
                },
                BodyOwner::CharPred(id) => self[id]
                    .class()
                    .and_then(|class| Some(class.characteristic()?.span)),
                BodyOwner::Select(id) => select_clause(self, id).map(|select| select.span),
            };
            declaration.is_some_and(|whole| whole.covers(span))
        })
    }

    /// What the name around `span` declares or refers to in `item`. Member calls and variables
    /// need the checked body, and are not found here.
    pub fn entity_at(&mut self, module: ModuleId, item: &'a Item, span: Span) -> Option<Entity> {
        if let Some((key, name, _)) = declared_key(item)
            && name.span.covers(span)
        {
            return self.visible(module, key).ok();
        }
        if let Some(BodyOwner::Predicate(predicate)) = self.owner_at(module, span)
            && self[predicate]
                .declared_name()
                .is_some_and(|name| name.span.covers(span))
        {
            return Some(Entity::Predicate(predicate));
        }
        if let Item::Import(import) = item {
            let covering = import
                .path
                .segments
                .iter()
                .position(|segment| segment.name.span.covers(span));
            return match covering.or(import_span(import).covers(span).then_some(0)) {
                Some(index) => self
                    .resolve_import_prefix(module, import, index + 1)
                    .ok()
                    .map(Entity::Module),
                None => self.entity_in_path(module, &import.path, &[(Space::Module, 0)], span),
            };
        }
        let mut found = None;
        item_paths(item, &mut |path, role| {
            if path.span.covers(span) {
                found = Some((path, role));
            }
        });
        let (path, Role(space, arity)) = found?;
        self.entity_in_path(
            module,
            path,
            &[(space, arity), (Space::TypeSignature, 0)],
            span,
        )
    }

    /// `spaces` are those in which the last name may be.
    fn entity_in_path(
        &mut self,
        module: ModuleId,
        path: &'a Path,
        spaces: &[(Space, usize)],
        span: Span,
    ) -> Option<Entity> {
        let mut arguments = path.segments.iter().flat_map(|segment| &segment.arguments);
        if let Some(argument) = arguments.find(|given| given.span.covers(span)) {
            let spaces = match argument.arity {
                Some(arity) => vec![(Space::Predicate, arity)],
                None => vec![(Space::Type, 0), (Space::Module, 0)],
            };
            return self.entity_in_path(module, &argument.path, &spaces, span);
        }
        let index = path
            .segments
            .iter()
            .position(|segment| segment.name.span.covers(span))?;
        let spaces = if index + 1 == path.segments.len() {
            spaces
        } else {
            &[(Space::Module, 0)]
        };
        (spaces.iter()).find_map(|&(space, arity)| {
            self.resolve(module, &path.segments[..=index], space, arity)
                .ok()
        })
    }
}

/// The items of the innermost module body around `span`, and the one of them that covers it.
fn items_around(file: &File, span: Span) -> (&[Item], Option<&Item>) {
    let mut items = &file.items[..];
    loop {
        let item = items.iter().find(|item| item.span().covers(span));
        let Some(Item::Module(module)) = item else {
            return (items, item);
        };
        let parameters = module
            .parameters
            .iter()
            .map(|parameter| parameter.name.span);
        let signatures = module.implements.iter().map(|signature| signature.span);
        let header = parameters
            .chain(signatures)
            .fold(module.name.span, Span::to);
        match &module.body {
            ModuleBody::Items(inner) if span.start > header.end => items = inner,
            _ => return (items, item),
        }
    }
}
