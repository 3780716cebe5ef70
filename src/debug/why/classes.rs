//! Looking for the reason why a class has none of some values.

use super::{Explainer, Verdict};
use crate::debug::InspectError;
use crate::debug::model::TypeTest;
use crate::semantics::Site;

impl Explainer<'_> {
    /// Explains why none of the tested values is in `class`, if that is so.
    pub(super) async fn explain_class(
        &mut self,
        test: &TypeTest,
        class: &Site,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        match self.explain_char_pred(test, class, None, cause).await? {
            Verdict::Empty => Ok(Verdict::Empty),
            Verdict::NotTheCause => self.explain_subclasses(test, class, cause).await,
        }
    }

    /// Explains the first supertype of `class`, other than `passed`, that has none of the values.
    pub(super) async fn explain_supertypes(
        &mut self,
        test: &TypeTest,
        class: &Site,
        passed: Option<&Site>,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        for (supertype, extends) in self.prober.sema.superclasses(class) {
            if Some(&supertype) == passed {
                continue;
            }
            // A subclass starts from its base's characteristic predicate, not from its siblings.
            let verdict = if extends {
                Box::pin(self.explain_char_pred(test, &supertype, None, cause)).await?
            } else {
                Box::pin(self.explain_class(test, &supertype, cause)).await?
            };
            if verdict == Verdict::Empty {
                return Ok(verdict);
            }
        }
        Ok(Verdict::NotTheCause)
    }

    /// The supertypes and the characteristic predicate. The values are known to be in `passed`.
    async fn explain_char_pred(
        &mut self,
        test: &TypeTest,
        class: &Site,
        passed: Option<&Site>,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        if self.is_opaque(&class.file) {
            return Ok(Verdict::NotTheCause);
        }
        match test.target(self.prober.sema, class) {
            Some(target) if self.is_inside(&target) => Ok(Verdict::NotTheCause),
            Some(target) => self.explain_target(target, cause).await,
            None => self.explain_supertypes(test, class, passed, cause).await,
        }
    }

    /// An abstract class holds only what its subclasses do.
    async fn explain_subclasses(
        &mut self,
        test: &TypeTest,
        class: &Site,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let sema = self.prober.sema;
        if !sema.is_abstract(class) {
            return Ok(Verdict::NotTheCause);
        }
        let subclasses = sema.subclasses(class);
        if subclasses.is_empty() {
            let reason = "it is abstract, and no class in this query's program extends it";
            return Ok(self.blame_declaration(class, cause, reason.into()));
        }
        let mut verdict = Verdict::NotTheCause;
        for subclass in &subclasses {
            let mut own = (self.explain_char_pred(test, subclass, Some(class), cause)).await?;
            if own == Verdict::NotTheCause {
                own = Box::pin(self.explain_subclasses(test, subclass, cause)).await?;
            }
            verdict = verdict.max(own);
        }
        Ok(verdict)
    }
}
