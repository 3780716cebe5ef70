//! The union of several programs: one program that has all of their roots.
//!
//! Each root has its own library path, and the union has all of them. So an import could find a file
//! in the union that it would not find in a root's own program. Such a union is refused.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cache::lookup_name;
use super::loader::imports;
use super::{FileCache, FileId, Sources, import_file};
use crate::workspace::{Overlay, PackResolution};

/// For each import of a file that its own folders do not settle, the packs that may hold what it
/// names, as indexes into the union's library path.
type Searches<'a> = Vec<&'a [usize]>;

impl Sources {
    /// `roots` are files, each with its packs. `None` unless every import certainly names the same
    /// file in the union as in the program of each root that leads to it.
    pub fn load_union(roots: &[(&Path, &PackResolution)], cache: &FileCache) -> Option<Sources> {
        let paths = Vec::from_iter(roots.iter().map(|&(path, _)| path));
        let packs = united_packs(roots)?;
        let mut union = Sources::load(&paths, packs, &Overlay::default(), cache).ok()?;
        let find = |path: &&Path| union.find(path).filter(|&id| union.file(id).path == *path);
        let ids: Vec<FileId> = paths.iter().map(find).collect::<Option<_>>()?;
        union.mark_packs_of(&ids);

        let library_path = union.packs.library_path();
        let mut holders: FxHashMap<String, Vec<usize>> = FxHashMap::default();
        for (index, folder) in library_path.iter().enumerate() {
            for name in cache.listing(folder).iter() {
                holders.entry(name.clone()).or_default().push(index);
            }
        }
        let searches = |file| union.searches(file, &library_path, &holders);
        let searches: Vec<_> = union.ids().map(searches).collect::<Option<_>>()?;
        let indexes: FxHashMap<&OsStr, usize> = (library_path
            .iter()
            .map(|folder| folder.as_os_str())
            .zip(0..))
        .collect();
        let searches_alike = |(&(_, packs), &root): (&(&Path, &PackResolution), &FileId)| {
            let mut ranks = vec![None; library_path.len()];
            for (rank, pack) in packs.packs().enumerate() {
                ranks[indexes[pack.root.as_os_str()]] = Some(rank);
            }
            let is_in_order = |packs: &&[usize]| {
                let ranks = packs.iter().map(|&index| ranks[index]);
                ranks.clone().all(|rank| rank.is_some()) && ranks.is_sorted()
            };
            let mut files = union.imported_from(root).into_iter();
            files.all(|file| searches[file as usize].iter().all(is_in_order))
        };
        roots.iter().zip(&ids).all(searches_alike).then_some(union)
    }

    /// `None` if `file` imports a file by a second path, as through a link. That file's own imports
    /// would depend on which path was taken first.
    fn searches<'a>(
        &self,
        file: FileId,
        library_path: &[PathBuf],
        holders: &'a FxHashMap<String, Vec<usize>>,
    ) -> Option<Searches<'a>> {
        let (source, own_folders) = (self.file(file), self.own_folders(file));
        let mut searches = Vec::new();
        for import in imports(&source.syntax.tree) {
            let Some(&imported) = source.imports.get(&import.span.start) else {
                continue;
            };
            let relative = import_file(import);
            let is_in = |folder: &PathBuf| folder.join(&relative) == self.file(imported).path;
            if !own_folders.iter().any(is_in) {
                let packs = holders.get(&lookup_name(&relative))?;
                packs.iter().find(|&&index| is_in(&library_path[index]))?;
                searches.push(packs.as_slice());
            }
        }
        Some(searches)
    }

    /// `root`, and all that it imports, directly or not.
    fn imported_from(&self, root: FileId) -> Vec<FileId> {
        let (mut found, mut pending) = (Vec::new(), vec![root]);
        let mut is_found = vec![false; self.files.len()];
        while let Some(file) = pending.pop() {
            if !std::mem::replace(&mut is_found[file as usize], true) {
                found.push(file);
                pending.extend(self.file(file).imports.values());
            }
        }
        found
    }
}

/// `None` if the roots differ in their dbscheme, or if one without a pack has others in another
/// folder. The imports of such a root are looked for in its folder.
fn united_packs(roots: &[(&Path, &PackResolution)]) -> Option<PackResolution> {
    let &(first_path, first) = roots.first()?;
    let mut union = first.clone();
    let mut known = FxHashSet::from_iter(first.packs().map(|pack| pack.root.as_os_str()));
    for &(path, packs) in roots {
        let have_packs = packs.pack.is_some() && first.pack.is_some();
        if packs.dbscheme() != first.dbscheme()
            || !have_packs && path.parent() != first_path.parent()
        {
            return None;
        }
        let new = packs
            .packs()
            .filter(|pack| known.insert(pack.root.as_os_str()));
        union.dependencies.extend(new.cloned().map(Arc::new));
    }
    Some(union)
}
