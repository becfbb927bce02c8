//! `auto` and `time_gp`.
//!
//! The mixture averages Gaussian processes with fixed `kernels`, under the transform that `analysis` picks.
//! That is `time_gp`. Recipe 1 of `auto` adds a `correction`, learnt from a `study` of the whole `pool` or
//! of the series alone, and lets a `challenger` take over. `forecast` puts them together, and `recipe` has
//! their constants. Recipe 2 is a `blend` of all that with `direct`.

mod analysis;
mod basis;
mod blend;
mod breaks;
mod challenger;
mod correction;
mod exact;
mod examples;
mod forecast;
mod history;
mod kernels;
mod pool;
mod recipe;
mod study;
mod whitened;

use std::ops::Bound::Included;

use blend::{Blend, Brief};
use forecast::Stages;
use pool::Corrections;
use recipe::{RECIPES, Recipe};

use super::direct::{self, Paces};
use super::{
    Case, Cost, Domain, Explanation, FitDetails, Method, Model, ModelInfo, ModelKind, OnGpu,
    Outcome, Parameter, PastSeries, PoolGoal, PooledModel, Pooling, Room, ScaledSeries, Size, Task,
    WorkKind,
};
use crate::backend::mixture::MAX_GPU_HISTORY;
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
    "learn from all series, rather than from each alone",
);
const EFFORT: Parameter = Parameter::new(
    "effort",
    Domain::Or(&Domain::Between(Included(0.05), Included(100.0), "from 0.05 to 100"), "usual"),
    0.0,
    "the rows that direct learns from, over the usual number: more take longer, and mostly forecast better",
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
    summary: "the default: a corrected time_gp and direct, weighted by their latest errors",
    runs_on: "GPU for the mixture and the features; CPU for the inputs and the small solves",
    parameters: &[POOL, RECIPE, EFFORT],
    uses_covariates: true,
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

/// What `auto` learns from a panel.
pub(in crate::model) enum Pool {
    Corrections(Corrections),
    Blends(Paces<Blend>),
}

/// How `direct` is built, if the recipe blends the mixture with it.
fn blended(model: &Model) -> Option<direct::Build> {
    (Recipe::of(model).number > 1).then(|| build(model))
}

fn build(model: &Model) -> direct::Build {
    let rows = model.given(&EFFORT).unwrap_or(1.0) * direct::USUAL_ROWS as f64;
    direct::Build { rows: rows as usize, centres: None, ridge: None }
}

impl Method for Auto {
    fn info(&self) -> &'static ModelInfo {
        match self.stages {
            Stages::All => &AUTO,
            Stages::MixtureOnly => &TIME_GP,
        }
    }

    fn check(&self, model: &Model) -> Result<(), String> {
        match model.given(&EFFORT) {
            Some(_) if blended(model).is_none() => Err("recipe 1 has no effort to set".into()),
            _ => Ok(()),
        }
    }

    fn uses_covariates(&self, model: &Model) -> bool {
        blended(model).is_some()
    }

    fn min_length(&self, _: &Model) -> usize {
        2
    }

    fn footprint(&self, model: &Model, length: usize) -> usize {
        let of_direct = blended(model).map_or(0, |_| direct::footprint(length));
        HISTORY_COPIES * history_length(model, length) + of_direct
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let steps = history_length(model, size.length) + size.horizon;
        let work = size.origins as f64 * (steps as f64).powi(2) * PAIR_WORK;
        let of_direct = blended(model).map(|build| direct::cost(build, size)).unwrap_or_default();
        let on_gpu = match of_direct.on_gpu {
            // A series that is learnt from alone would take many round trips.
            OnGpu::Runs { kind, host } if self.pooling(model).is_some() => {
                let kept = steps.min(MAX_GPU_HISTORY + size.horizon) as f64 / steps as f64;
                OnGpu::Runs { kind, host: host + work * (1.0 - kept * kept) }
            }
            _ => OnGpu::Never,
        };
        let scratch = of_direct.scratch.max(STEP_BYTES * steps);
        Cost { work: work + of_direct.work, on_gpu, scratch }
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
        let mut work =
            rows as f64 * (centres as f64 * CENTRE_WORK + pairs as f64 * FEATURE_PAIR_WORK);
        let mut host = (rows * centres) as f64 * HOST_FEATURE_WORK;
        if let Some(own) = blended(model).map(|build| direct::pool_cost(build, origins, horizon))
            && let OnGpu::Runs { host: more, .. } = own.on_gpu
        {
            (work, host) = (work + own.work, host + more);
        }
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
    type Pool = Pool;

    fn sample(&self, model: &Model, panel: &[PastSeries]) -> Vec<usize> {
        match blended(model) {
            Some(build) => direct::sample(build.rows, panel),
            None => pool::sample(panel, Recipe::of(model)),
        }
    }

    fn train(
        &self,
        model: &Model,
        sample: &[PastSeries],
        goal: &PoolGoal,
        room: Room,
        backend: &dyn Backend,
    ) -> Result<Pool, Fault> {
        let recipe = Recipe::of(model);
        let Some(build) = blended(model) else {
            return Corrections::train(sample, recipe, goal, room, backend).map(Pool::Corrections);
        };
        let brief = Brief { recipe, build, horizon: goal.horizon, room };
        Paces::train(sample, |pace, own| Blend::train(brief, pace, own, backend)).map(Pool::Blends)
    }

    fn apply(
        &self,
        cases: &[Case<Pool>],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<(Vec<f64>, FitDetails)>, Fault> {
        let mut forecasts = Vec::with_capacity(cases.len());
        for alike in cases.chunk_by(|a, b| blended(a.model).is_some() == blended(b.model).is_some())
        {
            forecasts.extend(match blended(alike[0].model) {
                Some(_) => by_blends(alike, horizon, backend)?,
                None => {
                    let cases = Vec::from_iter(alike.iter().map(|own| own.with(Pool::corrections)));
                    forecast::of_cases(&cases, self.stages, horizon, backend)?
                }
            });
        }
        Ok(forecasts)
    }

    fn serves_any_quantile(&self, model: &Model) -> bool {
        blended(model).is_some()
    }

    fn explanations(&self, pool: &Pool) -> Vec<Explanation> {
        pool.blends().into_iter().flat_map(Paces::all).map(Blend::explanation).collect()
    }

    fn save(&self, pool: &Pool) -> Record {
        match pool {
            Pool::Corrections(corrections) => corrections.save(),
            Pool::Blends(blends) => blends.save(Blend::save),
        }
    }

    fn load(&self, model: &Model, goal: &PoolGoal, saved: &mut Record) -> Loaded<Pool> {
        let recipe = Recipe::of(model);
        match blended(model) {
            Some(_) => Paces::load(saved, |pace, saved| Blend::load(recipe, pace, saved, goal))
                .map(Pool::Blends),
            None => Corrections::load(saved, recipe, goal).map(Pool::Corrections),
        }
    }
}

fn by_blends(
    cases: &[Case<Pool>],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<(Vec<f64>, FitDetails)>, Fault> {
    let alone = |model: &Model, pace, source: &direct::Source| {
        let brief =
            Brief { recipe: Recipe::of(model), build: build(model), horizon, room: Room::ALONE };
        Blend::train(brief, pace, &[source], backend)
    };
    let cases = Vec::from_iter(cases.iter().map(|own| own.with(Pool::blends)));
    Paces::apply(&cases, alone, |blend, alike| blend.forecast(alike, horizon, backend))
}

impl Pool {
    fn corrections(&self) -> Option<&Corrections> {
        if let Self::Corrections(own) = self { Some(own) } else { None }
    }

    fn blends(&self) -> Option<&Paces<Blend>> {
        if let Self::Blends(own) = self { Some(own) } else { None }
    }
}
