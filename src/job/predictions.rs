//! A job's forecasts as the plain table that is scored.

use super::Forecasts;
use crate::data::Time;
use crate::score::{Prediction, Predictions, Track};

impl From<&Forecasts> for Predictions {
    fn from(forecasts: &Forecasts) -> Self {
        let mut tracks = Vec::<Track>::new();
        let mut latest = None;
        for (forecast, row) in forecasts.iter().zip(&forecasts.rows) {
            let series = forecast.series();
            let origin = forecast.origin();
            let model = row.candidate.unwrap_or(0) as usize;
            if latest.replace((row.series, model)) != Some((row.series, model)) {
                tracks.push(Track { id: series.id().to_owned(), model, points: Vec::new() });
            }
            let position = |index| series.time(index).map(Time::position);
            let cutoff = origin.checked_sub(1).and_then(position).filter(|_| forecasts.is_backtest);
            let points = (origin..).zip(forecast.values()).map_while(|(index, &value)| {
                let actual = series.values.get(index).copied().unwrap_or(f64::NAN);
                let intervals =
                    forecasts.levels.iter().filter_map(|&level| forecast.interval(level));
                let bounds = intervals
                    .map(|(lower, upper)| [lower[index - origin], upper[index - origin]])
                    .collect();
                let paths = forecasts.quantiles.iter().filter_map(|&own| forecast.quantile(own));
                let quantiles = paths.map(|path| path[index - origin]).collect();
                let time = position(index)?;
                Some(Prediction { time, cutoff, actual, forecast: value, bounds, quantiles })
            });
            let last = tracks.len() - 1;
            tracks[last].points.extend(points);
        }
        let compared = if forecasts.is_comparison() { forecasts.grid.models() } else { &[] };
        Self {
            tracks,
            models: compared.iter().map(ToString::to_string).collect(),
            levels: forecasts.levels.clone(),
            quantiles: forecasts.quantiles.clone(),
        }
    }
}
