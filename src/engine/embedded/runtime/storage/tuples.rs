//! A set of rows of one width, numbered in the order of their arrival.

use std::hint::black_box;

use crate::engine::embedded::runtime::budget::{Budget, Charge, Fallible, Stop};
use crate::engine::embedded::runtime::value::Value;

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

    #[inline]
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
    #[inline]
    pub fn append(&mut self, row: &[Value]) -> Fallible {
        self.charge.reserve(&mut self.values, row.len())?;
        for &value in row {
            self.values.push(value);
        }
        self.count += 1;
        Ok(())
    }

    #[inline]
    pub fn find(&mut self, row: &[Value]) -> Fallible<Option<usize>> {
        self.prepare(0)?;
        Ok(self.probe(row, hash(row)).ok())
    }

    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Value]) -> Fallible<(usize, bool)> {
        self.prepare(1)?;
        self.insert_hashed(row, hash(row))
    }

    /// Inserts rows that lie end to end. A large table is far from the processor, so the memory
    /// for many rows is asked for at once, before any of it is waited for.
    pub fn insert_all(&mut self, rows: &[Value]) -> Fallible {
        const GROUP: usize = 64;
        let width = self.width;
        for group in rows.chunks(GROUP * width) {
            self.prepare(GROUP)?;
            let mut hashes = [0; GROUP];
            let hashes = &mut hashes[..group.len() / width];
            for (hash_of_row, row) in hashes.iter_mut().zip(group.chunks_exact(width)) {
                *hash_of_row = hash(row);
            }
            if self.slots.len() > 1 << 14 {
                self.warm(hashes);
            }
            for (&hash, row) in hashes.iter().zip(group.chunks_exact(width)) {
                self.insert_hashed(row, hash)?;
            }
        }
        Ok(())
    }

    fn warm(&self, hashes: &[u32]) {
        let slot = |hash: u32| self.slots[self.home(hash)];
        black_box(hashes.iter().fold(0, |all, &hash| all ^ slot(hash)));
        if self.count > 0 {
            black_box(hashes.iter().fold(0, |all, &hash| {
                let is_match = (slot(hash) >> 32) as u32 == hash;
                let number = (slot(hash) as u32).saturating_sub(1) * u32::from(is_match);
                all ^ self.values[number as usize * self.width].bits()
            }));
        }
    }

    #[inline]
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

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// The row's number, or else the free slot for it.
    #[inline]
    fn probe(&self, row: &[Value], hash: u32) -> Result<usize, usize> {
        let mut at = self.home(hash);
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                return Err(at);
            }
            let number = slot as u32 as usize - 1;
            if (slot >> 32) as u32 == hash
                && (row.len() == 1 || self.row(number).iter().zip(row).all(|(a, b)| a == b))
            {
                return Ok(number);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    /// Makes the table cover every row, with room for `more`.
    #[inline]
    fn prepare(&mut self, more: usize) -> Fallible {
        match self.hashed < self.count || (self.count + more) * 3 >= self.slots.len() * 2 {
            true => self.extend_table(more),
            false => Ok(()),
        }
    }

    #[cold]
    fn extend_table(&mut self, more: usize) -> Fallible {
        let size = ((self.count + more) * 3 / 2 + 1).next_power_of_two().max(8);
        if size > u32::MAX as usize {
            return Err(Stop::OutOfMemory);
        }
        if size > self.slots.len() {
            let mut charge = self.budget().charge();
            charge.set(size * size_of::<u64>())?;
            let mut slots = vec![0; size];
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

#[inline]
fn place(slots: &mut [u64], slot: u64) {
    let mut at = (((slot >> 32) * slots.len() as u64) >> 32) as usize;
    while slots[at] != 0 {
        at = (at + 1) & (slots.len() - 1);
    }
    slots[at] = slot;
}

/// No two single values have the same hash.
#[inline]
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
