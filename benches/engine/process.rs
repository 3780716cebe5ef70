//! The time and the peak memory of another process.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

pub struct Measured {
    pub lines: Vec<String>,
    pub seconds: f64,
    /// Not a number where the system does not tell.
    pub megabytes: f64,
}

/// `None` if the command fails.
pub fn measure(command: &mut Command) -> Option<Measured> {
    let started = Instant::now();
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    let mut output = String::new();
    child.stdout.take()?.read_to_string(&mut output).ok()?;
    let megabytes = wait(child)?;
    Some(Measured {
        seconds: started.elapsed().as_secs_f64(),
        lines: output.lines().map(String::from).collect(),
        megabytes,
    })
}

#[cfg(unix)]
fn wait(child: Child) -> Option<f64> {
    let mut status = 0;
    // SAFETY: `rusage` is plain numbers, and both pointers are to live locals.
    let (waited, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (
            libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage),
            usage,
        )
    };
    let unit = if cfg!(target_os = "macos") {
        1.0
    } else {
        1024.0
    };
    (waited > 0 && status == 0).then(|| usage.ru_maxrss as f64 * unit / f64::from(1 << 20))
}

#[cfg(not(unix))]
fn wait(mut child: Child) -> Option<f64> {
    child.wait().ok()?.success().then_some(f64::NAN)
}
