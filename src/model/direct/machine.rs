//! The kernel machine: ridge regression on the features, reweighted towards the median, under a metric
//! that it learns.
//!
//! Only early rows give the metric. The late ones choose the ridge and calibrate the quantiles, and then
//! join the last solve.

use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

use super::features::{Block, Inputs, Similarity, block_rows};
use super::metric;
use super::rows::Rows;
use super::running::sizes;
use super::spread::Spread;
use super::training::{Gram, Training};
use crate::backend::{Backend, Fault};
use crate::base::threads::spread;
use crate::base::{Loaded, Record, cut, require};
use crate::math::linalg::dense;
use crate::math::statistics::median;

/// Of learning the metric and reweighting.
pub(super) const ROUNDS: usize = 2;
/// The prior variances of a linear weight, and of the kernel part and the constant.
const LINEAR_VARIANCE: f64 = 0.3 * 0.3;
const KERNEL_VARIANCE: f64 = 4.0;
/// Added to the centres' own similarities, since two may be alike.
const JITTER: f64 = 1e-3;
/// A Gram matrix's diagonal is raised by this share, which covers its rounding in f32.
const LOADING: f64 = 1e-5;
/// The ridge while the metric is learnt, and the factors on it that the late rows choose among.
const RIDGE: f64 = 2.0;
const RIDGE_FACTORS: [f64; 5] = [1.0 / 16.0, 0.25, 1.0, 4.0, 16.0];
/// Errors under this share of the median error, plus the second number, are weighted alike.
const SMALL_ERROR: (f64, f64) = (0.3, 0.02);
/// A forecast goes at most this far beyond the targets that were seen.
const MARGIN: f64 = 1.0;

/// What a SPEC may set.
pub(super) struct Settings {
    pub centres: usize,
    pub ridge: Option<f64>,
    /// The bytes that may hold features between passes.
    pub memory: usize,
}

pub(super) struct Machine {
    similarity: Similarity,
    solution: Mat<f64>,
    /// The least and the greatest target that it has seen.
    pub range: [f64; 2],
    pub spread: Spread,
}

/// What a fit shows beside its machine.
pub(super) struct Findings {
    /// For each input, the mean square by which it moves the forecast.
    pub squares: Vec<f64>,
    /// The median target of each late row, from the early ones alone.
    pub late: Vec<f32>,
}

/// The ridge regression of one round.
struct System {
    /// Between the centres.
    similarities: Mat<f64>,
    /// Its last row is the target's.
    gram: Gram,
    repeats: f64,
}

impl System {
    /// On the early rows.
    fn new(training: &Training, rows: &Rows, weights: &[f32]) -> Result<Self, Fault> {
        let (similarities, gram) = rayon::join(
            || training.similarity.among_centres(training.backend),
            || training.gram(0..rows.early, weights),
        );
        Ok(Self { similarities: similarities?, gram: gram?, repeats: rows.repeats() })
    }

    /// With no solution, it predicts zeros.
    fn solve(&self, ridge: f64) -> Mat<f64> {
        let gram = self.gram.view();
        let size = gram.nrows() - 1;
        let (linear, ridge) = (size - self.similarities.nrows(), ridge * self.repeats);
        let penalty = |i| match i {
            0 => 1.0 / KERNEL_VARIANCE,
            _ if i < linear => 1.0 / LINEAR_VARIANCE,
            _ => JITTER / KERNEL_VARIANCE,
        };
        let fill = |mut matrix: MatMut<f64>| {
            matrix.copy_from_triangular_lower(gram.get(..size, ..size));
            for j in linear..size {
                for (i, own) in (j..).zip(&self.similarities.col_as_slice(j - linear)[j - linear..])
                {
                    matrix[(i, j)] += ridge / KERNEL_VARIANCE * own;
                }
            }
            (0..size).for_each(|i| matrix[(i, i)] += ridge * penalty(i) + LOADING * gram[(i, i)]);
        };
        let solution = dense::solve_filled(fill, gram.get(size.., ..size).transpose());
        solution.unwrap_or_else(|| Mat::zeros(size, 1))
    }
}

impl Machine {
    pub fn fit(
        rows: &Rows,
        horizon: usize,
        settings: &Settings,
        backend: &dyn Backend,
    ) -> Result<(Self, Findings), Fault> {
        let inputs =
            Inputs { values: &rows.inputs, width: rows.width, steps: &rows.steps, horizon };
        let (all, early) = (0..rows.len(), 0..rows.early);
        let chosen =
            |i: usize, j: usize| f64::from(inputs.row(i * rows.len() / settings.centres)[j]);
        let centres = Mat::from_fn(settings.centres, rows.width, chosen);
        let plain =
            Similarity::new(centres.as_ref(), Mat::identity(rows.width, rows.width).as_ref());
        let mut training =
            Training::new(inputs, &rows.targets, rows.early, plain, settings.memory, backend)?;

        let mut weights = normalised(rows.importances.clone());
        let mut outer = Mat::zeros(rows.width, rows.width);
        // Steps that leave a thread idle are joined with one that can use it.
        for _ in 0..ROUNDS {
            let system = System::new(&training, rows, &weights)?;
            let solution = system.solve(settings.ridge.unwrap_or(RIDGE));
            let (new_outer, new_weights) = rayon::join(
                || metric::outer_product(&training, solution.as_ref()),
                || Ok(towards_median(rows, &training.predict(all.clone(), solution.as_ref())?)),
            );
            (outer, weights) = (new_outer?, new_weights?);
            if let Some(metric) = metric::root(outer.as_ref()) {
                training.change_similarity(Similarity::new(centres.as_ref(), metric.as_ref()))?;
            }
        }

        let mut system = System::new(&training, rows, &weights)?;
        let ridge = settings.ridge.map_or_else(|| choose_ridge(rows, &training, &system), Ok)?;
        let (fitted, late_gram) = rayon::join(
            || training.predict(all.clone(), system.solve(ridge).as_ref()),
            || training.gram(early.end..all.end, &weights),
        );
        let (mut fitted, late_gram) = (fitted?, late_gram?);
        let similarity = training.into_similarity();
        // So few rounds of reweighting stop short of the median of skewed errors.
        let shortfall = median(&errors(rows, &fitted)[early], &mut Vec::new());
        fitted.iter_mut().for_each(|own| *own += shortfall as f32);
        let solve_all = || {
            system.gram.add(&late_gram);
            system.solve(ridge)
        };
        let (mut solution, spread) =
            rayon::join(solve_all, || Spread::fit(rows, inputs, &fitted, backend));
        solution[(0, 0)] += shortfall;
        let targets = rows.targets.iter().map(|&target| f64::from(target));
        let square = |index| outer[(index, index)] * rows.variance(index, metric::ROWS);
        let machine = Self {
            solution,
            similarity,
            range: [targets.clone().fold(0.0, f64::min), targets.fold(0.0, f64::max)],
            spread: spread?,
        };
        let squares = (0..rows.width).map(square).collect();
        Ok((machine, Findings { squares, late: fitted.split_off(rows.early) }))
    }

    /// The median target of each row.
    pub fn predict(&self, inputs: Inputs, backend: &dyn Backend) -> Result<Vec<f32>, Fault> {
        let centres = self.similarity.centres.nrows();
        let [low, high] = [self.range[0] - MARGIN, self.range[1] + MARGIN].map(|end| end as f32);
        let mut all = Vec::with_capacity(inputs.len());
        for rows in cut(0..inputs.len(), block_rows(self.solution.nrows())) {
            let mut block = Block::new(inputs.rows(rows), None, centres, backend)?;
            block.measure(&self.similarity, backend)?;
            let medians = block.predict(self.solution.as_ref(), backend)?;
            all.extend(medians.into_iter().map(|median| median.max(low).min(high)));
        }
        Ok(all)
    }

    pub fn save(&self) -> Record {
        Record::new()
            .with("map", by_columns(self.similarity.map.as_ref()))
            .with("centres", by_columns(self.similarity.centres.as_ref()))
            .with("solution", by_columns(self.solution.as_ref()))
            .with("range", self.range.to_vec())
            .with("spread", self.spread.save())
    }

    pub fn load(saved: &mut Record, width: usize) -> Loaded<Self> {
        let centres: Vec<f64> = saved.take("centres")?;
        let count = centres.len() / (width + 1);
        require(count > 0 && centres.len() == count * (width + 1), "has centres of another width")?;
        let map: Vec<f64> = saved.list("map", (width + 1) * (width + 1))?;
        let solution: Vec<f64> = saved.list("solution", 1 + 3 * width + count)?;
        let range: Vec<f64> = saved.list("range", 2)?;
        let is_moderate = |x: &f64| x.abs() < 1e11;
        let mut numbers = centres.iter().chain(&map).chain(&solution).chain(&range);
        require(numbers.all(is_moderate), "has a number that is out of range")?;
        let matrix = |values: &[f64], rows| {
            MatRef::from_column_major_slice(values, rows, values.len() / rows).to_owned()
        };
        Ok(Self {
            similarity: Similarity {
                map: matrix(&map, width + 1),
                centres: matrix(&centres, count),
            },
            solution: matrix(&solution, solution.len()),
            range: [range[0], range[1]],
            spread: saved.part("spread", |saved| Spread::load(saved, width))?,
        })
    }
}

fn by_columns(matrix: MatRef<f64>) -> Vec<f64> {
    matrix.col_iter().flat_map(|column| column.iter().copied()).collect()
}

fn normalised(mut weights: Vec<f32>) -> Vec<f32> {
    let mean = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / weights.len() as f64;
    weights.iter_mut().for_each(|weight| *weight /= mean as f32);
    weights
}

fn errors(rows: &Rows, fitted: &[f32]) -> Vec<f64> {
    rows.targets.iter().zip(fitted).map(|(target, own)| f64::from(target - own)).collect()
}

/// Weights under which squared errors act like absolute ones.
fn towards_median(rows: &Rows, fitted: &[f32]) -> Vec<f32> {
    let errors = sizes(errors(rows, fitted));
    let small = SMALL_ERROR.0 * median(&errors, &mut Vec::new()) + SMALL_ERROR.1;
    let weight = |(importance, error): (&f32, f64)| importance / error.max(small) as f32;
    normalised(rows.importances.iter().zip(errors).map(weight).collect())
}

/// A blend of the candidates by their errors on the late rows. A blend does not jump with rounding, and
/// stays near the usual ridge where those rows are few.
fn choose_ridge(rows: &Rows, training: &Training, system: &System) -> Result<f64, Fault> {
    /// This many late values count as one that is independent.
    const DEPENDENCE: f64 = 10.0;
    const MOST_EVIDENCE: f64 = 300.0;
    /// Twice the prior variance of a factor's logarithm.
    const PRIOR_WIDTH: f64 = 4.0;
    let ridges = RIDGE_FACTORS.map(|factor| factor * RIDGE);
    let solutions: Vec<_> =
        spread(|| ridges.par_iter().map(|&ridge| system.solve(ridge)).collect());
    let solutions = Mat::from_fn(training.size(), ridges.len(), |i, j| solutions[j][(i, 0)]);
    let late = rows.early..rows.len();
    let mut losses = [f64::MIN_POSITIVE; RIDGE_FACTORS.len()];
    let predicted = training.predict(late.clone(), solutions.as_ref())?;
    for (row, predicted) in late.zip(predicted.chunks(ridges.len())) {
        for (loss, own) in losses.iter_mut().zip(predicted) {
            *loss += f64::from(rows.importances[row] * (rows.targets[row] - own).abs());
        }
    }
    let best = losses.into_iter().fold(f64::INFINITY, f64::min);
    let evidence = (rows.distinct_late as f64 / DEPENDENCE).min(MOST_EVIDENCE);
    let (mut sum, mut total) = (0.0, 0.0);
    for ((ridge, factor), loss) in ridges.into_iter().zip(RIDGE_FACTORS).zip(losses) {
        let weight = (-evidence * (loss / best).ln() - factor.ln().powi(2) / PRIOR_WIDTH).exp();
        (sum, total) = (sum + weight * ridge.ln(), total + weight);
    }
    Ok(Some((sum / total).exp()).filter(|ridge| ridge.is_finite()).unwrap_or(RIDGE))
}
