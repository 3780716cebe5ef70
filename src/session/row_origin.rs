//! A question about a row belongs to the query, database and packs that produced the row.

use std::path::Path;

use super::{Constraint, Inspection, Setup};
use crate::base::text::name_of;
use crate::history::{Run, RunKind};

/// Why `inspection` must not be answered with `setup`: its row is from a run of another program.
pub fn mismatch(setup: &Setup, inspection: &Inspection) -> Option<String> {
    let (Inspection::Why { constraint, .. }
    | Inspection::Funnel { constraint, .. }
    | Inspection::Constrain(constraint)) = inspection
    else {
        return None;
    };
    let Some(Constraint::Row { results, .. }) = constraint else {
        return None;
    };
    let run = Run::read(results.parent()?).ok()??;
    let (start, program) = (&run.start, &setup.program);
    let database = program
        .database
        .as_ref()
        .map(|database| database.root.as_path());
    let named = |root: Option<&Path>| root.map_or("no database".into(), name_of);
    let (theirs, ours) = if !matches!(start.kind, RunKind::Query | RunKind::QuickEval) {
        return None;
    } else if start.query != program.query {
        (name_of(&start.query), name_of(&program.query))
    } else if start.database.as_deref() != database {
        (named(start.database.as_deref()), named(database))
    } else if !run.is_of(program) {
        ("other packs or inputs".into(), "its own".into())
    } else {
        return None;
    };
    Some(format!(
        "that row came from {theirs}, but this session uses {ours}; \
         stop the session and ask again, or run the query again here"
    ))
}
