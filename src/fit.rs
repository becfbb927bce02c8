//! One model fitted to one series.

use std::fmt;

use ndarray::{Array1, ArrayView1, AsArray};

use crate::backend::cpu::Cpu;
use crate::model::{self, Fitted, Place, Series, Task};
use crate::sweep::{HORIZON, Origins, Trial};
use crate::{CancelToken, Error, Model, Plan, Result, Status};

/// A model fitted to one series, on the CPU in f64.
///
/// Unlike an [`Engine`](crate::Engine) it has no fallback: what would be a status is an error.
///
/// ```
/// let y: Vec<f64> = (0..200).map(|t| (0.3 * t as f64).sin()).collect();
/// let fit = "kem(order=5, sigma=5)".parse::<kernelcast::Model>()?.fit(&y)?;
/// assert_eq!(fit.coefficients().len(), 5);
/// assert!((fit.forecast(4)?[0] - (0.3f64 * 200.0).sin()).abs() < 0.01);
/// # Ok::<(), kernelcast::Error>(())
/// ```
pub struct Fit {
    model: Model,
    series: Series,
    fitted: Vec<Fitted>,
}

impl Model {
    /// Fits to all of `values`, standardised.
    pub fn fit<'a>(&self, values: impl AsArray<'a, f64>) -> Result<Fit> {
        self.fit_with(values, &Plan::new(1))
    }

    /// Fits with the scale, season and train size of `plan`.
    pub fn fit_with<'a>(&self, values: impl AsArray<'a, f64>, plan: &Plan) -> Result<Fit> {
        Fit::new(self, &values.into().to_vec(), plan)
    }

    fn failure(&self, status: Status) -> Error {
        Error::Fit { model: self.to_string(), status }
    }
}

impl Fit {
    fn new(model: &Model, values: &[f64], plan: &Plan) -> Result<Self> {
        plan.check()?;
        let (method, origins) = (model.method(), Origins::at_end(values, plan.season));
        method.info().check_length("the series", origins.longest(plan))?;
        if origins.longest(plan) < method.min_length(model) {
            return Err(model.failure(origins.shortage()));
        }
        let series = Trial::new(&origins, plan).series;
        let task = Task { series: &series, members: &[model], origins: 0..1 };
        let fitted = method.fit(&[task], &Cpu { cancel: &CancelToken::new() })?;
        match fitted[0].is_solved(Place::default()) {
            true => Ok(Self { model: model.clone(), series, fitted }),
            false if series.windows[0].is_constant() => Err(model.failure(Status::Constant)),
            false => Err(model.failure(Status::Singular)),
        }
    }

    /// The model that was fitted.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// α, or for `hybrid` and `kvar` β, with the latest lag's first. They apply to the scaled
    /// series. The baselines have none.
    pub fn coefficients(&self) -> ArrayView1<'_, f64> {
        self.fitted[0].get(Place::default(), 0).0.into()
    }

    /// The next `horizon` values, in the data's units. A step whose pre-image has no minimum
    /// repeats the value before it.
    pub fn forecast(&self, horizon: usize) -> Result<Array1<f64>> {
        HORIZON.check("the horizon", horizon)?;
        if horizon == 0 {
            return Ok(Array1::zeros(0));
        }
        let task = Task { series: &self.series, members: &[&self.model], origins: 0..1 };
        let outcome =
            model::predict(&[task], &self.fitted, horizon, &Cpu { cancel: &CancelToken::new() })?
                .remove(0);
        match outcome.statuses[0] {
            status if status.is_failure() => Err(self.model.failure(status)),
            _ => Ok(outcome.values.into()),
        }
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fit")
            .field("model", &self.model)
            .field("coefficients", &self.coefficients().to_vec())
            .finish()
    }
}
