//! The commands that run once and end.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use codeql_tui::base::text::read_text;
use codeql_tui::base::{CancellationToken, Diagnostic, Severity};
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::engine::{Engine, Job, Program, Target};
use codeql_tui::results::{self, Bqrs, Format, PrintOptions};
use codeql_tui::syntax;
use codeql_tui::workspace::Overlay;
use codeql_tui::workspace::{pack_root, read_yaml};
use serde_json::{Value, json};

use crate::command_line::CommandLine;
use crate::database::{self, files_below};
use crate::evaluation::{NEWER_VERSION, codeql_wording, message_lines, severity_word, wire_ends};
use crate::{Fatal, block_on, home, packs};

pub fn run(line: &CommandLine) -> Result<u8, Fatal> {
    let answer = match line.name {
        "version" => {
            let version = home::settings().version.unwrap_or("2.26.1".into());
            json!({"productName": "CodeQL", "vendor": "codeql-tui's stand-in", "version": version, "unpackedLocation": home::program().parent()})
        }
        "resolve ram" => {
            let half = line
                .option("--ram")
                .map_or(Ok(4096), str::parse::<u32>)
                .map_err(fatal)?
                / 2;
            json!([format!("-J-Xmx{half}M"), format!("--off-heap-ram={half}")])
        }
        "resolve library-path" => {
            let query = Path::new(line.option("--query").unwrap());
            let packs = packs::resolve(&packs::with_search_path(program(query, line)))?;
            json!({"libraryPath": packs.library_path(), "compilationCache": []})
        }
        "database create" => {
            let made = home::settings()
                .extracted
                .ok_or("The stand-in has no extractor")?;
            return fs::rename(made, line.operand()?).map(|()| 0).map_err(fatal);
        }
        "resolve queries" => json!(resolve_queries(line)?),
        "pack bundle" => crate::bundle::bundle(line)?,
        "pack install" => install(line)?,
        "bqrs decode" => return decode(line).map(|()| 0),
        "query compile" => return compile(line),
        "test run" => return run_tests(line),
        "query format" => {
            print!(
                "{}",
                formatted(&read_text(line.operand()?).map_err(fatal)?)?
            );
            return Ok(0);
        }
        "dataset import" => {
            let (dataset, traps) = line.operands.split_first().ok_or("Missing <dataset>")?;
            let dbscheme = Path::new(line.option("--dbscheme").unwrap());
            return database::import(dbscheme, dataset, traps)
                .map(|()| 0)
                .map_err(fatal);
        }
        other => return Err(format!("The stand-in has no `{other}`")),
    };
    line.require_format("json")?;
    println!("{answer:#}");
    Ok(0)
}

fn fatal(problem: impl ToString) -> Fatal {
    problem.to_string()
}

/// Of suites, it knows `query`, `queries`, `from` and a filter by tag.
fn resolve_queries(line: &CommandLine) -> Result<Vec<PathBuf>, Fatal> {
    let operand = line.operand()?.to_str().unwrap();
    let path = Path::new(match operand.strip_prefix("path:") {
        Some(path) => path,
        None if operand.contains(['@', ':']) => {
            return Err(format!("Query pack {operand} cannot be found."));
        }
        None => operand,
    });
    if path.extension().is_none_or(|it| it != "qls") {
        return queries_below(path);
    }
    let mut queries = Vec::new();
    for step in read_yaml::<Vec<Value>>(path).map_err(fatal)? {
        let base = match step["from"].as_str() {
            Some(name) => {
                let pack = packs::search(line.additional_packs())
                    .find(name)
                    .map_err(fatal)?;
                pack.ok_or_else(|| format!("The QL pack '{name}' cannot be found."))?
                    .root
            }
            None => pack_root(path).unwrap_or(path.with_file_name("")),
        };
        if let Some(relative) = step["query"].as_str().or(step["queries"].as_str()) {
            let tag = step["include"]["tags contain"][0]
                .as_str()
                .unwrap_or_default();
            let found = queries_below(&base.join(relative).components().collect::<PathBuf>())?;
            queries.extend(
                found
                    .into_iter()
                    .filter(|it| read_text(it).unwrap().contains(tag)),
            );
        }
    }
    Ok(queries)
}

fn queries_below(path: &Path) -> Result<Vec<PathBuf>, Fatal> {
    let is_query = |file: &Path| file.extension().is_some_and(|it| it == "ql");
    if !(path.is_dir() || path.is_file() && is_query(path)) {
        return Err(format!(
            "{} is not a .ql file, .qls file, a directory, or a query pack specification.",
            path.display()
        ));
    }
    Ok(files_below(path)
        .into_iter()
        .filter(|it| is_query(it))
        .collect())
}

/// It has no network, so it can only pin what the package cache holds.
fn install(line: &CommandLine) -> Result<Value, Fatal> {
    let root = line.operand()?;
    let packs = packs::search(line.additional_packs())
        .resolve(&root.join("qlpack.yml"), &[])
        .map_err(fatal)?;
    if let Some(missing) = packs.missing.first() {
        return Err(format!(
            "The registry has no package '{}'.",
            missing.dependency.name
        ));
    }
    let mut lock = json!({"lockVersion": "1.0.0", "dependencies": {}});
    for pack in &packs.dependencies {
        lock["dependencies"][pack.name.as_ref().unwrap()] =
            json!({"version": pack.version.as_deref().unwrap_or("0.0.0")});
    }
    fs::write(root.join("codeql-pack.lock.yml"), lock.to_string()).map_err(fatal)?;
    Ok(json!({"packs": []}))
}

fn decode(line: &CommandLine) -> Result<(), Fatal> {
    line.require_format("json")?;
    let path = line.operand()?;
    let bytes = fs::read(path).map_err(fatal)?;
    let bytes = bytes.strip_prefix(&[NEWER_VERSION]).unwrap_or(&bytes);
    let options = PrintOptions {
        format: Format::Json,
        set: line.option("--result-set").map(String::from),
        entities: line.option("--entities").unwrap_or("string").parse()?,
    };
    let file = Bqrs::from_bytes(path, bytes.into()).map_err(fatal)?;
    results::print(&file, &options, io::stdout()).map_err(fatal)
}

/// Not CodeQL's layout: it only tidies spaces, which is enough to see that formatting took place.
pub fn formatted(text: &str) -> Result<String, Fatal> {
    if let Some(error) = syntax::parse(text).errors.first() {
        return Err(format!("Could not parse the file: {}", error.message));
    }
    let tidy = |token: syntax::Token| match (token.kind, token.span.of(text)) {
        (syntax::TokenKind::Space, space) => space.find('\n').map_or(" ", |at| &space[at..]),
        (_, other) => other,
    };
    Ok(syntax::tokens(text)
        .map(tidy)
        .collect::<String>()
        .trim_end()
        .to_owned()
        + "\n")
}

fn messages_json(diagnostics: &[Diagnostic]) -> Value {
    let switches = home::settings().switches;
    let message = |diagnostic: &Diagnostic| {
        let position = diagnostic.place.as_ref().map(|place| {
            let [start, end] = wire_ends(place, switches);
            json!({"fileName": place.file, "line": start.line, "column": start.column, "endLine": end.line, "endColumn": end.column})
        });
        json!({"severity": severity_word(diagnostic), "message": codeql_wording(diagnostic), "position": position})
    };
    diagnostics.iter().map(message).collect()
}

fn program(query: &Path, line: &CommandLine) -> Program {
    packs::program(query, line.additional_packs())
}

fn compile(line: &CommandLine) -> Result<u8, Fatal> {
    line.require_format("json")?;
    let (engine, switches) = (EmbeddedEngine::default(), home::settings().switches);
    let (mut reports, mut status) = (Vec::new(), 0);
    for operand in &line.operands {
        for query in queries_below(operand)? {
            let program = program(&query, line);
            let found = match packs::objection(&engine, &program, &packs::resolve(&program)?) {
                Some(objection) => vec![objection],
                None => engine.check(&program, &Overlay::default()),
            };
            let success = found.iter().all(|it| it.severity != Severity::Error);
            status = if success { status } else { 2 };
            eprint!("{}", message_lines(&found, switches));
            reports.push(
                json!({"query": query, "success": success, "messages": messages_json(&found)}),
            );
        }
    }
    if !switches.messages_in_log_only {
        println!("{:#}", json!(reports));
    }
    Ok(status)
}

/// It has no extractor, so a test sees no database.
fn run_tests(line: &CommandLine) -> Result<u8, Fatal> {
    line.require_format("jsonz")?;
    let (engine, mut status) = (EmbeddedEngine::default(), 0);
    for operand in &line.operands {
        for test in queries_below(operand)? {
            let output = tempfile::tempdir().map_err(fatal)?;
            let job = Job::new(program(&test, line), Target::Query, output.path().into());
            let outcome = block_on(engine.evaluate(job, Arc::new(drop), CancellationToken::new()));
            let actual = match &outcome.result {
                Ok(file) => expected_text(&Bqrs::open(file).map_err(fatal)?),
                Err(failure) => failure.message.clone(),
            };
            let [expected_file, actual_file] =
                ["expected", "actual"].map(|it| test.with_extension(it));
            if line.option("--learn").is_some() {
                fs::write(&expected_file, &actual).map_err(fatal)?;
            }
            let expected = read_text(&expected_file).unwrap_or_default();
            let mut event = json!({
                "test": test, "pass": actual == expected, "expected": expected_file,
                "messages": messages_json(&outcome.diagnostics), "compilationMs": 1, "evaluationMs": -1,
            });
            if actual != expected {
                status = 1;
                fs::write(&actual_file, &actual).map_err(fatal)?;
                let difference = similar::TextDiff::from_lines(&expected, &actual)
                    .unified_diff()
                    .to_string();
                event["actual"] = json!(actual_file);
                event["diff"] = difference.lines().collect();
            }
            print!("{event}\0");
        }
    }
    Ok(status)
}

fn expected_text(file: &Bqrs) -> String {
    let rows = file.sets().iter().flat_map(|set| set.rows());
    let cells = rows.map(|row| {
        row.unwrap()
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
    });
    cells
        .map(|cells| format!("| {} |\n", cells.join(" | ")))
        .collect()
}
