//! The command line.

mod context;
mod doctor;
mod exit;
mod history;
mod options;
mod profile;
mod signals;
mod test;
mod view;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use context::Context;
use exit::{Error, Exit};
use options::GlobalOptions;

/// A terminal debugger for CodeQL queries.
#[derive(Debug, Parser)]
#[command(name = "codeql-tui", version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    global: GlobalOptions,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Browse or print a result file
    View(view::Args),
    /// Run queries against their .expected files
    Test(test::Args),
    /// List this workspace's runs, newest first
    History(history::Args),
    /// Show the costliest predicates of an evaluator log
    Profile(profile::Args),
    /// Report the CodeQL CLI, terminal and folders found, and try the CLI
    Doctor(doctor::Args),
}

/// Runs the program with this process's arguments.
pub fn main() -> ExitCode {
    exit::finish(dispatch(Arguments::parse()))
}

fn dispatch(arguments: Arguments) -> Exit {
    let global = &arguments.global;
    match arguments.command {
        None => Ok(()),
        Some(Command::View(args)) => view::run(args, global),
        Some(Command::Test(args)) => test::run(args, global),
        Some(Command::History(args)) => history::run(args, global),
        Some(Command::Profile(args)) => profile::run(args, global),
        Some(Command::Doctor(args)) => doctor::run(args, global),
    }
}
