//! Runs queries against their `.expected` files, as `codeql test run` does.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Deserialize;

pub use super::codeql::TestResult;
use super::{
    CancellationToken, Engine, EngineChoice, EngineKind, Engines, Failure, FailureKind, Job,
    Observer, Overlay, Program, Target,
};
use crate::ql::{self, ast::Item};
use crate::results::expected::{Layout, learnt};
use crate::results::{Bqrs, query_metadata};
use crate::sorting::Sorting;
use crate::text::{name_of, read_text, write_atomically};
use crate::workspace::{
    Database, DatabaseKind, PackResolution, PackSearch, files_with_extension, read_yaml, real_path,
};

/// Beside these, a test's folder holds source code for an extractor.
const OWN_EXTENSIONS: [&str; 8] = [
    "ql", "qll", "qlref", "expected", "actual", "qhelp", "md", "dbscheme",
];

#[derive(Clone, Debug, Default)]
pub struct TestRun {
    /// `.ql` and `.qlref` files, or folders to search for them.
    pub paths: Vec<PathBuf>,
    /// The packs, and a facts database for all the tests. Its query is ignored.
    pub program: Program,
    /// With `Auto`, CodeQL runs the tests whose folders hold source code to extract.
    pub engine: EngineChoice,
    /// Whether to write the results into the `.expected` files.
    pub learn: bool,
}

/// The tests at or below `paths`, sorted. An `.expected` file stands for its test.
pub fn find_tests(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let kinds = ["ql", "qlref"];
    let mut tests = Vec::new();
    for path in paths {
        let real = real_path(path);
        let fault = |cause| Failure::setup(format!("{}: {cause}", path.display()));
        if real.is_dir() {
            tests.extend(files_with_extension(&real, &kinds));
        } else if !real.exists() {
            return Err(fault("no such file or folder; check the path"));
        } else if kinds.iter().any(|kind| real == real.with_extension(kind)) {
            tests.push(real);
        } else {
            let mut beside = kinds.iter().map(|kind| real.with_extension(kind));
            let test = beside.find(|it| it.is_file() && it.with_extension("expected") == real);
            tests.push(test.ok_or_else(|| fault("a test is a `.ql` or `.qlref` file; name one"))?);
        }
    }
    tests.order();
    tests.dedup();
    match tests.is_empty() {
        true => Err(Failure::setup(
            "found no `.ql` or `.qlref` file; name another folder",
        )),
        false => Ok(tests),
    }
}

impl TestRun {
    /// Gives each result as it comes, with the engine that ran the test. A failing test is a
    /// result, not an error.
    pub async fn run(
        &self,
        engines: &Engines,
        observer: Observer,
        cancel: CancellationToken,
        mut on_result: impl FnMut(TestResult, EngineKind),
    ) -> Result<(), Failure> {
        let mut for_codeql = Vec::new();
        for test in find_tests(&self.paths)? {
            let case = Case::open(&test, &self.program);
            let needs_extractor = case.as_ref().is_ok_and(Case::needs_extractor);
            if self.engine == EngineChoice::CodeQl
                || self.engine == EngineChoice::Auto && needs_extractor
            {
                for_codeql.push(test);
                continue;
            }
            let started = Instant::now();
            let mut result = TestResult {
                expected: test.with_extension("expected"),
                test,
                passed: false,
                actual: None,
                difference: Vec::new(),
                diagnostics: Vec::new(),
                failure: None,
                duration: Duration::ZERO,
            };
            let outcome = async {
                let case = case?;
                let actual = case
                    .evaluate(engines, &observer, &cancel, &mut result)
                    .await?;
                case.judge(&actual, self.learn, &mut result)
            };
            match outcome.await {
                Err(failure) if failure.kind == FailureKind::Cancelled => return Err(failure),
                Err(failure)
                    if failure.kind == FailureKind::Compilation
                        && !result.diagnostics.is_empty() => {}
                outcome => result.failure = outcome.err().map(|failure| failure.message),
            }
            result.duration = started.elapsed();
            on_result(result, EngineKind::Embedded);
        }
        if for_codeql.is_empty() {
            return Ok(());
        }
        if self.program.database.is_some() {
            return Err(Failure::setup(
                "CodeQL builds each test's database itself; leave out --database",
            ));
        }
        let packs = &self.program.additional_packs;
        let on_result = |result| on_result(result, EngineKind::CodeQl);
        let run = engines
            .codeql()
            .run_tests(&for_codeql, packs, self.learn, observer, on_result);
        cancel
            .run_until_cancelled(run)
            .await
            .unwrap_or(Err(Failure::cancelled()))
    }
}

/// One test, as the embedded engine runs it.
struct Case {
    folder: PathBuf,
    program: Program,
    packs: PackResolution,
    layout: Layout,
    /// What it uses that only CodeQL has.
    lacking: Option<&'static str>,
}

/// The content of a `.qlref` file.
#[derive(Deserialize)]
#[serde(untagged)]
enum Reference {
    Path(String),
    Options {
        query: String,
        postprocess: Option<serde::de::IgnoredAny>,
    },
}

impl Case {
    fn open(test: &Path, defaults: &Program) -> Result<Case, Failure> {
        let folder = test.parent().unwrap_or(test).to_owned();
        let search = PackSearch::new(&defaults.additional_packs);
        let packs = search
            .resolve(test, &defaults.extension_packs)
            .map_err(Failure::setup)?;
        let (mut query, mut lacking) = (test.to_owned(), None);
        if test.extension().is_some_and(|it| it == "qlref") {
            let fault = |cause: &str| Failure::setup(format!("{}: {cause}", test.display()));
            let name = match read_yaml(test).map_err(Failure::setup)? {
                None => return Err(fault("it is empty; write the path of a query into it")),
                Some(Reference::Path(query)) => query,
                Some(Reference::Options { query, postprocess }) => {
                    lacking = postprocess.map(|_| "`postprocess`");
                    query
                }
            };
            let roots = packs.library_path().into_iter().chain([folder.clone()]);
            let found = roots
                .map(|root| root.join(name.trim()))
                .find(|it| it.is_file());
            let absent = format!(
                "neither its pack nor a dependency has {name}; check the path and `qlpack.yml`"
            );
            query = real_path(&found.ok_or_else(|| fault(&absent))?);
        }
        let text = read_text(&query).map_err(Failure::setup)?;
        if query_metadata(&text)
            .get("kind")
            .is_some_and(|kind| kind == "graph")
        {
            lacking = Some("the tree that a query of `@kind graph` prints");
        }
        let items = ql::parse(&text).file.items;
        let is_ordered = items
            .iter()
            .any(|item| matches!(item, Item::Select(it) if !it.order.is_empty()));
        let own_facts = || {
            Database::open(&folder)
                .ok()
                .filter(|it| it.kind == DatabaseKind::Facts)
        };
        let database = defaults.database.clone().or_else(own_facts);
        let metadata = database
            .as_ref()
            .and_then(|database| database.metadata().ok());
        let source_root = metadata
            .and_then(|it| it.source_location_prefix)
            .map(PathBuf::from);
        Ok(Case {
            layout: Layout::new(source_root.as_ref().unwrap_or(&folder), is_ordered),
            program: Program {
                query,
                database,
                ..defaults.clone()
            },
            folder,
            packs,
            lacking,
        })
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let entries = ignore::Walk::new(&self.folder).flatten();
        entries
            .map(|entry| entry.into_path())
            .filter(|path| path.is_file())
    }

    fn needs_extractor(&self) -> bool {
        let is_source = |file: PathBuf| {
            let name = name_of(&file);
            let is_own = OWN_EXTENSIONS
                .iter()
                .any(|own| file.extension().is_some_and(|it| it == *own));
            !(is_own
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
        for (number, file) in self.files().filter(|file| is_trap(file)).enumerate() {
            let name = name_of(&file);
            fs::copy(&file, root.join(format!("{number}-{name}")))?;
        }
        Ok(Some(Database {
            root,
            kind: DatabaseKind::Facts,
        }))
    }

    /// The text that the `.expected` file should hold.
    async fn evaluate(
        &self,
        engines: &Engines,
        observer: &Observer,
        cancel: &CancellationToken,
        result: &mut TestResult,
    ) -> Result<String, Failure> {
        let extractor = self
            .needs_extractor()
            .then_some("an extractor for the source files of this test");
        if let Some(feature) = extractor.or(self.lacking) {
            return Err(Failure::setup(format!(
                "the embedded engine lacks {feature}; use `--engine codeql`"
            )));
        }
        let unwritable = |cause| Failure::unwritable(&std::env::temp_dir(), &cause);
        let scratch = tempfile::tempdir().map_err(unwritable)?;
        let mut program = self.program.clone();
        if program.database.is_none() {
            program.database = self
                .scratch_database(scratch.path().join("database"))
                .map_err(unwritable)?;
        }
        let job = Job {
            program,
            target: Target::Query,
            overlay: Overlay::default(),
            output: scratch.path().into(),
        };
        let outcome = engines
            .embedded()
            .evaluate(job, Arc::clone(observer), cancel.clone())
            .await;
        if outcome
            .result
            .as_ref()
            .is_err_and(|it| it.kind == FailureKind::Compilation)
        {
            result.diagnostics = outcome.diagnostics;
        }
        let results = Bqrs::open(&outcome.result?).map_err(Failure::setup)?;
        self.layout.render(&results).map_err(Failure::setup)
    }

    fn judge(&self, actual: &str, learn: bool, result: &mut TestResult) -> Result<(), Failure> {
        let write = |file: &Path, text: &str| {
            write_atomically(file, text.as_bytes())
                .map_err(|cause| Failure::unwritable(file, &cause))
        };
        let expected = match read_text(&result.expected) {
            Err(error) if error.is_not_found() => None,
            text => Some(text.map_err(Failure::setup)?),
        };
        let known = expected.as_deref().unwrap_or_default();
        result.difference = self.layout.difference(known, actual);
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
                let absent = || Failure::setup("it has no `.expected` file; `--learn` writes one");
                return expected.map(drop).ok_or_else(absent);
            }
        }
        fs::remove_file(actual_file).ok();
        result.passed = true;
        Ok(())
    }
}

fn is_trap(file: &Path) -> bool {
    let name = name_of(file);
    name.ends_with(".trap") || name.contains(".trap.")
}
