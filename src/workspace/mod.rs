//! Folders, settings, launch configurations, packs and databases.

mod catalog;
mod database;
mod extensions;
mod folders;
mod formats;
mod glob;
mod launch;
mod model_packs;
mod overlay;
mod packs;
mod paths;
mod scaffold;
mod settings;
mod stamp;
mod state;
mod suite;
mod templates;
mod unpack;
mod user_folders;
mod variables;
mod walk;
mod yaml;

pub use catalog::{Listed, list_databases};
pub use database::{Database, DatabaseKind, DatabaseMetadata, DatabaseStamp, sources_of};
pub use extensions::{DataExtensions, ExtensionRow};
pub use folders::Workspace;
pub use formats::one_or_many;
pub(crate) use formats::{error_at, read_small};
pub use launch::{Configuration, LaunchOptions};
pub use overlay::Overlay;
pub use packs::{
    LOCK_FILES, MANIFESTS, OWN_LIBRARIES, Pack, PackIndex, PackResolution, PackSearch,
    WORKSPACE_FILES, is_downloaded, pack_root, package_cache,
};
pub use paths::{library_in, path_argument, real_path, resolve_path};
pub use scaffold::{create_query, templates_for};
pub use settings::{
    CodeQlSettings, Colors, GitHubSettings, HistorySettings, ProbeEngineSetting, Settings,
};
pub use stamp::FileStamp;
pub use state::{OpenFile, SavedBreakpoint, State, StateFile};
pub use suite::{QuerySelection, ast_query, queries_in, select_queries};
pub use templates::{Template, is_standard_language};
pub use unpack::unpack_databases;
pub use user_folders::UserFolders;
pub use variables::Variables;
pub use walk::{METADATA_FILE, find_files};
use yaml::read_small_yaml;
pub use yaml::read_yaml;
