//! The variables of a checked body.

use std::path::Path;
use std::sync::Arc;

use super::{Analysis, Def, Site, site, written};
use crate::base::sorted_set;
use crate::base::text::Span;
use crate::semantics::FileId;
use crate::semantics::model::{Entity, Model};
use crate::semantics::typed::{Body, Kind, Role, Variable};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VariableInfo {
    pub name: String,
    pub role: Role,
    /// For `this` and `result`, the name of the predicate. A field may be in another file.
    pub declaration: Site,
    /// Its type as the code sees it, which in a parameterized module may be a parameter.
    pub ty: Def,
}

impl Analysis {
    /// The variables in scope at `offset`: `this`, the parameters, `result`, the fields, and then
    /// those of the quantifiers and aggregates around it. Absent outside a body.
    pub fn variables_at(&self, file: &Path, offset: usize) -> Option<Vec<VariableInfo>> {
        self.at(file, offset, |model, file, span| {
            let body = body_at(model, file, span)?;
            let in_scope = body.variables_at(offset).into_iter();
            in_scope
                .map(|id| info(model, &body.variables[id]))
                .collect()
        })
    }

    /// The variables that the code in `span` uses and does not declare, in order of declaration.
    /// A call of a member predicate without a receiver uses `this`. Absent if that code has an error.
    pub fn free_variables(&self, file: &Path, span: Span) -> Option<Vec<VariableInfo>> {
        self.at(file, span.start, |model, file, start| {
            let body = body_at(model, file, start)?;
            let (mut used, mut has_error) = (Vec::new(), false);
            body.walk(&mut |node| match node.kind {
                Kind::Variable(id) if span.covers(node.span) => used.push(id),
                Kind::Error => has_error |= node.span.overlaps(span),
                _ => {}
            });
            if has_error {
                return None;
            }
            let variables = sorted_set(used).into_iter().map(|id| &body.variables[id]);
            variables
                .filter(|used| used.place.file != file || !span.covers(used.place.span))
                .map(|variable| info(model, variable))
                .collect()
        })
    }
}

/// The body whose declaration is around `span`, as it is written.
pub(super) fn body_at(model: &mut Model, file: FileId, span: Span) -> Option<Arc<Body>> {
    let owner = model.owner_at(written(model, file, span)?, span)?;
    Some(model.body(owner))
}

fn info(model: &Model, variable: &Variable) -> Option<VariableInfo> {
    Some(VariableInfo {
        name: variable.name.clone(),
        role: variable.role,
        declaration: site(model, variable.place)?,
        ty: Def(Entity::Type(variable.ty)),
    })
}
