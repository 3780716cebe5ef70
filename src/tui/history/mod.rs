//! The history pane.

mod actions;
mod draw;
mod listing;
mod tree;

use std::collections::HashMap;

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
pub use draw::draw;
use tree::Line;

use super::screen::scrolled_to;
use super::{App, Area, Motion, Pane};
use crate::history::Run;

pub const AREA: Area = Area {
    title: "History",
    commands: actions::COMMANDS,
    on: listing::on,
};

#[derive(Default)]
pub struct State {
    /// Newest first.
    runs: Vec<Run>,
    search: String,
    /// For each run, whether the search finds it.
    found: Vec<bool>,
    /// The groups that the user has opened or closed, by key. Of the others only the newest is open.
    unfolded: HashMap<String, bool>,
    lines: Vec<Line>,
    selected: usize,
    top: usize,
    reading: listing::Reading,
}

impl State {
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    fn line(&self) -> Option<&Line> {
        self.lines.get(self.selected)
    }

    fn run(&self) -> Option<&Run> {
        Some(&self.runs[self.line().filter(|line| !line.is_heading)?.run])
    }

    /// Keeps the cursor on the line with this key, if that is still there.
    fn arrange(&mut self, selected: Option<String>) {
        self.lines = tree::arrange(
            &self.runs,
            &self.found,
            &self.unfolded,
            !self.search.is_empty(),
        );
        let kept = self
            .lines
            .iter()
            .position(|line| Some(&line.key) == selected.as_ref());
        self.selected = kept
            .unwrap_or(self.selected)
            .min(self.lines.len().saturating_sub(1));
    }

    /// On a folded run, this closes its group.
    fn fold(&mut self, open: Option<bool>) {
        let heads = self.lines.iter().take(self.selected + 1);
        if let Some(head) = heads.rev().find(|line| !line.is_child) {
            let (key, open) = (head.key.clone(), open.unwrap_or(head.hidden > 0));
            let selected = if open {
                self.line().map(|line| line.key.clone())
            } else {
                Some(key.clone())
            };
            self.unfolded.insert(key, open);
            self.arrange(selected);
        }
    }

    fn top(&self, height: usize) -> usize {
        scrolled_to(
            self.top.min(self.lines.len().saturating_sub(height)),
            self.selected,
            height,
        )
    }
}

pub fn motion(app: &mut App, motion: Motion) {
    let height = draw::list_area(app.pane_inside(Pane::History))
        .height
        .into();
    let state = &mut app.history;
    match motion {
        Motion::Left => state.fold(Some(false)),
        Motion::Right => state.fold(Some(true)),
        _ => state.selected = motion.in_list(state.selected, state.lines.len(), height),
    }
    state.top = state.top(height);
}

pub fn mouse(app: &mut App, mouse: MouseEvent) {
    let area = draw::list_area(app.pane_inside(Pane::History));
    match mouse.kind {
        MouseEventKind::ScrollUp => motion(app, Motion::Up),
        MouseEventKind::ScrollDown => motion(app, Motion::Down),
        MouseEventKind::Down(MouseButton::Left) if (area.y..area.bottom()).contains(&mouse.row) => {
            let state = &mut app.history;
            state.top = state.top(area.height.into());
            let clicked = state.top + usize::from(mouse.row - area.y);
            if clicked < state.lines.len() {
                state.selected = clicked;
                actions::show(app);
            }
        }
        _ => {}
    }
}
