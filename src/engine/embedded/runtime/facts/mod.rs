//! Rows that come from outside the program: a facts database, data extensions and CSV files.

mod inputs;
mod schema;

pub use inputs::{Extensions, external_rows};
pub use schema::{ColumnType, EntityType, Schema, Table, TableColumn};
