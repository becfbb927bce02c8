//! `knlms`: kernel normalised least mean squares (Richard, Bermudez and Honeine, 2009).

use std::ops::Bound::{Excluded, Included};

use super::cost::{centre_bytes, run_work};
use super::expansion::Expansion;
use super::settings::{BANDWIDTH, KERNEL, LAGS, OFFSET, POWER, SIGMA, SLOPE};
use super::{FAMILY, Learner, Regression, Regressor, Trained, TrainingSet, one_pass};
use super::{Filter, FitShape};
use crate::base::Limit;
use crate::base::{Loaded, Record};
use crate::math::Kernel;
use crate::math::lagged::{Centres, Weights};
use crate::math::simd::{add_scaled, inner};
use crate::model::{Cost, Model, ModelInfo, OnGpu, Size};
use crate::model::{Domain, Parameter};

/// Every pair may become a centre, so a pass can cost the length's square.
const LENGTH: Limit = Limit::new(100_000, "use a filter with a budget, or fit on fewer values")
    .with_option("train-size");

const STEP: Parameter = Parameter::new(
    "step",
    Domain::Between(Excluded(0.0), Excluded(2.0), "above 0 and under 2"),
    0.5,
    "the learning rate",
);
const COHERENCE: Parameter = Parameter::new(
    "coherence",
    Domain::Between(Included(0.0), Excluded(1.0), "from 0 and under 1"),
    0.95,
    "a lag vector more like some centre than this does not become one",
);
const EPSILON: Parameter =
    Parameter::new("epsilon", Domain::Positive, 0.01, "damps the normalised step");

pub(in crate::model) struct Knlms;

impl Regression for Knlms {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "knlms",
            summary: "kernel normalised least mean squares, an online filter (Richard et al., 2009)",
            parameters: &[
                LAGS, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, STEP, COHERENCE, EPSILON,
            ],
            ..FAMILY
        }
    }

    fn max_length(&self, _: &Model) -> Option<Limit> {
        Some(LENGTH)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let work =
            run_work(model, &Size { horizon: size.horizon + size.length, ..*size }, size.length);
        Cost { work, on_gpu: OnGpu::Never, scratch: centre_bytes(model, size, size.length) }
    }

    fn is_online(&self) -> bool {
        true
    }

    fn train(&self, training: TrainingSet) -> Trained {
        let centres = Centres::new(training.pairs.dimension());
        let empty = LeastMeanSquares::new(
            training.members[0],
            training.kernel,
            centres,
            Vec::new(),
            vec![Vec::new(); training.pairs.columns()],
        );
        one_pass(empty, training)
    }

    fn load(&self, shape: &FitShape, saved: &mut Record) -> Loaded<Box<dyn Learner>> {
        let kernel = shape.take_kernel(saved)?;
        let centres = shape.take_dictionary(saved, usize::MAX)?;
        let norms = saved.list("norms", centres.len())?;
        let alpha = saved.table("alpha", shape.columns, |_| centres.len())?;
        Ok(Box::new(LeastMeanSquares::new(shape.model, kernel, centres, norms, alpha)))
    }
}

#[derive(Clone)]
struct LeastMeanSquares {
    kernel: Kernel,
    step: f64,
    coherence: f64,
    epsilon: f64,
    centres: Centres,
    /// √k(c, c) for each centre, which makes coherence a cosine for any kernel.
    norms: Vec<f64>,
    alpha: Vec<Vec<f64>>,
}

impl LeastMeanSquares {
    fn new(
        model: &Model,
        kernel: Kernel,
        centres: Centres,
        norms: Vec<f64>,
        alpha: Vec<Vec<f64>>,
    ) -> Self {
        let [step, coherence, epsilon] =
            [STEP, COHERENCE, EPSILON].map(|parameter| model.get(&parameter));
        Self { kernel, step, coherence, epsilon, centres, norms, alpha }
    }
}

impl Learner for LeastMeanSquares {
    fn as_filter(&self) -> Option<&dyn Filter> {
        Some(self)
    }

    fn learn(&mut self, input: &[f64], target: &[f64]) {
        let mut k = self.centres.similarities(self.kernel, input);
        let own = self.kernel.of_itself(input);
        let norm = own.abs().sqrt();
        if k.iter().zip(&self.norms).all(|(k, other)| *k <= self.coherence * norm * other) {
            self.centres.push(input);
            self.norms.push(norm);
            self.alpha.iter_mut().for_each(|alpha| alpha.push(0.0));
            k.push(own);
        }
        let rate = self.step / (self.epsilon + inner(&k, &k));
        for (alpha, y) in self.alpha.iter_mut().zip(target) {
            let error = y - inner(&k, alpha);
            add_scaled(alpha, rate * error, &k);
        }
    }

    fn regressor(&self, _: &Model) -> Option<Box<dyn Regressor>> {
        Expansion::boxed(self.kernel, &self.centres, Weights::from_columns(&self.alpha))
    }
}

impl Filter for LeastMeanSquares {
    fn copy(&self) -> Box<dyn Learner> {
        Box::new(self.clone())
    }

    fn save(&self) -> Record {
        Record::new()
            .with("kernel", self.kernel.save())
            .with("centres", self.centres.save())
            .with("norms", self.norms.clone())
            .with("alpha", self.alpha.clone())
    }
}
