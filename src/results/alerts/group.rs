//! Filtering, ordering and grouping alerts for reading.

use std::cmp::Ordering;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Entry, Level, Marks, Verdict};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Grouping {
    #[default]
    Rule,
    File,
    Database,
}

impl Grouping {
    pub fn name(self) -> &'static str {
        match self {
            Grouping::Rule => "rule",
            Grouping::File => "file",
            Grouping::Database => "database",
        }
    }

    pub fn next(self) -> Grouping {
        match self {
            Grouping::Rule => Grouping::File,
            Grouping::File => Grouping::Database,
            Grouping::Database => Grouping::Rule,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Group {
    /// The rule's id, the file or the database.
    pub key: String,
    /// The gravest among its alerts.
    pub level: Level,
    /// By database, file and position. Never empty.
    pub entries: Vec<Entry>,
}

/// Rules come gravest first, files and databases by name.
pub fn group(entries: &[Entry], grouping: Grouping) -> Vec<Group> {
    let mut by_key = FxHashMap::<_, Vec<&Entry>>::default();
    for entry in entries {
        let key = match grouping {
            Grouping::Rule => &entry.rule().id,
            Grouping::File => entry.file(),
            Grouping::Database => &entry.set.database,
        };
        by_key.entry(key).or_default().push(entry);
    }
    let mut groups = Vec::from_iter(by_key.into_iter().map(|(key, mut entries)| {
        entries.sort_by(|a, b| {
            // Comparing two empty strings, as a SARIF log's databases are, is slow in glibc.
            let databases =
                (!Arc::ptr_eq(&a.set, &b.set)).then(|| a.set.database.cmp(&b.set.database));
            let databases = databases.unwrap_or(Ordering::Equal);
            databases.then_with(|| a.alert().site.cmp(&b.alert().site))
        });
        let levels = entries.iter().map(|entry| entry.alert().level);
        Group {
            key: key.to_owned(),
            level: levels.min().unwrap_or(Level::Note),
            entries: entries.into_iter().cloned().collect(),
        }
    }));
    groups.sort_by(|a, b| a.key.cmp(&b.key));
    if grouping == Grouping::Rule {
        let score = |group: &Group| group.entries[0].rule().security_severity().unwrap_or(0.0);
        groups.sort_by(|a, b| a.level.cmp(&b.level).then(score(b).total_cmp(&score(a))));
    }
    groups
}

impl Entry {
    /// Whether each word of `filter`, which is in lower case, is in what the list shows of the
    /// alert. `is:false` tests the mark or the severity, and a leading `!` negates a word.
    pub fn matches(&self, filter: &str, marks: &Marks) -> bool {
        let (alert, rule, mark) = (self.alert(), self.rule(), marks.of(self));
        let texts = [
            &rule.id,
            rule.name(),
            self.file(),
            &self.set.database,
            &alert.message,
            &mark.note,
        ];
        let text = std::cell::LazyCell::new(|| texts.join("\n").to_lowercase());
        let states = [
            mark.verdict.map_or("unmarked", Verdict::name),
            alert.level.name(),
        ];
        let holds = |word: &str| match word.strip_prefix("is:") {
            Some(state) => states.contains(&state),
            None => text.contains(word),
        };
        filter
            .split_whitespace()
            .all(|word| match word.strip_prefix('!') {
                Some(word) => word.is_empty() || !holds(word),
                None => holds(word),
            })
    }
}
