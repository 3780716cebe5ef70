//! The CodeQL engine, on the stand-in and on a real CLI where there is one.

mod clis;
#[path = "../../stand_in/settings.rs"]
mod settings;

pub use clis::{CodeQl, wait_until};
pub use settings::Fault;
