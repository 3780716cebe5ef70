//! The shape and the cost of explanations.

use codeql_tui::session::*;

use super::controller::{Controller, chain, on_each_engine, rows};
use crate::codeql::CodeQl;

const SAFE: &str = "
//- Lib.qll
predicate isSafe(int n) {
  n in [1 .. 20] and
  n % 2 = 1
}

predicate isBanned(int n, string rule) { n = [3, 5] and rule = \"rule \" + n }
//- Q.ql
import Lib

from int n, int square
where
  n in [1 .. 20] and
  isSafe(n) and
  not exists(string rule | isBanned(n, rule)) and
  square = n * n
select n, square
";

#[test]
fn a_constraint_is_followed_into_the_callee_that_loses_it() {
    on_each_engine(SAFE, |debugger| {
        let explanation = debugger.why(Some("n = 12"));
        assert_eq!(
            chain(&explanation),
            ["Q.ql:6 isSafe(n)", "  Lib.qll:3 n % 2 = 1"]
        );
        assert_eq!(
            explanation.summary,
            "No rows with n = 12: they run out at Lib.qll:3"
        );
        let stop = debugger.inspect(Inspection::VisitCause(1));
        assert_eq!(
            (
                stop.stack.len(),
                stop.stack[0].place.range.start.line,
                debugger.cost()
            ),
            (2, 3, (0, 0))
        );
    });
}

#[test]
fn a_negation_shows_the_rows_that_made_it_fail() {
    on_each_engine(SAFE, |debugger| {
        let causes = debugger.why(Some("n = 5")).causes;
        assert_eq!((causes.len(), causes[0].place.range.start.line), (1, 7));
        assert_eq!(
            rows(&causes[0].witnesses.as_ref().unwrap().results),
            ["n=5 rule=rule 5"]
        );
    });
}

#[test]
fn a_row_that_is_present_shows_what_each_step_gave_it() {
    on_each_engine(SAFE, |debugger| {
        let explanation = debugger.why(Some("square = 49"));
        let values: Vec<_> = explanation
            .trail
            .iter()
            .map(|step| step.values.as_str())
            .collect();
        assert_eq!(
            (explanation.rows, explanation.causes.len(), values),
            (1, 0, vec!["n = 7", "", "", "square = 49"])
        );
    });
}

#[test]
fn a_row_on_screen_is_followed_by_its_label_and_location() {
    let fixture = "//- Q.ql
newtype TCall = TCallAt(int line, int copy) { line in [1 .. 3] and copy = [0, line / 3] }
class Call extends TCall {
  int getLine() { this = TCallAt(result, _) }
  string toString() { result = \"call\" }
  predicate hasLocationInfo(string path, int a, int b, int c, int d) {
    path = \"/app.py\" and a = this.getLine() and b = 1 and c = a and d = 9
  }
}
from Call call
where
  exists(call.getLine()) and
  call.getLine() < 3
select call
";
    on_each_engine(fixture, |debugger| {
        debugger.inspect(Inspection::StepOver);
        let Some(Detail::Value(Value {
            rows: Some(shown), ..
        })) = debugger.inspect(Inspection::FrameRows(0)).detail
        else {
            panic!()
        };
        let file = codeql_tui::results::Bqrs::open(&shown.results).unwrap();
        let set = file.main_set().unwrap();
        let row = set
            .rows()
            .position(|row| {
                row.unwrap()[0]
                    .location()
                    .place()
                    .unwrap()
                    .region
                    .start_line
                    == 3
            })
            .unwrap() as u64;
        let constraint = Some(Constraint::Row {
            results: shown.results,
            set: set.name().into(),
            row,
        });
        let stop = debugger.inspect(Inspection::Why {
            place: None,
            constraint,
        });
        let Some(Detail::Explanation(explanation)) = &stop.detail else {
            panic!()
        };
        assert_eq!(chain(explanation), ["Q.ql:12 call.getLine() < 3"]);
        assert_eq!(
            stop.stack[0].constraint.as_deref(),
            Some("call = call (app.py:3)")
        );
        assert!(
            stop.stack[0]
                .note
                .as_ref()
                .unwrap()
                .starts_with("2 rows have this label and location")
        );
    });
}

#[test]
fn an_empty_body_costs_one_evaluation() {
    const CONJUNCTS: u32 = 32;
    for culprit in [1, 2, 17, 31, CONJUNCTS] {
        let conjunct = |step| {
            if step == culprit {
                "d > 50".to_owned()
            } else {
                format!("d != {}", 10 + step)
            }
        };
        let conjuncts: Vec<_> = (1..=CONJUNCTS).map(conjunct).collect();
        let fixture = format!(
            "//- Q.ql\nclass Digit extends int {{ Digit() {{ this in [0 .. 9] }} }} from Digit d where\n{}\nselect d + 1",
            conjuncts.join(" and\n")
        );
        for cli in CodeQl::stand_ins() {
            let mut debugger = Controller::new(&fixture, Some(cli));
            assert_eq!(
                chain(&debugger.why(None)),
                [format!("Q.ql:{} d > 50", culprit + 1)]
            );
            let cli = debugger.cli.as_ref().unwrap();
            assert_eq!((cli.evaluations(), cli.refusals()), (1, 0));
        }
    }
}

#[test]
fn branches_for_other_rows_are_listed_but_not_blamed() {
    let fixture = "//- Q.ql\nfrom string kind, int n where\nkind = \"even\" and n = [2, 4] or\nkind = \"odd\" and\nn = [1, 3]\nselect kind, n";
    let explanation = Controller::new(fixture, None).why(Some("kind = \"odd\" and n = 2"));
    assert_eq!(
        chain(&explanation)[1..],
        ["  Q.ql:2 kind = \"even\"", "  Q.ql:4 n = [1, 3]"]
    );
    assert!(
        explanation.summary.ends_with("they run out at Q.ql:4"),
        "{}",
        explanation.summary
    );
}

const STANDARD: &str = "//- codeql-workspace.yml\nprovide: ['*/qlpack.yml']
//- lib/qlpack.yml\nname: codeql/toy-all\nversion: 0.0.1\nlibrary: true
//- lib/toy.qll
class Node extends int { Node() { this in [1 .. 3] } string getName() { result = \"v\" + this.toString() } }
signature module ConfigSig { predicate isSource(Node node); predicate isSink(Node node); }
module Global<ConfigSig Config> {
  predicate flow(Node source, Node sink) { Config::isSource(source) and source < sink and Config::isSink(sink) }
  class PathNode extends Node { PathNode() { flow(this, _) or flow(_, this) } }
  predicate flowPath(PathNode source, PathNode sink) { flow(source, sink) }
}
private module StockConfig implements ConfigSig {
  predicate isSource(Node node) { node = 1 }
  predicate isSink(Node node) { node > 3 }
}
module Stock = Global<StockConfig>;
//- app/qlpack.yml\nname: test/app\nversion: 0.0.1\ndependencies:\n  codeql/toy-all: '*'
//- app/Q.ql
import toy
module Config implements ConfigSig {
  predicate isSource(Node node) { node = 1 }
  predicate isSink(Node node) { node > 1 and node.getName() = \"V3\" }
}
module Flow = Global<Config>;
from Node source, Node sink where Flow::flow(source, sink) select sink
";

#[test]
fn a_path_query_without_path_nodes_is_explained_by_its_configuration() {
    on_each_engine(STANDARD, |debugger| {
        std::fs::remove_file(debugger.sandbox.path("qlpack.yml")).unwrap();
        debugger.setup.program.query = debugger.sandbox.path("app/Q.ql");
        let plain = debugger.sandbox.read("app/Q.ql");
        let (modules, _) = plain.split_once("from Node").unwrap();
        for (flow, culprit) in [
            ("Flow", "  Q.ql:4 node.getName() = \"V3\""),
            ("Stock", "  toy.qll:10 node > 3"),
        ] {
            let select = format!(
                "from {flow}::PathNode a, {flow}::PathNode b where {flow}::flowPath(a, b) select b"
            );
            debugger
                .sandbox
                .write("app/Q.ql", modules.to_owned() + &select);
            let place = format!("Q.ql:7 {flow}::PathNode a");
            assert_eq!(chain(&debugger.why(None)), [&place, culprit]);
        }
    });
}

#[test]
fn in_a_flow_query_the_configuration_is_blamed_and_not_codeqls_library() {
    on_each_engine(STANDARD, |debugger| {
        std::fs::remove_file(debugger.sandbox.path("qlpack.yml")).unwrap();
        debugger.setup.program.query = debugger.sandbox.path("app/Q.ql");
        let explanation = debugger.why(None);
        assert_eq!(
            chain(&explanation),
            [
                "Q.ql:7 Flow::flow(source, sink)",
                "  Q.ql:4 node.getName() = \"V3\""
            ]
        );
        assert!(
            explanation.causes[1]
                .reason
                .ends_with("getName gives \"v2\", \"v3\""),
            "{explanation:?}"
        );

        debugger.sandbox.write(
            "app/Q.ql",
            debugger
                .sandbox
                .read("app/Q.ql")
                .replace("V3", "v3")
                .replace("node = 1", "node = 3"),
        );
        debugger.step_at("app/Q.ql", "Flow::flow(source, sink)");
        assert!(
            debugger.why(None).causes[0]
                .reason
                .contains("has sources and sinks")
        );
        debugger.step_into("Global::flow/2");
        assert_eq!(chain(&debugger.why(None)), ["toy.qll:4 source < sink"]);
    });
}

#[test]
fn the_empty_link_of_a_chain_is_named_with_the_arguments_that_would_work() {
    let fixture = "//- codeql-workspace.yml\nprovide: ['*/qlpack.yml']
//- lib/qlpack.yml\nname: codeql/toy-all\nversion: 0.0.1\nlibrary: true
//- lib/toy.qll
class Node extends string {
  Node() { this = [\"os\", \"os.path\", \"os.path.abspath\", \"os.path.join\", \"os.system\"] }
  Node getMember(string name) { name = [\"path\", \"abspath\", \"join\", \"system\"] and result = this + \".\" + name }
}
Node root() { result = \"os\" }
//- app/qlpack.yml\nname: test/app\nversion: 0.0.1\ndependencies:\n  codeql/toy-all: '*'
//- app/Q.ql\nimport toy
from Node n where n = root().getMember(\"path\").getMember(\"Join\").getMember(\"x\") select n\n";
    on_each_engine(fixture, |debugger| {
        std::fs::remove_file(debugger.sandbox.path("qlpack.yml")).unwrap();
        debugger.setup.program.query = debugger.sandbox.path("app/Q.ql");
        let link = debugger.why(None).causes.remove(0).link.unwrap();
        assert_eq!(
            (&*link.text, link.place.range.start.column),
            ("getMember(\"Join\")", 48)
        );
        assert_eq!(link.receiver, ["os.path"]);
        assert_eq!(link.alternatives, ["\"join\"", "\"abspath\""]);
        assert_eq!(debugger.cost(), (2, 0));
    });
}

#[test]
fn a_pattern_that_matches_only_a_part_is_told_with_the_strings() {
    let fixture = "//- Q.ql\nfrom string s where s = [\"a token=1\", \"b\"] and s.regexpMatch(\"token=\") select s";
    on_each_engine(fixture, |debugger| {
        let reason = debugger.why(None).causes.remove(0).reason;
        assert!(
            reason.contains(
                "needs the whole string to match, but 1 string holds a match: \"a token=1\""
            ),
            "{reason}"
        );
    });
}

#[test]
fn the_receiver_of_an_empty_link_is_quoted_as_code() {
    let fixture = "//- codeql-workspace.yml\nprovide: ['*/qlpack.yml']
//- lib/qlpack.yml\nname: codeql/toy-all\nversion: 0.0.1\nlibrary: true
//- lib/toy.qll
newtype TCall = TOnly()
class Call extends TCall {
  string toString() { result = \"Node for Attribute()\" }
  int getArg(int index) { index = 0 and result = 1 }
  predicate hasLocationInfo(string path, int a, int b, int c, int d) {
    path = \"/app.py\" and a = 1 and b = 5 and c = 1 and d = 13
  }
}
//- db/empty.dbscheme\nunused(int n: int ref);\n//- db/empty.trap\n//- db/src/app.py\nx = os.run(1)
//- app/qlpack.yml\nname: test/app\nversion: 0.0.1\ndependencies:\n  codeql/toy-all: '*'
//- app/Q.ql\nimport toy\nfrom int n where n = any(Call call).getArg(1) select n\n";
    on_each_engine(fixture, |debugger| {
        std::fs::remove_file(debugger.sandbox.path("qlpack.yml")).unwrap();
        debugger.setup.program.query = debugger.sandbox.path("app/Q.ql");
        let reason = debugger.why(None).causes.remove(0).reason;
        assert!(reason.contains("called on `os.run(1)` at "), "{reason}");
    });
}
