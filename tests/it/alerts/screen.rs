//! The alert list in the TUI.

use expect_test::expect;
use serde_json::{Value, json};

use super::sarif::varied_log;
use super::{APP, assert_valid_sarif, project, run, write_database};
use crate::support::Sandbox;
use crate::tui::Terminal;

fn open(sandbox: &Sandbox, arguments: &str) -> Terminal {
    let terminal = Terminal::spawn(sandbox.command().args(arguments.split(' ')), 80, 24);
    terminal.wait_for_bytes("\x1b[?2026l");
    terminal
}

fn run_suite(terminal: &Terminal) -> &Terminal {
    terminal
        .command("run-queries")
        .press("ctrl-u")
        .send("queries/all.qls\r")
}

/// The lines of the pane that has the focus, without its border.
fn focused_pane(terminal: &Terminal) -> String {
    let text = terminal.text();
    let lines = text
        .lines()
        .filter_map(|line| line.strip_prefix("┃ ")?.split('┃').next());
    Vec::from_iter(lines.map(str::trim_end).filter(|line| !line.is_empty())).join("\n")
}

#[test]
fn a_suite_is_one_list_with_groups_previews_paths_and_failures() {
    let sandbox = project();
    sandbox.write("queries/Broken.ql", "select nothing\n");
    let mut terminal = open(&sandbox, "-d db");
    run_suite(&terminal)
        .wait_for("all.qls · 3 alerts · 1 failed")
        .wait_for("Finished all.qls");
    terminal
        .wait_for("eval(other)")
        .wait_for("read(text)")
        .press("z")
        .wait_for("No alerts");
    expect![[r#"
         ▾ error 7.5  Printed input  test/flow                                      1
             app.py:2  print(text)  Prints input.
         ▾ warning  Use of eval  test/eval                                          2
             app.py:3  eval(text)   Runs code.
             app.py:4  eval(other)  Runs code.
         ▾ Failed                                                                   1
             Broken.ql  Broken.ql:1: could not resolve variable nothing; declare it,…
         ▸ No alerts                                                                1
         Prints input."#]]
    .assert_eq(&focused_pane(&terminal));
    terminal.press("=").wait_for("▾ app.py");
    expect![[r#"
         ▾ app.py                                                                   3
             2  test/flow  print(text)  Prints input.
             3  test/eval  eval(text)   Runs code.
             4  test/eval  eval(other)  Runs code.
         ▾ Failed                                                                   1
             Broken.ql  Broken.ql:1: could not resolve variable nothing; declare it,…
         ▸ No alerts                                                                1
         Prints input."#]]
    .assert_eq(&focused_pane(&terminal));
    terminal
        .press("z p")
        .wait_for("Path to app.py:2:1 · 2 steps")
        .press("esc")
        .wait_for("3 alerts");
    terminal
        .send("/!is:error\r")
        .wait_for("2 of 3 alerts")
        .press("esc")
        .wait_for("· 3 alerts");
    terminal
        .press("G k enter")
        .wait_for("failed: Broken.ql:1")
        .press("esc")
        .wait_gone("failed: Broken.ql:1");
    terminal.press("g j d").wait_for("Flow.ql · 1 row");
    terminal.quit();
}

#[test]
fn marks_survive_a_rerun_on_moved_code_and_go_into_the_export() {
    let sandbox = project();
    let mut terminal = open(&sandbox, "-d db");
    run_suite(&terminal)
        .wait_for("Finished all.qls")
        .wait_for("No alerts");
    terminal
        .press("T m")
        .send("a constant\r")
        .wait_for("a constant · Runs code.");
    terminal.press("F L").wait_for("L app.py:4");
    terminal.quit();

    write_database(&sandbox, "db", &format!("# A comment\n{APP}eval(third)\n"));
    let mut terminal = open(&sandbox, "-d db");
    terminal
        .press("3")
        .wait_for("3 alerts")
        .press("a")
        .wait_for("4 alerts +1 -0");
    terminal.press("z").wait_for("No alerts");
    expect![[r#"
         ▾ error 7.5  Printed input  test/flow                                      1
           T app.py:3  print(text)  Prints input.
         ▾ warning  Use of eval  test/eval                                          3
           F app.py:4  eval(text)   Runs code.
           L app.py:5  eval(other)  Runs code.
             app.py:6  eval(third)  Runs code.
         ▸ No alerts                                                                1
         Prints input."#]]
    .assert_eq(&focused_pane(&terminal));
    terminal
        .press("D")
        .wait_for("1 change +1 -0")
        .wait_for("+   app.py:6")
        .press("D")
        .wait_for("4 alerts");
    terminal
        .press("X")
        .send("SARIF\r")
        .wait_for("alerts.sarif")
        .press("enter")
        .wait_for("Exported 4 alerts");
    terminal.quit();

    assert_valid_sarif(&sandbox.path("alerts.sarif"));
    let log: Value = serde_json::from_str(&sandbox.read("alerts.sarif")).unwrap();
    let results = &log["runs"][0]["results"];
    assert_eq!(
        results[1]["properties"],
        json!({"mark": "false", "note": "a constant"})
    );
    assert_eq!(results[1]["suppressions"][0]["justification"], "a constant");
    let lines = run(&sandbox, "run queries/all.qls -d db").success();
    assert!(
        lines.contains(
            "app.py:4:1: Runs code. [warning test/eval] [marked false] [note: a constant]"
        ),
        "{lines}"
    );
    // The log carries the marks to someone who has none.
    let elsewhere = Sandbox::new("");
    elsewhere.write("log.sarif", sandbox.read("alerts.sarif"));
    assert_eq!(run(&elsewhere, "view log.sarif").success(), lines);
}

#[test]
fn damaged_marks_are_reported_and_never_overwritten() {
    let sandbox = project();
    run(&sandbox, "run queries -d db").success();
    let workspaces = std::fs::read_dir(sandbox.home().join("data/workspaces")).unwrap();
    let file = workspaces
        .flatten()
        .next()
        .unwrap()
        .path()
        .join("marks.json");
    std::fs::write(&file, "{\"version\": 1, \"marks\": [").unwrap();
    let mut terminal = open(&sandbox, "view @1");
    terminal
        .wait_for("3 alerts")
        .press("T")
        .wait_for("T app.py:2");
    terminal.quit();
    assert!(
        run(&sandbox, "view @1")
            .stderr
            .contains("marks.json is damaged")
    );
    assert!(std::fs::read_to_string(file).unwrap().ends_with('['));
}

#[test]
fn alerts_are_there_while_the_suite_runs_and_after_a_cancel() {
    let sandbox = project();
    sandbox.write(
        "queries/Forever.ql",
        "int n() { result = 0 or result = n() + 1 }\nselect count(n())\n",
    );
    let mut terminal = open(&sandbox, "-d db");
    run_suite(&terminal)
        .wait_for("3 of 4: Forever.ql")
        .wait_for("3 alerts · 2 of 4");
    terminal
        .press("ctrl-c")
        .wait_for("Cancelled all.qls: 3 alerts");
    terminal.press("3").wait_for("3 alerts, cancelled");
    terminal.quit();
}

#[test]
fn a_sarif_log_is_browsed_with_its_snippets_and_paths() {
    let sandbox = Sandbox::new("");
    sandbox.write("log.sarif", varied_log().to_string());
    let mut terminal = open(&sandbox, "view log.sarif");
    terminal
        .wait_for("log.sarif · 3 alerts")
        .wait_for("step(7) # more");
    terminal
        .press("p")
        .wait_for("2 steps")
        .press("esc")
        .wait_for("3 alerts");
    terminal
        .press("v")
        .wait_for("é [x]: src/a b.py:3")
        .press("esc")
        .wait_gone("é [x]: src");
    terminal
        .press("G _ j l j")
        .resize(12, 5)
        .resize(80, 24)
        .wait_for("Nowhere");
    terminal.quit();
}

#[test]
fn the_open_suite_runs_and_an_edit_outdates_its_alerts() {
    let sandbox = project();
    let terminal = open(&sandbox, "queries/all.qls -d db");
    terminal.press("c").wait_for("Finished all.qls: 3 alerts");
    terminal
        .press("1 G i")
        .send("# more")
        .wait_for("Outdated: all.qls · 3 alerts");
    terminal
        .press("esc R")
        .wait_for("┏ 2 all.qls · 3 alerts")
        .wait_for("Finished all.qls")
        .press("p")
        .wait_for("┏ 2 Path to");
}
