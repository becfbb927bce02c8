//! The few batched operations that hold nearly all the arithmetic, once per device.
//!
//! An item's result never depends on what else is in its batch. That is what makes output the
//! same for any thread count and memory cap.

#![cfg_attr(not(feature = "gpu"), allow(dead_code))]

mod adapter;
pub(crate) mod cpu;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
pub(crate) mod gpu;
pub(crate) mod products;
pub(crate) mod ridge;
pub(crate) mod scoring;
mod segment;
pub(crate) mod single;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub use adapter::Adapter;
pub(crate) use adapter::AdapterKind;
pub(crate) use segment::{Segment, Stops, Window};

use self::ridge::{CentredGram, RidgeSet};
use self::scoring::{KemSet, Total};
use crate::base::{CancelToken, Error};
use crate::math::Kernel;
use crate::math::lagged::Pairs;
use faer::{Mat, MatMut, MatRef};

/// Higher orders stay on the CPU: their lags would not fit a shader's registers or loop budget.
pub(crate) const MAX_GPU_ORDER: usize = 64;
/// Up to this order, an invocation can hold and solve KEM's whole system.
pub(crate) const MAX_SOLVED_ORDER: usize = 16;
/// Copies of each fit after f32 work: the real one, and two shadows.
pub(crate) const COPIES: usize = 3;
/// A pre-image is found when Newton's step is under this share of the kernel's length scale.
const PREIMAGE_TOLERANCE: f64 = 1e-6;
const PREIMAGE_STEPS: usize = 50;

pub(crate) trait Backend: Sync {
    /// Whether results carry f32 rounding, and so must be checked before they are believed.
    fn is_single_precision(&self) -> bool;

    /// Writes `k(a_i, b_j)` to `out`, by rows.
    fn gram(&self, kernel: Kernel, a: Points, b: Points, out: &mut [f64]) -> Result<(), Fault>;

    /// KEM's normal equations in the difference basis: for each segment, window and order, the
    /// sums that [`products::entries`] lists.
    fn kem_sums(&self, segments: &[Segment]) -> Result<Vec<f64>, Fault>;

    /// For each set that the device can take from its values to its score, a total per order.
    fn kem_totals(
        &self,
        sets: &[KemSet],
        _horizon: usize,
    ) -> Result<Vec<Option<Vec<Total>>>, Fault> {
        Ok(vec![None; sets.len()])
    }

    /// For each segment and window, the row means of the kernel's excess over its level.
    fn row_means(&self, segments: &[Segment]) -> Result<Vec<f64>, Fault>;

    /// Feeds each run's pre-images back as its lags, `horizon` times.
    fn free_runs(&self, runs: &[Run], horizon: usize) -> Result<Paths, Fault>;

    /// Solves and runs each set, by setting, then origin, then copy.
    fn ridge_runs(&self, sets: &[RidgeSet], horizon: usize) -> Result<Vec<Paths>, Fault>;

    fn centred_grams(&self, items: &[(Pairs, Kernel)]) -> Result<Vec<CentredGram>, Fault>;

    /// aᵀ b, for entries of about one in size.
    fn product(&self, a: MatRef<f64>, b: MatRef<f64>) -> Result<Mat<f64>, Fault>;

    /// Adds aᵀ a to at least the lower triangle of `sum`.
    fn add_square(&self, a: MatRef<f64>, mut sum: MatMut<f64>) -> Result<(), Fault> {
        sum += self.product(a, a)?;
        Ok(())
    }

    fn cancel_token(&self) -> &CancelToken;

    /// For long work outside these operations to ask between its steps.
    fn check_cancelled(&self) -> Result<(), Fault> {
        if self.cancel_token().is_cancelled() { Err(Fault::Cancelled) } else { Ok(()) }
    }

    fn copies(&self) -> usize {
        if self.is_single_precision() { COPIES } else { 1 }
    }
}

/// Why an operation gave no result.
#[derive(Debug)]
pub(crate) enum Fault {
    Cancelled,
    /// The GPU is lost, out of memory or too small. The CPU can still do the work.
    Device(String),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Cancelled => Self::Cancelled,
            Fault::Device(reason) => Self::Device(reason),
        }
    }
}

/// What a job has sent to the device and got back.
#[derive(Default)]
pub(crate) struct Traffic {
    pub dispatches: AtomicU64,
    pub bytes_up: AtomicU64,
    pub bytes_down: AtomicU64,
    /// By phase.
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

/// Vectors of one length, one after another.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub values: &'a [f64],
    pub dimension: usize,
}

impl Points<'_> {
    pub fn count(&self) -> usize {
        self.values.len() / self.dimension
    }
}

/// One fitted model at one origin.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub kernel: Kernel,
    /// The latest lag's coefficient first.
    pub weights: &'a [f64],
    /// The values before the origin, in time order.
    pub history: &'a [f64],
    /// 0 for a real fit. An f32 back end disturbs the inputs of any other, each number its own way.
    pub shadow: usize,
}

impl Run<'_> {
    /// The value `back` steps before the latest.
    fn lag(&self, back: usize) -> f64 {
        self.history[self.history.len() - 1 - back]
    }
}

/// The forecasts of each run, one run after another, and how each ended.
pub(crate) struct Paths {
    pub values: Vec<f64>,
    pub endings: Vec<Ending>,
}

impl Paths {
    pub fn new(runs: usize, width: usize) -> Self {
        Self { values: vec![0.0; runs * width], endings: vec![Ending::Found; runs] }
    }

    pub fn join(parts: Vec<Self>) -> Self {
        let (values, endings): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|part| (part.values, part.endings)).unzip();
        Self { values: values.concat(), endings: endings.concat() }
    }
}

/// From best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Ending {
    #[default]
    Found,
    /// Some step had no minimum, and repeats the value before it.
    NoMinimum,
    /// There is no solution, or f32 cannot find it.
    Unresolved,
}

/// Cuts `values` into consecutive parts of the given lengths.
pub(crate) fn split_by<T>(
    mut values: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> Vec<&mut [T]> {
    lengths.map_while(|length| values.split_off_mut(..length)).collect()
}
