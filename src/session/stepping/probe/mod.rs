//! Probes: questions about a body, put to the engine as quick evaluations.
//!
//! A probe's text goes into a declaration that nothing calls, or behind `none() and`, so the
//! program means what it did. All generated names start with `qlDebug` or `QlDebug`.

mod compose;
mod draft;
mod prober;
mod questions;
mod restrict;

#[cfg(feature = "internals")]
pub use compose::Composer;
pub use prober::{Halt, Ledger, Prober, Table as Answer, Want};
pub use questions::{VALUE_COLUMN, column_of};
