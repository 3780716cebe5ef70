//! A set of narrow rows, as bitmaps over their last column.

use smallvec::SmallVec;

use super::{SortedRows, Sorter, Tuples};
use crate::datalog::budget::{Budget, EvalResult, Reservation};
use crate::datalog::value::Value;

/// How many blocks are looked up at once.
const BATCH: usize = 128;

/// Rows that differ only in the low five bits of their last value share a block. Entities are
/// numbered densely, so a large relation often has few enough blocks for the processor's cache.
#[derive(Debug)]
pub struct Blocks {
    /// The first row that each block could hold.
    starts: Tuples,
    bits: Vec<u32>,
    reservation: Reservation,
}

type Row = SmallVec<[Value; Blocks::MAX_WIDTH]>;

impl Blocks {
    /// A wider row seldom shares a block, and would only be stored twice.
    pub const MAX_WIDTH: usize = 3;

    pub fn new(width: usize, budget: &Budget) -> Blocks {
        Blocks {
            starts: Tuples::new(width, budget),
            bits: Vec::new(),
            reservation: budget.reservation(),
        }
    }

    pub fn count(&self) -> usize {
        self.bits.len()
    }

    pub fn bytes(&self) -> usize {
        self.starts.bytes() + self.reservation.bytes()
    }

    #[inline]
    pub fn contains(&self, row: &[Value]) -> bool {
        let mut start = Row::from_slice(row);
        let bit = split(&mut start);
        let block = self.starts.find_prepared(&start);
        block.is_some_and(|block| self.bits[block] & bit != 0)
    }

    /// Inserts `rows`, and appends those that were new to `added`.
    pub fn insert(&mut self, rows: &SortedRows, added: &mut Tuples) -> EvalResult {
        match rows.width() {
            1 => self.insert_rows::<1>(rows.values().as_chunks().0, added),
            2 => self.insert_rows::<2>(rows.values().as_chunks().0, added),
            _ => self.insert_rows::<{ Blocks::MAX_WIDTH }>(rows.values().as_chunks().0, added),
        }
    }

    fn insert_rows<const W: usize>(
        &mut self,
        mut rows: &[[Value; W]],
        added: &mut Tuples,
    ) -> EvalResult {
        let (mut starts, mut masks) = ([[Value::UNBOUND; W]; BATCH], [0; BATCH]);
        while !rows.is_empty() {
            let mut count = 0;
            while let [mut start, ref rest @ ..] = *rows {
                let bit = split(&mut start);
                if count == 0 || starts[count - 1] != start {
                    if count == BATCH {
                        break;
                    }
                    (starts[count], masks[count]) = (start, 0);
                    count += 1;
                }
                masks[count - 1] |= bit;
                rows = rest;
            }
            self.reservation.reserve(&mut self.bits, count)?;
            let (bits, mut pending) = (&mut self.bits, masks.iter_mut());
            self.starts
                .insert_all(starts[..count].as_flattened(), |block| {
                    if block == bits.len() {
                        bits.push(0);
                    }
                    let mask = pending.next().expect("each block has a mask");
                    *mask &= !bits[block];
                    bits[block] |= *mask;
                })?;
            for (&start, &mask) in starts[..count].iter().zip(&masks) {
                for last in members(start[W - 1], mask) {
                    let mut row = start;
                    row[W - 1] = last;
                    added.append(&row)?;
                }
            }
        }
        Ok(())
    }

    /// Sorts the blocks, and then lists their `count` rows.
    pub fn into_sorted(self, count: usize) -> EvalResult<SortedRows> {
        let (width, budget) = (self.starts.width(), self.starts.budget());
        let mut sorter = Sorter::new(width + 1, budget);
        for (start, &bits) in self.starts.rows().zip(&self.bits) {
            sorter.push(start.iter().copied().chain([Value::from_bits(bits)]))?;
        }
        SortedRows::written(width, count, budget, |values| {
            for (step, block) in sorter.finish()?.iter().enumerate() {
                budget.poll_every(step)?;
                for last in members(block[width - 1], block[width].bits()) {
                    block[..width - 1]
                        .iter()
                        .for_each(|&value| values.push(value));
                    values.push(last);
                }
            }
            Ok(())
        })
    }
}

/// Turns a row into the start of its block, and returns its bit there.
#[inline(always)]
fn split(row: &mut [Value]) -> u32 {
    let last = row.last_mut().expect("a row has a column");
    let offset = last.bits() % u32::BITS;
    *last = Value::from_bits(last.bits() - offset);
    1 << offset
}

/// The last values of a block's rows, in ascending order.
#[inline(always)]
fn members(start: Value, mut bits: u32) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || {
        let offset = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(Value::from_bits(start.bits() + offset))
    })
}
