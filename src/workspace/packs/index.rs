//! What all the pack searches of one workspace share.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cli_answers::CliAnswers;
use super::lints::DeclarationCache;
use super::scan::ScanCache;
use super::{PackSearch, package_cache};
use crate::workspace::extensions::ExtensionCache;
use crate::workspace::real_path;

/// The places that hold packs whatever the query is, and caches of what has been read there.
///
/// Clones share the caches. The default knows no workspace and no CLI.
#[derive(Clone, Default)]
pub struct PackIndex {
    pub(super) workspace_folders: Arc<[PathBuf]>,
    /// Asked again for each search, so that a CLI installed meanwhile is found.
    locate_cli: Option<Arc<LocateCli>>,
    pub(super) caches: Arc<Caches>,
}

type LocateCli = dyn Fn() -> Option<PathBuf> + Send + Sync;

#[derive(Default)]
pub(super) struct Caches {
    pub scans: ScanCache,
    pub cli_answers: CliAnswers,
    pub extensions: ExtensionCache,
    pub declarations: DeclarationCache,
}

impl PackIndex {
    pub fn for_workspace(folders: &[PathBuf]) -> PackIndex {
        PackIndex {
            workspace_folders: folders.into(),
            ..PackIndex::default()
        }
    }

    /// Also searches where the CLI does: in its folder, and beside that. `locate` gives the program.
    pub fn with_cli(self, locate: impl Fn() -> Option<PathBuf> + Send + Sync + 'static) -> Self {
        PackIndex {
            locate_cli: Some(Arc::new(locate)),
            ..self
        }
    }

    /// As [`PackIndex::with_cli`], for the CLI that `other` has.
    pub fn with_cli_of(self, other: &PackIndex) -> Self {
        PackIndex {
            locate_cli: other.locate_cli.clone(),
            ..self
        }
    }

    pub fn search(&self, additional_packs: &[PathBuf]) -> PackSearch {
        let cli = self.locate_cli.as_ref().and_then(|locate| locate());
        PackSearch {
            additional_packs: additional_packs.to_vec(),
            package_cache: package_cache(),
            cli_folder: (self.caches.cli_answers.folder())
                .or_else(|| real_path(&cli?).parent().map(Path::to_path_buf)),
            index: self.clone(),
        }
    }
}

/// An index is a service and not a value, so it never makes the structs that hold it differ.
impl PartialEq for PackIndex {
    fn eq(&self, _: &PackIndex) -> bool {
        true
    }
}

impl Eq for PackIndex {}

impl fmt::Debug for PackIndex {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("PackIndex")
    }
}
