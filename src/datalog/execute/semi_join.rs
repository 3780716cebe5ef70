//! Drops the rows of a long loop that a later lookup is sure to drop.
//!
//! Whether a lookup finds a row cannot be predicted. Testing many rows at once takes no branch, and
//! their memory is fetched side by side.

use smallvec::SmallVec;

use super::machine::{Found, Machine};
use crate::datalog::plan::{Matcher, Op};
use crate::datalog::storage::Index;
use crate::datalog::value::Value;

/// How many rows are tested at once. A `u8` numbers them.
const BATCH: usize = 256;
/// How many of the operations after the loop are looked at.
const LOOKAHEAD: usize = 4;
/// Testing pauses for this many batches after one that it has hardly thinned.
const PAUSE: u8 = 32;

impl<'a> Machine<'a, '_> {
    /// Like [`Machine::each_row`], for many rows of which any number may match.
    pub(super) fn each_of_many(
        &mut self,
        at: usize,
        rows: &[Value],
        width: usize,
        matcher: &Matcher,
    ) -> Found {
        for batch in rows.chunks(BATCH * width) {
            let pause = &mut self.state.pauses[at];
            *pause = pause.saturating_sub(1);
            let keys = match *pause {
                0 => self.later_keys(at, matcher),
                _ => SmallVec::new(),
            };
            if keys.is_empty() {
                if self.each_row(at, batch, width, matcher)? {
                    return Ok(true);
                }
                continue;
            }
            let mut kept: [u8; BATCH] = std::array::from_fn(|number| number as u8);
            let mut count = batch.len() / width;
            for (lookup, index, column) in keys {
                let before = std::mem::take(&mut count);
                for position in 0..before {
                    let number = kept[position];
                    kept[count] = number;
                    count += usize::from(index.has(batch[usize::from(number) * width + column]));
                }
                let dropped = (before - count) as u64;
                self.state.counters.outputs[at] += dropped;
                self.state.counters.inputs[lookup] += dropped;
                self.add_work(dropped)?;
            }
            if 8 * count * width > 7 * batch.len() {
                self.state.pauses[at] = PAUSE;
            }
            for &number in &kept[..count] {
                let row = &batch[usize::from(number) * width..][..width];
                if self.each_row(at, row, width, matcher)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The lookups that directly follow `at`, by a value that it binds: each one's number and index,
    /// and the column of that value. An index that no row has needed so far is not built for this.
    fn later_keys(
        &self,
        at: usize,
        matcher: &Matcher,
    ) -> SmallVec<[(usize, &'a Index, usize); LOOKAHEAD]> {
        let later = self.pipeline.ops.iter().enumerate().skip(at + 1);
        let lookups = later.take(LOOKAHEAD).map_while(|(number, op)| match op {
            Op::HasKey { index, key } => Some((number, index, Some(key))),
            Op::LookUp { index, key, .. } => Some((number, index, key.first())),
            _ => None,
        });
        let keys = lookups.filter_map(|(number, index, key)| {
            let mut binds = matcher.binds.iter();
            let &(column, _) = binds.find(|(_, register)| Some(register) == key)?;
            Some((number, index.if_built()?, column))
        });
        keys.filter(|_| matcher.checks.is_empty()).collect()
    }
}
