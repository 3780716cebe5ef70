//! Choosing a theme.

use crate::tui::app::{App, Picker};
use crate::tui::ui::{Item, Theme, theme_names};

pub fn pick(app: &mut App) {
    let names = theme_names(&app.folders.themes());
    let current = names
        .iter()
        .position(|name| *name == app.ui.theme.name)
        .unwrap_or(0);
    let items = names
        .into_iter()
        .map(|name| Item::new(name.clone(), name))
        .collect();
    let before = app.ui.theme.clone();
    let picker = Picker::new("Theme", items, |app, name: String| {
        if app.use_theme(&name) {
            app.save_setting("theme", name, |app, saved| app.settings.theme = saved.theme);
        }
    });
    picker
        .selected(current)
        .on_move(|app, name| _ = app.use_theme(name))
        .on_cancel(|app| app.ui.theme = before)
        .open(app);
}

impl App {
    /// Whether the theme could be loaded; if not, the user is told why.
    pub fn use_theme(&mut self, name: &str) -> bool {
        let loaded = Theme::load(name, &self.folders.themes(), self.ui.theme.depth);
        self.report(loaded)
            .map(|theme| self.ui.theme = theme)
            .is_some()
    }
}
