//! Finds the qualified names in a declaration.

use super::Space;
use crate::syntax::ast::{
    ClassBody, Expr, ExprKind, Item, Member, ModuleBody, Path, Predicate, PredicateBody, Reference,
};

/// The namespace and the arity of the last name of a path.
#[derive(Clone, Copy)]
pub struct Role(pub Space, pub usize);

/// Visits the paths of `item`, but not those of the items inside a module, nor module arguments.
pub fn item_paths<'a>(item: &'a Item, visit: &mut impl FnMut(&'a Path, Role)) {
    match item {
        Item::Import(_) => {}
        Item::Predicate(predicate) => predicate_paths(predicate, visit),
        Item::Class(class) => {
            let listed = match &class.body {
                ClassBody::Alias(target) => std::slice::from_ref(target),
                ClassBody::Union(parts) => parts,
                _ => &[],
            };
            types(
                class.extends.iter().chain(&class.instance_of).chain(listed),
                visit,
            );
            for member in class.members() {
                match member {
                    Member::Characteristic(charpred) => expr_paths(&charpred.body, visit),
                    Member::Predicate(predicate) => predicate_paths(predicate, visit),
                    Member::Field(field) => types([&field.variable.ty], visit),
                }
            }
        }
        Item::Newtype(newtype) => {
            for branch in &newtype.branches {
                types(
                    branch.parameters.iter().map(|parameter| &parameter.ty),
                    visit,
                );
                branch.body.iter().for_each(|body| expr_paths(body, visit));
            }
        }
        Item::Module(module) => {
            for parameter in &module.parameters {
                let Reference { path, arity, .. } = &parameter.signature;
                let space = arity.map_or(Space::ModuleSignature, |_| Space::PredicateSignature);
                visit(path, Role(space, arity.unwrap_or(0)));
            }
            for signature in &module.implements {
                visit(signature, Role(Space::ModuleSignature, 0));
            }
            if let ModuleBody::Alias(target) = &module.body {
                visit(target, Role(Space::Module, 0));
            }
        }
        Item::Select(select) => {
            types(select.variables.iter().map(|variable| &variable.ty), visit);
            let columns = select.columns.iter().map(|column| &column.expr);
            let keys = select.order.iter().map(|key| &key.expr);
            select
                .condition
                .iter()
                .chain(columns)
                .chain(keys)
                .for_each(|expr| expr_paths(expr, visit));
        }
    }
}

fn predicate_paths<'a>(predicate: &'a Predicate, visit: &mut impl FnMut(&'a Path, Role)) {
    types(
        predicate
            .parameters
            .iter()
            .map(|parameter| &parameter.ty)
            .chain(&predicate.result),
        visit,
    );
    let references = match &predicate.body {
        PredicateBody::Formula(body) => return expr_paths(body, visit),
        PredicateBody::Absent => return,
        PredicateBody::Alias(target) => std::slice::from_ref(target),
        PredicateBody::HigherOrder {
            predicates,
            arguments,
            ..
        } => {
            arguments
                .iter()
                .for_each(|argument| expr_paths(argument, visit));
            predicates
        }
    };
    for reference in references {
        visit(
            &reference.path,
            Role(Space::Predicate, reference.arity.unwrap_or(0)),
        );
    }
}

fn expr_paths<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Path, Role)) {
    expr.walk(&mut |expr| {
        types(expr.declared().iter().map(|variable| &variable.ty), visit);
        match &expr.kind {
            ExprKind::InstanceOf { ty, .. }
            | ExprKind::Cast { ty, .. }
            | ExprKind::Super(Some(ty)) => {
                types([ty], visit);
            }
            ExprKind::Call(call) if call.receiver.is_none() => {
                visit(&call.path, Role(Space::Predicate, call.arguments.len()));
            }
            _ => {}
        }
    });
}

fn types<'a>(paths: impl IntoIterator<Item = &'a Path>, visit: &mut impl FnMut(&'a Path, Role)) {
    for path in paths {
        visit(path, Role(Space::Type, 0));
    }
}
