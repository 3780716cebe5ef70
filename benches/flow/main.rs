//! A flow diagnosis beside its query's own cold run, on real projects.
//!
//! Needs `CODEQL_TUI_CHECKOUT` and `CODEQL_TUI_DATABASES`; see docs/dev/testing.md.

#[allow(dead_code)]
#[path = "../engine/process.rs"]
mod process;

use std::env::var_os;
use std::path::PathBuf;
use std::process::Command;

const RUNS: usize = 3;

/// A database, a stock query, and the ends of a flow that it misses.
const QUESTIONS: [[&str; 4]; 4] = [
    [
        "django",
        "python/ql/src/Security/CWE-601/UrlRedirect.ql",
        "django/contrib/auth/views.py:198",
        "django/contrib/auth/views.py:206",
    ],
    [
        "pygoat",
        "python/ql/src/Security/CWE-094/CodeInjection.ql",
        "introduction/views.py:583",
        "introduction/views.py:588",
    ],
    [
        "pygoat",
        "python/ql/src/Security/CWE-022/PathInjection.ql",
        "introduction/views.py:991",
        "introduction/views.py:995",
    ],
    [
        "railsgoat",
        "ruby/ql/src/queries/security/cwe-022/PathInjection.ql",
        "benefit_forms_controller.rb:11",
        "benefit_forms_controller.rb:13",
    ],
];

fn main() {
    let folders =
        ["CODEQL_TUI_CHECKOUT", "CODEQL_TUI_DATABASES"].map(|name| var_os(name).map(PathBuf::from));
    let [Some(checkout), Some(databases)] = folders else {
        return println!("SKIPPED: CODEQL_TUI_CHECKOUT and CODEQL_TUI_DATABASES are not both set");
    };
    let home = tempfile::tempdir().expect("a temporary folder");
    for [database, query, from, to] in QUESTIONS {
        let seconds = |arguments: &[&str]| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_codeql-tui"));
            command.args(arguments).arg(checkout.join(query));
            command.arg("--database").arg(databases.join(database));
            command.arg("--additional-packs").arg(&checkout);
            command
                .current_dir(home.path())
                .env("CODEQL_TUI_HOME", home.path());
            let runs = (0..RUNS).map(|_| {
                process::measure(&mut command)
                    .expect("the command succeeds")
                    .seconds
            });
            runs.fold(f64::INFINITY, f64::min)
        };
        let (run, flow) = (
            seconds(&["run"]),
            seconds(&["flow", "--from", from, "--to", to]),
        );
        println!(
            "{database} {to}: run {run:.2} s, flow {flow:.2} s, ratio {:.2}",
            flow / run
        );
    }
}
