//! The QL parser, and what is built directly on it.

mod parsing;
mod selections;
