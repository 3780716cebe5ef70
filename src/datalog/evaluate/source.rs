//! Where the rows of a database come from.

use crate::datalog::budget::{Budget, EvalResult};
use crate::datalog::storage::Tuples;
use crate::datalog::value::Interner;

/// The extensional relations of one database.
pub trait TableSource: Send {
    /// The rows of a table, which may repeat. The evaluator keeps them, and asks for each table only once.
    fn table(&mut self, name: &str, width: usize, context: &LoadContext) -> EvalResult<Tuples>;

    /// The columns that together hold the members of an entity type, which is named with its `@`.
    fn entity_type(&mut self, name: &str) -> EvalResult<Vec<TypeColumn>>;
}

/// A column of a table that declares entities.
pub struct TypeColumn {
    pub table: String,
    pub width: usize,
    pub column: usize,
    /// Only the rows that have this int in this other column count.
    pub case: Option<(usize, i32)>,
}

/// What a [`TableSource`] needs to make rows.
pub struct LoadContext<'a> {
    pub interner: &'a Interner,
    pub budget: &'a Budget,
    /// How many threads it may use.
    pub threads: usize,
    /// Shows what is being done. It may be called often.
    pub progress: &'a (dyn Fn(String) + Sync),
    /// Writes a line to the console.
    pub log: &'a (dyn Fn(String) + Sync),
}
