//! The bundled demo.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::{assert_fails, demo, run};
use crate::support::{Output, STAND_IN, Sandbox, program};

fn contents(root: &Path) -> BTreeMap<PathBuf, String> {
    let entries = ignore::WalkBuilder::new(root)
        .standard_filters(false)
        .build()
        .flatten();
    let files = entries
        .map(|entry| entry.into_path())
        .filter(|path| path.is_file());
    files
        .map(|path| {
            (
                path.strip_prefix(root).unwrap().into(),
                std::fs::read_to_string(&path).unwrap(),
            )
        })
        .collect()
}

fn tuples(output: Output) -> Vec<Value> {
    let json: Value = serde_json::from_str(&output.success()).unwrap();
    json["#select"]["tuples"].as_array().unwrap().clone()
}

#[test]
fn the_binary_holds_the_whole_demo() {
    assert_eq!(
        contents(&demo().root()),
        contents(&Path::new(env!("CARGO_MANIFEST_DIR")).join("demo"))
    );
}

#[test]
fn the_facts_are_those_of_the_source() {
    let Some(python) = program("python3") else {
        return;
    };
    let sandbox = demo();
    let bundled = contents(&sandbox.root());
    Output::of(Command::new(python).arg(sandbox.path("extract.py"))).success();
    assert!(
        contents(&sandbox.root()) == bundled,
        "run `python3 demo/extract.py`"
    );
}

#[test]
fn writing_it_again_keeps_changes_and_restores_what_is_missing() {
    let sandbox = demo();
    sandbox.write("queries/Injection.ql", "select 1");
    std::fs::remove_file(sandbox.path("queries/Flow.qll")).unwrap();
    run(&sandbox, "demo --no-open .").success();
    assert_eq!(sandbox.read("queries/Injection.ql"), "select 1");
    assert!(sandbox.path("queries/Flow.qll").exists());
}

#[test]
fn it_is_not_mixed_into_another_project() {
    let sandbox = Sandbox::new("//- README.md\nMine");
    assert_fails(
        run(&sandbox, "demo --no-open ."),
        2,
        "name a new or empty folder",
    );
    assert_eq!(contents(&sandbox.root()).len(), 1);
    let default = run(&sandbox, "demo --no-open").success();
    assert_eq!(
        Path::new(default.trim_end()),
        sandbox.home().join("data/demo")
    );
}

#[test]
fn the_path_query_finds_the_three_injections_at_true_places() {
    let sandbox = demo();
    for engine in ["embedded", "codeql"] {
        let options = [
            "--format=json",
            "--entities=all",
            "--engine",
            engine,
            "--codeql",
            STAND_IN,
        ];
        let alerts =
            tuples(sandbox.run(&[&["run", "--config", "Demo: injection"], &options[..]].concat()));
        let mut sinks = Vec::new();
        for sink in alerts.iter().map(|alert| &alert[0]) {
            let file = sink["url"]["uri"]
                .as_str()
                .unwrap()
                .rsplit('/')
                .next()
                .unwrap();
            let number = |key: &str| sink["url"][key].as_u64().unwrap() as usize;
            let source = sandbox.read(&format!("shop/src/shop/{file}"));
            let line = source.lines().nth(number("startLine") - 1).unwrap();
            assert_eq!(
                line[number("startColumn") - 1..number("endColumn")],
                sink["label"]
            );
            sinks.push(format!("{file}:{}", number("startLine")));
        }
        sinks.sort();
        assert_eq!(sinks, ["orders.py:12", "products.py:16", "store.py:18"]);
    }
}

#[test]
fn the_faulty_query_is_diagnosed_and_the_mend_finds_the_flaw() {
    let sandbox = demo();
    assert_eq!(
        tuples(run(&sandbox, "run queries/ShellCommand.ql --format json")).len(),
        0
    );
    let why = run(&sandbox, "why queries/ShellCommand.ql:22").success();
    assert!(
        why.contains("queries/ShellCommand.ql:16: command = call.getArgument(1)"),
        "{why}"
    );
    let mended = sandbox
        .read("queries/ShellCommand.ql")
        .replace("getArgument(1)", "getArgument(0)");
    sandbox.write("queries/ShellCommand.ql", mended);
    assert_eq!(
        tuples(run(&sandbox, "run queries/ShellCommand.ql --format json")).len(),
        1
    );
}

#[test]
fn the_rest_of_the_pack_compiles_runs_and_passes_its_test() {
    let sandbox = demo();
    assert_eq!(run(&sandbox, "check queries").success(), "");
    assert_eq!(
        tuples(run(&sandbox, "run queries/Routes.ql --format json")).len(),
        8
    );
    run(&sandbox, "test queries/test").success();
}

#[cfg(unix)]
#[test]
fn the_documented_commands_succeed() {
    let page = include_str!("../../../docs/headless.md");
    let blocks = page
        .split("```sh")
        .skip(1)
        .map(|block| block.split_once("```").unwrap().0);
    let script = blocks
        .collect::<String>()
        .replace("codeql-tui", "\"$PROGRAM\"");
    let sandbox = Sandbox::new("");
    let mut shell = Command::new("sh");
    shell
        .env("PROGRAM", crate::support::BINARY)
        .env("CODEQL_TUI_HOME", sandbox.home());
    assert!(
        Output::of(shell.args(["-ec", &script]))
            .success()
            .contains("list_orders")
    );
}
