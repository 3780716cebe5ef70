//! Watch mode: the last target is evaluated again at each save.

use std::path::Path;
use std::time::Duration;

use super::file_watcher;
use crate::base::text::read_text;
use crate::session::{Evaluation, Event, Request, Selection, Start};
use crate::tui::app::{App, AppEvent};
use crate::tui::ui::Slot;

const TIMER: Slot = Slot("rerun");
/// Long enough for "save all" in another editor to be one evaluation.
const DELAY: Duration = Duration::from_millis(60);

#[derive(Default)]
pub struct WatchMode {
    pub enabled: bool,
    /// Its selection follows edits.
    last: Option<Box<Evaluation>>,
    /// Whether it waits for a cancelled evaluation to stop.
    due: bool,
}

pub fn affects_results(file: &Path) -> bool {
    file.extension().is_some_and(|extension| {
        ["ql", "qll", "yml", "yaml", "csv"]
            .iter()
            .any(|known| extension == *known)
    })
}

pub fn toggle(app: &mut App) {
    app.features.watch_mode.enabled ^= true;
    file_watcher::update(app);
    app.info(if app.features.watch_mode.enabled {
        "Watch mode is on: each save, here or in another editor, evaluates the last target again"
    } else {
        "Watch mode is off"
    });
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    let rerun = &mut app.features.watch_mode;
    match event {
        AppEvent::Session(Event::EvaluationStarted(evaluation)) => {
            (rerun.last, rerun.due) = (Some(evaluation.clone()), false);
            app.jobs.abandon(TIMER);
        }
        // The save was made for this request.
        AppEvent::Session(Event::InspectionStarted { .. }) => app.jobs.abandon(TIMER),
        AppEvent::Session(_) if rerun.due && app.debugging.is_settled() => evaluate(app),
        AppEvent::Edited { file, edits } => {
            let selection = rerun.last.as_mut().and_then(|last| last.selection.as_mut());
            if let Some(range) = selection
                .filter(|selection| selection.place.file == *file)
                .map(|selection| &mut selection.place.range)
            {
                edits
                    .iter()
                    .for_each(|edit| *range = edit.follow_range(*range));
            }
        }
        AppEvent::Saved(file) if affects_results(file) => after_save(app),
        AppEvent::InputsChanged => after_save(app),
        AppEvent::SetupChanged => rerun.last = None,
        _ => {}
    }
}

fn after_save(app: &mut App) {
    if app.features.watch_mode.enabled {
        app.job().replacing(TIMER).after(DELAY, evaluate);
    }
}

fn evaluate(app: &mut App) {
    let is_starting = !app.debugging.is_settled() && !app.debugging.is_running();
    // If the save was made for a request that is still on its way, its start ends this wait.
    if is_starting || app.jobs.input_held_until().is_some() {
        return after_save(app);
    }
    app.features.watch_mode.due = !app.debugging.is_settled();
    if app.features.watch_mode.due {
        return app.send_in_turn(Request::Cancel);
    }
    let Some(last) = app.features.watch_mode.last.clone() else {
        return app.debug(Start::Query);
    };
    let Some(Selection {
        place, count_only, ..
    }) = last.selection.clone()
    else {
        return if app.debugging.is_active() {
            app.run_to_end()
        } else {
            app.run(last.setup, None)
        };
    };
    let open = app.source.get(&place.file);
    let open = open.map(|buffer| buffer.text().to_owned());
    let snap = move |_| {
        let text = open.or_else(|| read_text(&place.file).ok());
        Selection::snapped(
            &place.file,
            &text.unwrap_or_default(),
            place.range,
            count_only,
        )
    };
    app.job()
        .replacing(TIMER)
        .blocking(snap, move |app, snapped| match snapped {
            Ok(selection) if last.in_session => app.debug(Start::Selection(selection)),
            Ok(selection) => app.run(last.setup, Some(selection)),
            Err(_) => app.warn(
                "What was last evaluated is no longer there; select something and evaluate it",
            ),
        });
}
