//! What the next session will evaluate: the launch configuration, the database and the options.

use std::path::{Path, PathBuf};

use super::subject::setup_of;
use super::{Origin, PendingLaunch, Phase};
use crate::base::InputError;
use crate::base::text::name_of;
use crate::engine::EngineChoice;
use crate::session::setup::{Overrides, SetupSources};
use crate::session::{Launch, Request, Selection, Setup, Start};
use crate::tui::Opening;
use crate::tui::app::{App, AppEvent, Picker};
use crate::tui::ui::{Item, Slot};
use crate::workspace::{Configuration, Database, Variables};

const PREPARING: Slot = Slot("prepare-launch");

/// What the next session is made from: the active configuration and the options that override it.
pub struct Launcher {
    /// From the command line.
    pub overrides: Overrides,
    /// The active configuration's name.
    name: Option<String>,
    /// The active configuration as it was last read.
    configuration: Option<Configuration>,
    /// A database picked after the configuration was, which wins over the configuration's own.
    picked: Option<PathBuf>,
    /// Worked out when something changes, since drawing may not read the disk.
    target: Target,
    /// The open file when `target` was worked out.
    target_file: Option<PathBuf>,
}

/// Which files may be the root of a set-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    Query,
    QueryOrLibrary,
}

/// What Start Debugging would evaluate.
#[derive(Clone, Debug, Default)]
pub struct Target {
    pub query: Option<PathBuf>,
    pub database: Option<Database>,
}

impl Launcher {
    pub fn new(overrides: Overrides, name: Option<String>) -> Launcher {
        Launcher {
            overrides,
            name,
            configuration: None,
            picked: None,
            target: Target::default(),
            target_file: None,
        }
    }

    /// The root query of the next session.
    pub(super) fn query(&self) -> Option<&Path> {
        self.target.query.as_deref()
    }

    pub fn engine(&self) -> EngineChoice {
        self.overrides.engine_under(self.configuration())
    }

    pub fn configuration(&self) -> Option<&Configuration> {
        self.configuration.as_ref()
    }
}

impl App {
    /// The query and database of the active session, or else of the next one.
    pub fn target(&self) -> Target {
        match self.debugging.setup() {
            Some(Setup { program, .. }) => Target {
                query: Some(program.query.clone()),
                database: program.database.clone(),
            },
            None => self.launcher.target.clone(),
        }
    }

    /// Gives what resolves the set-up as things are now. It reads files, so call it in a job.
    pub fn setup_resolver(
        &self,
        root: Root,
    ) -> impl Fn() -> Result<Setup, InputError> + Send + use<> {
        self.resolver(true, root == Root::QueryOrLibrary, None)
    }

    fn resolver(
        &self,
        configured: bool,
        partial: bool,
        root: Option<PathBuf>,
    ) -> impl Fn() -> Result<Setup, InputError> + Send + use<> {
        let (workspace, selected) = (self.workspace.clone(), self.saved.database.clone());
        let name = self.launcher.name.clone().filter(|_| configured);
        let mut overrides = self.launcher.overrides.clone();
        overrides.database = self.launcher.picked.clone().or(overrides.database);
        overrides.query = root.or(overrides.query.filter(|_| configured));
        let current_file = self.current_file();
        move || {
            let configuration = name
                .as_ref()
                .map(|name| workspace.configuration(name))
                .transpose()?;
            let sources = SetupSources {
                workspace: &workspace,
                configuration: configuration.as_ref(),
                overrides: &overrides,
                current_file: current_file.as_deref(),
                selected_database: selected.as_deref(),
                partial,
            };
            sources.resolve()
        }
    }

    pub(super) fn current_file(&self) -> Option<PathBuf> {
        self.source
            .active_ql()
            .map(|buffer| buffer.path().to_owned())
    }

    /// Uses this database from now on, also in the active session.
    pub fn select_database(&mut self, database: Option<Database>) {
        let root = database.as_ref().map(|database| database.root.clone());
        (self.launcher.picked, self.launcher.overrides.database) = (root.clone(), None);
        self.remember(move |state| state.select_database(root.clone()));
        if let Phase::Active(setup) = &mut self.debugging.phase {
            setup.program.database = database.clone();
        }
        self.debugging.subject = None;
        self.send_in_turn(Request::SetDatabase(database));
        self.retarget();
        self.announce(AppEvent::SetupChanged);
    }

    /// Makes a configuration the active one, which ends a session that another one started.
    pub fn select_configuration(&mut self, configuration: Option<Configuration>) {
        let name = configuration.as_ref().map(|known| known.name.clone());
        if self.debugging.is_active() && name != self.launcher.name {
            self.stop_session();
        }
        let stored = name.clone().unwrap_or_default();
        self.remember(move |state| state.configuration = Some(stored.clone()));
        let launcher = &mut self.launcher;
        (
            launcher.name,
            launcher.configuration,
            launcher.picked,
            launcher.overrides.query,
        ) = (name, configuration, None, None);
        self.retarget();
        self.announce(AppEvent::SetupChanged);
    }

    /// The one named on the command line, else the one last used, else the first.
    pub(super) fn choose_first_configuration(&mut self) {
        let all = self
            .report(self.workspace.configurations())
            .unwrap_or_default();
        let wanted = self
            .launcher
            .name
            .as_ref()
            .or(self.saved.configuration.as_ref());
        let chosen = match wanted {
            Some(none) if none.is_empty() => None,
            _ => all
                .iter()
                .find(|known| Some(&known.name) == wanted)
                .or(all.first()),
        };
        self.launcher.name = chosen.map(|known| known.name.clone());
        self.launcher.configuration = chosen.cloned();
        self.retarget();
    }

    /// Reads the active configuration again, after its file may have changed. Then calls `then`.
    pub fn reread_configuration(&mut self, then: impl FnOnce(&mut App) + Send + 'static) {
        self.read_configurations(|app, all| {
            if let Ok(all) = all {
                let launcher = &mut app.launcher;
                let mut all = all.into_iter();
                launcher.configuration =
                    all.find(|known| Some(&known.name) == launcher.name.as_ref());
                launcher.name = launcher.configuration().map(|known| known.name.clone());
                app.retarget();
            }
            then(app);
        });
    }

    fn read_configurations(
        &mut self,
        then: impl FnOnce(&mut App, Result<Vec<Configuration>, InputError>) + Send + 'static,
    ) {
        let workspace = self.workspace.clone();
        let read = move |_| workspace.configurations();
        self.job().holding_input().blocking(read, then);
    }

    pub(super) fn retarget_if_file_changed(&mut self) {
        if self.current_file() != self.launcher.target_file {
            self.retarget_reusing(self.launcher.target.database.clone());
        }
    }

    fn retarget(&mut self) {
        self.retarget_reusing(None);
    }

    /// If the target's database is `opened`, it is not read again.
    fn retarget_reusing(&mut self, opened: Option<Database>) {
        self.launcher.target_file = self.current_file();
        let (launcher, file) = (&self.launcher, self.current_file());
        let forced = launcher
            .picked
            .clone()
            .or(launcher.overrides.database.clone());
        let resolve = |configuration: &Configuration| {
            let database = forced.as_deref().or(self.saved.database.as_deref());
            let variables = Variables {
                workspace: &self.workspace,
                folder: &configuration.folder,
                file: file.as_deref(),
                database,
            };
            configuration.resolve(variables).ok()
        };
        let fields = launcher
            .configuration
            .as_ref()
            .and_then(resolve)
            .unwrap_or_default();
        let database = forced.or(fields.database).or(self.saved.database.clone());
        self.launcher.target = Target {
            query: launcher.overrides.query.clone().or(fields.query).or(file),
            database: database.and_then(|root| {
                let opened = opened.filter(|database| database.root == root);
                opened.or_else(|| Database::open(&root).ok())
            }),
        };
    }

    /// The two halves of the status bar: `Demo ▸ Query.ql` and `shop (embedded)`.
    pub fn describe_setup(&self) -> (String, String) {
        if let Opening::Results { file, .. }
        | Opening::Alerts { file, .. }
        | Opening::Profile { log: file, .. } = &self.opening
        {
            return (name_of(file), String::new());
        }
        let Target { query, database } = self.target();
        let (configuration, engine) = match self.debugging.setup() {
            Some(setup) => (setup.configuration.clone(), setup.engine),
            None => (self.launcher.name.clone(), self.launcher.engine()),
        };
        let parts: Vec<_> = configuration
            .into_iter()
            .chain(query.as_deref().map(name_of))
            .collect();
        let engine = engine.for_database(database.as_ref()).name();
        let database = database
            .as_ref()
            .map_or("no database".into(), Database::name);
        (
            if parts.is_empty() {
                self.workspace.name()
            } else {
                parts.join(" ▸ ")
            },
            format!("{database} ({engine})"),
        )
    }

    pub(super) fn launch(&mut self, start: Start, no_debug: bool) {
        let origin = Origin::Configuration {
            root: self.other_root(&start),
        };
        self.launch_from(PendingLaunch {
            start,
            no_debug,
            origin,
        });
    }

    pub(super) fn launch_from(&mut self, launch: PendingLaunch) {
        if let Phase::Stopping(next) = &mut self.debugging.phase {
            *next = Some(Box::new(launch));
            return;
        }
        let PendingLaunch {
            start,
            no_debug,
            origin,
        } = launch;
        let resolve: Box<dyn FnOnce() -> anyhow::Result<Setup> + Send> = match origin {
            Origin::Configuration { root } => {
                let resolve = self.resolver(true, !matches!(start, Start::Query), root);
                Box::new(move || Ok(resolve()?))
            }
            Origin::Run(run) => {
                self.debugging.subject = Some(run.id.clone());
                let packs = self.workspace.packs.clone();
                Box::new(move || setup_of(&run, packs))
            }
        };
        self.debugging.phase = Phase::Preparing(Vec::new());
        self.debugging.no_debug = no_debug;
        self.job()
            .titled("Reading the configuration")
            .replacing(PREPARING)
            .blocking(
                move |_| resolve(),
                move |app, setup| {
                    let Phase::Preparing(waiting) =
                        std::mem::replace(&mut app.debugging.phase, Phase::Idle)
                    else {
                        return;
                    };
                    if let Some(setup) = app.report(setup) {
                        let launch = app.debugging.send(Request::Launch(Box::new(Launch {
                            setup,
                            start,
                            no_debug,
                        })));
                        (app.debugging.phase, app.debugging.launch) =
                            (Phase::Launching, Some(launch));
                        waiting
                            .into_iter()
                            .for_each(|request| app.send_in_turn(request));
                    }
                },
            );
    }

    /// Run Query or Quick Evaluation of the open file: no configuration and no session.
    pub(super) fn run_plainly(&mut self, selection: Option<Selection>) {
        let resolve = self.resolver(false, selection.is_some(), None);
        self.job()
            .titled("Reading the workspace")
            .holding_input()
            .replacing(Slot("prepare-run"))
            .blocking(
                move |_| resolve(),
                |app, setup| {
                    if let Some(setup) = app.report(setup) {
                        app.run(setup, selection);
                    }
                },
            );
    }

    /// Saves, then evaluates outside any session.
    pub fn run(&mut self, setup: Setup, selection: Option<Selection>) {
        let setup = Box::new(setup);
        self.save_all(|app| app.send_in_turn(Request::Run { setup, selection }));
    }

    pub fn stop_session(&mut self) {
        match self.debugging.phase {
            Phase::Preparing(_) => {
                self.jobs.abandon(PREPARING);
                self.debugging.phase = Phase::Idle;
            }
            Phase::Launching | Phase::Active(_) => {
                self.debugging.phase = Phase::Stopping(None);
                self.debugging.send(Request::Disconnect);
            }
            Phase::Stopping(_) => self.debugging.phase = Phase::Stopping(None),
            Phase::Idle => _ = self.debugging.send(Request::Cancel),
        }
    }
}

pub fn pick_configuration(app: &mut App) {
    app.read_configurations(|app, all| {
        if let Some(all) = app.report(all) {
            pick_among(app, all);
        }
    });
}

fn pick_among(app: &mut App, all: Vec<Configuration>) {
    let current = all
        .iter()
        .position(|known| Some(&known.name) == app.launcher.name.as_ref())
        .unwrap_or(all.len());
    let item = |configuration: Configuration| {
        let query = configuration
            .fields
            .get("query")
            .and_then(|value| value.as_str())
            .unwrap_or("the open file");
        let query = query.trim_start_matches("${workspaceFolder}/").to_owned();
        Item::new(configuration.name.clone(), Some(configuration)).detail(query)
    };
    let none =
        Item::new("No configuration", None).detail("the open file, on the selected database");
    let picker = Picker::new(
        "Launch configuration",
        all.into_iter().map(item).chain([none]).collect(),
        |app, chosen| {
            app.select_configuration(chosen);
            if let Some(query) = app.target().query.filter(|query| query.is_file()) {
                app.open_file(&query);
            }
        },
    );
    picker.selected(current).open(app);
}
