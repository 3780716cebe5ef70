//! No text is lost or hidden, whatever happens to a file while it is open or the program is gone.

use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use codeql_tui::workspace::{UserFolders, Workspace};

use super::{Terminal, open};
use crate::codeql::wait_until;
use crate::support::{Output, Sandbox, say_skipped};

const OFFER: &str = "Restore them?";
const CONFLICT: &str = "overwrite with yours";

fn files_below(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let walk = ignore::WalkBuilder::new(folder)
        .standard_filters(false)
        .build();
    walk.flatten()
        .map(ignore::DirEntry::into_path)
        .filter(|path| path.is_file())
}

fn is_stored(sandbox: &Sandbox, text: &str) -> bool {
    let mut stored = files_below(&sandbox.home()).filter(|path| {
        path.extension()
            .is_some_and(|extension| extension == "json")
    });
    stored.any(|path| fs::read_to_string(path).is_ok_and(|json| json.contains(text)))
}

fn type_in(sandbox: &Sandbox, terminal: Terminal, text: &str) -> Terminal {
    terminal.press("i").paste(text);
    wait_until("the copy", || is_stored(sandbox, text));
    terminal
}

fn kill(mut terminal: Terminal) {
    terminal.signal(libc::SIGKILL);
    terminal.wait_exit();
}

/// A workspace with the state, history and recovery file that release 0.1 left when it was killed.
fn left_by_the_first_release() -> Sandbox {
    let sandbox = Sandbox::new("//- Q.ql\nfrom int n\nwhere n in [1 .. 8]\nselect n\n");
    set_age(&sandbox.path("Q.ql"), 120);
    let workspace = Workspace::open(&sandbox.root()).unwrap();
    let data = UserFolders::under(&sandbox.home()).workspace_data(&workspace);
    let written = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/tui/release_0_1");
    for file in files_below(&written) {
        let copy = data.join(file.strip_prefix(&written).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        match fs::read_to_string(&file) {
            Ok(text) => fs::write(
                &copy,
                text.replace("$ROOT", sandbox.root().to_str().unwrap()),
            )
            .unwrap(),
            Err(_) => _ = fs::copy(&file, &copy).unwrap(),
        }
        set_age(&copy, 60);
    }
    sandbox
}

fn set_age(file: &Path, seconds: u64) {
    let time = SystemTime::now() - Duration::from_secs(seconds);
    File::open(file).unwrap().set_modified(time).unwrap();
}

#[test]
fn what_the_first_release_stored_opens_whole() {
    let sandbox = left_by_the_first_release();
    let terminal = open(&sandbox, &[]);
    terminal
        .wait_for(OFFER)
        .press("y")
        .wait_for("/* mine */from int n");
    terminal
        .wait_for("●  2 where")
        .press("ctrl-s")
        .wait_for("Saved Q.ql");
    terminal
        .wait_for("✓ Q.ql")
        .press("3 enter")
        .wait_for("Q.ql · 8 rows");
    terminal.press("1 n").wait_for("n + 1 →");
}

#[test]
fn edits_of_the_first_release_do_not_replace_a_file_written_since() {
    let sandbox = left_by_the_first_release();
    sandbox.write("Q.ql", "select \"newer\"\n");
    open(&sandbox, &[])
        .wait_for(OFFER)
        .press("y")
        .wait_for(CONFLICT);
    assert_eq!(sandbox.read("Q.ql"), "select \"newer\"\n");
}

#[test]
fn restored_edits_do_not_replace_a_newer_file_even_at_the_next_run() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    kill(type_in(&sandbox, open(&sandbox, &["Q.ql"]), "/* mine */"));
    sandbox.write("Q.ql", "select \"newer\"\n");
    let terminal = open(&sandbox, &[]);
    terminal.wait_for(OFFER).press("y").wait_for(CONFLICT);
    terminal
        .press("esc")
        .wait_gone(CONFLICT)
        .wait_for("file changed");
    terminal.press("c").wait_for(CONFLICT);
    assert_eq!(sandbox.read("Q.ql"), "select \"newer\"\n");

    terminal
        .press("o")
        .wait_for("Overwritten")
        .press("u")
        .wait_for("select \"newer\"");
    assert_eq!(sandbox.read("Q.ql"), "/* mine */select 1\n");
}

#[test]
fn a_second_restore_keeps_both_texts() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    let both =
        ["/* one */", "/* two */"].map(|text| type_in(&sandbox, open(&sandbox, &["Q.ql"]), text));
    both.into_iter().for_each(kill);
    let terminal = open(&sandbox, &[]);
    terminal.wait_for(OFFER).press("y").wait_for("Q.ql ●");
    terminal.press("y").wait_for("Q.ql (recovered)");
    terminal
        .press("|")
        .wait_for("/* one */")
        .wait_for("/* two */");
    assert!(is_stored(&sandbox, "/* one */") && is_stored(&sandbox, "/* two */"));
}

#[cfg(target_os = "linux")]
#[test]
fn runs_breakpoints_and_edits_are_kept_in_a_folder_whose_name_is_not_utf8() {
    let sandbox = Sandbox::new("");
    let folder = sandbox
        .root()
        .join(std::ffi::OsStr::from_bytes(b"caf\xe9 %41"));
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("Q.ql"), "where 1 = 1 select 1\n").unwrap();
    let start = || Terminal::spawn(sandbox.command().current_dir(&folder).arg("Q.ql"), 400, 36);
    fs::write(folder.join("Broken.ql"), "select x\n").unwrap();
    let run =
        |arguments: &[&str]| Output::of(sandbox.command().current_dir(&folder).args(arguments));
    assert!(!run(&["run", "."]).stderr.contains("history"));
    let mut terminal = start();
    terminal
        .wait_for("select 1")
        .press("end h e")
        .wait_for("· 1 row")
        .wait_for("ready · ");
    terminal.press("x b").wait_for("●");
    terminal.quit();
    let history = run(&["history"]).success();
    assert!(
        history.contains("1 failed") && history.contains("| Q.ql "),
        "{history}"
    );
    assert_eq!(
        run(&["view", "@1", "--format=csv"]).success(),
        "\"#expr_result\"\n1\n"
    );
    let terminal = start();
    terminal.wait_for("●");
    kill(type_in(&sandbox, terminal, "/* mine */"));
    start().wait_for(OFFER).press("y").wait_for("/* mine */");
}

#[test]
fn keys_typed_after_a_save_do_not_answer_its_question() {
    for typed in [" or x", "or x"] {
        let sandbox = Sandbox::new("//- Q.ql\nbase\n");
        let terminal = open(&sandbox, &["Q.ql"]);
        terminal.press("i f").wait_for("fbase");
        sandbox.write("Q.ql", "theirs\n");
        terminal
            .wait_for("has changed on disk")
            .send(&format!("\x13{typed}"));
        terminal
            .wait_for("Typing is ignored")
            .wait_gone("Typing is ignored");
        assert_eq!(sandbox.read("Q.ql"), "theirs\n");
        terminal.press("r").wait_for("1 theirs");
    }
}

#[test]
fn a_folder_that_is_made_again_is_watched_again() {
    let sandbox = Sandbox::new("//- d/e/a.ql\nselect 111\n");
    let terminal = open(&sandbox, &[".", "--query", "d/e/a.ql"]);
    terminal.wait_for("select 111");
    fs::remove_dir_all(sandbox.path("d")).unwrap();
    terminal.wait_for("file is gone");
    for text in ["select 222", "select 333"] {
        sandbox.write("d/e/a.ql", text);
        terminal.wait_for(text);
    }
}

#[test]
fn a_run_takes_in_a_change_that_no_watch_reported() {
    let sandbox = Sandbox::new("//- d/a.ql\nselect 111\n//- elsewhere/keep\n");
    fs::hard_link(sandbox.path("d/a.ql"), sandbox.path("elsewhere/link")).unwrap();
    let terminal = open(&sandbox, &["d/a.ql"]);
    terminal.press("r").wait_for("· 1 row");
    sandbox.write("elsewhere/link", "select [2, 3]\n");
    terminal
        .press("r")
        .wait_for("· 2 rows")
        .wait_for("select [2, 3]");
}

#[test]
fn a_file_whose_folder_was_renamed_is_not_written_again_unasked() {
    let sandbox = Sandbox::new("//- d/a.ql\nselect 1\n");
    let terminal = open(&sandbox, &["--workspace", ".", "d/a.ql"]);
    terminal.press("i space esc").wait_for("a.ql ●");
    fs::rename(sandbox.path("d"), sandbox.path("moved")).unwrap();
    terminal.press("c").wait_for("was moved or deleted");
    assert!(!sandbox.path("d").exists());
    terminal.press("w").wait_for("written again");
    assert_eq!(sandbox.read("d/a.ql"), " select 1\n");
}

#[test]
fn the_mode_that_a_file_has_now_decides_whether_it_is_written() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    let chmod =
        |mode| fs::set_permissions(sandbox.path("Q.ql"), Permissions::from_mode(mode)).unwrap();
    chmod(0o444);
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal.wait_for("read-only");
    chmod(0o644);
    terminal
        .wait_gone("read-only")
        .press("i space")
        .wait_for("Q.ql ●");
    chmod(0o444);
    terminal
        .press("ctrl-s")
        .wait_for("its permissions forbid writing");
    assert_eq!(sandbox.read("Q.ql"), "select 1\n");
    chmod(0o644);
    terminal.press("ctrl-s").wait_for("Saved Q.ql");
}

#[test]
fn a_save_keeps_the_owner_and_the_extended_attributes() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n");
    let file = sandbox.path("Q.ql");
    if chown(&file, Some(1234), Some(1234)).is_err() {
        say_skipped("only root can give a file away");
    }
    if xattr::set(&file, "user.note", b"kept").is_err() {
        say_skipped("this file system has no extended attributes");
    }
    let identity = || {
        let metadata = file.metadata().unwrap();
        (
            metadata.uid(),
            metadata.gid(),
            metadata.mode(),
            xattr::get(&file, "user.note").ok(),
        )
    };
    let before = identity();
    open(&sandbox, &["Q.ql"])
        .press("i space ctrl-s")
        .wait_for("Saved Q.ql");
    assert_eq!(identity(), before);
}

#[test]
fn an_export_keeps_the_mode_of_the_file_that_it_replaces() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1\n//- Q.csv\nold\n");
    fs::set_permissions(sandbox.path("Q.csv"), Permissions::from_mode(0o600)).unwrap();
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .press("r")
        .wait_for("Q.ql · 1 row")
        .press("2 X enter enter y")
        .wait_for("Exported 1 row");
    assert_eq!(
        sandbox.path("Q.csv").metadata().unwrap().mode() & 0o777,
        0o600
    );
}

#[test]
fn a_stray_byte_does_not_garble_the_rest_of_a_utf8_file() {
    let sandbox = Sandbox::new("");
    sandbox.write("Q.ql", b"select \"Zo\xc3\xab\"\n// caf\xe9\n");
    let terminal = open(&sandbox, &["Q.ql"]);
    terminal
        .wait_for("select \"Zoë\"")
        .press("i space ctrl-s")
        .wait_for("Saved Q.ql");
    assert_eq!(
        fs::read(sandbox.path("Q.ql")).unwrap(),
        b" select \"Zo\xc3\xab\"\n// caf\xe9\n"
    );
    terminal
        .command("convert-to-utf8")
        .press("y")
        .wait_for("as UTF-8")
        .wait_gone("stray bytes");
    assert_eq!(sandbox.read("Q.ql"), " select \"Zoë\"\n// café\n");
}

#[test]
fn two_instances_keep_each_others_breakpoints() {
    let sandbox = Sandbox::new("//- Q.ql\nfrom int n\nwhere n in [1 .. 8] and\nn > 2\nselect n\n");
    let mut both = ["Q.ql:2", "Q.ql:3"].map(|place| open(&sandbox, &[place]));
    for terminal in &mut both {
        terminal.press("b").wait_for("●");
        terminal.quit();
    }
    open(&sandbox, &["Q.ql"]).wait_for("●  2").wait_for("●  3");
}

#[test]
fn an_edit_of_every_line_is_one_step_that_undoes_and_redoes() {
    let text: String = (0..3000).map(|n| format!("é{n}\r\n")).collect();
    let sandbox = Sandbox::new("");
    sandbox.write("Q.qll", &text);
    let terminal = open(&sandbox, &["Q.qll"]);
    for (keys, wanted) in [
        ("ctrl-a % >", text.replace('é', "  // é")),
        ("u", text.replace('é', "// é")),
        ("u", text.clone()),
        ("U", text.replace('é', "// é")),
    ] {
        terminal.press(keys).press("ctrl-s");
        wait_until("the save", || sandbox.read("Q.qll") == wanted);
    }
}

#[test]
fn columns_stay_right_in_a_long_line_of_wide_characters() {
    let sandbox = Sandbox::new("");
    sandbox.write("Q.qll", format!("{}end\n", "漢\tx".repeat(5000)));
    let terminal = open(&sandbox, &["Q.qll"]);
    terminal
        .press("end i")
        .wait_for("xend")
        .press("home")
        .send("abc")
        .press("end")
        .send("!");
    let (column, row) = terminal.find("xend!");
    assert_eq!(terminal.screen().cursor_position(), (row, column + 5));
}
