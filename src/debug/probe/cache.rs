//! What a session's probes have found, kept until the program or its data changes.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::batch::Answer;
use super::row_set::RowSet;
use crate::debug::model::{Key, Restriction};
use crate::debug::{Count, InspectError, Problem};
use crate::workspace::Overlay;

/// The answers to earlier probes, and the files that hold their rows.
pub struct ProbeCache {
    pub(super) known: RefCell<Known>,
    scratch: TempDir,
    files: Cell<u32>,
    pub(super) totals: Cell<ProbeTotals>,
}

#[derive(Default)]
pub struct Known {
    /// By a funnel's stage. It never holds [`Count::Unknown`].
    pub counts: HashMap<Key, Count>,
    pub answers: HashMap<Key, Answer>,
    /// `None` for a query that leaves a variable unbound.
    pub rows: HashMap<Key, Result<Option<RowSet>, Problem>>,
    /// For those of `rows` that are `None`, the engine's message, which names the variable.
    pub unbound: HashMap<Key, String>,
    /// The stages and questions that have been in a batch. What a batch left open is asked alone.
    pub batched: HashSet<Key>,
    /// By call, the restriction that the engine has accepted.
    pub restrictions: HashMap<Key, Restriction>,
    pub query_results: HashMap<QueryVariant, PathBuf>,
}

/// The changed files of a whole query, and the models added to it.
type QueryVariant = (Overlay, Option<String>);

/// How many probes the engine has evaluated, and how many it has refused to compile.
#[derive(Clone, Copy, Default)]
pub struct ProbeTotals {
    pub evaluated: u32,
    pub refused: u32,
}

impl ProbeCache {
    /// Keeps its files below `folder` for as long as it lives.
    pub fn new(folder: &Path) -> Result<ProbeCache, InspectError> {
        Ok(ProbeCache {
            known: RefCell::default(),
            scratch: scratch_in(folder)?,
            files: Cell::new(0),
            totals: Cell::default(),
        })
    }

    /// The result files stay, since a front end may be showing one.
    pub fn forget(&self) {
        self.known.take();
    }

    pub fn totals(&self) -> ProbeTotals {
        self.totals.get()
    }

    /// For the engine to leave one probe's files in.
    pub fn output_folder(&self) -> Result<TempDir, InspectError> {
        scratch_in(self.scratch.path())
    }

    pub fn query_results(&self, variant: &QueryVariant) -> Option<PathBuf> {
        self.known.borrow().query_results.get(variant).cloned()
    }

    /// Moves `results` out of its probe's folder, and returns where to.
    pub fn keep_query_results(
        &self,
        variant: QueryVariant,
        results: &Path,
    ) -> Result<PathBuf, InspectError> {
        let kept = self.new_file();
        std::fs::rename(results, &kept).map_err(|cause| InspectError::unwritable(&kept, &cause))?;
        self.known
            .borrow_mut()
            .query_results
            .insert(variant, kept.clone());
        let mut totals = self.totals.get();
        totals.evaluated += 1;
        self.totals.set(totals);
        Ok(kept)
    }

    /// A new path for a result file that is to be kept.
    pub(super) fn new_file(&self) -> PathBuf {
        self.files.update(|count| count + 1);
        let name = format!("{}.bqrs", self.files.get());
        self.scratch.path().join(name)
    }
}

fn scratch_in(folder: &Path) -> Result<TempDir, InspectError> {
    TempDir::with_prefix_in("probes-", folder)
        .map_err(|cause| InspectError::unwritable(folder, &cause))
}
