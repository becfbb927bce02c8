//! `kols` and `krls`: least squares on a dictionary of lag vectors that are not approximately
//! linearly dependent (Engel, Mannor and Meir, 2004). They are one model; `krels` with `nu` adds a
//! ridge to it.

use faer::Mat;

use super::cost::filter_cost;
use super::expansion::Expansion;
use super::settings::{
    self, BANDWIDTH, KERNEL, LAGS, NU, OFFSET, POWER, RIDGE, SIGMA, SLOPE, SOME_CENTRES,
};
use super::{FAMILY, Learner, Regression, Regressor, Trained, TrainingSet, one_pass};
use super::{Filter, FitShape};
use crate::base::Limit;
use crate::base::{Loaded, Record};
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::{Centres, Weights};
use crate::math::linalg::{Factor, Symmetric, dense};
use crate::math::simd::{add_scaled, inner};
use crate::model::Parameter;
use crate::model::saving::take_symmetric;
use crate::model::{Cost, Model, ModelInfo, Size};

/// On noisy data nearly every pair joins the dictionary, and a pass then costs the length's cube.
const LENGTH: Limit =
    Limit::new(12_000, "give krls a budget, set centres in krels, or fit on fewer values")
        .with_option("train-size");

const BUDGET: Parameter = Parameter { domain: SOME_CENTRES, default: 0.0, ..settings::BUDGET };
const NO_RIDGE: Parameter = Parameter { default: 0.0, ..RIDGE };

const KOLS: ModelInfo = ModelInfo {
    name: "kols",
    summary: "kernel least squares on a dictionary of distinct lag vectors",
    parameters: &[LAGS, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, NU],
    ..FAMILY
};

const KRLS: ModelInfo = ModelInfo {
    name: "krls",
    summary: "kernel recursive least squares: kols as an online filter (Engel et al., 2004)",
    parameters: &[LAGS, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, NU, BUDGET],
    ..FAMILY
};

pub(in crate::model) struct Ald {
    online: bool,
}

impl Ald {
    pub const BATCH: Self = Self { online: false };
    pub const ONLINE: Self = Self { online: true };
}

fn budget(model: &Model) -> usize {
    model.count(&BUDGET).unwrap_or(usize::MAX)
}

impl Regression for Ald {
    fn info(&self) -> &'static ModelInfo {
        if self.online { &KRLS } else { &KOLS }
    }

    fn max_length(&self, model: &Model) -> Option<Limit> {
        model.given(&BUDGET).is_none().then_some(LENGTH)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        filter_cost(model, size, budget(model))
    }

    fn is_incremental(&self, _: &Model) -> bool {
        true
    }

    fn is_online(&self) -> bool {
        self.online
    }

    fn train(&self, training: TrainingSet) -> Trained {
        let model = training.members[0];
        let pairs = training.pairs;
        let empty = Dictionary {
            kernel: training.kernel,
            nu: model.get(&NU),
            budget: budget(model),
            centres: Centres::new(pairs.dimension()),
            factor: Factor::default(),
            spread: Symmetric::default(),
            fitted: vec![Vec::new(); pairs.columns()],
        };
        one_pass(empty, training)
    }

    fn load(&self, shape: &FitShape, saved: &mut Record) -> Loaded<Box<dyn Learner>> {
        if !self.online {
            return Ok(Box::new(Expansion::load(shape, saved)?));
        }
        let budget = budget(shape.model);
        let centres = shape.take_dictionary(saved, budget)?;
        let count = centres.len();
        Ok(Box::new(Dictionary {
            kernel: shape.take_kernel(saved)?,
            nu: shape.model.get(&NU),
            budget,
            centres,
            factor: saved.part("factor", |saved| Factor::load(saved, count))?,
            spread: take_symmetric(saved, "spread", count)?,
            fitted: saved.table("fitted", shape.columns, |_| count)?,
        }))
    }
}

#[derive(Clone)]
struct Dictionary {
    kernel: Kernel,
    nu: f64,
    budget: usize,
    centres: Centres,
    /// The factor of K, the kernel among the centres.
    factor: Factor,
    /// P = (AᵀA)⁻¹, where a row of A is a pair's coordinates in the dictionary.
    spread: Symmetric,
    /// F = P AᵀY by column: the fitted values at the centres.
    fitted: Vec<Vec<f64>>,
}

impl Learner for Dictionary {
    fn as_filter(&self) -> Option<&dyn Filter> {
        Some(self)
    }

    fn learn(&mut self, input: &[f64], target: &[f64]) {
        let count = self.centres.len();
        let similarities = self.centres.similarities(self.kernel, input);
        let projection = self.factor.project(&similarities, self.kernel.of_itself(input));
        // The multiquadric's residuals are negative, but measure novelty as well.
        if projection.residual.abs() > if count == 0 { 0.0 } else { self.nu } && count < self.budget
        {
            self.centres.push(input);
            self.factor.push(&projection);
            self.spread.push(&vec![0.0; count], 1.0);
            self.fitted.iter_mut().zip(target).for_each(|(fitted, &y)| fitted.push(y));
            return;
        }
        let a = &projection.coordinates;
        let gain = self.spread.times(&projection.coordinates);
        let damping = 1.0 + inner(a, &gain);
        for (fitted, y) in self.fitted.iter_mut().zip(target) {
            let error = y - inner(a, fitted);
            add_scaled(fitted, error / damping, &gain);
        }
        self.spread.add_outer(-1.0 / damping, &gain);
    }

    /// Solves (K + ridge · P) α = F.
    fn regressor(&self, model: &Model) -> Option<Box<dyn Regressor>> {
        let Some(ridge) = model.given(&NO_RIDGE) else {
            return Expansion::boxed(
                self.kernel,
                &self.centres,
                Weights::solving(&self.factor, &self.fitted),
            );
        };
        // The penalty is ridge · αᵀKα, which for the multiquadric is negative.
        let ridge = if self.kernel.shape == Shape::Multiquadric { -ridge } else { ridge };
        let count = self.centres.len();
        let gram = self.centres.gram(self.kernel);
        let system = Mat::from_fn(count, count, |i, j| gram[(i, j)] + ridge * self.spread.at(j, i));
        let alpha = dense::solve(
            system.as_ref(),
            |_| 0.0,
            Weights::from_columns(&self.fitted).alpha.as_ref(),
        )?;
        Expansion::boxed(self.kernel, &self.centres, Weights::without_bias(alpha))
    }
}

impl Filter for Dictionary {
    fn copy(&self) -> Box<dyn Learner> {
        Box::new(self.clone())
    }

    fn save(&self) -> Record {
        Record::new()
            .with("kernel", self.kernel.save())
            .with("centres", self.centres.save())
            .with("factor", self.factor.save())
            .with("spread", self.spread.0.clone())
            .with("fitted", self.fitted.clone())
    }
}
