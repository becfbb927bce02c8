//! One series as a model sees it, beside what came after each origin.

use rayon::prelude::*;

use super::scaled::scaled_series;
use super::{Origins, Plan, Session};
use crate::backend::scoring::{Actuals, Loss};
use crate::base::Status;
use crate::model::{ModelKind, ScaledSeries, Task};
use crate::score::{Metric, mase_unit, square_unit};

/// Actual values are held within this for a device, so that they stay finite in f32.
const LARGEST_GOAL: f64 = 1e30;

pub(crate) struct Trial<'a> {
    pub series: ScaledSeries,
    /// The values as given, from the start of `series` on. For scoring only.
    given: &'a [f64],
    metric: Metric,
    /// Per training window and column, the MASE's divisor. Empty for other metrics.
    units: Vec<f64>,
    /// What errors are divided by for the RMSE. It is 1 for other metrics.
    square_unit: f64,
    /// The largest loss of an error of one scaled unit.
    heaviest: f64,
}

/// A task, and where its results belong.
pub(crate) struct Work<'a, T> {
    pub task: Task<'a>,
    pub trial: &'a Trial<'a>,
    pub tag: T,
}

impl<'a> Trial<'a> {
    /// There must be at least one origin.
    pub fn new(origins: &Origins<'a>, plan: &Plan) -> Self {
        let series = scaled_series(origins, plan);
        let columns = series.columns();
        let scored = match plan.metric {
            Metric::Mase if plan.refit => origins.count,
            Metric::Mase => 1,
            _ => 0,
        };
        let unit = |index: usize| {
            mase_unit(
                &series.column(&series.windows[index / columns], index % columns),
                series.season(),
            )
        };
        let units = (0..scored * columns).map(unit).collect();
        let given = &origins.series.values[origins.start(0, plan) * columns..];
        let metric = plan.metric;
        let square_unit =
            if metric == Metric::Rmse { square_unit(given.iter().copied()) } else { 1.0 };
        let mut trial = Self { series, given, metric, units, square_unit, heaviest: 0.0 };
        let weights = (0..scored.max(1)).flat_map(|origin| trial.weights(origin));
        trial.heaviest = weights.fold(f64::MIN_POSITIVE, f64::max);
        trial
    }

    /// A trial for each series that has an origin.
    pub fn of_each(session: &Session, batch: &[Origins<'a>], plan: &Plan) -> Vec<Option<Self>> {
        let trial = |origins: &Origins<'a>| (origins.count > 0).then(|| Self::new(origins, plan));
        session.install(|| batch.par_iter().map(trial).collect())
    }

    /// What the data has to say of a forecast from `origin`.
    pub fn status(&self, origin: usize, kind: ModelKind) -> Status {
        let ScaledSeries { windows, gaps, calendar, .. } = &self.series;
        let window = windows[origin];
        let gaps_before = |row| gaps.partition_point(|&gap| gap < row);
        if !calendar.is_even() && kind != ModelKind::Extrapolating {
            return Status::Uneven;
        }
        if gaps_before(window.end) > gaps_before(window.start) {
            Status::Filled
        } else {
            Status::Ok
        }
    }

    /// What came after `origin`, as far as may be looked.
    pub fn actual(&self, origin: usize) -> &[f64] {
        &self.given[self.series.windows[origin].end * self.series.columns()..]
    }

    fn units(&self, origin: usize) -> &[f64] {
        let columns = self.series.columns();
        let window = if self.series.refit { origin } else { 0 };
        let own = self.units.get(window * columns..(window + 1) * columns);
        own.unwrap_or(std::slice::from_ref(&self.square_unit))
    }

    /// Per column, the loss of an error of one scaled unit, where the other value is zero.
    fn weights(&self, origin: usize) -> impl Iterator<Item = f64> + Clone {
        let columns = self.series.scales.iter().zip(self.units(origin).iter().cycle());
        columns.map(|(scaling, &unit)| self.metric.loss(scaling.unit, 0.0, unit))
    }

    /// The loss of each forecast value whose actual value is known.
    pub fn losses(
        &self,
        origin: usize,
        path: impl IntoIterator<Item = f64>,
    ) -> impl Iterator<Item = f64> {
        let steps = self.actual(origin).iter().zip(path).zip(self.units(origin).iter().cycle());
        steps
            .filter(|((actual, _), _)| actual.is_finite())
            .map(|((&actual, forecast), &unit)| self.metric.loss(actual, forecast, unit))
    }

    /// The score of forecasts whose [`Self::losses`] have this mean.
    pub fn score(&self, mean_loss: f64) -> f64 {
        self.metric.finish(mean_loss, self.square_unit)
    }

    /// How many of the first `width` values after `origin` are known.
    pub fn known(&self, origin: usize, width: usize) -> usize {
        self.actual(origin).iter().take(width).filter(|actual| actual.is_finite()).count()
    }
}

impl Actuals for Trial<'_> {
    fn loss(&self) -> Loss {
        match self.metric {
            Metric::Mse | Metric::Rmse => Loss::Squared,
            Metric::Mae | Metric::Mase => Loss::Absolute,
            Metric::Smape => Loss::Relative,
        }
    }

    fn unit(&self) -> f64 {
        self.heaviest
    }

    fn write_goal(&self, origin: usize, horizon: usize, shift: f64, out: &mut Vec<f32>) {
        let sane = self.series.sane_range(origin);
        let columns = self.series.scales.iter().zip(self.weights(origin));
        out.extend([sane.start(), sane.end()].map(|end| (end - shift) as f32));
        for (place, (scaling, weight)) in (0..horizon * self.series.columns()).zip(columns.cycle())
        {
            let shifted =
                |y: f64| (scaling.apply(y) - shift).clamp(-LARGEST_GOAL, LARGEST_GOAL) as f32;
            out.extend(match self.actual(origin).get(place).filter(|actual| actual.is_finite()) {
                Some(&actual) => [shifted(actual), (weight / self.heaviest) as f32, shifted(0.0)],
                None => [0.0; 3],
            });
        }
    }
}
