//! The arguments of `launch` and `codeql-quickeval`. No editor extension has resolved them for us.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::Host;
use super::places::Columns;
use super::wire::{ClientRequest, Rejection};
use crate::session::setup::{Overrides, SetupSources};
use crate::session::{Launch, Selection, Start};
use crate::text::{Position, Range};
use crate::workspace::{Configuration, StateFile, Workspace, real_path, resolve_path};

pub struct Prepared {
    pub launch: Launch,
    pub workspace: Workspace,
    /// What relative paths start from.
    pub folder: PathBuf,
}

pub fn prepare(request: &ClientRequest, host: &Host) -> Result<Prepared, Rejection> {
    let cwd = request
        .argument("cwd")
        .as_str()
        .map(|cwd| real_path(Path::new(cwd)));
    let cwd = cwd.filter(|cwd| cwd.is_dir());
    let query = request
        .argument("query")
        .as_str()
        .map(Path::new)
        .filter(|it| it.is_absolute());
    let inside = cwd.clone().or(query.and_then(Path::parent).map(real_path));
    let workspace = match inside {
        Some(inside) if !host.workspace_was_named && !inside.starts_with(&host.workspace.root) => {
            Workspace::around(&inside)
        }
        _ => host.workspace.clone(),
    };
    let folder = cwd.unwrap_or_else(|| host.workspace.folders[0].path.clone());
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
    let state = StateFile::new(&host.folders, &workspace)
        .load()
        .unwrap_or_default();
    let sources = SetupSources {
        workspace: &workspace,
        configuration: Some(&configuration),
        overrides: &Overrides {
            engine: host.engine,
            ..Overrides::default()
        },
        current_file: selection.as_ref().map(|it| it.place.file.as_path()),
        selected_database: state.database.as_deref(),
        partial: selection.is_some(),
    };
    let mut setup = sources.resolve().map_err(Rejection::shown)?;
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
pub fn selection(context: &Value, folder: &Path) -> Result<Selection, Rejection> {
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
        Rejection::shown(
            "a quick evaluation needs `quickEvalContext.quickEvalPosition`, with `fileName`, \
             `line`, `column`, `endLine` and `endColumn`",
        )
    })?;
    let file = resolve_path(folder, &at.file_name);
    if !file.is_file() {
        return Err(Rejection::shown(format!(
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
    Selection::snapped(&file, &columns.text, range, count_only).map_err(Rejection::shown)
}
