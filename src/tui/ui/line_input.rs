//! One line of typed text, with a shell's editing keys.

use crossterm::event::{KeyCode, KeyModifiers};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use tui_textarea::{CursorMove, TextArea};

use super::Key;
use crate::base::text::{ColumnUnit, cell_width, one_line, visible};

#[derive(Default)]
pub struct LineInput {
    area: TextArea<'static>,
}

impl LineInput {
    /// With the cursor at the end.
    pub fn new(text: &str) -> LineInput {
        let mut input = LineInput::default();
        input.insert(text);
        input
    }

    pub fn text(&self) -> &str {
        &self.area.lines()[0]
    }

    pub fn before_cursor(&self) -> &str {
        let column = self.area.cursor().1 as u32 + 1;
        &self.text()[..ColumnUnit::Characters.offset_in(self.text(), column)]
    }

    pub fn insert(&mut self, text: &str) {
        if text.contains(['\n', '\r']) {
            self.area.insert_str(one_line(text));
        } else {
            self.area.insert_str(text);
        }
    }

    pub fn replace_before_cursor(&mut self, characters: usize, text: &str) {
        (0..characters).for_each(|_| _ = self.area.delete_char());
        self.insert(text);
    }

    /// Whether the key was one that edits or moves in a line.
    pub fn key(&mut self, key: Key) -> bool {
        const CONTROL: KeyModifiers = KeyModifiers::CONTROL;
        const ALT: KeyModifiers = KeyModifiers::ALT;
        let area = &mut self.area;
        if let Some(character) = key.character() {
            area.insert_char(character);
            return true;
        }
        match (key.modifiers, key.code) {
            (CONTROL, KeyCode::Char('w')) | (ALT | CONTROL, KeyCode::Backspace) => {
                _ = area.delete_word()
            }
            (ALT, KeyCode::Char('d')) | (CONTROL, KeyCode::Delete) => _ = area.delete_next_word(),
            (CONTROL, KeyCode::Char('h')) | (_, KeyCode::Backspace) => _ = area.delete_char(),
            (_, KeyCode::Delete) => _ = area.delete_next_char(),
            (CONTROL, KeyCode::Char('u')) => _ = area.delete_line_by_head(),
            (CONTROL, KeyCode::Char('k')) => _ = area.delete_line_by_end(),
            (CONTROL | ALT, KeyCode::Left) | (ALT, KeyCode::Char('b')) => {
                area.move_cursor(CursorMove::WordBack)
            }
            (CONTROL | ALT, KeyCode::Right) | (ALT, KeyCode::Char('f')) => {
                area.move_cursor(CursorMove::WordForward)
            }
            (CONTROL, KeyCode::Char('a')) | (KeyModifiers::NONE, KeyCode::Home) => {
                area.move_cursor(CursorMove::Head)
            }
            (CONTROL, KeyCode::Char('e')) | (KeyModifiers::NONE, KeyCode::End) => {
                area.move_cursor(CursorMove::End)
            }
            (_, KeyCode::Left) => area.move_cursor(CursorMove::Back),
            (_, KeyCode::Right) => area.move_cursor(CursorMove::Forward),
            _ => return false,
        }
        true
    }

    /// Draws the part around the cursor on the first line of `area`, and puts the cursor there.
    pub fn draw(&self, frame: &mut Frame, area: Rect) {
        if area.is_empty() {
            return;
        }
        let before = visible(self.before_cursor());
        let after = visible(&self.text()[self.before_cursor().len()..]);
        let mut room = usize::from(area.width) - 1;
        let fits = |&(offset, character): &(usize, char)| {
            let width = cell_width(&before[offset..offset + character.len_utf8()]);
            room.checked_sub(width).map(|left| room = left).is_some()
        };
        let start = before.char_indices().rev().take_while(fits).last();
        let before = &before[start.map_or(before.len(), |(offset, _)| offset)..];
        let shown = format!("{before}{after}");
        frame
            .buffer_mut()
            .set_stringn(area.x, area.y, shown, area.width.into(), Style::new());
        frame.set_cursor_position((area.x + cell_width(before) as u16, area.y));
    }
}

/// What all the candidates of a completion start with, if there are any.
pub fn common_prefix(candidates: &[String]) -> Option<&str> {
    candidates
        .iter()
        .map(String::as_str)
        .reduce(|shared, next| {
            let same = shared.bytes().zip(next.bytes()).take_while(|(a, b)| a == b);
            &shared[..shared.floor_char_boundary(same.count())]
        })
}
