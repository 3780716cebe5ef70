//! Diagnostics, definitions, hover, completion and formatting.

mod checking;
pub mod completion;
mod hover;
mod navigation;

use ratatui::layout::Rect;

use crate::base::text::Position;
use crate::base::{RunError, RunErrorKind, blocking};
use crate::engine::Program;
use crate::ide::{Document, Language};
use crate::tui::app::{App, AppEvent, Command};
use crate::tui::features::Feature;
use crate::tui::features::debugging::Root;
use crate::tui::ui::{Pane, Scope, Slot};
use crate::workspace::Overlay;

pub const FEATURE: Feature = Feature::new("Reading and writing QL", COMMANDS);

const COMMANDS: &[Command] = &[
    in_ql("definition", "Go to the definition", navigation::definition)
        .keys(&["f12", "D", "ctrl-]", "ctrl-5"]),
    in_ql(
        "references",
        "List the uses of the name",
        navigation::references,
    )
    .keys(&["shift-f12", "O"]),
    in_ql(
        "hover",
        "Show the name's declaration and documentation",
        hover::show,
    )
    .keys(&["K"]),
    in_ql("format", "Format the file, with the CodeQL CLI", format).keys(&["I"]),
    Command::new("complete", "Complete the name", completion::ask)
        .scope(Scope::Editing)
        .when(|app| is_in_ql(app) && app.source.is_editing())
        .keys(&["ctrl-space", "ctrl-n"])
        .hint(40, "complete"),
];

const fn in_ql(name: &'static str, summary: &'static str, run: fn(&mut App)) -> Command {
    let command = Command::new(name, summary, run).scope(Scope::Source);
    command.when(is_in_ql).otherwise("This works in a QL file")
}

fn is_in_ql(app: &App) -> bool {
    app.is_workbench() && app.source.active_ql().is_some()
}

#[derive(Default)]
pub struct State {
    checking: checking::Checking,
    completions: Option<completion::List>,
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    if app.is_workbench() {
        checking::on_event(app, event);
        completion::on_event(app, event);
    }
}

/// The active file as it is now. Its set-up is read from disk, off the loop.
fn active_document(app: &App) -> Option<impl Future<Output = Document> + Send + use<>> {
    let active = app.source.active_ql()?;
    let edited = app.source.unsaved().filter(|buffer| buffer.is_ql_file());
    let files = edited
        .chain([active])
        .map(|buffer| (buffer.path().to_owned(), buffer.text().into()));
    let (file, files) = (active.path().to_owned(), files.collect());
    let folders = app
        .workspace
        .folders
        .iter()
        .map(|folder| folder.path.clone());
    let plain = Program {
        query: file.clone(),
        additional_packs: folders.collect(),
        pack_index: app.workspace.packs.clone(),
        ..Program::default()
    };
    let resolve = app.setup_resolver(Root::QueryOrLibrary);
    Some(async move {
        let program = match blocking(resolve).await {
            Ok(Ok(setup)) => setup.program,
            _ => plain,
        };
        let overlay = Overlay { files };
        Document {
            file,
            program,
            overlay,
        }
    })
}

/// Puts a question about the cursor's place. The answer is dropped if another file is in front by
/// then, and a newer question replaces this one. Without a `title` it goes unseen, failures too.
fn ask<T, F>(
    app: &mut App,
    title: Option<&str>,
    question: impl FnOnce(Language, Document, Position) -> F + Send + 'static,
    answered: impl FnOnce(&mut App, T) + Send + 'static,
) where
    T: Send + 'static,
    F: Future<Output = Result<T, RunError>> + Send + 'static,
{
    let (Some(document), Some(buffer)) = (active_document(app), app.source.active_ql()) else {
        return;
    };
    let (file, at, is_seen) = (buffer.path().to_owned(), buffer.cursor(), title.is_some());
    let language = Language::new(app.engines.clone());
    let work = async move { question(language, document.await, at).await };
    let mut job = app.job().replacing(Slot("language"));
    if let Some(title) = title {
        job = job.titled(title);
    }
    job.spawn(
        |control| control.cancel.run_until_cancelled_owned(work),
        move |app, answer| match answer {
            Some(Ok(answer))
                if app
                    .source
                    .active()
                    .is_some_and(|buffer| buffer.path() == file) =>
            {
                answered(app, answer)
            }
            Some(Err(failure)) if is_seen && failure.kind != RunErrorKind::Cancelled => {
                app.error(failure)
            }
            _ => {}
        },
    );
}

fn format(app: &mut App) {
    if app
        .source
        .active()
        .is_some_and(|buffer| buffer.is_read_only())
    {
        return app.warn("This file is read-only");
    }
    let question = async |language: Language, document: Document, _| {
        let formatted = language.format(&document).await?;
        Ok((
            document.overlay.read(&document.file).unwrap_or_default(),
            formatted,
        ))
    };
    ask(
        app,
        Some("Formatting"),
        question,
        |app, (before, mut after)| {
            after = after.replace("\r\n", "\n");
            if before.contains("\r\n") {
                after = after.replace('\n', "\r\n");
            }
            match app
                .source
                .active_mut()
                .filter(|buffer| buffer.text() == &*before)
            {
                None => app.warn("The text changed while it was being formatted; format it again"),
                Some(_) if after == *before => app.info("Already formatted"),
                Some(buffer) => {
                    buffer.set_text(&after);
                    app.info("Formatted");
                }
            }
        },
    );
}

/// A box of at most this size below the cursor's line, or above it where there is more room.
fn beside_cursor(app: &App, screen: Rect, width: u16, height: u16, indent: u16) -> Option<Rect> {
    let cursor = match app.focus() {
        Pane::Console => app.console.cursor_cell(app.ui.pane_inside(Pane::Console)),
        _ => app.source.cursor_cell()?,
    };
    let below = screen.bottom().saturating_sub(cursor.y + 1);
    let above = cursor.y.saturating_sub(screen.y);
    let (y, height) = if height <= below || below >= above {
        (cursor.y + 1, height.min(below))
    } else {
        (cursor.y - height.min(above), height.min(above))
    };
    let width = width.min(screen.width);
    let x = cursor
        .x
        .saturating_sub(indent)
        .clamp(screen.x, screen.right() - width);
    Some(Rect::new(x, y, width, height))
}
