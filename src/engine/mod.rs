//! The engine: the public face of the jobs, and the machine that they run on.

mod builder;
mod fitted;
mod matrices;
#[cfg(all(test, feature = "gpu"))]
mod tests;

use std::fmt;

pub use builder::EngineBuilder;

use crate::backend::Adapter;
use crate::base::Result;
use crate::data::Panel;
use crate::job::{self, Forecasts, JobKind, Ranking, Sweep};
use crate::model::Grid;
use crate::schedule::{Machine, Plan, Pooled, Stats};

/// Runs sweeps, forecasts and backtests. Keep one for many jobs: a GPU's pipelines are built once.
///
/// # Errors
///
/// Trouble with one series is a [`Status`](crate::Status), and a GPU that fails leaves its work to the
/// others or the CPU. A whole job fails with:
///
/// | error | cause |
/// | --- | --- |
/// | [`Argument`](crate::Error::Argument) | [`Plan::check`] refuses the plan, or its pools are for another job |
/// | [`Limit`](crate::Error::Limit) | a series is too long for a candidate, or the plan or the results are too large |
/// | [`Data`](crate::Error::Data) | joint series differ in their times, or one has no values |
/// | [`Device`](crate::Error::Device) | threads cannot be started |
/// | [`Cancelled`](crate::Error::Cancelled) | the [`CancelToken`](crate::CancelToken) was cancelled |
pub struct Engine {
    pub(crate) machine: Machine,
}

impl Engine {
    /// An engine with the default settings.
    ///
    /// # Errors
    ///
    /// [`Error::Device`](crate::Error::Device) if its threads cannot be started.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Chooses the device, caps, progress callback and cancellation.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::new()
    }

    /// Forecasts each series past its end. Among several candidates, each series takes the best by
    /// a sweep of [`Plan::tune_windows`] origins.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn forecast(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Forecasts> {
        job::forecast(&self.machine, panel, grid, plan, JobKind::Forecast)
    }

    /// Forecasts from each of [`Plan::windows`] origins, as [`Self::forecast`] would have then.
    /// A series has no forecast from an origin before its first value. [`Plan::each`] gives the
    /// forecasts of every candidate, in place of the winner's.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn backtest(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Forecasts> {
        job::forecast(&self.machine, panel, grid, plan, JobKind::Backtest)
    }

    /// Scores every candidate on every series, over [`Plan::windows`] origins. A
    /// [`Checkpoint`](crate::Checkpoint) runs a sweep that can be resumed.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn sweep(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Sweep> {
        Sweep::gather(grid, |each| self.sweep_each(panel, grid, plan, each))
    }

    /// As [`Self::sweep`], but hands each series' ranking to `each`, in order and on the calling
    /// thread, so that scores need not all be held.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors), and the first that `each` returns.
    pub fn sweep_each(
        &self,
        panel: &Panel,
        grid: &Grid,
        plan: &Plan,
        mut each: impl FnMut(Ranking) -> Result<()>,
    ) -> Result<()> {
        job::sweep(&self.machine, panel, grid, plan, None, &mut each)
    }

    /// Learns what the pooled candidates of a `job` would from `panel`, which may be a
    /// [`Pooled::sample`].
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn pool(&self, panel: &Panel, grid: &Grid, plan: &Plan, job: JobKind) -> Result<Pooled> {
        job::pool(&self.machine, panel, grid, plan, job)
    }

    /// The first of [`Self::adapters`].
    pub fn adapter(&self) -> Option<&Adapter> {
        self.adapters().next()
    }

    /// The open adapters. Under [`Device::Auto`](crate::Device::Auto) there is none until a job gains from one.
    /// One that was asked for but would not open is left out, and each job warns of it.
    pub fn adapters(&self) -> impl Iterator<Item = &Adapter> {
        self.machine.open_gpus().into_iter().map(|gpu| &gpu.adapter)
    }

    /// What the engine has done since it was built, or since the last call.
    pub fn take_stats(&self) -> Stats {
        std::mem::take(&mut self.machine.stats())
    }

    #[cfg(all(test, feature = "gpu"))]
    pub(crate) fn gpu(&self) -> &crate::backend::gpu::Gpu {
        self.machine.open_gpus()[0]
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("settings", &self.machine.settings).finish_non_exhaustive()
    }
}
