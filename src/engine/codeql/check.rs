//! Compiling without evaluating.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use serde::Deserialize;

use super::columns::convert;
use super::process::Arguments;
use super::server_guard::ServerGuard;
use super::staging::{PathMap, Staged};
use super::{CodeQlEngine, parse_diagnostics};
use crate::base::text::{ColumnUnit, FileRange, Position, Range, name_of, read_text};
use crate::base::{Diagnostic, RunError, Severity};
use crate::engine::{Activity, Observer, Program};
use crate::workspace::{Overlay, pack_root};

/// Keeps a command line well within what every system allows.
const BATCH: usize = 100;

/// A message as `query compile` and `test run` give it in JSON.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Message {
    severity: String,
    message: String,
    position: Option<MessagePosition>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct MessagePosition {
    file_name: String,
    line: i64,
    column: i64,
    end_line: i64,
    end_column: i64,
}

impl CodeQlEngine {
    /// The errors and warnings of `.ql` and `.qll` files, each once. The rest of the program is
    /// as in `context`, whose own query is ignored.
    pub async fn check(
        &self,
        files: &[PathBuf],
        context: &Program,
    ) -> Result<Vec<Diagnostic>, RunError> {
        let (files, context) = (files.to_vec(), context.clone());
        let check = |guard: ServerGuard| guard.check(files, context);
        self.with_server(check).await
    }
}

impl ServerGuard {
    async fn check(
        mut self,
        files: Vec<PathBuf>,
        context: Program,
    ) -> Result<Vec<Diagnostic>, RunError> {
        let mut found = Vec::new();
        // Starting the CLI takes seconds, so the files that need no shadow go together.
        let mut as_they_are: BTreeMap<Vec<PathBuf>, Vec<PathBuf>> = BTreeMap::new();
        for (queries, overlay) in compilable(files) {
            let program = Program {
                query: queries[0].clone(),
                ..context.clone()
            };
            let Staged {
                paths,
                additional_packs,
                warnings,
                ..
            } = self.stage(&program, &overlay, &[]).await?;
            found.extend(warnings);
            if paths.is_empty() {
                as_they_are
                    .entry(additional_packs)
                    .or_default()
                    .extend(queries);
                continue;
            }
            let shadowed: Vec<_> = queries.iter().map(|query| paths.to_shadow(query)).collect();
            for queries in shadowed.chunks(BATCH) {
                found.extend(self.compile(queries, &additional_packs, &paths).await?);
            }
        }
        let unchanged = PathMap::default();
        for (additional_packs, queries) in &as_they_are {
            for queries in queries.chunks(BATCH) {
                found.extend(self.compile(queries, additional_packs, &unchanged).await?);
            }
        }
        found.sort_by(|a, b| (&a.place, &a.message).cmp(&(&b.place, &b.message)));
        found.dedup();
        Ok(found)
    }

    async fn compile(
        &self,
        queries: &[PathBuf],
        additional_packs: &[PathBuf],
        paths: &PathMap,
    ) -> Result<Vec<Diagnostic>, RunError> {
        #[derive(Deserialize)]
        struct Compiled {
            #[serde(default)]
            messages: Vec<Message>,
        }
        let arguments = Arguments::of("query compile")
            .flag("--check-only")
            .flag("--keep-going");
        let arguments = arguments
            .option("format", "json")
            .additional_packs(additional_packs);
        let log = Arc::new(Mutex::new(String::new()));
        let collected = log.clone();
        let observer: Observer = Arc::new(move |activity| {
            if let Activity::Log(lines) = activity {
                collected.lock().push_str(&lines);
            }
        });
        let compiled = self
            .engine
            .long(arguments.operands(queries), &observer, |_| {});
        let finished = self.context.or_cancel(compiled).await?;
        let reported = finished.json_despite_failure::<Vec<Compiled>>();
        let messages = reported
            .into_iter()
            .flatten()
            .flat_map(|compiled| compiled.messages);
        let mut found: Vec<_> = messages.map(Message::into_diagnostic).collect();
        if found.is_empty() {
            found = parse_diagnostics(&log.lock());
        }
        if !found.iter().any(|found| found.severity == Severity::Error) {
            let restored =
                |error: RunError| RunError::new(error.kind, paths.restore(error.message));
            finished.success().map_err(restored)?;
        }
        let unit = self.state.column_unit.unwrap_or(ColumnUnit::Utf16);
        for diagnostic in &mut found {
            diagnostic.message = paths.restore(std::mem::take(&mut diagnostic.message));
            if let Some(place) = &mut diagnostic.place {
                place.file = paths.restore(place.file.to_string_lossy().into()).into();
                if let Ok(text) = read_text(&place.file) {
                    place.range = convert(&text, place.range, unit, ColumnUnit::Characters);
                }
            }
        }
        Ok(found)
    }
}

/// Groups of queries that can share a shadow, none of them empty. `query compile` takes no library,
/// so a library is given a made-up query that imports it.
fn compilable(files: Vec<PathBuf>) -> Vec<(Vec<PathBuf>, Overlay)> {
    let mut groups = Vec::new();
    let mut importers: BTreeMap<PathBuf, Overlay> = BTreeMap::new();
    for file in files {
        if file.extension().is_none_or(|extension| extension != "qll") {
            groups.push((vec![file], Overlay::default()));
            continue;
        }
        let name = name_of(&file.with_extension(""));
        let query = file.with_file_name(format!("ImportOnly{name}.ql"));
        let group = importers
            .entry(pack_root(&file).unwrap_or(file))
            .or_default();
        let text = format!("import {name}\nselect 1\n");
        group.files.insert(query, text.into());
    }
    let with_queries = |overlay: Overlay| (overlay.files.keys().cloned().collect(), overlay);
    groups.extend(importers.into_values().map(with_queries));
    groups
}

impl Message {
    /// With CodeQL's own columns.
    pub(super) fn into_diagnostic(self) -> Diagnostic {
        let is_real = |at: &MessagePosition| at.line > 0 && Path::new(&at.file_name).is_absolute();
        let position =
            |line: i64, column: i64| Position::new(line.max(1) as u32, column.max(1) as u32);
        let severity = if self.severity.eq_ignore_ascii_case("warning") {
            Severity::Warning
        } else {
            Severity::Error
        };
        Diagnostic {
            place: self.position.filter(is_real).map(|at| FileRange {
                range: Range {
                    start: position(at.line, at.column),
                    end: position(at.end_line, at.end_column),
                },
                file: at.file_name.into(),
            }),
            ..super::diagnostics::classified(severity, &self.message)
        }
    }
}
