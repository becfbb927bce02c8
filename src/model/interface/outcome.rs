//! What a task gives, and the checks that every model's forecasts go through.

use rayon::prelude::*;

use super::{Model, ModelKind, Place, ScaledSeries, Task};
use crate::backend::scoring::Total;
use crate::backend::{Backend, COPIES, Ending, Fault};
use crate::base::Status;

/// A task's forecasts, by member and then origin. Those of a failed fit mean nothing.
#[derive(Default)]
pub(crate) struct Outcome {
    /// Per fit, by step and then column.
    pub values: Vec<f64>,
    pub statuses: Vec<Status>,
    /// After f32 work with shadows, how far each value may be from the f64 one. Otherwise empty.
    pub error_bounds: Vec<f64>,
    /// If the device did the scoring, a total per member in place of values and error bounds.
    /// There is then a status per member too.
    pub totals: Vec<Total>,
    /// The details of each fit, from a model that has any.
    pub details: Vec<FitDetails>,
}

/// What a model has to say of one forecast, beside its values.
#[derive(Default)]
pub(crate) struct FitDetails {
    /// The model's own intervals: by level, then lower and upper, then step. Each leaves as
    /// much below it as above, so it need not contain a forecast that is not the median.
    pub bounds: Vec<f64>,
    /// A value per step, unless the forecast is itself the median.
    pub median: Option<Vec<f64>>,
    /// The model that it handed over to.
    pub delegate: Option<Model>,
    /// Whether what it learnt from the panel came from the GPU.
    pub on_gpu: bool,
    /// Whether the series ends in a jump that may last or not.
    pub is_forked: bool,
}

fn status(ending: Ending) -> Status {
    match ending {
        Ending::Found => Status::Ok,
        Ending::NoMinimum => Status::NoMinimum,
        Ending::Unresolved => Status::Singular,
    }
}

impl Outcome {
    pub(in crate::model) fn new(fits: usize, width: usize) -> Self {
        Self {
            values: vec![0.0; fits * width],
            statuses: vec![Status::Ok; fits],
            ..Self::default()
        }
    }

    /// Puts `new` fits in place of its own, from the `first` on.
    pub fn replace(&mut self, first: usize, new: Self) {
        let width = new.values.len() / new.statuses.len();
        self.statuses[first..][..new.statuses.len()].copy_from_slice(&new.statuses);
        self.values[first * width..][..new.values.len()].copy_from_slice(&new.values);
        self.details.iter_mut().skip(first).zip(new.details).for_each(|(old, new)| *old = new);
    }

    /// From `copies` runs per fit. How far the shadows stray from the first is its error bound.
    pub(in crate::model) fn of_runs(values: &[f64], endings: &[Ending], copies: usize) -> Self {
        let statuses = endings.iter().step_by(copies).map(|&ending| status(ending)).collect();
        if copies == 1 {
            return Self { values: values.to_vec(), statuses, ..Self::default() };
        }
        let width = values.len() / endings.len();
        let mut outcome = Self { statuses, ..Self::default() };
        for (runs, endings) in values.chunks(copies * width).zip(endings.chunks(copies)) {
            let agree = endings.iter().all(|ending| *ending == endings[0]);
            outcome.values.extend(&runs[..width]);
            outcome.error_bounds.extend((0..width).map(|step| {
                let gaps =
                    runs[step..].iter().step_by(width).map(|other| (other - runs[step]).abs());
                gaps.map(|gap| if agree && gap.is_finite() { gap } else { f64::INFINITY })
                    .fold(0.0, f64::max)
            }));
        }
        outcome
    }

    /// From a loss per copy of each fit, of which each member has `origins`.
    pub(in crate::model) fn of_losses(losses: &[f64], endings: &[Ending], origins: usize) -> Self {
        let total = |(losses, endings): (&[f64], &[Ending])| {
            let mut total = Total::default();
            for (origin, (losses, endings)) in
                losses.chunks(COPIES).zip(endings.chunks(COPIES)).enumerate()
            {
                if endings.iter().all(|ending| *ending == Ending::Found)
                    && losses.iter().all(|loss| loss.is_finite())
                {
                    total.add(std::array::from_fn(|copy| losses[copy]), Ending::Found);
                } else {
                    total.unresolved.push(origin);
                }
            }
            total
        };
        let members = losses.chunks(origins * COPIES).zip(endings.chunks(origins * COPIES));
        Self::of_totals(members.map(total).collect())
    }

    pub(in crate::model) fn of_totals(totals: Vec<Total>) -> Self {
        let statuses = totals.iter().map(|total| status(total.ending)).collect();
        Self { totals, statuses, ..Self::default() }
    }

    /// Takes a model's scaled forecasts back to the data's units, and marks those gone wrong.
    pub fn finish(&mut self, task: &Task) {
        let kind = task.model().method().info().kind;
        if kind == ModelKind::Unscaled || self.values.is_empty() {
            return;
        }
        let width = self.values.len() / task.fits();
        let paths = self.values.chunks_exact_mut(width);
        task.places().zip(paths.zip(&mut self.statuses)).for_each(|(place, (path, status))| {
            *status = unscale(task.series, place, kind, *status, path);
        });
        let units = task.series.scales.iter().cycle();
        self.error_bounds
            .iter_mut()
            .zip(units)
            .for_each(|(error_bound, scaling)| *error_bound *= scaling.unit);
    }
}

/// Fits and forecasts tasks that all have one model name, in the data's units.
pub(crate) fn forecast(
    tasks: &[Task],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Outcome>, Fault> {
    let Some(first) = tasks.first() else { return Ok(Vec::new()) };
    let method = first.model().method();
    let mut outcomes = if tasks.iter().all(|task| task.series.fitted.is_none()) {
        method.forecast(tasks, horizon, backend)?
    } else {
        let alone = |task: &Task| match &task.series.fitted {
            Some(fitted) => fitted.forecast(task, horizon, backend),
            None => Ok(method.forecast(std::slice::from_ref(task), horizon, backend)?.remove(0)),
        };
        tasks.par_iter().map(alone).collect::<Result<_, _>>()?
    };
    outcomes.iter_mut().zip(tasks).for_each(|(outcome, task)| outcome.finish(task));
    Ok(outcomes)
}

fn unscale(
    series: &ScaledSeries,
    place: Place,
    kind: ModelKind,
    status: Status,
    path: &mut [f64],
) -> Status {
    let window = if kind == ModelKind::Extrapolating {
        &series.windows[place.origin]
    } else {
        series.training_window(place.origin)
    };
    if window.is_constant() {
        series.repeat(place.end, 1, path);
        return Status::Constant;
    }
    let sane = series.sane_range(place.origin);
    let columns = series.columns();
    let mut diverged = false;
    for (column, scaling) in series.scales.iter().enumerate() {
        let last = (place.end - 1) * columns + column;
        for value in path[column..].iter_mut().step_by(columns) {
            diverged |= kind == ModelKind::Recursive && !sane.contains(value);
            // From the last value rather than the mean, so that repeating it is exact.
            *value = series.raw[last] + (*value - series.scaled[last]) * scaling.unit;
            diverged |= !value.is_finite();
        }
    }
    if diverged { status.worst(Status::Diverged) } else { status }
}

#[test]
fn a_fit_that_is_replaced_brings_its_own_band() {
    let outcome = |fits: usize, value: f64| Outcome {
        values: vec![value; 2 * fits],
        details: Vec::from_iter(
            (0..fits).map(|_| FitDetails { bounds: vec![value], ..FitDetails::default() }),
        ),
        ..Outcome::new(fits, 2)
    };
    let mut all = outcome(3, 1.0);
    all.replace(1, outcome(1, 2.0));
    assert_eq!(all.values, [1.0, 1.0, 2.0, 2.0, 1.0, 1.0]);
    assert_eq!(Vec::from_iter(all.details.iter().map(|own| own.bounds[0])), [1.0, 2.0, 1.0]);
}
