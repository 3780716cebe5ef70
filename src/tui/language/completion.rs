//! A list of names under the cursor, which narrows as the user goes on typing.

use std::cell::Cell;

use crossterm::event::{KeyCode, KeyModifiers, MouseEvent, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};

use super::beside_cursor;
use crate::engine::language::{Completion, Document, Language};
use crate::ql::{self, TokenKind};
use crate::text::{Span, cell_width, ellipsize, one_line, visible};
use crate::tui::overlay::{Overlay, Response};
use crate::tui::screen::{draw_box, scrolled_to};
use crate::tui::{App, Hook, Key, Pane, Role, source};

const NAME: &str = "completion";
const MOST_ROWS: usize = 8;
const WIDEST: usize = 70;

struct List {
    all: Vec<Completion>,
    selected: usize,
    top: Cell<usize>,
    /// A list that opened by itself leaves Enter and Esc their meaning until the user moves in it.
    is_wanted: bool,
}

pub fn on(app: &mut App, hook: &Hook) {
    match hook {
        Hook::Typed('.') if follows_receiver(app) => request(app, false),
        Hook::CursorMoved
            if app
                .language
                .completing
                .is_some_and(|it| Some(it) != word_start(app)) =>
        {
            app.language.completing = None;
            app.close_overlay(NAME);
        }
        _ => {}
    }
}

pub fn ask(app: &mut App) {
    request(app, true);
}

fn request(app: &mut App, is_wanted: bool) {
    let start = word_start(app);
    let question = async |language: Language, document: Document, at| {
        language.completions(&document, at).await
    };
    super::ask(
        app,
        is_wanted.then_some("Completing"),
        question,
        move |app, all| {
            let is_typing = app.focus() == Pane::Source && app.sources.is_editing();
            if !is_typing || app.has_overlay() || word_start(app) != start {
                return;
            }
            let list = List {
                all,
                selected: 0,
                top: Cell::default(),
                is_wanted,
            };
            match list.matches(app)[..] {
                [] if is_wanted => app.info("No name fits here"),
                [] => {}
                [only] if is_wanted => accept(app, &only.text),
                _ => {
                    app.language.completing = start;
                    app.open_overlay(list);
                }
            }
        },
    );
}

/// Whether the dot just typed is a member access: not in a number, a range, a string or a comment.
fn follows_receiver(app: &App) -> bool {
    app.sources.active_ql().is_some_and(|buffer| {
        let start = buffer.line_span(buffer.cursor().line).start;
        let line = &buffer.text()[start..buffer.cursor_offset()];
        let before = line
            .strip_suffix('.')
            .filter(|it| !it.trim_start().starts_with('*'));
        let last = before.and_then(|it| ql::tokens(it).last());
        last.is_some_and(|token| {
            token.kind == TokenKind::LowerName
                || matches!(token.span.of(line), ")" | "this" | "result" | "super")
        })
    })
}

/// The part of a name that lies before the cursor.
fn word(app: &App) -> Option<(Span, &str)> {
    let buffer = app.sources.active_ql()?;
    let before = &buffer.text()[..buffer.cursor_offset()];
    let span = Span::new(before.trim_end_matches(is_in_name).len(), before.len());
    Some((span, span.of(before)))
}

fn word_start(app: &App) -> Option<usize> {
    word(app).map(|(span, _)| span.start)
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn accept(app: &mut App, text: &str) {
    if let (Some(span), Some(buffer)) = (word(app).map(|(span, _)| span), app.sources.active_mut())
    {
        buffer.replace(span, text);
    }
}

impl List {
    /// Names that start with what was typed, then names that hold its letters in order.
    fn matches(&self, app: &App) -> Vec<&Completion> {
        let typed = word(app).map_or("", |(_, typed)| typed);
        let rank = |label: &str| {
            let mut letters = label.chars();
            let is_inside = typed
                .chars()
                .all(|it| letters.any(|other| other.eq_ignore_ascii_case(&it)));
            let starts_alike = label
                .get(..typed.len())
                .is_some_and(|it| it.eq_ignore_ascii_case(typed));
            is_inside.then_some((!label.starts_with(typed), !starts_alike))
        };
        let mut ranked: Vec<_> = self
            .all
            .iter()
            .filter_map(|it| Some((rank(&it.label)?, it)))
            .collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked
            .into_iter()
            .map(|(_, completion)| completion)
            .collect()
    }

    fn step(&mut self, by: usize, count: usize) -> Response {
        self.selected = (self.selected + by) % count;
        self.is_wanted = true;
        Response::Stay
    }
}

impl Overlay for List {
    fn draw(&self, app: &App, frame: &mut Frame, screen: Rect) {
        let matches = self.matches(app);
        let widths = matches
            .iter()
            .map(|it| cell_width(&it.label) + cell_width(&it.detail) + 2);
        let (Some(width), Some((_, typed))) = (widths.max(), word(app)) else {
            return;
        };
        let (width, height) = (
            width.min(WIDEST) as u16 + 4,
            matches.len().min(MOST_ROWS) as u16 + 2,
        );
        let indent = typed.len().min(WIDEST) as u16 + 2;
        let Some(area) = beside_cursor(app, screen, width, height, indent) else {
            return;
        };
        let inner = draw_box(app, frame, area, "").inner(Margin::new(1, 0));
        self.top.set(scrolled_to(
            self.top.get(),
            self.selected,
            inner.height.into(),
        ));
        for (row, (index, item)) in inner
            .rows()
            .zip(matches.iter().enumerate().skip(self.top.get()))
        {
            let label = visible(&item.label);
            let room = usize::from(row.width).saturating_sub(cell_width(&label) + 2);
            let detail = ellipsize(&visible(&one_line(&item.detail)), room).into_owned();
            frame.render_widget(
                app.theme
                    .span(Role::Muted, detail)
                    .into_right_aligned_line(),
                row,
            );
            frame.render_widget(&*label, row);
            if index == self.selected {
                let style = app.theme.style(Role::Selected);
                frame
                    .buffer_mut()
                    .set_style(row.outer(Margin::new(1, 0)), style);
            }
        }
    }

    fn key(&mut self, app: &mut App, key: Key) -> Response {
        let matches = self.matches(app);
        let (count, chosen) = (
            matches.len(),
            matches.get(self.selected).map(|it| it.text.clone()),
        );
        if key.character().is_some_and(is_in_name) || key.plain() == Some(KeyCode::Backspace) {
            self.selected = 0;
            return Response::Pass;
        }
        let Some(chosen) = chosen else {
            return Response::CloseAndPass;
        };
        let is_shifted = key.modifiers == KeyModifiers::SHIFT;
        match (key.code, key.control()) {
            (KeyCode::Down, _) | (_, Some('n')) if !is_shifted => self.step(1, count),
            (KeyCode::Up, _) | (_, Some('p')) if !is_shifted => self.step(count - 1, count),
            (KeyCode::Tab, _) if is_shifted => self.step(count - 1, count),
            (KeyCode::Enter, _) if !self.is_wanted => Response::CloseAndPass,
            (KeyCode::Tab | KeyCode::Enter, _) => {
                accept(app, &chosen);
                Response::Close
            }
            _ if key.dismisses() && self.is_wanted => Response::Close,
            _ => Response::CloseAndPass,
        }
    }

    fn mouse(&mut self, _: &mut App, mouse: MouseEvent) -> Response {
        match mouse.kind {
            MouseEventKind::Moved => Response::Stay,
            _ => Response::CloseAndPass,
        }
    }

    fn paste(&mut self, app: &mut App, text: &str) {
        self.selected = 0;
        source::paste(app, text);
    }

    fn scope(&self) -> Option<&'static str> {
        Some(NAME)
    }

    fn keeps_cursor(&self) -> bool {
        true
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[("↑↓", "move"), ("Tab", "complete"), ("Esc", "close")]
    }
}
