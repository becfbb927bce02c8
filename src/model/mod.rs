//! The models: a file each, with its parameters and mathematics. None of them sees wgpu.

mod ar;
mod feature_space;
mod free_run;
mod grid;
mod hybrid;
mod kam;
mod kem;
mod kernel_choice;
mod naive;
mod parameter;
mod spec;
mod task;
mod yule_walker;

use std::fmt;
use std::str::FromStr;

pub use grid::Grid;
pub use parameter::Parameter;
pub(crate) use task::{Fitted, Outcome, Place, Series, Task, forecast, predict};

use crate::backend::{Backend, Fault};
use crate::error::Limit;
use crate::{Error, Result};

/// Every model. A new one needs its file and a place here.
static METHODS: &[&dyn Method] = &[
    &ar::Ar,
    &kam::Kam,
    &kem::Kem,
    &hybrid::Hybrid::WEIGHTED,
    &hybrid::Hybrid::PLAIN,
    &naive::Naive::LAST,
    &naive::Naive::SEASONAL,
];

/// The mathematics behind one model name. It works on many [`Task`]s at a time.
pub(crate) trait Method: Sync {
    fn info(&self) -> &'static ModelInfo;

    /// The shortest training window.
    fn min_length(&self, model: &Model) -> usize;

    /// Whether the back end does this candidate's heavy work, so that a GPU can take it.
    fn suits_gpu(&self, _model: &Model) -> bool {
        false
    }

    /// Roughly the `f64`s that one fit to `length` values holds, its forecasts aside.
    fn footprint(&self, model: &Model, length: usize) -> usize;

    /// Roughly the kernel evaluations, or their like, for fits at `origins` origins `step` apart.
    fn work(&self, _model: &Model, length: usize, origins: usize, _step: usize) -> f64 {
        length as f64 * origins as f64
    }

    fn fit(&self, tasks: &[Task], backend: &dyn Backend) -> Result<Vec<Fitted>, Fault>;

    /// Forecasts of the scaled series; for a baseline, of the series itself.
    fn run(
        &self,
        tasks: &[Task],
        fitted: &[Fitted],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault>;
}

/// What a model name stands for, as `kernelcast models` prints it.
pub struct ModelInfo {
    name: &'static str,
    summary: &'static str,
    runs_on: &'static str,
    parameters: &'static [Parameter],
    /// Candidates that differ in these parameters alone are fitted together.
    shared: &'static [&'static str],
    /// A baseline repeats values, so it has no need of scaling and cannot diverge.
    is_baseline: bool,
    max_length: Option<Limit>,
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

    pub(crate) fn check_length(&self, what: impl fmt::Display, length: usize) -> Result<()> {
        let Some(limit) = &self.max_length else { return Ok(()) };
        limit.check(format_args!("the length of {what} for {}", self.name), length)
    }
}

impl fmt::Debug for ModelInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelInfo").field("name", &self.name).finish_non_exhaustive()
    }
}

/// One candidate: a model with every parameter set and checked.
///
/// It parses from a SPEC, and prints as one that can be pasted back.
///
/// ```
/// let model: kernelcast::Model = "kem(sigma=0.5, order=3)".parse()?;
/// assert_eq!(model.to_string(), "kem(order=3,sigma=0.5)");
/// assert_eq!(model.number("sigma"), Some(0.5));
/// assert_eq!(model.word("kernel"), Some("gaussian"));
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    method: &'static dyn Method,
    /// A value per parameter; a word is held as its index among the choices.
    values: Box<[f64]>,
}

impl Model {
    fn with_defaults(method: &'static dyn Method) -> Self {
        Self { method, values: method.info().parameters.iter().map(|p| p.default).collect() }
    }

    /// The models that stand in when another fails.
    pub(crate) fn fallback(seasonal: bool) -> Self {
        Self::with_defaults(if seasonal { &naive::Naive::SEASONAL } else { &naive::Naive::LAST })
    }

    /// The model's name, such as `kem`.
    pub fn name(&self) -> &str {
        self.method.info().name
    }

    /// The value of a numeric parameter, if this candidate uses it.
    pub fn number(&self, name: &str) -> Option<f64> {
        let (parameter, value) = self.settings().find(|(parameter, _)| parameter.name == name)?;
        parameter.word(value).is_none().then_some(value)
    }

    /// The value of a parameter that takes a word, if this candidate uses it.
    pub fn word(&self, name: &str) -> Option<&str> {
        let (parameter, value) = self.settings().find(|(parameter, _)| parameter.name == name)?;
        parameter.word(value)
    }

    pub(crate) fn method(&self) -> &'static dyn Method {
        self.method
    }

    /// Equal for candidates that are fitted together.
    pub(crate) fn sharing_key(&self) -> impl Ord + use<> {
        let info = self.method.info();
        let own =
            self.all_settings().filter(|(parameter, _)| !info.shared.contains(&parameter.name));
        (
            info.name,
            self.method.suits_gpu(self),
            own.map(|(_, value)| value.to_bits()).collect::<Vec<_>>(),
        )
    }

    fn all_settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.method.info().parameters.iter().zip(self.values.iter().copied())
    }

    fn settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.all_settings().filter(|(parameter, _)| (parameter.applies)(self))
    }

    /// The value of `parameter`, or its default for a model without it.
    fn get(&self, parameter: &Parameter) -> f64 {
        let found = self.all_settings().find(|(own, _)| own.name == parameter.name);
        found.map_or(parameter.default, |(_, value)| value)
    }

    fn get_word(&self, parameter: &Parameter) -> &'static str {
        parameter.word(self.get(parameter)).unwrap_or_default()
    }

    fn order(&self) -> usize {
        self.get(&parameter::ORDER) as usize
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name() && self.values == other.values
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        match spec.parse::<Grid>()?.models() {
            [model] => Ok(model.clone()),
            models => Err(Error::Spec {
                spec: spec.to_owned(),
                problem: format!("expected one candidate, but this gives {}", models.len()),
            }),
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<_> = self
            .settings()
            .filter(|(parameter, value)| {
                parameter.word(*value).is_none() || *value != parameter.default
            })
            .map(|(parameter, value)| format!("{}={}", parameter.name, parameter.show(value)))
            .collect();
        match shown.as_slice() {
            [] => f.pad(self.name()),
            _ => f.pad(&format!("{}({})", self.name(), shown.join(","))),
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
