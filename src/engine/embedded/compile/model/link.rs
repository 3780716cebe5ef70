//! Resolves imports, aliases and instantiations, which may depend on each other in any order.
//!
//! A resolved import only adds names, so a task that fails is tried again until none succeeds.

use std::collections::VecDeque;

use super::lookup::Edge;
use super::*;
use crate::engine::embedded::compile::syntax::item_paths;
use crate::ql::ast::{Item, Segment};

#[derive(Default)]
pub(super) struct Linker<'a> {
    pending: VecDeque<(ModuleId, Task<'a>)>,
    running: bool,
    /// The instantiations in each item, which all instances of its module share.
    instantiations: Map<*const Item, Vec<&'a [Segment]>>,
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
        let found = self.linker.instantiations.entry(item).or_insert_with(|| {
            let mut found = Vec::new();
            if text.contains('>') && text.contains("::") {
                item_paths(item, &mut |path, _| {
                    let last = path
                        .segments
                        .iter()
                        .rposition(|it| !it.arguments.is_empty());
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
        let mut failures = loop {
            let mut failures = Vec::new();
            let mut progressed = false;
            while let Some((module, task)) = self.linker.pending.pop_front() {
                match self.run_task(module, task) {
                    Ok(()) => progressed = true,
                    Err(cause) => failures.push((module, task, cause)),
                }
            }
            if !progressed {
                break failures;
            }
            let again = failures.into_iter().map(|(module, task, _)| (module, task));
            self.linker.pending.extend(again);
        };
        self.linker.running = false;

        failures.sort_by_key(|(module, _, cause)| match cause {
            Unresolved::Import(import) => Some(self.place(*module, import.span)),
            _ => None,
        });
        for (module, _, cause) in failures {
            if matches!(cause, Unresolved::Import(_)) && self.missing_import.is_none() {
                self.missing_import = self.explain(module, cause);
            } else {
                self.report_unresolved(module, cause);
            }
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
