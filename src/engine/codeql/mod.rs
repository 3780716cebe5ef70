//! The engine that drives a real CodeQL CLI.
