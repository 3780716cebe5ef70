//! Stepping over, into and out of each kind of formula.

use codeql_tui::session::*;

use super::controller::{Controller, funnel, on_each_engine, rows};

const FUNNEL: Inspection = Inspection::Funnel {
    place: None,
    constraint: None,
};

const NUMBERS: &str = "
//- Q.ql
import lib.Numbers

from int n, int m
where
  n in [1 .. 6] and
  m > n and
  m in [1 .. 4] and
  isOdd(n) and
  n > 100
select n, m
//- lib/Numbers.qll
predicate isOdd(int k) {
  k in [1 .. 99] and
  k % 2 = 1
}

bindingset[k]
predicate isBig(int k) { k > 3 and k < 50 }
";

#[test]
fn steps_count_rows_and_pass_over_unbound_prefixes() {
    on_each_engine(NUMBERS, |debugger| {
        assert_eq!(
            funnel(&debugger.inspect(Inspection::StepOver).stack[0]),
            "6 - 6 4 0"
        );
        let frame = debugger.inspect(Inspection::StepOver).stack.remove(0);
        assert_eq!((frame.current, funnel(&frame).as_str()), (2, "6 - 6 4 0"));
        assert_eq!(debugger.cost(), (0, 0));
        assert_eq!(funnel(&debugger.inspect(FUNNEL).stack[0]), "6 - 6 4 0");
        assert_eq!(debugger.inspect(Inspection::StepBack).stack[0].current, 0);
        assert_eq!(debugger.cost(), (0, 0));
    });
}

#[test]
fn a_step_shows_the_rows_that_it_dropped() {
    on_each_engine(NUMBERS, |debugger| {
        for (step, dropped) in [
            ("isOdd(n)", ["m=3 n=2", "m=4 n=2"].as_slice()),
            ("m in [1 .. 4]", &["n=4", "n=5", "n=6"]),
        ] {
            debugger.step_at("Q.ql", step);
            let Some(Detail::Dropped(found)) = debugger.inspect(Inspection::Dropped).detail else {
                panic!("nothing dropped")
            };
            assert_eq!(rows(&found.results), dropped);
        }
    });
}

#[test]
fn a_callee_in_another_file_has_only_the_rows_that_reach_it() {
    on_each_engine(NUMBERS, |debugger| {
        debugger.step_at("Q.ql", "isOdd(n)");
        let stop = debugger.inspect(Inspection::StepIn { choice: None });
        assert_eq!(
            stop.stack
                .iter()
                .map(|frame| frame.name.as_str())
                .collect::<Vec<_>>(),
            ["isOdd/1", "select"]
        );
        assert_eq!(debugger.step_rows(), ["k=1", "k=2", "k=3"]);
        debugger.inspect(Inspection::StepOver);
        assert_eq!(debugger.step_rows(), ["k=1", "k=3"]);
        let stop = debugger.inspect(Inspection::StepOut);
        assert_eq!((stop.stack.len(), stop.stack[0].current), (1, 3));
    });
}

#[test]
fn a_binding_set_body_asks_for_a_constraint() {
    on_each_engine(NUMBERS, |debugger| {
        let stop = debugger.inspect(Inspection::StepAt(
            debugger.place("lib/Numbers.qll", "k > 3"),
        ));
        assert!(
            matches!(&stop.detail, Some(Detail::Message(message)) if message.contains("constraint")),
            "{stop:?}"
        );
        let constraint = Some(Constraint::Formula("k = [2, 7, 70]".into()));
        assert_eq!(
            funnel(
                &debugger
                    .inspect(Inspection::Funnel {
                        place: None,
                        constraint
                    })
                    .stack[0]
            ),
            "2 1"
        );
    });
}

#[test]
fn a_seen_step_costs_nothing_until_a_file_changes() {
    on_each_engine(NUMBERS, |debugger| {
        debugger.step_at("Q.ql", "isOdd(n)");
        debugger.step_into("isOdd/1");
        debugger.inspect(FUNNEL);
        assert_eq!(
            (
                funnel(&debugger.inspect(FUNNEL).stack[0]).as_str(),
                debugger.cost()
            ),
            ("3 2", (0, 0))
        );
        let edited = debugger
            .sandbox
            .read("lib/Numbers.qll")
            .replace("  k % 2 = 1", "  k != 3 and\n  k % 2 = 1");
        debugger
            .sandbox
            .write("lib/Numbers.qll", format!("// moved down\n{edited}"));
        let stop = debugger.inspect(FUNNEL);
        assert_eq!(
            (stop.stack.len(), funnel(&stop.stack[0]).as_str()),
            (2, "3 2 1")
        );
    });
}

#[test]
fn a_query_that_does_not_compile_is_told_at_the_users_own_line() {
    on_each_engine(NUMBERS, |debugger| {
        debugger.sandbox.write(
            "Q.ql",
            debugger
                .sandbox
                .read("Q.ql")
                .replace("select n, m", "select n, nowhere(m)"),
        );
        let constraint = Some(Constraint::Formula("n = 1".into()));
        let stop = debugger.debug(Start::Inspect(Inspection::Funnel {
            place: None,
            constraint,
        }));
        let Some(Detail::Failed(problem)) = stop.detail else {
            panic!("{stop:?}")
        };
        let place = problem.diagnostics[0].place.clone().unwrap();
        assert_eq!(
            (problem.kind, place.file, place.range.start.line),
            (ProblemKind::Query, debugger.sandbox.path("Q.ql"), 10)
        );
    });
}

/// Steps from `n in [1 .. 6] and <formula>` into `path`, and gives the last frame's rows at its end.
fn inner_rows(library: &str, formula: &str, path: &[&str], expected: &[&str]) {
    let fixture = format!(
        "//- Lib.qll\n{library}\n//- Q.ql\nimport Lib\nfrom int n\nwhere n in [1 .. 6] and\n{formula}\nselect n\n"
    );
    on_each_engine(&fixture, |debugger: &mut Controller| {
        debugger.inspect(Inspection::StepOver);
        debugger.inspect(Inspection::StepOver);
        for label in path {
            let frame = debugger.step_into(label);
            for _ in frame.current + 1..frame.steps.len() {
                debugger.inspect(Inspection::StepOver);
            }
        }
        assert_eq!(debugger.step_rows(), expected, "{formula}");
    });
}

#[test]
fn inner_formulas_have_the_rows_that_reach_them() {
    inner_rows("", "(n = 2 or n > 4)", &["or, branch 2"], &["n=5", "n=6"]);
    inner_rows(
        "",
        "exists(int m | m = n * 2 | m < 5)",
        &["exists"],
        &["m=2 n=1", "m=4 n=2"],
    );
    inner_rows("", "not n > 4", &["not"], &["n=5", "n=6"]);
    inner_rows(
        "",
        "forall(int m | m = n - 4 and m > 0 | m < 2)",
        &["forall, body"],
        &["m=1"],
    );
    inner_rows(
        "",
        "if n < 5 then n = 1 else n > 1",
        &["else"],
        &["n=5", "n=6"],
    );
    inner_rows(
        "",
        "count(int m | m in [5 .. n]) = 1",
        &["count"],
        &["m=5 n=5", "m=5 n=6", "m=6 n=6"],
    );
}

#[test]
fn a_later_quantifier_may_reuse_a_name() {
    let library = "predicate p(int k) { k in [1 .. 9] and exists(int m | m = k and m > 4) and exists(int m | m = k + 1) }";
    inner_rows(library, "p(n)", &["p/1", "exists"], &["k=5 m=6", "k=6 m=7"]);
}

#[test]
fn one_variable_passed_twice_keeps_the_parameters_equal() {
    let library = "class Bit extends int { Bit() { this = [0, 1] } }\npredicate atMost(Bit a, Bit b) { a <= b }";
    inner_rows(
        library,
        "exists(Bit x | atMost(x, x))",
        &["exists", "atMost/2"],
        &["a=0 b=0", "a=1 b=1"],
    );
}

#[test]
fn a_super_call_on_an_instanceof_base_dispatches() {
    let library = "class Base extends int { Base() { this in [1 .. 9] } int get() { result = this } }
class Big extends Base { Big() { this > 4 } override int get() { result = -this } }
class Huge extends Big { Huge() { this > 7 } override int get() { result = 0 } }
class View instanceof Base { int show() { result = super.get() } string toString() { result = \"view\" } }";
    inner_rows(
        library,
        "exists(n.(View).show())",
        &["View.show/0", "Base.get/0"],
        &[
            "result=1 this=1",
            "result=2 this=2",
            "result=3 this=3",
            "result=4 this=4",
        ],
    );
}

#[test]
fn results_and_expressions_are_passed_as_arguments() {
    let library = "int half(int k) { k in [1 .. 99] and result * 2 = k and result in [1 .. 99] }";
    inner_rows(
        library,
        "half(n + 2) = [2, 4]",
        &["half/1"],
        &["k=4 result=2", "k=8 result=4"],
    );
}

#[test]
fn a_callee_in_private_modules_is_restricted_too() {
    let library = "private module A { module B { predicate p(int k) { k in [5 .. 50] } } }\npredicate q = A::B::p/1;";
    inner_rows(library, "q(n)", &["A::B::p/1"], &["k=5", "k=6"]);
}

#[test]
fn a_callee_in_a_parameterized_module_is_of_the_callers_instance() {
    let library = "signature int limitSig();\nint five() { result = 5 }
int one() { result = 1 }
module Other = From<one/0>;
predicate renamed = From<five/0>::holds/1;
module From<limitSig/0 limit> {
  private int all() { result in [limit() .. 7] }
  predicate holds(int k) { k = all() }
  predicate anyHolds() { exists(all()) }
}";
    inner_rows(
        library,
        "From<five/0>::anyHolds()",
        &["From::anyHolds/0", "From::all/0"],
        &["result=5", "result=6", "result=7"],
    );
    // An alias hides the instance, so the caller's values are all that is passed.
    inner_rows(
        library,
        "renamed(n + 4)",
        &["From::holds/1"],
        &["k=5", "k=6", "k=7"],
    );
    inner_rows(
        library,
        "From<five/0>::holds(n)",
        &["From::holds/1"],
        &["k=5", "k=6"],
    );
}

#[test]
fn an_alias_of_an_inner_modules_predicate_keeps_the_callers_instance() {
    let library = "signature int limitSig();\nint five() { result = 5 }\nint one() { result = 1 }
module Other = From<one/0>;
module From<limitSig/0 limit> {
  private module Hidden { predicate holds(int k) { k in [limit() .. 7] } }
  predicate holds = Hidden::holds/1;
}";
    let path = ["From::Hidden::holds/1"];
    inner_rows(library, "From<five/0>::holds(n)", &path, &["k=5", "k=6"]);
}

#[test]
fn a_characteristic_predicate_can_call_a_private_member() {
    let library = "class Chain extends int {
  Chain() { this in [1 .. 9] and (this = 1 or exists(Chain other | this = other.next(2))) }
  bindingset[gap] private int next(int gap) { result = this + gap }
}";
    let rows = ["this=1", "this=3", "this=5"];
    inner_rows(library, "n instanceof Chain", &["Chain"], &rows);
}

#[test]
fn a_closure_shows_every_step_that_it_takes() {
    let library = "predicate jump(int a, int b) { a = [6, 7, 8, 20] and b = a + 1 }";
    inner_rows(
        library,
        "jump+(n, 9)",
        &["jump/2"],
        &["a=6 b=7", "a=7 b=8", "a=8 b=9"],
    );
}

#[test]
fn recursion_can_be_entered_again_and_again() {
    let library = "predicate even(int k) { k = 0 or k in [1 .. 9] and even(k - 2) }";
    let twice = ["even/1", "or, branch 2", "even/1", "or, branch 2", "even/1"];
    inner_rows(library, "even(n)", &twice, &["k=0", "k=2"]);
}

const SHAPES: &str = "
//- Shapes.qll
newtype TShape = TSquare(int side) { side in [1 .. 4] }

class Shape extends TShape {
  int side;

  Shape() { this = TSquare(side) }

  string toString() { result = \"square \" + side }

  int getSide() { result = side }

  string describe() { result = \"plain\" and getSide() > 0 }
}

abstract class Special extends Shape { }

class Small extends Special {
  Small() { this.getSide() < 3 and isAllowed(this) }

  override string describe() { this.getSide() = 1 and result = \"tiny\" }
}

predicate isAllowed(Shape allowed) { allowed.getSide() != 2 }
//- Q.ql
import Shapes

class Huge extends Special {
  Huge() { side > 3 }

  override string describe() { result = \"huge\" }
}

from Shape s, string text
where
  s.getSide() < 4 and
  text = s.describe() and
  s instanceof Special
select s, text
";

#[test]
fn a_member_call_lists_the_overrides_that_apply() {
    on_each_engine(SHAPES, |debugger| {
        debugger.step_at("Q.ql", "text = s.describe()");
        let mut targets = debugger.targets();
        targets.sort();
        assert_eq!(targets, ["Shape.describe/0", "Small.describe/0"]);
        assert!(matches!(
            debugger.inspect(Inspection::StepIn { choice: None }).detail,
            Some(Detail::Targets(_))
        ));
        debugger.step_into("Shape.describe/0");
        debugger.inspect(Inspection::StepOver);
        assert_eq!(
            debugger.step_rows(),
            ["result=plain this=square 2", "result=plain this=square 3"]
        );
    });
}

#[test]
fn a_type_test_opens_the_subclasses_of_an_abstract_class() {
    on_each_engine(SHAPES, |debugger| {
        debugger.step_at("Q.ql", "s instanceof Special");
        assert_eq!(funnel(&debugger.step_into("Huge")), "0");
        debugger.inspect(Inspection::StepOut);
        let frame = debugger.step_into("Small");
        assert_eq!(frame.note, None);
        assert_eq!(debugger.step_rows(), ["this=square 1", "this=square 2"]);
        debugger.inspect(Inspection::StepOver);
        debugger.step_into("isAllowed/1");
        assert_eq!(debugger.step_rows(), ["allowed=square 1"]);
    });
}

#[test]
fn steps_go_into_a_library_pack() {
    let fixture = "//- codeql-workspace.yml\nprovide: ['*/qlpack.yml']
//- lib/qlpack.yml\nname: test/lib\nversion: 0.0.1\nlibrary: true
//- lib/Checks.qll\nabstract class Rule extends string { Rule() { this = \"rule\" } abstract predicate accepts(int k); }
predicate passes(int k) { k in [1 .. 50] and any(Rule rule).accepts(k) }
//- app/qlpack.yml\nname: test/app\nversion: 0.0.1\ndependencies:\n  test/lib: '*'
//- app/Q.ql\nimport Checks\nclass Triple extends Rule { override predicate accepts(int k) { k = [1 .. 20] * 3 } }
from int n where n in [1 .. 7] and passes(n) select n\n";
    on_each_engine(fixture, |debugger| {
        std::fs::remove_file(debugger.sandbox.path("qlpack.yml")).unwrap();
        debugger.setup.program.query = debugger.sandbox.path("app/Q.ql");
        debugger.step_at("app/Q.ql", "passes(n)");
        debugger.step_into("passes/1");
        debugger.inspect(Inspection::StepOver);
        debugger.step_into("Triple.accepts/1");
        assert_eq!(debugger.step_rows(), ["k=3", "k=6"]);
    });
}

#[test]
fn a_call_that_cannot_be_resolved_offers_its_namesakes_and_takes_none() {
    let fixture = "//- Q.ql
class Known extends int { Known() { this = 1 } predicate isFine() { this > 0 } }
from Missing thing where thing.isFine() select thing";
    on_each_engine(fixture, |debugger| {
        debugger.debug(Start::Inspect(Inspection::StepOver));
        let stop = debugger.inspect(Inspection::StepIn { choice: None });
        let Some(Detail::Targets(targets)) = &stop.detail else {
            panic!("{stop:?}")
        };
        assert_eq!(
            (targets[0].label.as_str(), stop.stack.len()),
            ("Known.isFine/0 (same name; not resolved)", 1)
        );
    });
}
