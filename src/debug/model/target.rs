//! A body that a step can go into, with the title by which it is listed and found again.

use std::rc::Rc;

use super::Body;

/// A body that can be stepped into.
#[derive(Clone)]
pub struct StepInTarget {
    pub title: String,
    /// How many earlier targets of its conjunct have the same title.
    pub occurrence: usize,
    /// False for a predicate that only has the name of a call that could not be resolved.
    pub is_resolved: bool,
    pub body: Rc<Body>,
}

impl StepInTarget {
    /// The whole body of a declaration.
    pub fn declaration(body: Body) -> StepInTarget {
        StepInTarget::titled(body.decl.full_title.clone(), body)
    }

    pub(super) fn titled(title: String, body: Body) -> StepInTarget {
        StepInTarget {
            title,
            occurrence: 0,
            is_resolved: true,
            body: Rc::new(body),
        }
    }

    /// Whether `other`, which may be of the program before an edit, stands for the same code.
    pub fn is_same(&self, other: &StepInTarget) -> bool {
        self.title == other.title && self.occurrence == other.occurrence
    }

    pub fn label(&self) -> String {
        let mut label = self.title.clone();
        if !self.is_resolved {
            label += " (same name; not resolved)";
        }
        if self.occurrence > 0 {
            label += &format!(" ({})", self.occurrence + 1);
        }
        label
    }
}
