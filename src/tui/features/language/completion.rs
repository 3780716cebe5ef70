//! A list of names under the cursor, which narrows as the user goes on typing. The editor and the
//! console share it.

use std::cell::Cell;

use crossterm::event::{KeyCode, MouseEvent, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::Line;

use super::beside_cursor;
use crate::base::text::{Span, cell_width, ellipsize, one_line, visible};
use crate::debug::{Place, described_completions};
use crate::ide::{Completion, Document, Language};
use crate::syntax;
use crate::tui::app::{App, AppEvent, Command};
use crate::tui::features::debugging::Root;
use crate::tui::features::{Feature, source};
use crate::tui::ui::{
    Key, Pane, Popup, PopupId, Response, Role, Scope, Slot, draw_box, scrolled_to, wrap,
};

const NAME: PopupId = PopupId("completion");
const MOST_ROWS: usize = 8;
const WIDEST: usize = 70;
/// For the documentation of the selected name, with the rule above it.
const DOC_ROWS: u16 = 3;

pub const FEATURE: Feature = Feature::new("The list of completions", COMMANDS);

const fn in_list(name: &'static str, summary: &'static str, run: fn(&mut App)) -> Command {
    Command::new(name, summary, run)
        .scope(Scope::Popup(NAME))
        .when(|app| chosen(app).is_some())
        .unlisted()
}

const COMMANDS: &[Command] = &[
    in_list("completion-next", "The name below", |app| step(app, 1))
        .keys(&["down", "ctrl-n"])
        .hint(80, "next"),
    in_list("completion-previous", "The name above", |app| step(app, -1)).keys(&[
        "up",
        "ctrl-p",
        "shift-tab",
    ]),
    in_list("completion-accept", "Take this name", accept)
        .keys(&["tab"])
        .hint(90, "complete"),
    in_list(
        "completion-confirm",
        "Take this name, if you asked for the list or moved in it",
        accept,
    )
    .keys(&["enter"])
    .when(is_wanted),
    in_list(
        "completion-close",
        "Close the list, if you asked for it or moved in it",
        close,
    )
    .keys(&["esc", "ctrl-c"])
    .when(is_wanted)
    .hint(70, "close"),
];

pub struct List {
    all: Vec<Completion>,
    /// Where the word starts that it is for.
    start: Option<usize>,
    selected: usize,
    top: Cell<usize>,
    /// A list that opened by itself leaves Enter and Esc their meaning until the user moves in it.
    is_wanted: bool,
}

/// Its list is in the app, where the commands can reach it.
struct CompletionPopup;

pub fn on_event(app: &mut App, event: &AppEvent) {
    if matches!(event, AppEvent::Typed('.' | ':')) && follows_receiver(app) {
        request(app, false);
    }
}

pub fn ask(app: &mut App) {
    request(app, true);
}

fn request(app: &mut App, is_wanted: bool) {
    let (pane, start) = (app.focus(), word_start(app));
    let answered = move |app: &mut App, all| {
        if app.is_typing() && !app.has_popup() && (app.focus(), word_start(app)) == (pane, start) {
            offer(app, all, is_wanted);
        }
    };
    let title = is_wanted.then_some("Completing");
    if pane == Pane::Console {
        return ask_in_console(app, title, answered);
    }
    let question = async |language: Language, document: Document, at| {
        language.service(&document).await?.completions(at).await
    };
    super::ask(app, title, question, answered);
}

/// The console's names are those of the current frame, or else of the root query.
fn ask_in_console(
    app: &mut App,
    title: Option<&str>,
    answered: impl FnOnce(&mut App, Vec<Completion>) + Send + 'static,
) {
    let frame = app.debugging.stop().and_then(|stop| stop.stack.first());
    let focus = frame
        .filter(|frame| !frame.steps.is_empty())
        .map(|frame| Place {
            file: frame.place.file.clone(),
            position: frame.place.range.start,
        });
    let line = app.console.input.before_cursor();
    let line = line.trim_end_matches(is_in_name).to_owned();
    let (engines, active) = (app.engines.clone(), app.debugging.setup().cloned());
    let resolve = app.setup_resolver(Root::QueryOrLibrary);
    let complete = move |_| {
        let program = active.map_or_else(resolve, Ok)?.program;
        anyhow::Ok(described_completions(
            &engines,
            &program,
            focus.as_ref(),
            &line,
        ))
    };
    let (mut job, is_wanted) = (
        app.job().replacing(Slot("console-complete")),
        title.is_some(),
    );
    if let Some(title) = title {
        job = job.titled(title).holding_input();
    }
    job.blocking(complete, move |app, found| match found {
        Ok(all) => answered(app, all),
        Err(error) if is_wanted => app.warn(error),
        Err(_) => {}
    });
}

fn offer(app: &mut App, all: Vec<Completion>, is_wanted: bool) {
    let list = List {
        all,
        start: word_start(app),
        selected: 0,
        top: Cell::default(),
        is_wanted,
    };
    match list.matches(app)[..] {
        [] if is_wanted => app.info("No name fits here"),
        [] => {}
        // A name that only holds the typed letters is a guess, which the user must confirm.
        [only] if is_wanted && word(app).is_some_and(|(_, typed)| only.text.starts_with(typed)) => {
            insert(app, only)
        }
        _ => {
            app.features.language.completions = Some(list);
            app.open_popup(CompletionPopup);
        }
    }
}

/// The text that is being typed in, split at the cursor.
fn around_cursor(app: &App) -> Option<(&str, &str)> {
    if app.focus() == Pane::Console {
        let input = &app.console.input;
        return Some(input.text().split_at(input.before_cursor().len()));
    }
    let buffer = app.source.active_ql()?;
    Some(buffer.text().split_at(buffer.cursor_offset()))
}

/// Whether the `.` or `::` just typed follows a name: not a number, a range, a string or a comment.
fn follows_receiver(app: &App) -> bool {
    around_cursor(app).is_some_and(|(before, _)| {
        let line = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let before = line.strip_suffix('.').or_else(|| line.strip_suffix("::"));
        let before = before.filter(|code| !code.trim_start().starts_with('*'));
        let last = before.and_then(|code| syntax::tokens(code).last());
        last.is_some_and(|token| {
            token.kind.is_name()
                || matches!(token.span.of(line), ")" | ">" | "this" | "result" | "super")
        })
    })
}

/// The part of a name that lies before the cursor.
fn word(app: &App) -> Option<(Span, &str)> {
    let (before, _) = around_cursor(app)?;
    let span = Span::new(before.trim_end_matches(is_in_name).len(), before.len());
    Some((span, span.of(before)))
}

fn word_start(app: &App) -> Option<usize> {
    word(app).map(|(span, _)| span.start)
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn list(app: &App) -> Option<&List> {
    app.features.language.completions.as_ref()
}

fn chosen(app: &App) -> Option<&Completion> {
    let list = list(app)?;
    list.matches(app).get(list.selected).copied()
}

fn is_wanted(app: &App) -> bool {
    list(app).is_some_and(|list| list.is_wanted) && chosen(app).is_some()
}

fn step(app: &mut App, by: isize) {
    let count = list(app).map_or(0, |list| list.matches(app).len()).max(1);
    if let Some(list) = &mut app.features.language.completions {
        list.selected = (list.selected + count).saturating_add_signed(by) % count;
        list.is_wanted = true;
    }
}

fn back_to_the_top(app: &mut App) {
    if let Some(list) = &mut app.features.language.completions {
        list.selected = 0;
    }
}

fn accept(app: &mut App) {
    if let Some(completion) = chosen(app).cloned() {
        insert(app, &completion);
    }
    close(app);
}

fn close(app: &mut App) {
    app.features.language.completions = None;
    app.close_popup(NAME);
}

fn insert(app: &mut App, completion: &Completion) {
    let Some(((span, _), (_, after))) = word(app).zip(around_cursor(app)) else {
        return;
    };
    let mut text = completion.text.clone();
    if !after.starts_with(|next| is_in_name(next) || next == '(' || next == '/') {
        text += call_brackets(completion);
    }
    if app.focus() == Pane::Console {
        app.console
            .input
            .replace_before_cursor(span.end - span.start, &text);
    } else if let Some(buffer) = app.source.active_mut() {
        buffer.replace(span, &text);
    }
}

/// What follows the name of a predicate in a call: `(`, or `()` if its signature has no parameter.
fn call_brackets(Completion { text, detail, .. }: &Completion) -> &'static str {
    match detail.split_once('(') {
        Some((head, _)) if head.rsplit([' ', '.', ':']).next() != Some(text) => "",
        Some((_, parameters)) if parameters.starts_with(')') => "()",
        Some(_) => "(",
        None => "",
    }
}

impl List {
    /// Names that start with what was typed, then names that hold its letters in order.
    fn matches(&self, app: &App) -> Vec<&Completion> {
        let typed = word(app).map_or("", |(_, typed)| typed);
        let rank = |label: &str| {
            let mut letters = label.chars();
            let is_inside = typed
                .chars()
                .all(|letter| letters.any(|other| other.eq_ignore_ascii_case(&letter)));
            let starts_alike = label
                .get(..typed.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(typed));
            is_inside.then_some((!label.starts_with(typed), !starts_alike))
        };
        let mut ranked: Vec<_> = self
            .all
            .iter()
            .filter_map(|item| Some((rank(&item.label)?, item)))
            .collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked
            .into_iter()
            .map(|(_, completion)| completion)
            .collect()
    }
}

/// A rule, and below it as much of the first paragraph as fits.
fn draw_documentation(app: &App, frame: &mut Frame, area: Rect, markdown: &str) {
    let rule = app
        .ui
        .theme
        .span(Role::Muted, "─".repeat(area.width.into()));
    let paragraph = one_line(markdown.split("\n\n").next().unwrap_or_default());
    let text = wrap(
        &Line::raw(visible(&paragraph).into_owned()),
        area.width.into(),
    );
    for (row, line) in area.rows().zip([Line::from(rule)].into_iter().chain(text)) {
        frame.render_widget(line, row);
    }
}

impl Popup<App> for CompletionPopup {
    fn draw(&self, app: &App, frame: &mut Frame, screen: Rect) {
        let Some(list) = list(app) else { return };
        let matches = list.matches(app);
        let widths = matches
            .iter()
            .map(|item| cell_width(&item.label) + cell_width(&item.detail) + 2);
        let (Some(width), Some((_, typed))) = (widths.max(), word(app)) else {
            return;
        };
        let has_docs = matches.iter().any(|item| !item.documentation.is_empty());
        let (width, doc_rows) = if has_docs {
            (WIDEST, DOC_ROWS)
        } else {
            (width.min(WIDEST), 0)
        };
        let (width, height) = (
            width as u16 + 4,
            matches.len().min(MOST_ROWS) as u16 + doc_rows + 2,
        );
        let indent = typed.len().min(WIDEST) as u16 + 2;
        let Some(area) = beside_cursor(app, screen, width, height, indent) else {
            return;
        };
        let inner = draw_box(&app.ui, frame, area, "").inner(Margin::new(1, 0));
        // In a low box the names come first.
        let doc_rows = if inner.height > doc_rows { doc_rows } else { 0 };
        let [inner, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(doc_rows)]).areas(inner);
        if let Some(item) = matches.get(list.selected) {
            draw_documentation(app, frame, below, &item.documentation);
        }
        list.top.set(scrolled_to(
            list.top.get(),
            list.selected,
            inner.height.into(),
        ));
        for (row, (index, item)) in inner
            .rows()
            .zip(matches.iter().enumerate().skip(list.top.get()))
        {
            let label = visible(&item.label);
            let room = usize::from(row.width).saturating_sub(cell_width(&label) + 2);
            let detail = ellipsize(&visible(&one_line(&item.detail)), room).into_owned();
            frame.render_widget(
                app.ui
                    .theme
                    .span(Role::Muted, detail)
                    .into_right_aligned_line(),
                row,
            );
            frame.render_widget(&*label, row);
            if index == list.selected {
                let style = app.ui.theme.style(Role::Selected);
                frame
                    .buffer_mut()
                    .set_style(row.outer(Margin::new(1, 0)), style);
            }
        }
    }

    fn key(&mut self, app: &mut App, key: Key) -> Response {
        if key.character().is_some_and(is_in_name) || key.plain() == Some(KeyCode::Backspace) {
            back_to_the_top(app);
            return Response::Pass;
        }
        Response::CloseAndPass
    }

    fn mouse(&mut self, _: &mut App, mouse: MouseEvent) -> Response {
        match mouse.kind {
            MouseEventKind::Moved => Response::Stay,
            _ => Response::CloseAndPass,
        }
    }

    fn paste(&mut self, app: &mut App, text: &str) {
        back_to_the_top(app);
        match app.focus() {
            Pane::Console => app.console.input.insert(text),
            _ => source::paste(app, text),
        }
    }

    fn poll(&mut self, app: &mut App) -> Response {
        match list(app) {
            Some(list) if list.start == word_start(app) => Response::Stay,
            _ => Response::Close,
        }
    }

    fn id(&self) -> Option<PopupId> {
        Some(NAME)
    }

    fn keeps_cursor(&self) -> bool {
        true
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }
}
