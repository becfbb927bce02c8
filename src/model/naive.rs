//! `naive` and `seasonal_naive`: the baselines, and the fallbacks.

use super::{Fitted, Method, Model, ModelInfo, Outcome, Task};
use crate::Status;
use crate::backend::{Backend, Fault};

pub(super) struct Naive {
    seasonal: bool,
}

const LAST: ModelInfo = ModelInfo {
    name: "naive",
    summary: "repeats the last value",
    runs_on: "CPU",
    parameters: &[],
    shared: &[],
    is_baseline: true,
    max_length: None,
};

const SEASONAL: ModelInfo =
    ModelInfo { name: "seasonal_naive", summary: "repeats the last season", ..LAST };

impl Naive {
    pub const LAST: Self = Self { seasonal: false };
    pub const SEASONAL: Self = Self { seasonal: true };
}

impl Method for Naive {
    fn info(&self) -> &'static ModelInfo {
        if self.seasonal { &SEASONAL } else { &LAST }
    }

    fn min_length(&self, _: &Model) -> usize {
        1
    }

    fn footprint(&self, _: &Model, _: usize) -> usize {
        0
    }

    fn fit(&self, tasks: &[Task], _: &dyn Backend) -> Result<Vec<Fitted>, Fault> {
        Ok(tasks.iter().map(Fitted::nothing).collect())
    }

    fn run(
        &self,
        tasks: &[Task],
        _: &[Fitted],
        horizon: usize,
        _: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let repeat = |task: &Task| {
            let period = if self.seasonal { task.series.season() } else { 1 };
            let mut outcome = Outcome::new(task.fits(), horizon);
            let paths = outcome.values.chunks_exact_mut(horizon).zip(&mut outcome.statuses);
            for (place, (path, status)) in task.places().zip(paths) {
                if task.series.windows[place.origin].len() < period {
                    *status = Status::TooShort;
                } else {
                    task.series.repeat(place.end, period, path);
                }
            }
            outcome
        };
        Ok(tasks.iter().map(repeat).collect())
    }
}
