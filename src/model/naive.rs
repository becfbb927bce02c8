//! `naive` and `seasonal_naive`: the baselines, and the fallbacks.

use super::{Cost, Method, Model, ModelInfo, ModelKind, Outcome, Size, Task};
use crate::backend::{Backend, Fault};
use crate::base::Status;

/// The work of an origin, beside that of its steps.
const ORIGIN_WORK: usize = 100;

pub(super) struct Naive {
    seasonal: bool,
}

const LAST: ModelInfo = ModelInfo {
    name: "naive",
    summary: "repeats the last value",
    runs_on: "CPU",
    parameters: &[],
    kind: ModelKind::Unscaled,
    takes_joint: true,
    uses_covariates: false,
};

const SEASONAL: ModelInfo =
    ModelInfo { name: "seasonal_naive", summary: "repeats the last season", ..LAST };

impl Naive {
    pub const LAST: Self = Self { seasonal: false };
    pub const SEASONAL: Self = Self { seasonal: true };

    fn repeat(&self, task: &Task, horizon: usize) -> Outcome {
        let period = if self.seasonal { task.series.season() } else { 1 };
        let width = horizon * task.series.columns();
        let mut outcome = Outcome::new(task.fits(), width);
        let paths = outcome.values.chunks_exact_mut(width).zip(&mut outcome.statuses);
        for (place, (path, status)) in task.places().zip(paths) {
            if task.series.windows[place.origin].len() < period {
                *status = Status::TooShort;
            } else {
                task.series.repeat(place.end, period, path);
            }
        }
        outcome
    }
}

impl Method for Naive {
    fn info(&self) -> &'static ModelInfo {
        if self.seasonal { &SEASONAL } else { &LAST }
    }

    fn min_length(&self, _: &Model) -> usize {
        1
    }

    fn min_length_for(&self, _: &Model, season: usize) -> usize {
        if self.seasonal { season } else { 1 }
    }

    fn cost(&self, _: &Model, size: &Size) -> Cost {
        Cost {
            work: (size.origins * (size.horizon + ORIGIN_WORK) * size.columns) as f64,
            ..Cost::default()
        }
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        _: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        Ok(tasks.iter().map(|task| self.repeat(task, horizon)).collect())
    }
}
