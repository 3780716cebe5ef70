//! Between our columns, which count characters, and CodeQL's.

use std::sync::Arc;

use super::evaluate::request_body;
use super::parse_diagnostics;
use super::server_guard::ServerGuard;
use crate::base::RunError;
use crate::base::text::{ColumnUnit, FileRange, LineIndex, Position, Range};
use crate::engine::{Job, Program, Purpose, Target};
use crate::workspace::Overlay;

impl ServerGuard {
    pub async fn in_codeql_columns(
        &mut self,
        place: &FileRange,
        job: &Job,
    ) -> Result<FileRange, RunError> {
        let text = job.overlay.read(&place.file).map_err(RunError::setup)?;
        let mut place = place.clone();
        if unit_matters(&text, place.range) {
            let unit = self.column_unit(&job.program).await;
            place.range = convert(&text, place.range, ColumnUnit::Characters, unit);
        }
        Ok(place)
    }

    pub async fn restore_columns(&mut self, place: &mut FileRange, job: &Job) {
        if let Ok(text) = job.overlay.read(&place.file)
            && unit_matters(&text, place.range)
        {
            let unit = self.column_unit(&job.program).await;
            place.range = convert(&text, place.range, unit, ColumnUnit::Characters);
        }
    }

    /// CLIs differ in whether a character above U+FFFF fills one column or two. The first time
    /// that it matters, this one is asked where an error lies that follows such characters.
    async fn column_unit(&mut self, program: &Program) -> ColumnUnit {
        if self.state.column_unit.is_none() {
            self.state.column_unit = self.measure_column_unit(program).await.ok();
        }
        self.state.column_unit.unwrap_or(ColumnUnit::Utf16)
    }

    async fn measure_column_unit(&mut self, program: &Program) -> Result<ColumnUnit, RunError> {
        const BEFORE: &str = "select \"🙂🙂🙂🙂\", ";
        let output = self.scratch().await?;
        let query = output.join("columns").join("Columns.ql");
        let text = format!("{BEFORE}undeclared\n");
        let overlay = Overlay {
            files: [(query.clone(), text.into())].into(),
        };
        let own = Program {
            query,
            database: program.database.clone(),
            ..Program::default()
        };
        let mut job = Job::new(own, Target::Query, output);
        (job.purpose, job.overlay) = (Purpose::Probe, overlay);
        let staged = self.stage(&job.program, &job.overlay, &[]).await?;
        let database = self.database_for(program, &staged).await?;
        let body = request_body(&job, &staged, &database, None);
        let observer = std::mem::replace(&mut self.context.observer, Arc::new(|_| {}));
        let answer = self.run(&job, body, &database, &staged).await;
        self.context.observer = observer;
        let answer = answer?;
        if answer.is_cancelled() {
            return Err(RunError::cancelled());
        }
        let errors = parse_diagnostics(&answer.message.unwrap_or_default());
        let mut columns = errors
            .into_iter()
            .filter_map(|error| Some(error.place?.range.start.column));
        Ok(
            if columns.any(|column| column == ColumnUnit::Characters.column_after(BEFORE)) {
                ColumnUnit::Characters
            } else {
                ColumnUnit::Utf16
            },
        )
    }
}

/// `range`, whose columns count `from`, with columns that count `to`.
pub fn convert(text: &str, range: Range, from: ColumnUnit, to: ColumnUnit) -> Range {
    let lines = LineIndex::new(text);
    let convert = |position: Position| {
        let offset = lines.offset_in(text, position, from);
        Position::new(position.line, lines.position_in(text, offset, to).column)
    };
    Range {
        start: convert(range.start),
        end: convert(range.end),
    }
}

/// Whether it matters to `range` if columns count characters or UTF-16 units.
fn unit_matters(text: &str, range: Range) -> bool {
    let convert_to = |unit| convert(text, range, ColumnUnit::Characters, unit);
    !text.is_ascii() && convert_to(ColumnUnit::Utf16) != convert_to(ColumnUnit::Characters)
}
