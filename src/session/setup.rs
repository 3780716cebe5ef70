//! From a launch configuration and the user's options to what is evaluated.

use std::path::{Path, PathBuf};

use super::Setup;
use super::request::Queue;
use crate::base::InputError;
use crate::engine::{EngineChoice, Program};
use crate::workspace::{Configuration, Database, PackSearch, Variables, Workspace};

/// Options that win over a configuration's fields. Paths are real and absolute.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub query: Option<PathBuf>,
    pub database: Option<PathBuf>,
    pub additional_packs: Vec<PathBuf>,
    pub extension_packs: Vec<String>,
    pub engine: EngineChoice,
}

impl Overrides {
    /// The engine that the options choose, else the one that `configuration` does.
    pub fn engine_under(&self, configuration: Option<&Configuration>) -> EngineChoice {
        match (self.engine, configuration.and_then(Configuration::engine)) {
            (EngineChoice::Auto, Some("codeql")) => EngineChoice::CodeQl,
            (EngineChoice::Auto, Some("embedded")) => EngineChoice::Embedded,
            (chosen, _) => chosen,
        }
    }
}

/// All that a front end knows when it asks for an evaluation.
#[derive(Clone, Copy, Debug)]
pub struct SetupSources<'a> {
    pub workspace: &'a Workspace,
    pub configuration: Option<&'a Configuration>,
    pub overrides: &'a Overrides,
    /// The open file, or the one that a position is in: the query when nothing else names one.
    pub current_file: Option<&'a Path>,
    pub selected_database: Option<&'a Path>,
    /// Whether only a part will be evaluated, so that a library can be the root.
    pub partial: bool,
}

impl SetupSources<'_> {
    /// Reads a few small files, and searches the workspace if it uses all its extension packs.
    pub fn resolve(self) -> Result<Setup, InputError> {
        self.resolve_checking(|query| check_query(query, self.partial))
    }

    /// As [`SetupSources::resolve`], where the query may also be a suite or a folder.
    pub fn resolve_suite(self) -> Result<Setup, InputError> {
        self.resolve_checking(|query| {
            if query.exists() && Queue::is_suite(query) {
                Ok(())
            } else {
                check_query(query, false)
            }
        })
    }

    fn resolve_checking(
        self,
        check: impl FnOnce(&Path) -> Result<(), InputError>,
    ) -> Result<Setup, InputError> {
        let overrides = self.overrides.clone();
        let fields = match self.configuration {
            Some(configuration) => self.without_overridden(configuration).resolve(Variables {
                workspace: self.workspace,
                folder: &configuration.folder,
                file: self.current_file.or(overrides.query.as_deref()),
                database: overrides.database.as_deref().or(self.selected_database),
            })?,
            None => Default::default(),
        };
        let query = overrides
            .query
            .or(fields.query)
            .or(self.current_file.map(Path::to_path_buf));
        let query = query.ok_or_else(|| {
            InputError::new("no query is given; name a `.ql` file, or a configuration that has one")
        })?;
        check(&query)?;
        let database = overrides.database.or(fields.database);
        let database = database.as_deref().or(self.selected_database);
        let mut additional_packs = given(overrides.additional_packs)
            .or(fields.additional_packs)
            .unwrap_or_else(|| self.workspace.folder_paths());
        let pack_index = self.workspace.packs.clone();
        let mut extension_packs = match given(overrides.extension_packs).or(fields.extension_packs)
        {
            Some(names) => names,
            None if self.workspace.uses_extension_packs()? => {
                extensions_in(&pack_index.search(&additional_packs))?
            }
            None => Vec::new(),
        };
        for pack in self.workspace.model_packs()? {
            extension_packs.extend(pack.name.filter(|name| !extension_packs.contains(name)));
            additional_packs.push(pack.root);
        }
        Ok(Setup {
            program: Program {
                query,
                database: database.map(Database::open).transpose()?,
                additional_packs,
                extension_packs,
                pack_index,
                run_query_overrides: fields.run_query_overrides,
                ..Program::default()
            },
            engine: self.overrides.engine_under(self.configuration),
            configuration: self.configuration.map(|chosen| chosen.name.clone()),
        })
    }

    /// A field that an option replaces cannot be at fault.
    fn without_overridden(&self, configuration: &Configuration) -> Configuration {
        let mut configuration = configuration.clone();
        configuration.fields.retain(|key, _| match key.as_str() {
            "query" => self.overrides.query.is_none(),
            "database" => self.overrides.database.is_none(),
            "additionalPacks" => self.overrides.additional_packs.is_empty(),
            "extensionPacks" => self.overrides.extension_packs.is_empty(),
            _ => true,
        });
        configuration
    }
}

fn given<T>(list: Vec<T>) -> Option<Vec<T>> {
    (!list.is_empty()).then_some(list)
}

fn check_query(query: &Path, partial: bool) -> Result<(), InputError> {
    let problem = match query.extension().and_then(|extension| extension.to_str()) {
        _ if !query.exists() => "no such file; check the query's path",
        _ if query.is_dir() => "this is a folder; name one `.ql` file in it",
        Some("ql") => return Ok(()),
        Some("qll") if partial => return Ok(()),
        Some("qll") => {
            "a library has no query to run; choose a `.ql` file, or evaluate a selection"
        }
        _ => "not a query; choose a `.ql` file",
    };
    Err(InputError::in_file(query, problem))
}

fn extensions_in(search: &PackSearch) -> Result<Vec<String>, InputError> {
    let packs = search.source_packs()?.into_iter();
    let extensions = packs.filter(|pack| !pack.extension_targets.is_empty());
    Ok(extensions.filter_map(|pack| pack.name).collect())
}
