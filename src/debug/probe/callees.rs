//! Which definitions a call runs, for the rows that reach it.

use std::rc::Rc;

use super::batch::{Answer, Question};
use super::prober::Prober;
use crate::debug::InspectError;
use crate::debug::model::{
    Body, CallSite, Dispatch, OverrideSet, Semantics, StepInSite, StepInTarget, fallback,
    step_in_sites,
};
use crate::semantics::{Callee, Site};
use crate::syntax;
use crate::syntax::ast::ExprKind;

pub enum Callees {
    BuiltIn,
    Table,
    /// These definitions, less any without a formula. `declared` is the one that the call names.
    Certain {
        declared: Site,
        targets: Vec<StepInTarget>,
    },
    /// The call dispatches, and no definition applies to the rows that reach it.
    Unimplemented(Site),
    /// Predicates of the same name, where the call could not be resolved.
    Candidates(Vec<StepInTarget>),
}

/// Whether to spend a probe on finding the overrides that apply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overrides {
    ThatApply,
    All,
}

impl Prober<'_> {
    /// Everything that conjunct `step` can be stepped into, the outermost call first.
    pub async fn step_in_targets(
        &self,
        body: &Body,
        step: usize,
        overrides: Overrides,
    ) -> Result<Vec<StepInTarget>, InspectError> {
        let mut sites = step_in_sites(self.sema, body, step);
        if !sites
            .iter()
            .all(|site| matches!(site, StepInSite::Inner(_)))
        {
            sites.reverse();
        }
        if overrides == Overrides::ThatApply {
            let calls = sites.iter().filter_map(StepInSite::as_call);
            let questions = Vec::from_iter(calls.filter_map(|call| self.question_about(call)));
            self.prefetch(&body.before(step), None, &questions).await?;
        }
        let mut targets = Vec::new();
        for site in sites {
            match site {
                StepInSite::Inner(target) => targets.push(target),
                StepInSite::Class(test, class) => targets.extend(test.targets(self.sema, &class)),
                StepInSite::Call(call) => match self.callees(&call, overrides).await? {
                    Callees::Certain { targets: found, .. } | Callees::Candidates(found) => {
                        targets.extend(found);
                    }
                    Callees::BuiltIn | Callees::Table | Callees::Unimplemented(_) => {}
                },
            }
        }
        for index in 0..targets.len() {
            let is_alike = |other: &&StepInTarget| other.title == targets[index].title;
            targets[index].occurrence = targets[..index].iter().filter(is_alike).count();
        }
        Ok(targets)
    }

    pub async fn callees(
        &self,
        call: &CallSite,
        overrides: Overrides,
    ) -> Result<Callees, InspectError> {
        let each_alone = |sites: &[Site]| {
            let target = |site| call.target(self.sema, site, site, None);
            Vec::from_iter(sites.iter().filter_map(target))
        };
        let callee = match call.callee(self.sema) {
            None => self.ask_engine_for_callee(call).await?,
            resolved => resolved,
        };
        Ok(match callee {
            Some(Callee::BuiltIn) => Callees::BuiltIn,
            Some(Callee::Table) => Callees::Table,
            Some(Callee::Direct(site)) => Callees::Certain {
                targets: each_alone(std::slice::from_ref(&site)),
                declared: site,
            },
            Some(Callee::Parameter(sites)) if !sites.is_empty() => Callees::Certain {
                targets: each_alone(&sites),
                declared: sites[0].clone(),
            },
            Some(Callee::Member { declared, family }) => {
                let sites = family.into_iter().map(|definition| definition.site);
                let set = self.override_set(call, sites.collect());
                self.dispatched(call, declared, set, overrides).await?
            }
            Some(Callee::Parameter(_)) | None => {
                let mut candidates = each_alone(&fallback::same_named(self.sema, &call.call));
                candidates
                    .iter_mut()
                    .for_each(|each| each.is_resolved = false);
                Callees::Candidates(candidates)
            }
        })
    }

    /// The question that [`Prober::callees`] will ask about `call`, if it will ask one.
    pub fn question_about(&self, call: &CallSite) -> Option<Question> {
        let Callee::Member { family, .. } = call.callee(self.sema)? else {
            return None;
        };
        let sites = family.into_iter().map(|definition| definition.site);
        self.which_apply(call, &self.override_set(call, sites.collect()))
    }

    fn override_set(&self, call: &CallSite, sites: Vec<Site>) -> Rc<OverrideSet> {
        let scope = &call.caller.decl.scope;
        let may_edit = |file: &_| file == scope.source.path || self.may_edit(file);
        Rc::new(OverrideSet::new(self.sema, sites, scope, may_edit))
    }

    fn which_apply(&self, call: &CallSite, overrides: &Rc<OverrideSet>) -> Option<Question> {
        dispatch_question(self.sema, call, &self.in_force(&call.caller), overrides)
    }

    async fn dispatched(
        &self,
        call: &CallSite,
        declared: Site,
        set: Rc<OverrideSet>,
        overrides: Overrides,
    ) -> Result<Callees, InspectError> {
        let mut applying: Vec<_> = set.concrete().collect();
        let mut is_testable = set.test.is_some();
        if overrides == Overrides::ThatApply
            && let Some(question) = self.which_apply(call, &set)
        {
            match self.answer(&call.caller, &question).await {
                Ok(Answer::Texts(found)) => {
                    applying.retain(|each| found.contains(&each.to_string()))
                }
                Ok(Answer::Refused) | Err(InspectError::Problem(_)) => is_testable = false,
                Err(cancelled) => return Err(cancelled),
            }
        }
        if applying.is_empty() {
            return Ok(Callees::Unimplemented(declared));
        }
        let target = |&index: &usize| {
            let overriding = set
                .overriding(index)
                .filter(|other| applying.contains(other));
            let dispatch = is_testable.then(|| Dispatch {
                overrides: set.clone(),
                index,
                overriding: overriding.collect(),
            });
            call.target(self.sema, &set.definitions[index].site, &declared, dispatch)
        };
        let targets = applying.iter().filter_map(target).collect();
        Ok(Callees::Certain { targets, declared })
    }

    /// For a call that our own analysis cannot resolve. A language server does not list overrides,
    /// so this settles only calls that do not dispatch.
    async fn ask_engine_for_callee(&self, call: &CallSite) -> Result<Option<Callee>, InspectError> {
        let name = call.caller.place(call.call.path.name().span);
        let asked = (self.engine).find_definitions(self.program, &name.file, name.range.start);
        let places = self.cancel.run_until_cancelled(asked).await;
        let [place] = &places.ok_or(InspectError::Cancelled)?[..] else {
            return Ok(None);
        };
        let source = self.sema.source(&place.file)?;
        let offset = source.lines().offset(&source.text, place.range.start);
        let name = syntax::declaration_at(&source.tree, offset)
            .filter(|found| found.node.owner().is_none() && found.node.formula().is_some())
            .and_then(|found| found.node.name());
        Ok(name.map(|name| {
            Callee::Direct(Site {
                file: place.file.clone(),
                name: name.span,
            })
        }))
    }
}

/// `None` where the receiver is not bound before the call, so that any definition may apply.
pub fn dispatch_question(
    sema: &Semantics,
    call: &CallSite,
    caller: &Body,
    overrides: &Rc<OverrideSet>,
) -> Option<Question> {
    let receiver = call.receiver(sema).filter(|_| overrides.test.is_some())?;
    let written = call.call.receiver.as_deref();
    let through_super = written.filter(|written| matches!(written.kind, ExprKind::Super(_)));
    (receiver.variables.is_subset(&caller.bound(sema, &[]))).then(|| Question::Dispatch {
        receiver,
        through_super: through_super.map(|written| caller.decl.source.quote(written.span)),
        overrides: overrides.clone(),
    })
}
