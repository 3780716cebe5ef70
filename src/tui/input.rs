//! Taking each key, click and paste to whatever it is meant for.

use crossterm::event::{
    Event, KeyCode, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::{Position, Rect};

use super::screen::Divider;
use super::{App, Key, Motion, Pane, Scope, commands, console, history, results, source};

/// What a held mouse button is dragging.
#[derive(Clone, Copy, Debug)]
pub enum Grab {
    Divider(Divider),
    Pane(Pane),
}

impl App {
    /// The scopes whose keys work in the focused pane, in the order in which they are tried.
    pub fn scopes(&self) -> Vec<Scope> {
        match self.focus() {
            Pane::Source if self.sources.is_editing() => {
                vec![Scope::Editing, Scope::Source, Scope::Global]
            }
            Pane::Source => vec![Scope::Source, Scope::Global],
            Pane::Results => vec![Scope::Results, Scope::Global],
            Pane::History => vec![Scope::History, Scope::Global],
            Pane::Console => vec![Scope::Console, Scope::Global],
        }
    }

    /// Whether the focused pane takes letters as text.
    pub fn is_typing(&self) -> bool {
        self.focus() == Pane::Console || (self.focus() == Pane::Source && self.sources.is_editing())
    }

    pub(super) fn input(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(key.into()),
            Event::Mouse(mouse) => self.mouse(mouse),
            Event::Paste(text) => self.paste(&text),
            Event::Resize(width, height) => self.screen = Rect::new(0, 0, width, height),
            Event::Key(_) | Event::FocusGained | Event::FocusLost => {}
        }
    }

    pub(super) fn key(&mut self, key: Key) {
        self.message = None;
        let overlay_scope = self.overlay_scope();
        if let Some(after_escape) = self.unbound_alt(key) {
            self.key(Key::new(KeyCode::Esc, KeyModifiers::NONE));
            return self.key(after_escape);
        }
        if let Some(command) = self.keymap.resolve(self, key, overlay_scope.as_slice()) {
            return self.execute(command);
        }
        if !self.offer_to_overlay(|overlay, app| overlay.key(app, key)) {
            return;
        }
        let scopes = self.scopes();
        if self.focus() == Pane::Console
            && self.keymap.resolve(self, key, &scopes[..1]).is_none()
            && self.console.input.key(key)
        {
            return;
        }
        if let Some(character) = key.character().filter(|_| scopes[0] == Scope::Editing) {
            return source::type_character(self, character);
        }
        if let Some(command) = self.keymap.resolve(self, key, &scopes) {
            return self.execute(command);
        }
        let refusal = self
            .keymap
            .bound(key, &scopes)
            .find_map(|command| command.refusal);
        if let Some(refusal) = refusal.filter(|_| self.is_workbench()) {
            self.warn(refusal);
        }
    }

    /// Over a slow link Esc and the next key arrive together, and read as that key with Alt.
    fn unbound_alt(&self, key: Key) -> Option<Key> {
        let is_bound =
            || commands::all().any(|command| self.keymap.keys(command.name).contains(&key));
        let has_alt = key.modifiers.contains(KeyModifiers::ALT) && key.character().is_none();
        (has_alt && !is_bound()).then(|| Key::new(key.code, key.modifiers - KeyModifiers::ALT))
    }

    pub(super) fn move_in(&mut self, pane: Pane, motion: Motion) {
        match pane {
            Pane::Source => source::motion(self, motion),
            Pane::Results => results::motion(self, motion),
            Pane::History => history::motion(self, motion),
            Pane::Console => console::motion(self, motion),
        }
    }

    fn paste(&mut self, text: &str) {
        self.message = None;
        let for_pane = self.offer_to_overlay(|overlay, app| {
            overlay.paste(app, text);
            super::overlay::Response::Stay
        });
        match self.focus() {
            _ if !for_pane => {}
            Pane::Source if self.sources.is_editing() => source::paste(self, text),
            Pane::Console => self.console.input.insert(text),
            _ => self.info(format!(
                "Nothing was pasted; press {} in the source to edit first",
                self.key_for("edit")
            )),
        }
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        if !self.offer_to_overlay(|overlay, app| overlay.mouse(app, mouse)) {
            return;
        }
        let target = match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => {
                self.message = None;
                self.grab = self
                    .divider_at(at)
                    .map(Grab::Divider)
                    .or(self.pane_at(at).map(Grab::Pane));
                self.grab
            }
            MouseEventKind::Drag(_) => self.grab,
            MouseEventKind::Up(_) => self.grab.take(),
            _ => self.pane_at(at).map(Grab::Pane),
        };
        match (target, mouse.kind) {
            (Some(Grab::Divider(divider)), MouseEventKind::Drag(_)) => {
                self.drag_divider(divider, at)
            }
            (Some(Grab::Pane(pane)), kind) => {
                if matches!(kind, MouseEventKind::Down(_)) {
                    // The click was aimed at text that the focus is about to take away.
                    if pane == Pane::Source && self.is_previewing() {
                        self.grab = None;
                        return self.set_focus(pane);
                    }
                    self.set_focus(pane);
                }
                match pane {
                    Pane::Source => source::mouse(self, mouse),
                    Pane::Results => results::mouse(self, mouse),
                    Pane::History => history::mouse(self, mouse),
                    Pane::Console => console::mouse(self, mouse),
                }
            }
            _ => {}
        }
    }
}
