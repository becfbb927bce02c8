//! The divisor of the mean absolute scaled error, for scores and for pictures.

/// The mean absolute change from season to season or, where that is 0 or has no terms, from step
/// to step. None if neither is above 0.
///
/// `mean_gap` averages the distances from its first slice's values to its second's, which is longer.
/// It is the caller's, because only some callers have missing values or need a finite answer.
pub(crate) fn seasonal_change(
    values: &[f64],
    season: usize,
    mean_gap: impl Fn(&[f64], &[f64]) -> Option<f64>,
) -> Option<f64> {
    let change = |lag: usize| mean_gap(values.get(lag..)?, values);
    [season, 1].into_iter().filter_map(change).find(|&change| change > 0.0)
}

/// The [`seasonal_change`] of a training window with no missing values, or 1 if it is constant.
pub(crate) fn mase_unit(training: &[f64], season: usize) -> f64 {
    let mean_gap = |later: &[f64], earlier: &[f64]| {
        let total: f64 = later.iter().zip(earlier).map(|(a, b)| (a - b).abs()).sum();
        (!later.is_empty()).then(|| total / later.len() as f64)
    };
    seasonal_change(training, season, mean_gap).unwrap_or(1.0)
}
