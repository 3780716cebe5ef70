//! The flow debugger on CodeQL's own libraries.

use serde_json::{Value, json};

use super::{Real, database};
use crate::flow::gaps;
use crate::support::shared;

const PYTHON_COMMANDS: &str = "python/ql/src/Security/CWE-078/CommandInjection.ql";

#[track_caller]
fn json_of(real: &Real, arguments: &[&str]) -> Value {
    let options = ["--format", "json", "--engine", "embedded"];
    serde_json::from_str(&real.run(&[arguments, &options].concat()).success()).unwrap()
}

fn shared_path(path: &str) -> Option<String> {
    Some(shared(path)?.display().to_string())
}

#[test]
fn each_known_gap_ranks_first_with_a_fix_that_works() {
    let Some(real) = Real::new("") else { return };
    for language in ["python", "ruby"] {
        let Some(folder) = shared_path(&format!("flow-cases/{language}")) else {
            return;
        };
        for case in std::fs::read_to_string(format!("{folder}/cases.tsv"))
            .unwrap()
            .lines()
            .skip(1)
        {
            let [name, query, from, to, cause, places, ..] =
                case.split('\t').collect::<Vec<_>>()[..]
            else {
                panic!("{case}")
            };
            let query = query
                .strip_prefix("codeql:")
                .map_or(format!("{folder}/{query}"), |stock| real.stock(stock));
            let answer = json_of(
                &real,
                &[
                    "flow",
                    &query,
                    "--from",
                    from,
                    "--to",
                    to,
                    "-d",
                    &format!("{folder}/db"),
                ],
            );
            let (repair, found) = (&answer["repairs"][0], gaps(&answer["repairs"][0]));
            let found_places: Vec<_> = found
                .split(", ")
                .filter_map(|gap| gap.split(' ').nth(1))
                .collect();
            assert!(
                found.starts_with(cause) && found_places.join(",") == places,
                "{name}: {found}"
            );
            assert_eq!(
                (&repair["verified"], &repair["general"], &answer["compiles"]),
                (&json!(true), &json!(true), &json!(2)),
                "{name}"
            );
        }
    }
}

#[test]
fn reported_mistakes_are_explained_with_no_place_given() {
    let Some(real) = Real::new("") else { return };
    let ask = |case: &str| {
        let folder = shared_path(&format!("user-reports/{case}"))?;
        Some(json_of(
            &real,
            &[
                "flow",
                &format!("{folder}/Query.ql"),
                "-d",
                &format!("{folder}/db"),
            ],
        ))
    };
    for (case, gap, fix) in [
        (
            "value-flow-not-taint",
            "valueflow backup.py:7",
            "TaintTracking::Global<Config>",
        ),
        (
            "source-is-out-argument",
            "nosource recv.py:11",
            "getPreUpdateNode() = call.getArg(0)",
        ),
    ] {
        let Some(answer) = ask(case) else { return };
        let repair = &answer["repairs"][0];
        assert_eq!(
            (gaps(repair).as_str(), &repair["verified"]),
            (gap, &json!(true))
        );
        assert!(repair["fix"].as_str().unwrap().contains(fix), "{repair:#}");
    }
    let Some(answer) = ask("guard-false-positive") else {
        return;
    };
    assert_eq!(
        (&answer["flows"], &answer["notes"][0]["line"]),
        (&json!(true), &json!(11))
    );
    assert!(
        answer["notes"][0]["text"]
            .as_str()
            .unwrap()
            .contains("barrier guard")
    );
}

#[test]
fn fixes_of_a_stock_query_go_into_a_model_pack_that_later_runs_use() {
    let (Some(real), Some(db)) = (Real::new(""), shared_path("flow-cases/python/db")) else {
        return;
    };
    let query = real.stock(PYTHON_COMMANDS);
    for (sink, rows) in [("slug.py:15", 1), ("spawn.py:10", 2)] {
        json_of(&real, &["flow", &query, "--to", sink, "-d", &db, "--apply"]);
        let results = json_of(&real, &["run", &query, "-d", &db]);
        assert_eq!(results["#select"]["tuples"].as_array().unwrap().len(), rows);
    }
    let models = real.sandbox.read("codeql-models/python/fixes.model.yml");
    assert!(
        models.contains(r#"["textkit", "Member[slugify]", "Argument[0]", "ReturnValue", "taint"]"#),
        "{models}"
    );
    assert!(
        models.contains(r#"["shellkit", "Member[launch].Argument[0]", "command-injection"]"#),
        "{models}"
    );
    let path =
        json_of(&real, &["flow", &query, "--to", "slug.py:15", "-d", &db])["path"].to_string();
    assert!(
        path.contains("Member[slugify]") && path.contains("CommandExecutionAsSink"),
        "{path}"
    );
}

#[test]
fn a_dead_model_is_named_with_what_would_fit() {
    let fixture = r#"
//- models/qlpack.yml
name: test/models
version: 0.0.0
library: true
extensionTargets: {codeql/python-all: "*"}
dataExtensions: [m.model.yml]
//- models/m.model.yml
extensions:
  - addsTo: {pack: codeql/python-all, extensible: sinkModel}
    data:
      - ["shellkit", "Member[lanch].Argument[0]", "command-injection"]
      - ["shellkit", "Member[launch].Argument[timeout:]", "command-injecton"]
      - ["shelkit", "Member[launch].Argument[0]", "command-injection"]
"#;
    let (Some(real), Some(db)) = (Real::new(fixture), shared_path("flow-cases/python/db")) else {
        return;
    };
    let options = ["-d", &db, "--extension-packs", "test/models"];
    let rows = json_of(&real, &[&["models"], &options[..]].concat())["rows"].clone();
    for (row, (line, matches, reason)) in [
        (
            4,
            0,
            "`Member[lanch]` matches nothing after `shellkit`; what fits there: `Member[launch]`",
        ),
        (5, 1, "the nearest is `command-injection`"),
        (
            6,
            0,
            "nothing in the database uses `shelkit`; what fits there: `shellkit`",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(
            (&rows[row]["line"], &rows[row]["matches"]),
            (&json!(line), &json!(matches))
        );
        assert!(
            rows[row]["reason"].as_str().unwrap().contains(reason),
            "{rows:#}"
        );
    }
    let answer = json_of(
        &real,
        &[
            &["flow", &real.stock(PYTHON_COMMANDS), "--to", "spawn.py:10"],
            &options[..],
        ]
        .concat(),
    );
    assert!(
        answer["notes"][0]["text"]
            .as_str()
            .unwrap()
            .contains("m.model.yml:4"),
        "{answer:#}"
    );
}

#[test]
fn inspect_gives_classes_and_an_api_path_without_a_query() {
    let (Some(real), Some(db)) = (Real::new(""), shared_path("flow-cases/python/db")) else {
        return;
    };
    let nodes = json_of(&real, &["inspect", "slug.py:15", "-d", &db])["nodes"].clone();
    assert_eq!(
        nodes[0]["api"][0],
        r#"API::moduleImport("os").getMember("system").getReturn()"#
    );
    assert!(
        nodes[0]["classes"].to_string().contains("OsSystemCall"),
        "{nodes:#}"
    );
}

#[test]
fn a_sink_that_a_stock_query_lacks_is_found_in_a_real_project() {
    let (Some(real), Some(db)) = (Real::new(""), database("pygoat")) else {
        return;
    };
    let query = real.stock("python/ql/src/Security/CWE-094/CodeInjection.ql");
    let repair = json_of(
        &real,
        &[
            "flow",
            &query,
            "--to",
            "introduction/views.py:588",
            "-d",
            &db,
        ],
    )["repairs"][0]
        .clone();
    assert_eq!(
        (gaps(&repair).as_str(), &repair["verified"]),
        ("nosink introduction/views.py:588", &json!(true))
    );
}

#[test]
fn a_gap_is_found_in_a_program_with_too_many_guesses_to_try() {
    let (Some(real), Some(db)) = (Real::new(""), database("django")) else {
        return;
    };
    let query = real.stock("python/ql/src/Security/CWE-601/UrlRedirect.ql");
    let [from, to] = [198, 206].map(|line| format!("django/contrib/auth/views.py:{line}"));
    let answer = json_of(
        &real,
        &["flow", &query, "--from", &from, "--to", &to, "-d", &db],
    );
    let repair = &answer["repairs"][0];
    assert!(
        gaps(repair).ends_with(&format!("library {to}")),
        "{answer:#}"
    );
    assert!(
        repair["fix"]
            .as_str()
            .unwrap()
            .contains("Member[parse].Member[urlunparse]")
    );
    assert_eq!(repair["verified"], true);
}

#[test]
fn what_reaches_a_place_is_found_in_a_real_project() {
    let (Some(real), Some(db)) = (Real::new(""), database("pygoat")) else {
        return;
    };
    let query = real.stock("python/ql/src/Security/CWE-022/PathInjection.ql");
    let to = "introduction/views.py:995";
    let answer = json_of(&real, &["flow", &query, "--to", to, "-d", &db]);
    let paths = answer["frontier"]["paths"].as_array().unwrap();
    assert!(paths.iter().any(|path| path[0]["code"] == "uuid.uuid4()"));
}

#[test]
fn a_function_as_the_source_leads_to_its_written_parameter() {
    let fixture = r#"
//- qlpack.yml
name: test/flow
dependencies: {codeql/python-all: "*"}
//- Q.ql
import python
import semmle.python.ApiGraphs
import semmle.python.dataflow.new.TaintTracking
import semmle.python.dataflow.new.DataFlow
module Config implements DataFlow::ConfigSig {
  predicate isSource(DataFlow::Node n) { n.asExpr().(FunctionExpr).getName() = "cmd_lab" }
  predicate isSink(DataFlow::Node n) {
    n = API::moduleImport("subprocess").getMember("Popen").getACall().getArg(0)
  }
}
module Flow = TaintTracking::Global<Config>;
from DataFlow::Node a, DataFlow::Node b where Flow::flow(a, b) select a, b
"#;
    let (Some(real), Some(db)) = (Real::new(fixture), database("pygoat")) else {
        return;
    };
    let answer = json_of(&real, &["flow", "Q.ql", "-d", &db]);
    let summary = answer["summary"].as_str().unwrap();
    assert!(summary.ends_with("comes from `request`."), "{summary}");
}
