//! The debug adapter, through its stream and through real clients.

mod client;
mod editors;
mod protocol;
mod stepping;
