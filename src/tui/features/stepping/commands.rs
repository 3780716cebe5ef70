//! What the stepping keys ask of the session.

use super::breakpoints;
use crate::session::{Constraint, Inspection, Place, Request};
use crate::syntax;
use crate::tui::app::{App, Command, Picker, Prompt};
use crate::tui::features::flow::ask_about_typed_place;
use crate::tui::panes::results::PageKind;
use crate::tui::ui::{Item, Pane};

const NOT_STEPPING: &str = "No step is current; step over to start";

pub const COMMANDS: &[Command] = &[
    STEP_OVER,
    Command::new(
        "step-into",
        "Step into the call, branch or type test",
        |app| step(app, Inspection::StepIn { choice: None }),
    )
    .keys(&["f11", "s"])
    .when(is_or_will_be_stepping)
    .otherwise(NOT_STEPPING)
    .hint(79, "into"),
    Command::new("step-out", "Step out to the caller", |app| {
        step(app, Inspection::StepOut)
    })
    .keys(&["shift-f11", "o"])
    .when(|app| app.features.stepping.frames.len() > 1)
    .otherwise("There is no frame to step out to")
    .hint(77, "out"),
    Command::new("step-back", "Step back to the conjunct before", |app| {
        step(app, Inspection::StepBack)
    })
    .keys(&["N"])
    .when(is_stepping)
    .otherwise(NOT_STEPPING)
    .hint(45, "back"),
    Command::new(
        "step-here",
        "Step from the conjunct at the cursor",
        step_here,
    )
    .keys(&["m"])
    .when(App::has_ql),
    Command::new(
        "skip-step",
        "Give up on the step being counted, and go to the next",
        |app| step(app, Inspection::Skip),
    )
    .keys(&["S"])
    .when(|app| is_stepping(app) && app.debugging.is_running())
    .hint(98, "skip"),
    Command::new(
        "count-steps",
        "Funnel: count the rows of every step of this body",
        count_steps,
    )
    .keys(&["f"])
    .when(App::is_workbench)
    .hint(55, "funnel"),
    Command::new(
        "dropped-rows",
        "Show the rows that this step dropped, or its own again",
        dropped_rows,
    )
    .keys(&["d"])
    .when(is_stepping)
    .otherwise(NOT_STEPPING)
    .hint(70, "dropped"),
    Command::new(
        "next-cause",
        "Go to the next cause of the explanation",
        next_cause,
    )
    .keys(&["w"])
    .when(can_tour_causes)
    .hint(95, "next cause"),
    WHY_NOT,
    WHY_NOT_WHERE,
    Command::new(
        "why-not-here",
        "Why not, for the body at the cursor",
        |app| why(app, cursor_place(app), None),
    )
    .when(App::has_ql),
    Command::new(
        "follow-row",
        "Follow only the picked row, or a formula, or all rows again",
        follow,
    )
    .keys(&["p"])
    .when(is_stepping)
    .hint(60, "follow"),
    Command::new(
        "toggle-breakpoint",
        "Set or clear a breakpoint",
        breakpoints::toggle,
    )
    .keys(&["f9", "b"])
    .when(App::has_ql)
    .hint(30, "breakpoint"),
    Command::new(
        "breakpoint-condition",
        "Set a breakpoint with a condition",
        breakpoints::edit_condition,
    )
    .keys(&["B"])
    .when(App::has_ql),
    Command::new(
        "list-breakpoints",
        "List the breakpoints",
        breakpoints::list,
    )
    .when(breakpoints::any),
    Command::new(
        "clear-breakpoints",
        "Clear all breakpoints",
        breakpoints::clear,
    )
    .when(breakpoints::any),
    Command::new(
        "add-watch",
        "Watch a formula or an expression at each stop",
        add_watch,
    )
    .keys(&["a"])
    .when(App::is_workbench),
    Command::new(
        "remove-watch",
        "Stop watching a formula or an expression",
        remove_watch,
    )
    .when(|app| !app.saved.watches.is_empty()),
];

pub const STEP_OVER: Command =
    Command::new("step-over", "Step over: go to the next conjunct", step_over)
        .keys(&["f10", "n"])
        .when(App::is_workbench)
        .hint(80, "step");

pub const WHY_NOT: Command = Command::new(
    "why-not",
    "Why not: find where the rows, or the picked row, run out",
    why_not,
)
.keys(&["w"])
.when(App::is_workbench)
.hint(78, "why not");

pub const WHY_NOT_WHERE: Command = Command::new(
    "why-not-where",
    "Why not, for the rows that fit a formula",
    why_not_where,
)
.keys(&["W"])
.when(App::is_workbench);

/// A key that is typed ahead of the first stop waits its turn in the session.
fn is_or_will_be_stepping(app: &App) -> bool {
    is_stepping(app) || app.features.stepping.awaits_stop && !app.debugging.is_settled()
}

fn is_stepping(app: &App) -> bool {
    !app.features.stepping.frames.is_empty()
}

/// Moves, which leaves the last explanation behind.
pub fn step(app: &mut App, inspection: Inspection) {
    (
        app.features.stepping.answer,
        app.features.stepping.awaits_stop,
    ) = (None, true);
    app.inspect(inspection);
}

/// After a selection was evaluated, stepping starts there and not at the root query.
fn step_over(app: &mut App) {
    let start = evaluated_place(app).filter(|_| !is_stepping(app) && app.debugging.is_settled());
    in_body(app, start, |app, start| {
        step(app, start.map_or(Inspection::StepOver, Inspection::StepAt))
    });
}

fn step_here(app: &mut App) {
    in_body(app, cursor_place(app), |app, place| match place {
        Some(place) => step(app, Inspection::StepAt(place)),
        None => app.warn("Put the cursor in a predicate or a `from … where` first"),
    });
}

fn count_steps(app: &mut App) {
    let is_at_step = |place: &Place| {
        let steps = app
            .features
            .stepping
            .frames
            .first()
            .into_iter()
            .flat_map(|frame| &frame.steps);
        steps.map(|step| &step.place).any(|step| {
            step.file == place.file
                && (step.range.start.line..=step.range.end.line).contains(&place.position.line)
        })
    };
    let place = cursor_place(app).filter(|place| !is_at_step(place));
    in_body(app, place, |app, place| {
        if place.is_some() {
            app.features.stepping.answer = None;
        }
        app.inspect(Inspection::Funnel {
            place,
            constraint: None,
        });
    });
}

fn dropped_rows(app: &mut App) {
    app.inspect(if app.features.stepping.shows_dropped {
        Inspection::FrameRows(0)
    } else {
        Inspection::Dropped
    });
}

fn can_tour_causes(app: &App) -> bool {
    let has_chain = app
        .features
        .stepping
        .answer
        .as_ref()
        .is_some_and(|answer| answer.is_current && answer.explanation.causes.len() > 1);
    has_chain && picked_row(app).is_none()
}

fn next_cause(app: &mut App) {
    if let Some(answer) = &app.features.stepping.answer {
        visit_cause(app, (answer.visited + 1) % answer.explanation.causes.len());
    }
}

pub fn visit_cause(app: &mut App, index: usize) {
    let Some(answer) = &mut app.features.stepping.answer else {
        return;
    };
    let Some(place) = answer
        .explanation
        .causes
        .get(index)
        .map(|cause| cause.place.clone())
    else {
        return;
    };
    answer.visited = index;
    if answer.is_current {
        app.inspect(Inspection::VisitCause(index))
    } else {
        app.reveal(&place)
    }
}

fn why_not(app: &mut App) {
    why(app, evaluated_place(app), picked_row(app));
}

fn why_not_where(app: &mut App) {
    let ask = |app: &mut App, text: String| {
        if !ask_about_typed_place(app, &text) {
            why(app, evaluated_place(app), constraint(text));
        }
    };
    app.open_popup(
        Prompt::new("Why is there no row where", ask)
            .note("A formula over the variables, such as n = 12, or a sink, such as app.py:12"),
    );
}

fn why(app: &mut App, place: Option<Place>, constraint: Option<Constraint>) {
    in_body(app, place, |app, place| {
        step(app, Inspection::Why { place, constraint })
    });
}

fn follow(app: &mut App) {
    if let Some(row) = picked_row(app) {
        return step(app, Inspection::Constrain(Some(row)));
    }
    let constrain =
        |app: &mut App, formula: String| step(app, Inspection::Constrain(constraint(formula)));
    app.open_popup(
        Prompt::new("Follow the rows where", constrain)
            .note("A formula over the variables; nothing follows all rows again"),
    );
}

fn constraint(formula: String) -> Option<Constraint> {
    (!formula.trim().is_empty()).then_some(Constraint::Formula(formula))
}

/// The row under the cursor of the results, if they have the focus and it is a row of a result file.
fn picked_row(app: &App) -> Option<Constraint> {
    let page = app
        .results
        .page()
        .filter(|_| app.focus() == Pane::Results)?;
    let table = page.table().filter(|table| table.file.is_some())?;
    let (set, row) = (table.view().set(), table.stored_index()?);
    matches!(page.kind, PageKind::Rows).then(|| Constraint::Row {
        results: set.path().into(),
        set: set.name().into(),
        row,
    })
}

fn cursor_place(app: &App) -> Option<Place> {
    let buffer = app.source.active_ql()?;
    Some(Place {
        file: buffer.path().to_owned(),
        position: buffer.cursor(),
    })
}

fn evaluated_place(app: &App) -> Option<Place> {
    let selection = app.features.stepping.selection.as_ref()?;
    Some(Place {
        file: selection.file.clone(),
        position: selection.range.start,
    })
}

/// Calls `then` with `place` if that is in a declaration that has a formula. Parses off the loop.
fn in_body(
    app: &mut App,
    place: Option<Place>,
    then: impl FnOnce(&mut App, Option<Place>) + Send + 'static,
) {
    let Some((buffer, place)) = place.and_then(|place| Some((app.source.get(&place.file)?, place)))
    else {
        return then(app, None);
    };
    let (text, offset) = (buffer.text().to_owned(), buffer.offset(place.position));
    let check = move |_| {
        let file = syntax::parse(&text).file;
        let has_formula = match syntax::declaration_at(&file, offset)?.node {
            syntax::Node::Class(class) => class.characteristic().is_some(),
            node => node.roots().next().is_some(),
        };
        has_formula.then_some(place)
    };
    app.job().holding_input().blocking(check, then);
}

fn add_watch(app: &mut App) {
    let add = |app: &mut App, text: String| {
        let text = text.trim().to_owned();
        if !text.is_empty() && !app.saved.watches.contains(&text) {
            app.remember(move |state| {
                state.watches.retain(|watch| *watch != text);
                state.watches.push(text.clone());
            });
            send_watches(app);
        }
    };
    app.open_popup(
        Prompt::new("Watch", add).note("A formula or an expression, evaluated again at each stop"),
    );
}

fn remove_watch(app: &mut App) {
    let items = app
        .saved
        .watches
        .iter()
        .map(|text| Item::new(text, text.clone()))
        .collect();
    let remove = |app: &mut App, text: String| {
        app.features
            .stepping
            .watches
            .retain(|watch| watch.text != text);
        app.remember(move |state| state.watches.retain(|watch| *watch != text));
        send_watches(app);
    };
    Picker::new("Stop watching", items, remove).open(app);
}

pub fn send_watches(app: &mut App) {
    app.debugging
        .send(Request::SetWatches(app.saved.watches.clone()));
}
