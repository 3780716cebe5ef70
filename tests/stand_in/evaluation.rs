//! One `runQuery`, from a request that has been accepted to its result.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use codeql_tui::base::text::{ColumnUnit, FileRange, LineIndex, Position, Span, read_text};
use codeql_tui::base::{CancellationToken, Diagnostic, DiagnosticKind, RunErrorKind, Severity};
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::engine::{Activity, Engine, Job, Observer, Outcome, Program, Target};
use codeql_tui::results::{Bqrs, BqrsWriter, Cell};
use codeql_tui::syntax::ast::{Expr, ExprKind};
use codeql_tui::syntax::{declaration_at, parse};
use codeql_tui::workspace::{Database, PackResolution};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::settings::{Fault, Settings, Switches};
use crate::{Fatal, packs};

/// The first byte of a result file under [`Fault::NewerResults`]. An ordinary file follows it.
pub const NEWER_VERSION: u8 = 7;

/// The real server ignores a misspelt field, which is worse than refusing it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RunQuery {
    pub db: PathBuf,
    query_path: PathBuf,
    output_path: PathBuf,
    additional_packs: Vec<PathBuf>,
    target: WireTarget,
    external_inputs: BTreeMap<String, PathBuf>,
    singleton_external_inputs: BTreeMap<String, String>,
    dil_path: Option<PathBuf>,
    pub log_path: Option<PathBuf>,
    extension_packs: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(
    rename_all = "camelCase",
    rename_all_fields = "camelCase",
    deny_unknown_fields
)]
enum WireTarget {
    Query {},
    QuickEval {
        quick_eval_pos: WirePosition,
        count_only: Option<bool>,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct WirePosition {
    file_name: PathBuf,
    line: u32,
    column: u32,
    end_line: u32,
    end_column: u32,
}

impl RunQuery {
    pub fn program(&self, dataset: Database) -> Result<Program, Fatal> {
        let mut paths = [&self.db, &self.query_path, &self.output_path]
            .into_iter()
            .chain(&self.additional_packs);
        if let Some(path) = paths.find(|path| !path.is_absolute()) {
            return Err(format!("{} is not an absolute path", path.display()));
        }
        let is_query = self.query_path.extension().is_some_and(|it| it == "ql");
        if !is_query && matches!(self.target, WireTarget::Query {}) {
            return Err(format!("{} is not a query", self.query_path.display()));
        }
        Ok(Program {
            database: Some(dataset),
            extension_packs: self.extension_packs.clone().unwrap_or_default(),
            external_inputs: self.external_inputs.clone(),
            singleton_inputs: self.singleton_external_inputs.clone(),
            ..packs::program(&self.query_path, self.additional_packs.clone())
        })
    }
}

pub struct Evaluation<'a> {
    pub engine: &'a EmbeddedEngine,
    pub request: RunQuery,
    pub program: Program,
    pub packs: PackResolution,
    pub settings: Settings,
}

impl Evaluation<'_> {
    pub async fn run(self, observer: Observer, cancel: CancellationToken) -> Result<Value, Fatal> {
        let switches = self.settings.switches;
        let refusal = |it: Diagnostic| Ok(result(2, &message_lines(&[it], switches), switches));
        if let Some(objection) = packs::objection(self.engine, &self.program, &self.packs) {
            return refusal(objection);
        }
        if let Some(mismatch) = self.schema_mismatch() {
            return Ok(mismatch);
        }
        let target = match self.target() {
            Ok(target) => target,
            Err(objection) => return refusal(objection),
        };
        let output = tempfile::tempdir_in(self.request.output_path.parent().unwrap());
        let output = output.map_err(|cause| format!("Cannot write the results: {cause}"))?;
        let job = Job::new(self.program.clone(), target.clone(), output.path().into());
        let (compiled, log) = (job.compiled.clone(), observer.clone());
        let announce = tokio::spawn(async move {
            compiled.notified().await;
            log(Activity::Log(
                "(0s) Starting to evaluate predicate files/2@1\n".into(),
            ));
        });
        let engine = self
            .engine
            .clone()
            .with_set_per_instance(switches.set_per_instance);
        let Outcome {
            result: outcome,
            diagnostics,
            evaluation_time,
        } = engine.evaluate(job, observer, cancel).await;
        announce.abort();
        for (name, wanted) in [
            (Job::EVALUATOR_LOG, &self.request.log_path),
            (Job::DIL, &self.request.dil_path),
        ] {
            if let Some(wanted) = wanted {
                let _ = fs::rename(output.path().join(name), wanted);
            }
        }
        let lines = message_lines(&diagnostics, switches);
        match outcome {
            Ok(results) => {
                let mut bytes = reshaped(&results, &target, &self.settings);
                if self.settings.fault == Some(Fault::NewerResults) {
                    bytes.insert(0, NEWER_VERSION);
                }
                fs::write(&self.request.output_path, bytes).map_err(|cause| cause.to_string())?;
                let message = if switches.silent_warnings { "" } else { &lines };
                Ok(
                    json!({"resultType": 0, "message": message, "evaluationTime": evaluation_time.as_millis() as u64}),
                )
            }
            Err(failure) if failure.kind == RunErrorKind::Compilation => {
                Ok(result(2, &lines, switches))
            }
            Err(failure) => Ok(result(
                failure.kind.result_type(),
                &failure.message,
                switches,
            )),
        }
    }

    fn schema_mismatch(&self) -> Option<Value> {
        let (wanted, present) = (
            self.packs.dbscheme()?,
            self.program.database.as_ref()?.dbscheme()?,
        );
        if fs::read(wanted).ok() == fs::read(&present).ok() {
            return None;
        }
        let result_type = if wanted.file_name() == present.file_name() {
            6
        } else {
            5
        };
        let mut answer = result(result_type, "", self.settings.switches);
        answer["expectedDbschemeName"] = json!(wanted.file_name()?.to_str());
        Some(answer)
    }

    fn target(&self) -> Result<Target, Diagnostic> {
        let WireTarget::QuickEval {
            quick_eval_pos: at,
            count_only,
        } = &self.request.target
        else {
            return Ok(Target::Query);
        };
        let switches = self.settings.switches;
        let text = read_text(&at.file_name).unwrap_or_default();
        let lines = LineIndex::new(&text);
        let offset =
            |line, column| lines.offset_in(&text, Position::new(line, column), unit(switches));
        let span = Span::new(
            offset(at.line, at.column),
            offset(at.end_line, at.end_column),
        );
        let place = FileRange {
            file: at.file_name.clone(),
            range: lines.range(&text, span),
        };
        let file = parse(&text).file;
        let declaration = declaration_at(&file, span.start);
        let is_partial = declaration
            .is_some_and(|it| it.node.roots().any(|root| splits_conjunction(root, span)));
        if span.is_empty() || switches.whole_conjunctions_only && is_partial {
            let refusal =
                Diagnostic::general_error("The selection is not a valid quick-eval target.");
            return Err(Diagnostic {
                place: Some(place),
                ..refusal
            });
        }
        let count_only = count_only.unwrap_or(false);
        Ok(Target::Selection { place, count_only })
    }
}

fn splits_conjunction(expr: &Expr, span: Span) -> bool {
    match expr
        .children()
        .into_iter()
        .find(|child| child.span.covers(span))
    {
        Some(child) => splits_conjunction(child, span),
        None => {
            matches!(expr.kind, ExprKind::And(_)) && expr.span.covers(span) && expr.span != span
        }
    }
}

pub fn result(result_type: u32, message: &str, switches: Switches) -> Value {
    if switches.sparse_numbers {
        json!({"resultType": result_type, "message": message})
    } else {
        json!({"resultType": result_type, "message": message, "evaluationTime": -1})
    }
}

fn unit(switches: Switches) -> ColumnUnit {
    if switches.code_point_columns {
        ColumnUnit::Characters
    } else {
        ColumnUnit::Utf16
    }
}

/// The ends of `place`, in the stand-in's columns.
pub fn wire_ends(place: &FileRange, switches: Switches) -> [Position; 2] {
    let text = read_text(&place.file).unwrap_or_default();
    let lines = LineIndex::new(&text);
    [place.range.start, place.range.end]
        .map(|it| lines.position_in(&text, lines.offset(&text, it), unit(switches)))
}

pub fn severity_word(diagnostic: &Diagnostic) -> &'static str {
    match diagnostic.severity {
        Severity::Error => "ERROR",
        Severity::Warning => "WARNING",
    }
}

/// CodeQL gives no advice, and has its own words for the errors that stepping tells apart.
pub fn codeql_wording(diagnostic: &Diagnostic) -> String {
    let message = &diagnostic.message;
    match diagnostic.kind {
        DiagnosticKind::UnboundVariable => match message.split('\'').nth(1) {
            Some(name) => format!("\"{name}\" is not bound to a value."),
            None => "Expression is not bound to a value.".into(),
        },
        DiagnosticKind::NonMonotonicRecursion => {
            message.split(". ").next().unwrap_or_default().into()
        }
        DiagnosticKind::OverlayRule if message.starts_with("Declaration") => {
            "Declaration is annotated overlay[local] but depends on global entity".into()
        }
        _ => message.split("; ").next().unwrap_or_default().into(),
    }
}

pub fn message_lines(diagnostics: &[Diagnostic], switches: Switches) -> String {
    let line = |diagnostic: &Diagnostic| {
        let place =
            diagnostic
                .place
                .as_ref()
                .map_or("Compiler Generated:-1:-1:-1:-1".into(), |place| {
                    let [start, end] = wire_ends(place, switches);
                    let end_line = if end.line == start.line {
                        String::new()
                    } else {
                        format!("{},", end.line)
                    };
                    format!(
                        "{}:{},{}-{end_line}{}",
                        place.file.display(),
                        start.line,
                        start.column,
                        end.column
                    )
                });
        format!(
            "{}: {} ({place})\n",
            severity_word(diagnostic),
            codeql_wording(diagnostic)
        )
    };
    diagnostics.iter().map(line).collect()
}

/// The result file, as the switches would have it.
fn reshaped(file: &Path, target: &Target, settings: &Settings) -> Vec<u8> {
    let switches = settings.switches;
    let &Target::Selection { count_only, .. } = target else {
        return fs::read(file).unwrap();
    };
    let mut writer = BqrsWriter::new();
    let reversed = switches.reversed_quick_eval_columns && !count_only;
    for set in Bqrs::open(file).unwrap().sets() {
        let name = if switches.other_set_names {
            "#Quick_evaluation_of_something"
        } else {
            set.name()
        };
        writer.begin_set(name, ordered(set.columns().to_vec(), reversed));
        if count_only && switches.extra_count_rows {
            writer.push_row(&[
                Cell::string("Distinct values in the first column"),
                Cell::Int(4711),
            ]);
        }
        for row in set
            .rows()
            .filter(|_| !count_only || settings.fault != Some(Fault::NoTotal))
        {
            writer.push_row(&ordered(row.unwrap(), reversed));
        }
    }
    writer.to_bytes()
}

fn ordered<T>(mut items: Vec<T>, reversed: bool) -> Vec<T> {
    if reversed {
        items.reverse();
    }
    items
}
