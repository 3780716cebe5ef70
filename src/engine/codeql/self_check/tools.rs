//! Checks of the CLI's other parts.

use super::fixture::{Fixture, LIBRARY, LIBRARY_TEXT, QUERY, QUERY_TEXT};
use super::{Seen, verdict};
use crate::base::Severity;
use crate::base::text::{Position, one_line};

impl Fixture<'_> {
    pub async fn cache(&self) -> Seen {
        let mut said = Vec::new();
        if let Some(database) = &self.program.database {
            said.push(self.engine.trim_cache(database).await?);
            said.push(self.engine.clear_cache(database).await?);
        }
        Ok(one_line(&said.join(" ")))
    }

    pub async fn check_only(&self) -> Seen {
        let query = self.job_for("select undeclared\n")?.program.query;
        let found = self.engine.check(&[query], &self.program).await?;
        let error = found.iter().find(|found| found.severity == Severity::Error);
        match error.and_then(|error| Some((&error.message, error.place.as_ref()?.range.start))) {
            Some((message, Position { line, column })) => verdict(
                (line, column) == (1, 8),
                format!("{line}:{column}: {message}"),
            ),
            None => verdict(false, format!("{found:?}")),
        }
    }

    pub async fn formatting(&self) -> Seen {
        let text = self.engine.format("select    1").await?;
        verdict(text.trim_end() == "select 1", format!("{text:?}"))
    }

    pub async fn language_server(&self) -> Seen {
        let name = self.place(QUERY, QUERY_TEXT, "Chosen");
        let found = self
            .engine
            .definitions(&self.program, &name.file, name.range.start)
            .await?;
        let declared = self.place(LIBRARY, LIBRARY_TEXT, "Chosen");
        if found.iter().any(|place| {
            place.file == declared.file && place.range.start.line == declared.range.start.line
        }) {
            Ok("finds a definition in another pack".into())
        } else {
            verdict(false, format!("{found:?}"))
        }
    }
}
