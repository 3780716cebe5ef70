//! `codeql-tui run`.

use std::path::PathBuf;

use super::batch::{self, LogOptions};
use super::options::{OutputOptions, ProgramOptions};
use super::{Context, Exit, GlobalOptions};
use crate::results::{self, Bqrs};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A .ql file [default: the configuration's query]
    #[arg(value_name = "QUERY", conflicts_with = "query", value_hint = clap::ValueHint::FilePath)]
    file: Option<PathBuf>,
    #[command(flatten)]
    program: ProgramOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    log: LogOptions,
}

pub fn run(mut args: Args, global: &GlobalOptions) -> Exit {
    let context = Context::open(global)?;
    args.program.query = args.file.or(args.program.query);
    let setup = context.setup(&args.program, None, false)?;
    let results = Bqrs::open(&batch::evaluate(&context, args.log, setup, None)?)?;
    Ok(results::print_to_stdout(
        &results,
        &args.output.print_options(),
    )?)
}
