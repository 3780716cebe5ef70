//! Folders, settings, launch configurations, packs and databases.

mod database;
mod error;
mod folders;
mod formats;
mod glob;
mod launch;
mod packs;
mod paths;
mod settings;
mod state;
mod user_folders;
mod variables;

pub use database::{Database, DatabaseKind, DatabaseMetadata, DatabaseStamp, sources_of};
pub use error::InputError;
pub use folders::{Folder, Workspace};
pub use formats::read_yaml;
pub use glob::files_with_extension;
pub use launch::{Configuration, LaunchFields};
pub use packs::{
    Dependency, MissingDependency, Pack, PackResolution, PackSearch, pack_root, package_cache,
};
pub use paths::{real_path, resolve_path};
pub use settings::{
    CodeQlSettings, Colors, EmbeddedSettings, HistorySettings, KeySetting, Settings,
};
pub use state::{OpenFile, SavedBreakpoint, State, StateFile};
pub use user_folders::UserFolders;
pub use variables::Variables;
