//! The engine that needs no install.

pub mod compile;
pub mod runtime;

use std::sync::Arc;

use super::*;

#[derive(Clone, Default)]
pub struct EmbeddedEngine {}

impl EmbeddedEngine {
    pub fn new() -> EmbeddedEngine {
        EmbeddedEngine::default()
    }

    /// The errors and warnings of a `.ql` or `.qll` file. Blocks.
    pub fn check(&self, _program: &Program, _overlay: &Overlay) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// What the names of a program refer to. Blocks.
    pub fn symbols(&self, _program: &Program, _overlay: &Overlay) -> Arc<dyn Symbols> {
        unimplemented!("name resolution")
    }
}

impl Engine for EmbeddedEngine {
    fn kind(&self) -> EngineKind {
        EngineKind::Embedded
    }

    fn evaluate(&self, _: Job, _: Observer, _: CancellationToken) -> Pending<'_, Outcome> {
        Box::pin(async { Outcome::failed(FailureKind::Other, "the compiler is not built yet") })
    }
}
