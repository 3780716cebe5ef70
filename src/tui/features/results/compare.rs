//! What changed between two runs: rows added and removed, and the text of the query.

use anyhow::Context;

use super::{progress_of, reach_every_row};
use crate::base::Progress;
use crate::base::text::{name_of, unified_difference};
use crate::history::{Run, RunKind};
use crate::results::{
    Bqrs, BqrsWriter, Cell, Column, Comparison, Kind, Sources, View, fitting_sets,
};
use crate::tui::app::App;
use crate::tui::panes::results::{PageKind, ResultsPage, Table, Tint, sources_or_none};
use crate::tui::ui::Slot;

/// One of the two things compared.
struct Side {
    file: Bqrs,
    sources: Sources,
}

impl Side {
    fn of_run(run: &Run) -> anyhow::Result<Side> {
        let file = run.results().with_context(|| {
            format!("{} has no rows to compare ({})", run.title(), run.summary())
        })?;
        Ok(Side {
            file: Bqrs::open(&file)?,
            sources: sources_or_none(run.start.database.as_deref()),
        })
    }

    fn table(&self, view: View, name: &str, tint: Tint) -> anyhow::Result<Table> {
        let mut table = Table::of_file(reach_every_row(view)?, &self.file);
        (table.name, table.tint, table.sources) =
            (name.to_owned(), tint, Some(self.sources.clone()));
        Ok(table)
    }
}

fn compare(old: &Side, new: &Side, progress: &Progress) -> anyhow::Result<Comparison> {
    let (old_set, new_set) = fitting_sets(&old.file, &new.file)
        .map_err(|misfit| anyhow::anyhow!("cannot compare these: {misfit}"))?;
    Ok(Comparison::between(
        (old_set, old.sources.root()),
        (new_set, new.sources.root()),
        progress,
    )?)
}

fn page_of(
    title: String,
    old: &Side,
    new: &Side,
    text: Option<Table>,
    progress: &Progress,
) -> anyhow::Result<ResultsPage> {
    let comparison = compare(old, new, progress)?;
    let remark = format!("({})", comparison.summary());
    let mut tables = vec![
        new.table(comparison.added, "added", Tint::Added)?,
        old.table(comparison.removed, "removed", Tint::Removed)?,
    ];
    tables.extend(text);
    let mut page = ResultsPage::new(title, PageKind::Comparison, tables, new.sources.clone());
    page.current = page
        .tables
        .iter()
        .position(|table| table.full_count > 0)
        .unwrap_or(0);
    page.remark = Some(remark);
    Ok(page)
}

pub fn compare_files(app: &mut App, old: Bqrs, new: Bqrs, sources: Sources) {
    let title = format!("{} against {}", name_of(new.path()), name_of(old.path()));
    let (old, new) = (
        Side {
            file: old,
            sources: sources.clone(),
        },
        Side { file: new, sources },
    );
    app.derive_page("Comparing", move |progress| {
        page_of(title, &old, &new, None, progress)
    });
}

pub fn compare_runs(app: &mut App, old: Run, new: Run) {
    let title = format!(
        "{} against {}",
        new.title(),
        if old.title() == new.title() {
            old.when()
        } else {
            old.title()
        }
    );
    app.derive_page("Comparing", move |progress| {
        let text = text_changes(&old, &new)?;
        let mut page = page_of(
            title,
            &Side::of_run(&old)?,
            &Side::of_run(&new)?,
            Some(text),
            progress,
        )?;
        if new.start.kind == RunKind::Query {
            page.describe_by(&new, 2);
        }
        Ok(page)
    });
}

pub fn show_changes(app: &mut App) {
    if let Some((old, new)) = app
        .results
        .page()
        .and_then(|page| page.run_before.clone().zip(page.run.clone()))
    {
        compare_runs(app, old, new);
    }
}

/// A unified diff, a line a row.
fn text_changes(old: &Run, new: &Run) -> anyhow::Result<Table> {
    let text = |run: &Run| {
        let selection = run
            .start
            .selection
            .as_ref()
            .map(|selection| format!("// Selection:\n{}\n\n", selection.text));
        run.text()
            .map(|query| selection.unwrap_or_default() + &query)
    };
    let (old_text, new_text) = (text(old)?, text(new)?);
    let [old_lines, new_lines] = [&old_text, &new_text].map(|text| Vec::from_iter(text.lines()));
    let mut writer = BqrsWriter::new();
    writer.begin_set(
        "query text",
        vec![Column::new(Some("change in the query"), Kind::String)],
    );
    for line in unified_difference(&old_lines, &new_lines) {
        writer.push_row(&[Cell::string(&line.replace('\t', "    "))]);
    }
    let mut table =
        Table::new(View::of(writer.into_file(&new.folder)?.choose_set(None)?)).counting("line");
    table.tint = Tint::Diff;
    Ok(table)
}

/// Adds `+n -m` to the title, once the rows are on the screen, if the same thing was run before.
pub fn against_run_before(app: &mut App) {
    let Some(run) = app
        .results
        .page()
        .and_then(|page| page.run.clone())
        .filter(|run| run.start.kind != RunKind::Count)
    else {
        return;
    };
    let is_before = |other: &&Run| {
        other.start.started < run.start.started && other.repeats(&run) && other.results().is_some()
    };
    let Some(before) = app.history.runs().iter().find(is_before).cloned() else {
        return;
    };
    let id = run.id.clone();
    let work = move |control| {
        let comparison = compare(
            &Side::of_run(&before).ok()?,
            &Side::of_run(&run).ok()?,
            &progress_of(&control),
        )
        .ok()?;
        let has_changed = comparison.added.row_count() + comparison.removed.row_count() > 0;
        Some((before, has_changed.then(|| comparison.summary())))
    };
    app.job()
        .replacing(Slot("results-change"))
        .blocking(work, move |app, found| {
            let page = app
                .results
                .first_page_mut()
                .filter(|page| page.run.as_ref().is_some_and(|run| run.id == id));
            if let (Some(page), Some((before, summary))) = (page, found) {
                (page.run_before, page.remark) = (Some(before), summary);
            }
        });
}
