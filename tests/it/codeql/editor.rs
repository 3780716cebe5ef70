//! Reading and writing QL on the screen, with the language server and without one.

use super::{CodeQl, Fault};
use crate::support::Sandbox;
use crate::tui::{Terminal, open};

const PACK: &str = "
//- qlpack.yml
name: a/pack
dbscheme: x.dbscheme
//- x.dbscheme
sourceLocationPrefix(string prefix: string ref);
//- x.dbscheme.stats
<dbstats><typesizes/><stats/></dbstats>
//- Q.ql
import Numbers

from Small small
select \"🙂\", small.squared()
//- Other.ql
import Numbers

select any(Small other).squared()
//- Numbers.qll
class Small extends int {
  Small() { this in [1 .. 3] }

  /** Gets this number times itself. */
  int squared() { result = this * this }

  int sibling() { result = this + 1 }

  Small twin() { result = this }
}
";

/// Runs `check` with the cursor at `place`, with no CLI and with each one.
fn each_source(place: &str, check: impl Fn(&Terminal)) {
    for cli in [None]
        .into_iter()
        .chain(CodeQl::each().into_iter().map(Some))
    {
        let sandbox = Sandbox::new(PACK);
        let flag = cli.iter().flat_map(|cli| ["--codeql", cli.argument()]);
        let terminal = open(
            &sandbox,
            &[place].into_iter().chain(flag).collect::<Vec<_>>(),
        );
        check(terminal.wait_for("from Small small"));
        if let Some(cli) = cli.filter(CodeQl::is_stand_in) {
            assert_eq!(cli.received("initialize").len(), 1);
        }
    }
}

#[test]
fn go_to_definition_and_back() {
    each_source("Q.ql:4:19", |terminal| {
        terminal.press("f12").wait_for("result = this * this");
        terminal.press("ctrl-o").wait_for("from Small small");
    });
}

#[test]
fn references_are_found_in_other_queries() {
    each_source("Q.ql:4:19", |terminal| {
        terminal
            .press("O")
            .wait_for("3 references to squared")
            .wait_for("Other.ql:3");
    });
}

#[test]
fn hover_shows_the_documentation_until_the_next_key() {
    each_source("Q.ql:4:19", |terminal| {
        terminal
            .press("K")
            .wait_for("int squared()")
            .wait_for("Gets this number times itself.");
        terminal.press("k").wait_gone("times itself");
    });
}

#[test]
fn a_dot_offers_members_which_narrow_and_complete() {
    each_source("Q.ql:4:1", |terminal| {
        terminal.press("i end").send(", small.").wait_for("sibling");
        terminal
            .send("sib")
            .wait_for("small.sib")
            .press("tab")
            .wait_for("small.sibling()");
    });
}

#[test]
fn a_list_that_nothing_matches_leaves_the_hints_to_the_editor() {
    each_source("Q.ql:4:1", |terminal| {
        terminal
            .press("i end")
            .send(", small.")
            .wait_for("Tab complete");
        terminal
            .send("zz")
            .wait_gone("Tab complete")
            .wait_for("Esc stop editing");
        terminal.send("\x7f\x7f").wait_for("Tab complete");
    });
}

#[test]
fn members_are_offered_after_a_call_and_after_a_cast() {
    each_source("Q.ql:4:1", |terminal| {
        terminal
            .press("i end")
            .send(", small.twin().")
            .wait_for("sibling");
        terminal.send("twin(), ").wait_gone("sibling");
        terminal.send("1.(Small).").wait_for("sibling");
    });
}

#[test]
fn errors_come_and_go_as_unsaved_text_changes() {
    each_source("Q.ql:4:1", |terminal| {
        terminal.press("i end").send(", oops").wait_for("✗");
        terminal.send(&"\x7f".repeat(4)).send("1").wait_gone("✗");
    });
}

#[test]
fn a_missing_library_is_one_error() {
    let text =
        "//- Q.ql\nimport java\nfrom Method m, Call c, Expr e\nwhere c.getCallee() = m\nselect e\n";
    let sandbox = Sandbox::new(text);
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .wait_for("✗")
        .command("problems")
        .wait_for("1/1")
        .wait_for("java");
}

#[test]
fn formatting_uses_the_cli_and_can_be_undone() {
    // Each start has a sandbox of its own, or it might be offered the last one's unsaved edits.
    let untidy = || Sandbox::new(&format!("{PACK}//- Q.ql\nselect    1,    2\n"));
    open(&untidy(), &["Q.ql"])
        .press("I")
        .wait_for("needs the CodeQL CLI");
    for cli in CodeQl::each() {
        let sandbox = untidy();
        let terminal = open(&sandbox, &["Q.ql", "--codeql", cli.argument()]);
        terminal
            .press("I")
            .wait_for("select 1, 2")
            .press("u")
            .wait_for("select    1,    2");
    }
}

#[test]
fn a_crashed_language_server_is_reported_and_replaced() {
    let (sandbox, cli) = (Sandbox::new(PACK), CodeQl::stand_in(false));
    let terminal = open(&sandbox, &["Q.ql:4:19", "--codeql", cli.argument()]);
    cli.wait_for("textDocument/codeQLDidChangeVisibleFiles", 1);
    cli.set_fault(Some(Fault::Crash));
    terminal.press("K").wait_for("language server ended");
    cli.set_fault(None);
    terminal.press("K").wait_for("times itself");
}

#[test]
fn a_folder_with_an_awkward_name_works_alike() {
    for cli in CodeQl::each() {
        let sandbox = Sandbox::new(&PACK.replace("//- ", "//- é #1 (100%)/"));
        let query = "é #1 (100%)/Q.ql:4:19";
        let terminal = open(&sandbox, &[query, "--codeql", cli.argument()]);
        terminal.press("f12").wait_for("result = this * this");
    }
}

#[test]
fn a_library_that_another_program_changes_is_read_again() {
    for cli in CodeQl::each() {
        let sandbox = Sandbox::new(PACK);
        let terminal = open(&sandbox, &["Q.ql:4:19", "--codeql", cli.argument()]);
        terminal.press("K").wait_for("times itself");
        let library = sandbox.read("Numbers.qll");
        sandbox.write(
            "Numbers.qll",
            library.replace("times itself", "to the power of 2"),
        );
        terminal.press("l").wait_gone("times itself");
        terminal.press("K").wait_for("to the power of 2");
    }
}
