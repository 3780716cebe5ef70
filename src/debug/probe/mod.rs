//! Probes: questions about a body, put to an engine as quick evaluations of added QL.
//!
//! A question is a value: a stage of a [`Funnel`](super::model::Funnel), a [`Question`] with a short
//! answer, or a [`RowQuery`]. `ProbeBuilder` writes their QL, and [`Prober`] runs it and keeps the
//! answers. A probe only adds declarations, which nothing in the program calls, so the program means
//! what it did. Every generated name starts with `qlDebug` or `QlDebug`.

mod audit;
mod batch;
mod builder;
mod cache;
mod callees;
mod chain;
mod constraint;
mod counts;
mod dispatch;
mod domain_class;
mod edits;
mod prober;
mod refusal;
mod restrict;
mod row_query;
mod row_set;
mod rows;
mod strategy;

pub use audit::{AuditedProbe, for_each_probe};
pub use batch::{Question, TEXT};
pub use cache::{ProbeCache, ProbeTotals};
pub use callees::{Callees, Overrides};
pub use constraint::{resolve_constraint, sample};
pub use prober::Prober;
pub use row_query::{RowQuery, VALUE_COLUMN};
pub use row_set::{Fetch, RowSet, column_of};
