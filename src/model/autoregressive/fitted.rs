//! An autoregression that is fitted to one series.

use std::slice;

use super::{Autoregression, Coefficients};
use crate::backend::{Backend, Fault};
use crate::base::{Flaw, Loaded, Record};
use crate::model::kernel_choice::{BANDWIDTH, SIGMA};
use crate::model::{FittedModel, Model, Outcome, Place, Task};

pub(super) struct FittedAutoregression<T> {
    method: T,
    /// The candidate, fixed at the width that its bandwidth rule gave.
    model: Model,
    coefficients: Coefficients,
}

impl<T: Autoregression> FittedAutoregression<T> {
    /// None unless there is a solution.
    pub fn new(
        method: T,
        model: &Model,
        sigma: Option<f64>,
        coefficients: Coefficients,
    ) -> Option<Self> {
        let mut model = model.clone();
        if let Some(sigma) = sigma {
            model.set(&SIGMA, sigma);
            model.set_word(&BANDWIDTH, "fixed");
        }
        coefficients.is_solved(Place::default()).then_some(Self { method, model, coefficients })
    }

    pub fn load(method: T, model: &Model, saved: &mut Record) -> Loaded<Self> {
        let is_positive = |sigma: &f64| *sigma > 0.0 && sigma.is_finite();
        let has_width = model.number(SIGMA.name).is_some();
        let sigma = has_width.then(|| saved.take_if("sigma", is_positive)).transpose()?;
        let by_lag = saved.list("coefficients", model.order())?;
        let coefficients = Coefficients::single(by_lag, saved.take("extra")?);
        Self::new(method, model, sigma, coefficients)
            .ok_or_else(|| Flaw::damaged("has coefficients that are not finite"))
    }
}

impl<T: Autoregression> FittedModel for FittedAutoregression<T> {
    fn forecast(
        &self,
        task: &Task,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Outcome, Fault> {
        let task = Task { members: &[&self.model], ..task.clone() };
        let coefficients = slice::from_ref(&self.coefficients);
        Ok(self.method.run(&[task], coefficients, horizon, backend)?.remove(0))
    }

    fn save(&self) -> Record {
        let (by_lag, extra) = self.coefficients.get(Place::default(), 0);
        Record::new()
            .with_optional("sigma", self.model.number(SIGMA.name))
            .with("coefficients", by_lag.to_vec())
            .with("extra", extra)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.coefficients.get(Place::default(), 0).0.to_vec()
    }
}
