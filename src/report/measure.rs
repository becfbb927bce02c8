//! Measures without units, by which series of any size can be put in order.

use super::chart::view;
use crate::data::Series;
use crate::job::Forecast;
use crate::math::statistics::{detect_season, mean_and_deviation};
use crate::schedule::Plan;
use crate::score::Metric;

fn known(values: &[f64]) -> Vec<f64> {
    values.iter().copied().filter(|value| value.is_finite()).collect()
}

/// Half of |a − b|, which cannot overflow. None if either is missing.
fn half_gap(a: f64, b: f64) -> Option<f64> {
    Some((a / 2.0 - b / 2.0).abs()).filter(|gap| gap.is_finite())
}

/// A running mean, since a sum could overflow.
fn mean(terms: impl Iterator<Item = f64>) -> Option<f64> {
    terms.zip(1u64..).fold(None, |mean, (term, count)| {
        Some(mean.map_or(term, |mean: f64| mean + (term - mean) / count as f64))
    })
}

/// No error is no error, even on a scale of 0.
fn ratio(size: f64, unit: f64) -> f64 {
    if size == 0.0 { 0.0 } else { size / unit }
}

/// How much a series changed from season to season before its first origin.
pub struct Yardstick {
    season: usize,
    half_unit: f64,
}

impl Yardstick {
    pub fn new(series: Series, origin: usize, plan: &Plan) -> Self {
        let origin = origin.min(series.values.len());
        let start = origin.saturating_sub(plan.train_size.unwrap_or(usize::MAX));
        let training = &series.values[start..origin];
        let season = season(series, origin, plan);
        let change = |(values, lag): (&[f64], usize)| {
            let later = values.get(lag..).unwrap_or_default();
            mean(later.iter().zip(values).filter_map(|(&a, &b)| half_gap(a, b)))
        };
        // A series that was constant at first is measured by its later changes.
        let choices = [(training, season), (training, 1), (series.values, 1)];
        let half_unit = choices.into_iter().filter_map(change).find(|&unit| unit > 0.0);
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
pub fn season(series: Series, origin: usize, plan: &Plan) -> usize {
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

fn bounds<'a>(forecast: &Forecast<'a>, level: f64) -> impl Iterator<Item = (f64, f64)> + use<'a> {
    let interval = forecast.interval(level).into_iter();
    interval.flat_map(|(lower, upper)| lower.into_iter().copied().zip(upper.into_iter().copied()))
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
