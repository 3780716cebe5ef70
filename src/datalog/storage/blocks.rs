//! A set of narrow rows, as bitmaps over their last column.

use smallvec::SmallVec;

use super::{SortedRows, Sorter, Tuples};
use crate::datalog::budget::{Budget, EvalResult, Reservation};
use crate::datalog::value::Value;

/// How many rows are inserted at once.
const BATCH: usize = 512;

/// Rows that differ only in the low six bits of their last value share a block. Entities are
/// numbered densely, so a large relation often has few enough blocks for the processor's cache.
#[derive(Debug)]
pub struct Blocks {
    /// The first row that each block could hold.
    starts: Tuples,
    bits: Vec<u64>,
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

    /// Inserts rows that lie end to end, and appends those that were new to `added`.
    pub fn insert(&mut self, rows: &[Value], added: &mut Tuples) -> EvalResult {
        match self.starts.width() {
            1 => self.insert_rows::<1>(rows.as_chunks().0, added),
            2 => self.insert_rows::<2>(rows.as_chunks().0, added),
            _ => self.insert_rows::<{ Blocks::MAX_WIDTH }>(rows.as_chunks().0, added),
        }
    }

    fn insert_rows<const W: usize>(
        &mut self,
        rows: &[[Value; W]],
        added: &mut Tuples,
    ) -> EvalResult {
        let (mut starts, mut fresh) = ([[Value::UNBOUND; W]; BATCH], [[Value::UNBOUND; W]; BATCH]);
        for batch in rows.chunks(BATCH) {
            let starts = &mut starts[..batch.len()];
            starts.copy_from_slice(batch);
            starts.iter_mut().for_each(|start| _ = split(start));
            self.reservation.reserve(&mut self.bits, batch.len())?;
            let (bits, mut next, mut count) = (&mut self.bits, 0, 0);
            self.starts.insert_all(
                starts.as_flattened(),
                #[inline(always)]
                |block| {
                    if block == bits.len() {
                        bits.push(0);
                    }
                    let bit = split(&mut { batch[next] });
                    // Which rows are new cannot be predicted, so this does not branch on it.
                    fresh[count] = batch[next];
                    count += usize::from(bits[block] & bit == 0);
                    bits[block] |= bit;
                    next += 1;
                },
            )?;
            added.budget().poll()?;
            added.append_all(fresh[..count].as_flattened(), count)?;
        }
        Ok(())
    }

    /// Sorts the blocks, and then lists their `count` rows.
    pub fn into_sorted(self, count: usize) -> EvalResult<SortedRows> {
        let (width, budget) = (self.starts.width(), self.starts.budget());
        let mut sorter = Sorter::new(width + 1, budget);
        for (start, number) in self.starts.rows().zip(0..) {
            sorter.push(start.iter().copied().chain([Value::from_bits(number)]))?;
        }
        let blocks = sorter.finish()?;
        SortedRows::written(width, count, budget, |values| match width {
            1 => self.list::<1>(&blocks, values),
            2 => self.list::<2>(&blocks, values),
            _ => self.list::<{ Blocks::MAX_WIDTH }>(&blocks, values),
        })
    }

    /// Each of `blocks` is a start, and then the number of its block.
    fn list<const W: usize>(&self, blocks: &SortedRows, values: &mut Vec<Value>) -> EvalResult {
        for (step, block) in blocks.iter().enumerate() {
            blocks.budget().poll_every(step)?;
            let mut row: [Value; W] = std::array::from_fn(|column| block[column]);
            let mut bits = self.bits[block[W].bits() as usize];
            while bits != 0 {
                row[W - 1] = Value::from_bits(block[W - 1].bits() + bits.trailing_zeros());
                values.extend(row);
                bits &= bits - 1;
            }
        }
        Ok(())
    }
}

/// Turns a row into the start of its block, and returns its bit there.
#[inline(always)]
fn split(row: &mut [Value]) -> u64 {
    let last = row.last_mut().expect("a row has a column");
    let offset = last.bits() % u64::BITS;
    *last = Value::from_bits(last.bits() - offset);
    1 << offset
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn blocks_agree_with_a_tree() {
        let (mut rng, budget) = (fastrand::Rng::with_seed(1), Budget::new(1 << 30));
        for _ in 0..60 {
            let width = rng.usize(1..=Blocks::MAX_WIDTH);
            let ranges: Vec<u32> = (0..width).map(|_| 1 << rng.u32(1..12)).collect();
            let (mut blocks, mut added) =
                (Blocks::new(width, &budget), Tuples::new(width, &budget));
            let mut expected = BTreeSet::new();
            for count in [0, 1, BATCH, 4 * BATCH] {
                let mut row =
                    || Vec::from_iter(ranges.iter().map(|&end| Value::entity(rng.u32(..end))));
                let rows: Vec<_> = (0..count).map(|_| row()).collect();
                assert!(
                    rows.iter()
                        .all(|row| blocks.contains(row) == expected.contains(row))
                );
                blocks.insert(&rows.concat(), &mut added).unwrap();
                expected.extend(rows);
                assert_eq!(added.count(), expected.len());
            }
            assert!(added.rows().all(|row| expected.contains(row)));
            assert!(
                blocks
                    .into_sorted(added.count())
                    .unwrap()
                    .iter()
                    .eq(&expected)
            );
        }
    }
}
