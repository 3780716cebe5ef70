//! The Language Server Protocol's JSON, whose positions are 0-based and count UTF-16 units.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lsp_types as lsp;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use url::Url;

use crate::base::text::{ColumnUnit, FileRange, LineIndex, Position, Span, name_of};
use crate::base::{Diagnostic, Severity, sorted_set};
use crate::engine::Completion;
use crate::engine::codeql::diagnostics::classified;
use crate::semantics::add_help;
use crate::workspace::{Overlay, real_path};

/// Java refuses a URI with `[` or `|` in it, which `Url` would leave as they are.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b':')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

pub fn file_uri(file: &Path) -> String {
    let mut path = file.to_string_lossy().into_owned();
    if cfg!(windows) {
        path = path.replace('\\', "/");
    }
    let slash = if path.starts_with('/') { "" } else { "/" };
    format!("file://{slash}{}", utf8_percent_encode(&path, ESCAPED))
}

fn uri_path(uri: &lsp::Uri) -> Option<PathBuf> {
    Some(real_path(
        &Url::parse(uri.as_str()).ok()?.to_file_path().ok()?,
    ))
}

/// A message that has another shape is taken to say nothing.
fn decode<T: DeserializeOwned>(mut message: Value) -> Option<T> {
    escape_uris(&mut message);
    let decoded = serde_json::from_value::<Option<T>>(message);
    (decoded.inspect_err(|error| tracing::warn!("from the language server: {error}"))).ok()?
}

/// Java leaves characters beyond ASCII as they are in a URI, and `lsp::Uri` refuses those.
fn escape_uris(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(escape_uris),
        Value::Object(fields) => {
            for (name, field) in fields {
                match field
                    .as_str()
                    .filter(|_| name == "uri" || name == "targetUri")
                {
                    Some(uri) => *field = utf8_percent_encode(uri, CONTROLS).to_string().into(),
                    None => escape_uris(field),
                }
            }
        }
        _ => {}
    }
}

pub fn initialize(folders: &[PathBuf]) -> Value {
    let folder = |path: &PathBuf| json!({"uri": file_uri(path), "name": name_of(path)});
    json!({
        "processId": std::process::id(),
        "clientInfo": {"name": env!("CARGO_PKG_NAME"), "version": env!("CARGO_PKG_VERSION")},
        "rootUri": folders.first().map(|first| file_uri(first)),
        "workspaceFolders": Value::from_iter(folders.iter().map(folder)),
        "capabilities": {
            "workspace": {"workspaceFolders": true, "didChangeWatchedFiles": {}},
            "textDocument": {
                "synchronization": {},
                "publishDiagnostics": {},
                "definition": {},
                "references": {},
                "formatting": {},
                "hover": {"contentFormat": ["markdown", "plaintext"]},
                "completion": {"completionItem": {"snippetSupport": false}},
            },
        },
    })
}

pub fn position(text: &str, at: Position) -> lsp::Position {
    let lines = LineIndex::new(text);
    let at = lines.position_in(text, lines.offset(text, at), ColumnUnit::Utf16);
    lsp::Position::new(at.line - 1, at.column - 1)
}

fn span(range: lsp::Range, text: &str, lines: &LineIndex) -> Span {
    let offset = |at: lsp::Position| {
        let at = Position::new(at.line.min(1 << 30) + 1, at.character.min(1 << 30) + 1);
        Span::at(lines.offset_in(text, at, ColumnUnit::Utf16))
    };
    offset(range.start).to(offset(range.end))
}

/// Hints and notes are left out.
pub fn diagnostics(params: Value, overlay: &Overlay) -> Option<(PathBuf, Vec<Diagnostic>)> {
    let params: lsp::PublishDiagnosticsParams = decode(params)?;
    let file = uri_path(&params.uri)?;
    if params.diagnostics.is_empty() {
        return Some((file, Vec::new()));
    }
    let text = overlay.read(&file).ok()?;
    let lines = LineIndex::new(&text);
    let convert = |item: &lsp::Diagnostic| {
        let severity = match item.severity {
            None | Some(lsp::DiagnosticSeverity::ERROR) => Severity::Error,
            Some(lsp::DiagnosticSeverity::WARNING) => Severity::Warning,
            Some(_) => return None,
        };
        let (file, range) = (
            file.clone(),
            lines.range(&text, span(item.range, &text, &lines)),
        );
        Some(classified(severity, &item.message).at(FileRange { file, range }))
    };
    let mut found = Vec::from_iter(params.diagnostics.iter().filter_map(convert));
    add_help(&mut found, overlay);
    Some((file, found))
}

pub fn locations(answer: Value, overlay: &Overlay) -> Vec<FileRange> {
    let locations = match decode(answer) {
        Some(lsp::GotoDefinitionResponse::Scalar(location)) => vec![location],
        Some(lsp::GotoDefinitionResponse::Array(locations)) => locations,
        Some(lsp::GotoDefinitionResponse::Link(links)) => (links.into_iter())
            .map(|link| lsp::Location::new(link.target_uri, link.target_selection_range))
            .collect(),
        None => Vec::new(),
    };
    let mut texts = HashMap::new();
    let place = |location: &lsp::Location| {
        let file = uri_path(&location.uri)?;
        let (lines, text) = texts.entry(file.clone()).or_insert_with(|| {
            let text = overlay.read(&file).unwrap_or_default();
            (LineIndex::new(&text), text)
        });
        let range = lines.range(text, span(location.range, text, lines));
        Some(FileRange { file, range })
    };
    sorted_set(locations.iter().filter_map(place))
}

/// As Markdown.
pub fn hover(answer: Value) -> Option<String> {
    let parts = match decode::<lsp::Hover>(answer)?.contents {
        lsp::HoverContents::Markup(markup) => return Some(markup.value),
        lsp::HoverContents::Scalar(part) => vec![part],
        lsp::HoverContents::Array(parts) => parts,
    };
    let markdown = |part| match part {
        lsp::MarkedString::String(text) => text,
        lsp::MarkedString::LanguageString(code) => {
            format!("```{}\n{}\n```", code.language, code.value)
        }
    };
    Some(Vec::from_iter(parts.into_iter().map(markdown)).join("\n\n"))
}

pub fn completions(answer: Value) -> Vec<Completion> {
    let items = match decode(answer) {
        Some(lsp::CompletionResponse::Array(items)) => items,
        Some(lsp::CompletionResponse::List(list)) => list.items,
        None => Vec::new(),
    };
    let convert = |item: lsp::CompletionItem| {
        let mut text = match item.text_edit {
            Some(lsp::CompletionTextEdit::Edit(edit)) => edit.new_text,
            Some(lsp::CompletionTextEdit::InsertAndReplace(edit)) => edit.new_text,
            None => item.insert_text.unwrap_or_else(|| item.label.clone()),
        };
        // A snippet, though we asked for none: keep what precedes its first placeholder.
        if item.insert_text_format == Some(lsp::InsertTextFormat::SNIPPET) {
            text.truncate(text.find('$').unwrap_or(text.len()));
        }
        Completion {
            label: item.label,
            text,
            detail: item.detail.unwrap_or_default(),
            documentation: match item.documentation {
                Some(lsp::Documentation::String(text)) => text,
                Some(lsp::Documentation::MarkupContent(markup)) => markup.value,
                None => String::new(),
            },
        }
    };
    items.into_iter().map(convert).collect()
}

/// `text` after `edits`, if there are any and they do not overlap.
pub fn edited(text: &str, edits: Value) -> Option<String> {
    let lines = LineIndex::new(text);
    let mut edits = decode::<Vec<lsp::TextEdit>>(edits).filter(|edits| !edits.is_empty())?;
    edits.sort_by_key(|edit| edit.range.start);
    let (mut result, mut reached) = (String::new(), 0);
    for edit in edits {
        let span = span(edit.range, text, &lines);
        result.push_str(text.get(reached..span.start)?);
        result.push_str(&edit.new_text);
        reached = span.end;
    }
    Some(result + &text[reached..])
}
