//! One evaluation, from a job to its outcome.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::diagnostics::last_started_predicate;
use super::errors::{RunResult, is_about_packs};
use super::parse_diagnostics;
use super::query_server::{RUN_QUERY, RequestContext};
use super::server_guard::ServerGuard;
use super::staging::{Staged, needs_converting};
use crate::base::text::FileRange;
use crate::base::{Diagnostic, RunError, RunErrorKind, blocking, sorted_set};
use crate::engine::{Activity, Job, Outcome, Program, Purpose, Target};
use crate::semantics::add_help;
use crate::workspace::{Database, DatabaseKind, real_path};

pub const CONVERTED: &str =
    "The results are in a form that only the CLI reads, and were converted.";
const NO_DATABASE: &str =
    "no database is selected, so the query ran on an empty one; select a database to query code";

/// Adds to the error "no CLI" that the embedded engine can read the database instead.
fn offer_embedded(mut error: RunError, program: &Program) -> RunError {
    let database = program.database.as_ref();
    if database.is_some_and(|database| database.kind == DatabaseKind::CodeQl) {
        error.message += " Or read this database without the CLI: pass `--engine embedded`. For the \
                          libraries, clone https://github.com/github/codeql and name that folder \
                          with --additional-packs.";
    }
    error
}

impl ServerGuard {
    pub async fn evaluate(mut self, mut job: Job) -> Result<Outcome, RunError> {
        (self.engine.locate()).map_err(|error| offer_embedded(error, &job.program))?;
        job.apply_overrides()?;
        if job.purpose != Purpose::Run {
            self.keep_shadow(&job).await?;
        }
        let mut suspects = Vec::new();
        if let Target::Selection { place, .. } = &job.target {
            suspects.push(place.file.clone());
        }
        let (outcome, converted) = self.attempt(&job, &suspects).await?;
        // A library in another pack is not looked at for its encoding until it fails to compile.
        let places = outcome.diagnostics.iter().flat_map(|found| &found.place);
        let mut blamed = sorted_set(places.map(|place| place.file.clone()));
        blamed.retain(|file| {
            outcome.result.is_err() && !converted.contains(file) && needs_converting(file)
        });
        if blamed.is_empty() {
            return Ok(outcome);
        }
        Ok(self.attempt(&job, &[suspects, blamed].concat()).await?.0)
    }

    /// Also gives the files whose encoding was converted.
    async fn attempt(
        &mut self,
        job: &Job,
        suspects: &[PathBuf],
    ) -> Result<(Outcome, Vec<PathBuf>), RunError> {
        let place = match &job.target {
            Target::Query => None,
            Target::Selection { place, .. } => Some(self.in_codeql_columns(place, job).await?),
        };
        let mut staged = self.stage(&job.program, &job.overlay, suspects).await?;
        let database = self.database_for(&job.program, &staged).await?;
        let body = request_body(job, &staged, &database, place);
        fs::create_dir_all(&job.output)
            .map_err(|cause| RunError::unwritable(&job.output, &cause))?;
        let answer = self.run(job, body, &database, &staged).await;
        let advised = |failure| with_advice(failure, &staged.advice);
        let answer = answer.map_err(advised)?;
        if job.purpose == Purpose::Run && !staged.paths.is_empty() {
            let (paths, log) = (staged.paths.clone(), job.output.join(Job::EVALUATOR_LOG));
            // A bad log never fails its run.
            let _ = blocking(move || paths.restore_in_json(&log)).await;
        }

        let mut diagnostics = parse_diagnostics(answer.message.as_deref().unwrap_or_default());
        let result = match answer.failure(job.program.database.as_ref()) {
            None => self.readable_results(job.output.join(Job::RESULTS)).await,
            Some(failure) if failure.kind == RunErrorKind::Compilation => {
                if !diagnostics.iter().any(Diagnostic::is_error) {
                    diagnostics.push(Diagnostic::general_error(&failure.message));
                }
                if is_about_packs(&failure.message) {
                    diagnostics.extend(staged.advice.iter().map(Diagnostic::general_warning));
                }
                Err(failure)
            }
            Some(failure) => Err(advised(failure)),
        };
        self.recover_from(result.as_ref().err()).await;
        for place in diagnostics
            .iter_mut()
            .filter_map(|found| found.place.as_mut())
        {
            place.file = real_path(&place.file);
            self.restore_columns(place, job).await;
        }
        add_help(&mut diagnostics, &job.overlay);
        if job.program.database.is_none() && staged.has_own_schema && result.is_ok() {
            diagnostics.push(Diagnostic::general_warning(NO_DATABASE));
        }
        diagnostics.append(&mut staged.warnings);
        diagnostics.extend(
            self.state
                .age_warning
                .take()
                .map(Diagnostic::general_warning),
        );
        let seconds = answer.evaluation_time.unwrap_or_default() / 1000.0;
        let outcome = Outcome {
            result,
            diagnostics,
            evaluation_time: Duration::try_from_secs_f64(seconds).unwrap_or_default(),
        };
        Ok((outcome, staged.converted))
    }

    /// Everything that comes back names the user's paths.
    pub(super) async fn run(
        &mut self,
        job: &Job,
        body: Value,
        database: &Database,
        staged: &Staged,
    ) -> Result<RunResult, RunError> {
        let (observer, paths) = (self.context.observer.clone(), staged.paths.clone());
        let (is_probe, compiled) = (job.purpose != Purpose::Run, job.compiled.clone());
        let context = RequestContext {
            observer: Arc::new(move |activity| match activity {
                Activity::Log(lines) => {
                    if let Some(predicate) = last_started_predicate(&lines) {
                        compiled.notify_one();
                        // A run has the server's own progress, with a percentage.
                        if is_probe {
                            let message = format!("Evaluating {predicate}");
                            observer(Activity::Progress {
                                message,
                                percent: 0,
                            });
                        }
                    }
                    observer(Activity::Log(paths.restore(lines)));
                }

                Activity::Progress { message, percent } => {
                    let message = paths.restore(message);
                    observer(Activity::Progress { message, percent });
                }
            }),
            ..self.context.clone()
        };
        let server = self.server_holding(database).await?;
        let (mut packs, files) = (std::mem::take(&mut server.packs), staged.pack_files.clone());
        let (changed, packs) = blocking(move || (packs.has_changed(files), packs)).await?;
        server.packs = packs;
        if changed {
            let cleared = server
                .request("evaluation/clearPackCache", json!({}), &context)
                .await;
            cleared.inspect_err(|_| server.packs.distrust())?;
        }
        context.progress("Compiling");
        match server.request(RUN_QUERY, body, &context).await {
            Ok(answer) => {
                let mut answer: RunResult = serde_json::from_value(answer).map_err(|cause| {
                    let message =
                        format!("The CodeQL query server gave an unexpected answer: {cause}");
                    RunError::new(RunErrorKind::Server, message)
                })?;
                answer.message = answer.message.map(|message| staged.paths.restore(message));
                Ok(answer)
            }
            Err(failure) => {
                self.recover_from(Some(&failure)).await;
                Err(RunError::new(
                    failure.kind,
                    staged.paths.restore(failure.message),
                ))
            }
        }
    }

    /// Leaves the server so that running again can succeed once the cause is gone.
    async fn recover_from(&mut self, failure: Option<&RunError>) {
        let (Some(failure), Some(server)) = (failure, &mut self.state.server) else {
            return;
        };
        if is_about_packs(&failure.message) {
            server.packs.distrust();
        }
        match failure.kind {
            RunErrorKind::OutOfMemory => server.retire("it ran out of memory").await,
            RunErrorKind::Server => server.release(&self.context).await,
            _ => {}
        }
    }

    /// Rewrites a file that only the CLI can read, so that no later reader needs the CLI.
    async fn readable_results(&mut self, file: PathBuf) -> Result<PathBuf, RunError> {
        if let Some(converted) = self
            .context
            .or_cancel(self.engine.convert_if_unreadable(&file))
            .await?
        {
            self.context.log(CONVERTED);
            fs::write(&file, converted).map_err(|cause| RunError::unwritable(&file, &cause))?;
        }
        Ok(file)
    }
}

/// `place` is the selection, in CodeQL's columns.
pub(super) fn request_body(
    job: &Job,
    staged: &Staged,
    database: &Database,
    place: Option<FileRange>,
) -> Value {
    let text = |path: &Path| Value::from(path.to_string_lossy());
    let target = match (place, &job.target) {
        (Some(FileRange { file, range }), Target::Selection { count_only, .. }) => json!({
            "quickEval": {
                "quickEvalPos": {
                    "fileName": text(&staged.paths.to_shadow(&file)),
                    "line": range.start.line,
                    "column": range.start.column,
                    "endLine": range.end.line,
                    "endColumn": range.end.column,
                },
                "countOnly": count_only,
            }
        }),
        _ => json!({"query": {}}),
    };
    let program = &job.program;
    let inputs = program
        .external_inputs
        .iter()
        .map(|(name, file)| (name.clone(), text(file)));
    let mut body = json!({
        "db": text(&database.root),
        "queryPath": text(&staged.paths.to_shadow(&program.query)),
        "outputPath": text(&job.output.join(Job::RESULTS)),
        "additionalPacks": Value::from_iter(staged.additional_packs.iter().map(|folder| text(folder))),
        "extensionPacks": program.extension_packs,
        "externalInputs": Value::Object(inputs.collect()),
        "singletonExternalInputs": program.singleton_inputs,
        "target": target,
    });
    // Nobody reads a probe's log or DIL, and they can run to many megabytes.
    if job.purpose == Purpose::Run {
        body["logPath"] = text(&job.output.join(Job::EVALUATOR_LOG));
        body["dilPath"] = text(&job.output.join(Job::DIL));
    }
    for (field, value) in &program.run_query_overrides {
        body[field] = value.clone();
    }
    body
}

fn with_advice(mut failure: RunError, advice: &[String]) -> RunError {
    if matches!(failure.kind, RunErrorKind::Server | RunErrorKind::Other)
        && is_about_packs(&failure.message)
    {
        for line in advice {
            failure.message.push_str("\nNote: ");
            failure.message.push_str(line);
        }
    }
    failure
}
