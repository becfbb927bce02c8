//! Forecasts of several steps, made by feeding each step back with the coefficients held.

use super::task::Place;
use super::{Fitted, Model, Outcome, Task, kernel_choice};
use crate::backend::{Backend, Ending, Fault, Run};
use crate::{Kernel, Status};

/// The `f64`s that a pre-image fit and its shadows hold.
pub(super) fn footprint(model: &Model) -> usize {
    3 * (2 * model.order() + size_of::<Run>() / 8)
}

/// Runs `next(place, coefficients, extra, history)`, which sees `memory` times the order of values.
pub(super) fn on_host(
    task: &Task,
    fitted: &Fitted,
    horizon: usize,
    memory: usize,
    mut next: impl FnMut(Place, &[f64], f64, &[f64]) -> f64,
) -> Outcome {
    let (mut outcome, mut history) = (Outcome::new(task.fits(), horizon), Vec::new());
    for (place, path) in task.places().zip(outcome.values.chunks_exact_mut(horizon)) {
        let (coefficients, extra) = fitted.get(place, 0);
        task.series.scaled[place.end - memory * coefficients.len()..place.end]
            .clone_into(&mut history);
        for (step, value) in path.iter_mut().enumerate() {
            *value = next(place, coefficients, extra, &history[step..]);
            history.push(*value);
        }
    }
    outcome
}

/// Runs the pre-images of all tasks in one batch. A fit's extra number is its kernel's scale.
pub(super) fn of_preimages(
    tasks: &[Task],
    fitted: &[Fitted],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Outcome>, Fault> {
    let copies = fitted[0].copies;
    let mut runs = Vec::with_capacity(copies * tasks.iter().map(Task::fits).sum::<usize>());
    for (task, fitted) in tasks.iter().zip(fitted) {
        let kernel = kernel_choice::kernel(task.model());
        for copy in 0..copies {
            task.places().for_each(|place| {
                let (weights, scale) = fitted.get(place, copy);
                let history = &task.series.scaled[..place.end];
                runs.push(Run {
                    kernel: Kernel { scale, ..kernel },
                    weights,
                    history,
                    shadow: copy,
                });
            });
        }
    }
    let paths = backend.free_runs(&runs, horizon)?;

    let mut done = 0;
    let outcome = |task: &Task| {
        let own = done..done + copies * task.fits();
        done = own.end;
        let (values, endings) =
            (&paths.values[own.start * horizon..own.end * horizon], &paths.endings[own]);
        let status = |ending: &Ending| {
            if *ending == Ending::NoMinimum { Status::NoMinimum } else { Status::Ok }
        };
        Outcome {
            values: values[..task.fits() * horizon].to_vec(),
            statuses: endings[..task.fits()].iter().map(status).collect(),
            doubts: if copies > 1 { doubts(values, endings, task.fits()) } else { Vec::new() },
        }
    };
    Ok(tasks.iter().map(outcome).collect())
}

/// How far the shadows, which follow the `fits` real runs, stray from them at each step.
fn doubts(values: &[f64], endings: &[Ending], fits: usize) -> Vec<f64> {
    let horizon = values.len() / endings.len();
    let path = |run: usize| &values[run * horizon..][..horizon];
    let mut doubts = vec![0.0; fits * horizon];
    for (fit, doubts) in doubts.chunks_exact_mut(horizon).enumerate() {
        for shadow in (fit + fits..endings.len()).step_by(fits) {
            let agree = endings[shadow] == endings[fit] && endings[fit] != Ending::Unresolved;
            for ((doubt, real), other) in doubts.iter_mut().zip(path(fit)).zip(path(shadow)) {
                let gap = (real - other).abs();
                *doubt = if agree && gap.is_finite() { gap.max(*doubt) } else { f64::INFINITY };
            }
        }
    }
    doubts
}
