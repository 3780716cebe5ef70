//! A program as the stepper sees it: bodies made of conjuncts, and the ways from one into another.
//! Nothing here evaluates.

mod binding;
mod body;
mod door;
mod host;
mod link;
mod literal;
mod names;
mod piece;

pub use body::{Body, variables_of};
pub use door::{CallDoor, ClassEntry, Door, Way, class_ways, doors};
pub use host::{Host, HostKind, Role, Slot, Variable};
pub use link::{Anchor, Argument, Family, Link, Restriction, Table};
pub use literal::Literal;
pub use names::{Names, Source};
pub use piece::{Piece, Set, renamed};
