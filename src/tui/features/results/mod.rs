//! Filling the results pane, and its commands.

mod cell;

mod code;
mod commands;
mod compare;
mod freshness;

pub mod export;
pub mod paths;
pub mod preview;
mod sort_filter;

use commands::RESULTS_UNDO;
pub use compare::compare_runs;
use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
pub use freshness::on_recalled;
pub use preview::document_of;
use ratatui::Frame;
use ratatui::layout::{Position, Rect};

use crate::base::text::{name_of, one_line};
use crate::base::{Progress, RunErrorKind, Severity};
use crate::engine::Outcome;
use crate::history::Run;
use crate::results::{Bqrs, Sources, View};
use crate::session::{Evaluation, Event, Rows};
use crate::tui::Opening;
use crate::tui::app::{App, AppEvent};
use crate::tui::features::Feature;
use crate::tui::features::debugging::START;
use crate::tui::features::stepping::WHY_NOT;
use crate::tui::panes::results::ResultsPage;
use crate::tui::ui::{JobControl, Motion, Pane, Slot};

pub const FEATURE: Feature = Feature::new("Results", commands::COMMANDS);

/// The slot of the job whose result is to be shown next. A newer request replaces it.
const LOADING: Slot = Slot("results-load");
/// The slot of the job that works on the table in view.
const WORKING: Slot = Slot("results-work");
/// The slot of a sort or a filter. Each builds on the one before, so a newer request waits for it.
const SORTING_OR_FILTERING: Slot = Slot("results-sort-filter");

/// Past this many rows, finding the last one is long enough to leave the event loop.
const FAR: u64 = 200_000;
/// More errors than this would not fit into the pane.
const MOST_ERRORS: usize = 50;

#[derive(Default)]
pub struct State {
    changes: freshness::Changes,
    preview: preview::Preview,
}

/// What `codeql-tui view` shows.
#[derive(Clone, Debug)]
pub struct ResultsOpening {
    pub file: Bqrs,
    /// To compare it with.
    pub older: Option<Bqrs>,
    pub sources: Sources,
    /// The set to start on.
    pub set: Option<String>,
}

impl App {
    /// Shows the rows of a step or an answer, whose locations are in the current database.
    pub fn show_rows(&mut self, rows: &Rows) {
        let (title, file) = (rows.title.clone(), rows.results.clone());
        let database = self.target().database;
        self.load_page(
            move || {
                ResultsPage::open(
                    title,
                    &file,
                    database.as_ref().map(|database| database.root.as_path()),
                )
            },
            |_| {},
        );
    }

    /// Shows a recorded run's rows, or why it has none.
    pub fn show_run(&mut self, run: Run) {
        freshness::on_recalled(self);
        match (
            run.results(),
            run.ending
                .as_ref()
                .and_then(|ending| ending.message.clone()),
        ) {
            (Some(file), _) => {
                let (title, database) = (run.title(), run.start.database.clone());
                let open =
                    move || Ok(ResultsPage::open(title, &file, database.as_deref())?.of_run(run));
                self.load_page(open, |app| {
                    compare::against_run_before(app);
                    preview::follow(app);
                });
            }
            (None, message) => {
                let text =
                    message.unwrap_or_else(|| format!("This run left no rows: {}.", run.summary()));
                self.show_note(format!("{} · {}", run.title(), run.summary()), text);
            }
        }
    }

    /// Replaces all pages by the one that `open` makes off the loop, then calls `then`.
    pub fn load_page(
        &mut self,
        open: impl FnOnce() -> anyhow::Result<ResultsPage> + Send + 'static,
        then: fn(&mut App),
    ) {
        self.job().replacing(LOADING).blocking(
            |_| open().map(code::label_small_tables),
            move |app, page| match page {
                Ok(page) => {
                    app.clear_results();
                    app.results.push(page);
                    code::refresh(app);
                    then(app);
                }
                Err(error) => app.show_note("Results".into(), error.to_string()),
            },
        );
    }

    /// Replaces all pages by a text.
    pub fn show_note(&mut self, title: String, text: String) {
        self.clear_results();
        self.results.note = Some((title, text));
    }

    pub fn clear_results(&mut self) {
        self.jobs.abandon(LOADING);
        self.abandon_work_on_results();
        preview::end(self);
        // Giving back a large file or a long sort's rows takes a while.
        self.features.results.preview = preview::Preview::default();
        let pages = self.results.take_pages();
        freshness::on_replaced(self);
        self.job().blocking(move |_| drop(pages), |_, ()| {});
    }

    fn abandon_work_on_results(&mut self) {
        self.jobs.abandon(WORKING);
        self.jobs.abandon(SORTING_OR_FILTERING);
    }

    /// Runs `work` with its progress in the status bar, and lays the page that it makes over the one in view.
    pub fn derive_page(
        &mut self,
        title: impl Into<String>,
        work: impl FnOnce(&Progress) -> anyhow::Result<ResultsPage> + Send + 'static,
    ) {
        let work = |progress: &Progress| work(progress).map(code::label_small_tables);
        self.work_on_results(title, work, App::push_page);
    }

    /// Lays a page over the one in view, and gives the pane the focus. Going back uncovers that one.
    pub fn push_page(&mut self, page: ResultsPage) {
        let previews = page.previews;
        self.results.push(page);
        code::refresh(self);
        self.set_focus(Pane::Results);
        if previews {
            preview::follow(self)
        } else {
            preview::end(self)
        }
    }

    /// A job that can be cancelled. It is dropped if the pane moves on to something else.
    pub fn work_on_results<T: Send + 'static>(
        &mut self,
        title: impl Into<String>,
        work: impl FnOnce(&Progress) -> anyhow::Result<T> + Send + 'static,
        done: impl FnOnce(&mut App, T) + Send + 'static,
    ) {
        self.work_in_slot(WORKING, title.into(), work, done);
    }

    fn work_in_slot<T: Send + 'static>(
        &mut self,
        slot: Slot,
        title: String,
        work: impl FnOnce(&Progress) -> anyhow::Result<T> + Send + 'static,
        done: impl FnOnce(&mut App, T) + Send + 'static,
    ) {
        self.abandon_work_on_results();
        let cancelled = format!("{title}: cancelled");
        let work = |control: JobControl| {
            let outcome = work(&progress_of(&control));
            (!control.is_cancelled()).then_some(outcome)
        };
        self.job()
            .titled(title)
            .replacing(slot)
            .blocking(work, |app, outcome| match outcome {
                Some(Ok(output)) => done(app, output),
                Some(Err(error)) => app.error(error),
                None => app.info(cancelled),
            });
    }
}

fn progress_of(control: &JobControl) -> Progress {
    let shown = control.clone();
    Progress::new(control.cancel.clone(), move |percent| {
        shown.set_progress(percent.into(), 100)
    })
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    freshness::on_event(app, event);
    match event {
        AppEvent::Started => show_opening(app),

        AppEvent::Session(Event::EvaluationFinished {
            evaluation,
            outcome,
            ..
        }) => show_outcome(app, evaluation, outcome),

        AppEvent::Focused(Pane::Results) => preview::follow(app),
        AppEvent::Focused(_) => preview::end(app),
        _ => {}
    }
}

fn show_opening(app: &mut App) {
    let Opening::Results {
        view:
            ResultsOpening {
                file,
                older,
                sources,
                set,
            },
        ..
    } = app.opening.clone()
    else {
        return;
    };
    let mut page = ResultsPage::of_file(name_of(file.path()), &file, sources.clone());
    page.choose_table(set.as_deref());
    app.results.push(page);
    code::refresh(app);
    match older {
        Some(older) => compare::compare_files(app, older, file, sources),
        None => preview::follow(app),
    }
}

fn show_outcome(app: &mut App, evaluation: &Evaluation, outcome: &Outcome) {
    let program = &evaluation.setup.program;
    let title = evaluation.selection.as_ref().map_or_else(
        || name_of(&program.query),
        |selection| one_line(&selection.text),
    );
    match &outcome.result {
        Ok(file) => {
            let database = program
                .database
                .as_ref()
                .map(|database| database.root.clone());
            let (file, folder) = (file.clone(), evaluation.output.clone());
            let empty_note = evaluation
                .in_session
                .then(|| format!("No rows. Press {} to ask why.", app.key_for(&WHY_NOT)));
            let open = move || {
                let mut page = ResultsPage::open(title, &file, database.as_deref())?;
                page.empty_note = empty_note;
                Ok(match Run::read(&folder) {
                    Ok(Some(run)) => page.of_run(run),
                    _ => page,
                })
            };
            app.load_page(open, compare::against_run_before);
        }
        Err(failure) if failure.kind == RunErrorKind::Cancelled => freshness::settle(app),
        Err(failure) => {
            let errors = outcome.diagnostics.iter();
            let errors = errors.filter(|problem| problem.severity == Severity::Error);
            let mut lines = Vec::new();
            for error in errors.take(MOST_ERRORS) {
                lines.push(app.describe_problem(error));
                lines.extend(error.help.as_ref().map(|help| format!("help: {help}")));
            }
            if lines.is_empty() {
                lines.push(failure.message.clone());
            }
            app.show_note(format!("{title} · failed"), lines.join("\n"));
        }
    }
}

pub fn motion(app: &mut App, motion: Motion) {
    let inside = app.ui.pane_inside(Pane::Results);
    if let Some(view) = app.results.page_mut().and_then(|page| page.view.as_mut()) {
        view.go(motion, inside);
        return preview::follow(app);
    }
    if motion == Motion::Bottom && app.jobs.is_busy(SORTING_OR_FILTERING) {
        return app.after_job(
            SORTING_OR_FILTERING,
            Box::new(move |app| move_now(app, motion)),
        );
    }
    let Some(table) = app.results.table() else {
        return;
    };
    let view = table.view().clone();
    if motion == Motion::Bottom && view.row_count() > FAR {
        let reach = move |_: &Progress| Ok(reach_every_row(view).map(drop)?);
        return app.work_on_results("Finding the last row", reach, move |app, ()| {
            move_now(app, motion)
        });
    }
    move_now(app, motion);
}

/// Builds the set's index of rows, so that drawing never has to walk to one.
fn reach_every_row(view: View) -> Result<View, crate::results::BqrsError> {
    if let Some(last) = view.set().row_count().checked_sub(1) {
        view.set().row(last)?;
    }
    Ok(view)
}

fn move_now(app: &mut App, motion: Motion) {
    let area = app.ui.pane_inside(Pane::Results);
    if let Some(table) = app.results.table_mut() {
        table.go(motion, area);
        preview::follow(app);
    }
}

pub fn mouse(app: &mut App, mouse: MouseEvent) {
    let area = app.ui.pane_inside(Pane::Results);
    if let Some(view) = app.results.page_mut().and_then(|page| page.view.as_mut()) {
        match mouse.kind {
            MouseEventKind::ScrollUp => (0..3).for_each(|_| view.go(Motion::Up, area)),
            MouseEventKind::ScrollDown => (0..3).for_each(|_| view.go(Motion::Down, area)),
            MouseEventKind::Down(MouseButton::Left) => {
                view.click((mouse.column, mouse.row).into(), area)
            }
            _ => return,
        }
        return preview::follow(app);
    }
    let Some(table) = app.results.table_mut() else {
        return;
    };
    let sideways = mouse.modifiers.contains(KeyModifiers::SHIFT);
    match mouse.kind {
        MouseEventKind::ScrollUp if !sideways => (0..3).for_each(|_| table.go(Motion::Up, area)),
        MouseEventKind::ScrollDown if !sideways => {
            (0..3).for_each(|_| table.go(Motion::Down, area))
        }
        MouseEventKind::ScrollLeft | MouseEventKind::ScrollUp => table.go(Motion::Left, area),
        MouseEventKind::ScrollRight | MouseEventKind::ScrollDown => table.go(Motion::Right, area),
        MouseEventKind::Down(MouseButton::Left) => {
            let on_header = table.click(Position::new(mouse.column, mouse.row), area);
            if on_header {
                return sort_filter::sort_by_click(app);
            }
        }
        _ => return,
    }
    preview::follow(app);
}

pub fn draw(app: &App, frame: &mut Frame, area: Rect) {
    let placeholder = app.is_workbench().then(|| {
        format!(
            "Rows appear here. Press {} to run a query.",
            app.key_for(&START)
        )
    });
    app.results.draw(
        &app.ui,
        frame,
        area,
        &placeholder.unwrap_or_default(),
        &app.key_for(&RESULTS_UNDO),
    );
}
