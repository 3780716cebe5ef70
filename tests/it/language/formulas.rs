//! Formulas, expressions, aggregates and closures.

use super::harness::{Fixture, selects, table};

#[test]
fn a_comparison_holds_if_some_pair_of_values_does() {
    selects(
        "from int n where n in [1 .. 3] and n != [1, 2] select n",
        "1; 2; 3",
    );
    selects(
        "from int n where n in [1 .. 3] and not n = [1, 2] select n",
        "3",
    );
}

#[test]
fn quantifiers_and_conditionals() {
    let has = "predicate has(int box, int n) { box = 1 and n = [2, 4] or box = 2 and n = [2, 3] }
        from int box where box in [1 .. 3] and";
    selects(
        &format!("{has} forall(int n | has(box, n) | n % 2 = 0) select box"),
        "1; 3",
    );
    selects(
        &format!("{has} forex(int n | has(box, n) | n % 2 = 0) select box"),
        "1",
    );
    selects(
        &format!("{has} (has(box, 2) implies has(box, 3)) select box"),
        "2; 3",
    );
    selects(
        &format!("{has} if has(box, _) then has(box, 4) else any() select box"),
        "1; 3",
    );
}

#[test]
fn forex_binds_what_its_body_binds() {
    selects(
        "int shared() { forex(int n | n = [2, 4] | result = n % 2) } select shared()",
        "0",
    );
}

#[test]
fn recursion_may_pass_through_the_body_of_forall() {
    selects(
        "predicate needs(int a, int b) { a = 2 and b = 1 or a = 3 and b = [1, 2] or a = 4 and b = 4 }
         predicate ready(int a) { a in [1 .. 4] and forall(int b | needs(a, b) | ready(b)) }
         from int a where ready(a) select a",
        "1; 2; 3",
    );
}

#[test]
fn an_int_variable_never_holds_a_fraction() {
    selects("from int n where n = [1.0, 2.5] select n", "1");
    selects(
        "float half() { result = [3, 4] / 2.0 } from int n where n = half() select n",
        "2",
    );
    selects("select [1.5, 3.0].(int)", "3");
    selects(
        "predicate f(float x) { x = [1, 1.5] } query predicate p(int n) = forceLocal(f/1)(n)",
        "1",
    );
    selects("from int n where n + 0.5 = [2.0, 3.5] select n", "3");
    selects(
        "bindingset[n] int twice(int n) { result = n * 2 } select twice([0.5, 2.0])",
        "4",
    );
    selects(
        "from float f where f = [1.5, 2.0] and f in [1 .. 3] select f.(int)",
        "2",
    );
}

#[test]
fn division_follows_the_static_type() {
    selects(
        "from float f where f = 7 select 7 / 2, (f / 2).toString()",
        "3,3.5",
    );
}

#[test]
fn joining_to_a_string_calls_to_string() {
    selects(
        r#"newtype T = A()
           class Thing extends T { string toString() { result = "thing" } }
           select 1 + 2 + "-" + true + "-" + any(Thing t)"#,
        "3-true-thing",
    );
}

#[test]
fn a_boolean_is_finite() {
    selects(
        "from boolean a, boolean b where a != b select a, b",
        "true,false; false,true",
    );
}

#[test]
fn aggregates_count_tuples_and_not_values() {
    selects(
        "select sum(int n | n in [1 .. 4] | n % 2), sum([1 .. 4] % 2)",
        "2,1",
    );
    selects(
        "select count(int a, int b | a in [1 .. 2] and b in [1 .. 3]), count([1, 1, 2])",
        "6,2",
    );
    selects(
        "select count(int n | none()), concat(string s | none()).length()",
        "0,0",
    );
    selects("select strictcount(int n | none())", "");
}

#[test]
fn an_aggregate_can_sort_by_its_own_label() {
    selects(
        r#"select concat(int n | n in [8 .. 10] | n.toString() as text, "+" order by text desc)"#,
        "9+8+10",
    );
    selects(
        r#"select max(string s | s = ["b", "aa", "cc"] | s order by s.length())"#,
        "aa; cc",
    );
    selects(
        r#"from int i select i, rank[i](string s | s = ["b", "a"])"#,
        "1,a; 2,b",
    );
}

#[test]
fn a_monotonic_aggregate_picks_one_value_for_each_tuple_and_may_recurse() {
    let cost = "int cost(int n) { n = 1 and result = [1, 2] or n = 2 and result = 10 }";
    let total = "int total() { result = sum(int n | n in [1 .. 2] | cost(n)) } select total()";
    selects(&format!("{cost} {total}"), "13");
    selects(
        &format!("{cost} language[monotonicAggregates] {total}"),
        "11; 12",
    );
    selects(
        "predicate child(int a, int b) { a = 1 and b = [2, 3] or a = 3 and b = 4 }
         language[monotonicAggregates]
         int size(int a) { a in [1 .. 4] and result = 1 + sum(int b | child(a, b) | size(b)) }
         from int a select a, size(a)",
        "1,4; 2,1; 3,2; 4,1",
    );
}

#[test]
fn a_reflexive_closure_holds_for_values_that_the_predicate_never_mentions() {
    let next = "int next(int n) { n in [1 .. 2] and result = n + 1 }";
    selects(&format!("{next} select next*(9)"), "9");
    selects(&format!("{next} select next*(1)"), "1; 2; 3");
    selects(
        &format!("{next} from int n where next+(n) = 3 select n"),
        "1; 2",
    );
}

#[test]
fn a_closure_can_be_part_of_its_own_recursion() {
    selects(
        "predicate link(int a, int b) { a in [1 .. 2] and b = a + 1 or link+(1, a) and a = 3 and b = 7 }
         from int n where link+(1, n) select n",
        "2; 3; 7",
    );
}

#[test]
fn binding_sets_are_alternatives() {
    selects(
        "bindingset[a] bindingset[b] predicate after(int a, int b) { a + 1 = b }
         from int x, int y where after(1, x) and after(y, 1) select x, y",
        "2,0",
    );
}

#[test]
fn higher_order_bodies() {
    let graph = "predicate start(int n) { n = 1 } predicate end(int n) { n = 4 }
        predicate edge(int a, int b) { a = 1 and b = [2, 3] or a = [2, 3] and b = 4 }";
    let pairs = |body: &str, expected| {
        selects(
            &format!("{graph} query predicate p(int a, int b) = {body}"),
            expected,
        );
    };
    pairs("fastTC(edge/2)(a, b)", "1,2; 1,3; 1,4; 2,4; 3,4");
    pairs(
        "sourceBoundedFastTC(edge/2, start/1)(a, b)",
        "1,2; 1,3; 1,4",
    );
    pairs("doublyBoundedFastTC(edge/2, start/1, end/1)(a, b)", "1,4");
    pairs(
        "shortestDistances(start/1, edge/2)(_, a, b)",
        "1,0; 2,1; 3,1; 4,2",
    );
    pairs("idominance(start/1, edge/2)(_, a, b)", "1,2; 1,3; 1,4");
    pairs("forceLocal(edge/2)(b, a)", "2,1; 3,1; 4,2; 4,3");
}

#[test]
fn columns_are_named_by_label_or_variable_and_sorted_as_asked() {
    let fixture = Fixture::new(
        "from int n where n in [1 .. 2] select n, n * 10 as ten, ten + 1, n order by ten desc",
    );
    assert_eq!(
        table(fixture.run()),
        ["n,ten,col2,n", "2,20,21,2", "1,10,11,1"]
    );
}

#[test]
fn to_url_is_built_in() {
    selects(
        r#"from string url where toUrl("/a", 1, 2, 3, 4, url) select url"#,
        "file:///a:1:2:3:4",
    );
}

#[test]
fn a_separator_may_come_from_the_range() {
    let joined = |range| {
        format!(
            r#"select "<" + concat(int n, string sep | {range} and sep = "/" | n.toString(), sep) + ">""#
        )
    };
    selects(&joined("n in [1 .. 3]"), "<1/2/3>");
    selects(&joined("n in [3 .. 1]"), "<>");
}

#[test]
fn a_separator_with_no_value_leaves_no_tuples() {
    let joined =
        |aggregate| format!(r#"select "<" + {aggregate}(["a", "b"], "-".charAt(1)) + ">""#);
    selects(&joined("concat"), "<>");
    selects(&joined("strictconcat"), "");
    selects(r#"select concat(["a", "b"], ["-", "+"])"#, "a-b; a+b");
}

#[test]
fn what_the_body_of_a_forall_denies_binds_its_variables() {
    let has =
        "predicate has(int n, int part) { n in [1 .. 9] and part in [2 .. n] and n % part = 0 }";
    for (formula, rows) in [
        ("forall(int p | p != n | not has(n, p))", "1; 2; 3; 5; 7"),
        ("forall(int p | has(n, p) implies p % 2 = 0)", "1; 2; 4; 8"),
        (
            "forall(int p | p > 2 | not has(n, p) or p = 3 or not p < 9)",
            "1; 2; 3; 9",
        ),
    ] {
        selects(
            &format!("{has} from int n where n in [1 .. 9] and {formula} select n"),
            rows,
        );
    }
}

#[test]
fn each_branch_may_bind_another_side_of_an_equation() {
    selects(
        "from int a, int b where a = b + 1 and (a = [1, 2] or b = 7) select a, b",
        "1,0; 2,1; 8,7",
    );
    selects(
        r#"string path(int n) {
             n = 0 and result = "a"
             or
             exists(string start, string end | result = start + end and end.length() = 1 |
               n = 1 and start = path(0) and end = "b"
               or
               n = 2 and result = path(1) and end = ["b", "c"]
             )
           }
           from int n select n, path(n)"#,
        "0,a; 1,ab; 2,ab",
    );
}
