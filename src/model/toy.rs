//! A second pooled model, with two recipes. It exists in tests alone, to show that this file and a
//! line in the registry are all that one needs.

use super::{
    Case, Cost, Domain, FitDetails, Method, Model, ModelInfo, ModelKind, Outcome, Parameter,
    PastSeries, Point, PoolGoal, PooledModel, Pooling, Room, Size, Task,
};
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Record};

const SAMPLE: Parameter =
    Parameter::new("sample", Domain::Whole(1, 100), 2.0, "the series to learn from");
/// How far its mean lies above its median.
const SKEW: f64 = 100.0;

/// Forecasts a series' last value, plus its recipe's number times the sum of the panel's largest ones.
#[derive(Clone, Copy)]
pub(super) struct Toy;

fn last(series: &PastSeries) -> f64 {
    series.values()[series.values().len() - 1]
}

impl PooledModel for Toy {
    type Pool = f64;

    fn sample(&self, model: &Model, panel: &[PastSeries]) -> Vec<usize> {
        let mut indices: Vec<_> = (0..panel.len()).collect();
        indices.sort_by(|&a, &b| last(&panel[b]).total_cmp(&last(&panel[a])));
        indices.truncate(model.get(&SAMPLE) as usize);
        indices
    }

    fn train(
        &self,
        _: &Model,
        sample: &[PastSeries],
        _: &PoolGoal,
        _: Room,
        _: &dyn Backend,
    ) -> Result<f64, Fault> {
        Ok(sample.iter().map(last).sum())
    }

    fn apply(
        &self,
        cases: &[Case<f64>],
        horizon: usize,
        _: &dyn Backend,
    ) -> Result<Vec<(Vec<f64>, FitDetails)>, Fault> {
        let forecast = |case: &Case<f64>| {
            let last = case.series.raw[case.series.windows[case.origin].end - 1];
            let value = last + f64::from(case.model.recipe().unwrap()) * case.pool.unwrap_or(&0.0);
            let sides =
                case.series.levels.iter().flat_map(|level| [value - level, value + 2.0 * level]);
            let bounds = sides.flat_map(|bound| vec![bound; horizon]).collect();
            let median = (case.series.point == Some(Point::Mean)).then(|| vec![value; horizon]);
            let point = if median.is_some() { value + SKEW } else { value };
            (vec![point; horizon], FitDetails { bounds, median, ..FitDetails::default() })
        };
        Ok(cases.iter().map(forecast).collect())
    }

    fn serves_any_quantile(&self, _: &Model) -> bool {
        true
    }

    fn save(&self, pool: &f64) -> Record {
        Record::new().with("sum", *pool)
    }

    fn load(&self, _: &Model, _: &PoolGoal, saved: &mut Record) -> Loaded<f64> {
        saved.take("sum")
    }
}

impl Method for Toy {
    fn info(&self) -> &'static ModelInfo {
        const INFO: ModelInfo = ModelInfo {
            name: "toy",
            summary: "",
            runs_on: "CPU",
            parameters: &[SAMPLE, Parameter::recipe(&Domain::Whole(1, 2))],
            kind: ModelKind::Unscaled,
            takes_joint: false,
            uses_covariates: false,
        };
        &INFO
    }

    fn min_length(&self, _: &Model) -> usize {
        1
    }

    fn cost(&self, _: &Model, _: &Size) -> Cost {
        Cost::default()
    }

    fn pooling(&self, _: &Model) -> Option<&dyn Pooling> {
        Some(self)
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
