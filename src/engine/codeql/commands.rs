//! Commands of the CLI that need no query server.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::CodeQlEngine;
use super::process::{Arguments, Finished};
use crate::base::{RunError, RunErrorKind, blocking};
use crate::engine::{Activity, Observer};
use crate::results::{Bqrs, convert_json};

impl CodeQlEngine {
    /// The queries of a folder, a suite or a pack.
    pub async fn resolve_queries(
        &self,
        path: &Path,
        additional_packs: &[PathBuf],
    ) -> Result<Vec<PathBuf>, RunError> {
        self.short(resolve_queries(path, additional_packs))
            .await?
            .json()
    }

    /// The standard library's query for the AST viewer. It is run like any other, with the file's
    /// archive path, after a slash, as the singleton input `selectedSourceFile`.
    pub async fn ast_query(
        &self,
        language: &str,
        additional_packs: &[PathBuf],
    ) -> Result<PathBuf, RunError> {
        let mut reasons = String::new();
        for pack in ["all", "queries"].map(|part| format!("codeql/{language}-{part}")) {
            let include =
                json!({"kind": "graph", "tags contain": ["ide-contextual-queries/print-ast"]});
            let suite = json!([{"from": pack, "queries": ".", "include": include}]);
            let suite = temporary_file(".qls", &suite.to_string())?;
            let arguments = resolve_queries(suite.path(), additional_packs);
            match self
                .short(arguments.flag("--allow-library-packs"))
                .await?
                .json::<Vec<PathBuf>>()
            {
                Ok(mut queries) if !queries.is_empty() => return Ok(queries.remove(0)),
                Err(failure) if reasons.is_empty() => reasons = format!("\n{failure}"),
                _ => {}
            }
        }
        Err(RunError::setup(format!(
            "No AST query for {language} was found. Run `codeql pack download \
             codeql/{language}-all`, or add that library's source to the workspace.{reasons}"
        )))
    }

    /// `text` as `codeql query format` lays it out.
    pub async fn format(&self, text: &str) -> Result<String, RunError> {
        let file = temporary_file(".ql", text)?;
        let finished = self
            .short(Arguments::of("query format").operands([file.path()]))
            .await?;
        let name = file.path().to_string_lossy();
        let nameless =
            |error: RunError| RunError::new(error.kind, error.message.replace(&*name, "the text"));
        Ok(String::from_utf8_lossy(finished.success().map_err(nameless)?).into_owned())
    }

    /// Downloads a pack's dependencies and writes its lock file.
    pub async fn install_packs(
        &self,
        pack: &Path,
        additional_packs: &[PathBuf],
        observer: Observer,
    ) -> Result<(), RunError> {
        let mut arguments = Arguments::of("pack install").option("format", "json");
        if !additional_packs.is_empty() {
            arguments = arguments
                .flag("--no-strict-mode")
                .flag("--allow-prerelease");
        }
        let arguments = arguments
            .additional_packs(additional_packs)
            .operands([pack]);
        self.long(arguments, &observer, |_| {}).await?.success()?;
        // The language server remembers missing packs, and an install need not change the lock file.
        self.shared.language.stop().await;
        Ok(())
    }

    /// Builds at `database` a database of the code in `source`, which needs no build.
    pub async fn create_database(
        &self,
        language: &str,
        source: &Path,
        database: &Path,
    ) -> Result<(), RunError> {
        let arguments = Arguments::of("database create")
            .option("language", language)
            .option("source-root", source)
            .operands([database]);
        let silent: Observer = std::sync::Arc::new(|_| {});
        self.long(arguments, &silent, |_| {})
            .await?
            .success()
            .map(|_| ())
    }

    /// Opens a result file, through `bqrs decode` if it is in a form that only the CLI reads.
    pub async fn read_results(&self, file: &Path) -> Result<Bqrs, RunError> {
        let opened = match self.convert_if_unreadable(file).await? {
            Some(converted) => Bqrs::from_bytes(file, converted),
            None => Bqrs::open(file),
        };
        opened.map_err(RunError::setup)
    }

    /// The results in `file` in a form that we read, unless it has that form already.
    pub(super) async fn convert_if_unreadable(
        &self,
        file: &Path,
    ) -> Result<Option<Vec<u8>>, RunError> {
        let path = std::path::absolute(file).unwrap_or_else(|_| file.into());
        let arguments = Arguments::of("bqrs decode").option("format", "json");
        let arguments = arguments
            .option("entities", "id,url,string")
            .operands([&path]);
        let unreadable = |problem: String| RunError::new(RunErrorKind::Other, problem);
        let problem = match blocking(move || Bqrs::open(&path)?.verify()).await? {
            Ok(()) => return Ok(None),
            Err(problem) if problem.cli_may_read() => problem,
            Err(problem) => return Err(unreadable(problem.to_string())),
        };
        let both = |failure: String| unreadable(format!("{problem}\n{failure}"));
        let decoded = self
            .short(arguments)
            .await
            .and_then(|finished| finished.success().map(Vec::from));
        let decoded = decoded.map_err(|failure| both(failure.message))?;
        let converted =
            blocking(move || convert_json(&decoded[..]).map(|writer| writer.to_bytes())).await?;
        converted.map(Some).map_err(|cause| both(cause.to_string()))
    }

    pub(super) async fn short(&self, arguments: Arguments) -> Result<Finished, RunError> {
        let cli_server = &self.shared.cli_server;
        self.until_shutdown(async { cli_server.run(&self.cli().await?.located, &arguments).await })
            .await
    }

    /// As a process of its own, since the CLI server has no cancel.
    pub(super) async fn long(
        &self,
        arguments: Arguments,
        observer: &Observer,
        on_event: impl FnMut(&[u8]),
    ) -> Result<Finished, RunError> {
        let log = |lines| observer(Activity::Log(lines));
        let run = async {
            self.cli()
                .await?
                .located
                .run(&arguments, log, on_event)
                .await
        };
        self.until_shutdown(run).await
    }
}

fn resolve_queries(path: &Path, additional_packs: &[PathBuf]) -> Arguments {
    // Without the prefix, an `@` or a `:` in the path would make it the name of a pack.
    let mut operand = OsString::from("path:");
    operand.push(path);
    let arguments = Arguments::of("resolve queries").option("format", "json");
    arguments
        .additional_packs(additional_packs)
        .operands([operand])
}

fn temporary_file(suffix: &str, text: &str) -> Result<tempfile::NamedTempFile, RunError> {
    let file = tempfile::Builder::new()
        .prefix("Scratch")
        .suffix(suffix)
        .tempfile();
    let written = file.and_then(|mut file| file.write_all(text.as_bytes()).map(|()| file));
    written.map_err(|cause| RunError::unwritable(&std::env::temp_dir(), &cause))
}
