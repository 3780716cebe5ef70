//! Evaluator logs.
