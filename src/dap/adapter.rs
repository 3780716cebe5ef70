//! The adapter's states, and what each request does in each of them.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::path::PathBuf;
use std::time::Duration;

use ::dap::types::{Capabilities, Thread};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::Instant;

use super::places::{Columns, Numbering};
use super::questions::Question;
use super::variables::Variables;
use super::wire::{Answer, ClientRequest, Message, Output, Rejection, THREAD_ID};
use super::{Host, launch};
use crate::history::History;
use crate::session::{
    Breakpoint, Debugger, Event, Frame, Inspection, Launch, Refusal, Reply, Request, RequestId,
};
use crate::text::Position;
use crate::workspace::resolve_path;

/// How long `launch` waits for `configurationDone`, which some clients never send.
const CONFIGURATION_WAIT: Duration = Duration::from_millis(500);

/// Standard requests that succeed and do nothing, as they do in VS Code's CodeQL adapter.
#[rustfmt::skip]
const IGNORED: &[&str] = &[
    "attach", "breakpointLocations", "dataBreakpointInfo", "disassemble", "exceptionInfo", "goto",
    "gotoTargets", "loadedSources", "readMemory", "restart", "restartFrame", "setDataBreakpoints",
    "setExceptionBreakpoints", "setExpression", "setFunctionBreakpoints",
    "setInstructionBreakpoints", "setVariable", "source", "terminateThreads", "writeMemory",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Uninitialized,
    Initialized,
    Running,
    Stopped,
    Terminated,
}

pub struct Adapter {
    pub debugger: Debugger,
    pub events: UnboundedReceiver<Event>,
    pub is_disconnected: bool,
    pub(super) output: Output,
    pub(super) state: State,
    pub(super) numbering: Numbering,
    pub(super) shows_progress: bool,
    /// The id of the evaluation or inspection under way.
    pub(super) progress: Option<String>,
    /// As the client sent it, for the evaluation that it starts.
    pub(super) quick_eval_context: Value,
    pub(super) stack: Vec<Frame>,
    pub(super) variables: Variables,
    /// A request that the engine is working on while the client sees the session as stopped.
    pub(super) question: Option<(ClientRequest, Question)>,
    pub(super) completions: HashMap<RequestId, ClientRequest>,
    /// Requests that need the engine, waiting for `question` to be answered.
    pub(super) deferred: VecDeque<ClientRequest>,
    waiting_launch: Option<(Launch, Instant)>,
    is_configured: bool,
    breakpoints: BTreeMap<PathBuf, Vec<Breakpoint>>,
    last_breakpoint_id: u32,
    /// What relative paths start from.
    folder: PathBuf,
    host: Host,
}

impl Adapter {
    pub fn new(host: Host, output: Output) -> Adapter {
        let (debugger, events) = start_debugger(&host);
        Adapter {
            debugger,
            events,
            is_disconnected: false,
            output,
            state: State::Uninitialized,
            numbering: Numbering::default(),
            shows_progress: false,
            progress: None,
            quick_eval_context: Value::Null,
            stack: Vec::new(),
            variables: Variables::default(),
            question: None,
            completions: HashMap::new(),
            deferred: VecDeque::new(),
            waiting_launch: None,
            is_configured: false,
            breakpoints: BTreeMap::new(),
            last_breakpoint_id: 0,
            folder: host.workspace.root.clone(),
            host,
        }
    }

    pub async fn on_message(&mut self, message: Message) {
        match message {
            Message::Request(request) => self.on_request(request).await,
            Message::Unreadable(cause) => {
                self.output.print(
                    "console",
                    &format!("Ignored a message that is no request: {cause}"),
                );
            }
        }
    }

    pub async fn take_up_deferred(&mut self) {
        while self.question.is_none()
            && let Some(request) = self.deferred.pop_front()
        {
            self.on_request(request).await;
        }
    }

    async fn on_request(&mut self, request: ClientRequest) {
        let step = |inspection| Request::Inspect(inspection);
        let answer = match request.command.as_str() {
            "continue" | "reverseContinue" | "codeql-quickeval" | "next" | "stepIn" | "stepOut"
            | "stepBack" | "evaluate" | "variables" | "stepInTargets"
                if self.question.is_some() =>
            {
                return self.deferred.push_back(request);
            }
            "initialize" => self.initialize(&request),
            "launch" => self.launch(&request).await,
            "configurationDone" => {
                self.is_configured = true;
                Ok(Value::Null)
            }
            "setBreakpoints" => self.set_breakpoints(&request).await,
            "continue" => self
                .resume(Request::Continue)
                .await
                .map(|_| json!({ "allThreadsContinued": true })),
            "codeql-quickeval" => self.quick_eval(&request).await,
            "next" => self.resume(step(Inspection::StepOver)).await,
            "stepBack" => self.resume(step(Inspection::StepBack)).await,
            "stepOut" => self.resume(step(Inspection::StepOut)).await,
            "stepIn" => {
                let target = request.argument("targetId").as_u64();
                let choice = target
                    .and_then(|id| id.checked_sub(1))
                    .map(|index| index as usize);
                self.resume(step(Inspection::StepIn { choice })).await
            }
            "reverseContinue" => self.resume(self.back_to_first_step()).await,
            "cancel" | "pause" => self.cancel(&request).await,
            "terminate" => self.end(Request::Terminate).await,
            "disconnect" => {
                self.is_disconnected = true;
                self.end(Request::Disconnect).await
            }
            "threads" => Ok(
                json!({ "threads": [Thread { id: THREAD_ID, name: "Evaluation thread".into() }] }),
            ),
            "stackTrace" => Ok(self.stack_trace(&request)),
            "scopes" => self.scopes(&request),
            "evaluate" | "variables" | "stepInTargets" | "completions" => {
                match self.pose(&request).await.transpose() {
                    Some(answer) => answer,
                    None => return,
                }
            }
            command if IGNORED.contains(&command) => Ok(Value::Null),
            _ => Err(Rejection::UnknownCommand),
        };
        let succeeded = answer.is_ok();
        self.output.respond(&request, answer);
        match request.command.as_str() {
            "initialize" if succeeded => self.output.event("initialized", Value::Null),
            "codeql-quickeval" if succeeded => {
                let body = json!({ "threadId": THREAD_ID, "allThreadsContinued": true });
                self.output.event("continued", body);
            }
            _ => {}
        }
        let need_not_wait = |(launch, _): &(Launch, _)| self.is_configured || launch.no_debug;
        if self.waiting_launch.as_ref().is_some_and(need_not_wait) {
            self.start_waiting_launch().await;
        }
    }

    /// Waits for the session's reply, which comes at once, and passes on the events before it.
    pub(super) async fn ask(&mut self, request: Request) -> Result<Reply, Rejection> {
        let id = self.debugger.send(request);
        while let Some(event) = self.events.recv().await {
            match event {
                Event::Replied { request, reply } if request == id => {
                    return reply.map_err(|refusal| match refusal {
                        Refusal::Running => Rejection::WrongState("running"),
                        other => Rejection::shown(other),
                    });
                }
                event => self.on_event(event),
            }
        }
        Err(Rejection::WrongState("terminated"))
    }

    pub(super) fn require(&self, state: State) -> Result<(), Rejection> {
        Err(Rejection::WrongState(match self.state {
            actual if actual == state => return Ok(()),
            State::Uninitialized => "uninitialized",
            State::Initialized => "initialized",
            State::Running => "running",
            State::Stopped => "stopped",
            State::Terminated => "terminated",
        }))
    }

    fn initialize(&mut self, request: &ClientRequest) -> Answer {
        if request.argument("pathFormat") != "path" {
            return Err(Rejection::PathFormat);
        }
        self.require(State::Uninitialized)?;
        self.state = State::Initialized;
        self.numbering = Numbering {
            line_shift: (*request.argument("linesStartAt1") == false).into(),
            column_shift: (*request.argument("columnsStartAt1") == false).into(),
        };
        self.shows_progress = *request.argument("supportsProgressReporting") == true;
        Ok(json!(Capabilities {
            supports_cancel_request: Some(true),
            supports_terminate_request: Some(true),
            supports_configuration_done_request: Some(true),
            supports_conditional_breakpoints: Some(true),
            supports_completions_request: Some(true),
            supports_step_back: Some(true),
            supports_step_in_targets_request: Some(true),
            supports_restart_frame: Some(false),
            supports_goto_targets_request: Some(false),
            supports_modules_request: Some(false),
            supports_restart_request: Some(false),
            ..Capabilities::default()
        }))
    }

    async fn launch(&mut self, request: &ClientRequest) -> Answer {
        self.require(State::Initialized)?;
        let prepared = launch::prepare(request, &self.host)?;
        if prepared.workspace != self.host.workspace {
            // The runs belong in the other workspace's history.
            self.host.workspace = prepared.workspace;
            (self.debugger, self.events) = start_debugger(&self.host);
            for (file, breakpoints) in self.breakpoints.clone() {
                self.ask(Request::SetBreakpoints { file, breakpoints })
                    .await?;
            }
        }
        self.folder = prepared.folder;
        self.quick_eval_context = request.argument("quickEvalContext").clone();
        self.waiting_launch = Some((prepared.launch, Instant::now() + CONFIGURATION_WAIT));
        self.state = State::Running;
        Ok(json!({}))
    }

    /// Ends when a launch has waited long enough, and otherwise never.
    pub fn launch_due(&self) -> impl Future<Output = ()> + use<> {
        let due = self.waiting_launch.as_ref().map(|(_, due)| *due);
        async move {
            match due {
                Some(due) => tokio::time::sleep_until(due).await,
                None => std::future::pending().await,
            }
        }
    }

    pub async fn start_waiting_launch(&mut self) {
        if let Some((launch, _)) = self.waiting_launch.take() {
            // The first launch of a debugger is never refused.
            self.ask(Request::Launch(Box::new(launch))).await.ok();
        }
    }

    async fn resume(&mut self, request: Request) -> Answer {
        self.require(State::Stopped)?;
        self.ask(request).await?;
        self.state = State::Running;
        self.variables.clear();
        Ok(Value::Null)
    }

    async fn quick_eval(&mut self, request: &ClientRequest) -> Answer {
        self.require(State::Stopped)?;
        let context = request.argument("quickEvalContext");
        let selection = launch::selection(context, &self.folder)?;
        self.resume(Request::QuickEval(selection)).await?;
        self.quick_eval_context = context.clone();
        Ok(Value::Null)
    }

    fn back_to_first_step(&self) -> Request {
        let first = self.stack.first().and_then(|frame| frame.steps.first());
        Request::Inspect(first.map_or(Inspection::StepBack, |step| {
            let (file, position) = (step.place.file.clone(), step.place.range.start);
            Inspection::StepAt(crate::session::Place { file, position })
        }))
    }

    /// `pause` cancels too, since most editors have no way to send `cancel`.
    async fn cancel(&mut self, request: &ClientRequest) -> Answer {
        let asked = self.question.as_ref().map(|(asked, _)| asked.seq);
        let is_meant = request.command == "pause"
            || self
                .progress
                .as_deref()
                .is_some_and(|id| request.argument("progressId") == id)
            || asked.is_some_and(|seq| *request.argument("requestId") == seq);
        if is_meant && (self.state == State::Running || asked.is_some()) {
            self.start_waiting_launch().await;
            self.debugger.send(Request::Cancel);
        }
        Ok(Value::Null)
    }

    async fn end(&mut self, request: Request) -> Answer {
        self.start_waiting_launch().await;
        self.ask(request).await?;
        Ok(Value::Null)
    }

    async fn set_breakpoints(&mut self, request: &ClientRequest) -> Answer {
        if let Some((_, due)) = &mut self.waiting_launch {
            *due = Instant::now() + CONFIGURATION_WAIT;
        }
        let path = request.argument("source")["path"].as_str();
        let path = path.ok_or_else(|| Rejection::quiet("breakpoints need a `source.path`"))?;
        let file = resolve_path(&self.folder, path);
        let mut breakpoints = match request.argument("breakpoints") {
            list @ Value::Array(_) => {
                Vec::<Breakpoint>::deserialize(list).map_err(Rejection::quiet)?
            }
            _ => Vec::new(),
        };
        let columns = Columns::of(&file);
        for breakpoint in &mut breakpoints {
            breakpoint.line = breakpoint.line.saturating_add(self.numbering.line_shift);
            breakpoint.column = breakpoint.column.map(|column| {
                let column = column.saturating_add(self.numbering.column_shift);
                columns
                    .to_characters(Position::new(breakpoint.line, column))
                    .column
            });
            breakpoint
                .condition
                .take_if(|condition| condition.trim().is_empty());
        }
        self.breakpoints.insert(file.clone(), breakpoints.clone());
        let mut described = Vec::new();
        if let Reply::Breakpoints(landings) = self
            .ask(Request::SetBreakpoints { file, breakpoints })
            .await?
        {
            for landing in landings {
                let mut fields = match &landing {
                    Ok(place) => self.numbering.describe(place),
                    Err(reason) => json!({ "message": reason }),
                };
                self.last_breakpoint_id += 1;
                fields["id"] = self.last_breakpoint_id.into();
                fields["verified"] = landing.is_ok().into();
                described.push(fields);
            }
        }
        Ok(json!({ "breakpoints": described }))
    }

    /// Never fails, since Helix cannot recover from that. A frame's id is its index plus 1.
    fn stack_trace(&self, request: &ClientRequest) -> Value {
        let number = |name| {
            request
                .argument(name)
                .as_u64()
                .map(|number| number as usize)
        };
        let levels = number("levels")
            .filter(|levels| *levels > 0)
            .unwrap_or(usize::MAX);
        let frames = self
            .stack
            .iter()
            .zip(1..)
            .skip(number("startFrame").unwrap_or(0));
        let frames = frames.take(levels).map(|(frame, id)| {
            let mut fields = self.numbering.describe(&frame.place);
            fields["id"] = json!(id);
            fields["name"] = crate::text::visible(&frame.name).into();
            fields
        });
        json!({ "stackFrames": frames.collect::<Vec<_>>(), "totalFrames": self.stack.len() })
    }
}

fn start_debugger(host: &Host) -> (Debugger, UnboundedReceiver<Event>) {
    let history = History::open(&host.folders.workspace_data(&host.workspace), &host.history);
    Debugger::start(host.engines.clone(), history)
}
