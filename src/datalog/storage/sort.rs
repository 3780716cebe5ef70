//! Sorts rows by the bits of their values, and removes duplicates.

use std::cmp::Ordering;

use crate::datalog::budget::{Budget, EvalResult, Reservation};
use crate::datalog::value::Value;

/// This many values are sorted at once: few enough for the processor's cache, and for a cancel.
const RUN_VALUES: usize = 1 << 20;
/// Up to this many rows, an insertion sort is faster than a radix sort.
const FEW_ROWS: usize = 24;
const MAX_DIGIT_BITS: u32 = 11;

/// Calls a function that is compiled for each short width, and once, as width 0, for all others.
macro_rules! by_width {
    ($width:expr, $function:ident($($argument:expr),*)) => {
        match $width {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            3 => $function::<3>($($argument),*),
            4 => $function::<4>($($argument),*),
            _ => $function::<0>($($argument),*),
        }
    };
}

/// Distinct rows in ascending order, end to end.
#[derive(Debug)]
pub struct SortedRows {
    width: usize,
    count: usize,
    values: Vec<Value>,
    reservation: Reservation,
}

impl SortedRows {
    pub fn empty(width: usize, budget: &Budget) -> SortedRows {
        SortedRows {
            width,
            count: 0,
            values: Vec::new(),
            reservation: budget.reservation(),
        }
    }

    /// Sorts `rows`, which may repeat.
    pub fn collect<'a>(
        width: usize,
        rows: impl IntoIterator<Item = &'a [Value]>,
        budget: &Budget,
    ) -> EvalResult<SortedRows> {
        let mut sorter = Sorter::new(width, budget);
        for row in rows {
            sorter.push((0..width).map(|column| row[column]))?;
        }
        sorter.finish()
    }

    /// The `count` rows that `write` appends, which must be distinct and in order.
    pub fn written(
        width: usize,
        count: usize,
        budget: &Budget,
        write: impl FnOnce(&mut Vec<Value>) -> EvalResult,
    ) -> EvalResult<SortedRows> {
        let mut rows = SortedRows::empty(width, budget);
        rows.reservation.reserve(&mut rows.values, count * width)?;
        write(&mut rows.values)?;
        rows.count = count;
        Ok(rows)
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    #[inline]
    pub fn row(&self, number: usize) -> &[Value] {
        &self.values[number * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Value]> + Clone {
        (0..self.count).map(|number| self.row(number))
    }

    pub fn bytes(&self) -> usize {
        self.reservation.bytes()
    }

    pub fn budget(&self) -> &Budget {
        self.reservation.budget()
    }

    /// The same rows with one more column, which holds `last`.
    pub fn with_column(&self, last: impl Iterator<Item = Value>) -> EvalResult<SortedRows> {
        SortedRows::written(self.width + 1, self.count, self.budget(), |values| {
            for (step, (row, value)) in self.iter().zip(last).enumerate() {
                self.budget().poll_every(step)?;
                values.extend_from_slice(row);
                values.push(value);
            }
            Ok(())
        })
    }

    pub fn union(self, other: SortedRows) -> EvalResult<SortedRows> {
        match (self.count, other.count) {
            (0, _) => return Ok(other),
            (_, 0) => return Ok(self),
            _ if self.width == 0 => return Ok(self),
            _ => {}
        }
        let mut all = SortedRows::empty(self.width, self.budget());
        all.reservation
            .reserve(&mut all.values, self.values.len() + other.values.len())?;
        by_width!(
            self.width,
            merge(
                &self.values,
                &other.values,
                self.width,
                &mut all.values,
                self.budget()
            )
        )?;
        all.count = all.values.len() / all.width;
        all.shrink()?;
        Ok(all)
    }

    /// Adds sorted rows that all come after those it has.
    fn extend(&mut self, values: &[Value]) -> EvalResult {
        self.reservation.reserve(&mut self.values, values.len())?;
        self.values.extend_from_slice(values);
        self.count = self.values.len() / self.width;
        Ok(())
    }

    fn shrink(&mut self) -> EvalResult {
        if self.values.capacity() - self.values.len() > self.values.len() / 16 {
            // An allocator may keep the whole block of a vector that is shrunk in place.
            self.values = self.values.clone();
        }
        self.reservation
            .set(self.values.capacity() * size_of::<Value>())
    }
}

/// Collects rows in any order. It sorts them in runs as they come, so repeats take little memory.
#[derive(Debug)]
pub struct Sorter {
    width: usize,
    buffer: Vec<Value>,
    scratch: Vec<Value>,
    /// Each is more than twice the size of the next.
    runs: Vec<SortedRows>,
    /// Rows of width 0 leave no trace in the buffer.
    has_rows: bool,
    reservation: Reservation,
}

impl Sorter {
    pub fn new(width: usize, budget: &Budget) -> Sorter {
        Sorter {
            width,
            buffer: Vec::new(),
            scratch: Vec::new(),
            runs: Vec::new(),
            has_rows: false,
            reservation: budget.reservation(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row: impl Iterator<Item = Value>) -> EvalResult {
        if self.buffer.capacity() - self.buffer.len() < self.width {
            self.make_room()?;
        }
        for value in row {
            self.buffer.push(value);
        }
        self.has_rows = true;
        Ok(())
    }

    /// With the repeats that have not been found yet.
    pub fn count(&self) -> usize {
        let values = self.pieces().map(<[Value]>::len).sum::<usize>();
        values
            .checked_div(self.width)
            .unwrap_or(self.has_rows.into())
    }

    /// The rows as they are now: in no order, and perhaps repeated.
    pub fn pieces(&self) -> impl Iterator<Item = &[Value]> {
        let runs = self.runs.iter().map(SortedRows::values);
        runs.chain([self.buffer.as_slice()])
    }

    pub fn finish(mut self) -> EvalResult<SortedRows> {
        let mut all = SortedRows::empty(self.width, self.reservation.budget());
        if self.width == 0 {
            all.count = self.has_rows.into();
        }
        self.flush()?;
        (self.buffer, self.scratch) = (Vec::new(), Vec::new());
        self.reservation.set(0)?;
        while let Some(run) = self.runs.pop() {
            all = run.union(all)?;
        }
        all.shrink()?;
        Ok(all)
    }

    #[cold]
    fn make_room(&mut self) -> EvalResult {
        let largest = RUN_VALUES.min(self.reservation.budget().limit() / 256);
        if self.buffer.capacity() >= largest.max(self.width) {
            return self.flush();
        }
        let capacity = (4 * self.buffer.capacity())
            .clamp(64, largest.max(64))
            .max(2 * self.width);
        // The scratch space grows to the same size.
        self.reservation.set(2 * capacity * size_of::<Value>())?;
        self.buffer.reserve_exact(capacity - self.buffer.len());
        Ok(())
    }

    /// Sorts the rows so far, which leaves less for [`Sorter::finish`] to do.
    pub fn flush(&mut self) -> EvalResult {
        let (width, budget) = (self.width, self.reservation.budget());
        if self.buffer.is_empty() {
            return Ok(());
        }
        if self.buffer.len() > 1 << 12 {
            budget.poll()?;
        }
        by_width!(
            width,
            sort_distinct(&mut self.buffer, width, &mut self.scratch)
        );
        let continues = |run: &mut SortedRows| run.row(run.count - 1) < &self.buffer[..width];
        let mut run = self
            .runs
            .pop_if(continues)
            .unwrap_or_else(|| SortedRows::empty(width, budget));
        run.extend(&self.buffer)?;
        self.buffer.clear();
        while let Some(earlier) = self.runs.pop_if(|earlier| earlier.count <= 2 * run.count) {
            run = earlier.union(run)?;
        }
        self.runs.push(run);
        Ok(())
    }
}

#[inline(always)]
fn compare(a: &[Value], b: &[Value]) -> Ordering {
    let pair = |row: &[Value]| u64::from(row[0].bits()) << 32 | u64::from(row[1].bits());
    match a.len() {
        1 => a[0].cmp(&b[0]),
        _ => pair(a)
            .cmp(&pair(b))
            .then_with(|| a[2..].cmp(&b[2..a.len()])),
    }
}

fn sort_distinct<const W: usize>(values: &mut Vec<Value>, width: usize, scratch: &mut Vec<Value>) {
    let width = if W == 0 { width } else { W };
    if values
        .chunks_exact(width)
        .is_sorted_by(|a, b| compare(a, b).is_lt())
    {
        return;
    }
    sort_from::<W>(values, width, 0, scratch);
    let mut end = width;
    for start in (width..values.len()).step_by(width) {
        let is_new = compare(&values[start..][..width], &values[end - width..][..width]).is_ne();
        values.copy_within(start..start + width, end);
        end += usize::from(is_new) * width;
    }
    values.truncate(end);
}

/// Sorts rows that are equal before `column`.
fn sort_from<const W: usize>(
    values: &mut [Value],
    width: usize,
    column: usize,
    scratch: &mut Vec<Value>,
) {
    let width = if W == 0 { width } else { W };
    if values.len() <= FEW_ROWS * width {
        return insertion_sort(values, width);
    }
    radix_sort(values, width, column, scratch);
    let mut rest = values;
    while column + 1 < width && !rest.is_empty() {
        let equal = rest
            .chunks_exact(width)
            .take_while(|row| row[column] == rest[column])
            .count();
        let group;
        (group, rest) = rest.split_at_mut(equal * width);
        if equal > 1 {
            sort_from::<W>(group, width, column + 1, scratch);
        }
    }
}

#[inline(always)]
fn insertion_sort(values: &mut [Value], width: usize) {
    for mut at in (width..values.len()).step_by(width) {
        while at > 0 {
            let (earlier, later) = values[at - width..][..2 * width].split_at_mut(width);
            if compare(earlier, later).is_le() {
                break;
            }
            earlier.swap_with_slice(later);
            at -= width;
        }
    }
}

/// Sorts by one column, with a pass for each digit of the range of its values.
#[inline(always)]
fn radix_sort(values: &mut [Value], width: usize, column: usize, scratch: &mut Vec<Value>) {
    let (mut least, mut greatest, mut is_sorted) = (u32::MAX, 0, true);
    for row in values.chunks_exact(width) {
        let key = row[column].bits();
        is_sorted &= key >= greatest;
        (least, greatest) = (least.min(key), greatest.max(key));
    }
    if is_sorted {
        return;
    }
    let bits = (greatest - least).ilog2() + 1;
    let passes = bits.div_ceil(((values.len() / width).ilog2() + 1).min(MAX_DIGIT_BITS));
    let digit_bits = bits.div_ceil(passes);
    if scratch.len() < values.len() {
        scratch.resize(values.len(), Value::UNBOUND);
    }
    let mut starts: smallvec::SmallVec<[u32; 256]> = smallvec::smallvec![0; 1 << digit_bits];
    let starts = starts.as_mut_slice();
    let mut to = &mut scratch[..values.len()];
    let mut from = values;
    for pass in 0..passes {
        let digit = |row: &[Value]| {
            ((row[column].bits() - least) >> (pass * digit_bits)) as usize & ((1 << digit_bits) - 1)
        };
        starts.fill(0);
        for row in from.chunks_exact(width) {
            starts[digit(row)] += width as u32;
        }
        let mut total = 0;
        for start in starts.iter_mut() {
            total += std::mem::replace(start, total);
        }
        for row in from.chunks_exact(width) {
            let start = &mut starts[digit(row)];
            to[*start as usize..][..width].copy_from_slice(row);
            *start += width as u32;
        }
        std::mem::swap(&mut from, &mut to);
    }
    if passes % 2 == 1 {
        to.copy_from_slice(from);
    }
}

fn merge<const W: usize>(
    mut left: &[Value],
    mut right: &[Value],
    width: usize,
    merged: &mut Vec<Value>,
    budget: &Budget,
) -> EvalResult {
    let width = if W == 0 { width } else { W };
    let mut step = 0;
    while left.len() >= width && right.len() >= width {
        step += 1;
        budget.poll_every(step)?;
        let order = compare(&left[..width], &right[..width]);
        merged.extend_from_slice(
            &std::hint::select_unpredictable(order.is_le(), left, right)[..width],
        );
        left = &left[usize::from(order.is_le()) * width..];
        right = &right[usize::from(order.is_ge()) * width..];
    }
    merged.extend_from_slice(left);
    merged.extend_from_slice(right);
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::datalog::storage::Index;

    #[test]
    fn sorted_rows_and_their_index_agree_with_a_tree() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..120 {
            // A small limit makes short runs, so that they are merged.
            let budget = Budget::new(1 << rng.usize(19..24));
            let (width, count) = (rng.usize(1..7), rng.usize(..2_500));
            let ranges: Vec<u32> = (0..width).map(|_| 1 << rng.u32(1..30)).collect();
            let mut row = || -> Vec<Value> {
                ranges
                    .iter()
                    .map(|&range| Value::entity(rng.u32(..range)))
                    .collect()
            };
            let rows: Vec<_> = (0..count).map(|_| row()).collect();
            let sorted =
                SortedRows::collect(width, rows.iter().map(Vec::as_slice), &budget).unwrap();
            let expected: BTreeSet<_> = rows.iter().map(Vec::as_slice).collect();
            assert!(sorted.iter().eq(expected.iter().copied()));

            let index = Index::new(sorted).unwrap();
            for (length, probe) in
                (1..=width).zip(rows.iter().take(3).cloned().chain([row(), row(), row()]))
            {
                let key = &probe[..length];
                let matching = expected.iter().filter(|row| row.starts_with(key));
                assert!(
                    index
                        .find(key.iter().copied())
                        .iter()
                        .eq(matching.copied().flatten())
                );
            }
        }
    }
}
