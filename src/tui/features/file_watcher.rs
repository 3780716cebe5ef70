//! Noticing that other programs have written files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::watch_mode;
use crate::tui::app::{App, AppEvent, LoopHandle};
use crate::tui::panes::source::Buffer;
use crate::tui::ui::{JobControl, Slot};
use crate::workspace::Database;

/// A save is often several writes and a rename.
const SETTLE: Duration = Duration::from_millis(40);

#[derive(Default)]
pub struct Watcher {
    /// Only jobs touch it, since adding a watch waits for the system.
    shared: Arc<Mutex<Watched>>,
    changed: BTreeSet<PathBuf>,
    database: Option<Database>,
    has_failed: bool,
}

/// Folders are watched, not files, because editors save by replacing a file.
#[derive(Default)]
struct Watched {
    notifier: Option<RecommendedWatcher>,

    folders: BTreeSet<PathBuf>,
}

pub fn on_event(app: &mut App, event: &AppEvent) {
    if app.is_workbench()
        && matches!(
            event,
            AppEvent::Started | AppEvent::Opened(_) | AppEvent::Closed(_) | AppEvent::SetupChanged
        )
    {
        update(app);
    }
}

/// Watches the database and the folders of the open files and of `launch.json`, and in watch mode all
/// that hold QL.
pub fn update(app: &mut App) {
    let files = app
        .source
        .buffers()
        .iter()
        .filter(|buffer| buffer.encoding().is_some());
    let mut files: Vec<_> = files.map(|buffer| buffer.path().to_owned()).collect();
    files.push(app.workspace.launch_file());
    let database = app.target().database;
    files.extend(database.iter().map(Database::metadata_file));
    app.features.file_watcher.database = database;
    let scope = app.features.watch_mode.enabled.then(|| app.search_scope());
    let (shared, handle) = (app.features.file_watcher.shared.clone(), app.handle());
    let watch = move |control: JobControl| {
        let found = scope
            .iter()
            .flat_map(|scope| scope.files(&control))
            .map(|found| found.path);
        files.extend(found.filter(|file| watch_mode::affects_results(file)));
        // For a folder that is gone, the nearest one above it tells when it is back.
        let nearest = |file: &PathBuf| {
            file.ancestors()
                .skip(1)
                .find(|folder| folder.is_dir())
                .map(Path::to_owned)
        };
        let folders: BTreeSet<_> = files.iter().filter_map(nearest).collect();
        let mut watched = shared.lock().unwrap_or_else(PoisonError::into_inner);
        if control.is_cancelled() {
            Ok(())
        } else {
            watched.set(folders, handle)
        }
    };
    app.job()
        .replacing(Slot("watch-folders"))
        .blocking(watch, on_watched);
}

fn on_watched(app: &mut App, outcome: notify::Result<()>) {
    // Something may have been written between the reading of a file and the watching of it.
    app.reload_all();
    if let Err(cause) = outcome
        && !std::mem::replace(&mut app.features.file_watcher.has_failed, true)
    {
        let remedy = "use the `reload` command";
        app.warn(format!(
            "Changes made by other programs will go unnoticed ({cause}); {remedy}"
        ));
    }
}

impl Watched {
    fn set(&mut self, wanted: BTreeSet<PathBuf>, handle: LoopHandle) -> notify::Result<()> {
        let again = handle.clone();
        let notifier = match &mut self.notifier {
            Some(notifier) => notifier,
            none => none.insert(notify::recommended_watcher(
                move |event: notify::Result<notify::Event>| {
                    if let Some(event) = event
                        .ok()
                        .filter(|event| !matches!(event.kind, EventKind::Access(_)))
                    {
                        handle.post(|app| written(app, event.paths));
                    }
                },
            )?),
        };
        for folder in self.folders.difference(&wanted) {
            // The folder may be gone, and its watch with it.
            let _ = notifier.unwatch(folder);
        }
        self.folders = wanted;
        // A watch dies with its folder, so each is renewed, in case the folder was made again.
        for folder in &self.folders {
            match notifier.watch(folder, RecursiveMode::NonRecursive) {
                Err(error) if folder.is_dir() => return Err(error),
                // It has just been removed, which the watch of another folder may not report.
                Err(_) => again.post(update),
                Ok(()) => {}
            }
        }
        Ok(())
    }
}

fn written(app: &mut App, mut paths: Vec<PathBuf>) {
    let launch_file = app.workspace.launch_file();
    let database = app.features.file_watcher.database.clone();
    let is_folder_of = |file: &Path| {
        paths
            .iter()
            .any(|path| file != path && file.starts_with(path))
    };
    if is_folder_of(&launch_file)
        || database
            .iter()
            .any(|database| is_folder_of(&database.metadata_file()))
        || app
            .source
            .buffers()
            .iter()
            .map(Buffer::path)
            .any(is_folder_of)
    {
        app.job()
            .replacing(Slot("folders-changed"))
            .after(SETTLE, update);
    }
    paths.retain(|path| {
        app.source.get(path).is_some()
            || *path == launch_file
            || watch_mode::affects_results(path)
            || database
                .iter()
                .any(|database| database.is_rebuilt_by_writing(path))
    });
    if paths.is_empty() {
        return;
    }
    app.features.file_watcher.changed.extend(paths);
    app.job()
        .replacing(Slot("files-written"))
        .after(SETTLE, move |app| {
            for path in std::mem::take(&mut app.features.file_watcher.changed) {
                if app.source.get(&path).is_some() {
                    app.reload_if_changed(&path);
                } else if path == launch_file {
                    app.reread_configuration(|_| {});
                } else {
                    app.announce(AppEvent::InputsChanged);
                }
            }
        });
}
