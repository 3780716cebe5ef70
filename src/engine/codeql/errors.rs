//! From what CodeQL says of a failure to its cause and its remedy.

use std::path::Path;

use serde::Deserialize;

use crate::base::{RunError, RunErrorKind};
use crate::workspace::Database;

const MORE_MEMORY: &str = "Raise `memory-mb` or lower `threads` under `[codeql]` in the settings \
file, or look in the profile for a join that blows up.";

/// The answer to `runQuery`.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RunResult {
    result_type: i64,
    pub message: Option<String>,
    expected_dbscheme_name: Option<String>,
    /// Milliseconds, or -1.
    pub evaluation_time: Option<f64>,
}

impl RunResult {
    pub fn is_cancelled(&self) -> bool {
        self.result_type == i64::from(RunErrorKind::Cancelled.result_type())
    }

    pub fn failure(&self, database: Option<&Database>) -> Option<RunError> {
        let said = self.message.as_deref().unwrap_or_default().trim();
        let root = database.map(|database| database.root.as_path());
        let (kind, message) = match (self.result_type, database) {
            (0, _) => return None,
            (2, _) if said.is_empty() => (
                RunErrorKind::Compilation,
                "ERROR: The query does not compile.".into(),
            ),
            (2, _) => (RunErrorKind::Compilation, said.to_owned()),
            (3, _) => return Some(out_of_memory(said)),
            (4, _) => return Some(RunError::cancelled()),
            (5 | 6, None) => (
                RunErrorKind::Setup,
                "This query needs a database. Select one, or give it with --database.".into(),
            ),
            (5, Some(database)) => (RunErrorKind::WrongSchema, self.wrong_language(database)),
            (6, Some(database)) => (
                RunErrorKind::NoUpgrade,
                format!(
                    "The database {} cannot be upgraded to the schema of this query's libraries. \
                     Update the libraries (`codeql pack upgrade`) if the database is the newer, or \
                     else create the database again.\n{said}",
                    database.root.display()
                ),
            ),
            (other, _) => {
                let unexplained =
                    || format!("CodeQL failed with result type {other}; see its log.");
                return Some(recognised(said, root).unwrap_or_else(|| {
                    let message = if said.is_empty() {
                        unexplained()
                    } else {
                        said.into()
                    };
                    RunError::new(RunErrorKind::Other, message)
                }));
            }
        };
        Some(RunError::new(kind, message.trim_end()))
    }

    fn wrong_language(&self, database: &Database) -> String {
        let language = database
            .language()
            .unwrap_or_else(|| "another language".into());
        let wanted = match self.expected_dbscheme_name.as_deref() {
            Some(name) if !name.is_empty() => format!("the schema {name}"),
            _ => "another language".into(),
        };
        format!(
            "The database {} is for {language}, but this query is for {wanted}. Select a database \
             of the query's language.",
            database.root.display()
        )
    }
}

/// A request that the server answered with an error.
pub fn refused(reason: &str, database: Option<&Path>) -> RunError {
    recognised(reason, database).unwrap_or_else(|| {
        let message = format!("The CodeQL query server failed: {reason}");
        RunError::new(RunErrorKind::Server, message)
    })
}

/// A request that the server did not live to answer.
pub fn died(reason: &str, database: Option<&Path>) -> RunError {
    recognised(reason, database).unwrap_or_else(|| {
        let message = format!(
            "The CodeQL query server ended unexpectedly: {reason}\nRun again to start a new one. \
             If it keeps happening, `codeql-tui doctor` checks the installation."
        );
        RunError::new(RunErrorKind::Server, message)
    })
}

fn recognised(reason: &str, database: Option<&Path>) -> Option<RunError> {
    let name = match database {
        Some(root) => format!("The database {}", root.display()),
        None => "The database".into(),
    };
    let says = |words: &[&str]| words.iter().any(|phrase| reason.contains(phrase));
    let message = if database.is_some_and(|root| !root.exists()) {
        format!("{name} was deleted or moved while in use. Restore it, or select another.")
    } else if says(&["already locked by another"]) {
        format!(
            "{name} is locked by another process, usually VS Code or another codeql-tui. Close \
             that or remove the database from its list, then run again."
        )
    } else if says(&["acquiring the IMB cache lock"]) {
        format!(
            "{name} cannot be locked. CodeQL keeps its cache there, so make the folder writable \
             or use a copy.\n{reason}"
        )
    } else if let Some(advice) = disk_advice(reason) {
        format!("{advice}\n{reason}")
    } else if says(&["OutOfMemoryError", "out of memory", "lack of memory"]) {
        return Some(out_of_memory(reason));
    } else {
        return None;
    };
    Some(RunError::new(RunErrorKind::Server, message))
}

/// What to do, if `reason` is that CodeQL could not write a file.
pub fn disk_advice(reason: &str) -> Option<&'static str> {
    let says = |words: &[&str]| words.iter().any(|phrase| reason.contains(phrase));
    if says(&[
        "No space left on device",
        "not enough space on the disk",
        "quota exceeded",
        "File too large",
    ]) {
        Some("The disk is full. Free some space, or trim the database's cache.")
    } else if says(&[
        "Read-only file system",
        "Permission denied",
        "AccessDeniedException",
    ]) {
        Some("CodeQL was denied a file. Check the permissions of its folder.")
    } else {
        None
    }
}

/// Whether CodeQL may have failed to find a pack or one of its files.
pub fn is_about_packs(message: &str) -> bool {
    let message = message.to_lowercase();
    let signs = [
        "resolve module",
        "pack ",
        "pack'",
        "qlpack",
        "dbscheme",
        "lock file",
    ];
    signs.iter().any(|sign| message.contains(sign))
}

fn out_of_memory(said: &str) -> RunError {
    let message = format!("CodeQL ran out of memory. {MORE_MEMORY}\n{said}");
    RunError::new(RunErrorKind::OutOfMemory, message.trim_end())
}
