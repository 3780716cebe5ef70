//! Tests of codeql.
