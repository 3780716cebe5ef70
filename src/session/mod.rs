//! The debug session: typed requests in, typed events out. It knows no terminal and no wire format.
//!
//! [`Debugger`] is the handle. Behind it `machine` decides, at once and without I/O, what each
//! request leads to, and `worker` does the slow things one at a time.

mod debugger;
mod evaluation;
mod event;
mod machine;
mod probe_engine;
mod probe_history;
pub mod queue;
mod request;
mod row_origin;
mod services;
pub mod setup;
mod stepper;
mod worker;

pub use debugger::Debugger;
pub use event::{Evaluation, Event, Refusal, Reply, Stop, StopReason};
pub use request::{Launch, Request, RequestId, Selection, Setup, Start};

// Requests and events carry these, so a front end needs only this module.
pub use crate::debug::{
    Breakpoint, Cause, Constraint, Count, Detail, EmptyLink, Explanation, Frame, Inspection, Place,
    Problem, ProblemKind, Rows, Step, StepTarget, TrailStep, Value, Watch, WatchValue,
    land_breakpoint,
};
