//! Measures without units, by which series of any size can be put in order.

use ndarray::aview1;

use super::chart::view;
use crate::data::Series;
use crate::job::Forecast;
use crate::math::statistics::{detect_season, mean_and_deviation};
use crate::schedule::Plan;
use crate::score::{Metric, seasonal_change};

fn known(values: &[f64]) -> Vec<f64> {
    values.iter().copied().filter(|value| value.is_finite()).collect()
}

/// Half of |a − b|, which cannot overflow. None if either is missing.
fn half_gap(a: f64, b: f64) -> Option<f64> {
    Some((a / 2.0 - b / 2.0).abs()).filter(|gap| gap.is_finite())
}

/// A running mean, since a sum could overflow. None if there are no terms.
fn mean(mut terms: impl Iterator<Item = f64>) -> Option<f64> {
    let mut mean = terms.next()?;
    for (term, count) in terms.zip(2u64..) {
        mean += (term - mean) / count as f64;
    }
    Some(mean)
}

/// The mean [`half_gap`] between the values that both slices have.
fn mean_half_gap(a: &[f64], b: &[f64]) -> Option<f64> {
    mean(a.iter().zip(b).filter_map(|(&a, &b)| half_gap(a, b)))
}

/// `size` in `unit`s. A size of 0 is 0 even if the unit is.
fn ratio(size: f64, unit: f64) -> f64 {
    if size == 0.0 { 0.0 } else { size / unit }
}

/// How much a series changed from season to season before its first origin.
pub struct ErrorScale {
    season: usize,
    /// Half of the MASE's divisor, or 0 if the series never changes.
    half_unit: f64,
}

impl ErrorScale {
    pub fn new(series: Series, origin: usize, plan: &Plan) -> Self {
        let origin = origin.min(series.values.len());
        let start = origin.saturating_sub(plan.train_size.unwrap_or(usize::MAX));
        let training = &series.values[start..origin];
        let season = season(series, origin, plan);
        // A series that was constant at first is measured by its later changes.
        let half_unit = seasonal_change(training, season, mean_half_gap)
            .or_else(|| seasonal_change(series.values, 1, mean_half_gap));
        Self { season, half_unit: half_unit.unwrap_or(0.0) }
    }

    /// The mean absolute scaled error of a backtest.
    pub fn mase(&self, forecasts: &[Forecast]) -> Option<f64> {
        let errors = forecasts.iter().flat_map(|forecast| {
            actual(forecast).zip(forecast.values()).filter_map(|(y, &value)| half_gap(y, value))
        });
        Some(ratio(mean(errors)?, self.half_unit))
    }

    /// Whether a backtest's absolute errors are less than those of repeating the last season.
    pub fn beats_naive(&self, forecasts: &[Forecast]) -> Option<bool> {
        let gains = forecasts.iter().flat_map(|forecast| {
            let past = forecast.series().values;
            let origin = forecast.origin();
            let season = if self.season <= origin { self.season } else { 1 };
            let steps = actual(forecast).zip(forecast.values()).enumerate();
            steps.filter_map(move |(step, (y, &value))| {
                let naive = past[origin.checked_sub(season)? + step % season];
                Some(half_gap(y, naive)? / 2.0 - half_gap(y, value)? / 2.0)
            })
        });
        Some(mean(gains)? > 0.0)
    }

    /// A sweep's score, as [`scaled_name`] names it.
    pub fn scaled(&self, score: f64, metric: Metric) -> f64 {
        match metric {
            Metric::Mse => ratio(score.sqrt() / 2.0, self.half_unit),
            Metric::Rmse | Metric::Mae => ratio(score / 2.0, self.half_unit),
            Metric::Smape | Metric::Mase => score,
        }
    }
}

/// The plan's season, else that of the dates, else that of the values before `origin`.
fn season(series: Series, origin: usize, plan: &Plan) -> usize {
    let detect = || match known(&series.values[..origin.min(series.values.len())]) {
        values if values.is_empty() => 1,
        values => detect_season(&values),
    };
    plan.season.or(series.calendar.season()).unwrap_or_else(detect).max(1)
}

pub fn metric_name(metric: Metric) -> &'static str {
    match metric {
        Metric::Mse => "MSE",
        Metric::Rmse => "RMSE",
        Metric::Mae => "MAE",
        Metric::Smape => "sMAPE",
        Metric::Mase => "MASE",
    }
}

/// The name of a metric once it is freed of the series' units.
pub fn scaled_name(metric: Metric) -> &'static str {
    match metric {
        Metric::Mse | Metric::Rmse => "scaled RMSE",
        Metric::Mae | Metric::Mase => "MASE",
        Metric::Smape => "sMAPE",
    }
}

/// The values from a forecast's origin on.
fn actual<'a>(forecast: &Forecast<'a>) -> impl Iterator<Item = f64> + use<'a> {
    forecast.series().values.get(forecast.origin()..).unwrap_or_default().iter().copied()
}

/// For each step with an actual value, whether the interval at `level` holds it.
pub fn hits<'a>(forecast: &Forecast<'a>, level: f64) -> impl Iterator<Item = bool> + use<'a> {
    let steps = actual(forecast).zip(bounds(forecast, level));
    let known = steps.filter(|(y, (lower, _))| y.is_finite() && lower.is_finite());
    known.map(|(y, (lower, upper))| (lower..=upper).contains(&y))
}

/// The lower and upper bound at each step. There are none if the forecast lacks that `level`.
fn bounds<'a>(forecast: &Forecast<'a>, level: f64) -> impl Iterator<Item = (f64, f64)> + use<'a> {
    let (lower, upper) = forecast.band(level).unwrap_or((aview1(&[]), aview1(&[])));
    lower.into_iter().copied().zip(upper.into_iter().copied())
}

/// The mean and the deviation of the history that a forecast's chart shows.
fn recent(forecast: &Forecast) -> Option<(f64, f64)> {
    let origin = forecast.origin();
    let horizon = forecast.values().len();
    let start = view(&(origin..origin + horizon), horizon).start;
    let values = known(forecast.series().values.get(start..origin)?);
    (!values.is_empty()).then(|| mean_and_deviation(&values))
}

/// The mean width of the interval at `level`, in deviations of the recent history.
pub fn width(forecast: &Forecast, level: f64) -> Option<f64> {
    let widths = bounds(forecast, level).filter_map(|(a, b)| half_gap(a, b));
    Some(ratio(mean(widths)?, recent(forecast)?.1 / 2.0))
}

/// How far the forecast gets from the mean of the recent history, in its deviations.
pub fn departure(forecast: &Forecast) -> Option<f64> {
    let (mean, deviation) = recent(forecast)?;
    let gaps = forecast.values().into_iter().filter_map(|&value| half_gap(value, mean));
    Some(ratio(gaps.reduce(f64::max)?, deviation / 2.0))
}
