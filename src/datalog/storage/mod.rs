//! Relations in memory. A complete [`Relation`] is sorted and immutable, so threads share it. A
//! [`Growing`] one, which a recursion still adds to, is hashed.

mod blocks;
mod graph;
mod growing;
mod hash_index;
mod index;
mod reach;
mod relation;
mod sketch;
mod sort;
mod tuples;

pub use graph::{Graph, Heading};
pub use growing::Growing;
pub use index::{Index, partition_point};
pub use reach::Reach;
pub use relation::{IndexRef, Relation};
pub use sort::{SortedRows, Sorter};
pub use tuples::Tuples;

/// A hash of a predicate's definition and of all that it depends on.
pub type Fingerprint = u64;
