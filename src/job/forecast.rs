//! Forecasts and backtests: pick a candidate at each origin, run it, and fall back if it fails.

use super::forecasts::{MadeBy, Row};
use super::origins::RawPanel;
use super::pooling::{JobKind, Pooled};
use super::scheduler::{Job, Work};
use super::survey::survey;
use super::tuning::{Choice, Tuner};
use super::{Forecasts, Origins, Plan, Trial, group, intervals, prepare};
use crate::base::{Limit, Result, Status, batches};
use crate::data::Panel;
use crate::engine::Engine;
use crate::model::{Grid, Model, Outcome, Task};
use crate::schedule::Session;

const VALUES: Limit = Limit::new(500_000_000, "take fewer series, windows or steps at a time");

pub(super) fn check_size(rows: usize, width: usize, plan: &Plan) -> Result<()> {
    let values = rows.saturating_mul(width).saturating_mul(1 + 2 * plan.levels.len());
    VALUES.check("the number of forecast values", values)
}

pub(crate) fn forecast(
    engine: &Engine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    kind: JobKind,
) -> Result<Forecasts> {
    plan.check(grid)?;
    let panel = &plan.aligned(panel);
    let panel_rows = RawPanel::new(panel, plan)?;
    let cut = |subject| {
        if kind == JobKind::Forecast {
            Origins::at_end(subject)
        } else {
            Origins::rolling(subject, plan)
        }
    };
    let origins: Vec<_> = panel_rows.iter().map(cut).collect();
    let rows = origins.iter().map(|origins| origins.count.max(1)).sum::<usize>();
    let width = plan.horizon * panel_rows.columns();
    check_size(rows, width, plan)?;

    let groups = group::groups(grid, width);
    let tuner = Tuner::new(grid, &groups, plan);
    let decisions =
        |origins: &Origins| if plan.refit { origins.count } else { origins.count.min(1) };
    let estimate = tuner.estimate(
        &panel_rows,
        &origins,
        survey(&panel_rows, &groups, &origins, plan, 1)?,
        decisions,
    )?;
    let choosing =
        origins.iter().map(decisions).sum::<usize>().saturating_mul(tuner.fits_per_choice());
    let fits_per_row = 1 + if plan.levels.is_empty() { 0 } else { intervals::ORIGINS };
    let forecasting = origins.iter().map(|origins| origins.count).sum::<usize>() * fits_per_row;
    let session = engine.start(estimate, choosing.saturating_add(forecasting))?;

    let pools = Pooled::train(&session, &panel_rows, grid, plan, kind.held_back(grid, plan))?;

    let mut forecasts = Forecasts::new(panel, grid, &plan.levels, width, kind == JobKind::Backtest);
    let bytes = |origins: &Origins| (origins.bytes(plan) + 64 * origins.count) as f64;
    let mut first = 0;
    for batch in batches(
        origins.iter().map(|origins| origins.with_pools(&pools)),
        (session.memory() / 8) as f64,
        bytes,
    ) {
        let points = batch
            .iter()
            .flat_map(|origins| (0..decisions(origins)).map(move |origin| (origins, origin)));
        let mut choices = tuner.choose(&session, points)?.into_iter();
        let choices: Vec<Vec<_>> = batch
            .iter()
            .map(|origins| choices.by_ref().take(decisions(origins)).collect())
            .collect();
        run_chosen(&session, grid, (first, &batch), &choices, plan, &mut forecasts)?;
        first += batch.len();
    }
    Ok(forecasts.by_column(panel_rows.columns()))
}

/// Appends the forecasts of a batch of series, which begins at the index `first`. Each has one
/// choice per origin, or one for all.
pub(super) fn run_chosen(
    session: &Session,
    grid: &Grid,
    (first, batch): (usize, &[Origins]),
    choices: &[Vec<Choice>],
    plan: &Plan,
    forecasts: &mut Forecasts,
) -> Result<()> {
    let trials = prepare(session, batch, plan);
    let models: Vec<&Model> = grid.models().iter().collect();
    let mut works = Vec::new();
    let mut prepared = Vec::new();

    for (series, ((origins, trial), choices)) in
        (first..).zip(batch.iter().zip(&trials).zip(choices))
    {
        let Some(trial) = trial else {
            let origin = origins.subject.len().saturating_sub(if forecasts.is_backtest {
                plan.horizon
            } else {
                0
            });
            forecasts.push(Row {
                series,
                origin,
                maker: MadeBy::Nobody,
                status: origins.shortage(),
            });
            continue;
        };
        let first_row = forecasts.rows.len();
        prepared.push((origins, trial, first_row));
        let feasible = |origin: usize| {
            let candidate = choices[origin.min(choices.len() - 1)]?;
            let fits = models[candidate].method().min_length(models[candidate])
                <= trial.series.training_window(origin).len();
            if fits { Ok(candidate) } else { Err(Status::TooShort) }
        };
        let choices: Vec<_> = (0..origins.count).map(feasible).collect();
        for (origin, choice) in choices.iter().enumerate() {
            let maker = choice.map_or(MadeBy::Nobody, MadeBy::Candidate);
            let status = choice.map_or_else(
                |status| status,
                |index| trial.status(origin, models[index].method().info().kind),
            );
            forecasts.push(Row { series, origin: origins.at(origin), maker, status });
        }
        // Origins in one task round together, so they must not be joined by a later choice.
        let may_join = models.len() == 1 || !plan.refit;
        let mut start = 0;
        for run in choices.chunk_by(|a, b| may_join && a == b) {
            let members = run[0].map_or(&[][..], |candidate| &models[candidate..=candidate]);
            let whole = Task {
                series: &trial.series,
                members,
                origins: start..start + run.len(),
                actuals: None,
            };
            works.extend(group::cut(whole, plan.horizon).map(|task| Work {
                task,
                trial,
                tag: first_row,
            }));
            start += run.len();
        }
    }

    works.sort_by_key(|work| work.task.model().name());
    let fits: usize = works.iter().map(|work| work.task.fits()).sum();
    let store = |work: &Work<usize>, outcome: Outcome| {
        let row = work.tag + work.task.origins.start;
        forecasts.values[row * forecasts.width..][..outcome.values.len()]
            .copy_from_slice(&outcome.values);
        for (row, status) in forecasts.rows[row..].iter_mut().zip(outcome.statuses) {
            row.status = row.status.worst(status);
        }
        (row..)
            .zip(outcome.details)
            .for_each(|(row, details)| forecasts.take_details(row, details));
    };
    Job { session, plan }.run(works.into_iter(), |_, outcome| outcome, store)?;
    session.advance(batch.iter().map(|origins| origins.count).sum::<usize>() - fits);

    let mut unbounded = Vec::new();
    for (origins, trial, first_row) in prepared {
        fall_back(trial, first_row, forecasts);
        let rows = (0..origins.count)
            .map(|origin| (first_row + origin, origins.subject.first_rows(origins.at(origin))));
        for (row, before) in rows.filter(|_| !plan.levels.is_empty()) {
            if forecasts.has_own_bounds(row) {
                session.advance(intervals::ORIGINS)
            } else {
                unbounded.push((row, before))
            }
        }
    }
    intervals::calibrate(session, &unbounded, plan, forecasts)
}

/// Repeats the last season, or else the last value, wherever the model gave no forecast.
fn fall_back(trial: &Trial, first_row: usize, forecasts: &mut Forecasts) {
    let series = &trial.series;
    let paths = forecasts.values[first_row * forecasts.width..].chunks_exact_mut(forecasts.width);
    for ((window, row), path) in
        series.windows.iter().zip(&mut forecasts.rows[first_row..]).zip(paths)
    {
        if row.status.is_failure() || row.status == Status::Constant {
            let seasonal =
                row.status != Status::Constant && (2..=window.len()).contains(&series.season());
            row.maker = MadeBy::Fallback { seasonal };
            series.repeat(window.end, if seasonal { series.season() } else { 1 }, path);
        }
    }
}
