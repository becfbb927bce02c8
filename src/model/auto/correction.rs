//! The pooled kernel ridge that learns the mixture's rolling-origin errors.

use std::collections::HashMap;

use faer::Mat;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::basis::Basis;
use super::challenger::origins_back;
use super::history::{Analysis, History, analyse, filled};
use super::kernels::Cycles;
use super::mixture::Mixed;
use crate::backend::{Backend, Fault};
use crate::base::Random;
use crate::math::Kernel;
use crate::math::lagged::Centres;
use crate::math::simd::inner;
use crate::math::statistics::{median, quantile};

/// Training rows over all series, and the most target values among them.
pub(super) const ROWS: usize = 16_000;
const TARGET_VALUES: usize = 2_000_000;
const FEWEST_ROWS: usize = 10;
/// Longer stretches are averaged down to this many inputs.
const PAST_INPUTS: usize = 192;
const AHEAD_INPUTS: usize = 64;

fn lags(cycles: Cycles) -> usize {
    cycles.week.map_or((3 * cycles.season).clamp(6, (2 * cycles.season).max(12)), |week| {
        week + cycles.season
    })
}

/// What the ridge sees of one origin.
struct Row {
    inputs: Vec<f64>,
    /// The unit of its inputs and targets.
    scale: f64,
}

/// A transformed series without gaps, and its mean absolute seasonal change.
struct Context {
    values: Vec<f64>,
    cycles: Cycles,
    change: f64,
}

impl Context {
    fn new(analysis: &Analysis) -> Self {
        let season = analysis.cycles.season;
        let values = filled(&analysis.values, analysis.cycles.season);
        let change = values.iter().zip(&values[season..]).map(|(a, b)| (a - b).abs()).sum::<f64>()
            / (values.len() - season).max(1) as f64;
        Self { values, cycles: analysis.cycles, change }
    }

    fn row(&self, origin: usize, mixed: &Mixed) -> Row {
        let season = self.cycles.season;
        let lags = lags(self.cycles);
        let horizon = mixed.mean.len();
        // Before the start, the first season repeats.
        let at = |t: isize| {
            self.values[if t < 0 { t.rem_euclid(season.min(origin) as isize) } else { t } as usize]
        };
        let window: Vec<_> = (origin as isize - lags as isize..origin as isize).map(at).collect();
        let last_season = &window[lags - season..];
        let level = last_season.iter().sum::<f64>() / season as f64;
        let scale =
            mixed.deviation.iter().sum::<f64>() / horizon as f64 + 0.01 * self.change + 1e-9;

        let past: Vec<_> = window.iter().map(|y| (y - level) / scale).collect();
        let ahead: Vec<_> = mixed
            .mean
            .iter()
            .zip(last_season.iter().cycle())
            .map(|(f, y)| 2.0 * (f - y) / scale)
            .collect();
        Row {
            inputs: condensed(&past, PAST_INPUTS).chain(condensed(&ahead, AHEAD_INPUTS)).collect(),
            scale,
        }
    }
}

/// At most `most` means of neighbours, scaled so that their length is about the values' mean size.
fn condensed(values: &[f64], most: usize) -> impl Iterator<Item = f64> {
    let bins = values.chunks(values.len().div_ceil(most));
    let unit = (bins.len() as f64).sqrt();
    bins.map(move |bin| bin.iter().sum::<f64>() / bin.len() as f64 / unit)
}

/// The same for equal series in any units, so that nothing depends on their order or names.
pub(super) fn fingerprint(history: &History) -> u64 {
    let unit = history.unit();
    history.known().fold(0, |hash, value| {
        Random::new(hash ^ (value / unit * 1e4).round() as i64 as u64).bits()
    })
}

/// Up to `quota` evenly spread origins with a whole horizon after them, shifted by `phase`.
fn training_origins(history: &History, horizon: usize, quota: usize) -> Vec<usize> {
    let length = history.values.len();
    let phase = Random::new(fingerprint(history)).between(0.0, 1.0);
    let earliest = (lags(history.cycles) / 2).max(4 * history.cycles.season / 3);
    let span = (length + 1).saturating_sub(horizon + earliest);
    let count = quota.min(span);
    let origins = (0..count)
        .rev()
        .map(|j| length - horizon - ((j as f64 + phase) * span as f64 / count as f64) as usize);
    let mut origins: Vec<_> = origins
        .filter(|&origin| history.values[origin..][..horizon].iter().all(|y| y.is_finite()))
        .collect();
    origins.dedup();
    origins
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Correction {
    #[serde(with = "crate::math::kernel::StoredKernel")]
    kernel: Kernel,
    centres: Centres,
    /// A column per step: a constant, then the inputs' weights, then the centres'.
    #[serde(with = "crate::format::stored::matrix")]
    weights: Mat<f64>,
    rows: usize,
    /// Per level and step, the quantile of the corrected errors over the mixture's deviation.
    quantiles: Vec<Vec<f64>>,
    #[serde(skip)]
    pub(super) on_gpu: bool,
    /// Of the short histories that it learnt from, which are about to be forecast themselves.
    #[serde(skip)]
    analyses: HashMap<Vec<u64>, Analysis>,
}

/// A row with what came after it.
struct Example {
    inputs: Vec<f64>,
    /// The mixture's errors and deviations, in the row's scale.
    errors: Vec<f64>,
    deviations: Vec<f64>,
    importance: f64,
}

fn examples(analysis: &Analysis) -> Vec<Example> {
    let context = Context::new(analysis);
    let example = |(&origin, mixed): (&usize, &Mixed)| {
        let Row { inputs, scale } = context.row(origin, mixed);
        Example {
            inputs,
            errors: context.values[origin..]
                .iter()
                .zip(&mixed.mean)
                .map(|(y, f)| (y - f) / scale)
                .collect(),
            deviations: mixed.deviation.iter().map(|deviation| deviation / scale + 1e-12).collect(),
            importance: (scale / context.change).min(3.0) * mixed.spread_share.max(1e-3),
        }
    };
    // After a flat or straight past the deviation is next to nothing, and any error dwarfs it.
    let is_telling = |(_, mixed): &(_, &Mixed)| {
        context.change > 1e-9 && mixed.deviation[0] > 1e-3 * context.change
    };
    analysis
        .origins
        .iter()
        .zip(&analysis.mixed)
        .take(analysis.origins.len() - 1)
        .filter(is_telling)
        .map(example)
        .collect()
}

/// At most three deviations, however far a series' inputs lie from the others'.
fn limited(correction: f64, deviation: f64) -> f64 {
    let most = 3.0 * deviation;
    correction.max(-most).min(most)
}

impl Correction {
    /// Trains on `histories`, which have the same cycles. None if they give too few rows.
    pub(super) fn train(
        histories: &[&History],
        horizon: usize,
        levels: &[f64],
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Fault> {
        let rows = ROWS.min(TARGET_VALUES / horizon);
        let histories = &histories[..histories.len().min(rows)];
        let items = histories
            .iter()
            .map(|&history| (history, training_origins(history, horizon, rows / histories.len())));
        let items: Vec<_> = items
            .filter(|(history, origins)| !origins.is_empty() && !history.is_intermittent())
            .collect();
        let analyses = analyse(&items, horizon, backend.cancel_token());
        let examples: Vec<_> = analyses.par_iter().flat_map_iter(examples).collect();
        backend.check_cancelled()?;
        if examples.len() < FEWEST_ROWS {
            return Ok(None);
        }
        let inputs: Vec<_> = examples.iter().map(|example| &example.inputs[..]).collect();
        let Some(basis) = Basis::new(&inputs, backend)? else { return Ok(None) };
        let targets = Mat::from_fn(horizon, examples.len(), |step, row| examples[row].errors[step]);

        // Reweighted least squares, towards the absolute error. With few rows the penalty takes over.
        let penalty = 1.0 + 30_000.0 / examples.len() as f64;
        let mut fitted = Mat::zeros(horizon, examples.len());
        let mut solved = Mat::new();
        for _ in 0..2 {
            let errors: Vec<_> = (&targets - &fitted)
                .col_iter()
                .map(|errors| errors.norm_l1() / horizon as f64)
                .collect();
            let floor = 0.2 * median(&errors, &mut Vec::new()) + 1e-3;
            let weights: Vec<_> = examples
                .iter()
                .zip(errors)
                .map(|(example, error)| example.importance / error.max(floor))
                .collect();
            let Some(solution) = basis.solve(targets.as_ref(), &weights, penalty, backend)? else {
                return Ok(None);
            };
            (fitted, solved) = (basis.fitted(solution.as_ref()), solution);
        }

        let ratios = |step: usize| {
            let ratio = |(row, example): (usize, &Example)| {
                (example.errors[step] - limited(fitted[(step, row)], example.deviations[step]))
                    .abs()
                    / example.deviations[step]
            };
            let mut ratios: Vec<_> = examples.iter().enumerate().map(ratio).collect();
            ratios.sort_unstable_by(f64::total_cmp);
            levels.iter().map(|level| quantile(&ratios, level / 100.0)).collect()
        };
        let quantiles =
            (0..if levels.is_empty() { 0 } else { horizon }).into_par_iter().map(ratios).collect();
        basis.unwhiten(&mut solved);
        let Basis { kernel, centres, .. } = basis;
        let short = items
            .iter()
            .zip(analyses)
            .filter(|((history, _), _)| origins_back(history.values.len(), horizon).is_empty());
        Ok(Some(Self {
            analyses: short
                .map(|((history, _), analysis)| (history.identity(), analysis.at_end()))
                .collect(),
            kernel,
            centres,
            weights: solved,
            rows: examples.len(),
            quantiles,
            on_gpu: backend.is_single_precision(),
        }))
    }

    pub(super) fn analysis_of(&self, history: &History) -> Option<&Analysis> {
        self.analyses.get(&history.identity())
    }

    /// Corrects the forecast from the end of an analysis.
    pub(super) fn apply(&self, analysis: &Analysis, mixed: &mut Mixed) {
        let Row { inputs, scale } = Context::new(analysis).row(analysis.values.len(), mixed);
        let features =
            [&[1.0], &inputs[..], &self.centres.similarities(self.kernel, &inputs)].concat();
        for (step, (mean, &deviation)) in mixed.mean.iter_mut().zip(&mixed.deviation).enumerate() {
            *mean += mixed.spread_share
                * limited(scale * inner(self.weights.col_as_slice(step), &features), deviation);
        }
    }

    /// The half-width in deviations: what the rows showed, as far as there were enough of them, and
    /// within three times the `prior`.
    pub(super) fn width(&self, level: usize, step: usize, prior: f64) -> f64 {
        // The errors were those of the rows that it learnt from.
        let optimism = 1.0 + self.weights.nrows() as f64 / self.rows as f64;
        prior
            + ((self.quantiles[step][level] * optimism.min(1.3)).min(3.0 * prior) - prior)
                * self.rows as f64
                / (self.rows as f64 + 1_000.0)
    }
}
