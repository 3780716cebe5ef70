//! Keys in, saved file out.

use super::open;
use crate::support::Sandbox;

/// `script` is key names and 'quoted text' to type.
#[track_caller]
fn check(before: impl AsRef<[u8]>, script: &str, after: impl AsRef<[u8]>) {
    let sandbox = Sandbox::new("");
    sandbox.write("Q.ql", before);
    let mut terminal = open(&sandbox, &["Q.ql"]);
    for (index, part) in script.split('\'').enumerate() {
        match index % 2 {
            0 => terminal.press(part),
            _ => terminal.send(part),
        };
    }
    terminal.press("ctrl-s");
    terminal.quit();
    let saved = std::fs::read(sandbox.path("Q.ql")).unwrap();
    assert_eq!(
        saved.escape_ascii().to_string(),
        after.as_ref().escape_ascii().to_string()
    );
}

#[test]
fn undo_and_redo_go_by_word() {
    check("", "i 'select one, two' esc u", "select one, ");
    check("", "i 'select one, two' esc u u u U", "select ");
    check(
        "a b",
        "end i backspace backspace backspace 'c' ctrl-z ctrl-z ctrl-z",
        "a b",
    );
}

#[test]
fn new_lines_follow_the_indentation() {
    check(
        "",
        "i 'class A {' enter 'A() {' enter 'x' enter '}' enter '}'",
        "class A {\n  A() {\n    x\n  }\n}",
    );
    check("  p() {\n  ", "G i '}'", "  p() {\n  }");
    check("p() {}", "end left i enter 'x'", "p() {\n  x\n}");
    check("a\n\tb {", "G i enter 'c'", "a\n\tb {\n\t\tc");
}

#[test]
fn a_paste_is_taken_as_it_is_and_undone_in_one_step() {
    check(
        "a\r\n",
        "i '\x1b[200~p() {\r  q\n}\x1b[201~'",
        "p() {\r\n  q\r\n}a\r\n",
    );
    check("a\n", "i '\x1b[200~one two\rthree\x1b[201~' ctrl-z", "a\n");
    check("a\n", "'\x1b[200~iqx\x1b[201~'", "a\n");
}

#[test]
fn a_long_burst_of_keys_arrives_whole() {
    let burst = "word ".repeat(600);
    check("", &format!("i '{burst}'"), &burst);
}

#[test]
fn comments_and_indentation_toggle_over_the_selected_lines() {
    check("  a\n\n    b\nc\n", "V V V %", "  // a\n\n  //   b\nc\n");
    check("  // a\n  //b\n", "V V %", "  a\n  b\n");
    check("a\nb\n", "V V > > <", "  a\n  b\n");
    check("a\n", "i ctrl-/", "// a\n");
}

#[test]
fn the_cursor_moves_by_what_is_seen() {
    check("日本語\nabcdef", "l l j i '|'", "日本語\nabcd|ef");
    check("\tx\nabcdef", "l j i '|'", "\tx\nabcd|ef");
    check("e\u{301}👨‍👩‍👧z", "l l i backspace backspace", "z");
    check("a\r\nb", "j i backspace", "ab");
}

#[test]
fn cut_paste_and_replace() {
    check("a\nb\n", "ctrl-x j ctrl-v", "b\na\n");
    check("one two", "i ctrl-shift-right 'ten' end ctrl-w", "ten ");
    check(
        "a1 b a2",
        r"/ 're:a(\d)' enter f2 'replace' enter '${1}x' enter",
        "1x b 2x",
    );
}

#[test]
fn a_save_keeps_the_encoding_and_every_line_end() {
    check(
        "\u{feff}a\r\nb\nc",
        "end i enter 'é'",
        "\u{feff}a\r\né\r\nb\nc",
    );
    check(b"caf\xe9", "end i 'é'", b"caf\xe9\xe9");
    check(b"\xff\xfea\0", "i 'b'", b"\xff\xfeb\0a\0");
    check(b"caf\xe9", "end i '日' ctrl-s y", "café日");
}

#[test]
fn changes_are_never_lost_without_a_question() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    let mut terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .press("i a esc")
        .wait_for("Q.ql ●")
        .press("X")
        .wait_for("Save before closing?");
    terminal
        .press("esc q")
        .wait_for("Save before quitting?")
        .press("y");
    assert!(terminal.wait_exit().success());
    assert_eq!(sandbox.read("Q.ql"), "aselect 1\n");

    let mut terminal = open(&sandbox, &["Q.ql"]);
    terminal.press("i b esc u").wait_for("aselect").press("q");
    assert!(
        terminal.wait_exit().success(),
        "what is undone is no change"
    );
}

#[test]
fn a_failed_save_keeps_the_edits_and_evaluates_nothing() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal.press("end i 2 esc").wait_for("select 12");
    std::fs::remove_file(sandbox.path("Q.ql")).unwrap();
    std::fs::create_dir(sandbox.path("Q.ql")).unwrap();
    terminal
        .press("c")
        .wait_for("cannot save Q.ql")
        .wait_for("Q.ql ●")
        .wait_for("c start");
}

#[test]
fn the_package_cache_is_read_only() {
    let sandbox = Sandbox::new("");
    let library = sandbox
        .home()
        .join(".codeql/packages/acme/lib/1.0.0/Lib.qll");
    std::fs::create_dir_all(library.parent().unwrap()).unwrap();
    std::fs::write(&library, "predicate p() { any() }\n").unwrap();
    open(&sandbox, &[library.to_str().unwrap()])
        .press("i")
        .wait_for("Lib.qll is read-only: it is in the package cache");
}

#[test]
fn a_copy_goes_to_the_terminal_and_controls_in_a_file_do_not() {
    let sandbox = Sandbox::new("//- Q.ql\nabc\n\x1b]0;title\x07\u{200b}\n");
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .wait_for(r"\u001b]0;title\u0007\u200b")
        .press("v end y")
        .wait_for_bytes("\x1b]52;c;YWJj");
}
