//! `krls_t`: a Gaussian process on a budget of centres that can forget (Van Vaerenbergh,
//! Lázaro-Gredilla and Santamaría, 2012).

use std::ops::Bound::{Excluded, Included};

use super::cost::filter_cost;
use super::expansion::Expansion;
use super::settings::{BANDWIDTH, BUDGET, KERNEL, LAGS, OFFSET, POWER, RIDGE, SIGMA, SLOPE};
use super::{FAMILY, Learner, Regression, Regressor, Trained, TrainingSet, one_pass};
use super::{Filter, FitShape};
use crate::base::{Loaded, Record};
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::{Centres, Weights};
use crate::math::linalg::{Factor, Symmetric};
use crate::math::simd::{add_scaled, inner};
use crate::model::saving::take_symmetric;
use crate::model::{Cost, Model, ModelInfo, Size};
use crate::model::{Domain, Parameter};

/// Added to the prior's diagonal, so that repeated inputs leave it regular.
const JITTER: f64 = 1e-6;

const FORGETTING: Parameter = Parameter::new(
    "forgetting",
    Domain::Between(Excluded(0.0), Included(1.0), "above 0 and at most 1"),
    1.0,
    "the share of what is known that each step keeps",
);

pub(in crate::model) struct Tracker;

impl Regression for Tracker {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "krls_t",
            summary: "an online Gaussian process on a budget, which can forget (Van Vaerenbergh et al., 2012)",
            parameters: &[
                LAGS, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, RIDGE, BUDGET, FORGETTING,
            ],
            ..FAMILY
        }
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        filter_cost(model, size, model.get(&BUDGET) as usize)
    }

    fn is_online(&self) -> bool {
        true
    }

    fn train(&self, training: TrainingSet) -> Trained {
        if training.kernel.shape == Shape::Multiquadric {
            // The multiquadric is no covariance.
            return Ok(None);
        }
        let [ridge, budget, forgetting] =
            [RIDGE, BUDGET, FORGETTING].map(|parameter| training.members[0].get(&parameter));
        let empty = BudgetedProcess {
            kernel: training.kernel,
            ridge,
            budget: budget as usize,
            forgetting,
            centres: Centres::new(training.pairs.dimension()),
            prior: Symmetric::default(),
            factor: Factor::default(),
            means: vec![Vec::new(); training.pairs.columns()],
            covariance: Symmetric::default(),
        };
        one_pass(empty, training)
    }

    fn load(&self, shape: &FitShape, saved: &mut Record) -> Loaded<Box<dyn Learner>> {
        let budget = shape.model.get(&BUDGET) as usize;
        let centres = shape.take_dictionary(saved, budget)?;
        let count = centres.len();
        Ok(Box::new(BudgetedProcess {
            kernel: shape.take_kernel(saved)?,
            ridge: shape.model.get(&RIDGE),
            budget,
            forgetting: shape.model.get(&FORGETTING),
            centres,
            prior: take_symmetric(saved, "prior", count)?,
            factor: saved.part("factor", |saved| Factor::load(saved, count))?,
            means: saved.table("means", shape.columns, |_| count)?,
            covariance: take_symmetric(saved, "covariance", count)?,
        }))
    }
}

#[derive(Clone)]
struct BudgetedProcess {
    kernel: Kernel,
    ridge: f64,
    budget: usize,
    forgetting: f64,
    centres: Centres,
    /// K + JITTER · I, and its factor.
    prior: Symmetric,
    factor: Factor,
    /// The posterior of the function at the centres, with a mean per column.
    means: Vec<Vec<f64>>,
    covariance: Symmetric,
}

impl BudgetedProcess {
    fn drop_from_posterior(&mut self, index: usize) {
        self.covariance.remove(index);
        for means in &mut self.means {
            means.remove(index);
        }
    }
}

impl Learner for BudgetedProcess {
    fn as_filter(&self) -> Option<&dyn Filter> {
        Some(self)
    }

    fn learn(&mut self, input: &[f64], target: &[f64]) {
        if self.forgetting < 1.0 {
            self.means.iter_mut().flatten().for_each(|mean| *mean *= self.forgetting.sqrt());
            self.covariance.blend(1.0 - self.forgetting, &self.prior);
        }
        let similarities = self.centres.similarities(self.kernel, input);
        let own = self.kernel.of_itself(input) + JITTER;
        let projection = self.factor.project(&similarities, own);
        // Short of rounding, the residual of a positive definite kernel is at least the jitter.
        let is_new = projection.residual >= 0.5 * JITTER;

        let a = &projection.coordinates;
        let mut gain = self.covariance.times(&projection.coordinates);
        let variance = projection.residual.max(0.0) + inner(a, &gain);
        self.covariance.push(&gain, variance);
        gain.push(variance);
        for (means, y) in self.means.iter_mut().zip(target) {
            let expected = inner(a, means);
            means.push(expected);
            add_scaled(means, (y - expected) / (self.ridge + variance), &gain);
        }
        self.covariance.add_outer(-1.0 / (self.ridge + variance), &gain);
        if !is_new {
            return self.drop_from_posterior(self.centres.len());
        }

        self.centres.push(input);
        self.prior.push(&similarities, own);
        self.factor.push(&projection);
        if self.centres.len() > self.budget {
            let index = self.factor.least_useful(&self.means);
            self.centres.remove(index);
            self.prior.remove(index);
            self.factor.remove(index);
            self.drop_from_posterior(index);
        }
    }

    fn regressor(&self, _: &Model) -> Option<Box<dyn Regressor>> {
        Expansion::boxed(self.kernel, &self.centres, Weights::solving(&self.factor, &self.means))
    }
}

impl Filter for BudgetedProcess {
    fn copy(&self) -> Box<dyn Learner> {
        Box::new(self.clone())
    }

    fn save(&self) -> Record {
        Record::new()
            .with("kernel", self.kernel.save())
            .with("centres", self.centres.save())
            .with("prior", self.prior.0.clone())
            .with("factor", self.factor.save())
            .with("means", self.means.clone())
            .with("covariance", self.covariance.0.clone())
    }
}
