//! The engine that needs no install.

pub mod compile;
pub mod runtime;
