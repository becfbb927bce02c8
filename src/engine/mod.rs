//! The engine: threads and a device, kept from job to job.

mod builder;
mod matrices;

use std::fmt;
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

pub use builder::EngineBuilder;
pub(crate) use builder::start_threads;
pub use matrices::KemBlocks;

use crate::backend::gpu::Gpu;
use crate::backend::{Adapter, AdapterKind};
use crate::base::Result;
use crate::data::Panel;
use crate::job;
use crate::job::{Forecasts, Ranking, Sweep};
use crate::model::Grid;
use crate::schedule::{Device, Estimate, JobKind, Plan, Session, Stats, lock};

/// Runs sweeps, forecasts and backtests. Keep one for many jobs: a GPU's pipelines are built once.
pub struct Engine {
    pub(crate) settings: EngineBuilder,
    pub(crate) pool: rayon::ThreadPool,
    /// Under [`Device::Auto`], unset until a job is big enough to look for one.
    gpu: OnceLock<Option<Gpu>>,
    pub(crate) stats: Mutex<Stats>,
}

impl Engine {
    /// An engine with the default settings.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Chooses the device, caps, progress callback and cancellation.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::new()
    }

    /// Forecasts each series past its end. Among several candidates, each series takes the best by
    /// a sweep of [`Plan::tune_windows`] origins.
    pub fn forecast(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Forecasts> {
        job::forecast(self, panel, grid, plan, JobKind::Forecast)
    }

    /// Forecasts from each of [`Plan::windows`] origins, as [`Self::forecast`] would have then.
    /// A series has no forecast from an origin before its first value.
    pub fn backtest(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Forecasts> {
        job::forecast(self, panel, grid, plan, JobKind::Backtest)
    }

    /// Scores every candidate on every series, over [`Plan::windows`] origins.
    pub fn sweep(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Sweep> {
        let mut rankings = Vec::with_capacity(panel.len());
        self.sweep_each(panel, grid, plan, |ranking| {
            rankings.push(ranking);
            Ok(())
        })?;
        Ok(Sweep { rankings, candidates: grid.models().len() })
    }

    /// As [`Self::sweep`], but hands each series' ranking to `each`, in order and on the calling
    /// thread, so that scores need not all be held. An error from `each` ends the sweep.
    pub fn sweep_each(
        &self,
        panel: &Panel,
        grid: &Grid,
        plan: &Plan,
        each: impl FnMut(Ranking) -> Result<()>,
    ) -> Result<()> {
        job::sweep(self, panel, grid, plan, each)
    }

    /// The open adapter. Under [`Device::Auto`] there is none until a job is big enough.
    pub fn adapter(&self) -> Option<&Adapter> {
        Some(&self.gpu.get()?.as_ref()?.adapter)
    }

    /// What the engine has done since it was built, or since the last call.
    pub fn take_stats(&self) -> Stats {
        std::mem::take(&mut lock(&self.stats))
    }

    pub(crate) fn start(&self, estimate: Estimate, fits: usize) -> Result<Session<'_>> {
        let gains = |kind| estimate.gains_from(kind, builder::cores());
        let look_for_hardware = || {
            let started = Instant::now();
            let mut stats = lock(&self.stats);
            let gpu = Gpu::open(|adapter| !adapter.is_software());
            stats.setup_seconds += started.elapsed().as_secs_f64();
            gpu.map_err(|error| stats.warnings.push(format!("running on the CPU: {error}"))).ok()?
        };
        let is_forced = self.settings.device == Device::Gpu;
        let gpu = (is_forced || gains(AdapterKind::Discrete))
            .then(|| self.gpu.get_or_init(look_for_hardware).as_ref());
        let gpu = gpu.flatten().filter(|gpu| is_forced || gains(gpu.adapter.kind));
        Session::new(self, gpu, estimate.scratch, fits)
    }

    #[cfg(all(test, feature = "gpu"))]
    pub(crate) fn gpu(&self) -> &Gpu {
        self.gpu.get().and_then(Option::as_ref).expect("an open GPU")
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("settings", &self.settings).finish_non_exhaustive()
    }
}
