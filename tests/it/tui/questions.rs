//! A question goes to the query that it is about, and old rows never pass for new.

use super::{PRIMES, demo, open};
use crate::support::Sandbox;

const TWO_DATABASES: &str = "//- q/A.ql\nfrom int n\nwhere t(n) and\nn > 0\nselect n\n\
    //- one/t.dbscheme\nt(int n: int ref);\n//- one/t.trap\nt(1) t(2) t(3)\n\
    //- two/t.dbscheme\nt(int n: int ref);\n//- two/t.trap\nt(7)\n";

#[test]
fn why_not_on_a_row_from_the_history_asks_that_runs_query() {
    let sandbox = demo();
    let terminal = open(&sandbox, &[]);
    terminal
        .press("c")
        .wait_for("Injection.ql · 3 rows")
        .press("x C")
        .send("no results");
    terminal
        .press("enter c")
        .wait_for("ShellCommand.ql · 0 rows")
        .wait_for("✓ ShellCommand.ql");
    terminal
        .press("3 j enter")
        .wait_for("Injection.ql · 3 rows");
    terminal
        .press("w")
        .wait_for("Demo: injection ▸ Injection.ql")
        .wait_for("paused · ");
    assert!(!terminal.text().contains("run out"), "{}", terminal.text());
}

#[test]
fn a_row_is_explained_on_the_database_that_it_came_from() {
    let sandbox = Sandbox::new(TWO_DATABASES);
    let terminal = open(&sandbox, &["q/A.ql", "--database", "one"]);
    terminal.press("c").wait_for("A.ql · 3 rows");
    terminal
        .press("M")
        .wait_for("Add a folder")
        .send("two\r")
        .wait_for("two (embedded)");
    terminal
        .press("2 w")
        .wait_for("one (embedded)")
        .wait_for("n = 1");
}

#[test]
fn stepping_under_a_configuration_ignores_an_unrelated_tab() {
    let sandbox = Sandbox::new(&format!(
        "{PRIMES}//- Other.ql\nfrom int n where n = 1 select n\n"
    ));
    let terminal = open(&sandbox, &["Other.ql"]);
    terminal
        .press("n")
        .wait_for("paused · ")
        .wait_for("Primes ▸ Primes.ql");
    terminal.press("c").wait_for("Primes.ql · 3 rows");
}

#[test]
fn why_not_after_a_plain_run_asks_that_query_and_not_the_configurations() {
    let sandbox = Sandbox::new(&format!(
        "{PRIMES}//- Other.ql\nfrom int n where n = 1 and n = 2 select n\n"
    ));
    let terminal = open(&sandbox, &["Other.ql"]);
    terminal
        .press("R")
        .wait_for("Other.ql · 0 rows")
        .press("w")
        .wait_for("Other.ql:1");
}

#[test]
fn another_database_outdates_the_rows_and_clears_the_counts() {
    let sandbox = Sandbox::new(TWO_DATABASES);
    let terminal = open(&sandbox, &["q/A.ql", "--database", "one"]);
    terminal.press("n").wait_for("3 █").wait_for("· 3 rows");
    terminal
        .press("M")
        .wait_for("Add a folder")
        .send("two\r")
        .wait_for("Outdated: ")
        .wait_gone("3 █");
    terminal
        .press("n")
        .wait_for("· 1 row")
        .wait_gone("Outdated: ");
}

#[test]
fn a_database_that_is_rebuilt_outdates_the_rows_and_clears_the_counts() {
    let sandbox = Sandbox::new(TWO_DATABASES);
    let terminal = open(&sandbox, &["q/A.ql", "--database", "one"]);
    terminal.press("n").wait_for("3 █").wait_for("· 3 rows");
    sandbox.write("one/t.trap", "t(7)");
    terminal.wait_for("Outdated: ").wait_gone("3 █");
    terminal
        .press("n")
        .wait_for("· 1 row")
        .wait_gone("Outdated: ");
}

#[test]
fn an_edit_outdates_the_rows_until_the_next_run() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &["Primes.ql"]);
    terminal.press("c").wait_for("2 Primes.ql · 3 rows");
    sandbox.write(
        "Numbers.qll",
        sandbox.read("Numbers.qll").replace("20", "6"),
    );
    terminal
        .wait_for("Outdated: Primes.ql · 3 rows")
        .press("c")
        .wait_for("2 Primes.ql · 1 row");
    terminal
        .press("i space")
        .wait_for("Outdated: Primes.ql · 1 row");
}

#[test]
fn the_last_rows_say_so_while_a_step_is_counted() {
    let slow = "from int n\nwhere n = count(int a, int b | a in [1 .. 99999] and b in [1 .. 99999] and (a * b) % 7 = 9)\nselect n\n";
    let sandbox = Sandbox::new(&format!(
        "//- Q.ql\npredicate p(int n) {{ n = [1, 2] }}\n{slow}"
    ));
    let terminal = open(&sandbox, &["Q.ql:1:11"]);
    terminal
        .press("e")
        .wait_for("· 2 rows")
        .press("j j home m")
        .wait_for("Last run: ")
        .wait_for("fetching new rows");
    terminal.press("ctrl-c").wait_gone("fetching new rows");
}
