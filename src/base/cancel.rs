//! Stopping a job.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops an engine's jobs from any thread. They then return [`Error::Cancelled`](crate::Error).
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled. Its clones share its state.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the running jobs, and any started before [`Self::reset`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets jobs run again. Call it once the cancelled ones have returned.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether jobs should stop.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
