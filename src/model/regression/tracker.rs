//! `krls_t`: a Gaussian process on a budget of centres that can forget (Van Vaerenbergh,
//! Lázaro-Gredilla and Santamaría, 2012).

use std::ops::Bound::{Excluded, Included};

use serde::{Deserialize, Serialize};

use super::expansion::Expansion;
use super::held::Form;
use super::settings::{BANDWIDTH, BUDGET, KERNEL, LAGS, OFFSET, POWER, RIDGE, SIGMA, SLOPE};
use super::{FAMILY, Learner, Regression, Regressor, Trained, TrainingSet, filter_cost, one_pass};
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::{Centres, Weights};
use crate::math::linalg::{Factor, Symmetric};
use crate::math::simd::{add_scaled, inner};
use crate::model::parameter::{Domain, Parameter};
use crate::model::{Cost, Model, ModelInfo, Size};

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
            // It is no covariance.
            return Ok(None);
        }
        let [ridge, budget, forgetting] =
            [RIDGE, BUDGET, FORGETTING].map(|parameter| training.members[0].get(&parameter));
        let empty = Filter {
            kernel: training.kernel,
            ridge,
            budget: budget as usize,
            forgetting,
            centres: Centres::new(training.pairs.dimension()),
            prior: Symmetric::default(),
            factor: Factor::default(),
            means: vec![Vec::new(); training.pairs.columns],
            covariance: Symmetric::default(),
        };
        one_pass(empty, training)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Filter {
    #[serde(with = "crate::math::kernel::StoredKernel")]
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

impl Filter {
    fn drop_from_posterior(&mut self, index: usize) {
        self.covariance.remove(index);
        for means in &mut self.means {
            means.remove(index);
        }
    }
}

impl Learner for Filter {
    fn form(&self) -> Option<Form> {
        Some(Form::Tracker(self.clone()))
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
