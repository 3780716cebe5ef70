//! Which query a command is about, where that is not the root of the session or configuration.

use std::path::PathBuf;

use super::{Origin, PendingLaunch};
use crate::engine::{EngineChoice, EngineKind};
use crate::history::Run;
use crate::session::{Inspection, Place, Request, Setup, Start};
use crate::tui::app::App;
use crate::tui::panes::results::Freshness;
use crate::tui::ui::Pane;
use crate::workspace::{Database, PackIndex};

impl App {
    /// Inspects in a session on the query, database and packs of `run`. Files must be saved.
    pub fn inspect_run(&mut self, run: Run, mut inspection: Inspection) {
        if self.debugging.is_active() && self.debugging.subject.as_ref() == Some(&run.id) {
            return self.send_in_turn(Request::Inspect(inspection));
        }
        if let Inspection::Why { place, .. } = &mut inspection {
            *place = run.selection_now().map(|selected| Place {
                file: selected.file,
                position: selected.range.start,
            });
        }
        if self.debugging.is_active() {
            self.stop_session();
        }
        self.launch_from(PendingLaunch {
            start: Start::Inspect(inspection),
            no_debug: false,
            origin: Origin::Run(Box::new(run)),
        });
    }

    /// Opens the query of `run`, and starts a new session on its database and packs.
    pub fn debug_run(&mut self, run: Run) {
        self.save_all(|app| {
            if app.debugging.is_active() {
                app.stop_session();
            }
            app.open_file(&run.start.query);
            app.set_focus(Pane::Source);
            app.launch_from(PendingLaunch {
                start: Start::Query,
                no_debug: false,
                origin: Origin::Run(Box::new(run)),
            });
        });
    }

    /// The run in view, if `inspection` asks about its rows.
    pub(super) fn run_asked_about(&self, inspection: &Inspection) -> Option<Run> {
        let (Inspection::Why { place, .. }, Some(run)) = (inspection, self.results.run()) else {
            return None;
        };
        let is_about_open_file = place.is_none()
            && !self.debugging.is_stepping()
            && self.results.freshness == Freshness::Current
            && self.current_file().as_ref() == Some(&run.start.query);
        // While something runs, the question is about the rows that are coming.
        let is_asked =
            self.debugging.is_settled() && (self.focus() == Pane::Results || is_about_open_file);
        is_asked.then(|| run.clone())
    }

    /// The query that `start` is about, if that is not the root. No query can import another, so a
    /// part of one means nothing under a different root.
    pub(super) fn other_root(&self, start: &Start) -> Option<PathBuf> {
        let file = match start {
            Start::Selection(selection) => selection.place.file.clone(),
            Start::Inspect(
                Inspection::StepAt(place)
                | Inspection::Funnel {
                    place: Some(place), ..
                }
                | Inspection::Why {
                    place: Some(place), ..
                },
            ) => place.file.clone(),
            // A tab that merely lies open is not meant, unless it is what would run or has just run.
            Start::Inspect(_) if !self.debugging.is_stepping() => {
                self.current_file().filter(|file| {
                    let has_run = self
                        .results
                        .run()
                        .is_some_and(|run| run.start.query == *file)
                        && self.results.freshness == Freshness::Current;
                    has_run || self.launcher.query() == Some(file)
                })?
            }
            Start::Inspect(_) | Start::Query => return None,
        };
        let is_query = file.extension().is_some_and(|extension| extension == "ql");
        (is_query && self.target().query.as_ref() != Some(&file)).then_some(file)
    }
}

/// What `run` evaluated. This opens its database.
pub fn setup_of(run: &Run, packs: PackIndex) -> anyhow::Result<Setup> {
    let database = run
        .start
        .database
        .as_deref()
        .map(Database::open)
        .transpose()?;
    Ok(Setup {
        program: run.program(database, packs),
        engine: match run.start.engine {
            EngineKind::CodeQl => EngineChoice::CodeQl,
            EngineKind::Embedded => EngineChoice::Embedded,
        },
        configuration: run.start.configuration.clone(),
    })
}
