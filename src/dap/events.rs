//! The session's events, as the protocol's.

use serde_json::{Value, json};

use super::adapter::{Adapter, State};
use super::variables::{describe_step, preview};
use super::wire::THREAD_ID;
use crate::base::text::{FileRange, counted, visible};
use crate::base::{Diagnostic, RunErrorKind};
use crate::engine::Outcome;
use crate::results::Bqrs;
use crate::session::{Detail, Evaluation, Event, Inspection, Reply, Request, Stop, StopReason};

impl Adapter {
    pub fn on_event(&mut self, event: Event) {
        match event {
            Event::EvaluationStarted(evaluation) => self.on_started(*evaluation),
            Event::EvaluationFinished { outcome, .. } => self.on_finished(*outcome),
            Event::InspectionStarted { id, title } if self.shows_progress => {
                self.start_progress(id, &title);
            }
            Event::InspectionFinished { .. } => self.end_progress(),
            Event::Progress {
                id,
                message,
                percent,
            } if self.progress.as_ref() == Some(&id) => {
                let body = json!({ "progressId": id, "message": visible(&message), "percentage": percent });
                self.output.event("progressUpdate", body);
            }
            Event::Log(lines) | Event::Notice(lines) => self.output.print("console", &lines),
            Event::Stopped(stop) => match self.pending.take() {
                Some((request, pending)) => self.answer(&request, pending, *stop),
                None => self.on_stopped(*stop),
            },
            Event::Replied {
                request,
                reply: Ok(Reply::Completions(names)),
            } => self.on_completions(request, &names),
            Event::Ended { exit_code } => {
                self.state = State::Terminated;
                self.stack.clear();
                self.variables.clear();
                self.cancel_unanswered();
                self.output.event("terminated", Value::Null);
                self.output
                    .event("exited", json!({ "exitCode": exit_code }));
            }
            _ => {}
        }
    }

    fn on_started(&mut self, evaluation: Evaluation) {
        let body = json!({
            "id": evaluation.id,
            "outputDir": evaluation.output.to_string_lossy(),
            "quickEvalContext": self.quick_eval_context.take(),
        });
        self.output.event("codeql-evaluation-started", body);
        if self.shows_progress {
            self.start_progress(evaluation.id, "Running query");
        }
    }

    fn on_finished(&mut self, outcome: Outcome) {
        self.variables.results = outcome
            .result
            .as_ref()
            .ok()
            .and_then(|path| Bqrs::open(path).ok());
        // Editors drop the custom events, so this is all that a run without debugging shows.
        if let (Ok(path), Some(results), false) = (
            &outcome.result,
            &self.variables.results,
            self.is_disconnected,
        ) {
            outcome
                .diagnostics
                .iter()
                .for_each(|warning| self.print_diagnostic(warning));
            self.output.print("stdout", &preview(results, path));
        }
        self.end_progress();
        let failure = outcome.result.err();
        let has_no_result = failure
            .as_ref()
            .is_some_and(|error| error.kind == RunErrorKind::Server);
        let body = json!({
            "resultType": failure.as_ref().map_or(0, |error| error.kind.result_type()),
            "message": failure.as_ref().map(|error| &error.message),
            "evaluationTime": outcome.evaluation_time.as_millis() as u64,
            "outputBaseName": if has_no_result { "unknown" } else { "results" },
        });
        self.output.event("codeql-evaluation-completed", body);
        match failure {
            Some(failure) if failure.message.is_empty() => {
                self.output.print("console", "Unknown error")
            }
            Some(failure) => self.output.print("console", &failure.message),
            None => {}
        }
    }

    fn start_progress(&mut self, id: String, title: &str) {
        let body =
            json!({ "progressId": id, "title": title, "percentage": 0, "cancellable": true });
        self.output.event("progressStart", body);
        self.progress = Some(id);
    }

    fn end_progress(&mut self) {
        if let Some(id) = self.progress.take().filter(|_| !self.is_disconnected) {
            self.output
                .event("progressEnd", json!({ "progressId": id }));
        }
    }

    fn on_stopped(&mut self, stop: Stop) {
        match &stop.detail {
            // `stepIn` cannot ask the user, so it takes the first target and names the others.
            Some(Detail::Targets(targets)) if !targets.is_empty() => {
                let labels: Vec<_> = targets.iter().map(|target| target.label.as_str()).collect();
                let text = format!("Stepping into the first of: {}", labels.join("; "));
                self.output.print("console", &text);
                self.debugger
                    .send(Request::Inspect(Inspection::StepIn { choice: Some(0) }));
                return;
            }
            Some(Detail::Message(message)) => self.output.print("console", message),
            Some(Detail::Failed(problem)) => self.output.print("console", &problem.message),
            Some(Detail::Cancelled) => self.output.print("console", "Cancelled"),
            _ => {}
        }
        self.stack = stop.stack;
        self.announce_stop(stop.reason);
    }

    pub(super) fn announce_stop(&mut self, reason: StopReason) {
        let is_after_evaluation = reason == StopReason::Evaluated;
        let reason = match reason {
            _ if std::mem::take(&mut self.is_pausing) => "pause",
            StopReason::Evaluated => "entry",
            StopReason::Breakpoint => "breakpoint",
            StopReason::Step | StopReason::Answered => "step",
        };
        if !is_after_evaluation && self.stack.iter().any(|frame| !frame.steps.is_empty()) {
            self.variables.results = None;
        }
        self.state = State::Stopped;
        self.variables.clear();
        let mut body = json!({ "reason": reason, "threadId": THREAD_ID });
        // Helix 25.07 misses a session's first stop, and one that comes hard on a step's response.
        if self.is_helix {
            self.output.event("stopped", body.clone());
            // Its status line is all that it shows unasked.
            body["description"] =
                json!(self.rows_here().map(|rows| format!("({})", visible(&rows))));
        }
        self.output.event("stopped", body);
    }

    fn rows_here(&self) -> Option<String> {
        if let Some(results) = &self.variables.results {
            return Some(counted(results.main_set()?.row_count(), "row"));
        }
        let frame = self.stack.first()?;
        frame.steps.get(frame.current).map(describe_step)
    }

    fn print_diagnostic(&self, diagnostic: &Diagnostic) {
        match &diagnostic.place {
            Some(place) => self.print_at(0, place, &diagnostic.message),
            None => self.output.print("console", &diagnostic.message),
        }
    }

    /// A console line that a client can link to its place.
    pub(super) fn print_at(&self, depth: usize, place: &FileRange, text: &str) {
        let at = self.numbering.describe(place);
        let name = at["source"]["name"].as_str().unwrap_or_default();
        let line = format!(
            "{}{name}:{}: {text}",
            "  ".repeat(depth),
            place.range.start.line
        );
        self.output.event(
            "output",
            json!({
                "category": "console",
                "output": format!("{}\n", visible(&line)),
                "source": at["source"],
                "line": at["line"],
                "column": at["column"],
            }),
        );
    }
}
