//! `codeql-tui check`.

use std::collections::HashSet;
use std::io::{Write, stdout};
use std::path::PathBuf;

use tokio::sync::mpsc::unbounded_channel;

use super::exit::{diagnostic_line, say};
use super::options::ProgramOptions;
use super::{Context, Error, Exit, GlobalOptions, signals};
use crate::base::text::{counted, read_text};
use crate::base::{Diagnostic, Severity};
use crate::engine::Engines;
use crate::semantics::ParsedFile;
use crate::session::Setup;
use crate::workspace::{find_files, real_path};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// .ql and .qll files, or folders to search for them
    #[arg(required = true, value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Only parse; needs no engine and no packs
    #[arg(long)]
    syntax: bool,
    #[command(flatten)]
    program: ProgramOptions,
}

pub fn run(args: Args, global: &GlobalOptions) -> Exit {
    let files = ql_files(&args.paths)?;
    let mut report = Report::default();
    if args.syntax {
        for file in &files {
            let parsed = ParsedFile::new(read_text(file)?.into());
            report.add(&parsed.syntax_errors(file))?;
        }
    } else {
        let context = Context::open(global)?;
        let options = ProgramOptions {
            query: files.first().cloned(),
            ..args.program
        };
        let setup = context.setup(&options, None, true)?;
        signals::block_on(&context.engines, async |cancel| {
            let checked =
                cancel.run_until_cancelled(compile(&context.engines, setup, &files, &mut report));
            checked.await.unwrap_or(Err(Error::Interrupted))
        })?;
    }
    let (errors, warnings) = (
        counted(report.errors, "error"),
        counted(report.warnings, "warning"),
    );
    say(&format!(
        "Checked {}: {errors}, {warnings}",
        counted(files.len() as u64, "file")
    ));
    if report.errors > 0 {
        Err(Error::Reported)
    } else {
        Ok(())
    }
}

async fn compile(engines: &Engines, setup: Setup, files: &[PathBuf], report: &mut Report) -> Exit {
    let (sender, mut found) = unbounded_channel();
    let engine = engines.engine(setup.engine_kind());
    let check = async { Ok(engine.check_files(files, &setup.program, sender).await?) };
    let print = async {
        while let Some(diagnostics) = found.recv().await {
            report.add(&diagnostics)?;
        }
        Ok(())
    };
    tokio::try_join!(check, print).map(|((), ())| ())
}

fn ql_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(find_files(path, &["ql", "qll"])?);
        } else if path.exists() {
            files.push(real_path(path));
        } else {
            return Err(Error::Input(format!(
                "{}: no such file or folder; check the path",
                path.display()
            )));
        }
    }
    files.sort();
    files.dedup();
    if files.is_empty() {
        Err(Error::input(
            "found no `.ql` or `.qll` file to check; name another folder",
        ))
    } else {
        Ok(files)
    }
}

/// A library's error is printed once, however many queries import it.
#[derive(Default)]
struct Report {
    printed: HashSet<String>,
    errors: u64,
    warnings: u64,
}

impl Report {
    fn add(&mut self, diagnostics: &[Diagnostic]) -> Exit {
        for diagnostic in diagnostics {
            let line = diagnostic_line(diagnostic);
            if !self.printed.insert(line.clone()) {
                continue;
            }
            match diagnostic.severity {
                Severity::Error => self.errors += 1,
                Severity::Warning => self.warnings += 1,
            }
            // A reader that leaves early must not turn a failed check into a success.
            match writeln!(stdout(), "{line}").map_err(Error::from) {
                Ok(()) | Err(Error::ClosedPipe) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
