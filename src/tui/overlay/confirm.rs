//! A question that one letter answers.

use crossterm::event::KeyCode;
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Text};

use super::{Once, Overlay, Response, centred, finish};
use crate::tui::screen::{draw_box, wrap, wrap_text};
use crate::tui::{App, Key, Role};

pub struct Confirm {
    question: String,
    name: Option<&'static str>,
    choices: Vec<(char, String, Once<()>)>,
}

impl Confirm {
    pub fn new(question: impl Into<String>) -> Confirm {
        Confirm {
            question: question.into(),
            name: None,
            choices: Vec::new(),
        }
    }

    /// Lets [`App::close_overlay`] withdraw the question.
    pub fn named(self, name: &'static str) -> Confirm {
        Confirm {
            name: Some(name),
            ..self
        }
    }

    /// Esc is always a choice too, and does nothing.
    pub fn choice(
        mut self,
        key: char,
        label: impl Into<String>,
        run: impl FnOnce(&mut App) + 'static,
    ) -> Confirm {
        self.choices
            .push((key, label.into(), Some(Box::new(|app, ()| run(app)))));
        self
    }
}

impl Overlay for Confirm {
    fn draw(&self, app: &App, frame: &mut Frame, screen: Rect) {
        let width = screen.width.saturating_sub(4).min(68);
        let mut choices = Line::default();
        let listed = self
            .choices
            .iter()
            .map(|(key, label, _)| (key.to_string(), label.as_str()));
        for (key, label) in listed.chain([("Esc".into(), "cancel")]) {
            choices.push_span(app.theme.span(Role::Key, key));
            choices.push_span(format!(" {label}   "));
        }
        let choices = wrap(&choices, width.into());
        let mut lines = wrap_text(&self.question, width.into());
        lines.truncate(usize::from(screen.height).saturating_sub(choices.len() + 3));
        lines.push(Line::default());
        lines.extend(choices);
        let inner = draw_box(
            app,
            frame,
            centred(screen, width + 4, lines.len() as u16 + 2),
            "",
        );
        frame.render_widget(Text::from(lines), inner.inner(Margin::new(1, 0)));
    }

    fn key(&mut self, app: &mut App, key: Key) -> Response {
        let chosen = (self.choices.iter_mut())
            .find(|(letter, ..)| key.plain() == Some(KeyCode::Char(*letter)));
        match chosen {
            Some((.., run)) => finish(run, app, ()),
            None if key.dismisses() || key.character() == Some('n') => Response::Close,
            None => Response::Stay,
        }
    }

    fn scope(&self) -> Option<&'static str> {
        self.name
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }
}
