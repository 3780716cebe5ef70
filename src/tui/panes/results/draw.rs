//! Drawing the table in view.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};

use super::columns::{Content, Placed};
use super::{Freshness, ResultsPage, ResultsPane, Table, Tint};
use crate::base::text::{cell_width, counted, ellipsize, thousands, visible};
use crate::profile::short_name;
use crate::results::{Aspect, Cell, Location};
use crate::tui::ui::{Pane, Role, Ui, draw_note, draw_pane, row, wrap};

impl ResultsPane {
    /// `placeholder` fills the pane before any results. `undo_key` is the key that undoes a filter.
    pub fn draw(&self, ui: &Ui, frame: &mut Frame, area: Rect, placeholder: &str, undo_key: &str) {
        let room = usize::from(area.width.saturating_sub(6));
        let Some(page) = self.page() else {
            let (title, text) = self
                .note
                .clone()
                .unwrap_or_else(|| ("Results".into(), placeholder.into()));
            let inner = draw_pane(
                ui,
                frame,
                area,
                Pane::Results,
                ellipsize(&visible(&title), room).into_owned(),
            );
            return draw_note(
                ui,
                frame,
                inner,
                if self.freshness == Freshness::Replacing {
                    "Evaluating…"
                } else {
                    &text
                },
            );
        };
        if let Some(view) = &page.view {
            let inner = draw_pane(ui, frame, area, Pane::Results, view.title(room));
            return view.draw(ui, frame, inner);
        }
        let inner = draw_pane(ui, frame, area, Pane::Results, title(self, page, room));
        let Some(table) = page.table() else {
            return draw_note(ui, frame, inner, "This file has no result sets.");
        };
        let placed = table.columns.place(inner.width);
        draw_header(ui, frame, row(inner, 0), table, &placed);
        let body = Rect {
            y: inner.y + 1,
            height: inner.height.saturating_sub(1),
            ..inner
        };
        let top = table.top(inner);
        let below = Rect {
            y: body.y + table.page(inner) as u16,
            ..body
        }
        .intersection(body);
        draw_message(ui, frame, below.inner(Margin::new(1, 0)), table);
        match table.rows_from(top, table.page(inner)) {
            Err(error) => draw_note(ui, frame, body, &error.to_string()),
            Ok(rows) if rows.is_empty() => {
                draw_note(ui, frame, body, &why_empty(undo_key, page, table))
            }
            Ok(_) if table.columns.shown.is_empty() => {
                draw_note(ui, frame, inner, "It holds, and has no values to show.")
            }
            Ok(rows) => {
                for ((line, cells), position) in body.rows().zip(&rows).zip(top..) {
                    draw_row(
                        ui,
                        frame,
                        line,
                        table,
                        &placed,
                        cells,
                        position == table.row(),
                    );
                }
            }
        }
        if self.freshness == Freshness::Replacing {
            frame.buffer_mut().set_style(inner, Modifier::DIM);
        }
        draw_footer(
            ui,
            self,
            frame,
            row(area.inner(Margin::new(1, 0)), area.height.saturating_sub(1)),
            page,
            table,
        );
    }
}

fn why_empty(undo_key: &str, page: &ResultsPage, table: &Table) -> String {
    match table.tint {
        _ if !table.filters().is_empty() => {
            format!("No rows match. Press {undo_key} to undo the filter.")
        }
        Tint::Added => "No rows were added.".into(),
        Tint::Removed => "No rows were removed.".into(),
        Tint::Diff => "The query's text is the same.".into(),
        Tint::Plain => page
            .empty_note
            .clone()
            .filter(|_| page.current == 0)
            .unwrap_or_else(|| "No rows.".into()),
    }
}

/// `Query.ql · 3 of 8 rows +1 -2 · edges (2/4)`. The count is never cut, and the name gives way to the rest.
fn title(pane: &ResultsPane, page: &ResultsPage, room: usize) -> String {
    let (shown, all, noun) = page.table().map_or((0, 0, "row"), |table| {
        (table.view().row_count(), table.full_count, table.noun)
    });
    let mut count = match page.total {
        Some(total) => format!("{} counted", counted(total, noun)),
        None if shown < all => format!("{} of {}", thousands(shown), counted(all, noun)),
        None => counted(all, noun),
    };
    let main_remark = page
        .remark
        .as_ref()
        .filter(|_| page.current == 0 || page.run_before.is_none());
    count.extend(main_remark.map(|remark| format!(" {remark}")));
    if let Some(table) = page
        .table()
        .filter(|table| page.tables.len() > 1 && table.name != "#select")
    {
        count += &format!(
            " · {} ({}/{})",
            ellipsize(&visible(&table.name), 20),
            page.current + 1,
            page.tables.len()
        );
    }
    let name = format!(
        "{}{}",
        match pane.freshness {
            Freshness::Current => "",
            Freshness::Outdated => "Outdated: ",
            Freshness::Replacing => "Last run: ",
        },
        visible(&page.title)
    );
    match room.saturating_sub(cell_width(&count) + 3) {
        0..4 => count,
        left => format!("{} · {count}", ellipsize(&name, left.min(60))),
    }
}

fn draw_header(ui: &Ui, frame: &mut Frame, line: Rect, table: &Table, placed: &[Placed]) {
    for column in placed {
        let shown = &table.columns.shown[column.position];
        let mark = match table
            .sort()
            .filter(|sort| sort.column == shown.index)
            .map(|sort| (sort.aspect, sort.descending))
        {
            None => "",
            Some((Aspect::Value, false)) => " ↑",
            Some((Aspect::Value, true)) => " ↓",
            Some((Aspect::Location, false)) => "@↑",
            Some((Aspect::Location, true)) => "@↓",
        };
        let text = format!(
            "{}{mark}",
            ellipsize(&shown.title, column.width.saturating_sub(cell_width(mark)))
        );
        let mut title = Line::from(ui.theme.span(Role::Header, text));
        if ui.focus == Pane::Results && column.position == table.columns.cursor {
            title.spans[0].style = title.spans[0].style.add_modifier(Modifier::REVERSED);
        }
        frame.render_widget(
            if shown.is_number {
                title.right_aligned()
            } else {
                title
            },
            area_of(line, column),
        );
    }
    let more = |sign| Line::from(ui.theme.span(Role::Accent, sign));
    if placed.first().is_some_and(|first| first.position > 0) {
        frame.render_widget(more("<"), line);
    }
    if placed
        .last()
        .is_some_and(|last| last.position + 1 < table.columns.shown.len())
    {
        frame.render_widget(more(">").right_aligned(), line);
    }
}

fn draw_row(
    ui: &Ui,
    frame: &mut Frame,
    line: Rect,
    table: &Table,
    placed: &[Placed],
    cells: &[Cell],
    current: bool,
) {
    let sign = cells
        .first()
        .and_then(Cell::text)
        .and_then(|text| text.0.first().copied());
    let role = match (table.tint, sign) {
        (Tint::Added, _) | (Tint::Diff, Some(b'+')) => Role::Added,
        (Tint::Removed, _) | (Tint::Diff, Some(b'-')) => Role::Removed,
        (Tint::Diff, Some(b'@')) => Role::Muted,
        _ => Role::Text,
    };
    for column in placed {
        let shown = &table.columns.shown[column.position];
        let mut content = table.columns.content(cells, shown.index);
        if table.columns.is_statistics && cells[shown.index].entity().is_some() {
            for (name, _) in &mut content.pieces {
                *name = short_name(name, column.width);
            }
        }
        let area = area_of(line, column);
        let text = text_line(ui, &content, column, ui.theme.style(role));
        frame.render_widget(
            if shown.is_number {
                text.right_aligned()
            } else {
                text
            },
            area,
        );
        let place = ui.theme.span(
            Role::Muted,
            cut_in_the_name(&content.place, column.place_width),
        );
        frame.render_widget(place.into_right_aligned_line(), area);
    }
    if !current {
        return;
    }
    let focused = ui.focus == Pane::Results;
    frame
        .buffer_mut()
        .set_style(line, ui.theme.style(Role::SelectedInactive));
    if let Some(column) = placed
        .iter()
        .find(|column| focused && column.position == table.columns.cursor)
    {
        frame
            .buffer_mut()
            .set_style(area_of(line, column), ui.theme.style(Role::Selected));
    }
}

/// The current alert's message in full, as far as `area` goes.
fn draw_message(ui: &Ui, frame: &mut Frame, area: Rect, table: &Table) {
    let Some((alert, cells)) = table.columns.alert.zip(table.current_row()) else {
        return;
    };
    let pieces = table
        .columns
        .content(&cells, alert.message)
        .pieces
        .into_iter();
    let message = Line::from_iter(pieces.map(|(text, is_link)| {
        ui.theme
            .span(if is_link { Role::Link } else { Role::Strong }, text)
    }));
    for (area, line) in area.rows().zip(wrap(&message, area.width.into())) {
        frame.render_widget(line, area);
    }
}

fn text_line<'a>(ui: &Ui, content: &Content, column: &Placed, style: Style) -> Line<'a> {
    let has_place = column.place_width > 0 && !content.place.is_empty();
    let place_width = if has_place {
        cell_width(&content.place).min(column.place_width) + 1
    } else {
        0
    };
    let whole: String = content
        .pieces
        .iter()
        .map(|(text, _)| text.as_str())
        .collect();
    let kept = ellipsize(&whole, column.width.saturating_sub(place_width));
    let mut rest = kept.as_ref();
    let mut line = Line::default();
    for (text, is_link) in &content.pieces {
        let piece;
        (piece, rest) = rest.split_at(if rest.starts_with(text.as_str()) {
            text.len()
        } else {
            rest.len()
        });
        line.push_span(Span::styled(
            piece.to_owned(),
            if *is_link {
                ui.theme.style(Role::Link)
            } else {
                style
            },
        ));
    }
    line
}

/// `VeryLongNa…:123`, since the line is what tells two rows of one file apart.
fn cut_in_the_name(place: &str, width: usize) -> String {
    let (name, line) = place.split_at(place.rfind(':').unwrap_or(place.len()));
    match width.checked_sub(cell_width(line)).filter(|&left| left > 0) {
        // Of a name with folders, the file's own name is kept first.
        Some(left) if name.contains('/') => format!("{}{line}", tail_of(name, left)),
        Some(left) => format!("{}{line}", ellipsize(name, left)),
        None => String::new(),
    }
}

fn area_of(line: Rect, column: &Placed) -> Rect {
    Rect {
        x: line.x + column.x,
        width: column.width as u16,
        ..line
    }
    .intersection(line)
}

/// On the bottom border: where the row is or why that is not shown, then the filters and the row's number.
fn draw_footer(
    ui: &Ui,
    pane: &ResultsPane,
    frame: &mut Frame,
    line: Rect,
    page: &ResultsPage,
    table: &Table,
) {
    let width = usize::from(line.width);
    let filters = table
        .filters()
        .iter()
        .map(|filter| format!("/{}", visible(filter)))
        .collect::<Vec<_>>()
        .join(" ");
    let mut right = ellipsize(&filters, width / 3).into_owned();
    if pane.freshness == Freshness::Replacing {
        right = format!("fetching new rows… {right}");
    }
    if table.view().row_count() > 0 && ui.focus == Pane::Results {
        right = format!(
            "{right} {}/{}",
            thousands(table.row() as u64 + 1),
            thousands(table.view().row_count())
        );
    }
    if !right.is_empty() {
        right = format!(" {} ", right.trim_start());
        frame.render_widget(
            ui.theme
                .span(Role::Muted, right.as_str())
                .into_right_aligned_line(),
            line,
        );
    }
    let Some(location) = table
        .current_location()
        .filter(|_| ui.focus == Pane::Results)
    else {
        return;
    };
    let room = width.saturating_sub(cell_width(&right) + 3);
    let text = match location.place() {
        None if table.columns.is_statistics => return,
        None => ellipsize(&visible(&why_no_place(location)), room).into_owned(),
        Some(place) => {
            let reason = pane
                .missing_source
                .as_ref()
                .filter(|(path, _)| *path == place.path.to_str())
                .map(|(_, reason)| format!(" ({reason})"))
                .unwrap_or_default();
            let path = visible(&page.sources().root().describe(place)).into_owned();
            format!(
                "{}{reason}",
                tail_of(&path, room.saturating_sub(cell_width(&reason)))
            )
        }
    };
    frame.render_widget(
        ui.theme
            .span(Role::Muted, format!(" {} ", ellipsize(&text, room))),
        line,
    );
}

/// The end of a path says more than its start.
fn tail_of(path: &str, width: usize) -> String {
    if cell_width(path) <= width {
        return path.to_owned();
    }
    let starts = path.char_indices().rev().map(|(offset, _)| offset);
    let start = starts
        .take_while(|&offset| cell_width(&path[offset..]) < width)
        .last();
    format!("…{}", &path[start.unwrap_or(path.len())..])
}

pub fn why_no_place(location: Location) -> String {
    match location {
        Location::Url(url) if !url.0.is_empty() && !url.0.starts_with(b"file:") => {
            format!("{url} is not a file")
        }
        _ => "this entity has no location".into(),
    }
}
