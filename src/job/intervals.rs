//! Prediction intervals for models without their own, from their errors at earlier origins.

use super::scheduler::{Job, Work};
use super::{Forecasts, Origins, Plan, RawSeries, group, prepare};
use crate::base::{Result, batches};
use crate::math::statistics::half_width;
use crate::model::{Model, Outcome, Task};
use crate::schedule::Session;

/// The most earlier origins for one forecast.
pub(super) const ORIGINS: usize = 24;

/// For one step of one column: the errors' count, and the root of the sum of their squares.
#[derive(Clone, Copy, Default)]
struct Errors {
    count: usize,
    norm: f64,
}

impl Errors {
    fn add(&mut self, other: Self) {
        (self.count, self.norm) = (self.count + other.count, self.norm.hypot(other.norm));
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

/// Sets the bounds of each row of `forecasts` that is given with the values before its origin.
pub(super) fn calibrate(
    session: &Session,
    rows: &[(usize, RawSeries)],
    plan: &Plan,
    forecasts: &mut Forecasts,
) -> Result<()> {
    let plan = &plan.clone().refit(true);
    let width = forecasts.width;
    let cases = rows
        .iter()
        .filter_map(|&(row, before)| Some((row, before, forecasts.model(row)?.clone())))
        .collect::<Vec<_>>();
    let bytes = |(_, before, model): &(usize, RawSeries, Model)| {
        (earlier(*before, model, plan).bytes(plan) + 16 * width) as f64
    };
    for mut batch in batches(cases.into_iter(), (session.memory() / 8) as f64, bytes) {
        batch.sort_by(|a, b| a.2.name().cmp(b.2.name()));
        let origins: Vec<_> =
            batch.iter().map(|(_, before, model)| earlier(*before, model, plan)).collect();
        let trials = prepare(session, &origins, plan);
        let models: Vec<_> = batch.iter().map(|(.., model)| model).collect();
        let works = trials
            .iter()
            .enumerate()
            .filter_map(|(tag, trial)| Some((tag, trial.as_ref()?)))
            .flat_map(|(tag, trial)| {
                let is_long_enough =
                    trial.series.windows[0].len() >= models[tag].method().min_length(models[tag]);
                let whole = Task {
                    series: &trial.series,
                    members: &models[tag..tag + usize::from(is_long_enough)],
                    origins: 0..trial.series.windows.len(),
                    actuals: None,
                };
                group::cut(whole, plan.horizon).map(move |task| Work { task, trial, tag })
            });
        let digest = |Work { task, trial, .. }: &Work<usize>, outcome: Outcome| {
            let mut errors = vec![Errors::default(); width];
            let paths =
                task.origins.clone().zip(outcome.values.chunks(width)).zip(&outcome.statuses);
            for ((origin, path), _) in paths.filter(|(_, status)| !status.is_failure()) {
                errors
                    .iter_mut()
                    .zip(trial.actual(origin).iter().zip(path))
                    .for_each(|(errors, (y, f))| errors.note(y - f));
            }
            errors
        };
        let mut errors = vec![vec![Errors::default(); width]; batch.len()];
        let mut fits = 0;
        Job { session, plan }.run(works, digest, |work, parts| {
            errors[work.tag].iter_mut().zip(parts).for_each(|(errors, part)| errors.add(part));
            fits += work.task.fits();
        })?;
        session.advance(batch.len() * ORIGINS - fits);
        for ((row, before, _), errors) in batch.iter().zip(errors) {
            forecasts.set_half_widths(*row, half_widths(errors, before, &plan.levels));
        }
    }
    Ok(())
}

/// Per level, step and column: Student's quantile times the errors' root mean square. A step with
/// under three errors grows from the one before as a random walk would; a first step, from the
/// series' own changes.
fn half_widths(mut errors: Vec<Errors>, before: &RawSeries, levels: &[f64]) -> Vec<f64> {
    let columns = before.columns;
    for place in 0..errors.len() {
        let step = (place / columns) as f64;
        match place.checked_sub(columns).map(|earlier| errors[earlier]) {
            _ if errors[place].count >= 3 => {}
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
            if count != last.0 && count > 0 {
                last = (count, half_width(level, Some(count)) / (count as f64).sqrt());
            }
            last.1 * norm
        })
    };
    levels.iter().flat_map(for_level).collect()
}
