//! `codeql test run`.

use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

use super::CodeQlEngine;
use super::check::Message;
use super::process::Arguments;
use crate::base::{Diagnostic, RunError};
use crate::engine::Observer;

#[derive(Clone, Debug)]
pub struct TestResult {
    /// The `.ql` or `.qlref` file.
    pub test: PathBuf,
    pub passed: bool,
    pub expected: PathBuf,
    /// What a failed test gave. Copying it over `expected` accepts it.
    pub actual: Option<PathBuf>,
    /// The lines of a unified difference.
    pub difference: Vec<String>,
    pub diagnostics: Vec<Diagnostic>,
    /// Why it failed, where that is neither a difference nor a compile error.
    pub failure: Option<String>,
    pub duration: Duration,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Event {
    test: PathBuf,
    pass: bool,
    expected: Option<PathBuf>,
    actual: Option<PathBuf>,
    diff: Option<Vec<String>>,
    messages: Option<Vec<Message>>,
    failure_description: Option<String>,
    compilation_ms: Option<i64>,
    evaluation_ms: Option<i64>,
}

impl CodeQlEngine {
    /// Gives each result as it comes. A failing test is a result, not an error. With `learn`, each
    /// `.expected` file is rewritten.
    pub async fn run_tests(
        &self,
        paths: &[PathBuf],
        additional_packs: &[PathBuf],
        learn: bool,
        observer: Observer,
        mut on_result: impl FnMut(TestResult),
    ) -> Result<(), RunError> {
        // A test rebuilds its `.testproj` database, which may be the one that the server holds.
        self.release_database().await?;
        let resources = self.resources();
        let mut arguments = Arguments::of("test run")
            .option("format", "jsonz")
            .number("threads", resources.threads)
            .number("ram", resources.memory_mb)
            .additional_packs(additional_packs);
        if learn {
            arguments = arguments.flag("--learn");
        }
        let mut any_failed = false;
        let mut on_event = |event: &[u8]| {
            if let Ok(event) = serde_json::from_slice::<Event>(event) {
                any_failed |= !event.pass;
                on_result(event.into());
            }
        };
        let finished = self
            .long(arguments.operands(paths), &observer, &mut on_event)
            .await?;
        // No NUL need follow the last one.
        on_event(&finished.output);
        match finished.status.and_then(|status| status.code()) {
            Some(1) if any_failed => Ok(()),
            _ => finished.success().map(drop),
        }
    }
}

impl From<Event> for TestResult {
    fn from(event: Event) -> TestResult {
        let times = [event.compilation_ms, event.evaluation_ms]
            .into_iter()
            .flatten();
        let messages = event.messages.into_iter().flatten();
        TestResult {
            expected: event
                .expected
                .unwrap_or_else(|| event.test.with_extension("expected")),
            test: event.test,
            passed: event.pass,
            actual: event.actual,
            difference: event.diff.unwrap_or_default(),
            diagnostics: messages.map(Message::into_diagnostic).collect(),
            failure: event.failure_description,
            duration: Duration::from_millis(
                times.map(|millis| millis.max(0).cast_unsigned()).sum(),
            ),
        }
    }
}
