//! One series' results, as every kind of report needs them.

use std::ops::Range;

use crate::base::Status;
use crate::data::Series;
use crate::job::Forecast;
use crate::model::Model;

/// What became of one series.
pub struct SeriesRow<'a> {
    pub series: Series<'a>,
    /// The indices from the first origin to the end of the last horizon.
    pub tested: Range<usize>,
    pub forecasts: &'a [Forecast<'a>],
    /// A sweep's winner, or the model that made the latest forecast.
    pub model: Option<&'a Model>,
    pub status: Status,
    /// What puts the series in order. Higher is worse.
    pub measure: Option<f64>,
    /// Whether it comes first, whatever its measure.
    pub is_flagged: bool,
}

/// Puts the worst first. Equals keep their order.
pub fn sort(rows: &mut [SeriesRow]) {
    let badness = |row: &SeriesRow| row.measure.unwrap_or(f64::INFINITY);
    rows.sort_by(|a, b| b.is_flagged.cmp(&a.is_flagged).then(badness(b).total_cmp(&badness(a))));
}
