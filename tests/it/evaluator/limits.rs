//! Evaluations that must be refused or stopped.

use std::sync::Arc;

use codeql_tui::base::{CancellationToken, RunErrorKind};
use codeql_tui::engine::Activity;
use codeql_tui::engine::embedded::EmbeddedEngine;

use super::{Harness, assert_has};

#[test]
fn a_runaway_stops_at_the_memory_limit_with_its_name() {
    let mut harness = Harness::new("");
    harness.engine = EmbeddedEngine::with_memory_limit(Some(2));
    for query in [
        "int runaway() { result = [0 .. 999] or result = runaway() + 1000 } select runaway()",
        "string runaway() { result = \"x\" or result = runaway() + runaway() } select runaway()",
        "newtype T = Zero() or runaway(T t) class N extends T { string toString() { result = \"\" } }
         select count(N n)"
            .replace("runaway", "Runaway")
            .as_str(),
        "pragma[nomagic] predicate runaway(int a, int b) { a = [1 .. 99999] and b = [1 .. 99999] }
         where runaway(1, 2) select 1",
    ] {
        let outcome = harness.evaluate(query);
        let failure = outcome.result.unwrap_err();
        assert_eq!(failure.kind, RunErrorKind::OutOfMemory, "{failure}");
        assert_has(&failure.message.to_lowercase(), "runaway");
        assert_has(&failure.message, "memory limit of 2 MB");
        assert_eq!(failure.message.contains("It is recursive"), !query.contains("nomagic"), "{failure}");
        assert_eq!(harness.rows("select count([1 .. 10000])"), "10000");
    }
}

#[test]
fn the_largest_relations_are_named_when_memory_runs_out() {
    let mut harness = Harness::new("");
    harness.engine = EmbeddedEngine::with_memory_limit(Some(4));
    let failure = harness.failure(
        "cached predicate large(int n) { n = [1 .. 300000] }
         cached predicate pairs(int a, int b) { large(a) and b = [1 .. 9] }
         where pairs(1, 1) select 1",
    );
    assert_has(&failure.message, "pairs/2 needs more than");
    assert_has(&failure.message, "large/1 (300,000 rows, 2 MB)");
}

#[test]
fn a_cancel_is_heard_inside_one_call_of_a_built_in() {
    let (text, part) = ("a".repeat(400_000), "a".repeat(200_000));
    let harness = Harness::new("");
    // Left to run, each takes tens of billions of steps.
    for call in [
        &format!("matches(\"%{part}b\")"),
        "regexpFind(\"(?=a)a*b\", _, _) = \"\"",
        "regexpMatch(\"(?:(?=a*$)a)*b\")",
    ] {
        let cancel = CancellationToken::new();
        let token = cancel.clone();
        let observer = Arc::new(move |activity| {
            if matches!(activity, Activity::Progress { message, .. } if message.contains("slow")) {
                let token = token.clone();
                // A cancel that comes before the call has begun would prove nothing.
                std::thread::spawn(move || {
                    std::thread::sleep(std::time::Duration::from_millis(200));
                    token.cancel();
                });
            }
        });
        let query =
            format!("cached predicate slow() {{ \"{text}\".{call} }} where slow() select 1");
        let outcome = harness.observe(&query, observer, cancel);
        assert_eq!(outcome.result.unwrap_err().kind, RunErrorKind::Cancelled);
    }
    let query = format!(
        "string t() {{ result = \"{}\" }} where t().regexpMatch(\"[ab]*\") and not t().regexpMatch(\"a*\")
         select count(int n | exists(t().regexpFind(\"b\", n, _))), t().regexpCapture(\"(a).*\", 1),
           t().regexpReplaceAll(\"(?<x>a)b\", \"${{x}}\").length()",
        "ab".repeat(5000)
    );
    assert_eq!(harness.rows(&query), "5000,a,5000");
    // These would take as many if each offset were tried afresh.
    let query = format!(
        "select count(\"é{text}\".indexOf(\"{part}\")), count(\"é{text}\".splitAt(\"{part}b\"))"
    );
    assert_eq!(harness.rows(&query), "200001,1");
}

#[test]
fn values_have_size_limits() {
    let harness = Harness::new("");
    assert_has(
        &harness
            .failure("select 7.toBigInt().pow(2000000000).toString()")
            .message,
        "limit",
    );
    let doubling = "string s(int n) { n = 0 and result = \"ab\" or n < 40 and exists(string h | h = s(n - 1) | result = h + h) }";
    assert_has(
        &harness
            .failure(&format!("{doubling} select s(39).length()"))
            .message,
        "limit of 16 MB",
    );
}

#[test]
fn an_endless_evaluation_can_be_cancelled_and_leaves_nothing_half_done() {
    let harness = Harness::new("");
    for query in [
        "int endless() { result = 0 or result = endless() + 1 } select endless()",
        "pragma[nomagic] predicate endless(int a) { a = [0 .. 2000000000] and exists(int b | b = [0 .. a] and a * b < -a * b - 1 and a = b * b * b) }
         where endless(_) select 1",
    ] {
        // A second try must run into the same work, and not find a kept part of it.
        for _ in 0..2 {
            let cancel = CancellationToken::new();
            let token = cancel.clone();
            let observer = Arc::new(move |activity| {
                if matches!(activity, Activity::Progress { message, .. } if message.contains("endless")) {
                    token.cancel();
                }
            });
            let failure = harness.observe(query, observer, cancel).result.unwrap_err();
            assert_eq!(failure.kind, RunErrorKind::Cancelled);
        }
    }
}

#[test]
fn an_unbound_variable_is_blamed_at_its_declaration() {
    let harness = Harness::new("");
    for query in [
        "from\nint x where x > 0 select x",
        "from\nint x where x * 2 = 4 select x",
        "from\nint x where not x = 1 select x",
        "from int y,\nint x where y = 1 and (x = 1 or y = 1) select x, y",
        "where exists(\nint x | x != 1) select 1",
        "where exists(\nint x | any()) select 1",
        "select count(\nint x | x > 0)",
        "from\nint x select x, count(int y | y = [1, 2] and x = y)",
        "bindingset[n] predicate p(int n) { n > 0 } from\nint x where p(x) select x",
        "bindingset[n] predicate p(int n,\nint x) { n > x } select 1",
    ] {
        let diagnostics = harness.evaluate(query).diagnostics;
        let first = diagnostics.first().expect(query);
        assert_eq!(first.message, "'x' is not bound to a value", "{query}");
        assert_eq!(first.place.as_ref().unwrap().range.start.line, 2, "{query}");
    }
}

#[test]
fn what_can_be_bound_in_some_order_is_evaluated() {
    let harness = Harness::new("");
    assert_eq!(
        harness.rows("from int x where none() and x > 0 select x"),
        ""
    );
    assert_eq!(
        harness.rows("from int x where x = 1 or none() select x"),
        "1"
    );
    assert_eq!(
        harness.rows(
            "from int x, int y where (x = 1 and y > 5 or x = 2 and y > 5) and y = x * 3 select x, y"
        ),
        "2,6"
    );
    assert_eq!(
        harness.rows("from int x where exists(int y | y = 2 and x = y or x = 7) select x"),
        "2; 7"
    );
}

#[test]
fn a_recursion_with_no_meaning_is_refused() {
    let harness = Harness::new("");
    for (body, message) in [
        ("n = 1 and not p(n)", "Non-monotonic recursion"),
        (
            "n = 1 or n = count(int m | p(m))",
            "Non-monotonic recursion",
        ),
        (
            "n = 1 and if p(n) then any() else none()",
            "Non-monotonic recursion",
        ),
        (
            "n = 1 and forall(int m | p(m) | m = 1)",
            "Non-monotonic recursion",
        ),
        ("p(n - 1)", "Empty recursion"),
    ] {
        let failure = harness.failure(&format!(
            "predicate p(int n) {{ {body} }} where p(1) select 1"
        ));
        assert_has(&failure.message, message);
    }
    let factorial = "bindingset[n] int f(int n) { n = 0 and result = 1 or n > 0 and result = n * f(n - 1) } select f(3)";
    assert_has(
        &harness.failure(factorial).message,
        "has a binding set and calls itself",
    );
}
