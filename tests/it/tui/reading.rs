//! What the screen makes of results: code in cells, named columns, and a quiet console.

use super::{PRIMES, Terminal, open};
use crate::support::Sandbox;

const CALLS: &str = r#"
//- db/t.dbscheme
calls(unique int id: @call, string file: string ref, int line: int ref, int last: int ref);
//- db/t.trap
#1=* #2=* #3=*
calls(#1, "/app/shop/views.py", 1, 9)
calls(#2, "/app/blog/views.py", 2, 11)
calls(#3, "/app/blog/absent.py", 1, 3)
//- db/src/app/shop/views.py
zebra(ip)
//- db/src/app/blog/views.py
pass
alpha(name)
//- Q.ql
class Call extends @call {
  string toString() { result = "ControlFlowNode for Call()" }
  int getLine() { calls(this, _, result, _) }
  predicate hasLocationInfo(string f, int l, int c, int el, int ec) { calls(this, f, l, ec) and c = 1 and el = l }
}
from Call call
select call, call.getLine() + 1
"#;

#[test]
fn a_cell_shows_its_code_and_enough_of_its_path_and_one_key_shows_the_label() {
    let sandbox = Sandbox::new(CALLS);
    let terminal = open(&sandbox, &["Q.ql", "--database", "db"]);
    terminal.press("r 2").wait_for("Q.ql · 3 rows").press("z");
    for shown in [
        "zebra(ip)",
        "alpha(name)",
        "shop/views.py:1",
        "blog/views.py:2",
        " absent.py:1",
        "ControlFlowNode for Call()",
        "call.getLine() + 1",
    ] {
        terminal.wait_for(shown);
    }
    terminal
        .press("@")
        .wait_gone("zebra(ip)")
        .press("@")
        .wait_for("zebra(ip)");
}

#[test]
fn sorts_and_filters_work_on_the_code_and_an_export_keeps_the_labels() {
    let sandbox = Sandbox::new(CALLS);
    let terminal = open(&sandbox, &["Q.ql", "--database", "db"]);
    terminal
        .press("r 2")
        .wait_for("Q.ql · 3 rows")
        .press("z [")
        .wait_for("↑");
    assert!(terminal.find("alpha(name)").1 < terminal.find("zebra(ip)").1);
    terminal.send("/zebra\r").wait_for("1 of 3 rows");
    terminal.press("X enter enter").wait_for("Exported 1 row");
    assert!(sandbox.read("Q.csv").contains("ControlFlowNode for Call()"));
}

#[test]
fn at_80x24_the_console_shows_its_answer_and_the_rows() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = Terminal::spawn(sandbox.command().arg("Primes.ql"), 80, 24);
    terminal
        .wait_for("import Numbers")
        .press("c")
        .wait_for("· 3 rows");
    terminal
        .press("4")
        .send("any(Prime p)\r")
        .wait_for("> any(Prime p)");
    terminal
        .wait_for("any(Prime p) · 8 rows")
        .wait_for("▸ Primes.ql: 3 rows · ");
}

#[test]
fn at_80x24_a_failed_run_shows_its_help() {
    let sandbox = Sandbox::new("//- Q.ql\npredicate p(int n) { not n = 1 }\nwhere p(1) select 1\n");
    Terminal::spawn(sandbox.command().arg("Q.ql"), 80, 24)
        .wait_for("select 1")
        .press("c")
        .wait_for("Q.ql:1:17: 'n' is not bound")
        .wait_for("help: nothing binds under `not`");
}

#[test]
fn the_console_completes_as_the_editor_does_even_before_a_session() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = Terminal::spawn(sandbox.command().arg("Primes.ql"), 80, 24);
    terminal
        .wait_for("import Numbers")
        .press("4")
        .send("\"abc\".")
        .press("tab")
        .wait_for("string charAt(int ");
    terminal.send("toUpp\t").wait_for("> \"abc\".toUpperCase()");
    terminal
        .send(".")
        .wait_for("string charAt(int ")
        .send("charA\t1)\r")
        .wait_for("\"abc\".toUpperCase().charAt(1) · 1 row");
}

#[test]
fn a_profile_of_cached_work_says_how_to_get_a_full_one() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &["Primes.ql"]);
    terminal.press("r").wait_for("Primes.ql: 3 rows");
    terminal
        .command("console-clear")
        .wait_gone("Primes.ql: 3 rows");
    terminal.press("r").wait_for("Primes.ql: 3 rows");
    terminal
        .press("3 g P")
        .wait_for(":clear-cache and run again");
    terminal.command("clear-cache").wait_for("Cache cleared");
    terminal
        .command("console-clear")
        .wait_gone("Primes.ql: 3 rows");
    terminal.press("r").wait_for("Primes.ql: 3 rows");
    terminal.press("3 g P").wait_for("Profile of");
    assert!(
        !terminal.text().contains("cache hit"),
        "{}",
        terminal.text()
    );
}

#[test]
fn the_engines_log_is_one_key_away() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &["Primes.ql"]);
    terminal.press("c").wait_for("▸ Primes.ql: ");
    assert!(!terminal.text().contains("Evaluated"));
    terminal
        .press("5")
        .wait_for("Engine log")
        .wait_for("Evaluated");
    terminal.press("esc").wait_gone("Evaluated");
}

#[test]
fn the_help_can_be_searched() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &["Primes.ql"]);
    terminal
        .press("?")
        .wait_for("/ search")
        .send("/word before\r")
        .wait_for("press Ctrl-W");
}

#[test]
fn the_file_picker_has_the_stock_queries_of_the_databases_language() {
    let sandbox = Sandbox::new(
        "//- mine/db/codeql-database.yml\nprimaryLanguage: toy\n//- mine/db/t.dbscheme\n//- mine/db/t.trap\n\
         //- stock/qlpack.yml\nname: codeql/toy-queries\n//- stock/Security/Injection.ql\nselect \"stock\"\n",
    );
    let terminal = open(
        &sandbox,
        &[
            "mine",
            "--database",
            "mine/db",
            "--additional-packs",
            "stock",
        ],
    );
    terminal
        .press("ctrl-p")
        .send("inject")
        .wait_for("codeql/toy-queries: Security/Injection.ql");
    terminal.press("enter").wait_for("select \"stock\"");
}

#[test]
fn the_history_says_what_changed_before_each_run() {
    let sandbox = Sandbox::new("");
    for number in [1, 2] {
        sandbox.write(
            "AQueryWithAVeryLongNameIndeed.ql",
            format!("from int n\nwhere n = {number}\nselect n\n"),
        );
        sandbox
            .run(&["run", "AQueryWithAVeryLongNameIndeed.ql"])
            .success();
    }
    let terminal = open(&sandbox, &[]);
    let time = regex::Regex::new(r"✓ AQuery\w+…  \d\d:\d\d").unwrap();
    terminal.wait_until("a time beside the name", |screen| {
        time.is_match(&screen.contents())
    });
    terminal.press("3 z").wait_for("edit L2");
}

#[test]
fn a_saved_configuration_keeps_the_packs_and_the_engine_of_the_run() {
    let sandbox = Sandbox::new(
        "//- mine/qlpack.yml\nname: my/queries\ndependencies:\n  their/lib: '*'\n//- mine/Q.ql\nimport Lib\nselect seven()\n\
 //- lib/qlpack.yml\nname: their/lib\nversion: 1.0.0\n//- lib/Lib.qll\nint seven() { result = 7 }\n",
    );
    let terminal = open(
        &sandbox,
        &[
            "mine/Q.ql",
            "--workspace=mine",
            "--additional-packs=lib",
            "--engine=embedded",
        ],
    );
    terminal
        .command("save-configuration")
        .press("enter")
        .wait_for("Saved in");
    assert!(
        sandbox
            .read("mine/.vscode/launch.json")
            .contains(r#""engine": "embedded""#)
    );
    let rows = sandbox
        .run(&["run", "--workspace=mine", "--config=Q", "--format=csv"])
        .success();
    assert_eq!(rows.lines().last(), Some("7"));
}

#[test]
fn a_theme_is_read_as_the_settings_are() {
    let sandbox = Sandbox::new(PRIMES);
    super::write_setting_file(&sandbox, "config.toml", "theme = \"mine\"");
    super::write_setting_file(&sandbox, "themes/mine.toml", "[styles]\rkeyword = \"1\"\r");
    let terminal = open(&sandbox, &["Primes.ql"]);
    let (column, row) = terminal.find("import");
    assert_eq!(
        terminal.screen().cell(row, column).unwrap().fgcolor(),
        vt100::Color::Idx(1)
    );

    super::write_setting_file(
        &sandbox,
        "themes/mine.toml",
        "[styles]\nkeyword\u{a0}= \"red\"\n",
    );
    Terminal::spawn(sandbox.command().arg("Primes.ql"), 400, 36).wait_for("no-break space");
}
