//! Writing the probes of a whole file without running them, for tests on large libraries.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::batch::{Batch, Question};
use super::builder::ProbeBuilder;
use super::callees::dispatch_question;
use super::edits::{Edit, Origin, Probe, SourceEdits};
use super::row_query::RowQuery;
use crate::base::text::Span;
use crate::debug::model::{
    Body, CallContext, Dispatch, Funnel, OverrideSet, Restriction, Scope, Semantics, StepInSite,
    StepInTarget, step_in_sites,
};
use crate::engine::Target;
use crate::semantics::{Analysis, Callee};
use crate::workspace::Overlay;

/// A probe that stepping would send.
pub struct AuditedProbe {
    pub title: String,
    /// The constructs around the frame that QL has rules about: `char-pred`, `override`, `cached`,
    /// `implements` and `parameterized`.
    pub features: Vec<&'static str>,
    pub added_ql: String,
    pub overlay: Overlay,
    pub target: Target,
    probe: Probe,
}

impl AuditedProbe {
    /// One program that holds all of `probes`, so that one compile checks them all. Each gets names
    /// of its own, and must bind its variables as its selection would have to.
    pub fn together(probes: &[AuditedProbe]) -> (Overlay, Target) {
        let mut edits = SourceEdits::default();
        let mut last = None;
        for (number, audited) in probes.iter().enumerate() {
            for (source, offset, text) in audited.probe.insertions() {
                let text = text.replace("lDebug", &format!("lDebug{number}x"));
                let text = text.replace("{\nnone() and ", "{\n");
                edits.add(source, Edit::insert(offset, Origin::Helper, &text));
                last = Some(source);
            }
        }
        if let Some(source) = last {
            let text = "private int qlDebugAll() { result = 1 }";
            let edit = Edit::insert(Scope::end_of_file(source).offset, Origin::ProbeBody, text);
            let selected = edit
                .text
                .find("qlDebugAll")
                .map(|start| Span::new(start, start + 10));
            edits.add(source, Edit { selected, ..edit });
        }
        edits.into_probe().for_engine(false)
    }
}

/// Visits the first probes of each body in `file` and of a step into each of its conjuncts, as
/// they are written for an engine whose libraries are costly to edit. Returns the number of bodies.
/// A probe is only written if `wanted` accepts its features.
pub fn for_each_probe(
    analysis: &Arc<Analysis>,
    file: &Path,
    mut wanted: impl FnMut(&[&str]) -> bool,
    mut visit: impl FnMut(AuditedProbe),
) -> usize {
    let sema = Semantics::new(analysis.clone());
    let Ok(source) = sema.source(file) else {
        return 0;
    };
    let bodies: Vec<_> = (source.declarations().iter())
        .filter_map(|declaration| Body::of(&sema, &source, declaration).map(Rc::new))
        .collect();
    let mut audit = |title: String, body: &Rc<Body>, question: Option<Question>| {
        let features = features(body, question.is_some());
        if !wanted(&features) {
            return;
        }
        for probe in probes(&sema, body, question) {
            let (overlay, target) = probe.for_engine(false);
            visit(AuditedProbe {
                title: title.clone(),
                features: features.clone(),
                added_ql: probe.added_ql(),
                overlay,
                target,
                probe,
            });
        }
    };
    for body in &bodies {
        let title = &body.decl.full_title;
        audit(title.clone(), body, None);
        for step in 0..body.conjuncts.len() {
            let mut sites = step_in_sites(&sema, body, step).into_iter().rev();
            if let Some((target, question)) = sites.find_map(|site| last_target(&sema, site)) {
                let title = format!("{title} into {}", target.title);
                if question.is_some() {
                    audit(
                        format!("{title}, dispatch"),
                        &Rc::new(body.before(step)),
                        question,
                    );
                }
                audit(title, &target.body, None);
            }
        }
    }
    bodies.len()
}

/// The question alone, or else the batch that counts the body and the rows of its last step.
fn probes(sema: &Semantics, body: &Rc<Body>, question: Option<Question>) -> Vec<Probe> {
    // The caller's values would have to be evaluated.
    let wants_values =
        |call: &Rc<CallContext>| matches!(call.restriction, Restriction::ValuesWanted);
    let unrestricted = body
        .call
        .iter()
        .any(wants_values)
        .then(|| Body::clone(body).restricted(Restriction::None));
    let body = &unrestricted.map_or(body.clone(), Rc::new);
    let funnel = Funnel::of_steps(body);
    let unbound = funnel.unbound_stages(sema, body);
    let batch = Batch {
        funnel: Some(&funnel),
        stages: (0..unbound.len()).filter(|&step| !unbound[step]).collect(),
        questions: question.iter().map(|question| (0, question)).collect(),
    };
    let is_batched = batch.size() > 0 && !body.decl.scope.is_in_signature();
    let counts = is_batched.then(|| ProbeBuilder::new(sema).batch(body, &batch));
    let rows = batch.stages.last().map(|&step| {
        ProbeBuilder::new(sema).row_query(&body.decl.source, body, &RowQuery::step(body, step))
    });
    let counts = counts.flatten().map(|(probe, _)| probe);
    counts.into_iter().chain(rows).collect()
}

fn features(body: &Body, is_dispatch: bool) -> Vec<&'static str> {
    let modules = &body.decl.scope.modules;
    let dispatches = is_dispatch || body.call.iter().any(|call| call.dispatch.is_some());
    let is_cached = body.decl.is_in_cached_class() || modules.iter().any(|module| module.is_cached);
    let all = [
        ("char-pred", body.decl.is_char_pred()),
        ("override", dispatches),
        ("cached", is_cached),
        ("implements", modules.iter().any(|module| module.implements)),
        (
            "parameterized",
            body.decl.scope.is_in_parameterized_module(),
        ),
    ];
    let present = all.into_iter().filter(|(_, is_present)| *is_present);
    present.map(|(name, _)| name).collect()
}

/// With the question that asks which overrides apply, if stepping would ask one.
fn last_target(sema: &Semantics, site: StepInSite) -> Option<(StepInTarget, Option<Question>)> {
    let call = match site {
        StepInSite::Inner(target) => return Some((target, None)),
        StepInSite::Class(test, class) => return Some((test.targets(sema, &class).pop()?, None)),
        StepInSite::Call(call) => call,
    };
    let (declared, family) = match call.callee(sema)? {
        Callee::Member { declared, family } => (declared, family),
        Callee::Direct(site) => return Some((call.target(sema, &site, &site, None)?, None)),
        Callee::Parameter(sites) => {
            let site = sites.last()?;
            return Some((call.target(sema, site, site, None)?, None));
        }
        Callee::BuiltIn | Callee::Table => return None,
    };
    let scope = &call.caller.decl.scope;
    let sites = family.into_iter().map(|definition| definition.site);
    let may_edit = |file: &Path| file == scope.source.path;
    let set = Rc::new(OverrideSet::new(sema, sites.collect(), scope, may_edit));
    let index = set
        .concrete()
        .max_by_key(|&index| set.overriding(index).count())?;
    let dispatch = set.test.map(|_| Dispatch {
        overrides: set.clone(),
        index,
        overriding: set.overriding(index).collect(),
    });
    let target = call.target(sema, &set.definitions[index].site, &declared, dispatch)?;
    Some((target, dispatch_question(sema, &call, &call.caller, &set)))
}
