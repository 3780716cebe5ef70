//! Looking for the cause inside a conjunct that no row passes.

use std::rc::Rc;

use super::link::LinkQuestions;
use super::{Explainer, Verdict};
use crate::base::text::{Span, counted};
use crate::debug::InspectError;
use crate::debug::model::{
    Body, CallSite, Fragment, StepInSite, StepInTarget, step_in_sites, variables_of,
};
use crate::debug::probe::{Callees, Fetch, Overrides, Question, RowQuery};
use crate::semantics::{Callee, Site};
use crate::syntax::Node;
use crate::syntax::ast::{Comparison, ExprKind, Quantifier};

impl Explainer<'_> {
    pub(super) async fn descend(
        &mut self,
        body: &Body,
        step: usize,
        cause: usize,
    ) -> Result<(), InspectError> {
        let sema = self.prober.sema;
        let formula = body.conjuncts[step].expr.unwrapped();
        let sites = step_in_sites(sema, body, step);
        let inner = Vec::from_iter(sites.iter().filter_map(StepInSite::as_inner).cloned());
        match (&formula.kind, inner.as_slice()) {
            (ExprKind::Not(negated), [target]) => {
                let negated = negated.unwrapped();
                // The variables of an `exists` say which thing exists that should not.
                let opened = match negated.kind {
                    ExprKind::Quantified {
                        quantifier: Quantifier::Exists,
                        ..
                    } => {
                        let (declared, parts) = (negated.declared(), negated.children());
                        body.inner(sema, step, "not exists", declared, &parts)
                    }
                    _ => Body::clone(&target.body),
                };
                let formulas = opened.conjuncts.clone();
                (self.show_witnesses(&opened, formulas, cause, "what it negates holds for"))
                    .await?;
            }
            (
                ExprKind::Quantified {
                    quantifier: Quantifier::Forall | Quantifier::Forex,
                    ..
                },
                [range @ .., claim],
            ) => {
                let claimed = claim.body.decl.source.slice(claim.body.span);
                let formulas = (range.iter().flat_map(|range| range.body.conjuncts.clone()))
                    .chain(claim.body.generated(&format!("not ({claimed})")))
                    .collect();
                let outer = Body {
                    context: body.before(step).context,
                    ..Body::clone(&claim.body)
                };
                let shown = self.show_witnesses(&outer, formulas, cause, "its body fails for");
                if shown.await? == 0 {
                    self.explain_each(range, cause).await?;
                }
            }
            (ExprKind::Implies(..), [_, conclusion]) => {
                self.explain_target(conclusion.clone(), cause).await?;
            }
            (ExprKind::If { .. }, [_, branches @ ..]) => {
                let reaching = body.before(step);
                let questions = Vec::from_iter(branches.iter().map(is_taken));
                self.prober.prefetch(&reaching, None, &questions).await?;
                for (branch, is_taken) in branches.iter().zip(&questions) {
                    if !self.prober.answer(&reaching, is_taken).await?.is_empty() {
                        self.explain_target(branch.clone(), cause).await?;
                    }
                }
            }
            (ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Quantified { .. }, targets) => {
                self.explain_each(targets, cause).await?;
            }
            (kind, _) => {
                let calls = sites.iter().filter_map(StepInSite::as_call);
                let questions = Vec::from_iter(calls.flat_map(|call| self.questions_about(call)));
                (self.prober.prefetch(&body.before(step), None, &questions)).await?;
                let verdict = self.explain_operands(sites, cause).await?;
                if let (Verdict::Empty, ExprKind::Compare { operator, .. }) = (verdict, kind)
                    && *operator == Comparison::NotEqual
                {
                    let advice = "`a != b` needs a value on each side, `not a = b` does not";
                    self.remark(cause, advice);
                }
            }
        }
        Ok(())
    }

    /// Whether the search is already in the declaration that `target` is in.
    pub(super) fn is_inside(&self, target: &StepInTarget) -> bool {
        let site = target.body.decl.site();
        self.stack
            .iter()
            .any(|frame| frame.body.decl.site() == site)
    }

    /// The verdict is [`Verdict::Empty`] if any of `targets` is empty.
    pub(super) async fn explain_each(
        &mut self,
        targets: &[StepInTarget],
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let mut verdict = Verdict::NotTheCause;
        for target in targets {
            verdict = verdict.max(self.explain_target(target.clone(), cause).await?);
        }
        Ok(verdict)
    }

    /// Attaches the rows for which `formulas` hold to `cause`, and returns how many there are.
    async fn show_witnesses(
        &mut self,
        body: &Body,
        formulas: Vec<Rc<Fragment>>,
        cause: usize,
        phrase: &str,
    ) -> Result<u64, InspectError> {
        let prober = self.prober;
        let mut columns = variables_of(&formulas);
        let finite = body.own_variables().filter(|variable| variable.finite);
        columns.extend(finite.map(|variable| variable.name.clone()));
        if !columns.is_subset(&prober.in_force(body).bound(prober.sema, &formulas)) {
            return Ok(0);
        }
        let query = RowQuery::Rows { formulas, columns };
        let rows = prober.rows(body, &query, Fetch::Rows).await?;
        let Some(rows) = rows.filter(|rows| rows.count > 0) else {
            return Ok(0);
        };
        self.remark(cause, &format!("{phrase} {}", counted(rows.count, "row")));
        let cause = &mut self.causes[cause];
        cause.witnesses = rows.titled(format!("Why line {} fails", cause.place.range.start.line));
        Ok(rows.count)
    }

    /// What [`Explainer::explain_call`] may ask, so that one batch answers it for all calls.
    fn questions_about(&self, call: &CallSite) -> Vec<Question> {
        let sema = self.prober.sema;
        if self.is_opaque_call(call) || call.callee(sema) == Some(Callee::BuiltIn) {
            let questions = LinkQuestions::new(sema, call);
            questions.iter().flat_map(LinkQuestions::all).collect()
        } else {
            Vec::from_iter(self.prober.question_about(call))
        }
    }

    /// Explains the first call, type test or aggregate that has nothing for the rows that reach it.
    async fn explain_operands(
        &mut self,
        sites: Vec<StepInSite>,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let is_alone = sites.len() == 1;
        for site in sites {
            let verdict = match site {
                StepInSite::Inner(target) => self.explain_target(target, cause).await?,
                StepInSite::Class(test, class) => self.explain_class(&test, &class, cause).await?,
                StepInSite::Call(call) => self.explain_call(&call, cause, is_alone).await?,
            };
            if verdict == Verdict::Empty {
                return Ok(verdict);
            }
        }
        Ok(Verdict::NotTheCause)
    }

    async fn explain_call(
        &mut self,
        site: &CallSite,
        cause: usize,
        is_alone: bool,
    ) -> Result<Verdict, InspectError> {
        if self.is_opaque_call(site) {
            return self.explain_standard_call(site, cause).await;
        }
        let name = site.name();
        let (declared, targets) = match self.prober.callees(site, Overrides::ThatApply).await? {
            Callees::Certain { declared, targets } => (declared, targets),
            Callees::Unimplemented(declared) => {
                let reason = format!(
                    "no class that has these values defines {name}; is an override missing?"
                );
                return Ok(self.blame_declaration(&declared, cause, reason));
            }
            Callees::BuiltIn => return self.explain_link(site, cause).await,
            Callees::Table if is_alone => {
                self.remark(cause, &format!("the table {name} has no such row"));
                return Ok(Verdict::NotTheCause);
            }
            Callees::Candidates(targets) if !targets.is_empty() => {
                let advice = format!("{name} could not be resolved, so step into it to choose");
                self.remark(cause, &advice);
                return Ok(Verdict::NotTheCause);
            }
            Callees::Table | Callees::Candidates(_) => return Ok(Verdict::NotTheCause),
        };

        let (recursive, targets): (Vec<_>, Vec<_>) =
            (targets.into_iter()).partition(|target| self.is_inside(target));
        if !recursive.is_empty() {
            let remark = format!("{name} is recursive, and has nothing here to build on");
            self.remark(cause, &remark);
        }
        if site.call.closure.is_none() {
            return self.explain_each(&targets, cause).await;
        }
        // A closure fails at its first step, at its last, or for want of a chain between them.
        let last_hop = |first: &StepInTarget| {
            site.last_hop(self.prober.sema, &first.body.decl.site(), &declared)
        };
        let last_hops = Vec::from_iter(targets.iter().filter_map(last_hop));
        for end in [targets, last_hops] {
            if self.explain_if_all_empty(&end, cause).await? == Verdict::Empty {
                return Ok(Verdict::Empty);
            }
        }
        let remark = format!("no chain of {name} steps joins these values");
        self.remark(cause, &remark);
        Ok(Verdict::NotTheCause)
    }

    /// Explains alternatives only if none of them has rows.
    async fn explain_if_all_empty(
        &mut self,
        targets: &[StepInTarget],
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let (known, mut verdict) = (self.causes.len(), Verdict::NotTheCause);
        for target in targets {
            verdict = self.explain_target(target.clone(), cause).await?;
            if verdict == Verdict::NotTheCause {
                self.causes.truncate(known);
                self.stacks.truncate(known);
                break;
            }
        }
        Ok(verdict)
    }

    /// Adds the head of a declaration as a cause.
    pub(super) fn blame_declaration(
        &mut self,
        site: &Site,
        parent: usize,
        reason: String,
    ) -> Verdict {
        let head = self.prober.sema.at(site, |source, declaration| {
            let span = declaration.node.span();
            let end = match declaration.node {
                Node::Class(_) => site.name.end,
                _ => span.end,
            };
            let text = source.quote(Span::new(span.start, end));
            Some((source.place(site.name), text))
        });
        let Some((place, text)) = head else {
            return Verdict::NotTheCause;
        };
        self.add(place, text, Some(parent), reason);
        Verdict::Empty
    }
}

/// Whether any row takes a branch of an `if`, whose condition is the last of its context.
fn is_taken(branch: &StepInTarget) -> Question {
    let formulas = Vec::from_iter(branch.body.context.last().cloned());
    let columns = variables_of(&formulas);
    Question::Holds { formulas, columns }
}
