//! The workspace: one folder, or those that a `.code-workspace` file lists.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::formats::read_jsonc;
use super::{PackIndex, real_path, resolve_path};
use crate::base::InputError;
use crate::base::text::{name_of, read_text};

const USE_EXTENSION_PACKS: &str = "codeQL.runningQueries.useExtensionPacks";

/// The folders that the user works in. Opening one reads only its `.code-workspace` file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Workspace {
    /// The folder itself, or the one that holds the `.code-workspace` file.
    pub root: PathBuf,
    pub file: Option<PathBuf>,
    /// Those that exist on disk. Never empty.
    pub folders: Vec<Folder>,
    pub packs: PackIndex,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folder {
    pub name: String,
    pub path: PathBuf,
}

impl Workspace {
    /// `path` is a folder or a `.code-workspace` file.
    pub fn open(path: &Path) -> Result<Workspace, InputError> {
        let path = real_path(path);
        if path.is_dir() {
            Ok(Workspace::of_folder(path))
        } else if !path.exists() {
            Err(InputError::in_file(
                &path,
                "no such file or folder; check the path",
            ))
        } else if Workspace::is_workspace_file(&path) {
            Workspace::of_file(path)
        } else {
            Err(InputError::in_file(
                &path,
                "a workspace is a folder or a `.code-workspace` file",
            ))
        }
    }

    /// The nearest folder at or above `folder` that looks like a workspace, else `folder`.
    pub fn around(folder: &Path) -> Workspace {
        let folder = real_path(folder);
        let marks = [".vscode/launch.json", "codeql-workspace.yml", ".git"];
        let is_root = |folder: &&Path| marks.iter().any(|mark| folder.join(mark).exists());
        Workspace::of_folder(folder.ancestors().find(is_root).unwrap_or(&folder).into())
    }

    pub fn is_workspace_file(path: &Path) -> bool {
        path.extension()
            .is_some_and(|extension| extension == "code-workspace")
    }

    fn of_folder(root: PathBuf) -> Workspace {
        Workspace {
            folders: vec![Folder {
                name: name_of(&root),
                path: root.clone(),
            }],
            file: None,
            packs: PackIndex::for_workspace(std::slice::from_ref(&root)),
            root,
        }
    }

    fn of_file(file: PathBuf) -> Result<Workspace, InputError> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Listing {
            folders: Vec<Listed>,
        }
        /// One with a `uri` in place of a `path` is not on this disk.
        #[derive(Deserialize)]
        struct Listed {
            path: Option<String>,
            name: Option<String>,
        }
        let mut workspace = Workspace::of_folder(file.parent().unwrap_or(&file).into());
        let listing: Listing = read_jsonc(&file)?;
        let on_disk = |listed: Listed| {
            let path = resolve_path(&workspace.root, &listed.path?);
            let name = listed.name.unwrap_or_else(|| name_of(&path));
            path.is_dir().then_some(Folder { name, path })
        };
        let folders: Vec<_> = listing.folders.into_iter().filter_map(on_disk).collect();
        if !folders.is_empty() {
            workspace.folders = folders;
            workspace.packs = PackIndex::for_workspace(&workspace.folder_paths());
        }
        workspace.file = Some(file);
        Ok(workspace)
    }

    pub fn name(&self) -> String {
        match &self.file {
            Some(file) => name_of(&file.with_extension("")),
            None => name_of(&self.root),
        }
    }

    pub fn folder_paths(&self) -> Vec<PathBuf> {
        self.folders
            .iter()
            .map(|folder| folder.path.clone())
            .collect()
    }

    /// `path` from the root if it is below it, for display.
    pub fn relative<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.root).unwrap_or(path)
    }

    /// Whether VS Code's setting asks for all of the workspace's extension packs.
    pub fn uses_extension_packs(&self) -> Result<bool, InputError> {
        let file = self
            .file
            .clone()
            .unwrap_or_else(|| self.root.join(".vscode/settings.json"));
        // A syntax error in VS Code's other settings should not stop an evaluation.
        if !read_text(&file).is_ok_and(|text| text.contains(USE_EXTENSION_PACKS)) {
            return Ok(false);
        }
        let json: serde_json::Value = read_jsonc(&file)?;
        let settings = if self.file.is_some() {
            &json["settings"]
        } else {
            &json
        };
        Ok(settings[USE_EXTENSION_PACKS] == "all")
    }
}
