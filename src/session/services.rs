//! The engines, the history and the channel to the driver, for the worker's tasks.

use std::sync::Arc;

use tokio::sync::mpsc::UnboundedSender;

use super::machine::Report;
use super::{Event, Setup};
use crate::base::CancellationToken;
use crate::base::text::FileRange;
use crate::engine::{Activity, Engines, Observer};
use crate::history::{History, HistoryError, NewRun, Recording, RunKind};

/// What evaluations and probes both need.
#[derive(Clone)]
pub(super) struct Services {
    pub engines: Arc<Engines>,
    /// Set once the program is ending.
    pub closing: CancellationToken,
    pub history: History,
    pub reports: UnboundedSender<Report>,
}

impl Services {
    pub fn emit(&self, event: Event) {
        self.report(Report::Event(event));
    }

    pub fn report(&self, report: Report) {
        _ = self.reports.send(report);
    }

    pub fn record(
        &self,
        setup: &Setup,
        kind: RunKind,
        selection: Option<&FileRange>,
        session: Option<&str>,
    ) -> Result<Recording, HistoryError> {
        let recording = self.history.begin(NewRun {
            selection,
            session,
            ..setup.new_run(kind)
        })?;
        if let Some(warning) = recording.warning() {
            self.emit(Event::Notice(warning.to_owned()));
        }
        Ok(recording)
    }

    /// Passes an engine's progress on, under `id`, and keeps its log. The log of probes is about
    /// generated code, so it is stored but not shown.
    pub fn observer(&self, id: &str, recording: &Arc<Recording>, kind: RunKind) -> Observer {
        // An engine may keep its observer, and a run counts as unfinished while its recording lives.
        let (id, recording, reports) = (
            id.to_owned(),
            Arc::downgrade(recording),
            self.reports.clone(),
        );
        Arc::new(move |activity| {
            let Some(recording) = recording.upgrade() else {
                return;
            };
            let event = match activity {
                Activity::Log(lines) => {
                    recording.log(&lines);
                    if kind == RunKind::Steps {
                        return;
                    }
                    Event::Log(lines)
                }
                Activity::Progress { message, percent } => Event::Progress {
                    id: id.clone(),
                    message,
                    percent,
                },
            };
            _ = reports.send(Report::Event(event));
        })
    }
}
