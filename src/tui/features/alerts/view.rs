//! The alert list as a tree: groups of alerts, then the parts that gave none.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use ratatui::Frame;
use ratatui::layout::{Position, Rect};

use super::draw;
use crate::results::{
    AlertList, Change, Entry, Group, Grouping, Marks, Part, PartState, Region, Sources, group,
};
use crate::tui::panes::results::PageView;
use crate::tui::ui::{Motion, Ui, scrolled_to};

/// With more alerts than this, groups start folded, so that the first screen is an overview.
const OPEN_UP_TO: usize = 500;

pub struct AlertsView {
    pub title: String,
    /// Its run in the history.
    pub folder: Option<PathBuf>,
    /// What is to be shown. `outline` follows it once a job has worked it out.
    pub request: Request,
    pub outline: Outline,
    pub is_loading: bool,
    /// Whether a query, a model or the database has changed since the list was shown.
    pub is_outdated: bool,
    pub lines: Vec<Line>,
    pub selected: usize,
    top: usize,
    /// Whether the cursor is where the user put it, and should stay there as alerts arrive.
    has_moved: bool,
    /// The headings that the user has opened or closed, by key.
    opened: HashMap<String, bool>,
}

/// All that an [`Outline`] is made from.
#[derive(Clone, Default)]
pub struct Request {
    pub list: Arc<AlertList>,
    /// The list that it is compared with.
    pub older: Option<Arc<AlertList>>,
    pub shows_changes: bool,
    /// Until the user chooses, one query on many databases is grouped by database, and all else by rule.
    pub grouping: Option<Grouping>,
    pub filter: String,
    pub marks: Arc<Marks>,
}

#[derive(Default)]
pub struct Outline {
    pub list: Arc<AlertList>,
    pub grouping: Grouping,
    pub groups: Vec<Group>,
    /// How many alerts pass the filter, and how many there are.
    pub shown: usize,
    pub total: usize,
    /// How many were added and removed, if there is an older list.
    pub changes: Option<(usize, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Line {
    Group(usize),
    Alert { group: usize, index: usize },
    Section { section: Section, parts: usize },
    Part(usize),
}

/// The parts without alerts, by why they have none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Failed,
    Skipped,
    Running,
    Quiet,
}

impl Section {
    const ALL: [Section; 4] = [
        Section::Failed,
        Section::Skipped,
        Section::Running,
        Section::Quiet,
    ];

    pub fn of(part: &Part) -> Option<Section> {
        match &part.state {
            PartState::Failed(_) => Some(Section::Failed),
            PartState::Skipped(_) => Some(Section::Skipped),
            PartState::Pending => Some(Section::Running),
            PartState::Alerts(set) if !set.alerts.is_empty() || part.title().is_empty() => None,
            PartState::Alerts(_) | PartState::Rows(_) => Some(Section::Quiet),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Section::Failed => "Failed",
            Section::Skipped => "Skipped",
            Section::Running => "Running",
            Section::Quiet => "No alerts",
        }
    }
}

impl Request {
    /// It sorts every alert, so call it off the loop.
    pub fn outline(&self) -> Outline {
        let changes = self
            .older
            .as_ref()
            .map(|older| self.list.changes_since(older));
        let counts = changes.as_ref().map(|changes| {
            let added = changes.partition_point(|entry| entry.change == Some(Change::Added));
            (added, changes.len() - added)
        });
        let mut entries = changes
            .filter(|_| self.shows_changes)
            .unwrap_or_else(|| self.list.entries());
        let (total, filter) = (entries.len(), self.filter.to_lowercase());
        entries.retain(|entry| filter.is_empty() || entry.matches(&filter, &self.marks));
        let by_database = self.list.has_many_databases() && !self.list.has_many_rules();
        let grouping = self
            .grouping
            .or(by_database.then_some(Grouping::Database))
            .unwrap_or_default();
        Outline {
            list: self.list.clone(),
            grouping,
            groups: group(&entries, grouping),
            shown: entries.len(),
            total,
            changes: counts,
        }
    }
}

impl AlertsView {
    /// It is blank until it is given its first outline.
    pub fn new(title: String, folder: Option<PathBuf>, request: Request) -> AlertsView {
        AlertsView {
            title,
            folder,
            outline: Outline::default(),
            is_loading: true,
            is_outdated: false,
            request,
            lines: Vec::new(),
            selected: 0,
            top: 0,
            has_moved: false,
            opened: HashMap::new(),
        }
    }

    /// The cursor stays on its alert or heading, if that is still there.
    pub fn set_outline(&mut self, outline: Outline) {
        let (entry, heading) = (
            self.entry().cloned(),
            self.line().and_then(|line| self.key_of(line)),
        );
        (self.outline, self.is_loading) = (outline, false);
        self.lay_out();
        let is_same = |&line: &Line| match (&entry, self.entry_of(line)) {
            (Some(entry), Some(other)) => entry.is_same(other),
            _ => heading.is_some() && self.key_of(line) == heading,
        };
        match self.lines.iter().position(is_same) {
            Some(line) if self.has_moved => self.selected = line,
            _ if self.has_moved && entry.is_none() => {}
            _ => self.select_first_alert(),
        }
    }

    pub fn line(&self) -> Option<Line> {
        self.lines.get(self.selected).copied()
    }

    pub fn entry(&self) -> Option<&Entry> {
        self.entry_of(self.line()?)
    }

    /// The part under the cursor, or that of the alert there.
    pub fn part(&self) -> Option<&Part> {
        match (self.line()?, self.entry()) {
            (Line::Part(index), _) => self.outline.list.parts.get(index),
            (_, Some(entry)) if entry.change == Some(Change::Removed) => {
                self.request.older.as_ref()?.parts.get(entry.part)
            }
            (_, entry) => self.outline.list.parts.get(entry?.part),
        }
    }

    pub fn is_open(&self, line: Line) -> bool {
        let by_default = match line {
            Line::Section { section, parts } => {
                section != Section::Quiet && (section == Section::Failed || parts <= 10)
            }
            _ => self.outline.shown <= OPEN_UP_TO || self.outline.groups.len() == 1,
        };
        let chosen = self
            .key_of(line)
            .and_then(|key| self.opened.get(&key).copied());
        chosen.unwrap_or(by_default)
    }

    /// Opens or closes the heading that the cursor is on or under; `None` toggles it.
    pub fn fold(&mut self, open: Option<bool>) {
        let mut above = self
            .lines
            .iter()
            .copied()
            .enumerate()
            .take(self.selected + 1)
            .rev();
        let Some((index, line, key)) =
            above.find_map(|(index, line)| Some((index, line, self.key_of(line)?)))
        else {
            return;
        };
        let open = open.unwrap_or(!self.is_open(line));
        self.opened.insert(key, open);
        self.has_moved = true;
        if !open {
            self.selected = index;
        }
        self.lay_out();
    }

    /// Closes all groups, or opens them if all are closed.
    pub fn fold_all(&mut self) {
        let open = !self
            .lines
            .iter()
            .any(|line| matches!(line, Line::Alert { .. }));
        let keys = self
            .outline
            .groups
            .iter()
            .map(|group| (group.key.clone(), open));
        self.opened.extend(keys);
        (self.selected, self.has_moved) = (0, true);
        self.lay_out();
    }

    pub fn select_next_alert(&mut self) {
        let mut below = self.selected + 1..self.lines.len();
        let next = below.find(|&index| matches!(self.lines[index], Line::Alert { .. }));
        (self.selected, self.has_moved) = (next.unwrap_or(self.selected), true);
    }

    /// The first line in view.
    pub fn top(&self, inside: Rect) -> usize {
        let height = draw::list_area(inside).height.into();
        scrolled_to(
            self.top.min(self.lines.len().saturating_sub(height)),
            self.selected,
            height,
        )
    }

    pub fn entry_of(&self, line: Line) -> Option<&Entry> {
        match line {
            Line::Alert { group, index } => Some(&self.outline.groups[group].entries[index]),
            _ => None,
        }
    }

    /// Only headings have one.
    fn key_of(&self, line: Line) -> Option<String> {
        match line {
            Line::Group(group) => Some(self.outline.groups[group].key.clone()),
            Line::Section { section, .. } => Some(format!("\n{}", section.name())),
            Line::Alert { .. } | Line::Part(_) => None,
        }
    }

    fn select_first_alert(&mut self) {
        self.selected = usize::from(matches!(self.lines.get(1), Some(Line::Alert { .. })));
        self.top = 0;
    }

    fn lay_out(&mut self) {
        let mut lines = Vec::new();
        for (group, Group { entries, .. }) in self.outline.groups.iter().enumerate() {
            lines.push(Line::Group(group));
            if self.is_open(Line::Group(group)) {
                lines.extend((0..entries.len()).map(|index| Line::Alert { group, index }));
            }
        }
        let all = &self.outline.list.parts;
        for section in Section::ALL {
            let parts = Vec::from_iter(
                (0..all.len()).filter(|&index| Section::of(&all[index]) == Some(section)),
            );
            let heading = Line::Section {
                section,
                parts: parts.len(),
            };
            lines.extend((!parts.is_empty()).then_some(heading));
            if self.is_open(heading) {
                lines.extend(parts.into_iter().map(Line::Part));
            }
        }
        self.selected = self.selected.min(lines.len().saturating_sub(1));
        self.lines = lines;
    }
}

impl PageView for AlertsView {
    fn title(&self, width: usize) -> String {
        draw::title(self, width)
    }

    fn draw(&self, ui: &Ui, frame: &mut Frame, inside: Rect) {
        draw::draw(self, ui, frame, inside);
    }

    fn go(&mut self, motion: Motion, inside: Rect) {
        self.top = self.top(inside);
        let page = draw::list_area(inside).height.into();
        match motion {
            Motion::Left => self.fold(Some(false)),
            Motion::Right => self.fold(Some(true)),
            _ => self.selected = motion.in_list(self.selected, self.lines.len(), page),
        }
        (self.top, self.has_moved) = (self.top(inside), true);
    }

    fn click(&mut self, at: Position, inside: Rect) {
        self.top = self.top(inside);
        let clicked = self.top + usize::from(at.y.saturating_sub(inside.y));
        if draw::list_area(inside).contains(at) && clicked < self.lines.len() {
            (self.selected, self.has_moved) = (clicked, true);
            if self.key_of(self.lines[clicked]).is_some() {
                self.fold(None);
            }
        }
    }

    /// A group previews its first alert, so that the screen holds still while the cursor passes it.
    fn place(&self) -> Option<(Sources, String, Region)> {
        let entry = match self.line()? {
            Line::Group(group) => &self.outline.groups[group].entries[0],
            line => self.entry_of(line)?,
        };
        let site = entry.alert().site.as_ref()?;
        Some((
            entry.set.sources.clone(),
            site.path.to_string(),
            site.region,
        ))
    }
}
