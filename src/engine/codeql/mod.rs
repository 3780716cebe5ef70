//! The engine that drives the user's CodeQL CLI.

mod bundle;
mod check;
mod columns;
mod commands;
mod diagnostics;
mod errors;
mod evaluate;
mod import;
mod language_server;
mod library_path;
mod maintenance;
mod options;
mod process;
mod query_server;
mod scratch;
mod self_check;
mod server_guard;
mod staging;
mod test_run;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use diagnostics::parse_diagnostics;
pub use language_server::LanguageServer;
use language_server::LanguageServerSlot;
pub use options::{EngineOptions, Resources};
use parking_lot::Mutex;
use process::CliServer;
pub use process::{Cli, HOW_TO_INSTALL, Located};
pub use query_server::CANCEL_PATIENCE;
pub use self_check::Finding;
use server_guard::ServerState;
pub use test_run::TestResult;
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::watch;

use super::{Engine, EngineKind, Job, Observer, Outcome, Pending, ProbeCosts, Program};
use crate::base::text::{FileRange, Position};
use crate::base::{CancellationToken, Diagnostic, RunError, blocking};
use crate::semantics::add_help;
use crate::workspace::{Overlay, QuerySelection};

/// Each of its servers starts when it is first needed. A clone is the same engine.
///
/// Dropping the future of any operation cancels it.
#[derive(Clone)]
pub struct CodeQlEngine {
    shared: Arc<Shared>,
}

struct Shared {
    options: EngineOptions,
    resources: Mutex<Resources>,
    /// Only success is kept, so that a CLI installed meanwhile is found.
    cli: tokio::sync::Mutex<Option<Arc<Cli>>>,
    cli_server: CliServer,
    language: LanguageServerSlot,
    state: Arc<tokio::sync::Mutex<ServerState>>,
    /// Cancelled, and replaced, to end all work in hand.
    shutdown_token: Mutex<CancellationToken>,
    overdue: watch::Sender<bool>,
    /// Cancelled, and replaced, when the user cancels a job.
    user_cancel: Mutex<CancellationToken>,
}

impl CodeQlEngine {
    pub fn new(options: EngineOptions) -> CodeQlEngine {
        let shared = Arc::new(Shared {
            resources: Mutex::new(options.resources),
            options,
            cli: Default::default(),
            cli_server: CliServer::default(),
            language: LanguageServerSlot::default(),
            state: Arc::default(),
            shutdown_token: Mutex::default(),
            overdue: watch::Sender::default(),
            user_cancel: Mutex::default(),
        });
        CodeQlEngine { shared }
    }

    /// Where the CLI is, without starting it. It looks at a few dozen paths at most.
    pub fn find(&self) -> Result<Option<Located>, RunError> {
        process::find(&self.shared.options)
    }

    /// As [`CodeQlEngine::find`], for work that needs a CLI.
    pub fn locate(&self) -> Result<Located, RunError> {
        let absent = format!("This needs the CodeQL CLI, and none was found. {HOW_TO_INSTALL}");
        self.find()?.ok_or_else(|| RunError::setup(absent))
    }

    /// The CLI and its version.
    pub async fn cli(&self) -> Result<Arc<Cli>, RunError> {
        let mut known = self.shared.cli.lock().await;
        let located = self.locate()?;
        match &*known {
            Some(cli) if cli.located == located => Ok(cli.clone()),
            _ => Ok(known
                .insert(Arc::new(Cli::identify(located).await?))
                .clone()),
        }
    }

    pub fn resources(&self) -> Resources {
        *self.shared.resources.lock()
    }

    /// Takes effect at the next [`CodeQlEngine::restart`].
    pub fn set_resources(&self, resources: Resources) {
        *self.shared.resources.lock() = resources;
    }

    /// True while the query server works on after a cancel, until it answers or is killed.
    pub fn overdue(&self) -> watch::Receiver<bool> {
        self.shared.overdue.subscribe()
    }

    /// Starts the query server ahead of the first evaluation.
    pub async fn warm_up(&self) -> Result<(), RunError> {
        let start = async |mut guard: server_guard::ServerGuard| guard.server().await.map(drop);
        self.with_server(start).await
    }

    /// Cancels all work, ends the servers, and starts a new query server.
    pub async fn restart(&self) -> Result<(), RunError> {
        _ = self.stop_servers().await;
        self.warm_up().await
    }

    /// Cancels all work, ends the servers and removes the scratch files.
    pub async fn shutdown(&self) {
        let state = std::mem::take(&mut *self.stop_servers().await);
        let _ = blocking(move || drop(state)).await;
    }

    async fn stop_servers(&self) -> tokio::sync::MutexGuard<'_, ServerState> {
        std::mem::take(&mut *self.shared.shutdown_token.lock()).cancel();
        let mut state = self.shared.state.lock().await;
        let query_server = async {
            if let Some(server) = state.server.take() {
                server.stop().await;
            }
        };
        tokio::join!(
            query_server,
            self.shared.cli_server.stop(),
            self.shared.language.stop()
        );
        state.column_unit = None;
        // An update of the CLI is a common reason to restart.
        if let Ok(mut known) = self.shared.cli.try_lock() {
            *known = None;
        }
        state
    }

    fn shutdown_token(&self) -> CancellationToken {
        self.shared.shutdown_token.lock().clone()
    }

    /// Runs work that needs no query server, until it ends or the servers are stopped.
    async fn until_shutdown<T>(
        &self,
        work: impl Future<Output = Result<T, RunError>>,
    ) -> Result<T, RunError> {
        let finished = self.shutdown_token().run_until_cancelled_owned(work).await;
        finished.unwrap_or_else(|| Err(RunError::cancelled()))
    }
}

impl Engine for CodeQlEngine {
    fn kind(&self) -> EngineKind {
        EngineKind::CodeQl
    }

    fn evaluate(
        &self,
        job: Job,
        observer: Observer,
        cancel: CancellationToken,
    ) -> Pending<'_, Outcome> {
        Box::pin(async move {
            let purpose = job.purpose;
            let outcome = self
                .with_server_for(purpose, observer, cancel, |guard| guard.evaluate(job))
                .await;
            outcome.unwrap_or_else(Outcome::from)
        })
    }

    fn check_files<'a>(
        &'a self,
        files: &'a [PathBuf],
        context: &'a Program,
        found: UnboundedSender<Vec<Diagnostic>>,
    ) -> Pending<'a, Result<(), RunError>> {
        Box::pin(async move {
            let mut diagnostics = self.check(files, context).await?;
            add_help(&mut diagnostics, &Overlay::default());
            _ = found.send(diagnostics);
            Ok(())
        })
    }

    fn select_queries<'a>(
        &'a self,
        program: &'a Program,
    ) -> Pending<'a, Result<QuerySelection, RunError>> {
        Box::pin(async move {
            if program.query.is_dir() || program.query.extension() != Some("qls".as_ref()) {
                return super::select_without_cli(program).await;
            }
            let queries = self.resolve_queries(&program.query, &program.additional_packs);
            Ok(QuerySelection {
                queries: queries.await?,
                warnings: Vec::new(),
            })
        })
    }

    fn locate_packs<'a>(&'a self, program: &'a Program) -> Pending<'a, ()> {
        Box::pin(async move {
            if let Err(error) = self.learn_library_path(program).await {
                tracing::warn!("the CLI did not say where the packs are: {error}");
            }
        })
    }

    fn probe_costs(&self) -> ProbeCosts {
        // Giving up on a batch wastes its compile, which takes 10 to 40 s.
        let batch_limit = self.shared.options.batch_limit;
        ProbeCosts {
            has_slow_compiler: true,
            compile_limit: Duration::from_secs(180),
            batch_limit: batch_limit.unwrap_or(Duration::from_secs(30)),
        }
    }

    fn find_definitions<'a>(
        &'a self,
        program: &'a Program,
        file: &'a Path,
        at: Position,
    ) -> Pending<'a, Vec<FileRange>> {
        Box::pin(async move {
            let found = self.definitions(program, file, at).await;
            (found.inspect_err(|error| tracing::warn!("no definitions: {error}")))
                .unwrap_or_default()
        })
    }
}
