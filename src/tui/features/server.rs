//! Looking after CodeQL's server and its databases.

use super::Feature;
use crate::base::blocking;
use crate::engine::{EngineKind, Resources};
use crate::tui::app::{App, AppEvent, Command, Confirm, Prompt};
use crate::workspace::{CodeQlSettings, Database, Settings};

pub const FEATURE: Feature = Feature::new("The CodeQL server", COMMANDS);

const COMMANDS: &[Command] = &[
    Command::in_workbench(
        "upgrade-database",
        "Upgrade the database to the newest schema",
        upgrade,
    ),
    CLEAR_CACHE,
    Command::in_workbench(
        "trim-cache",
        "Trim that cache to the cached predicates",
        trim_cache,
    ),
    RESTART_SERVER,
    Command::in_workbench(
        "set-threads",
        "Set the threads that CodeQL evaluates with",
        set_threads,
    ),
    Command::in_workbench(
        "set-memory",
        "Set the memory that CodeQL evaluates with",
        set_memory,
    ),
];

pub const CLEAR_CACHE: Command = Command::in_workbench(
    "clear-cache",
    "Clear the database's evaluation cache",
    clear_cache,
);

pub const RESTART_SERVER: Command =
    Command::in_workbench("restart-server", "Restart CodeQL's servers", restart);

pub fn on_event(app: &mut App, event: &AppEvent) {
    if app.is_workbench() && matches!(event, AppEvent::Started | AppEvent::SetupChanged) {
        prepare(app);
    }
}

/// Starts CodeQL ahead of the first evaluation, or frees its database for other programs. A
/// failure is left for the evaluation to report.
pub fn prepare(app: &mut App) {
    let engine = app
        .launcher
        .engine()
        .for_database(app.target().database.as_ref());
    let codeql = app.engines.codeql().clone();
    let prepare = |_| async move {
        match engine {
            EngineKind::CodeQl => codeql.warm_up().await,
            EngineKind::Embedded => codeql.release_database().await,
        }
    };
    app.job().spawn(prepare, |_, _| {});
}

pub fn upgrade(app: &mut App) {
    let Some(database) = app.require_database() else {
        return;
    };
    let name = database.name();
    let question = format!(
        "Upgrade {name}? This cannot be undone, and older libraries will no longer read it."
    );
    app.open_popup(Confirm::new(question).choice('y', "upgrade", move |app| {
        let (codeql, folders) = (app.engines.codeql().clone(), app.pack_folders());
        app.engine_job(
            format!("Upgrading {name}"),
            |observer, _| async move {
                codeql
                    .upgrade(&database, &blocking(folders).await?, observer)
                    .await
            },
            move |app, ()| app.info(format!("{name} is up to date")),
        );
    }));
}

pub fn clear_cache(app: &mut App) {
    let database = app.target().database;
    if app.launcher.engine().for_database(database.as_ref()) == EngineKind::Embedded {
        let embedded = app.engines.embedded().clone();
        return app
            .job()
            .titled("Clearing the cache")
            .holding_input()
            .blocking(
                move |_| embedded.clear_cache(),
                |app, ()| app.info("Cache cleared. The next run evaluates everything again"),
            );
    }
    if let Some(database) = cached_database(app) {
        let codeql = app.engines.codeql().clone();
        let clear = |_, _| async move { codeql.clear_cache(&database).await };
        app.engine_job("Clearing the cache", clear, |app, account| {
            app.info(format!("Cache cleared. {account}"))
        });
    }
}

pub fn trim_cache(app: &mut App) {
    if let Some(database) = cached_database(app) {
        let codeql = app.engines.codeql().clone();
        let trim = |_, _| async move { codeql.trim_cache(&database).await };
        app.engine_job("Trimming the cache", trim, |app, account| {
            app.info(format!("Cache trimmed. {account}"))
        });
    }
}

fn cached_database(app: &mut App) -> Option<Database> {
    let database = app.require_database()?;
    if app.launcher.engine().for_database(Some(&database)) == EngineKind::Embedded {
        app.info("The embedded engine keeps no cache on disk");
        return None;
    }
    Some(database)
}

pub fn restart(app: &mut App) {
    let codeql = app.engines.codeql().clone();
    let restart = |_, _| async move { codeql.restart().await };
    app.engine_job("Restarting CodeQL", restart, |app, ()| {
        app.info("CodeQL has restarted")
    });
}

pub fn set_threads(app: &mut App) {
    let note = "0 is one for each core; -2 leaves two cores unused.";
    ask_for_number(
        app,
        "Threads",
        note,
        "codeql.threads",
        app.settings.codeql.threads.map(i64::from),
    );
}

pub fn set_memory(app: &mut App) {
    let note = "In megabytes.";
    ask_for_number(
        app,
        "Memory",
        note,
        "codeql.memory-mb",
        app.settings.codeql.memory_mb.map(i64::from),
    );
}

fn ask_for_number(app: &mut App, title: &str, note: &str, key: &'static str, current: Option<i64>) {
    let prompt = Prompt::new(title, move |app, typed| {
        let Ok(number) = typed.trim().parse::<i64>() else {
            return app.warn(format!("`{typed}` is not a whole number"));
        };
        app.save_setting(key, number, use_resources);
    });
    app.open_popup(
        prompt
            .text(&current.map(|number| number.to_string()).unwrap_or_default())
            .note(note),
    );
}

fn use_resources(app: &mut App, saved: Settings) {
    app.settings.codeql = saved.codeql;
    let CodeQlSettings {
        threads, memory_mb, ..
    } = app.settings.codeql;
    let codeql = app.engines.codeql();
    codeql.set_resources(Resources {
        threads,
        memory_mb,
        ..codeql.resources()
    });
    if app.debugging.is_running() || codeql.locate().is_err() {
        app.info(format!(
            "Saved; it applies when CodeQL next starts ({})",
            app.key_for(&RESTART_SERVER)
        ));
    } else {
        restart(app);
    }
}
