//! The parts that the workbench is made of, and what each is told.

use std::path::PathBuf;

use super::source::Edit;
use super::{
    App, Command, Pane, commands, console, debugging, find, history, language, outside, profile,
    project, results, source, stepping, welcome,
};
use crate::session::Event;

/// In the order of the help screen, which is also the order in which they hear of a [`Hook`].
pub const AREAS: &[Area] = &[
    debugging::AREA,
    stepping::AREA,
    commands::AREA,
    source::AREA,
    source::EDITING_AREA,
    find::AREA,
    outside::AREA,
    language::AREA,
    language::COMPLETION_AREA,
    results::AREA,
    history::AREA,
    profile::AREA,
    console::AREA,
    project::AREA,
    project::AST_AREA,
    welcome::AREA,
];

pub struct Area {
    /// Its heading in the help and in the manual.
    pub title: &'static str,
    pub commands: &'static [Command],
    pub on: fn(&mut App, &Hook),
}

/// Something that happened. Every area hears of it before the next draw.
pub enum Hook {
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
    /// A character was typed into the source pane.
    Typed(char),
    Focused(Pane),
    /// Another launch configuration or database was chosen.
    SetupChanged,
    /// The last chance to store anything. Jobs no longer report back.
    Quitting,
}
