//! One `execute query-server2`, and the one database that it holds.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::time::timeout;

use super::process::{Arguments, Connection, Incoming, Located, RpcError};
use super::staging::PackWatch;
use super::{Resources, errors};
use crate::base::{CancellationToken, RunError, RunErrorKind};
use crate::engine::{Activity, Observer};
use crate::workspace::{Database, DatabaseStamp};

/// How long a server may work on after a cancel. A new one costs about as much to warm up.
pub const CANCEL_PATIENCE: Duration = Duration::from_secs(10);
/// After this long, a cancel that has not been answered is worth telling the user of.
const CANCEL_OVERDUE: Duration = Duration::from_secs(1);
/// How long an idle server may take to close its database, whose cache it then writes out.
const RELEASE_PATIENCE: Duration = Duration::from_secs(8);
/// How long a server may take to exit once its input is closed.
const STOP_PATIENCE: Duration = Duration::from_secs(2);
const REQUEST_CANCELLED: i64 = -32800;
const DEREGISTER: &str = "evaluation/deregisterDatabases";
pub const RUN_QUERY: &str = "evaluation/runQuery";

pub struct QueryServer {
    connection: Connection,
    listener: Arc<Mutex<Listener>>,
    registered: Option<(PathBuf, DatabaseStamp)>,
    /// Why it was stopped, where that was a fault.
    fault: Option<&'static str>,
    pub packs: PackWatch,
}

/// The log names no request, so it all goes to whoever asked last.
#[derive(Default)]
struct Listener {
    progress_id: u64,
    observer: Option<Observer>,
}

/// The job that a request is made for: who hears of it, and what cancels it.
#[derive(Clone)]
pub struct RequestContext {
    pub observer: Observer,
    pub cancel: CancellationToken,
    /// As `cancel`, but without a grace period: the servers are being stopped.
    pub shutdown_token: CancellationToken,
    /// Set for background work. If that ignores its cancel, the server is killed only once this
    /// is cancelled too, which happens when the user cancels a job that waits behind it.
    pub user_cancel: Option<CancellationToken>,
    /// See [`super::CodeQlEngine::overdue`].
    pub overdue: watch::Sender<bool>,
    /// The database as the user knows it, for messages.
    pub database: Option<PathBuf>,
}

impl RequestContext {
    pub fn progress(&self, message: &str) {
        let message = message.to_owned();
        (self.observer)(Activity::Progress {
            message,
            percent: 0,
        });
    }

    pub fn log(&self, line: &str) {
        (self.observer)(Activity::Log(format!("{line}\n")));
    }

    /// Abandons `work` on a cancel.
    pub async fn or_cancel<T>(
        &self,
        work: impl Future<Output = Result<T, RunError>>,
    ) -> Result<T, RunError> {
        let finished = self.cancel.run_until_cancelled(work).await;
        finished.unwrap_or_else(|| Err(RunError::cancelled()))
    }

    /// Abandons `work` only if it goes on for long after a cancel.
    pub async fn or_cancel_after_grace<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let out_of_patience = async {
            self.cancel.cancelled().await;
            let grace = async {
                if let Some(user_cancel) = &self.user_cancel {
                    user_cancel.cancelled().await;
                }
                tokio::time::sleep(CANCEL_PATIENCE).await;
            };
            self.shutdown_token.run_until_cancelled(grace).await;
        };
        tokio::select! {
            finished = work => Some(finished),
            () = out_of_patience => None,
        }
    }
}

impl QueryServer {
    /// `memory` is the answer of `resolve ram`.
    pub fn start(
        cli: &Located,
        resources: Resources,
        memory: Vec<String>,
        scratch: &Path,
    ) -> Result<QueryServer, RunError> {
        let arguments = Arguments::of("execute query-server2")
            .number("threads", resources.threads.or(Some(0)))
            .number(
                "max-disk-cache",
                resources.disk_cache_mb.filter(|size| *size > 0),
            )
            .option("evaluator-log", scratch.join("evaluator-log.jsonl"))
            .flag("--tuple-counting");
        let arguments = memory.into_iter().fold(arguments, Arguments::flag).logged();
        let listener = Arc::new(Mutex::new(Listener::default()));
        let listening = listener.clone();
        let connection = Connection::start(cli, &arguments, move |incoming| {
            listening.lock().hear(incoming);
        })?;
        Ok(QueryServer {
            connection,
            listener,
            registered: None,
            fault: None,
            packs: PackWatch::default(),
        })
    }

    /// Why it is gone, if it is.
    pub fn ended(&self) -> Option<String> {
        let ended = self.connection.ended()?;
        Some(self.fault.map_or(ended, String::from))
    }

    /// Returns when its processes are gone and its database is free.
    pub async fn stop(&self) {
        if let Some((root, _)) = &self.registered {
            let params = json!({"body": databases(root), "progressId": 0});
            let mut call = self.connection.call(DEREGISTER, params);
            _ = timeout(RELEASE_PATIENCE, call.answer()).await;
        }
        self.connection.stop(STOP_PATIENCE).await;
    }

    /// Registers `database`, unless that has been done.
    pub async fn hold(
        &mut self,
        database: &Database,
        stamp: DatabaseStamp,
        context: &RequestContext,
    ) -> Result<(), RunError> {
        if self.registered.is_none() {
            context.progress("Opening the database");
            let body = databases(&database.root);
            self.request("evaluation/registerDatabases", body, context)
                .await?;
            self.registered = Some((database.root.clone(), stamp));
        }
        Ok(())
    }

    /// Releases another database, or this one if it has been rebuilt.
    pub async fn release_unless(
        &mut self,
        database: &Database,
        stamp: DatabaseStamp,
        context: &RequestContext,
    ) {
        if self.registered != Some((database.root.clone(), stamp)) {
            self.release(context).await;
        }
    }

    /// A database that cannot be deregistered, such as a deleted one, is freed by ending the server.
    pub async fn release(&mut self, context: &RequestContext) {
        if let (Some((root, _)), None) = (self.registered.take(), self.ended())
            && self
                .send(DEREGISTER, databases(&root), context)
                .await
                .is_err()
        {
            self.retire("it could not release its database").await;
        }
    }

    pub async fn request(
        &mut self,
        method: &str,
        body: Value,
        context: &RequestContext,
    ) -> Result<Value, RunError> {
        if context.cancel.is_cancelled() {
            return Err(RunError::cancelled());
        }
        self.send(method, body, context).await
    }

    async fn send(
        &mut self,
        method: &str,
        body: Value,
        context: &RequestContext,
    ) -> Result<Value, RunError> {
        let progress_id = {
            let mut listener = self.listener.lock();
            listener.observer = Some(context.observer.clone());
            listener.progress_id += 1;
            listener.progress_id
        };
        self.connection.forget_log();
        let mut call =
            (self.connection).call(method, json!({"body": body, "progressId": progress_id}));
        let mut answer = context.cancel.run_until_cancelled(call.answer()).await;
        if answer.is_none() {
            // Other requests are left to finish, so that what is registered stays known.
            if method == RUN_QUERY {
                self.connection.cancel(&call);
            }
            let late = async {
                if let Ok(answer) = timeout(CANCEL_OVERDUE, call.answer()).await {
                    return answer;
                }
                context.overdue.send_replace(true);
                call.answer().await
            };
            answer = context.or_cancel_after_grace(late).await;
            context.overdue.send_if_modified(std::mem::take);
        }
        let database = context.database.as_deref();
        let failure = match answer {
            Some(Ok(result)) => return Ok(result),
            None => {
                self.retire("it went on working after a cancel, and was killed")
                    .await;
                RunError::cancelled()
            }
            Some(Err(RpcError::Refused {
                code: REQUEST_CANCELLED,
                ..
            })) => RunError::cancelled(),
            Some(Err(RpcError::Refused { message, data, .. })) => {
                let traced = data.as_deref().and_then(|trace| trace.lines().next());
                let reason = match self.connection.logged_reason().await {
                    Some(reason) => reason,
                    None => traced.map_or(message, String::from),
                };
                errors::refused(&reason, database)
            }
            Some(Err(RpcError::Ended(reason))) => errors::died(&reason, database),
        };
        if failure.kind == RunErrorKind::OutOfMemory {
            self.retire("it ran out of memory").await;
        }
        Err(failure)
    }

    /// Kills it; the next request starts another.
    pub async fn retire(&mut self, fault: &'static str) {
        self.fault = Some(fault);
        self.registered = None;
        self.connection.stop(Duration::ZERO).await;
    }
}

fn databases(root: &Path) -> Value {
    json!({"databases": [root.to_string_lossy()]})
}

impl Listener {
    fn hear(&self, incoming: Incoming) {
        let activity = match incoming {
            Incoming::Log(lines) => Activity::Log(lines),
            Incoming::Notification { method, params }
                if method == "ql/progressUpdated" && params["id"] == self.progress_id =>
            {
                let number = |key: &str| params[key].as_f64().unwrap_or_default();
                let steps = number("maxStep");
                let percent = if steps > 0.0 {
                    100.0 * number("step") / steps
                } else {
                    0.0
                };
                Activity::Progress {
                    message: params["message"].as_str().unwrap_or_default().into(),
                    percent: percent.clamp(0.0, 100.0) as u8,
                }
            }
            Incoming::Notification { .. } => return,
        };
        if let Some(observer) = &self.observer {
            observer(activity);
        }
    }
}
