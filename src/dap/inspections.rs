//! Requests that look at a stop without leaving it.

use ::dap::requests::{ScopesArguments, VariablesArguments};
use ::dap::responses::EvaluateResponse;
use serde_json::{Value, json};

use super::adapter::{Adapter, State};
use super::variables::{Container, Lookup, clamped, describe_step};
use super::wire::{Answer, ClientRequest, RequestError};
use crate::base::text::{name_of, visible};
use crate::debug::code::{CodeAnswer, CodeQuestion};
use crate::session::{Constraint, Detail, Explanation, Inspection, Request, Rows, Stop};

const COMMANDS: &str = "the commands are `:why [FORMULA]`, `:where [FORMULA]`, `:steps`, \
    `:flow [FROM ->] [TO]`, `:inspect PLACE` and `:models`";

pub enum PendingRequest {
    Value,
    /// A console command, after which the client reads the stop again.
    Command,
    Targets,
    Rows(VariablesArguments),
}

impl Adapter {
    /// Never fails, since Helix cannot recover from that. A frame's id is its index plus 1.
    pub(super) fn stack_trace(&self, request: &ClientRequest) -> Value {
        let number = |name| {
            request
                .argument(name)
                .as_u64()
                .map(|number| number as usize)
        };
        let levels = number("levels")
            .filter(|levels| *levels > 0)
            .unwrap_or(usize::MAX);
        let frames = self
            .stack
            .iter()
            .zip(1..)
            .skip(number("startFrame").unwrap_or(0));
        let frames = frames.take(levels).map(|(frame, id)| {
            let mut fields = self.numbering.describe(&frame.place);
            fields["id"] = json!(id);
            fields["name"] = visible(&frame.name).into();
            fields
        });
        json!({ "stackFrames": frames.collect::<Vec<_>>(), "totalFrames": self.stack.len() })
    }

    pub(super) fn scopes(&mut self, request: &ClientRequest) -> Answer {
        let arguments: ScopesArguments = request.arguments()?;
        let index = usize::try_from(arguments.frame_id)
            .ok()
            .and_then(|id| id.checked_sub(1));
        let scopes = match index.and_then(|index| Some((index, self.stack.get(index)?))) {
            Some((index, frame)) if self.state == State::Stopped => {
                self.variables.scopes(frame, index)
            }
            _ => Vec::new(),
        };
        Ok(json!({ "scopes": scopes }))
    }

    /// The answer, or `None` if it will be sent once the session has one.
    pub(super) async fn start_inspection(
        &mut self,
        request: &ClientRequest,
    ) -> Result<Option<Value>, RequestError> {
        let (inspection, pending) = match request.command.as_str() {
            "variables" => {
                let arguments = request.arguments()?;
                match self.variables.look_up(&arguments)? {
                    Lookup::Found(variables) => return Ok(Some(json!({ "variables": variables }))),
                    Lookup::Needs(inspection) => (inspection, PendingRequest::Rows(arguments)),
                }
            }
            "stepInTargets" => (Inspection::ListTargets, PendingRequest::Targets),
            _ => console_line(request)?,
        };
        self.require(State::Stopped)?;
        self.ask(Request::Inspect(inspection)).await?;
        self.pending = Some((request.clone(), pending));
        Ok(None)
    }

    pub(super) fn answer(&mut self, request: &ClientRequest, pending: PendingRequest, stop: Stop) {
        let has_changed = self.stack != stop.stack;
        self.stack = stop.stack;
        let answer = match (stop.detail, &pending) {
            (Some(Detail::Failed(problem)), _) => Err(RequestError::quiet(problem.message)),
            (Some(Detail::Cancelled), _) => Err(RequestError::quiet("cancelled")),
            (detail, PendingRequest::Rows(arguments)) => self.rows(detail, arguments),
            (detail, PendingRequest::Targets) => Ok(self.targets(detail)),
            (Some(Detail::Value(value)), _) => self.result(&value.summary, value.rows.as_ref()),
            (Some(Detail::Message(message)), _) => self.result(&message, None),
            (Some(Detail::Code(answer)), _) => {
                self.print_outline(&answer);
                self.result(&answer.summary(), None)
            }
            (Some(Detail::Explanation(explanation)), _) => {
                match explanation.flow_answer() {
                    Some(flow) => self.print_outline(&flow),
                    None => self.print_explanation(&explanation),
                }
                self.result(&explanation.summary, None)
            }
            _ => self.print_steps(),
        };
        self.output.respond(request, answer);
        if has_changed && matches!(pending, PendingRequest::Command) {
            self.announce_stop(stop.reason);
        }
    }

    fn rows(&mut self, detail: Option<Detail>, arguments: &VariablesArguments) -> Answer {
        let container = match detail {
            Some(Detail::Dropped(rows)) => Container::of(&rows)?,
            Some(Detail::Value(value)) => match &value.rows {
                Some(rows) => Container::of(rows)?,
                None => Container::note(value.summary),
            },
            Some(Detail::Message(message)) => Container::note(message),
            _ => Container::Fields(Vec::new()),
        };
        Ok(json!({ "variables": self.variables.fill(arguments, container)? }))
    }

    /// A target's id is its index plus 1.
    fn targets(&self, detail: Option<Detail>) -> Value {
        let targets = if let Some(Detail::Targets(targets)) = detail {
            targets
        } else {
            Vec::new()
        };
        let targets = targets
            .iter()
            .zip(1..)
            .map(|(target, id)| json!({ "id": id, "label": visible(&target.label) }));
        json!({ "targets": targets.collect::<Vec<_>>() })
    }

    fn result(&mut self, summary: &str, rows: Option<&Rows>) -> Answer {
        let container = rows.map(Container::of).transpose()?;
        Ok(json!(EvaluateResponse {
            result: visible(summary).into_owned(),
            variables_reference: container.map_or(0, |container| self.variables.add(container)),
            indexed_variables: rows.map(|rows| clamped(rows.count)),
            ..EvaluateResponse::default()
        }))
    }

    fn print_explanation(&self, explanation: &Explanation) {
        for cause in &explanation.causes {
            self.print_at(
                explanation.depth(cause),
                &cause.place,
                &format!("{}: {}", cause.text, cause.reason),
            );
        }
        for step in &explanation.trail {
            self.print_at(0, &step.place, &format!("{}: {}", step.text, step.values));
        }
    }

    fn print_outline(&self, answer: &CodeAnswer) {
        self.output.print("console", &answer.to_text(&name_of));
    }

    fn print_steps(&mut self) -> Answer {
        let Some(frame) = self.stack.first().cloned() else {
            return self.result("", None);
        };
        for step in &frame.steps {
            self.print_at(0, &step.place, &describe_step(step));
        }
        self.result(&frame.name, None)
    }
}

fn console_line(request: &ClientRequest) -> Result<(Inspection, PendingRequest), RequestError> {
    let text = request
        .argument("expression")
        .as_str()
        .unwrap_or_default()
        .trim();
    if text.is_empty() {
        return Err(RequestError::quiet(format!(
            "type a formula, an expression or a query; {COMMANDS}"
        )));
    }
    let Some(command) = text.strip_prefix(':') else {
        let frame = request
            .argument("frameId")
            .as_u64()
            .unwrap_or(1)
            .saturating_sub(1) as usize;
        return Ok((
            Inspection::Evaluate {
                text: text.into(),
                frame,
            },
            PendingRequest::Value,
        ));
    };
    let (name, formula) = command.split_once(' ').unwrap_or((command, ""));
    let constraint = (!formula.is_empty()).then(|| Constraint::Formula(formula.into()));
    let inspection = match name {
        "why" => Inspection::Why {
            place: None,
            constraint,
        },
        "where" => Inspection::Constrain(constraint),
        "flow" => Inspection::Code(CodeQuestion::Flow(
            formula.parse().map_err(RequestError::quiet)?,
        )),
        "inspect" => Inspection::Code(CodeQuestion::Inspect(
            formula.parse().map_err(RequestError::quiet)?,
        )),
        "models" => Inspection::Code(CodeQuestion::Models),
        "steps" => Inspection::Funnel {
            place: None,
            constraint,
        },
        _ => return Err(RequestError::quiet(COMMANDS)),
    };
    Ok((inspection, PendingRequest::Command))
}
