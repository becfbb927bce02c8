//! Models with a coefficient per lag, whose orders share their sums.

mod ar;
mod coefficients;
mod feature_space;
mod fitted;
mod free_run;
mod hybrid;
mod kam;
mod kem;
mod ladder;
mod yule_walker;

pub(super) use ar::Ar;
use coefficients::{Coefficients, Slots};
use fitted::FittedAutoregression;
pub(super) use hybrid::Hybrid;
pub(super) use kam::Kam;
pub(super) use kem::Kem;
pub(crate) use ladder::partial_autocorrelations;

use super::{
    Cost, FittedModel, Method, Model, ModelInfo, ModelKind, OnGpu, Outcome, Size, Task, WorkKind,
    kernel_choice,
};
use crate::backend::{Backend, Fault, GpuLimit, MAX_GPU_ORDER};
use crate::base::{Limit, Status};
use crate::base::{Loaded, Record};
use crate::math::Kernel;

/// What the host spends on one GPU fit, for its solves and shadows.
const SOLVE_WORK: f64 = 1_000.0;
/// The work of one step of a free run.
const STEP_WORK: f64 = 50.0;
/// Solving for one fit costs about this many steps.
const SOLVE_STEPS: usize = 4;
/// The bytes that a thread needs per value, and per entry of the equations.
const VALUE_BYTES: usize = 16;
const FEATURE_SPACE_ENTRY_BYTES: usize = 450;
const LINEAR_ENTRY_BYTES: usize = 40;

const FAMILY: ModelInfo = ModelInfo {
    name: "",
    summary: "",
    runs_on: "",
    parameters: &[],
    kind: ModelKind::Recursive,
    takes_joint: false,
    uses_covariates: false,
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

    fn is_scored_on_gpu(&self, _task: &Task, _horizon: usize) -> bool {
        false
    }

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
        coefficients: &[Coefficients],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        free_run::of_preimages(tasks, coefficients, horizon, backend)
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

    fn is_scored_on_gpu(&self, task: &Task, horizon: usize) -> bool {
        Autoregression::is_scored_on_gpu(self, task, horizon)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let order = model.order();
        let fits = (size.members * size.origins) as f64;
        let sums = if T::IN_FEATURE_SPACE {
            feature_space::work(model, size)
        } else {
            size.length as f64 * size.windows as f64
        };
        let entry_bytes =
            if T::IN_FEATURE_SPACE { FEATURE_SPACE_ENTRY_BYTES } else { LINEAR_ENTRY_BYTES };
        let on_gpu = if T::IN_FEATURE_SPACE {
            let within = GpuLimit::check("order", order, MAX_GPU_ORDER);
            OnGpu::within(within, WorkKind::Sums, fits * self.host_work(order))
        } else {
            OnGpu::Never
        };
        Cost {
            work: sums + fits * (size.horizon + SOLVE_STEPS) as f64 * STEP_WORK,
            on_gpu,
            scratch: VALUE_BYTES * size.length + entry_bytes * order * order,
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
        let coefficients = Autoregression::fit(self, tasks, backend)?;
        let mut outcomes = self.run(tasks, &coefficients, horizon, backend)?;
        for ((task, coefficients), outcome) in tasks.iter().zip(&coefficients).zip(&mut outcomes) {
            let unsolved = task
                .places()
                .zip(&mut outcome.statuses)
                .filter(|(place, _)| !coefficients.is_solved(*place));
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
        let coefficients =
            Autoregression::fit(self, std::slice::from_ref(task), backend)?.remove(0);
        let sigma = Some(kernels(task)[0].scale);
        let coefficients = FittedAutoregression::new(*self, task.model(), sigma, coefficients);
        Ok(coefficients.map(|coefficients| Box::new(coefficients) as _))
    }

    fn load(
        &self,
        model: &Model,
        _: usize,
        saved: &mut Record,
    ) -> Loaded<Option<Box<dyn FittedModel>>> {
        Ok(Some(Box::new(FittedAutoregression::load(*self, model, saved)?)))
    }
}
