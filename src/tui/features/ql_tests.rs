//! Running QL tests, reading their differences and accepting them.

use std::path::PathBuf;

use crossterm::event::MouseEvent;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::Feature;
use crate::base::text::{counted, name_of};
use crate::base::{RunError, blocking, detached};
use crate::engine::Program;
use crate::engine::ql_tests::{TestResult, TestRun, find_tests};
use crate::tui::app::{App, Command, Picker};
use crate::tui::ui::{Item, JobControl, Key, Popup, Response, Role, TextView, printable};
use crate::workspace::pack_root;

pub const FEATURE: Feature = Feature::new("QL tests", COMMANDS);

const COMMANDS: &[Command] = &[
    Command::in_workbench(
        "run-tests",
        "Run the open QL test, or those of its pack",
        run_current,
    )
    .keys(&["T"]),
    Command::in_workbench("run-tests-in", "Run the QL tests in a folder", run_chosen),
];

/// The open test, or else the tests of the open file's pack.
pub fn run_current(app: &mut App) {
    let open = app
        .source
        .active()
        .map(|buffer| buffer.path().to_owned())
        .unwrap_or_default();
    let mut tests = ["qlref", "ql"]
        .into_iter()
        .map(|ending| open.with_extension(ending));
    let test = tests.find(|test| test.is_file() && test.with_extension("expected").is_file());
    match test.or_else(|| pack_root(&open).filter(|_| open.is_absolute())) {
        Some(path) => run(app, path, false, report),
        None => run_chosen(app),
    }
}

pub fn run_chosen(app: &mut App) {
    app.ask_for_path(
        "Test, or folder of tests",
        &app.current_folder(),
        |app, path| run(app, path, false, report),
    );
}

fn run(
    app: &mut App,
    path: PathBuf,
    learn: bool,
    then: impl FnOnce(&mut App, Vec<TestResult>) + Send + 'static,
) {
    app.save_all(move |app| {
        let (engines, folders, engine) = (
            app.engines.clone(),
            app.pack_folders(),
            app.launcher.engine(),
        );
        let pack_index = app.workspace.packs.clone();
        let work = move |observer, control: JobControl| async move {
            let paths = blocking(|| tests_at(path)).await??;
            let program = Program {
                additional_packs: blocking(folders).await?,
                pack_index,
                ..Program::default()
            };
            let total = paths.len() as u64;
            let run = TestRun {
                program,
                engine,
                learn,
                paths,
            };
            // A task of its own, since an evaluation has to be driven to its end even when cancelled.
            detached(async move {
                let mut results = Vec::new();
                let on_result = |result, _| {
                    results.push(result);
                    control.set_progress(results.len() as u64, total);
                };
                run.run(&engines, observer, control.cancel.clone(), on_result)
                    .await
                    .map(|()| results)
            })
            .await?
        };
        app.engine_job("Running tests", work, then);
    });
}

/// A pack holds queries that are no tests, so in a folder only those with an `.expected` file count.
fn tests_at(path: PathBuf) -> Result<Vec<PathBuf>, RunError> {
    let mut tests = find_tests(std::slice::from_ref(&path))?;
    tests.retain(|test| !path.is_dir() || test.with_extension("expected").exists());
    if tests.is_empty() {
        let folder = path.display();
        return Err(RunError::setup(format!(
            "{folder} has no test; put an `.expected` file beside a query"
        )));
    }
    Ok(tests)
}

fn report(app: &mut App, mut results: Vec<TestResult>) {
    let total = results.len();
    results.retain(|result| !result.passed);
    let passed = counted((total - results.len()) as u64, "test");
    app.info(format!("{passed} passed, {} failed", results.len()));
    show_failures(app, results);
}

fn show_failures(app: &mut App, mut failures: Vec<TestResult>) {
    if failures.len() <= 1 {
        return failures
            .pop()
            .into_iter()
            .for_each(|only| show_failure(app, only, Vec::new()));
    }
    let item = |(index, failure): (usize, &TestResult)| {
        let detail = if failure.difference.is_empty() {
            "did not run"
        } else {
            "differs"
        };
        Item::new(
            app.workspace.relative(&failure.test).to_string_lossy(),
            index,
        )
        .detail(detail)
    };
    let items = failures.iter().enumerate().map(item).collect();
    let picker = Picker::new("Failed tests", items, move |app, index| {
        let chosen = failures.remove(index);
        show_failure(app, chosen, failures);
    });
    picker.open(app);
}

fn show_failure(app: &mut App, failure: TestResult, others: Vec<TestResult>) {
    let line = |role, text: &str| Line::from(app.ui.theme.span(role, printable(text)));
    let mut lines: Vec<_> = failure
        .failure
        .iter()
        .flat_map(|reason| reason.lines())
        .map(|text| line(Role::Error, text))
        .collect();
    for diagnostic in &failure.diagnostics {
        let place = diagnostic
            .place
            .as_ref()
            .map(|place| format!("{}:{}: ", name_of(&place.file), place.range.start.line));
        lines.push(line(
            Role::Warning,
            &(place.unwrap_or_default() + &diagnostic.message),
        ));
    }
    lines.extend(failure.difference.iter().map(|text| match text.as_bytes() {
        [b'+', ..] => line(Role::Added, text),
        [b'-', ..] => line(Role::Removed, text),
        _ => line(Role::Muted, text),
    }));
    let view = TextView::new(format!("{} failed", name_of(&failure.test)), lines);
    app.open_popup(Difference {
        view,
        failure,
        others,
    });
}

struct Difference {
    view: TextView,
    failure: TestResult,
    /// The failures that are yet to be seen.
    others: Vec<TestResult>,
}

impl Popup<App> for Difference {
    fn draw(&self, app: &App, frame: &mut Frame, screen: Rect) {
        self.view.draw(app, frame, screen);
    }

    fn key(&mut self, app: &mut App, key: Key) -> Response {
        match key.character() {
            Some('a') if !self.failure.difference.is_empty() => {
                accept(app, &self.failure, std::mem::take(&mut self.others))
            }
            Some('n') => show_failures(app, std::mem::take(&mut self.others)),
            Some('o') => app.open_file(&self.failure.test),
            _ => return self.view.key(app, key),
        }
        Response::Close
    }

    fn mouse(&mut self, app: &mut App, mouse: MouseEvent) -> Response {
        self.view.mouse(app, mouse)
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        let all = &[
            ("a", "accept"),
            ("o", "open"),
            ("Esc", "close"),
            ("n", "other failures"),
        ];
        &all[usize::from(self.failure.difference.is_empty())
            ..all.len() - usize::from(self.others.is_empty())]
    }
}

fn accept(app: &mut App, failure: &TestResult, others: Vec<TestResult>) {
    run(app, failure.test.clone(), true, |app, results| {
        for result in results {
            app.reload_if_changed(&result.expected);
            match result.failure {
                Some(reason) if !result.passed => app.error(reason),
                _ => app.info(format!(
                    "Accepted: {} has the new output",
                    name_of(&result.expected)
                )),
            }
        }
        show_failures(app, others);
    });
}
