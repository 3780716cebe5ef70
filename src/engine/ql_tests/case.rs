//! One test, as the embedded engine runs it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::{TestResult, graph, postprocess};
use crate::base::text::{name_of, read_text, write_atomically};
use crate::base::{CancellationToken, Diagnostic, RunError, RunErrorKind};
use crate::engine::{Engine, Engines, Job, Observer, Program, Target};
use crate::results::expected::{Layout, learnt, render};
use crate::results::{Bqrs, query_metadata};
use crate::syntax;
use crate::syntax::ast::Item;
use crate::workspace::{
    Database, DatabaseKind, PackResolution, find_files, one_or_many, read_yaml, real_path,
};

/// Beside these, a test's folder holds source code for an extractor.
const OWN_EXTENSIONS: [&str; 8] = [
    "ql", "qll", "qlref", "expected", "actual", "qhelp", "md", "dbscheme",
];

pub struct Case {
    folder: PathBuf,
    program: Program,
    packs: PackResolution,
    layout: Layout,
    /// The tags of the query's first comment.
    metadata: BTreeMap<String, String>,
    postprocess: Vec<PathBuf>,
}

/// The content of a `.qlref` file.
/// The long form of a `.qlref` file. The short form is the query's path alone.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Reference {
    query: String,
    #[serde(default, deserialize_with = "one_or_many")]
    postprocess: Vec<String>,
}

impl Case {
    pub fn open(test: &Path, defaults: &Program) -> Result<Case, RunError> {
        let folder = test.parent().unwrap_or(test).to_owned();
        let packs = (defaults.pack_search())
            .resolve(test, &defaults.extension_packs)
            .map_err(RunError::setup)?;
        let (query, postprocess) = if test
            .extension()
            .is_some_and(|extension| extension == "qlref")
        {
            referenced(test, &packs)?
        } else {
            (test.to_owned(), Vec::new())
        };
        let text = read_text(&query).map_err(RunError::setup)?;
        // One list for the query and what follows it, so that both give a row the same id.
        let mut extensions = packs.data_extensions();
        extensions.extend(Some(test.with_extension("ext.yml")).filter(|file| file.is_file()));
        let items = syntax::parse(&text).file.items;
        let is_ordered = items
            .iter()
            .any(|item| matches!(item, Item::Select(select) if !select.order.is_empty()));
        let own_facts = || {
            Database::open(&folder)
                .ok()
                .filter(|database| database.kind == DatabaseKind::Facts)
        };
        let database = defaults.database.clone().or_else(own_facts);
        let metadata = database
            .as_ref()
            .and_then(|database| database.metadata().ok());
        let source_root = metadata
            .and_then(|metadata| metadata.source_location_prefix)
            .map(PathBuf::from);
        Ok(Case {
            layout: Layout::new(source_root.as_ref().unwrap_or(&folder), is_ordered),
            program: Program {
                query,
                database,
                data_extensions: Some(extensions),
                ..defaults.clone()
            },
            folder,
            packs,
            metadata: query_metadata(&text),
            postprocess,
        })
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let entries = ignore::Walk::new(&self.folder).flatten();
        entries
            .map(|entry| entry.into_path())
            .filter(|path| path.is_file())
    }

    pub fn needs_extractor(&self) -> bool {
        let is_source = |file: PathBuf| {
            let name = name_of(&file);
            let is_own = OWN_EXTENSIONS
                .iter()
                .any(|own| file.extension().is_some_and(|extension| extension == *own));
            !(is_own
                || name.ends_with(".ext.yml")
                || is_trap(&file)
                || name.starts_with("qlpack.")
                || name.starts_with("codeql-"))
        };
        self.program.database.is_none()
            && self.packs.packs().any(|pack| pack.extractor.is_some())
            && self.files().any(is_source)
    }

    /// The pack's dbscheme with the TRAP files of the test's folder, which may be none.
    fn scratch_database(&self, root: PathBuf) -> std::io::Result<Option<Database>> {
        let Some(dbscheme) = self.packs.dbscheme() else {
            return Ok(None);
        };
        fs::create_dir(&root)?;
        fs::copy(dbscheme, root.join("test.dbscheme"))?;
        let files = find_files(&self.folder, &["trap", "gz", "br", "zst"]);
        let mut files = files.map_err(std::io::Error::other)?;
        // CodeQL leaves the database of a failed test in its folder.
        let is_leftover = |folder: &Path| folder.extension() == Some("testproj".as_ref());
        files.retain(|file| is_trap(file) && !file.ancestors().any(is_leftover));
        for (number, file) in files.into_iter().enumerate() {
            let name = name_of(&file);
            fs::copy(&file, root.join(format!("{number}-{name}")))?;
        }
        Ok(Some(Database {
            root,
            kind: DatabaseKind::Facts,
        }))
    }

    /// The text that the `.expected` file should hold.
    pub async fn evaluate(
        &self,
        runner: &Runner<'_>,
        errors: &mut Vec<Diagnostic>,
    ) -> Result<String, RunError> {
        if self.needs_extractor() {
            return Err(RunError::setup(
                "the embedded engine lacks an extractor for the source files of this test; use `--engine codeql`",
            ));
        }
        let unwritable = |cause| RunError::unwritable(&std::env::temp_dir(), &cause);
        let scratch = tempfile::tempdir().map_err(unwritable)?;
        let mut program = self.program.clone();
        if program.database.is_none() {
            program.database = self
                .scratch_database(scratch.path().join("database"))
                .map_err(unwritable)?;
        }
        let results = runner.results(&program, scratch.path(), errors).await?;
        if self.is_graph()
            && let Some(text) =
                graph::render(&results, &self.layout.source_root).map_err(RunError::setup)?
        {
            return Ok(text);
        }
        let mut tables = self.layout.tables(&results).map_err(RunError::setup)?;
        for query in &self.postprocess {
            let folder = tempfile::tempdir_in(&scratch).map_err(unwritable)?;
            program.query = query.clone();
            program.external_inputs =
                postprocess::write_inputs(&tables, &self.metadata, folder.path())
                    .map_err(unwritable)?;
            let results = runner.results(&program, folder.path(), errors).await?;
            tables = postprocess::read_tables(&results)
                .map_err(|cause| RunError::setup(format!("{}: {cause}", query.display())))?;
        }
        Ok(render(&tables))
    }

    fn is_graph(&self) -> bool {
        self.metadata
            .get("kind")
            .is_some_and(|kind| kind == "graph")
    }

    pub fn judge(
        &self,
        actual: &str,
        learn: bool,
        result: &mut TestResult,
    ) -> Result<(), RunError> {
        let write = |file: &Path, text: &str| {
            write_atomically(file, text.as_bytes())
                .map_err(|cause| RunError::unwritable(file, &cause))
        };
        let expected = match read_text(&result.expected) {
            Err(error) if error.is_not_found() => None,
            text => Some(text.map_err(RunError::setup)?),
        };
        let known = expected.as_deref().unwrap_or_default();
        result.difference = if self.is_graph() && !actual.starts_with('|') {
            graph::difference(known, actual)
        } else {
            self.layout.difference(known, actual)
        };
        let actual_file = result.test.with_extension("actual");
        if expected.is_none() || !result.difference.is_empty() {
            write(
                if learn {
                    &result.expected
                } else {
                    &actual_file
                },
                &learnt(known, actual),
            )?;
            if !learn {
                result.actual = Some(actual_file);
                let absent = || RunError::setup("it has no `.expected` file; `--learn` writes one");
                return expected.map(drop).ok_or_else(absent);
            }
        }
        // There is none unless an earlier run failed.
        _ = fs::remove_file(actual_file);
        result.passed = true;
        Ok(())
    }
}

/// The query that a `.qlref` file names, and those that rewrite its results.
fn referenced(test: &Path, packs: &PackResolution) -> Result<(PathBuf, Vec<PathBuf>), RunError> {
    let invalid = |cause: &str| RunError::setup(format!("{}: {cause}", test.display()));
    let Reference { query, postprocess } = match read_yaml(test).map_err(RunError::setup)? {
        Value::Null => return Err(invalid("it is empty; write the path of a query into it")),
        Value::String(query) => Reference {
            query,
            postprocess: Vec::new(),
        },
        _ => read_yaml(test).map_err(RunError::setup)?,
    };
    let mut roots = packs.library_path();
    roots.extend(test.parent().map(Path::to_owned));
    let find = |name: &String| {
        let mut candidates = roots.iter().map(|root| root.join(name.trim()));
        let found = candidates.find(|file| file.is_file()).ok_or_else(|| {
            invalid(&format!(
                "neither its pack nor a dependency has {name}; check the path and `qlpack.yml`"
            ))
        });
        found.map(|file| real_path(&file))
    };
    Ok((
        find(&query)?,
        postprocess.iter().map(find).collect::<Result<_, _>>()?,
    ))
}

pub struct Runner<'a> {
    pub engines: &'a Engines,
    pub observer: &'a Observer,
    pub cancel: &'a CancellationToken,
}

impl Runner<'_> {
    /// Sets `errors` if the program does not compile.
    async fn results(
        &self,
        program: &Program,
        output: &Path,
        errors: &mut Vec<Diagnostic>,
    ) -> Result<Bqrs, RunError> {
        let job = Job::new(program.clone(), Target::Query, output.into());
        let (observer, cancel) = (Arc::clone(self.observer), self.cancel.clone());
        let outcome = self
            .engines
            .embedded()
            .evaluate(job, observer, cancel)
            .await;
        let results = outcome.result.inspect_err(|failure| {
            if failure.kind == RunErrorKind::Compilation {
                *errors = outcome.diagnostics;
            }
        });
        Bqrs::open(&results?).map_err(RunError::setup)
    }
}

fn is_trap(file: &Path) -> bool {
    let name = name_of(file);
    name.ends_with(".trap") || name.contains(".trap.")
}
