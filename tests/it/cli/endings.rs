//! Signals and closed pipes.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::{ENDLESS, run};
use crate::support::{Output, Sandbox};

#[test]
fn a_signal_interrupts_a_run_and_the_history_keeps_it() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        let sandbox = Sandbox::new("");
        sandbox.write("Endless.ql", ENDLESS);
        let mut command = sandbox.command();
        let mut child = command
            .args(["run", "-v", "Endless.ql"])
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap());
        log.read_line(&mut String::new()).unwrap();
        // SAFETY: the process is our own child, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert!(run(&sandbox, "history").success().contains("Endless.ql"));
    }
}

#[test]
fn a_closed_pipe_is_no_fault_and_hides_none() {
    let sandbox =
        Sandbox::new("//- Q.ql\nfrom int n where n in [1 .. 9] select n\n//- Bad.qll\nclass");
    for (line, code) in [
        ("run Q.ql", 0),
        ("eval Q.ql:1:20 --count", 0),
        ("steps Q.ql:1:20 --format csv", 0),
        ("why Q.ql:1:20", 0),
        ("history", 0),
        ("man", 0),
        ("completions bash", 0),
        ("check --syntax Bad.qll", 1),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Output::of(sandbox.command().args(line.split(' ')).stdout(writer));
        assert!(
            output.code == Some(code) && !output.stderr.contains("pipe"),
            "{line}: {output:?}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_fails_the_command() {
    let sandbox = Sandbox::new("//- Q.ql\nselect 1");
    let full = std::fs::File::create("/dev/full").unwrap();
    let output = Output::of(sandbox.command().args(["run", "Q.ql"]).stdout(full));
    super::assert_fails(
        output,
        1,
        "cannot write the output: No space left on device (os error 28); free some space",
    );
}
