//! Cuts, fills and scales one series. This is the one place that decides what a fit sees.

use std::sync::OnceLock;

use super::{Origins, Plan, Scale};
use crate::backend::Window;
use crate::math::statistics::mean_and_deviation;
use crate::model::{ScaledSeries, Scaling};

/// The rows from the first window's start to the last origin, of which there must be one.
pub(super) fn scaled_series(origins: &Origins, plan: &Plan) -> ScaledSeries {
    let source = origins.series;
    let columns = source.columns;
    let offset = origins.start(0, plan);
    let end = origins.at(origins.count - 1);
    let (before, given) = source.values[..end * columns].split_at(offset * columns);
    let window = |origin: usize| Window {
        start: origins.start(origin, plan) - offset,
        end: origins.at(origin) - offset,
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
    };
    let has_gap = |row: &usize| !given[row * columns..][..columns].iter().all(|y| y.is_finite());

    let mut series = ScaledSeries {
        raw: fill_forward(before, given, columns),
        scaled: Vec::new(),
        gaps: (0..end - offset).filter(has_gap).collect(),
        calendar: source.calendar.clone(),
        first_row: offset,
        covariates: source.covariates.clone(),
        scales: vec![Scaling { centre: 0.0, unit: 1.0 }; columns],
        windows: (0..origins.count).map(window).collect(),
        refit: plan.refit,
        given_season: source.season,

        detected_season: OnceLock::new(),
        levels: plan.model_levels(),
        point: plan.point,
        pools: source.pools.cloned(),
        rows_after: source.hidden + source.len() - end,
        fitted: None,
    };
    if let Some(fit) = source.fit {
        series.scales = fit.scales.clone();
        series.detected_season = fit.season.into();
        series.fitted = fit.model.clone();
    } else if plan.scale == Scale::Standard {
        series.scales = (0..columns).map(|column| standard_scaling(&series, column)).collect();
    }
    let with_scalings = series.raw.iter().zip(series.scales.iter().cycle());
    series.scaled = with_scalings.map(|(&y, scaling)| scaling.apply(y)).collect();
    set_ranges(&mut series.windows, &series.scaled, columns);
    series
}

/// Gives each window its least and greatest value. One that only grows goes on from the one before.
fn set_ranges(windows: &mut [Window], values: &[f64], columns: usize) {
    let mut previous = None::<Window>;
    for window in windows {
        let empty = Window { end: window.start, ..*window };
        let so_far = previous.filter(|other| other.start == window.start).unwrap_or(empty);
        let fresh = values[so_far.end * columns..window.end * columns].iter();
        (window.low, window.high) = fresh.fold((so_far.low, so_far.high), |(low, high), &y| {
            (if y < low { y } else { low }, if y > high { y } else { high })
        });
        previous = Some(*window);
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
