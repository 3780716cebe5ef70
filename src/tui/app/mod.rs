//! The application: its state, and how input and events reach the features and panes.

mod event;
pub mod event_loop;
mod hint_bar;
mod input;
mod screen;
mod status_bar;

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::Arc;

use crossterm::event::KeyEvent;
pub use event::{AppEvent, TerminalAction};
use input::DragTarget;
use ratatui::layout::Rect;

use crate::base::InputError;
use crate::base::text::counted;
use crate::engine::Engines;
use crate::history::History;
use crate::session::Debugger;
use crate::tui::features::LISTENERS;
use crate::tui::features::debugging::{Debugging, Launcher};
use crate::tui::panes::console::ConsolePane;
use crate::tui::panes::history::HistoryPane;
use crate::tui::panes::results::ResultsPane;
use crate::tui::panes::source::SourcePane;
use crate::tui::ui::{
    Callback, Context, Depth, JobBuilder, Jobs, Key, Keymap, Layout, Message, Pane, Popup, PopupId,
    Popups, Role, Slot, Theme, Tone, Ui, lacks_unicode,
};
use crate::tui::{Opening, Start, features, ui};
use crate::workspace::{Colors, Settings, State, StateFile, UserFolders, Workspace};

pub type Command = ui::Command<App>;
pub type Confirm = ui::Confirm<App>;
pub type LoopHandle = ui::LoopHandle<App>;
pub type Picker<T> = ui::Picker<App, T>;
pub type Prompt = ui::Prompt<App>;

/// All the state behind the screen. Features act on it; panes and `ui` never see it.
pub struct App {
    pub workspace: Workspace,
    pub folders: UserFolders,
    pub settings: Settings,
    pub engines: Arc<Engines>,
    /// The runs on disk.
    pub runs: History,
    pub opening: Opening,
    /// What is remembered of the workspace. Change it through [`App::remember`].
    pub saved: State,

    pub ui: Ui,
    pub keymap: Keymap<App>,
    pub jobs: Jobs<App>,
    popups: Popups<App>,
    drag: Option<DragTarget>,
    /// What was last copied, since a terminal's clipboard cannot be read back.
    pub copied: String,
    /// Input that has been read and waits for its turn.
    pending_input: VecDeque<crossterm::event::Event>,
    events: VecDeque<AppEvent>,
    pub terminal_actions: Vec<TerminalAction>,
    pub quitting: bool,

    pub source: SourcePane,
    pub results: ResultsPane,
    pub history: HistoryPane,
    pub console: ConsolePane,

    pub launcher: Launcher,
    pub debugging: Debugging,
    pub features: features::State,
}

impl App {
    pub(super) fn new(
        start: Start,
        runs: History,
        debugger: Debugger,
        jobs: Jobs<App>,
    ) -> Result<App, InputError> {
        let Start {
            workspace,
            folders,
            settings,
            engines,
            overrides,
            configuration,
            opening,
        } = start;
        let saved = StateFile::new(&folders, &workspace).load();
        let is_workbench = matches!(opening, Opening::Workspace | Opening::File { .. });
        let (layout, focus) = if is_workbench {
            (Layout::default(), Pane::Source)
        } else {
            (Layout::viewer(), Pane::Results)
        };
        let mut app = App {
            ui: Ui {
                theme: Theme::standard(depth(settings.colors)),
                layout,
                screen: Rect::ZERO,
                focus,
                ascii: settings.ascii.unwrap_or_else(lacks_unicode),
                message: None,
                is_workbench,
                has_source: false,
                is_covered: false,
            },
            keymap: keymap(&settings)?,
            source: SourcePane::new(settings.tab_width.get().into()),
            saved: saved.as_ref().cloned().unwrap_or_default(),
            launcher: Launcher::new(overrides, configuration),
            debugging: Debugging::new(debugger),
            workspace,
            folders,
            settings,
            engines,
            runs,
            opening,
            jobs,
            popups: Popups::default(),
            drag: None,
            copied: String::new(),
            pending_input: VecDeque::new(),
            events: VecDeque::from([AppEvent::Started]),
            terminal_actions: Vec::new(),
            quitting: false,
            results: ResultsPane::default(),
            history: HistoryPane::default(),
            console: ConsolePane::default(),
            features: features::State::default(),
        };
        app.report(saved);
        if let Some(name) = app.settings.theme.clone() {
            app.use_theme(&name);
        }
        Ok(app)
    }

    /// False while the program only shows one result file or profile.
    pub fn is_workbench(&self) -> bool {
        self.ui.is_workbench
    }

    pub fn focus(&self) -> Pane {
        self.ui.focus
    }

    pub fn set_focus(&mut self, pane: Pane) {
        if pane == Pane::Source {
            self.source.end_preview();
        }
        if pane != self.ui.focus {
            self.ui.focus = pane;
            self.announce(AppEvent::Focused(pane));
        }
    }

    /// Has every listener hear of something before the next draw.
    pub fn announce(&mut self, event: AppEvent) {
        self.events.push_back(event);
    }

    /// Ends a turn of the loop: delivers the events, and those that they raise in turn.
    fn dispatch_events(&mut self) {
        Popups::offer(self, |popup, app| popup.poll(app));
        self.announce_source_changes();
        while let Some(event) = self.events.pop_front() {
            for listener in LISTENERS {
                listener(self, &event);
            }
            self.announce_source_changes();
        }
        self.ui.has_source = self.source.shown().is_some();
        self.ui.is_covered = self.popups.top().is_some_and(|popup| !popup.keeps_cursor());
        self.source.lay_out(self.source_layout().text);
    }

    /// Announces the edits and cursor moves since the last call.
    pub fn announce_source_changes(&mut self) {
        for (file, edits) in self.source.take_edits() {
            self.announce(AppEvent::Edited { file, edits });
        }
        if self.source.take_cursor_move() {
            self.announce(AppEvent::CursorMoved);
        }
    }

    /// How to tell the user to run a command: its key under their bindings, else its palette name.
    pub fn key_for(&self, command: &Command) -> String {
        self.keymap.key_for(command)
    }

    pub fn open_popup(&mut self, popup: impl Popup<App> + 'static) {
        self.popups.open(popup);
    }

    pub fn close_popup(&mut self, id: PopupId) {
        self.popups.close(id);
    }

    pub fn has_popup(&self) -> bool {
        self.popups.top().is_some()
    }

    pub fn job(&mut self) -> JobBuilder<'_, App> {
        self.jobs.job()
    }

    /// Runs `next` once no job is in `slot`. Cancelling or abandoning that job drops it.
    pub fn after_job(&mut self, slot: Slot, next: Callback<App>) {
        Jobs::after_slot(self, slot, next);
    }

    pub fn handle(&self) -> LoopHandle {
        self.jobs.handle()
    }

    pub fn info(&mut self, text: impl Display) {
        self.ui.message = Some(Message {
            text: text.to_string(),
            tone: Tone::Info,
        });
    }

    pub fn warn(&mut self, text: impl Display) {
        self.ui.message = Some(Message {
            text: text.to_string(),
            tone: Tone::Warning,
        });
    }

    /// Shows an error, and keeps it in the console.
    pub fn error(&mut self, text: impl Display) {
        let text = text.to_string();
        self.console.say(Role::Error, &text);
        self.show_error(text);
    }

    /// Shows an error that the console has already.
    pub fn show_error(&mut self, text: impl Display) {
        self.ui.message = Some(Message {
            text: text.to_string(),
            tone: Tone::Error,
        });
    }

    /// The value, or else `None` with the error shown.
    pub fn report<T>(&mut self, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|error| self.error(error)).ok()
    }

    /// Sends text to the terminal's clipboard, and says so.
    pub fn copy(&mut self, text: String) {
        self.info(format!(
            "{} sent to the terminal's clipboard",
            counted(text.chars().count() as u64, "character")
        ));
        self.copied = text.clone();
        self.terminal_actions.push(TerminalAction::Copy(text));
    }

    pub fn quit(&mut self) {
        self.quitting = true;
    }

    pub fn suspend(&mut self) {
        self.terminal_actions.push(TerminalAction::Suspend);
    }

    pub fn repaint(&mut self) {
        self.terminal_actions.push(TerminalAction::Repaint);
    }

    /// Writes one value into the settings file, then calls `then` with the settings as they now are.
    pub fn save_setting(
        &mut self,
        key: &'static str,
        value: impl Into<toml::Value> + Send + 'static,
        then: impl FnOnce(&mut App, Settings) + Send + 'static,
    ) {
        let folders = self.folders.clone();
        self.job().holding_input().blocking_with_cleanup(
            move |_| Settings::save_value(&folders, key, value),
            |app, saved| {
                if let Some(saved) = app.report(saved) {
                    then(app, saved);
                }
            },
        );
    }

    /// Changes [`App::saved`] now, and the same fields on disk in the background.
    pub fn remember(&mut self, change: impl Fn(&mut State) + Send + 'static) {
        change(&mut self.saved);
        let file = StateFile::new(&self.folders, &self.workspace);
        self.jobs
            .store(move || file.update(change).map_err(|error| error.to_string()));
    }
}

impl Context for App {
    fn ui(&self) -> &Ui {
        &self.ui
    }

    fn keymap(&self) -> &Keymap<App> {
        &self.keymap
    }

    fn jobs(&mut self) -> &mut Jobs<App> {
        &mut self.jobs
    }

    fn popups(&mut self) -> &mut Popups<App> {
        &mut self.popups
    }

    fn copy(&mut self, text: String) {
        App::copy(self, text);
    }

    fn replay(&mut self, keys: &[Key]) {
        for key in keys.iter().rev() {
            self.pending_input
                .push_front(crossterm::event::Event::Key(KeyEvent::new(
                    key.code,
                    key.modifiers,
                )));
        }
    }

    fn end_preview(&mut self) {
        self.source.end_preview();
    }

    fn report_background(&mut self, tone: Tone, text: String) {
        // The next key takes the message away, and the user may be typing.
        self.console.say(tone.role(), &text);
        self.ui.message = Some(Message { text, tone });
    }
}

fn depth(setting: Colors) -> Depth {
    match setting {
        Colors::Auto => Depth::detect(),
        Colors::TrueColor => Depth::True,
        Colors::Indexed => Depth::Indexed,
        Colors::Basic => Depth::Sixteen,
        Colors::None => Depth::None,
    }
}

fn keymap(settings: &Settings) -> Result<Keymap<App>, InputError> {
    let mut keymap = Keymap::new(features::commands());
    for setting in &settings.keys {
        keymap
            .bind(&setting.command, &setting.keys)
            .map_err(|problem| InputError {
                line: Some(setting.line),
                ..InputError::in_file(&settings.file, problem)
            })?;
    }
    Ok(keymap)
}
