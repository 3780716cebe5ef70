//! Tests of evaluator.
