//! The rules for what a module declares: annotations, bodies, select clauses and signatures.

use super::annotations::check_annotations;
use super::bodies_in;
use super::classes::check_class;
use super::overlay::check_overlay;
use super::signatures::{check_arguments, check_implementation};
use crate::base::DiagnosticKind;
use crate::semantics::FileId;
use crate::semantics::model::{
    Entity, Model, ModuleId, ModuleKind, PredicateId, PredicateKind, TypeKind,
};
use crate::semantics::typed::BodyOwner;
use crate::syntax::ast::{Annotation, Annotations, Item, PredicateBody};

/// Checks every declaration and body of the files that `is_wanted` accepts. Returns their bodies
/// that can be evaluated, which are those outside generic instances.
pub fn check_files(model: &mut Model, is_wanted: impl Fn(FileId) -> bool) -> Vec<BodyOwner> {
    let mut modules: Vec<_> = model.module_ids().collect();
    modules.retain(|&module| is_wanted(model[module].file));
    let (mut written, mut evaluable) = (Vec::new(), Vec::new());
    for module in modules {
        let owners = bodies_in(model, module);
        if model.is_as_written(module) {
            check_declarations(model, module);
            written.extend(&owners);
        }
        if !model[module].generic {
            evaluable.extend(owners);
        }
    }
    check_arguments(model, is_wanted);
    for owner in written {
        model.body(owner);
    }
    evaluable
}

/// Checks the rules that evaluation does not need, but for which CodeQL refuses a program. They
/// hold for edited files of other packs too, since probes add declarations to those.
pub fn check_authored_files(model: &mut Model) {
    let mut modules: Vec<_> = model.module_ids().collect();
    modules.retain(|&module| model.sources.is_authored(model[module].file));
    for &module in &modules {
        check_annotations(model, module);
    }
    check_overlay(model, &modules);
}

fn check_declarations(model: &mut Model, module: ModuleId) {
    for entity in model[module].entities.clone() {
        match entity {
            Entity::Predicate(predicate) => check_predicate(model, predicate),
            Entity::Type(ty) => check_class(model, ty),
            _ => {}
        }
    }
    if matches!(model[module].kind, ModuleKind::Declared(_)) {
        for (signature, span) in model[module].implements.clone() {
            check_implementation(model, module, signature, span);
        }
    }
    let path = &model.sources.file(model[module].file).path;
    let is_query = matches!(model[module].kind, ModuleKind::File)
        && path.extension().is_none_or(|extension| extension != "qll");
    let selects = model[module]
        .items
        .iter()
        .filter(|item| matches!(item, Item::Select(_)));
    for (index, select) in selects.enumerate() {
        if !is_query {
            model.report(
                module,
                select.span(),
                "a select clause can only stand at the top level of a .ql file",
            );
        } else if index > 0 {
            model.report(
                module,
                select.span(),
                "a query has only one select clause; make this one a `query predicate`",
            );
        }
    }
}

pub(super) fn check_predicate(model: &mut Model, predicate: PredicateId) {
    let PredicateKind::Declared(syntax) = model[predicate].kind else {
        return;
    };
    let (module, owner) = (model[predicate].module, model[predicate].owner);
    let (misplaced, place): (&[&str], _) = match owner {
        Some(_) => (
            &["query", "external", "extensible", "transient"],
            "a member predicate",
        ),
        None => (
            &["abstract", "override", "final"],
            "a predicate outside a class",
        ),
    };
    reject_annotations(model, module, &syntax.annotations, misplaced, place);

    let mut columns: Vec<&str> = syntax
        .parameters
        .iter()
        .map(|parameter| parameter.name.text.as_str())
        .collect();
    columns.extend(owner.map(|_| "this"));
    columns.extend(syntax.result.as_ref().map(|_| "result"));
    check_binding_sets(model, module, &syntax.annotations, &columns);

    let in_signature = matches!(model[module].kind, ModuleKind::Placeholder)
        || owner.is_some_and(|owner| matches!(model[owner].kind, TypeKind::Opaque(_)));
    let excuse = ["abstract", "external", "extensible", "signature"]
        .into_iter()
        .find(|word| syntax.annotations.has(word));
    let name = &syntax.name;
    match (&syntax.body, excuse) {
        (PredicateBody::Absent, None) if !in_signature => {
            model.report(
                module,
                name.span,
                format!(
                    "{} needs a body, unless it is abstract, external or extensible",
                    name.text
                ),
            );
        }
        (PredicateBody::Formula(_) | PredicateBody::HigherOrder { .. }, Some(excuse)) => {
            model.report(
                module,
                name.span,
                format!(
                    "{} is marked `{excuse}`, so it cannot have a body; end it with `;`",
                    name.text
                ),
            );
        }
        _ => {}
    }
}

pub(super) fn check_binding_sets(
    model: &mut Model,
    module: ModuleId,
    annotations: &[Annotation],
    columns: &[&str],
) {
    let sets = annotations
        .iter()
        .filter(|set| set.name.text == "bindingset");
    for name in sets
        .flat_map(|set| &set.arguments)
        .filter(|name| !columns.contains(&name.text.as_str()))
    {
        model.report(
            module,
            name.span,
            format!(
                "'{}' is not a parameter, so it cannot be in a binding set",
                name.text
            ),
        );
    }
}

pub(super) fn reject_annotations(
    model: &mut Model,
    module: ModuleId,
    annotations: &[Annotation],
    misplaced: &[&str],
    place: &str,
) {
    for Annotation { name, .. } in annotations
        .iter()
        .filter(|annotation| misplaced.contains(&annotation.name.text.as_str()))
    {
        model.report_as(
            DiagnosticKind::AnnotationRule,
            module,
            name.span,
            format!("`{}` cannot be used on {place}", name.text),
        );
    }
}
