//! The rules about packs and files that CodeQL has and the embedded engine does not.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use codeql_tui::base::Diagnostic;
use codeql_tui::base::text::{Encoding, FileRange, Position, Range, TextFile};
use codeql_tui::engine::Program;
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::workspace::{Overlay, Pack, PackIndex, PackResolution, PackSearch, real_path};

use crate::{Fatal, home};

/// A program of `query`, whose packs may also be this CLI's own or lie beside it.
pub fn program(query: &Path, additional_packs: Vec<PathBuf>) -> Program {
    static INDEX: LazyLock<PackIndex> =
        LazyLock::new(|| PackIndex::default().with_cli(|| Some(home::program())));
    Program {
        query: query.into(),
        additional_packs,
        pack_index: INDEX.clone(),
        ..Program::default()
    }
}

pub fn search(additional_packs: Vec<PathBuf>) -> PackSearch {
    program(Path::new(""), additional_packs).pack_search()
}

/// The search path comes last, so it counts only where a pack is still missing.
pub fn with_search_path(mut program: Program) -> Program {
    let packs = program.pack_search().resolve(&program.query, &[]);
    if packs.is_ok_and(|packs| !packs.missing.is_empty()) {
        program
            .additional_packs
            .extend(home::settings().search_path);
    }
    program
}

/// Refuses a pack name that can be reached at two places, by any route.
pub fn resolve(program: &Program) -> Result<PackResolution, Fatal> {
    if !program.query.is_file() {
        return Err(format!("Failed to read path {}", program.query.display()));
    }
    let packs = program.packs().map_err(|problem| problem.to_string())?;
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
    if let Some(pack) = (packs.other_packs()).find(|pack| !is_in_reach(pack, program)) {
        let name = pack.name.as_deref().unwrap_or_default();
        return Err(format!("Pack '{name}' was not found locally."));
    }
    let mut folders = program.additional_packs.clone();
    folders.extend(used.iter().filter_map(|pack| workspace_above(&pack.root)));
    for other in search(folders).source_packs().unwrap_or_default() {
        let twin = used.iter().find(|pack| is_twin(pack, &other));
        if let Some(pack) =
            twin.filter(|_| is_in_reach(&other, program) || workspace_above(&other.root).is_some())
        {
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

/// The manual's rule, written apart from the product's search: a folder that is searched is a pack
/// or a workspace, or the immediate parent of one.
fn is_in_reach(pack: &Pack, program: &Program) -> bool {
    let cli = real_path(&home::program());
    let searched = program.additional_packs.iter().map(PathBuf::as_path);
    let searched: Vec<_> = searched.chain(cli.ancestors().nth(2)).collect();
    let is_found = |folder: &Path| folder.ancestors().take(2).any(|it| searched.contains(&it));
    let is_found_workspace = |folder: &Path| {
        folder.join("codeql-workspace.yml").is_file()
            && (is_found(folder) || program.query.starts_with(folder))
    };
    let is_store =
        |folder: &Path| folder.ends_with(".codeql") || folder == cli.with_file_name("qlpacks");
    is_found(&pack.root) || (pack.root.ancestors()).any(|it| is_found_workspace(it) || is_store(it))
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
    let files = engine.analyze(program, &Overlay::default()).ok()?.files();
    let is_foreign = |file: &&PathBuf| {
        TextFile::decode(&fs::read(file).unwrap_or_default()).encoding != Encoding::Utf8
    };
    at_start(
        files.iter().find(is_foreign)?,
        "token recognition error".into(),
    )
}
