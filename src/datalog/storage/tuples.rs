//! A set of rows of one width, numbered in the order of their arrival.

use std::hint::{black_box, select_unpredictable};

use crate::datalog::budget::{Budget, EvalError, EvalResult, Reservation};
use crate::datalog::value::Value;

/// Up to this many slots, a table stays in the processor's cache.
const SMALL_TABLE: usize = 1 << 15;
const HUGE_PAGE: usize = 2 << 20;

/// How many rows have their memory asked for at once.
const GROUP: usize = 128;

#[derive(Debug)]
pub struct Tuples {
    width: usize,
    count: usize,
    values: Vec<Value>,
    /// An open-addressed table of the first `hashed` rows, whose size is a power of two. The low
    /// bits of a hash pick the slot. The slot holds the row's number plus one in those bits, and
    /// the rest of the hash above them.
    slots: Vec<u32>,
    hashed: usize,
    reservation: Reservation,
}

impl Tuples {
    pub fn new(width: usize, budget: &Budget) -> Tuples {
        Tuples {
            width,
            count: 0,
            values: Vec::new(),
            slots: Vec::new(),
            hashed: 0,
            reservation: budget.reservation(),
        }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> usize {
        self.reservation.bytes()
    }

    #[inline]
    pub fn budget(&self) -> &Budget {
        self.reservation.budget()
    }

    #[inline(always)]
    pub fn row(&self, number: usize) -> &[Value] {
        &self.values[number * self.width..][..self.width]
    }

    /// All the rows, end to end.
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// Frees the hash table. It is built again if it is needed.
    pub fn drop_table(&mut self) -> EvalResult {
        (self.slots, self.hashed) = (Vec::new(), 0);
        self.reservation
            .set(self.values.capacity() * size_of::<Value>())
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Value]> {
        (0..self.count).map(|number| self.row(number))
    }

    /// Takes time in proportion to the rows, not to the most that there ever were.
    pub fn clear(&mut self) {
        if self.slots.len() > 64 + 16 * self.count {
            *self = Tuples::new(self.width, self.budget());
        } else if self.count > 0 {
            self.slots.fill(0);
            self.values.clear();
            (self.count, self.hashed) = (0, 0);
        }
    }

    /// Empties the set, and gives back its memory unless that is little.
    pub fn release(&mut self) {
        if self.bytes() > 1 << 16 {
            *self = Tuples::new(self.width, self.budget())
        } else {
            self.clear()
        }
    }

    /// Adds a row that is known to be new. It is hashed only if that is ever needed.
    #[inline(always)]
    pub fn append(&mut self, row: &[Value]) -> EvalResult {
        self.reservation.reserve(&mut self.values, row.len())?;
        row.iter().for_each(|&value| self.values.push(value));
        self.count += 1;
        Ok(())
    }

    /// The same for `count` rows that lie end to end.
    #[inline(always)]
    pub fn append_all(&mut self, rows: &[Value], count: usize) -> EvalResult {
        self.reservation.reserve(&mut self.values, rows.len())?;
        self.values.extend_from_slice(rows);
        self.count += count;
        Ok(())
    }

    /// Sees the rows that were inserted, or appended before the last [`Tuples::prepare`].
    #[inline(always)]
    pub fn find_prepared(&self, row: &[Value]) -> Option<usize> {
        if self.slots.is_empty() {
            return None;
        }
        self.probe(row, hash(row)).ok()
    }

    /// The row's number, and whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, row: &[Value]) -> EvalResult<(usize, bool)> {
        self.prepare(1)?;
        self.insert_hashed(row, hash(row))
    }

    /// Inserts rows that lie end to end, and gives the number of each to `numbered`.
    #[inline(always)]
    pub fn insert_all(&mut self, rows: &[Value], numbered: impl FnMut(usize)) -> EvalResult {
        // Each short width gets code of its own, with no loops over columns.
        match self.width {
            1 => self.insert_rows(rows, 1, numbered),
            2 => self.insert_rows(rows, 2, numbered),
            3 => self.insert_rows(rows, 3, numbered),
            width => self.insert_rows(rows, width, numbered),
        }
    }

    /// A large table is far from the processor, so the memory for many rows is asked for at once,
    /// before any of it is waited for.
    #[inline(always)]
    fn insert_rows(
        &mut self,
        rows: &[Value],
        width: usize,
        mut numbered: impl FnMut(usize),
    ) -> EvalResult {
        let mut hashes = [0; GROUP];
        for group in rows.chunks(GROUP * width) {
            let hashes = &mut hashes[..group.len() / width];
            self.prepare(hashes.len())?;
            let row = |number: usize| &group[number * width..][..width];
            for (number, hash_of_row) in hashes.iter_mut().enumerate() {
                *hash_of_row = hash(row(number));
            }
            if self.slots.len() > SMALL_TABLE {
                self.budget().poll()?;
                self.warm_slots(hashes);
                self.warm_rows(hashes);
            }
            for (number, &hash) in hashes.iter().enumerate() {
                numbered(self.insert_hashed(row(number), hash)?.0);
            }
        }
        Ok(())
    }

    fn warm_slots(&self, hashes: &[u32]) {
        let (slots, mask) = (self.slots.as_slice(), self.mask());
        black_box(
            hashes
                .iter()
                .fold(0, |all, &hash| all ^ slots[(hash & mask) as usize]),
        );
    }

    fn warm_rows(&self, hashes: &[u32]) {
        let (slots, values, mask) = (self.slots.as_slice(), self.values.as_slice(), self.mask());
        black_box(hashes.iter().fold(0, |all, &hash| {
            let slot = slots[(hash & mask) as usize];
            let number =
                select_unpredictable(slot ^ hash <= mask, (slot & mask).saturating_sub(1), 0);
            all ^ values
                .get(number as usize * self.width)
                .map_or(0, |value| value.bits())
        }));
    }

    #[inline(always)]
    fn mask(&self) -> u32 {
        (self.slots.len() - 1) as u32
    }

    #[inline(always)]
    fn insert_hashed(&mut self, row: &[Value], hash: u32) -> EvalResult<(usize, bool)> {
        match self.probe(row, hash) {
            Ok(number) => Ok((number, false)),
            Err(slot) => {
                self.append(row)?;
                self.hashed = self.count;
                self.slots[slot] = hash & !self.mask() | self.count as u32;
                Ok((self.count - 1, true))
            }
        }
    }

    /// The row's number, or else the free slot for it.
    #[inline(always)]
    fn probe(&self, row: &[Value], hash: u32) -> Result<usize, usize> {
        let mask = self.mask();
        let mut at = hash & mask;
        loop {
            let slot = self.slots[at as usize];
            if slot == 0 {
                return Err(at as usize);
            }
            let number = (slot & mask) as usize - 1;
            if slot ^ hash <= mask {
                let known = &self.values[number * row.len()..][..row.len()];
                if (0..row.len()).all(|column| known[column] == row[column]) {
                    return Ok(number);
                }
            }
            at = (at + 1) & mask;
        }
    }

    /// Makes the table cover every row, with room for `more`.
    #[inline]
    pub fn prepare(&mut self, more: usize) -> EvalResult {
        if self.hashed < self.count || slots_for(self.count + more) > self.slots.len() {
            self.extend_table(more)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn extend_table(&mut self, more: usize) -> EvalResult {
        let size = slots_for(self.count + more).next_power_of_two();
        if size > u32::MAX as usize {
            return Err(EvalError::OutOfMemory);
        }
        if size > self.slots.len() {
            let added = (size - self.slots.len()) * size_of::<u32>();
            self.reservation.set(self.reservation.bytes() + added)?;
            // The old table goes first, so that the two are never held together.
            self.slots = Vec::new();
            (self.slots, self.hashed) = (vec![0; size], 0);
            prefer_huge_pages(&mut self.slots);
            // The first few rows would otherwise wait for every page, with no cancel heard.
            for slot in (0..size).step_by(HUGE_PAGE / size_of::<u32>()).skip(1) {
                self.slots[slot] = black_box(0);
                self.budget().poll()?;
            }
        }
        let (mut hashes, mask) = ([0; GROUP], self.mask());
        while self.hashed < self.count {
            let hashes = &mut hashes[..GROUP.min(self.count - self.hashed)];
            for (hash_of_row, number) in hashes.iter_mut().zip(self.hashed..) {
                *hash_of_row = hash(self.row(number));
            }
            if self.slots.len() > SMALL_TABLE {
                self.budget().poll()?;
                self.warm_slots(hashes);
            }
            for &hash in &*hashes {
                let mut at = hash & mask;
                while self.slots[at as usize] != 0 {
                    at = (at + 1) & mask;
                }
                self.hashed += 1;
                self.slots[at as usize] = hash & !mask | self.hashed as u32;
            }
        }
        Ok(())
    }
}

/// A small table is kept emptier, since collisions are then its main cost.
#[inline(always)]
fn slots_for(rows: usize) -> usize {
    (rows * 4).min(SMALL_TABLE).max(rows * 3 / 2 + 8)
}

/// Probes land all over a table, and with small pages most of them miss the address cache.
#[cfg(target_os = "linux")]
fn prefer_huge_pages(slots: &mut [u32]) {
    let skipped = slots.as_ptr().align_offset(HUGE_PAGE);
    if let Some(aligned) = slots
        .get_mut(skipped..)
        .filter(|rest| size_of_val(*rest) >= HUGE_PAGE)
    {
        let bytes = size_of_val(aligned) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies within `slots`, and this advice leaves its content as it is.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: &mut [u32]) {}

#[inline(always)]
pub fn hash(row: &[Value]) -> u32 {
    let mixed = row.iter().fold(0, |state: u64, value| {
        (state.rotate_left(29) ^ u64::from(value.bits())).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}
