//! Forecasts of several steps, made by feeding each step back with the coefficients held.

use super::{Coefficients, Model, Outcome, Task, kernel_choice};
use crate::backend::{Backend, Fault, Run};
use crate::math::Kernel;
use crate::model::Place;

/// The `f64`s that a pre-image fit and its shadows hold.
pub(super) fn footprint(model: &Model) -> usize {
    3 * (2 * model.order() + size_of::<Run>() / 8)
}

/// Runs `next(place, by_lag, extra, history)`, which sees `memory` times the order of values.
pub(super) fn on_host(
    task: &Task,
    coefficients: &Coefficients,
    horizon: usize,
    memory: usize,
    mut next: impl FnMut(Place, &[f64], f64, &[f64]) -> f64,
) -> Outcome {
    let mut outcome = Outcome::new(task.fits(), horizon);
    let mut history = Vec::new();
    for (place, path) in task.places().zip(outcome.values.chunks_exact_mut(horizon)) {
        let (by_lag, extra) = coefficients.get(place, 0);
        task.series.scaled[place.end - memory * by_lag.len()..place.end].clone_into(&mut history);
        for (step, value) in path.iter_mut().enumerate() {
            *value = next(place, by_lag, extra, &history[step..]);
            history.push(*value);
        }
    }
    outcome
}

/// Runs the pre-images of all tasks in one batch. A fit's extra number is its kernel's scale.
pub(super) fn of_preimages(
    tasks: &[Task],
    coefficients: &[Coefficients],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Outcome>, Fault> {
    let copies = backend.copies();
    let mut runs = Vec::with_capacity(copies * tasks.iter().map(Task::fits).sum::<usize>());
    for (task, coefficients) in tasks.iter().zip(coefficients) {
        let kernel = kernel_choice::kernel(task.model());
        task.places().for_each(|place| {
            for copy in 0..copies {
                let (weights, scale) = coefficients.get(place, copy);
                let history = &task.series.scaled[..place.end];
                runs.push(Run {
                    kernel: Kernel { scale, ..kernel },
                    weights,
                    history,
                    shadow: copy,
                });
            }
        });
    }
    let paths = backend.free_runs(&runs, horizon)?;

    let mut done = 0;
    let outcome = |task: &Task| {
        let own = done..done + copies * task.fits();
        done = own.end;
        Outcome::of_runs(
            &paths.values[own.start * horizon..own.end * horizon],
            &paths.endings[own],
            copies,
        )
    };
    Ok(tasks.iter().map(outcome).collect())
}
