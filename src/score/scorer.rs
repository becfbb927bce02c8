//! Matches forecasts with what happened.

use std::collections::HashMap;

use rayon::prelude::*;

use super::accuracy::{Scored, mean};
use super::{Accuracy, DieboldMariano, Metric, Point, Predictions, Scorecard, Track, mase_unit};
use crate::base::{Error, Message, Result};
use crate::data::{Panel, Series, Time};
use crate::math::statistics::detect_season;

/// Scores forecasts against actual values, matched by id and time.
///
/// ```
/// use kernelcast::{Engine, Generator, Plan, Predictions, Scorer};
///
/// let (panel, engine) = (Generator::Sines.panel(1, 200, 0)?, Engine::new()?);
/// let backtest = |spec: &str| engine.backtest(&panel, &spec.parse()?, &Plan::new(1).windows(50));
/// let (ours, naive) = (Predictions::from(&backtest("lssvr")?), Predictions::from(&backtest("naive")?));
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
    /// Enough for a backtest, which carries its actual values.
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

    /// It is an error if no forecast has an actual value, or a counterpart to be tested against.
    pub fn score(&self, predictions: &Predictions) -> Result<Scorecard> {
        if self.season == Some(0) {
            return Err(Error::Argument("season must be at least 1".into()));
        }
        let [actuals, histories] = [self.actual, self.train.or(self.actual)].map(by_id);
        let others: HashMap<_, _> = self
            .against
            .iter()
            .flat_map(|other| &other.tracks)
            .map(|track| (&*track.id, track))
            .collect();
        let score = |track: &Track| {
            let [actual, history] = [&actuals, &histories].map(|all| all.get(&*track.id).copied());
            let scored = self.match_up(track, actual, history);
            let (test, advantage) =
                others.get(&*track.id).map_or((None, None), |other| self.compare(&scored, other));
            (Accuracy { test, ..Accuracy::of(&track.id, &scored, &predictions.levels) }, advantage)
        };
        let (series, advantages): (Vec<_>, Vec<_>) =
            predictions.tracks.par_iter().map(score).unzip();
        let mut overall = Accuracy::overall(&series, &predictions.levels);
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

    fn match_up<'t>(
        &self,
        track: &'t Track,
        actual: Option<Series>,
        history: Option<Series>,
    ) -> Vec<Scored<'t>> {
        let mut known: HashMap<_, _> =
            track.points.iter().map(|point| (point.time.to_bits(), point.actual)).collect();
        known.extend(actual.iter().flat_map(timed).map(|(time, value)| (time.to_bits(), value)));
        let value_at =
            |time: f64| known.get(&time.to_bits()).copied().filter(|value| value.is_finite());

        let mut last = None;
        let fill = |(time, value): (f64, f64)| {
            last = Some(value).filter(|value| value.is_finite()).or(last);
            Some((time, last?))
        };
        let (times, past): (Vec<_>, Vec<_>) =
            history.iter().flat_map(timed).filter_map(fill).unzip();
        let mut season = self.season.or_else(|| history?.calendar.season());
        let mut scored = Vec::new();
        for origin in track.points.chunk_by(|a, b| a.cutoff == b.cutoff) {
            let Point { cutoff, time: first, .. } = origin[0];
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
        let counterpart = |s: &Scored| {
            Some(
                other.points[other.points.binary_search_by(|point| point.order(s.point)).ok()?]
                    .forecast,
            )
        };
        let losses = scored.iter().filter_map(|s| {
            let theirs = counterpart(s).filter(|forecast| forecast.is_finite())?;
            Some((s.point, s.loss(self.metric, s.point.forecast), s.loss(self.metric, theirs)))
        });
        let losses: Vec<_> = losses.collect();
        let difference = |losses: &[(&Point, f64, f64)]| {
            mean(losses.iter().map(|(_, ours, theirs)| ours - theirs))
        };
        let origins: Vec<_> = losses.chunk_by(|a, b| a.0.cutoff == b.0.cutoff).collect();
        // Origins whose forecasts overlap in time have correlated losses.
        let overlapping = |first: usize| {
            origins[first..].partition_point(|later| {
                later[0].0.time <= origins[first][origins[first].len() - 1].0.time
            })
        };
        let horizon = (0..origins.len()).map(overlapping).max().unwrap_or(1);
        let differences: Vec<_> =
            origins.iter().map(|origin| difference(origin).unwrap_or(f64::NAN)).collect();
        let total = mean(losses.iter().map(|(_, ours, theirs)| ours + theirs));
        let advantage = difference(&losses)
            .zip(total)
            .map(|(difference, total)| if total > 0.0 { difference / total } else { 0.0 });
        (DieboldMariano::test(&differences, horizon), advantage)
    }
}

/// The first index under `length` for which `holds` no longer does.
fn partition_point(length: usize, holds: impl Fn(usize) -> bool) -> usize {
    let mut low = 0;
    let mut high = length;
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if holds(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}

fn by_id(panel: Option<&Panel>) -> HashMap<&str, Series<'_>> {
    panel.into_iter().flat_map(Panel::iter).map(|series| (series.id(), series)).collect()
}

fn timed<'a>(series: &Series<'a>) -> impl Iterator<Item = (f64, f64)> + use<'a> {
    let series = *series;
    series
        .values
        .iter()
        .enumerate()
        .map_while(move |(index, &value)| Some((series.time(index).map(Time::position)?, value)))
}
