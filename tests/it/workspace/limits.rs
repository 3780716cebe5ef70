//! Input past the documented limits of size and nesting is refused, in little memory.

use std::io::{Seek, Write};
use std::process::Command;

use super::unpack::{DATABASE, claiming, zipped};
use super::{wide_terminal, zip_end};
use crate::cli::assert_fails;
use crate::codeql::{CodeQl, Fault, assert_says};
use crate::support::{Output, Sandbox};

/// The program with 1 GB of memory, most of which is its threads' unused stacks.
fn capped(sandbox: &Sandbox, arguments: &[&str]) -> Command {
    let mut command = sandbox.limited(&["-d 1048576"]);
    command.args(arguments);
    command
}

fn oversized() -> String {
    format!("[{}]", "1,".repeat(3 << 20))
}

/// Nine levels of anchors, which stand for a billion values.
fn aliases() -> String {
    let level = |n: u32| format!("&a{n} [{}]", format!("*a{}, ", n - 1).repeat(10));
    let levels: Vec<_> = (1..10).map(level).collect();
    format!("[&a0 x, {}]", levels.join(", "))
}

/// YAML values past each limit, with what is said of them.
fn yaml_values() -> [(String, &'static str); 5] {
    let long_aliases = format!("[&a {}, {}]", "x".repeat(1 << 20), "*a, ".repeat(99));
    [
        (oversized(), "over the limit of 4 MB"),
        (
            "[".repeat(100) + &"]".repeat(100),
            "nesting depth; flatten it",
        ),
        (format!("[{}]", "1,".repeat(260_000)), "too many values"),
        (aliases(), "too many values"),
        (long_aliases, "too many values"),
    ]
}

#[test]
fn launch_files_and_settings() {
    let (launch, settings) = (".vscode/launch.json", "../home/config/config.toml");
    let deep = "[".repeat(100_000);
    for (file, text, message) in [
        (
            launch,
            oversized(),
            "launch.json: this is over the limit of 4 MB",
        ),
        (
            launch,
            format!("{{\"configurations\": {deep}"),
            "nesting depth",
        ),
        (
            settings,
            format!("editor = {}", oversized()),
            "config.toml: this is over the limit of 4 MB",
        ),
        (
            settings,
            format!("editor = {deep}"),
            "config.toml:1: it is over the limit of nesting depth",
        ),
    ] {
        let sandbox = Sandbox::new("");
        sandbox.write(file, text);
        assert_fails(
            Output::of(&mut capped(&sandbox, &["run", "--config=Q"])),
            2,
            message,
        );
    }
}

#[test]
fn pack_files() {
    for (value, message) in yaml_values() {
        let sandbox = Sandbox::new("//- Q.ql\nselect 1");
        sandbox.write("qlpack.yml", format!("defaultSuite: {value}"));
        let output = Output::of(&mut capped(&sandbox, &["run", "Q.ql"]));
        assert!(matches!(output.code, Some(1 | 2)), "{output:?}");
        assert_says(&output.stderr, &["qlpack.yml", message]);
    }
}

/// Gives `path` to the prompt of a command in the TUI, which must refuse it and go on.
#[track_caller]
fn assert_refuses(sandbox: &Sandbox, command: &str, path: &str, message: &str) {
    let mut terminal = wide_terminal(&capped(sandbox, &[]));
    terminal
        .command(command)
        .press("ctrl-u")
        .send(path)
        .press("enter");
    terminal.wait_for(message);
    terminal.quit();
}

#[test]
fn suites() {
    for (value, message) in yaml_values() {
        let sandbox = Sandbox::new("");
        sandbox.write("s.qls", format!("- description: {value}"));
        assert_refuses(&sandbox, "run-queries", "s.qls", message);
    }
    let sandbox = Sandbox::new("//- 12.qls\n");
    for level in 0..12 {
        let imports = format!("- import: {}.qls\n", level + 1).repeat(10);
        sandbox.write(&format!("{level}.qls"), imports);
    }
    assert_refuses(&sandbox, "run-queries", "0.qls", "over 1000 suites");
}

#[test]
fn archives() {
    let with = |name: &str| zipped(&[DATABASE[0], DATABASE[1], (name, b"text")]);
    for (archive, message) in [
        (claiming(4_000_000_000, with("huge")), "200 times its size"),
        (with(&("d/".repeat(5000) + "file")), "over 100 folders deep"),
        (zip_end(2_000_001), "over the limit of 2,000,000"),
    ] {
        let sandbox = Sandbox::new("");
        sandbox.write("db.zip", archive);
        assert_refuses(&sandbox, "add-database", "db.zip", message);
    }
}

#[test]
fn frames_from_a_dap_client() {
    let deep = format!("Content-Length: 100000\r\n\r\n{}", "[".repeat(100_000));
    let mut input = tempfile::tempfile().unwrap();
    write!(input, "{deep}Content-Length: 4000000000\r\n\r\n").unwrap();
    input.rewind().unwrap();
    let output = Output::of(capped(&Sandbox::new(""), &["dap"]).stdin(input));
    assert_eq!(output.code, Some(2));
    assert_says(&output.stdout, &["Ignored a message"]);
    assert_says(
        &output.stderr,
        &["over the limit of 64 MB", "start the session again"],
    );
}

#[test]
fn a_frame_that_would_parse_into_many_times_its_size() {
    let serve = |arguments: String| {
        let body = format!(r#"{{"seq": 1, "command": "threads", "arguments": [{arguments}0]}}"#);
        let mut input = tempfile::tempfile().unwrap();
        write!(input, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
        input.rewind().unwrap();
        Output::of(capped(&Sandbox::new(""), &["dap"]).stdin(input))
    };
    assert_fails(serve("0,".repeat(30 << 20)), 2, "1,000,000 values");
    let quoted = format!(r#""\\", "\"{}","#, "0,".repeat(2 << 20));
    assert_says(&serve(quoted).success(), &["Evaluation thread"]);
}

#[test]
fn frames_from_codeqls_servers() {
    let pack =
        "//- qlpack.yml\nname: a/b\ndbscheme: x.dbscheme\n//- x.dbscheme\n//- Q.ql\nselect 1";
    for (fault, message) in [
        (Fault::HugeFrame, "over the limit of 64 MB"),
        (Fault::DeepFrame, "recursion limit exceeded"),
    ] {
        let (sandbox, cli) = (Sandbox::new(pack), CodeQl::stand_in(false));
        let mut terminal = wide_terminal(&capped(&sandbox, &["Q.ql", "--codeql", cli.argument()]));
        cli.wait_for("textDocument/codeQLDidChangeVisibleFiles", 1);
        cli.set_fault(Some(fault));
        terminal.press("K").wait_for(message);
        terminal.quit();

        let run = ["run", "Q.ql", "--engine=codeql", "--codeql", cli.argument()];
        assert_fails(Output::of(&mut capped(&sandbox, &run)), 1, message);
    }
}
