//! Real clients, on the demo.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cli::demo;
use crate::support::{BINARY, Output, Sandbox, program, say_skipped, skip};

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

/// A client that finds the program on its `PATH`.
fn client(program: &Path, sandbox: &Sandbox) -> Command {
    let mut command = sandbox.starting(program);
    command.env("PATH", Path::new(BINARY).parent().unwrap());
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
        return say_skipped("NVIM_DAP does not name a checkout of nvim-dap");
    }
    let Some(nvim) = program("nvim") else { return };
    let sandbox = demo();
    sandbox.write("setup.lua", documented("lua"));
    let mut nvim = client(&nvim, &sandbox);
    nvim.env("EDITOR_SETUP", "setup.lua");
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

#[cfg(unix)]
#[test]
fn helix_steps_through_the_demo_with_the_documented_setup() {
    // Debian has no Helix, so `.ci/run` can install it only where conda-forge is at hand.
    let Some(helix) = crate::support::on_path("hx") else {
        return say_skipped("`hx` is not installed");
    };
    let sandbox = demo();
    sandbox.write("../home/helix/languages.toml", documented("toml"));
    let mut helix = client(&helix, &sandbox);
    helix
        .env("XDG_CONFIG_HOME", sandbox.home())
        .env("XDG_CACHE_HOME", sandbox.home());
    let mut helix = crate::tui::Terminal::spawn(helix.arg("queries/ShellCommand.ql"), 140, 50);
    helix.wait_for("isShellCommand");
    let stop_after = |keys: &str, line: u32, status: &str| {
        helix.send(keys).wait_for(&format!("because of {status}"));
        helix.wait_for(&format!("1 sel  {line}:"));
    };
    stop_after(
        ":debug-start query queries/ShellCommand.ql shop\r",
        25,
        "entry (0 rows)",
    );
    let first = "(source instanceof Source: 6 rows)";
    stop_after("22G Gbc", 22, &format!("breakpoint {first}"));
    stop_after("n", 23, "step (flows(source, command): 33 rows)");
    stop_after("n", 24, "step (isShellCommand(command): 0 rows)");
    stop_after("i", 17, "step (exists(Call call");
    stop_after("o", 24, "step (isShellCommand(command): 0 rows)");
    helix.send("v").wait_for("▸ Dropped");
    helix.wait_for("[0] = source = request.args, command = ");
    helix.send("t").wait_for("Terminated debugging session");
    helix.signal(libc::SIGTERM);
    helix.wait_exit();
}
