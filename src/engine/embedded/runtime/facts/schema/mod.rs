//! The tables and entity types that a `.dbscheme` declares.

mod parser;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::bad_input;
use crate::engine::Failure;
use crate::engine::embedded::runtime::ir::Primitive;
use crate::text::{LineIndex, Span, read_text};

/// In bytes.
const SIZE_LIMIT: usize = 4 << 20;

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub path: PathBuf,
    pub tables: BTreeMap<String, Table>,
    /// By name, with its `@`.
    pub types: BTreeMap<String, EntityType>,
}

#[derive(Clone, Debug)]
pub struct Table {
    /// Of the name.
    pub span: Span,
    pub columns: Vec<TableColumn>,
}

#[derive(Clone, Debug)]
pub struct TableColumn {
    pub name: String,
    pub kind: ColumnType,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnType {
    Primitive(Primitive),
    Entity(String),
}

#[derive(Clone, Debug, Default)]
pub struct EntityType {
    /// Of the name, where it is first defined.
    pub span: Span,
    /// The unions that list it, and the type that a `case` splits into it.
    pub supertypes: Vec<String>,
    /// What a union lists.
    pub alternatives: Vec<String>,
    /// The columns by which a `case` splits it.
    pub split_by: BTreeSet<String>,
    pub(super) origins: Vec<Origin>,
}

/// A column whose values belong to a type.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub table: String,
    pub column: usize,
    /// For a type that a `case` makes: only the rows with this number in this column.
    pub case: Option<(usize, i32)>,
}

impl Schema {
    pub fn read(path: &Path) -> Result<Schema, Failure> {
        let text = read_text(path).map_err(Failure::setup)?;
        if text.len() > SIZE_LIMIT {
            let cause = format!(
                "it is over the limit of {} MB for a dbscheme; select another database",
                SIZE_LIMIT >> 20
            );
            return Err(bad_input(path, None, cause));
        }
        parser::parse(path, &text).map_err(|(span, cause)| {
            let line = LineIndex::new(&text).line_of(span.start) as usize;
            bad_input(path, Some(line), cause)
        })
    }
}
