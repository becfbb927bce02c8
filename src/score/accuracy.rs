//! The measures of one series, and of all.

use std::cmp::Ordering;

use super::{DieboldMariano, Metric, Prediction, Predictions, Track, square_unit};
use crate::math::statistics::quantile;

/// The id of a row that stands for all series.
pub(crate) const OVERALL_ID: &str = "overall";

/// Each series' accuracy, and the overall one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scorecard {
    /// Each series' measures, in the order of the forecasts. With several models it has a row for
    /// each, best first.
    pub series: Vec<Accuracy>,
    /// Means over the series that have each measure, except where a field says otherwise. With several
    /// models, those of the best.
    pub overall: Accuracy,
    /// If the forecasts are of several models side by side, the overall measures of each, best first.
    pub models: Vec<Accuracy>,
    pub(crate) is_compared: bool,
}

/// The measures of some forecasts. One that cannot be had is none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Accuracy {
    /// The series' id, or `overall`.
    pub id: String,
    /// The model, if there are several.
    pub model: Option<String>,
    /// Its place among those under this id; 1 is best.
    pub rank: Option<usize>,
    /// The forecasts that have an actual value; overall, their sum.
    pub count: usize,
    /// See [`Metric::Mse`].
    pub mse: Option<f64>,
    /// The root of `mse`, also overall, and even where that is too large or small for a float.
    pub rmse: Option<f64>,
    /// See [`Metric::Mae`].
    pub mae: Option<f64>,
    /// See [`Metric::Smape`].
    pub smape: Option<f64>,
    /// See [`Metric::Mase`]. It needs the values before each origin.
    pub mase: Option<f64>,
    /// The mean of the squared errors that lie between their quartiles.
    pub trimmed_mse: Option<f64>,
    /// The absolute errors over those of repeating the origin's last value. If those are all 0, it
    /// is 1 for perfect forecasts and otherwise none. Overall, the geometric mean of those above 0.
    pub relative_mae: Option<f64>,
    /// The measures of the prediction intervals, one per level.
    pub intervals: Vec<IntervalAccuracy>,
    /// The measures of the quantiles, one per probability.
    pub quantiles: Vec<QuantileAccuracy>,
    /// The test against the other forecasts if there are any, and otherwise against the model of rank 1.
    pub test: Option<DieboldMariano>,
}

/// The measures of the prediction intervals at one level.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct IntervalAccuracy {
    /// The intervals' level, in percent.
    pub level: f64,
    /// The percentage of actual values inside, ends included.
    pub coverage: Option<f64>,
    /// The width, plus 2/α times any miss, over the MASE's divisor; α is 1 − level/100.
    pub msis: Option<f64>,
}

/// The measures of the quantiles at one probability.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct QuantileAccuracy {
    /// The quantiles' probability p.
    pub probability: f64,
    /// The percentage of actual values at or below the quantile.
    pub coverage: Option<f64>,
    /// How far the quantile is too low times p, or too high times 1 − p, in the data's units.
    pub pinball: Option<f64>,
}

/// A forecast with its actual value, and what the values before its origin give.
pub(super) struct Scored<'a> {
    pub point: &'a Prediction,
    pub actual: f64,
    /// The MASE's divisor.
    pub unit: Option<f64>,
    /// The last value before the origin.
    pub naive: Option<f64>,
}

impl Scored<'_> {
    pub fn loss(&self, metric: Metric, forecast: f64) -> f64 {
        let unit = self.unit.filter(|_| metric == Metric::Mase);
        metric.loss(self.actual, forecast, unit.unwrap_or(1.0))
    }

    pub fn error(&self) -> f64 {
        self.actual - self.point.forecast
    }
}

/// The mean, unless there are no values or it is not finite.
pub(super) fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values {
        sum += value;
        count += 1.0;
    }
    Some(sum / count).filter(|mean: &f64| mean.is_finite())
}

/// The root of the mean square, even if the squares are too large or small for a float.
fn root_mean_square(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let unit = square_unit(values.clone());
    let squares = values.map(|value| Metric::Rmse.loss(value, 0.0, unit));
    Some(Metric::Rmse.finish(mean(squares)?, unit))
}

impl Accuracy {
    pub(super) fn of(track: &Track, scored: &[Scored], predictions: &Predictions) -> Self {
        let Predictions { levels, quantiles, .. } = predictions;
        let losses = |metric| scored.iter().map(move |s| s.loss(metric, s.point.forecast));
        let scaled = || scored.iter().filter(|s| s.unit.is_some());
        let mse = mean(losses(Metric::Mse));
        Self {
            id: track.id.clone(),
            model: predictions.models.get(track.model).cloned(),
            rank: None,
            count: scored.len(),
            mse,
            rmse: root_mean_square(scored.iter().map(Scored::error)),
            mae: mean(losses(Metric::Mae)),
            smape: mean(losses(Metric::Smape)),
            mase: mean(scaled().map(|s| s.loss(Metric::Mase, s.point.forecast))),
            trimmed_mse: mse.map(|mse| trimmed_mean(losses(Metric::Mse).collect()).unwrap_or(mse)),
            relative_mae: relative_mae(scored),
            intervals: levels
                .iter()
                .enumerate()
                .map(|(index, &level)| interval(scored, index, level))
                .collect(),
            quantiles: quantiles
                .iter()
                .enumerate()
                .map(|(index, &probability)| quantile_accuracy(scored, index, probability))
                .collect(),
            test: None,
        }
    }

    /// From the `series` of one `model`.
    pub(super) fn overall(series: &[&Self], model: usize, predictions: &Predictions) -> Self {
        let Predictions { levels, quantiles, .. } = predictions;
        let of = |measure: &dyn Fn(&Self) -> Option<f64>| {
            mean(series.iter().copied().filter_map(measure))
        };
        // A series whose squares overflow must not just drop out of their mean.
        let is_whole = series.iter().all(|one| one.mse.is_some() || one.rmse.is_none());
        let mse = of(&|one| one.mse).filter(|_| is_whole);
        let from_roots = || root_mean_square(series.iter().filter_map(|one| one.rmse));
        let log_relative = of(&|one| one.relative_mae.filter(|&ratio| ratio > 0.0).map(f64::ln));
        let interval = |(index, &level): (usize, &f64)| IntervalAccuracy {
            level,
            coverage: of(&|one| one.intervals[index].coverage),
            msis: of(&|one| one.intervals[index].msis),
        };
        let quantile = |(index, &probability): (usize, &f64)| QuantileAccuracy {
            probability,
            coverage: of(&|one| one.quantiles[index].coverage),
            pinball: of(&|one| one.quantiles[index].pinball),
        };
        Self {
            id: OVERALL_ID.to_owned(),
            model: predictions.models.get(model).cloned(),
            rank: None,
            count: series.iter().map(|one| one.count).sum(),
            mse,
            rmse: mse.filter(|mse| mse.is_normal()).map(f64::sqrt).or_else(from_roots),
            mae: of(&|one| one.mae),
            smape: of(&|one| one.smape),
            mase: of(&|one| one.mase),
            trimmed_mse: of(&|one| one.trimmed_mse),
            relative_mae: log_relative.map(f64::exp).or(of(&|one| one.relative_mae)),
            intervals: levels.iter().enumerate().map(interval).collect(),
            quantiles: quantiles.iter().enumerate().map(quantile).collect(),
            test: None,
        }
    }

    /// Its measure by `metric`. With no history, errors that would be scaled stand as they are.
    pub(crate) fn by(&self, metric: Metric) -> Option<f64> {
        match metric {
            Metric::Mse => self.mse,
            Metric::Rmse => self.rmse,
            Metric::Mae => self.mae,
            Metric::Smape => self.smape,
            Metric::Mase => self.mase.or(self.mae),
        }
    }

    /// The better first. A model must not gain by leaving out the hard forecasts, so more come before fewer.
    pub(super) fn order(&self, other: &Self, metric: Metric) -> Ordering {
        // The root has the same order, and a wider range.
        let metric = if metric == Metric::Mse { Metric::Rmse } else { metric };
        let [ours, theirs] = [self, other].map(|own| own.by(metric).unwrap_or(f64::INFINITY));
        other.count.cmp(&self.count).then(ours.total_cmp(&theirs))
    }
}

/// The mean of the values between their quartiles, if there are any.
fn trimmed_mean(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let middle = quantile(&values, 0.25)..=quantile(&values, 0.75);
    mean(values.into_iter().filter(|value| middle.contains(value)))
}

fn relative_mae(scored: &[Scored]) -> Option<f64> {
    let errors = || {
        scored.iter().filter_map(|s| {
            Some((s.loss(Metric::Mae, s.point.forecast), s.loss(Metric::Mae, s.naive?)))
        })
    };
    let own = mean(errors().map(|(own, _)| own))?;
    let naive = mean(errors().map(|(_, naive)| naive))?;
    Some(if own == naive { 1.0 } else { own / naive }).filter(|ratio| ratio.is_finite())
}

fn interval(scored: &[Scored], index: usize, level: f64) -> IntervalAccuracy {
    let bounded = || {
        scored
            .iter()
            .map(|s| (s, s.point.bounds[index]))
            .filter(|(_, [low, high])| low.is_finite() && high.is_finite())
    };
    let miss =
        |s: &Scored, [low, high]: [f64; 2]| (low - s.actual).max(0.0) + (s.actual - high).max(0.0);
    let score = |(s, [low, high]): (&Scored, [f64; 2])| {
        Some((high - low + 200.0 / (100.0 - level) * miss(s, [low, high])) / s.unit?)
    };
    IntervalAccuracy {
        level,
        coverage: mean(
            bounded().map(|(s, bounds)| if miss(s, bounds) == 0.0 { 100.0 } else { 0.0 }),
        ),
        msis: mean(bounded().filter_map(score)),
    }
}

fn quantile_accuracy(scored: &[Scored], index: usize, probability: f64) -> QuantileAccuracy {
    let errors = || {
        let given = scored.iter().filter(|s| s.point.quantiles[index].is_finite());
        given.map(|s| s.actual - s.point.quantiles[index])
    };
    QuantileAccuracy {
        probability,
        coverage: mean(errors().map(|error| if error <= 0.0 { 100.0 } else { 0.0 })),
        pinball: mean(errors().map(|error| (probability * error).max((probability - 1.0) * error))),
    }
}
