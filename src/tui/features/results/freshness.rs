//! Marking the rows in view once they no longer answer the question, so that old rows never pass for new.

use std::time::Duration;

use crate::session::{Count, Event, Stop, StopReason};
use crate::tui::app::{App, AppEvent};
use crate::tui::panes::results::Freshness;
use crate::tui::ui::Slot;

const GIVING_UP: Slot = Slot("results-giving-up");
/// A step's rows follow its count, but a cancel drops them. After this long the old rows are only outdated.
const PATIENCE: Duration = Duration::from_secs(3);
const TIMER: Slot = Slot("results-freshness");
/// Most steps take less than this, and dimming the rows for them would flicker.
const GRACE: Duration = Duration::from_millis(60);

#[derive(Default)]
pub struct Changes {
    /// Whether an input has changed since the rows in view were asked for.
    since_shown: bool,
    /// The same for the rows that are on their way.
    since_asked: bool,
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    match event {
        AppEvent::Session(Event::EvaluationStarted(_)) => {
            app.jobs.abandon(GIVING_UP);
            app.features.results.changes.since_asked = false;
            app.results.freshness = Freshness::Replacing;
        }
        AppEvent::Session(Event::InspectionStarted { .. }) => {
            app.jobs.abandon(GIVING_UP);
            app.features.results.changes.since_asked = false;
            app.job()
                .replacing(TIMER)
                .after(GRACE, |app| app.results.freshness = Freshness::Replacing);
        }
        AppEvent::Session(Event::Stopped(stop)) => on_stop(app, stop),
        AppEvent::Session(Event::Ended { .. }) if !app.jobs.is_busy(super::LOADING) => settle(app),
        AppEvent::Edited { file, .. } => {
            let is_other_query = file.extension().is_some_and(|extension| extension == "ql")
                && app
                    .results
                    .run()
                    .is_some_and(|run| run.start.query != *file);
            if !is_other_query {
                outdate(app);
            }
        }
        AppEvent::SetupChanged | AppEvent::InputsChanged => outdate(app),
        _ => {}
    }
}

/// Called when new rows take the place of the old.
pub fn on_replaced(app: &mut App) {
    let changes = &mut app.features.results.changes;
    changes.since_shown = changes.since_asked;
    settle(app);
}

/// Called before showing a recorded run or an alert list, which no earlier change outdates.
pub fn on_recalled(app: &mut App) {
    app.features.results.changes.since_asked = false;
}

/// No other rows are coming.
pub fn settle(app: &mut App) {
    app.jobs.abandon(TIMER);
    app.jobs.abandon(GIVING_UP);
    app.results.freshness = if app.features.results.changes.since_shown {
        Freshness::Outdated
    } else {
        Freshness::Current
    };
}

fn outdate(app: &mut App) {
    app.features.results.changes = Changes {
        since_shown: true,
        since_asked: true,
    };
    if app.results.freshness == Freshness::Current {
        app.results.freshness = Freshness::Outdated;
    }
}

fn on_stop(app: &mut App, stop: &Stop) {
    let has_moved = matches!(stop.reason, StopReason::Step | StopReason::Breakpoint);
    let step = stop
        .stack
        .first()
        .and_then(|frame| frame.steps.get(frame.current))
        .filter(|_| has_moved);
    app.features.results.changes.since_shown |= step.is_some();
    if step.is_some_and(|step| matches!(step.count, Count::Rows(_))) {
        app.job().replacing(GIVING_UP).after(PATIENCE, settle);
    } else if !app.jobs.is_busy(super::LOADING) {
        settle(app);
    }
}
