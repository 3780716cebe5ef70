//! What the source pane says while no file is open.

use ratatui::Frame;
use ratatui::layout::Rect;

use super::App;
use super::screen::draw_note;

pub fn draw(app: &App, frame: &mut Frame, area: Rect) {
    draw_note(
        app,
        frame,
        area,
        &format!(
            "No file is open. Press {} to open one.",
            app.key_for("open-file")
        ),
    );
}
