//! Opening and closing files.

use std::path::Path;

use crate::base::text::{FileRange, Range};
use crate::tui::app::{App, AppEvent, Confirm};
use crate::tui::panes::source::{Buffer, Document};
use crate::tui::ui::{Pane, Slot};
use crate::workspace::real_path;

const OPENING: Slot = Slot("open-file");
const PREVIEWING: Slot = Slot("preview-file");

impl App {
    /// Shows a file and gives the source pane the focus. If it cannot be read, says why.
    pub fn open_file(&mut self, path: &Path) {
        self.open_file_then(path, |_| {});
    }

    /// As [`App::open_file`], and calls `then` once the file is in front.
    pub fn open_file_then(&mut self, path: &Path, then: impl FnOnce(&mut App) + Send + 'static) {
        self.source.remember_place();
        self.bring_forward(path, |app| {
            app.set_focus(Pane::Source);
            then(app);
        });
    }

    /// As [`App::open_file`], with the cursor at the start of the range, which is marked.
    pub fn open_at(&mut self, &FileRange { ref file, range }: &FileRange) {
        self.open_file_then(file, move |app| app.source.show_range(Some(range)));
    }

    /// Shows a file with the cursor at the start of the range. Marks nothing and leaves the focus.
    pub fn reveal(&mut self, place: &FileRange) {
        let start = Range::at(place.range.start);
        self.bring_forward(&place.file, move |app| app.source.show_range(Some(start)));
    }

    /// Gives a read-only text a tab and the focus.
    pub fn open_document(&mut self, document: Document, range: Option<Range>) {
        self.jobs.abandon(OPENING);
        self.source.remember_place();
        self.source.open_document(document);
        self.source.show_range(range);
        self.set_focus(Pane::Source);
    }

    /// Previews a place in a file, with any unsaved edits, while a picker is open.
    pub fn preview_at(&mut self, place: &FileRange) {
        self.jobs.abandon(PREVIEWING);
        if self.source.preview_at(place) {
            return;
        }
        let FileRange { file, range } = place.clone();
        self.job().replacing(PREVIEWING).blocking(
            move |_| read(&file),
            move |app, read| match read {
                _ if !app.has_popup() => {}
                Ok(buffer) => app.source.preview_buffer(buffer, range),
                Err(_) => app.source.end_preview(),
            },
        );
    }

    /// Makes a file the active buffer, then calls `then`. One without a tab is read in a job.
    pub(super) fn bring_forward(
        &mut self,
        path: &Path,
        then: impl FnOnce(&mut App) + Send + 'static,
    ) {
        self.jobs.abandon(OPENING);
        if let Some(index) = self.source.index_of(path) {
            self.source.activate(index);
            return then(self);
        }
        let path = path.to_owned();
        self.job().holding_input().replacing(OPENING).blocking(
            move |_| read(&path),
            |app, read| {
                if app.activate_read(read) {
                    then(app);
                }
            },
        );
    }

    /// As [`App::bring_forward`], but it blocks. It is for restoring the tabs at the start.
    pub fn open_now(&mut self, path: &Path) -> bool {
        match self.source.index_of(path) {
            Some(index) => self.source.activate(index),
            None => return self.activate_read(read(path)),
        }
        true
    }

    /// A tab that the file already has, under its real path, wins over what was read.
    fn activate_read(&mut self, read: anyhow::Result<Buffer>) -> bool {
        let Some(buffer) = self.report(read) else {
            return false;
        };
        let index = self.source.index_of(buffer.path());
        let index = index.unwrap_or_else(|| self.add_buffer(buffer));
        self.source.activate(index);
        true
    }

    pub fn add_buffer(&mut self, buffer: Buffer) -> usize {
        self.announce(AppEvent::Opened(buffer.path().into()));
        self.source.add(buffer)
    }

    /// Runs `analyse`, such as a parse, on the active buffer's text off the loop. Keys wait for it,
    /// and `then` is dropped if that text is no longer in front.
    pub fn analyse_active<T: Send + 'static>(
        &mut self,
        analyse: impl FnOnce(&str) -> T + Send + 'static,
        then: impl FnOnce(&mut App, T) + Send + 'static,
    ) {
        let Some(text) = self.source.active().map(|buffer| buffer.text().to_owned()) else {
            return;
        };
        self.job().holding_input().blocking(
            move |_| (analyse(&text), text),
            |app, (found, text)| {
                if app
                    .source
                    .active()
                    .is_some_and(|buffer| buffer.text() == text)
                {
                    then(app, found);
                }
            },
        );
    }

    /// Closes a tab, asking first if that would lose edits.
    pub(super) fn close(&mut self, path: &Path) {
        let Some(buffer) = self.source.get(path) else {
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
            app.save_file(&saved.clone(), move |app| app.discard(&saved));
        })
        .choice('n', "discard", move |app| app.discard(&discarded));
        self.open_popup(question);
    }

    fn discard(&mut self, path: &Path) {
        if self.source.remove(path) {
            self.announce(AppEvent::Closed(path.into()));
        }
    }
}

fn read(path: &Path) -> anyhow::Result<Buffer> {
    let path = real_path(path);
    // Reading a pipe or a device might never end.
    anyhow::ensure!(
        path.is_file() || !path.exists(),
        "{} is not a file; choose one to open",
        path.display()
    );
    Ok(Buffer::read(&path)?)
}
