//! A job's forecasts as the plain table that is scored.

use super::Forecasts;
use crate::data::Time;
use crate::score::{Prediction, Predictions, Track};

impl From<&Forecasts> for Predictions {
    fn from(forecasts: &Forecasts) -> Self {
        let mut tracks = Vec::<Track>::new();
        let mut latest = None;
        for (forecast, index) in forecasts.iter().zip(forecasts.series_indices()) {
            let series = forecast.series();
            let origin = forecast.origin();
            if latest.replace(index) != Some(index) {
                tracks.push(Track { id: series.id().to_owned(), points: Vec::new() });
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
        Self { tracks, levels: forecasts.levels.clone(), quantiles: forecasts.quantiles.clone() }
    }
}
