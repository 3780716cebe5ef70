//! Starting, continuing and stopping.

use super::launcher::pick_configuration;
use crate::session::{Request, Selection, Start};
use crate::tui::app::{App, Command};
use crate::tui::features::queue::{open_suite, run_suite};
use crate::workspace::Configuration;

const USE_CONTINUE: &str =
    "A debug session is active: use Continue to evaluate the query, or stop the session first";
const NO_QL: &str = "Open a .ql or .qll file, and put the cursor on what to evaluate";

pub const COMMANDS: &[Command] = &[
    START,
    Command::new("continue", "Continue: evaluate the query again", |app| {
        app.debug(Start::Query)
    })
    .keys(&["f5", "c"])
    .when(|app| app.debugging.is_active())
    .hint(90, "continue"),
    Command::new(
        "run-to-end",
        "Evaluate the whole query, passing breakpoints by",
        App::run_to_end,
    )
    .when(|app| app.debugging.is_active()),
    Command::new("run", "Run without debugging", |app| start(app, true))
        .keys(&["ctrl-f5", "r"])
        .when(is_idle)
        .otherwise(USE_CONTINUE),
    Command::new("stop", "Stop the session", App::stop_session)
        .keys(&["shift-f5", "x"])
        .when(|app| app.debugging.is_active() || app.debugging.is_running())
        .hint(50, "stop"),
    CANCEL,
    DEBUG_SELECTION,
    Command::new(
        "count-selection",
        "Count the selection's rows under the root query",
        |app| debug_selection(app, true),
    )
    .keys(&["#"])
    .when(App::has_ql)
    .otherwise(NO_QL),
    Command::new(
        "run-query",
        "Run query: the open file, with no configuration",
        |app| match open_suite(app) {
            Some(suite) => run_suite(app, suite),
            None => app.run_plainly(None),
        },
    )
    .keys(&["R"])
    .when(|app| is_idle(app) || app.is_workbench() && open_suite(app).is_some())
    .otherwise(USE_CONTINUE),
    Command::new(
        "quick-evaluation",
        "Quick evaluation: the selection, in its own file only",
        |app| quick_evaluation(app, false),
    )
    .keys(&["Q"])
    .when(App::has_ql)
    .otherwise(NO_QL),
    Command::new(
        "quick-evaluation-count",
        "Quick evaluation, counting only",
        |app| quick_evaluation(app, true),
    )
    .when(App::has_ql),
    Command::new(
        "pick-configuration",
        "Choose the launch configuration",
        pick_configuration,
    )
    .keys(&["C"])
    .when(App::is_workbench)
    .hint(25, "configuration"),
];

pub const START: Command = Command::new("start", "Start debugging", |app| start(app, false))
    .keys(&["f5", "c"])
    .when(is_idle)
    .hint(90, "start");

pub const CANCEL: Command = Command::new(
    "cancel",
    "Cancel the evaluation, and keep the session",
    cancel,
)
.keys(&["ctrl-c"])
.when(|app| !app.debugging.is_settled() || app.jobs.shown().is_some())
.otherwise("Nothing is running")
.hint(99, "cancel");

pub const DEBUG_SELECTION: Command = Command::new(
    "debug-selection",
    "Debug selection: evaluate it under the root query",
    |app| debug_selection(app, false),
)
.keys(&["e", "enter"])
.when(App::has_ql)
.otherwise(NO_QL)
.hint(85, "evaluate");

fn is_idle(app: &App) -> bool {
    app.is_workbench() && !app.debugging.is_active()
}

fn start(app: &mut App, no_debug: bool) {
    app.save_all(move |app| app.reread_configuration(move |app| start_saved(app, no_debug)));
}

fn start_saved(app: &mut App, no_debug: bool) {
    let set = |flag: fn(&Configuration) -> bool| app.launcher.configuration().is_some_and(flag);
    let no_debug = no_debug || set(Configuration::no_debug);
    if let Some(suite) = open_suite(app).filter(|_| app.target().query.is_none()) {
        run_suite(app, suite);
    } else if set(Configuration::quick_eval) {
        with_selection(app, false, move |app, selection| {
            app.launch(Start::Selection(selection), no_debug)
        });
    } else {
        app.source.mark(None);
        app.launch(Start::Query, no_debug);
    }
}

fn cancel(app: &mut App) {
    if matches!(app.debugging.phase, super::Phase::Preparing(_)) {
        app.stop_session();
    } else if !app.debugging.is_settled() {
        app.debugging.send(Request::Cancel);
    } else {
        app.jobs.cancel_shown();
    }
}

fn debug_selection(app: &mut App, count_only: bool) {
    with_selection(app, count_only, |app, selection| {
        app.debug(Start::Selection(selection))
    });
}

fn quick_evaluation(app: &mut App, count_only: bool) {
    with_selection(app, count_only, |app, selection| {
        app.run_plainly(Some(selection))
    });
}

impl App {
    /// Whether the open file is QL that can be evaluated.
    pub fn has_ql(&self) -> bool {
        self.is_workbench() && self.source.active_ql().is_some()
    }

    pub fn run_to_end(&mut self) {
        self.save_all(|app| app.send_in_turn(Request::RunToEnd));
    }
}

/// Snaps the selection to what can be evaluated, marks that, and calls `then`. If nothing can be
/// evaluated, says why.
fn with_selection(
    app: &mut App,
    count_only: bool,
    then: impl FnOnce(&mut App, Selection) + Send + 'static,
) {
    // The engine reads the file, so the range has to be in the text that is there.
    app.save_all(move |app| {
        app.source.end_preview();
        let Some(buffer) = app.source.active_ql() else {
            return app.warn(NO_QL);
        };
        let (path, range) = (buffer.path().to_owned(), buffer.selection());
        let snap = move |text: &str| Selection::snapped(&path, text, range, count_only);
        app.analyse_active(snap, |app, snapped| {
            let found = snapped.as_ref().ok().zip(app.source.active());
            app.source
                .mark(found.map(|(selection, buffer)| buffer.span(selection.place.range)));
            match snapped {
                Ok(selection) => then(app, selection),
                Err(nothing) => app.warn(nothing),
            }
        });
    });
}
