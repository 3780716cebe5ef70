//! Drawing the whole screen from the state. Nothing here changes that state or does any I/O.

mod hint_bar;
mod layout;
mod status_bar;
mod widgets;

pub use layout::{Divider, Layout, Pane};
use ratatui::Frame;
use ratatui::layout::Rect;
pub use status_bar::took;
pub use widgets::*;

use super::{App, Role, console, history, results, source};

pub fn draw(app: &App, frame: &mut Frame) {
    let screen = frame.area();
    frame
        .buffer_mut()
        .set_style(screen, app.theme.style(Role::Text));
    if screen.width < layout::MINIMUM.0 || screen.height < layout::MINIMUM.1 {
        return draw_too_small(frame, screen);
    }
    status_bar::draw(app, frame, row(screen, 0));
    for pane in Pane::ALL {
        let Some(area) = app.pane_area(pane) else {
            continue;
        };
        match pane {
            Pane::Source => source::draw(app, frame, area),
            Pane::Results => results::draw(app, frame, area),
            Pane::History => history::draw(app, frame, area),
            Pane::Console => console::draw(app, frame, area),
        }
    }
    for overlay in &app.overlays {
        overlay.draw(app, frame, app.body());
    }
    hint_bar::draw_message(app, frame, app.body());
    hint_bar::draw(app, frame, row(screen, screen.height - 1));
}

fn draw_too_small(frame: &mut Frame, screen: Rect) {
    let (width, height) = layout::MINIMUM;
    let text = format!(
        "Terminal too small: {}x{}.\ncodeql-tui needs {width}x{height}.",
        screen.width, screen.height
    );
    for (area, line) in screen.rows().zip(wrap_text(&text, screen.width.into())) {
        frame.render_widget(line, area);
    }
}
