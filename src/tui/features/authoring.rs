//! New queries and launch configurations.

use std::path::PathBuf;

use super::Feature;
use crate::base::text::name_of;
use crate::engine::EngineChoice;
use crate::session::Setup;
use crate::tui::app::{App, Command, Picker, Prompt};
use crate::tui::features::debugging::{Root, START};
use crate::tui::features::source::EDIT;
use crate::tui::ui::Item;
use crate::workspace::{
    Database, DatabaseKind, LaunchOptions, Template, Workspace, create_query, templates_for,
};

pub const FEATURE: Feature = Feature::new("New queries", COMMANDS);

const COMMANDS: &[Command] = &[
    NEW_QUERY,
    Command::in_workbench(
        "scratch-query",
        "Open the scratch query of the database",
        scratch_query,
    ),
    Command::in_workbench(
        "save-configuration",
        "Save the query and database as a launch configuration",
        save_configuration,
    ),
];

pub const NEW_QUERY: Command =
    Command::in_workbench("new-query", "Create a query, with its pack file", new_query);

pub fn new_query(app: &mut App) {
    // A pack file at the root would make the whole workspace one pack.
    let folder = Some(app.current_folder()).filter(|folder| !folder.is_empty());
    app.ask_for_path(
        "New query",
        folder.as_deref().unwrap_or("queries/"),
        |app, mut file| {
            if file.is_dir() || file == app.workspace.root.join("queries") {
                return app.warn("Give the query a name, such as Example.ql");
            }
            if file.extension().is_none_or(|extension| extension != "ql") {
                file.as_mut_os_string().push(".ql");
            }
            choose_template(app, file);
        },
    );
}

pub fn scratch_query(app: &mut App) {
    let name = app.target().database.map_or("plain".into(), |database| {
        let kind = if database.kind == DatabaseKind::Facts {
            "-facts"
        } else {
            ""
        };
        // The language is the database's word, so it may not be a safe name.
        let mut language = database.language().unwrap_or_default();
        language.retain(|character| character.is_ascii_alphanumeric());
        language + kind
    });
    let file = app
        .folders
        .workspace_data(&app.workspace)
        .join(format!("scratch-{name}/Scratch.ql"));
    if file.exists() {
        open_as_root(app, file)
    } else {
        create_and_open(app, file, Template::Table)
    }
}

fn choose_template(app: &mut App, file: PathBuf) {
    let (database, folders) = (app.target().database, app.pack_folders());
    let index = app.workspace.packs.clone();
    app.job().holding_input().blocking(
        move |_| templates_for(database.as_ref(), &index.search(&folders())),
        |app, templates| {
            if let [only] = templates {
                return create_and_open(app, file, *only);
            }
            let items =
                (templates.iter()).map(|&template| Item::new(template.description(), template));
            let create = |app: &mut App, template| create_and_open(app, file, template);
            Picker::new("Kind of query", items.collect(), create).open(app);
        },
    );
}

fn create_and_open(app: &mut App, file: PathBuf, template: Template) {
    let (database, folders) = (app.target().database, app.pack_folders());
    let index = app.workspace.packs.clone();
    app.job().titled("Creating the query").blocking(
        move |_| {
            create_query(
                template,
                &file,
                database.as_ref(),
                &index.search(&folders()),
            )
            .map(|()| file)
        },
        |app, created| {
            if let Some(file) = app.report(created) {
                open_as_root(app, file);
            }
        },
    );
}

/// Leaves a configuration that names another query, so that the debugger's keys act on this one.
fn open_as_root(app: &mut App, file: PathBuf) {
    let database = app.target().database;
    app.open_file_then(&file, |app| {
        if app.debugging.is_active() {
            app.stop_session();
        }
        app.select_configuration(None);
        if database.is_some() {
            app.select_database(database);
        }
        app.info(format!(
            "Press {} to edit it, and {} to run it",
            app.key_for(&EDIT),
            app.key_for(&START)
        ));
    });
}

pub fn save_configuration(app: &mut App) {
    let target = app.target();
    let open = app
        .source
        .active_ql()
        .map(|buffer| buffer.path().to_owned());
    let is_query = |file: &PathBuf| file.extension().is_some_and(|extension| extension == "ql");
    let Some(query) = open.filter(is_query).or(target.query.filter(is_query)) else {
        return app.warn("Open the .ql file that the configuration is to run");
    };
    let mut name = name_of(&query.with_extension(""));
    name.extend(
        target
            .database
            .as_ref()
            .map(|database| format!(" on {}", database.name())),
    );
    let prompt = Prompt::new("Name of the launch configuration", move |app, name| {
        if name.trim().is_empty() {
            return app.warn("A configuration needs a name");
        }
        app.save_all(move |app| add_configuration(app, name, query, target.database));
    });
    app.open_popup(prompt.text(&name));
}

fn add_configuration(app: &mut App, name: String, query: PathBuf, database: Option<Database>) {
    let (workspace, resolve) = (
        app.workspace.clone(),
        app.setup_resolver(Root::QueryOrLibrary),
    );
    let in_session = app
        .debugging
        .setup()
        .filter(|setup| setup.program.query == query)
        .cloned();
    let add = move |_| {
        let options = options_of(in_session.map_or_else(resolve, Ok)?, &workspace);
        let database = database.as_ref().map(|database| database.root.as_path());
        workspace.add_configuration(name.trim(), &query, database, &options)
    };
    app.job()
        .holding_input()
        .blocking_with_cleanup(add, |app, added| {
            if let Some(configuration) = app.report(added) {
                let file = app.workspace.launch_file();
                app.reload_if_changed(&file);
                app.select_configuration(Some(configuration));
                app.info(format!(
                    "Saved in {}",
                    app.workspace.relative(&file).display()
                ));
            }
        });
}

/// What `setup` uses that a configuration would not get by default.
fn options_of(
    Setup {
        program, engine, ..
    }: Setup,
    workspace: &Workspace,
) -> LaunchOptions {
    let own_folders = workspace.folder_paths();
    LaunchOptions {
        additional_packs: Some(program.additional_packs)
            .filter(|folders| *folders != own_folders)
            .unwrap_or_default(),
        extension_packs: program.extension_packs,
        run_query_overrides: program.run_query_overrides,
        engine: match engine {
            EngineChoice::Auto => None,
            EngineChoice::CodeQl => Some("codeql"),
            EngineChoice::Embedded => Some("embedded"),
        },
    }
}
