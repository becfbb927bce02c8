//! The few batched operations that hold nearly all the arithmetic, once per device.
//!
//! An item's result never depends on what else is in its batch. That is what makes output the
//! same for any thread count and memory cap.

#![cfg_attr(not(feature = "gpu"), allow(dead_code))]

mod adapter;
pub(crate) mod cpu;
mod fault;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
pub(crate) mod gpu;
mod gram;
pub(crate) mod kem_terms;
mod limit;
mod matrix;
pub(crate) mod mixture;
mod product;
pub(crate) mod ridge;
mod runs;
pub(crate) mod scoring;
mod segment;
pub(crate) mod single;
#[cfg(test)]
mod tests;
mod time_factor;
mod traffic;

pub use adapter::Adapter;
pub(crate) use adapter::AdapterKind;
pub(crate) use fault::Fault;
pub(crate) use gram::{Gram, gram_in_f32};
pub(crate) use limit::GpuLimit;
pub(crate) use matrix::{Matrix, View};
pub(crate) use product::Product;
pub(crate) use runs::{Ending, Paths, Run};
pub(crate) use segment::{Segment, Stops, Window};
#[cfg(test)]
pub(crate) use tests::on_both;
pub(crate) use traffic::{Phase, Traffic};

use self::matrix::ViewMut;
use self::mixture::{Mixed, Mixture, Request};
use self::ridge::{CentredGram, RidgeSet};
use self::scoring::{KemSet, Total};
use crate::base::CancelToken;
use crate::math::Kernel;
use crate::math::lagged::Pairs;

/// Higher orders stay on the CPU: their lags would not fit a shader's registers or loop budget.
pub(crate) const MAX_GPU_ORDER: usize = 64;
/// Up to this order, an invocation can hold and solve KEM's whole system.
pub(crate) const MAX_SOLVED_ORDER: usize = 16;
/// Copies of each fit after f32 work: the real one, and two shadows.
pub(crate) const COPIES: usize = 3;

/// A device that can do the batched operations.
pub(crate) trait Backend: Sync {
    /// Whether results carry f32 rounding, and so must be checked before they are believed.
    fn is_single_precision(&self) -> bool;

    /// Writes `k(a_i, b_j)` to `out`, by rows.
    fn gram(&self, kernel: Kernel, a: Points, b: Points, out: &mut [f64]) -> Result<(), Fault>;

    /// KEM's normal equations in the difference basis: for each segment, window and order, the
    /// sums that [`kem_terms::entries`] lists.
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

    /// The centred Gram matrix of each item's lag vectors, under its kernel.
    fn centred_grams(&self, items: &[(Pairs, Kernel)]) -> Result<Vec<CentredGram>, Fault>;

    /// For each request, the mixture at each of its origins. A GPU takes only those that
    /// [suit](mixture::suits_gpu) it.
    fn mix(
        &self,
        requests: &[Request],
        mixture: &Mixture,
        horizon: usize,
    ) -> Result<Vec<Vec<Mixed>>, Fault>;

    /// Zeros, for results that later products read. They stay on the device if it has room.
    fn matrix(&self, rows: usize, columns: usize) -> Result<Matrix, Fault>;

    /// Copies entries, wherever either matrix is kept.
    fn copy(&self, from: View, to: ViewMut) -> Result<(), Fault>;

    /// Writes a product to `out`. It is in f32 on every device, and its bytes do not depend on where
    /// the three matrices are kept.
    fn product(&self, product: &Product, out: ViewMut) -> Result<(), Fault>;

    /// The token that stops this job.
    fn cancel_token(&self) -> &CancelToken;

    /// For long work outside these operations to ask between its steps.
    fn check_cancelled(&self) -> Result<(), Fault> {
        if self.cancel_token().is_cancelled() { Err(Fault::Cancelled) } else { Ok(()) }
    }

    /// How often each fit is run: once in f64, and with its shadows in f32.
    fn copies(&self) -> usize {
        if self.is_single_precision() { COPIES } else { 1 }
    }
}

impl Adapter {
    /// The adapters of this machine, the preferred one first. None without the `gpu` feature.
    pub fn all() -> Vec<Self> {
        gpu::adapters()
    }
}

/// Vectors of one length, one after another.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub values: &'a [f64],
    pub dimension: usize,
}

impl<'a> Points<'a> {
    pub fn count(&self) -> usize {
        self.values.len() / self.dimension
    }

    pub fn iter(&self) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        self.values.chunks_exact(self.dimension)
    }
}

/// Cuts `values` into consecutive parts of the given lengths.
pub(crate) fn split_by<T>(
    mut values: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> Vec<&mut [T]> {
    lengths.map_while(|length| values.split_off_mut(..length)).collect()
}
