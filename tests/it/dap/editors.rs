//! Real clients, on the demo.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cli::demo;
use crate::support::{BINARY, Output, Sandbox, program, skip};

fn in_clients(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/clients")
        .join(file)
}

fn documented(language: &str) -> &'static str {
    let page = include_str!("../../../docs/editors.md");
    let block = page.split_once(&format!("```{language}")).unwrap().1;
    block.split_once("```").unwrap().0
}

/// A client, in the surroundings that the sandbox gives the program.
fn client(program: &Path, sandbox: &Sandbox) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(sandbox.root())
        .env("CODEQL_TUI_HOME", sandbox.home())
        .env("HOME", sandbox.home());
    command
}

#[test]
fn microsofts_test_client_debugs_the_demo() {
    let Some(node) = program("node") else { return };
    if !in_clients("node_modules").exists() {
        skip::<()>("`npm ci --prefix tests/clients` has not been run");
        return;
    }
    let sandbox = demo();
    let output = Output::of(
        client(&node, &sandbox)
            .arg(in_clients("testsupport.mjs"))
            .arg(BINARY),
    );
    assert_eq!(output.success(), "3 sessions passed\n");
}

#[test]
fn nvim_dap_steps_through_the_demo_with_the_documented_setup() {
    // No package registry has nvim-dap, so this is optional even where all else is required.
    if std::env::var_os("NVIM_DAP").is_none() {
        writeln!(
            std::io::stderr(),
            "SKIPPED nvim-dap: NVIM_DAP does not name a checkout of it"
        )
        .unwrap();
        return;
    }
    let Some(nvim) = program("nvim") else { return };
    let sandbox = demo();
    sandbox.write("setup.lua", documented("lua"));
    let mut nvim = client(&nvim, &sandbox);
    nvim.env("EDITOR_SETUP", "setup.lua")
        .env("PATH", Path::new(BINARY).parent().unwrap());
    nvim.args(["--headless", "--clean", "-n", "-S"])
        .arg(in_clients("nvim_dap.lua"));
    let stops = Output::of(&mut nvim).success();
    let stops: Vec<_> = stops
        .lines()
        .map(|line| line.trim_start_matches("ShellCommand.ql:"))
        .collect();
    assert_eq!(
        stops,
        ["22 6", "23 33", "24 0", "14 0", "24 0", "23 33", "23 6"]
    );
}

#[test]
fn the_documented_helix_template_launches() {
    let settings: serde_json::Value = toml::from_str(documented("toml")).unwrap();
    let debugger = &settings["language"][0]["debugger"];
    let arguments = debugger["templates"][0]["args"].to_string();
    let arguments = arguments
        .replace("{0}", "queries/Injection.ql")
        .replace("{1}", "shop");
    let sandbox = demo();
    let mut command = sandbox.command();
    command.args(
        debugger["args"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it.as_str().unwrap()),
    );
    let mut client = super::client::Client::spawn(&mut command).initialize(serde_json::json!({}));
    client.launch(serde_json::from_str(&arguments).unwrap());
    assert_eq!(client.values_in("#select").len(), 3);
}
