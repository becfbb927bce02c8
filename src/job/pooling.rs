//! Trains each pooled candidate on the panel as it stood at each origin.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::backend::Backend;
use crate::base::Result;
use crate::data::{Panel, Series};
use crate::model::{CandidatePools, Grid, Model, PastSeries, Pooling, Pools, Room};
use crate::schedule::{Estimate, Plan, Pooled, RawPanel, RawSeries, Session};

/// With more origins than this, each takes the latest pool that is not after it.
const MOST_POOLS: usize = 64;

/// Which of an [`Engine`](crate::Engine)'s jobs is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JobKind {
    /// [`Engine::forecast`](crate::Engine::forecast) or [`Engine::fit`](crate::Engine::fit).
    Forecast,
    /// [`Engine::backtest`](crate::Engine::backtest).
    Backtest,
    /// [`Engine::sweep`](crate::Engine::sweep).
    Sweep,
}

impl JobKind {
    /// Whether the job gives every candidate's forecasts, and so picks none.
    pub(super) fn runs_each(self, plan: &Plan) -> bool {
        self == Self::Backtest && plan.each
    }

    /// How many rows before a series' end each origin of the job lies, those for tuning included.
    /// Empty unless a candidate is pooled.
    pub(super) fn pooled_origins(self, grid: &Grid, plan: &Plan) -> BTreeSet<usize> {
        if !grid.is_pooled() {
            return BTreeSet::new();
        }
        let own: Vec<_> = if self == Self::Forecast { vec![0] } else { plan.held_back().collect() };
        let mut all: BTreeSet<_> = own.iter().copied().collect();
        if self != Self::Sweep && !self.runs_each(plan) && grid.models().len() > 1 {
            for more in plan.tuning().held_back() {
                all.extend(own.iter().map(|own| own.saturating_add(more)));
            }
        }
        all
    }
}

/// The pooled candidates, less those that are equivalent to an earlier one.
fn pooled_candidates(grid: &Grid) -> Vec<(&Model, &'static dyn Pooling)> {
    let mut found = Vec::<(&Model, _)>::new();
    for model in grid.models() {
        if let Some(pooling) = model.pooling()
            && !found.iter().any(|(earlier, _)| earlier.is_equivalent(model))
        {
            found.push((model, pooling));
        }
    }
    found
}

/// The index and the past of each series that has a value once its last `rows` are held back.
fn panel_before<'a>(
    raw: &'a RawPanel,
    plan: &Plan,
    rows: usize,
) -> (Vec<usize>, Vec<PastSeries<'a>>) {
    let past = |(index, series): (usize, RawSeries<'a>)| {
        let end = series.len().checked_sub(rows)?;
        let first_row = end.saturating_sub(plan.train_size.unwrap_or(end));
        let RawSeries { values, season, calendar, covariates, .. } = series;
        Some((index, PastSeries::new(&values[..end], first_row, season, calendar, covariates)?))
    };
    raw.iter().enumerate().filter_map(past).unzip()
}

/// Origins are counted from each series' own end, so a pool sees past those of a series that ends early.
/// Covariates tie series to the same days, which makes that matter.
pub(super) fn overlap_warning(panel: &Panel, wanted: &BTreeSet<usize>) -> Option<String> {
    let matters = panel.has_covariates() && wanted.first().is_some_and(|&rows| rows > 0);
    let last_day =
        |series: Series| series.calendar.time(series.values.len().checked_sub(1)?)?.day();
    let mut days = panel.iter().filter(|_| matters).filter_map(last_day);
    let first = days.next()?;
    days.any(|day| day != first).then(|| {
        "the series end on different days, so a pooled model learns from days after the origins of \
         those that end early; their scores may look better than they should"
            .into()
    })
}

/// The origins that get a pool, of those `wanted`.
fn thinned(raw: &RawPanel, wanted: &BTreeSet<usize>) -> Vec<usize> {
    let longest = raw.iter().map(|series| series.len()).max().unwrap_or(0);
    let possible: Vec<_> = wanted.range(..longest).copied().collect();
    possible.iter().rev().step_by(possible.len().div_ceil(MOST_POOLS).max(1)).copied().collect()
}

/// Adds the work of [`train`] to `estimate`.
pub(super) fn survey(
    raw: &RawPanel,
    grid: &Grid,
    plan: &Plan,
    wanted: &BTreeSet<usize>,
    estimate: &mut Estimate,
) {
    let origins = |rows: usize| {
        let past = raw.iter().map(|series| series.len().saturating_sub(rows));
        past.map(|past| past.min(plan.train_size.unwrap_or(past)).saturating_sub(plan.horizon))
            .sum()
    };
    for (model, _) in pooled_candidates(grid) {
        for rows in thinned(raw, wanted) {
            estimate.add(&model.method().pool_cost(model, origins(rows), plan.horizon), 1.0);
        }
    }
}

/// Pools for the origins that lie `wanted` rows before their series' ends. Those that are not among
/// the `known` ones are trained, and handed to `keep` one by one.
pub(super) fn train(
    session: &Session,
    raw: &RawPanel,
    grid: &Grid,
    plan: &Plan,
    wanted: &BTreeSet<usize>,
    known: &[Pooled],
    keep: &mut dyn FnMut(Pooled) -> Result<()>,
) -> Result<Pooled> {
    let goal = plan.pool_goal();
    let (memory, origins) = (session.batch_bytes() as usize, thinned(raw, wanted));
    let pools = origins.len() * pooled_candidates(grid).len();
    let room = Room { working: memory, kept: memory / pools.max(1) };
    let mut candidates = Vec::new();
    for (model, pooling) in pooled_candidates(grid) {
        let train_before = |&rows: &usize| {
            if let Some(pool) =
                known.iter().find_map(|own| own.0.of(model)?.by_held_back.get(&rows))
            {
                return Ok((rows, pool.clone()));
            }
            let (_, panel) = panel_before(raw, plan, rows);
            let train = |backend: &dyn Backend| pooling.train(model, &panel, &goal, room, backend);
            let trained = (rows, session.install(|| session.on_either(train))?);
            let own =
                CandidatePools { model: model.clone(), by_held_back: [trained.clone()].into() };
            keep(Pooled(Arc::new(Pools { goal: goal.clone(), candidates: vec![own] })))?;
            Ok(trained)
        };
        if !origins.is_empty() {
            let by_held_back = origins.iter().map(train_before).collect::<Result<_>>()?;
            candidates.push(CandidatePools { model: model.clone(), by_held_back });
        }
    }
    Ok(Pooled(Arc::new(Pools { goal, candidates })))
}

impl Pooled {
    /// The rising indices of the series that the job would learn from, for [`Panel::select`]. `auto`
    /// and `direct` usually take at most 4,000 per origin and calendar step, and recipe 1 of `auto` 16,000.
    /// The sample of several parts' samples is that of the whole.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::check`], and [`Error::Data`](crate::Error::Data) if joint series differ in
    /// their times.
    pub fn sample(panel: &Panel, grid: &Grid, plan: &Plan, job: JobKind) -> Result<Vec<usize>> {
        plan.check(grid)?;
        let raw = RawPanel::new(panel, plan)?;
        let candidates = pooled_candidates(grid);
        let mut sample = BTreeSet::new();
        for rows in job.pooled_origins(grid, plan) {
            let (indices, past) = panel_before(&raw, plan, rows);
            for (model, pooling) in &candidates {
                sample.extend(pooling.sample(model, &past).into_iter().map(|own| indices[own]));
            }
        }
        // The longest series decides which origins get a pool.
        let longest = raw.iter().enumerate().max_by_key(|(_, series)| series.len());
        if let Some((index, _)) = longest
            && !candidates.is_empty()
        {
            sample.insert(index);
        }
        Ok(sample.into_iter().collect())
    }
}
