//! JSON-RPC with a server of the CLI's, over its standard streams.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::process::{ChildStderr, ChildStdin, ChildStdout};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;

use super::cli::EXIT_PATIENCE;
use super::group::Group;
use super::transcript::LogReader;
use super::{Arguments, Located, Transcript};
use crate::base::framing::{self, Frame, FrameReader};
use crate::base::text::ellipsize;
use crate::base::{CancellationToken, RunError};

/// A message to the language server can hold a whole file.
const LOGGED_WIDTH: usize = 4000;

/// What a server sends unasked.
pub enum Incoming {
    /// Whole lines.
    Log(String),
    Notification {
        method: String,
        params: Value,
    },
}

#[derive(Clone, Debug)]
pub enum RpcError {
    Refused {
        code: i64,
        message: String,
        data: Option<String>,
    },
    /// The server is gone, for this reason.
    Ended(String),
}

/// Dropping it kills the server.
pub struct Connection {
    shared: Arc<Shared>,
    kill: CancellationToken,
    /// Set once no process of the server's is left.
    gone: CancellationToken,
}

struct Shared {
    /// `None` closes the server's input.
    outgoing: mpsc::UnboundedSender<Option<Value>>,
    calls: Mutex<Calls>,
    transcript: watch::Sender<Transcript>,
    listener: Box<dyn Fn(Incoming) + Send + Sync>,
}

#[derive(Default)]
struct Calls {
    last_id: u64,
    waiting: HashMap<u64, oneshot::Sender<Result<Value, RpcError>>>,
    ended: Option<String>,
}

/// A request that has been sent.
pub struct Call {
    id: u64,
    answer: oneshot::Receiver<Result<Value, RpcError>>,
}

impl Call {
    /// Dropping the future loses nothing.
    pub async fn answer(&mut self) -> Result<Value, RpcError> {
        let lost = |_| Err(RpcError::Ended("the program is ending".into()));
        (&mut self.answer).await.unwrap_or_else(lost)
    }
}

impl Connection {
    pub fn start(
        cli: &Located,
        arguments: &Arguments,
        listener: impl Fn(Incoming) + Send + Sync + 'static,
    ) -> Result<Connection, RunError> {
        let (group, pipes) = cli.spawn(arguments)?;
        let (outgoing, queue) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            outgoing,
            calls: Mutex::default(),
            transcript: watch::Sender::default(),
            listener: Box::new(listener),
        });
        let connection = Connection {
            shared: shared.clone(),
            kill: CancellationToken::new(),
            gone: CancellationToken::new(),
        };
        let (kill, gone) = (connection.kill.clone(), connection.gone.clone());
        tokio::spawn(write(pipes.input, queue));
        tokio::spawn(async move {
            let _gone = gone.drop_guard();
            shared.serve(group, pipes.output, pipes.log, kill).await;
        });
        Ok(connection)
    }

    pub fn call(&self, method: &str, params: Value) -> Call {
        let (sender, answer) = oneshot::channel();
        let mut calls = self.shared.calls.lock();
        calls.last_id += 1;
        let id = calls.last_id;
        match &calls.ended {
            Some(reason) => _ = sender.send(Err(RpcError::Ended(reason.clone()))),
            None => _ = calls.waiting.insert(id, sender),
        }
        let request = json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params});
        self.shared.send(request);
        Call { id, answer }
    }

    pub fn notify(&self, method: &str, params: Value) {
        let notification = json!({"jsonrpc": "2.0", "method": method, "params": params});
        self.shared.send(notification);
    }

    pub fn cancel(&self, call: &Call) {
        self.notify("$/cancelRequest", json!({"id": call.id}));
    }

    /// Why the server is gone, if it is.
    pub fn ended(&self) -> Option<String> {
        self.shared.calls.lock().ended.clone()
    }

    /// Keeps what was logged so far out of the next [`Connection::logged_reason`].
    pub fn forget_log(&self) {
        self.shared.transcript.send_replace(Transcript::default());
    }

    /// The logged reason for a refusal. The log is another pipe, so it can trail the answer.
    pub async fn logged_reason(&self) -> Option<String> {
        let mut transcript = self.shared.transcript.subscribe();
        let conclusive = transcript.wait_for(Transcript::is_conclusive);
        _ = timeout(Duration::from_secs(2), conclusive).await;
        let transcript = transcript.borrow();
        transcript.reason().map(str::to_owned)
    }

    /// Closes the server's input, kills it after `patience`, and returns when it is gone.
    pub async fn stop(&self, patience: Duration) {
        let _ = self.shared.outgoing.send(None);
        let _ = timeout(patience, self.gone.cancelled()).await;
        self.kill.cancel();
        self.gone.cancelled().await;
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.kill.cancel();
    }
}

async fn write(mut input: ChildStdin, mut queue: mpsc::UnboundedReceiver<Option<Value>>) {
    while let Some(Some(message)) = queue.recv().await {
        if input.write_all(&framing::encode(&message)).await.is_err() {
            break;
        }
    }
}

impl Shared {
    fn send(&self, message: Value) {
        tracing::debug!(
            "to CodeQL: {}",
            ellipsize(&message.to_string(), LOGGED_WIDTH)
        );
        _ = self.outgoing.send(Some(message));
    }

    fn log(&self, lines: String) {
        self.transcript
            .send_modify(|transcript| transcript.record(&lines));
        (self.listener)(Incoming::Log(lines));
    }

    async fn serve(
        &self,
        mut group: Group,
        output: ChildStdout,
        log: ChildStderr,
        kill: CancellationToken,
    ) {
        let (mut frames, mut log) = (FrameReader::new(output), LogReader::new(log));
        let fault = loop {
            // The log comes first, so that a run's lines arrive before its answer.
            let frame = tokio::select! {
                biased;
                () = kill.cancelled() => break Some("it was stopped".to_owned()),
                Some(lines) = log.next() => { self.log(lines); continue }
                frame = frames.read_async() => frame,
            };
            match frame {
                Ok(Some(Frame::Garbage(line))) => self.log(line + "\n"),
                Ok(Some(Frame::Message(body))) => match serde_json::from_slice(&body) {
                    Ok(message) => self.receive(message),
                    // It may have been the answer that someone is waiting for.
                    Err(cause) => {
                        break Some(format!("it sent a message that is not JSON ({cause})"));
                    }
                },
                Ok(None) | Err(framing::FrameError::Truncated) => break None,
                Err(cause) => break Some(cause.to_string()),
            }
        };
        let patience = fault.as_ref().map_or(EXIT_PATIENCE, |_| Duration::ZERO);
        // The log ends when the last process of the group does, and so frees its locks.
        let drain = timeout(2 * EXIT_PATIENCE, async {
            while let Some(lines) = log.next().await {
                self.log(lines);
            }
        });
        let (status, _) = tokio::join!(group.end(patience), drain);
        let reason = fault.unwrap_or_else(|| self.transcript.borrow().explain(status));
        let mut calls = self.calls.lock();
        for (_, waiter) in calls.waiting.drain() {
            let _ = waiter.send(Err(RpcError::Ended(reason.clone())));
        }
        calls.ended = Some(reason);
    }

    fn receive(&self, message: Value) {
        let Value::Object(mut message) = message else {
            return;
        };
        let mut take = |key| message.remove(key).unwrap_or_default();
        match (take("method"), take("id")) {
            (Value::String(method), Value::Null) => {
                let params = take("params");
                (self.listener)(Incoming::Notification { method, params });
            }
            // No request of a server's needs more than an acknowledgement.
            (Value::String(_), id) => {
                self.send(json!({"jsonrpc": "2.0", "id": id, "result": null}))
            }
            (_, id) => {
                let answer = match take("error") {
                    Value::Null => Ok(take("result")),
                    error => Err(RpcError::Refused {
                        code: error["code"].as_i64().unwrap_or_default(),
                        message: error["message"].as_str().unwrap_or_default().to_owned(),
                        data: error["data"].as_str().map(str::to_owned),
                    }),
                };
                let id = id.as_u64().or_else(|| id.as_str()?.parse().ok());
                if let Some(waiter) = id.and_then(|id| self.calls.lock().waiting.remove(&id)) {
                    let _ = waiter.send(answer);
                }
            }
        }
    }
}
