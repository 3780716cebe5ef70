//! The QL parser, and what is built directly on it.

pub mod parsing;
mod selections;
