//! `execute language-server`: when it runs, and for which files.

mod client;
mod watched;
mod wire;

use std::path::PathBuf;
use std::sync::Arc;

pub use client::LanguageServer;
use tokio::sync::{Mutex, watch};
use watched::{PackSnapshot, WatchedFiles};

use super::CodeQlEngine;
use super::staging::{PackWatch, needs_schema, pack_files};
use crate::base::text::{FileRange, Position};
use crate::base::{RunError, RunErrorKind, blocking};
use crate::engine::{Document, Problems, Program};
use crate::workspace::{Overlay, is_downloaded};

/// After this many crashes the embedded compiler takes over, until the servers are restarted.
const CRASH_LIMIT: u32 = 3;

#[derive(Default)]
pub(super) struct LanguageServerSlot {
    state: Mutex<State>,
    problems: watch::Sender<Problems>,
}

#[derive(Default)]
struct State {
    server: Option<Arc<LanguageServer>>,
    /// The server finds packs only below these.
    folders: Vec<PathBuf>,
    packs: PackWatch,
    files: WatchedFiles,
    crashes: u32,
}

/// What a document needs of the server.
struct Needs {
    folders: Vec<PathBuf>,
    pack_files: Vec<PathBuf>,
    /// Of its packs that can be edited.
    snapshots: Vec<PackSnapshot>,
}

impl CodeQlEngine {
    /// Where the name at a place in the saved `file` is declared, according to CodeQL. Empty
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
        let slot = &self.shared.language;
        let mut state = slot.state.lock().await;
        if let Some(dead) = state.server.take_if(|server| server.ended().is_some()) {
            state.crashes += 1;
            slot.problems.send_modify(Problems::clear);
            if state.crashes == CRASH_LIMIT {
                let message = format!(
                    "The CodeQL language server keeps ending, so the embedded compiler stands in \
                     until you restart the servers: {}",
                    dead.ended().unwrap_or_default()
                );
                return Err(RunError::new(RunErrorKind::Server, message));
            }
        }
        if state.crashes >= CRASH_LIMIT {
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
            slot.problems.send_modify(Problems::clear);
        }
        let snapshots = needs.snapshots.into_iter();
        let changes = Vec::from_iter(snapshots.flat_map(|pack| state.files.update(pack)));
        if let Some(server) = &state.server {
            server.note_changes(changes);
        } else {
            let server = LanguageServer::start(&cli, &state.folders, slot.problems.clone());
            state.server = Some(Arc::new(server.inspect_err(|_| state.crashes += 1)?));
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
            snapshots: Vec::new(),
        };
        if let Ok(packs) = program.pack_search().resolve(file, &[]) {
            if needs_schema(file, &packs) {
                return None;
            }
            needs.pack_files = pack_files(file, &packs);
            let editable = (packs.library_path().into_iter()).filter(|root| !is_downloaded(root));
            needs.snapshots = editable.map(PackSnapshot::of).collect();
            // Following a name into a downloaded library must not cost a new server.
            needs.folders.extend(
                packs
                    .pack
                    .map(|pack| pack.root)
                    .filter(|root| !is_downloaded(root)),
            );
        }
        Some(needs)
    }
}
