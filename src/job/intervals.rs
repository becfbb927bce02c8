//! Prediction intervals for models without their own, from their errors at earlier origins.

use super::Forecasts;
use crate::base::{Result, batches};
use crate::math::statistics::half_width;
use crate::model::{Model, Outcome, Task};
use crate::schedule::{Origins, Plan, RawSeries, Scheduler, Session, Trial, Work, group};

/// The most earlier origins for one forecast.
pub(super) const ORIGINS: usize = 24;
/// A step needs this many errors to have a width of its own.
const FEWEST_ERRORS: usize = 3;

/// For one step of one column: the errors' count, and the root of the sum of their squares.
#[derive(Clone, Copy, Default)]
struct Errors {
    count: usize,
    norm: f64,
}

impl Errors {
    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.norm = self.norm.hypot(other.norm);
    }

    fn note(&mut self, error: f64) {
        if error.is_finite() {
            self.add(Self { count: 1, norm: error });
        }
    }
}

/// Origins over the latter half of what came before a forecast. The latest see only its first steps.
fn earlier<'a>(before: RawSeries<'a>, model: &Model, plan: &Plan) -> Origins<'a> {
    let room = before.len() / 2;
    // Odd, so that it does not keep to one phase of the usual seasons.
    let step = ((room / ORIGINS).clamp(1, plan.horizon) - 1) | 1;
    Origins::new(before, 1, ORIGINS.min(room.div_ceil(step)), step)
        .after(model.method().min_length_for(model, before.season.unwrap_or(1)))
}

/// A forecast that needs bounds.
struct Unbounded<'a> {
    row: usize,
    model: Model,
    /// The earlier origins at which its model is tried.
    origins: Origins<'a>,
}

/// Sets the bounds of each row of `forecasts` that is given with the values before its origin.
pub(super) fn calibrate(
    session: &Session,
    rows: &[(usize, RawSeries)],
    plan: &Plan,
    forecasts: &mut Forecasts,
) -> Result<()> {
    let plan = &plan.clone().refit(true);
    let width = forecasts.width;
    let levels = plan.model_levels();
    let mut all = Vec::new();
    for &(row, before) in rows {
        if let Some(model) = forecasts.model(row) {
            all.push(Unbounded {
                row,
                model: model.clone(),
                origins: earlier(before, model, plan),
            });
        }
    }
    let bytes = |one: &Unbounded| (one.origins.bytes(plan) + size_of::<Errors>() * width) as f64;
    for mut batch in batches(all.into_iter(), session.batch_bytes(), bytes) {
        batch.sort_by(|a, b| a.model.name().cmp(b.model.name()));
        for (one, errors) in batch.iter().zip(earlier_errors(session, &batch, plan, width)?) {
            let unknown = if plan.empty_bands { f64::NAN } else { 0.0 };
            let widths = half_widths(errors, &one.origins.series, &levels, unknown);
            forecasts.set_half_widths(one.row, widths);
        }
    }
    Ok(())
}

/// For each of the `batch`, its model's errors by step and column.
fn earlier_errors(
    session: &Session,
    batch: &[Unbounded],
    plan: &Plan,
    width: usize,
) -> Result<Vec<Vec<Errors>>> {
    let origins: Vec<_> = batch.iter().map(|one| one.origins).collect();
    let models: Vec<_> = batch.iter().map(|one| &one.model).collect();
    let trials = Trial::of_each(session, &origins, plan);
    let works = (0..batch.len())
        .filter_map(|tag| Some((tag, trials[tag].as_ref()?)))
        .filter(|(tag, trial)| trial.series.windows[0].len() >= models[*tag].min_length())
        .flat_map(|(tag, trial)| {
            let whole = Task::new(&trial.series, &models[tag..=tag], 0..trial.series.windows.len());
            group::cut(whole, plan.horizon).map(move |task| Work { task, trial, tag })
        });
    let digest = |Work { task, trial, .. }: &Work<usize>, outcome: Outcome| {
        let mut errors = vec![Errors::default(); width];
        let paths = task.origins.clone().zip(outcome.values.chunks(width)).zip(&outcome.statuses);
        for ((origin, path), _) in paths.filter(|(_, status)| !status.is_failure()) {
            for (errors, (y, f)) in errors.iter_mut().zip(trial.actual(origin).iter().zip(path)) {
                errors.note(y - f);
            }
        }
        errors
    };
    let mut errors = vec![vec![Errors::default(); width]; batch.len()];
    let mut fits = 0;
    Scheduler { session, plan }.run(works, digest, |work, parts| {
        errors[work.tag].iter_mut().zip(parts).for_each(|(errors, part)| errors.add(part));
        fits += work.task.fits();
    })?;
    session.advance(batch.len() * ORIGINS - fits);
    Ok(errors)
}

/// Per level, step and column: Student's quantile times the errors' root mean square. A step with
/// too few errors grows from the one before as a random walk would; a first step, from the
/// series' own changes. A single value has none, and its width is `unknown`.
fn half_widths(
    mut errors: Vec<Errors>,
    before: &RawSeries,
    levels: &[f64],
    unknown: f64,
) -> Vec<f64> {
    let columns = before.columns;
    for place in 0..errors.len() {
        let step = (place / columns) as f64;
        match place.checked_sub(columns).map(|earlier| errors[earlier]) {
            _ if errors[place].count >= FEWEST_ERRORS => {}
            Some(earlier) => {
                errors[place] =
                    Errors { norm: earlier.norm * ((step + 1.0) / step).sqrt(), ..earlier }
            }
            None => {
                let known: Vec<_> = before
                    .values
                    .iter()
                    .skip(place)
                    .step_by(columns)
                    .filter(|value| value.is_finite())
                    .collect();
                known.windows(2).for_each(|pair| errors[place].note(pair[1] - pair[0]));
            }
        }
    }
    let for_level = |&level: &f64| {
        let mut last = (0, 0.0);
        errors.iter().map(move |&Errors { count, norm }| {
            if count == 0 {
                return unknown;
            }
            if count != last.0 {
                last = (count, half_width(level, Some(count)) / (count as f64).sqrt());
            }
            last.1 * norm
        })
    };
    levels.iter().flat_map(for_level).collect()
}
