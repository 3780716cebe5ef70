//! The debug session: typed requests in, typed events out. It knows no terminal and no wire format.

mod event;
mod request;
pub mod setup;

pub use event::*;
pub use request::*;
