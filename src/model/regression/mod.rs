//! Models that regress the next row on a vector of lags, for one column or several.
//!
//! A [`Regression`] trains a [`Learner`] on a window's pairs. The learner serves all candidates
//! that share its work, handing each a [`Regressor`], which predicts one row.

mod ald;
mod budgeted;
mod exact;
mod expansion;
mod gp;
mod held;
mod knlms;
mod mvrkm;
mod nystrom;
mod ridge;
mod runs;
mod settings;
mod tracker;

pub(super) use ald::Ald;
pub(super) use budgeted::Budgeted;
use expansion::Expansion;
use faer::MatRef;
pub(super) use gp::Gp;
use held::{Form, Held};
pub(crate) use held::{Inner, SavedLearner};
pub(super) use knlms::Knlms;
pub(super) use mvrkm::Mvrkm;
use rayon::prelude::*;
pub(super) use ridge::Ridge;
use settings::{Embedding, LAGS, SIGMA};
pub(super) use tracker::Tracker;

use super::saved::{Numbers, Saved};
use super::{Cost, FittedModel, Method, Model, ModelInfo, ModelKind, Outcome, Size, Task};
use crate::backend::{Backend, Fault};
use crate::base::Limit;
use crate::math::Kernel;
use crate::math::lagged::{Centres, Pairs};

const FAMILY: ModelInfo = ModelInfo {
    name: "",
    summary: "",
    runs_on: "CPU",
    parameters: &[],
    kind: ModelKind::Recursive,
    takes_joint: true,
};

/// Multiplications in a large factorisation that take as long as one kernel evaluation.
const FLOPS_PER_EVALUATION: f64 = 16.0;

/// What a learner is trained on.
#[derive(Clone, Copy)]
struct TrainingSet<'a> {
    pairs: Pairs<'a>,
    kernel: Kernel,
    /// The candidates that it will serve.
    members: &'a [&'a Model],
    backend: &'a dyn Backend,
}

type Trained = Result<Option<Box<dyn Learner>>, Fault>;

trait Regression: Sync {
    fn info(&self) -> &'static ModelInfo;

    fn check(&self, _model: &Model) -> Result<(), String> {
        Ok(())
    }

    fn shared(&self, _model: &Model) -> &'static [&'static str] {
        &[]
    }

    fn min_pairs(&self, _model: &Model) -> usize {
        1
    }

    fn max_length(&self, _model: &Model) -> Option<Limit> {
        None
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost;

    /// Whether its learner can go on with [`Learner::learn`] to what a longer window would give.
    fn is_incremental(&self, _model: &Model) -> bool {
        self.is_online()
    }

    /// Whether a fit that is kept goes on learning from new rows.
    fn is_online(&self) -> bool {
        false
    }

    /// None if there is no solution.
    fn train(&self, training: TrainingSet) -> Trained;

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        tasks.par_iter().map(|task| runs::window_by_window(self, task, horizon, backend)).collect()
    }
}

trait Learner: Send + Sync {
    fn regressor(&self, model: &Model) -> Option<Box<dyn Regressor>>;

    /// Takes one more pair, if this is an online filter.
    fn learn(&mut self, _input: &[f64], _target: &[f64]) {}

    /// All that it has learnt, where a regressor is not enough.
    fn form(&self) -> Option<Form> {
        None
    }

    /// Writes in the values that were fitted.
    fn resolve(&self, _model: &mut Model) {}

    /// The variance of the next row, given its lag vector.
    fn variance(&self, _input: &[f64]) -> Option<f64> {
        None
    }
}

trait Regressor: Send + Sync {
    fn predict(&self, input: &[f64], scratch: &mut Vec<f64>, row: &mut [f64]);

    fn centres(&self) -> &Centres;

    /// Itself as one, if it is.
    fn expansion(&self) -> Option<Expansion>;

    /// α, if the forecast is k(x)ᵀ α plus a bias.
    fn alpha(&self) -> Option<MatRef<'_, f64>> {
        None
    }

    /// The latent components of each pair, and their eigenvalues.
    fn latent(&self) -> Option<(MatRef<'_, f64>, &[f64])> {
        None
    }

    /// After f32 work, roughly the error of one step.
    fn step_error(&self) -> f64 {
        0.0
    }
}

/// Trains on pair after pair.
fn feed(learner: &mut dyn Learner, training: &TrainingSet, from: usize) -> Result<(), Fault> {
    (from..training.pairs.count()).try_for_each(|i| {
        learner.learn(training.pairs.input(i), training.pairs.target(i));
        training.backend.check_cancelled()
    })
}

/// [`Regression::train`] for an online filter that starts as `empty`.
fn one_pass(empty: impl Learner + 'static, training: TrainingSet) -> Trained {
    let mut learner = Box::new(empty);
    feed(&mut *learner, &training, 0)?;
    Ok(Some(learner))
}

/// The cost of a filter that keeps up to `centres` centres and matrices of their size.
fn filter_cost(model: &Model, size: &Size, centres: usize) -> Cost {
    let centres = centres.min(size.length);
    let passes = if size.expanding { 1 } else { size.windows };
    let work = size.length as f64 * (passes * centres * centres) as f64;
    Cost {
        work: work + run_work(model, size, centres),
        beside_gpu: None,
        scratch: 40 * centres * centres + centre_bytes(model, size, centres),
    }
}

/// A dictionary, with its room to grow and its copy in a regressor.
fn centre_bytes(model: &Model, size: &Size, centres: usize) -> usize {
    32 * centres * settings::most_lags(model, size.length) * size.columns
}

/// The work of a task's free runs over `centres` centres.
fn run_work(model: &Model, size: &Size, centres: usize) -> f64 {
    let per_centre = 1.0 + (settings::most_lags(model, size.length) * size.columns) as f64 / 8.0;
    (size.members * size.origins) as f64 * size.horizon as f64 * centres as f64 * per_centre
}

/// Makes a [`Method`] of a [`Regression`].
pub(super) struct Lagged<T>(pub T);

impl<T: Regression> Method for Lagged<T> {
    fn info(&self) -> &'static ModelInfo {
        self.0.info()
    }

    fn check(&self, model: &Model) -> Result<(), String> {
        self.0.check(model)
    }

    fn shared(&self, model: &Model) -> &'static [&'static str] {
        self.0.shared(model)
    }

    fn min_length(&self, model: &Model) -> usize {
        settings::min_length(model, self.0.min_pairs(model))
    }

    fn max_length(&self, model: &Model) -> Option<Limit> {
        self.0.max_length(model)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        self.0.cost(model, size)
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        self.0.forecast(tasks, horizon, backend)
    }

    fn fit(
        &self,
        task: &Task,
        backend: &dyn Backend,
    ) -> Result<Option<Box<dyn FittedModel>>, Fault> {
        let model = task.model();
        let embedding = Embedding::new(task.series, task.model());
        let pairs = embedding.pairs(&task.windows()[0]);
        let kernel = embedding.kernels(model, task.windows())[0];
        let learner =
            self.0.train(TrainingSet { pairs, kernel, members: task.members, backend })?;
        Ok(learner.and_then(|learner| {
            let mut model = model.clone();
            model.set(&LAGS, embedding.lags as f64);
            model.set(&SIGMA, embedding.kernel(&model).scale);
            learner.resolve(&mut model);
            Held::boxed(model, self.0.is_online(), learner)
        }))
    }

    fn restore(&self, Saved { model, numbers }: Saved) -> Option<Box<dyn FittedModel>> {
        let Numbers::Learner(learner) = numbers else { return None };
        Held::boxed(model, self.0.is_online(), learner.restore())
    }
}
