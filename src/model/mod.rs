//! The models: a file each, with its parameters and mathematics. None of them sees wgpu.

mod auto;
mod autoregressive;
mod grid;
mod kernel_choice;
mod method;
mod naive;
mod outcome;
mod parameter;
mod regression;
pub(crate) mod saved;
mod series;
mod spec;
mod task;
mod trend;

use std::fmt;
use std::str::FromStr;

pub(crate) use auto::{Member, Pool};
pub(crate) use autoregressive::partial_autocorrelations;
pub use grid::Grid;
pub use method::ModelInfo;
pub(crate) use method::{Cost, FittedModel, Method, ModelKind, Size};
pub(crate) use outcome::{FitDetails, Outcome, forecast};
pub use parameter::Parameter;
pub(crate) use saved::Saved;
pub(crate) use series::{ScaledSeries, Scaling};
pub(crate) use task::{Place, Task};

use self::autoregressive::{Ar, Hybrid, Kam, Kem};
use self::regression::{Ald, Budgeted, Gp, Knlms, Lagged, Mvrkm, Ridge, Tracker};
use self::trend::{Extrapolating, GaussMarkov, LocalPoly};
use crate::base::{Error, Result};

/// Every model. A new one needs its file and a place here.
static METHODS: &[&dyn Method] = &[
    &auto::Auto::WHOLE,
    &auto::Auto::MIXTURE,
    &Ar,
    &Kam,
    &Kem,
    &Hybrid::WEIGHTED,
    &Hybrid::PLAIN,
    &Lagged(Ridge::WITH_BIAS),
    &Lagged(Ridge::WITHOUT_BIAS),
    &Lagged(Ald::BATCH),
    &Lagged(Ald::ONLINE),
    &Lagged(Knlms),
    &Lagged(Budgeted::SLIDING),
    &Lagged(Budgeted::PRUNING),
    &Lagged(Tracker),
    &Lagged(Mvrkm),
    &Lagged(Gp),
    &Extrapolating(GaussMarkov),
    &Extrapolating(LocalPoly),
    &naive::Naive::LAST,
    &naive::Naive::SEASONAL,
];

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

    /// Refuses a training window of `what` that is too long.
    pub(crate) fn check_length(&self, what: impl fmt::Display, length: usize) -> Result<()> {
        let Some(limit) = self.method.max_length(self) else { return Ok(()) };
        limit.check(format_args!("the length of {what} for {}", self.name()), length)
    }

    /// Equal for candidates that are fitted together.
    pub(crate) fn sharing_key(&self) -> impl Ord + use<> {
        let shared = self.method.shared(self);
        let own = self.all_settings().map(|(parameter, value)| {
            if shared.contains(&parameter.name) { u64::MAX } else { value.to_bits() }
        });
        (self.method.info().name, own.collect::<Box<_>>())
    }

    /// An order in which candidates that differ only in their last parameters are neighbours.
    pub(crate) fn compare_values(&self, other: &Self) -> std::cmp::Ordering {
        self.values
            .iter()
            .map(|value| value.to_bits())
            .cmp(other.values.iter().map(|value| value.to_bits()))
    }

    fn all_settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.method.info().parameters.iter().zip(self.values.iter().copied())
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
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

    /// The value of `parameter`, unless that is `auto` or `none`.
    fn given(&self, parameter: &Parameter) -> Option<f64> {
        Some(self.get(parameter)).filter(|&value| value != 0.0)
    }

    fn count(&self, parameter: &Parameter) -> Option<usize> {
        self.given(parameter).map(|value| value as usize)
    }

    /// Sets `parameter`, if this candidate uses it.
    fn set(&mut self, parameter: &Parameter, value: f64) {
        let index = self
            .all_settings()
            .position(|(own, _)| own.name == parameter.name && (own.applies)(self));
        index.into_iter().for_each(|index| self.values[index] = value);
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
        // A default of 0 is the first word, `auto`, `none` or nothing to do: it goes without saying.
        let shown: Vec<_> = self
            .settings()
            .filter(|(parameter, value)| *value != 0.0 || parameter.default != 0.0)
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
