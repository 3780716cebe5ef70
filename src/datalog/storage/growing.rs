//! The rows of a recursive predicate while the recursion runs.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::blocks::Blocks;
use super::hash_index::HashIndex;
use super::sketch::Sketch;
use super::{SortedRows, Sorter, Tuples};
use crate::datalog::budget::{Budget, EvalResult};
use crate::datalog::value::Value;

/// Rows are numbered in the order of their arrival, so the new ones of a round are a range.
#[derive(Debug)]
pub struct Growing {
    pub name: Arc<str>,
    tuples: Tuples,
    /// Tells which rows are known. Without it, `tuples` is hashed.
    blocks: Option<Blocks>,
    indexes: Vec<HashIndex>,
    sketches: Mutex<Vec<Sketch>>,
}

impl Growing {
    pub fn new(name: &str, width: usize, budget: &Budget) -> Growing {
        Growing {
            name: name.into(),
            tuples: Tuples::new(width, budget),
            blocks: (1..=Blocks::MAX_WIDTH)
                .contains(&width)
                .then(|| Blocks::new(width, budget)),
            indexes: Vec::new(),
            sketches: Mutex::new(vec![Sketch::default(); width]),
        }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.tuples.width()
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.tuples.count()
    }

    pub fn bytes(&self) -> usize {
        self.tuples.bytes()
            + self.blocks.as_ref().map_or(0, Blocks::bytes)
            + self.indexes.iter().map(HashIndex::bytes).sum::<usize>()
    }

    /// The rows with these numbers, end to end.
    pub fn rows(&self, numbers: Range<usize>) -> &[Value] {
        &self.tuples.values()[numbers.start * self.width()..numbers.end * self.width()]
    }

    #[inline]
    pub fn contains(&self, row: &[Value]) -> bool {
        match &self.blocks {
            Some(blocks) => blocks.contains(row),
            None => self.tuples.find_prepared(row).is_some(),
        }
    }

    pub fn insert(&mut self, rows: &Sorter) -> EvalResult {
        if self.width() == 0 && rows.count() > 0 {
            self.tuples.insert(&[])?;
        }
        for piece in rows.pieces().filter(|piece| !piece.is_empty()) {
            match &mut self.blocks {
                Some(blocks) => blocks.insert(piece, &mut self.tuples)?,
                None => self.tuples.insert_all(piece, |_| {})?,
            }
        }
        Ok(())
    }

    /// The number of the index on `columns`.
    pub fn index_on(&mut self, columns: &[usize]) -> usize {
        let known = self
            .indexes
            .iter()
            .position(|index| index.key_columns == columns);
        known.unwrap_or_else(|| {
            self.indexes
                .push(HashIndex::new(columns, self.width(), self.tuples.budget()));
            self.indexes.len() - 1
        })
    }

    /// Adds the rows that have arrived since the last update to an index.
    pub fn update_index(&mut self, index: usize) -> EvalResult {
        self.indexes[index].update(&self.tuples)
    }

    /// The other columns of the rows with `key`, end to end, and how many columns those are.
    #[inline]
    pub fn look_up(&self, index: usize, key: &[Value]) -> (&[Value], usize) {
        self.indexes[index].find(key)
    }

    /// About how many different values a column has.
    pub fn distinct_estimate(&self, column: usize) -> f64 {
        self.sketches.lock()[column].update(self.count(), |number| self.tuples.row(number)[column])
    }

    pub fn into_sorted(mut self) -> EvalResult<SortedRows> {
        self.indexes.clear();
        let count = self.count();
        if let Some(blocks) = self
            .blocks
            .take()
            .filter(|blocks| 2 * blocks.count() < count)
        {
            drop(self);
            return blocks.into_sorted(count);
        }
        self.tuples.drop_table()?;
        SortedRows::collect(self.width(), self.tuples.rows(), self.tuples.budget())
    }
}
