//! The mouse in the source pane.

use std::time::{Duration, Instant};

use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::{Mode, problems, tabs};
use crate::tui::{App, stepping};

const DOUBLE_CLICK: Duration = Duration::from_millis(400);

pub fn mouse(app: &mut App, mouse: MouseEvent) {
    let (at, parts) = (Position::new(mouse.column, mouse.row), app.source_parts());
    let on_other = parts
        .other
        .filter(|(_, area)| area.contains(at))
        .map(|(index, _)| index);
    match mouse.kind {
        MouseEventKind::Drag(MouseButton::Left) if app.sources.last_click.is_some() => {
            point(app, at, true)
        }
        _ if parts.stepping.contains(at) => stepping::panel_mouse(app, mouse, parts.stepping),
        MouseEventKind::ScrollUp => scroll(app, on_other, -3),
        MouseEventKind::ScrollDown => scroll(app, on_other, 3),
        MouseEventKind::Down(MouseButton::Left) => {
            let earlier = app.sources.last_click.take();
            if parts.problems.contains(at) {
                problems::visit_listed(app, usize::from(at.y - parts.problems.y).saturating_sub(1));
            } else if at.y == parts.active.y {
                let column = usize::from(at.x.saturating_sub(parts.active.x + 1));
                let tab = on_other.or_else(|| {
                    tabs::at(
                        app,
                        usize::from(parts.active.width).saturating_sub(2),
                        column,
                    )
                });
                tab.into_iter()
                    .for_each(|index| app.sources.activate(index));
            } else {
                on_other
                    .into_iter()
                    .for_each(|index| app.sources.activate(index));
                click(
                    app,
                    at,
                    mouse.modifiers.contains(KeyModifiers::SHIFT),
                    earlier,
                );
            }
        }
        _ => {}
    }
}

fn click(app: &mut App, at: Position, extend: bool, earlier: Option<(Instant, usize)>) {
    if app.sources.mode == Mode::Selecting {
        app.sources.mode = Mode::Viewing;
    }
    point(app, at, extend);
    let in_gutter = at.x + 1 < app.text_area().x;
    let Some(buffer) = app.sources.active_mut() else {
        return;
    };
    let offset = buffer.cursor_offset();
    if in_gutter {
        let (file, line) = (buffer.path().to_owned(), buffer.cursor().line);
        return stepping::gutter_clicked(app, &file, line);
    }
    if earlier.is_some_and(|(when, there)| there == offset && when.elapsed() < DOUBLE_CLICK) {
        buffer.select(buffer.word_at_cursor());
    }
    app.sources.last_click = Some((Instant::now(), offset));
}

fn point(app: &mut App, at: Position, extend: bool) {
    app.end_preview();
    let (area, tab_width) = (app.text_area(), app.tab_width());
    if let Some(buffer) = app.sources.active_mut() {
        buffer.point_at(at, area, extend, tab_width);
    }
}

fn scroll(app: &mut App, other: Option<usize>, lines: i32) {
    let (height, tab_width) = (app.text_area().height, app.tab_width());
    let sources = &mut app.sources;
    let buffer = match other {
        Some(index) => sources.buffers.get_mut(index),
        None => sources
            .preview
            .as_mut()
            .or(sources.buffers.get_mut(sources.active)),
    };
    if let Some(buffer) = buffer {
        buffer.scroll(
            lines,
            height.into(),
            !buffer.selected().is_empty(),
            tab_width,
        );
    }
}
