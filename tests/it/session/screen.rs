//! Stepping as it is seen in the terminal.

use crate::codeql::{CodeQl, Fault};
use crate::support::Sandbox;
use crate::tui::{Terminal, open};

const FILES: &str = "
//- Lib.qll
predicate isSafe(int n) {
  n in [1 .. 20] and
  n % 2 = 1
}
//- Q.ql
import Lib

from int n
where
  n in [1 .. 20] and
  isSafe(n) and
  not n > 15 and
  (n = 3 or n = 5)
select n
";

/// Waits until the line that holds `code` also holds `mark`.
#[track_caller]
fn wait_for_mark(terminal: &Terminal, code: &str, mark: &str) {
    let has_both = |line: String| line.contains(code) && line.contains(mark);
    terminal.wait_until(&format!("{mark} beside {code}"), |screen| {
        screen.rows(0, 200).any(has_both)
    });
}

#[test]
fn the_funnel_is_drawn_on_the_lines_and_branches_are_picked() {
    let sandbox = Sandbox::new(FILES);
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal.press("f");
    for (code, count) in [
        ("n in [1 .. 20]", " 20 █"),
        ("isSafe(n)", " 10 █"),
        ("not n > 15", " 8 █"),
        ("n = 3 or", " 2 █"),
    ] {
        wait_for_mark(&terminal, code, count);
    }
    terminal
        .press("n n n")
        .wait_for("Step 4 of select · 2 rows");
    terminal
        .press("s")
        .wait_for("Step into")
        .press("down enter")
        .wait_for("select › or, branch 2");
    terminal
        .press("shift-f11 N")
        .wait_for("Step 3 of select · 8 rows");
}

#[test]
fn a_typed_or_picked_row_is_explained() {
    let sandbox = Sandbox::new(FILES);
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .press("W")
        .send("n = 12")
        .press("enter")
        .wait_for("No rows with n = 12: they run out at Lib.qll:3");
    wait_for_mark(&terminal, "n % 2 = 1", "0 ✗");
    terminal.press("w");
    wait_for_mark(&terminal, "isSafe(n) and", "▶");

    terminal
        .press("x")
        .wait_for("The session has ended")
        .press("n n")
        .wait_for("Step 2 of select · 10 rows");
    terminal
        .press("2 G w")
        .wait_for("No rows with n = 19: they run out at Q.ql:7")
        .wait_for("Why line 7 fails · 1 row");
}

#[test]
fn breakpoints_follow_edits_and_outlast_the_program_as_watches_do() {
    let sandbox = Sandbox::new(FILES);
    let mut terminal = open(&sandbox, &["Q.ql:6"]);
    terminal.press("B").send("n < 6").press("enter");
    wait_for_mark(&terminal, "isSafe(n)", "◆");
    terminal
        .press("a")
        .send("n")
        .press("enter g i enter ctrl-s");
    wait_for_mark(&terminal, "isSafe(n)", "◆  7");
    terminal.press("esc").wait_for("c start");
    terminal.quit();

    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .press("f5")
        .wait_for("Step 2 of select · 3 rows")
        .wait_for("following n < 6")
        .wait_for("n → 1, 3, 5");
    terminal.press("c").wait_for("Q.ql · 2 rows");
    terminal.press("g b").wait_for("there is no formula here");
}

#[test]
fn a_slow_probe_is_named_and_timed_and_the_screen_stays_usable() {
    let (sandbox, cli) = (Sandbox::new(FILES), CodeQl::stand_in(false));
    cli.set_fault(Some(Fault::Hang));
    let terminal = open(
        &sandbox,
        &["Q.ql", "--engine=codeql", "--codeql", cli.argument()],
    );
    terminal.press("f");
    cli.wait_for("evaluation/runQuery", 1);
    wait_for_mark(&terminal, "Counting 4 steps of select", " s");
    terminal.press("ctrl-p").wait_for("Lib.qll").press("esc");
    cli.set_fault(None);
    wait_for_mark(&terminal, "isSafe(n)", " 10 █");
}
