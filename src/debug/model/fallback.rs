//! Answers from syntax alone, for code that the analysis has not checked: text that is in no file,
//! and code that CodeQL may accept though our compiler does not.

use super::{EnclosingDecl, Semantics};
use crate::semantics::{Site, Sources};
use crate::syntax::ast::{Call, Expr, ExprKind};
use crate::syntax::{self, Declaration};

/// The names that `expr`, which stands in `decl`, uses as variables, whoever declares them. A call
/// that may be of a member of the class around it uses `this`.
pub fn used_variables(decl: &EnclosingDecl, expr: &Expr) -> Vec<String> {
    let is_member = |call: &Call| {
        let signature = (call.path.name().text.clone(), call.arguments.len());
        call.receiver.is_none()
            && call.path.segments.len() == 1
            && (decl.class.iter()).any(|class| class.members.contains(&signature))
    };
    let mut names = Vec::new();
    expr.walk(&mut |part| match &part.kind {
        ExprKind::Variable(name) => names.push(name.text.clone()),
        ExprKind::Call(call) if is_member(call) => names.push("this".into()),
        ExprKind::Super(_) => names.push("this".into()),
        _ => {}
    });
    names
}

/// Every predicate with a body that a call of this shape could mean.
pub fn same_named(sema: &Semantics, call: &Call) -> Vec<Site> {
    let (name, mut sites) = (&call.path.name().text, Vec::new());
    let files = &sema.sources().files[Sources::ROOT as usize..];
    for file in files.iter().filter(|file| file.syntax.text.contains(name)) {
        for Declaration { node, .. } in syntax::declarations(&file.syntax.tree) {
            let fits = node.formula().is_some()
                && node.variables().len() == call.arguments.len()
                && (call.receiver.is_none() || node.owner().is_some());
            let named = node.name().filter(|own| fits && own.text == *name);
            sites.extend(named.map(|own| Site {
                file: file.path.clone(),
                name: own.span,
            }));
        }
    }
    sites
}

/// Whether some predicate that `call` could mean has a result. Built-in members mostly do.
pub fn has_result(sema: &Semantics, call: &Call) -> bool {
    match same_named(sema, call).as_slice() {
        [] => call.receiver.is_some(),
        sites => sites.iter().any(|site| sema.has_result(site)),
    }
}
