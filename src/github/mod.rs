//! GitHub's REST API: the databases that it has built, and multi-repository variant analysis.
//!
//! Every call blocks, so make it off the runtime's threads. Only [`Client`] touches the network.

mod analysis;
mod client;
mod databases;
mod error;
mod follow;
mod host;
mod proxy;
mod repository;
mod token;
mod transfer;

pub use analysis::{Analysis, AnalysisStatus, LANGUAGES, Targets, Task, TaskState};
pub use client::{Client, Status};
pub use databases::{Downloads, Origin, RemoteDatabase};
pub use error::GitHubError;
pub use follow::{BQRS_FILE, SARIF_FILE};
pub use host::Host;
pub use repository::Repository;
