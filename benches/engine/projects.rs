//! Stock queries on real projects: on all cores, on one, and on another build of `codeql-tui`.
//!
//! `CODEQL_TUI_CHECKOUT` and `CODEQL_TUI_DATABASES` are as in docs/dev/testing.md.
//! `CODEQL_TUI_BENCH_BASELINE` names the other build.

use std::env::var_os;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use codeql_tui::base::text::name_of;
use serde_json::json;

use crate::process::{Measured, measure};
use crate::{best_of, stepping};

const RUBY_SQL: &str = "ruby/ql/src/queries/security/cwe-089/SqlInjection.ql";
const CSHARP_XSS: &str = "csharp/ql/src/Security Features/CWE-079/XSS.ql";

/// A database, a stock query, and whether the evaluator of the first release finishes it.
const RUNS: [(&str, &str, bool); 7] = [
    (
        "django",
        "python/ql/src/Security/CWE-022/PathInjection.ql",
        true,
    ),
    ("redmine", RUBY_SQL, false),
    ("railsgoat", RUBY_SQL, true),
    (
        "built/javascript-2.26.0-dani-rachel-lim-codeql-db",
        "javascript/ql/src/Security/CWE-089/SqlInjection.ql",
        true,
    ),
    (
        "built/csharp-2.12.5-vulna-felickz-codeql-db",
        CSHARP_XSS,
        true,
    ),
    (
        "built/csharp-2.14.6-tsubakimoto-csharp-db",
        CSHARP_XSS,
        true,
    ),
    (
        "built/csharp-2.20.1-advanced-security-graph",
        CSHARP_XSS,
        true,
    ),
];
/// High enough for a build that needs far more than this one.
const BASELINE_SETTINGS: &str = "memory-mb = 16000";

pub fn compare(folder: &Path) {
    let folders = ["CODEQL_TUI_CHECKOUT", "CODEQL_TUI_DATABASES"].map(var_os);
    let [Some(checkout), Some(databases)] = folders.map(|folder| folder.map(PathBuf::from)) else {
        return println!("SKIPPED: CODEQL_TUI_CHECKOUT and CODEQL_TUI_DATABASES are not both set");
    };
    let ours = OsStr::new(env!("CARGO_BIN_EXE_codeql-tui"));
    let home = folder.join("projects");
    fs::create_dir_all(home.join("config")).unwrap();
    let start = |program: &OsStr, settings: &str| {
        fs::write(
            home.join("config/config.toml"),
            format!("[embedded]\n{settings}"),
        )
        .unwrap();
        let mut command = Command::new(program);
        command.current_dir(&home).env("CODEQL_TUI_HOME", &home);
        command
    };
    for (name, query, has_baseline) in RUNS {
        let (database, query) = (databases.join(name), checkout.join(query));
        if !database.exists() {
            println!("SKIPPED: {} is absent", database.display());
            continue;
        }
        let run = |program: &OsStr, settings: &str| {
            let mut command = start(program, settings);
            command
                .arg("run")
                .arg(&query)
                .arg("--database")
                .arg(&database);
            command.arg("--additional-packs").arg(&checkout);
            command.args([
                "--engine",
                "embedded",
                "--format",
                "json",
                "--entities",
                "string,url",
            ]);
            measure(&mut command).expect("the query runs")
        };
        println!("{} on {name}", name_of(&query));
        let all_cores = best_of(|| run(ours, ""));
        println!(
            "  all cores  {:.2} s, {:.0} MB",
            all_cores.seconds, all_cores.megabytes
        );
        report(
            "one thread",
            &best_of(|| run(ours, "threads = 1")),
            &all_cores,
        );
        if let Some(baseline) = var_os("CODEQL_TUI_BENCH_BASELINE").filter(|_| has_baseline) {
            report("baseline  ", &run(&baseline, BASELINE_SETTINGS), &all_cores);
        }
        let launch = json!({"query": query, "database": database, "additionalPacks": [checkout]});
        let steps = stepping::walk(start(ours, ""), launch);
        let (median, slowest) = (steps[steps.len() / 2], steps[steps.len() - 1]);
        println!("  a step     {median:.2} s in the median, {slowest:.2} s at most");
    }
}

fn report(label: &str, other: &Measured, ours: &Measured) {
    assert!(other.lines == ours.lines, "{label}: the rows differ");
    let (time, memory) = (
        ours.seconds / other.seconds,
        ours.megabytes / other.megabytes,
    );
    println!(
        "  {label} {:.2} s, {:.0} MB, equal rows; all cores / this: time {time:.2}, memory {memory:.2}",
        other.seconds, other.megabytes
    );
}
