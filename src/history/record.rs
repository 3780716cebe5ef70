//! The files in a run's folder. Their shapes are stored data: a change that an older program would
//! misread needs a new `VERSION`.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::HistoryError;
use crate::base::text::{FileRange, ReadError, read_text};
use crate::base::{Diagnostic, stored_path};
use crate::engine::EngineKind;

const VERSION: u64 = 1;
/// Of a `run.json` whose kind version 1 lacks. Older programs leave such a run alone.
const LIST_VERSION: u64 = 2;

pub(super) const START: &str = "run.json";
pub(super) const ENDING: &str = "outcome.json";
pub(super) const NOTES: &str = "notes.json";
pub(super) const TEXT: &str = "query.txt";
pub(super) const LOG: &str = "log.txt";
/// In a suite's folder, it holds a run's folder for each evaluation.
pub(super) const PARTS: &str = "parts";
pub(super) const IDENTITIES: &str = "alerts.json";
/// Locked by the process that is evaluating. The system frees it however that process ends.
pub(super) const LOCK: &str = "lock";

/// What is known as a run starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Start {
    /// Microseconds since 1970.
    pub started: i64,
    pub kind: RunKind,
    #[serde(with = "stored_path")]
    pub query: PathBuf,
    pub selection: Option<Selected>,
    /// The name of its launch configuration.
    pub configuration: Option<String>,
    /// The debug session that it was part of. A plain run has none.
    pub session: Option<String>,
    pub engine: EngineKind,
    #[serde(default, with = "stored_path")]
    pub database: Option<PathBuf>,
    #[serde(with = "stored_path")]
    pub additional_packs: Vec<PathBuf>,
    pub extension_packs: Vec<String>,
    #[serde(with = "stored_path")]
    pub external_inputs: BTreeMap<String, PathBuf>,
    pub singleton_inputs: BTreeMap<String, String>,
    pub run_query_overrides: serde_json::Map<String, serde_json::Value>,
    /// Only for [`RunKind::Suite`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plan: Option<Plan>,
}

/// What a suite set out to evaluate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    /// Empty if it ran on the run's own database only.
    #[serde(with = "stored_path")]
    pub databases: Vec<PathBuf>,
    pub parts: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RunKind {
    Query,
    QuickEval,
    Count,
    /// All the stepping of one session.
    Steps,
    /// A suite or a folder of queries, or one query on several databases.
    Suite,
    VariantAnalysis,
}

impl RunKind {
    /// Whether its result is an alert list, and not one BQRS file.
    pub fn is_list(self) -> bool {
        matches!(self, RunKind::Suite | RunKind::VariantAnalysis)
    }

    pub fn name(self) -> &'static str {
        match self {
            RunKind::Query => "query",
            RunKind::QuickEval => "quick eval",
            RunKind::Count => "count",
            RunKind::Steps => "steps",
            RunKind::Suite => "suite",
            RunKind::VariantAnalysis => "variant analysis",
        }
    }
}

/// The selection of a quick evaluation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selected {
    pub place: FileRange,
    /// Exactly what the range held.
    pub text: String,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ending {
    pub status: Status,
    pub millis: u64,
    /// The rows of the main set; for a count, the number counted; for an alert list, its alerts.
    pub rows: Option<u64>,
    /// For [`RunKind::Steps`], how many were taken.
    pub steps: Option<u32>,
    /// Why it failed.
    pub message: Option<String>,
    pub diagnostics: Vec<Diagnostic>,
    /// For an alert list, what is missing from it, such as `1 failed`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Running,
    Success,
    Failed,
    Cancelled,
    /// Its program ended first.
    Interrupted,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Status::Running => "running",
            Status::Success => "success",
            Status::Failed => "failed",
            Status::Cancelled => "cancelled",
            Status::Interrupted => "interrupted",
        }
    }
}

/// What identified a run's alerts in the source, which a rebuilt database no longer has.
#[derive(Serialize, Deserialize)]
pub(super) struct Identities {
    pub alerts: Vec<Identity>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Identity {
    pub fingerprint: String,
    pub code: Option<Box<str>>,
}

/// What the user has added to a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notes {
    pub label: Option<String>,
    pub pinned: bool,
}

#[derive(Serialize)]
struct Versioned<'a, T> {
    version: u64,
    #[serde(flatten)]
    record: &'a T,
}

pub(super) fn encode(record: &impl Serialize) -> io::Result<Vec<u8>> {
    encode_as(VERSION, record)
}

fn encode_as(version: u64, record: &impl Serialize) -> io::Result<Vec<u8>> {
    Ok(serde_json::to_vec_pretty(&Versioned { version, record })?)
}

pub(super) fn write_start(folder: &Path, start: &Start) -> io::Result<()> {
    let version = if start.kind.is_list() {
        LIST_VERSION
    } else {
        VERSION
    };
    write(&folder.join(START), &encode_as(version, start)?)
}

pub(super) fn write_ending(folder: &Path, ending: &Ending) -> io::Result<()> {
    write(&folder.join(ENDING), &encode(ending)?)
}

/// Renames, so that no reader sees a part. It does not wait for the disk, since the user is waiting for rows.
pub(super) fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let partial = path.with_added_extension("part");
    fs::write(&partial, bytes)?;
    fs::rename(&partial, path)
}

/// `None` if there is no such file.
pub(super) fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, HistoryError> {
    let damaged = |reason: String| HistoryError::Damaged {
        path: path.into(),
        reason,
    };
    let text = match read_text(path) {
        Ok(text) => text,
        Err(error) if error.is_not_found() => return Ok(None),
        Err(ReadError::Io { path, cause }) => return Err(HistoryError::Read { path, cause }),
        Err(ReadError::TooLarge { .. }) => return Err(damaged("it is too large".into())),
    };
    let value: serde_json::Value =
        serde_json::from_str(&text).map_err(|cause| damaged(cause.to_string()))?;
    let is_list = RunKind::deserialize(&value["kind"]).is_ok_and(RunKind::is_list);
    match value["version"].as_u64() {
        Some(version) if version == VERSION || version == LIST_VERSION && is_list => {
            serde_json::from_value(value)
                .map(Some)
                .map_err(|cause| damaged(cause.to_string()))
        }
        Some(version) if version > VERSION => Err(HistoryError::Newer { path: path.into() }),
        _ => Err(damaged("it has no version".into())),
    }
}
