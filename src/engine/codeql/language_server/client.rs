//! One language server, and the documents that it has been shown.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lsp_types::FileChangeType;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::watch;

use super::wire::{self, file_uri};
use crate::base::text::{FileRange, Position};
use crate::base::{RunError, RunErrorKind};
use crate::engine::codeql::process::{Arguments, Call, Connection, Incoming, Located, RpcError};
use crate::engine::{Completion, Document, Problems};
use crate::workspace::Overlay;

/// The first answers come only once the standard library is compiled.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct LanguageServer {
    connection: Connection,
    /// The `initialize` request, until it has been answered. Held while documents are sent.
    starting: tokio::sync::Mutex<Option<Call>>,
    shown: Arc<Mutex<Shown>>,
}

#[derive(Default)]
struct Shown {
    open: Overlay,
    visible: Option<PathBuf>,
    version: u64,
    /// Changes on disk that the server has not been told of.
    changes: Vec<(PathBuf, FileChangeType)>,
}

impl LanguageServer {
    pub(super) fn start(
        cli: &Located,
        folders: &[PathBuf],
        problems: watch::Sender<Problems>,
    ) -> Result<LanguageServer, RunError> {
        let arguments =
            Arguments::of("execute language-server").option("check-errors", "ON_CHANGE");
        let shown = Arc::new(Mutex::new(Shown::default()));
        let texts = shown.clone();
        let connection = Connection::start(cli, &arguments, move |incoming| {
            if let Incoming::Notification { method, params } = incoming
                && method == "textDocument/publishDiagnostics"
            {
                let open = texts.lock().open.clone();
                if let Some((file, found)) = wire::diagnostics(params, &open) {
                    problems.send_modify(|all| _ = all.insert(file, found));
                }
            }
        })?;
        let initialize = connection.call("initialize", wire::initialize(folders));
        Ok(LanguageServer {
            connection,
            starting: tokio::sync::Mutex::new(Some(initialize)),
            shown,
        })
    }

    pub(super) fn ended(&self) -> Option<String> {
        self.connection.ended()
    }

    /// It holds no lock and nothing unsaved, so it is simply killed.
    pub(super) async fn stop(&self) {
        self.connection.stop(Duration::ZERO).await;
    }

    /// The server is told of them before its next document.
    pub(super) fn note_changes(&self, changes: Vec<(PathBuf, FileChangeType)>) {
        self.shown.lock().changes.extend(changes);
    }

    /// Makes the server's open files those of `document`.
    pub async fn show(&self, document: &Document) -> Result<(), RunError> {
        let mut starting = self.starting.lock().await;
        if let Some(initialize) = starting.as_mut() {
            let answer = self.answer(initialize).await;
            *starting = None;
            if let Err(failure) = answer {
                self.stop().await;
                return Err(failure);
            }
            self.connection.notify("initialized", json!({}));
        }
        let mut wanted = document.overlay.files.clone();
        let text = document.text()?;
        wanted.insert(document.file.clone(), text);
        self.shown
            .lock()
            .change_to(wanted, &document.file, &self.connection);
        Ok(())
    }

    pub async fn definitions(
        &self,
        document: &Document,
        at: Position,
    ) -> Result<Vec<FileRange>, RunError> {
        let answer = self
            .ask_at("textDocument/definition", document, at, json!({}))
            .await?;
        Ok(wire::locations(answer, &document.overlay))
    }

    pub async fn references(
        &self,
        document: &Document,
        at: Position,
    ) -> Result<Vec<FileRange>, RunError> {
        let params = json!({"context": {"includeDeclaration": true}});
        let answer = self
            .ask_at("textDocument/references", document, at, params)
            .await?;
        Ok(wire::locations(answer, &document.overlay))
    }

    pub async fn hover(
        &self,
        document: &Document,
        at: Position,
    ) -> Result<Option<String>, RunError> {
        let answer = self
            .ask_at("textDocument/hover", document, at, json!({}))
            .await?;
        Ok(wire::hover(answer).filter(|text| !text.trim().is_empty()))
    }

    pub async fn completions(
        &self,
        document: &Document,
        at: Position,
    ) -> Result<Vec<Completion>, RunError> {
        let answer = self
            .ask_at("textDocument/completion", document, at, json!({}))
            .await?;
        Ok(wire::completions(answer))
    }

    /// Absent if the server proposes nothing: the text is formatted already, or does not parse.
    pub async fn format(&self, document: &Document) -> Result<Option<String>, RunError> {
        let params = json!({"options": {"tabSize": 2, "insertSpaces": true}});
        let edits = self
            .ask("textDocument/formatting", document, params)
            .await?;
        let text = document.text()?;
        Ok(wire::edited(&text, edits))
    }

    async fn ask_at(
        &self,
        method: &str,
        document: &Document,
        at: Position,
        mut params: Value,
    ) -> Result<Value, RunError> {
        let text = document.text()?;
        params["position"] = json!(wire::position(&text, at));
        self.ask(method, document, params).await
    }

    async fn ask(
        &self,
        method: &str,
        document: &Document,
        mut params: Value,
    ) -> Result<Value, RunError> {
        self.show(document).await?;
        params["textDocument"] = json!({"uri": file_uri(&document.file)});
        self.answer(&mut self.connection.call(method, params)).await
    }

    async fn answer(&self, call: &mut Call) -> Result<Value, RunError> {
        let problem = match tokio::time::timeout(PATIENCE, call.answer()).await {
            Ok(Ok(result)) => return Ok(result),
            Ok(Err(RpcError::Refused { message, .. })) => format!("failed: {message}"),
            Ok(Err(RpcError::Ended(reason))) => {
                format!("ended, and will be started again: {reason}")
            }
            Err(_) => {
                self.connection.cancel(call);
                "does not answer. Restart the CodeQL servers.".into()
            }
        };
        let message = format!("The CodeQL language server {problem}");
        Err(RunError::new(RunErrorKind::Server, message))
    }
}

impl Shown {
    fn change_to(
        &mut self,
        wanted: BTreeMap<PathBuf, Arc<str>>,
        visible: &PathBuf,
        connection: &Connection,
    ) {
        self.version += 1;
        if !self.changes.is_empty() {
            let event = |(file, kind): (PathBuf, _)| json!({"uri": file_uri(&file), "type": kind});
            let changes = Value::from_iter(self.changes.drain(..).map(event));
            connection.notify(
                "workspace/didChangeWatchedFiles",
                json!({"changes": changes}),
            );
        }
        for file in self
            .open
            .files
            .keys()
            .filter(|file| !wanted.contains_key(*file))
        {
            let params = json!({"textDocument": {"uri": file_uri(file)}});
            connection.notify("textDocument/didClose", params);
        }
        for (file, text) in &wanted {
            let mut item = json!({"uri": file_uri(file), "version": self.version});
            match self.open.files.get(file) {
                Some(known) if known == text => {}
                Some(_) => {
                    let params =
                        json!({"textDocument": item, "contentChanges": [{"text": &**text}]});
                    connection.notify("textDocument/didChange", params);
                }
                None => {
                    item["languageId"] = json!("ql");
                    item["text"] = json!(&**text);
                    connection.notify("textDocument/didOpen", json!({"textDocument": item}));
                }
            }
        }
        self.open.files = wanted;
        if self.visible.replace(visible.clone()).as_ref() != Some(visible) {
            let params = json!({"visibleFiles": [file_uri(visible)]});
            connection.notify("textDocument/codeQLDidChangeVisibleFiles", params);
        }
    }
}
