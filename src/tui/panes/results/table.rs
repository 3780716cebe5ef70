//! A view with a cursor, and the sorts and filters that led to it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use ratatui::layout::{Position, Rect};

use super::CodeLabels;
use super::columns::{Columns, Placed};
use crate::results::{
    AlertLayout, Aspect, Bqrs, BqrsError, Cell, Location, PathGraph, ResultSet, Sources, Text, View,
};
use crate::tui::ui::{Motion, scrolled_to};

/// How many rows decide the first column widths.
const SAMPLE: usize = 100;
/// The most sorts and filters that can be undone. Each keeps four bytes a row.
const UNDO_LIMIT: usize = 32;

/// One result set on the screen: its rows in their current order, its columns and its cursor.
pub struct Table {
    /// Tells it from every other table, for a job that reports back.
    pub id: u64,
    pub name: String,
    /// What its rows are, for the title.
    pub noun: &'static str,
    /// The result file that its set is in; none for a table that was worked out here.
    pub file: Option<Bqrs>,
    /// In place of its page's.
    pub sources: Option<Sources>,
    pub tint: Tint,
    pub columns: Columns,
    /// The number of rows before any filter.
    pub full_count: u64,
    code: Option<CodeLabels>,
    shows_code: bool,
    /// A name for each column of the set that has none of its own.
    names: Vec<String>,
    now: Stage,
    before: Vec<Stage>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tint {
    Plain,
    Added,
    Removed,
    /// Each row by the sign that it starts with.
    Diff,
}

#[derive(Clone)]
struct Stage {
    view: View,
    sort: Option<Sorted>,
    filters: Vec<String>,
    row: usize,
    top: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Sorted {
    pub column: usize,
    pub aspect: Aspect,
    pub descending: bool,
}

pub enum Change {
    Sort(Sorted),
    /// As it was typed.
    Filter(String),
}

impl Table {
    pub fn new(view: View) -> Table {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let mut table = Table {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            code: None,
            shows_code: true,
            names: Vec::new(),
            name: view.set().name().to_owned(),
            noun: "row",
            file: None,
            sources: None,
            tint: Tint::Plain,
            columns: Columns::plain(view.set()),
            full_count: view.row_count(),
            now: Stage {
                view,
                sort: None,
                filters: Vec::new(),
                row: 0,
                top: 0,
            },
            before: Vec::new(),
        };
        table.measure(0, SAMPLE);
        table
    }

    /// Shows alerts as such where the rows themselves make plain that they are.
    pub fn of_file(view: View, file: &Bqrs) -> Table {
        let mut table = Table {
            file: Some(file.clone()),
            ..Table::new(view)
        };
        let has_link = |layout: AlertLayout| {
            let row = table.current_row().unwrap_or_default();
            row.get(layout.message)
                .is_some_and(|message| message.to_string().contains("$@"))
        };
        let is_alert = table.alert_layout().is_some_and(|layout| {
            has_link(layout) || layout.ends().is_some() && PathGraph::is_in(file)
        });
        table.show_as_alerts(is_alert);
        table
    }

    pub fn counting(self, noun: &'static str) -> Table {
        Table { noun, ..self }
    }

    /// Shows it as figures about named things, without the columns of numbers that are all zero.
    pub fn into_statistics(mut self) -> Table {
        let set = self.view().set().clone();
        let is_zero = |cell: &Cell| matches!(cell, Cell::Int(0) | Cell::BigInt(Text(b"0")));
        let is_used = |index: usize| set.rows().flatten().any(|row| !is_zero(&row[index]));
        self.columns = Columns::plain(&set);
        self.columns
            .shown
            .retain(|shown| set.row_count() == 0 || is_used(shown.index));
        self.columns.is_statistics = true;
        self.measure(0, SAMPLE);
        self
    }

    /// For a table whose labels must stay as they are, since they were counted.
    pub fn without_code(self) -> Table {
        let set = self.view().set().clone();
        Table {
            code: Some(CodeLabels {
                set,
                short_paths: HashMap::new(),
            }),
            ..self
        }
    }

    pub fn on_first_entity(mut self) -> Table {
        let columns = self.view().set().columns();
        let first =
            (self.columns.shown.iter()).position(|shown| columns[shown.index].kind.is_entity());
        self.columns.cursor = first.unwrap_or(0);
        self
    }

    pub fn view(&self) -> &View {
        &self.now.view
    }

    /// The set as it is drawn: with code in place of labels, if that is on.
    pub fn shown_set(&self) -> &ResultSet {
        shown_set(&self.now.view, &self.code, self.shows_code)
    }

    /// The rows in view as they are drawn.
    pub fn shown_view(&self) -> View {
        self.view().over(self.shown_set())
    }

    pub fn has_code(&self) -> bool {
        self.code.is_some()
    }

    /// Whether it has entities whose code has not been read.
    pub fn lacks_code(&self) -> bool {
        let has_places = self
            .view()
            .set()
            .columns()
            .iter()
            .any(|column| column.kind.has_location());
        self.code.is_none() && !self.columns.is_statistics && has_places
    }

    pub fn set_code(&mut self, mut code: CodeLabels) {
        self.columns.short_paths = std::mem::take(&mut code.short_paths);
        self.code = Some(code);
        self.measure_afresh();
    }

    pub fn show_code(&mut self, wanted: bool) {
        if std::mem::replace(&mut self.shows_code, wanted) != wanted {
            self.measure_afresh();
        }
    }

    /// Titles the columns that the set leaves unnamed, if there is a name for each of its columns.
    pub fn name_columns(&mut self, names: Vec<String>) {
        self.names = names;
        self.columns.name(self.now.view.set(), &self.names);
    }

    fn measure_afresh(&mut self) {
        self.columns.forget_widths();
        self.measure(self.now.top, SAMPLE);
    }

    pub fn row(&self) -> usize {
        self.now.row
    }

    pub fn sort(&self) -> Option<Sorted> {
        self.now.sort
    }

    pub fn filters(&self) -> &[String] {
        &self.now.filters
    }

    pub fn stored_index(&self) -> Option<u64> {
        self.view().stored_index(self.now.row as u64)
    }

    pub fn current_row(&self) -> Option<Vec<Cell<'_>>> {
        self.shown_set().row(self.stored_index()?).ok()
    }

    /// The index in the set of the column under the cursor.
    pub fn column(&self) -> Option<usize> {
        self.columns
            .shown
            .get(self.columns.cursor)
            .map(|shown| shown.index)
    }

    pub fn column_title(&self) -> &str {
        self.columns
            .shown
            .get(self.columns.cursor)
            .map_or("", |shown| &shown.title)
    }

    /// The column that stands for the row's place: the cursor's if it holds entities, else the first with locations.
    pub fn located_column(&self) -> Option<usize> {
        let columns = self.view().set().columns();
        let own = self
            .column()
            .filter(|&index| columns[index].kind.is_entity());
        own.or_else(|| columns.iter().position(|column| column.kind.has_location()))
    }

    pub fn current_location(&self) -> Option<Location<'_>> {
        Some(self.current_row()?[self.located_column()?].location())
    }

    pub fn alert_layout(&self) -> Option<AlertLayout> {
        AlertLayout::of(self.view().set().columns())
    }

    pub fn path_ends(&self) -> Option<(usize, usize)> {
        self.alert_layout()?.ends()
    }

    pub fn show_as_alerts(&mut self, wanted: bool) {
        let layout = self.alert_layout().filter(|_| wanted);
        if layout != self.columns.alert {
            let short_paths = std::mem::take(&mut self.columns.short_paths);
            let set = self.now.view.set();
            self.columns = layout.map_or_else(
                || Columns::plain(set),
                |layout| Columns::of_alerts(set, layout),
            );
            self.columns.short_paths = short_paths;
            self.columns.name(set, &self.names);
            self.measure(self.now.top, SAMPLE);
        }
    }

    pub fn apply(&mut self, view: View, change: Change) {
        // The first stage stays, so that undoing always ends at the rows as stored.
        if self.before.len() == UNDO_LIMIT {
            self.before.remove(1);
        }
        self.before.push(self.now.clone());
        (self.now.view, self.now.row, self.now.top) = (view.over(self.view().set()), 0, 0);
        match change {
            Change::Sort(sort) => self.now.sort = Some(sort),
            Change::Filter(typed) => self.now.filters.push(typed),
        }
        self.measure(0, SAMPLE);
    }

    pub fn can_undo(&self) -> bool {
        !self.before.is_empty()
    }

    /// Also puts the cursor back.
    pub fn undo(&mut self) {
        if let Some(before) = self.before.pop() {
            self.now = before;
        }
    }

    /// The first row in view in `area`, whose top line is the header.
    pub fn top(&self, area: Rect) -> usize {
        let height = self.page(area);
        let last_top = (self.view().row_count() as usize).saturating_sub(height);
        scrolled_to(self.now.top.min(last_top), self.now.row, height)
    }

    /// How many rows fit in `area`, between the header and any lines kept for the current alert's message.
    pub fn page(&self, area: Rect) -> usize {
        let message = if area.height >= 6 && self.columns.cuts_messages(area.width) {
            2
        } else {
            0
        };
        usize::from(area.height.saturating_sub(1 + message)).max(1)
    }

    pub fn rows_from(&self, first: usize, count: usize) -> Result<Vec<Vec<Cell<'_>>>, BqrsError> {
        rows_of(self.view(), self.shown_set(), first, count)
    }

    pub fn go(&mut self, motion: Motion, area: Rect) {
        let page = self.page(area);
        let last_column = self.columns.shown.len().saturating_sub(1);
        let cursor = &mut self.columns.cursor;
        match motion {
            Motion::Left => *cursor = cursor.saturating_sub(1),
            Motion::Right => *cursor = last_column.min(*cursor + 1),
            Motion::Home => *cursor = 0,
            Motion::End => *cursor = last_column,
            _ => {
                self.now.row = motion.in_list(self.now.row, self.view().row_count() as usize, page)
            }
        }
        self.now.top = self.top(area);
        self.measure(self.now.top, page);
        self.columns.scroll(area.width);
    }

    /// Moves the cursor to a cell. Returns whether that was in the header.
    pub fn click(&mut self, at: Position, area: Rect) -> bool {
        if !area.contains(at) {
            return false;
        }
        self.now.top = self.top(area);
        self.columns.scroll(area.width);
        let is_hit = |placed: &Placed| placed.x <= at.x - area.x;
        let column = self.columns.place(area.width).into_iter().rfind(is_hit);
        self.columns.cursor = column.map_or(self.columns.cursor, |placed| placed.position);
        if let Some(line) = (at.y - area.y).checked_sub(1) {
            self.now.row = (self.now.top + usize::from(line))
                .min((self.view().row_count() as usize).saturating_sub(1));
        }
        at.y == area.y
    }

    /// Columns widen for the rows that come into view and never narrow, so that they hold still.
    fn measure(&mut self, first: usize, count: usize) {
        let set = shown_set(&self.now.view, &self.code, self.shows_code);
        for row in rows_of(&self.now.view, set, first, count).unwrap_or_default() {
            self.columns.measure(&row);
        }
    }
}

fn shown_set<'a>(view: &'a View, code: &'a Option<CodeLabels>, shows_code: bool) -> &'a ResultSet {
    code.as_ref()
        .filter(|_| shows_code)
        .map_or(view.set(), |code| &code.set)
}

fn rows_of<'a>(
    view: &View,
    set: &'a ResultSet,
    first: usize,
    count: usize,
) -> Result<Vec<Vec<Cell<'a>>>, BqrsError> {
    let mut reader = set.reader();
    let indices = (first as u64..)
        .take(count)
        .map_while(|position| view.stored_index(position));
    indices
        .map(|index| reader.row_at(index).map(<[Cell]>::to_vec))
        .collect()
}
