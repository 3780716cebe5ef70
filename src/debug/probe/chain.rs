//! Counting every stage of a funnel with a chain of predicates, each of which calls earlier ones.
//!
//! A predicate keeps only the variables that later stages use, and says in `qlDebugRows` how many
//! whole rows each of its tuples stands for. For `a in [1 .. 9] and b = a * a and b > 9`:
//!
//! ```ql
//! predicate qlDebugPart0(int a, float qlDebugRows) { a in [1 .. 9] and qlDebugRows = 1.0 }
//! predicate qlDebugPart1(int b, float qlDebugRows) {
//!   qlDebugRows = strictsum(int a, float w | qlDebugPart0(a, w) and b = a * a | w)
//! }
//! predicate qlDebugPart2(float qlDebugRows) {
//!   qlDebugRows = strictsum(int b, float w | qlDebugPart1(b, w) and b > 9 | w)
//! }
//! ```
//!
//! So the text grows with the length of the body, not with its square. Variables that no formula
//! has related yet stay in separate predicates, whose counts are multiplied: a cross product is
//! counted without being computed. Counts are floats because QL's `int` has 32 bits.

use std::collections::{HashMap, HashSet};

use super::builder::{Formula, Predicate, ProbeBuilder, RESULT, conjoined, exists};
use super::edits::Origin;
use crate::debug::model::{Binder, Body, Funnel, Role, VarNames, Variable, renamed};

const PART_PREFIX: &str = "qlDebugPart";

/// The parts whose counts multiply to the count of a stage.
pub struct StageFactors {
    pub stage: usize,
    pub parts: Vec<usize>,
}

/// The predicate for a set of variables that formulas have related.
pub struct Component {
    /// The stage that made it, which is also its number as a part of the batch.
    pub part: usize,
    /// The types and names of the variables that later stages use, other than `this`.
    pub live: Vec<(String, String)>,
    pub has_this: bool,
}

/// What a stage adds to the stages before it.
struct Increment {
    stage: usize,
    formulas: Vec<Formula>,
    variables: VarNames,
    /// Preconditions without variables, such as the one that picks a module's instance.
    closed: Vec<Formula>,
}

impl ProbeBuilder<'_> {
    /// Declares a predicate for each of `stages`; the stages between are joined to the next.
    /// `None` if a variable's type has no name in the body's scope.
    pub(super) fn chain(
        &mut self,
        body: &Body,
        funnel: &Funnel,
        stages: &[usize],
    ) -> Option<(Vec<Component>, Vec<StageFactors>)> {
        let increments = self.increments(body, funnel, stages);
        let variables: HashMap<&str, &Variable> = (body.variables.iter())
            .map(|variable| (variable.name.as_str(), variable))
            .collect();
        let mut last_use = HashMap::new();
        for increment in &increments {
            last_use.extend(
                increment
                    .variables
                    .iter()
                    .map(|name| (name, increment.stage)),
            );
        }
        let (mut components, mut factors) = (Vec::<Component>::new(), Vec::new());
        let mut current: Vec<usize> = Vec::new();
        for increment in &increments {
            let is_touched = |index: &mut usize| {
                let component = &components[*index];
                component.has_this && increment.variables.contains("this")
                    || (component.live.iter()).any(|(_, name)| increment.variables.contains(name))
            };
            let joined: Vec<_> = current.extract_if(.., is_touched).collect();
            let joined: Vec<_> = joined.iter().map(|&index| &components[index]).collect();
            let mut names: VarNames = (joined.iter().flat_map(|each| &each.live))
                .map(|(_, name)| name.clone())
                .chain(increment.variables.iter().cloned())
                .collect();
            let has_this = names.remove("this") || joined.iter().any(|each| each.has_this);
            let (mut live, mut dead) = (Vec::new(), Vec::new());
            for name in &names {
                let variable = variables.get(name.as_str())?;
                if variable.role == Role::Local && last_use[name] == increment.stage {
                    dead.push(variable.declaration());
                } else {
                    let ty = variable.ty.name_in(self.sema, &body.decl.scope)?;
                    live.push((self.type_name(&ty, &body.decl.scope), *variable));
                }
            }
            self.emit_stage(body, increment, &joined, &live, dead, has_this);
            current.push(components.len());
            components.push(Component {
                part: increment.stage,
                live: (live.into_iter().map(|(ty, each)| (ty, each.name.clone()))).collect(),
                has_this,
            });
            factors.push(StageFactors {
                stage: increment.stage,
                parts: current
                    .iter()
                    .map(|&index| components[index].part)
                    .collect(),
            });
        }
        Some((components, factors))
    }

    /// The preconditions of a stage imply those of the stage before, so only new ones are added.
    fn increments(&mut self, body: &Body, funnel: &Funnel, stages: &[usize]) -> Vec<Increment> {
        let mut binder = Binder::of(self.sema, body);
        let (mut columns, mut written, mut next) = (VarNames::new(), HashSet::new(), 0);
        let mut increments = Vec::new();
        for &stage in stages {
            let (mut own, mut variables) = (Vec::new(), VarNames::new());
            for joined in &funnel.stages[next..=stage] {
                binder.add(&joined.formula);
                own.extend(joined.formula.iter().map(|each| Formula::of(body, each)));
                variables.extend(joined.columns.iter().cloned());
            }
            next = stage + 1;
            columns.extend(variables.iter().cloned());
            let mut formulas = Vec::new();
            if body.is_restricted() {
                let is_hidden = |part: &Formula| {
                    let hidden = &part.variables - &columns;
                    body.locals(&hidden).next().is_some()
                };
                let preconditions = self.preconditions(body, &binder, columns.clone());
                let hidden: Vec<_>;
                (hidden, formulas) = preconditions.into_iter().partition(is_hidden);
                if !hidden.is_empty() {
                    formulas.push(Formula::projected(body, &hidden, &columns));
                }
            }
            let closed = formulas.extract_if(.., |part| part.variables.is_empty());
            let (closed, new): (Vec<_>, Vec<_>) =
                closed.partition(|part| written.contains(&part.text));
            formulas.extend(new);
            formulas.retain(|part| written.insert(part.text.clone()));
            formulas.extend(own);
            variables.extend(formulas.iter().flat_map(|part| part.variables.clone()));
            increments.push(Increment {
                stage,
                formulas,
                variables,
                closed,
            });
        }
        increments
    }

    fn emit_stage(
        &mut self,
        body: &Body,
        increment: &Increment,
        joined: &[&Component],
        live: &[(String, &Variable)],
        dead: Vec<String>,
        is_member: bool,
    ) {
        let (mut parts, mut weights) = (Vec::new(), Vec::new());
        for component in joined {
            let weight = format!("qlDebugRows{}", component.part);
            let arguments = component.live.iter().map(|(_, name)| name.as_str());
            let arguments = Vec::from_iter(arguments.chain([weight.as_str()])).join(", ");
            let receiver = if component.has_this { "this." } else { "" };
            let name = part_name(component.part);
            parts.push(Formula::plain(format!("{receiver}{name}({arguments})")));
            weights.push(weight);
        }
        if joined.is_empty() {
            parts.extend(increment.closed.iter().cloned());
        }
        parts.extend(increment.formulas.iter().cloned());
        let rows = conjoined(&parts);
        let declared = weights.iter().map(|weight| format!("float {weight}"));
        let is_summed = !dead.is_empty();
        let declared = Vec::from_iter(dead.into_iter().chain(declared));
        let weight = (weights.into_iter()).reduce(|all, next| format!("{all} * {next}"));
        let weight = weight.as_deref().unwrap_or("1.0");
        let mut formula = if is_summed {
            let declared = declared.join(", ");
            format!("qlDebugRows = strictsum({declared} | {rows} | {weight})")
        } else {
            exists(&declared, &format!("{rows} and qlDebugRows = {weight}"))
        };
        let mut parameters = String::new();
        for (ty, Variable { name, role, .. }) in live {
            if *role == Role::Local {
                parameters += &format!("{ty} {name}, ");
            } else {
                // A parameter cannot have a field's name.
                parameters += &format!("{ty} qlDebugField_{name}, ");
                formula += &format!(" and qlDebugField_{name} = {name}");
            }
        }
        let name = part_name(increment.stage);
        let head = format!("predicate {name}({parameters}float qlDebugRows)");
        let predicate = Predicate {
            head: renamed(&head, "result", RESULT),
            is_member,
            origin: Origin::Part(increment.stage),
        };
        self.declare_predicate(body, predicate, &renamed(&formula, "result", RESULT));
    }
}

pub fn part_name(part: usize) -> String {
    format!("{PART_PREFIX}{part}")
}

/// The part whose predicate an engine's progress message names.
pub fn part_named_in(message: &str) -> Option<usize> {
    let (_, rest) = message.split_once(PART_PREFIX)?;
    rest.split(|next: char| !next.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}
