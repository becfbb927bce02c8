//! `kam`: the Yule-Walker equations on the centred Gram matrix (Kallas et al., 2013).
//!
//! Centring needs every row's mean, which the back end takes. The equations themselves need only
//! a band of the matrix, which stays in f64.

use pulp::Simd;

use super::feature_space::{self, Summed, Sums};
use super::yule_walker::{self, ESTIMATOR, TrimmedSums, YuleWalker};
use super::{Autoregression, Coefficients, FAMILY, Model, ModelInfo, Slots, Task, free_run};
use crate::backend::{Backend, Fault};
use crate::math::simd::{Lanes, add_scaled};
use crate::model::ORDER;
use crate::model::kernel_choice::{BANDWIDTH, KERNEL, OFFSET, POWER, SIGMA, SLOPE};

/// A null space that changes the sum of α less than this would have to move α too far.
const LEAST_REACH: f64 = 0.1;

#[derive(Clone, Copy)]
pub(in crate::model) struct Kam;

#[derive(Default)]
struct Workspace {
    terms: Vec<f64>,
    band: TrimmedSums,
    /// A sequence per copy.
    means: TrimmedSums,
    equations: YuleWalker,
}

impl Autoregression for Kam {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "kam",
            summary: "Yule-Walker in the kernel's feature space, then a pre-image (Kallas et al., 2013)",
            runs_on: "GPU for row means and free runs, up to order 64; CPU for the band and the solves",
            parameters: &[ORDER, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, ESTIMATOR],
            ..FAMILY
        }
    }

    fn min_length(&self, model: &Model) -> usize {
        yule_walker::min_length(model)
    }

    const IN_FEATURE_SPACE: bool = true;

    fn footprint(&self, model: &Model, length: usize) -> usize {
        length + free_run::footprint(model)
    }

    fn fit(&self, tasks: &[Task], backend: &dyn Backend) -> Result<Vec<Coefficients>, Fault> {
        feature_space::fit(tasks, backend, Sums::RowMeans, solve)
    }
}

fn solve(workspace: &mut Workspace, summed: &Summed, slots: &mut Slots) {
    sum_band_and_means(summed, slots.top_order(), slots.copies, workspace);
    let Workspace { band, means, equations, .. } = workspace;
    let n = summed.window.len();
    let toeplitz = yule_walker::is_toeplitz(summed.task.model());
    for copy in 0..slots.copies {
        let grand_mean = means.get(copy, 0, 0) / n as f64;
        let centred = |lag, skip, trim| {
            band.get(lag, skip, trim)
                - means.get(copy, skip, trim + lag)
                - means.get(copy, skip + lag, trim)
                + (n - lag - skip - trim) as f64 * grand_mean
        };
        equations.restart();
        for member in 0..slots.orders.len() {
            let alpha = slots.get(copy, member);
            make_affine(equations.solve(toeplitz, centred, alpha), alpha);
        }
    }
}

/// Moves α within the null space, as little as it takes to sum to one.
///
/// The fit is centred and the pre-image is not; they agree when α sums to one. On periodic data
/// the solution of least norm sums to about zero, which leaves the pre-image nothing to find.
fn make_affine(null_space: &[f64], alpha: &mut [f64]) {
    let total = |vector: &[f64]| vector.iter().sum::<f64>();
    let reach: f64 = null_space.chunks(alpha.len()).map(|vector| total(vector).powi(2)).sum();
    if reach > LEAST_REACH {
        let shortfall = (1.0 - total(alpha)) / reach;
        null_space
            .chunks(alpha.len())
            .for_each(|vector| add_scaled(alpha, shortfall * total(vector), vector));
    }
}

#[pulp::with_simd(sum_band_and_means = crate::math::simd::arch())]
#[inline(always)]
fn sum_band_and_means_with<S: Simd>(
    simd: S,
    summed: &Summed<'_>,
    order: usize,
    copies: usize,
    workspace: &mut Workspace,
) {
    let Workspace { terms, band, means, .. } = workspace;
    let y = &summed.task.series.scaled[summed.window.range()];
    let kernel = summed.kernel.lanes(simd);
    terms.resize(y.len(), 0.0);
    band.restart(order);
    for lag in 0..=order {
        for t in (0..y.len() - lag).step_by(S::F64_LANES) {
            let earlier = Lanes::load(simd, &y[t..]);
            let later = Lanes::load(simd, &y[t + lag..]);
            kernel.excess_between(earlier, later).store(&mut terms[t..]);
        }
        band.push(simd, &terms[..y.len() - lag]);
    }
    means.restart(order);
    means.push(simd, summed.sums);
    for copy in 1..copies {
        let mut jitter = summed.jitter(copy);
        // A row's terms may cancel, so its error follows their size and not its own.
        let size = summed.sums.iter().fold(0.0, |most, mean| mean.abs().max(most));
        let bias = jitter();
        let floor = if summed.kernel.shape.is_radial() {
            0.0
        } else {
            size.max(band.get(0, 0, 0).abs() / y.len() as f64)
        };
        for (term, mean) in terms.iter_mut().zip(summed.sums) {
            *term = mean + mean.abs().max(floor) * (bias + jitter());
        }
        means.push(simd, terms);
    }
}
