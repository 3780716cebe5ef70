//! Diagnostics, definitions, hover, completion and formatting.

use super::{App, Area, Command, Hook};

pub const AREA: Area = Area {
    title: "Reading and writing QL",
    commands: COMMANDS,
    on,
};

const COMMANDS: &[Command] = &[];

#[derive(Default)]
pub struct State {}

fn on(_app: &mut App, _hook: &Hook) {}
