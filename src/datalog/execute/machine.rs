//! Runs the operations of a pipeline, one row at a time.

use std::ops::Range;

use parking_lot::Mutex;

use super::{Environment, State, Watcher};
use crate::datalog::budget::{EvalResult, POLL_INTERVAL};
use crate::datalog::builtins::{Context, Method, Mode};
use crate::datalog::ir::{Comparison, Place};
use crate::datalog::plan::{Matcher, Op, Pipeline, Register};
use crate::datalog::storage::{Index, Reach};
use crate::datalog::value::Value;

/// A set that only saves work forgets its rows at this size.
const DISTINCT_LIMIT: usize = 1 << 20;
/// A loop over fewer rows is never shared with other threads.
const SHARED_ROWS: usize = 128;

/// One thread's run of a pipeline.
pub(super) struct Machine<'a, 'w> {
    pub pipeline: &'a Pipeline,
    pub environment: Environment<'a>,
    pub state: &'a mut State,
    pub helpers: &'a Mutex<Vec<State>>,
    /// Absent on a thread that only helps.
    watcher: Option<Watcher<'w>>,
    /// Whether the next long loop may be shared with other threads.
    pub may_share: bool,
    /// It polls whenever these bits of its count of work are 0.
    poll_mask: u64,
}

/// True once a row has reached [`Op::Found`], which ends the search of the enclosing test.
pub(super) type Found = EvalResult<bool>;

impl<'a, 'w> Machine<'a, 'w> {
    pub fn new(
        pipeline: &'a Pipeline,
        environment: Environment<'a>,
        state: &'a mut State,
        helpers: &'a Mutex<Vec<State>>,
        watcher: Option<Watcher<'w>>,
    ) -> Self {
        let may_share = watcher.is_some() && environment.threads.limit() > 1 && pipeline.width > 0;
        Machine {
            pipeline,
            environment,
            state,
            helpers,
            watcher,
            may_share,
            poll_mask: if environment.threads.is_eager {
                3
            } else {
                POLL_INTERVAL as u64 - 1
            },
        }
    }

    /// Runs the operations from `at` on, for the row in the registers.
    pub fn run(&mut self, mut at: usize) -> Found {
        let ops = self.pipeline.ops.as_slice();
        loop {
            let mut next = at + 1;
            let registers = self.state.registers.as_mut_slice();
            let passes = match &ops[at] {
                Op::HasKey { index, key } => index.get()?.position(registers[*key]).is_some(),
                Op::LookUp {
                    index,
                    key,
                    matcher,
                } => {
                    let index = index.get()?;
                    let (rows, width) = (
                        index.find(key.iter().map(|&register| registers[register])),
                        index.rows().width(),
                    );
                    self.state.counters.inputs[at] += 1;
                    if rows.len() > width {
                        return self.rows(at, rows, width, matcher);
                    }
                    !rows.is_empty() && matcher.accepts(rows, registers)
                }
                &Op::Assign { from, to } => {
                    registers[to] = registers[from];
                    true
                }
                Op::Jump(target) => {
                    next = *target;
                    true
                }
                Op::Fork(starts) => {
                    self.state.counters.outputs[at] += 1;
                    self.tick()?;
                    for &start in starts {
                        if self.run(start)? {
                            return Ok(true);
                        }
                    }
                    return Ok(false);
                }
                Op::Test {
                    is_negated,
                    after,
                    memo,
                    sets,
                } => {
                    next = *after;
                    self.test(at, memo.as_ref(), sets)? != *is_negated
                }
                Op::Found => {
                    self.state.counters.outputs[at] += 1;
                    return Ok(true);
                }
                Op::Emit(row) => return self.emit(at, row),
                op => match self.run_rare(at, op)? {
                    Step::Passes(passes) => passes,
                    Step::Done(found) => return Ok(found),
                },
            };
            if !passes {
                return Ok(false);
            }
            self.state.counters.outputs[at] += 1;
            at = next;
        }
    }

    /// The other operations. Keeping them apart keeps the stack frame of [`Machine::run`] small.
    #[inline(never)]
    fn run_rare(&mut self, at: usize, op: &'a Op) -> EvalResult<Step> {
        let Environment {
            growing,
            interner,
            delta,
            ..
        } = self.environment;
        self.state.counters.inputs[at] += 1;
        Ok(match op {
            &Op::ScanGrowing {
                member,
                is_delta,
                ref matcher,
            } => {
                let member = &growing[member];
                let numbers = if is_delta {
                    delta.clone()
                } else {
                    0..member.count()
                };
                match member.width() {
                    0 => Step::Passes(!numbers.is_empty()),
                    width => Step::Done(self.rows(at, member.rows(numbers), width, matcher)?),
                }
            }
            Op::LookUpGrowing {
                member,
                index,
                key,
                matcher,
            } => {
                let (rows, width) = growing[*member].look_up(*index, self.gather(key));
                Step::Done(self.rows(at, rows, width, matcher)?)
            }
            Op::GrowingHas { member, row } => {
                Step::Passes(growing[*member].contains(self.gather(row)))
            }
            Op::Reach {
                edges,
                from,
                matcher,
            } => Step::Done(self.reach(at, edges.get()?, *from, matcher)?),
            &Op::Compare(a, comparison, b) => Step::Passes(self.compare(a, comparison, b)),
            Op::Builtin {
                mode,
                inputs,
                matcher,
                place,
                ..
            } => {
                let inputs = self.gather(inputs);
                let Method::Function(function) = &mode.method else {
                    return Ok(Step::Done(self.builtin_rows(at, mode, matcher, *place)?));
                };
                let value = function(interner, inputs).map_err(|error| error.at(*place))?;
                interner.settle()?;
                Step::Passes(
                    value.is_some_and(|value| matcher.accepts(&[value], &mut self.state.registers)),
                )
            }
            Op::Construct {
                branch,
                arguments,
                matcher,
            } => {
                let value =
                    interner.construct(self.state.registers[*branch], self.gather(arguments));
                interner.settle()?;
                Step::Passes(matcher.accepts(&[value], &mut self.state.registers))
            }
            Op::Aggregate(folding) => Step::Done(self.aggregate(at, folding)?),
            &Op::Collect {
                set,
                ref row,
                is_exact,
            } => {
                self.gather(row);
                let State {
                    sets,
                    key,
                    counters,
                    ..
                } = self.state;
                counters.outputs[at] += 1;
                if is_exact {
                    sets[set].append(key)?;
                } else {
                    sets[set].insert(key)?;
                }
                Step::Done(false)
            }
            Op::Distinct { set, row } => {
                self.gather(row);
                let seen = &mut self.state.sets[*set];
                if seen.count() >= DISTINCT_LIMIT {
                    seen.clear();
                }
                Step::Passes(seen.insert(&self.state.key)?.1)
            }
            _ => unreachable!("`run` handles the common operations"),
        })
    }

    /// Runs what follows `at` for each of `rows` that the matcher accepts.
    #[inline(never)]
    fn rows(&mut self, at: usize, rows: &[Value], width: usize, matcher: &Matcher) -> Found {
        let is_long = rows.len() >= SHARED_ROWS * width || self.environment.threads.is_eager;
        if is_long && !matcher.once {
            if self.may_share {
                return self.share_rows(at, rows, width, matcher);
            }
            if let Op::Collect {
                set,
                ref row,
                is_exact: true,
            } = self.pipeline.ops[at + 1]
                && row.is_empty()
                && matcher.checks.is_empty()
            {
                // Only the number of rows is wanted.
                let count = rows.len() / width;
                self.state.counters.outputs[at..=at + 1]
                    .iter_mut()
                    .for_each(|sum| *sum += count as u64);
                return self.state.sets[set].append_all(&[], count).map(|()| false);
            }
            return self.each_of_many(at, rows, width, matcher);
        }
        self.each_row(at, rows, width, matcher)
    }

    #[inline(always)]
    pub fn each_row(
        &mut self,
        at: usize,
        mut rows: &[Value],
        width: usize,
        matcher: &Matcher,
    ) -> Found {
        let next = &self.pipeline.ops[at + 1];
        while let Some((row, rest)) = rows.split_at_checked(width) {
            rows = rest;
            self.tick()?;
            if matcher.accepts(row, &mut self.state.registers) {
                self.state.counters.outputs[at] += 1;
                let found = match next {
                    Op::Emit(row) => self.emit(at + 1, row)?,
                    _ => self.run(at + 1)?,
                };
                if found || matcher.once {
                    return Ok(found);
                }
            }
        }
        Ok(false)
    }

    /// Runs the operations from `next` on for each candidate that `accept` takes into the registers.
    pub fn each(
        &mut self,
        at: usize,
        next: usize,
        candidates: Range<usize>,
        once: bool,
        mut accept: impl FnMut(&mut Self, usize) -> bool,
    ) -> Found {
        for candidate in candidates {
            self.tick()?;
            if accept(self, candidate) {
                self.state.counters.outputs[at] += 1;
                let found = self.run(next)?;
                if found || once {
                    return Ok(found);
                }
            }
        }
        Ok(false)
    }

    #[inline(always)]
    pub fn tick(&mut self) -> EvalResult {
        self.state.counters.work += 1;
        if self.state.counters.work & self.poll_mask == 0 {
            self.poll()?;
        }
        Ok(())
    }

    pub fn add_work(&mut self, work: u64) -> EvalResult {
        let before = self.state.counters.work;
        self.state.counters.work += work;
        if before ^ self.state.counters.work > self.poll_mask {
            self.poll()?;
        }
        Ok(())
    }

    #[cold]
    fn poll(&mut self) -> EvalResult {
        self.environment.budget.poll()?;
        self.watcher
            .as_mut()
            .map_or(Ok(()), |watcher| watcher(&self.state.counters))
    }

    #[inline]
    pub fn gather(&mut self, wanted: &[Register]) -> &[Value] {
        let State { key, registers, .. } = self.state;
        key.clear();
        for &register in wanted {
            key.push(registers[register]);
        }
        key
    }

    /// A predicate without columns is done after its first row.
    #[inline(always)]
    fn emit(&mut self, at: usize, row: &[Register]) -> Found {
        let State {
            output,
            registers,
            counters,
            ..
        } = self.state;
        counters.outputs[at] += 1;
        output.push(row.iter().map(|&register| registers[register]))?;
        Ok(row.is_empty())
    }

    #[inline]
    fn compare(&self, a: Register, comparison: Comparison, b: Register) -> bool {
        let (a, b) = (self.state.registers[a], self.state.registers[b]);
        let order = || self.environment.interner.compare(a, b);
        match comparison {
            Comparison::Equal => a == b,
            Comparison::NotEqual => a != b,
            Comparison::Less => order().is_lt(),
            Comparison::LessOrEqual => order().is_le(),
            Comparison::Greater => order().is_gt(),
            Comparison::GreaterOrEqual => order().is_ge(),
        }
    }

    fn reach(&mut self, at: usize, edges: &Index, from: Register, matcher: &Matcher) -> Found {
        let start = self.state.registers[from];
        if edges.position(start).is_none() {
            return Ok(false);
        }
        let mut reach = match self.state.reaches.remove(&at) {
            Some(reach) => reach,
            None => Box::new(Reach::new(edges)?),
        };
        let (mut reached, searched) = reach.search(edges, start)?;
        self.add_work(searched as u64)?;
        if let Some(&(_, end)) = matcher.checks.first() {
            reached = reached
                .binary_search(&self.state.registers[end])
                .map_or(&[], |found| &reached[found..=found]);
        }
        let found = self.rows(at, reached, 1, matcher);
        self.state.reaches.insert(at, reach);
        found
    }

    /// The inputs have been gathered.
    fn builtin_rows(
        &mut self,
        at: usize,
        mode: &Mode,
        matcher: &Matcher,
        place: Option<Place>,
    ) -> Found {
        let Environment {
            interner, patterns, ..
        } = self.environment;
        let Method::Rows(list_rows) = mode.method else {
            let end = |column: usize| interner.as_int(self.state.key[column]);
            let (low, high) = end(0).zip(end(1)).unwrap_or((1, 0));
            let count = (i64::from(high) - i64::from(low) + 1).max(0) as usize;
            return self.each(at, at + 1, 0..count, matcher.once, |this, offset| {
                matcher.accepts(
                    &[interner.int(low.wrapping_add(offset as i32))],
                    &mut this.state.registers,
                )
            });
        };
        let mut rows = self.state.lists.pop().unwrap_or_default();
        let mut context = Context {
            interner,
            patterns,
            rows: &mut rows,
            reservation: &mut self.state.list_memory,
        };
        list_rows(&mut context, &self.state.key).map_err(|error| error.at(place))?;
        let found = self.rows(at, &rows, self.state.key.len(), matcher);
        rows.clear();
        self.state.lists.push(rows);
        found
    }

    #[inline]
    fn test(&mut self, at: usize, memo: Option<&(usize, Vec<Register>)>, sets: &[usize]) -> Found {
        match memo {
            None => self.search(at + 1, sets),
            Some((memo, key)) => self.memoized_test(at, *memo, key, sets),
        }
    }

    #[inline(never)]
    fn memoized_test(&mut self, at: usize, memo: usize, key: &[Register], sets: &[usize]) -> Found {
        self.gather(key);
        if let Some(answers) = self.state.memos[memo].recall(&self.state.key)? {
            return Ok(!answers.is_empty());
        }
        let found = self.search(at + 1, sets)?;
        self.state.memos[memo].answer(found.then_some(&[][..]))?;
        Ok(found)
    }

    /// Runs the inside of a test or of an aggregate.
    #[inline]
    pub fn search(&mut self, start: usize, sets: &[usize]) -> Found {
        for &set in sets {
            self.state.sets[set].clear();
        }
        let may_share = std::mem::take(&mut self.may_share);
        let found = self.run(start);
        self.may_share = may_share;
        found
    }
}

/// What an operation has done with a row.
enum Step {
    /// Whether the row goes on to the next operation.
    Passes(bool),
    /// The operation has run all that follows it.
    Done(bool),
}
