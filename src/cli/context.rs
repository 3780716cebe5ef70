//! What nearly every command starts from: the workspace, the user's settings and the engines.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::exit::say;
use super::options::ProgramOptions;
use super::{Error, GlobalOptions};
use crate::base::InputError;
use crate::engine::embedded::{self, EmbeddedEngine};
use crate::engine::{EngineKind, EngineOptions, Engines, Resources};
use crate::history::History;
use crate::session::Setup;
use crate::session::setup::SetupSources;
use crate::workspace::{Settings, StateFile, UserFolders, Workspace};

pub struct Context {
    pub global: GlobalOptions,
    pub workspace: Workspace,
    pub folders: UserFolders,
    pub settings: Settings,
    pub engines: Arc<Engines>,
    /// Where it cannot be written, its runs' files last only as long as it does.
    history: History,
}

impl Context {
    pub fn open(global: &GlobalOptions) -> Result<Context, Error> {
        Context::open_or(global, || Ok(Workspace::around(Path::new("."))))
    }

    /// `workspace` is used unless `--workspace` names one.
    pub fn open_or(
        global: &GlobalOptions,
        workspace: impl FnOnce() -> Result<Workspace, Error>,
    ) -> Result<Context, Error> {
        let mut workspace = match &global.workspace {
            Some(path) => Workspace::open(path)?,
            None => workspace()?,
        };
        let folders = UserFolders::locate()?;
        let settings = Settings::load(&folders)?;
        let options = EngineOptions {
            codeql_flag: global.codeql.clone(),
            codeql_setting: settings.codeql.path.clone(),
            resources: Resources {
                threads: settings.codeql.threads,
                memory_mb: settings.codeql.memory_mb,
                disk_cache_mb: settings.codeql.disk_cache_mb,
            },
            cache: folders.cache.clone(),
            probe_engine: global
                .probe_engine
                .or(settings.probe_engine.map(EngineKind::from)),
            batch_limit: None,
        };
        let embedded = EmbeddedEngine::with_options(embedded::Options {
            memory_mb: settings.embedded.memory_mb,
            threads: settings.embedded.threads,
            ..Default::default()
        });
        let engines = Engines::with_embedded(options, embedded);
        let codeql = engines.codeql().clone();
        workspace.packs = (workspace.packs).with_cli(move || Some(codeql.locate().ok()?.path));
        Ok(Context {
            history: History::open(&folders.workspace_data(&workspace), &settings.history),
            engines,
            global: global.clone(),
            workspace,
            folders,
            settings,
        })
    }

    pub fn history(&self) -> History {
        self.history.clone()
    }

    pub fn selected_database(&self) -> Option<PathBuf> {
        let state = StateFile::new(&self.folders, &self.workspace).load();
        state
            .inspect_err(|error| say(&format!("warning: {error}")))
            .ok()?
            .database
    }

    /// `file` is the root query unless an option or the configuration names one. With `partial`,
    /// the root can be a library.
    pub fn setup(
        &self,
        options: &ProgramOptions,
        file: Option<&Path>,
        partial: bool,
    ) -> Result<Setup, Error> {
        self.resolve(options, file, partial, |sources| sources.resolve())
    }

    /// As [`Context::setup`], where the query may also be a suite or a folder.
    pub fn suite_setup(&self, options: &ProgramOptions) -> Result<Setup, Error> {
        self.resolve(options, None, false, |sources| sources.resolve_suite())
    }

    fn resolve(
        &self,
        options: &ProgramOptions,
        file: Option<&Path>,
        partial: bool,
        resolve: fn(SetupSources) -> Result<Setup, InputError>,
    ) -> Result<Setup, Error> {
        let configuration = options
            .config
            .as_ref()
            .map(|name| self.workspace.configuration(name));
        let configuration = configuration.transpose()?;
        let overrides = options.overrides(&self.global);
        if let Some(absent) = overrides
            .additional_packs
            .iter()
            .find(|folder| !folder.is_dir())
        {
            let absent = absent.display();
            return Err(Error::Input(format!(
                "{absent}: no such folder; check --additional-packs"
            )));
        }
        let selected_database = self.selected_database();
        let sources = SetupSources {
            workspace: &self.workspace,
            configuration: configuration.as_ref(),
            overrides: &overrides,
            current_file: file,
            selected_database: selected_database.as_deref(),
            partial,
        };
        Ok(resolve(sources)?)
    }
}
