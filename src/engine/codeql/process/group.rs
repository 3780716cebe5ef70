//! A child process together with all that it starts: the CLI is a launcher in front of a JVM.

use std::io;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use tokio::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command};

/// Dropping it kills the whole group.
pub struct Group {
    child: Child,
    /// Leads the process group, and kills it when its input closes. That is how the group ends
    /// even when this program is killed outright.
    #[cfg(unix)]
    guard: Child,
}

pub struct Pipes {
    pub input: ChildStdin,
    pub output: ChildStdout,
    pub log: ChildStderr,
}

impl Group {
    pub fn spawn(mut command: Command) -> io::Result<(Group, Pipes)> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        command.stderr(Stdio::piped());
        let mut group = Group::start(command)?;
        let child = &mut group.child;
        match (child.stdin.take(), child.stdout.take(), child.stderr.take()) {
            (Some(input), Some(output), Some(log)) => Ok((group, Pipes { input, output, log })),
            _ => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    /// Gives the child `patience` to exit by itself, then kills whatever is left. The status is
    /// absent if the child did not exit in time.
    pub async fn end(&mut self, patience: Duration) -> Option<ExitStatus> {
        let exited = tokio::time::timeout(patience, self.child.wait()).await;
        self.kill();
        let _ = self.child.wait().await;
        #[cfg(unix)]
        let _ = self.guard.wait().await;
        exited.ok()?.ok()
    }

    #[cfg(unix)]
    fn start(mut command: Command) -> io::Result<Group> {
        let guard = Command::new("/bin/sh")
            .args(["-c", "read -r line; kill -s KILL 0", "codeql-tui-guard"])
            .env_clear()
            .current_dir("/")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let leader = guard.id().ok_or(io::ErrorKind::NotFound)?;
        let child = command.process_group(leader.cast_signed()).spawn()?;
        Ok(Group { child, guard })
    }

    #[cfg(unix)]
    fn kill(&mut self) {
        if let Some(leader) = self.guard.id() {
            // SAFETY: no memory is involved. The leader is not reaped yet, so the id is still its.
            unsafe { libc::killpg(leader.cast_signed(), libc::SIGKILL) };
        }
        let _ = self.child.start_kill();
    }

    #[cfg(not(unix))]
    fn start(mut command: Command) -> io::Result<Group> {
        command.spawn().map(|child| Group { child })
    }

    #[cfg(not(unix))]
    fn kill(&mut self) {
        if let Some(id) = self.child.id() {
            let _ = std::process::Command::new("taskkill")
                .args(["/T", "/F", "/PID", &id.to_string()])
                .output();
        }
        let _ = self.child.start_kill();
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.kill();
    }
}
