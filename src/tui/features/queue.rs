//! Running a suite or a folder of queries, or one query on several databases.

use std::path::PathBuf;

use super::{Feature, alerts, databases, history};
use crate::base::RunErrorKind;
use crate::base::text::counted;
use crate::session::queue::Queue;
use crate::session::setup::{Overrides, SetupSources};
use crate::session::{Event, Request};
use crate::tui::app::{App, AppEvent, Command, Picker};
use crate::tui::features::databases::ADD_DATABASE;
use crate::tui::features::debugging::Root;
use crate::tui::ui::{Item, Pane, Role};
use crate::workspace::{Database, Listed};

pub const FEATURE: Feature = Feature::new("Running many queries", COMMANDS);

const COMMANDS: &[Command] = &[
    Command::in_workbench(
        "run-on-databases",
        "Run the query on several databases",
        run_on_databases,
    ),
    Command::in_workbench(
        "run-queries",
        "Run a folder or a suite of queries",
        run_queries,
    ),
];

fn run_on_databases(app: &mut App) {
    databases::with_list(app, |app, mut list| {
        list.retain(|listed| listed.details.is_ok());
        if list.is_empty() {
            return app.warn(format!(
                "There is no database yet; add one with {}",
                app.key_for(&ADD_DATABASE)
            ));
        }
        let language = app
            .target()
            .database
            .and_then(|database| database.language());
        let fits = |listed: &Listed| {
            listed
                .details
                .as_ref()
                .is_ok_and(|details| details.language == language)
        };
        choose_databases(
            app,
            list.into_iter()
                .map(|listed| (fits(&listed), listed))
                .collect(),
            0,
        );
    });
}

/// Choosing a database ticks it and shows the list again.
fn choose_databases(app: &mut App, mut list: Vec<(bool, Listed)>, selected: usize) {
    let ticked = list.iter().filter(|(is_ticked, _)| *is_ticked).count();
    let mut items = vec![Item::new(
        format!("Run on {}", counted(ticked as u64, "database")),
        None,
    )];
    for (index, (is_ticked, listed)) in list.iter().enumerate() {
        let (label, detail) = databases::describe(app, listed);
        let tick = if *is_ticked { 'x' } else { ' ' };
        items.push(Item::new(format!("[{tick}] {label}"), Some(index)).detail(detail));
    }
    let picker = Picker::new("Databases to run on", items, move |app, index| {
        if let Some(index) = index {
            list[index].0 ^= true;
            return choose_databases(app, list, index + 1);
        }
        let ticked = list.into_iter().filter(|(is_ticked, _)| *is_ticked);
        run_on(
            app,
            ticked
                .filter_map(|(_, listed)| Some(listed.details.ok()?.database))
                .collect(),
        );
    });
    picker.selected(selected).open(app);
}

fn run_on(app: &mut App, databases: Vec<Database>) {
    if databases.is_empty() {
        return app.warn("No database is ticked");
    }
    let resolve = app.setup_resolver(Root::Query);
    prepare(app, move || {
        Ok(Queue {
            setup: resolve()?,
            databases,
        })
    });
}

fn run_queries(app: &mut App) {
    app.ask_for_path("Folder or suite to run", &app.current_folder(), run_suite);
}

/// The file in front, if it is a suite.
pub fn open_suite(app: &App) -> Option<PathBuf> {
    let path = app.source.active()?.path();
    (path.extension()? == "qls").then(|| path.to_owned())
}

pub fn run_suite(app: &mut App, path: PathBuf) {
    let (workspace, configuration) = (app.workspace.clone(), app.launcher.configuration().cloned());
    let overrides = Overrides {
        query: Some(path),
        database: app.target().database.map(|database| database.root),
        ..app.launcher.overrides.clone()
    };
    prepare(app, move || {
        let sources = SetupSources {
            workspace: &workspace,
            configuration: configuration.as_ref(),
            overrides: &overrides,
            current_file: None,
            selected_database: None,
            partial: false,
        };
        Ok(Queue {
            setup: sources.resolve_suite()?,
            databases: Vec::new(),
        })
    });
}

/// Runs the queue that `read` makes off the loop, in place of any debug session.
pub fn prepare(app: &mut App, read: impl FnOnce() -> anyhow::Result<Queue> + Send + 'static) {
    app.save_all(|app| {
        let job = app
            .job()
            .titled("Reading the configuration")
            .holding_input();
        job.blocking(
            |_| read(),
            |app, queue| {
                let Some(queue) = app.report(queue) else {
                    return;
                };
                if app.debugging.is_running() {
                    return app.warn("Wait for the evaluation, or cancel it");
                }
                if app.debugging.is_active() {
                    app.stop_session();
                }
                app.debugging.send(Request::RunQueue(Box::new(queue)));
            },
        );
    });
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    match event {
        AppEvent::Session(Event::QueueAdvanced(state)) if state.list.parts.len() == 1 => {
            alerts::show_live(app, state.title.clone(), &state.folder, state.list.clone());
            app.set_focus(Pane::Results);
            history::refresh(app);
        }
        AppEvent::Session(Event::QueueAdvanced(state)) => {
            alerts::update(app, &state.folder, state.list.clone())
        }
        AppEvent::Session(Event::QueueFinished(ended)) => match &**ended {
            Ok(state) => {
                alerts::update(app, &state.folder, state.list.clone());
                alerts::compare_with_run_before(app, state.folder.clone());
                history::refresh(app);
                let ending = if state.is_cancelled {
                    "Cancelled"
                } else {
                    "Finished"
                };
                let line = format!("{ending} {}: {}", state.title, state.list.summary());
                app.console.say(Role::Muted, &format!("▸ {line}"));
                app.info(line);
            }
            Err(error) if error.kind == RunErrorKind::Cancelled => app.info("Cancelled"),
            Err(error) => app.error(error),
        },
        _ => {}
    }
}
