//! Matches forecasts with what happened.

use std::collections::HashMap;

use rayon::prelude::*;

use super::accuracy::{Scored, mean};
use super::{
    Accuracy, DieboldMariano, Metric, Prediction, Predictions, Scorecard, Track, mase_unit,
};
use crate::base::{Error, Message, Result};
use crate::data::{Panel, Series, Time};
use crate::math::statistics::detect_season;

/// Scores forecasts against actual values, matched by id and time.
///
/// ```
/// use kernelcast::{Engine, Generator, Plan, Predictions, Scorer};
///
/// let panel = Generator::Sines.panel(1, 200, 0)?;
/// let engine = Engine::new()?;
/// let backtest = |spec: &str| engine.backtest(&panel, &spec.parse()?, &Plan::new(1).windows(50));
/// let ours = Predictions::from(&backtest("lssvr")?);
/// let naive = Predictions::from(&backtest("naive")?);
/// let card = Scorer::new().train(&panel).against(&naive).score(&ours)?;
/// assert!(card.overall.relative_mae.unwrap() < 1.0 && card.overall.test.unwrap().p_value < 0.05);
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Scorer<'a> {
    actual: Option<&'a Panel>,
    train: Option<&'a Panel>,
    against: Option<&'a Predictions>,
    season: Option<usize>,
    metric: Metric,
}

impl<'a> Scorer<'a> {
    /// A scorer with the defaults. That is enough for a backtest, which carries its actual values.
    pub fn new() -> Self {
        Self::default()
    }

    /// The actual values. They take the place of a backtest's own.
    pub fn actual(self, actual: &'a Panel) -> Self {
        Self { actual: Some(actual), ..self }
    }

    /// The history, for the scaled and relative measures; by default the actual values. Only what
    /// lies before each origin is used.
    pub fn train(self, train: &'a Panel) -> Self {
        Self { train: Some(train), ..self }
    }

    /// Other forecasts of the same times, for the Diebold-Mariano test.
    pub fn against(self, other: &'a Predictions) -> Self {
        Self { against: Some(other), ..self }
    }

    /// The season of the MASE. Default: from the dates, else detected before the first origin.
    pub fn season(self, season: usize) -> Self {
        Self { season: Some(season), ..self }
    }

    /// The loss that the test compares. Default: [`Metric::Mse`].
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// The accuracy of each series' forecasts, and of all.
    ///
    /// # Errors
    ///
    /// - [`Error::Argument`] if the season is 0.
    /// - [`Error::Data`] if no forecast has an actual value, or if there are other forecasts to
    ///   test against and none has the id, cutoff and time of a scored one.
    pub fn score(&self, predictions: &Predictions) -> Result<Scorecard> {
        if self.season == Some(0) {
            return Err(Error::Argument("season must be at least 1".into()));
        }
        let actuals = by_id(self.actual);
        let histories = by_id(self.train.or(self.actual));
        let others: HashMap<_, _> = match self.against {
            Some(other) => other.tracks.iter().map(|track| (&*track.id, track)).collect(),
            None => HashMap::new(),
        };
        let score = |track: &Track| {
            let actual = actuals.get(&*track.id).copied();
            let history = histories.get(&*track.id).copied();
            let scored = self.match_up(track, actual, history);
            let (test, advantage) = match others.get(&*track.id) {
                Some(other) => self.compare(&scored, other),
                None => (None, None),
            };
            (Accuracy { test, ..Accuracy::of(&track.id, &scored, predictions) }, advantage)
        };
        let (series, advantages): (Vec<_>, Vec<_>) =
            predictions.tracks.par_iter().map(score).unzip();
        let mut overall = Accuracy::overall(&series, predictions);
        let advantages = advantages.into_iter().flatten().collect::<Vec<_>>();
        if overall.count == 0 {
            let problem = match self.actual {
                None => Message::from("no forecast has an actual value; give them with ")
                    .option("actual"),
                Some(_) => "no forecast has an actual value of the same id and time".into(),
            };
            return Err(Error::data(None, problem));
        }
        if self.against.is_some() && advantages.is_empty() {
            let problem = "the two sets of forecasts have no id, cutoff and time in common";
            return Err(Error::data(None, problem));
        }
        overall.test = match advantages.len() {
            1 => series.iter().find_map(|one| one.test),
            _ => DieboldMariano::test(&advantages, 1),
        };
        Ok(Scorecard { series, overall, is_compared: self.against.is_some() })
    }

    /// The track's forecasts that have an actual value, each with what its history gives.
    fn match_up<'t>(
        &self,
        track: &'t Track,
        actual: Option<Series>,
        history: Option<Series>,
    ) -> Vec<Scored<'t>> {
        let mut known: HashMap<_, _> =
            track.points.iter().map(|point| (point.time.to_bits(), point.actual)).collect();
        if let Some(actual) = actual {
            known.extend(timed(actual).map(|(time, value)| (time.to_bits(), value)));
        }
        let value_at =
            |time: f64| known.get(&time.to_bits()).copied().filter(|value| value.is_finite());

        let (times, past) = history.map(filled_forward).unwrap_or_default();
        let mut season = self.season.or_else(|| history?.calendar.season());
        let mut scored = Vec::new();
        for origin in track.points.chunk_by(|a, b| a.cutoff == b.cutoff) {
            let Prediction { cutoff, time: first, .. } = origin[0];
            let is_past = |time: f64| cutoff.map_or(time < first, |cutoff| time <= cutoff);
            let past = &past[..times.partition_point(|&time| is_past(time))];
            let unit = (!past.is_empty())
                .then(|| mase_unit(past, *season.get_or_insert_with(|| detect_season(past))));
            // A series that stops short of the origin has no naive forecast for it.
            let latest = |series: Option<Series>| {
                let series = series.filter(|series| {
                    series.time(series.values.len()).is_some_and(|next| next.position() >= first)
                })?;
                let before = partition_point(series.values.len(), |index| {
                    series.time(index).is_some_and(|time| is_past(time.position()))
                });
                series.values[..before].iter().copied().rfind(|value| value.is_finite())
            };
            let naive =
                cutoff.and_then(value_at).or_else(|| latest(actual)).or_else(|| latest(history));
            let forecast = origin.iter().filter(|point| point.forecast.is_finite());
            scored.extend(forecast.filter_map(|point| {
                Some(Scored { point, actual: value_at(point.time)?, unit, naive })
            }));
        }
        scored
    }

    /// The series' test, and the difference between the two mean losses as a share of their sum.
    fn compare(&self, scored: &[Scored], other: &Track) -> (Option<DieboldMariano>, Option<f64>) {
        let pair = |one: &Scored| {
            let place = other.points.binary_search_by(|point| point.order(one.point)).ok()?;
            let counterpart = other.points[place].forecast;
            counterpart.is_finite().then(|| LossPair {
                cutoff: one.point.cutoff,
                time: one.point.time,
                ours: one.loss(self.metric, one.point.forecast),
                theirs: one.loss(self.metric, counterpart),
            })
        };
        let losses: Vec<_> = scored.iter().filter_map(pair).collect();
        let difference =
            |losses: &[LossPair]| mean(losses.iter().map(|loss| loss.ours - loss.theirs));
        let origins: Vec<_> = losses.chunk_by(|a, b| a.cutoff == b.cutoff).collect();
        // Origins whose forecasts overlap in time have correlated losses.
        let overlapping = |first: usize| {
            let end = origins[first][origins[first].len() - 1].time;
            origins[first..].partition_point(|later| later[0].time <= end)
        };
        let horizon = (0..origins.len()).map(overlapping).max().unwrap_or(1);
        let differences: Vec<_> =
            origins.iter().map(|origin| difference(origin).unwrap_or(f64::NAN)).collect();
        let total = mean(losses.iter().map(|loss| loss.ours + loss.theirs));
        let advantage = difference(&losses)
            .zip(total)
            .map(|(difference, total)| if total > 0.0 { difference / total } else { 0.0 });
        (DieboldMariano::test(&differences, horizon), advantage)
    }
}

/// The losses of two forecasts of one time, from one origin.
struct LossPair {
    cutoff: Option<f64>,
    time: f64,
    ours: f64,
    theirs: f64,
}

/// The first index under `length` for which `holds` no longer does.
fn partition_point(length: usize, holds: impl Fn(usize) -> bool) -> usize {
    let mut low = 0;
    let mut high = length;
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}

fn by_id(panel: Option<&Panel>) -> HashMap<&str, Series<'_>> {
    match panel {
        Some(panel) => panel.iter().map(|series| (series.id(), series)).collect(),
        None => HashMap::new(),
    }
}

/// The times and values from the first known value on. A missing value repeats the one before.
fn filled_forward(series: Series) -> (Vec<f64>, Vec<f64>) {
    let mut last = None;
    let fill = |(time, value): (f64, f64)| {
        if value.is_finite() {
            last = Some(value);
        }
        Some((time, last?))
    };
    timed(series).filter_map(fill).unzip()
}

/// Each value with the position of its time.
fn timed(series: Series<'_>) -> impl Iterator<Item = (f64, f64)> {
    series
        .values
        .iter()
        .enumerate()
        .map_while(move |(index, &value)| Some((series.time(index).map(Time::position)?, value)))
}
