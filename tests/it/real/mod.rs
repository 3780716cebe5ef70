//! Tests on CodeQL's real libraries and on real databases. docs/dev/testing.md says where to get
//! them. Each test is skipped, visibly, unless the environment names what it needs.

mod built;
mod flow;
mod packs;
mod points_to;
mod probes;
mod stock_queries;
mod why;

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use crate::support::{BINARY, Output, Sandbox, say_skipped};

/// A checkout of the CodeQL repository.
const CHECKOUT: &str = "CODEQL_TUI_CHECKOUT";
/// A folder of real databases.
const DATABASES: &str = "CODEQL_TUI_DATABASES";
/// An optimised build to test in place of the one that Cargo made for the tests.
const OPTIMISED: &str = "CODEQL_TUI_BINARY";

/// A scratch workspace in which the program has a checkout as its additional packs.
pub struct Real {
    pub sandbox: Sandbox,
    pub checkout: PathBuf,
}

impl Real {
    /// `fixture` is as for [`Sandbox::new`]. `None` means that the test is skipped.
    pub fn new(fixture: &str) -> Option<Real> {
        Some(Real {
            checkout: checkout()?,
            sandbox: Sandbox::new(fixture),
        })
    }

    /// The absolute path of a file in the checkout, as an argument.
    pub fn stock(&self, path: &str) -> String {
        self.checkout.join(path).display().to_string()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = program(&self.sandbox, arguments);
        command.arg("--additional-packs").arg(&self.checkout);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        Output::of(&mut self.command(arguments))
    }
}

/// The program under test, without the checkout.
pub fn program(sandbox: &Sandbox, arguments: &[&str]) -> Command {
    let mut command = sandbox.starting(std::env::var_os(OPTIMISED).unwrap_or(BINARY.into()));
    command.args(arguments);
    command
}

/// Prints a figure, also when the test passes.
pub fn report(line: &str) {
    let line = format!("{line}\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

pub fn checkout() -> Option<PathBuf> {
    folder_from(CHECKOUT)
}

/// The absolute path, as an argument, of something in the folder of databases: `pygoat`, say, or
/// `built/NAME`. `None` means that the test is skipped.
pub fn database(name: &str) -> Option<String> {
    let path = folder_from(DATABASES)?.join(name);
    if !path.exists() {
        say_skipped(&format!("{} is absent", path.display()));
        return None;
    }
    Some(path.display().to_string())
}

/// A variable that is set but wrong fails the test, so that a slip cannot pass for a skip.
fn folder_from(variable: &str) -> Option<PathBuf> {
    let Some(path) = std::env::var_os(variable).filter(|path| !path.is_empty()) else {
        say_skipped(&format!("{variable} is not set"));
        return None;
    };
    let folder = std::fs::canonicalize(&path);
    Some(folder.unwrap_or_else(|cause| panic!("{variable} is {path:?}: {cause}")))
}
