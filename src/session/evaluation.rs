//! One evaluation of a query or a selection, recorded in the history.

use std::sync::Arc;
use std::time::Instant;

use super::services::Services;
use super::{Evaluation, Event, Frame, Selection, Setup, Stop, StopReason};
use crate::base::text::{FileRange, LineIndex, Span, name_of, one_line, read_text};
use crate::base::{CancellationToken, RunErrorKind};
use crate::engine::{Job, Outcome, Target};
use crate::history::RunKind;
use crate::syntax;
use crate::syntax::ast::Item;

/// Gives the event that ends it. `session` is absent for a plain run.
pub(super) async fn evaluate(
    services: &Services,
    setup: &Setup,
    selection: Option<&Selection>,
    session: Option<&str>,
    cancel: &CancellationToken,
) -> Event {
    let started = Instant::now();
    let kind = match selection {
        None => RunKind::Query,
        Some(selection) if selection.count_only => RunKind::Count,
        Some(_) => RunKind::QuickEval,
    };
    let place = selection.map(|selection| &selection.place);
    let target = place.map_or(Target::Query, |place| Target::Selection {
        place: place.clone(),
        count_only: kind == RunKind::Count,
    });
    let recording = services.record(setup, kind, place, session).map(Arc::new);
    let evaluation = Box::new(Evaluation {
        id: recording
            .as_ref()
            .map_or("unrecorded", |recording| recording.id())
            .to_owned(),
        setup: setup.clone(),
        engine: setup.engine_kind(),
        selection: selection.cloned(),
        in_session: session.is_some(),
        output: recording
            .as_ref()
            .map(|recording| recording.folder().to_owned())
            .unwrap_or_default(),
    });
    services.emit(Event::EvaluationStarted(evaluation.clone()));
    let outcome = match recording {
        Err(nowhere_to_write) => Outcome::failed(RunErrorKind::Setup, nowhere_to_write.to_string()),
        Ok(recording) => {
            let output = evaluation.output.clone();
            let job = Job::new(setup.program.clone(), target, output);
            let observer = services.observer(&evaluation.id, &recording, kind);
            let outcome = services
                .engines
                .engine(evaluation.engine)
                .evaluate(job, observer, cancel.clone())
                .await;
            // A run that is left unfinished is listed as interrupted.
            let is_interrupted = outcome.result.is_err() && services.closing.is_cancelled();
            if !is_interrupted
                && let Err(unrecorded) = recording.finish(&outcome, started.elapsed())
            {
                services.emit(Event::Notice(unrecorded.to_string()));
            }
            outcome
        }
    };
    Event::EvaluationFinished {
        evaluation,
        outcome: Box::new(outcome),
        elapsed: started.elapsed(),
    }
}

/// The stop that follows an evaluation. Editors cannot show a stop without a frame.
pub(super) fn stop_after(setup: &Setup, selection: Option<&Selection>) -> Stop {
    let (name, place) = match selection {
        Some(selection) => (one_line(&selection.text), selection.place.clone()),
        None => {
            let file = setup.program.query.clone();
            let text = read_text(&file).unwrap_or_default();
            let select = syntax::parse(&text)
                .file
                .items
                .iter()
                .find(|item| matches!(item, Item::Select(_)))
                .map(Item::span);
            let range = LineIndex::new(&text).range(&text, select.unwrap_or(Span::at(0)));
            (name_of(&file), FileRange { file, range })
        }
    };
    let frame = Frame {
        name,
        place,
        steps: Vec::new(),
        current: 0,
        constraint: None,
        note: None,
        engine: setup.engine_kind(),
    };
    Stop {
        reason: StopReason::Evaluated,
        stack: vec![frame],
        detail: None,
    }
}
