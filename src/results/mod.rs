//! BQRS result files and views over them.

mod bqrs;
mod cell;
mod location;
mod print;

pub use bqrs::{Bqrs, BqrsError, BqrsWriter, ResultSet, RowReader, convert_json};
pub use cell::{Cell, Column, Entity, Kind, LocationStyle, Text};
pub use location::{Location, Place, Region};
pub use print::{Entities, Format, PrintError, PrintOptions, print, print_json};
pub mod expected;
