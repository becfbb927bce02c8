//! Decides which f32 fits must be redone in f64.

use super::Trial;
use crate::model::{Outcome, Place, Task};
use crate::statistics::mean_and_deviation;
use crate::{Metric, Status};

/// The doubt allowed in a forecast, in standard deviations of the values before its origin.
const FORECAST_DOUBT: f64 = 5e-4;
/// The doubt allowed in a score, relative to it.
const SCORE_DOUBT: f64 = 5e-4;

/// The fits of `outcome`, in rising order, whose forecasts or share of a score are in doubt.
///
/// Only a score may depend on the actual values, so they are used only if there is a `metric`.
pub(super) fn doubtful(
    task: &Task,
    trial: &Trial,
    outcome: &Outcome,
    metric: Option<Metric>,
) -> Vec<usize> {
    let (series, count, horizon) =
        (task.series, task.origins.len(), outcome.values.len() / task.fits());
    let deviation =
        |origin| mean_and_deviation(&series.raw[series.training_window(origin).range()]).1;
    let deviations: Vec<_> = if series.refit {
        task.origins.clone().map(deviation).collect()
    } else {
        vec![deviation(0)]
    };
    let steps = |fit: usize| {
        outcome.values[fit * horizon..].iter().zip(&outcome.doubts[fit * horizon..][..horizon])
    };

    let is_unsure = |(fit, place): (usize, Place)| match outcome.statuses[fit] {
        Status::Constant => false,
        status => {
            status.is_failure()
                || steps(fit).any(|(_, &doubt)| doubt > FORECAST_DOUBT * deviations[place.window])
        }
    };
    let mut redo: Vec<_> = task.places().enumerate().map(is_unsure).collect();

    if let Some(metric) = metric {
        for (member, redo) in redo.chunks_mut(count).enumerate() {
            // Each remaining fit's loss, and how far it may be off.
            let assess = |index: usize| {
                let (fit, origin) = (member * count + index, task.origins.start + index);
                let width = if outcome.statuses[fit] == Status::Constant { 0.0 } else { 1.0 };
                let losses = |sign: f64| {
                    let shift = move |(value, doubt): (&f64, &f64)| {
                        value + if sign * width == 0.0 { 0.0 } else { sign * doubt }
                    };
                    trial.losses(metric, origin, steps(fit).map(shift))
                };
                let spread = losses(0.0).zip(losses(-1.0).zip(losses(1.0)));
                let (loss, doubt) =
                    spread.fold((0.0, 0.0), |(total, doubt), (loss, (low, high))| {
                        (total + loss, doubt + (low - loss).abs().max((high - loss).abs()))
                    });
                (index, loss, doubt)
            };
            let kept: Vec<_> = (0..count).filter(|&index| !redo[index]).map(assess).collect();
            let allowed = SCORE_DOUBT * kept.iter().map(|(_, loss, _)| loss).sum::<f64>();
            if kept.iter().map(|(.., doubt)| doubt).sum::<f64>() > allowed {
                kept.iter().for_each(|&(index, _, doubt)| {
                    redo[index] = doubt > allowed / kept.len() as f64
                });
            }
        }
    }
    (0..redo.len()).filter(|&fit| redo[fit]).collect()
}
