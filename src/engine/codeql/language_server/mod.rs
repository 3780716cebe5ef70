//! `execute language-server`: when it runs, and for which files.

mod client;
mod wire;

use std::path::PathBuf;
use std::sync::Arc;

pub use client::LanguageServer;
use tokio::sync::{Mutex, watch};

use super::CodeQlEngine;
use super::staging::{PackWatch, needs_schema, pack_files};
use crate::base::text::{FileRange, Position};
use crate::base::{RunError, RunErrorKind, blocking};
use crate::engine::{Document, Problems, Program};
use crate::workspace::{Overlay, is_downloaded};

/// After this many faults the embedded compiler takes over, until the servers are restarted.
const FAULT_LIMIT: u32 = 3;

#[derive(Default)]
pub(super) struct LanguageServerSlot {
    state: Mutex<State>,
    problems: watch::Sender<Problems>,
}

#[derive(Default)]
struct State {
    server: Option<Arc<LanguageServer>>,
    /// It finds packs only below these.
    folders: Vec<PathBuf>,
    packs: PackWatch,
    faults: u32,
}

/// What a document needs of the server.
struct Needs {
    folders: Vec<PathBuf>,
    pack_files: Vec<PathBuf>,
}

impl CodeQlEngine {
    /// Where the name at a place in the saved `file` is declared, by CodeQL's own account. Empty
    /// where the language server cannot serve the file.
    pub async fn definitions(
        &self,
        program: &Program,
        file: &std::path::Path,
        at: Position,
    ) -> Result<Vec<FileRange>, RunError> {
        let document = Document {
            file: file.into(),
            program: program.clone(),
            overlay: Overlay::default(),
        };
        match self.language_server(&document).await? {
            Some(server) => server.definitions(&document, at).await,
            None => Ok(Vec::new()),
        }
    }

    pub(crate) fn problems(&self) -> &watch::Sender<Problems> {
        &self.shared.language.problems
    }

    /// The server, started if need be. There is none without a CLI, and none for a file that has
    /// no schema, of which it would say only that.
    pub(crate) async fn language_server(
        &self,
        document: &Document,
    ) -> Result<Option<Arc<LanguageServer>>, RunError> {
        let Ok(cli) = self.locate() else {
            return Ok(None);
        };
        let asked = document.clone();
        let Some(needs) = blocking(move || Needs::of(&asked)).await? else {
            return Ok(None);
        };
        let keeper = &self.shared.language;
        let mut state = keeper.state.lock().await;
        if let Some(dead) = state.server.take_if(|server| server.ended().is_some()) {
            state.faults += 1;
            keeper.problems.send_modify(Problems::clear);
            if state.faults == FAULT_LIMIT {
                let message = format!(
                    "The CodeQL language server keeps ending, so the embedded compiler stands in \
                     until you restart the servers: {}",
                    dead.ended().unwrap_or_default()
                );
                return Err(RunError::new(RunErrorKind::Server, message));
            }
        }
        if state.faults >= FAULT_LIMIT {
            return Ok(None);
        }
        let mut is_stale = state.packs.has_edits(needs.pack_files);
        for folder in needs.folders {
            if !state.folders.iter().any(|known| folder.starts_with(known)) {
                state.folders.push(folder);
                is_stale = true;
            }
        }
        if is_stale && let Some(server) = state.server.take() {
            server.stop().await;
            keeper.problems.send_modify(Problems::clear);
        }
        if state.server.is_none() {
            let server = LanguageServer::start(&cli, &state.folders, keeper.problems.clone());
            state.server = Some(Arc::new(server.inspect_err(|_| state.faults += 1)?));
        }
        Ok(state.server.clone())
    }
}

impl LanguageServerSlot {
    pub async fn stop(&self) {
        let mut state = self.state.lock().await;
        if let Some(server) = std::mem::take(&mut *state).server {
            server.stop().await;
        }
    }
}

impl Needs {
    fn of(Document { file, program, .. }: &Document) -> Option<Needs> {
        let mut needs = Needs {
            folders: program.additional_packs.clone(),
            pack_files: Vec::new(),
        };
        if let Ok(packs) = program.pack_search().resolve(file, &[]) {
            if needs_schema(file, &packs) {
                return None;
            }
            needs.pack_files = pack_files(file, &packs);
            // Following a name into a downloaded library must not cost a new server.
            needs
                .folders
                .extend(packs.pack.map(|it| it.root).filter(|it| !is_downloaded(it)));
        }
        Some(needs)
    }
}
