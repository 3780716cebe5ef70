//! Both engines, for the life of the program.

use std::sync::Arc;

use super::codeql::{CodeQlEngine, EngineOptions};
use super::{Engine, EngineKind};

/// Nothing is looked for or started until an engine is first used.
pub struct Engines {
    codeql: Arc<CodeQlEngine>,
}

impl Engines {
    pub fn new(options: EngineOptions) -> Arc<Engines> {
        Arc::new(Engines {
            codeql: Arc::new(CodeQlEngine::new(options)),
        })
    }

    pub fn engine(&self, kind: EngineKind) -> Arc<dyn Engine> {
        match kind {
            EngineKind::CodeQl | EngineKind::Embedded => self.codeql.clone(),
        }
    }

    pub fn codeql(&self) -> &Arc<CodeQlEngine> {
        &self.codeql
    }

    /// Ends every process that was started, and removes the scratch files.
    pub async fn shutdown(&self) {
        self.codeql.shutdown().await;
    }
}
