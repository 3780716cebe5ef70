//! `execute language-server`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use codeql_tui::base::text::{ColumnUnit, FileRange, LineIndex, Position};
use codeql_tui::base::{Diagnostic, Severity};
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::ide::{Compiled, Document};
use codeql_tui::workspace::Overlay;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use crate::command_line::CommandLine;
use crate::commands::formatted;
use crate::query_server::{break_down, messages, send};
use crate::{Fatal, home, packs};

#[derive(Default)]
struct Server {
    engine: Arc<EmbeddedEngine>,
    folders: Vec<PathBuf>,
    open: Overlay,
    /// The files that it has read from disk, with the switch `remembers_saved_files`.
    remembered: Overlay,
    is_initialized: bool,
    other_shapes: bool,
}

pub fn serve(line: &CommandLine) -> Result<u8, Fatal> {
    let checks = line.option("--check-errors") == Some("ON_CHANGE");
    let mut server = Server {
        other_shapes: home::settings().switches.other_lsp_shapes,
        ..Server::default()
    };
    for message in messages() {
        let Some(method) = message["method"].as_str() else {
            continue;
        };
        // Read first, since a test may set a fault as soon as it sees the entry.
        let fault = home::settings().fault;
        home::record(method, &message["params"], None);
        break_down(fault);
        match message.get("id") {
            Some(id) => {
                send(json!({"id": id, "result": server.answer(method, &message["params"])?}))
            }
            None => server.hear(method, &message["params"], checks)?,
        }
    }
    Ok(0)
}

/// Java's `URI` refuses these characters, or reads them as the end of the path.
fn uri_path(uri: &str) -> Option<PathBuf> {
    let path = uri.strip_prefix(if cfg!(windows) { "file:///" } else { "file://" })?;
    let decoded = percent_decode_str(path).decode_utf8().ok()?;
    (!path.contains([' ', '#', '?', '\\', '['])).then(|| PathBuf::from(&*decoded))
}

fn file_of(params: &Value) -> Result<PathBuf, Fatal> {
    let uri = params["textDocument"]["uri"].as_str();
    uri.and_then(uri_path)
        .ok_or_else(|| format!("No document in {params}"))
}

impl Server {
    fn hear(&mut self, method: &str, params: &Value, checks: bool) -> Result<(), Fatal> {
        let is_open = file_of(params).is_ok_and(|file| self.open.files.contains_key(&file));
        let text = match method {
            "initialized" => {
                self.is_initialized = true;
                send(
                    json!({"id": "1", "method": "client/registerCapability", "params": {"registrations": []}}),
                );
                return Ok(());
            }
            _ if !self.is_initialized => return Err(format!("{method} came before initialized")),
            "textDocument/didOpen" if !is_open && params["textDocument"]["languageId"] == "ql" => {
                &params["textDocument"]["text"]
            }
            "textDocument/didChange" if is_open => &params["contentChanges"][0]["text"],
            "textDocument/didClose" if is_open => {
                self.open.files.remove(&file_of(params)?);
                return Ok(());
            }
            "workspace/didChangeWatchedFiles" => {
                for change in params["changes"].as_array().ok_or("No changes")? {
                    let file = change["uri"].as_str().and_then(uri_path).ok_or("No URI")?;
                    self.remembered.files.remove(&file);
                }
                return Ok(());
            }
            // The real server is said to do without this, but VS Code sends it.
            "textDocument/codeQLDidChangeVisibleFiles" | "$/cancelRequest" => return Ok(()),
            _ => return Err(format!("Unexpected {method}: {params}")),
        };
        self.open
            .files
            .insert(file_of(params)?, text.as_str().ok_or("No text")?.into());
        if home::settings().switches.remembers_saved_files {
            self.remember_imports(&file_of(params)?);
        }
        for file in self.open.files.keys().filter(|_| checks) {
            let found = self.compiled(file).diagnostics();
            let found: Vec<_> = found.iter().filter_map(|it| self.diagnostic(it)).collect();
            let params = json!({"uri": self.uri(file), "diagnostics": found});
            send(json!({"method": "textDocument/publishDiagnostics", "params": params}));
        }
        Ok(())
    }

    fn remember_imports(&mut self, file: &Path) {
        let Document {
            program, overlay, ..
        } = self.compiled(file).document;
        let analysis = self.engine.analyze(&program, &overlay);
        let files = analysis.iter().flat_map(|found| found.files());
        for file in files.filter(|file| !self.open.files.contains_key(file)) {
            let text = overlay.read(&file).unwrap_or_default();
            self.remembered.files.insert(file, text);
        }
    }

    fn answer(&mut self, method: &str, params: &Value) -> Result<Value, Fatal> {
        if method == "initialize" {
            let folders = params["workspaceFolders"]
                .as_array()
                .ok_or("No workspaceFolders")?;
            self.folders = folders
                .iter()
                .filter_map(|it| uri_path(it["uri"].as_str()?))
                .collect();
            return Ok(json!({"capabilities": {"textDocumentSync": 1}}));
        }
        let file = file_of(params)?;
        let text = self
            .open
            .files
            .get(&file)
            .ok_or("The document is not open")?;
        let lines = LineIndex::new(text);
        let number = |key: &str| params["position"][key].as_u64().unwrap_or_default() as u32 + 1;
        let offset = lines.offset_in(
            text,
            Position::new(number("line"), number("character")),
            ColumnUnit::Utf16,
        );
        let (at, compiled) = (lines.position(text, offset), self.compiled(&file));
        let location =
            |place: &FileRange| json!({"uri": self.uri(&place.file), "range": self.range(place)});
        let link = |place: &FileRange| {
            let (uri, range) = (self.uri(&place.file), self.range(place));
            json!({"targetUri": uri, "targetRange": range, "targetSelectionRange": range})
        };
        Ok(
            match method.strip_prefix("textDocument/").unwrap_or_default() {
                "definition" if self.other_shapes => {
                    compiled.definitions(at).iter().map(link).collect()
                }
                "definition" => compiled.definitions(at).iter().map(location).collect(),
                "references" if params["context"].is_object() => {
                    compiled.references(at).iter().map(location).collect()
                }
                "hover" => json!(compiled.hover(at).map(|text| if self.other_shapes {
                    json!({"contents": [text]})
                } else {
                    json!({"contents": {"kind": "markdown", "value": text}})
                })),
                "completion" => {
                    let items = compiled.completions(at).into_iter();
                    let items: Value = items
                        .map(|it| json!({"label": it.label, "detail": it.detail}))
                        .collect();
                    if self.other_shapes {
                        json!({"isIncomplete": false, "items": items})
                    } else {
                        items
                    }
                }
                "formatting" => {
                    let start = json!({"line": 0, "character": 0});
                    let whole = json!({"start": start, "end": {"line": lines.line_count(), "character": 0}});
                    formatted(text)
                        .iter()
                        .map(|it| json!({"range": whole, "newText": it}))
                        .collect()
                }
                _ => return Err(format!("Unexpected {method}: {params}")),
            },
        )
    }

    fn compiled(&self, file: &Path) -> Compiled {
        let program = packs::program(file, self.folders.clone());
        let mut overlay = self.remembered.clone();
        overlay.files.extend(self.open.files.clone());
        Compiled {
            engine: self.engine.clone(),
            document: Document {
                file: file.into(),
                program: packs::with_search_path(program),
                overlay,
            },
        }
    }

    fn diagnostic(&self, diagnostic: &Diagnostic) -> Option<Value> {
        let severity = if diagnostic.severity == Severity::Error {
            1
        } else {
            2
        };
        let range = self.range(diagnostic.place.as_ref()?);
        Some(json!({"severity": severity, "message": diagnostic.message, "range": range}))
    }

    fn uri(&self, file: &Path) -> String {
        let path = file.to_str().unwrap().trim_start_matches('/');
        let path = utf8_percent_encode(path, NON_ALPHANUMERIC).to_string();
        let scheme = if self.other_shapes {
            "file:/"
        } else {
            "file:///"
        };
        format!("{scheme}{}", path.replace("%2F", "/"))
    }

    fn range(&self, place: &FileRange) -> Value {
        let text = self.open.read(&place.file).unwrap_or_default();
        let lines = LineIndex::new(&text);
        let [start, end] = [place.range.start, place.range.end].map(|at| {
            let at = lines.position_in(&text, lines.offset(&text, at), ColumnUnit::Utf16);
            json!({"line": at.line - 1, "character": at.column - 1})
        });
        json!({"start": start, "end": end})
    }
}
