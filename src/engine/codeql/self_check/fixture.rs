//! The tiny workspace that the checks run in.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::base::text::{FileRange, LineIndex, Span};
use crate::base::{CancellationToken, RunError};
use crate::engine::codeql::CodeQlEngine;
use crate::engine::codeql::staging::EMPTY_STATISTICS;
use crate::engine::{Activity, Engine, Job, Outcome, Program, Target};
use crate::results::{Bqrs, ResultSet};
use crate::workspace::{Database, real_path};

pub const QUERY: &str = "queries/Query.ql";
pub const LIBRARY: &str = "library/Things.qll";

const SCHEMA: &str = "\
sourceLocationPrefix(string prefix: string ref);
things(unique int id: @thing, string name: string ref, int line: int ref);
";

pub const LIBRARY_TEXT: &str = r#"class Thing extends @thing {
  string toString() { things(this, result, _) }

  predicate hasLocationInfo(string file, int line, int column, int endLine, int endColumn) {
    things(this, _, line) and file = "/things.txt" and column = 1 and endLine = line and endColumn = 3
  }
}

abstract class Chosen extends int {
  Chosen() { this in [1 .. 9] }
}
"#;

pub const QUERY_TEXT: &str = r#"import Things

class Even extends Chosen {
  Even() { this % 2 = 0 }
}

from Thing thing
select thing, -7, "é", 1.5, true
"#;

const FILES: [(&str, &str); 10] = [
    (
        "codeql-workspace.yml",
        "provide: [library/qlpack.yml, queries/qlpack.yml]\n",
    ),
    (
        "library/qlpack.yml",
        "name: trial/library\nversion: 0.0.0\nlibrary: true\ndbscheme: trial.dbscheme\n",
    ),
    ("library/trial.dbscheme", SCHEMA),
    ("library/trial.dbscheme.stats", EMPTY_STATISTICS),
    (LIBRARY, LIBRARY_TEXT),
    (
        "queries/qlpack.yml",
        "name: trial/queries\nversion: 0.0.0\ndependencies:\n  trial/library: ${workspace}\n",
    ),
    (QUERY, QUERY_TEXT),
    ("facts/trial.dbscheme", SCHEMA),
    ("facts/prefix.trap", "sourceLocationPrefix(\"/\")\n"),
    (
        "facts/things.trap",
        "#1=*\nthings(#1,\"one\",1)\n#2=*\nthings(#2,\"two\",2)\n",
    ),
];

pub struct Fixture<'a> {
    pub engine: &'a CodeQlEngine,
    pub program: Program,
    pub root: PathBuf,
    /// Of the last evaluation.
    log: Arc<Mutex<String>>,
    _folder: tempfile::TempDir,
}

impl Fixture<'_> {
    pub fn new(engine: &CodeQlEngine) -> Result<Fixture<'_>, RunError> {
        let unwritable = |cause| RunError::unwritable(&std::env::temp_dir(), &cause);
        let folder = tempfile::Builder::new()
            .prefix("codeql-tui")
            .tempdir()
            .map_err(unwritable)?;
        let root = real_path(folder.path());
        for (file, text) in FILES {
            let file = root.join(file);
            fs::create_dir_all(file.with_file_name("")).map_err(unwritable)?;
            fs::write(file, text).map_err(unwritable)?;
        }
        let program = Program {
            query: real_path(&root.join(QUERY)),
            database: Some(Database::open(&root.join("facts")).map_err(RunError::setup)?),
            additional_packs: vec![root.clone()],
            ..Program::default()
        };
        Ok(Fixture {
            engine,
            program,
            root,
            log: Arc::default(),
            _folder: folder,
        })
    }

    pub fn job(&self) -> Job {
        Job::new(
            self.program.clone(),
            Target::Query,
            self.root.join("output"),
        )
    }

    /// A job for a further query in the pack.
    pub fn job_for(&self, text: &str) -> Result<Job, RunError> {
        let mut job = self.job();
        job.program.query.set_file_name("Other.ql");
        let file = &job.program.query;
        fs::write(file, text).map_err(|cause| RunError::unwritable(file, &cause))?;
        Ok(job)
    }

    /// Where `part` first occurs in `text`, which is the text of `file`.
    pub fn place(&self, file: &str, text: &str, part: &str) -> FileRange {
        let start = text.find(part).unwrap_or_default();
        FileRange {
            file: real_path(&self.root.join(file)),
            range: LineIndex::new(text).range(text, Span::new(start, start + part.len())),
        }
    }

    /// A job for `part` of a further query.
    pub fn selection(&self, text: &str, part: &str, count_only: bool) -> Result<Job, RunError> {
        let place = self.place("queries/Other.ql", text, part);
        let target = Target::Selection { place, count_only };
        Ok(Job {
            target,
            ..self.job_for(text)?
        })
    }

    pub async fn evaluate(&self, job: Job, cancel: CancellationToken) -> Outcome {
        let log = self.log.clone();
        log.lock().clear();
        let observer = Arc::new(move |activity| {
            if let Activity::Log(lines) = activity {
                log.lock().push_str(&lines);
            }
        });
        self.engine.evaluate(job, observer, cancel).await
    }

    pub async fn rows(&self, job: Job) -> Result<ResultSet, RunError> {
        let file = self.evaluate(job, CancellationToken::new()).await.result?;
        let file = Bqrs::open(&file).map_err(RunError::setup)?;
        file.choose_set(None).cloned().map_err(RunError::setup)
    }

    pub fn has_logged(&self, words: &str) -> bool {
        self.log.lock().contains(words)
    }
}

/// As in `1, one; 2, two`, sorted.
pub fn listed(set: &ResultSet) -> String {
    let cells = |row: Vec<_>| {
        row.iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut rows: Vec<_> = set.rows().flatten().map(cells).collect();
    rows.sort();
    rows.join("; ")
}
