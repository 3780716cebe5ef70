//! BQRS result files and views over them.
