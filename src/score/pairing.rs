//! Pairs the losses of two sets of forecasts, for the Diebold-Mariano test.

use super::accuracy::{Scored, mean};
use super::{DieboldMariano, Metric, Track, square_unit};

/// How one series' forecasts compare with others of the same times.
#[derive(Clone, Copy, Default)]
pub(super) struct Pairing {
    pub test: Option<DieboldMariano>,
    /// The difference between the two mean losses, as a share of their sum. None if nothing pairs up.
    pub advantage: Option<f64>,
}

/// The losses of two forecasts of one time, from one origin.
struct LossPair {
    cutoff: Option<f64>,
    time: f64,
    ours: f64,
    theirs: f64,
}

impl Pairing {
    pub fn of(scored: &[Scored], other: &Track, metric: Metric) -> Self {
        let losses = loss_pairs(scored, other, metric);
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
        Self { test: DieboldMariano::test(&differences, horizon), advantage }
    }

    /// The test over all `series`. That of one series alone is its own.
    pub fn overall(series: &[Self]) -> Option<DieboldMariano> {
        let advantages: Vec<_> = series.iter().filter_map(|one| one.advantage).collect();
        match advantages.len() {
            1 => series.iter().find_map(|one| one.test),
            _ => DieboldMariano::test(&advantages, 1),
        }
    }
}

fn loss_pairs(scored: &[Scored], other: &Track, metric: Metric) -> Vec<LossPair> {
    let counterpart = |one: &Scored| {
        let place = other.points.binary_search_by(|point| point.order(one.point)).ok()?;
        Some(other.points[place].forecast).filter(|forecast| forecast.is_finite())
    };
    let pairs: Vec<_> = scored.iter().filter_map(|one| Some((one, counterpart(one)?))).collect();
    // The test has no units, so squares may be taken in any that they fit.
    let unit =
        square_unit(pairs.iter().flat_map(|(one, theirs)| [one.error(), one.actual - theirs]));
    let loss = |one: &Scored, forecast: f64| match metric {
        Metric::Mse | Metric::Rmse => Metric::Rmse.loss(one.actual, forecast, unit),
        _ => one.loss(metric, forecast),
    };
    let pair = |(one, theirs): (&Scored, f64)| LossPair {
        cutoff: one.point.cutoff,
        time: one.point.time,
        ours: loss(one, one.point.forecast),
        theirs: loss(one, theirs),
    };
    pairs.into_iter().map(pair).collect()
}
