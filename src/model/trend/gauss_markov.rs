//! `gauss_markov`: a Taylor forecast in which each derivative is the Gaussian-Markov slope of the one
//! before. Derivatives are zero until they have a full window.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::{Mat, MatRef};

use super::{CompleteRows, FAMILY, Trend, TrendSettings};
use crate::math::linalg::dense;
use crate::math::simd::add_scaled;
use crate::model::ModelInfo;

/// A covariance counts as semidefinite if no eigenvalue is below zero by more than this share of the
/// largest, which rounding explains.
const SEMIDEFINITE_TOLERANCE: f64 = 1e-12;
/// `eig.tol` of R's `nearPD`: eigenvalues up to this share of the largest count as zero.
const ZERO_EIGENVALUE: f64 = 1e-6;
/// `posd.tol` of R's `nearPD`: eigenvalues are raised to at least this share of the largest.
const LEAST_EIGENVALUE: f64 = 1e-8;

/// The operations in one slope, roughly, whatever its size.
const SLOPE_WORK: usize = 2_000;
/// The operations in a slope's eigendecomposition, per cube of the number of columns.
const EIGEN_WORK: usize = 30;
/// The operations for each row of a slope's window, beside the products of its columns.
const ROW_WORK: usize = 40;

pub(in crate::model) struct GaussMarkov;

/// The derivatives found so far, which hold for one lead and one start of the warm-up.
#[derive(Default)]
pub(in crate::model) struct Derivatives {
    lead: f64,
    /// The first row seen, while too few are seen for it not to matter.
    warm_up_start: Option<usize>,
    /// Each derivative, by its row and order.
    found: BTreeMap<(usize, usize), Vec<f64>>,
}

impl Trend for GaussMarkov {
    type Memory = Derivatives;

    const INFO: &'static ModelInfo = &ModelInfo {
        name: "gauss_markov",
        summary: "a Taylor forecast from Gaussian-Markov slopes, for noise common to all columns (Fendick)",
        ..FAMILY
    };

    fn least_window(_: usize) -> usize {
        2
    }

    fn reach(settings: TrendSettings) -> usize {
        settings.degree * settings.window + 1
    }

    fn work(TrendSettings { window, degree }: TrendSettings, columns: usize, step: usize) -> f64 {
        let slopes: usize = (0..degree).map(|later| (1 + later * window).min(step)).sum();
        let per_slope =
            SLOPE_WORK + EIGEN_WORK * columns.pow(3) + window * (ROW_WORK + columns * columns);
        slopes as f64 * per_slope as f64
    }

    fn predict(
        known: &CompleteRows,
        seen: Range<usize>,
        settings: TrendSettings,
        lead: f64,
        memory: &mut Derivatives,
        out: &mut [f64],
    ) {
        let last = seen.end - 1;
        let reach = Self::reach(settings);
        let warm_up_start = (seen.len() < reach).then_some(seen.start);
        if memory.lead.to_bits() != lead.to_bits() || memory.warm_up_start != warm_up_start {
            *memory = Derivatives { lead, warm_up_start, found: BTreeMap::new() };
        }
        // Rows out of reach are never asked for again.
        memory.found = memory.found.split_off(&(seen.end.saturating_sub(reach), 0));

        let mut forecast = vec![0.0; known.columns];
        let mut factor = 1.0;
        for (order, out) in out.chunks_mut(known.columns).enumerate() {
            add_scaled(
                &mut forecast,
                factor,
                memory.get(known, seen.start, settings.window, last, order),
            );
            out.copy_from_slice(&forecast);
            factor *= lead / (order + 1) as f64;
        }
    }
}

impl Derivatives {
    /// The derivative of `order` at `row`, from the rows since `start`. Order 0 is the row itself.
    fn get<'a>(
        &'a mut self,
        known: &'a CompleteRows,
        start: usize,
        window: usize,
        row: usize,
        order: usize,
    ) -> &'a [f64] {
        if order == 0 {
            return known.row(row);
        }
        if !self.found.contains_key(&(row, order)) {
            let mut derivative = vec![0.0; known.columns];
            if row >= start + window {
                let mut below = Vec::with_capacity((window + 1) * known.columns);
                for row in row - window..=row {
                    below.extend(self.get(known, start, window, row, order - 1));
                }
                let below = MatRef::from_column_major_slice(&below, known.columns, window + 1);
                derivative = slope(below, &known.times[row - window..=row], self.lead)
                    .unwrap_or(vec![f64::NAN; known.columns]);
            }
            self.found.insert((row, order), derivative);
        }
        &self.found[&(row, order)]
    }
}

/// The slope at the end of a window, which has a column per time.
fn slope(z: MatRef<f64>, times: &[f64], lead: f64) -> Option<Vec<f64>> {
    let d = z.nrows();
    let n = times.len() - 1;
    // The slope is proportional to the values, so they are brought near 1 to keep squares in range.
    let x = Mat::from_fn(d, n + 1, |c, i| z[(c, i)] - z[(c, 0)]);
    if x.col(n).iter().all(|&x| x == 0.0) {
        return Some(vec![0.0; d]);
    }
    let unit = x.norm_max();
    let t = |i: usize| times[i] - times[0];
    let end = Mat::from_fn(d, 1, |c, _| x[(c, n)] / unit);
    let weights: Vec<_> = (1..n)
        .map(|i| 1.0 / (unit * (t(i) * t(i + 1) * (t(i + 1) - t(i)) * (n - 1) as f64).sqrt()))
        .collect();
    let bends = Mat::from_fn(d, n - 1, |c, i| {
        (t(i + 2) * x[(c, i + 1)] - t(i + 1) * x[(c, i + 2)]) * weights[i]
    });
    let rough = dense::product(bends.as_ref(), bends.transpose());

    // The covariance of the target and the window's end.
    let stretch = 1.0 + lead / t(n);
    let covariance = Mat::from_fn(2 * d, 2 * d, |i, j| {
        let outer = end[(i % d, 0)] * end[(j % d, 0)];
        let cross = stretch * outer - lead * rough[(i % d, j % d)];
        [stretch * cross, cross, outer][i / d + j / d]
    });
    let (values, vectors) = dense::eigen(covariance.as_ref(), 2 * d)?;
    let slopes = if values[2 * d - 1] >= -SEMIDEFINITE_TOLERANCE * values[0] {
        &end / t(n) - dense::product(rough.as_ref(), end.as_ref()) / end.squared_norm_l2()
    } else {
        let repaired = nearest_definite(&values, &vectors);
        let solved = dense::solve(repaired.submatrix(d, d, d, d), |_| 0.0, end.as_ref())?;
        (dense::product(repaired.submatrix(0, d, d, d), solved.as_ref()) - &end) / lead
    };
    Some(slopes.col(0).iter().map(|slope| slope * unit).collect())
}

/// What R's `nearPD` gives at its defaults (Higham, 2002), from the eigenvalues, largest first.
fn nearest_definite(values: &[f64], vectors: &Mat<f64>) -> Mat<f64> {
    let size = values.len();
    let floor = LEAST_EIGENVALUE * values[0];
    let clipped = |j: usize| if values[j] > ZERO_EIGENVALUE * values[0] { values[j] } else { 0.0 };
    let scaled = Mat::from_fn(size, size, |i, j| vectors[(i, j)] * clipped(j).max(floor));
    let lifted = dense::product(scaled.as_ref(), vectors.transpose());
    let diagonal = |i: usize| (0..size).map(|j| clipped(j) * vectors[(i, j)].powi(2)).sum::<f64>();
    let scales: Vec<_> =
        (0..size).map(|i| (diagonal(i).max(floor) / lifted[(i, i)]).sqrt()).collect();
    Mat::from_fn(size, size, |i, j| scales[i] * lifted[(i, j)] * scales[j])
}
