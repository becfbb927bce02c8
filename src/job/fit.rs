//! Fits that outlast their job: making them, and bringing them up to new rows.

use rayon::prelude::*;

use super::setup::{Job, Workload};
use super::tuning::Tuner;
use super::{FittedSeries, JobKind, State};
use crate::backend::{Backend, Fault};
use crate::base::{Error, Result};
use crate::data::{Panel, Update, merge};
use crate::model::{Grid, Model, SeriesFit, Task};
use crate::schedule::{Machine, Origins, Plan, Pooled, RawSeries, Trial};

pub(crate) fn fit(machine: &Machine, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<State> {
    let job = Job::new(panel, grid, plan)?;
    let mut series = Vec::new();
    let pooled = catch_up(machine, &job, &mut series, FinalPools::Train)?;
    let plan = Plan { pooled: None, ..plan.clone().refit(true) };
    Ok(State { plan, grid: job.grid, panel: job.raw.panel, series, pooled, untimed_hash: 0 })
}

/// After an error, nothing has changed.
pub(crate) fn update(machine: &Machine, state: &mut State, rows: &Panel) -> Result<Update> {
    let merged = merge(&state.panel, rows, state.untimed_hash)?;
    if let Some(new) = merged.panel.get(state.panel.len())
        && state.plan.joint
    {
        let problem = "is new, and a joint model has no place for it; fit again";
        return Err(Error::data(None, format!("series '{}' {problem}", new.id())));
    }
    let job = Job::new(&merged.panel, &state.grid, &state.plan)?;
    let mut series = state.series.clone();
    catch_up(machine, &job, &mut series, FinalPools::Skip)?;
    state.panel = job.raw.panel;
    state.series = series;
    state.untimed_hash = merged.untimed_hash;
    Ok(merged.update)
}

pub(crate) fn refit(machine: &Machine, state: &mut State) -> Result<()> {
    let job = Job::new(&state.panel, &state.grid, &state.plan)?;
    let unfitted =
        |old: &FittedSeries| FittedSeries { choice: old.choice, ..FittedSeries::UNFITTED };
    let mut series = state.series.iter().map(unfitted).collect();
    state.pooled = catch_up(machine, &job, &mut series, FinalPools::Train)?;
    state.series = series;
    Ok(())
}

/// Whether to train the pools for forecasts from the series' ends, beside those that tuning needs.
#[derive(PartialEq)]
enum FinalPools {
    Train,
    Skip,
}

/// Chooses for each series that has no choice, and brings all up to their last rows.
fn catch_up(
    machine: &Machine,
    job: &Job,
    fitted: &mut Vec<FittedSeries>,
    pools: FinalPools,
) -> Result<Pooled> {
    let ends = job.origins(Origins::at_end);
    fitted.resize(ends.len(), FittedSeries::UNFITTED);
    let is_behind = |own: &FittedSeries, end: &Origins| own.rows < end.series.len();
    let behind: Vec<_> =
        (0..ends.len()).filter(|&index| is_behind(&fitted[index], &ends[index])).collect();
    let needs_choice = |&index: &usize| fitted[index].choice.is_err() && ends[index].count > 0;
    let undecided: Vec<_> = behind.iter().copied().filter(needs_choice).collect();

    let groups = job.groups();
    let tuner = Tuner::new(&job.grid, &groups, job.plan);
    // A series that has its fit may grow past the limit on a fit's length.
    let if_unfitted = |(end, own): (&_, &FittedSeries)| {
        Origins::all_or_none(*end, usize::from(own.fit.is_none()))
    };
    let to_fit: Vec<_> = ends.iter().zip(&*fitted).map(if_unfitted).collect();
    let mut pooled_origins = job.pooled_origins(JobKind::Forecast);
    pooled_origins
        .retain(|&rows| if rows == 0 { pools == FinalPools::Train } else { !undecided.is_empty() });
    let work = Workload {
        estimate: tuner.estimate(&job.raw, &to_fit)?,
        fits: undecided.len() * tuner.fits_per_choice() + behind.len(),
        pooled_origins,
    };
    let (session, pooled) = job.start(machine, work)?;

    let choosing: Vec<_> = undecided.iter().map(|&index| ends[index].with_pools(&pooled)).collect();
    for (&index, choices) in undecided.iter().zip(tuner.choose(&session, &choosing)?) {
        fitted[index].choice = choices[0];
    }
    let advance = |(own, end): (&mut FittedSeries, &Origins)| -> Result<()> {
        session.check_cancelled()?;
        session.on_cpu(|backend| take_in(own, end.series, job, backend))?;
        session.count_fits(1);
        Ok(())
    };
    let pairs = fitted.par_iter_mut().zip(&ends).filter(|(own, end)| is_behind(own, end));
    session.install(|| pairs.try_for_each(advance))?;
    Ok(pooled.latest_for(&job.grid))
}

/// Brings `fitted` up to the end of `series`.
fn take_in(
    fitted: &mut FittedSeries,
    series: RawSeries,
    job: &Job,
    backend: &dyn Backend,
) -> Result<(), Fault> {
    let new_rows = series.len() - fitted.rows;
    fitted.rows = series.len();
    let Ok(candidate) = fitted.choice else { return Ok(()) };
    let model = &job.grid.models()[candidate];
    fitted.fit = match fitted.fit.take() {
        Some(fit) => updated(fit, model, series, new_rows, job.plan),
        None => first_fit(model, series, job.plan, backend)?,
    };
    backend.check_cancelled()
}

/// Lets an online filter learn from the last `new_rows`. None if that leaves it with no solution.
fn updated(
    fit: SeriesFit,
    model: &Model,
    series: RawSeries,
    new_rows: usize,
    plan: &Plan,
) -> Option<SeriesFit> {
    let Some(mut filter) = fit.model.as_ref().and_then(|fitted| fitted.copy_if_online()) else {
        return Some(fit);
    };
    let tail = plan.clone().train_size(fit.min_length(model) + new_rows);
    let trial = Trial::new(&Origins::at_end(series.with_fit(Some(&fit))), &tail);
    filter.learn(&trial.series, new_rows).ok()?;
    Some(SeriesFit { model: Some(filter.into()), ..fit })
}

/// None if it fails, which a forecast then finds for itself and reports.
fn first_fit(
    model: &Model,
    series: RawSeries,
    plan: &Plan,
    backend: &dyn Backend,
) -> Result<Option<SeriesFit>, Fault> {
    let origins = Origins::at_end(series);
    if origins.longest(plan) < model.min_length() {
        return Ok(None);
    }
    let series = Trial::new(&origins, plan).series;
    if series.windows[0].is_constant() {
        return Ok(None);
    }
    let Some(fitted) = model.method().fit(&Task::new(&series, &[model], 0..1), backend)? else {
        return Ok(None);
    };
    // Only what a file would hold is kept, so that saving and loading change no forecast.
    let reloaded = fitted.save().read(|saved| model.method().load(model, series.columns(), saved));
    let season = series.season();
    Ok(reloaded.ok().map(|model| SeriesFit {
        scales: series.scales,
        season,
        model: model.map(Into::into),
    }))
}
