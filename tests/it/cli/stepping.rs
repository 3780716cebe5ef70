//! `steps` and `why`.

use serde_json::{Value, json};

use super::{assert_fails, run};
use crate::support::Sandbox;

const FILES: &str = "
//- Lib.qll
predicate isSafe(int n) {
  n in [0 .. 99] and
  n % 2 = 1
}
//- Q.ql
import Lib
from int n
where
  n > 10 and
  n in [1 .. 20] and
  isSafe(n)
select n
";

#[test]
fn steps_prints_the_funnel_in_each_format() {
    let sandbox = Sandbox::new(FILES);
    let printed: Value =
        serde_json::from_str(&run(&sandbox, "steps Q.ql:5 --format json").success()).unwrap();
    let expected = json!([
        { "file": "Q.ql", "line": 4, "text": "n > 10", "rows": null },
        { "file": "Q.ql", "line": 5, "text": "n in [1 .. 20]", "rows": 10 },
        { "file": "Q.ql", "line": 6, "text": "isSafe(n)", "rows": 5 },
    ]);
    assert_eq!(printed["steps"], expected);
    let csv = run(&sandbox, "steps Lib.qll:2 --format csv").success();
    assert_eq!(
        csv,
        "file,line,text,rows\nLib.qll,2,n in [0 .. 99],100\nLib.qll,3,n % 2 = 1,50\n"
    );
    let table = run(&sandbox, "steps Q.ql:2 --where n=12").success();
    assert!(
        table.ends_with("0  isSafe(n)  <- the rows run out here\n"),
        "{table}"
    );
}

#[test]
fn why_descends_into_the_callee() {
    let sandbox = Sandbox::new(FILES);
    let why = |options: &str| -> Value {
        serde_json::from_str(
            &run(&sandbox, &format!("why Q.ql:4 --format json{options}")).success(),
        )
        .unwrap()
    };
    let missing = why(" --where n=12");
    let causes = missing["causes"].as_array().unwrap().iter();
    let causes: Vec<_> = causes
        .map(|it| json!([it["file"], it["line"], it["parent"]]))
        .collect();
    assert_eq!(causes, [json!(["Q.ql", 6, null]), json!(["Lib.qll", 3, 0])]);
    let present = why("");
    assert_eq!(
        (&present["rows"], &present["causes"]),
        (&json!(5), &json!([]))
    );
}

#[test]
fn a_query_without_a_line_means_its_select() {
    let sandbox = Sandbox::new(FILES);
    for command in ["steps", "why"] {
        let at_line = run(&sandbox, &format!("{command} Q.ql:4 --where n=12")).success();
        for query in ["Q.ql", "--query Q.ql"] {
            let whole = run(&sandbox, &format!("{command} {query} --where n=12"));
            assert_eq!(whole.success(), at_line);
        }
    }
    assert_fails(run(&sandbox, "why Lib.qll"), 2, "as in Lib.qll:12");
}

#[test]
fn a_long_body_is_counted_to_its_end() {
    let sandbox = Sandbox::new("");
    let conjuncts: String = (1..=200).map(|n| format!(" and\nn > {n}")).collect();
    sandbox.write(
        "Q.ql",
        format!("from int n where n in [1 .. 100]{conjuncts}\nselect n"),
    );
    let csv = run(&sandbox, "steps Q.ql --where n!=0 --format csv").success();
    let counts = csv
        .lines()
        .skip(1)
        .map(|line| line.rsplit(',').next().unwrap().parse::<u32>().unwrap());
    assert!(
        counts.eq((0..=200).map(|step| 100_u32.saturating_sub(step))),
        "{csv}"
    );
}

#[test]
fn a_bad_place_or_constraint_is_bad_input() {
    let sandbox = Sandbox::new(FILES);
    assert_fails(
        run(&sandbox, "steps Q.ql:1"),
        2,
        "error: Q.ql:1: there is no formula",
    );
    assert_fails(run(&sandbox, "why Q.ql:4 --where m=1"), 2, "error: ");
}
