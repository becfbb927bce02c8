//! What the rest of the crate needs of a model.

use std::fmt;

use super::regression::Inner;
use super::{METHODS, Model, Outcome, Parameter, Saved, ScaledSeries, Task};
use crate::backend::{Backend, Fault};
use crate::base::{Limit, Status};

/// The mathematics behind one model name.
pub(crate) trait Method: Sync {
    fn info(&self) -> &'static ModelInfo;

    /// Says what is wrong with a combination of values that are each in range.
    fn check(&self, _model: &Model) -> Result<(), String> {
        Ok(())
    }

    /// Candidates that differ in these parameters alone are fitted together.
    fn shared(&self, _model: &Model) -> &'static [&'static str] {
        &[]
    }

    /// The shortest training window.
    fn min_length(&self, model: &Model) -> usize;

    /// The shortest window on which tuning may pick the candidate, for a series with this season.
    fn min_length_for(&self, model: &Model, _season: usize) -> usize {
        self.min_length(model)
    }

    fn max_length(&self, _model: &Model) -> Option<Limit> {
        None
    }

    /// Roughly the `f64`s that one fit to `length` values holds, its forecasts aside.
    fn footprint(&self, _model: &Model, _length: usize) -> usize {
        0
    }

    /// What a task costs whose most demanding member is `model`.
    fn cost(&self, model: &Model, size: &Size) -> Cost;

    /// Forecasts of the scaled series; for an unscaled model, of the series itself.
    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault>;

    /// Fits a task of one member and one origin, to be kept.
    fn fit(
        &self,
        task: &Task,
        backend: &dyn Backend,
    ) -> Result<Option<Box<dyn FittedModel>>, Fault>;

    /// The fit that [`FittedModel::saved`] describes.
    fn restore(&self, _saved: Saved) -> Option<Box<dyn FittedModel>> {
        None
    }
}

/// The size of a task.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    /// Of the longest window.
    pub length: usize,
    pub columns: usize,
    pub members: usize,
    pub origins: usize,
    /// Those fitted: one per origin, or one in all.
    pub windows: usize,
    /// Whether the windows all start together.
    pub expanding: bool,
    pub step: usize,
    pub horizon: usize,
}

/// Rough costs. Work is counted in kernel evaluations on one core, about a nanosecond each.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub work: f64,
    /// If a GPU can take the task, the work that it then leaves to the host.
    pub beside_gpu: Option<f64>,
    /// The bytes that one thread needs while it works on the task.
    pub scratch: usize,
}

/// A model fitted to one series.
pub(crate) trait FittedModel: Send + Sync {
    /// As [`Method::forecast`], for the last origin of the task's series.
    fn forecast(
        &self,
        task: &Task,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Outcome, Fault>;

    /// One row at any `lead` after the last, if the model goes straight to it.
    fn forecast_at(&self, _task: &Task, _lead: f64) -> Option<Outcome> {
        None
    }

    /// By lag or centre, and then by column.
    fn coefficients(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Writes in the values that were left to the data.
    fn resolve(&self, _model: &mut Model) {}

    fn is_online(&self) -> bool {
        false
    }

    /// Lets an online filter learn from the last `rows` of `series`.
    fn learn(&mut self, _series: &ScaledSeries, _rows: usize) -> Result<(), Status> {
        Ok(())
    }

    /// None if it has nothing to keep.
    fn saved(&self) -> Option<Saved> {
        None
    }

    /// What a model on lag vectors has to show.
    fn inner(&self) -> Option<Inner<'_>> {
        None
    }
}

/// How a model comes by its forecasts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ModelKind {
    /// It works in the data's units, and checks its own forecasts.
    Unscaled,
    /// It feeds its forecasts back, so it can diverge.
    Recursive,
    /// It goes straight to each lead, and takes uneven times as they are.
    Extrapolating,
}

/// What a model name stands for, as `kernelcast models` prints it.
pub struct ModelInfo {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    pub(super) runs_on: &'static str,
    pub(super) parameters: &'static [Parameter],
    pub(crate) kind: ModelKind,
    pub(super) takes_joint: bool,
}

impl ModelInfo {
    /// Every model that a SPEC can name.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        METHODS.iter().map(|method| method.info())
    }

    /// The name in a SPEC.
    pub fn name(&self) -> &str {
        self.name
    }

    /// What the model does, in a line.
    pub fn summary(&self) -> &str {
        self.summary
    }

    /// Which parts run where when a GPU is in use.
    pub fn runs_on(&self) -> &str {
        self.runs_on
    }

    /// The parameters that a SPEC may set.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter()
    }

    /// Whether it can treat several series as the columns of one.
    pub fn takes_joint(&self) -> bool {
        self.takes_joint
    }
}

impl fmt::Debug for ModelInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelInfo").field("name", &self.name).finish_non_exhaustive()
    }
}
