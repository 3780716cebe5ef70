//! Reading the result file of a probe that asks for rows.
//!
//! In a parameterized module CodeQL evaluates every instance, and may give a result set for each.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::row_query::INDEX_COLUMN;
use crate::debug::{InspectError, Rows};
use crate::engine::EngineKind;
use crate::results::{Bqrs, BqrsWriter, Cell, ResultSet};

/// Whether a probe's rows are wanted, or only their number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fetch {
    Count,
    Rows,
}

/// The answer to a [`RowQuery`].
#[derive(Clone)]
pub struct RowSet {
    pub count: u64,
    /// Absent where only the count was asked for.
    pub(super) file: Option<PathBuf>,
    engine: EngineKind,
}

impl RowSet {
    /// Adds up a count-only result. `None` if it lacks the row that is known to hold the total.
    pub(super) fn counted(results: &Bqrs, engine: EngineKind) -> Option<RowSet> {
        let total = |set: &ResultSet| {
            let mut rows = set.rows().flatten();
            let total = rows.find(|row| row.contains(&Cell::string("Total tuples")))?;
            // Through text, because a large count may come as a float or a string.
            (total.iter()).find_map(|cell| cell.to_string().parse::<f64>().ok())
        };
        let totals = results.sets().iter().map(total);
        Some(RowSet {
            count: totals.sum::<Option<f64>>()? as u64,
            file: None,
            engine,
        })
    }

    /// Keeps the main set of a whole query's results at `kept`.
    pub(super) fn of_query(
        results: &Path,
        kept: PathBuf,
        engine: EngineKind,
    ) -> Result<RowSet, InspectError> {
        fs::rename(results, &kept).map_err(|cause| InspectError::unwritable(&kept, &cause))?;
        Ok(RowSet {
            count: Bqrs::open(&kept)?.choose_set(None)?.row_count(),
            file: Some(kept),
            engine,
        })
    }

    /// Keeps at `kept` the rows of all sets of a quick evaluation.
    pub(super) fn of_selection(
        results: &Path,
        kept: PathBuf,
        engine: EngineKind,
    ) -> Result<RowSet, InspectError> {
        let file = Bqrs::open(results)?;
        if file.sets().len() > 1 {
            return RowSet::united(&file, None, kept, engine);
        }
        drop(file);
        RowSet::of_query(results, kept, engine)
    }

    /// The rows of one of the steps of a [`RowQuery::Steps`].
    pub(super) fn of_step(&self, step: usize, kept: PathBuf) -> Result<RowSet, InspectError> {
        RowSet::united(&self.open_file()?, Some(step), kept, self.engine)
    }

    /// Writes one set for each kind of row. Instances differ in that only if their types do.
    fn united(
        file: &Bqrs,
        step: Option<usize>,
        kept: PathBuf,
        engine: EngineKind,
    ) -> Result<RowSet, InspectError> {
        let mut sets = Vec::from_iter(file.sets().iter().filter(|set| set.row_count() > 0));
        if sets.is_empty() {
            sets.push(file.choose_set(None)?);
        }
        let (mut writer, mut count) = (BqrsWriter::new(), 0);
        while let Some(&first) = sets.first() {
            let index = column_of(first, INDEX_COLUMN).filter(|_| step.is_some());
            let mut columns = first.columns().to_vec();
            index.map(|index| columns.remove(index));
            writer.begin_set(first.name(), columns);
            let mut seen = HashSet::new();
            for set in sets.extract_if(.., |set| set.columns() == first.columns()) {
                for row in set.rows() {
                    let mut row = row?;
                    let own_step = index.map(|index| row.remove(index).to_string());
                    if own_step == step.map(|step| step.to_string())
                        && seen.insert(format!("{row:?}"))
                    {
                        writer.push_row(&row);
                        count += 1;
                    }
                }
            }
        }
        (writer.save(&kept)).map_err(|cause| InspectError::unwritable(&kept, &cause))?;
        Ok(RowSet {
            count,
            file: Some(kept),
            engine,
        })
    }

    pub fn titled(&self, title: String) -> Option<Rows> {
        Some(Rows {
            title,
            results: self.file.clone()?,
            count: self.count,
            engine: self.engine,
        })
    }

    pub fn open(&self) -> Result<ResultSet, InspectError> {
        Ok(self.open_file()?.choose_set(None)?.clone())
    }

    fn open_file(&self) -> Result<Bqrs, InspectError> {
        let file = self.file.as_deref();
        let file = file.ok_or_else(|| InspectError::input("these rows were only counted"))?;
        Ok(Bqrs::open(file)?)
    }
}

/// Engines do not promise an order of columns.
pub fn column_of(set: &ResultSet, name: &str) -> Option<usize> {
    set.titles().position(|title| title == name)
}
