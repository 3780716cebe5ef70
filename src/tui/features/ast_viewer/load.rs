//! Choosing one of the database's files, and evaluating its syntax tree.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Viewer;
use crate::base::{CancellationToken, RunError, blocking, detached};
use crate::engine::{EngineKind, Engines, Job, Observer, Program, Target};
use crate::results::syntax_tree::SyntaxTree;
use crate::results::{Bqrs, Sources};
use crate::tui::app::{App, Picker};
use crate::tui::ui::{Item, JobControl};
use crate::workspace::{Database, PackSearch, ast_query, sources_of};

/// Takes the file on the screen if the database has it, and otherwise asks for one.
pub fn open(app: &mut App) {
    let Some(database) = app.require_database() else {
        return;
    };
    let root = database.root.clone();
    let list = move |_| -> anyhow::Result<_> {
        let sources = sources_of(&root)?;
        Ok((sources.paths()?, sources))
    };
    app.job()
        .titled("Listing the source files")
        .blocking(list, |app, listed| {
            let Some((paths, sources)) = app.report(listed) else {
                return;
            };
            let shown = app
                .source
                .shown()
                .map(|buffer| buffer.path().to_owned())
                .unwrap_or_default();
            let is_shown = |path: &&String| is_copy_of(&shown, path);
            if let Some(path) = paths.iter().filter(is_shown).max_by_key(|path| path.len()) {
                return load(app, database, sources, path.clone());
            }
            if paths.is_empty() {
                return app.warn(format!("{} has no source archive", database.name()));
            }
            let item = |path: &String| {
                Item::new(
                    sources.root().relative(path.as_str().into()).to_str(),
                    path.clone(),
                )
            };
            let items = paths.iter().map(item).collect();
            Picker::new("Show the syntax tree of", items, |app, path| {
                load(app, database, sources, path)
            })
            .open(app);
        });
}

/// Whether `file` ends in the archive's `path`, where a drive's colon is `_`.
pub fn is_copy_of(file: &Path, path: &str) -> bool {
    let spelled = |text: &str| text.replace('\\', "/").replace(':', "_");
    format!("/{}", spelled(&file.to_string_lossy())).ends_with(&spelled(path))
}

fn load(app: &mut App, database: Database, sources: Sources, path: String) {
    let (engines, folders) = (app.engines.clone(), app.pack_folders());
    let engine = app.launcher.engine().for_database(Some(&database));
    let pack_index = app.workspace.packs.clone();
    let work = |observer, control: JobControl| async move {
        let additional_packs = blocking(folders).await?;
        let search = pack_index.search(&additional_packs);
        let program = Program {
            query: find_query(&engines, engine, &database, search).await?,
            database: Some(database),
            additional_packs,
            pack_index,
            singleton_inputs: [("selectedSourceFile".into(), path.clone())].into(),
            ..Program::default()
        };
        // A task of its own, since an evaluation has to be driven to its end even when cancelled.
        let tree = detached(evaluate(engines, engine, program, observer, control.cancel)).await??;
        blocking(move || {
            let file = sources.read(&path).map_err(RunError::setup)?;
            file.highlight();
            Ok(Viewer::new(tree, &file, &sources))
        })
        .await?
    };
    app.engine_job("Reading the syntax tree", work, |app, viewer| {
        viewer.show(app)
    });
}

async fn find_query(
    engines: &Engines,
    engine: EngineKind,
    database: &Database,
    search: PackSearch,
) -> Result<PathBuf, RunError> {
    let (wanted, folders) = (database.clone(), search.additional_packs.clone());
    let own = blocking(move || ast_query(&wanted, &search))
        .await?
        .map_err(RunError::setup)?;
    match (own, database.language()) {
        (Some(query), _) => Ok(query),
        (None, Some(language)) if engine == EngineKind::CodeQl => {
            engines.codeql().ast_query(&language, &folders).await
        }
        (None, _) => Err(RunError::setup(
            "no pack with this database's dbscheme has a query tagged \
             `ide-contextual-queries/print-ast`; the demo's printAst.ql shows how to write one",
        )),
    }
}

async fn evaluate(
    engines: Arc<Engines>,
    engine: EngineKind,
    program: Program,
    observer: Observer,
    cancel: CancellationToken,
) -> Result<SyntaxTree, RunError> {
    let output =
        tempfile::tempdir().map_err(|cause| RunError::unwritable(&std::env::temp_dir(), &cause))?;
    let job = Job::new(program, Target::Query, output.path().into());
    let results = engines
        .engine(engine)
        .evaluate(job, observer, cancel)
        .await
        .result?;
    blocking(move || SyntaxTree::read(&Bqrs::open(&results)?))
        .await?
        .map_err(RunError::setup)
}
