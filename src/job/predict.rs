//! Forecasts from fitted models.

use std::collections::HashMap;

use super::chosen::{Purpose, Runner};
use super::setup::{Job, Workload};
use super::tuning::Choice;
use super::{FitStatus, FittedSeries, Forecast, Forecasts, State};
use crate::base::{Result, batches};
use crate::model::Grid;
use crate::schedule::{Machine, Origins, Plan};

pub(crate) fn predict(
    machine: &Machine,
    state: &State,
    horizon: usize,
    levels: &[f64],
) -> Result<Forecasts> {
    run(machine, state, horizon, levels, Purpose::Forecast)
}

pub(crate) fn fit_statuses(machine: &Machine, state: &State) -> Result<Vec<FitStatus>> {
    let forecasts = run(machine, state, state.plan.horizon, &[], Purpose::Statuses)?;
    let describe = |forecast: Forecast| FitStatus {
        model: forecast.model().cloned(),
        status: forecast.status(),
    };
    Ok(forecasts.iter().map(describe).collect())
}

fn run(
    machine: &Machine,
    state: &State,
    horizon: usize,
    levels: &[f64],
    purpose: Purpose,
) -> Result<Forecasts> {
    let asked = Plan { horizon, ..state.plan.clone() }.levels(levels.iter().copied());
    asked.check(&state.grid)?;
    // Pools serve one horizon, so a shorter forecast is the start of that.
    let pools_serve = state.grid.is_pooled()
        && horizon <= state.plan.horizon
        && asked.levels.iter().all(|level| state.plan.levels.contains(level));
    let plan =
        if pools_serve { state.plan.clone().pooled(state.pooled.clone()) } else { asked.clone() };

    let (grid, choices) = chosen_only(state);
    let job = Job::new(&state.panel, &grid, &plan)?;
    if purpose == Purpose::Forecast {
        job.check_future(horizon)?;
    }
    let with_fits =
        job.raw.iter().zip(&state.series).map(|(series, own)| series.with_fit(own.fit.as_ref()));
    let origins: Vec<_> = with_fits.map(Origins::at_end).collect();
    let mut runner = Runner::new(&job, &origins, purpose)?;
    let work = Workload { fits: runner.fits(), pooled_origins: [0].into(), ..Workload::default() };
    let (session, pooled) = job.start(machine, work)?;

    let origins = origins.iter().map(|own| own.with_pools(&pooled));
    let mut done = 0;
    for batch in batches(origins, session.batch_bytes(), |own| own.bytes(&plan) as f64) {
        runner.run(&session, &batch, &choices[done..])?;
        done += batch.len();
    }
    Ok(runner.finish().narrowed(horizon, &asked.levels))
}

/// The candidates that some series chose, so that no other is trained, and each series' choice among them.
fn chosen_only(state: &State) -> (Grid, Vec<Vec<Choice>>) {
    let mut models = Vec::new();
    let mut indices = HashMap::new();
    let mut renumber = |candidate: usize| {
        *indices.entry(candidate).or_insert_with(|| {
            models.push(state.grid.models()[candidate].clone());
            models.len() - 1
        })
    };
    let choice = |series: &FittedSeries| vec![series.choice.map(&mut renumber)];
    let choices = state.series.iter().map(choice).collect();
    (Grid::of(models), choices)
}
