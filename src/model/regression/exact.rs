//! Exact kernel ridge regression for whole tasks, through the back end's batched operation.

use std::ops::Range;

use super::cost::{ENTRY_BYTES, FLOPS_PER_EVALUATION, run_work};
use super::runs::{Block, assemble};
use super::settings::{Embedding, LAGS, RIDGE, most_lags};

use crate::backend::ridge::{RidgeOrigin, RidgeSet, can_refine, fits_gpu};
use crate::backend::{Backend, Ending, Fault, Window, single};
use crate::math::kernel::Shape;
use crate::model::kernel_choice;
use crate::model::{Cost, Model, OnGpu, Outcome, Size, Task, WorkKind};

/// Everything but the lags and the kind of kernel shares the distances between lag vectors.
pub(super) const SHARED: &[&str] = &["sigma", "slope", "offset", "power", "ridge"];

/// Packing one fit for the GPU and reading its score.
const HOST_WORK_PER_FIT: f64 = 300.0;

/// The share of a wide grid's fits that the CPU redoes, if the GPU can refine them and if not.
const REDONE_IF_REFINED: f64 = 0.03;
const REDONE_OTHERWISE: f64 = 0.15;
/// Kernels of dot products have few large eigenvalues, so f32 fails at far larger ridges.
const REDONE_IF_DOT_PRODUCT: f64 = 0.5;

/// What varies among the models that come down to this.
#[derive(Clone, Copy)]
pub(super) struct Exact {
    pub has_bias: bool,
    /// The most pairs to learn from: the latest.
    pub most_pairs: usize,
}

impl Exact {
    pub fn cost(&self, model: &Model, size: &Size) -> Cost {
        let lags = most_lags(model, size.length);
        let all_pairs = size.length.saturating_sub(model.count(&LAGS).unwrap_or(0));
        let pairs = all_pairs.min(self.most_pairs);
        let shares_factor = size.expanding && kernel_choice::is_fixed(model) && pairs == all_pairs;
        let factors = size.members * if shares_factor { 1 } else { size.windows };
        let per_entry = factors as f64 * (0.5 + pairs as f64 / 6.0 / FLOPS_PER_EVALUATION);
        let work = (pairs as f64).powi(2) * per_entry + run_work(model, size, pairs);
        let shape = kernel_choice::kernel(model).shape;
        let redone = match (can_refine(shape), shape.is_radial()) {
            (true, _) => REDONE_IF_REFINED,
            (false, true) => REDONE_OTHERWISE,
            (false, false) => REDONE_IF_DOT_PRODUCT,
        };
        let host = (size.members * size.origins) as f64 * HOST_WORK_PER_FIT + redone * work;
        let fits = fits_gpu(pairs, lags, size.columns, size.horizon);
        let on_gpu = match shape {
            // It never has a Cholesky factor.
            Shape::Multiquadric => OnGpu::Never,
            _ => OnGpu::within(fits, WorkKind::of_ridge(pairs), host),
        };
        Cost { work, on_gpu, scratch: 3 * ENTRY_BYTES * pairs * pairs }
    }

    /// A set for each run of windows whose pairs begin together and have one kernel.
    fn sets<'a>(&self, task: &Task<'a>, is_scored: bool) -> Vec<(Range<usize>, RidgeSet<'a>)> {
        let embedding = Embedding::new(task.series, task.model());
        let trim = |window: &Window| {
            let start = window.end.saturating_sub(self.most_pairs.saturating_add(embedding.lags));
            Window { start: start.max(window.start), ..*window }
        };
        let windows: Vec<_> = task.windows().iter().map(trim).collect();
        let kernels: Vec<_> =
            task.members.iter().map(|model| embedding.kernels(model, task.windows())).collect();
        let ridges: Vec<_> = task.members.iter().map(|model| model.get(&RIDGE)).collect();

        let indices: Vec<_> = (0..windows.len()).collect();
        let is_fixed = kernel_choice::is_fixed(task.model());
        let set = |indices: &[usize]| {
            let first = indices[0];
            let last = indices[indices.len() - 1];
            let origins = indices
                .iter()
                .flat_map(|&index| task.origins_of(index).map(move |origin| (index, origin)));
            let origins = origins.map(|(index, origin)| RidgeOrigin {
                pairs: windows[index].len() - embedding.lags,
                input: embedding.input(origin),
                target: task.actuals.filter(|_| is_scored).map(|actuals| (actuals, origin)),
            });
            let set = RidgeSet {
                pairs: embedding.pairs(&windows[last]),
                has_bias: self.has_bias,
                settings: kernels
                    .iter()
                    .map(|kernels| kernels[first])
                    .zip(ridges.iter().copied())
                    .collect(),
                origins: origins.collect(),
            };
            (task.origins_of(first).start..task.origins_of(last).end, set)
        };
        indices
            .chunk_by(|&a, &b| is_fixed && windows[a].start == windows[b].start)
            .map(set)
            .collect()
    }

    /// `exact` gives each task's settings.
    pub fn forecast(
        tasks: &[&Task],
        exact: impl Fn(&Model) -> Self,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let is_scored =
            backend.is_single_precision() && tasks.iter().all(|task| task.actuals.is_some());
        let mut ranges = Vec::new();
        let mut sets = Vec::new();
        for task in tasks {
            let (own_ranges, own_sets): (Vec<_>, Vec<_>) =
                exact(task.model()).sets(task, is_scored).into_iter().unzip();
            ranges.push(own_ranges);
            sets.extend(own_sets);
        }
        let mut results = backend.ridge_runs(&sets, horizon)?.into_iter().zip(&sets);
        let outcome = |(task, ranges): (&&Task, Vec<Range<usize>>)| {
            let blocks = ranges.into_iter().zip(&mut results).map(|(origins, (paths, set))| {
                let mut block = Block { origins, paths };
                if backend.is_single_precision() {
                    reject_out_of_range(task, set, &mut block);
                }
                block
            });
            assemble(task, blocks.collect(), backend.copies(), is_scored)
        };
        Ok(tasks.iter().zip(ranges).map(outcome).collect())
    }
}

fn reject_out_of_range(task: &Task, set: &RidgeSet, block: &mut Block) {
    let copies = block.paths.endings.len() / set.fits();
    let fits = set
        .settings
        .iter()
        .flat_map(|setting| block.origins.clone().map(move |origin| (setting, origin)));
    for (((kernel, ridge), origin), endings) in fits.zip(block.paths.endings.chunks_mut(copies)) {
        let windows = [task.series.training_window(origin), &task.series.windows[origin]];
        if !(single::covers(*ridge)
            && windows
                .into_iter()
                .all(|window| !window.is_constant() && single::covers_lags(kernel, window)))
        {
            endings.fill(Ending::Unresolved);
        }
    }
}
