//! Places in a text: byte spans inside the program, lines and characters at its edges.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// A half-open range of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Span {
        Span { start, end }
    }

    /// The empty span at `offset`.
    pub fn at(offset: usize) -> Span {
        Span::new(offset, offset)
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span::new(self.start.min(other.start), self.end.max(other.end))
    }

    pub fn contains(self, offset: usize) -> bool {
        self.start <= offset && offset < self.end
    }

    pub fn covers(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn overlaps(self, other: Span) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub fn of(self, text: &str) -> &str {
        &text[self.start..self.end]
    }
}

/// A 1-based line and a 1-based column that counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub fn new(line: u32, column: u32) -> Position {
        Position { line, column }
    }
}

/// From `start` up to, but not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Range {
    pub start: Position,
    pub end: Position,
}

impl Range {
    /// A bare cursor.
    pub fn at(position: Position) -> Range {
        Range {
            start: position,
            end: position,
        }
    }
}

/// A range in a file, whose path is absolute.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FileRange {
    #[serde(with = "crate::base::stored_path")]
    pub file: PathBuf,
    pub range: Range,
}

impl FileRange {
    /// `Flow.qll:12`.
    pub fn brief(&self) -> String {
        format!(
            "{}:{}",
            self.file.file_name().unwrap_or_default().display(),
            self.range.start.line
        )
    }
}

/// What a column number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnUnit {
    Bytes,
    Utf16,
    Characters,
}

impl ColumnUnit {
    fn size_of(self, character: char) -> u32 {
        match self {
            ColumnUnit::Bytes => character.len_utf8() as u32,
            ColumnUnit::Utf16 => character.len_utf16() as u32,
            ColumnUnit::Characters => 1,
        }
    }

    /// The byte offset in `line` of a 1-based column, clamped to the line.
    pub fn offset_in(self, line: &str, column: u32) -> usize {
        let before = column.saturating_sub(1) as usize;
        if line.as_bytes().get(..before).is_some_and(<[u8]>::is_ascii) {
            return before;
        }
        let mut reached = 1;
        for (offset, character) in line.char_indices() {
            reached += self.size_of(character);
            if reached > column {
                return offset;
            }
        }
        line.len()
    }

    /// The 1-based column that follows `before`, the start of a line.
    pub fn column_after(self, before: &str) -> u32 {
        let units = match self {
            ColumnUnit::Bytes => before.len(),
            ColumnUnit::Utf16 => before.encode_utf16().count(),
            ColumnUnit::Characters => before.chars().count(),
        };
        1 + units as u32
    }
}

/// Converts between offsets and positions in the text it was built from. Out-of-range input is
/// clamped, since positions come from users, editors and other programs.
#[derive(Clone, Debug)]
pub struct LineIndex {
    starts: Vec<usize>,
}

impl LineIndex {
    pub fn new(text: &str) -> LineIndex {
        let bytes = text.as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes)
            .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'));
        LineIndex {
            starts: std::iter::once(0).chain(ends.map(|at| at + 1)).collect(),
        }
    }

    pub fn line_count(&self) -> u32 {
        self.starts.len() as u32
    }

    /// The 1-based line that holds `offset`.
    pub fn line_of(&self, offset: usize) -> u32 {
        self.starts.partition_point(|&start| start <= offset) as u32
    }

    /// A 1-based line without its line end; empty past the end of the text.
    pub fn line_span(&self, text: &str, line: u32) -> Span {
        let index = line.saturating_sub(1) as usize;
        let start = self.starts.get(index).copied().unwrap_or(text.len());
        let next = self.starts.get(index + 1).copied().unwrap_or(text.len());
        Span::new(
            start,
            start + text[start..next].trim_end_matches(['\n', '\r']).len(),
        )
    }

    pub fn position(&self, text: &str, offset: usize) -> Position {
        self.position_in(text, offset, ColumnUnit::Characters)
    }

    /// As [`LineIndex::position`], for a protocol whose columns count `unit`.
    pub fn position_in(&self, text: &str, offset: usize, unit: ColumnUnit) -> Position {
        let offset = text.floor_char_boundary(offset);
        let line = self.line_of(offset);
        Position::new(
            line,
            unit.column_after(&text[self.starts[line as usize - 1]..offset]),
        )
    }

    pub fn offset(&self, text: &str, position: Position) -> usize {
        self.offset_in(text, position, ColumnUnit::Characters)
    }

    /// As [`LineIndex::offset`], for a protocol whose columns count `unit`.
    pub fn offset_in(&self, text: &str, position: Position, unit: ColumnUnit) -> usize {
        let line = self.line_span(text, position.line);
        line.start + unit.offset_in(line.of(text), position.column)
    }

    pub fn range(&self, text: &str, span: Span) -> Range {
        Range {
            start: self.position(text, span.start),
            end: self.position(text, span.end),
        }
    }

    /// The bytes of `range`, whichever way round its ends are.
    pub fn span(&self, text: &str, range: Range) -> Span {
        Span::at(self.offset(text, range.start)).to(Span::at(self.offset(text, range.end)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_the_unit_asked_for() {
        let text = "x\r\na🙂b\rc";
        let lines = LineIndex::new(text);
        let b = text.find('b').unwrap();
        for (unit, column) in [
            (ColumnUnit::Characters, 3),
            (ColumnUnit::Utf16, 4),
            (ColumnUnit::Bytes, 6),
        ] {
            assert_eq!(lines.position_in(text, b, unit), Position::new(2, column));
            assert_eq!(lines.offset_in(text, Position::new(2, column), unit), b);
        }
        assert_eq!(lines.line_count(), 3);
    }

    #[test]
    fn positions_outside_the_text_are_clamped() {
        let text = "ab\r\ncd";
        let lines = LineIndex::new(text);
        assert_eq!(lines.offset(text, Position::new(1, 99)), 2);
        assert_eq!(lines.offset(text, Position::new(0, 0)), 0);
        assert_eq!(lines.offset(text, Position::new(9, 1)), text.len());
        assert_eq!(lines.position(text, 99), Position::new(2, 3));
    }
}
