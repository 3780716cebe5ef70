//! The debug session: typed requests in, typed events out. It knows no terminal and no wire format.
//!
//! [`Debugger`] is the handle. Behind it `machine` decides, at once and without I/O, what each
//! request leads to, and `worker` does the slow things one at a time.

mod debugger;
mod evaluation;
mod event;
mod machine;
mod request;
pub mod setup;
mod stepping;
mod worker;

pub use debugger::Debugger;
pub use event::*;
pub use request::*;
#[cfg(feature = "internals")]
pub use stepping::for_each_probe;
pub use stepping::land_breakpoint;
