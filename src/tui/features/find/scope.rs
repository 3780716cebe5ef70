//! The files that a search covers: the workspace's, and those of the packs that its query uses.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use ignore::{WalkBuilder, WalkState};

use crate::base::InputError;
use crate::base::text::read_text;
use crate::session::Setup;
use crate::tui::app::App;
use crate::tui::features::debugging::Root;
use crate::tui::ui::JobControl;
use crate::workspace::{Database, Workspace};

/// Hidden folders that hold nothing to open. Others, such as `.vscode` and `.github`, do.
const SKIPPED: [&str; 6] = [".git", ".hg", ".jj", ".cache", ".codeql", "node_modules"];

/// What a search job needs to know of the workspace, the packs and the unsaved edits.
pub struct SearchScope {
    workspace: Workspace,
    /// The files whose packs count: the root query and the open file.
    anchors: Vec<PathBuf>,
    setup: Box<dyn Fn() -> Result<Setup, InputError> + Send>,
    unsaved: HashMap<PathBuf, String>,
    database: Option<Database>,
    /// Where packs are while no query is open.
    pack_folders: Vec<PathBuf>,
}

pub struct FoundFile {
    pub path: PathBuf,
    /// From the workspace, or after the name of its pack.
    pub name: String,
}

impl App {
    pub fn search_scope(&self) -> SearchScope {
        let open = self
            .source
            .active_ql()
            .map(|buffer| buffer.path().to_owned());
        SearchScope {
            workspace: self.workspace.clone(),
            database: self.target().database,
            pack_folders: [
                self.launcher.overrides.additional_packs.clone(),
                self.workspace.folder_paths(),
            ]
            .concat(),
            anchors: self.target().query.into_iter().chain(open).collect(),
            setup: Box::new(self.setup_resolver(Root::QueryOrLibrary)),
            unsaved: self
                .source
                .unsaved()
                .map(|buffer| (buffer.path().into(), buffer.text().into()))
                .collect(),
        }
    }
}

impl SearchScope {
    /// In order of name within each folder and pack. Ignored files and databases are left out.
    pub fn files(&self, control: &JobControl) -> Vec<FoundFile> {
        walk(self.roots(false), control)
    }

    /// As [`SearchScope::files`], with the queries that CodeQL has for the database's language.
    pub fn files_and_stock_queries(&self, control: &JobControl) -> Vec<FoundFile> {
        walk(self.roots(true), control)
    }

    /// With unsaved edits.
    pub fn text(&self, file: &Path) -> Option<String> {
        self.unsaved
            .get(file)
            .cloned()
            .or_else(|| read_text(file).ok())
    }

    /// Each folder to walk, after what its files' names start with.
    fn roots(&self, with_stock_queries: bool) -> Vec<(String, PathBuf)> {
        let folders = &self.workspace.folders;
        let prefix = |name: &str| {
            if folders.len() > 1 {
                format!("{name}/")
            } else {
                String::new()
            }
        };
        let mut roots: Vec<_> = folders
            .iter()
            .map(|folder| (prefix(&folder.name), folder.path.clone()))
            .collect();
        let (additional, extensions) = match (self.setup)() {
            Ok(Setup { program, .. }) => (program.additional_packs, program.extension_packs),
            Err(_) => (self.pack_folders.clone(), Vec::new()),
        };
        let search = self.workspace.packs.search(&additional);
        let resolutions = self
            .anchors
            .iter()
            .filter_map(|file| search.resolve(file, &extensions).ok());
        let mut packs: Vec<_> = resolutions
            .flat_map(|resolution| resolution.packs().cloned().collect::<Vec<_>>())
            .collect();
        if with_stock_queries
            && let Some(language) = self.database.as_ref().and_then(Database::language)
        {
            packs.extend(
                search
                    .find(&format!("codeql/{language}-queries"))
                    .ok()
                    .flatten(),
            );
        }
        for pack in packs {
            if !roots.iter().any(|(_, root)| pack.root.starts_with(root)) {
                roots.push((
                    format!("{}: ", pack.name.as_deref().unwrap_or("pack")),
                    pack.root,
                ));
            }
        }
        roots
    }
}

fn walk(roots: Vec<(String, PathBuf)>, control: &JobControl) -> Vec<FoundFile> {
    let mut found = Vec::new();
    for (prefix, root) in roots {
        let (sender, paths) = mpsc::channel();
        let mut walk = WalkBuilder::new(&root);
        walk.hidden(false).parents(false).build_parallel().run(|| {
            Box::new(|entry| {
                if control.is_cancelled() {
                    return WalkState::Quit;
                }
                let Some((kind, entry)) = entry
                    .ok()
                    .and_then(|entry| Some((entry.file_type()?, entry)))
                else {
                    return WalkState::Continue;
                };
                if kind.is_dir() && entry.depth() > 0 && is_skipped(entry.path()) {
                    return WalkState::Skip;
                }
                if kind.is_file() || kind.is_symlink() && entry.path().is_file() {
                    _ = sender.send(entry.into_path());
                }
                WalkState::Continue
            })
        });
        let named = |path: PathBuf| FoundFile {
            name: format!(
                "{prefix}{}",
                path.strip_prefix(&root).unwrap_or(&path).display()
            ),
            path,
        };
        let mut files: Vec<_> = paths.try_iter().map(named).collect();
        files.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        found.append(&mut files);
    }
    found
}

fn is_skipped(folder: &Path) -> bool {
    SKIPPED.iter().any(|name| folder.ends_with(name))
        || folder.join("codeql-database.yml").is_file()
}
