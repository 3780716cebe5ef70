//! Positions as a client counts them: from 0 or 1, in UTF-16 units.

use std::path::Path;

use serde_json::{Value, json};

use crate::base::text::{ColumnUnit, FileRange, LineIndex, Position, name_of, read_text};

/// What to subtract from our lines and columns to get the client's.
#[derive(Clone, Copy, Default)]
pub struct Numbering {
    pub line_shift: u32,
    pub column_shift: u32,
}

impl Numbering {
    /// The fields that a stack frame, a breakpoint and an output event share.
    pub fn describe(self, place: &FileRange) -> Value {
        let columns = Columns::of(&place.file);
        let [start, end] =
            [place.range.start, place.range.end].map(|position| columns.to_utf16(position));
        json!({
            "source": { "name": name_of(&place.file), "path": place.file.to_string_lossy() },
            "line": start.line - self.line_shift,
            "column": start.column - self.column_shift,
            "endLine": end.line - self.line_shift,
            "endColumn": end.column - self.column_shift,
        })
    }
}

/// Converts the columns of one file.
pub struct Columns {
    /// Empty if the file cannot be read.
    pub text: String,
    lines: LineIndex,
}

impl Columns {
    pub fn of(file: &Path) -> Columns {
        let text = read_text(file).unwrap_or_default();
        Columns {
            lines: LineIndex::new(&text),
            text,
        }
    }

    pub fn to_characters(&self, position: Position) -> Position {
        let offset = self
            .lines
            .offset_in(&self.text, position, ColumnUnit::Utf16);
        self.lines.position(&self.text, offset)
    }

    fn to_utf16(&self, position: Position) -> Position {
        let offset = self.lines.offset(&self.text, position);
        self.lines
            .position_in(&self.text, offset, ColumnUnit::Utf16)
    }
}
