//! The CodeQL engine, on the stand-in and on a real CLI where there is one.

mod clis;
mod doctor;
mod editor;
mod evaluation;
mod faults;
mod finding;
mod operations;
mod overlay;
mod packs;
#[cfg(unix)]
mod processes;
mod rig;
#[path = "../../stand_in/settings.rs"]
mod settings;
mod wire;

pub use clis::{CodeQl, wait_until};
pub use rig::{PEOPLE, assert_says};
pub use settings::Fault;
