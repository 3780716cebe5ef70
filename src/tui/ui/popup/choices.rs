//! What a picker shows: the typed text and the rows that match it.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;

use crossterm::event::{KeyCode, KeyModifiers};
use nucleo_matcher::pattern::{AtomKind, CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};
use ratatui::Frame;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::text::{Line, Span};
use unicode_segmentation::UnicodeSegmentation;

use super::{along_bottom, centred};
use crate::base::text::{cell_width, ellipsize, thousands};
use crate::tui::ui::{Key, LineInput, Motion, Role, Ui, draw_box, scrolled_to};

const MOST_ROWS: usize = 20;

pub struct Row {
    pub label: String,
    pub detail: String,
}

pub struct Choices {
    title: String,
    /// Whether more rows may come.
    pub is_loading: bool,
    /// `None` while they are being looked for.
    rows: Option<Vec<Row>>,
    /// Indices into `rows`, best first.
    matches: Vec<usize>,
    /// An index into `matches`.
    selected: usize,
    input: LineInput,
    matcher: RefCell<Matcher>,
    /// Where the rows were last drawn, and the first one there.
    list: Cell<Rect>,
    top: Cell<usize>,
}

impl Choices {
    pub fn new(title: String, rows: Vec<Row>) -> Choices {
        let mut config = Config::DEFAULT.match_paths();
        config.prefer_prefix = true;
        Choices {
            title,
            is_loading: false,
            matches: (0..rows.len()).collect(),
            rows: Some(rows),
            selected: 0,
            input: LineInput::default(),
            matcher: Matcher::new(config).into(),
            list: Cell::default(),
            top: Cell::default(),
        }
    }

    pub fn set_rows(&mut self, rows: Option<Vec<Row>>) {
        let moved_to = self
            .selected_label()
            .filter(|_| self.selected > 0)
            .map(str::to_owned);
        self.rows = rows;
        self.filter();
        if let (Some(label), Some(rows)) = (moved_to, &self.rows) {
            self.selected = self
                .matches
                .iter()
                .position(|index| rows[*index].label == label)
                .unwrap_or(0);
        }
    }

    /// Whether the typed text is the selected label, or its end after a slash.
    pub fn is_named_in_full(&self) -> bool {
        let rest = self
            .selected_label()
            .and_then(|label| label.strip_suffix(self.input.text()));
        !self.input.text().is_empty()
            && rest.is_some_and(|rest| rest.is_empty() || rest.ends_with(['/', ' ']))
    }

    fn selected_label(&self) -> Option<&str> {
        Some(&self.rows.as_ref()?[self.selected()?].label)
    }

    /// The index of the selected row.
    pub fn selected(&self) -> Option<usize> {
        self.matches.get(self.selected).copied()
    }

    pub fn select(&mut self, position: usize) {
        self.selected = position.min(self.matches.len().saturating_sub(1));
    }

    /// The index of the row that is drawn at `cell`.
    pub fn row_at(&self, cell: Position) -> Option<usize> {
        let list = Some(self.list.get()).filter(|list| list.contains(cell))?;
        let position = self.top.get() + usize::from(cell.y - list.y);
        self.matches.get(position).copied()
    }

    pub fn go(&mut self, motion: Motion) {
        let page = self.list.get().height.into();
        self.selected = motion.in_list(self.selected, self.matches.len(), page);
    }

    /// Returns whether the key moved the selection or changed the text.
    pub fn key(&mut self, key: Key) -> bool {
        match (key.code, key.control()) {
            (KeyCode::Tab, _) if key.modifiers == KeyModifiers::SHIFT => self.go(Motion::Up),
            (KeyCode::Up, _) | (_, Some('p')) => self.go(Motion::Up),
            (KeyCode::Down | KeyCode::Tab, _) | (_, Some('n')) => self.go(Motion::Down),
            (KeyCode::PageUp, _) => self.go(Motion::PageUp),
            (KeyCode::PageDown, _) => self.go(Motion::PageDown),
            _ => {
                let before = self.input.text().to_owned();
                if !self.input.key(key) || self.input.text() == before {
                    return false;
                }
                self.filter();
            }
        }
        true
    }

    pub fn paste(&mut self, text: &str) {
        self.input.insert(text);
        self.filter();
    }

    pub fn draw(&self, ui: &Ui, frame: &mut Frame, screen: Rect, at_bottom: bool) {
        let rows = self.rows.as_deref().unwrap_or_default();
        let (shown, none) = if self.is_loading {
            (MOST_ROWS, "Looking…")
        } else {
            (rows.len().clamp(1, MOST_ROWS), "Nothing matches.")
        };
        let height = shown as u16 + 3;
        let area = if at_bottom {
            along_bottom(screen, height.min(screen.height / 2))
        } else {
            centred(screen, 100, height)
        };
        let inner = draw_box(ui, frame, area, &self.title).inner(Margin::new(1, 0));
        let count = format!(
            " {}/{}{}",
            thousands(self.matches.len() as u64),
            thousands(rows.len() as u64),
            if self.is_loading { "+" } else { "" }
        );
        let typed = Rect {
            x: inner.x + 2,
            width: inner.width.saturating_sub(count.len() as u16 + 2),
            ..inner
        };
        frame.render_widget(ui.theme.span(Role::Accent, ">"), inner);
        frame.render_widget(
            ui.theme.span(Role::Muted, count).into_right_aligned_line(),
            inner,
        );
        self.input.draw(frame, typed);

        let list = Rect {
            y: inner.y + 1,
            height: inner.height.saturating_sub(1),
            ..inner
        };
        self.list.set(list);
        self.top.set(scrolled_to(
            self.top.get(),
            self.selected,
            list.height.into(),
        ));
        if self.matches.is_empty() {
            frame.render_widget(ui.theme.span(Role::Muted, none), list);
        }
        for (area, (position, &index)) in list
            .rows()
            .zip(self.matches.iter().enumerate().skip(self.top.get()))
        {
            frame.render_widget(self.line(ui, &rows[index], list.width.into()), area);
            if position == self.selected {
                frame.buffer_mut().set_style(
                    area.outer(Margin::new(1, 0)),
                    ui.theme.style(Role::Selected),
                );
            }
        }
    }

    fn pattern(&self) -> Pattern {
        Pattern::new(
            self.input.text(),
            CaseMatching::Ignore,
            Normalization::Smart,
            AtomKind::Fuzzy,
        )
    }

    fn filter(&mut self) {
        let (pattern, typed) = (self.pattern(), self.input.text().trim());
        let hyphenated = typed.replace(' ', "-");
        let (matcher, mut scratch) = (self.matcher.get_mut(), Vec::new());
        let mut ranked: Vec<_> = (self.rows.iter().flatten().enumerate())
            .filter_map(|(index, Row { label, .. })| {
                let score = pattern.score(Utf32Str::new(label, &mut scratch), matcher)?;
                // A name typed in full comes before the longer names that start with it.
                let name = label.split("  ").next();
                let exact = name.is_some_and(|name| {
                    name.eq_ignore_ascii_case(typed) || name.eq_ignore_ascii_case(&hyphenated)
                });
                let length = if typed.is_empty() { 0 } else { label.len() };
                Some((!exact, Reverse(score), length, index))
            })
            .collect();
        ranked.sort_unstable();
        self.matches = ranked.into_iter().map(|(.., index)| index).collect();
        self.selected = 0;
    }

    fn line(&self, ui: &Ui, row: &Row, width: usize) -> Line<'static> {
        let detail = ellipsize(
            &row.detail,
            (width / 3).max(width.saturating_sub(cell_width(&row.label) + 2)),
        );
        let room = width.saturating_sub(cell_width(&detail) + usize::from(!detail.is_empty()));
        let label = ellipsize(&row.label, room);
        let (mut hits, mut scratch) = (Vec::new(), Vec::new());
        let haystack = Utf32Str::new(&row.label, &mut scratch);
        self.pattern()
            .indices(haystack, &mut self.matcher.borrow_mut(), &mut hits);
        let mut line: Line = (label.graphemes(true).zip(0..))
            .map(|(piece, index)| {
                if hits.contains(&index) {
                    ui.theme.span(Role::Accent, piece.to_owned())
                } else {
                    Span::raw(piece.to_owned())
                }
            })
            .collect();
        line.push_span(" ".repeat(width.saturating_sub(cell_width(&label) + cell_width(&detail))));
        line.push_span(ui.theme.span(Role::Muted, detail.into_owned()));
        line
    }
}
