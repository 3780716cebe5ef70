//! The tree that a `printAst` query gives.
