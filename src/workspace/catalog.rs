//! Finding a workspace's databases, and describing them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::walk::Listing;
use super::{Database, METADATA_FILE};
use crate::base::{InputError, sorted_set};

/// A folder that is, or was, a database.
#[derive(Clone, Debug)]
pub struct Listed {
    pub root: PathBuf,
    pub details: Result<Details, InputError>,
}

#[derive(Clone, Debug)]
pub struct Details {
    pub database: Database,
    pub language: Option<String>,
    pub bytes: u64,
    pub age: Option<Duration>,
}

/// The `known` databases and those below `folders`, by path. It reads every folder, so it is slow.
pub fn list_databases(folders: &[PathBuf], known: &[PathBuf]) -> Vec<Listed> {
    let found = folders.iter().flat_map(|folder| databases_below(folder));
    let roots = sorted_set(found.chain(known.iter().cloned()));
    let listed = |root: PathBuf| Listed {
        details: Database::open(&root).map(details),
        root,
    };
    roots.into_iter().map(listed).collect()
}

/// Includes unfinished and damaged databases, so that the list can say what is wrong with them.
pub(super) fn databases_below(top: &Path) -> Vec<PathBuf> {
    let (mut found, mut waiting) = (Vec::new(), vec![top.to_path_buf()]);
    while let Some(folder) = waiting.pop() {
        let listing = Listing::of(&folder);
        let has_schema = listing
            .others
            .iter()
            .any(|name| name.as_encoded_bytes().ends_with(b".dbscheme"));
        if listing.first(&[METADATA_FILE]).is_some()
            || (has_schema && Database::open(&folder).is_ok())
        {
            found.push(folder);
        } else {
            waiting.extend(listing.folders);
        }
    }
    found.sort();
    found
}

fn details(database: Database) -> Details {
    let entries = ignore::WalkBuilder::new(&database.root)
        .standard_filters(false)
        .build();
    let files = entries
        .flatten()
        .filter_map(|entry| entry.metadata().ok())
        .filter(|metadata| metadata.is_file());
    let stated = database
        .metadata()
        .ok()
        .and_then(|metadata| metadata.created());
    let written = || database.dbscheme()?.metadata().ok()?.modified().ok();
    Details {
        language: database.language(),
        bytes: files.map(|metadata| metadata.len()).sum(),
        age: stated.or_else(written).and_then(|then| then.elapsed().ok()),
        database,
    }
}
