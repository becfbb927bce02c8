//! Forecasts from fitted models.

use std::collections::HashMap;

use super::chosen::{Purpose, Runner};
use super::setup::{Job, Workload};
use super::tuning::Choice;
use super::{FitStatus, FittedSeries, Forecast, Forecasts, State};
use crate::base::{Error, Result, batches};
use crate::model::Grid;
use crate::schedule::{Machine, Origins, Plan, bound_to_levels};

pub(crate) fn predict(machine: &Machine, state: &State, asked: &Plan) -> Result<Forecasts> {
    run(machine, state, asked, Purpose::Forecast)
}

pub(crate) fn fit_statuses(machine: &Machine, state: &State) -> Result<Vec<FitStatus>> {
    let asked = state.plan.clone().levels([]).quantiles([]);
    let forecasts = run(machine, state, &asked, Purpose::Statuses)?;
    let describe = |forecast: Forecast| FitStatus {
        model: forecast.model().cloned(),
        status: forecast.status(),
    };
    Ok(forecasts.iter().map(describe).collect())
}

fn run(machine: &Machine, state: &State, asked: &Plan, purpose: Purpose) -> Result<Forecasts> {
    let (grid, choices) = chosen_only(state);
    let plan = plan_for(state, &grid, asked)?;
    let job = Job::new(&state.panel, &grid, &plan)?;
    if purpose == Purpose::Forecast {
        job.check_future(asked.horizon)?;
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
    Ok(runner.finish(machine, asked, &pooled))
}

/// A plan that gives what is `asked` of the `chosen` candidates: with the state's pools if they can.
fn plan_for(state: &State, chosen: &Grid, asked: &Plan) -> Result<Plan> {
    let fitted = &state.plan;
    let Plan { horizon, levels, quantiles, point, .. } = asked.clone();
    let plan = Plan { horizon, levels, quantiles, point, ..fitted.clone() };
    plan.check(&state.grid)?;
    let bound = bound_to_levels(chosen);
    if let Some(model) = bound.filter(|_| point != fitted.point) {
        return Err(Error::Argument(format!(
            "{model} gives only the point that it was fitted with; fit again for another"
        )));
    }
    let trained = fitted.model_levels();
    let pools_serve = state.grid.is_pooled()
        && horizon <= fitted.horizon
        && (bound.is_none() || plan.model_levels().iter().all(|level| trained.contains(level)));
    if !pools_serve {
        return Ok(plan);
    }
    // Pools serve one horizon, so a shorter forecast is the start of that. Likewise for levels.
    let levels = if bound.is_some() { trained } else { plan.levels };
    Ok(Plan { horizon: fitted.horizon, levels, ..plan }.pooled(state.pooled.clone()))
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
