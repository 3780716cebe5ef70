//! Files that other programs change.

use super::{PRIMES, open};
use crate::codeql::CodeQl;
use crate::support::Sandbox;

/// In one step, as editors save, so that the program never sees the file empty.
fn replace(sandbox: &Sandbox, file: &str, content: impl AsRef<[u8]>) {
    sandbox.write("scratch", content);
    std::fs::rename(sandbox.path("scratch"), sandbox.path(file)).unwrap();
}

#[test]
fn a_file_changed_outside_reloads_and_the_cursor_keeps_to_its_line() {
    let sandbox = Sandbox::new("//- Q.ql\none\ntwo\n");
    let terminal = open(&sandbox, &["Q.ql:2:2"]);
    replace(&sandbox, "Q.ql", "zero\none\ntwo\n");
    terminal.wait_for("1 zero").press("v v").wait_for(" 3:2 ");
}

#[test]
fn a_conflict_is_the_users_to_settle() {
    let sandbox = Sandbox::new("//- Q.ql\nbase\n");
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .press("i")
        .send("my ")
        .press("esc")
        .wait_for("my base");
    replace(&sandbox, "Q.ql", "theirs\n");
    terminal
        .wait_for("has changed on disk")
        .press("esc")
        .wait_gone("has changed on disk");
    terminal
        .press("ctrl-s")
        .wait_for("has changed on disk")
        .press("r")
        .wait_for("1 theirs");
    terminal.press("u").wait_for("my base");
    replace(&sandbox, "Q.ql", "theirs again\n");
    terminal
        .wait_for("has changed on disk")
        .press("o")
        .wait_gone("Q.ql ●");
    assert_eq!(sandbox.read("Q.ql"), "my base\n");
}

#[test]
fn typing_never_answers_the_question() {
    let sandbox = Sandbox::new("//- Q.ql\nbase\n");
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal.press("i f").wait_for("fbase");
    replace(&sandbox, "Q.ql", "theirs\n");
    terminal
        .wait_for("has changed on disk")
        .send("or ")
        .wait_for("for base");
    terminal.press("esc").wait_for("overwrite with yours");
    assert_eq!(sandbox.read("Q.ql"), "theirs\n");
}

#[test]
fn a_deleted_file_can_be_saved_again() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    let terminal = open(&sandbox, &["Q.ql"]);
    std::fs::remove_file(sandbox.path("Q.ql")).unwrap();
    terminal.press("ctrl-s").wait_for("written again");
    assert_eq!(sandbox.read("Q.ql"), "select 1\n");
}

#[cfg(unix)]
#[test]
fn the_editor_gets_the_saved_file_and_the_keyboard() {
    let sandbox = Sandbox::new(
        "//- Q.ql\nselect 1\n//- my editor.sh\nprintf 'line? '; read line; echo \"$line\" >> \"$1\"\n",
    );
    let mut command = sandbox.command();
    command.arg("Q.ql").env("EDITOR", "sh 'my editor.sh'");
    let terminal = super::Terminal::spawn(&command, 100, 30);
    terminal
        .wait_for("select 1")
        .press("end i 2 esc E")
        .wait_for("line?");
    assert!(terminal.is_restored());
    terminal
        .send("// added\r")
        .wait_for("2 // added")
        .wait_for("1 select 12");
}

#[test]
fn an_editor_that_cannot_start_is_named() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    super::write_setting_file(&sandbox, "config.toml", "editor = \"no-such-editor\"");
    open(&sandbox, &["Q.ql"])
        .press("E")
        .wait_for("cannot start no-such-editor");
}

#[test]
fn watch_mode_evaluates_the_selection_again_where_it_now_is() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &["Primes.ql:3:8"]);
    terminal
        .press("e")
        .wait_for("· 8 rows")
        .command("watch-mode")
        .wait_for("watching");
    replace(
        &sandbox,
        "Primes.ql",
        format!(
            "// moved\n{}",
            sandbox.read("Primes.ql").replace("2, 3, ", "")
        ),
    );
    terminal.wait_for("· 6 rows");
    replace(
        &sandbox,
        "Numbers.qll",
        sandbox.read("Numbers.qll").replace("20", "12"),
    );
    terminal.wait_for("· 3 rows");
}

const IN_A_CODE_PAGE: &[u8] = b"select \"caf\xe9\"\r\n";

#[test]
fn after_a_run_on_codeql_a_file_in_another_encoding_is_offered_as_utf8() {
    let (sandbox, cli) = (Sandbox::new(PRIMES), CodeQl::stand_in(false));
    sandbox.write("Primes.ql", IN_A_CODE_PAGE);
    let terminal = super::debugging::on_codeql(&sandbox, &cli);
    terminal
        .wait_for("Windows-1252")
        .press("c")
        .wait_for("CodeQL reads QL as UTF-8, and Primes.ql is not.");
    assert_eq!(
        std::fs::read(sandbox.path("Primes.ql")).unwrap(),
        IN_A_CODE_PAGE
    );
    terminal.press("y").wait_gone("Windows-1252");
    assert_eq!(sandbox.read("Primes.ql"), "select \"café\"\r\n");
}

#[test]
fn converting_never_overwrites_an_outside_change() {
    let sandbox = Sandbox::new("");
    sandbox.write("Q.ql", IN_A_CODE_PAGE);
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal.press("i x esc").wait_for("xselect");
    replace(&sandbox, "Q.ql", "theirs\n");
    terminal.wait_for("has changed on disk").press("esc");
    terminal
        .command("convert-to-utf8")
        .wait_for("Save it as UTF-8?")
        .press("y")
        .wait_for("overwrite with yours");
    assert_eq!(sandbox.read("Q.ql"), "theirs\n");
}
