//! The tables and entity types that a `.dbscheme` declares.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::engine::Failure;
use crate::engine::embedded::runtime::ir::Primitive;
use crate::text::Span;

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
}

impl Schema {
    pub fn read(path: &Path) -> Result<Schema, Failure> {
        Ok(Schema {
            path: path.into(),
            ..Schema::default()
        })
    }
}
