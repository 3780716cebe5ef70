//! All the rows of a predicate, with the indexes and statistics that are made of them on demand.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::sketch::Sketch;
use super::{Fingerprint, Index, SortedRows, Sorter};
use crate::datalog::budget::EvalResult;

/// Some columns, and their index. The first thread to need it builds it, while the others wait.
type Secondary = (Vec<usize>, Arc<Mutex<Option<Arc<Index>>>>);

/// A complete set of rows. It never changes, and only gains indexes.
#[derive(Debug)]
pub struct Relation {
    pub name: Arc<str>,
    pub fingerprint: Fingerprint,
    /// The rows, with their columns in the declared order.
    primary: Arc<Index>,
    /// Some of the columns in another order.
    secondary: Mutex<Vec<Secondary>>,
    distinct: Vec<OnceLock<f64>>,
}

impl Relation {
    pub fn new(
        name: &str,
        fingerprint: Fingerprint,
        rows: SortedRows,
    ) -> EvalResult<Arc<Relation>> {
        Ok(Arc::new(Relation {
            name: name.into(),
            fingerprint,
            distinct: vec![OnceLock::new(); rows.width()],
            primary: Arc::new(Index::new(rows)?),
            secondary: Mutex::default(),
        }))
    }

    pub fn rows(&self) -> &SortedRows {
        self.primary.rows()
    }

    pub fn count(&self) -> usize {
        self.rows().count()
    }

    pub fn primary(&self) -> &Index {
        &self.primary
    }

    /// With its indexes, but for those that are being built.
    pub fn bytes(&self) -> usize {
        let secondary = self.secondary.lock();
        let indexes = secondary
            .iter()
            .filter_map(|(_, index)| Some(index.try_lock()?.as_ref()?.bytes()));
        self.primary.bytes() + indexes.sum::<usize>()
    }

    /// Frees what can be built again from the rows.
    pub fn drop_indexes(&self) {
        self.secondary.lock().clear();
    }

    /// An index of the distinct rows of `columns`, in that order.
    pub fn index(&self, columns: &[usize]) -> EvalResult<Arc<Index>> {
        if columns.iter().copied().eq(0..self.rows().width()) {
            return Ok(self.primary.clone());
        }
        let mut secondary = self.secondary.lock();
        let position = secondary
            .iter()
            .position(|(known, _)| known == columns)
            .unwrap_or_else(|| {
                secondary.push((columns.to_vec(), Arc::default()));
                secondary.len() - 1
            });
        let index = secondary[position].1.clone();
        drop(secondary);
        let mut index = index.lock();
        if let Some(built) = &*index {
            return Ok(built.clone());
        }
        let mut sorter = Sorter::new(columns.len(), self.rows().budget());
        for row in self.rows().values().chunks_exact(self.rows().width()) {
            sorter.push(columns.iter().map(|&column| row[column]))?;
        }
        Ok(index
            .insert(Arc::new(Index::new(sorter.finish()?)?))
            .clone())
    }

    /// About how many different values a column has.
    pub fn distinct_estimate(&self, column: usize) -> f64 {
        *self.distinct[column].get_or_init(|| match column {
            0 => self.primary.key_count().max(1) as f64,
            _ => Sketch::default().update(self.count(), |number| self.rows().row(number)[column]),
        })
    }
}

/// An index that a pipeline reads. It is built only if a row gets that far.
pub struct IndexRef {
    pub relation: Arc<Relation>,
    pub columns: Vec<usize>,
    index: OnceLock<Arc<Index>>,
}

impl IndexRef {
    pub fn new(relation: &Arc<Relation>, columns: Vec<usize>) -> IndexRef {
        IndexRef {
            relation: relation.clone(),
            columns,
            index: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub fn get(&self) -> EvalResult<&Index> {
        match self.index.get() {
            Some(index) => Ok(index),
            None => self.build(),
        }
    }

    pub fn if_built(&self) -> Option<&Index> {
        self.index.get().map(Arc::as_ref)
    }

    #[cold]
    fn build(&self) -> EvalResult<&Index> {
        let index = self.relation.index(&self.columns)?;
        Ok(self.index.get_or_init(|| index))
    }
}
