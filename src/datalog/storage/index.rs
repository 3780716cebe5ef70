//! Finds sorted rows by their first columns.

use std::ops::Range;

use super::SortedRows;
use crate::datalog::budget::{EvalResult, Reservation};
use crate::datalog::value::Value;

/// Sorted rows, and a directory of the values in their first column, which are its keys.
#[derive(Debug)]
pub struct Index {
    rows: SortedRows,
    directory: Directory,
    /// The first row of each key, then the number of rows. Empty if each key has one row.
    starts: Vec<u32>,
    key_count: usize,
    crowding: f64,
    reservation: Reservation,
}

/// Maps a key to its position among the keys.
#[derive(Debug)]
enum Directory {
    /// Entities and newtype values are numbered densely, so most keys fit a bitmap. It is a few bits
    /// for each row, and lookups in ascending order read it from start to end.
    Bitmap { least: u32, words: Vec<Word> },
    /// Open addressing, with [`Value::UNBOUND`] in the free slots.
    Hashed(Vec<(Value, u32)>),
}

#[derive(Clone, Copy, Debug, Default)]
struct Word {
    bits: u32,
    /// The number of keys in all earlier words.
    rank: u32,
}

impl Index {
    pub fn new(rows: SortedRows) -> EvalResult<Index> {
        let (budget, values, width) = (rows.budget(), rows.values(), rows.width());
        let count = if width == 0 { 0 } else { rows.count() };
        let key_of = |number: usize| values[number * width];
        let changes = (1..count).filter(|&number| key_of(number) != key_of(number - 1));
        let key_count = if width == 1 {
            count
        } else {
            changes.count() + count.min(1)
        };
        let (least, word_count) = match count {
            0 => (0, 1),
            _ => (
                key_of(0).bits(),
                (key_of(count - 1).bits() - key_of(0).bits()) as usize / 32 + 1,
            ),
        };
        let slot_count = (key_count * 2)
            .max((key_count * 8).min(1 << 12))
            .next_power_of_two();
        let start_count = if key_count < count { key_count + 1 } else { 0 };
        let mut reservation = budget.reservation();
        reservation.set(8 * word_count.min(2 * slot_count) + 4 * start_count)?;
        let mut directory = if word_count <= 2 * slot_count {
            Directory::Bitmap {
                least,
                words: vec![Word::default(); word_count],
            }
        } else {
            Directory::Hashed(vec![(Value::UNBOUND, 0); slot_count])
        };
        let mut starts = Vec::with_capacity(start_count);
        let (mut previous, mut position) = (Value::UNBOUND, 0);
        for number in 0..count {
            let key = key_of(number);
            budget.poll_every(number)?;
            if std::mem::replace(&mut previous, key) != key {
                directory.add(key, position);
                position += 1;
                if start_count > 0 {
                    starts.push(number as u32);
                }
            }
        }
        let mut crowding = 1.0;
        if start_count > 0 {
            starts.push(rows.count() as u32);
            let squares = starts
                .windows(2)
                .map(|ends| u64::from(ends[1] - ends[0]).pow(2));
            crowding = squares.sum::<u64>() as f64 / rows.count() as f64;
        }
        Ok(Index {
            rows,
            directory,
            starts,
            key_count,
            crowding,
            reservation,
        })
    }

    #[inline]
    pub fn rows(&self) -> &SortedRows {
        &self.rows
    }

    pub fn key_count(&self) -> usize {
        self.key_count
    }

    /// The average, over the rows, of how many rows have the same key. It is 1 for a unique key.
    pub fn crowding(&self) -> f64 {
        self.crowding
    }

    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.reservation.bytes()
    }

    /// The number of the keys before `key`, if it is one.
    #[inline(always)]
    pub fn position(&self, key: Value) -> Option<usize> {
        self.directory.position(key)
    }

    /// Whether some row starts with `key`. For a bitmap, this takes no branch on the answer.
    #[inline(always)]
    pub fn has(&self, key: Value) -> bool {
        match &self.directory {
            Directory::Bitmap { least, words } => {
                let offset = key.bits().wrapping_sub(*least);
                let number = offset as usize / 32;
                let word = words[number.min(words.len() - 1)];
                (number < words.len()) & (word.bits >> (offset % 32) & 1 == 1)
            }
            Directory::Hashed(_) => self.position(key).is_some(),
        }
    }

    /// The numbers of the rows of the key at `position`.
    #[inline(always)]
    pub fn rows_at(&self, position: usize) -> Range<usize> {
        match self.starts.get(position..position + 2) {
            Some(ends) => ends[0] as usize..ends[1] as usize,
            None => position..position + 1,
        }
    }

    /// The rows that start with `prefix`, end to end.
    #[inline(always)]
    pub fn find(&self, mut prefix: impl Iterator<Item = Value>) -> &[Value] {
        let (values, width) = (self.rows.values(), self.rows.width());
        let Some(key) = prefix.next() else {
            return values;
        };
        let Some(position) = self.directory.position(key) else {
            return &[];
        };
        let Range { mut start, mut end } = self.rows_at(position);
        for (column, wanted) in (1..).zip(prefix) {
            let cell = |row: usize| values[row * width + column];
            start = partition_point(start, end, |row| cell(row) < wanted);
            if start == end || cell(start) != wanted {
                return &[];
            }
            end = if column + 1 == width {
                start + 1
            } else {
                partition_point(start + 1, end, |row| cell(row) == wanted)
            };
        }
        &values[start * width..end * width]
    }
}

impl Directory {
    /// Keys must come in ascending order.
    #[inline(always)]
    fn add(&mut self, key: Value, position: u32) {
        match self {
            Directory::Bitmap { least, words } => {
                let offset = key.bits() - *least;
                let word = &mut words[offset as usize / 32];
                if word.bits == 0 {
                    word.rank = position;
                }
                word.bits |= 1 << (offset % 32);
            }
            Directory::Hashed(slots) => {
                let slot = slot_of(slots, key);
                slots[slot] = (key, position);
            }
        }
    }

    #[inline(always)]
    fn position(&self, key: Value) -> Option<usize> {
        match self {
            Directory::Bitmap { least, words } => {
                let offset = key.bits().wrapping_sub(*least);
                let Word { bits, rank } = *words.get(offset as usize / 32)?;
                let bit = 1 << (offset % 32);
                (bits & bit != 0).then(|| (rank + (bits & (bit - 1)).count_ones()) as usize)
            }
            Directory::Hashed(slots) => {
                let (found, position) = slots[slot_of(slots, key)];
                (found == key).then_some(position as usize)
            }
        }
    }
}

/// The slot that holds `key`, or else the free one for it.
#[inline(always)]
fn slot_of(slots: &[(Value, u32)], key: Value) -> usize {
    let mask = slots.len() - 1;
    let mut at = (u64::from(key.bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & mask;
    while slots[at].0 != key && slots[at].0 != Value::UNBOUND {
        at = (at + 1) & mask;
    }
    at
}

/// The first number from `start` to `end` for which `is_before` is false.
#[inline(always)]
pub fn partition_point(
    mut start: usize,
    mut end: usize,
    is_before: impl Fn(usize) -> bool,
) -> usize {
    while start < end {
        let middle = (start + end) / 2;
        if is_before(middle) {
            start = middle + 1;
        } else {
            end = middle;
        }
    }
    start
}
