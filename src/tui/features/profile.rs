//! The profile of an evaluator log, shown as a table in the results pane.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ratatui::text::Line;

use super::Feature;
use super::server::CLEAR_CACHE;
use crate::base::Progress;
use crate::base::text::{cell_width, name_of};
use crate::history::Run;
use crate::profile::{Predicate, Profile, readable_name, shown_time};
use crate::results::{Bqrs, Sources, View};
use crate::tui::Opening;
use crate::tui::app::{App, AppEvent, Command};
use crate::tui::panes::results::{PageKind, ResultsPage, Table};
use crate::tui::ui::{Role, Scope, TextView, wrap_text};

pub const FEATURE: Feature = Feature::new("Profile", COMMANDS);

const COMMANDS: &[Command] = &[
    Command::new(
        "profile",
        "Show where the time of the run in view went",
        |app| {
            if let Some(run) = run_in_view(app).cloned() {
                show_run(app, &run);
            }
        },
    )
    .keys(&["P"])
    .scope(Scope::Results)
    .when(|app| run_in_view(app).is_some())
    .hint(20, "profile"),
    Command::new(
        "profile-pipelines",
        "Show this predicate's pipelines with their tuple counts",
        show_pipelines,
    )
    .keys(&["p"])
    .scope(Scope::Results)
    .when(|app| picked(app).is_some())
    .hint(99, "pipelines"),
];

/// The most predicates in a table, costliest first. Those beyond it took no measurable time.
const TABLE_LIMIT: usize = 100_000;

pub fn on_event(app: &mut App, event: &AppEvent) {
    if let (AppEvent::Started, Opening::Profile { log, older }) = (event, &app.opening) {
        show(app, name_of(log), log.clone(), older.clone());
    }
}

fn run_in_view(app: &App) -> Option<&Run> {
    app.results.page()?.run.as_ref()
}

pub fn show_run(app: &mut App, run: &Run) {
    show(
        app,
        format!("Profile of {}", run.title()),
        run.evaluator_log(),
        None,
    );
}

pub fn compare_runs(app: &mut App, old: Run, new: Run) {
    show(
        app,
        format!("Profile of {} against {}", new.title(), old.when()),
        new.evaluator_log(),
        Some(old.evaluator_log()),
    );
}

fn show(app: &mut App, title: String, log: PathBuf, older: Option<PathBuf>) {
    let work = move |progress: &Progress| {
        let profile = read(&log, progress)?;
        let mut predicates = profile.predicates().iter();
        let is_warm = predicates.any(|predicate| predicate.cache_hits > 0);
        let damage = if profile.warning().is_some() {
            "; the log is damaged"
        } else {
            ""
        };
        let page = match older {
            Some(older) => {
                let older = read(&older, progress)?;
                let remark = format!(
                    "({}, was {}{damage})",
                    shown_time(profile.total_time()),
                    shown_time(older.total_time())
                );
                page_of(
                    title,
                    remark,
                    &profile.table_against(&older, TABLE_LIMIT)?,
                    None,
                )
            }
            None => {
                let remark = format!("({}{damage})", profile.summary());
                page_of(
                    title,
                    remark,
                    &profile.table(TABLE_LIMIT)?,
                    Some(Arc::new(profile)),
                )
            }
        };
        Ok((page, is_warm))
    };
    app.work_on_results("Reading the evaluator log", work, |app, (page, is_warm)| {
        app.push_page(page);
        if is_warm && app.is_workbench() {
            app.info(format!(
                "Cached predicates cost nothing here; for a full profile, {} and run again",
                app.key_for(&CLEAR_CACHE)
            ));
        }
    });
}

fn read(log: &Path, progress: &Progress) -> anyhow::Result<Profile> {
    anyhow::ensure!(
        log.exists(),
        "there is no evaluator log at {}; a run that evaluates nothing leaves none",
        log.display()
    );
    Ok(Profile::read(log, progress)?)
}

fn picked(app: &App) -> Option<(&Arc<Profile>, Predicate)> {
    let profile = app
        .results
        .page()?
        .data::<Option<Arc<Profile>>>()?
        .as_ref()?;
    Some((
        profile,
        *profile
            .predicates()
            .get(app.results.stored_index()? as usize)?,
    ))
}

fn show_pipelines(app: &mut App) {
    let Some((profile, predicate)) =
        picked(app).map(|(profile, predicate)| (profile.clone(), predicate))
    else {
        return;
    };
    let title = format!(
        "{} · {}",
        readable_name(profile.raw_name(&predicate)),
        predicate.summary()
    );
    let read = move |progress: &Progress| {
        Ok(profile.pipelines(&predicate, &profile.evaluation(&predicate, progress)?))
    };
    app.work_on_results("Reading the pipelines", read, move |app, lines| {
        if lines.is_empty() {
            return app.info(format!(
                "It ran no pipeline ({})",
                predicate.strategy.name()
            ));
        }
        let mut shown = lay_out(app, &lines);
        if lines.iter().all(|(tuples, _)| tuples.is_empty()) {
            shown.insert(
                0,
                app.ui
                    .theme
                    .span(
                        Role::Warning,
                        "This log has no tuple counts; CodeQL writes them with --tuple-counting.",
                    )
                    .into(),
            );
        }
        app.open_popup(TextView::new(title, shown));
    });
}

/// Long operations wrap within their column, so that the counts stay in one.
fn lay_out(app: &App, lines: &[(String, String)]) -> Vec<Line<'static>> {
    let counts = lines
        .iter()
        .map(|(tuples, _)| cell_width(tuples))
        .max()
        .unwrap_or(0);
    let room = usize::from(app.ui.screen.width.saturating_sub(4))
        .min(120)
        .saturating_sub(counts + 3)
        .max(20);
    let mut shown = Vec::new();
    for (tuples, operation) in lines {
        let role = if tuples.starts_with('!') {
            Role::Error
        } else {
            Role::Number
        };
        let wrapped = if operation.is_empty() {
            vec![Line::default()]
        } else {
            wrap_text(operation, room)
        };
        for (index, mut line) in wrapped.into_iter().enumerate() {
            let tuples = if index == 0 { tuples } else { "" };
            line.spans
                .insert(0, app.ui.theme.span(role, format!("{tuples:>counts$}  ")));
            shown.push(line);
        }
    }
    shown
}

/// A profile's one table, with the cursor on the names. A comparison of two has no `profile`.
fn page_of(
    title: String,
    remark: String,
    file: &Bqrs,
    profile: Option<Arc<Profile>>,
) -> ResultsPage {
    let table = |set| {
        Table::new(View::of(set))
            .counting("predicate")
            .into_statistics()
            .on_first_entity()
    };
    let (kind, tables) = (
        PageKind::Custom(Arc::new(profile)),
        file.sets().iter().map(table).collect(),
    );
    ResultsPage {
        remark: Some(remark),
        previews: false,
        ..ResultsPage::new(title, kind, tables, Sources::default())
    }
}
