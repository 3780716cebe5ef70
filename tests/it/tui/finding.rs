//! Pickers, search, tabs and the split.

use super::{PRIMES, open};
use crate::support::Sandbox;

#[test]
fn search_moves_as_it_is_typed_and_wraps_round() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &[]);
    terminal
        .press("/")
        .send("interest")
        .press("enter")
        .wait_for("Match 1 of 2")
        .press("v v")
        .wait_for(" 3:21 ");
    terminal
        .press("; ;")
        .wait_for("Match 1 of 2")
        .press(",")
        .wait_for("Match 2 of 2");
    terminal
        .press("/")
        .send("import")
        .press("esc")
        .wait_for(" 7:6 ");
    terminal
        .press("/")
        .send("re:(")
        .press("enter")
        .wait_for("not a regular expression: unclosed group");
}

#[test]
fn jumps_to_lines_and_symbols_can_be_gone_back_on() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &[]);
    terminal
        .press("ctrl-g")
        .send("8:7")
        .press("enter")
        .wait_for(" 8:7 ");
    terminal
        .press("ctrl-t")
        .send("Interesting")
        .press("enter")
        .wait_for("Numbers worth a look")
        .wait_for(" 2:16 ");
    terminal
        .press("ctrl-o")
        .wait_for(" 8:7 ")
        .press("ctrl-o")
        .wait_for(" 1:1 ");
}

#[test]
fn files_and_text_are_found_in_the_packs_that_the_query_uses() {
    let sandbox = Sandbox::new(
        "//- qlpack.yml\nname: a/b\nversion: 0.0.1\ndependencies:\n  acme/lib: '*'\n//- Q.ql\nselect 1\n",
    );
    let pack = sandbox.home().join(".codeql/packages/acme/lib/1.0.0");
    std::fs::create_dir_all(&pack).unwrap();
    std::fs::write(pack.join("qlpack.yml"), "name: acme/lib\nversion: 1.0.0\n").unwrap();
    std::fs::write(pack.join("Lib.qll"), "\npredicate needle() { any() }\n").unwrap();
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .press("ctrl-p")
        .wait_for("acme/lib: Lib.qll")
        .press("esc ctrl-f")
        .send("needle")
        .press("enter");
    terminal
        .wait_for("acme/lib: Lib.qll:2: predicate needle()")
        .wait_for("Lib.qll (preview)");
    terminal.press("enter").wait_for("read-only · 2:11");
}

#[test]
fn a_query_and_its_library_show_side_by_side() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &[]);
    terminal
        .press("ctrl-p")
        .send("numbers")
        .press("enter |")
        .wait_for("other side");
    let (query, library) = (
        terminal.find("import Numbers"),
        terminal.find("// Numbers worth"),
    );
    assert!(query.1 == library.1 && query.0 < library.0);
    terminal
        .press("\\")
        .wait_until("the cursor in the query", |screen| {
            screen.cursor_position() == (query.1, query.0)
        });
    terminal
        .press("X")
        .wait_gone("import Numbers")
        .wait_for("// Numbers worth");
    terminal.press("X").wait_for("No file is open");
}

#[test]
fn open_files_and_places_come_back() {
    let sandbox = Sandbox::new(PRIMES);
    let mut terminal = open(&sandbox, &[]);
    terminal
        .wait_for("Press c to run the query")
        .press("j j l ctrl-p")
        .send("numbers")
        .press("enter j")
        .wait_for(" 2:1 ");
    terminal.quit();
    let terminal = open(&sandbox, &[]);
    terminal
        .wait_for(" 2:1 ")
        .click(terminal.find("Primes.ql │"))
        .wait_for(" 3:2 ");
}
