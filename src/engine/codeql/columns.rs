//! Between our columns, which count characters, and CodeQL's.

use crate::text::{ColumnUnit, LineIndex, Position, Range};

/// `range`, whose columns count `from`, with columns that count `to`.
pub fn convert(text: &str, range: Range, from: ColumnUnit, to: ColumnUnit) -> Range {
    let lines = LineIndex::new(text);
    let convert = |position: Position| {
        let offset = lines.offset_in(text, position, from);
        Position::new(position.line, lines.position_in(text, offset, to).column)
    };
    Range {
        start: convert(range.start),
        end: convert(range.end),
    }
}

/// Whether it matters to `range` if columns count characters or UTF-16 units.
pub fn unit_matters(text: &str, range: Range) -> bool {
    let convert_to = |unit| convert(text, range, ColumnUnit::Characters, unit);
    !text.is_ascii() && convert_to(ColumnUnit::Utf16) != convert_to(ColumnUnit::Characters)
}
