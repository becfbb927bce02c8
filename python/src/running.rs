//! Runs work without the GIL, while listening for Ctrl-C.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use kernelcast::CancelToken;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::raised;

/// How often a waiting call looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(50);
/// The bytes of each worker's stack, as many as a main thread usually has.
const STACK_SIZE: usize = 8 << 20;

/// Runs work that cannot be stopped part way. Ctrl-C takes effect when it ends.
pub fn released<T: Send>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce() -> kernelcast::Result<T> + Send,
) -> PyResult<T> {
    interruptible(py, threads, &CancelToken::new(), work)
}

/// Runs work that `token` stops. If a signal's handler raises, this cancels `token`, waits for
/// `work` to stop, and raises the handler's exception.
pub fn interruptible<T: Send>(
    py: Python,
    threads: Option<usize>,
    token: &CancelToken,
    work: impl FnOnce() -> kernelcast::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        // The crate would otherwise start Rayon's global pool, which hangs in a forked child.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(cores).clamp(1, cores))
            .stack_size(STACK_SIZE)
            .build()
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?;
        let (sender, receiver) = mpsc::channel();
        token.reset();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                if let Ok(result) = panic::catch_unwind(AssertUnwindSafe(work)) {
                    let _ = sender.send(result);
                }
            });
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return result.map_err(raised),
                    Err(RecvTimeoutError::Timeout) => {
                        // A daemon thread may outlive the interpreter.
                        if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                            token.cancel();
                            return Err(error);
                        }
                    }
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("a bug in kernelcast stopped the job"));
                    }
                }
            }
        })
    })
}
