//! Drawing the list of runs, and under it all about the one at the cursor.

use std::time::Duration;

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};

use super::HistoryPane;
use super::tree::Line;
use crate::base::text::{cell_width, ellipsize, visible};
use crate::history::{Run, RunKind, Status};
use crate::tui::ui::{Pane, Role, Ui, draw_note, draw_pane, took};

impl HistoryPane {
    pub fn draw(&self, ui: &Ui, frame: &mut Frame, area: Rect) {
        let title = if self.search.is_empty() {
            "History".to_owned()
        } else {
            format!("History /{}", visible(&self.search))
        };
        let inner = draw_pane(ui, frame, area, Pane::History, title);
        let Some(current) = self.line() else {
            let note = if self.runs.is_empty() {
                "Each run is kept here."
            } else {
                "No run matches."
            };
            return draw_note(ui, frame, inner, note);
        };
        let list = list_area(inner);
        let top = self.top(list.height.into());
        for (area, (index, line)) in list.rows().zip(self.lines.iter().enumerate().skip(top)) {
            draw_line(
                ui,
                frame,
                area.inner(Margin::new(1, 0)),
                line,
                &self.runs[line.run],
                self.changes.get(&self.runs[line.run].id),
            );
            if index == self.selected {
                let role = Role::selected(ui.focus == Pane::History);
                frame.buffer_mut().set_style(area, ui.theme.style(role));
            }
        }
        let below = Rect {
            y: list.bottom(),
            height: inner.height - list.height,
            ..inner
        };
        draw_note(
            ui,
            frame,
            below,
            &describe(current, &self.runs[current.run]),
        );
    }
}

/// What is left of the pane's inside once the details have their lines.
pub fn list_area(inner: Rect) -> Rect {
    let details = match (inner.height, inner.width) {
        (0..5, _) => 0,
        (_, 110..) => 1,
        (5..8, _) | (_, 44..) => 2,
        _ => 3,
    };
    Rect {
        height: inner.height - details,
        ..inner
    }
}

fn draw_line(
    ui: &Ui,
    frame: &mut Frame,
    area: Rect,
    line: &Line,
    run: &Run,
    change: Option<&String>,
) {
    let (role, mark) = match run.status {
        _ if line.is_heading => (Role::Muted, "·"),
        Status::Running => (Role::Accent, "…"),
        Status::Success => (Role::Success, "✓"),
        Status::Failed => (Role::Error, "✗"),
        Status::Cancelled | Status::Interrupted => (Role::Warning, "!"),
    };
    let branch = match (line.is_child, line.is_last_child) {
        (false, _) => "",
        (true, false) => "├ ",
        (true, true) => "└ ",
    };
    let (title, summary) = match run.start.kind {
        _ if line.is_heading => (run.query_name(), "session".into()),
        RunKind::Steps if run.notes.label.is_none() => (run.summary(), String::new()),
        _ => (run.title(), run.summary()),
    };
    let pin = if run.notes.pinned && !line.is_heading {
        "*"
    } else {
        ""
    };
    let folded = if line.hidden > 0 {
        format!(" ({} more)", line.hidden)
    } else {
        String::new()
    };
    let room = usize::from(area.width)
        .saturating_sub(cell_width(branch) + 3 + pin.len() + folded.len() + cell_width(&summary));
    let aside = aside(line, run, change);
    // A long name gives way to the first part of the aside, which tells its runs apart.
    let reserved = aside
        .first()
        .filter(|_| !line.is_child)
        .map_or(0, |first| cell_width(first) + 2);
    let title = ellipsize(
        &visible(&title),
        room.saturating_sub(reserved).max(room.min(8)),
    )
    .into_owned();
    let aside = match room.saturating_sub(cell_width(&title) + 2) {
        0..4 => String::new(),
        left => format!("  {}", fitting(&aside, left)),
    };
    let spans = [
        ui.theme.span(Role::Muted, branch),
        ui.theme.span(role, format!("{mark} ")),
        ui.theme.span(Role::Accent, pin),
        ui.theme.span(Role::Text, title),
        ui.theme.span(Role::Accent, folded),
        ui.theme.span(Role::Muted, aside),
    ];
    frame.render_widget(ratatui::text::Line::from_iter(spans), area);
    frame.render_widget(
        ui.theme.span(Role::Text, summary).into_right_aligned_line(),
        area,
    );
}

/// The most telling first. A folded run shares the rest with the line that it is under.
fn aside(line: &Line, run: &Run, change: Option<&String>) -> Vec<String> {
    match (line.is_child, run.start.kind) {
        (true, RunKind::Steps) => Vec::new(),
        (true, kind) => vec![kind.name().to_owned()],
        (false, kind) => {
            let change = change.filter(|change| !change.is_empty()).cloned();
            let kind = (kind != RunKind::Query && !line.is_heading).then(|| run.kind_name());
            [
                Some(run.when()),
                change,
                run.start.configuration.clone(),
                kind,
            ]
            .into_iter()
            .flatten()
            .collect()
        }
    }
}

/// As many of the parts as fit, and at least the start of the first.
fn fitting(parts: &[String], width: usize) -> String {
    let joined = |count: usize| visible(&parts[..count].join(" · ")).into_owned();
    let whole = (1..=parts.len())
        .rev()
        .map(joined)
        .find(|text| cell_width(text) <= width);
    whole.unwrap_or_else(|| ellipsize(&joined(parts.len().min(1)), width).into_owned())
}

fn describe(line: &Line, run: &Run) -> String {
    let database = run.database_name().unwrap_or_else(|| "no database".into());
    let time = run
        .ending
        .as_ref()
        .filter(|_| !line.is_heading)
        .map(|ending| took(Duration::from_millis(ending.millis)));
    let parts = [
        Some(if line.is_heading {
            "debug session".to_owned()
        } else {
            run.kind_name()
        }),
        run.start.configuration.clone(),
        (!line.is_heading && run.title() != run.query_name()).then(|| run.query_name()),
        Some(format!("{database} ({})", run.start.engine.name())),
        Some(run.when()),
        time,
    ];
    visible(&parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")).into_owned()
}
