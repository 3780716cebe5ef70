//! Checking many files, in groups that are compiled as one program, so that the libraries which they
//! share are compiled once for the group.
//!
//! A union only adds subclasses, overrides and checks to each of its programs. So where it has no
//! error, none of them has one. Where it has one, which may be the union's own, the group is halved.
//! Errors are only ever reported from a file's own program.

use std::path::{Path, PathBuf};

use tokio::sync::mpsc::UnboundedSender;

use super::{EmbeddedEngine, missing_packs, stages};
use crate::base::{Diagnostic, InputError};
use crate::engine::Program;
use crate::engine::input_warnings::input_warnings;
use crate::semantics::add_help;
use crate::workspace::{Overlay, PackResolution};

/// Limits the number of files in a group times the bytes of QL in its union. Each file may
/// instantiate a large part of the libraries again.
const GROUP_BUDGET: usize = 64 << 20;

/// How many files to try together next. It doubles after a success and halves after a failure.
struct GroupSize {
    files: usize,
    /// How many more files to check alone first.
    pause: usize,
    /// The last pause. It doubles for as long as even pairs fail.
    last_pause: usize,
}

impl EmbeddedEngine {
    /// Sends the diagnostics of each of `files` to `found`, for as long as that is open. Blocks.
    pub(in crate::engine::embedded) fn check_in_groups(
        &self,
        mut files: &[PathBuf],
        context: &Program,
        found: &UnboundedSender<Vec<Diagnostic>>,
    ) {
        let search = context.pack_search();
        let mut resolve = search.resolver(&context.extension_packs);
        let mut size = GroupSize {
            files: 2,
            pause: 0,
            last_pause: 0,
        };
        while !files.is_empty() && !found.is_closed() {
            let (group, rest) = files.split_at(size.next().min(files.len()));
            let diagnostics = if let [file] = group {
                let program = Program {
                    query: file.clone(),
                    ..context.clone()
                };
                self.check(&program, &Overlay::default())
            } else if let Some((warnings, bytes)) = self.check_group(group, context, &mut resolve) {
                size.grow(GROUP_BUDGET / bytes.max(1));
                warnings
            } else {
                size.shrink(group.len());
                continue;
            };
            _ = found.send(diagnostics);
            files = rest;
        }
    }

    /// The warnings of `files`, and the bytes of QL in their union. `None` if there may be an error.
    fn check_group(
        &self,
        files: &[PathBuf],
        context: &Program,
        resolve: &mut impl FnMut(&Path) -> Result<PackResolution, InputError>,
    ) -> Option<(Vec<Diagnostic>, usize)> {
        tracing::debug!(files = files.len(), "checking as one program");
        let folders = Vec::from_iter(files.chunk_by(|a, b| a.parent() == b.parent()));
        let packs = folders.iter().map(|files| resolve(&files[0]).ok());
        let packs: Vec<_> = packs.collect::<Option<_>>()?;
        let mut roots = Vec::new();
        for (files, packs) in folders.iter().zip(&packs) {
            roots.extend(files.iter().map(|file| (file.as_path(), packs)));
        }
        let schema = (context.database.as_ref()).and_then(|database| database.dbscheme());
        let analysis = self.analyzer.analyze_union(&roots, schema.as_deref())?;
        let sources = analysis.sources();
        let ids = Vec::from_iter(files.iter().filter_map(|file| sources.find(file)));
        let lints = analysis.with_model(|model| stages::check_union(model, &ids).ok())?;

        let mut warnings = lints.concat();
        warnings.extend(sources.encoding_warnings());
        for packs in &packs {
            warnings.extend(missing_packs(packs));
            warnings.extend(input_warnings(&Program::default(), packs));
        }
        add_help(&mut warnings, &Overlay::default());
        let bytes = sources.files.iter().map(|file| file.syntax.text.len());
        Some((warnings, bytes.sum()))
    }
}

impl GroupSize {
    fn next(&mut self) -> usize {
        if self.pause == 0 {
            return self.files;
        }
        self.pause -= 1;
        1
    }

    fn grow(&mut self, limit: usize) {
        self.files = (self.files * 2).min(limit).max(2);
        self.last_pause = 0;
    }

    fn shrink(&mut self, failed: usize) {
        self.files = (failed / 2).max(2);
        if failed == 2 {
            self.last_pause = (self.last_pause * 2).max(2);
            self.pause = self.last_pause;
        }
    }
}
