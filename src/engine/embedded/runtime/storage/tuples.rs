//! A set of rows of one width, numbered in the order of their arrival.

use std::hint::{black_box, select_unpredictable};

use crate::engine::embedded::runtime::budget::{Budget, Charge, Fallible, Stop};
use crate::engine::embedded::runtime::value::Value;

/// Up to this many slots, a table stays in the processor's cache.
const SMALL_TABLE: usize = 1 << 15;

#[derive(Debug)]
pub struct Tuples {
    width: usize,
    count: usize,
    values: Vec<Value>,
    /// An open-addressed table of the first `hashed` rows: a row's hash in the upper half, its
    /// number plus one in the lower. The hash's top bits give the slot, so growing the table reads
    /// no rows and moves through memory in order.
    slots: Vec<u64>,
    hashed: usize,
    charge: Charge,
}

impl Tuples {
    pub fn new(width: usize, budget: &Budget) -> Tuples {
        Tuples {
            width,
            count: 0,
            values: Vec::new(),
            slots: Vec::new(),
            hashed: 0,
            charge: budget.charge(),
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> usize {
        self.charge.bytes()
    }

    pub fn budget(&self) -> &Budget {
        self.charge.budget()
    }

    #[inline(always)]
    pub fn row(&self, number: usize) -> &[Value] {
        &self.values[number * self.width..][..self.width]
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
        match self.bytes() > 1 << 16 {
            true => *self = Tuples::new(self.width, self.budget()),
            false => self.clear(),
        }
    }

    /// Adds a row that is known to be new. It is hashed only if that is ever needed.
    #[inline(always)]
    pub fn append(&mut self, row: &[Value]) -> Fallible {
        self.append_all(row, 1)
    }

    /// The same for `count` rows that lie end to end.
    #[inline(always)]
    pub fn append_all(&mut self, rows: &[Value], count: usize) -> Fallible {
        self.charge.reserve(&mut self.values, rows.len())?;
        self.values.extend_from_slice(rows);
        self.count += count;
        Ok(())
    }

    #[inline]
    pub fn find(&mut self, row: &[Value]) -> Fallible<Option<usize>> {
        self.prepare(0)?;
        Ok(self.find_prepared(row))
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
    #[inline]
    pub fn insert(&mut self, row: &[Value]) -> Fallible<(usize, bool)> {
        self.prepare(1)?;
        self.insert_hashed(row, hash(row))
    }

    /// Inserts rows that lie end to end.
    pub fn insert_all(&mut self, rows: &[Value]) -> Fallible {
        // Each short width gets code of its own, with no loops over columns.
        match self.width {
            1 => self.insert_rows(rows, 1),
            2 => self.insert_rows(rows, 2),
            3 => self.insert_rows(rows, 3),
            width => self.insert_rows(rows, width),
        }
    }

    /// A large table is far from the processor, so the memory for many rows is asked for at once,
    /// before any of it is waited for.
    #[inline(always)]
    fn insert_rows(&mut self, rows: &[Value], width: usize) -> Fallible {
        const GROUP: usize = 128;
        let mut hashes = [0; GROUP];
        for group in rows.chunks(GROUP * width) {
            let hashes = &mut hashes[..group.len() / width];
            self.prepare(hashes.len())?;
            for (hash_of_row, row) in hashes.iter_mut().zip(group.chunks_exact(width)) {
                *hash_of_row = hash(row);
            }
            if self.slots.len() > SMALL_TABLE {
                self.warm(hashes);
            }
            for (&hash, row) in hashes.iter().zip(group.chunks_exact(width)) {
                self.insert_hashed(row, hash)?;
            }
        }
        Ok(())
    }

    fn warm(&self, hashes: &[u32]) {
        let (slots, values, width) = (self.slots.as_slice(), self.values.as_slice(), self.width);
        let slot = |hash: u32| slots[home(hash, slots)];
        black_box(hashes.iter().fold(0, |all, &hash| all ^ slot(hash)));
        if self.count > 0 && width > 1 {
            black_box(hashes.iter().fold(0, |all, &hash| {
                let is_match = (slot(hash) >> 32) as u32 == hash;
                let number =
                    select_unpredictable(is_match, (slot(hash) as u32).saturating_sub(1), 0);
                all ^ values[number as usize * width].bits()
            }));
        }
    }

    #[inline(always)]
    fn insert_hashed(&mut self, row: &[Value], hash: u32) -> Fallible<(usize, bool)> {
        match self.probe(row, hash) {
            Ok(number) => Ok((number, false)),
            Err(slot) => {
                self.append(row)?;
                self.hashed = self.count;
                self.slots[slot] = u64::from(hash) << 32 | self.count as u64;
                Ok((self.count - 1, true))
            }
        }
    }

    /// The row's number, or else the free slot for it.
    #[inline(always)]
    fn probe(&self, row: &[Value], hash: u32) -> Result<usize, usize> {
        let mut at = home(hash, &self.slots);
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                return Err(at);
            }
            let number = slot as u32 as usize - 1;
            let known = || self.values[number * row.len()..][..row.len()].iter();
            if (slot >> 32) as u32 == hash
                && (row.len() == 1 || known().zip(row).all(|(a, b)| a == b))
            {
                return Ok(number);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    /// Makes the table cover every row, with room for `more`.
    #[inline]
    pub fn prepare(&mut self, more: usize) -> Fallible {
        match self.hashed < self.count || slots_for(self.count + more) > self.slots.len() {
            true => self.extend_table(more),
            false => Ok(()),
        }
    }

    #[cold]
    fn extend_table(&mut self, more: usize) -> Fallible {
        let size = slots_for(self.count + more).next_power_of_two();
        if size > u32::MAX as usize {
            return Err(Stop::OutOfMemory);
        }
        if size > self.slots.len() {
            let mut charge = self.budget().charge();
            charge.set(size * size_of::<u64>())?;
            let mut slots = vec![0; size];
            prefer_huge_pages(&mut slots);
            for (step, &slot) in self.slots.iter().enumerate() {
                self.budget().pace(step)?;
                if slot != 0 {
                    place(&mut slots, slot);
                }
            }
            drop(charge);
            let added = (size - self.slots.len()) * size_of::<u64>();
            self.charge.set(self.charge.bytes() + added)?;
            self.slots = slots;
        }
        while self.hashed < self.count {
            self.budget().pace(self.hashed)?;
            let hash = hash(self.row(self.hashed));
            self.hashed += 1;
            place(&mut self.slots, u64::from(hash) << 32 | self.hashed as u64);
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
fn prefer_huge_pages(slots: &mut [u64]) {
    const PAGE: usize = 2 << 20;
    let skipped = slots.as_ptr().align_offset(PAGE);
    if let Some(aligned) = slots
        .get_mut(skipped..)
        .filter(|it| size_of_val(*it) >= PAGE)
    {
        let bytes = size_of_val(aligned) / PAGE * PAGE;
        // SAFETY: the range lies within `slots`, and this advice leaves its content as it is.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: &mut [u64]) {}

#[inline(always)]
fn home(hash: u32, slots: &[u64]) -> usize {
    ((u64::from(hash) * slots.len() as u64) >> 32) as usize
}

#[inline]
fn place(slots: &mut [u64], slot: u64) {
    let mut at = home((slot >> 32) as u32, slots);
    while slots[at] != 0 {
        at = (at + 1) & (slots.len() - 1);
    }
    slots[at] = slot;
}

/// No two single values have the same hash.
#[inline(always)]
pub fn hash(row: &[Value]) -> u32 {
    if let [value] = row {
        let mixed = value.bits().wrapping_mul(0x9e37_79b1);
        return (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b);
    }
    let mixed = row.iter().fold(0, |state: u64, value| {
        (state.rotate_left(29) ^ u64::from(value.bits())).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}
