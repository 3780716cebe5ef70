//! Questions about a program, on any engine: stepping, why-not and the console.
//!
//! `model` reads the program as bodies of conjuncts, and `probe` asks an engine about them. `step`
//! and `why` turn the answers into frames and explanations. `flow` answers the questions in `code`,
//! which are about the analysed code. Nothing here knows of a session.

pub mod code;
mod console;
mod error;
mod flow;
mod inspection;
pub(crate) mod model;
pub(crate) mod probe;
mod report;
mod snapshot;
pub(crate) mod step;
mod why;

pub use console::completions;
pub(crate) use console::described_completions;
use console::evaluate_in;
pub(crate) use error::InspectError;
pub use flow::standalone_query;
pub use inspection::{Breakpoint, Constraint, Inspection, Place};
pub use probe::{AuditedProbe, for_each_probe};
pub use report::{
    Cause, Count, Detail, EmptyLink, Explanation, Frame, Problem, ProblemKind, Rows, Step,
    StepTarget, TrailStep, Value, Watch, WatchValue,
};
pub(crate) use snapshot::ProgramSnapshot;
use snapshot::analyzed;
pub use step::land_breakpoint;
