//! Which files are open at the start, and where in them.

use std::path::Path;

use crate::tui::Opening;
use crate::tui::app::App;
use crate::tui::panes::source::Buffer;
use crate::workspace::OpenFile;

pub fn restore(app: &mut App) {
    for OpenFile {
        path,
        cursor,
        top_line,
    } in app.saved.open_files.clone()
    {
        if path.is_file()
            && app.open_now(&path)
            && let Some(buffer) = app.source.active_mut()
        {
            buffer.move_to(buffer.offset(cursor), false);
            buffer.view.top = top_line.saturating_sub(1);
        }
    }
    let wanted = match app.opening.clone() {
        Opening::File { path, position } => {
            if app.open_now(&path)
                && let (Some(buffer), Some(position)) = (app.source.active_mut(), position)
            {
                buffer.jump_to(buffer.offset(position));
            }
            return;
        }
        _ => app
            .saved
            .active_file
            .clone()
            .filter(|file| file.is_file())
            .or(app.target().query),
    };
    if let Some(file) = wanted.filter(|file| file.is_file()) {
        app.open_now(&file);
    }
}

pub fn store(app: &mut App) {
    let files = app
        .source
        .buffers()
        .iter()
        .filter(|buffer| buffer.base().is_some());
    let open_files: Vec<_> = files
        .map(|buffer| OpenFile {
            path: buffer.path().into(),
            cursor: buffer.cursor(),
            top_line: buffer.view.top + 1,
        })
        .collect();
    let active_file = app.source.active().map(|buffer| buffer.path().to_owned());
    app.remember(move |state| {
        (state.open_files, state.active_file) = (open_files.clone(), active_file.clone())
    });
}

/// Brings the `from … select` of a query into view, if its cursor has not left the header.
pub fn show_select(app: &mut App, query: &Path) {
    let (height, is_editing) = (
        usize::from(app.source.text_area().height),
        app.source.is_editing(),
    );
    let is_untouched = |buffer: &&mut Buffer| {
        buffer.path() == query
            && buffer.cursor_offset() == 0
            && buffer.text().starts_with("/*")
            && buffer.selected().is_empty()
    };
    let Some(buffer) = app
        .source
        .active_mut()
        .filter(is_untouched)
        .filter(|_| !is_editing)
    else {
        return;
    };
    let starts_select =
        |line: &str| matches!(line.split(' ').next(), Some("from" | "where" | "select"));
    if let Some(row) = buffer
        .text()
        .lines()
        .position(starts_select)
        .filter(|row| *row >= height)
    {
        buffer.jump_to(buffer.line_span(row as u32 + 1).start);
    }
}
