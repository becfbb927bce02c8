//! One series, cut at its origins and scaled. This is the one place that decides what a fit sees.

use std::sync::OnceLock;

use super::{Origins, Plan, Scale};
use crate::backend::Window;
use crate::backend::scoring::{Actuals, Loss};
use crate::base::Status;
use crate::math::statistics::mean_and_deviation;
use crate::model::{ModelKind, ScaledSeries, Scaling};
use crate::score::{Metric, mase_unit};

pub(crate) struct Trial<'a> {
    pub series: ScaledSeries,
    /// The values as given, from the start of `series` on. For scoring only.
    given: &'a [f64],
    metric: Metric,
    /// Per training window and column, the MASE's divisor. Empty for other metrics.
    units: Vec<f64>,
    /// The largest loss of an error of one scaled unit.
    heaviest: f64,
}

impl<'a> Trial<'a> {
    /// There must be at least one origin.
    pub fn new(origins: &Origins<'a>, plan: &Plan) -> Self {
        let offset = origins.start(0, plan);
        let columns = origins.subject.columns;
        let (before, given) = origins.subject.values.split_at(offset * columns);
        let ranges = (0..origins.count)
            .map(|origin| (origins.start(origin, plan) - offset, origins.at(origin) - offset));
        let windows = ranges.map(|(start, end)| Window {
            start,
            end,
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
        });
        let rows = origins.at(origins.count - 1) - offset;
        let times = origins.subject.uneven.iter().flat_map(|calendar| {
            (offset..offset + rows + plan.horizon).map(|row| calendar.steps_to(row))
        });
        let mut series = ScaledSeries {
            raw: fill_forward(before, &given[..rows * columns], columns),
            scaled: Vec::new(),
            gaps: (0..rows)
                .filter(|row| !given[row * columns..][..columns].iter().all(|y| y.is_finite()))
                .collect(),
            times: times.collect(),
            scales: vec![Scaling { centre: 0.0, unit: 1.0 }; columns],
            windows: windows.collect(),
            refit: plan.refit,
            given_season: origins.subject.season,
            day: origins.subject.day,
            detected_season: OnceLock::new(),
            levels: plan.levels.clone(),
            pools: origins.pools(),
            learned: origins.subject.held.and_then(|held| held.learned.clone()),
        };
        if let Some(held) = origins.subject.held {
            (series.scales, series.detected_season) = (held.scales.clone(), held.season.into());
        } else if plan.scale == Scale::Standard {
            series.scales = (0..columns).map(|column| standard_scaling(&series, column)).collect();
        }
        series.scaled = series
            .raw
            .iter()
            .zip(series.scales.iter().cycle())
            .map(|(&y, scaling)| scaling.apply(y))
            .collect();

        let mut previous = None::<Window>;
        for window in &mut series.windows {
            let so_far = previous
                .filter(|other| other.start == window.start)
                .unwrap_or(Window { end: window.start, ..*window });
            let fresh = series.scaled[so_far.end * columns..window.end * columns].iter();
            (window.low, window.high) = fresh.fold((so_far.low, so_far.high), |(low, high), &y| {
                (if y < low { y } else { low }, if y > high { y } else { high })
            });
            previous = Some(*window);
        }

        let scored = if plan.metric != Metric::Mase {
            0
        } else if plan.refit {
            origins.count
        } else {
            1
        };
        let unit = |index: usize| {
            mase_unit(
                &series.column(&series.windows[index / columns], index % columns),
                series.season(),
            )
        };
        let units = (0..scored * columns).map(unit).collect();
        let mut trial = Self { series, given, metric: plan.metric, units, heaviest: 0.0 };
        trial.heaviest = (0..scored.max(1))
            .flat_map(|origin| trial.weights(origin))
            .fold(f64::MIN_POSITIVE, f64::max);
        trial
    }

    /// What the data has to say of a forecast from `origin`.
    pub fn status(&self, origin: usize, kind: ModelKind) -> Status {
        let ScaledSeries { windows, gaps, times, .. } = &self.series;
        let window = windows[origin];
        let gaps_before = |row| gaps.partition_point(|&gap| gap < row);
        if !times.is_empty() && kind != ModelKind::Extrapolating {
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
        self.units.get(window * columns..(window + 1) * columns).unwrap_or(&[1.0])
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
            let shifted = |y: f64| (scaling.apply(y) - shift).clamp(-1e30, 1e30) as f32;
            out.extend(match self.actual(origin).get(place).filter(|actual| actual.is_finite()) {
                Some(&actual) => [shifted(actual), (weight / self.heaviest) as f32, shifted(0.0)],
                None => [0.0; 3],
            });
        }
    }
}

/// `rows`, with each missing value replaced by the last known one of its column.
fn fill_forward(before: &[f64], rows: &[f64], columns: usize) -> Vec<f64> {
    let mut filled = rows.to_vec();
    for place in (0..rows.len()).filter(|&place| !rows[place].is_finite()) {
        let mut earlier = before.iter().skip(place).step_by(columns).copied();
        let previous = place.checked_sub(columns).map(|previous| filled[previous]);
        filled[place] =
            previous.or_else(|| earlier.rfind(|value| value.is_finite())).unwrap_or_default();
    }
    filled
}

/// By the first window. If that is constant, the unit comes from the first origin that has seen a
/// change: until then all scaled values are zero whatever it is, so nothing looks ahead.
fn standard_scaling(series: &ScaledSeries, column: usize) -> Scaling {
    let (centre, deviation) = mean_and_deviation(&series.column(&series.windows[0], column));
    let later = || {
        let change = series.raw[column..]
            .iter()
            .step_by(series.columns())
            .position(|&value| value != centre)?;
        let window = series.windows.iter().find(|window| window.end > change)?;
        Some(mean_and_deviation(&series.column(&Window { start: 0, ..*window }, column)).1)
    };
    let unit = if deviation > 0.0 { Some(deviation) } else { later() };
    Scaling { centre, unit: unit.filter(|&unit| unit > 0.0).unwrap_or(1.0) }
}
