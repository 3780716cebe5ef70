//! Opening, previewing and closing tabs, and moving between them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Buffer, Colouring, Mode, SourcePane, Split};
use crate::base::text::{FileRange, Position, Range};

/// A read-only text that is no file on disk, such as a file in a source archive.
#[derive(Clone)]
pub struct Document {
    /// Tells it from other tabs; it need not exist.
    pub path: PathBuf,
    pub title: String,
    pub text: Arc<str>,
    pub colouring: Colouring,
}

impl Document {
    fn into_buffer(self) -> Buffer {
        let mut buffer = Buffer::new(self.path, self.title, self.text.to_string(), self.colouring);
        buffer.read_only = Some("it is not a file of the workspace");
        buffer
    }
}

impl SourcePane {
    /// Shows a text in place of the active buffer, until [`SourcePane::end_preview`], a file is opened or
    /// the source pane gets the focus.
    pub fn preview(&mut self, document: Document, range: Option<Range>) {
        let buffer = match self.preview.take() {
            Some(mut same) if same.path() == document.path && same.text() == &*document.text => {
                same.colouring = document.colouring;
                same
            }
            _ => document.into_buffer(),
        };
        let range = range.unwrap_or(Range::at(buffer.position(0)));
        self.preview_buffer(buffer, range);
    }

    pub fn preview_buffer(&mut self, mut buffer: Buffer, range: Range) {
        buffer.show(range);
        self.preview = Some(buffer);
    }

    /// Previews a place with any unsaved edits. Returns false if the pane does not hold its file.
    pub fn preview_at(&mut self, place: &FileRange) -> bool {
        let shown = self.preview.take_if(|shown| shown.path() == place.file);
        let copy = |open: &Buffer| {
            Buffer::new(
                open.path().into(),
                open.title().into(),
                open.text().into(),
                open.colouring.clone(),
            )
        };
        let buffer = shown.or_else(|| self.get(&place.file).map(copy));
        buffer
            .map(|buffer| self.preview_buffer(buffer, place.range))
            .is_some()
    }

    pub fn is_previewing(&self) -> bool {
        self.preview.is_some()
    }

    pub fn end_preview(&mut self) {
        self.preview = None;
    }

    /// Moves to the start of `range` in the active buffer, and marks it.
    pub fn show_range(&mut self, range: Option<Range>) {
        self.deselect();
        if let (Some(buffer), Some(range)) = (self.active_mut(), range) {
            buffer.show(range);
        }
    }

    pub fn index_of(&self, path: &Path) -> Option<usize> {
        self.buffers.iter().position(|buffer| buffer.path() == path)
    }

    /// Notes where the cursor is, for "go back".
    pub fn remember_place(&mut self) {
        const MOST: usize = 100;

        let place = self
            .active()
            .map(|buffer| (buffer.path().to_owned(), buffer.cursor()));
        self.jumps
            .extend(place.filter(|place| self.jumps.last() != Some(place)));
        self.jumps.drain(..self.jumps.len().saturating_sub(MOST));
    }

    /// Gives a buffer a tab, and returns its index.
    pub fn add(&mut self, buffer: Buffer) -> usize {
        self.buffers.push(buffer);
        self.buffers.len() - 1
    }

    /// Brings a read-only text to the front. A file that is open under the same path wins.
    pub fn open_document(&mut self, document: Document) {
        let existing = self.index_of(&document.path);
        match existing.map(|index| &mut self.buffers[index]) {
            Some(buffer) if buffer.disk.is_some() => {}
            Some(buffer) if buffer.text() == &*document.text => {
                buffer.colouring = document.colouring
            }
            Some(buffer) => *buffer = document.into_buffer(),
            None => self.buffers.push(document.into_buffer()),
        }
        self.activate(existing.unwrap_or(self.buffers.len() - 1));
    }

    /// Closes a tab, with any unsaved edits. Returns whether there was one.
    pub fn remove(&mut self, path: &Path) -> bool {
        let Some(index) = self.index_of(path) else {
            return false;
        };
        let split = self
            .split
            .take_if(|split| split.other == index || self.active == index);
        if let Some(split) = split.filter(|_| self.active == index) {
            self.active = split.other;
        }
        self.buffers.remove(index);
        self.active -= usize::from(self.active > 0 && self.active >= index);
        if let Some(split) = &mut self.split {
            split.other -= usize::from(split.other > index);
        }
        self.mode = Mode::Viewing;
        self.grown_from.clear();
        true
    }

    /// Takes the newest place that [`SourcePane::remember_place`] noted.
    pub fn pop_place(&mut self) -> Option<(PathBuf, Position)> {
        self.jumps.pop()
    }

    /// Moves `step` tabs along, passing over the one on the other side of a split.
    pub fn cycle_tabs(&mut self, step: isize) {
        let count = self.buffers.len();
        let next = |from: usize| (from as isize + step).rem_euclid(count as isize) as usize;
        let mut index = next(self.active);
        if count > 2 && self.split.is_some_and(|split| split.other == index) {
            index = next(index);
        }
        self.activate(index);
    }

    pub fn is_split(&self) -> bool {
        self.split.is_some()
    }

    /// Splits the pane with the file that was looked at last, or ends the split. Returns false if
    /// there is no second file.
    pub fn toggle_split(&mut self) -> bool {
        if self.split.take().is_some() {
            return true;
        }
        let recent = self
            .jumps
            .iter()
            .rev()
            .filter_map(|(path, _)| self.index_of(path));
        let other = recent
            .chain(0..self.buffers.len())
            .find(|index| *index != self.active);
        self.split = other.map(|other| Split {
            other,
            other_is_left: other < self.active,
        });
        self.is_split()
    }

    pub fn go_to_other_side(&mut self) {
        if let Some(split) = self.split {
            self.activate(split.other);
        }
    }
}
