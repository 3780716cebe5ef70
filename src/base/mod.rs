//! What every layer needs: text and positions, errors, diagnostics, cancellation and progress.

mod diagnostic;
pub mod framing;
mod input_error;
pub mod log;
mod progress;
mod run_error;
pub(crate) mod stored_path;
mod tasks;
pub mod text;
pub mod zip_file;

pub use diagnostic::{Diagnostic, DiagnosticKind, Severity};
pub use input_error::InputError;
pub use progress::{Cancelled, Progress};
pub use run_error::{RunError, RunErrorKind};
pub use tasks::{blocking, crash_report, detached};
pub use tokio_util::sync::CancellationToken;

/// The distinct items, in ascending order.
pub fn sorted_set<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items.dedup();
    items
}
