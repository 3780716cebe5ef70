//! Unsaved edits are copied aside as they are made, and offered back if the program did not quit.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::base::stored_path;
use crate::base::text::{TextFile, name_of, read_text, write_atomically, write_remedy};
use crate::tui::app::{App, AppEvent, Confirm};
use crate::tui::panes::source::{Buffer, Colouring, Document, OnDisk};
use crate::tui::ui::Pane;

const VERSION: u32 = 1;
/// A digest that no file has, since its upper half is the length.
const UNKNOWN_BASE: u64 = u64::MAX;
/// The most typing that a kill can lose.
const DELAY: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Recovery {
    /// This instance's copy, from the first time that it has anything to keep.
    copy: Arc<OnceLock<Held>>,
    is_due: bool,
}

#[derive(Serialize, Deserialize)]
struct Unsaved {
    version: u32,
    files: Vec<UnsavedFile>,
}

#[derive(Serialize, Deserialize)]
struct UnsavedFile {
    #[serde(with = "stored_path")]
    path: PathBuf,
    text: String,
    /// The digest of the text on disk that the edits were made on. The first release did not store it.
    #[serde(default)]
    base: Option<u64>,
}

impl UnsavedFile {
    fn of(buffer: &Buffer) -> UnsavedFile {
        UnsavedFile {
            path: buffer.path().into(),
            text: buffer.text().into(),
            base: buffer.base().map(|base| base.digest),
        }
    }

    /// Takes the file as it is now for the base, unless it was written after the `copy` was.
    fn guess_base(&self, copy: &Path) -> Option<u64> {
        let written = |path: &Path| {
            path.metadata()
                .and_then(|metadata| metadata.modified())
                .ok()
        };
        let file = TextFile::read(&self.path).ok()?;
        (written(&self.path)? < written(copy)?).then(|| OnDisk::of(&file).digest)
    }
}

/// A copy whose lock this instance holds. The system frees the lock however an instance ends, which
/// is how another tells a copy that was left behind from one that is in use.
struct Held {
    path: PathBuf,
    _lock: File,
}

impl Held {
    fn take(path: PathBuf) -> io::Result<Held> {
        let lock = File::create(path.with_extension("lock"))?;
        match lock.try_lock() {
            Err(fs::TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
            // Some network file systems have no locks.
            Ok(()) | Err(fs::TryLockError::Error(_)) => Ok(Held { path, _lock: lock }),
        }
    }

    fn remove(&self) {
        for path in [&self.path, &self.path.with_extension("lock")] {
            let _ = fs::remove_file(path);
        }
    }
}

fn folder(app: &App) -> PathBuf {
    app.folders.workspace_data(&app.workspace).join("unsaved")
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    if !app.is_workbench() {
        return;
    }
    match event {
        AppEvent::Started => {
            let folder = folder(app);
            app.job().blocking(
                move |_| left_behind(&folder),
                |app, copies| {
                    copies
                        .into_iter()
                        .for_each(|(held, files)| offer(app, held, files));
                },
            );
        }
        AppEvent::Edited { .. } if !app.features.recovery.is_due => {
            app.features.recovery.is_due = true;
            app.job().after(DELAY, keep);
        }
        AppEvent::Saved(_) | AppEvent::Closed(_) => keep(app),
        AppEvent::Quitting => {
            if !app.quitting {
                keep(app);
            }
            // Quitting asked about any edits, so they are saved or meant to go.
            let (copy, is_wanted) = (
                app.features.recovery.copy.clone(),
                !app.quitting && app.source.unsaved().next().is_some(),
            );
            app.jobs.store(move || {
                copy.get()
                    .filter(|_| !is_wanted)
                    .into_iter()
                    .for_each(Held::remove);
                Ok(())
            });
        }
        _ => {}
    }
}

fn keep(app: &mut App) {
    keep_in_place_of(app, None);
}

/// An `earlier` copy goes only once the new one is written.
fn keep_in_place_of(app: &mut App, earlier: Option<Arc<Held>>) {
    app.features.recovery.is_due = false;
    let files = app.source.unsaved().map(UnsavedFile::of);
    let (unsaved, copy, folder) = (
        Unsaved {
            version: VERSION,
            files: files.collect(),
        },
        app.features.recovery.copy.clone(),
        folder(app),
    );
    app.jobs.store(move || {
        write(&unsaved, &copy, &folder).map_err(|cause| {
            let remedy = write_remedy(&cause).unwrap_or("free some space or check its permissions");
            format!(
                "Unsaved edits cannot be copied to {}: {cause}; {remedy}, and save often",
                folder.display()
            )
        })?;
        earlier.iter().for_each(|held| held.remove());
        Ok(())
    });
}

fn write(unsaved: &Unsaved, copy: &OnceLock<Held>, folder: &Path) -> io::Result<()> {
    let held = match copy.get() {
        Some(held) => held,
        None if unsaved.files.is_empty() => return Ok(()),
        None => {
            fs::create_dir_all(folder)?;
            let held = Held::take(folder.join(format!("{:016x}.json", fastrand::u64(..))))?;
            copy.get_or_init(|| held)
        }
    };
    write_atomically(&held.path, &serde_json::to_vec(unsaved)?)
}

/// The copies of instances that are gone, without the files that have since been saved the same.
/// One that cannot be read, or is from a newer release, is left as it is.
fn left_behind(folder: &Path) -> Vec<(Held, Vec<UnsavedFile>)> {
    let paths = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let read = |path: PathBuf| {
        let held = Held::take(path).ok()?;
        let Unsaved {
            version: ..=VERSION,
            mut files,
        } = serde_json::from_slice(&fs::read(&held.path).ok()?).ok()?
        else {
            return None;
        };
        files.retain(|file| !read_text(&file.path).is_ok_and(|text| text == file.text));
        if files.is_empty() {
            held.remove();
            return None;
        }
        for file in &mut files {
            file.base = file.base.or_else(|| file.guess_base(&held.path));
        }
        Some((held, files))
    };
    paths
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "json")
        })
        .filter_map(read)
        .collect()
}

fn offer(app: &mut App, held: Held, files: Vec<UnsavedFile>) {
    let names: Vec<_> = files
        .iter()
        .map(|file| app.workspace.relative(&file.path).display().to_string())
        .collect();
    let restored = Arc::new(held);
    let discarded = restored.clone();
    let question = format!(
        "An earlier run ended with unsaved edits to {}. Restore them? Esc leaves this until the next start.",
        names.join(", ")
    );
    let question = Confirm::new(question)
        .unprompted()
        .choice('y', "restore", move |app| {
            app.info("The edits are restored but not saved; undo shows what is on disk");
            let failed = files.iter().filter(|file| !restore(app, file)).count();
            if failed == 0 {
                keep_in_place_of(app, Some(restored));
            }
        })
        .choice('d', "discard", move |_| discarded.remove());
    app.open_popup(question);
}

/// Puts the text back into its file's buffer, as an edit that can be undone. Returns whether it could.
fn restore(app: &mut App, file: &UnsavedFile) -> bool {
    let path = &file.path;
    let is_gone = !path.exists();
    if is_gone && app.source.get(path).is_none() {
        app.add_buffer(Buffer::of_file(path, TextFile::decode(b"")));
    }
    if !app.open_now(path) {
        return false;
    }
    app.set_focus(Pane::Source);
    let Some(buffer) = app.source.active_mut() else {
        return false;
    };
    if buffer.is_modified() && buffer.text() != file.text {
        show_beside(app, file);
        return false;
    }
    buffer.restore(&file.text);
    // With the base that the edits were made on, a save asks before it replaces a newer text.
    if let Some(now) = buffer
        .base()
        .filter(|now| !is_gone && Some(now.digest) != file.base)
    {
        buffer.rebase(OnDisk {
            digest: file.base.unwrap_or(UNKNOWN_BASE),
            ..now
        });
        app.reload_if_changed(path);
    }
    true
}

/// For a file that has other unsaved edits already. The copy stays, and is offered at the next start.
fn show_beside(app: &mut App, file: &UnsavedFile) {
    let name = name_of(&file.path);
    let document = Document {
        path: format!("recovered:{}:{}", fastrand::u64(..), file.path.display()).into(),
        title: format!("{name} (recovered)"),
        text: file.text.as_str().into(),
        colouring: Colouring::of_file(&file.path),
    };
    app.open_document(document, None);
    app.warn(format!(
        "{name} has other unsaved edits, so these are in a tab of their own; copy what you need"
    ));
}
