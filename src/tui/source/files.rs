//! Opening, previewing, saving, reloading and closing.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::{OnDisk, SaveError};
use super::{Buffer, Colouring, Mode};
use crate::text::{FileRange, Range, TextFile};
use crate::tui::overlay::Confirm;
use crate::tui::{App, Hook, Pane};
use crate::workspace::real_path;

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

impl App {
    /// Shows a file and gives the source pane the focus. If it cannot be read, says why.
    pub fn open_file(&mut self, path: &Path) -> bool {
        self.remember_place();
        let opened = self.bring_forward(path);
        if opened {
            self.set_focus(Pane::Source);
        }
        opened
    }

    /// As [`App::open_file`], with the cursor at the start of the range, which is marked.
    pub fn open_at(&mut self, place: &FileRange) {
        if self.open_file(&place.file) {
            self.show_range(Some(place.range));
        }
    }

    /// Shows a file with the cursor at the start of the range. Marks nothing and leaves the focus.
    pub fn reveal(&mut self, place: &FileRange) {
        if self.bring_forward(&place.file) {
            self.show_range(Some(Range::at(place.range.start)));
        }
    }

    /// Gives a read-only text a tab and the focus.
    pub fn open_document(&mut self, document: Document, range: Option<Range>) {
        self.remember_place();
        let existing = self.index_of(&document.path);
        match existing.map(|index| &mut self.sources.buffers[index]) {
            Some(buffer) if buffer.disk.is_some() => {}
            Some(buffer) if buffer.text() == &*document.text => {
                buffer.colouring = document.colouring
            }
            Some(buffer) => *buffer = document.into_buffer(),
            None => self.sources.buffers.push(document.into_buffer()),
        }
        self.sources
            .activate(existing.unwrap_or(self.sources.buffers.len() - 1));
        self.show_range(range);
        self.set_focus(Pane::Source);
    }

    /// Shows a text in place of the active buffer, until [`App::end_preview`], a file is opened or
    /// the source pane gets the focus.
    pub fn preview(&mut self, document: Document, range: Option<Range>) {
        let mut buffer = match self.sources.preview.take() {
            Some(mut same) if same.path() == document.path && same.text() == &*document.text => {
                same.colouring = document.colouring;
                same
            }
            _ => document.into_buffer(),
        };
        buffer.show(range.unwrap_or(Range::at(buffer.position(0))));
        self.sources.preview = Some(buffer);
    }

    /// Previews a place in a file, with any unsaved edits.
    pub fn preview_at(&mut self, place: &FileRange) {
        let shown = self
            .sources
            .preview
            .take()
            .filter(|preview| preview.path() == place.file);
        let copy = |open: &Buffer| {
            Buffer::new(
                open.path().into(),
                open.title().into(),
                open.text().into(),
                open.colouring.clone(),
            )
        };
        self.sources.preview = (shown.or_else(|| self.sources.get(&place.file).map(copy)))
            .or_else(|| Buffer::read(&place.file).ok());
        if let Some(preview) = &mut self.sources.preview {
            preview.show(place.range);
        }
    }

    pub fn is_previewing(&self) -> bool {
        self.sources.preview.is_some()
    }

    pub fn end_preview(&mut self) {
        self.sources.preview = None;
    }

    fn show_range(&mut self, range: Option<Range>) {
        self.sources.deselect();
        if let (Some(buffer), Some(range)) = (self.sources.active_mut(), range) {
            buffer.show(range);
        }
    }

    pub(super) fn index_of(&self, path: &Path) -> Option<usize> {
        self.sources
            .buffers
            .iter()
            .position(|buffer| buffer.path() == path)
    }

    pub(super) fn bring_forward(&mut self, path: &Path) -> bool {
        let index = self.index_of(path).or_else(|| {
            let path = real_path(path);
            self.index_of(&path).or_else(|| {
                // Reading a pipe or a device might never end.
                if path.exists() && !path.is_file() {
                    self.error(format!(
                        "{} is not a file; choose one to open",
                        path.display()
                    ));
                    return None;
                }
                let buffer = self.report(Buffer::read(&path))?;
                Some(self.add_buffer(buffer))
            })
        });
        index
            .inspect(|index| self.sources.activate(*index))
            .is_some()
    }

    pub(super) fn add_buffer(&mut self, buffer: Buffer) -> usize {
        self.announce(Hook::Opened(buffer.path().into()));
        self.sources.buffers.push(buffer);
        self.sources.buffers.len() - 1
    }

    /// Notes where the cursor is, for "go back".
    pub fn remember_place(&mut self) {
        const MOST: usize = 100;
        let sources = &mut self.sources;
        let place = sources
            .active()
            .map(|buffer| (buffer.path().to_owned(), buffer.cursor()));
        sources
            .jumps
            .extend(place.filter(|place| sources.jumps.last() != Some(place)));
        sources
            .jumps
            .drain(..sources.jumps.len().saturating_sub(MOST));
    }

    /// Puts text that was never saved back into its file's buffer, as an edit that can be undone.
    pub fn restore_edits(&mut self, path: &Path, text: &str) {
        if self.index_of(path).is_none() && !path.exists() {
            self.add_buffer(Buffer::of_file(path, TextFile::decode(b"")));
        }
        if self.open_file(path)
            && let Some(buffer) = self.sources.active_mut()
        {
            buffer.read_only = None;
            buffer.set_text(text);
        }
    }

    /// Saves every changed file. If one cannot be saved, says why and returns false.
    pub fn save_all(&mut self) -> bool {
        let unsaved: Vec<_> = self
            .sources
            .unsaved()
            .map(|buffer| buffer.path().to_owned())
            .collect();
        unsaved.iter().all(|path| self.save(path))
    }

    pub(super) fn save(&mut self, path: &Path) -> bool {
        let Some(buffer) = self.sources.get_mut(path) else {
            return false;
        };
        let outcome = buffer.save();
        self.saved(path, outcome)
    }

    pub(super) fn saved(&mut self, path: &Path, outcome: Result<(), SaveError>) -> bool {
        let name = self.workspace.relative(path).display();
        match outcome {
            Ok(()) => {
                super::announce_changes(self);
                self.announce(Hook::Saved(path.into()));
                return true;
            }
            Err(SaveError::Conflict(theirs)) => self.ask_which_to_keep(path, theirs),
            Err(SaveError::Unencodable) => self.offer_utf8(
                path,
                &format!("{name} is in a legacy code page, which cannot hold all that you typed."),
            ),
            Err(SaveError::Io(cause)) => self.error(format!(
                "cannot save {name}: {cause}. Your edits are still here; mend that and save again"
            )),
        }
        false
    }

    pub fn offer_utf8(&mut self, path: &Path, why: &str) {
        let path = path.to_owned();
        self.open_overlay(Confirm::new(format!("{why} Save it as UTF-8?")).choice(
            'y',
            "convert",
            move |app| {
                if let Some(outcome) = app.sources.get_mut(&path).map(Buffer::convert) {
                    app.saved(&path, outcome);
                }
            },
        ));
    }

    /// Takes in what something else wrote to an open file, asking first if it has unsaved edits.
    pub fn reload_if_changed(&mut self, path: &Path) {
        let Some(buffer) = self.sources.get(path) else {
            return;
        };
        match buffer.changed_on_disk() {
            Some(theirs) if buffer.is_modified() && theirs.text != buffer.text() => {
                match self.is_typing() {
                    // The next letter typed would answer the question.
                    true => self.warn(format!(
                        "{} has changed on disk; saving will ask whether to reload or overwrite",
                        buffer.title()
                    )),
                    false => self.ask_which_to_keep(path, theirs),
                }
            }
            Some(theirs) => self.take_from_disk(path, &theirs),
            None => {}
        }
    }

    fn take_from_disk(&mut self, path: &Path, theirs: &TextFile) {
        if let Some(buffer) = self.sources.get_mut(path) {
            buffer.take_from_disk(theirs);
            self.saved(path, Ok(()));
        }
    }

    fn ask_which_to_keep(&mut self, path: &Path, theirs: TextFile) {
        const QUESTION: &str = "conflict";
        let name = self.workspace.relative(path).display();
        let (seen, [reloaded, kept]) = (OnDisk::of(&theirs), [path, path].map(Path::to_owned));
        let question = Confirm::new(format!(
            "{name} has changed on disk, and you have unsaved edits to it."
        ))
        .choice('r', "reload (undo brings yours back)", move |app| {
            app.take_from_disk(&reloaded, &theirs)
        })
        .choice('o', "overwrite with yours", move |app| {
            if let Some(buffer) = app.sources.get_mut(&kept) {
                buffer.disk = Some(seen);
                app.save(&kept);
            }
        });
        self.close_overlay(QUESTION);
        self.open_overlay(question.named(QUESTION));
    }

    /// Closes a tab, asking first if that would lose edits.
    pub(super) fn close(&mut self, path: &Path) {
        let Some(buffer) = self.sources.get(path) else {
            return;
        };
        if !buffer.is_modified() {
            return self.discard(path);
        }
        let [saved, discarded] = [path, path].map(Path::to_owned);
        let question = Confirm::new(format!(
            "Unsaved changes in {}. Save before closing?",
            buffer.title()
        ))
        .choice('y', "save and close", move |app| {
            if app.save(&saved) {
                app.discard(&saved);
            }
        })
        .choice('n', "discard", move |app| app.discard(&discarded));
        self.open_overlay(question);
    }

    fn discard(&mut self, path: &Path) {
        let Some(index) = self.index_of(path) else {
            return;
        };
        let sources = &mut self.sources;
        if let Some(split) = sources
            .split
            .take_if(|split| split.other == index || sources.active == index)
        {
            sources.active = if sources.active == index {
                split.other
            } else {
                sources.active
            };
        }
        sources.buffers.remove(index);
        sources.active -= usize::from(sources.active > 0 && sources.active >= index);
        if let Some(split) = &mut sources.split {
            split.other -= usize::from(split.other > index);
        }
        sources.mode = Mode::Viewing;
        sources.grown_from.clear();
        self.announce(Hook::Closed(path.into()));
    }
}
