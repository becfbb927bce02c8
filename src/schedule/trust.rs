//! Decides which f32 fits must be redone in f64.

use super::Trial;
use crate::backend::scoring::Total;
use crate::backend::single::{FORECAST_TOLERANCE, SCORE_TOLERANCE};
use crate::base::Status;
use crate::math::statistics::mean_and_deviation;
use crate::model::{Outcome, Place, Task};

/// The fits of `outcome`, in rising order, whose forecasts or share of a score cannot be trusted.
///
/// Only a score may depend on the actual values, so they are used only if the task has them.
pub(crate) fn untrusted(task: &Task, trial: &Trial, outcome: &Outcome) -> Vec<usize> {
    let count = task.origins.len();
    if !outcome.totals.is_empty() {
        let of_member = |(member, Total { loss, error_bound, unresolved, .. }): (usize, &Total)| {
            let agree = *error_bound <= SCORE_TOLERANCE * loss;
            let origins = if agree { unresolved.clone() } else { (0..count).collect() };
            origins.into_iter().map(move |origin| member * count + origin)
        };
        return outcome.totals.iter().enumerate().flat_map(of_member).collect();
    }
    let mut redo = unsure(task, outcome);
    if task.actuals.is_some() {
        for (member, redo) in redo.chunks_mut(count).enumerate() {
            bound_score(task, trial, outcome, member, redo);
        }
    }
    (0..redo.len()).filter(|&fit| redo[fit]).collect()
}

/// Each value of a fit's forecast, with its error bound. That is zero for a model that needs no shadows.
fn steps(outcome: &Outcome, fit: usize) -> impl Iterator<Item = (f64, f64)> {
    let width = outcome.values.len() / outcome.statuses.len();
    let is_exact = outcome.statuses[fit] == Status::Constant || outcome.error_bounds.is_empty();
    (fit * width..(fit + 1) * width)
        .map(move |at| (outcome.values[at], if is_exact { 0.0 } else { outcome.error_bounds[at] }))
}

/// The fits that failed, or whose error bounds are too wide.
fn unsure(task: &Task, outcome: &Outcome) -> Vec<bool> {
    let series = task.series;
    let columns = task.series.columns();
    let origins = if series.refit { task.origins.clone() } else { 0..1 };
    let windows = origins.flat_map(|origin| {
        (0..columns).map(move |column| series.column(&series.windows[origin], column))
    });
    let allowed: Vec<_> =
        windows.map(|values| FORECAST_TOLERANCE * mean_and_deviation(&values).1).collect();
    let is_unsure = |(fit, place): (usize, Place)| {
        let allowed = allowed[place.window * columns..][..columns].iter().cycle();
        outcome.statuses[fit].is_failure()
            || steps(outcome, fit)
                .zip(allowed)
                .any(|((_, error_bound), &allowed)| error_bound > allowed)
    };
    task.places().enumerate().map(is_unsure).collect()
}

/// If a member's error bounds could add up to too much of its score, redoes the fits with over their share.
fn bound_score(task: &Task, trial: &Trial, outcome: &Outcome, member: usize, redo: &mut [bool]) {
    let assess = |index: usize| {
        let fit = member * redo.len() + index;
        let origin = task.origins.start + index;
        // sMAPE jumps between a forecast of zero and one that only f32 takes for zero.
        let losses = |sign: f64| {
            let moved =
                move |(value, error_bound)| value + sign * f64::max(error_bound, f64::MIN_POSITIVE);
            trial.losses(origin, steps(outcome, fit).map(moved))
        };
        let spread = losses(0.0).zip(losses(-1.0).zip(losses(1.0)));
        let (loss, error_bound) =
            spread.fold((0.0, 0.0), |(total, error_bound), (loss, (low, high))| {
                (total + loss, error_bound + (low - loss).abs().max((high - loss).abs()))
            });
        (index, loss, error_bound)
    };
    let trusted: Vec<_> = (0..redo.len()).filter(|&index| !redo[index]).map(assess).collect();
    let allowed = SCORE_TOLERANCE * trusted.iter().map(|(_, loss, _)| loss).sum::<f64>();
    if trusted.iter().map(|(.., error_bound)| error_bound).sum::<f64>() > allowed {
        trusted.iter().for_each(|&(index, _, error_bound)| {
            redo[index] = error_bound > allowed / trusted.len() as f64
        });
    }
}
