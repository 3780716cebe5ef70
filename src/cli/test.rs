//! `codeql-tui test`.

use std::ffi::OsString;
use std::io::{self, Write, stdout};
use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueHint::{AnyPath, DirPath};

use super::exit::{diagnostic_line, say, shown_path};
use super::options::ProgramOptions;
use super::{Context, Error, Exit, GlobalOptions, signals};
use crate::base::text::{counted, visible};
use crate::engine::ql_tests::{TestResult, TestRun, find_tests};
use crate::engine::{EngineKind, Program};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// .ql and .qlref files, or folders to search for them
    #[arg(required = true, value_name = "PATH", value_hint = AnyPath)]
    paths: Vec<PathBuf>,
    /// Write the results into the .expected files
    #[arg(long)]
    learn: bool,
    /// A facts database for all the tests [default: the TRAP files in each test's folder]
    #[arg(long, short, value_name = "DIR", value_hint = DirPath)]
    database: Option<PathBuf>,
    /// Folders to search for packs, separated as in PATH [default: the workspace's folders]
    #[arg(long, value_name = "DIRS", value_hint = DirPath)]
    additional_packs: Vec<OsString>,
    /// A model pack whose data extensions apply, on the embedded engine
    #[arg(long, value_name = "NAME")]
    extension_packs: Vec<String>,
}

pub fn run(args: Args, global: &GlobalOptions) -> Exit {
    let context = Context::open(global)?;
    let paths = find_tests(&args.paths)?;
    let database = args
        .database
        .as_deref()
        .map(crate::workspace::Database::open)
        .transpose()?;
    let options = ProgramOptions {
        additional_packs: args.additional_packs,
        ..ProgramOptions::default()
    };
    let mut additional_packs = options.overrides(global).additional_packs;
    if let Some(absent) = additional_packs.iter().find(|folder| !folder.is_dir()) {
        return Err(Error::Input(format!(
            "{}: no such folder; check --additional-packs",
            absent.display()
        )));
    }
    if additional_packs.is_empty() {
        additional_packs.extend(
            context
                .workspace
                .folders
                .iter()
                .map(|folder| folder.path.clone()),
        );
    }
    let run = TestRun {
        program: Program {
            database,
            additional_packs,
            extension_packs: args.extension_packs,
            pack_index: context.workspace.packs.clone(),
            ..Program::default()
        },
        engine: global.engine,
        learn: args.learn,
        paths,
    };
    let (mut passed, mut failed, mut printed) = (0, 0, Ok(()));
    signals::block_on(&context.engines, async |cancel| {
        let on_result = |result: TestResult, engine| {
            *if result.passed {
                &mut passed
            } else {
                &mut failed
            } += 1;
            if printed.is_ok() {
                printed = print(&result, engine);
            }
        };
        Ok(run
            .run(&context.engines, Arc::new(|_| {}), cancel, on_result)
            .await?)
    })?;
    say(&format!(
        "{} passed, {failed} failed",
        counted(passed, "test")
    ));
    match failed {
        0 => Ok(printed?),
        _ => Err(Error::Reported),
    }
}

fn print(result: &TestResult, engine: EngineKind) -> io::Result<()> {
    let verdict = match result.passed {
        true if result.difference.is_empty() => "PASSED",
        true => "LEARNED",
        false => "FAILED",
    };
    let (test, time) = (shown_path(&result.test), result.duration.as_millis());
    let mut lines = vec![format!("{verdict} {test} ({}, {time} ms)", engine.name())];
    if !result.passed {
        lines.extend(result.diagnostics.iter().map(diagnostic_line));
    }
    lines.extend(
        result
            .failure
            .iter()
            .flat_map(|message| message.lines())
            .map(String::from),
    );
    lines.extend_from_slice(&result.difference);
    lines
        .iter()
        .try_for_each(|line| writeln!(stdout(), "{}", visible(line)))
}
