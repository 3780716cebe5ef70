//! The names that can be written at a place: in scope, after `Module::`, or after a dot.
//!
//! The qualifier or receiver is given as text, which need not be in the file. So half-typed code
//! that does not parse, and a line of the console, are served alike.

use std::path::Path;

use super::builtins::{class_names, describe_builtin};
use super::describe::describe;
use super::scopes::body_at;
use super::{Analysis, Description, written};
use crate::base::text::Span;
use crate::semantics::FileId;
use crate::semantics::check::{builtin_members, check_fragment};
use crate::semantics::model::{Entity, Key, Model, ModuleId, Space, TypeId};
use crate::semantics::typed::{Kind, Node, Role, Variable};
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::parse_expr;

/// What the grammar allows at a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    /// In a formula, an expression or a declaration.
    Any,
    /// After `extends` or `instanceof`.
    Type,
    /// After `import`.
    Module,
    /// After `implements`.
    ModuleSignature,
}

impl Expected {
    /// A module can always start a qualified name.
    fn allows(self, space: Space) -> bool {
        match space {
            Space::Module => true,
            Space::Type => matches!(self, Expected::Any | Expected::Type),
            Space::Predicate => self == Expected::Any,
            _ if self == Expected::Any => true,
            Space::ModuleSignature => self == Expected::ModuleSignature,
            Space::TypeSignature | Space::PredicateSignature => false,
        }
    }
}

impl Analysis {
    /// What can be written without a qualifier at `offset`: the variables, the members of the class
    /// around it, and then the names of its modules.
    pub fn visible_names(
        &self,
        file: &Path,
        offset: usize,
        expected: Expected,
    ) -> Vec<Description> {
        self.at(file, offset, |model, file, span| {
            let module = module_at(model, file, span);
            let mut found = Vec::new();
            if expected == Expected::Any {
                let variables = variables_at(model, module, file, span).into_iter();
                found.extend(
                    variables.map(|variable| {
                        Description::plain(model[variable.ty].name, &variable.name)
                    }),
                );
                if let Some(class) = model.class_at(module, span) {
                    found.extend(declared_members(model, class, Some(class)));
                }
            }
            let names = model.names_in(module, true);
            found.extend(describe_names(model, names, expected));
            found
        })
    }

    /// What can follow `qualifier::` at `offset`.
    pub fn qualified_names(
        &self,
        file: &Path,
        offset: usize,
        qualifier: &str,
        expected: Expected,
    ) -> Vec<Description> {
        let Ok(ExprKind::Call(call)) =
            parse_expr(&format!("{qualifier}::p()")).map(|call| call.kind)
        else {
            return Vec::new();
        };
        self.at(file, offset, |model, file, span| {
            let scope = module_at(model, file, span);
            // A copy, since the model would keep references to `call`.
            let mut model = model.clone();
            let segments = &call.path.segments;
            let module = model
                .resolve_module(scope, &segments[..segments.len() - 1])
                .ok()?;
            model.settle();
            let names = model.names_in(module, false);
            Some(describe_names(&model, names, expected))
        })
        .unwrap_or_default()
    }

    /// What the library `file` exports, if it is in the program.
    pub fn exported_modules(&self, file: &Path) -> Vec<Description> {
        self.at(file, 0, |model, file, _| {
            let names = model.names_in(model.files[file as usize], false);
            describe_names(model, names, Expected::Module)
        })
    }

    /// What can follow `receiver.` at `offset`. `locals` are declarations such as `Call c` that are
    /// in scope there, besides those that the file's syntax tree has.
    pub fn members_of(
        &self,
        file: &Path,
        offset: usize,
        receiver: &str,
        locals: &[&str],
    ) -> Vec<Description> {
        let mut code = format!("exists({receiver})");
        if !locals.is_empty() {
            code = format!("exists({} | {code})", locals.join(", "));
        }
        let Ok(formula) = parse_expr(&code) else {
            return Vec::new();
        };
        self.at(file, offset, |model, file, span| {
            let (mut model, class, checked) = check_at(model, file, span, &formula);
            let mut ty = None;
            checked.walk(&mut |node| {
                if let Kind::HasValue(value) = &node.kind {
                    ty = ty.or(value.ty);
                }
            });
            let ty = ty.filter(|&ty| !model.is_unknown(ty))?;
            let mut found = declared_members(&mut model, ty, class);
            let mut builtins: Vec<_> = builtin_members(&model, ty)
                .filter(|builtin| {
                    model
                        .member(ty, (builtin.name(), builtin.parameters().len()))
                        .is_none()
                })
                .map(describe_builtin)
                .collect();
            builtins.sort_by(|first, second| first.name.cmp(&second.name));
            found.extend(builtins);
            if model[ty].primitive().is_none() {
                found.push(class_names());
            }
            Some(found)
        })
        .unwrap_or_default()
    }

    /// Whether `call`, if it were written at `offset`, would have a result. Absent if it would not
    /// be resolved.
    pub fn would_have_result(&self, file: &Path, offset: usize, call: &Expr) -> Option<bool> {
        self.at(file, offset, |model, file, span| {
            let (.., checked) = check_at(model, file, span, call);
            (!matches!(checked.kind, Kind::Error)).then_some(checked.ty.is_some())
        })
    }
}

/// Checks `formula` as if it stood at `span`, and gives the class around that place. It works on a
/// copy of the model, which keeps references to `formula`.
fn check_at<'a: 'f, 'f>(
    model: &mut Model<'a>,
    file: FileId,
    span: Span,
    formula: &'f Expr,
) -> (Model<'f>, Option<TypeId>, Node) {
    let module = module_at(model, file, span);
    let class = model.class_at(module, span);
    let outer = variables_at(model, module, file, span);
    let mut model = model.clone();
    let checked = check_fragment(&mut model, module, class, outer, formula);
    (model, class, checked)
}

fn module_at(model: &Model, file: FileId, span: Span) -> ModuleId {
    written(model, file, span).unwrap_or(model.files[file as usize])
}

/// Where the parser has lost the body, a class around `span` still gives `this`.
fn variables_at(model: &mut Model, module: ModuleId, file: FileId, span: Span) -> Vec<Variable> {
    if let Some(body) = body_at(model, file, span) {
        let in_scope = body.variables_at(span.start).into_iter();
        return in_scope.map(|id| body.variables[id].clone()).collect();
    }
    Vec::from_iter(model.class_at(module, span).map(|ty| Variable {
        name: "this".to_owned(),
        ty,
        place: model.place(module, span),
        role: Role::This,
    }))
}

/// The members that `ty` declares or inherits. Only code `inside` a class sees its private ones.
fn declared_members(model: &mut Model, ty: TypeId, inside: Option<TypeId>) -> Vec<Description> {
    let mut found = Vec::new();
    for key in model.member_keys(ty) {
        let own = model.own_member(ty, key).filter(|_| inside == Some(ty));
        let Some(member) = own.or_else(|| model.member(ty, key)) else {
            continue;
        };
        let mut description = describe(model, Entity::Predicate(member));
        // An override usually leaves its documentation to the root definition.
        if description.documentation.is_empty()
            && let Some(&root) = model.roots(member).first()
        {
            description.documentation = describe(model, Entity::Predicate(root)).documentation;
        }
        found.push(description);
    }
    found.sort_by_key(|member| member.is_deprecated);
    found
}

/// In order of their names, the deprecated ones last.
fn describe_names(
    model: &Model,
    names: Vec<(Key, Entity, bool)>,
    expected: Expected,
) -> Vec<Description> {
    let allowed = names
        .into_iter()
        .filter(|(key, ..)| expected.allows(key.space));
    let mut found: Vec<_> = allowed
        .map(|(key, entity, is_deprecated)| {
            let target = describe(model, entity);
            let header = if target.name == key.name {
                target.header
            } else {
                format!("{} = {}", key.name, target.header)
            };
            Description {
                name: key.name.to_owned(),
                header,
                is_deprecated: is_deprecated || target.is_deprecated,
                ..target
            }
        })
        .collect();
    found
        .sort_by(|first, second| (first.is_deprecated, first).cmp(&(second.is_deprecated, second)));
    // A newtype branch is both a type and a predicate.
    found.dedup();
    found
}
