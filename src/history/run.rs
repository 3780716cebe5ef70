//! A recorded run: reading it, and what the user can do to it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::record::{self, Ending, Identities, Identity, Notes, RunKind, Start, Status};
use super::{HistoryError, Listing};
use crate::base::Severity;
use crate::base::text::{
    FileRange, LineIndex, ReadError, Span, counted, name_of, one_line, read_text, write_atomically,
};
use crate::engine::{Job, Program};
use crate::results::Alert;
use crate::workspace::{Database, PackIndex};

/// One run, as read from its folder in the history.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub id: String,
    pub folder: PathBuf,
    pub start: Start,
    pub status: Status,
    /// Absent while it runs, and for good if it was interrupted.
    pub ending: Option<Ending>,
    pub notes: Notes,
}

impl Run {
    /// `None` for a folder that is being made or deleted.
    pub fn read(folder: &Path) -> Result<Option<Run>, HistoryError> {
        let Some(start) = record::read::<Start>(&folder.join(record::START))? else {
            return Ok(None);
        };
        // Asked before the ending is read, so that a run that ends in between is not taken for interrupted.
        // A variant analysis goes on without us.
        let unended = if start.kind == RunKind::VariantAnalysis || is_locked(folder) {
            Status::Running
        } else {
            Status::Interrupted
        };
        let ending: Option<Ending> = match record::read(&folder.join(record::ENDING)) {
            // A power cut can leave this file empty, and that is an interruption.
            Err(HistoryError::Damaged { .. }) => None,
            ending => ending?,
        };
        // Notes that cannot be read may hold a pin.
        let unreadable = |_| {
            Some(Notes {
                label: None,
                pinned: true,
            })
        };
        let notes = record::read(&folder.join(record::NOTES)).unwrap_or_else(unreadable);
        Ok(Some(Run {
            id: name_of(folder),
            folder: folder.to_owned(),
            start,
            status: ending.as_ref().map_or(unended, |ending| ending.status),
            ending,
            notes: notes.unwrap_or_default(),
        }))
    }

    /// Its BQRS file, if it succeeded.
    pub fn results(&self) -> Option<PathBuf> {
        let has_file = self.start.kind != RunKind::Steps && !self.start.kind.is_list();
        (self.status == Status::Success && has_file).then(|| self.folder.join(Job::RESULTS))
    }

    /// The evaluations of a suite.
    pub fn parts(&self) -> Listing {
        Listing::of([&*self.folder.join(record::PARTS)])
    }

    /// Stores the fingerprints and the code of the alerts that were read from its results.
    pub fn save_identities(&self, alerts: &[Alert]) -> Result<(), HistoryError> {
        let alerts = alerts.iter().map(|alert| Identity {
            fingerprint: alert.fingerprint.to_string(),
            code: alert.code.clone(),
        });
        record::encode(&Identities {
            alerts: alerts.collect(),
        })
        .and_then(|bytes| record::write(&self.folder.join(record::IDENTITIES), &bytes))
        .map_err(HistoryError::write(&self.folder))
    }

    /// Undoes what a rebuild of the database would do to the fingerprints and the code of `alerts`.
    pub fn restore_identities(&self, alerts: &mut [Alert]) {
        let stored = record::read::<Identities>(&self.folder.join(record::IDENTITIES));
        let stored =
            stored.inspect_err(|error| tracing::warn!(%error, "cannot read the fingerprints"));
        let stored = stored
            .ok()
            .flatten()
            .map(|stored| stored.alerts)
            .unwrap_or_default();
        if stored.len() == alerts.len() {
            for (alert, identity) in alerts.iter_mut().zip(stored) {
                alert.fingerprint = identity.fingerprint.parse().unwrap_or(alert.fingerprint);
                alert.code = identity.code;
            }
        }
    }

    /// Whether a program is at work on it now.
    pub fn is_locked(&self) -> bool {
        is_locked(&self.folder)
    }

    /// The time since it started.
    pub fn age(&self) -> Duration {
        let now = jiff::Timestamp::now().as_microsecond();
        Duration::from_micros(now.saturating_sub(self.start.started).max(0) as u64)
    }

    pub fn rows(&self) -> Option<u64> {
        self.ending.as_ref()?.rows
    }

    pub fn log(&self) -> PathBuf {
        self.folder.join(record::LOG)
    }

    pub fn evaluator_log(&self) -> PathBuf {
        self.folder.join(Job::EVALUATOR_LOG)
    }

    /// The text of the root query as it was run.
    pub fn text(&self) -> Result<String, ReadError> {
        read_text(&self.text_file())
    }

    pub fn text_file(&self) -> PathBuf {
        self.folder.join(record::TEXT)
    }

    pub fn query_name(&self) -> String {
        name_of(&self.start.query)
    }

    pub fn database_name(&self) -> Option<String> {
        match self
            .start
            .plan
            .as_ref()
            .map_or(0, |plan| plan.databases.len())
        {
            0 | 1 => self.start.database.as_deref().map(name_of),
            count => Some(counted(count as u64, "database")),
        }
    }

    /// Its label, else what was evaluated.
    pub fn title(&self) -> String {
        match (&self.notes.label, &self.start.selection) {
            (Some(label), _) => label.clone(),
            (None, Some(selection)) => one_line(&selection.text),
            (None, None) => self.query_name(),
        }
    }

    /// `8 rows`, `12 alerts, 1 failed`, `2 errors`, `3 steps`, `cancelled`.
    pub fn summary(&self) -> String {
        let Some(ending) = &self.ending else {
            return self.status.name().into();
        };
        let errors = ending
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.severity == Severity::Error)
            .count();
        match (ending.rows, ending.steps) {
            (Some(alerts), _) if self.start.kind.is_list() => {
                let mut words = vec![counted(alerts, "alert")];
                words.extend((self.status != Status::Success).then(|| self.status.name().into()));
                words.extend(ending.remarks.iter().cloned());
                words.join(", ")
            }
            (Some(rows), _) => counted(rows, "row"),
            (_, Some(steps)) => counted(steps.into(), "step"),
            _ if errors > 0 => counted(errors as u64, "error"),
            _ => self.status.name().into(),
        }
    }

    /// `debug query`, `quick eval` and so on.
    pub fn kind_name(&self) -> String {
        match (&self.start.session, self.start.kind) {
            (None, kind) | (_, kind @ RunKind::Steps) => kind.name().into(),
            (Some(_), kind) => format!("debug {}", kind.name()),
        }
    }

    /// When it started, in the local time zone.
    pub fn started(&self) -> jiff::ZonedDateTime {
        let time = jiff::Timestamp::from_microsecond(self.start.started).unwrap_or_default();
        time.to_zoned_datetime(jiff::tz::TimeZone::system())
    }

    /// `14:03:27` today, and `Dec 19 14:03` before.
    pub fn when(&self) -> String {
        let started = self.started();
        let is_today = started.date() == jiff::ZonedDateTime::now().date();
        started
            .strftime(if is_today { "%T" } else { "%b %-d %R" })
            .to_string()
    }

    /// Whether each word is somewhere in what the history shows of it, or in its query's text.
    pub fn matches(&self, words: &str) -> bool {
        let start = &self.start;
        let shown = [
            self.title(),
            self.kind_name(),
            self.summary(),
            self.status.name().into(),
            start.engine.name().into(),
            self.query_name(),
            start.configuration.clone().unwrap_or_default(),
            self.database_name().unwrap_or_default(),
            self.started().strftime("%F").to_string(),
            if self.notes.pinned {
                "pinned".into()
            } else {
                String::new()
            },
        ];
        let shown = shown.join("\n").to_lowercase();
        let text = std::cell::LazyCell::new(|| self.text().unwrap_or_default().to_lowercase());
        words
            .to_lowercase()
            .split_whitespace()
            .all(|word| shown.contains(word) || text.contains(word))
    }

    /// Whether both evaluated the same thing over the same database.
    pub fn repeats(&self, other: &Run) -> bool {
        fn target(run: &Run) -> impl PartialEq {
            let Start {
                kind,
                query,
                database,
                selection,
                ..
            } = &run.start;
            (
                kind,
                query,
                database,
                selection
                    .as_ref()
                    .map(|selected| (&selected.place.file, &selected.text)),
            )
        }
        target(self) == target(other)
    }

    /// What to evaluate to run it again, given its database as that is now.
    pub fn program(&self, database: Option<Database>, pack_index: PackIndex) -> Program {
        let start = self.start.clone();
        Program {
            query: start.query,
            database,
            additional_packs: start.additional_packs,
            extension_packs: start.extension_packs,
            pack_index,
            data_extensions: None,
            external_inputs: start.external_inputs,
            singleton_inputs: start.singleton_inputs,
            run_query_overrides: start.run_query_overrides,
        }
    }

    /// Whether it evaluated `program`, on whichever database.
    pub fn is_of(&self, program: &Program) -> bool {
        self.program(program.database.clone(), program.pack_index.clone()) == *program
    }

    /// Where its selection is now: the copy of that text nearest to where it was, if the file still has one.
    pub fn selection_now(&self) -> Option<FileRange> {
        let selection = self.start.selection.as_ref()?;
        let text = read_text(&selection.place.file).ok()?;
        let lines = LineIndex::new(&text);
        let was_at = lines.offset(&text, selection.place.range.start);
        let (at, found) = text
            .match_indices(&selection.text)
            .min_by_key(|(at, _)| at.abs_diff(was_at))?;
        Some(FileRange {
            file: selection.place.file.clone(),
            range: lines.range(&text, Span::new(at, at + found.len())),
        })
    }

    /// Changes the notes as they are on disk, since another instance may have changed them too.
    pub fn edit_notes(&self, edit: impl FnOnce(&mut Notes)) -> Result<(), HistoryError> {
        let path = self.folder.join(record::NOTES);
        let mut notes = match record::read(&path) {
            Err(HistoryError::Damaged { .. }) => self.notes.clone(),
            notes => notes?.unwrap_or_default(),
        };
        edit(&mut notes);
        let written = record::encode(&notes).and_then(|bytes| write_atomically(&path, &bytes));
        written.map_err(HistoryError::write(&self.folder))
    }

    pub fn delete(&self) -> Result<(), HistoryError> {
        if self.ending.is_none() && is_locked(&self.folder) {
            return Err(HistoryError::StillRunning);
        }
        // Without this file the folder is no run, however far the rest gets.
        let removed = fs::remove_file(self.folder.join(record::START));
        match removed.and_then(|()| fs::remove_dir_all(&self.folder)) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(HistoryError::write(&self.folder)(cause))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn is_locked(folder: &Path) -> bool {
    File::open(folder.join(record::LOCK))
        .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}
