//! The command table as the manual shows it. A test keeps the page up to date.

use std::fmt::Write;

use super::{Key, Keymap, Scope};
use crate::tui::areas::AREAS;

/// The tables of `docs/keys.md`.
pub fn key_reference() -> String {
    let keymap = Keymap::default();
    let mut page = String::new();
    for area in AREAS.iter().filter(|area| !area.commands.is_empty()) {
        let _ = write!(
            page,
            "\n## {}\n\n| Keys | Where | Command | Does |\n|---|---|---|---|\n",
            area.title
        );
        for command in area.commands {
            let code = |key: &Key| match key.to_string().as_str() {
                "`" => "`` ` ``".into(),
                key => format!("`{}`", key.replace('|', "\\|")),
            };
            let keys: Vec<_> = keymap.keys(command.name).iter().map(code).collect();
            let place = match command.scope {
                Scope::Global => "any pane".into(),
                Scope::Overlay(name) => name.to_lowercase(),
                scope => format!("{scope:?}").to_lowercase(),
            };
            let _ = writeln!(
                page,
                "| {} | {place} | `{}` | {} |",
                keys.join(" "),
                command.name,
                command.summary
            );
        }
    }
    page
}
