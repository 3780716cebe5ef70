//! Uses of `deprecated` declarations, outside code that is deprecated itself.

use super::Warnings;
use crate::base::DiagnosticKind;
use crate::base::text::{Span, one_line};
use crate::datalog::ir::Place;
use crate::semantics::model::item_paths::{Role, item_paths};
use crate::semantics::model::{Entity, Key, Model, ModuleId, PredicateKind, Space};
use crate::semantics::typed::{Body, Kind};
use crate::syntax::ast::{self, Annotations, Name, Path};
use crate::syntax::{declarations, doc_before};

pub(super) struct Uses {
    /// The parts of the file that are deprecated themselves.
    exempt: Vec<Span>,
}

impl Uses {
    pub fn in_file(file: &ast::File) -> Uses {
        let nodes = declarations(file).into_iter().map(|declared| declared.node);
        let deprecated = nodes.filter(|node| node.annotations().has("deprecated"));
        let mut exempt: Vec<_> = deprecated.map(|node| node.span()).collect();
        if file.annotations.has("deprecated") {
            exempt.push(Span::new(0, usize::MAX));
        }
        Uses { exempt }
    }

    /// Checks the names of modules, types and non-member predicates.
    pub fn check_names(&self, model: &mut Model, module: ModuleId, warnings: &mut Warnings) {
        for item in model[module].items {
            item_paths(item, &mut |path, role| {
                self.check_path(model, module, path, role, warnings);
            });
        }
    }

    fn check_path<'a>(
        &self,
        model: &mut Model<'a>,
        module: ModuleId,
        path: &'a Path,
        Role(space, arity): Role,
        warnings: &mut Warnings,
    ) {
        // Inside a class, a plain call may be of a member.
        if let ([only], Space::Predicate) = (&path.segments[..], space)
            && let Some(class) = model.class_at(module, path.span)
            && model.member_keys(class).contains(&(&only.name.text, arity))
        {
            return;
        }
        for (index, segment) in path.segments.iter().enumerate() {
            let name = &segment.name.text;
            let key = if index + 1 == path.segments.len() {
                Key { space, name, arity }
            } else {
                Key::new(Space::Module, name)
            };
            let qualifier = match &path.segments[..index] {
                [] => None,
                before => match model.resolve_module(module, before) {
                    Ok(qualifier) => Some(qualifier),
                    Err(_) => return,
                },
            };
            if let Some(item) = model.deprecation(module, qualifier, key) {
                return self.report(model, &key.to_string(), &segment.name, item, warnings);
            }
        }
    }

    pub fn check_members(&self, model: &Model, body: &Body, warnings: &mut Warnings) {
        body.walk(&mut |node| {
            if let Kind::Call(call) = &node.kind
                && let Some(member) = call.callee.predicate()
                && let PredicateKind::Declared(syntax) = model[member].kind
                && model[member].owner.is_some()
                && syntax.annotations.has("deprecated")
                && !node.span.is_empty()
            {
                let what = format!("predicate {}", model.predicate_label(member));
                let item = model.place(model[member].module, syntax.span);
                let name = Name {
                    text: model.name_of(Entity::Predicate(member)).to_owned(),
                    span: call.name,
                };
                self.report(model, &what, &name, item, warnings);
            }
        });
    }

    /// `item` is the whole declaration, whose QLDoc usually names the replacement.
    fn report(&self, model: &Model, what: &str, name: &Name, item: Place, warnings: &mut Warnings) {
        if self.exempt.iter().any(|span| span.covers(name.span)) {
            return;
        }
        let text = &model.sources.file(item.file).syntax.text;
        let advice = doc_before(text, item.span.start).and_then(|doc| {
            let (_, rest) = doc.split_once("DEPRECATED")?;
            let paragraph = rest
                .trim_start_matches([':', '.', ' '])
                .split("\n\n")
                .next()?;
            Some(one_line(paragraph)).filter(|advice| !advice.is_empty())
        });
        let message = format!("{what} has been deprecated and may be removed in future");
        warnings.add(DiagnosticKind::Deprecated, name.span, message, advice);
    }
}
