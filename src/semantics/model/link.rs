//! Resolves imports, aliases and instantiations, which may depend on each other in any order.
//!
//! A resolved import only adds names, so a task that fails is tried again until none succeeds.

use std::collections::VecDeque;

use super::item_paths::item_paths;
use super::lookup::Edge;
use super::{Entity, Map, Model, ModuleId, Space, Unresolved};
use crate::base::text::Span;
use crate::datalog::ir::Place;
use crate::syntax::ast;
use crate::syntax::ast::{Annotations, Item, Segment};

/// Each round tries every task that is left.
const ROUND_LIMIT: usize = 50;

#[derive(Clone, Default)]
pub(super) struct Linker<'a> {
    pending: VecDeque<(ModuleId, Task<'a>)>,
    running: bool,
    /// The instantiations in each item, which all instances of its module share.
    instantiations: Map<Place, Vec<&'a [Segment]>>,
}

#[derive(Clone, Copy)]
pub(super) enum Task<'a> {
    Import(&'a ast::Import),
    Alias(usize),
    Implements(&'a ast::Path),
    /// An instance is part of the program even if the code that names it is never evaluated.
    Instantiate(&'a [Segment]),
}

impl<'a> Linker<'a> {
    pub fn queue(&mut self, module: ModuleId, task: Task<'a>) {
        self.pending.push_back((module, task));
    }

    pub fn is_done(&self) -> bool {
        !self.running && self.pending.is_empty()
    }
}

impl<'a> Model<'a> {
    pub(super) fn queue_instantiations(&mut self, module: ModuleId, item: &'a Item) {
        let text = item
            .span()
            .of(&self.sources.file(self[module].file).syntax.text);
        if matches!(item, Item::Import(_) | Item::Module(_)) {
            return;
        }
        let place = self.place(module, item.span());
        let found = self.linker.instantiations.entry(place).or_insert_with(|| {
            let mut found = Vec::new();
            if text.contains('>') && text.contains("::") {
                item_paths(item, &mut |path, _| {
                    let last = path
                        .segments
                        .iter()
                        .rposition(|segment| !segment.arguments.is_empty());
                    found.extend(last.map(|last| &path.segments[..=last]));
                });
            }
            found
        });
        let tasks = found
            .iter()
            .map(|segments| (module, Task::Instantiate(segments)));
        self.linker.pending.extend(tasks);
    }

    pub(super) fn link(&mut self) {
        self.linker.running = true;
        let (mut failures, error_before) = (Vec::new(), self.fatal_error.clone());
        for round in 1.. {
            let mut progressed = false;
            while let Some((module, task)) = self.linker.pending.pop_front() {
                match self.run_task(module, task) {
                    Ok(()) => progressed = true,
                    Err(_) if self.fatal_error != error_before => self.linker.pending.clear(),
                    Err(cause) => failures.push((module, task, cause)),
                }
            }
            if let Some(&(module, task, _)) = failures.first().filter(|_| round > ROUND_LIMIT) {
                let message = format!(
                    "more than {ROUND_LIMIT} imports each need a later one; put them in the order of their use"
                );
                self.report_fatal(module, self.span_of(task), message);
            }
            if !progressed || round > ROUND_LIMIT || self.fatal_error != error_before {
                break;
            }
            let again = failures.drain(..).map(|(module, task, _)| (module, task));
            self.linker.pending.extend(again);
        }
        self.linker.running = false;

        failures.sort_by_key(|(module, _, cause)| match cause {
            Unresolved::Import(import) => Some(self.place(*module, import.span)),
            _ => None,
        });
        for (module, _, cause) in failures {
            match cause {
                _ if self.fatal_error.is_some() => break,
                Unresolved::Import(_) => self.fatal_error = self.explain(module, cause),
                _ => self.report_unresolved(module, cause),
            }
        }
    }

    fn span_of(&self, task: Task) -> Span {
        match task {
            Task::Import(import) => import.span,
            Task::Alias(alias) => self.names.aliases[alias].name.span,
            Task::Implements(path) => path.span,
            Task::Instantiate(segments) => segments[0].name.span,
        }
    }

    fn run_task(&mut self, module: ModuleId, task: Task<'a>) -> Result<(), Unresolved<'a>> {
        match task {
            Task::Import(import) => {
                let target = self.resolve_import(module, import)?;
                let private = import.annotations.has("private");
                self[module].imports.push(Edge { target, private });
            }
            Task::Alias(alias) => _ = self.resolve_alias(alias)?,
            Task::Instantiate(segments) => _ = self.resolve_module(module, segments)?,
            Task::Implements(path) => {
                let outside = self[module].parent.unwrap_or(module);
                let found = self.resolve(outside, &path.segments, Space::ModuleSignature, 0);
                let Entity::Signature(signature) = found? else {
                    return Err(self.lacks_arguments(path.name()));
                };
                self[module].implements.push((signature, path.span));
                let target = self.defaults(module, signature);
                self[module].imports.push(Edge {
                    target,
                    private: false,
                });
            }
        }
        Ok(())
    }
}
