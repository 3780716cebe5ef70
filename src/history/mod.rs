//! What was run, with what, and where its output is.
