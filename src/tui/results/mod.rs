//! The results pane.

use crossterm::event::MouseEvent;
use ratatui::Frame;
use ratatui::layout::Rect;

use super::screen::draw_pane;
use super::{App, Area, Command, Hook, Motion, Pane};

pub const AREA: Area = Area {
    title: "Results",
    commands: COMMANDS,
    on,
};

const COMMANDS: &[Command] = &[];

#[derive(Default)]
pub struct State {}

fn on(_app: &mut App, _hook: &Hook) {}

pub fn draw(app: &App, frame: &mut Frame, area: Rect) {
    draw_pane(app, frame, area, Pane::Results, "Results");
}

pub fn motion(_app: &mut App, _motion: Motion) {}

pub fn mouse(_app: &mut App, _mouse: MouseEvent) {}

/// What `codeql-tui view` has opened.
#[derive(Clone)]
pub struct Opening {}
