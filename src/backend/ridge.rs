//! What the back ends' kernel ridge operations take and give.

use faer::Mat;

use super::GpuLimit;
use super::scoring::Actuals;
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::Pairs;

/// The most pairs on a GPU: their system fits a buffer of the default size.
const MOST_PAIRS: usize = 3_000;
/// The most values in a lag vector, over which one invocation loops.
const MOST_DIMENSION: usize = 8_192;
/// The most values in one run's path.
pub(super) const MOST_PATH_VALUES: usize = 1 << 20;
/// The most terms in all distances between lag vectors, which keeps a column of tiles short.
const MOST_DISTANCE_TERMS: usize = 10_000_000_000;
/// The most columns, each of which takes some loop passes in a step of a free run.
const MOST_COLUMNS: usize = 2_500;
/// The most values in all pairs, which keeps their solutions within a buffer.
const MOST_PAIR_VALUES: usize = 3_200_000;

/// Kernel ridge regressions on the leading pairs of one window, each followed by a free run.
pub(crate) struct RidgeSet<'a> {
    pub pairs: Pairs<'a>,
    pub has_bias: bool,
    /// Kernels of one formula, each with a ridge. Equal kernels are next to each other.
    pub settings: Vec<(Kernel, f64)>,
    /// The origins, by rising number of pairs; the last has them all.
    pub origins: Vec<RidgeOrigin<'a>>,
}

/// Where one free run starts.
pub(crate) struct RidgeOrigin<'a> {
    /// How many of the leading pairs it is fitted on.
    pub pairs: usize,
    /// The lag vector that the run starts from.
    pub input: &'a [f64],
    /// The actual values to score against, and this origin's number among them. If they are given,
    /// as they then are for all origins, a run comes back as its loss alone. That spares most of
    /// the read-back, so only the GPU is given them.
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
pub(crate) fn fits_gpu(
    pairs: usize,
    lags: usize,
    columns: usize,
    horizon: usize,
) -> Result<(), GpuLimit> {
    let dimension = lags * columns;
    GpuLimit::check("pairs", pairs, MOST_PAIRS)?;
    GpuLimit::check("lags × columns", dimension, MOST_DIMENSION)?;
    GpuLimit::check("horizon × columns", horizon * columns, MOST_PATH_VALUES)?;
    GpuLimit::check("pairs² × lags × columns", pairs * pairs * dimension, MOST_DISTANCE_TERMS)?;
    GpuLimit::check("columns", columns, MOST_COLUMNS)?;
    GpuLimit::check("pairs × (lags + 1) × columns", pairs * (dimension + columns), MOST_PAIR_VALUES)
}

/// Whether a GPU can refine fits with this formula. It takes its grids from the kernel's width, and
/// needs the kernel smooth at zero.
pub(crate) fn can_refine(shape: Shape) -> bool {
    matches!(shape, Shape::Gaussian | Shape::Rational)
}
