//! A call in a conjunct, and stepping into one of its definitions.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::overrides::lineage;
use super::{
    Argument, Body, CallContext, ClosureFormula, Dispatch, Fragment, Scope, ScopeCandidate,
    Semantics, Slot, StepInTarget, TypeRef, Variable,
};
use crate::base::text::Span;
use crate::semantics::{Callee, Site};
use crate::syntax::ast::{Annotations, Call, Expr, ExprKind};

#[derive(Clone)]
pub struct CallSite {
    /// A body without conjuncts, whose context is the rows that reach the call.
    pub caller: Rc<Body>,
    pub call: Call,
    /// The whole call, with its receiver.
    pub fragment: Rc<Fragment>,
    /// What the call's result is equated with.
    pub result: Option<Rc<Fragment>>,
}

impl CallSite {
    pub fn name(&self) -> &str {
        &self.call.path.name().text
    }

    pub fn callee(&self, sema: &Semantics) -> Option<Callee> {
        let file = &self.caller.decl.source.path;
        sema.callee(file, self.call.path.name().span.start)
    }

    /// What the call is made on, for one that resolves to a member.
    pub fn receiver(&self, sema: &Semantics) -> Option<Rc<Fragment>> {
        match self.call.receiver.as_deref() {
            None
            | Some(Expr {
                kind: ExprKind::Super(_),
                ..
            }) => self.caller.generated("this"),
            Some(receiver) => Some(self.caller.fragment(sema, receiver)),
        }
    }

    /// The definition at `site`. `declared` is the one that the caller's scope can see.
    pub fn target(
        &self,
        sema: &Semantics,
        site: &Site,
        declared: &Site,
        dispatch: Option<Dispatch>,
    ) -> Option<StepInTarget> {
        self.target_with(sema, site, declared, dispatch, |arguments| {
            if self.call.closure.is_some() {
                arguments.truncate(1);
                for source in arguments {
                    source.closure = Some(self.closure_formula(source));
                }
            }
        })
    }

    /// The last step of a closure, which is the one that has to arrive at its target.
    pub fn last_hop(&self, sema: &Semantics, site: &Site, declared: &Site) -> Option<StepInTarget> {
        self.target_with(sema, site, declared, None, |arguments| {
            arguments.drain(..arguments.len().min(1));
        })
    }

    fn target_with(
        &self,
        sema: &Semantics,
        site: &Site,
        declared: &Site,
        dispatch: Option<Dispatch>,
        adjust: impl FnOnce(&mut Vec<Argument>),
    ) -> Option<StepInTarget> {
        let mut body = sema.at(site, |source, declaration| {
            Body::of(sema, source, declaration)
        })?;
        let receiver = body.decl.class.as_ref().and_then(|_| self.receiver(sema));
        let values = self.caller.fragments(sema, &self.call.arguments);
        let mut arguments: Vec<_> = (receiver.map(|value| (Slot::This, value)).into_iter())
            .chain((0..).map(Slot::Parameter).zip(values))
            .chain(self.result.clone().map(|value| (Slot::Result, value)))
            .map(|(slot, value)| Argument {
                slot,
                value,
                closure: None,
            })
            .collect();
        adjust(&mut arguments);
        let candidates = self.scope_candidates(sema, &body, declared);
        let call = CallContext::new(sema, &self.caller, &body, arguments, candidates, dispatch);
        body.call = Some(Rc::new(call));
        Some(StepInTarget::declaration(body))
    }

    /// Scopes in the files of the two frames come first, so that no third file is edited.
    fn scope_candidates(
        &self,
        sema: &Semantics,
        callee: &Body,
        declared: &Site,
    ) -> Vec<ScopeCandidate> {
        let (own, caller) = (&callee.decl.scope, &self.caller.decl.scope);
        let mut candidates = Vec::new();
        let mut declared = Some(declared.clone());
        // A parameterized module is checked without its arguments, so the types must be ones that
        // the code inside it can see.
        if let Some(Callee::Parameter(_)) = self.callee(sema) {
            let name = self.call.path.name().span.start;
            declared = sema.definitions(&caller.source.path, name).pop();
        } else {
            let (scope, qualifier) = self.qualified_scope(sema, own).unzip();
            // The class of an override outside that module is no such type.
            let is_foreign = caller
                .instance()
                .is_some_and(|module| !module.encloses(own))
                && declared != Some(callee.decl.site());
            candidates.extend((!is_foreign).then(|| ScopeCandidate {
                scope: scope.unwrap_or_else(|| own.clone()),
                types: slot_types(&callee.variables),
                qualifier,
            }));
            if own.is_in_parameterized_module() {
                let (site, class) = (
                    callee.decl.site(),
                    declared.as_ref().map(|site| lineage(sema, site)),
                );
                let class = class.unwrap_or_default().into_iter().next();
                if class.is_some_and(|class| !lineage(sema, &site).contains(&class)) {
                    declared = Some(site);
                }
            }
        }
        let declared = declared.and_then(|declared| {
            sema.at(&declared, |source, declaration| {
                let scope = Scope::after(source, declaration);
                let mut types = slot_types(&Variable::all_of(sema, &scope, declaration.node));
                // A type signature is no type, so its values have to be passed as text.
                if (declaration.node.owner())
                    .is_some_and(|class| class.annotations.has("signature"))
                {
                    types.remove(&Slot::This);
                }
                Some((scope, types))
            })
        });
        if let Some((scope, types)) = declared {
            let scopes = [own.outer(0), caller.clone(), caller.outer(0), scope];
            candidates.extend(scopes.map(|scope| ScopeCandidate {
                scope,
                types: types.clone(),
                qualifier: None,
            }));
        }
        candidates
    }

    /// For a callee that is declared in `own`, inside a parameterized module: a scope of the same
    /// instance that the call's qualifier names, and that qualifier, such as `Flow::`.
    fn qualified_scope(&self, sema: &Semantics, own: &Scope) -> Option<(Scope, String)> {
        let (source, path) = (&self.caller.decl.source, &self.call.path);
        let instance = own.instance()?.modules.len();
        let outward = sema.qualified_module(&source.path, path.name().span.start)?;
        let depth = own.modules.len().checked_sub(outward)?;
        let before_name = Span::new(path.span.start, path.name().span.start);
        (depth >= instance).then(|| (own.outer(depth), source.quote(before_name)))
    }

    fn closure_formula(&self, source: &Argument) -> ClosureFormula {
        let name = self.caller.decl.source.quote(self.call.path.span);
        let value = source.value.written_in(&self.caller.variables);
        let (before, after) = match (source.slot, self.call.arguments.len()) {
            (Slot::This, 0) => (String::new(), format!(" = {value}.{name}+()")),
            (Slot::This, _) => (format!("{value}.{name}+("), ")".into()),
            (_, 1) => (String::new(), format!(" = {name}+({value})")),
            _ => (format!("{name}+({value}, "), ")".into()),
        };
        ClosureFormula { before, after }
    }
}

fn slot_types(variables: &[Variable]) -> BTreeMap<Slot, TypeRef> {
    let typed = |variable: &Variable| Some((variable.slot?, variable.ty.clone()));
    variables.iter().filter_map(typed).collect()
}
