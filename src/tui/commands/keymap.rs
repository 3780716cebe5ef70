//! Which key runs which command.

use std::collections::{HashMap, HashSet};

use super::{Action, Command, Key, Motion, Scope, all};
use crate::tui::App;

pub struct Keymap {
    keys: HashMap<&'static str, Vec<Key>>,
    /// These keep their keys, so that Start and Continue can be given the same one.
    rebound: HashSet<&'static str>,
}

impl Default for Keymap {
    fn default() -> Keymap {
        let parse = |key: &&str| key.parse().expect("default keys are well formed");
        let keys = all().map(|command| (command.name, command.keys.iter().map(parse).collect()));
        Keymap {
            keys: keys.collect(),
            rebound: HashSet::new(),
        }
    }
}

impl Keymap {
    /// Gives a command these keys in place of its own, and takes them from the commands that would
    /// otherwise get them first.
    pub fn bind(&mut self, name: &str, keys: &[String]) -> Result<(), String> {
        let Some(command) = all().find(|command| command.name == name) else {
            return Err(format!(
                "there is no command `{name}`; the palette lists their names"
            ));
        };
        let keys: Vec<Key> = (keys.iter().map(|key| key.parse::<Key>()))
            .collect::<Result<_, _>>()
            .map_err(|unknown| unknown.to_string())?;
        let shadows = |other: &&Command| {
            other.scope == command.scope
                || (command.scope == Scope::Global && other.scope == Scope::Source)
        };
        let is_new = |key: &Key| {
            !command
                .keys
                .iter()
                .any(|default| default.parse().ok() == Some(*key))
        };
        for other in all()
            .filter(shadows)
            .filter(|other| !self.rebound.contains(other.name))
        {
            let taken = |key: &Key| keys.contains(key) && is_new(key);
            self.keys
                .entry(other.name)
                .or_default()
                .retain(|key| !taken(key));
        }
        self.keys.insert(command.name, keys);
        self.rebound.insert(command.name);
        Ok(())
    }

    pub fn keys(&self, command: &str) -> &[Key] {
        self.keys.get(command).map_or(&[], Vec::as_slice)
    }

    /// `F5, c`.
    pub fn describe(&self, command: &Command) -> String {
        let keys: Vec<_> = self.keys(command.name).iter().map(Key::to_string).collect();
        keys.join(", ")
    }

    /// The commands that `key` stands for, in the order in which they are tried.
    pub fn bound<'a>(
        &'a self,
        key: Key,
        scopes: &'a [Scope],
    ) -> impl Iterator<Item = &'static Command> + 'a {
        (scopes.iter())
            .flat_map(|scope| all().filter(move |command| command.scope == *scope))
            .filter(move |command| self.keys(command.name).contains(&key))
    }

    /// The command that `key` would run now.
    pub fn resolve(&self, app: &App, key: Key, scopes: &[Scope]) -> Option<&'static Command> {
        self.bound(key, scopes)
            .find(|command| (command.available)(app))
    }

    /// For overlays, which move with the same keys as the panes.
    pub fn motion(&self, key: Key) -> Option<Motion> {
        self.bound(key, &[Scope::Global])
            .find_map(|command| match command.action {
                Action::Move(motion) => Some(motion),
                Action::Run(_) => None,
            })
    }
}
