//! Forecasts and backtests: pick a candidate at each origin and run it, or run them all.

use super::chosen::{Purpose, Runner};
use super::setup::{Job, Workload};
use super::tuning::{Choice, Tuner};
use super::{Forecasts, JobKind};
use crate::base::{Result, batches};
use crate::data::Panel;
use crate::model::Grid;
use crate::schedule::group::Groups;
use crate::schedule::{Machine, Origins, Plan, survey};

/// The memory that each origin's choice and row take.
const ORIGIN_BYTES: usize = 64;

pub(crate) fn forecast(
    machine: &Machine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    kind: JobKind,
) -> Result<Forecasts> {
    if kind.runs_each(plan) {
        return backtest_each(machine, panel, grid, plan);
    }
    let job = Job::new(panel, grid, plan)?;
    if kind == JobKind::Forecast {
        job.check_future(plan.horizon)?;
    }
    let origins = job.origins(|series| match kind {
        JobKind::Forecast => Origins::at_end(series),
        _ => Origins::rolling(series, plan),
    });
    let purpose = if kind == JobKind::Forecast { Purpose::Forecast } else { Purpose::Backtest };
    let mut runner = Runner::new(&job, &origins, purpose)?;
    let groups = job.groups();
    let tuner = Tuner::new(&job.grid, &groups, plan);
    let decisions: usize = origins.iter().map(|own| tuner.decisions(own)).sum();
    let work = Workload {
        estimate: tuner.estimate(&job.raw, &origins)?,
        fits: decisions.saturating_mul(tuner.fits_per_choice()).saturating_add(runner.fits()),
        pooled_origins: job.pooled_origins(kind),
    };
    let (session, pooled) = job.start(machine, work)?;

    let origins = origins.iter().map(|own| own.with_pools(&pooled));
    let bytes = |own: &Origins| (own.bytes(plan) + ORIGIN_BYTES * own.count) as f64;
    for batch in batches(origins, session.batch_bytes(), bytes) {
        let choices: Vec<Vec<Choice>> = tuner.choose(&session, &batch)?;
        runner.run(&session, &batch, &choices)?;
    }
    Ok(runner.finish(machine, plan, &pooled))
}

/// Candidates share no work here, so that each has the very forecasts that it would have alone.
fn backtest_each(machine: &Machine, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Forecasts> {
    let job = Job::new(panel, &grid.distinct(), plan)?;
    let origins = job.origins(|series| Origins::rolling(series, plan));
    let mut runner = Runner::new(&job, &origins, Purpose::BacktestEach)?;
    let work = Workload {
        estimate: survey(&job.raw, &Groups::apart(&job.grid), &origins, plan, 1)?,
        fits: runner.fits(),
        pooled_origins: job.pooled_origins(JobKind::Backtest),
    };
    let (session, pooled) = job.start(machine, work)?;

    let origins = origins.iter().map(|own| own.with_pools(&pooled));
    let candidates = job.grid.models().len();
    let bytes = |own: &Origins| (own.bytes(plan) + ORIGIN_BYTES * own.count * candidates) as f64;
    for batch in batches(origins, session.batch_bytes(), bytes) {
        runner.run_each(&session, &batch)?;
    }
    Ok(runner.finish(machine, plan, &pooled))
}
