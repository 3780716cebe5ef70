//! The console pane: the user's questions and their answers, or in their place the engine's log.

use std::collections::VecDeque;

use crossterm::event::{MouseEvent, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::text::Line;

use crate::base::text::{cell_width, ellipsize, thousands};
use crate::tui::ui::{LineInput, Motion, Pane, Role, Ui, draw_pane, printable, row, wrap};

/// The whole log is in the history.
const MOST_LINES: usize = 10_000;
const LONGEST_LINE: usize = 2_000;

#[derive(Default)]
pub struct ConsolePane {
    pub input: LineInput,
    /// Questions, answers, errors, and a line for each run.
    transcript: Scrollback,
    log: Scrollback,
    pub shows_log: bool,
    /// Lines that were submitted and have no answer yet.
    pub asked: VecDeque<String>,
    /// A line after the transcript for what is passing, such as the run that is under way.
    pub status: Option<String>,
}

#[derive(Default)]
struct Scrollback {
    lines: VecDeque<(Role, String)>,
    /// Lines that no longer fit.
    dropped: u64,
    /// How many lines are below the view. At zero the view follows new lines.
    below: usize,
}

impl Scrollback {
    fn push(&mut self, role: Role, text: &str) {
        for line in text.lines() {
            let kept = &line[..line.floor_char_boundary(LONGEST_LINE)];
            let cut = if kept.len() < line.len() { "…" } else { "" };
            if self.lines.len() == MOST_LINES {
                self.lines.pop_front();
                self.dropped += 1;
            }
            self.lines.push_back((role, [kept, cut].concat()));
            if self.below > 0 {
                self.scroll_up(1);
            }
        }
    }

    fn scroll_up(&mut self, lines: isize) {
        self.below = self
            .below
            .saturating_add_signed(lines)
            .min(self.lines.len().saturating_sub(1));
    }
}

impl ConsolePane {
    /// Adds to the transcript.
    pub fn say(&mut self, role: Role, text: &str) {
        self.transcript.push(role, text);
    }

    /// Adds to the engine's log.
    pub fn log(&mut self, role: Role, text: &str) {
        self.log.push(role, text);
    }

    pub fn clear_log(&mut self) {
        self.log = Scrollback::default();
    }

    pub fn clear(&mut self) {
        (self.transcript, self.log, self.status) = Default::default();
    }

    /// Shows the end of the transcript.
    pub fn show_latest(&mut self) {
        (self.shows_log, self.transcript.below) = (false, 0);
    }

    /// The text in view: the transcript or the log.
    pub fn text(&self) -> String {
        self.shown()
            .lines
            .iter()
            .flat_map(|(_, line)| [line, "\n"])
            .collect()
    }

    /// `inside` is the pane's area within its border.
    pub fn go(&mut self, motion: Motion, inside: Rect) {
        let page = inside.height.saturating_sub(2).max(1) as isize;
        self.shown_mut().scroll_up(match motion {
            Motion::PageUp => page,
            Motion::PageDown => -page,
            Motion::Top => isize::MAX,
            Motion::Bottom => isize::MIN,
            _ => 0,
        });
    }

    pub fn mouse(&mut self, mouse: MouseEvent) {
        match mouse.kind {
            MouseEventKind::ScrollUp => self.shown_mut().scroll_up(3),
            MouseEventKind::ScrollDown => self.shown_mut().scroll_up(-3),
            _ => {}
        }
    }

    pub fn draw(&self, ui: &Ui, frame: &mut Frame, area: Rect) {
        let name = if self.shows_log {
            "Engine log"
        } else {
            "Console"
        };
        let title = match self.shown().below {
            0 => name.into(),
            below => format!("{name} · {} more below", thousands(below as u64)),
        };
        let inner = draw_pane(ui, frame, area, Pane::Console, title).inner(Margin::new(1, 0));
        let text = Rect {
            height: inner.height.saturating_sub(1),
            ..inner
        };
        if self.shows_log && self.log.lines.is_empty() {
            let note = "The engine has logged nothing in this session.";
            frame.render_widget(ui.theme.span(Role::Muted, note), text);
        }
        for (area, line) in text.rows().zip(self.lines_in_view(ui, text)) {
            frame.render_widget(line, area);
        }
        self.draw_prompt(ui, frame, row(inner, text.height));
    }

    /// Where the cursor of the input is. `inside` is the pane's area within its border.
    pub fn cursor_cell(&self, inside: Rect) -> Position {
        let typed = cell_width(self.input.before_cursor()) + 3;
        let x = typed.min(inside.width.saturating_sub(2).into()) as u16;
        Position::new(inside.x + x, inside.bottom().saturating_sub(1))
    }

    fn lines_in_view(&self, ui: &Ui, area: Rect) -> Vec<Line<'static>> {
        let (shown, width, height) = (
            self.shown(),
            usize::from(area.width),
            usize::from(area.height),
        );
        let dropped = (shown.dropped > 0).then(|| {
            (
                Role::Warning,
                format!(
                    "{} earlier lines are in the run's log",
                    thousands(shown.dropped)
                ),
            )
        });
        let status = self.status.iter().map(|status| {
            (
                Role::Muted,
                ellipsize(&printable(status), width).into_owned(),
            )
        });
        let waiting = self
            .asked
            .iter()
            .map(|question| (Role::Accent, format!("> {question}")));
        let passing: Vec<_> = status.chain(waiting).filter(|_| !self.shows_log).collect();
        let all = dropped.iter().chain(&shown.lines).chain(&passing);
        let wrapped = |(role, text): &(Role, String)| {
            wrap(&Line::from(ui.theme.span(*role, printable(text))), width)
        };
        let upwards = all
            .clone()
            .rev()
            .skip(shown.below)
            .flat_map(|line| wrapped(line).into_iter().rev());
        let mut lines: Vec<_> = upwards.take(height).collect();
        if lines.len() < height {
            return all.flat_map(wrapped).take(height).collect();
        }
        lines.reverse();
        lines
    }

    fn draw_prompt(&self, ui: &Ui, frame: &mut Frame, area: Rect) {
        let focused = ui.focus == Pane::Console;
        let typed = Rect {
            x: area.x + 2,
            width: area.width.saturating_sub(2),
            ..area
        };
        frame.render_widget(
            ui.theme
                .span(if focused { Role::Accent } else { Role::Muted }, ">"),
            area,
        );
        if focused && self.input.text().is_empty() {
            frame.render_widget(
                ui.theme.span(Role::Muted, "formula, expression or select"),
                typed,
            );
        }
        if focused && !ui.is_covered {
            self.input.draw(frame, typed);
        } else {
            frame.render_widget(
                ui.theme.span(Role::Muted, printable(self.input.text())),
                typed,
            );
        }
    }

    fn shown(&self) -> &Scrollback {
        if self.shows_log {
            &self.log
        } else {
            &self.transcript
        }
    }

    fn shown_mut(&mut self) -> &mut Scrollback {
        if self.shows_log {
            &mut self.log
        } else {
            &mut self.transcript
        }
    }
}
