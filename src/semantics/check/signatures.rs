//! Checks that modules, types and predicates match the signatures that they are given for.

use super::{MemberTarget, find_member};
use crate::base::text::Span;
use crate::semantics::model::{
    Argument, Entity, Miss, Model, ModuleId, PredicateId, PredicateKind, Signature, TypeId,
    Unresolved, binding_sets, declared_key,
};
use crate::semantics::sources::FileId;
use crate::syntax::ast;
use crate::syntax::ast::{Annotations, Item, Member};

/// Checks the module arguments that are written in the files that `wanted` accepts.
pub(super) fn check_arguments(model: &mut Model, wanted: impl Fn(FileId) -> bool) {
    for Argument {
        scope,
        span,
        value,
        signature,
    } in model.arguments().to_vec()
    {
        if !wanted(model[scope].file) || !model.is_as_written(scope) {
            continue;
        }
        let mismatch = match (value, signature) {
            (Entity::Type(ty), Entity::Type(signature)) => (model[signature].class())
                .and_then(|syntax| type_mismatch(model, ty, syntax, model[signature].module)),
            (Entity::Predicate(predicate), Entity::Predicate(signature)) => {
                match model[signature].kind {
                    PredicateKind::Declared(syntax) => {
                        predicate_mismatch(model, predicate, syntax, model[signature].module)
                    }
                    _ => None,
                }
            }
            (Entity::Module(module), Entity::Signature(signature)) => {
                let is_named = |(declared, _): &(Signature, Span)| {
                    std::ptr::eq(
                        model[declared.template].syntax,
                        model[signature.template].syntax,
                    )
                };
                let name = &model[signature.template].syntax.name.text;
                (!model[module].implements.iter().any(is_named))
                    .then(|| format!("it must be declared with `implements {name}`"))
            }
            _ => None,
        };
        if let Some(mismatch) = mismatch {
            model.report(
                scope,
                span,
                format!("this argument does not match its signature: {mismatch}"),
            );
        }
    }
}

pub(super) fn check_implementation(
    model: &mut Model,
    module: ModuleId,
    signature: Signature,
    span: Span,
) {
    let view = model.view(module, signature);
    for item in model.signature_items(signature) {
        let Some((key, name, _)) = declared_key(item) else {
            continue;
        };
        let mismatch = match (model.exported(module, key), item) {
            (Ok(Entity::Predicate(given)), Item::Predicate(wanted)) => {
                predicate_mismatch(model, given, wanted, view)
            }
            (Ok(Entity::Type(given)), Item::Class(wanted)) => {
                type_mismatch(model, given, wanted, view)
            }
            (Err(Miss::Unknown), _) => Some(format!("it has no public {key}")),
            (Err(miss @ Miss::Ambiguous(..)), _) => {
                let ambiguity = model.explain(
                    module,
                    Unresolved::Name {
                        name,
                        key,
                        qualifier: Some(module),
                        miss,
                    },
                );
                ambiguity.map(|error| error.message)
            }
            _ => None,
        };
        if let Some(mismatch) = mismatch {
            let signature = &model[signature.template].syntax.name.text;
            model.report(
                module,
                span,
                format!("this module does not implement {signature}: {mismatch}"),
            );
        }
    }
}

/// `scope` gives meaning to the names in `wanted`.
fn predicate_mismatch<'a>(
    model: &mut Model<'a>,
    predicate: PredicateId,
    wanted: &'a ast::Predicate,
    scope: ModuleId,
) -> Option<String> {
    let head = model.head(predicate);
    let label = model.predicate_label(predicate);
    let parameters: Vec<_> = wanted
        .parameters
        .iter()
        .map(|parameter| model.resolve_type(scope, &parameter.ty))
        .collect();
    let result = wanted
        .result
        .as_ref()
        .map(|path| model.resolve_type(scope, path));
    let is_same = head.parameters.len() == parameters.len()
        && head
            .parameters
            .iter()
            .zip(&parameters)
            .all(|(&given, &wanted)| model.is_same_type(given, wanted))
        && match (head.result, result) {
            (Some(given), Some(wanted)) => model.is_subtype(given, wanted),
            (given, wanted) => given == wanted,
        };
    if !is_same {
        let parameters: Vec<_> = parameters.iter().map(|&ty| model[ty].name).collect();
        let result = result.map_or("predicate", |ty| model[ty].name);
        return Some(format!(
            "{label} must have the form `{result} {}({})`",
            model[predicate].name(),
            parameters.join(", ")
        ));
    }

    let names = wanted
        .parameters
        .iter()
        .map(|parameter| parameter.name.text.as_str());
    let columns: Vec<_> = model[predicate]
        .owner
        .map(|_| "this")
        .into_iter()
        .chain(names)
        .chain(["result"])
        .collect();
    let mut promised = binding_sets(&wanted.annotations, &columns);
    if promised.is_empty() {
        promised.push(Vec::new());
    }
    let needed = model.binding_sets(predicate);
    let is_enough = |bound: &Vec<usize>| {
        needed
            .iter()
            .any(|set| set.iter().all(|column| bound.contains(column)))
    };
    (!needed.is_empty() && !promised.iter().all(is_enough)).then(|| {
        format!("{label} needs arguments bound that the signature's `bindingset` does not promise")
    })
}

fn type_mismatch<'a>(
    model: &mut Model<'a>,
    ty: TypeId,
    wanted: &'a ast::Class,
    scope: ModuleId,
) -> Option<String> {
    let name = model[ty].name;
    let ty = model.behind_final_alias(ty);
    if model.is_unknown(ty) {
        return None;
    }
    for path in wanted.extends.iter().chain(&wanted.instance_of) {
        let base = model.resolve_type(scope, path);
        if !model.is_subtype(ty, base) {
            return Some(format!("{name} is not a subtype of {}", model[base].name));
        }
    }
    if !wanted.annotations.has("bindingset") && !model.is_finite(ty) {
        return Some(format!(
            "{name} is not finite, and the signature has no `bindingset[this]`"
        ));
    }
    wanted.members().iter().find_map(|member| {
        let Member::Predicate(member) = member else {
            return None;
        };
        let arguments = vec![TypeId::ERROR; member.parameters.len()];
        match find_member(model, ty, &member.name.text, &arguments) {
            Some(MemberTarget::Declared(found)) => predicate_mismatch(model, found, member, scope),
            Some(MemberTarget::Builtin(_)) => None,
            None => Some(format!(
                "{name} has no member {}/{}",
                member.name.text,
                arguments.len()
            )),
        }
    })
}
