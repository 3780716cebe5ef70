//! What QL means: imports, names, module instances and types.
//!
//! The stages are [`sources`] (files and imports), [`model`] (declarations and what names refer
//! to) and [`check`] (typed bodies, and the language's rules). [`Analysis`] owns all three for one
//! program, and is what the other layers ask.

mod analysis;
pub mod check;
pub mod dbscheme;
mod error;
mod help;
mod lints;
pub mod model;
mod navigate;
pub mod sources;
mod suggest;
pub mod typed;

pub use analysis::{
    Analysis, Analyzer, Callee, ClassFacts, Def, Definition, Description, Expected, Instantiation,
    ModuleArgument, Site, TypeFacts, VariableInfo, file_doc,
};
pub use error::CompileError;
pub use help::add_help;
pub use lints::lint;
pub use model::LocationAccess;
pub use sources::{FileId, ParsedFile, Sources};
