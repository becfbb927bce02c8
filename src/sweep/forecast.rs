//! Forecasts and backtests: pick a candidate at each origin, run it, and fall back if it fails.

use rayon::prelude::*;

use super::group::{self, Group};
use super::job::{Job, Work};
use super::results::{Maker, Row};
use super::{Forecasts, Origins, Plan, Trial, batches, rank};
use crate::engine::Session;
use crate::error::Limit;
use crate::model::Outcome;
use crate::{Engine, Grid, Model, Panel, Result, Status};

const VALUES: Limit =
    Limit { most: 500_000_000, remedy: "take fewer series, windows or steps at a time" };

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    /// One origin, after the last value.
    Future,
    /// The plan's windows.
    Backtest,
}

/// The candidate for an origin, or why there is none.
type Choice = std::result::Result<usize, Status>;

pub(crate) fn forecast(
    engine: &Engine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    mode: Mode,
) -> Result<Forecasts> {
    plan.check()?;
    let origins = panel.iter().map(|series| {
        let season = plan.season.or(series.calendar.season());
        match mode {
            Mode::Future => Origins::at_end(series.values, season),
            Mode::Backtest => Origins::rolling(series.values, season, plan),
        }
    });
    let origins: Vec<_> = origins.collect();
    let rows: usize = origins.iter().map(|origins| origins.count.max(1)).sum();
    VALUES.check("the number of forecast values", rows.saturating_mul(plan.horizon))?;

    let (groups, tuning) = (group::groups(grid), plan.tuning());
    let decisions =
        |origins: &Origins| if plan.refit { origins.count } else { origins.count.min(1) };
    let mut estimate = group::survey(panel, &groups, &origins, plan, 1)?;
    let mut total = origins.iter().map(|origins| origins.count).sum::<usize>();
    if grid.models().len() > 1 {
        let before_last =
            |own: &Origins<'_>| decisions(own).checked_sub(1).map_or(0, |origin| own.at(origin));
        let last: Vec<_> = origins
            .iter()
            .map(|own| Origins::rolling(&own.values[..before_last(own)], None, &tuning))
            .collect();
        estimate = group::survey(
            panel,
            &groups,
            &last,
            &tuning,
            origins.iter().map(decisions).max().unwrap_or(0),
        )?;
        let sweeps: usize = origins.iter().map(decisions).sum();
        total = total.saturating_add((sweeps * tuning.windows).saturating_mul(grid.models().len()));
    }
    let session = engine.start(estimate, total);

    let mut forecasts = Forecasts::new(panel, grid, plan.horizon, rows, mode == Mode::Backtest);
    let bytes = |(_, origins): &(usize, Origins)| (origins.bytes(plan) + 64 * origins.count) as f64;
    for batch in batches(origins.iter().copied().enumerate(), (session.memory() / 8) as f64, bytes)
    {
        let points = batch
            .iter()
            .flat_map(|(_, origins)| (0..decisions(origins)).map(move |origin| (origins, origin)));
        let mut choices = choose(&session, grid, &groups, points, &tuning)?.into_iter();
        let choices: Vec<Vec<_>> = batch
            .iter()
            .map(|(_, origins)| choices.by_ref().take(decisions(origins)).collect())
            .collect();
        run_chosen(&session, grid, &batch, &choices, plan, &mut forecasts)?;
    }
    Ok(forecasts)
}

/// The best candidate by a sweep on the values before each origin.
fn choose<'a>(
    session: &Session,
    grid: &Grid,
    groups: &[Group],
    points: impl Iterator<Item = (&'a Origins<'a>, usize)>,
    tuning: &Plan,
) -> Result<Vec<Choice>> {
    if grid.models().len() == 1 {
        return Ok(points.map(|_| Ok(0)).collect());
    }
    // A short series is tuned on fewer windows rather than not at all.
    let shortest = groups
        .iter()
        .map(|group| group.members[0].method().min_length(group.members[0]))
        .min()
        .unwrap_or(1);
    let sweeps = points.map(|(own, origin)| {
        Origins::rolling(&own.values[..own.at(origin)], own.season, tuning).after(shortest)
    });
    let mut choices = Vec::new();
    rank::rank(session, groups, sweeps, tuning, Some(1), |best| {
        choices.push(match best[0].status {
            Status::Empty => Err(Status::TooShort),
            status if status.is_failure() => Err(status),
            _ => Ok(best[0].candidate as usize),
        });
        Ok(())
    })?;
    Ok(choices)
}

/// Appends the forecasts of a batch of series, each with one choice per origin or one for all.
fn run_chosen(
    session: &Session,
    grid: &Grid,
    batch: &[(usize, Origins)],
    choices: &[Vec<Choice>],
    plan: &Plan,
    forecasts: &mut Forecasts,
) -> Result<()> {
    let prepare = |(_, origins): &(_, _)| {
        Some(origins)
            .filter(|origins: &&Origins| origins.count > 0)
            .map(|origins| Trial::new(origins, plan))
    };
    let trials: Vec<_> = session.install(|| batch.par_iter().map(prepare).collect());
    let models: Vec<&Model> = grid.models().iter().collect();
    let (mut works, mut prepared) = (Vec::new(), Vec::new());

    for ((&(series, origins), trial), choices) in batch.iter().zip(&trials).zip(choices) {
        let Some(trial) = trial else {
            let origin = if forecasts.is_backtest {
                origins.values.len().saturating_sub(plan.horizon)
            } else {
                origins.values.len()
            };
            forecasts.push(Row {
                series,
                origin,
                maker: Maker::Nobody,
                status: origins.shortage(),
            });
            continue;
        };
        let first_row = forecasts.rows.len();
        prepared.push((trial, first_row));
        let choices: Vec<_> = (0..origins.count)
            .map(|origin| {
                let candidate = choices[origin.min(choices.len() - 1)]?;
                let fits = models[candidate].method().min_length(models[candidate])
                    <= trial.series.training_window(origin).len();
                if fits { Ok(candidate) } else { Err(Status::TooShort) }
            })
            .collect();
        for (origin, choice) in choices.iter().enumerate() {
            let (maker, status) = (
                choice.map_or(Maker::Nobody, Maker::Candidate),
                choice.err().unwrap_or(trial.status(origin)),
            );
            forecasts.push(Row { series, origin: origins.at(origin), maker, status });
        }
        // Origins in one task round together, so they must not be joined by a later choice.
        let may_join = models.len() == 1 || !plan.refit;
        let mut start = 0;
        for run in choices.chunk_by(|a, b| may_join && a == b) {
            if let Ok(candidate) = run[0] {
                let tasks = group::tasks(
                    &trial.series,
                    &models[candidate..=candidate],
                    start..start + run.len(),
                    plan.horizon,
                );
                works.extend(tasks.map(|task| Work { task, trial, tag: first_row }));
            }
            start += run.len();
        }
    }

    works.sort_by_key(|work| group::kind(work.task.model()));
    let fits: usize = works.iter().map(|work| work.task.fits()).sum();
    Job { session, plan, metric: None }.run(
        works.into_iter(),
        |_, outcome| outcome,
        |work, outcome: Outcome| {
            let row = work.tag + work.task.origins.start;
            forecasts.values[row * plan.horizon..][..outcome.values.len()]
                .copy_from_slice(&outcome.values);
            for (row, status) in forecasts.rows[row..].iter_mut().zip(outcome.statuses) {
                row.status = row.status.worst(status);
            }
        },
    )?;
    session.advance(batch.iter().map(|(_, origins)| origins.count).sum::<usize>() - fits);
    prepared
        .into_iter()
        .for_each(|(trial, first_row)| fall_back(trial, first_row, plan.horizon, forecasts));
    Ok(())
}

/// Repeats the last season, or else the last value, wherever the model gave no forecast.
fn fall_back(trial: &Trial, first_row: usize, horizon: usize, forecasts: &mut Forecasts) {
    let series = &trial.series;
    let paths = forecasts.values[first_row * horizon..].chunks_exact_mut(horizon);
    for ((window, row), path) in
        series.windows.iter().zip(&mut forecasts.rows[first_row..]).zip(paths)
    {
        if row.status.is_failure() || row.status == Status::Constant {
            let seasonal =
                row.status != Status::Constant && (2..=window.len()).contains(&series.season());
            row.maker = Maker::Fallback { seasonal };
            series.repeat(window.end, if seasonal { series.season() } else { 1 }, path);
        }
    }
}
