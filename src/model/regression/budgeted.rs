//! `sw_krls` and `fb_krls`: kernel ridge regression on at most `budget` pairs (Van Vaerenbergh et
//! al., 2006 and 2010). The first drops the oldest pair, and the second the least useful.

use rayon::prelude::*;

use super::cost::filter_cost;
use super::exact::{self, Exact};
use super::expansion::Expansion;
use super::settings::{BANDWIDTH, BUDGET, KERNEL, LAGS, OFFSET, POWER, RIDGE, SIGMA, SLOPE};
use super::{FAMILY, Learner, Regression, Regressor, Trained, TrainingSet, one_pass, runs};
use super::{Filter, FitShape};
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Record};
use crate::math::Kernel;
use crate::math::lagged::{Centres, Weights};
use crate::math::linalg::Factor;
use crate::model::{Cost, Model, ModelInfo, Outcome, Size, Task};

const PRUNING: ModelInfo = ModelInfo {
    name: "fb_krls",
    summary: "an online filter that keeps the most useful pairs (Van Vaerenbergh et al., 2010)",
    parameters: &[LAGS, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, RIDGE, BUDGET],
    ..FAMILY
};

const SLIDING: ModelInfo = ModelInfo {
    name: "sw_krls",
    summary: "an online filter that keeps the latest pairs (Van Vaerenbergh et al., 2006)",
    runs_on: "GPU from series to score, within the sizes in docs/gpu.md; CPU beyond, and with multiquadric",
    ..PRUNING
};

pub(in crate::model) struct Budgeted {
    sliding: bool,
}

impl Budgeted {
    pub const SLIDING: Self = Self { sliding: true };
    pub const PRUNING: Self = Self { sliding: false };
}

/// In batch, the sliding window is `krels` on the last pairs.
fn as_batch(model: &Model) -> Exact {
    Exact { has_bias: false, most_pairs: model.get(&BUDGET) as usize }
}

impl Regression for Budgeted {
    fn info(&self) -> &'static ModelInfo {
        if self.sliding { &SLIDING } else { &PRUNING }
    }

    fn shared(&self, _: &Model) -> &'static [&'static str] {
        if self.sliding { exact::SHARED } else { &[] }
    }

    fn shares_learner(&self, _: &Model) -> bool {
        !self.sliding
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        if self.sliding {
            as_batch(model).cost(model, size)
        } else {
            filter_cost(model, size, model.get(&BUDGET) as usize)
        }
    }

    fn is_online(&self) -> bool {
        true
    }

    fn train(&self, training: TrainingSet) -> Trained {
        let model = training.members[0];
        let pairs = training.pairs;
        let budget = training.members[0].get(&BUDGET) as usize;
        let empty = BudgetedRidge {
            kernel: training.kernel,
            ridge: model.get(&RIDGE),
            budget,
            sliding: self.sliding,
            centres: Centres::new(pairs.dimension()),
            factor: Factor::default(),
            targets: vec![Vec::new(); pairs.columns()],
        };
        let first = if self.sliding { pairs.count().saturating_sub(budget) } else { 0 };
        one_pass(empty, TrainingSet { pairs: pairs.slice(first..pairs.count()), ..training })
    }

    fn load(&self, shape: &FitShape, saved: &mut Record) -> Loaded<Box<dyn Learner>> {
        let budget = shape.model.get(&BUDGET) as usize;
        let centres = shape.take_dictionary(saved, budget)?;
        let count = centres.len();
        Ok(Box::new(BudgetedRidge {
            kernel: shape.take_kernel(saved)?,
            ridge: shape.model.get(&RIDGE),
            budget,
            sliding: self.sliding,
            centres,
            factor: saved.part("factor", |saved| Factor::load(saved, count))?,
            targets: saved.table("targets", shape.columns, |_| count)?,
        }))
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        if self.sliding {
            return Exact::forecast(&tasks.iter().collect::<Vec<_>>(), as_batch, horizon, backend);
        }
        tasks.par_iter().map(|task| runs::window_by_window(self, task, horizon, backend)).collect()
    }
}

#[derive(Clone)]
struct BudgetedRidge {
    kernel: Kernel,
    ridge: f64,
    budget: usize,
    sliding: bool,
    centres: Centres,
    /// The factor of K + ridge · I.
    factor: Factor,
    /// The target of each centre, by column.
    targets: Vec<Vec<f64>>,
}

impl Learner for BudgetedRidge {
    fn as_filter(&self) -> Option<&dyn Filter> {
        Some(self)
    }

    fn learn(&mut self, input: &[f64], target: &[f64]) {
        let similarities = self.centres.similarities(self.kernel, input);
        self.factor
            .push(&self.factor.project(&similarities, self.kernel.of_itself(input) + self.ridge));
        self.centres.push(input);
        self.targets.iter_mut().zip(target).for_each(|(targets, &y)| targets.push(y));
        if self.centres.len() > self.budget {
            let index = if self.sliding { 0 } else { self.factor.least_useful(&self.targets) };
            self.factor.remove(index);
            self.centres.remove(index);
            for targets in &mut self.targets {
                targets.remove(index);
            }
        }
    }

    fn regressor(&self, _: &Model) -> Option<Box<dyn Regressor>> {
        Expansion::boxed(self.kernel, &self.centres, Weights::solving(&self.factor, &self.targets))
    }
}

impl Filter for BudgetedRidge {
    fn copy(&self) -> Box<dyn Learner> {
        Box::new(self.clone())
    }

    fn save(&self) -> Record {
        Record::new()
            .with("kernel", self.kernel.save())
            .with("centres", self.centres.save())
            .with("factor", self.factor.save())
            .with("targets", self.targets.clone())
    }
}
