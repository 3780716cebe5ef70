//! What the features are told, and what they ask of the terminal.

use std::io;
use std::path::PathBuf;

use super::App;
use crate::session::Event;
use crate::tui::panes::source::Edit;
use crate::tui::ui::Pane;

/// Something that happened. Every listener hears of it before the next draw.
pub enum AppEvent {
    /// Before the first draw, so anything slow goes into a job.
    Started,
    Session(Event),
    /// A file got a tab.
    Opened(PathBuf),
    /// A buffer's text changed, by typing, undo, formatting or a reload.
    Edited {
        file: PathBuf,
        edits: Vec<Edit>,
    },
    /// A file was saved here, or reloaded after it was saved elsewhere.
    Saved(PathBuf),
    Closed(PathBuf),
    /// The cursor of the source pane moved, or another buffer came to the front.
    CursorMoved,
    /// A character was typed into the source pane or the console.
    Typed(char),
    /// The gutter of the source pane was clicked.
    GutterClicked {
        file: PathBuf,
        line: u32,
    },
    Focused(Pane),
    /// Another launch configuration or database was chosen.
    SetupChanged,
    /// A QL, model or CSV file that is not open has changed on disk.
    InputsChanged,
    /// The last chance to store anything. Jobs no longer report back.
    Quitting,
}

/// What the state asks of the terminal, to be done before the next draw.
pub enum TerminalAction {
    Copy(String),
    Repaint,
    Suspend,
    /// Hands the terminal to a program until it ends.
    Run(tokio::process::Command, AfterRun),
}

pub type AfterRun = Box<dyn FnOnce(&mut App, io::Result<std::process::ExitStatus>)>;
