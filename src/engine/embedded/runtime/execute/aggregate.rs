//! Runs an aggregate: collects its tuples, splits them into groups, and folds each.

use std::ops::Range;

use super::fold::{Answer, Folder};
use super::{Found, Machine};
use crate::engine::embedded::runtime::budget::Fallible;
use crate::engine::embedded::runtime::ir::Fold;
use crate::engine::embedded::runtime::plan::Folding;
use crate::engine::embedded::runtime::storage::Tuples;
use crate::engine::embedded::runtime::value::Value;

impl Machine<'_> {
    pub(super) fn aggregate(&mut self, at: usize, folding: &Folding) -> Found {
        self.gather(&folding.key);
        let all = match self.state.memos[folding.memo].recall(&self.state.key)? {
            Some(known) => known,
            None => self.work_out(at, folding)?,
        };
        self.gather(&folding.known);
        let (answers, known) = (&self.state.memos[folding.memo].answers, &self.state.key[..]);
        let start = partition_point(all.clone(), |n| answers.row(n)[..known.len()] < *known);
        let end = partition_point(start..all.end, |n| answers.row(n)[..known.len()] == *known);
        self.each(at, start..end, folding.matcher.once, |this, number| {
            let answer = this.state.memos[folding.memo].answers.row(number);
            folding.matcher.accepts(answer, &mut this.state.registers)
        })
    }

    /// Adds the answers for the inputs in the registers to the memo, sorted.
    fn work_out(&mut self, at: usize, folding: &Folding) -> Fallible<Range<usize>> {
        let budget = self.memory.budget.clone();
        self.search(at + 1, &folding.sets)?;
        let collected = folding.sets[folding.sets.len() - 1];
        let tuples = std::mem::replace(&mut self.state.sets[collected], Tuples::new(0, &budget));
        let group = |number: &u32| &tuples.row(*number as usize)[..folding.group_count];
        let mut numbers: Vec<u32> = (0..tuples.count() as u32).collect();
        if folding.group_count > 0 {
            budget.sort(&mut numbers, |a, b| group(a).cmp(group(b)))?;
        }
        let mut rows = Vec::new();
        let mut add = |group: &[Value], (rank, result): Answer| {
            let answer = |column: usize| match column.checked_sub(group.len()) {
                None => group[column],
                Some(0) => rank.unwrap_or(result),
                Some(_) => result,
            };
            rows.extend(folding.layout.iter().map(|&column| answer(column)));
        };
        if let Some(empty) = folding.empty.filter(|_| numbers.is_empty()) {
            add(&[], (None, empty));
        }
        for members in numbers.chunk_by(|a, b| folding.group_count == 0 || group(a) == group(b)) {
            self.tick()?;
            let answers = match &folding.choice {
                None => Folder::new(folding, &tuples, self.memory).fold(members)?,
                Some((start, sets)) => {
                    self.fold_choices(folding, &tuples, members, *start, sets)?
                }
            };
            answers
                .into_iter()
                .for_each(|answer| add(group(&members[0]), answer));
        }
        self.state.sets[collected] = tuples;
        let mut rows: Vec<&[Value]> = rows.chunks(folding.layout.len()).collect();
        budget.sort(&mut rows, |a, b| a.cmp(b))?;
        rows.dedup();
        self.state.memos[folding.memo].answer(rows)
    }

    /// A monotonic aggregate: folds every way to choose one value for each of `members`.
    fn fold_choices(
        &mut self,
        folding: &Folding,
        tuples: &Tuples,
        members: &[u32],
        start: usize,
        sets: &[usize],
    ) -> Fallible<Vec<Answer>> {
        let collected = sets[sets.len() - 1];
        let mut options = Tuples::new(self.state.sets[collected].width(), &self.memory.budget);
        let mut stretches = Vec::new();
        for &member in members {
            for (&register, &value) in folding.row.iter().zip(tuples.row(member as usize)) {
                self.state.registers[register] = value;
            }
            self.search(start, sets)?;
            let first = options.count() as u32;
            self.state.sets[collected]
                .rows()
                .try_for_each(|row| options.append(row))?;
            if first == options.count() as u32 {
                return Ok(Vec::new());
            }
            stretches.push(first..options.count() as u32);
        }
        let mut folder = Folder::new(folding, &options, self.memory);
        match folding.fold {
            Fold::Count => folder.fold(&stretches.iter().map(|it| it.start).collect::<Vec<_>>()),
            Fold::Sum(_) | Fold::Min | Fold::Max if folding.directions.is_empty() => {
                folder.fold_pairwise(&stretches)
            }
            _ => folder.fold_every_choice(&stretches),
        }
    }
}

fn partition_point(mut range: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        match is_before(middle) {
            true => range.start = middle + 1,
            false => range.end = middle,
        }
    }
    range.start
}
