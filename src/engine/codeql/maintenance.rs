//! Looking after a database through the query server.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Value, json};

use super::CodeQlEngine;
use super::server_guard::ServerGuard;
use crate::base::{CancellationToken, RunError};
use crate::engine::{Observer, Purpose};
use crate::workspace::{Database, DatabaseKind};

impl CodeQlEngine {
    /// Drops every cached predicate. Gives CodeQL's account of what it deleted.
    pub async fn clear_cache(&self, database: &Database) -> Result<String, RunError> {
        let body = json!({"dryRun": false});
        self.maintain(database, "evaluation/clearCache", body, Arc::new(|_| {}))
            .await
    }

    /// Keeps only the predicates marked `cached`. Gives CodeQL's account of what it deleted.
    pub async fn trim_cache(&self, database: &Database) -> Result<String, RunError> {
        self.maintain(
            database,
            "evaluation/trimCache",
            json!({}),
            Arc::new(|_| {}),
        )
        .await
    }

    /// Rewrites the database, for good, to the newest schema that the packs know.
    pub async fn upgrade(
        &self,
        database: &Database,
        additional_packs: &[PathBuf],
        observer: Observer,
    ) -> Result<(), RunError> {
        if database.kind == DatabaseKind::Facts {
            let root = database.root.display();
            let message = format!("{root} is a facts database; to upgrade it, extract it again.");
            return Err(RunError::setup(message));
        }
        let packs = Value::from_iter(
            additional_packs
                .iter()
                .map(|folder| folder.to_string_lossy()),
        );
        let body = json!({"additionalPacks": packs});
        self.maintain(database, "evaluation/runUpgrade", body, observer)
            .await
            .map(drop)
    }

    /// Frees the database for other programs, until the next evaluation.
    pub async fn release_database(&self) -> Result<(), RunError> {
        let release = async |mut guard: ServerGuard| {
            guard.release_database().await;
            Ok(())
        };
        self.with_server(release).await
    }

    async fn maintain(
        &self,
        database: &Database,
        method: &'static str,
        mut body: Value,
        observer: Observer,
    ) -> Result<String, RunError> {
        let database = database.clone();
        let work = async move |mut guard: ServerGuard| {
            let database = guard.readable(&database).await?;
            body["db"] = database.root.to_string_lossy().into();
            let context = guard.context.clone();
            let server = guard.server_holding(&database).await?;
            let answer = server.request(method, body, &context).await?;
            Ok(answer["deletionMessage"]
                .as_str()
                .unwrap_or_default()
                .trim()
                .to_owned())
        };
        self.with_server_for(Purpose::Run, observer, CancellationToken::new(), work)
            .await
    }
}
