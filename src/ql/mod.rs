//! QL as text: tokens, syntax trees, and the pieces of them that can be evaluated.

pub mod ast;
