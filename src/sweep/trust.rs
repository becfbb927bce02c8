//! Decides which f32 fits must be redone in f64.

use super::Trial;
use crate::Status;
use crate::backend::scoring::Total;
use crate::model::{Outcome, Place, Task};
use crate::statistics::mean_and_deviation;

/// The doubt allowed in a forecast, in standard deviations of its training window.
const FORECAST_DOUBT: f64 = 5e-4;
/// The doubt allowed in a score, relative to it.
const SCORE_DOUBT: f64 = 5e-4;

/// The fits of `outcome`, in rising order, whose forecasts or share of a score are in doubt.
///
/// Only a score may depend on the actual values, so they are used only if the task has a judge.
pub(super) fn doubtful(task: &Task, trial: &Trial, outcome: &Outcome) -> Vec<usize> {
    let count = task.origins.len();
    if !outcome.totals.is_empty() {
        let of_member = |(member, Total { loss, doubt, unresolved, .. }): (usize, &Total)| {
            let agree = *doubt <= SCORE_DOUBT * loss;
            let origins = if agree { unresolved.clone() } else { (0..count).collect() };
            origins.into_iter().map(move |origin| member * count + origin)
        };
        return outcome.totals.iter().enumerate().flat_map(of_member).collect();
    }
    let mut redo = unsure(task, outcome);
    for (member, redo) in redo.chunks_mut(count).enumerate().filter(|_| task.judge.is_some()) {
        bound_score(task, trial, outcome, member, redo);
    }
    (0..redo.len()).filter(|&fit| redo[fit]).collect()
}

/// Each value of a fit's forecast, with its doubt.
fn steps(outcome: &Outcome, fit: usize) -> impl Iterator<Item = (f64, f64)> {
    let width = outcome.values.len() / outcome.statuses.len();
    let is_exact = outcome.statuses[fit] == Status::Constant;
    let doubts = outcome.doubts[fit * width..][..width]
        .iter()
        .map(move |&doubt| if is_exact { 0.0 } else { doubt });
    outcome.values[fit * width..].iter().copied().zip(doubts)
}

/// The fits that failed, or whose forecasts are in doubt.
fn unsure(task: &Task, outcome: &Outcome) -> Vec<bool> {
    let (series, columns) = (task.series, task.series.columns());
    let origins = if series.refit { task.origins.clone() } else { 0..1 };
    let windows = origins.flat_map(|origin| {
        (0..columns).map(move |column| series.column(&series.windows[origin], column))
    });
    let allowed: Vec<_> =
        windows.map(|values| FORECAST_DOUBT * mean_and_deviation(&values).1).collect();
    let is_unsure = |(fit, place): (usize, Place)| {
        let allowed = allowed[place.window * columns..][..columns].iter().cycle();
        outcome.statuses[fit].is_failure()
            || steps(outcome, fit).zip(allowed).any(|((_, doubt), &allowed)| doubt > allowed)
    };
    task.places().enumerate().map(is_unsure).collect()
}

/// If a member's doubts could add up to too much of its score, redoes the fits with over their share.
fn bound_score(task: &Task, trial: &Trial, outcome: &Outcome, member: usize, redo: &mut [bool]) {
    let assess = |index: usize| {
        let (fit, origin) = (member * redo.len() + index, task.origins.start + index);
        // sMAPE jumps between a forecast of zero and one that only f32 takes for zero.
        let losses = |sign: f64| {
            let moved = move |(value, doubt)| value + sign * f64::max(doubt, f64::MIN_POSITIVE);
            trial.losses(origin, steps(outcome, fit).map(moved))
        };
        let spread = losses(0.0).zip(losses(-1.0).zip(losses(1.0)));
        let (loss, doubt) = spread.fold((0.0, 0.0), |(total, doubt), (loss, (low, high))| {
            (total + loss, doubt + (low - loss).abs().max((high - loss).abs()))
        });
        (index, loss, doubt)
    };
    let kept: Vec<_> = (0..redo.len()).filter(|&index| !redo[index]).map(assess).collect();
    let allowed = SCORE_DOUBT * kept.iter().map(|(_, loss, _)| loss).sum::<f64>();
    if kept.iter().map(|(.., doubt)| doubt).sum::<f64>() > allowed {
        kept.iter()
            .for_each(|&(index, _, doubt)| redo[index] = doubt > allowed / kept.len() as f64);
    }
}
