//! Runs the candidate that was chosen at each origin, and falls back where it fails.

use super::forecasts::{ForecastRow, Forecasts, MadeBy};
use super::intervals;
use super::setup::Job;
use super::tuning::Choice;
use crate::base::{Limit, Result, Status};
use crate::model::{Model, Outcome, Task};
use crate::schedule::{Machine, Origins, Plan, Pooled, Scheduler, Session, Trial, Work, group};

const VALUES: Limit = Limit::new(500_000_000, "take fewer series, windows or steps at a time");

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Forecast,
    Backtest,
    /// A backtest of every candidate.
    BacktestEach,
    /// Only the statuses are wanted, so a forecast is made only where it could go wrong.
    Statuses,
}

/// Gathers a job's forecasts, a batch of series at a time.
pub(super) struct Runner<'a> {
    plan: &'a Plan,
    models: Vec<&'a Model>,
    columns: usize,
    purpose: Purpose,
    /// The origins of all series, times the forecasts from each.
    origins: usize,
    series_done: usize,
    forecasts: Forecasts,
}

impl<'a> Runner<'a> {
    /// Refuses a job whose results would be too large.
    pub fn new(job: &'a Job, origins: &[Origins], purpose: Purpose) -> Result<Self> {
        let plan = job.plan;
        let paths = 1 + 2 * plan.levels.len() + plan.quantiles.len();
        let is_each = purpose == Purpose::BacktestEach;
        let per_origin = if is_each { job.grid.models().len() } else { 1 };
        let rows: usize = origins.iter().map(|own| own.count.max(1)).sum();
        let values = [per_origin, job.width(), paths].into_iter().fold(rows, usize::saturating_mul);
        VALUES.check("the number of forecast values", values)?;
        let is_backtest = is_each || purpose == Purpose::Backtest;
        Ok(Self {
            plan,
            models: job.grid.models().iter().collect(),
            columns: job.raw.columns(),
            purpose,
            origins: origins.iter().map(|own| own.count * per_origin).sum(),
            series_done: 0,
            forecasts: Forecasts::new(&job.raw.panel, &job.grid, plan, job.width(), is_backtest),
        })
    }

    fn wants_intervals(&self) -> bool {
        !self.forecasts.levels.is_empty() && self.purpose != Purpose::Statuses
    }

    /// The fits that it will make or rule out.
    pub fn fits(&self) -> usize {
        self.origins * (1 + if self.wants_intervals() { intervals::ORIGINS } else { 0 })
    }

    /// Forecasts the next `batch` of series. Each has one choice per origin, or one for all.
    pub fn run(
        &mut self,
        session: &Session,
        batch: &[Origins],
        choices: &[Vec<Choice>],
    ) -> Result<()> {
        let trials = Trial::of_each(session, batch, self.plan);
        let mut tried = Vec::new();
        for ((origins, trial), choices) in batch.iter().zip(&trials).zip(choices) {
            tried.extend(self.add_series(origins, trial.as_ref(), choices, None));
            self.series_done += 1;
        }
        self.complete(session, &tried)
    }

    /// Forecasts the next `batch` of series with every candidate in turn.
    pub fn run_each(&mut self, session: &Session, batch: &[Origins]) -> Result<()> {
        let trials = Trial::of_each(session, batch, self.plan);
        let mut tried = Vec::new();
        for (origins, trial) in batch.iter().zip(&trials) {
            for index in 0..self.models.len() {
                let candidate = Some(index as u32);
                tried.extend(self.add_series(origins, trial.as_ref(), &[Ok(index)], candidate));
            }
            self.series_done += 1;
        }
        self.complete(session, &tried)
    }

    /// Adds the rows of one series, perhaps as those of one `candidate` among several.
    fn add_series<'t>(
        &mut self,
        origins: &'t Origins<'t>,
        trial: Option<&'t Trial<'t>>,
        choices: &[Choice],
        candidate: Option<u32>,
    ) -> Option<Tried<'t>> {
        let Some(trial) = trial else {
            self.add_empty_row(origins, candidate);
            return None;
        };
        let first_row = self.forecasts.rows.len();
        let to_run = self.add_rows(origins, trial, choices, candidate);
        Some(Tried { origins, trial, first_row, to_run })
    }

    /// Gives the rows their forecasts or fallbacks, and their intervals.
    fn complete(&mut self, session: &Session, tried: &[Tried]) -> Result<()> {
        let fits = self.run_tasks(session, tried)?;
        session.advance(tried.iter().map(|one| one.origins.count).sum::<usize>() - fits);
        for one in tried {
            fall_back(one.trial, one.first_row, &mut self.forecasts);
        }
        if self.wants_intervals() {
            self.add_intervals(session, tried)?;
        }
        Ok(())
    }

    /// The forecasts as they were `asked` for, which may be with less than the job's plan gives.
    pub fn finish(mut self, machine: &Machine, asked: &Plan, pooled: &Pooled) -> Forecasts {
        machine.stats().warn(Vec::from_iter(self.fork_warning()));
        self.forecasts.explanations = pooled.0.explanations();
        self.forecasts.by_column(self.columns).finished(asked)
    }

    fn fork_warning(&self) -> Option<String> {
        let Forecasts { forked, rows, panel, .. } = &self.forecasts;
        let first = forked.iter().min().filter(|_| self.purpose == Purpose::Forecast)?;
        let (count, id) = (forked.len(), panel.series(rows[*first].series).id().escape_debug());
        Some(format!(
            "{count} of {} series end in a jump that may last or not, first '{id}'; the forecast \
             follows the likelier future, and intervals allow for the other",
            rows.len()
        ))
    }

    /// The one row of a series that has no origin.
    fn add_empty_row(&mut self, origins: &Origins, candidate: Option<u32>) {
        let held_out = if self.forecasts.is_backtest { self.plan.horizon } else { 0 };
        self.forecasts.push(ForecastRow {
            series: self.series_done,
            origin: origins.series.len().saturating_sub(held_out),
            candidate,
            made_by: MadeBy::Nobody,
            status: origins.shortage(),
        });
    }

    /// Adds a row per origin, and gives the candidate that is still to be run at each.
    fn add_rows(
        &mut self,
        origins: &Origins,
        trial: &Trial,
        choices: &[Choice],
        candidate: Option<u32>,
    ) -> Vec<Option<usize>> {
        let add_row = |origin: usize| {
            let length = trial.series.training_window(origin).len();
            let (made_by, status, to_run) = match choices[origin.min(choices.len() - 1)] {
                Err(status) => (MadeBy::Nobody, status, None),
                Ok(candidate) if length < self.models[candidate].min_length() => {
                    (MadeBy::Nobody, Status::TooShort, None)
                }
                Ok(candidate) => {
                    let method = self.models[candidate].method();
                    let status = trial.status(origin, method.info().kind);
                    match method.foreseen_status(&trial.series, origin) {
                        Some(foreseen) if self.purpose == Purpose::Statuses => {
                            (MadeBy::Candidate(candidate), status.worst(foreseen), None)
                        }
                        _ => (MadeBy::Candidate(candidate), status, Some(candidate)),
                    }
                }
            };
            self.forecasts.push(ForecastRow {
                series: self.series_done,
                origin: origins.at(origin),
                candidate,
                made_by,
                status,
            });
            to_run
        };
        (0..origins.count).map(add_row).collect()
    }

    /// Fills in the rows' values, and gives the number of fits that this took.
    fn run_tasks(&mut self, session: &Session, tried: &[Tried]) -> Result<usize> {
        // Origins in one task round together, so they must not be joined by a later choice.
        let is_fixed = self.models.len() == 1 || self.purpose == Purpose::BacktestEach;
        let may_join = is_fixed || !self.plan.refit;
        let mut works = Vec::new();
        for Tried { trial, first_row, to_run, .. } in tried {
            let mut start = 0;
            for run in to_run.chunk_by(|a, b| may_join && a == b) {
                if let Some(candidate) = run[0] {
                    let members = &self.models[candidate..=candidate];
                    let whole = Task::new(&trial.series, members, start..start + run.len());
                    let tasks = group::cut(whole, self.plan.horizon);
                    works.extend(tasks.map(|task| Work { task, trial, tag: *first_row }));
                }
                start += run.len();
            }
        }
        let fits = works.iter().map(|work| work.task.fits()).sum();
        let store = |work: &Work<usize>, outcome: Outcome| {
            self.forecasts.store(work.tag + work.task.origins.start, outcome)
        };
        Scheduler { session, plan: self.plan }.run(
            works.into_iter(),
            |_, outcome| outcome,
            store,
        )?;
        Ok(fits)
    }

    /// Bounds the rows whose models gave no bounds of their own.
    fn add_intervals(&mut self, session: &Session, tried: &[Tried]) -> Result<()> {
        let mut unbounded = Vec::new();
        for Tried { origins, first_row, .. } in tried {
            for origin in 0..origins.count {
                let row = first_row + origin;
                if self.forecasts.has_own_bounds(row) {
                    session.advance(intervals::ORIGINS);
                } else {
                    unbounded.push((row, origins.series.first_rows(origins.at(origin))));
                }
            }
        }
        intervals::calibrate(session, &unbounded, self.plan, &mut self.forecasts)
    }
}

/// A series that has origins.
struct Tried<'a> {
    origins: &'a Origins<'a>,
    trial: &'a Trial<'a>,
    /// The row of its first origin, among the forecasts.
    first_row: usize,
    /// The candidate to run at each origin, if any.
    to_run: Vec<Option<usize>>,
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
            row.made_by = MadeBy::Fallback { seasonal };
            series.repeat(window.end, if seasonal { series.season() } else { 1 }, path);
        }
    }
}
