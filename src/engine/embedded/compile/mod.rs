//! QL source to rules.
