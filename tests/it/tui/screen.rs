//! Sizes, colours, characters, settings and what is sent to the terminal.

use vt100::Color;

use super::{PRIMES, Terminal, open, write_setting_file};
use crate::support::Sandbox;

fn open_with(sandbox: &Sandbox, variables: &[(&str, &str)]) -> Terminal {
    let terminal = Terminal::spawn(sandbox.command().envs(variables.iter().copied()), 100, 30);
    terminal.wait_for("import Numbers");
    terminal
}

fn keyword_colour(terminal: &Terminal) -> Color {
    let (column, row) = terminal.find("import");
    terminal.screen().cell(row, column).unwrap().fgcolor()
}

#[test]
fn the_smallest_screen_works_and_a_smaller_one_says_so() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &[]);
    terminal
        .resize(59, 16)
        .wait_for("Terminal too small: 59x16");
    terminal
        .resize(60, 16)
        .wait_for("q quit")
        .press("c")
        .wait_for("· 3 rows");
    assert!(!terminal.text().contains("Console"));
    terminal
        .press("3")
        .wait_for("3 History")
        .press("4")
        .wait_for("4 Console")
        .wait_for("import Numbers");
}

#[test]
fn panes_zoom_and_resize_by_key_and_by_mouse() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &[]);
    terminal.press("z").wait_gone("4 Console").press("z");
    let (column, row) = terminal.find("4 Console");
    let console_is_at = |column: u16, row: u16| {
        terminal.wait_until("the console to move", |screen| {
            screen.contents_between(row, column, row, column + 9) == "4 Console"
        });
    };
    terminal.press("{");
    console_is_at(column, row - 2);
    terminal.drag((column - 2, 5), (59, 5));
    console_is_at(62, row - 2);
}

#[test]
fn a_theme_is_fitted_to_the_colours_that_there_are() {
    let sandbox = Sandbox::new(PRIMES);
    write_setting_file(&sandbox, "config.toml", "theme = \"dark\"");
    assert_eq!(
        keyword_colour(&open_with(&sandbox, &[("COLORTERM", "truecolor")])),
        Color::Rgb(0xc7, 0x9d, 0xf2)
    );
    assert_eq!(keyword_colour(&open_with(&sandbox, &[])), Color::Idx(183));
    let basic = open_with(&sandbox, &[("TERM", "xterm")]);
    assert!(matches!(keyword_colour(&basic), Color::Idx(..16)));
    assert!(!String::from_utf8_lossy(&basic.output()).contains("8;5;"));
}

#[test]
fn without_colour_a_selection_still_shows() {
    let sandbox = Sandbox::new(PRIMES);
    write_setting_file(&sandbox, "config.toml", "theme = \"light\"");
    let terminal = open_with(&sandbox, &[("NO_COLOR", "1")]);
    let (column, row) = terminal.find("import");
    terminal
        .press("c")
        .wait_for("· 3 rows")
        .press("V")
        .wait_until("a selection", |screen| {
            screen.cell(row, column).unwrap().inverse()
        });
    let coloured =
        regex::bytes::Regex::new(r"\x1b\[(\d+;)*(3[0-8]|4[0-8]|9\d|10\d)(;\d+)*m").unwrap();
    assert!(!coloured.is_match(&terminal.output()));
}

#[test]
fn a_locale_without_unicode_gets_only_ascii() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open_with(&sandbox, &[("LC_ALL", "C")]);
    terminal.press("c").wait_for("- 3 rows");
    assert!(terminal.output().is_ascii());
    assert!(
        !terminal.text().replace("? help", "").contains('?'),
        "a symbol has no ASCII form:\n{}",
        terminal.text()
    );
}

#[test]
fn the_theme_picker_is_live_and_its_choice_is_kept() {
    let sandbox = Sandbox::new(PRIMES);
    write_setting_file(
        &sandbox,
        "themes/mine.toml",
        "inherits = \"dark\"\n[styles]\nkeyword = \"bold 200\"\n",
    );
    let mut terminal = open_with(&sandbox, &[]);
    let (column, row) = terminal.find("import");
    let becomes = |colour| {
        terminal.wait_until("a colour", |screen| {
            screen.cell(row, column).unwrap().fgcolor() == colour
        })
    };
    terminal
        .command("pick-theme")
        .wait_for("high-contrast")
        .press("down down down down");
    becomes(Color::Idx(200));
    terminal.press("esc");
    becomes(Color::Idx(5));
    terminal.command("pick-theme").send("mine").press("enter");
    terminal.quit();
    assert_eq!(keyword_colour(&open_with(&sandbox, &[])), Color::Idx(200));
}

#[test]
fn every_built_in_theme_loads_and_a_faulty_one_names_its_line() {
    let sandbox = Sandbox::new(PRIMES);
    for theme in ["terminal", "dark", "light", "high-contrast"] {
        write_setting_file(&sandbox, "config.toml", &format!("theme = \"{theme}\""));
        assert!(!open_with(&sandbox, &[]).text().contains('✗'), "{theme}");
    }
    write_setting_file(
        &sandbox,
        "themes/high-contrast.toml",
        "[styles]\n\nkeyword = \"mauve\"\n",
    );
    open(&sandbox, &[]).wait_for("high-contrast.toml:3: `mauve` is not a colour");
}

#[test]
fn keys_can_be_rebound_and_the_hints_follow() {
    let sandbox = Sandbox::new(PRIMES);
    write_setting_file(
        &sandbox,
        "config.toml",
        "[keys]\nstart = \"v\"\ncontinue = \"v\"\n",
    );
    open(&sandbox, &[])
        .wait_for("v start")
        .press("v")
        .wait_for("· 3 rows")
        .wait_for("v continue");
    for (line, complaint) in [
        ("strat = \"v\"", "there is no command `strat`"),
        ("start = \"hyper-v\"", "`hyper-v` is not a key"),
    ] {
        write_setting_file(&sandbox, "config.toml", &format!("\n[keys]\n{line}\n"));
        let mut terminal = Terminal::spawn(&sandbox.command(), 250, 10);
        terminal.wait_for(&format!("config.toml:3: {complaint}"));
        assert_eq!(terminal.wait_exit().exit_code(), 2);
    }
}

#[test]
fn the_keys_of_the_list_of_completions_can_be_rebound() {
    let sandbox = Sandbox::new(
        "//- Q.ql\nclass A extends int { A() { this = 1 } A twin() { result = this } }\nfrom A a select a\n",
    );
    let keys = "[keys]\ncompletion-accept = \"ctrl-y\"\ncompletion-confirm = []\n";
    write_setting_file(&sandbox, "config.toml", keys);
    let terminal = open(&sandbox, &["Q.ql:2"]);
    terminal.press("i end .").wait_for("Ctrl-Y complete");
    terminal.send("tw").press("ctrl-y").wait_for("a.twin");
    terminal
        .press("end ctrl-u")
        .send("from A b select b.")
        .wait_for("Ctrl-Y complete");
    terminal
        .press("down enter")
        .wait_for(" 3:1 ")
        .wait_for("select b. ");
}

#[test]
fn keys_that_terminals_mangle_still_work() {
    let sandbox = Sandbox::new(PRIMES);
    let terminal = open(&sandbox, &[]);
    let (escape_and_c_together, macos_shift_f5) = ("\x1bc", "\x1b[25~");
    terminal
        .press("i")
        .wait_for("EDIT")
        .send(escape_and_c_together)
        .wait_for("· 3 rows");
    terminal
        .send(macos_shift_f5)
        .wait_for("The session has ended");
}

#[test]
fn scrolling_sends_little_and_leaves_what_a_full_redraw_would() {
    let sandbox = Sandbox::new("");
    let line = |n: usize| {
        format!(
            "predicate p{n}(int x) {{ {}x = {n} }}\n",
            "x != 0 and ".repeat(n * 7 % 5)
        )
    };
    sandbox.write("Long.qll", (1..200).map(line).collect::<String>());
    let terminal = open(&sandbox, &["Long.qll:100"]);
    terminal.press("v v").wait_for(" 100:1 ");
    for (key, line) in (101..130)
        .map(|line| ("j", line))
        .chain((90..129).rev().map(|line| ("k", line)))
    {
        let before = terminal.bytes_written();
        terminal.press(key).wait_for(&format!(" {line}:1 "));
        assert!(
            terminal.bytes_written() - before <= 1024,
            "{} bytes",
            terminal.bytes_written() - before
        );
    }
    let scrolled = terminal.text();
    terminal
        .press("v ctrl-l")
        .wait_for("SELECT")
        .press("v")
        .wait_gone("SELECT");
    assert_eq!(terminal.text().trim_end(), scrolled.trim_end());
}

#[test]
fn an_empty_folder_says_what_to_do_next() {
    let sandbox = Sandbox::new("");
    let terminal = Terminal::spawn(sandbox.command().env("PATH", ""), 80, 24);
    terminal
        .wait_for("open a query")
        .wait_for("No CodeQL CLI was found")
        .wait_for("codeql-tui demo");
    terminal.press("c").wait_for("no query");
}

#[test]
fn without_a_terminal_it_points_to_the_headless_commands() {
    let output = Sandbox::new("").run(&[]);
    assert_eq!(output.code, Some(2));
    assert!(
        output.stderr.contains("needs a terminal"),
        "{}",
        output.stderr
    );
}
