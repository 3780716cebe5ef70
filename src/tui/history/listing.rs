//! Keeping the list of runs up to date. A session's events touch only the runs that they concern,
//! since a long history is too much to read for each evaluation.

use std::path::PathBuf;

use super::State;
use crate::history::{Run, RunKind};
use crate::session::Event;
use crate::tui::{App, Hook, Pane};

/// One slot for both kinds of reading, so that an older answer never follows a newer one.
const READING: &str = "history";

#[derive(Default)]
pub struct Reading {
    /// Whether the whole list is being read.
    whole: bool,
    /// The folders of the runs that are being read again.
    folders: Vec<PathBuf>,
    /// When the debug session started, as runs count time.
    session_since: i64,
    /// Whether the next stop ends an inspection, which may have added to the session's steps.
    inspected: bool,
    /// Whether the user has been told of the runs that cannot be read.
    warned: bool,
}

pub fn on(app: &mut App, hook: &Hook) {
    let reading = &mut app.history.reading;
    match hook {
        Hook::Session(Event::SessionStarted { .. }) => {
            reading.session_since = jiff::Timestamp::now().as_microsecond()
        }
        Hook::Session(Event::InspectionFinished { .. }) => reading.inspected = true,
        Hook::Session(
            Event::EvaluationStarted(evaluation) | Event::EvaluationFinished { evaluation, .. },
        ) => {
            reread(app, evaluation.output.clone());
        }
        Hook::Session(Event::Stopped(_) | Event::Ended { .. }) if reading.inspected => {
            reading.inspected = false;
            let since = reading.session_since;
            let mut recent = app
                .history
                .runs
                .iter()
                .take_while(|run| run.start.started >= since);
            match recent.find(|run| run.start.kind == RunKind::Steps) {
                Some(steps) => reread(app, steps.folder.clone()),
                None => refresh(app),
            }
        }
        // On focus, since another instance may have added runs.
        Hook::Started | Hook::Focused(Pane::History) if app.is_workbench() => refresh(app),
        _ => {}
    }
}

pub fn refresh(app: &mut App) {
    app.history.reading.whole = true;
    let (history, search) = (app.runs.clone(), app.history.search.clone());
    let list = move |_| {
        let listing = history.list();
        let found = listing
            .runs
            .iter()
            .map(|run| is_found(run, &search))
            .collect();
        (listing, found)
    };
    app.job()
        .replacing(READING)
        .blocking(list, |app, (listing, found)| {
            update(app, |state| {
                (state.runs, state.found) = (listing.runs, found)
            });
            if let Some(problem) = listing
                .problems
                .first()
                .filter(|_| !app.history.reading.warned)
            {
                app.history.reading.warned = true;
                match listing.problems.len() {
                    1 => app.warn(problem),
                    count => app.warn(format!("{problem} ({count} such runs)")),
                }
            }
        });
}

fn reread(app: &mut App, folder: PathBuf) {
    let reading = &mut app.history.reading;
    if reading.whole {
        return refresh(app);
    }
    if !reading.folders.contains(&folder) {
        reading.folders.push(folder);
    }
    let (folders, search) = (reading.folders.clone(), app.history.search.clone());
    let read = move |_| {
        let runs = folders.iter().filter_map(|folder| Run::read(folder).ok()?);
        runs.map(|run| (is_found(&run, &search), run))
            .collect::<Vec<_>>()
    };
    app.job().replacing(READING).blocking(read, |app, runs| {
        update(app, |state| {
            runs.into_iter()
                .for_each(|(found, run)| put(state, run, found))
        });
    });
}

fn is_found(run: &Run, search: &str) -> bool {
    search.is_empty() || run.matches(search)
}

fn put(state: &mut State, run: Run, found: bool) {
    if let Some(index) = state.runs.iter().position(|known| known.id == run.id) {
        (state.runs[index], state.found[index]) = (run, found);
    } else {
        let index = state
            .runs
            .partition_point(|known| known.start.started > run.start.started);
        state.runs.insert(index, run);
        state.found.insert(index, found);
    }
}

/// The cursor follows new runs, unless the user is moving it.
fn update(app: &mut App, change: impl FnOnce(&mut State)) {
    let focused = app.focus() == Pane::History;
    let state = &mut app.history;
    let newest = |state: &State| state.runs.first().map(|run| run.id.clone());
    let (before, selected) = (newest(state), state.line().map(|line| line.key.clone()));
    change(state);
    state.reading.whole = false;
    state.reading.folders.clear();
    let now = newest(state);
    state.arrange(if now != before && !focused {
        now
    } else {
        selected
    });
}
