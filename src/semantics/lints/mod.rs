//! Warnings about a file that compiles: what CodeQL warns of, and the language's known traps.
//!
//! A lint must stay silent on CodeQL's own queries, so each errs on the side of saying nothing.

mod deprecated;
mod formulas;
mod result_pattern;
mod strings;

use super::FileId;
use super::check::bodies_in;
use super::model::Model;
use super::sources::Source;
use crate::base::text::Span;
use crate::base::{Diagnostic, DiagnosticKind};
use crate::datalog::ir::ResultSet;

/// The warnings of `file`. `result_sets` are its own, if it is a query.
pub fn lint(model: &mut Model, file: FileId, result_sets: &[ResultSet]) -> Vec<Diagnostic> {
    let mut warnings = Warnings {
        source: model.sources.file(file),
        found: Vec::new(),
    };
    let mut modules: Vec<_> = model.module_ids().collect();
    modules.retain(|&module| model[module].file == file && model.is_as_written(module));
    let in_use = deprecated::Uses::in_file(&warnings.source.syntax.tree);
    for module in modules {
        in_use.check_names(model, module, &mut warnings);
        for owner in bodies_in(model, module) {
            let body = model.body(owner);
            in_use.check_members(model, &body, &mut warnings);
            formulas::check(model, owner, &body, &mut warnings);
            strings::check(&body, &mut warnings);
        }
    }
    result_pattern::check(result_sets, &mut warnings);
    let mut found = warnings.found;
    found.sort_by(|first, second| first.place.cmp(&second.place));
    found.dedup();
    found
}

struct Warnings<'a> {
    source: &'a Source,
    found: Vec<Diagnostic>,
}

impl<'a> Warnings<'a> {
    fn text(&self) -> &'a str {
        &self.source.syntax.text
    }

    fn add(&mut self, kind: DiagnosticKind, span: Span, message: String, help: Option<String>) {
        let warning = Diagnostic::warning(kind, message).at(self.source.range(span));
        self.found.push(Diagnostic { help, ..warning });
    }
}
