//! Choosing from a list by typing part of an entry.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;

use crossterm::event::{KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use nucleo_matcher::pattern::{AtomKind, CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};
use tokio::sync::oneshot::{Receiver, channel};
use unicode_segmentation::UnicodeSegmentation;

use super::{Once, Overlay, Response, along_bottom, centred, finish};
use crate::text::{cell_width, ellipsize, thousands, visible};
use crate::tui::jobs::JobControl;
use crate::tui::line_input::LineInput;
use crate::tui::screen::{draw_box, scrolled_to};
use crate::tui::{App, Key, Motion, Role};

pub struct Item<T> {
    label: String,
    detail: String,
    value: T,
}

impl<T> Item<T> {
    /// `label` is what typing is matched against.
    pub fn new(label: impl AsRef<str>, value: T) -> Item<T> {
        Item {
            label: visible(label.as_ref()).into(),
            detail: String::new(),
            value,
        }
    }

    /// Shown muted, at the right.
    pub fn detail(self, detail: impl AsRef<str>) -> Item<T> {
        Item {
            detail: visible(detail.as_ref()).into(),
            ..self
        }
    }
}

type OnMove<T> = Box<dyn FnMut(&mut App, &T)>;

pub struct Picker<T> {
    title: String,
    items: Vec<Item<T>>,
    /// Indices into `items`, best first.
    matches: Vec<usize>,
    selected: usize,
    input: LineInput,
    matcher: RefCell<Matcher>,
    on_pick: Once<T>,
    on_cancel: Once<()>,
    on_move: Option<OnMove<T>>,
    /// Where the rows were last drawn, and the first one there.
    list: Cell<Rect>,
    top: Cell<usize>,
    loading: Option<Loading<T>>,
}

struct Loading<T> {
    items: Receiver<Vec<Item<T>>>,
    /// Enter and the keys after it, which wait for the items.
    typed_ahead: Vec<Key>,
}

const LOADING: &str = "load-picker";

impl<T> Picker<T> {
    pub fn new(
        title: impl Into<String>,
        items: Vec<Item<T>>,
        on_pick: impl FnOnce(&mut App, T) + 'static,
    ) -> Picker<T> {
        let mut config = Config::DEFAULT.match_paths();
        config.prefer_prefix = true;
        Picker {
            title: title.into(),
            matches: (0..items.len()).collect(),
            items,
            selected: 0,
            input: LineInput::default(),
            matcher: Matcher::new(config).into(),
            on_pick: Some(Box::new(on_pick)),
            on_cancel: None,
            on_move: None,
            list: Cell::default(),
            top: Cell::default(),
            loading: None,
        }
    }

    /// The item to start on.
    pub fn selected(self, index: usize) -> Picker<T> {
        Picker {
            selected: index.min(self.items.len().saturating_sub(1)),
            ..self
        }
    }

    /// For a live preview. The picker then keeps to the bottom of the screen, and a preview in the
    /// source pane ends when it closes.
    pub fn on_move(self, on_move: impl FnMut(&mut App, &T) + 'static) -> Picker<T> {
        Picker {
            on_move: Some(Box::new(on_move)),
            ..self
        }
    }

    pub fn on_cancel(self, on_cancel: impl FnOnce(&mut App) + 'static) -> Picker<T> {
        Picker {
            on_cancel: Some(Box::new(|app, ()| on_cancel(app))),
            ..self
        }
    }

    /// Puts the picker on the screen, with its first item previewed.
    pub fn open(mut self, app: &mut App)
    where
        T: 'static,
    {
        self.select(app, self.selected);
        app.open_overlay(self);
    }

    /// Puts the picker on the screen at once, so that typing can start while a job finds its items.
    pub fn load(
        mut self,
        app: &mut App,
        find: impl FnOnce(JobControl) -> Vec<Item<T>> + Send + 'static,
    ) where
        T: Send + 'static,
    {
        let (sender, items) = channel();
        app.job()
            .replacing(LOADING)
            .blocking(find, move |_, found| _ = sender.send(found));
        self.loading = Some(Loading {
            items,
            typed_ahead: Vec::new(),
        });
        app.open_overlay(self);
    }

    fn pattern(&self) -> Pattern {
        Pattern::new(
            self.input.text(),
            CaseMatching::Ignore,
            Normalization::Smart,
            AtomKind::Fuzzy,
        )
    }

    fn filter(&mut self, app: &mut App) {
        let (pattern, typed) = (self.pattern(), self.input.text().trim().replace(' ', "-"));
        let (matcher, mut scratch) = (self.matcher.get_mut(), Vec::new());
        let mut ranked: Vec<_> = (self.items.iter().enumerate())
            .filter_map(|(index, item)| {
                let score = pattern.score(Utf32Str::new(&item.label, &mut scratch), matcher)?;
                // A name typed in full comes before the longer names that start with it.
                let exact = item
                    .label
                    .split("  ")
                    .next()
                    .is_some_and(|name| name.eq_ignore_ascii_case(&typed));
                let length = if typed.is_empty() {
                    0
                } else {
                    item.label.len()
                };
                Some((!exact, Reverse(score), length, index))
            })
            .collect();
        ranked.sort_unstable();
        self.matches = ranked.into_iter().map(|(.., index)| index).collect();
        self.select(app, 0);
    }

    fn select(&mut self, app: &mut App, position: usize) {
        self.selected = position;
        if let (Some(on_move), Some(&index)) = (&mut self.on_move, self.matches.get(position)) {
            on_move(app, &self.items[index].value);
        }
    }

    fn go(&mut self, app: &mut App, motion: Motion) {
        self.select(
            app,
            motion.in_list(
                self.selected,
                self.matches.len(),
                self.list.get().height.into(),
            ),
        );
    }

    fn close(&mut self, app: &mut App, picked: Option<usize>) -> Response {
        if self.loading.is_some() {
            app.jobs.abandon(LOADING);
        }
        if self.on_move.is_some() {
            app.end_preview();
        }
        match picked {
            Some(index) => finish(&mut self.on_pick, app, self.items.swap_remove(index).value),
            None => finish(&mut self.on_cancel, app, ()),
        }
    }

    fn pick(&mut self, app: &mut App) -> Response {
        match self.matches.get(self.selected) {
            Some(&index) => self.close(app, Some(index)),
            None => Response::Stay,
        }
    }

    fn line(&self, app: &App, item: &Item<T>, width: usize) -> Line<'static> {
        let detail = ellipsize(
            &item.detail,
            (width / 3).max(width.saturating_sub(cell_width(&item.label) + 2)),
        );
        let room = width.saturating_sub(cell_width(&detail) + usize::from(!detail.is_empty()));
        let label = ellipsize(&item.label, room);
        let (mut hits, mut scratch) = (Vec::new(), Vec::new());
        let haystack = Utf32Str::new(&item.label, &mut scratch);
        self.pattern()
            .indices(haystack, &mut self.matcher.borrow_mut(), &mut hits);
        let mut line: Line = (label.graphemes(true).zip(0..))
            .map(|(piece, index)| match hits.contains(&index) {
                true => app.theme.span(Role::Accent, piece.to_owned()),
                false => Span::raw(piece.to_owned()),
            })
            .collect();
        line.push_span(" ".repeat(width.saturating_sub(cell_width(&label) + cell_width(&detail))));
        line.push_span(app.theme.span(Role::Muted, detail.into_owned()));
        line
    }
}

impl<T> Overlay for Picker<T> {
    fn draw(&self, app: &App, frame: &mut Frame, screen: Rect) {
        let height = self
            .loading
            .as_ref()
            .map_or(self.items.len().clamp(1, 20), |_| 20) as u16
            + 3;
        let area = match self.on_move {
            Some(_) => along_bottom(screen, height.min(screen.height / 2)),
            None => centred(screen, 100, height),
        };
        let inner = draw_box(app, frame, area, &self.title).inner(Margin::new(1, 0));
        let count = format!(
            " {}/{}",
            thousands(self.matches.len() as u64),
            thousands(self.items.len() as u64)
        );
        let typed = Rect {
            x: inner.x + 2,
            width: inner.width.saturating_sub(count.len() as u16 + 2),
            ..inner
        };
        frame.render_widget(app.theme.span(Role::Accent, ">"), inner);
        frame.render_widget(
            app.theme.span(Role::Muted, count).into_right_aligned_line(),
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
            let note = if self.loading.is_some() {
                "Looking…"
            } else {
                "Nothing matches."
            };
            frame.render_widget(app.theme.span(Role::Muted, note), list);
        }
        for (area, (position, &index)) in list
            .rows()
            .zip(self.matches.iter().enumerate().skip(self.top.get()))
        {
            frame.render_widget(self.line(app, &self.items[index], list.width.into()), area);
            if position == self.selected {
                frame.buffer_mut().set_style(
                    area.outer(Margin::new(1, 0)),
                    app.theme.style(Role::Selected),
                );
            }
        }
    }

    fn key(&mut self, app: &mut App, key: Key) -> Response {
        if let Some(Loading { typed_ahead, .. }) = &mut self.loading
            && !key.dismisses()
            && (key.code == KeyCode::Enter || !typed_ahead.is_empty())
        {
            typed_ahead.push(key);
            return Response::Stay;
        }
        match (key.code, key.control()) {
            _ if key.dismisses() => return self.close(app, None),
            (KeyCode::Enter, _) => return self.pick(app),
            (KeyCode::Tab, _) if key.modifiers == KeyModifiers::SHIFT => self.go(app, Motion::Up),
            (KeyCode::Up, _) | (_, Some('p')) => self.go(app, Motion::Up),
            (KeyCode::Down | KeyCode::Tab, _) | (_, Some('n')) => self.go(app, Motion::Down),
            (KeyCode::PageUp, _) => self.go(app, Motion::PageUp),
            (KeyCode::PageDown, _) => self.go(app, Motion::PageDown),
            _ => {
                let before = self.input.text().to_owned();
                if self.input.key(key) && self.input.text() != before {
                    self.filter(app);
                }
            }
        }
        Response::Stay
    }

    fn poll(&mut self, app: &mut App) -> Response {
        let Some(items) = self
            .loading
            .as_mut()
            .and_then(|loading| loading.items.try_recv().ok())
        else {
            return Response::Stay;
        };
        let typed_ahead = self
            .loading
            .take()
            .map(|loading| loading.typed_ahead)
            .unwrap_or_default();
        self.items = items;
        self.filter(app);
        if typed_ahead.is_empty() || self.pick(app) == Response::Stay {
            return Response::Stay;
        }
        typed_ahead[1..].iter().for_each(|key| app.key(*key));
        Response::Close
    }

    fn mouse(&mut self, app: &mut App, mouse: MouseEvent) -> Response {
        let list = self.list.get();
        match mouse.kind {
            MouseEventKind::ScrollUp => self.go(app, Motion::Up),
            MouseEventKind::ScrollDown => self.go(app, Motion::Down),
            MouseEventKind::Down(MouseButton::Left)
                if list.contains((mouse.column, mouse.row).into()) =>
            {
                if let Some(&index) = self
                    .matches
                    .get(self.top.get() + usize::from(mouse.row - list.y))
                {
                    return self.close(app, Some(index));
                }
            }
            _ => {}
        }
        Response::Stay
    }

    fn paste(&mut self, app: &mut App, text: &str) {
        self.input.insert(text);
        self.filter(app);
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[("↑↓", "move"), ("Enter", "choose"), ("Esc", "cancel")]
    }
}
