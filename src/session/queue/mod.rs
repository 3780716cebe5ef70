//! Runs that are made of many evaluations and give one alert list: a suite or a folder of queries,
//! a query on several databases, and a variant analysis on GitHub.

mod alerts;
mod local;
mod remote;

pub use alerts::alerts_of;
pub(super) use local::run;
pub use remote::{Submission, cancel_analysis, follow_analysis};

use super::Setup;
pub use super::event::QueueState;
pub use super::request::Queue;
use crate::history::{NewRun, RunKind};

impl Setup {
    /// The record of a run of its whole query, outside any debug session.
    pub(super) fn new_run(&self, kind: RunKind) -> NewRun<'_> {
        NewRun {
            program: &self.program,
            kind,
            selection: None,
            configuration: self.configuration.as_deref(),
            session: None,
            engine: self.engine_kind(),
        }
    }
}
