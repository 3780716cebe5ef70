//! Calls into CodeQL's own libraries. The mistake is rarely in there and every body costs compiles,
//! so they are explained from outside.

use std::path::Path;

use super::{Explainer, Verdict};
use crate::debug::InspectError;
use crate::debug::model::{Body, CallSite, Semantics, StepInTarget, TypeRef};
use crate::semantics::{Callee, Site};
use crate::syntax::Declaration;
use crate::workspace::pack_root;

pub const STDLIB_HINT: &str = "step in and ask again to look inside CodeQL's library";

const FLOW_HINT: &str = "the configuration has sources and sinks, but no such path; \
    ask about the flow to a place in the analysed code, as FILE:LINE";

impl Explainer<'_> {
    /// Whether the bodies in `file` stay unopened: it is CodeQL's, and the question was asked in
    /// another pack.
    pub(super) fn is_opaque(&self, file: &Path) -> bool {
        self.prober.sema.is_standard(file) && pack_root(file) != pack_root(&self.asked_in)
    }

    /// Whether every definition that the call can run is in such a file.
    pub(super) fn is_opaque_call(&self, site: &CallSite) -> bool {
        match site.callee(self.prober.sema) {
            Some(Callee::Direct(definition)) => self.is_opaque(&definition.file),
            Some(Callee::Member { family, .. }) => {
                (family.iter()).all(|definition| self.is_opaque(&definition.site.file))
            }
            _ => false,
        }
    }

    pub(super) async fn explain_standard_call(
        &mut self,
        site: &CallSite,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let sema = self.prober.sema;
        let has_result = match site.callee(sema) {
            Some(Callee::Direct(declared) | Callee::Member { declared, .. }) => {
                sema.has_result(&declared)
            }
            _ => false,
        };
        let verdict = self.explain_link(site, cause).await?;
        if has_result || verdict == Verdict::Empty {
            return Ok(verdict);
        }
        let mut configurations = Vec::new();
        if site.name().starts_with("flow") {
            let (file, name) = (&site.caller.decl.source.path, site.call.path.name());
            configurations = sema.module_arguments(file, name.span.start);
        }
        self.explain_flow(&configurations, cause).await
    }

    /// A type of CodeQL's that has no values. A flow's `PathNode` has none when nothing flows.
    pub(super) async fn explain_standard_type(
        &mut self,
        body: &Body,
        ty: &TypeRef,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        if !ty.text.ends_with("::PathNode") {
            return Ok(Verdict::NotTheCause);
        }
        let file = &body.decl.source.path;
        let configurations = self.prober.sema.module_arguments(file, ty.name_offset);
        self.explain_flow(&configurations, cause).await
    }

    /// Finds whether a configuration lacks sources or sinks. Those are opened wherever they are.
    async fn explain_flow(
        &mut self,
        configurations: &[Site],
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let sema = self.prober.sema;
        let ends = Vec::from_iter(
            configurations
                .iter()
                .flat_map(|module| flow_ends(sema, module)),
        );
        let mut verdict = Verdict::NotTheCause;
        for end in &ends {
            verdict = verdict.max(self.open_target(end.clone(), cause).await?);
        }
        if verdict == Verdict::NotTheCause {
            self.remark(
                cause,
                if ends.len() >= 2 {
                    FLOW_HINT
                } else {
                    STDLIB_HINT
                },
            );
        }
        Ok(verdict)
    }
}

/// The predicates of a data-flow configuration without which there is no flow.
fn flow_ends(sema: &Semantics, module: &Site) -> Vec<StepInTarget> {
    let Ok(source) = sema.source(&module.file) else {
        return Vec::new();
    };
    let is_end = |declaration: &&Declaration| {
        declaration
            .modules
            .last()
            .is_some_and(|around| around.name.span == module.name)
            && declaration.node.owner().is_none()
            && declaration
                .node
                .name()
                .is_some_and(|name| matches!(name.text.as_str(), "isSource" | "isSink"))
    };
    let declarations = source.declarations();
    let bodies = declarations
        .iter()
        .filter(is_end)
        .filter_map(|declaration| Body::of(sema, &source, declaration));
    bodies.map(StepInTarget::declaration).collect()
}
