//! The rules for a class: its supertypes, and what it overrides and inherits.

use super::declarations::{check_binding_sets, check_predicate, reject_annotations};
use super::find_member;
use crate::semantics::model::{Model, PredicateId, Relation, TypeId, TypeKind};
use crate::semantics::sources::Sources;
use crate::semantics::typed::CLASS_NAMES;
use crate::syntax::ast;
use crate::syntax::ast::{Annotations, ClassBody, Member, Name};

pub(super) fn check_class(model: &mut Model, ty: TypeId) {
    for member in model[ty].members.clone() {
        check_predicate(model, member);
    }
    let TypeKind::Class(syntax) = model[ty].kind else {
        return;
    };
    let (module, name) = (model[ty].module, &syntax.name);
    reject_annotations(
        model,
        module,
        &syntax.annotations,
        &["override", "query", "extensible", "transient"],
        "a class",
    );
    if matches!(syntax.body, ClassBody::Absent) {
        return model.report(
            module,
            name.span,
            format!("{} needs a body in braces", name.text),
        );
    }
    if model[ty].bases.is_empty() {
        let message = format!(
            "{} needs a supertype: add `extends` or `instanceof`",
            name.text
        );
        return model.report(module, name.span, message);
    }
    if model.is_unknown(ty) {
        return;
    }
    check_characteristic(model, ty, syntax);
    check_fields(model, ty, syntax);
    for member in model[ty].members.clone() {
        check_override(model, ty, member);
    }
    check_inherited(model, ty, name);
    if find_member(model, ty, "toString", &[]).is_none() && model[module].file != Sources::PRELUDE {
        model.report(
            module,
            name.span,
            format!(
                "{} needs a `string toString()`, of its own or inherited",
                name.text
            ),
        );
    }
}

fn check_characteristic(model: &mut Model, ty: TypeId, class: &ast::Class) {
    let module = model[ty].module;
    let mut columns: Vec<_> = model.slots(ty).iter().map(|slot| slot.name()).collect();
    columns.push("this");
    let characteristics = class.members().iter().filter_map(|member| match member {
        Member::Characteristic(characteristic) => Some(characteristic),
        _ => None,
    });
    for (index, charpred) in characteristics.enumerate() {
        check_binding_sets(model, module, &charpred.annotations, &columns);
        if charpred.name.text != class.name.text {
            let message = format!(
                "a characteristic predicate has the name of its class: write {}()",
                class.name.text
            );
            model.report(module, charpred.name.span, message);
        } else if index > 0 {
            model.report(
                module,
                charpred.name.span,
                "a class has only one characteristic predicate; join them with `and` or `or`",
            );
        }
    }
}

fn check_fields(model: &mut Model, ty: TypeId, class: &ast::Class) {
    let module = model[ty].module;
    let inherited = model.inherited_slots(ty);
    let slots = model.slots(ty);
    for member in class.members() {
        let Member::Field(field) = member else {
            continue;
        };
        let Name { text, span } = &field.variable.name;
        let Some(own) = slots.iter().find(|slot| std::ptr::eq(slot.syntax, field)) else {
            model.report(
                module,
                *span,
                format!("the field {text} is declared twice; rename or remove one"),
            );
            continue;
        };
        let message = match (
            inherited
                .iter()
                .find(|slot| slot.name() == text && !slot.sealed),
            field.annotations.has("override"),
        ) {
            (None, true) => {
                format!("the field {text} is marked `override`, but no supertype has it")
            }
            (Some(base), false) => format!(
                "{} already has a field {text}; mark this one `override`",
                model[base.owner].name
            ),
            (Some(base), true) if !model.is_subtype(own.ty, base.ty) => {
                format!(
                    "the type of {text} must be a subtype of {}, like the field that it overrides",
                    model[base.ty].name
                )
            }
            _ => continue,
        };
        model.report(module, *span, message);
    }
}

/// Whether `member` shadows one that is final only because a class further up extends a final type.
/// CodeQL's own `StructuredLogs.qll` marks such a member `override`.
fn is_sealed_from_afar(model: &mut Model, ty: TypeId, member: PredicateId) -> bool {
    let inherited = model.inherited_members(ty, model.member_key(member));
    let mut bases = model[ty].bases.iter();
    inherited
        .iter()
        .any(|base| !model[base.predicate].is("final"))
        && bases.all(|base| base.relation != Relation::ExtendsFinal)
}

fn check_override(model: &mut Model, ty: TypeId, member: PredicateId) {
    let Some(name) = model[member].declared_name() else {
        return;
    };
    let module = model[ty].module;
    let label = model.predicate_label(member);
    let overridden = model.overridden(member);
    let head = model.head(member);
    if overridden.is_empty()
        && model[member].is("override")
        && model.member_key(member) != CLASS_NAMES
        && !is_sealed_from_afar(model, ty, member)
    {
        let cause = if model
            .inherited_members(ty, model.member_key(member))
            .is_empty()
        {
            "no class that it extends has a member of that name and arity"
        } else {
            "the inherited one is final; remove `override` to shadow it"
        };
        model.report(
            module,
            name.span,
            format!("{label} is marked `override`, but {cause}"),
        );
    }
    for base in overridden {
        let (base_head, base_label) = (model.head(base), model.predicate_label(base));
        let mut parameters = head.parameters.iter().zip(&base_head.parameters);
        let message = match (head.result, base_head.result) {
            _ if !model[member].is("override") => {
                format!("{label} overrides {base_label}, so it must be marked `override`")
            }
            _ if !parameters.all(|(&own, &base)| model.is_same_type(own, base)) => {
                format!(
                    "{label} must have the same parameter types as {base_label}, which it overrides"
                )
            }
            (Some(own), Some(base)) if model.is_subtype(own, base) => continue,
            (None, None) => continue,
            (_, Some(base)) => format!(
                "{label} overrides {base_label}, so its result must be {} or a subtype",
                model[base].name
            ),
            (Some(_), None) => {
                format!("{label} overrides {base_label}, so it cannot have a result")
            }
        };
        model.report(module, name.span, message);
    }
}

fn check_inherited(model: &mut Model, ty: TypeId, name: &Name) {
    let module = model[ty].module;
    for key in model.member_keys(ty) {
        if model.own_member(ty, key).is_some() {
            continue;
        }
        let mut inherited = model.inherited_members(ty, key);
        inherited.retain(|member| !member.sealed);
        let (unwritten, written): (Vec<_>, Vec<_>) = inherited
            .iter()
            .map(|member| member.predicate)
            .partition(|&id| model[id].is("abstract"));
        let message = match (&written[..], &unwritten[..]) {
            (&[first, second, ..], _) => {
                let [first, second] = [first, second].map(|id| model.predicate_label(id));
                format!(
                    "{} inherits both {first} and {second}; override it to choose",
                    name.text
                )
            }
            ([], &[missing, ..]) if !model[ty].is("abstract") => {
                format!(
                    "{} must override the abstract {}, or be abstract itself",
                    name.text,
                    model.predicate_label(missing)
                )
            }
            _ => continue,
        };
        model.report(module, name.span, message);
    }
}
