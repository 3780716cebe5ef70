//! States, orders of messages, and launch arguments.

use serde_json::{Value, json};

use super::client::Client;
use crate::cli::ENDLESS;
use crate::support::{STAND_IN, Sandbox};

const EVALUATION: &str =
    "codeql-evaluation-started progressStart progressEnd codeql-evaluation-completed";

const FILES: &str = "
//- Small.qll
/* 🙂 */ abstract class Small extends int { Small() { this in [0 .. 9] } }
//- Odd.ql
import Small
class Odd extends Small { Odd() { this % 2 = 1 } }
from Small n where n > 5 select n
//- Broken.ql
select missing()
";

fn small(end_column: u32) -> Value {
    let at = json!({ "fileName": "Small.qll", "line": 1, "column": 25, "endLine": 1, "endColumn": end_column });
    json!({ "quickEvalPosition": at, "quickEvalText": "Small" })
}

fn running_endlessly(sandbox: &Sandbox) -> (Client, Value) {
    sandbox.write("Endless.ql", ENDLESS);
    let mut client = Client::initialized(sandbox);
    client.ask("launch", json!({ "query": "Endless.ql" }));
    let progress = client.event("progressStart");
    (client, progress)
}

#[test]
fn a_session_evaluates_stops_and_ends_in_order_on_both_engines() {
    for engine in ["embedded", "codeql"] {
        let sandbox = Sandbox::new(FILES);
        let arguments = ["dap", "--engine", engine, "--codeql", STAND_IN];
        let mut client = Client::spawn(sandbox.command().args(arguments)).initialize(json!({}));
        assert_eq!(
            client.ask("launch", json!({ "query": "Odd.ql" })),
            json!({})
        );
        assert_eq!(
            client.names_until("stopped"),
            format!("response {EVALUATION} stopped")
        );
        assert_eq!(
            client.last_event("stopped"),
            &json!({ "reason": "entry", "threadId": 1 })
        );
        let folder = client.last_event("codeql-evaluation-started")["outputDir"]
            .as_str()
            .unwrap();
        assert!(std::path::Path::new(folder).join("results.bqrs").is_file());
        assert_eq!(
            client.last_event("codeql-evaluation-completed")["outputBaseName"],
            "results"
        );

        client.ask("codeql-quickeval", json!({ "quickEvalContext": small(30) }));
        assert_eq!(
            client.names_until("stopped"),
            format!("response continued {EVALUATION} stopped")
        );
        assert_eq!(
            client.last_event("codeql-evaluation-started")["quickEvalContext"],
            small(30)
        );
        assert!(client.console().contains("5 rows"), "{}", client.console());

        assert_eq!(
            client.ask("continue", json!({ "threadId": 1 })),
            json!({ "allThreadsContinued": true })
        );
        assert_eq!(
            client.names_until("stopped"),
            format!("response {EVALUATION} stopped")
        );
        assert!(client.last_event("codeql-evaluation-started")["quickEvalContext"].is_null());

        client.send("terminate", Value::Null);
        assert_eq!(client.names_until("response"), "terminated exited response");
        client.ask("disconnect", Value::Null);
        assert_eq!(client.exit_code(), Some(0));
    }
}

#[test]
fn a_run_without_debugging_prints_its_rows_and_ends() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::initialized(&sandbox);
    client.ask(
        "launch",
        json!({ "query": "${workspaceFolder}/Odd.ql", "noDebug": true, "other": 1 }),
    );
    assert_eq!(
        client.names_until("exited"),
        format!("response {EVALUATION} terminated exited")
    );
    assert_eq!(client.last_event("exited")["exitCode"], 0);
    assert!(
        client.console().contains("n = 7\nn = 9\n2 rows\n"),
        "{}",
        client.console()
    );
}

#[test]
fn a_launch_can_begin_with_a_selection_whose_columns_count_utf16() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::initialized(&sandbox);
    client.launch(json!({ "query": "Odd.ql", "quickEvalContext": small(25) }));
    let frame = &client.ask("stackTrace", json!({ "threadId": 1 }))["stackFrames"][0];
    assert_eq!(
        (&frame["name"], &frame["column"]),
        (&json!("Small"), &json!(25))
    );
    assert_eq!(
        client.ask("scopes", json!({ "frameId": 1 }))["scopes"][0]["indexedVariables"],
        5
    );
}

#[test]
fn a_failed_evaluation_stops_and_the_session_goes_on() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::initialized(&sandbox);
    client.launch(json!({ "query": "Broken.ql" }));
    assert_eq!(
        client.last_event("codeql-evaluation-completed")["resultType"],
        2
    );
    assert!(client.console().contains("missing"));
    assert_eq!(client.stack(), ["Broken.ql:1"]);
    sandbox.write("Broken.ql", "select 1 as one");
    client.step("continue", json!({ "threadId": 1 }));
    assert_eq!(client.values_in("#select"), ["one = 1"]);
}

#[test]
fn a_bad_launch_is_refused_with_its_reason_and_can_be_tried_again() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::initialized(&sandbox);
    for (arguments, reason) in [
        (json!([]), "no query is given"),
        (
            json!({ "query": "${command:currentQuery}" }),
            "no query is given",
        ),
        (json!({ "query": "Small.qll" }), "a library has no query"),
        (
            json!({ "query": "Odd.ql", "database": "gone" }),
            "does not exist",
        ),
        (
            json!({ "query": "Odd.ql", "additionalPacks": 3 }),
            "`additionalPacks` must be",
        ),
        (
            json!({ "query": "Odd.ql", "quickEval": true }),
            "quickEvalPosition",
        ),
    ] {
        let error = client.refused("launch", arguments);
        assert!(
            error["format"].as_str().unwrap().contains(reason),
            "{error}"
        );
    }
    client.launch(json!({ "query": "Odd.ql", "extensionPacks": {}, "additionalRunQueryArgs": [] }));
}

#[test]
fn requests_out_of_turn_get_the_known_errors() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::spawn(sandbox.command().arg("dap"));
    assert_eq!(
        client.refused("initialize", json!({ "pathFormat": "uri" }))["id"],
        2018
    );
    let error = client.refused("launch", json!({}));
    assert_eq!(
        error["variables"],
        json!({ "_request": "launch", "_actualState": "uninitialized" })
    );
    let mut client = client.initialize(json!({}));
    assert_eq!(client.refused("continue", Value::Null)["id"], 1);
    assert_eq!(client.refused("frobnicate", Value::Null)["id"], 1014);
    assert_eq!(
        client.ask("setExceptionBreakpoints", json!({ "filters": [] })),
        Value::Null
    );
    assert_eq!(
        client.ask("stackTrace", Value::Null)["stackFrames"],
        json!([])
    );
    client.write(b"Content-Length: 3\r\n\r\n{{{");
    assert_eq!(
        client.ask("threads", Value::Null)["threads"],
        json!([{ "id": 1, "name": "Evaluation thread" }])
    );
}

#[test]
fn a_client_that_states_no_capability_can_start_and_gets_no_progress() {
    let sandbox = Sandbox::new(FILES);
    let mut client = Client::spawn(sandbox.command().arg("dap"));
    client.ask("initialize", json!({ "adapterID": "codeql" }));
    client.event("initialized");
    client.ask("launch", json!({ "query": "Odd.ql" }));
    assert_eq!(
        client.names_until("stopped"),
        "response codeql-evaluation-started codeql-evaluation-completed stopped"
    );
    client.ask("next", Value::Null);
    assert_eq!(client.names_until("stopped"), "response stopped");
}

#[test]
fn a_cancel_keeps_the_session() {
    let sandbox = Sandbox::new("");
    let (mut client, progress) = running_endlessly(&sandbox);
    assert_eq!(
        client.refused("continue", Value::Null)["variables"]["_actualState"],
        "running"
    );
    client.step("cancel", json!({ "progressId": progress["progressId"] }));
    assert_eq!(
        client.last_event("codeql-evaluation-completed")["resultType"],
        4
    );
    client.ask("continue", Value::Null);
    let stop = client.step("pause", json!({ "threadId": 1 }));
    assert_eq!(stop["reason"], "pause");
}

#[test]
fn a_request_whose_answer_needs_a_body_is_refused_rather_than_left_empty() {
    let sandbox = Sandbox::new("");
    let mut client = Client::initialized(&sandbox);
    let commands = "attach source setVariable exceptionInfo modules loadedSources \
                    gotoTargets breakpointLocations";
    for command in commands.split_whitespace() {
        client.refused(command, json!({}));
    }
    let cleared = client.ask("setFunctionBreakpoints", json!({ "breakpoints": [] }));
    assert_eq!(cleared, json!({ "breakpoints": [] }));
}

#[test]
fn ending_a_running_session_cancels_it() {
    let sandbox = Sandbox::new("");
    for (command, progress) in [("terminate", "progressEnd "), ("disconnect", "")] {
        let (mut client, _) = running_endlessly(&sandbox);
        client.ask(command, Value::Null);
        let expected = format!("response {progress}codeql-evaluation-completed terminated exited");
        assert_eq!(client.names_until("exited"), expected);
        assert_eq!(client.last_event("exited")["exitCode"], 4);
    }
}

#[test]
fn the_end_of_the_input_ends_the_adapter() {
    let sandbox = Sandbox::new("");
    let (mut client, _) = running_endlessly(&sandbox);
    client.close_input();
    assert_eq!(client.exit_code(), Some(0));
}

#[test]
fn a_launch_in_another_folder_belongs_to_that_workspace() {
    let (elsewhere, sandbox) = (Sandbox::new(""), Sandbox::new(FILES));
    let mut client = Client::spawn(sandbox.command().current_dir(elsewhere.root()).arg("dap"))
        .initialize(json!({}));
    client.launch(json!({ "name": "From Helix", "cwd": sandbox.root(), "query": "Odd.ql" }));
    drop(client);
    assert!(
        sandbox
            .run(&["history", "--format", "json"])
            .success()
            .contains("From Helix")
    );
}

#[test]
fn every_request_of_a_random_stream_is_answered() {
    let commands = "launch configurationDone setBreakpoints continue next stepIn stepOut stepBack \
                    reverseContinue stepInTargets codeql-quickeval pause cancel stackTrace scopes \
                    variables evaluate completions";
    let commands: Vec<_> = commands.split_whitespace().collect();
    let keys = "frameId targetId variablesReference start count startFrame levels line column \
                expression text source breakpoints quickEvalContext requestId";
    let values = json!([
        0, 1, 2, 3, -1, u32::MAX, i64::MAX, 1.5, "", "n", ":why", ":where n = 7", "🙂", [], {},
        { "path": "Odd.ql" }, [{ "line": 3, "column": u32::MAX }, { "line": 0 }], small(30), small(0),
    ]);
    let sandbox = Sandbox::new(FILES);
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut client = Client::initialized(&sandbox);
        client.launch(json!({ "query": "Odd.ql" }));
        for _ in 0..40 {
            let mut send = |_| {
                let value = |key: &str| {
                    (
                        key.into(),
                        random.choice(values.as_array().unwrap()).unwrap().clone(),
                    )
                };
                let arguments = Value::Object(keys.split_whitespace().map(value).collect());
                client.send(random.choice(&commands).unwrap(), arguments)
            };
            let burst: Vec<_> = (0..4).map(&mut send).collect();
            burst.into_iter().for_each(|seq| drop(client.response(seq)));
        }
        client.ask("disconnect", Value::Null);
        assert_eq!(client.exit_code(), Some(0), "seed {seed}");
    }
}
