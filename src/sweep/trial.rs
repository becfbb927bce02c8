//! One series, cut at its origins and scaled. This is the one place that decides what a fit sees.

use std::sync::OnceLock;

use super::{Plan, Scale};
use crate::backend::Window;
use crate::model::Series;
use crate::score::mase_unit;
use crate::statistics::mean_and_deviation;
use crate::{Metric, Status};

/// A series' evenly spaced origins, each with at least one known value before it.
#[derive(Clone, Copy)]
pub(crate) struct Origins<'a> {
    /// The whole series, or as much as may be looked at.
    pub values: &'a [f64],
    pub season: Option<usize>,
    /// The number of missing values at the start.
    pub lead: usize,
    pub count: usize,
    last: usize,
    step: usize,
}

impl<'a> Origins<'a> {
    /// The one origin after the last value.
    pub fn at_end(values: &'a [f64], season: Option<usize>) -> Self {
        Self::new(values, season, 0, 1, 1)
    }

    /// As many of the plan's windows as the series has room for.
    pub fn rolling(values: &'a [f64], season: Option<usize>, plan: &Plan) -> Self {
        Self::new(values, season, plan.horizon, plan.windows, plan.step)
    }

    fn new(
        values: &'a [f64],
        season: Option<usize>,
        held_out: usize,
        count: usize,
        step: usize,
    ) -> Self {
        let lead = values.iter().position(|value| value.is_finite()).unwrap_or(values.len());
        Self { values, season, lead, count, last: values.len().saturating_sub(held_out), step }
            .after(1)
    }

    /// Drops the origins that have fewer than `length` values before them.
    pub fn after(self, length: usize) -> Self {
        let room =
            self.last.checked_sub(self.lead + length).map_or(0, |spare| spare / self.step + 1);
        Self { count: self.count.min(room), ..self }
    }

    pub fn none(self) -> Self {
        Self { count: 0, ..self }
    }

    /// The number of values before an origin.
    pub fn at(&self, origin: usize) -> usize {
        self.last - (self.count - 1 - origin) * self.step
    }

    fn start(&self, origin: usize, plan: &Plan) -> usize {
        let end = self.at(if plan.refit { origin } else { 0 });
        end.saturating_sub(plan.train_size.unwrap_or(usize::MAX)).max(self.lead)
    }

    /// The length of the longest training window.
    pub fn longest(&self, plan: &Plan) -> usize {
        let origin = if plan.refit { self.count.saturating_sub(1) } else { 0 };
        if self.count == 0 { 0 } else { self.at(origin) - self.start(origin, plan) }
    }

    /// Roughly the memory of a [`Trial`] at these origins.
    pub fn bytes(&self, plan: &Plan) -> usize {
        let values = if self.count == 0 { 0 } else { self.last - self.start(0, plan) };
        size_of::<Trial>() + 16 * values + 48 * self.count
    }

    /// Why there are not enough origins.
    pub fn shortage(&self) -> Status {
        if self.lead == self.values.len() { Status::Empty } else { Status::TooShort }
    }
}

pub(crate) struct Trial<'a> {
    pub series: Series,
    /// The values as given, from the start of `series` to the last horizon's end. For scoring only.
    given: &'a [f64],
    /// Per origin, whether a value before it was filled in.
    filled: Vec<bool>,
    /// Per origin, the MASE's divisor. Empty for other metrics.
    units: Vec<f64>,
}

impl<'a> Trial<'a> {
    /// There must be at least one origin.
    pub fn new(origins: &Origins<'a>, plan: &Plan) -> Self {
        let offset = origins.start(0, plan);
        let (before, given) = origins.values.split_at(offset);
        let mut known = before.iter().copied().rfind(|value| value.is_finite()).unwrap_or_default();
        let fill = |&value: &f64| {
            known = if value.is_finite() { value } else { known };
            known
        };
        let raw: Vec<_> = given[..origins.last - offset].iter().map(fill).collect();
        let (centre, deviation) = match plan.scale {
            Scale::Standard => mean_and_deviation(&raw[..origins.at(0) - offset]),
            Scale::None => (0.0, 1.0),
        };
        let unit = if deviation > 0.0 { deviation } else { 1.0 };
        let scaled: Vec<_> = raw.iter().map(|value| (value - centre) / unit).collect();

        let (mut windows, mut filled) = (Vec::<Window>::new(), Vec::new());
        let mut last_gap = None;
        for origin in 0..origins.count {
            let (start, end) = (origins.start(origin, plan) - offset, origins.at(origin) - offset);
            let empty = Window { start, end: start, low: f64::INFINITY, high: f64::NEG_INFINITY };
            let so_far = windows.last().filter(|window| window.start == start).unwrap_or(&empty);
            let (low, high) = scaled[so_far.end..end]
                .iter()
                .fold((so_far.low, so_far.high), |(low, high), &y| {
                    (if y < low { y } else { low }, if y > high { y } else { high })
                });
            let seen = windows.last().map_or(0, |window| window.end);
            last_gap = (seen..end).rfind(|&t| !given[t].is_finite()).or(last_gap);
            filled.push(last_gap >= Some(start));
            windows.push(Window { start, end, low, high });
        }

        let season = origins.season.map_or_else(OnceLock::new, OnceLock::from);
        let series = Series { raw, scaled, unit, windows, refit: plan.refit, season };
        let unit = |origin| {
            mase_unit(&series.raw[series.training_window(origin).range()], series.season())
        };
        let units = if plan.metric == Metric::Mase {
            (0..origins.count).map(unit).collect()
        } else {
            Vec::new()
        };
        Self { series, given, filled, units }
    }

    /// What is to be said of a forecast from `origin`, whatever the model.
    pub fn status(&self, origin: usize) -> Status {
        if self.filled[origin] { Status::Filled } else { Status::Ok }
    }

    /// The loss of each step's forecast whose actual value is known.
    pub fn losses(
        &self,
        metric: Metric,
        origin: usize,
        path: impl IntoIterator<Item = f64>,
    ) -> impl Iterator<Item = f64> {
        let unit = self.units.get(origin).copied().unwrap_or(1.0);
        let steps = self.given[self.series.windows[origin].end..].iter().zip(path);
        steps
            .filter(|(actual, _)| actual.is_finite())
            .map(move |(&actual, forecast)| metric.loss(actual, forecast, unit))
    }
}
