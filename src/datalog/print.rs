//! Optimised rules as text, for snapshots and for the diagnostic log.

use std::fmt::{self, Display, Formatter};

use super::ir::{BindHint, Body, Constant, Formula, Inlining, PredicateId, Rule, Rules, Term, Var};
use super::optimize::Optimized;

/// Each predicate that the results need, after those that it calls.
impl Display for Optimized {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for &id in self.components.members.iter().flatten() {
            writeln!(out, "{}", predicate(&self.rules, id))?;
        }
        Ok(())
    }
}

fn predicate(rules: &Rules, id: PredicateId) -> String {
    let name = &rules[id].name;
    let (operator, inputs) = match rules[id].body {
        Body::Rule(ref rule) => {
            let printer = Printer { rules, rule };
            let annotation = match rule.inlining {
                Inlining::Auto => "",
                Inlining::Always | Inlining::Transparent => "inline ",
                Inlining::Late => "inline_late ",
                Inlining::Never => "noinline ",
                Inlining::Cached => "cached ",
            };
            let columns = printer.variables(&Vec::from_iter((0..rules[id].arity as u32).map(Var)));
            return format!(
                "{annotation}{name}({columns}) :- {}",
                printer.formula(&rule.formula)
            );
        }
        Body::Rows(ref rows) => return format!("{name} = {} rows", rows.len()),
        Body::Table(ref table) | Body::EntityType(ref table) => {
            return format!("{name} = database {table}");
        }
        Body::Closure { step, starts } => ("closure", [step].into_iter().chain(starts).collect()),
        Body::ShortestDistances { starts, step } => ("distances", vec![starts, step]),
        Body::Dominators { entries, step } => ("dominators", vec![entries, step]),
        Body::EquivalenceClasses { pairs } => ("classes", vec![pairs]),
        Body::EqualSets { members } => ("equal sets", vec![members]),
        Body::Collapse {
            flows,
            pointers,
            compound_edges,
            locations,
        } => ("collapse", vec![flows, pointers, compound_edges, locations]),
    };
    format!(
        "{name} = {operator} of {}",
        joined(inputs.iter().map(|&input| rules[input].name.clone()), ", ")
    )
}

struct Printer<'a> {
    rules: &'a Rules,
    rule: &'a Rule,
}

impl Printer<'_> {
    fn formula(&self, formula: &Formula) -> String {
        let all = |parts: &[Formula], separator| {
            joined(parts.iter().map(|part| self.formula(part)), separator)
        };
        match formula {
            Formula::And(parts) if parts.is_empty() => "any()".into(),
            Formula::Or(parts) if parts.is_empty() => "none()".into(),
            Formula::And(parts) => all(parts, " and "),
            Formula::Or(parts) => format!("({})", all(parts, " or ")),
            Formula::Not(body) => format!("not ({})", self.formula(body)),
            Formula::Exists(variables, body) => format!(
                "exists({} | {})",
                self.variables(variables),
                self.formula(body)
            ),
            Formula::Call {
                predicate,
                arguments,
                hints,
                ..
            } => {
                let hinted =
                    |term: &Term| match hints.iter().find(|(var, _)| *term == Term::Var(*var)) {
                        Some((_, BindHint::OnlyInto)) => format!("into {}", self.term(term)),
                        Some((_, BindHint::OnlyOut)) => format!("out {}", self.term(term)),
                        None => self.term(term),
                    };
                format!(
                    "{}({})",
                    self.rules[*predicate].name,
                    joined(arguments.iter().map(hinted), ", ")
                )
            }
            Formula::Compare(a, comparison, b) => format!(
                "{} {} {}",
                self.term(a),
                super::plan::symbol(*comparison),
                self.term(b)
            ),
            Formula::Builtin {
                builtin, arguments, ..
            } => format!("{builtin:?}({})", self.terms(arguments)),
            Formula::Construct {
                arguments, result, ..
            } => format!("{} = new({})", self.term(result), self.terms(arguments)),
            Formula::Aggregate(aggregate) => {
                let choice = aggregate
                    .monotonic
                    .iter()
                    .map(|(_, choice)| self.formula(choice));
                let parts = [
                    self.variables(&aggregate.variables),
                    self.formula(&aggregate.range),
                ];
                let parts = parts
                    .into_iter()
                    .chain(choice)
                    .chain([self.term(&aggregate.value)]);
                let strict = if aggregate.strict { "strict " } else { "" };
                format!(
                    "{} = {strict}{:?}({})",
                    self.term(&aggregate.result),
                    aggregate.fold,
                    joined(parts, " | ")
                )
            }
        }
    }

    fn terms(&self, terms: &[Term]) -> String {
        joined(terms.iter().map(|term| self.term(term)), ", ")
    }

    fn variables(&self, variables: &[Var]) -> String {
        joined(
            variables.iter().map(|&var| self.term(&Term::Var(var))),
            ", ",
        )
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(Var(number)) => match self.rule.variables[*number as usize].name.as_str() {
                "" => format!("#{number}"),
                name => name.into(),
            },
            Term::Constant(Constant::Boolean(value)) => value.to_string(),
            Term::Constant(Constant::Int(value)) => value.to_string(),
            Term::Constant(Constant::Float(value)) => format!("{value:?}"),
            Term::Constant(Constant::String(value)) => format!("{value:?}"),
            Term::Any => "_".into(),
        }
    }
}

fn joined(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}
