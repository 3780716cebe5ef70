//! Compiling without evaluating.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::Deserialize;

use super::columns::convert;
use super::process::Arguments;
use super::staging::{PathMap, Staged};
use super::turn::Turn;
use super::{CodeQlEngine, lock, parse_diagnostics};
use crate::engine::{
    Activity, CancellationToken, Diagnostic, Failure, Observer, Overlay, Program, Severity,
};
use crate::text::{ColumnUnit, FileRange, Position, Range, read_text};

/// Keeps a command line well within what every system allows.
const BATCH: usize = 100;
/// The made-up query through which a library is compiled.
const IMPORTER: &str = "ImportOnly.ql";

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
    ) -> Result<Vec<Diagnostic>, Failure> {
        let (files, context) = (files.to_vec(), context.clone());
        let check = |turn: Turn| turn.check(files, context);
        self.in_turn(Arc::new(drop), CancellationToken::new(), check)
            .await
    }
}

impl Turn {
    async fn check(
        mut self,
        files: Vec<PathBuf>,
        context: Program,
    ) -> Result<Vec<Diagnostic>, Failure> {
        let (mut found, mut as_they_are) = (Vec::new(), Vec::new());
        for file in files {
            let (query, overlay) = compilable(file);
            let program = Program {
                query,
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
                as_they_are.push(program.query);
            } else {
                let queries = [paths.to_shadow(&program.query)];
                found.extend(self.compile(&queries, &additional_packs, &paths).await?);
            }
        }
        for queries in as_they_are.chunks(BATCH) {
            found.extend(
                self.compile(queries, &context.additional_packs, &PathMap::default())
                    .await?,
            );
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
    ) -> Result<Vec<Diagnostic>, Failure> {
        #[derive(Deserialize)]
        struct Compiled {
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
                lock(&collected).push_str(&lines);
            }
        });
        let compiled = self
            .engine
            .long(arguments.operands(queries), &observer, |_| {});
        let finished = self.caller.attend(compiled).await?;
        let reported = serde_json::from_slice::<Vec<Compiled>>(&finished.output);
        let messages = reported.into_iter().flatten().flat_map(|it| it.messages);
        let mut found: Vec<_> = messages.map(Message::into_diagnostic).collect();
        if found.is_empty() {
            found = parse_diagnostics(&lock(&log));
        }
        if !found.iter().any(|it| it.severity == Severity::Error) {
            let restored = |it: Failure| Failure::new(it.kind, paths.restore(it.message));
            finished.success().map_err(restored)?;
        }
        let unit = self.desk.column_unit.unwrap_or(ColumnUnit::Utf16);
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

/// `query compile` takes no library, so a library is given a query that imports it.
fn compilable(file: PathBuf) -> (PathBuf, Overlay) {
    if file.extension().is_none_or(|extension| extension != "qll") {
        return (file, Overlay::default());
    }
    let name = file.file_stem().unwrap_or_default().to_string_lossy();
    let query = file.with_file_name(IMPORTER);
    let files = [(query.clone(), format!("import {name}\nselect 1\n").into())].into();
    (query, Overlay { files })
}

impl Message {
    /// With CodeQL's own columns.
    pub(super) fn into_diagnostic(self) -> Diagnostic {
        let is_real = |at: &MessagePosition| at.line > 0 && Path::new(&at.file_name).is_absolute();
        let position =
            |line: i64, column: i64| Position::new(line.max(1) as u32, column.max(1) as u32);
        Diagnostic {
            severity: match self.severity.eq_ignore_ascii_case("warning") {
                true => Severity::Warning,
                false => Severity::Error,
            },
            message: self.message,
            place: self.position.filter(is_real).map(|at| FileRange {
                range: Range {
                    start: position(at.line, at.column),
                    end: position(at.end_line, at.end_column),
                },
                file: at.file_name.into(),
            }),
        }
    }
}
