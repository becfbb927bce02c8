//! What a mixture of Gaussian processes on time means, on any back end.
//!
//! Each process has a fixed kernel, times the amplitude that fits the series best. The mixture weights
//! their forecasts by their likelihoods.

use super::time_factor::PANEL;
pub(crate) use super::time_factor::Tabulated;

/// The most values and steps that a GPU takes. Its tables grow with their square.
pub(crate) const MAX_GPU_HISTORY: usize = 512;
/// Keeps the logarithm of a perfect fit's amplitude finite.
pub(super) const LEAST_AMPLITUDE: f64 = 1e-24;

pub(crate) struct Mixture {
    /// A multiple of eight, each with its values at all [`distances`].
    pub kernels: Vec<Tabulated>,
    /// How many of the first are general. A multiple of eight too.
    pub general: usize,
    /// The deviation follows about this many of the latest innovations.
    pub recent: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// Of moderate size, and NaN where missing. The first is known.
    pub values: &'a [f64],
    /// Rising, from 1 to the number of values.
    pub origins: &'a [usize],
}

/// The mixture at one origin. It depends on the values before that alone, but for a GPU's rounding.
#[derive(Clone)]
pub(crate) struct Mixed {
    pub mean: Vec<f64>,
    pub deviation: Vec<f64>,
    /// The log likelihood of the values before the origin, less a constant.
    pub evidence: f64,
    /// The share of the weight that the general kernels have.
    pub general_share: f64,
}

/// The distances that the kernels must cover, for requests of up to `length` values.
pub(crate) fn distances(length: usize, horizon: usize) -> usize {
    length.next_multiple_of(PANEL) + horizon
}

/// Whether a GPU can mix so many `values`. It cannot if there is a gap, which each kernel fills in its own way.
pub(crate) fn suits_gpu(values: &[f64], horizon: usize) -> bool {
    values.len().max(horizon) <= MAX_GPU_HISTORY && values.iter().all(|value| value.is_finite())
}

impl Mixed {
    /// What f32 may be off by in the evidence for so many `values`, of which none is much over 1. It grows
    /// as the innovations shrink towards the values' rounding.
    pub fn evidence_error(&self, values: usize) -> f64 {
        const FOR_EACH_VALUE: f64 = 1e-5;
        const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
        let innovation = (-self.evidence / values as f64).exp();
        values as f64 * (FOR_EACH_VALUE + ROUNDING / innovation)
    }
}

impl Request<'_> {
    /// The latest known value before `origin`.
    pub(super) fn anchor(&self, origin: usize) -> f64 {
        self.values[..origin].iter().copied().rfind(|value| value.is_finite()).unwrap_or_default()
    }
}
