//! Databases, packs, new queries and QL tests.

use super::{App, Area, Command, Hook};

pub const AREA: Area = Area {
    title: "Databases and packs",
    commands: COMMANDS,
    on,
};

const COMMANDS: &[Command] = &[];

#[derive(Default)]
pub struct State {}

fn on(_app: &mut App, _hook: &Hook) {}
