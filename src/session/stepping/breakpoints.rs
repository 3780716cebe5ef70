//! Where breakpoints land, and the order in which they are visited.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::model::Names;
use super::probe::Halt;
use super::stack::{Narrowing, Spot, Stack, stack_at};
use crate::engine::{Callee, Site, Symbols, TypeFacts};
use crate::session::Breakpoint;
use crate::session::machine::Breakpoints;
use crate::text::FileRange;

/// Orders breakpoints: the root query's first, then by path, line and column.
pub type Turn = (bool, PathBuf, u32, Option<u32>);

/// The conjunct that each breakpoint is on, or why it is on none.
pub fn verify_breakpoints(
    file: &Path,
    breakpoints: &[Breakpoint],
) -> Vec<Result<FileRange, String>> {
    let names = Names::new(Arc::new(NoSymbols));
    let verify = |breakpoint| match stack_of(&names, file, breakpoint) {
        Ok(stack) => stack
            .last()
            .map(|level| level.place())
            .ok_or_else(String::new),
        Err(halt) => Err(halt.to_string()),
    };
    breakpoints.iter().map(verify).collect()
}

/// The breakpoints in the program of `root`, in the order of their turns.
pub fn in_turn<'a>(
    names: &Names,
    root: &Path,
    breakpoints: &'a Breakpoints,
) -> Vec<(Turn, &'a Breakpoint)> {
    let files = names.symbols.files();
    let of_program = breakpoints
        .iter()
        .filter(|(file, _)| *file == root || files.contains(file));
    let mut all: Vec<_> = of_program
        .flat_map(|(file, all)| {
            all.iter()
                .map(move |it| ((file != root, file.clone(), it.line, it.column), it))
        })
        .collect();
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}

/// Stopped on the breakpoint, under its condition.
pub fn stack_of(names: &Names, file: &Path, breakpoint: &Breakpoint) -> Result<Stack, Halt> {
    let mut stack = stack_at(
        names,
        file,
        Spot {
            line: breakpoint.line,
            column: breakpoint.column,
        },
    )?;
    let Some(level) = stack.last_mut().filter(|level| level.has_steps()) else {
        return Err(Halt::input(format!(
            "{}:{}: this has no `where`, so no conjunct to stop on",
            file.display(),
            breakpoint.line
        )));
    };
    let condition = breakpoint
        .condition
        .as_deref()
        .filter(|condition| !condition.trim().is_empty());
    level.constrain(condition.map(Narrowing::typed))?;
    Ok(stack)
}

/// Knows no names, for work that needs only syntax.
struct NoSymbols;

impl Symbols for NoSymbols {
    fn files(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    fn callee(&self, _: &Path, _: usize) -> Option<Callee> {
        None
    }

    fn type_at(&self, _: &Path, _: usize) -> Option<TypeFacts> {
        None
    }

    fn definitions(&self, _: &Path, _: usize) -> Vec<Site> {
        Vec::new()
    }

    fn import_path(&self, _: &Path, _: &Path) -> Option<String> {
        None
    }

    fn names_in_scope(&self, _: &Path, _: usize) -> Vec<String> {
        Vec::new()
    }
}
