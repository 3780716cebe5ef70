//! The engine that drives the user's CodeQL CLI.

mod options;

pub use options::{EngineOptions, Resources};

use super::{CancellationToken, Engine, EngineKind, FailureKind, Job, Observer, Outcome, Pending};

pub struct CodeQlEngine {
    options: EngineOptions,
}

impl CodeQlEngine {
    pub fn new(options: EngineOptions) -> CodeQlEngine {
        CodeQlEngine { options }
    }

    pub async fn shutdown(&self) {}
}

impl Engine for CodeQlEngine {
    fn kind(&self) -> EngineKind {
        EngineKind::CodeQl
    }

    fn evaluate(&self, _: Job, _: Observer, _: CancellationToken) -> Pending<'_, Outcome> {
        Box::pin(async { Outcome::failed(FailureKind::Setup, "This engine is not built yet.") })
    }
}
