//! The history pane, on a pseudo-terminal.

use super::history::listed;
use crate::support::Sandbox;
use crate::tui::open;

fn query(range: &str) -> String {
    format!(
        "predicate small(int n) {{ n in [1 .. 3] }}\n\nfrom int n\nwhere n in {range}\nselect n\n"
    )
}

#[test]
fn a_rerun_shows_what_changed_in_rows_and_text() {
    let sandbox = Sandbox::new("");
    sandbox.write("Q.ql", query("[101 .. 108]"));
    sandbox.run(&["run", "Q.ql"]).success();
    sandbox.write("Q.ql", query("[102 .. 110]"));
    let mut terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .wait_for("8 rows")
        .press("3 a")
        .wait_for("Q.ql · 9 rows +2 -1")
        .wait_until("both runs in the history", |screen| {
            screen.contents().matches("✓ Q.ql").count() == 2
        });
    terminal
        .press("2 D")
        .wait_for("2 rows (+2 -1) · added")
        .wait_for(" 109");
    terminal
        .press("t")
        .wait_for("1 row (+2 -1) · removed")
        .wait_for(" 101");
    terminal
        .press("t")
        .wait_for("-where n in [101 .. 108]")
        .wait_for("+where n in [102 .. 110]");

    terminal.press("3 G t").wait_for("Q.ql (as run)");
    terminal.press("3 enter").wait_for("Q.ql · 8 rows");
    terminal.press("P").wait_for("Profile of Q.ql");
    terminal
        .press("3 =")
        .wait_for("Compare Q.ql with")
        .press("enter")
        .wait_for("(+2 -1) · added");
    terminal.quit();
}

#[test]
fn runs_are_labelled_pinned_searched_and_deleted() {
    let sandbox = Sandbox::new("//- One.ql\nselect \"needle\"\n//- Two.ql\nselect 2\n");
    drop(["One.ql", "Two.ql"].map(|name| sandbox.run(&["run", name]).success()));
    let mut terminal = open(&sandbox, &[]);
    terminal
        .wait_for("✓ One.ql")
        .press("3 m")
        .send("baseline")
        .press("enter")
        .wait_for("✓ baseline");
    terminal.press("p").wait_for("✓ *baseline");
    terminal
        .press("/")
        .send("needle")
        .press("enter")
        .wait_gone("✓ *baseline");
    terminal
        .press("d")
        .wait_for("Delete One.ql")
        .press("y")
        .wait_for("No run matches");
    terminal.press("esc").wait_for("✓ *baseline");
    terminal.quit();
    let runs = listed(&sandbox);
    assert!(
        runs.len() == 1 && runs[0]["label"] == "baseline" && runs[0]["pinned"] == true,
        "{runs:?}"
    );
}

#[test]
fn quick_evals_fold_under_their_session_follow_edits_and_clear() {
    let sandbox = Sandbox::new(
        "//- .vscode/launch.json\n{\"configurations\": [{\"type\": \"codeql\", \"request\": \"launch\", \"name\": \"Mine\", \"query\": \"${workspaceFolder}/Q.ql\"}]}\n",
    );
    sandbox.write("Q.ql", query("[1 .. 8]"));
    let mut terminal = open(&sandbox, &["Q.ql:1:12"]);
    terminal
        .press("f5")
        .wait_for("Q.ql · 8 rows")
        .wait_for("debug query · Mine");
    terminal
        .press("e")
        .wait_for("small · 3 rows")
        .wait_for("└ ✓ small");
    terminal
        .press("3 h")
        .wait_for("Q.ql (1 more)")
        .wait_gone("✓ small")
        .press("x");
    terminal.quit();

    sandbox.write(
        "Q.ql",
        format!(
            "// moved down\n{}",
            query("[1 .. 8]").replace("[1 .. 3]", "[1 .. 4]")
        ),
    );
    let mut terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .wait_for("└ ✓ small")
        .press("3 G a")
        .wait_for("small · 4 rows +1 -0");
    terminal.wait_until("both quick evaluations", |screen| {
        screen.contents().matches("✓ small").count() == 1
            && screen.contents().contains("Q.ql (1 more)")
    });
    terminal
        .press("D")
        .wait_for("Delete 2 quick evaluations?")
        .press("y")
        .wait_gone("✓ small");
    terminal.quit();
    assert_eq!(listed(&sandbox).len(), 1);
}
