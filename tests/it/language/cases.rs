//! The reference cases, through the command line.

use std::fs;
use std::path::Path;

use crate::support::{self, Sandbox};

#[test]
fn every_reference_case_gives_its_rows_or_its_error() {
    let Some(cases) = support::shared("ql-cases") else {
        return;
    };
    let folders = fs::read_dir(cases)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let folders: Vec<_> = folders.filter(|it| it.is_dir()).collect();
    assert!(folders.len() >= 17);
    let failures: Vec<_> = folders.iter().filter_map(|case| failure(case)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn failure(case: &Path) -> Option<String> {
    let [query, database] = ["query.ql", "db"].map(|name| case.join(name).display().to_string());
    let mut arguments = vec!["run", &query, "--format", "csv"];
    if case.join("db").exists() {
        arguments.extend(["--database", &database]);
    }
    let output = Sandbox::new("").run(&arguments);
    let passed = match fs::read_to_string(case.join("error")) {
        Ok(line) => {
            let mut errors = output.stderr.lines().filter(|it| it.contains(": error: "));
            let place = format!("query.ql:{}:", line.trim());
            output.code == Some(1) && errors.next().is_some_and(|it| it.contains(&place))
        }
        Err(_) => {
            let ordered = case.join("ordered").exists();
            let expected = fs::read_to_string(case.join("expected.csv")).unwrap();
            output.code == Some(0)
                && records(&output.stdout, ordered) == records(&expected, ordered)
        }
    };
    (!passed).then(|| format!("{}:\n{}{}", case.display(), output.stdout, output.stderr))
}

fn records(text: &str, ordered: bool) -> Vec<Vec<String>> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes());
    let mut records: Vec<Vec<String>> = reader.into_deserialize().map(Result::unwrap).collect();
    if !ordered && !records.is_empty() {
        records[1..].sort();
    }
    records
}
