//! Forecasts as a plain table, wherever they came from.

use crate::data::Time;
use crate::job::Forecasts;

/// Forecasts to be scored: from [`Forecasts`], or read from CSV.
#[derive(Clone, Debug, Default)]
pub struct Predictions {
    pub(crate) tracks: Vec<Track>,
    /// Of the intervals, in percent.
    pub(crate) levels: Vec<f64>,
}

/// One series' forecasts, by cutoff and then time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Track {
    pub id: String,
    pub points: Vec<Point>,
}

/// Times are [`Time::position`]s, and what is not known is NaN.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub time: f64,
    pub cutoff: Option<f64>,
    pub actual: f64,
    pub forecast: f64,
    /// The lower and upper bound at each level.
    pub bounds: Vec<[f64; 2]>,
}

impl Point {
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        let cutoff = |point: &Self| point.cutoff.unwrap_or(f64::NEG_INFINITY);
        cutoff(self).total_cmp(&cutoff(other)).then(self.time.total_cmp(&other.time))
    }
}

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
                Some(Point { time: position(index)?, cutoff, actual, forecast: value, bounds })
            });
            let last = tracks.len() - 1;
            tracks[last].points.extend(points);
        }
        Self { tracks, levels: forecasts.levels.clone() }
    }
}
