//! Taking each key, click and paste to whatever it is meant for.

use crossterm::event::{
    Event, KeyCode, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::{Position, Rect};

use super::{App, AppEvent, Command};
use crate::tui::features::source::EDIT;
use crate::tui::features::{history, results, source};
use crate::tui::ui::{Action, Divider, Key, Motion, Pane, Popups, Response, Scope};

/// What a held mouse button is dragging.
#[derive(Clone, Copy, Debug)]
pub enum DragTarget {
    Divider(Divider),
    Pane(Pane),
}

impl App {
    /// The scopes whose keys work in the focused pane, in the order in which they are tried.
    pub fn scopes(&self) -> Vec<Scope> {
        match self.focus() {
            Pane::Source if self.source.is_editing() => {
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
        self.focus() == Pane::Console || (self.focus() == Pane::Source && self.source.is_editing())
    }

    /// Handles the pending input, up to a key that starts a job which holds the rest.
    pub(super) fn handle_input(&mut self) {
        while !self.quitting
            && self.jobs.input_held_until().is_none()
            && let Some(event) = self.pending_input.pop_front()
        {
            self.input(event);
            self.dispatch_events();
        }
    }

    fn input(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(key.into()),
            Event::Mouse(mouse) => self.mouse(mouse),
            Event::Paste(text) => self.paste(&text),
            Event::Resize(width, height) => {
                self.ui.screen = Rect::new(0, 0, width, height);
                self.repaint();
            }
            Event::Key(_) | Event::FocusGained | Event::FocusLost => {}
        }
    }

    fn key(&mut self, key: Key) {
        self.ui.message = None;
        let popup_scope = self.popups.scope();
        if let Some(after_escape) = self.unbound_alt(key) {
            self.key(Key::new(KeyCode::Esc, KeyModifiers::NONE));
            return self.key(after_escape);
        }
        if let Some(command) = self.keymap.resolve(self, key, popup_scope.as_slice()) {
            return self.execute(command);
        }
        if !Popups::offer(self, |popup, app| popup.key(app, key)) {
            return;
        }
        let scopes = self.scopes();
        if self.focus() == Pane::Console
            && self.keymap.resolve(self, key, &scopes[..1]).is_none()
            && self.console.input.key(key)
        {
            self.events.extend(key.character().map(AppEvent::Typed));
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
        let is_bound = || {
            self.keymap
                .commands()
                .any(|command| self.keymap.keys(command).contains(&key))
        };
        let has_alt = key.modifiers.contains(KeyModifiers::ALT) && key.character().is_none();
        (has_alt && !is_bound()).then(|| Key::new(key.code, key.modifiers - KeyModifiers::ALT))
    }

    pub fn execute(&mut self, command: &Command) {
        match command.action {
            Action::Run(run) => run(self),
            Action::Move(motion) => self.move_in(self.focus(), motion),
        }
    }

    fn move_in(&mut self, pane: Pane, motion: Motion) {
        let inside = self.ui.pane_inside(pane);
        match pane {
            Pane::Source => source::motion(self, motion),
            Pane::Results => results::motion(self, motion),
            Pane::History => self.history.go(motion, inside),
            Pane::Console => self.console.go(motion, inside),
        }
    }

    fn paste(&mut self, text: &str) {
        self.ui.message = None;
        let for_pane = Popups::offer(self, |popup, app| {
            popup.paste(app, text);
            Response::Stay
        });
        match self.focus() {
            _ if !for_pane => {}
            Pane::Source if self.source.is_editing() => source::paste(self, text),
            Pane::Console => self.console.input.insert(text),
            _ => self.info(format!(
                "Nothing was pasted; press {} in the source to edit first",
                self.key_for(&EDIT)
            )),
        }
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        if !Popups::offer(self, |popup, app| popup.mouse(app, mouse)) {
            return;
        }
        let target = match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => {
                self.ui.message = None;
                self.drag = self
                    .ui
                    .divider_at(at)
                    .map(DragTarget::Divider)
                    .or(self.ui.pane_at(at).map(DragTarget::Pane));
                self.drag
            }
            MouseEventKind::Drag(_) => self.drag,
            MouseEventKind::Up(_) => self.drag.take(),
            _ => self.ui.pane_at(at).map(DragTarget::Pane),
        };
        match (target, mouse.kind) {
            (Some(DragTarget::Divider(divider)), MouseEventKind::Drag(_)) => {
                self.ui.drag_divider(divider, at)
            }
            (Some(DragTarget::Pane(pane)), kind) => {
                if matches!(kind, MouseEventKind::Down(_)) {
                    // The click was aimed at text that the focus is about to take away.
                    if pane == Pane::Source && self.source.is_previewing() {
                        self.drag = None;
                        return self.set_focus(pane);
                    }
                    self.set_focus(pane);
                }
                match pane {
                    Pane::Source => source::mouse(self, mouse),
                    Pane::Results => results::mouse(self, mouse),
                    Pane::History => {
                        if self.history.mouse(mouse, self.ui.pane_inside(pane)) {
                            history::show(self);
                        }
                    }
                    Pane::Console => self.console.mouse(mouse),
                }
            }
            _ => {}
        }
    }
}
