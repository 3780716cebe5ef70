//! Packs, databases, launch configurations, settings and saved state.

mod databases;
#[cfg(target_os = "linux")]
mod disk;
mod launch;
#[cfg(target_os = "linux")]
mod limits;
mod packs;
mod screens;
mod settings;
mod suites;
mod unpack;

#[track_caller]
fn assert_error<T: std::fmt::Debug>(result: Result<T, impl ToString>, expected: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(expected), "{message}");
}

/// Wide enough that no message is cut or wrapped.
#[cfg(target_os = "linux")]
pub fn wide_terminal(command: &std::process::Command) -> crate::tui::Terminal {
    let terminal = crate::tui::Terminal::spawn(command, 400, 30);
    terminal.wait_for_bytes("\x1b[?2026l");
    terminal
}
