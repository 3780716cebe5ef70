//! Breakpoints, steps, rows and the console.

use serde_json::{Value, json};

use super::client::Client;
use crate::support::Sandbox;

const FILES: &str = "
//- Lib.qll
predicate isOdd(int n) {
  n in [0 .. 99] and
  n % 2 = 1
}
//- Q.ql
import Lib
from int n
where
  n in [1 .. 6] and
  n % 2 = 0 and
  isOdd(n)
select n
//- Many.ql
from int n where n in [0 .. 24999] select n order by n
//- Either.ql
from int n
where
  n in [1 .. 6] and
  (
    n = 1
    or
    n = 2
  )
select n
";

fn stopped_at(sandbox: &Sandbox, file: &str, breakpoint: Value) -> Client {
    let mut client = Client::initialized(sandbox);
    let source = json!({ "path": sandbox.path(file) });
    let arguments = json!({ "source": source, "breakpoints": [breakpoint] });
    assert_eq!(
        client.ask("setBreakpoints", arguments)["breakpoints"][0]["verified"],
        true
    );
    assert_eq!(
        client.launch(json!({ "query": file }))["reason"],
        "breakpoint"
    );
    client
}

fn evaluate(client: &mut Client, expression: &str) -> Value {
    client.ask(
        "evaluate",
        json!({ "expression": expression, "frameId": 1, "context": "repl" }),
    )
}

#[test]
fn steps_move_through_frames_and_show_their_rows() {
    let sandbox = Sandbox::new(FILES);
    let mut client = stopped_at(&sandbox, "Q.ql", json!({ "line": 4 }));
    let earlier = client.scope("Rows");
    assert_eq!(client.children(&earlier).len(), 6);

    assert_eq!(
        client.step("next", json!({ "threadId": 1 }))["reason"],
        "step"
    );
    assert_eq!(client.refused("variables", earlier)["id"], 2);
    assert_eq!(client.values_in("Rows"), ["n = 2", "n = 4", "n = 6"]);
    assert_eq!(client.values_in("Dropped"), ["n = 1", "n = 3", "n = 5"]);
    assert_eq!(client.values_in("Steps")[1], "n % 2 = 0: 3 rows");

    client.step("next", Value::Null);
    client.step("stepIn", Value::Null);
    assert_eq!(client.stack(), ["Lib.qll:2", "Q.ql:6"]);
    assert_eq!(client.values_in("Rows"), ["n = 2", "n = 4", "n = 6"]);
    client.step("stepOut", Value::Null);
    client.step("stepBack", Value::Null);
    assert_eq!(client.stack(), ["Q.ql:5"]);
    client.step("reverseContinue", Value::Null);
    assert_eq!(client.stack(), ["Q.ql:4"]);
    assert_eq!(client.step("continue", Value::Null)["reason"], "entry");
}

#[test]
fn a_launch_waits_for_the_breakpoints_that_follow_it() {
    let sandbox = Sandbox::new(FILES);
    let is_hit = |_| {
        let mut client = Client::initialized(&sandbox);
        client.send("launch", json!({ "query": "Q.ql" }));
        let arguments = json!({ "source": { "path": "Q.ql" }, "breakpoints": [{ "line": 4 }] });
        client.send("setBreakpoints", arguments);
        client.step("configurationDone", Value::Null)["reason"] == "breakpoint"
    };
    // It waits only half a second, which a busy machine can lose between two messages.
    assert!((0..10).any(is_hit));
}

#[test]
fn members_are_completed_after_a_dot() {
    let sandbox = Sandbox::new(
        "//- Q.ql\nclass One extends int { One() { this = 1 } int getNext() { result = 2 } }\n\
         from One one where one > 0 select one",
    );
    let mut client = stopped_at(&sandbox, "Q.ql", json!({ "line": 2 }));
    let completions = client.ask("completions", json!({ "text": "one.getN", "column": 9 }));
    assert_eq!(
        completions["targets"],
        json!([{ "label": "getNext", "start": 5, "length": 4 }])
    );
}

#[test]
fn a_condition_narrows_the_rows() {
    let sandbox = Sandbox::new(FILES);
    let mut client = stopped_at(&sandbox, "Q.ql", json!({ "line": 5, "condition": "n > 3" }));
    assert_eq!(client.values_in("Rows"), ["n = 4", "n = 6"]);
}

#[test]
fn lines_can_start_at_zero_and_a_stray_breakpoint_says_why() {
    let sandbox = Sandbox::new(FILES);
    let mut client =
        Client::spawn(sandbox.command().arg("dap")).initialize(json!({ "linesStartAt1": false }));
    let arguments =
        json!({ "source": { "path": "Q.ql" }, "breakpoints": [{ "line": 4 }, { "line": 99 }] });
    let landed = client.ask("setBreakpoints", arguments)["breakpoints"].clone();
    assert_eq!(
        (&landed[0]["line"], &landed[1]["verified"]),
        (&json!(4), &json!(false))
    );
    assert!(landed[1]["message"].is_string());
    client.launch(json!({ "query": "Q.ql" }));
    assert_eq!(client.stack(), ["Q.ql:4"]);
    assert_eq!(client.values_in("Rows").len(), 3);
}

#[test]
fn a_branch_is_chosen_by_its_target() {
    let sandbox = Sandbox::new(FILES);
    let mut client = stopped_at(&sandbox, "Either.ql", json!({ "line": 3 }));
    client.step("next", Value::Null);
    let targets = client.ask("stepInTargets", json!({ "frameId": 1 }))["targets"].clone();
    client.step("stepIn", json!({ "targetId": targets[1]["id"] }));
    assert_eq!(client.values_in("Rows"), ["n = 2"]);
    let of_caller = client.ask("stepInTargets", json!({ "frameId": 2 }));
    assert_eq!(of_caller["targets"], json!([]));
    client.step("stepOut", Value::Null);
    client.step("stepIn", Value::Null);
    assert_eq!(client.values_in("Rows"), ["n = 1"]);
    assert!(client.console().contains("Stepping into the first of"));
}

#[test]
fn the_console_evaluates_completes_and_explains() {
    let sandbox = Sandbox::new(FILES);
    let mut client = stopped_at(&sandbox, "Q.ql", json!({ "line": 5 }));
    // Sent together, as a client with several watches does.
    let sums = ["1 + 1", "2 + 2"].map(|it| client.send("evaluate", json!({ "expression": it })));
    assert_eq!(
        sums.map(|seq| client.response(seq)["body"]["result"].clone()),
        ["2", "4"]
    );
    let rows = evaluate(&mut client, "from int m where isOdd(m) select m");
    assert_eq!(client.children(&rows).len(), 50);
    let error = client.refused("evaluate", json!({ "expression": "nothing(n)" }));
    assert!(
        error["format"].as_str().unwrap().contains("nothing"),
        "{error}"
    );

    let completions = client.ask("completions", json!({ "text": "not isO", "column": 8 }));
    assert_eq!(
        completions["targets"],
        json!([{ "label": "isOdd", "start": 5, "length": 3 }])
    );

    evaluate(&mut client, ":where n = 4");
    assert_eq!(client.values_in("Rows"), ["n = 4"]);
    evaluate(&mut client, ":why");
    assert!(
        client.console().contains("  Lib.qll:3: n % 2 = 1"),
        "{}",
        client.console()
    );
}

#[test]
fn many_rows_come_in_pages_or_in_ranges() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::initialized(&sandbox);
    client.launch(json!({ "query": "Many.ql" }));
    let mut scope = client.scope("#select");
    assert_eq!(scope["indexedVariables"], 25_000);

    let ranges = client.children(&scope);
    assert_eq!(ranges[2]["name"], "[20000..24999]");
    let hundreds = client.children(&ranges[2]);
    assert_eq!(client.children(&hundreds[49])[99]["value"], "n = 24999");

    (scope["start"], scope["count"]) = (json!(24_998), json!(50));
    let page = client.children(&scope);
    assert_eq!(page.len(), 2);
    assert_eq!(
        client.children(&page[0]),
        [json!({ "name": "n", "value": "24998", "variablesReference": 0 })]
    );
}

#[test]
fn a_completion_is_answered_even_if_the_session_ends_first() {
    let sandbox = Sandbox::new(FILES);
    let mut client = stopped_at(&sandbox, "Q.ql", json!({ "line": 5 }));
    let asked = client.send("completions", json!({ "text": "isO", "column": 4 }));
    client.send("disconnect", Value::Null);
    assert_eq!(client.response(asked)["command"], "completions");
}
