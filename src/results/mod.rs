//! BQRS result files and views over them.

mod alert;
mod bqrs;
mod cell;
pub mod expected;
mod export;
mod location;
mod paths;
mod print;
mod progress;
mod source;
pub mod syntax_tree;
mod view;

pub use alert::{AlertLayout, Piece, query_metadata};
pub use bqrs::{Bqrs, BqrsError, BqrsWriter, ResultSet, RowReader, convert_json};
pub use cell::{Cell, Column, Entity, Kind, LocationStyle, Text};
pub use export::{Export, ExportError, ExportFormat};
pub use location::{Location, Place, Region};
pub use paths::{PathGraph, PathStep};
pub use print::{Entities, Format, PrintError, PrintOptions, print, print_json, print_to_stdout};
pub use progress::{Cancelled, Progress};
pub use source::{Conventions, SourceError, SourceFile, SourceRoot, Sources};
pub use view::{Aspect, Comparison, Filter, Misfit, View, ViewError, fitting_sets};
