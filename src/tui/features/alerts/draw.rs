//! Drawing the alert list, and under it the whole of the line at the cursor.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line as TextLine, Span};

use super::view::{AlertsView, Line, Section};
use crate::base::text::{cell_width, counted, ellipsize, thousands, visible};
use crate::results::{Change, Entry, Group, Grouping, Level, Part, PartState, Verdict};
use crate::tui::ui::{Pane, Role, Ui, draw_clipped, draw_note, wrap};

/// No more of a message is laid out, however long it is.
const LONGEST: usize = 600;

/// `all.qls · 3 of 12 alerts +1 -0 · 1 failed`. The name gives way to the counts.
pub fn title(view: &AlertsView, width: usize) -> String {
    let (outline, request) = (&view.outline, &view.request);
    if view.is_loading {
        return ellipsize(&visible(&view.title), width).into_owned();
    }
    let noun = if request.shows_changes {
        "change"
    } else {
        "alert"
    };
    let mut counts = counted(outline.total as u64, noun);
    if outline.shown < outline.total {
        counts = format!("{} of {counts}", thousands(outline.shown as u64));
    }
    if let Some((added, removed)) = outline.changes.filter(|&changes| changes != (0, 0)) {
        counts += &format!(
            " +{} -{}",
            thousands(added as u64),
            thousands(removed as u64)
        );
    }
    let mut words = vec![counts];
    words.extend(outline.list.remarks());
    words.extend((!request.filter.is_empty()).then(|| format!("/{}", visible(&request.filter))));
    let counts = words.join(" · ");
    let state = if view.is_outdated { "Outdated: " } else { "" };
    let name = format!("{state}{}", visible(&view.title));
    match width.saturating_sub(cell_width(&counts) + 3) {
        0..4 => ellipsize(&counts, width).into_owned(),
        left => format!("{} · {counts}", ellipsize(&name, left)),
    }
}

/// What is left of the pane once the details have their lines.
pub fn list_area(inside: Rect) -> Rect {
    let details = match inside.height {
        0..5 => 0,
        5..10 => 1,
        _ => 2,
    };
    Rect {
        height: inside.height - details,
        ..inside
    }
}

pub fn draw(view: &AlertsView, ui: &Ui, frame: &mut Frame, inside: Rect) {
    let Some(current) = view.line() else {
        let note = match view.outline.total {
            _ if view.is_loading => "",
            0 if view.request.shows_changes => "No alert was added or removed.",
            0 if view.outline.list.parts.is_empty() => "Nothing has been analysed yet.",
            0 => "No alerts.",
            _ => "No alert matches the filter.",
        };
        return draw_note(ui, frame, inside, note);
    };
    let (list, top) = (list_area(inside), view.top(inside));
    let in_view = &view.lines[top..view.lines.len().min(top + usize::from(list.height))];
    let columns = Columns::new(view, in_view, list.width.saturating_sub(6).into());
    for ((area, &line), index) in list.rows().zip(in_view).zip(top..) {
        let text = area.inner(Margin::new(1, 0));
        match line {
            Line::Group(group) => {
                let group = &view.outline.groups[group];
                draw_heading(
                    ui,
                    frame,
                    text,
                    view.is_open(line),
                    heading_of(view, ui, group),
                    group.entries.len(),
                );
            }
            Line::Section { section, parts } => {
                let name = ui.theme.span(role_of_section(section), section.name());
                draw_heading(ui, frame, text, view.is_open(line), vec![name], parts);
            }
            Line::Alert { group, index } => {
                draw_clipped(
                    frame,
                    &columns.alert(view, ui, &view.outline.groups[group].entries[index]),
                    text,
                );
            }
            Line::Part(part) => draw_clipped(
                frame,
                &columns.part(ui, &view.outline.list.parts[part]),
                text,
            ),
        }
        if index == view.selected {
            let role = Role::selected(ui.focus == Pane::Results);
            frame.buffer_mut().set_style(area, ui.theme.style(role));
        }
    }
    let below = Rect {
        y: list.bottom(),
        height: inside.height - list.height,
        ..inside
    };
    let (below, details) = (below.inner(Margin::new(1, 0)), details(view, ui, current));
    if below.height == 1 {
        return draw_clipped(frame, &details, below);
    }
    for (area, line) in below.rows().zip(wrap(&details, below.width.into())) {
        frame.render_widget(line, area);
    }
}

fn draw_heading(
    ui: &Ui,
    frame: &mut Frame,
    area: Rect,
    is_open: bool,
    mut spans: Vec<Span>,
    count: usize,
) {
    let count = thousands(count as u64);
    spans.insert(
        0,
        ui.theme
            .span(Role::Muted, if is_open { "▾ " } else { "▸ " }),
    );
    let width = area.width.saturating_sub(count.len() as u16 + 1);
    draw_clipped(frame, &TextLine::from(spans), Rect { width, ..area });
    frame.render_widget(
        ui.theme.span(Role::Text, count).into_right_aligned_line(),
        area,
    );
}

fn heading_of(view: &AlertsView, ui: &Ui, group: &Group) -> Vec<Span<'static>> {
    if view.outline.grouping != Grouping::Rule {
        let key = if group.key.is_empty() {
            "(none)"
        } else {
            &group.key
        };
        return vec![ui.theme.span(Role::Strong, clipped(key))];
    }
    let rule = group.entries[0].rule();
    let score = rule.security_severity().map(|score| format!(" {score:.1}"));
    let severity = format!("{}{}  ", group.level.name(), score.unwrap_or_default());
    let id = if rule.name() == rule.id { "" } else { &rule.id };
    vec![
        ui.theme.span(role_of_level(group.level), severity),
        ui.theme.span(Role::Strong, clipped(rule.name())),
        ui.theme.span(Role::Muted, format!("  {}", clipped(id))),
    ]
}

/// The widths that the lines in view share.
struct Columns {
    place: usize,
    code: usize,
    rule: usize,
    part: usize,
    many_databases: bool,
}

impl Columns {
    fn new(view: &AlertsView, lines: &[Line], room: usize) -> Columns {
        let list = &view.outline.list;
        let mut columns = Columns {
            place: 0,
            code: 0,
            rule: 0,
            part: 0,
            many_databases: list.has_many_databases(),
        };
        let width = |text: &str, share: usize| cell_width(&clipped(text)).min(room * share / 100);
        let shows_rules = view.outline.grouping != Grouping::Rule && list.has_many_rules();
        for &line in lines {
            if let Line::Part(part) = line {
                columns.part = columns
                    .part
                    .max(width(&columns.part_name(&list.parts[part]), 50));
            }
            let Some(entry) = view.entry_of(line) else {
                continue;
            };
            columns.place = columns.place.max(width(&columns.place(view, entry), 45));
            columns.code = columns
                .code
                .max(width(entry.alert().code.as_deref().unwrap_or_default(), 35));
            if shows_rules {
                columns.rule = columns.rule.max(width(&entry.rule().id, 30));
            }
        }
        columns
    }

    /// Without what the heading already says.
    fn place(&self, view: &AlertsView, entry: &Entry) -> String {
        let grouping = view.outline.grouping;
        let line = entry
            .alert()
            .site
            .as_ref()
            .map_or(0, |site| site.region.start_line);
        let place = match (grouping, line) {
            (Grouping::File, ..=0) => String::new(),
            (Grouping::File, _) => line.to_string(),
            (_, ..=0) => entry.file().to_owned(),
            _ => format!("{}:{line}", entry.file()),
        };
        if self.many_databases && grouping != Grouping::Database {
            return format!("{} {place}", entry.set.database);
        }
        place
    }

    fn part_name(&self, part: &Part) -> String {
        match &part.query {
            query if query.is_empty() || self.many_databases => part.title(),
            query => query.clone(),
        }
    }

    fn alert(&self, view: &AlertsView, ui: &Ui, entry: &Entry) -> TextLine<'static> {
        let alert = entry.alert();
        let (change_role, change) = match entry.change {
            Some(Change::Removed) => (Role::Removed, "-"),
            Some(Change::Added) => (Role::Added, "+"),
            None => (Role::Text, " "),
        };
        let mark = view.request.marks.of(entry);
        let (mark_role, letter) = match mark.verdict {
            Some(Verdict::True) => (Role::Error, " T "),
            Some(Verdict::False) => (Role::Success, " F "),
            Some(Verdict::Later) => (Role::Warning, " L "),
            None if mark.note.is_empty() => (Role::Text, "   "),
            None => (Role::Accent, " * "),
        };
        let role = if mark.verdict == Some(Verdict::False) {
            Role::Muted
        } else {
            Role::Text
        };
        TextLine::from(vec![
            ui.theme.span(change_role, change),
            ui.theme.span(mark_role, letter),
            ui.theme.span(
                Role::Muted,
                padded(
                    &tail_of(&clipped(&self.place(view, entry)), self.place),
                    self.place,
                ),
            ),
            ui.theme.span(
                role_of_level(alert.level),
                padded(&entry.rule().id, self.rule),
            ),
            ui.theme.span(
                role,
                padded(alert.code.as_deref().unwrap_or_default(), self.code),
            ),
            ui.theme.span(
                if self.code > 0 { Role::Muted } else { role },
                clipped(&alert.headline()),
            ),
        ])
    }

    fn part(&self, ui: &Ui, part: &Part) -> TextLine<'static> {
        TextLine::from(vec![
            ui.theme.span(
                Role::Text,
                format!("    {}", padded(&self.part_name(part), self.part)),
            ),
            ui.theme.span(Role::Muted, clipped(&reason_of(part))),
        ])
    }
}

fn details(view: &AlertsView, ui: &Ui, line: Line) -> TextLine<'static> {
    let text = match line {
        Line::Alert { group, index } => {
            let entry = &view.outline.groups[group].entries[index];
            let note = &view.request.marks.of(entry).note;
            let note = (!note.is_empty())
                .then(|| ui.theme.span(Role::Accent, format!("{} · ", clipped(note))));
            let message = ui
                .theme
                .span(Role::Strong, clipped(&entry.alert().headline()));
            return TextLine::from_iter(note.into_iter().chain([message]));
        }
        Line::Group(group) if view.outline.grouping == Grouping::Rule => view.outline.groups[group]
            .entries[0]
            .rule()
            .tag("description")
            .unwrap_or_default()
            .to_owned(),
        Line::Part(part) => reason_of(&view.outline.list.parts[part]),
        Line::Group(_) | Line::Section { .. } => String::new(),
    };
    ui.theme.span(Role::Muted, clipped(&text)).into()
}

fn reason_of(part: &Part) -> String {
    match &part.state {
        PartState::Failed(reason) | PartState::Skipped(reason) => reason.clone(),
        PartState::Rows(1..) => part.summary(),
        PartState::Pending | PartState::Alerts(_) | PartState::Rows(0) => String::new(),
    }
}

fn role_of_level(level: Level) -> Role {
    match level {
        Level::Error => Role::Error,
        Level::Warning => Role::Warning,
        Level::Note => Role::Accent,
    }
}

fn role_of_section(section: Section) -> Role {
    match section {
        Section::Failed => Role::Error,
        Section::Skipped => Role::Warning,
        Section::Running => Role::Accent,
        Section::Quiet => Role::Muted,
    }
}

fn clipped(text: &str) -> String {
    visible(&text[..text.floor_char_boundary(LONGEST)]).into_owned()
}

/// `text` in a column of `width` cells, with the gap after it. A column of no width is left out.
fn padded(text: &str, width: usize) -> String {
    let text = ellipsize(&clipped(text), width).into_owned();
    let gap = if width == 0 {
        0
    } else {
        width + 2 - cell_width(&text)
    };
    text + &" ".repeat(gap)
}

/// The end of a path says more than its start.
fn tail_of(path: &str, width: usize) -> String {
    if cell_width(path) <= width {
        return path.to_owned();
    }
    let mut tails = path.char_indices().map(|(offset, _)| &path[offset..]);
    format!(
        "…{}",
        tails
            .find(|tail| cell_width(tail) < width)
            .unwrap_or_default()
    )
}
