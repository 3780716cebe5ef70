//! The profile of an evaluator log.

use super::{App, Area, Command, Hook};

pub const AREA: Area = Area {
    title: "Profile",
    commands: COMMANDS,
    on,
};

const COMMANDS: &[Command] = &[];

#[derive(Default)]
pub struct State {}

fn on(_app: &mut App, _hook: &Hook) {}
