//! Keeps the analysis of a program's libraries, so that the next compile starts from it.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use self_cell::self_cell;

use super::{Analysis, with_deep_stack};
use crate::base::RunError;
use crate::semantics::dbscheme::Schema;
use crate::semantics::model::Model;
use crate::semantics::sources::{FileCache, FileId, Sources};
use crate::workspace::{Overlay, PackResolution};

/// How many sets of libraries are kept. One takes tens of megabytes for a real language.
const KEPT: usize = 3;
/// Kept libraries serve a program if they are at least this much of its own.
const REUSE_PERCENT: usize = 90;

/// Makes the [`Analysis`] of a program, reusing the files and libraries of earlier ones.
#[derive(Default)]
pub struct Analyzer {
    files: FileCache,
    /// The most recently used first.
    kept: Mutex<Vec<Arc<Libraries>>>,
}

pub(super) struct LibraryInputs {
    sources: Sources,
    schema: Option<Arc<Schema>>,
}

self_cell!(
    /// The linked model of files that a probe or an edit of the query leaves unchanged.
    pub(super) struct Libraries {
        owner: LibraryInputs,
        #[covariant]
        dependent: Model,
    }
);

impl Analyzer {
    /// Analyses `roots`, of which the first is the query, with all that they import.
    /// `fallback_schema` is the dbscheme to use if no pack names one.
    pub fn analyze(
        &self,
        roots: &[&Path],
        packs: PackResolution,
        fallback_schema: Option<&Path>,
        overlay: &Overlay,
    ) -> Result<Analysis, RunError> {
        with_deep_stack(|| {
            let schema = packs.dbscheme().or(fallback_schema);
            let schema = schema.map(|path| self.files.schema(path)).transpose()?;
            let sources = Sources::load(roots, packs, overlay, &self.files);
            Ok(self.analyze_sources(sources.map_err(RunError::setup)?, schema))
        })
    }

    /// Analyses the programs of `roots` as one. `None` where [`Sources::load_union`] refuses that.
    pub fn analyze_union(
        &self,
        roots: &[(&Path, &PackResolution)],
        fallback_schema: Option<&Path>,
    ) -> Option<Analysis> {
        with_deep_stack(|| {
            let sources = Sources::load_union(roots, &self.files)?;
            let schema = sources.packs.dbscheme().or(fallback_schema);
            let schema = schema
                .map(|path| self.files.schema(path))
                .transpose()
                .ok()?;
            Some(self.analyze_sources(sources, schema))
        })
    }

    pub(super) fn analyze_sources(
        &self,
        mut sources: Sources,
        schema: Option<Arc<Schema>>,
    ) -> Analysis {
        let files = sources.library_files();
        let (libraries, files) = self
            .find(&sources, schema.as_ref(), &files)
            .unwrap_or_else(|| (build(sources.libraries(&files), schema), files));
        self.keep(&libraries);
        sources.renumber(&files);
        Analysis::extending(libraries, sources)
    }

    /// The largest kept libraries that are part of `files`, and the ids of their files.
    fn find(
        &self,
        sources: &Sources,
        schema: Option<&Arc<Schema>>,
        files: &[FileId],
    ) -> Option<(Arc<Libraries>, Vec<FileId>)> {
        let kept = self.kept.lock();
        let usable = kept.iter().filter_map(|libraries| {
            let inputs = libraries.borrow_owner();
            let found = sources.find_libraries(&inputs.sources, files)?;
            let is_usable = inputs.schema.as_ref().map(Arc::as_ptr) == schema.map(Arc::as_ptr)
                && found.len() * 100 >= files.len() * REUSE_PERCENT;
            is_usable.then(|| (libraries.clone(), found))
        });
        usable.max_by_key(|(_, found)| found.len())
    }

    fn keep(&self, libraries: &Arc<Libraries>) {
        // The wording of an error can depend on the program that met it.
        if libraries.borrow_dependent().has_errors() {
            return;
        }
        let mut kept = self.kept.lock();
        kept.retain(|other| !Arc::ptr_eq(other, libraries));
        kept.insert(0, libraries.clone());
        kept.truncate(KEPT);
    }
}

fn build(sources: Sources, schema: Option<Arc<Schema>>) -> Arc<Libraries> {
    tracing::debug!(files = sources.files.len(), "analysing libraries");
    let inputs = LibraryInputs { sources, schema };
    Arc::new(Libraries::new(inputs, |inputs| {
        Model::of_libraries(&inputs.sources, inputs.schema.as_deref())
    }))
}
