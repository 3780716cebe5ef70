//! Finds the upgrade steps from a database's dbscheme to that of a program's libraries.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use super::step::{OLD_SCHEMA, Step};
use crate::base::text::read_text;
use crate::base::{RunError, RunErrorKind};
use crate::engine::Program;
use crate::workspace::{Database, DatabaseKind, Pack};

/// The pack whose dbscheme a program is compiled against.
pub struct Library {
    pack: Pack,
    /// The languages of all the program's packs. One language may use the dbscheme of another.
    languages: Vec<String>,
    pub schema_text: String,
}

/// The text that identifies a dbscheme. Git may have changed its line ends.
pub fn schema_text(file: &Path) -> Result<String, RunError> {
    Ok(read_text(file)
        .map_err(RunError::setup)?
        .replace("\r\n", "\n"))
}

impl Library {
    /// `None` for a program that takes its dbscheme from the database.
    pub fn of(program: &Program) -> Result<Option<Library>, RunError> {
        let packs = program.pack_search().resolve(&program.query, &[]);
        let packs = packs.map_err(RunError::setup)?;
        let (Some(pack), Some(schema)) = (packs.schema_pack(), packs.dbscheme()) else {
            return Ok(None);
        };
        Ok(Some(Library {
            pack: pack.clone(),
            languages: packs
                .packs()
                .filter_map(|pack| pack.extractor.clone())
                .collect(),
            schema_text: schema_text(schema)?,
        }))
    }

    /// The steps from the schema `start`, which is the database's, to the library's.
    ///
    /// A facts database needs no chain of steps: its schema may be written by hand, and it is enough
    /// that it has the tables that a query reads.
    pub fn steps_from(&self, start: &str, database: &Database) -> Result<Vec<Step>, RunError> {
        match (self.find_steps(start)?, database.kind) {
            (Some(steps), _) => Ok(steps),
            (None, DatabaseKind::Facts) => Ok(Vec::new()),
            (None, DatabaseKind::CodeQl) => Err(self.mismatch(database)),
        }
    }

    fn find_steps(&self, start: &str) -> Result<Option<Vec<Step>>, RunError> {
        if start == self.schema_text {
            return Ok(Some(Vec::new()));
        }
        let entries = self.pack.upgrades.iter().flat_map(fs::read_dir).flatten();
        let mut folders = HashMap::new();
        for folder in entries.flatten().map(|entry| entry.path()) {
            if folder.join(OLD_SCHEMA).is_file() {
                folders.insert(schema_text(&folder.join(OLD_SCHEMA))?, folder);
            }
        }
        let (mut steps, mut schema) = (Vec::new(), start.to_owned());
        // Each folder is used once, so a cycle of steps ends the search.
        while let Some(folder) = folders.remove(&schema) {
            let step = Step::read(folder)?;
            schema = schema_text(&step.new_schema)?;
            steps.push(step);
            if schema == self.schema_text {
                return Ok(Some(steps));
            }
        }
        Ok(None)
    }

    fn mismatch(&self, database: &Database) -> RunError {
        let (root, library) = (database.root.display(), self.pack.root.display());
        let name = self.pack.name.as_deref().unwrap_or("the pack");
        if let (Some(own), Some(wanted)) = (database.language(), self.languages.first())
            && !self.languages.contains(&own)
        {
            let message = format!(
                "{root} is a database of {own}, and the query is for {wanted}; select a database \
                 of the query's language"
            );
            return RunError::new(RunErrorKind::WrongSchema, message);
        }
        let metadata = database.metadata().unwrap_or_default();
        let release = match metadata.cli_version() {
            Some(version) => format!(
                "CodeQL {version} or later (`git checkout codeql-cli/v{version}` in a checkout of \
                 github/codeql)"
            ),
            None => "the CodeQL release that built it".into(),
        };
        let cause = if self
            .pack
            .upgrades
            .as_ref()
            .is_some_and(|folder| folder.is_dir())
        {
            format!("is newer than {name} in {library}, which has no upgrade from its dbscheme")
        } else {
            format!("has another dbscheme than {name} in {library}, which has no upgrades")
        };
        let message = format!("{root} {cause}; use the libraries of {release}");
        RunError::new(RunErrorKind::NoUpgrade, message)
    }
}
