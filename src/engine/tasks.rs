//! Running work beside the current task. A panic in it becomes a failure.
//!
//! Tokio compiles its whole task machinery anew for each type of closure, future and output. Those
//! types are erased here, to keep the build short.

use std::any::Any;

use tokio::task::{JoinError, JoinHandle};

use super::{Failure, FailureKind, Pending};

type Erased = Box<dyn Any + Send>;

/// Runs file work off the runtime's threads.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Failure> {
    let work: Box<dyn FnOnce() -> Erased + Send> = Box::new(|| Box::new(work()));
    output(tokio::task::spawn_blocking(work)).await
}

/// Runs `work` to its end, even if this future is dropped.
pub async fn detached<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> Result<T, Failure> {
    let work: Pending<Erased> = Box::pin(async { Box::new(work.await) as Erased });
    output(tokio::spawn(work)).await
}

/// Starts `work`, which nobody has to wait for.
pub fn spawn(work: impl Future<Output = ()> + Send + 'static) -> JoinHandle<()> {
    let work: Pending<()> = Box::pin(work);
    tokio::spawn(work)
}

/// What the user is told of a task that panicked.
pub fn crash_report(fault: &JoinError) -> String {
    format!("internal error, please report it: {fault}")
}

async fn output<T: 'static>(task: JoinHandle<Erased>) -> Result<T, Failure> {
    let crashed = |fault| Failure::new(FailureKind::Other, crash_report(&fault));
    let erased = task.await.map_err(crashed)?;
    Ok(*erased.downcast().expect("it was boxed as this type"))
}
