//! The console's commands, and what the session's events write in it.

use super::Feature;
use super::language::completion;
use crate::base::text::{counted, ellipsize, name_of, one_line};
use crate::base::{RunErrorKind, Severity};
use crate::engine::Outcome;
use crate::history::Run;
use crate::session::{Detail, Evaluation, Event, Inspection, Value};
use crate::tui::app::{App, AppEvent, Command};
use crate::tui::panes::console::ConsolePane;
use crate::tui::panes::source::{Colouring, Document};
use crate::tui::ui::{LineInput, Pane, Role, Scope, took};

const MOST_INPUTS: usize = 200;
const LONGEST_ANSWER: usize = 70;

pub const FEATURE: Feature = Feature::new("Console", COMMANDS);

const fn typing(name: &'static str, summary: &'static str, run: fn(&mut App)) -> Command {
    Command::new(name, summary, run)
        .scope(Scope::Console)
        .unlisted()
}

const COMMANDS: &[Command] = &[
    typing(
        "console-evaluate",
        "Evaluate a formula, an expression or a select",
        submit,
    )
    .keys(&["enter"])
    .hint(98, "evaluate"),
    typing("console-complete", "Complete the name", completion::ask)
        .keys(&["tab", "ctrl-space"])
        .when(|app| !app.console.input.before_cursor().is_empty())
        .hint(97, "complete"),
    typing("console-earlier", "Bring back an earlier line", |app| {
        recall(app, 1)
    })
    .keys(&["up"])
    .hint(60, "earlier"),
    typing("console-later", "Bring back a later line", |app| {
        recall(app, -1)
    })
    .keys(&["down"]),
    typing("console-leave", "Go back to the source", leave)
        .keys(&["esc"])
        .hint(96, "leave"),
    Command::in_workbench(
        "console-log",
        "Show the engine's log in the console, or its answers again",
        toggle_log,
    )
    .keys(&["5", "f4"])
    .hint(20, "log"),
    Command::new(
        "console-open",
        "Open the console's text in a tab, to search or copy it",
        open_in_tab,
    )
    .when(App::is_workbench),
    Command::new("console-clear", "Clear the console", |app| {
        app.console.clear()
    })
    .when(App::is_workbench),
];

#[derive(Default)]
pub struct State {
    /// How many lines back the input has been recalled from, and what was being typed.
    recalled: Option<(usize, String)>,
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    let AppEvent::Session(event) = event else {
        return;
    };
    let console = &mut app.console;
    match event {
        Event::SessionStarted { .. } => {
            console.status = None;
            console.clear_log();
        }
        Event::EvaluationStarted(evaluation) => {
            if !evaluation.in_session && !app.debugging.is_active() {
                console.clear_log();
            }
            let line = format!("▸ {} ({})…", describe(evaluation), evaluation.engine.name());
            console.log(Role::Strong, &line);
            console.status = Some(line);
        }
        Event::Log(lines) => lines
            .lines()
            .for_each(|line| console.log(Role::Muted, without_preamble(line))),
        Event::Notice(notice) => console.say(Role::Warning, notice),
        Event::EvaluationFinished {
            evaluation,
            outcome,
            elapsed,
        } => {
            console.status = None;
            say_outcome(app, evaluation, outcome, took(*elapsed));
        }
        Event::Stopped(stop) => say_answer(console, stop.detail.as_ref()),
        Event::Ended { .. } => {
            console.asked.clear();
            console.status = Some("The session has ended.".into());
        }
        Event::Replied { reply: Err(_), .. } => _ = console.asked.pop_back(),
        _ => {}
    }
}

/// CodeQL starts each line with the time, a level and its command, which would fill the pane.
fn without_preamble(line: &str) -> &str {
    let is_stamped = line.starts_with("[2") && line.get(20..22) == Some("] ");
    match line.split_once("query-server2> ") {
        Some((_, message)) if is_stamped => message,
        _ if is_stamped => &line[22..],
        _ => line,
    }
}

/// `Query.ql`, or `isSink in Query.ql`.
fn describe(evaluation: &Evaluation) -> String {
    let selected = evaluation
        .selection
        .as_ref()
        .map(|selection| format!("{} in ", ellipsize(&one_line(&selection.text), 40)));
    format!(
        "{}{}",
        selected.unwrap_or_default(),
        name_of(&evaluation.setup.program.query)
    )
}

fn toggle_log(app: &mut App) {
    // On a narrow screen the log is out of sight unless the console has the focus.
    let is_in_sight = app.console.shows_log && app.ui.pane_area(Pane::Console).is_some();
    app.console.shows_log = !is_in_sight;
    if app.console.shows_log {
        app.set_focus(Pane::Console);
    }
}

fn leave(app: &mut App) {
    app.console.shows_log = false;
    app.set_focus(Pane::Source);
}

fn say_outcome(app: &mut App, evaluation: &Evaluation, outcome: &Outcome, elapsed: String) {
    for problem in &outcome.diagnostics {
        let (role, word) = match problem.severity {
            Severity::Error => (Role::Error, "error"),
            Severity::Warning => (Role::Warning, "warning"),
        };
        app.console
            .say(role, &format!("{word}: {}", app.describe_problem(problem)));
        if let Some(help) = &problem.help {
            app.console.say(Role::Text, &format!("help: {help}"));
        }
    }
    let explained = outcome
        .diagnostics
        .iter()
        .any(|problem| problem.severity == Severity::Error);
    match &outcome.result {
        Ok(_) => {
            let (what, folder) = (describe(evaluation), evaluation.output.clone());
            let rows = move |_| Some(format!(": {}", Run::read(&folder).ok()??.summary()));
            app.job().blocking(rows, move |app, rows| {
                let line = format!("▸ {what}{} · {elapsed}", rows.unwrap_or_default());
                app.console.say(Role::Muted, &line);
            });
        }
        Err(failure) if failure.kind == RunErrorKind::Cancelled => {
            app.console.status = Some(format!("Cancelled after {elapsed}"))
        }
        Err(_) if explained => app.console.say(Role::Error, "✗ The query does not compile"),
        Err(failure) => app
            .console
            .say(Role::Error, &format!("✗ {}", failure.message)),
    }
}

fn say_answer(console: &mut ConsolePane, detail: Option<&Detail>) {
    let (role, answer) = match detail {
        // A long list of labels would bury the question, and the rows are on the screen anyway.
        Some(Detail::Value(Value {
            summary,
            rows: Some(rows),
        })) if summary.len() > LONGEST_ANSWER => (
            Role::Text,
            &*format!("{}, in the results", counted(rows.count, "row")),
        ),
        Some(Detail::Value(value)) => (Role::Text, value.summary.as_str()),
        Some(Detail::Failed(problem)) => (Role::Error, problem.message.as_str()),
        Some(Detail::Message(message)) => (Role::Warning, message.as_str()),
        Some(Detail::Cancelled) => (Role::Warning, "Cancelled"),
        _ => return,
    };
    if let Some(question) = console.asked.pop_front() {
        console.say(Role::Accent, &format!("> {question}"));
        console.say(role, answer);
    }
}

fn submit(app: &mut App) {
    let text = app.console.input.text().trim().to_owned();
    if text.is_empty() {
        return;
    }
    app.features.console.recalled = None;
    let console = &mut app.console;
    console.input = LineInput::default();
    console.show_latest();
    if app.debugging.is_settled() {
        console.asked.clear();
    }
    console.asked.push_back(text.clone());
    let line = text.clone();
    app.remember(move |state| {
        let inputs = &mut state.console_history;
        inputs.retain(|earlier| *earlier != line);
        inputs.push(line.clone());
        inputs.drain(..inputs.len().saturating_sub(MOST_INPUTS));
    });
    app.inspect(Inspection::Evaluate { text, frame: 0 });
}

fn recall(app: &mut App, step: isize) {
    let (console, inputs) = (&mut app.console, &app.saved.console_history);
    let (back, draft) = app
        .features
        .console
        .recalled
        .take()
        .unwrap_or_else(|| (0, console.input.text().into()));
    let back = back.saturating_add_signed(step).min(inputs.len());
    console.input = LineInput::new(inputs.get(inputs.len() - back).unwrap_or(&draft));
    app.features.console.recalled = (back > 0).then_some((back, draft));
}

fn open_in_tab(app: &mut App) {
    let text = app.console.text();
    app.open_document(
        Document {
            path: "console:".into(),
            title: "Console".into(),
            text: text.into(),
            colouring: Colouring::Plain,
        },
        None,
    );
}
