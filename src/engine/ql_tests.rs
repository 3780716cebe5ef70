//! Running QL tests.
