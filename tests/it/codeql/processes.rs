//! However the program ends, the servers end with it.

use std::process::{Command, Stdio};

use super::rig::{PEOPLE, is_locked};
use super::{CodeQl, Fault, wait_until};
use crate::support::Sandbox;

fn check_signal(signal: i32) {
    // This server ignores both a cancel and the end of its input.
    let (cli, sandbox) = (CodeQl::stand_in(true), Sandbox::new(PEOPLE));
    cli.set_fault(Some(Fault::IgnoreCancel));
    let database = cli.build_database(&sandbox.path("facts"), &sandbox.path("db"));
    let mut command = sandbox.command();
    command.args([
        "run",
        "People.ql",
        "--database",
        "db",
        "--codeql",
        cli.argument(),
    ]);
    let mut program = command.stderr(Stdio::null()).spawn().unwrap();
    wait_until("the lock", || is_locked(&database));
    let server = cli.received("evaluation/runQuery")[0]["pid"]
        .as_i64()
        .unwrap();
    // SAFETY: neither call touches memory, and the program is this test's own child.
    let group = unsafe { libc::getpgid(server as i32) };
    assert_eq!(living_members(group), 3, "a guard, a launcher and a server");
    unsafe { libc::kill(program.id().cast_signed(), signal) };
    program.wait().unwrap();
    wait_until("the servers to end", || {
        living_members(group) == 0 && !is_locked(&database)
    });
}

fn living_members(group: i32) -> usize {
    let listing = Command::new("ps")
        .args(["-A", "-o", "pgid=", "-o", "stat="])
        .output()
        .unwrap();
    let group = group.to_string();
    let is_member =
        |line: &&str| line.split_whitespace().next() == Some(&group) && !line.contains('Z');
    String::from_utf8_lossy(&listing.stdout)
        .lines()
        .filter(is_member)
        .count()
}

#[test]
fn a_hang_up_leaves_no_child_and_frees_the_lock() {
    check_signal(libc::SIGHUP);
}

#[test]
fn termination_leaves_no_child_and_frees_the_lock() {
    check_signal(libc::SIGTERM);
}

#[test]
fn a_kill_leaves_no_child_and_frees_the_lock() {
    check_signal(libc::SIGKILL);
}
