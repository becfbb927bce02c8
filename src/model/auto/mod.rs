//! `auto` and `time_gp`.
//!
//! `mixture` averages fixed Gaussian processes on time, under the transform that `analysis` picks.
//! That is `time_gp`. `auto` adds a `correction`, learnt from the whole `pool` or from the series
//! alone, and lets a `challenger` take over. `forecast` puts them together, and `recipe` has all
//! their constants.

mod analysis;
mod basis;
mod breaks;
mod challenger;
mod columns;
mod correction;
mod exact;
mod examples;
mod forecast;
mod history;
mod kernels;
mod mixture;
mod pool;
mod recipe;
mod whitened;

use forecast::Stages;
use pool::Corrections;
use recipe::{RECIPES, Recipe};

use super::{
    Case, Cost, Domain, FitDetails, Method, Model, ModelInfo, ModelKind, OnGpu, Outcome, Parameter,
    PastSeries, PoolGoal, PooledModel, Pooling, ScaledSeries, Size, Task, WorkKind,
};
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Record, Status};

/// A tile needs this many series to share the work of making the kernels' columns.
const ORIGINS_PER_TILE: usize = 200;
/// The copies of its history that one forecast holds.
const HISTORY_COPIES: usize = 4;
/// The bytes that a thread needs for each step of history and horizon.
const STEP_BYTES: usize = 3_000;
/// The work, for all kernels, on each pair of values in a history.
const PAIR_WORK: f64 = 2.0;
/// The work on one example of the correction: for each centre, for each pair of features in a round, and
/// for each feature on the host of a GPU.
const CENTRE_WORK: f64 = 4.0;
const FEATURE_PAIR_WORK: f64 = 1.0 / 25.0;
const HOST_FEATURE_WORK: f64 = 6.0;

const POOL: Parameter = Parameter::new(
    "pool",
    Domain::Words(&["true", "false"]),
    0.0,
    "learn the correction from all series, rather than from each alone",
);
const RECIPE: Parameter = Parameter::recipe(&Domain::Whole(1, RECIPES.len() as u32));

const TIME_GP: ModelInfo = ModelInfo {
    name: "time_gp",
    summary: "an average of fixed Gaussian processes on time, with level, drift and one or two seasons",
    runs_on: "CPU",
    parameters: &[],
    kind: ModelKind::Unscaled,
    takes_joint: false,
    uses_covariates: false,
};

const AUTO: ModelInfo = ModelInfo {
    name: "auto",
    summary: "the default: time_gp, corrected by a pooled kernel ridge; lssvr where that clearly wins",
    runs_on: "GPU for the pooled correction's matrix products; CPU for the rest",
    parameters: &[POOL, RECIPE],
    ..TIME_GP
};

#[derive(Clone, Copy)]
pub(super) struct Auto {
    stages: Stages,
}

impl Auto {
    pub const FULL: Self = Self { stages: Stages::All };
    pub const TIME_GP: Self = Self { stages: Stages::MixtureOnly };
}

fn history_length(model: &Model, length: usize) -> usize {
    length.min(Recipe::of(model).history.longest)
}

impl Method for Auto {
    fn info(&self) -> &'static ModelInfo {
        match self.stages {
            Stages::All => &AUTO,
            Stages::MixtureOnly => &TIME_GP,
        }
    }

    fn min_length(&self, _: &Model) -> usize {
        2
    }

    fn footprint(&self, model: &Model, length: usize) -> usize {
        HISTORY_COPIES * history_length(model, length)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let steps = history_length(model, size.length) + size.horizon;
        let work = size.origins as f64 * (steps as f64).powi(2) * PAIR_WORK;
        Cost { work, on_gpu: OnGpu::Never, scratch: STEP_BYTES * steps }
    }

    fn origins_per_tile(&self) -> Option<usize> {
        Some(ORIGINS_PER_TILE)
    }

    fn pooling(&self, model: &Model) -> Option<&dyn Pooling> {
        (self.stages == Stages::All && model.get_word(&POOL) == "true").then_some(self)
    }

    fn pool_cost(&self, model: &Model, origins: usize, horizon: usize) -> Cost {
        let rules = &Recipe::of(model).correction;
        let rows = origins.min(rules.rows).min(rules.target_values / horizon);
        let centres = rules.centres.min(rows);
        let pairs = rules.rounds * centres * (centres + 2 * horizon);
        let work = rows as f64 * (centres as f64 * CENTRE_WORK + pairs as f64 * FEATURE_PAIR_WORK);
        let host = (rows * centres) as f64 * HOST_FEATURE_WORK;
        Cost { work, on_gpu: OnGpu::Runs { kind: WorkKind::Pool, host }, scratch: 0 }
    }

    /// It cannot diverge, and solves nothing that can fail.
    fn foreseen_status(&self, series: &ScaledSeries, origin: usize) -> Option<Status> {
        Some(series.windows[origin].status())
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        self.forecast_tasks(tasks, horizon, backend)
    }
}

impl PooledModel for Auto {
    type Pool = Corrections;

    fn sample(&self, model: &Model, panel: &[PastSeries]) -> Vec<usize> {
        pool::sample(panel, Recipe::of(model))
    }

    fn train(
        &self,
        model: &Model,
        sample: &[PastSeries],
        goal: &PoolGoal,
        _memory: usize,
        backend: &dyn Backend,
    ) -> Result<Corrections, Fault> {
        Corrections::train(sample, Recipe::of(model), goal, backend)
    }

    fn apply(
        &self,
        cases: &[Case<Corrections>],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<(Vec<f64>, FitDetails)>, Fault> {
        forecast::forecast(cases, self.stages, horizon, backend)
    }

    fn save(&self, pool: &Corrections) -> Record {
        pool.save()
    }

    fn load(&self, model: &Model, goal: &PoolGoal, saved: &mut Record) -> Loaded<Corrections> {
        Corrections::load(saved, Recipe::of(model), goal)
    }
}
