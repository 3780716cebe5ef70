//! The rules about packs and files that CodeQL has and the embedded engine does not.

use std::fs;
use std::path::{Path, PathBuf};

use codeql_tui::internals::engine::embedded::EmbeddedEngine;
use codeql_tui::internals::engine::{Diagnostic, Overlay, Program};
use codeql_tui::internals::text::{Encoding, FileRange, Position, Range, TextFile};
use codeql_tui::internals::workspace::{Pack, PackResolution, PackSearch};

use crate::{Fatal, home};

/// Refuses a pack name that can be reached at two places, by any route.
pub fn resolve(program: &Program) -> Result<PackResolution, Fatal> {
    if !program.query.is_file() {
        return Err(format!("Failed to read path {}", program.query.display()));
    }
    let packs = PackSearch::new(&program.additional_packs)
        .resolve(&program.query, &program.extension_packs);
    let packs = packs.map_err(|problem| problem.to_string())?;
    let is_given = |pack: &Pack| {
        program
            .additional_packs
            .iter()
            .any(|it| pack.root.starts_with(it))
    };
    if home::settings().switches.extension_packs_not_from_cache
        && !packs.extension_packs.iter().all(is_given)
    {
        return Err("An extension pack was not found.".into());
    }
    let used: Vec<_> = packs.packs().chain(&packs.extension_packs).collect();
    let mut folders = program.additional_packs.clone();
    folders.extend(used.iter().filter_map(|pack| workspace_above(&pack.root)));
    for other in PackSearch::new(&folders).source_packs().unwrap_or_default() {
        if let Some(pack) = used.iter().find(|pack| is_twin(pack, &other)) {
            let (name, first, second) = (
                other.name.as_ref().unwrap(),
                pack.root.display(),
                other.root.display(),
            );
            return Err(format!(
                "Pack '{name}' is found in two same-priority locations: {first} and {second}"
            ));
        }
    }
    Ok(packs)
}

fn is_twin(a: &Pack, b: &Pack) -> bool {
    a.name.is_some() && a.name == b.name && a.root != b.root
}

fn workspace_above(path: &Path) -> Option<PathBuf> {
    let mut folders = path.ancestors();
    folders
        .find(|it| it.join("codeql-workspace.yml").is_file())
        .map(PathBuf::from)
}

/// The error that stops CodeQL before it looks at the QL.
pub fn objection(
    engine: &EmbeddedEngine,
    program: &Program,
    packs: &PackResolution,
) -> Option<Diagnostic> {
    let at_start = |file: &Path, message: String| {
        let range = Range::at(Position::new(1, 1));
        let place = Some(FileRange {
            file: file.into(),
            range,
        });
        Some(Diagnostic {
            place,
            ..Diagnostic::general_error(message)
        })
    };
    let absent = packs.missing.iter().map(|it| &it.dependency.name);
    if let Some(name) = absent.chain(&packs.unpinned).next() {
        let message = format!("Pack '{name}' was not found in the pack download cache.");
        return at_start(&packs.pack.as_ref()?.manifest, message);
    }
    let is_within = |dbscheme: &&Path| packs.packs().any(|pack| dbscheme.starts_with(&pack.root));
    let Some(dbscheme) = packs.dbscheme().filter(is_within) else {
        return at_start(
            &program.query,
            "Could not locate a dbscheme to compile against.".into(),
        );
    };
    let statistics = dbscheme.with_added_extension("stats");
    if !statistics.is_file() {
        return Some(Diagnostic::general_error(format!(
            "Failed to read path {}",
            statistics.display()
        )));
    }
    let files = engine.symbols(program, &Overlay::default()).files();
    let is_foreign = |file: &&PathBuf| {
        TextFile::decode(&fs::read(file).unwrap_or_default()).encoding != Encoding::Utf8
    };
    at_start(
        files.iter().find(is_foreign)?,
        "token recognition error".into(),
    )
}
