//! What stepping asks of CodeQL, counted as the requests that the stand-in receives.

use codeql_tui::results::Bqrs;
use codeql_tui::session::{Constraint, Detail, Event, Inspection, Request, Start};
use serde_json::Value;

use super::controller::{Controller, funnel, on_each_engine};
use crate::codeql::{CodeQl, Fault};

const FUNNEL: Inspection = Inspection::Funnel {
    place: None,
    constraint: None,
};
const RUN_QUERY: &str = "evaluation/runQuery";

fn on_stand_in(fixture: &str) -> Controller {
    Controller::new(fixture, Some(CodeQl::stand_in(true)))
}

fn requests(debugger: &Controller) -> Vec<Value> {
    let received = debugger.cli.as_ref().unwrap().received(RUN_QUERY);
    received
        .into_iter()
        .map(|entry| entry["body"].clone())
        .collect()
}

#[test]
fn one_evaluation_counts_a_body_of_any_length() {
    let declared = Vec::from_iter((0..=40).map(|n| format!("int v{n}"))).join(", ");
    let chain: String = (1..=40)
        .map(|n| format!(" and v{n} = [v{0}, v{0} + 1] % 2", n - 1))
        .collect();
    let mut debugger = on_stand_in(&format!(
        "//- Q.ql\nfrom {declared} where v0 = 0{chain} select v0"
    ));
    let steps = debugger.inspect(Inspection::StepOver).stack.remove(0).steps;
    let counts = Vec::from_iter(steps.iter().map(|step| step.count.rows().unwrap()));
    assert_eq!(counts, Vec::from_iter((0..=40).map(|n| 1 << n)));
    debugger.inspect(Inspection::StepOver);
    debugger.inspect(FUNNEL);
    let [request] = &requests(&debugger)[..] else {
        panic!("{:#?}", requests(&debugger))
    };
    assert!(request["dilPath"].is_null() && request["logPath"].is_null());
}

#[test]
fn a_cross_product_is_counted_without_being_computed() {
    let fixture = "//- Q.ql\nfrom int a, int b, int c
where a in [1 .. 10000] and b in [1 .. 10000] and c in [1 .. 10000] and a = b and b = c select a";
    on_each_engine(fixture, |debugger| {
        let counts = funnel(&debugger.inspect(FUNNEL).stack[0]);
        assert_eq!(counts, "10000 100000000 1000000000000 100000000 10000");
        assert_eq!(debugger.cost(), (1, 0));
    });
}

#[test]
fn a_refused_step_is_dropped_from_the_batch() {
    // Only a compiler can tell that `above` binds nothing.
    let fixture = "//- Q.ql\npragma[inline] predicate above(int a, int b) { a > b }
from int n, int m where n in [1 .. 3] and above(m, n) and m in [1 .. 4] and m < 4 select n";
    on_each_engine(fixture, |debugger| {
        assert_eq!(funnel(&debugger.inspect(FUNNEL).stack[0]), "3 - 6 3");
        assert_eq!(debugger.cost(), (1, 1));
    });
}

#[test]
fn small_steps_with_the_same_columns_share_a_probe_for_their_rows() {
    let mut debugger = on_stand_in(
        "//- Q.ql\nfrom int n where n in [1 .. 3] and n > 1 and n > 2 and n > 3 select n",
    );
    for expected in [&["n=1", "n=2", "n=3"][..], &["n=2", "n=3"], &["n=3"], &[]] {
        debugger.inspect(Inspection::StepOver);
        assert_eq!(debugger.step_rows(), expected);
    }
    assert_eq!(requests(&debugger).len(), 2);
}

const PACKS: &str = "//- codeql-workspace.yml\nprovide: ['*/qlpack.yml']
//- lib/qlpack.yml\nname: test/lib\nversion: 0.0.1\nlibrary: true
//- lib/Shapes.qll
class Shape extends int { Shape() { this in [1 .. 9] } int size() { result = this } }
class Big extends Shape { Big() { this > 5 } override int size() { result = 0 } }
private class Huge extends Big { Huge() { this > 8 } override int size() { result = -1 } }
//- app/qlpack.yml\nname: test/app\nversion: 0.0.1\ndependencies:\n  test/lib: '*'
//- app/Q.ql\nimport Shapes\nfrom Shape s, int n where s < 4 and n = s.size() select n\n";

fn in_packs(cli: CodeQl) -> Controller {
    let mut debugger = Controller::new(PACKS, Some(cli));
    std::fs::remove_file(debugger.sandbox.path("qlpack.yml")).unwrap();
    debugger.setup.program.query = debugger.sandbox.path("app/Q.ql");
    debugger
}

#[test]
fn listing_overrides_edits_no_library_and_the_paths_stay_the_same() {
    let mut debugger = in_packs(CodeQl::stand_in(false));
    debugger.step_at("app/Q.ql", "n = s.size()");
    assert_eq!(debugger.targets(), ["Shape.size/0"]);
    let query = std::path::PathBuf::from(requests(&debugger)[0]["queryPath"].as_str().unwrap());
    let copies = std::fs::read_dir(query.ancestors().nth(2).unwrap()).unwrap();
    let library = copies
        .flatten()
        .find_map(|pack| std::fs::read_to_string(pack.path().join("Shapes.qll")).ok());
    assert_eq!(library.unwrap(), debugger.sandbox.read("lib/Shapes.qll"));

    debugger.debug(Start::Query);
    assert!(
        requests(&debugger)
            .iter()
            .all(|request| request["queryPath"] == query.to_str().unwrap())
    );
}

#[test]
fn a_library_that_only_the_cli_can_find_is_stepped_into() {
    let mut debugger = in_packs(CodeQl::stand_in(false));
    let elsewhere = tempfile::tempdir().unwrap();
    let moved = elsewhere.path().canonicalize().unwrap().join("lib");
    std::fs::create_dir(&moved).unwrap();
    for file in ["qlpack.yml", "Shapes.qll"] {
        std::fs::write(
            moved.join(file),
            debugger.sandbox.read(&format!("lib/{file}")),
        )
        .unwrap();
    }
    std::fs::remove_dir_all(debugger.sandbox.path("lib")).unwrap();
    let cli = debugger.cli.as_ref().unwrap();
    cli.change(|settings| settings.search_path = vec![moved.clone()]);
    debugger.step_at("app/Q.ql", "n = s.size()");
    let frame = debugger.step_into("Shape.size/0");
    assert_eq!(
        (funnel(&frame), frame.place.file),
        ("3".into(), moved.join("Shapes.qll"))
    );
}

#[test]
fn a_count_in_an_unknown_layout_falls_back_to_the_rows() {
    // Nothing is batched in a signature, so its step is counted alone.
    let mut debugger = on_stand_in(
        "//- Q.ql
signature module Sig { default predicate p(int n) { n in [1 .. 4] } }
module M implements Sig { }
select count(int n | M::p(n))",
    );
    debugger
        .cli
        .as_ref()
        .unwrap()
        .set_fault(Some(Fault::NoTotal));
    assert_eq!(funnel(&debugger.step_at("Q.ql", "n in [1 .. 4]")), "4");
}

#[test]
fn background_work_that_ignores_its_cancel_does_not_cost_the_server() {
    let cli = CodeQl::stand_in(false);
    let mut debugger = Controller::interactive(
        "//- Q.ql\nfrom int n where n in [1 .. 3] select n",
        Some(cli),
    );
    debugger.inspect(Inspection::StepOver);
    debugger.wait_for(|event| matches!(event, Event::StepRows(_)).then_some(()));
    let cli = |debugger: &Controller, act: &dyn Fn(&CodeQl)| act(debugger.cli.as_ref().unwrap());
    cli(&debugger, &|cli| cli.set_fault(Some(Fault::IgnoreCancel)));
    debugger
        .send(Request::SetWatches(vec!["n + 1".into()]))
        .unwrap();
    cli(&debugger, &|cli| cli.wait_for(RUN_QUERY, 3));
    debugger
        .send(Request::Inspect(Inspection::Evaluate {
            text: "6 * 7".into(),
            frame: 0,
        }))
        .unwrap();
    // Nothing happens when the patience for an ordinary cancel runs out, so there is no event to wait for.
    std::thread::sleep(codeql_tui::engine::codeql::CANCEL_PATIENCE * 11 / 10);
    cli(&debugger, &|cli| cli.set_fault(None));
    assert!(
        matches!(debugger.stopped().detail, Some(Detail::Value(value)) if value.summary == "42")
    );
    cli(&debugger, &|cli| {
        assert_eq!(cli.received("execute query-server2").len(), 1)
    });
}

#[test]
fn counts_follow_a_csv_file_and_a_new_model_file() {
    let fixture = "//- qlpack.yml\nname: test/q\nversion: 0.0.1\ndataExtensions: ['*.model.yml']
//- rows.csv\n1\n2\n//- Q.ql\nexternal predicate given(int n);\nextensible predicate more(int n);
from int n where given(n) or more(n) select n";
    let mut debugger = Controller::new(fixture, None);
    let inputs = serde_json::json!({ "given": debugger.sandbox.path("rows.csv") });
    debugger
        .setup
        .program
        .run_query_overrides
        .insert("externalInputs".into(), inputs);
    assert_eq!(funnel(&debugger.inspect(FUNNEL).stack[0]), "2");
    debugger.sandbox.write("rows.csv", "1\n2\n3\n");
    assert_eq!(funnel(&debugger.inspect(FUNNEL).stack[0]), "3");
    let model = "extensions:\n  - addsTo: {pack: test/q, extensible: more}\n    data: [[7], [8]]\n";
    debugger.sandbox.write("new.model.yml", model);
    assert_eq!(funnel(&debugger.inspect(FUNNEL).stack[0]), "5");
}

#[test]
fn a_row_of_another_query_is_not_explained_by_this_one() {
    let mut debugger = Controller::new(
        "//- Q.ql\nfrom int n where n = 1 select n\n//- Other.ql\nfrom int n where n = 2 select n",
        None,
    );
    let own = std::mem::replace(
        &mut debugger.setup.program.query,
        debugger.sandbox.path("Other.ql"),
    );
    debugger.run(None);
    let results = debugger.outcomes()[0].result.clone().unwrap();
    debugger.setup.program.query = own;
    let constraint = Some(Constraint::Row {
        results,
        set: "#select".into(),
        row: 0,
    });
    let stop = debugger.debug(Start::Inspect(Inspection::Why {
        place: None,
        constraint,
    }));
    let Some(Detail::Failed(problem)) = stop.detail else {
        panic!("{stop:?}")
    };
    assert!(
        problem
            .message
            .starts_with("that row came from Other.ql, but this session uses Q.ql")
    );
}

#[test]
fn a_typed_call_costs_one_compile_whatever_its_name() {
    let mut debugger = on_stand_in(
        "//- Q.ql\nint hash() { result = 7 }\npredicate tiny(int n) { n = 1 }
class Word extends string { Word() { this = \"a\" } int tiny(int n) { n = 1 and result = 2 } }
from int n where n in [1 .. 3] select n",
    );
    for (text, expected) in [
        ("hash()", "7"),
        ("tiny(1)", "true"),
        ("\"ab\".matches(\"a%\")", "true"),
    ] {
        let text = text.into();
        let stop = debugger.inspect(Inspection::Evaluate { text, frame: 0 });
        assert!(matches!(stop.detail, Some(Detail::Value(value)) if value.summary == expected));
        assert_eq!(debugger.cost(), (1, 0));
    }
}

#[test]
fn a_typed_query_leaves_out_the_path_graph() {
    let mut debugger = on_stand_in(
        "//- Lib.qll\nmodule Flow { module PathGraph { query predicate edges(int a) { a = 1 } } }
//- Q.ql\nimport Lib\nimport Flow::PathGraph\nselect 1",
    );
    let text = "select 2".into();
    let stop = debugger.inspect(Inspection::Evaluate { text, frame: 0 });
    let Some(Detail::Value(value)) = stop.detail else {
        panic!("{stop:?}")
    };
    let results = Bqrs::open(&value.rows.unwrap().results).unwrap();
    assert_eq!((&*value.summary, results.sets().len()), ("2", 1));
}

#[test]
fn the_shadow_of_a_published_pack_does_not_claim_to_be_compiled() {
    let mut debugger = in_packs(CodeQl::stand_in(false));
    let manifest =
        debugger.sandbox.read("app/qlpack.yml") + "buildMetadata: {cliVersion: 2.23.9}\n";
    debugger.sandbox.write("app/qlpack.yml", manifest);
    debugger.inspect(FUNNEL);
    let query = std::path::PathBuf::from(requests(&debugger)[0]["queryPath"].as_str().unwrap());
    let copy = std::fs::read_to_string(query.with_file_name("qlpack.yml")).unwrap();
    assert!(copy.contains("test/app") && !copy.contains("buildMetadata"));
}
