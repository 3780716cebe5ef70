//! The headless commands, through the binary.

mod check;
mod commands;
mod demo;
mod endings;
mod probe_engine;
mod saved_files;
mod stepping;

use crate::support::{Output, Sandbox};

/// A query that runs until it is cancelled, in little memory.
pub const ENDLESS: &str = "\
from int a, int b
where a in [1 .. 3000000] and b in [a .. 3000000] and (a * b).abs() % 7 = 9
select a, b";

/// A sandbox whose workspace is the demo.
pub fn demo() -> Sandbox {
    let sandbox = Sandbox::new("");
    sandbox.run(&["demo", "--no-open", "."]).success();
    sandbox
}

/// Runs a command line whose arguments hold no spaces.
pub fn run(sandbox: &Sandbox, line: &str) -> Output {
    sandbox.run(&line.split(' ').collect::<Vec<_>>())
}

#[track_caller]
pub fn assert_fails(output: Output, code: i32, message: &str) {
    assert!(
        output.code == Some(code) && output.stderr.contains(message),
        "{output:#?}"
    );
    assert_eq!(output.stdout, "");
}
