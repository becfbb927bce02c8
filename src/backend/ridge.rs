//! What the back ends' kernel ridge operations take and give.

use faer::Mat;

use super::scoring::Actuals;
use crate::math::Kernel;
use crate::math::lagged::Pairs;

/// Kernel ridge regressions on the leading pairs of one window, each followed by a free run.
pub(crate) struct RidgeSet<'a> {
    pub pairs: Pairs<'a>,
    pub has_bias: bool,
    /// Kernels of one formula, each with a ridge. Equal kernels are next to each other.
    pub settings: Vec<(Kernel, f64)>,
    /// By rising number of pairs; the last has them all.
    pub origins: Vec<RidgeOrigin<'a>>,
}

pub(crate) struct RidgeOrigin<'a> {
    pub pairs: usize,
    /// The lag vector that the run starts from.
    pub input: &'a [f64],
    /// actuals and the origin's number. If given, as it then is for all origins, a run comes back as its loss alone. That spares
    /// the read-back, so only a back end that has one is asked.
    pub target: Option<(&'a dyn Actuals, usize)>,
}

impl RidgeSet<'_> {
    pub fn fits(&self) -> usize {
        self.settings.len() * self.origins.len()
    }

    /// The values that come back for one run.
    pub fn width(&self, horizon: usize) -> usize {
        if self.origins[0].target.is_some() { 1 } else { horizon * self.pairs.columns }
    }
}

/// A Gram matrix of lag vectors, centred by rows and columns, and the row means that it had.
pub(crate) struct CentredGram {
    pub matrix: Mat<f64>,
    pub means: Vec<f64>,
}

/// Whether a GPU can take these sizes within default buffers, the loop budget and short dispatches.
pub(crate) fn fits_gpu(pairs: usize, lags: usize, columns: usize, horizon: usize) -> bool {
    let dimension = lags * columns;
    pairs <= 3_000
        && dimension <= 8_192
        && horizon * columns <= 1 << 20
        && pairs * pairs * dimension <= 10_000_000_000
        && step_passes(pairs, lags, columns) <= 50_000
}

/// The loop passes of one invocation in one step of a free run, at the highest power.
pub(crate) fn step_passes(pairs: usize, lags: usize, columns: usize) -> usize {
    pairs.div_ceil(64) * (lags * columns + columns + 20) + 20 * columns + 4
}
