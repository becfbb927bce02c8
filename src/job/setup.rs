//! What every job does first: check its arguments, take a device, and train its pools.

use std::collections::BTreeSet;

use super::covariates;
use super::pooling::{self, JobKind};
use crate::base::Result;
use crate::data::Panel;
use crate::model::Grid;
use crate::schedule::group::{self, Groups};
use crate::schedule::{Estimate, Machine, Origins, Plan, Pooled, RawPanel, RawSeries, Session};

/// The memory of a candidate: in the grid, in its group, and for its score on one series.
const CANDIDATE_BYTES: usize = 56;

/// Series, candidates and a plan that suit each other.
pub(super) struct Job<'a> {
    pub raw: RawPanel,
    pub grid: Grid,
    pub plan: &'a Plan,
}

/// What a job knows of its work before it starts.
#[derive(Default)]
pub(super) struct Workload {
    pub estimate: Estimate,
    pub fits: usize,
    /// The origins that need a pool, by the number of rows after them.
    pub pooled_origins: BTreeSet<usize>,
}

impl<'a> Job<'a> {
    pub fn new(panel: &Panel, grid: &Grid, plan: &'a Plan) -> Result<Self> {
        plan.check(grid)?;
        let grid = match &plan.pooled {
            Some(given) => given.adopted_by(grid, &plan.pool_goal())?,
            None => grid.clone(),
        };
        let raw = RawPanel::new(panel, plan)?;
        if let Some(leader) = raw.leader() {
            covariates::check_joint(&raw.panel, &grid, leader)?;
        }
        Ok(Self { raw, grid, plan })
    }

    /// Refuses to forecast `horizon` steps from the series' ends unless the known columns reach so far.
    pub fn check_future(&self, horizon: usize) -> Result<()> {
        covariates::check_future(&self.raw.panel, &self.grid, horizon)
    }

    /// The values in one forecast.
    pub fn width(&self) -> usize {
        self.plan.horizon * self.raw.columns()
    }

    pub fn groups(&self) -> Groups<'_> {
        group::groups(&self.grid, self.width())
    }

    /// Each series, with the origins that `cut` gives it.
    pub fn origins<'s>(&'s self, cut: impl Fn(RawSeries<'s>) -> Origins<'s>) -> Vec<Origins<'s>> {
        self.raw.iter().map(cut).collect()
    }

    pub fn pooled_origins(&self, kind: JobKind) -> BTreeSet<usize> {
        kind.pooled_origins(&self.grid, self.plan)
    }

    /// Takes a device, and trains the pools unless the plan brings them.
    pub fn start<'m>(&self, machine: &'m Machine, work: Workload) -> Result<(Session<'m>, Pooled)> {
        let session = self.open(machine, &work)?;
        let pooled = self.pools(&session, &work, &[], &mut |_| Ok(()))?;
        Ok((session, pooled))
    }

    /// The first half of [`Self::start`].
    pub fn open<'m>(&self, machine: &'m Machine, work: &Workload) -> Result<Session<'m>> {
        machine.stats().warn(covariates::warnings(&self.raw.panel, &self.grid, self.plan.horizon));
        let held = CANDIDATE_BYTES * self.grid.models().len();
        let mut estimate = Estimate { held, ..work.estimate };
        if self.plan.pooled.is_none() {
            let warning = pooling::overlap_warning(&self.raw.panel, &work.pooled_origins);
            machine.stats().warn(Vec::from_iter(warning));
            pooling::survey(&self.raw, &self.grid, self.plan, &work.pooled_origins, &mut estimate);
        }
        Session::start(machine, &estimate, work.fits)
    }

    /// The second half. It trains only the pools that are not `known`, and hands each to `keep`.
    pub fn pools(
        &self,
        session: &Session,
        work: &Workload,
        known: &[Pooled],
        keep: &mut dyn FnMut(Pooled) -> Result<()>,
    ) -> Result<Pooled> {
        let Self { raw, grid, plan } = self;
        match &plan.pooled {
            _ if !grid.is_pooled() => Ok(Pooled::default()),
            Some(given) => Ok(given.clone()),
            None => pooling::train(session, raw, grid, plan, &work.pooled_origins, known, keep),
        }
    }
}

/// Goes only as far as the pools of a job of this `kind`.
pub(crate) fn pool(
    machine: &Machine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    kind: JobKind,
) -> Result<Pooled> {
    let job = Job::new(panel, grid, plan)?;
    let work = Workload { pooled_origins: job.pooled_origins(kind), ..Workload::default() };
    Ok(job.start(machine, work)?.1)
}
