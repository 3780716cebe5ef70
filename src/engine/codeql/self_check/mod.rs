//! Trying, on the user's CLI, each thing that we assume of it.

mod fixture;
mod queries;
mod tools;

use std::time::Duration;

use fixture::Fixture;

use super::CodeQlEngine;
use crate::base::RunError;

/// A cold JVM on a slow machine can take minutes.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Clone, Debug)]
pub struct Finding {
    pub subject: &'static str,
    /// What was seen, where we can work with it; else what went wrong.
    pub seen: Result<String, String>,
}

type Seen = Result<String, RunError>;

impl CodeQlEngine {
    /// Builds a tiny database and tries the assumptions on it, giving each finding as it comes.
    pub async fn try_assumptions(&self, mut report: impl FnMut(Finding)) -> Result<(), RunError> {
        let fixture = Fixture::new(self)?;
        macro_rules! attempt {
            ($subject:literal, $check:ident) => {{
                let seen = match tokio::time::timeout(PATIENCE, Box::pin(fixture.$check())).await {
                    Ok(seen) => seen.map_err(|failure| failure.message),
                    Err(_) => Err(format!("no answer in {} s", PATIENCE.as_secs())),
                };
                let holds = seen.is_ok();
                report(Finding {
                    subject: $subject,
                    seen,
                });
                holds
            }};
        }
        // Without the first, each of the others would only repeat its failure.
        if attempt!("Import and query", whole_query) {
            attempt!("BQRS kinds", result_kinds);
            attempt!("BigInt results", big_integers);
            attempt!("Evaluator log", evaluator_log);
            attempt!("Selection in context", selection_in_context);
            attempt!("Selection's columns", selection_columns);
            attempt!("Partial selection", partial_selection);
            attempt!("Parenthesised selection", parenthesised_selection);
            attempt!("Count-only layout", count_only);
            attempt!("Column unit", column_unit);
            attempt!("Library overlay", library_overlay);
            attempt!("Unbound variable", unbound_variable);
            attempt!("Invalid selection", invalid_selection);
            attempt!("No database", no_database);
            attempt!("Cancel", cancel);
            attempt!("Cache", cache);
            attempt!("Check only", check_only);
            attempt!("Formatting", formatting);
            attempt!("Language server", language_server);
        }
        self.release_database().await
    }
}

/// What was `seen`, as a success if it `holds`.
fn verdict(holds: bool, seen: String) -> Seen {
    if holds {
        Ok(seen)
    } else {
        Err(RunError::setup(format!("unexpected: {seen}")))
    }
}
