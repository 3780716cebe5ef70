//! The class that stands in for a characteristic predicate's [`Domain`].
//!
//! For `class Small extends Special, Named { Small() { … } }`, where `Special` is abstract and
//! extends `Shape`, the probes of `Small()` are members of:
//!
//! ```ql
//! private final class QlDebugDomainSmallBase = Shape;
//! private class QlDebugDomainSmall extends QlDebugDomainSmallBase instanceof Named { … }
//! ```
//!
//! It extends one type only, so that it inherits no member twice.

use std::collections::HashMap;
use std::rc::Rc;

use super::builder::{ProbeBuilder, additional, domain_name, global};
use super::edits::{Edit, Origin, Position};
use crate::base::text::Span;
use crate::debug::model::{Base, Domain, EnclosingDecl, TypeRef, fields};
use crate::semantics::{Callee, LocationAccess, Site};
use crate::syntax::ast::{Annotations, Call, ExprKind};
use crate::syntax::{self, Node};

impl ProbeBuilder<'_> {
    /// Declares the domain class of `decl`, if that is a characteristic predicate.
    pub(super) fn domain_of(&mut self, decl: &EnclosingDecl) -> Option<Rc<Domain>> {
        let class = &decl.class.as_ref().filter(|_| decl.is_char_pred())?.site;
        if let Some(known) = self.domains.iter().find(|domain| domain.class == *class) {
            return Some(known.clone());
        }
        let domain = Rc::new(Domain::of(self.sema, class)?);
        self.domains.push(domain.clone());
        let (name, scope) = (domain_name(&domain), &domain.scope);
        let mut start = self.class_start(&domain, "private ", &name, false);
        for (ty, field) in &domain.overridden_fields {
            start += &format!("\noverride {ty} {field};");
        }
        if !domain.is_finite(self.sema) {
            start += &format!("\nbindingset[this] {name}() {{ any() }}");
        }
        for (position, text) in [(Position::ClassStart, &*start), (Position::ClassEnd, "}")] {
            let edit = Edit::insert(scope.offset, Origin::Helper, text);
            self.edits.add(&scope.source, Edit { position, ..edit });
        }
        Some(domain)
    }

    /// Declares a concrete copy of an abstract class, without its members, and returns its name.
    fn admitted_class(&mut self, domain: &Domain, is_overridden: bool) -> String {
        let name = format!("QlDebugAdmitted{}", domain.name);
        let mut text = self.class_start(domain, additional(&domain.scope), &name, is_overridden);
        let is_finite = domain.admits_finitely(self.sema);
        let sema = self.sema;
        let copied = sema.at(&domain.class, |source, declaration| {
            let Node::Class(class) = declaration.node else {
                return None;
            };
            let fields = fields(class).map(|field| format!("\n{}", source.quote(field.span)));
            let formula = class
                .characteristic()
                .map(|own| source.slice(own.body.span));
            let formula = self.with_casts(domain, formula.unwrap_or("any()"));
            let binding_set = if is_finite { "" } else { "bindingset[this] " };
            let fields: String = fields.collect();
            Some(format!("{fields}\n{binding_set}{name}() {{ {formula}\n}}"))
        });
        text.extend(copied);
        self.declare(&domain.scope, &(text + "\n}"));
        name
    }

    /// The class up to its `{`, and the members that give its values a label and a location.
    /// `is_overridden` says whether a subclass overrides one of its fields.
    fn class_start(
        &mut self,
        domain: &Domain,
        visibility: &str,
        name: &str,
        is_overridden: bool,
    ) -> String {
        let scope = &domain.scope;
        // Through a final alias it need not implement abstract members, but cannot override a field.
        let is_overridden = is_overridden || !domain.overridden_fields.is_empty();
        let mut bases = Vec::new();
        for base in &domain.bases {
            let written = match base {
                Base::Admitted { domain, route } => {
                    self.qualifier(route, scope) + &self.admitted_class(domain, is_overridden)
                }
                Base::Type {
                    ty,
                    name: written,
                    needs_final_alias,
                } => {
                    let is_class = ty
                        .facts(self.sema)
                        .is_some_and(|facts| facts.class.is_some());
                    let ty = self.type_name(written, scope);
                    if (*needs_final_alias || is_class && !is_overridden) && bases.is_empty() {
                        self.declare(scope, &format!("private final class {name}Base = {ty};"));
                        format!("{name}Base")
                    } else {
                        ty
                    }
                }
            };
            if !bases.contains(&written) {
                bases.push(written);
            }
        }
        let (global, first) = (global(&scope.source), bases.remove(0));
        let mut text = format!("{global}{visibility}class {name} extends {first}");
        if !bases.is_empty() {
            text += &format!(" instanceof {}", bases.join(", "));
        }
        text + " {" + &self.display_members(domain)
    }

    /// A root class has its own `toString` and location, which its supertypes lack.
    fn display_members(&self, domain: &Domain) -> String {
        use LocationAccess::{GetLocationThenInfo, GetLocationThenUrl, GetUrl, HasLocationInfo};
        let own = TypeRef::of_class(self.sema, &domain.class).and_then(|ty| ty.facts(self.sema));
        let (Base::Type { ty, .. }, Some(own)) = (&domain.bases[0], own) else {
            return String::new();
        };
        let Some(inherited) = ty
            .facts(self.sema)
            .filter(|facts| facts.primitive.is_none())
        else {
            return String::new();
        };
        let (class, mut members) = (&domain.name, String::new());
        if !inherited.has_label && own.has_label {
            members += &format!(
                "\nstring toString() {{ if this instanceof {class} \
                 then result = this.({class}).toString() else result = \"(not in {class})\" }}"
            );
        }
        let located = match own.location.filter(|_| inherited.location.is_none()) {
            Some(GetLocationThenUrl | GetLocationThenInfo) => {
                format!("this.({class}).getLocation()")
            }
            Some(GetUrl | HasLocationInfo) => format!("this.({class})"),
            None => return members,
        };
        if matches!(own.location, Some(GetUrl | GetLocationThenUrl)) {
            return members + &format!("\nstring getURL() {{ result = {located}.getURL() }}");
        }
        members
            + &format!(
                "\npredicate hasLocationInfo(string qlDebugPath, int qlDebugA, int qlDebugB, \
                 int qlDebugC, int qlDebugD) {{ \
                 {located}.hasLocationInfo(qlDebugPath, qlDebugA, qlDebugB, qlDebugC, qlDebugD) }}"
            )
    }

    /// Declares a public member for each private one that the characteristic predicate calls, and
    /// gives its name by the text of each such call:
    ///
    /// ```ql
    /// int qlDebugSmall_size(int n) { result = this.size(n) }
    /// ```
    fn forward_private_members(&mut self, domain: &Domain) -> HashMap<String, String> {
        let (sema, mut forwarded) = (self.sema, HashMap::new());
        sema.at(&domain.class, |source, declaration| {
            let Node::Class(class) = declaration.node else {
                return None;
            };
            class.characteristic()?.body.walk(&mut |part| {
                if let ExprKind::Call(call) = &part.kind
                    && let Some(Callee::Direct(site) | Callee::Member { declared: site, .. }) =
                        sema.callee(&source.path, call.path.name().span.start)
                    && let Some(name) = self.forward(&site)
                {
                    forwarded.insert(source.slice(part.span).to_owned(), name);
                }
            });
            Some(())
        });
        forwarded
    }

    /// `None` unless `member` is a private member predicate.
    fn forward(&mut self, member: &Site) -> Option<String> {
        let sema = self.sema;
        sema.at(member, |source, declaration| {
            let Node::Predicate(Some(class), predicate) = declaration.node else {
                return None;
            };
            let annotations = &predicate.annotations;
            annotations.has("private").then_some(())?;
            let mut text = String::new();
            for set in annotations
                .iter()
                .filter(|each| each.name.text == "bindingset")
            {
                let names = Vec::from_iter(set.arguments.iter().map(|name| &*name.text));
                text += &format!("bindingset[{}] ", names.join(", "));
            }
            text += global(source);
            if class.annotations.has("cached") {
                text += "cached ";
            }
            let (ty, equals) = match &predicate.result {
                Some(ty) => (source.quote(ty.span), "result = "),
                None => ("predicate".into(), ""),
            };
            let (own, parameters) = (&predicate.name.text, predicate.parameters.iter());
            let declared = Vec::from_iter(parameters.clone().map(|each| source.quote(each.span)));
            let arguments = Vec::from_iter(parameters.map(|each| &*each.name.text)).join(", ");
            let name = format!("qlDebug{}_{own}", class.name.text);
            text += &format!(
                "{ty} {name}({}) {{ {equals}this.{own}({arguments}) }}",
                declared.join(", ")
            );
            self.edits.add(
                source,
                Edit::insert(predicate.span.end, Origin::Helper, &text),
            );
            Some(name)
        })
    }

    /// `formula`, with `this.m()` as `this.(T).m()` wherever the domain class does not inherit `m`,
    /// and with the class's private members called through public ones.
    pub(super) fn with_casts(&mut self, domain: &Domain, formula: &str) -> String {
        let Ok(expr) = syntax::parse_expr(formula) else {
            return formula.to_owned();
        };
        let own = TypeRef::of_class(self.sema, &domain.class).and_then(|ty| ty.facts(self.sema));
        let inherited = domain.widest().facts(self.sema);
        let own = Vec::from_iter(own.iter().flat_map(|facts| facts.members()));
        let inherited = Vec::from_iter(inherited.iter().flat_map(|facts| facts.members()));
        let cast = |call: &Call| {
            let (name, arity) = (call.path.name().text.as_str(), call.arguments.len());
            let elsewhere = || {
                let class = own.contains(&(name, arity)).then_some(&*domain.name);
                let ty = domain.supertype_with(name, arity, false).or(class);
                ty.filter(|_| !inherited.contains(&(name, arity)))
            };
            let Some(receiver) = &call.receiver else {
                let is_member = call.path.segments.len() == 1 && own.contains(&(name, arity));
                let ty = elsewhere().filter(|_| is_member)?;
                return Some((Span::at(call.path.span.start), format!("this.({ty}).")));
            };
            let ty = match &receiver.unwrapped().kind {
                ExprKind::Variable(variable) if variable.text == "this" => elsewhere()?,
                ExprKind::Super(Some(ty)) => ty.span.of(formula),
                ExprKind::Super(None) => domain.supertype_with(name, arity, true).or(elsewhere())?,
                _ => return None,
            };
            Some((receiver.span, format!("this.({ty})")))
        };
        let (mut casts, private) = (Vec::new(), self.forward_private_members(domain));
        expr.walk(&mut |part| {
            if let ExprKind::Call(call) = &part.kind {
                casts.extend(cast(call));
                let public = private.get(part.span.of(formula));
                casts.extend(public.map(|name| (call.path.name().span, name.clone())));
            }
        });
        casts.sort();
        let mut text = formula.to_owned();
        for (span, cast) in casts.into_iter().rev() {
            text.replace_range(span.start..span.end, &cast);
        }
        text
    }
}
