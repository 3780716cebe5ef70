//! Exclusive use of the query server and the scratch folder.
//!
//! One job has them at a time: the server's log names no request, and there is one shadow.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::OwnedMutexGuard;

use super::CodeQlEngine;
use super::process::Arguments;
use super::query_server::{QueryServer, RequestContext};
use super::scratch::Scratch;
use super::staging::{Staged, Stager};
use crate::base::text::ColumnUnit;
use crate::base::{CancellationToken, RunError, blocking, detached};
use crate::engine::{Job, Observer, Program, Purpose};
use crate::workspace::{Database, DatabaseStamp, Overlay};

/// How long a caller waits for its cancelled job. After that the job winds down unwatched.
const CANCEL_WAIT: Duration = Duration::from_millis(200);

pub const RESTARTING: &str = "Starting a new query server.";

/// The query server and the scratch files, which last from one job to the next.
#[derive(Default)]
pub struct ServerState {
    pub server: Option<QueryServer>,
    /// Given with the first outcome of a server that is too old.
    pub age_warning: Option<String>,
    pub column_unit: Option<ColumnUnit>,
    /// By the dbscheme or facts folder that each was made from.
    pub imports: HashMap<PathBuf, (u64, Database)>,
    stage: Option<Stager>,
    scratch: Option<Scratch>,
}

/// One job's exclusive hold on the [`ServerState`].
pub struct ServerGuard {
    pub engine: CodeQlEngine,
    pub state: OwnedMutexGuard<ServerState>,
    pub context: RequestContext,
}

impl CodeQlEngine {
    /// As [`CodeQlEngine::with_server_for`], for work that nobody watches.
    pub(super) async fn with_server<T: Send + 'static, F>(
        &self,
        work: impl FnOnce(ServerGuard) -> F,
    ) -> Result<T, RunError>
    where
        F: Future<Output = Result<T, RunError>> + Send + 'static,
    {
        let (observer, cancel) = (Arc::new(|_| {}), CancellationToken::new());
        (self.with_server_for(Purpose::Run, observer, cancel, work)).await
    }

    /// Runs `work` once no other job has the server. `observer` hears nothing after this returns.
    pub(super) async fn with_server_for<T, F>(
        &self,
        purpose: Purpose,
        observer: Observer,
        cancel: CancellationToken,
        work: impl FnOnce(ServerGuard) -> F,
    ) -> Result<T, RunError>
    where
        T: Send + 'static,
        F: Future<Output = Result<T, RunError>> + Send + 'static,
    {
        let gate = Arc::new(Mutex::new(Some(observer)));
        let open = gate.clone();
        let shutdown_token = self.shutdown_token();
        let context = RequestContext {
            observer: Arc::new(move |activity| {
                if let Some(observer) = &*open.lock() {
                    observer(activity);
                }
            }),
            cancel: shutdown_token.child_token(),
            shutdown_token,
            overdue: self.shared.overdue.clone(),
            database: None,
            user_cancel: (purpose == Purpose::BackgroundProbe)
                .then(|| self.shared.user_cancel.lock().clone()),
        };
        let _abandoned = context.cancel.clone().drop_guard();
        let stop = context.cancel.clone();
        let job = async {
            let state = self.shared.state.clone();
            if state.try_lock().is_err() {
                context.progress("Waiting for the previous evaluation to end");
            }
            let state = context
                .or_cancel(async { Ok(state.lock_owned().await) })
                .await?;
            let engine = self.clone();
            detached(work(ServerGuard {
                engine,
                state,
                context,
            }))
            .await?
        };
        let cancelled = async {
            cancel.cancelled().await;
            stop.cancel();
            if purpose != Purpose::BackgroundProbe {
                std::mem::take(&mut *self.shared.user_cancel.lock()).cancel();
            }
            tokio::time::sleep(CANCEL_WAIT).await;
        };
        let result = tokio::select! {
            biased;
            () = cancelled => Err(RunError::cancelled()),
            result = job => result,
        };
        gate.lock().take();
        result.map_err(|failure| {
            if stop.is_cancelled() {
                RunError::cancelled()
            } else {
                failure
            }
        })
    }
}

impl ServerGuard {
    pub async fn scratch(&mut self) -> Result<PathBuf, RunError> {
        if let Some(scratch) = &self.state.scratch {
            return Ok(scratch.path.clone());
        }
        let cache = self.engine.shared.options.cache.clone();
        let scratch = blocking(move || Scratch::claim(&cache)).await??;
        Ok(self.state.scratch.insert(scratch).path.clone())
    }

    pub async fn keep_shadow(&mut self, job: &Job) -> Result<(), RunError> {
        let folder = self.scratch().await?;
        let stager = self.state.stage.get_or_insert_with(|| Stager::new(folder));
        stager.keep_shadow(&job.program.query, &job.overlay);
        Ok(())
    }

    pub async fn stage(
        &mut self,
        program: &Program,
        overlay: &Overlay,
        suspects: &[PathBuf],
    ) -> Result<Staged, RunError> {
        let folder = self.scratch().await?;
        let mut stage = self
            .state
            .stage
            .take()
            .unwrap_or_else(|| Stager::new(folder));
        let (program, overlay, suspects) = (program.clone(), overlay.clone(), suspects.to_vec());
        let (staged, stage) =
            blocking(move || (stage.stage(&program, &overlay, &suspects), stage)).await?;
        self.state.stage = Some(stage);
        staged
    }

    /// The running server, or a new one.
    pub async fn server(&mut self) -> Result<&mut QueryServer, RunError> {
        let server = match self.state.server.take() {
            Some(server) => match server.ended() {
                None => server,
                Some(reason) => {
                    let reason = reason.lines().next().unwrap_or_default();
                    (self.context).log(&format!("{RESTARTING} The last one ended: {reason}"));
                    self.start_server().await?
                }
            },
            None => self.start_server().await?,
        };
        Ok(self.state.server.insert(server))
    }

    /// The server, with `database` registered.
    pub async fn server_holding(
        &mut self,
        database: &Database,
    ) -> Result<&mut QueryServer, RunError> {
        let (context, stamped) = (self.context.clone(), database.clone());
        let stamp: DatabaseStamp = blocking(move || stamped.stamp()).await?;
        if let Some(server) = &mut self.state.server {
            server.release_unless(database, stamp, &context).await;
        }
        let server = self.server().await?;
        server.hold(database, stamp, &context).await?;
        Ok(server)
    }

    pub async fn release_database(&mut self) {
        if let Some(server) = &mut self.state.server {
            server.release(&self.context).await;
        }
    }

    async fn start_server(&mut self) -> Result<QueryServer, RunError> {
        let located = self.engine.locate()?;
        self.context.progress("Starting the CodeQL query server");
        let resources = self.engine.resources();
        let resolve_ram = Arguments::of("resolve ram")
            .option("format", "json")
            .number("ram", resources.memory_mb);
        let memory = async { located.run(&resolve_ram, |_| {}, |_| {}).await?.json() };
        // Each takes seconds, so they run side by side. A cancel lets them finish for the next job.
        let both = async { tokio::join!(self.engine.cli(), memory) };
        let both = self.context.or_cancel_after_grace(both).await;
        let (cli, memory) = both.ok_or_else(RunError::cancelled)?;
        let cli = cli?;
        self.state.age_warning = cli.age_warning();
        QueryServer::start(&cli.located, resources, memory?, &self.scratch().await?)
    }
}
