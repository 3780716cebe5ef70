//! Steps, breakpoints, why-not and watches.

use std::path::Path;

use crossterm::event::MouseEvent;
use ratatui::Frame;
use ratatui::layout::Rect;

use super::source::Decoration;
use super::{App, Area, Command, Hook};

pub const AREA: Area = Area {
    title: "Stepping",
    commands: COMMANDS,
    on,
};

const COMMANDS: &[Command] = &[];

#[derive(Default)]
pub struct State {}

fn on(_app: &mut App, _hook: &Hook) {}

/// Asked at each draw, for each line in view.
pub fn decorate(_app: &App, _file: &Path, _line: u32) -> Decoration {
    Decoration::default()
}

pub fn gutter_clicked(_app: &mut App, _file: &Path, _line: u32) {}

/// The height, with its border, that the panel under the source would like; 0 for no panel.
pub fn panel_height(_app: &App) -> u16 {
    0
}

pub fn draw_panel(_app: &App, _frame: &mut Frame, _area: Rect) {}

pub fn panel_mouse(_app: &mut App, _mouse: MouseEvent, _area: Rect) {}
