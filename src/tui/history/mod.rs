//! The history pane.

mod actions;
mod draw;
mod tree;

use std::collections::HashMap;
use std::sync::Arc;

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
pub use draw::draw;
use tree::Line;

use super::screen::scrolled_to;
use super::{App, Area, Hook, Motion, Pane};
use crate::history::Run;
use crate::session::Event;

pub const AREA: Area = Area {
    title: "History",
    commands: actions::COMMANDS,
    on,
};

#[derive(Default)]
pub struct State {
    /// Newest first.
    runs: Arc<Vec<Run>>,
    search: String,
    /// For each run, whether the search finds it.
    found: Vec<bool>,
    /// The groups that the user has opened or closed, by key. Of the others only the newest is open.
    unfolded: HashMap<String, bool>,
    lines: Vec<Line>,
    selected: usize,
    top: usize,
    /// Whether the user has been told of the runs that cannot be read.
    warned: bool,
}

impl State {
    pub fn runs(&self) -> Arc<Vec<Run>> {
        self.runs.clone()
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

fn on(app: &mut App, hook: &Hook) {
    match hook {
        // On focus, since another instance may have added runs.
        Hook::Started | Hook::Focused(Pane::History) if app.is_workbench() => refresh(app),
        Hook::Session(
            Event::EvaluationStarted(_)
            | Event::EvaluationFinished { .. }
            | Event::Stopped(_)
            | Event::Ended { .. },
        ) => refresh(app),
        _ => {}
    }
}

fn refresh(app: &mut App) {
    let (history, known, search) = (
        app.runs.clone(),
        app.history.runs(),
        app.history.search.clone(),
    );
    let list = move |_| {
        let listing = history.list_again(known.to_vec());
        let found = listing
            .runs
            .iter()
            .map(|run| search.is_empty() || run.matches(&search))
            .collect();
        (listing, found)
    };
    app.job()
        .replacing("history")
        .blocking(list, |app, (listing, found)| {
            let focused = app.focus() == Pane::History;
            let state = &mut app.history;
            let has_new_run =
                listing.runs.first().map(|run| &run.id) != state.runs.first().map(|run| &run.id);
            // The cursor follows new runs, unless the user is moving it.
            let selected = match has_new_run && !focused {
                true => listing.runs.first().map(|run| run.id.clone()),
                false => state.line().map(|line| line.key.clone()),
            };
            (state.runs, state.found) = (Arc::new(listing.runs), found);
            state.arrange(selected);
            if let Some(problem) = listing.problems.first().filter(|_| !state.warned) {
                state.warned = true;
                match listing.problems.len() {
                    1 => app.warn(problem),
                    count => app.warn(format!("{problem} ({count} such runs)")),
                }
            }
        });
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
