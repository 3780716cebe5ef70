//! Turns ordered goals into operations, and removes duplicates where they would multiply work.

mod aggregate;
mod call;

use rustc_hash::FxHashMap;

use super::estimate::Lookup;
use super::order::{Order, Step};
use super::pipeline::{Matcher, Op, Pipeline, Register};
use crate::datalog::builtins::Method;
use crate::datalog::ir::Comparison;
use crate::datalog::logic::{Arg, Clause, Kind, Source, Var, VarSet};
use crate::datalog::storage::Growing;
use crate::datalog::value::Value;

/// A step that is estimated to cost more is not repeated for equal inputs.
const COSTLY: f64 = 6.0;

pub fn assemble(order: &Order, clause: &Clause, growing: &mut [Growing]) -> Pipeline {
    let mut assembler = Assembler {
        growing,
        constants: FxHashMap::default(),
        sets: Vec::new(),
        pipeline: Pipeline {
            ops: Vec::new(),
            registers: vec![Value::UNBOUND; clause.variable_count as usize],
            sets: Vec::new(),
            memos: Vec::new(),
            lookups: Vec::new(),
            width: clause.arity,
        },
    };
    let columns = clause.columns();
    assembler.search(order, &VarSet::default(), &columns);
    assembler.pipeline.ops.push(Op::Emit(registers(&columns)));
    assembler.pipeline
}

struct Assembler<'a> {
    growing: &'a mut [Growing],
    pipeline: Pipeline,
    constants: FxHashMap<Value, Register>,
    /// The scratch sets of the search being assembled.
    sets: Vec<usize>,
}

/// What is known of the rows at one point of a search.
#[derive(Clone)]
struct Flow {
    bound: VarSet,
    /// The variables that the search has bound and that something may still read.
    carried: Vec<Var>,
    /// Those of them that tell the rows apart; the others are computed from these.
    identifying: Vec<Var>,
    may_repeat: bool,
    has_repeated: bool,
}

fn registers(vars: &[Var]) -> Vec<Register> {
    vars.iter().map(|&var| var as Register).collect()
}

/// The first argument of a call, if no two rows of the relation start alike.
fn unique_key(kind: &Kind) -> Option<Var> {
    match kind {
        Kind::Call(Source::Stored(relation), args) if relation.primary().crowding() == 1.0 => {
            args.first()?.var()
        }
        _ => None,
    }
}

impl Assembler<'_> {
    /// Assembles a search whose rows are wanted for `outputs`. Returns whether they are all
    /// different, and its scratch sets.
    fn search(&mut self, order: &Order, bound: &VarSet, outputs: &[Var]) -> (bool, Vec<usize>) {
        let outer = std::mem::take(&mut self.sets);
        let mut flow = Flow {
            bound: bound.clone(),
            carried: Vec::new(),
            identifying: Vec::new(),
            may_repeat: false,
            has_repeated: false,
        };
        self.steps(order, &mut flow, &VarSet::default().with(outputs));
        (!flow.has_repeated, std::mem::replace(&mut self.sets, outer))
    }

    fn steps(&mut self, order: &Order, flow: &mut Flow, wanted: &VarSet) {
        let mut live = vec![wanted.clone()];
        for step in order.steps.iter().skip(1).rev() {
            live.push(live[live.len() - 1].with(&step.goal.free));
        }
        for (step, live) in order.steps.iter().zip(live.iter().rev()) {
            let mut fresh = step.goal.free.clone();
            fresh.retain(|&var| !flow.bound.has(var) && live.has(var));
            let multiplies = !fresh.is_empty() && step.estimate.rows > 1.5;
            if flow.may_repeat && (multiplies || step.estimate.cost > COSTLY) {
                let set = self.set(flow.carried.len());
                self.sets.push(set);
                self.push(Op::Distinct {
                    set,
                    row: registers(&flow.carried),
                });
                flow.identifying.clone_from(&flow.carried);
                flow.may_repeat = false;
            }
            let first_op = self.pipeline.ops.len();
            let yields = self.step(step, flow, live, fresh.is_empty());
            if first_op < self.pipeline.ops.len() && !fresh.is_empty() {
                self.pipeline
                    .lookups
                    .extend(Lookup::of(&step.goal, &flow.bound).map(|lookup| (first_op, lookup)));
            }
            flow.bound.add(&step.goal.free);
            // A key tells rows apart as well as the rest of its row did.
            let key = unique_key(&step.goal.kind).filter(|key| fresh.contains(key));
            if key.is_some() && yields != Yield::One {
                flow.identifying.retain(|&var| !step.goal.has(var));
            }
            let repeats = !fresh.is_empty() && yields == Yield::Repeats
                || flow.identifying.iter().any(|&var| !live.has(var));
            flow.may_repeat |= repeats;
            flow.has_repeated |= repeats;
            flow.carried.retain(|&var| live.has(var));
            flow.identifying.retain(|&var| live.has(var));
            flow.carried.extend(&fresh);
            if yields != Yield::One {
                let identifies = |&var: &Var| key.is_none_or(|key| key == var);
                flow.identifying
                    .extend(fresh.into_iter().filter(identifies));
            }
        }
    }

    fn step(&mut self, step: &Step, flow: &Flow, live: &VarSet, once: bool) -> Yield {
        let bound = &flow.bound;
        let is_dropped =
            |arg: Arg| !bound.binds(arg) && !arg.var().is_some_and(|var| live.has(var));
        let several = |args: &[Arg]| {
            if args.iter().any(|&arg| is_dropped(arg)) {
                Yield::Repeats
            } else {
                Yield::Distinct
            }
        };
        match &step.goal.kind {
            Kind::Call(Source::Closure(_), args)
                if once && !args.iter().any(|&arg| bound.binds(arg)) =>
            {
                self.test(step, bound, false)
            }
            Kind::Call(source, args) => {
                let is_repeated = |arg: Arg| args.iter().filter(|&&other| other == arg).count() > 1;
                let used = args.iter().map(|&arg| {
                    if is_dropped(arg) && !is_repeated(arg) {
                        Arg::Any
                    } else {
                        arg
                    }
                });
                let used: Vec<Arg> = used.collect();
                let yields = self.call(source, &used, bound, once);
                let drops_a_column = used.iter().any(|&arg| arg != Arg::Any && is_dropped(arg));
                if drops_a_column {
                    Yield::Repeats
                } else {
                    yields
                }
            }
            &Kind::Compare(a, comparison, b) => {
                let (first, second) = (self.register(a), self.register(b));
                self.push(match comparison {
                    Comparison::Equal if !bound.binds(a) => Op::Assign {
                        from: second,
                        to: first,
                    },
                    Comparison::Equal if !bound.binds(b) => Op::Assign {
                        from: first,
                        to: second,
                    },
                    _ => Op::Compare(first, comparison, second),
                });
                Yield::One
            }
            &Kind::Builtin(builtin, ref args, place) => {
                let mode = builtin.mode(|column| bound.binds(args[column]));
                let mode = mode.expect("goals are ordered so that their inputs are bound");
                let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
                for (column, &arg) in args.iter().enumerate() {
                    let is_rows = matches!(mode.method, Method::Rows(_));
                    if is_rows || mode.needs.contains(&column) {
                        inputs.push(self.register(if bound.binds(arg) { arg } else { Arg::Any }));
                    }
                    if is_rows || !mode.needs.contains(&column) {
                        outputs.push(arg);
                    }
                }
                let matcher = self.matcher(&outputs, bound, once);
                self.push(Op::Builtin {
                    builtin,
                    mode,
                    inputs,
                    matcher,
                    place,
                });
                match mode.method {
                    Method::Function(_) => Yield::One,
                    Method::Rows(_) => Yield::Repeats,
                    Method::Count => Yield::Distinct,
                }
            }
            Kind::Construct(parts, result) => {
                let branch = self.register(parts[0]);
                let arguments = parts[1..].iter().map(|&part| self.register(part)).collect();
                let matcher = self.matcher(&[*result], bound, once);
                self.push(Op::Construct {
                    branch,
                    arguments,
                    matcher,
                });
                Yield::One
            }
            Kind::Not(_) => self.test(step, bound, true),
            Kind::Or(_) if once => self.test(step, bound, false),
            Kind::Or(_) => {
                self.fork(&step.parts, flow, live);
                Yield::Repeats
            }
            Kind::Aggregate(aggregation) => {
                self.aggregate(aggregation, step, bound, once);
                several(
                    &step
                        .goal
                        .free
                        .iter()
                        .copied()
                        .map(Arg::Var)
                        .collect::<Vec<_>>(),
                )
            }
        }
    }

    fn fork(&mut self, branches: &[Order], flow: &Flow, live: &VarSet) {
        let fork = self.reserve();
        let (mut starts, mut jumps) = (Vec::new(), Vec::new());
        for branch in branches {
            starts.push(self.pipeline.ops.len());
            self.steps(branch, &mut flow.clone(), live);
            jumps.push(self.reserve());
        }
        self.pipeline.ops[fork] = Op::Fork(starts);
        for jump in jumps {
            self.pipeline.ops[jump] = Op::Jump(self.pipeline.ops.len());
        }
    }

    /// A goal of which it only matters whether it has a row.
    fn test(&mut self, step: &Step, bound: &VarSet, is_negated: bool) -> Yield {
        let at = self.reserve();
        let (mut starts, mut sets) = (Vec::new(), Vec::new());
        if let Kind::Call(source, args) = &step.goal.kind {
            self.call(source, args, bound, true);
            self.push(Op::Found);
        }
        let fork = (step.parts.len() > 1).then(|| self.reserve());
        for part in &step.parts {
            starts.push(self.pipeline.ops.len());
            sets.extend(self.search(part, bound, &[]).1);
            self.push(Op::Found);
        }
        if let Some(fork) = fork {
            self.pipeline.ops[fork] = Op::Fork(starts);
        }
        let mut inputs = step.goal.free.clone();
        inputs.retain(|&var| bound.has(var));
        let is_costly = step.estimate.cost > 4.0 * COSTLY || inputs.is_empty();
        let memo = is_costly.then(|| (self.memo(inputs.len(), 0, step), registers(&inputs)));
        let after = self.pipeline.ops.len();
        self.pipeline.ops[at] = Op::Test {
            is_negated,
            after,
            memo,
            sets,
        };
        Yield::One
    }

    fn matcher(&mut self, args: &[Arg], bound: &VarSet, once: bool) -> Matcher {
        let mut matcher = Matcher {
            once,
            ..Matcher::default()
        };
        for (column, &arg) in args.iter().enumerate().filter(|(_, arg)| **arg != Arg::Any) {
            let list = if bound.binds(arg) || args[..column].contains(&arg) {
                &mut matcher.checks
            } else {
                &mut matcher.binds
            };
            list.push((column, self.register(arg)));
        }
        matcher
    }

    fn register(&mut self, arg: Arg) -> Register {
        let value = match arg {
            Arg::Var(var) => return var as Register,
            Arg::Value(value) => value,
            Arg::Any => Value::UNBOUND,
        };
        *self.constants.entry(value).or_insert_with(|| {
            self.pipeline.registers.push(value);
            self.pipeline.registers.len() - 1
        })
    }

    fn push(&mut self, op: Op) -> usize {
        self.pipeline.ops.push(op);
        self.pipeline.ops.len() - 1
    }

    /// The place for an operation that must know where those after it end.
    fn reserve(&mut self) -> usize {
        self.push(Op::Found)
    }

    fn set(&mut self, width: usize) -> usize {
        self.pipeline.sets.push(width);
        self.pipeline.sets.len() - 1
    }

    fn memo(&mut self, key_width: usize, answer_width: usize, step: &Step) -> usize {
        self.pipeline
            .memos
            .push((key_width, answer_width, !step.goal.is_recursive));
        self.pipeline.memos.len() - 1
    }
}

/// The rows that a step gives for one row, as far as they are read later.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Yield {
    One,
    Distinct,
    Repeats,
}
