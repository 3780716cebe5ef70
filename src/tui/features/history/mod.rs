//! What can be done with a recorded run.

mod listing;

use std::path::PathBuf;

use anyhow::Context;
pub use listing::{Reading, on_event, refresh};

use crate::base::text::{counted, read_text};
use crate::engine::{EngineKind, Job};
use crate::history::{HistoryError, Run, RunKind, Status};
use crate::session::queue::Queue;
use crate::session::{Request, Selection, Setup};
use crate::tui::app::{App, Command, Confirm, Picker, Prompt};
use crate::tui::features::debugging::setup_of;
use crate::tui::features::{Feature, alerts, github, profile, queue, results};
use crate::tui::panes::source::{Colouring, Document};
use crate::tui::ui::{Item, Pane, Scope, Slot};
use crate::workspace::{Database, PackIndex};

pub const FEATURE: Feature = Feature::new("History", COMMANDS);

const fn command(
    name: &'static str,
    summary: &'static str,
    keys: &'static [&'static str],
    run: fn(&mut App),
) -> Command {
    Command::new(name, summary, run)
        .keys(keys)
        .scope(Scope::History)
        .when(|app| app.history.run().is_some())
}

const COMMANDS: &[Command] = &[
    command("history-open", "Show this run's results", &["enter"], open)
        .when(has_line)
        .hint(95, "results"),
    command(
        "history-fold",
        "Show or hide the runs under this one",
        &["space"],
        |app| app.history.fold(None),
    )
    .when(has_line),
    command(
        "history-run-again",
        "Run this again, with its files as they are now",
        &["a"],
        run_again,
    )
    .when(|app| {
        app.history
            .run()
            .is_some_and(|run| run.start.kind != RunKind::Steps)
    })
    .hint(90, "again"),
    command(
        "history-compare",
        "Compare this run's rows or alerts with another's",
        &["="],
        |app| pick_other(app, compare_results),
    )
    .when(|app| app.history.run().is_some_and(has_results))
    .hint(88, "compare"),
    command(
        "history-text",
        "Show the query as it was run",
        &["t"],
        |app| read(app, "as run", Colouring::Ql, Run::text_file),
    )
    .hint(70, "text"),
    command("history-log", "Show this run's log", &["L"], |app| {
        read(app, "log", Colouring::Plain, Run::log)
    })
    .hint(68, "log"),
    command(
        "history-dil",
        "Show the query as CodeQL compiled it",
        &[],
        |app| read(app, "DIL", Colouring::Ql, |run| run.folder.join(Job::DIL)),
    )
    .when(|app| {
        app.history
            .run()
            .is_some_and(|run| run.start.engine == EngineKind::CodeQl)
    }),
    command(
        "history-profile",
        "Show where this run's time went",
        &["P"],
        |app| with_run(app, |app, run| profile::show_run(app, &run)),
    )
    .when(is_evaluation)
    .hint(66, "profile"),
    command(
        "history-compare-profiles",
        "Compare this run's profile with another's",
        &["%"],
        |app| pick_other(app, profile::compare_runs),
    )
    .when(is_evaluation),
    command("history-label", "Label this run", &["m"], label).hint(84, "label"),
    command(
        "history-pin",
        "Pin this run, so that it is never pruned, or unpin it",
        &["p"],
        pin,
    )
    .hint(86, "pin"),
    command(
        "history-delete",
        "Delete this run",
        &["d", "delete"],
        delete,
    )
    .hint(82, "delete"),
    command(
        "history-clear-quick-evals",
        "Delete all unpinned quick evaluations and steps",
        &["D"],
        clear_quick_evals,
    )
    .when(|app| app.history.runs().iter().any(is_clutter)),
    command(
        "history-search",
        "Search the runs and their query texts",
        &["/"],
        search,
    )
    .when(App::is_workbench)
    .hint(85, "search"),
    command("history-show-all", "End the search", &["esc"], |app| {
        set_search(app, "")
    })
    .when(|app| !app.history.search.is_empty())
    .hint(96, "all runs"),
];

fn has_line(app: &App) -> bool {
    !app.history.is_empty()
}

fn is_evaluation(app: &App) -> bool {
    app.history
        .run()
        .is_some_and(|run| run.start.kind != RunKind::Steps && !run.start.kind.is_list())
}

fn has_results(run: &Run) -> bool {
    run.results().is_some() || run.start.kind.is_list()
}

fn compare_results(app: &mut App, old: Run, new: Run) {
    if new.start.kind.is_list() {
        alerts::compare_runs(app, old, new);
    } else {
        results::compare_runs(app, old, new);
    }
}

fn with_run(app: &mut App, act: impl FnOnce(&mut App, Run)) {
    if let Some(run) = app.history.run().cloned() {
        act(app, run);
    }
}

/// Leaves the focus where it is.
pub fn show(app: &mut App) {
    match app.history.run().cloned() {
        Some(run) if run.start.kind.is_list() => alerts::show_run(app, run),
        Some(run) => app.show_run(run),
        None => app.history.fold(None),
    }
}

fn open(app: &mut App) {
    show(app);
    if app.history.run().is_some_and(has_results) {
        app.set_focus(Pane::Results);
    }
}

fn read(app: &mut App, what: &'static str, colouring: Colouring, file: fn(&Run) -> PathBuf) {
    let Some(run) = app.history.run() else { return };
    let (path, title) = (file(run), format!("{} ({what})", run.query_name()));
    let read = move |_| {
        read_text(&path).map(|text| Document {
            path,
            title,
            text: text.into(),
            colouring,
        })
    };
    app.job()
        .replacing(Slot("history-read"))
        .blocking(read, move |app, document| match document {
            Ok(document) => app.open_document(document, None),
            Err(error) if error.is_not_found() => {
                app.warn(format!("This run has no such file ({what})"))
            }
            Err(error) => app.error(error),
        });
}

fn run_again(app: &mut App) {
    let Some(run) = app.history.run().cloned() else {
        return;
    };
    let packs = app.workspace.packs.clone();
    match (run.start.kind, run.status) {
        (RunKind::Suite, _) => return queue::prepare(app, move || queue_of(&run, packs)),
        (RunKind::VariantAnalysis, Status::Running) => {
            alerts::show_run(app, run.clone());
            return github::follow(app, run);
        }
        (RunKind::VariantAnalysis, _) => {
            return github::start_analysis(app, move || setup_of(&run, packs));
        }
        _ => {}
    }
    app.save_all(move |app| {
        let session_query = app.debugging.setup().map(|setup| setup.program.clone());
        app.job().replacing(Slot("history-run-again")).blocking(
            move |_| prepare(&run, packs),
            move |app, prepared| {
                let Some((setup, selection)) = app.report(prepared) else {
                    return;
                };
                // A session withholds plain runs of a whole query, but can run its own again.
                let request = match selection {
                    None if session_query.as_ref() == Some(&setup.program) => Request::RunToEnd,
                    Some(selection) if session_query.as_ref() == Some(&setup.program) => {
                        Request::QuickEval(selection)
                    }
                    selection => Request::Run {
                        setup: Box::new(setup),
                        selection,
                    },
                };
                app.send_in_turn(request);
            },
        );
    });
}

fn queue_of(run: &Run, packs: PackIndex) -> anyhow::Result<Queue> {
    let roots = run.start.plan.iter().flat_map(|plan| &plan.databases);
    Ok(Queue {
        setup: setup_of(run, packs)?,
        databases: roots
            .map(|root| Database::open(root))
            .collect::<Result<_, _>>()?,
    })
}

fn prepare(run: &Run, packs: PackIndex) -> anyhow::Result<(Setup, Option<Selection>)> {
    let setup = setup_of(run, packs)?;
    let Some(selected) = &run.start.selection else {
        return Ok((setup, None));
    };
    let place = run.selection_now().with_context(|| {
        format!(
            "{} no longer has the text that was selected; select it anew",
            selected.place.file.display()
        )
    })?;
    Ok((
        setup,
        Some(Selection {
            place,
            text: selected.text.clone(),
            count_only: run.start.kind == RunKind::Count,
        }),
    ))
}

/// Calls `compare` with the older run and the newer.
fn pick_other(app: &mut App, compare: fn(&mut App, Run, Run)) {
    let Some(run) = app.history.run().cloned() else {
        return;
    };
    let others: Vec<_> = app
        .history
        .runs()
        .iter()
        .filter(|other| {
            other.id != run.id
                && has_results(other)
                && other.start.kind.is_list() == run.start.kind.is_list()
        })
        .cloned()
        .collect();
    if others.is_empty() {
        return app.info("There is no other successful run to compare it with");
    }
    let likeliest = others
        .iter()
        .position(|other| other.repeats(&run) && other.start.started < run.start.started);
    let item = |other: Run| {
        let detail = [
            other.database_name(),
            Some(other.when()),
            Some(other.summary()),
        ];
        Item::new(other.title(), other)
            .detail(detail.into_iter().flatten().collect::<Vec<_>>().join(" · "))
    };
    let title = format!("Compare {} with", run.title());
    let picker = Picker::new(
        title,
        others.into_iter().map(item).collect(),
        move |app, other: Run| {
            if other.start.started < run.start.started {
                compare(app, other, run)
            } else {
                compare(app, run, other)
            }
        },
    );
    picker.selected(likeliest.unwrap_or(0)).open(app);
}

/// Writes off the loop, then reads the list again.
fn change(app: &mut App, write: impl FnOnce() -> Result<(), HistoryError> + Send + 'static) {
    app.job().blocking(
        |_| write(),
        |app, written| {
            app.report(written);
            refresh(app);
        },
    );
}

fn label(app: &mut App) {
    with_run(app, |app, run| {
        let old = run.notes.label.clone().unwrap_or_default();
        let prompt = Prompt::new(format!("Label for {}", run.title()), |app, typed| {
            let label = Some(typed.trim().to_owned()).filter(|label| !label.is_empty());
            change(app, move || run.edit_notes(|notes| notes.label = label));
        });
        app.open_popup(
            prompt
                .text(&old)
                .note("An empty label brings back its name"),
        );
    });
}

fn pin(app: &mut App) {
    with_run(app, |app, run| {
        change(app, move || run.edit_notes(|notes| notes.pinned ^= true))
    });
}

fn delete(app: &mut App) {
    with_run(app, |app, run| {
        let pinned = if run.notes.pinned {
            "the pinned run "
        } else {
            ""
        };
        confirm(
            app,
            format!(
                "Delete {pinned}{} ({}), with its results and log?",
                run.title(),
                run.when()
            ),
            vec![run],
        );
    });
}

fn is_clutter(run: &Run) -> bool {
    matches!(
        run.start.kind,
        RunKind::QuickEval | RunKind::Count | RunKind::Steps
    ) && !run.notes.pinned
        && run.status != Status::Running
}

fn clear_quick_evals(app: &mut App) {
    let runs: Vec<_> = app
        .history
        .runs()
        .iter()
        .filter(|run| is_clutter(run))
        .cloned()
        .collect();
    confirm(
        app,
        format!(
            "Delete {}? Whole queries and pinned runs stay.",
            counted(runs.len() as u64, "quick evaluation")
        ),
        runs,
    );
}

fn confirm(app: &mut App, question: String, runs: Vec<Run>) {
    let delete = |app: &mut App| {
        change(app, move || {
            runs.iter().try_for_each(delete_unless_pinned_since)
        })
    };
    app.open_popup(Confirm::new(question).choice('y', "delete", delete).choice(
        'n',
        "keep",
        |_| {},
    ));
}

/// Another instance may have pinned it after the list was read.
fn delete_unless_pinned_since(run: &Run) -> Result<(), HistoryError> {
    match Run::read(&run.folder)? {
        Some(now) if run.notes.pinned || !now.notes.pinned => now.delete(),
        _ => Ok(()),
    }
}

fn search(app: &mut App) {
    app.set_focus(Pane::History);
    let prompt = Prompt::new("Search the history", |app, typed| set_search(app, &typed))
        .text(&app.history.search)
        .note("words in a name, label, configuration, database, status, date or query text")
        .on_change(set_search)
        .on_cancel(|app| set_search(app, ""));
    app.open_popup(prompt);
}

fn set_search(app: &mut App, words: &str) {
    app.history.search = words.trim().to_owned();
    refresh(app);
}
