//! The user's `config.toml`. A workspace has no say in it, so only the user chooses what runs.

use std::collections::BTreeMap;
use std::num::NonZeroU8;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use toml::de::DeTable;

use super::formats::{error_at, one_or_many, read_small_or, write_text};
use super::{UserFolders, resolve_path};
use crate::base::InputError;
use crate::base::text::LineIndex;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// Where they were read from, whether or not it exists.
    #[serde(skip)]
    pub file: PathBuf,
    pub theme: Option<String>,
    #[serde(alias = "colours")]
    pub colors: Colors,
    /// Whether to draw with ASCII only. Unset, the locale decides.
    pub ascii: Option<bool>,
    pub mouse: bool,
    pub tab_width: NonZeroU8,
    /// A program and its arguments. Empty, `VISUAL` or `EDITOR` decides.
    #[serde(deserialize_with = "one_or_many")]
    pub editor: Vec<String>,
    /// The engine that answers steps and other probes. Unset, that of the run does.
    pub probe_engine: Option<ProbeEngineSetting>,
    pub codeql: CodeQlSettings,
    pub embedded: EmbeddedSettings,
    pub history: HistorySettings,
    pub github: GitHubSettings,
    /// The `[keys]` table, in the file's order. The TUI checks the names.
    #[serde(skip)]
    pub keys: Vec<KeySetting>,
    #[serde(rename = "keys")]
    written_keys: BTreeMap<Spanned<String>, Keys>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Colors {
    #[default]
    Auto,
    TrueColor,
    #[serde(rename = "256")]
    Indexed,
    #[serde(rename = "16")]
    Basic,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProbeEngineSetting {
    CodeQl,
    Embedded,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CodeQlSettings {
    pub path: Option<PathBuf>,
    /// As CodeQL's `--threads`: 0 is one a core, and -N leaves N cores unused.
    pub threads: Option<i32>,
    pub memory_mb: Option<u32>,
    pub disk_cache_mb: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct EmbeddedSettings {
    /// 0 is one for each core.
    pub threads: Option<usize>,
    pub memory_mb: Option<u32>,
}

/// Past either limit the oldest unpinned runs go. 0 means no limit.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct HistorySettings {
    pub max_age_days: u64,
    pub max_size_mb: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct GitHubSettings {
    pub api_url: Option<String>,
    /// The `owner/repo` whose Actions run variant analyses.
    pub controller: Option<String>,
    /// Lists of repositories, by name.
    pub lists: BTreeMap<String, Vec<String>>,
}

/// `command = "key"` or `command = ["key", …]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeySetting {
    pub command: String,
    pub keys: Vec<String>,
    pub line: u32,
}

#[derive(Clone, Debug, Deserialize)]
struct Keys(#[serde(deserialize_with = "one_or_many")] Vec<String>);

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            file: PathBuf::new(),
            theme: None,
            colors: Colors::Auto,
            ascii: None,
            mouse: true,
            tab_width: const { NonZeroU8::new(4).unwrap() },
            editor: Vec::new(),
            probe_engine: None,
            codeql: CodeQlSettings::default(),
            embedded: EmbeddedSettings::default(),
            history: HistorySettings::default(),
            github: GitHubSettings::default(),
            keys: Vec::new(),
            written_keys: BTreeMap::new(),
        }
    }
}

impl Default for HistorySettings {
    fn default() -> HistorySettings {
        HistorySettings {
            max_age_days: 30,
            max_size_mb: 2048,
        }
    }
}

impl Settings {
    pub fn load(folders: &UserFolders) -> Result<Settings, InputError> {
        let file = folders.settings_file();
        Settings::parse(&file, &read_small_or(&file, "")?.text)
    }

    fn parse(file: &Path, text: &str) -> Result<Settings, InputError> {
        let lines = LineIndex::new(text);
        let mut settings: Settings = toml::from_str(text).map_err(|error| {
            let line = error.span().map(|span| lines.line_of(span.start));
            error_at(file, text, line, error.message().trim_end())
        })?;
        settings.file = file.into();
        for (command, Keys(keys)) in std::mem::take(&mut settings.written_keys) {
            let line = lines.line_of(command.span().start);
            settings.keys.push(KeySetting {
                command: command.into_inner(),
                keys,
                line,
            });
        }
        settings.keys.sort_by_key(|setting| setting.line);
        // A bare name is left for `PATH`. Nothing is relative to the current folder, which may be
        // a stranger's workspace.
        if let Some(path) = &mut settings.codeql.path
            && let Some(written) = path.to_str().filter(|text| text.contains(['/', '\\']))
        {
            *path = resolve_path(file.parent().unwrap_or(file), written);
        }
        Ok(settings)
    }

    /// Writes one value, such as `theme` or `codeql.threads`, and keeps the rest of the file as it
    /// is. Gives the settings as they now are.
    pub fn save_value(
        folders: &UserFolders,
        key: &str,
        value: impl Into<toml::Value>,
    ) -> Result<Settings, InputError> {
        let path = folders.settings_file();
        let mut file = read_small_or(&path, "")?;
        Settings::parse(&path, &file.text)?;
        file.text = with_value(&file.text, key, &value.into().to_string());
        let settings = Settings::parse(&path, &file.text)?;
        write_text(&path, file)?;
        Ok(settings)
    }
}

fn with_value(text: &str, key: &str, value: &str) -> String {
    let document = DeTable::parse(text)
        .map(Spanned::into_inner)
        .unwrap_or_default();
    let (table, name) = key.split_once('.').unwrap_or(("", key));
    let section = document.get(table);
    let existing = match section {
        Some(section) => section.get_ref().get(name),
        None => document.get(key),
    };
    let end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut text = text.to_owned();
    match (existing, section.map(Spanned::span)) {
        (Some(existing), _) => text.replace_range(existing.span(), value),
        (None, Some(header)) if text[header.clone()].starts_with('[') => {
            let rest = &text[header.end..];
            let line_end = header.end + rest.find(['\r', '\n']).unwrap_or(rest.len());
            text.insert_str(line_end, &format!("{end}{name} = {value}"));
        }
        (None, Some(inline)) if text[inline.clone()].starts_with('{') => {
            text.insert_str(inline.start + 1, &format!(" {name} = {value},"));
        }
        (None, None) if !table.is_empty() => {
            text.push_str(&format!("{end}[{table}]{end}{name} = {value}{end}"));
        }
        (None, _) => text.insert_str(0, &format!("{key} = {value}{end}")),
    }
    text
}
