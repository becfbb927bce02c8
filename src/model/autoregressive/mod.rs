//! Models with a coefficient per lag, whose orders share their sums.

mod ar;
mod feature_space;
mod fitted;
mod free_run;
mod hybrid;
mod kam;
mod kem;
mod yule_walker;

pub(super) use ar::Ar;
use fitted::{Coefficients, Slots};
pub(super) use hybrid::Hybrid;
pub(super) use kam::Kam;
pub(super) use kem::Kem;

use super::parameter::ORDER;
use super::saved::{Numbers, Saved};
use super::{
    Cost, FittedModel, Method, Model, ModelInfo, ModelKind, Outcome, Place, ScaledSeries, Size,
    Task, kernel_choice,
};
use crate::backend::{Backend, Fault, MAX_GPU_ORDER};
use crate::base::{Limit, Status};
use crate::math::Kernel;

/// What the host spends on one GPU fit, for its solves and shadows; and one step of a free run.
const SOLVE_WORK: f64 = 1_000.0;
const STEP_WORK: f64 = 50.0;

const FAMILY: ModelInfo = ModelInfo {
    name: "",
    summary: "",
    runs_on: "",
    parameters: &[],
    kind: ModelKind::Recursive,
    takes_joint: false,
};

/// A [`Method`] in two batched steps: find coefficients, then run them.
trait Autoregression: Copy + Send + Sync + 'static {
    /// Whether it takes sums over the whole Gram matrix, which the back end does.
    const IN_FEATURE_SPACE: bool = false;

    fn info(&self) -> &'static ModelInfo;

    fn min_length(&self, model: &Model) -> usize;

    fn footprint(&self, model: &Model, length: usize) -> usize;

    /// What the host spends on one fit of a sweep on the GPU.
    fn host_work(&self, _order: usize) -> f64 {
        SOLVE_WORK
    }

    fn fit(&self, tasks: &[Task], backend: &dyn Backend) -> Result<Vec<Coefficients>, Fault>;

    /// The outcomes of those tasks that the device can fit, run and score by itself.
    fn scored(
        &self,
        tasks: &[Task],
        _horizon: usize,
        _: &dyn Backend,
    ) -> Result<Vec<Option<Outcome>>, Fault> {
        Ok(tasks.iter().map(|_| None).collect())
    }

    /// By default, each step is the pre-image of the weighted lags.
    fn run(
        &self,
        tasks: &[Task],
        fitted: &[Coefficients],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        free_run::of_preimages(tasks, fitted, horizon, backend)
    }
}

fn orders(task: &Task) -> Vec<usize> {
    task.members.iter().map(|model| model.order()).collect()
}

/// The kernel for each of a task's windows.
fn kernels(task: &Task) -> Vec<Kernel> {
    let model = task.model();
    kernel_choice::per_window(model, kernel_choice::kernel(model), task.series, task.windows())
}

impl<T: Autoregression> Method for T {
    fn info(&self) -> &'static ModelInfo {
        Autoregression::info(self)
    }

    fn shared(&self, model: &Model) -> &'static [&'static str] {
        // One high order would otherwise take all the low ones off the GPU.
        if T::IN_FEATURE_SPACE && model.order() > MAX_GPU_ORDER { &[] } else { &["order"] }
    }

    fn min_length(&self, model: &Model) -> usize {
        Autoregression::min_length(self, model)
    }

    fn max_length(&self, _: &Model) -> Option<Limit> {
        T::IN_FEATURE_SPACE.then_some(feature_space::LENGTH)
    }

    fn footprint(&self, model: &Model, length: usize) -> usize {
        Autoregression::footprint(self, model, length)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let order = model.order();
        let fits = (size.members * size.origins) as f64;
        let sums = if T::IN_FEATURE_SPACE {
            feature_space::work(model, size)
        } else {
            size.length as f64 * size.windows as f64
        };
        Cost {
            work: sums + fits * (size.horizon + 4) as f64 * STEP_WORK,
            beside_gpu: (T::IN_FEATURE_SPACE && order <= MAX_GPU_ORDER)
                .then_some(fits * self.host_work(order)),
            scratch: 16 * size.length + if T::IN_FEATURE_SPACE { 450 } else { 40 } * order * order,
        }
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let scored = self.scored(tasks, horizon, backend)?;
        let rest = tasks.iter().zip(&scored).filter(|(_, scored)| scored.is_none());
        let tasks = &rest.map(|(task, _)| task.clone()).collect::<Vec<_>>();
        let fitted = Autoregression::fit(self, tasks, backend)?;
        let mut outcomes = self.run(tasks, &fitted, horizon, backend)?;
        for ((task, fitted), outcome) in tasks.iter().zip(&fitted).zip(&mut outcomes) {
            let unsolved = task
                .places()
                .zip(&mut outcome.statuses)
                .filter(|(place, _)| !fitted.is_solved(*place));
            unsolved.for_each(|(_, status)| *status = Status::Singular);
        }
        let mut outcomes = outcomes.into_iter();
        Ok(scored.into_iter().filter_map(|scored| scored.or_else(|| outcomes.next())).collect())
    }

    fn fit(
        &self,
        task: &Task,
        backend: &dyn Backend,
    ) -> Result<Option<Box<dyn FittedModel>>, Fault> {
        let fitted = Autoregression::fit(self, std::slice::from_ref(task), backend)?;
        // The width that a bandwidth rule gave is held too.
        let mut model = task.model().clone();
        model.set(&kernel_choice::SIGMA, kernels(task)[0].scale);
        model.set(&kernel_choice::BANDWIDTH, 0.0);
        Ok(fitted[0]
            .is_solved(Place::default())
            .then(|| Box::new(Held { method: *self, model, fitted }) as _))
    }

    fn restore(&self, Saved { model, numbers }: Saved) -> Option<Box<dyn FittedModel>> {
        let Numbers::Lags(values) = numbers else { return None };
        let fitted = vec![Coefficients::single(model.order(), values)?];
        Some(Box::new(Held { method: *self, model, fitted }))
    }
}

impl Model {
    /// `ar`, or `kam` with this model's kernel, by the Toeplitz estimator at each order up to this
    /// model's. None if it has no order.
    pub(crate) fn toeplitz_ladder(&self) -> Option<Vec<Self>> {
        let mut base = Self::with_defaults(if self.word("kernel").is_some() { &Kam } else { &Ar });
        self.all_settings().for_each(|(parameter, value)| base.set(parameter, value));
        base.set(&yule_walker::ESTIMATOR, 1.0);
        let at_order = |order: u32| {
            base.set(&ORDER, order.into());
            base.clone()
        };
        Some((1..=self.number("order")? as u32).map(at_order).collect())
    }
}

/// The last coefficient of each model of a [`Model::toeplitz_ladder`], on the first window.
pub(crate) fn partial_autocorrelations(
    series: &ScaledSeries,
    ladder: &[Model],
    backend: &dyn Backend,
) -> Result<Vec<f64>, Fault> {
    let tasks = [Task {
        series,
        members: &ladder.iter().collect::<Vec<_>>(),
        origins: 0..1,
        actuals: None,
    }];
    let fitted = match ladder[0].word("kernel") {
        Some(_) => Autoregression::fit(&Kam, &tasks, backend)?,
        None => Autoregression::fit(&Ar, &tasks, backend)?,
    };
    Ok(tasks[0].places().map(|place| fitted[0].get(place, 0).0[place.member]).collect())
}

struct Held<T> {
    method: T,
    model: Model,
    fitted: Vec<Coefficients>,
}

impl<T: Autoregression> FittedModel for Held<T> {
    fn forecast(
        &self,
        task: &Task,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Outcome, Fault> {
        let task = Task { members: &[&self.model], ..task.clone() };
        Ok(self.method.run(&[task], &self.fitted, horizon, backend)?.remove(0))
    }

    fn saved(&self) -> Option<Saved> {
        let (coefficients, extra) = self.fitted[0].get(Place::default(), 0);
        Some(Saved {
            model: self.model.clone(),
            numbers: Numbers::Lags([coefficients, &[extra]].concat()),
        })
    }

    fn coefficients(&self) -> Vec<f64> {
        self.fitted[0].get(Place::default(), 0).0.to_vec()
    }
}
