//! Resolves calls, and checks their arguments.

use super::*;
use crate::engine::embedded::compile::model::{Entity, Key, Relation, Space, TypeKind};
use crate::engine::embedded::compile::suggest::closest;
use crate::engine::embedded::compile::typed::{CLASS_NAMES, Call, Callee};
use crate::engine::embedded::runtime::Builtin;
use crate::engine::embedded::runtime::ir::Primitive;
use crate::ql::ast::{Closure, Path};

/// What a call of a member finds.
#[derive(Clone, Copy)]
pub enum MemberTarget {
    Declared(PredicateId),
    Builtin(Builtin),
}

impl MemberTarget {
    pub fn callee(self) -> Callee {
        match self {
            MemberTarget::Declared(predicate) => Callee::Dispatch(predicate),
            MemberTarget::Builtin(builtin) => Callee::Builtin(builtin),
        }
    }
}

/// The member of `ty` that a call from outside the class with such arguments means.
pub fn find_member<'a>(
    model: &mut Model<'a>,
    ty: TypeId,
    name: &'a str,
    arguments: &[TypeId],
) -> Option<MemberTarget> {
    if let Some(predicate) = model.member(ty, (name, arguments.len())) {
        return Some(MemberTarget::Declared(predicate));
    }
    let overloads: Vec<_> = builtins(model, ty)
        .filter(|it| it.name() == name && it.parameters().len() == arguments.len())
        .collect();
    let mut accepts = |builtin: &&Builtin| {
        let mut pairs = arguments.iter().zip(builtin.parameters());
        pairs.all(|(&given, &wanted)| model.is_subtype(given, TypeId::of(wanted)))
    };
    overloads
        .iter()
        .find(&mut accepts)
        .or(overloads.last())
        .copied()
        .map(MemberTarget::Builtin)
}

/// The built-in members that `ty` has or inherits.
fn builtins(model: &Model, ty: TypeId) -> impl Iterator<Item = Builtin> + use<> {
    fn extended_primitive(model: &Model, ty: TypeId) -> Option<Primitive> {
        match model[ty].kind {
            TypeKind::Primitive(primitive) => Some(primitive),
            _ => model[ty]
                .extended()
                .iter()
                .filter_map(|base| extended_primitive(model, base.ty))
                .min(),
        }
    }
    let primitive = model[ty]
        .primitive()
        .and_then(|_| extended_primitive(model, ty));
    primitive.into_iter().flat_map(Builtin::members)
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn call(&mut self, span: Span, call: &'a ast::Call) -> Node {
        let name = call.path.name();
        let mut arguments: Vec<_> = call.arguments.iter().map(|it| self.argument(it)).collect();
        let types: Vec<_> = arguments.iter().map(Node::value_type).collect();
        let this = self
            .find_variable("this")
            .map(|it| self.variable_node(it, Span::at(span.start)));
        let (receiver, callee) = match call.receiver.as_deref() {
            Some(ast::Expr {
                kind: ExprKind::Super(base),
                span,
            }) => (this, self.super_callee(*span, base.as_ref(), name, &types)),
            Some(receiver) => {
                let receiver = self.value(receiver);
                let callee = self.member_callee(&receiver, name, &types);
                if callee.is_none() {
                    self.report_missing_member(receiver.value_type(), name, types.len());
                }
                (Some(receiver), callee)
            }
            None => match this.and_then(|this| self.implicit_member(this, &call.path, &types)) {
                Some((this, callee)) => (Some(this), Some(callee)),
                None => (None, self.plain_callee(&call.path, types.len())),
            },
        };
        arguments.splice(0..0, receiver);
        match callee {
            Some(callee) => self.bound_call(span, name.span, callee, call.closure, arguments),
            None => {
                self.orphans.extend(arguments);
                error_node(span)
            }
        }
    }

    fn plain_callee(&mut self, path: &'a Path, arity: usize) -> Option<Callee> {
        match self
            .model
            .resolve(self.module, &path.segments, Space::Predicate, arity)
        {
            Ok(Entity::Predicate(predicate)) => return Some(Callee::Direct(predicate)),
            Ok(_) => {}
            Err(cause) => self.model.report_unresolved(self.module, cause),
        }
        None
    }

    /// The class is searched before the module.
    fn implicit_member(
        &mut self,
        this: Node,
        path: &'a Path,
        arguments: &[TypeId],
    ) -> Option<(Node, Callee)> {
        let [segment] = &path.segments[..] else {
            return None;
        };
        let callee = self.member_callee(&this, &segment.name, arguments)?;
        // A module argument may have members that its signature does not show.
        let is_own = matches!(callee, Callee::Dispatch(it) if self.model[it].module == self.module);
        let key = Key::of_predicate(&segment.name.text, arguments.len());
        let may_be_hidden = self.model[self.module].instantiated && !is_own && {
            let found = self
                .model
                .inherited_members(this.value_type(), (key.name, key.arity));
            found.iter().all(|it| it.sealed)
        };
        (!may_be_hidden || self.model.visible(self.module, key).is_err()).then_some((this, callee))
    }

    fn member_callee(
        &mut self,
        receiver: &Node,
        name: &'a Name,
        arguments: &[TypeId],
    ) -> Option<Callee> {
        let (ty, key) = (receiver.value_type(), (name.text.as_str(), arguments.len()));
        let is_this =
            matches!(receiver.kind, Kind::Variable(it) if self.variables[it].role == Role::This);
        if key == CLASS_NAMES {
            return Some(Callee::ClassNames);
        }
        if self.model.own_member(ty, key).is_none() {
            let mut inherited = self.model.inherited_members(ty, key);
            if inherited.iter().any(|it| !it.sealed) {
                inherited.clear();
            }
            self.expect_one_meaning(name, inherited.iter().map(|it| it.predicate).collect());
        }
        if self.in_character && is_this {
            // Here `this` is only known to be of the supertypes.
            if let Some(inherited) = self.model.inherited_members(ty, key).first() {
                return Some(Callee::Dispatch(inherited.predicate));
            }
            for base in self.model[ty].bases.clone() {
                if let Some(found) = find_member(self.model, base.ty, key.0, arguments) {
                    return Some(found.callee());
                }
            }
        }
        let private = self
            .model
            .own_member(ty, key)
            .filter(|_| self.class == Some(ty));
        let found = private.map(MemberTarget::Declared);
        Some(
            match found.or_else(|| find_member(self.model, ty, key.0, arguments))? {
                MemberTarget::Declared(it) => {
                    Callee::Dispatch(self.shadowed_meaning(name, it).unwrap_or(it))
                }
                builtin => builtin.callee(),
            },
        )
    }

    /// In an instance of a module, a call means what it does on the signature. That is another
    /// member than `found` where a module argument shadows a final one.
    fn shadowed_meaning(&mut self, name: &Name, found: PredicateId) -> Option<PredicateId> {
        let (file, model) = (self.model[self.module].file, &mut *self.model);
        if !model[self.module].instantiated || model[self.module].generic {
            return None;
        }
        let shadowed = Some(model.shadowed(found)).filter(|all| !all.is_empty())?;
        let mut modules = model.item_at(file, name.span).1.into_iter();
        let written = modules.find(|&it| model[it].generic && model.is_own_code(it))?;
        let body = check_body(model, model.host_at(written, name.span)?);
        let Callee::Dispatch(meant) = body.call_named_at(name.span)?.callee else {
            return None;
        };
        let declaration = |it| model.declaration_of(Entity::Predicate(it));
        shadowed
            .into_iter()
            .find(|&it| declaration(it) == declaration(meant))
    }

    fn super_callee(
        &mut self,
        span: Span,
        named: Option<&'a Path>,
        name: &'a Name,
        arguments: &[TypeId],
    ) -> Option<Callee> {
        let Some(class) = self.class else {
            self.report(span, "`super` is only available inside a class");
            return None;
        };
        let key = (name.text.as_str(), arguments.len());
        let mut bases = self.model[class].bases.clone();
        let mut inherited = self.model.inherited_members(class, key);
        if let Some(path) = named {
            let ty = self.model.resolve_type(self.module, path);
            bases.retain(|base| base.ty == ty);
            let Some(base) = bases.first() else {
                let (ty, class) = (self.type_name(ty), self.type_name(class));
                self.report(
                    path.span,
                    format!("{ty} is not a direct supertype of {class}"),
                );
                return None;
            };
            inherited = self.model.exported_members(ty, key);
            inherited
                .iter_mut()
                .for_each(|it| it.sealed |= base.relation != Relation::Extends);
        }
        let concrete: Vec<_> = inherited
            .iter()
            .filter(|it| !self.model[it.predicate].is("abstract"))
            .collect();
        if let [first, second, ..] = concrete[..]
            && self.model.is_own_code(self.module)
        {
            let [first, second] =
                [first, second].map(|it| self.model.predicate_label(it.predicate));
            let message = format!(
                "this could be {first} or {second}; name the supertype, as in Type.super.{}(…)",
                key.0
            );
            self.report(name.span, message);
        }
        match inherited.first() {
            Some(found) if found.sealed => return Some(Callee::Dispatch(found.predicate)),
            Some(found) if !self.model[found.predicate].is("abstract") => {
                return Some(Callee::Direct(found.predicate));
            }
            _ => {}
        }
        let tested = bases
            .iter()
            .filter(|base| base.relation == Relation::InstanceOf);
        let offered = tested
            .filter_map(|base| self.model.member(base.ty, key))
            .collect();
        self.expect_one_meaning(name, offered);
        for base in &bases {
            match find_member(self.model, base.ty, key.0, arguments) {
                Some(MemberTarget::Declared(_)) if base.relation == Relation::Extends => {}
                Some(found) => return Some(found.callee()),
                None => {}
            }
        }
        match inherited.first() {
            Some(found) => {
                let label = self.model.predicate_label(found.predicate);
                self.report(
                    name.span,
                    format!("{label} is abstract, so `super` has nothing to call"),
                );
            }
            None => self.report_missing_member(bases.first()?.ty, name, key.1),
        }
        None
    }

    /// Members of final or `instanceof` supertypes are one if they share their root definitions.
    fn expect_one_meaning(&mut self, name: &Name, members: Vec<PredicateId>) {
        let [first, ref others @ ..] = members[..] else {
            return;
        };
        let rival = others
            .iter()
            .find(|&&other| self.model.roots(other) != self.model.roots(first));
        if let Some(&second) = rival {
            let [first, second] = [first, second].map(|it| self.model.predicate_label(it));
            self.report(
                name.span,
                format!(
                    "this could be {first} or {second}; cast the receiver to the type that is meant"
                ),
            );
        }
    }

    fn report_missing_member(&mut self, ty: TypeId, name: &'a Name, arity: usize) {
        if self.model.is_unknown(ty) || name.text.is_empty() {
            return;
        }
        let (text, type_name) = (name.text.as_str(), self.type_name(ty));
        let mut keys = self.model.member_keys(ty);
        keys.extend(builtins(self.model, ty).map(|it| (it.name(), it.parameters().len())));
        let mut tested = self.model[ty]
            .bases
            .clone()
            .into_iter()
            .filter(|it| it.relation == Relation::InstanceOf);
        let hint = if self.model.own_member(ty, (text, arity)).is_some() {
            "; it is private to its class".to_owned()
        } else if let Some(base) =
            tested.find(|base| self.model.member(base.ty, (text, arity)).is_some())
        {
            format!(
                "; `instanceof` inherits no members: cast to {}, or use `super`",
                self.type_name(base.ty)
            )
        } else {
            let near = closest(text, keys.iter().map(|key| key.0));
            let found = keys.iter().find(|key| Some(key.0) == near);
            found
                .map(|(name, arity)| format!("; did you mean {name}/{arity}?"))
                .unwrap_or_default()
        };
        self.report(
            name.span,
            format!("{text}/{arity} cannot be resolved for type {type_name}{hint}"),
        );
    }

    /// `arguments` starts with the receiver of a member.
    pub(super) fn bound_call(
        &mut self,
        span: Span,
        name: Span,
        callee: Callee,
        closure: Option<Closure>,
        arguments: Vec<Node>,
    ) -> Node {
        let (parameters, result) = match &callee {
            Callee::Direct(predicate) | Callee::Dispatch(predicate) => {
                let head = self.model.head(*predicate);
                (head.parameters.clone(), head.result)
            }
            Callee::Builtin(builtin) => {
                let parameters = builtin.parameters().iter().map(|&it| TypeId::of(it));
                (parameters.collect(), builtin.result().map(TypeId::of))
            }
            Callee::ClassNames => (Vec::new(), Some(TypeId::STRING)),
            Callee::HigherOrder(..) => (Vec::new(), None),
        };
        for (argument, &wanted) in arguments.iter().rev().zip(parameters.iter().rev()) {
            if !self.model.is_compatible(argument.value_type(), wanted) {
                let (given, wanted) = (
                    self.type_name(argument.value_type()),
                    self.type_name(wanted),
                );
                let message =
                    format!("{given} is not compatible with {wanted}, the type of this parameter");
                self.report(argument.span, message);
            }
        }
        if closure.is_some() {
            self.check_closure(name, &callee);
        }
        Node {
            span,
            ty: result,
            kind: Kind::Call(Call {
                callee,
                name,
                closure,
                arguments,
            }),
        }
    }

    fn check_closure(&mut self, name: Span, callee: &Callee) {
        let (Callee::Direct(predicate) | Callee::Dispatch(predicate)) = *callee else {
            return self.report(name, "a built-in predicate cannot take `+` or `*`");
        };
        let label = self.model.predicate_label(predicate);
        match self.model.columns(predicate)[..] {
            [from, to] if self.model.is_compatible(from, to) => {}
            [from, to] => {
                let (from, to) = (self.type_name(from), self.type_name(to));
                self.report(name, format!("{label} leads from {from} to {to}, so it cannot be repeated with `+` or `*`"));
            }
            _ => self.report(name, format!("`+` and `*` need two columns, counting `this` and `result`, which {label} does not have")),
        }
    }
}
