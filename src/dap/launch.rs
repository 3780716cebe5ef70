//! `launch`, and the selections that it and `codeql-quickeval` take. No editor extension has
//! resolved their arguments for us.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::ServerConfig;
use super::adapter::{Adapter, State};
use super::places::Columns;
use super::wire::{Answer, ClientRequest, RequestError};
use crate::base::text::{Position, Range};
use crate::session::setup::{Overrides, SetupSources};
use crate::session::{Launch, Request, Selection, Start};
use crate::workspace::{Configuration, StateFile, Workspace, real_path, resolve_path};

/// How long `launch` waits for `configurationDone`, which some clients never send.
const CONFIGURATION_WAIT: Duration = Duration::from_millis(500);

impl Adapter {
    pub(super) async fn launch(&mut self, request: &ClientRequest) -> Answer {
        self.require(State::Initialized)?;
        let prepared = prepare(request, &self.config)?;
        if prepared.workspace != self.config.workspace {
            // The runs belong in the other workspace's history.
            self.config.workspace = prepared.workspace;
            (self.debugger, self.events) = self.config.start_debugger();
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

    /// The client is still configuring.
    pub(super) fn postpone_launch(&mut self) {
        if let Some((_, due)) = &mut self.waiting_launch {
            *due = Instant::now() + CONFIGURATION_WAIT;
        }
    }
}

struct Prepared {
    launch: Launch,
    workspace: Workspace,
    /// What relative paths start from.
    folder: PathBuf,
}

fn prepare(request: &ClientRequest, config: &ServerConfig) -> Result<Prepared, RequestError> {
    let cwd = request
        .argument("cwd")
        .as_str()
        .map(|cwd| real_path(Path::new(cwd)));
    let cwd = cwd.filter(|cwd| cwd.is_dir());
    let query = request
        .argument("query")
        .as_str()
        .map(Path::new)
        .filter(|path| path.is_absolute());
    let inside = cwd.clone().or(query.and_then(Path::parent).map(real_path));
    let workspace = match inside {
        Some(inside)
            if !config.workspace_was_named && !inside.starts_with(&config.workspace.root) =>
        {
            let mut other = Workspace::around(&inside);
            other.packs = other.packs.with_cli_of(&config.workspace.packs);
            other
        }
        _ => config.workspace.clone(),
    };
    let folder = cwd.unwrap_or_else(|| config.workspace.folders[0].path.clone());
    let name = request.argument("name").as_str();
    let configuration = Configuration {
        name: name.unwrap_or("launch").into(),
        file: None,
        folder: folder.clone(),
        fields: request.fields(),
    };
    let selection = match request.argument("quickEvalContext") {
        Value::Null if !configuration.quick_eval() => None,
        context => Some(selection(context, &folder)?),
    };
    let state = StateFile::new(&config.folders, &workspace)
        .load()
        .unwrap_or_default();
    let sources = SetupSources {
        workspace: &workspace,
        configuration: Some(&configuration),
        overrides: &Overrides {
            engine: config.engine,
            ..Overrides::default()
        },
        current_file: selection
            .as_ref()
            .map(|selection| selection.place.file.as_path()),
        selected_database: state.database.as_deref(),
        partial: selection.is_some(),
    };
    let mut setup = sources.resolve().map_err(RequestError::shown)?;
    setup.configuration = name.map(String::from);
    let start = selection.map_or(Start::Query, Start::Selection);
    let launch = Launch {
        setup,
        start,
        no_debug: configuration.no_debug(),
    };
    Ok(Prepared {
        launch,
        workspace,
        folder,
    })
}

/// A `quickEvalContext`. Its position starts at 1 whatever the client's numbering, and does not
/// include its end.
pub fn selection(context: &Value, folder: &Path) -> Result<Selection, RequestError> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct QuickEvalPosition {
        file_name: String,
        line: u32,
        column: u32,
        end_line: Option<u32>,
        end_column: Option<u32>,
    }
    let at = QuickEvalPosition::deserialize(&context["quickEvalPosition"]).map_err(|_| {
        RequestError::shown(
            "a quick evaluation needs `quickEvalContext.quickEvalPosition`, with `fileName`, \
             `line`, `column`, `endLine` and `endColumn`",
        )
    })?;
    let file = resolve_path(folder, &at.file_name);
    if !file.is_file() {
        return Err(RequestError::shown(format!(
            "{}: no such file; save it first",
            file.display()
        )));
    }
    let columns = Columns::of(&file);
    let end = Position::new(
        at.end_line.unwrap_or(at.line),
        at.end_column.unwrap_or(at.column),
    );
    let range = Range {
        start: columns.to_characters(Position::new(at.line, at.column)),
        end: columns.to_characters(end),
    };
    let count_only = context["quickEvalCount"] == true;
    Selection::snapped(&file, &columns.text, range, count_only).map_err(RequestError::shown)
}
