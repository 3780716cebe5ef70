//! Saying what to do next: while no file is open, and the first time in a workspace.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;

use crate::tui::app::{App, AppEvent, Command};
use crate::tui::features::authoring::NEW_QUERY;
use crate::tui::features::databases::PICK_DATABASE;
use crate::tui::features::debugging::{DEBUG_SELECTION, START};
use crate::tui::features::find::OPEN_FILE;
use crate::tui::features::general::HELP;
use crate::tui::ui::{Role, draw_note, wrap};

#[derive(Default)]
pub struct Welcome {
    /// `None` until it has been looked for.
    has_cli: Option<bool>,
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    if !matches!(event, AppEvent::Started) || !app.is_workbench() {
        return;
    }
    let engines = app.engines.clone();
    app.job().blocking(
        move |_| engines.codeql().locate().is_ok(),
        |app, found| app.features.welcome.has_cli = Some(found),
    );
    if app.saved.open_files.is_empty()
        && app.source.active_ql().is_some()
        && app.ui.message.is_none()
    {
        let [start, evaluate, help] =
            [START, DEBUG_SELECTION, HELP].map(|command| app.key_for(&command));
        app.info(format!("Press {start} to run the query, {evaluate} to evaluate what is under the cursor, {help} for help"));
    }
}

pub fn draw(app: &App, frame: &mut Frame, area: Rect) {
    if !app.is_workbench() {
        return draw_note(&app.ui, frame, area, "The source of a row shows here.");
    }
    let step = |command: &Command, text: &str| {
        Line::from(vec![
            app.ui
                .theme
                .span(Role::Key, format!("{:>16}  ", app.key_for(command))),
            text.to_owned().into(),
        ])
    };
    let database = match app.target().database {
        Some(database) => format!("change the database, now {}", database.name()),
        None => "choose a database; some queries need none".into(),
    };
    let engine = match app.features.welcome.has_cli {
        Some(true) => "The CodeQL CLI was found, and evaluates on the databases that it built.",
        Some(false) => {
            "No CodeQL CLI was found: the embedded engine runs plain QL and facts databases. For a database that CodeQL built, put `codeql` on PATH, or pass --codeql or --engine embedded."
        }
        None => "",
    };
    let lines = [
        app.ui.theme.span(Role::Header, "No file is open").into(),
        step(&OPEN_FILE, "open a query"),
        step(&NEW_QUERY, "write a new one"),
        step(&PICK_DATABASE, &database),
        Line::default(),
        app.ui.theme.span(Role::Muted, engine).into(),
        app.ui
            .theme
            .span(Role::Muted, "For a tour, quit and run `codeql-tui demo`.")
            .into(),
    ];
    let area = area.inner(Margin::new(2, u16::from(area.height > 11)));
    for (area, line) in area
        .rows()
        .zip(lines.iter().flat_map(|line| wrap(line, area.width.into())))
    {
        frame.render_widget(line, area);
    }
}
