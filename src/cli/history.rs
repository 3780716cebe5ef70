//! `codeql-tui history`.

use super::{Exit, GlobalOptions};

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _global: &GlobalOptions) -> Exit {
    Ok(())
}
