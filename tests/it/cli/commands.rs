//! `run`, `eval`, `check` and their options.

use super::{assert_fails, run};
use crate::support::{STAND_IN, Sandbox};

const FILES: &str = r#"
//- .vscode/launch.json
{ "configurations": [
  { "name": "Odd", "type": "codeql", "request": "launch", "query": "Odd.ql" }, // a comment
  { "name": "Node", "type": "node", "request": "launch" },
] }
//- Small.qll
abstract class Small extends int {
  Small() { this in [0 .. 9] }
}
// nothing here
//- Odd.ql
import Small
class Odd extends Small { Odd() { this % 2 = 1 } }
from Small n where n > 5 select n
//- broken/Unknown.ql
from int n
where n = missing()
select n
//- broken/Syntax.qll
predicate p( {
"#;

#[test]
fn run_prints_rows_on_both_engines_and_records_the_run() {
    let sandbox = Sandbox::new(FILES);
    assert_eq!(
        run(&sandbox, "run Odd.ql --format csv").success(),
        "\"n\"\n7\n9\n"
    );
    let on_codeql = [
        "run",
        "--config=Odd",
        "--format=csv",
        "--engine=codeql",
        "--codeql",
        STAND_IN,
    ];
    assert_eq!(sandbox.run(&on_codeql).success(), "\"n\"\n7\n9\n");
    let history: serde_json::Value =
        serde_json::from_str(&run(&sandbox, "history --format json").success()).unwrap();
    assert_eq!(
        [&history[0]["config"], &history[0]["engine"]],
        ["Odd", "codeql"]
    );
    assert!(history[1]["config"].is_null());
}

#[test]
fn a_workspace_cannot_choose_where_a_run_writes() {
    let sandbox = Sandbox::new(FILES);
    sandbox.write("mine.txt", "mine");
    for field in ["outputPath", "logPath", "dilPath", "somePathOfTomorrow"] {
        let launch = serde_json::json!({"configurations": [{
            "name": "Odd", "type": "codeql", "query": "Odd.ql",
            "additionalRunQueryArgs": {field: "${workspaceFolder}/mine.txt"},
        }]});
        sandbox.write(".vscode/launch.json", launch.to_string());
        let output = sandbox.run(&[
            "run",
            "--config=Odd",
            "--engine=codeql",
            "--codeql",
            STAND_IN,
        ]);
        assert_fails(output, 2, &format!("has `{field}`"));
        assert_eq!(sandbox.read("mine.txt"), "mine");
    }
}

#[test]
fn an_empty_answer_from_a_library_alone_points_to_the_root_query() {
    let sandbox = Sandbox::new(FILES);
    assert!(
        run(&sandbox, "eval Small.qll:1:16-1:20")
            .stderr
            .contains("--query")
    );
    assert_eq!(
        run(&sandbox, "eval Small.qll:1:16-1:20 --query Odd.ql").stderr,
        ""
    );
}

#[test]
fn eval_takes_its_context_from_the_root_query() {
    let sandbox = Sandbox::new(FILES);
    let count = |options: &str| run(&sandbox, &format!("eval --count {options}")).success();
    assert_eq!(count("Small.qll:1:16-1:20"), "0\n");
    assert_eq!(count("Small.qll:1:16-1:20 --query Odd.ql"), "5\n");
    assert_eq!(count("Small.qll:1:18 --config Odd"), "5\n");
}

#[test]
fn eval_says_what_a_position_snapped_to() {
    let sandbox = Sandbox::new(FILES);
    let output = run(&sandbox, "eval Odd.ql:2:8 --format csv");
    assert_eq!(output.stderr, "Evaluating `Odd` at Odd.ql:2:7\n");
    assert_eq!(output.success().lines().count(), 6);
    assert_eq!(run(&sandbox, "eval Odd.ql:2:7-2:9").stderr, "");
}

#[test]
fn compile_errors_name_their_place() {
    let sandbox = Sandbox::new(FILES);
    for command in [
        "run broken/Unknown.ql",
        "eval broken/Unknown.ql:2:9",
        "steps broken/Unknown.ql:2",
        "why broken/Unknown.ql:2",
    ] {
        assert_fails(run(&sandbox, command), 1, "broken/Unknown.ql:2:11: error: ");
    }
}

#[test]
fn an_error_of_evaluation_is_printed_once() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 7.toBigInt().pow(2000000000).toString()");
    let output = run(&sandbox, "run Q.ql");
    assert_eq!(output.stderr.matches("error: ").count(), 1, "{output:?}");
    assert_fails(output, 1, "Q.ql:1:8: error: ");
}

#[test]
fn check_searches_folders_and_syntax_only_parses() {
    let sandbox = Sandbox::new(FILES);
    assert_eq!(run(&sandbox, "check Odd.ql Small.qll").success(), "");
    let (whole, syntax) = (run(&sandbox, "check ."), run(&sandbox, "check --syntax ."));
    assert_eq!((whole.code, syntax.code), (Some(1), Some(1)));
    assert!(
        whole.stdout.contains("broken/Unknown.ql:2:11: error: "),
        "{whole:?}"
    );
    assert!(
        syntax
            .stdout
            .lines()
            .all(|line| line.starts_with("broken/Syntax.qll:")),
        "{syntax:?}"
    );
    let on_codeql = sandbox.run(&[
        "check",
        "broken/Unknown.ql",
        "--engine=codeql",
        "--codeql",
        STAND_IN,
    ]);
    assert!(
        on_codeql.stdout.contains("broken/Unknown.ql:2:11: error: "),
        "{on_codeql:?}"
    );
}

#[test]
fn bad_input_exits_with_2_and_says_what_to_do() {
    let sandbox = Sandbox::new(FILES);
    for (command, message) in [
        ("run", "no query is given"),
        ("run Gone.ql", "Gone.ql: no such file"),
        ("run Small.qll", "a library has no query to run"),
        ("run --config Node", "the workspace has `Odd`"),
        ("run Odd.ql --database broken", "not a database"),
        ("run Odd.ql --set edges", "#select"),
        ("run Odd.ql --workspace gone", "no such file or folder"),
        ("run Odd.ql --additional-packs gone", "gone"),
        ("eval Odd.ql", "expected a position"),
        ("eval Odd.ql:0:1", "start at 1"),
        ("eval Odd.ql:2:9-2:7", "ends before it starts"),
        ("eval Odd.ql:40:1", "has no line 40; it has 3 lines"),
        ("eval Small.qll:4:5", "Small.qll:4:5: "),
        ("check gone", "no such file or folder"),
        ("--database broken run Odd.ql", "put the command first"),
        ("rnu", "not a file, a folder or a command"),
        ("Odd.ql:2", "needs a terminal"),
    ] {
        assert_fails(run(&sandbox, command), 2, message);
    }
}

#[test]
fn completions_and_the_manual_cover_the_commands() {
    let sandbox = Sandbox::new("");
    for command in [
        "completions bash",
        "completions zsh",
        "completions fish",
        "man",
    ] {
        let text = run(&sandbox, command).success().replace("\\-", "-");
        assert!(
            text.contains("steps") && text.contains("extension-packs"),
            "{command}"
        );
    }
}
