//! Which packs a program's shadow holds.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::is_downloaded;
use crate::base::sorted_set;
use crate::workspace::{Overlay, Pack, PackResolution, pack_root};

/// What to copy for one job.
pub struct StagingPlan<'a> {
    pub packs: &'a PackResolution,
    /// The root of the query's pack, or the folder of a query that has none.
    pub home: &'a Path,
    pub imported: BTreeSet<PathBuf>,
    pub overlay: &'a Overlay,
    /// The roots of packs that earlier probes have edited.
    pub kept: BTreeSet<PathBuf>,
    /// A schema for the query's pack to name.
    pub schema: Option<PathBuf>,
}

impl StagingPlan<'_> {
    /// A source pack is copied even without edits, since its workspace could lead CodeQL to an
    /// original. A downloaded pack without edits is not: CodeQL finds it in its package cache.
    pub fn contents(&self, scratch: &Path) -> io::Result<BTreeMap<PathBuf, Contents>> {
        let others = self.packs.other_packs();
        let sources = others.filter(|pack| !is_downloaded(pack) || self.kept.contains(&pack.root));
        let mut packs: Vec<Pack> = self.packs.pack.iter().chain(sources).cloned().collect();
        let touched = self.overlay.files.keys().filter_map(|file| pack_root(file));
        for root in sorted_set(touched) {
            // This brings in the downloads that are touched.
            let pack = Pack::read(&root).map_err(io::Error::other)?;
            let is_present = |other: &Pack| other.root == root || other.name == pack.name;
            if !packs.iter().any(is_present) {
                packs.push(pack);
            }
        }
        let mut all: BTreeMap<PathBuf, Contents> = BTreeMap::new();
        for pack in &packs {
            let mut contents = Contents::of_pack(pack, scratch);
            contents.unpublish()?;
            all.insert(pack.root.clone(), contents);
        }
        let home = all.entry(self.home.into());
        let home = home.or_insert_with(|| Contents::of_loose_query(self.home));
        for file in &self.imported {
            home.copy(file);
            home.note_link(file);
        }
        if let Some(schema) = &self.schema {
            home.name_schema(schema)?;
        }
        for (file, text) in &self.overlay.files {
            // A folder sorts before what is in it, so this is the innermost pack.
            let mut holders = all.iter_mut().filter(|(root, _)| file.starts_with(root));
            if let Some((_, contents)) = holders.next_back() {
                contents.replace(file, text);
            }
            all.values_mut()
                .for_each(|contents| contents.replace_linked(file, text));
        }
        Ok(all)
    }
}
