//! Adding QL declarations to a program, with the annotations that their place requires.

use std::rc::Rc;

use super::edits::{Edit, Origin, Position, Probe, SourceEdits};
use crate::base::text::Span;
use crate::debug::model::{
    Binder, Body, Domain, Fragment, Preconditions, Route, Scope, Semantics, Source, TypeName,
    VarNames, Variable, renamed, variables_of,
};

/// Stands for `result` outside the predicate whose result it is.
pub const RESULT: &str = "qlDebugResult";

/// Generates the QL of one probe.
pub struct ProbeBuilder<'a> {
    pub(super) sema: &'a Semantics,
    pub(super) edits: SourceEdits,
    /// The imports added so far, each with the place of its scope. An index names the import.
    imports: Vec<(String, Rc<Source>, usize)>,
    /// The domains declared so far.
    pub(super) domains: Vec<Rc<Domain>>,
}

/// A formula as text, with its free variables.
#[derive(Clone)]
pub struct Formula {
    pub text: String,
    pub variables: VarNames,
}

/// A predicate to be declared where the names of a body are in scope.
pub struct Predicate {
    /// All that stands before the `{`, but for its visibility.
    pub head: String,
    /// Whether it needs `this`, and so is a member of the body's class.
    pub is_member: bool,
    pub origin: Origin,
}

impl<'a> ProbeBuilder<'a> {
    pub fn new(sema: &'a Semantics) -> ProbeBuilder<'a> {
        ProbeBuilder {
            sema,
            edits: SourceEdits::default(),
            imports: Vec::new(),
            domains: Vec::new(),
        }
    }

    pub(super) fn declare(&mut self, scope: &Scope, text: &str) {
        let edit = Edit::insert(scope.offset, Origin::Helper, text);
        self.edits.add(&scope.source, edit);
    }

    /// Declares a predicate that other generated code calls.
    pub(super) fn declare_predicate(&mut self, body: &Body, predicate: Predicate, formula: &str) {
        let is_private = !predicate.is_member || body.decl.is_in_cached_class();
        let edit = self.predicate_edit(body, predicate, is_private, ["", formula, ""]);
        let edit = Edit {
            selected: None,
            ..edit
        };
        self.edits.add(&body.decl.source, edit);
    }

    /// Declares a predicate that nothing calls, and selects the middle of the three texts in it:
    ///
    /// ```ql
    /// private predicate qlDebugProbe(int n) { none() and (n in [1 .. 9] and isOdd(n)) }
    /// ```
    ///
    /// `none()` makes it compile even if the selection leaves a variable unbound.
    pub(super) fn select(
        mut self,
        body: &Body,
        predicate: Predicate,
        [open, selected, close]: [&str; 3],
    ) -> Probe {
        let open = format!("none() and {open}");
        let edit = self.predicate_edit(body, predicate, true, [&open, selected, close]);
        self.edits.add(&body.decl.source, edit);
        self.edits.into_probe()
    }

    fn predicate_edit(
        &mut self,
        body: &Body,
        predicate: Predicate,
        is_private: bool,
        [open, formula, close]: [&str; 3],
    ) -> Edit {
        let decl = &body.decl;
        let in_signature = decl
            .scope
            .modules
            .last()
            .is_some_and(|module| module.is_signature);
        let visibility = match (is_private, in_signature && !predicate.is_member) {
            (_, true) => "default ",
            (true, _) => "private ",
            (false, _) => "",
        };
        let monotonic = if decl.has_monotonic_aggregates {
            "language[monotonicAggregates] "
        } else {
            ""
        };
        let (mut offset, mut position) = (decl.scope.offset, Position::Declaration);
        let mut formula = formula.to_owned();
        if predicate.is_member {
            match self.domain_of(decl) {
                Some(domain) => {
                    position = Position::ClassMember;
                    formula = self.with_casts(&domain, &formula);
                }
                None => offset = decl.span.end,
            }
        }
        let (global, head) = (global(&decl.source), predicate.head);
        let before = format!("\n{global}{monotonic}{visibility}{head} {{\n{open}");
        Edit {
            replaced: Span::at(offset),
            position,
            selected: Some(Span::new(before.len(), before.len() + formula.len())),
            text: format!("{before}{formula}{close}\n}}\n"),
            origin: predicate.origin,
        }
    }

    /// The class whose members see what `body` sees.
    pub(super) fn class_of(&mut self, body: &Body) -> String {
        match (self.domain_of(&body.decl), &body.decl.class) {
            (Some(domain), _) => domain_name(&domain),
            (None, class) => class.iter().map(|class| class.name.as_str()).collect(),
        }
    }

    /// What to write in `from` before a name at the end of `route`, such as `QlDebugFile0::Impl::`.
    ///
    /// ```ql
    /// private import lib.Checks as QlDebugFile0   // in `from`
    /// module QlDebugOpenImpl = Impl;              // beside a private module on the way
    /// ```
    pub(super) fn qualifier(&mut self, route: &Route, from: &Scope) -> String {
        let mut qualifier = String::new();
        if let Some(path) = &route.import {
            let is_same = |(other, source, offset): &(String, Rc<Source>, usize)| {
                other == path && Rc::ptr_eq(source, &from.source) && *offset == from.offset
            };
            let index = self.imports.iter().position(is_same).unwrap_or_else(|| {
                (self.imports).push((path.clone(), from.source.clone(), from.offset));
                self.imports.len() - 1
            });
            self.declare(
                from,
                &format!("private import {path} as QlDebugFile{index}"),
            );
            qualifier = format!("QlDebugFile{index}::");
        }
        for (depth, module) in route.to.modules.iter().enumerate().skip(route.shared) {
            let name = &module.name;
            if route.private_modules().any(|private| private == depth) {
                let parent = route.to.outer(depth);
                let additional = additional(&parent);
                let alias = format!("{additional}module QlDebugOpen{name} = {name};");
                self.declare(&parent, &alias);
                qualifier += "QlDebugOpen";
            }
            qualifier += &format!("{name}::");
        }
        qualifier
    }

    pub(super) fn type_name(&mut self, ty: &TypeName, from: &Scope) -> String {
        let qualifier = ty.route.as_ref().map(|route| self.qualifier(route, from));
        qualifier.unwrap_or_default() + &ty.name
    }

    /// `formulas`, after all that restricts them when `columns` are asked for.
    pub(super) fn conjunction(
        &mut self,
        body: &Body,
        formulas: &[Rc<Fragment>],
        columns: &VarNames,
    ) -> Vec<Formula> {
        let mut binder = Binder::of(self.sema, body);
        binder.add(formulas);
        let mut all = self.preconditions(body, &binder, &variables_of(formulas) | columns);
        all.extend(formulas.iter().map(|each| Formula::of(body, each)));
        all
    }

    /// What the call, the context and the constraint say about the variables `used`.
    pub(super) fn preconditions(
        &mut self,
        body: &Body,
        binder: &Binder,
        used: VarNames,
    ) -> Vec<Formula> {
        let Preconditions { fragments, used } = body.preconditions(binder, used);
        let mut all = self.passed(body, &used);
        all.extend(fragments.iter().map(|each| Formula::of(body, each)));
        all
    }
}

impl Formula {
    pub fn of(body: &Body, fragment: &Fragment) -> Formula {
        Formula {
            text: fragment.written_in(&body.variables),
            variables: fragment.variables.clone(),
        }
    }

    /// A formula that mentions none of a body's variables, or only those of other formulas.
    pub fn plain(text: String) -> Formula {
        Formula {
            text,
            variables: VarNames::new(),
        }
    }

    /// The conjunction of `parts`, in which no local variable is free but those of `kept`. Where
    /// `result` is not kept it is renamed, since it cannot be quantified.
    pub fn projected(body: &Body, parts: &[Formula], kept: &VarNames) -> Formula {
        let mut variables: VarNames = (parts.iter())
            .flat_map(|part| part.variables.iter().cloned())
            .collect();
        let hidden: Vec<_> = body.locals(&(&variables - kept)).collect();
        variables.retain(|name| hidden.iter().all(|variable| variable.name != *name));
        let declared: Vec<_> = hidden.into_iter().map(Variable::declaration).collect();
        let mut text = exists(&declared, &conjoined(parts));
        if !kept.contains("result") {
            text = renamed(&text, "result", RESULT);
        }
        Formula { text, variables }
    }

    pub fn needs_this(&self) -> bool {
        self.variables.contains("this")
    }
}

pub fn conjoined(parts: &[Formula]) -> String {
    if parts.is_empty() {
        return "any()".into();
    }
    let texts: Vec<_> = parts.iter().map(|part| part.text.as_str()).collect();
    texts.join(" and\n")
}

pub fn exists(declared: &[String], formula: &str) -> String {
    if declared.is_empty() {
        formula.to_owned()
    } else {
        format!("exists({} | {formula})", declared.join(", "))
    }
}

/// Generated code depends on the query, which is global, so it must not inherit `overlay[local]`.
pub fn global(source: &Source) -> &'static str {
    if source.uses_overlays {
        "overlay[global] "
    } else {
        ""
    }
}

/// A public declaration needs `additional` in a module that implements a signature, and only there.
pub fn additional(scope: &Scope) -> &'static str {
    match scope.modules.last() {
        Some(module) if module.implements => "additional ",
        _ => "",
    }
}

pub fn domain_name(domain: &Domain) -> String {
    format!("QlDebugDomain{}", domain.name)
}
