//! The terminal interface, driven through a pseudo-terminal.

pub mod terminal;

pub use terminal::Terminal;

use crate::support::Sandbox;

/// Starts the program on a 120x36 screen, and waits for its first frame.
#[allow(dead_code)]
#[track_caller]
pub fn open(sandbox: &Sandbox, arguments: &[&str]) -> Terminal {
    let terminal = Terminal::spawn(sandbox.command().args(arguments), 120, 36);
    terminal.wait_for_bytes("\x1b[?2026l");
    terminal
}
