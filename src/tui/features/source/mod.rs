//! The source pane's commands: selecting, moving between files, editing and saving.

pub mod editing;
mod files;
mod places;
mod problems;
mod saving;

use crossterm::event::{MouseEvent, MouseEventKind};
pub use editing::{EDIT, paste, type_character, writable};
pub use saving::{Saving, utf8_question};

use crate::base::text::Span;
use crate::session::Event;
use crate::syntax;
use crate::tui::app::{App, AppEvent, Command};
use crate::tui::features::Feature;
use crate::tui::features::find::OPEN_FILE;
use crate::tui::panes::source::{Buffer, Mode, is_ql};
use crate::tui::ui::{Motion, Pane};

pub const FEATURE: Feature = Feature::new("Source", COMMANDS).panel(problems::PANEL);

const fn on_key(name: &'static str, summary: &'static str, run: fn(&mut App)) -> Command {
    Command::in_file(name, summary, run).unlisted()
}

const NO_PROBLEMS: &str = "There are no errors or warnings";

const COMMANDS: &[Command] = &[
    Command::in_file("select", "Start or stop selecting", toggle_selecting)
        .keys(&["v"])
        .hint(45, "select"),
    Command::in_file("select-line", "Select the line, or one more", select_line).keys(&["V"]),
    Command::in_file("select-all", "Select everything", |app| {
        with(app, |buffer| {
            buffer.select(Span::new(0, buffer.text().len()))
        })
    })
    .keys(&["ctrl-a"]),
    Command::in_file(
        "grow-selection",
        "Grow the selection to the syntax around it",
        grow,
    )
    .keys(&["+", "="])
    .hint(30, "grow"),
    Command::in_file("shrink-selection", "Shrink the selection back", shrink).keys(&["-"]),
    on_key("deselect", "Drop the selection and marks", deselect).keys(&["esc"]),
    on_key("select-left", "Select leftwards", |app| {
        app.source.go(Motion::Left, true)
    })
    .keys(&["shift-left"]),
    on_key("select-right", "Select rightwards", |app| {
        app.source.go(Motion::Right, true)
    })
    .keys(&["shift-right"]),
    on_key("select-up", "Select upwards", |app| {
        app.source.go(Motion::Up, true)
    })
    .keys(&["shift-up"]),
    on_key("select-down", "Select downwards", |app| {
        app.source.go(Motion::Down, true)
    })
    .keys(&["shift-down"]),
    on_key(
        "select-to-start",
        "Select to the start of the line",
        |app| app.source.go(Motion::Home, true),
    )
    .keys(&["shift-home"]),
    on_key("select-to-end", "Select to the end of the line", |app| {
        app.source.go(Motion::End, true)
    })
    .keys(&["shift-end"]),
    on_key("select-word-left", "Select a word leftwards", |app| {
        with(app, |buffer| buffer.move_to(buffer.previous_word(), true))
    })
    .keys(&["ctrl-shift-left"]),
    on_key("select-word-right", "Select a word rightwards", |app| {
        with(app, |buffer| buffer.move_to(buffer.next_word(), true))
    })
    .keys(&["ctrl-shift-right"]),
    on_key("word-left", "Move a word left", |app| {
        by_word(app, Buffer::previous_word)
    })
    .keys(&["H", "ctrl-left", "alt-b"]),
    on_key("word-right", "Move a word right", |app| {
        by_word(app, Buffer::next_word)
    })
    .keys(&["L", "ctrl-right", "alt-f"]),
    Command::in_file("go-back", "Go back to before the last jump", go_back)
        .keys(&["ctrl-o", "backspace"]),
    Command::in_file("next-tab", "Go to the next tab", |app| {
        app.source.cycle_tabs(1)
    })
    .keys(&["]", "ctrl-pagedown"]),
    Command::in_file("previous-tab", "Go to the previous tab", |app| {
        app.source.cycle_tabs(-1)
    })
    .keys(&["[", "ctrl-pageup"]),
    Command::in_file("close-tab", "Close this tab", close_tab).keys(&["X"]),
    Command::in_file(
        "split",
        "Show two files side by side, or one again",
        toggle_split,
    )
    .keys(&["|"]),
    Command::in_file("other-side", "Go to the other side of the split", |app| {
        app.source.go_to_other_side()
    })
    .keys(&["\\"])
    .when(|app| app.source.is_split())
    .hint(60, "other side"),
    LIST_PROBLEMS,
    NEXT_PROBLEM,
    Command::new(
        "previous-problem",
        "Go to the previous error or warning",
        |app| problems::step(app, false),
    )
    .keys(&["shift-f8"])
    .when(problems::exist)
    .otherwise(NO_PROBLEMS),
];

pub const LIST_PROBLEMS: Command =
    Command::new("problems", "List the errors and warnings", problems::pick)
        .keys(&["!"])
        .when(problems::exist)
        .otherwise(NO_PROBLEMS);

pub const NEXT_PROBLEM: Command =
    Command::new("next-problem", "Go to the next error or warning", |app| {
        problems::step(app, true)
    })
    .keys(&["f8"])
    .hint(70, "next problem")
    .when(problems::exist)
    .otherwise(NO_PROBLEMS);

pub fn on_event(app: &mut App, event: &AppEvent) {
    match event {
        AppEvent::Focused(pane) if *pane != Pane::Source => app.source.mode = Mode::Viewing,
        _ if !app.is_workbench() => {}
        AppEvent::Started => places::restore(app),
        AppEvent::Session(Event::EvaluationStarted(evaluation))
            if evaluation.selection.is_none() =>
        {
            places::show_select(app, &evaluation.setup.program.query)
        }
        AppEvent::Opened(_) | AppEvent::Closed(_) | AppEvent::Quitting => places::store(app),
        _ => {}
    }
}

fn with(app: &mut App, act: impl FnOnce(&mut Buffer)) {
    app.source.end_preview();
    app.source.active_mut().map(act);
}

fn by_word(app: &mut App, reach: fn(&Buffer) -> usize) {
    let extend = app.source.mode == Mode::Selecting;
    with(app, |buffer| buffer.move_to(reach(buffer), extend));
}

fn toggle_selecting(app: &mut App) {
    match app.source.mode {
        Mode::Selecting => app.source.deselect(),
        Mode::Viewing | Mode::Editing => app.source.mode = Mode::Selecting,
    }
}

fn deselect(app: &mut App) {
    app.source.end_preview();
    app.source.deselect();
    app.source.mark(None);
    app.features.search.hide();
}

fn select_line(app: &mut App) {
    with(app, |buffer| {
        let (first, last) = buffer.selected_lines();
        let already = buffer.selected() == buffer.whole_lines((first, last));
        buffer.select(buffer.whole_lines((first, last + u32::from(already))));
    });
    app.source.mode = Mode::Selecting;
}

fn grow(app: &mut App) {
    let Some(buffer) = app.source.active() else {
        return;
    };
    let from = buffer.selected();
    let select = move |app: &mut App, grown: Option<Span>| {
        if let (Some(grown), Some(buffer)) = (grown, app.source.active_mut()) {
            buffer.select(grown);
            app.source.grown_from.push(from);
        }
    };
    if is_ql(buffer.path()) {
        app.analyse_active(move |text| syntax::grow(&syntax::parse(text), from), select);
    } else {
        let word = Some(buffer.word_at_cursor()).filter(|_| from.is_empty());
        select(app, word);
    }
}

fn shrink(app: &mut App) {
    let smaller = app.source.grown_from.pop();
    with(app, |buffer| match smaller {
        Some(smaller) if buffer.selected().covers(smaller) => buffer.select(smaller),
        _ => buffer.move_to(buffer.selected().start, false),
    });
}

fn go_back(app: &mut App) {
    let here = app
        .source
        .active()
        .map(|buffer| (buffer.path().to_owned(), buffer.cursor()));
    while let Some(place) = app.source.pop_place() {
        let reachable = app.source.index_of(&place.0).is_some() || place.0.is_file();
        if Some(&place) != here.as_ref() && reachable {
            return app.bring_forward(&place.0, move |app| {
                with(app, |buffer| buffer.jump_to(buffer.offset(place.1)))
            });
        }
    }
    app.info("There is no earlier place to go back to");
}

fn close_tab(app: &mut App) {
    if let Some(path) = app.source.active().map(|buffer| buffer.path().to_owned()) {
        app.close(&path);
    }
}

fn toggle_split(app: &mut App) {
    if !app.source.toggle_split() {
        app.info(format!(
            "Open a second file with {} to put it beside this one",
            app.key_for(&OPEN_FILE)
        ));
    }
}

pub fn motion(app: &mut App, motion: Motion) {
    app.source.go(motion, app.source.mode == Mode::Selecting);
}

pub fn mouse(app: &mut App, mouse: MouseEvent) {
    let is_drag = matches!(mouse.kind, MouseEventKind::Drag(_)) && app.source.is_dragging();
    let mut panels = app.source_layout().panels.into_iter();
    let hit = panels.find(|(_, area)| area.contains((mouse.column, mouse.row).into()));
    if let Some((panel, area)) = hit.filter(|_| !is_drag) {
        app.source.end_drag();
        (panel.mouse)(app, mouse, area);
    } else if app.source.mouse(mouse)
        && let Some(buffer) = app.source.active()
    {
        let (file, line) = (buffer.path().to_owned(), buffer.cursor().line);
        app.announce(AppEvent::GutterClicked { file, line });
    }
}
