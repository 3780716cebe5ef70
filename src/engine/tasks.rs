//! Running work beside the current task. A panic in it becomes a failure.
//!
//! Tokio compiles its whole task machinery anew for each type of closure, future and output. Those
//! types are erased here, to keep the build short.

use std::any::Any;

use tokio::task::JoinHandle;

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

async fn output<T: 'static>(task: JoinHandle<Erased>) -> Result<T, Failure> {
    let erased = task.await.map_err(|fault| {
        let message = format!("internal error, please report it: {fault}");
        Failure::new(FailureKind::Other, message)
    })?;
    Ok(*erased.downcast().expect("it was boxed as this type"))
}
