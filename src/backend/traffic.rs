//! Counters of the work that crosses to a device and back.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// What a job has sent to the device and got back.
#[derive(Default)]
pub(crate) struct Traffic {
    pub dispatches: AtomicU64,
    pub bytes_up: AtomicU64,
    pub bytes_down: AtomicU64,
    /// The time spent in each [`Phase`].
    nanoseconds: [AtomicU64; 4],
}

/// The parts of a round trip to the device.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Setup,
    Upload,
    Compute,
    Download,
}

impl Traffic {
    pub fn add_time(&self, phase: Phase, time: Duration) {
        self.nanoseconds[phase as usize].fetch_add(time.as_nanos() as u64, Relaxed);
    }

    pub fn seconds(&self, phase: Phase) -> f64 {
        self.nanoseconds[phase as usize].load(Relaxed) as f64 * 1e-9
    }
}
