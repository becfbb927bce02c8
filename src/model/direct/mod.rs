//! `direct`: one kernel machine, pooled over a panel, that goes straight to each step.
//!
//! A `source` is a series at an origin. A `survey` of them settles the `design`: its `cycles`, how its
//! `columns` are read, and what its `marks` do, through `closed` and `effects`. Under a design, a source
//! becomes a `history`, whose `summaries` and `signals` give the inputs of `rows`. The `machine` is fitted
//! to their `features`, and its `spread` gives the quantiles. `docs/direct.md` has the reasons.

mod closed;
mod columns;
mod cycles;
mod design;
mod effects;
mod features;
mod forecast;
mod frame;
mod history;
mod machine;
mod marks;
mod metric;
mod pool;
mod profiles;
mod rows;
mod running;
mod signals;
mod source;
mod spikes;
mod spread;
mod summaries;
mod survey;
#[cfg(test)]
mod tests;
mod topics;
mod training;
mod yearly;

use machine::ROUNDS;
use pool::Pool;
use source::{LONGEST, Source};

use super::{
    Case, Cost, Domain, FitDetails, Influence, Method, Model, ModelInfo, ModelKind, OnGpu, Outcome,
    Parameter, PastSeries, PoolGoal, PooledModel, Pooling, ScaledSeries, Size, Task, WorkKind,
};
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Record, Status};

const USUAL_ROWS: usize = 16_000;
/// Unless a SPEC says, the centres are this many times the root of the rows.
const CENTRES_PER_ROOT: f64 = 3.2;

/// For costs: the inputs of a usual row, and the summaries of a usual series.
const INPUTS: usize = 50;
const SUMMARIES: usize = 40;
/// The work on one input, on one value of a summary, and on a row for each centre and each pair of features.
const INPUT_WORK: f64 = 15.0;
const SUMMARY_WORK: f64 = 3.0;
const CENTRE_WORK: f64 = 4.0;
const FEATURE_PAIR_WORK: f64 = 1.0 / 70.0;

const ROWS: Parameter = Parameter::new(
    "rows",
    Domain::Or(&Domain::Whole(16, 10_000_000), "auto"),
    0.0,
    "the most training rows, each a series, an origin and a step",
);
const CENTRES: Parameter = Parameter::new(
    "centres",
    Domain::Or(&Domain::Whole(1, 5_000), "auto"),
    0.0,
    "the rows that the kernel part is built on; at most a quarter of all",
);
const RIDGE: Parameter = Parameter::new(
    "ridge",
    Domain::Or(&Domain::Positive, "auto"),
    0.0,
    "the penalty on the weights; auto chooses it on the latest rows",
);
const RECIPE: Parameter = Parameter::recipe(&Domain::Whole(1, 1));

const INFO: ModelInfo = ModelInfo {
    name: "direct",
    summary: "one kernel machine for the whole panel, straight to each step, with skewed quantiles",
    runs_on: "GPU for the features and their products; CPU for the inputs and the small solves",
    parameters: &[ROWS, CENTRES, RIDGE, RECIPE],
    kind: ModelKind::Unscaled,
    takes_joint: false,
    uses_covariates: true,
};

pub(super) struct Direct;

fn most_rows(model: &Model) -> usize {
    model.count(&ROWS).unwrap_or(USUAL_ROWS)
}

fn centres(model: &Model, rows: usize) -> usize {
    model.count(&CENTRES).unwrap_or((CENTRES_PER_ROOT * (rows as f64).sqrt()) as usize)
}

impl Method for Direct {
    fn info(&self) -> &'static ModelInfo {
        &INFO
    }

    fn min_length(&self, _: &Model) -> usize {
        2
    }

    fn footprint(&self, _: &Model, length: usize) -> usize {
        3 * length.min(LONGEST) + 10 * INPUTS
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let (length, centres) = (size.length.min(LONGEST), centres(model, most_rows(model)));
        let rows = (size.origins * size.horizon) as f64;
        let summaries = (size.origins * length * SUMMARIES) as f64 * SUMMARY_WORK;
        let host = summaries + rows * INPUTS as f64 * INPUT_WORK;
        let block = features::block_rows(3 * INPUTS + centres) * (6 * INPUTS + centres);
        Cost {
            work: host + rows * centres as f64 * CENTRE_WORK,
            on_gpu: OnGpu::Runs { kind: WorkKind::Pool, host },
            scratch: size_of::<f64>() * length * SUMMARIES + size_of::<f32>() * block,
        }
    }

    fn pooling(&self, _: &Model) -> Option<&dyn Pooling> {
        Some(self)
    }

    fn pool_cost(&self, model: &Model, origins: usize, horizon: usize) -> Cost {
        let rows = most_rows(model).min(origins.saturating_mul(horizon));
        let centres = centres(model, rows) as f64;
        let features = centres + 3.0 * INPUTS as f64;
        let round = centres * CENTRE_WORK + features * features * FEATURE_PAIR_WORK;
        let host = (rows * INPUTS) as f64 * INPUT_WORK + features.powi(3) / 20.0;
        let work = host + ((ROUNDS + 1) * rows) as f64 * round;
        Cost { work, on_gpu: OnGpu::Runs { kind: WorkKind::Pool, host }, scratch: 0 }
    }

    /// It cannot diverge, and a solve that fails leaves the plain guess.
    fn foreseen_status(&self, series: &ScaledSeries, origin: usize) -> Option<Status> {
        Some(series.windows[origin].status())
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let mut outcomes = self.forecast_tasks(tasks, horizon, backend)?;
        if backend.is_single_precision() {
            // It is in f32 on every device, so the CPU could do no better.
            outcomes.iter_mut().for_each(|own| own.error_bounds = vec![0.0; own.values.len()]);
        }
        Ok(outcomes)
    }
}

impl PooledModel for Direct {
    type Pool = Pool;

    fn sample(&self, model: &Model, panel: &[PastSeries]) -> Vec<usize> {
        pool::sample(model, panel)
    }

    fn train(
        &self,
        model: &Model,
        sample: &[PastSeries],
        goal: &PoolGoal,
        memory: usize,
        backend: &dyn Backend,
    ) -> Result<Pool, Fault> {
        let sources: Vec<_> = sample.iter().map(Source::of_past).collect();
        Pool::train(model, &sources.iter().collect::<Vec<_>>(), goal.horizon, memory, backend)
    }

    fn apply(
        &self,
        cases: &[Case<Pool>],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<(Vec<f64>, FitDetails)>, Fault> {
        forecast::forecast(cases, horizon, backend)
    }

    fn serves_any_quantile(&self) -> bool {
        true
    }

    fn influences(&self, pool: &Pool) -> Vec<Vec<Influence>> {
        pool.influences()
    }

    fn save(&self, pool: &Pool) -> Record {
        pool.save()
    }

    fn load(&self, _: &Model, goal: &PoolGoal, saved: &mut Record) -> Loaded<Pool> {
        Pool::load(saved, goal.horizon)
    }
}
