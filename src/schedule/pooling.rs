//! Trains a pooled model on the panel as it stood at each origin.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::io::{Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::origins::RawPanel;
use super::{Estimate, Plan, Session};
use crate::backend::Backend;
use crate::base::{Error, Result};
use crate::data::Panel;
use crate::engine::Engine;
use crate::format::Content;
use crate::model::{Grid, Member, Pool};

/// With more origins than this, each takes the latest pool that is not after it.
const MOST_POOLS: usize = 64;
const FILE: Content = Content { magic: b"\x89KCPOOLS\r\n\x1a\n", name: "pooled correction" };

/// Which of an [`Engine`]'s jobs is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JobKind {
    /// [`Engine::forecast`] or [`Engine::fit`].
    Forecast,
    /// [`Engine::backtest`].
    Backtest,
    /// [`Engine::sweep`].
    Sweep,
}

impl JobKind {
    /// How many rows before a series' end each origin of the job lies, those for tuning included.
    pub(crate) fn held_back(self, grid: &Grid, plan: &Plan) -> BTreeSet<usize> {
        if !grid.is_pooled() {
            return BTreeSet::new();
        }
        let own: Vec<_> = if self == Self::Forecast { vec![0] } else { plan.held_back().collect() };
        let is_tuned = self != Self::Sweep && grid.models().len() > 1;
        let tuning = plan.tuning().held_back().filter(|_| is_tuned);
        let earlier =
            own.iter().flat_map(|&own| tuning.clone().map(move |more| own.saturating_add(more)));
        own.iter().copied().chain(earlier).collect()
    }
}

/// What `auto` learns from a whole panel, for a job that is split over several machines.
///
/// Each part gives its [`sample`](Self::sample), one machine learns from those with [`Engine::pool`],
/// and every part runs under [`Plan::pooled`]. The results are those of one job on the whole panel.
#[derive(Clone, Default)]
pub struct Pooled(Arc<Pools>);

#[derive(Default, Serialize, Deserialize)]
struct Pools {
    horizon: usize,
    levels: Vec<f64>,
    /// By the number of rows that were held back from the end of every series.
    pools: BTreeMap<usize, Arc<Pool>>,
}

/// The origins that get a pool, of those `wanted`.
fn cuts(panel_rows: &RawPanel, mut wanted: BTreeSet<usize>) -> Vec<usize> {
    wanted.split_off(&panel_rows.iter().map(|subject| subject.len()).max().unwrap_or(0));
    wanted.iter().rev().step_by(wanted.len().div_ceil(MOST_POOLS).max(1)).copied().collect()
}

/// The series that have a value once their last `rows` are held back, and the index of each.
fn members<'a>(
    panel_rows: &'a RawPanel,
    plan: &Plan,
    rows: usize,
) -> (Vec<usize>, Vec<Member<'a>>) {
    let member = |(index, subject): (usize, super::RawSeries<'a>)| {
        let end = subject.len().checked_sub(rows)?;
        let values = &subject.values[end.saturating_sub(plan.train_size.unwrap_or(end))..end];
        let member = Member { values, season: subject.season, day: subject.day };
        values.iter().any(|value| value.is_finite()).then_some((index, member))
    };
    panel_rows.iter().enumerate().filter_map(member).unzip()
}

impl Pooled {
    /// The rising indices of the series that the job would learn from: at most 16,000 per origin. The
    /// sample of several parts' samples is that of the whole.
    pub fn sample(panel: &Panel, grid: &Grid, plan: &Plan, job: JobKind) -> Result<Vec<usize>> {
        plan.check(grid)?;
        let panel_rows = RawPanel::new(panel, plan)?;
        let mut sample = BTreeSet::new();
        for rows in job.held_back(grid, plan) {
            let (indices, members) = members(&panel_rows, plan, rows);
            sample.extend(Pool::sample(&members).into_iter().map(|member| indices[member]));
        }
        // The longest series decides which origins get a pool.
        let longest = panel_rows.iter().enumerate().max_by_key(|(_, subject)| subject.len());
        sample.extend(longest.filter(|_| grid.is_pooled()).map(|(index, _)| index));
        Ok(sample.into_iter().collect())
    }

    /// Writes it in the envelope of a state file.
    pub fn save(&self, out: impl Write) -> Result<()> {
        FILE.save(&*self.0, out)
    }

    /// Reads what [`Self::save`] wrote.
    pub fn load(reader: impl Read) -> Result<Self> {
        FILE.load(reader).map(|pools| Self(Arc::new(pools)))
    }

    /// Pools for origins that lie `wanted` rows before their series' ends, unless the plan has some.
    pub(crate) fn train(
        session: &Session,
        panel_rows: &RawPanel,
        grid: &Grid,
        plan: &Plan,
        wanted: BTreeSet<usize>,
    ) -> Result<Self> {
        if !grid.is_pooled() {
            return Ok(Self::default());
        }
        if let Some(given) = &plan.pooled {
            let suits = given.0.pools.is_empty()
                || (given.0.horizon, &given.0.levels) == (plan.horizon, &plan.levels);
            let refusal = || {
                Error::Argument(
                    "the pooled correction is for another horizon or other levels".into(),
                )
            };
            return suits.then(|| given.clone()).ok_or_else(refusal);
        }
        let train = |rows: usize| {
            let (_, members) = members(panel_rows, plan, rows);
            let train =
                |backend: &dyn Backend| Pool::train(&members, plan.horizon, &plan.levels, backend);
            let pool = session
                .install(|| session.try_gpu(train)?.map_or_else(|| session.on_cpu(train), Ok))?;
            Ok((rows, Arc::new(pool)))
        };
        let pools = cuts(panel_rows, wanted).into_iter().map(train).collect::<Result<_>>()?;
        Ok(Self(Arc::new(Pools { horizon: plan.horizon, levels: plan.levels.clone(), pools })))
    }

    /// The latest pool that has seen nothing of a series' last `rows` rows.
    pub(crate) fn before(&self, rows: usize) -> Option<Arc<Pool>> {
        self.0.pools.range(rows..).next().map(|(_, pool)| Arc::clone(pool))
    }

    /// Without the pools that served only for tuning.
    pub(crate) fn latest_alone(&self) -> Self {
        let pools =
            self.0.pools.iter().take(1).map(|(rows, pool)| (*rows, Arc::clone(pool))).collect();
        Self(Arc::new(Pools { pools, levels: self.0.levels.clone(), ..*self.0 }))
    }
}

impl Engine {
    /// Learns what the job would from `panel`, which may be a [`Pooled::sample`].
    pub fn pool(&self, panel: &Panel, grid: &Grid, plan: &Plan, job: JobKind) -> Result<Pooled> {
        plan.check(grid)?;
        let session = self.start(Estimate::default(), 0)?;
        Pooled::train(&session, &RawPanel::new(panel, plan)?, grid, plan, job.held_back(grid, plan))
    }
}

impl fmt::Debug for Pooled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pooled").field("horizon", &self.0.horizon).finish_non_exhaustive()
    }
}

/// For a field of a saved type, without making the public type promise `Serialize`.
pub(crate) mod stored {
    use serde::{Deserializer, Serializer};

    use super::*;

    pub fn serialize<S: Serializer>(
        pooled: &Pooled,
        out: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        pooled.0.serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> std::result::Result<Pooled, D::Error> {
        Arc::deserialize(from).map(Pooled)
    }
}
