//! `codeql-tui doctor`: what was found, and whether the CLI behaves as we assume.

mod stepping;

use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use super::context::Context;
use super::{Error, Exit, GlobalOptions, signals};
use crate::base::CancellationToken;
use crate::base::text::{counted, visible};
use crate::engine::EngineKind;
use crate::engine::codeql::{Finding, HOW_TO_INSTALL};
use crate::workspace::{Database, package_cache};

const LABEL_WIDTH: usize = 25;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only report what was found, and try nothing on the CLI
    #[arg(long)]
    quick: bool,
}

pub fn run(args: Args, global: &GlobalOptions) -> Exit {
    let (name, version) = (env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"));
    writeln!(
        io::stdout(),
        "{name} {version} on {} {}",
        env::consts::OS,
        env::consts::ARCH
    )?;
    terminal()?;
    let context = Context::open(global)?;
    let mut problems = folders(&context)? + workspace(&context)?;
    let work = async |cancel: CancellationToken| {
        let finished = cancel.run_until_cancelled(codeql(&context, &args)).await;
        finished.unwrap_or(Err(Error::Interrupted))
    };
    problems += signals::block_on(&context.engines, work)?;
    match problems {
        0 => Ok(writeln!(io::stdout(), "\nNo problems found.")?),
        _ => {
            writeln!(io::stdout(), "\n{} found.", counted(problems, "problem"))?;
            Err(Error::Reported)
        }
    }
}

fn terminal() -> io::Result<()> {
    heading("Terminal")?;
    let size = crossterm::terminal::size()
        .ok()
        .filter(|_| io::stdout().is_terminal());
    entry(
        "Size",
        size.map_or("the output is no terminal".into(), |(columns, rows)| {
            format!("{columns}x{rows}")
        }),
    )?;
    for name in [
        "TERM",
        "COLORTERM",
        "TERM_PROGRAM",
        "NO_COLOR",
        "LC_ALL",
        "LANG",
    ] {
        match env::var(name) {
            Ok(value) => entry(name, value)?,
            Err(_) if name == "TERM" => entry(name, "not set")?,
            Err(_) => {}
        }
    }
    if env::var_os("TMUX").is_some() {
        entry("Inside tmux", "copying needs `set -s set-clipboard on`")?;
    }
    if env::var_os("SSH_CONNECTION").is_some() {
        entry("Over SSH", "yes")?;
    }
    Ok(())
}

/// Gives the number of problems, as the other sections do.
fn folders(Context { folders, .. }: &Context) -> io::Result<u64> {
    heading("Folders")?;
    let described = |path: &Path| {
        format!(
            "{}{}",
            path.display(),
            if path.exists() { "" } else { " (absent)" }
        )
    };
    entry("Settings", described(&folders.settings_file()))?;
    let mut problems = 0;
    for (label, folder) in [("Data", &folders.data), ("Cache", &folders.cache)] {
        let existing = folder
            .ancestors()
            .find(|folder| folder.exists())
            .unwrap_or(folder);
        let written = tempfile::tempfile_in(existing).and_then(|mut file| file.write_all(b"x"));
        let seen = written
            .map(|()| folder.display().to_string())
            .map_err(|cause| {
                format!(
                    "cannot write in {}: {cause}; check its permissions and the free space",
                    folder.display()
                )
            });
        problems += checked(label, seen)?;
    }
    if let Some(packages) = package_cache() {
        entry("Package cache", described(&packages))?;
    }
    Ok(problems)
}

fn workspace(context: &Context) -> io::Result<u64> {
    heading("Workspace")?;
    entry("Folder", context.workspace.root.display())?;
    let configurations = context.workspace.configurations();
    let mut problems = checked("Launch configurations", configurations.map(|all| all.len()))?;
    let database = context
        .selected_database()
        .map(|root| Database::open(&root));
    let described = database.as_ref().map_or(Ok("none".into()), |opened| {
        opened.as_ref().map(|database| {
            format!(
                "{} ({})",
                database.root.display(),
                database.language().unwrap_or_default()
            )
        })
    });
    problems += checked("Selected database", described)?;
    let database = database.and_then(Result::ok);
    let engine = context.global.engine.for_database(database.as_ref());
    match context.engines.codeql().locate() {
        Err(_) if engine == EngineKind::CodeQl => {
            problems += checked("Engine", Err::<&str, _>("codeql, but there is no CLI"))?
        }
        _ => entry("Engine", engine.name())?,
    }
    Ok(problems)
}

async fn codeql(context: &Context, args: &Args) -> Result<u64, Error> {
    heading("CodeQL CLI")?;
    let engine = context.engines.codeql();
    let located = match engine.find() {
        Ok(Some(located)) => located,
        Ok(None) => {
            entry("Program", "none found; the embedded engine needs none")?;
            entry("To get one", HOW_TO_INSTALL)?;
            return Ok(0);
        }
        Err(failure) => return Ok(checked("Program", Err::<&str, _>(failure))?),
    };
    entry(
        "Program",
        format!(
            "{} (from {})",
            located.path.display(),
            located.origin.name()
        ),
    )?;
    let cli = engine.cli().await;
    let version = cli.as_ref().map_err(ToString::to_string);
    let mut problems = checked(
        "Version",
        version.and_then(|cli| cli.age_warning().map_or(Ok(&cli.version), Err)),
    )?;
    if cli.is_err() || args.quick {
        return Ok(problems);
    }
    heading("Assumptions about the CLI (this takes a few minutes)")?;
    let mut written = Ok(0);
    let mut report = |Finding { subject, seen }| {
        if let Ok(count) = written {
            written = checked(subject, seen).map(|more| count + more);
        }
    };
    let mut all_hold = true;
    let note = |finding: Finding| {
        all_hold &= finding.seen.is_ok();
        report(finding);
    };
    engine.try_assumptions(note).await?;
    // Stepping rests on all of the above, and would only repeat their failures.
    if all_hold {
        stepping::check(&context.engines, &context.workspace.packs, report).await?;
    }
    problems += written?;
    Ok(problems)
}

fn heading(title: &str) -> io::Result<()> {
    writeln!(io::stdout(), "\n{title}")
}

fn checked(label: &str, seen: Result<impl Display, impl Display>) -> io::Result<u64> {
    match seen {
        Ok(value) => entry(label, value).map(|()| 0),
        Err(problem) => entry(label, format!("PROBLEM: {problem}")).map(|()| 1),
    }
}

/// The report is meant to be pasted in public, so the home folder is written as `~`.
fn entry(label: &str, value: impl Display) -> io::Result<()> {
    let mut text = value.to_string();
    if let Some(home) = env::home_dir().filter(|home| home.parent().is_some()) {
        let separator = std::path::MAIN_SEPARATOR;
        text = text.replace(
            &format!(" {}{separator}", home.display()),
            &format!(" ~{separator}"),
        );
        if let Some(rest) = text.strip_prefix(&format!("{}{separator}", home.display())) {
            text = format!("~{separator}{rest}");
        }
    }
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    for (label, line) in labels.zip(text.split('\n')) {
        writeln!(io::stdout(), "  {label:LABEL_WIDTH$}{}", visible(line))?;
    }
    Ok(())
}
