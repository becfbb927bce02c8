//! `local_poly`: a least-squares polynomial through the last rows, carried on.

use std::ops::Range;

use super::{CompleteRows, FAMILY, Trend, TrendSettings};
use crate::math::simd::{add_scaled, inner};
use crate::model::ModelInfo;

/// The operations in one forecast, roughly, beside its weighted sums.
const FORECAST_WORK: usize = 100;

pub(in crate::model) struct LocalPoly;

/// For one pattern of times and one lead, each degree's weights on the rows.
#[derive(Default)]
pub(in crate::model) struct RowWeights {
    /// The rows' times and then the target's, from the last row, as shares of the window's span.
    places: Vec<f64>,
    by_degree: Vec<Vec<f64>>,
}

impl Trend for LocalPoly {
    type Memory = RowWeights;

    const INFO: &'static ModelInfo = &ModelInfo {
        name: "local_poly",
        summary: "a least-squares polynomial through the last rows, carried on",
        ..FAMILY
    };

    fn least_window(degree: usize) -> usize {
        degree.max(1)
    }

    fn reach(settings: TrendSettings) -> usize {
        settings.window + 1
    }

    fn work(settings: TrendSettings, columns: usize, _: usize) -> f64 {
        (FORECAST_WORK + settings.window * (settings.degree + 1) * columns) as f64
    }

    fn predict(
        known: &CompleteRows,
        seen: Range<usize>,
        settings: TrendSettings,
        lead: f64,
        weights: &mut RowWeights,
        out: &mut [f64],
    ) {
        let first = seen.end - 1 - settings.window;
        let last = seen.end - 1;
        let times = &known.times[first..=last];
        let span = known.times[last] - known.times[first];
        let places = times
            .iter()
            .map(|time| time - known.times[last])
            .chain([lead])
            .map(|offset| offset / span);
        if !places.clone().eq(weights.places.iter().copied()) {
            *weights = RowWeights::new(places.collect(), settings.degree);
        }
        for (out, weights) in out.chunks_mut(known.columns).zip(&weights.by_degree) {
            // The weights sum to one, so differences from the last row keep more digits.
            for (column, (out, level)) in out.iter_mut().zip(known.row(last)).enumerate() {
                *out = level
                    + (first..)
                        .zip(weights)
                        .map(|(row, weight)| weight * (known.row(row)[column] - level))
                        .sum::<f64>();
            }
        }
    }
}

impl RowWeights {
    /// `places` are the rows' and then the target's. Polynomials are made orthonormal on the rows,
    /// each from the one before, and carried to the target: a QR that never forms high powers.
    fn new(places: Vec<f64>, degree: usize) -> Self {
        let rows = places.len() - 1;
        let mut basis = Vec::<Vec<f64>>::new();
        let mut by_degree = Vec::new();
        let mut weights = vec![0.0; rows];
        for _ in 0..=degree {
            let mut next = match basis.last() {
                Some(last) => last.iter().zip(&places).map(|(p, u)| p * u).collect(),
                None => vec![1.0; rows + 1],
            };
            // The second pass restores what cancellation took in the first.
            for earlier in basis.iter().chain(&basis) {
                let along = inner(&earlier[..rows], &next[..rows]);
                add_scaled(&mut next, -along, earlier);
            }
            let norm = inner(&next[..rows], &next[..rows]).sqrt();
            next.iter_mut().for_each(|value| *value /= norm);
            add_scaled(&mut weights, next[rows], &next);
            by_degree.push(weights.clone());
            basis.push(next);
        }
        Self { places, by_degree }
    }
}
