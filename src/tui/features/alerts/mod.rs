//! The alert list in the results pane: the result of a suite, a variant analysis or a SARIF log.

mod commands;
mod draw;
mod view;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use view::{AlertsView, Request};

use super::Feature;
use super::results::{self, preview};
use crate::base::text::name_of;
use crate::history::{History, Run, Status};
use crate::results::AlertList;
use crate::session::queue::alerts_of;
use crate::tui::Opening;
use crate::tui::app::{App, AppEvent};
use crate::tui::panes::results::ResultsPage;
use crate::tui::ui::Slot;

pub const FEATURE: Feature = Feature::new("Alerts", commands::COMMANDS);

const ARRANGING: Slot = Slot("alerts-arrange");

#[derive(Default)]
pub struct State {
    /// Whether the view has changed again since the job in [`ARRANGING`] started.
    is_stale: bool,
    /// Whether the user made such a change, so that the keys typed after it must wait for it.
    is_awaited: bool,
}

/// What `codeql-tui view` shows.
#[derive(Clone, Debug)]
pub struct AlertsOpening {
    pub list: AlertList,
    /// To compare it with.
    pub older: Option<AlertList>,
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    if let (AppEvent::Started, Opening::Alerts { file, view }) = (event, &app.opening) {
        let (title, AlertsOpening { list, older }) = (name_of(file), view.clone());
        let request = Request {
            shows_changes: older.is_some(),
            older: older.map(Arc::new),
            ..request_for(list)
        };
        show(app, title, None, request);
    }
    let is_change = matches!(
        event,
        AppEvent::Edited { .. } | AppEvent::InputsChanged | AppEvent::SetupChanged
    );
    if let Some(view) = first_view(app).filter(|view| is_change && view.folder.is_some()) {
        view.is_outdated = true;
    }
}

/// Shows a run that is under way. [`update`] brings its later alerts.
pub fn show_live(app: &mut App, title: String, folder: &Path, list: AlertList) {
    show(app, title, Some(folder.to_owned()), request_for(list));
}

/// Shows a recorded run, with its changes since the run before counted in the title.
pub fn show_run(app: &mut App, run: Run) {
    load(app, run, None);
}

/// Shows the alerts added and removed between two runs.
pub fn compare_runs(app: &mut App, old: Run, new: Run) {
    load(app, new, Some(old));
}

/// Replaces the alerts of the run in `folder`, if that is the one in the pane.
pub fn update(app: &mut App, folder: &Path, list: AlertList) {
    if let Some(view) = view_of(app, folder) {
        view.request.list = Arc::new(list);
        arrange_in_background(app);
    }
}

/// Counts the changes since the run before, once the run in `folder` has ended.
pub fn compare_with_run_before(app: &mut App, folder: PathBuf) {
    let (history, own) = (app.runs.clone(), folder.clone());
    let read = move |_| alerts_of(&run_before(&history, &Run::read(&own).ok()??)?).ok();
    app.job().blocking(read, move |app, older| {
        if let Some(view) = view_of(app, &folder).filter(|view| view.request.older.is_none()) {
            view.request.older = older.map(Arc::new);
            arrange_in_background(app);
        }
    });
}

/// The run whose alerts are in view.
pub fn run_in_view(app: &App) -> Option<&Run> {
    let folder = view(app)?.folder.as_ref()?;
    app.history.runs().iter().find(|run| run.folder == *folder)
}

fn load(app: &mut App, run: Run, older: Option<Run>) {
    let (title, folder, shows_changes) = (run.title(), run.folder.clone(), older.is_some());
    let read = move |_| {
        anyhow::Ok((
            alerts_of(&run)?,
            older.as_ref().map(alerts_of).transpose()?,
            run,
        ))
    };
    let job = app
        .job()
        .titled("Reading the alerts")
        .holding_input()
        .replacing(Slot("alerts-load"));
    job.blocking(read, move |app, read| {
        let Some((list, older, run)) = app.report(read) else {
            return;
        };
        if let Some(reason) = run.ending.and_then(|ending| ending.message) {
            if list.parts.is_empty() {
                return app.show_note(format!("{title} · failed"), reason);
            }
            app.warn(format!("It failed: {reason}"));
        }
        let request = Request {
            shows_changes,
            older: older.map(Arc::new),
            ..request_for(list)
        };
        show(app, title, Some(folder.clone()), request);
        if run.status != Status::Running {
            compare_with_run_before(app, folder);
        }
    });
}

fn run_before(history: &History, run: &Run) -> Option<Run> {
    let is_before = |other: &Run| {
        other.start.started < run.start.started
            && other.status == Status::Success
            && other.repeats(run)
    };
    history.list().runs.into_iter().find(is_before)
}

fn request_for(list: AlertList) -> Request {
    Request {
        list: Arc::new(list),
        ..Request::default()
    }
}

/// The page appears at once, so that no update is missed, and a job then fills it.
fn show(app: &mut App, title: String, folder: Option<PathBuf>, request: Request) {
    results::on_recalled(app);
    app.clear_results();
    app.jobs.abandon(ARRANGING);
    app.results.push(ResultsPage::of_view(AlertsView::new(
        title, folder, request,
    )));
    let file = app.runs.marks();
    app.job().holding_input().replacing(ARRANGING).blocking(
        move |_| file.load(),
        |app, marks| {
            if let Some((marks, view)) = app.report(marks).zip(first_view(app)) {
                view.request.marks = Arc::new(marks);
            }
            arrange(app);
        },
    );
}

/// Brings the outline up to date with a change that the user made.
fn arrange(app: &mut App) {
    app.features.alerts.is_awaited = true;
    arrange_in_background(app);
}

/// Brings the outline up to date with the view's request. Changes that come meanwhile are taken together.
fn arrange_in_background(app: &mut App) {
    app.features.alerts.is_stale = app.jobs.is_busy(ARRANGING);
    let request = first_view(app).map(|view| view.request.clone());
    let Some(request) = request.filter(|_| !app.features.alerts.is_stale) else {
        return;
    };
    let is_awaited = std::mem::take(&mut app.features.alerts.is_awaited);
    let job = app.job().replacing(ARRANGING);
    let job = if is_awaited { job.holding_input() } else { job };
    job.blocking(
        move |_| request.outline(),
        |app, outline| {
            if let Some(view) = first_view(app) {
                view.set_outline(outline);
            }
            if view(app).is_some() {
                preview::follow(app);
            }
            if app.features.alerts.is_stale {
                arrange_in_background(app);
            }
        },
    );
}

/// The list, if it is the page in view.
fn view(app: &App) -> Option<&AlertsView> {
    app.results.page()?.view()
}

/// The list, also while a path or a table covers it.
fn first_view(app: &mut App) -> Option<&mut AlertsView> {
    app.results.first_page_mut()?.view_mut()
}

fn view_of<'a>(app: &'a mut App, folder: &Path) -> Option<&'a mut AlertsView> {
    first_view(app).filter(|view| view.folder.as_deref() == Some(folder))
}
