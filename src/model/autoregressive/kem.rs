//! `kem`: autoregression of kernel embeddings (Valencia and Álvarez, 2017).
//!
//! α minimises Σ_k ‖H[k] − Σ_j α_j K[k,j]‖² over blocks of the Gram matrix. The back end sums the
//! normal equations in the basis of [`products`]; here they are solved and mapped back.

use super::feature_space::{self, Summed, Sums};
use super::{
    Autoregression, Coefficients, FAMILY, Model, ModelInfo, Outcome, SOLVE_WORK, Slots, Task,
    free_run, kernel_choice, kernels, orders,
};
use crate::backend::scoring::KemSet;
use crate::backend::{Backend, Fault, MAX_SOLVED_ORDER, Segment, gpu, kem_terms, single};
use crate::math::Kernel;
use crate::math::linalg::{System, project_out};

/// Singular values of the scaled equations under this share of the largest are rounding.
const RANK_CUTOFF: f64 = 1e-14;
/// A column is rounding if its squared length is under this share of the undifferenced one's.
const ZERO_COLUMN: f64 = 1e-26;
/// Sums from f32 resolve α only if noise is under this share of each column's energy,
const MOST_NOISE_SHARE: f64 = 1e-3;
/// and if each pivot stands this clear of their rounding.
const LEAST_SINGLE_PIVOT: f64 = 10.0 * single::JITTER;
/// What the host spends on a fit that the GPU scores.
const PACKING_WORK: f64 = 30.0;

#[derive(Clone, Copy)]
pub(in crate::model) struct Kem;

impl Autoregression for Kem {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "kem",
            summary: "least squares on kernel embeddings, then a pre-image (Valencia and Álvarez, 2017)",
            runs_on: "GPU from series to score in a sweep, up to order 16; otherwise for sums and free runs, up to order 64",
            parameters: kernel_choice::ORDER_AND_KERNEL,
            ..FAMILY
        }
    }

    fn min_length(&self, model: &Model) -> usize {
        (2 * model.order()).max(3)
    }

    const IN_FEATURE_SPACE: bool = true;

    fn footprint(&self, model: &Model, _: usize) -> usize {
        kem_terms::entry_count(model.order()) + free_run::footprint(model)
    }

    fn fit(&self, tasks: &[Task], backend: &dyn Backend) -> Result<Vec<Coefficients>, Fault> {
        feature_space::fit(tasks, backend, Sums::Kem, solve)
    }

    fn host_work(&self, order: usize) -> f64 {
        if order <= MAX_SOLVED_ORDER { PACKING_WORK } else { SOLVE_WORK }
    }

    fn is_scored_on_gpu(&self, task: &Task, horizon: usize) -> bool {
        set(task, &kernels(task), &orders(task))
            .is_some_and(|set| set.segments.iter().all(|segment| gpu::scores_kem(segment, horizon)))
    }

    fn scored(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Option<Outcome>>, Fault> {
        let mut outcomes: Vec<_> = tasks.iter().map(|_| None).collect();
        let suited = tasks.iter().enumerate().filter(|_| backend.is_single_precision());
        let suited: Vec<_> =
            suited.map(|(index, task)| (index, kernels(task), orders(task))).collect();
        let (indices, sets): (Vec<_>, Vec<_>) = suited
            .iter()
            .filter_map(|(index, kernels, orders)| {
                Some((*index, set(&tasks[*index], kernels, orders)?))
            })
            .unzip();
        for (index, totals) in indices.into_iter().zip(backend.kem_totals(&sets, horizon)?) {
            outcomes[index] = totals.map(Outcome::of_totals);
        }
        Ok(outcomes)
    }
}

/// The task as a GPU scores it, if it is a sweep that refits and f32 has the range for it.
fn set<'a>(task: &Task<'a>, kernels: &'a [Kernel], orders: &'a [usize]) -> Option<KemSet<'a>> {
    let actuals = task.actuals.filter(|_| task.series.refit)?;
    let segments: Vec<_> =
        feature_space::wholes(task, kernels, orders).flat_map(Segment::split).collect();
    let is_covered = segments.iter().all(|own| single::covers_windows(&own.kernel, own.windows));
    is_covered.then_some(KemSet { segments, actuals, first_origin: task.origins.start })
}

fn solve(equations: &mut Equations, summed: &Summed, slots: &mut Slots) {
    let mut rest = summed.sums;
    for (member, &order) in slots.orders.iter().enumerate() {
        let sums;
        (sums, rest) = rest.split_at(kem_terms::entry_count(order));
        if slots.copies == 1 {
            equations.load(sums, order);
            equations.solve(slots.get(0, member));
            continue;
        }
        for copy in 0..slots.copies {
            equations.load(sums, order);
            equations.solve_single(summed, copy, slots.get(copy, member));
        }
    }
}

/// The normal equations, scaled to a unit diagonal.
#[derive(Default)]
struct Equations {
    system: System,
    /// One over each column's length, or 0 for a column that counts as zero.
    scales: Vec<f64>,
}

impl Equations {
    fn load(&mut self, sums: &[f64], order: usize) {
        let row_start = |i: usize| i * (2 * order + 3 - i) / 2;
        self.scales.clear();
        self.scales.extend(
            (0..order).map(|i| sums[row_start(i)]).map(|energy| {
                if energy <= ZERO_COLUMN * sums[0] { 0.0 } else { 1.0 / energy.sqrt() }
            }),
        );
        self.system.resize(order);
        for (i, &scale) in self.scales.iter().enumerate() {
            let row = &sums[row_start(i)..][..order + 1 - i];
            for (j, (sum, other)) in (i..).zip(row.iter().zip(&self.scales[i..])) {
                self.system.set_both(i, j, sum * scale * other);
            }
            self.system.row(i)[order] = row[order - i] * scale;
        }
    }

    fn solve(&mut self, alpha: &mut [f64]) {
        if self.system.solve_regular(alpha) {
            return to_alpha(&self.scales, alpha);
        }
        // Least norm is meant in α, not in this basis: map the null space back and remove it there.
        let largest =
            self.scales.iter().fold(f64::MIN_POSITIVE.sqrt(), |most, scale| scale.max(most));
        self.scales.iter_mut().filter(|scale| **scale == 0.0).for_each(|scale| *scale = largest);
        let null_space = self.system.solve_singular(RANK_CUTOFF, alpha);
        null_space.chunks_mut(alpha.len()).for_each(|vector| to_lags(&self.scales, vector));
        to_alpha(&self.scales, alpha);
        project_out(null_space, alpha);
    }

    /// Solves from f32 sums, disturbed if `copy` is a shadow. NaN if they cannot resolve α.
    fn solve_single(&mut self, summed: &Summed, copy: usize, alpha: &mut [f64]) {
        let order = alpha.len();
        let window = summed.window;
        // Differences of rounded kernel values carry noise, whose energy lands on the diagonal.
        let terms = (order * (window.len() - order).pow(2)) as f64;
        let noise = terms
            * (single::JITTER * summed.kernel.largest_excess(window.low, window.high)).powi(2);
        let mut jitter = summed.jitter(copy);
        let target_length = 1.0 / self.scales[order - 1];
        let mut resolved = true;
        for (i, scale) in self.scales.iter().enumerate() {
            let noise_share = noise * scale * scale;
            resolved &= noise_share < MOST_NOISE_SHARE && *scale > 0.0 && single::covers(*scale);
            if copy > 0 {
                for j in i..order {
                    let disturbed = self.system.row(i)[j] + jitter();
                    self.system.set_both(i, j, disturbed);
                }
                let row = self.system.row(i);
                row[i] -= noise_share;
                row[order] += jitter() * row[order].abs().max(target_length);
            }
        }
        if resolved && self.system.eliminate(alpha) > LEAST_SINGLE_PIVOT {
            to_alpha(&self.scales, alpha);
        } else {
            alpha.fill(f64::NAN);
        }
    }
}

fn to_lags(scales: &[f64], x: &mut [f64]) {
    x.iter_mut().zip(scales).for_each(|(x, scale)| *x *= scale);
    kem_terms::to_lags(x);
}

fn to_alpha(scales: &[f64], x: &mut [f64]) {
    to_lags(scales, x);
    kem_terms::add_target(x);
}
