//! Boxes over the panes. The top one gets the keys.

mod choices;
mod confirm;
mod picker;
mod prompt;
mod text_view;

pub use confirm::Confirm;
use crossterm::event::MouseEvent;
pub use picker::{Item, Picker};
pub use prompt::Prompt;
use ratatui::Frame;
use ratatui::layout::Rect;
pub use text_view::TextView;

use super::{App, Key, Scope};

pub trait Overlay {
    /// `screen` is all that lies between the status bar and the hint bar.
    fn draw(&self, app: &App, frame: &mut Frame, screen: Rect);

    /// The overlay is off the stack during this call, so what it opens goes on top of it.
    fn key(&mut self, app: &mut App, key: Key) -> Response;

    fn mouse(&mut self, _app: &mut App, _mouse: MouseEvent) -> Response {
        Response::Stay
    }

    fn paste(&mut self, _app: &mut App, _text: &str) {}

    /// Called after each turn of the loop, for an overlay that waits on a job.
    fn poll(&mut self, _app: &mut App) -> Response {
        Response::Stay
    }

    /// With a name, the commands of that [`Scope::Overlay`] are tried before [`Overlay::key`], and
    /// they fill the hint bar.
    fn scope(&self) -> Option<&'static str> {
        None
    }

    /// Whether the source pane goes on showing its cursor, as under a list of completions.
    fn keeps_cursor(&self) -> bool {
        false
    }

    /// Keys and their labels for the hint bar.
    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[("Esc", "close")]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    Stay,
    Close,
    /// Stays open, and the key also goes to the pane beneath.
    Pass,
    CloseAndPass,
}

impl App {
    pub fn open_overlay(&mut self, overlay: impl Overlay + 'static) {
        self.overlays.push(Box::new(overlay));
    }

    /// Closes the overlays whose [`Overlay::scope`] is `name`.
    pub fn close_overlay(&mut self, name: &str) {
        self.overlays
            .retain(|overlay| overlay.scope() != Some(name));
    }

    pub fn has_overlay(&self) -> bool {
        !self.overlays.is_empty()
    }

    /// Whether an overlay has taken the cursor and the heavy border from the focused pane.
    pub(super) fn is_covered(&self) -> bool {
        self.overlays
            .last()
            .is_some_and(|overlay| !overlay.keeps_cursor())
    }

    pub(super) fn overlay_scope(&self) -> Option<Scope> {
        self.overlays.last()?.scope().map(Scope::Overlay)
    }

    /// Lets the top overlay act. Returns whether the input is left for the pane.
    pub(super) fn offer_to_overlay(
        &mut self,
        act: impl FnOnce(&mut dyn Overlay, &mut App) -> Response,
    ) -> bool {
        let Some(mut overlay) = self.overlays.pop() else {
            return true;
        };
        let depth = self.overlays.len();
        let response = act(overlay.as_mut(), self);
        if matches!(response, Response::Stay | Response::Pass) {
            self.overlays
                .insert(depth.min(self.overlays.len()), overlay);
        }
        matches!(response, Response::Pass | Response::CloseAndPass)
    }
}

type Once<T> = Option<Box<dyn FnOnce(&mut App, T)>>;

/// Ends an overlay by calling one of its callbacks.
fn finish<T>(callback: &mut Once<T>, app: &mut App, value: T) -> Response {
    if let Some(callback) = callback.take() {
        callback(app, value);
    }
    Response::Close
}

/// A box of about this size in the middle of `screen`. It leaves no sliver at its sides.
pub fn centred(screen: Rect, width: u16, height: u16) -> Rect {
    let width = if width.saturating_add(6) > screen.width {
        screen.width
    } else {
        width
    };
    let height = height.min(screen.height);
    Rect::new(
        screen.x + (screen.width - width) / 2,
        screen.y + (screen.height - height) / 2,
        width,
        height,
    )
}

/// A strip along the bottom of `screen`, which leaves the source in view.
pub fn along_bottom(screen: Rect, height: u16) -> Rect {
    let height = height.min(screen.height);
    Rect::new(screen.x, screen.bottom() - height, screen.width, height)
}
