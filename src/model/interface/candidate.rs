//! A model with a value for each of its parameters.

use std::fmt;

use super::{Method, ORDER, Parameter, Pooling};
use crate::base::Result;

/// One candidate: a model with every parameter set and checked.
///
/// It parses from a SPEC, and prints as one that can be pasted back. [`ModelInfo`](crate::ModelInfo)
/// has each model's formula and parameters.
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
    pub(in crate::model) values: Box<[f64]>,
    /// The recipe that it follows if its SPEC names none: the newest, unless a file said otherwise.
    implied_recipe: Option<u32>,
}

impl Model {
    pub(in crate::model) fn with_defaults(method: &'static dyn Method) -> Self {
        let parameters = method.info().parameters;
        let values = parameters.iter().map(|parameter| parameter.default).collect();
        Self {
            method,
            values,
            implied_recipe: parameters.iter().find_map(Parameter::newest_recipe),
        }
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

    /// The shortest training window.
    pub(crate) fn min_length(&self) -> usize {
        self.method.min_length(self)
    }

    /// How it learns from the whole panel, if it does.
    pub(crate) fn pooling(&self) -> Option<&'static dyn Pooling> {
        self.method.pooling(self)
    }

    /// The recipe that it follows, if its model has recipes.
    pub(crate) fn recipe(&self) -> Option<u32> {
        let implied = self.implied_recipe?;
        Some(self.number(Parameter::RECIPE).map_or(implied, |given| given as u32))
    }

    /// The same SPEC under `recipe`. None if this release lacks that, or the SPEC names another.
    pub(crate) fn following(&self, recipe: u32) -> Option<Self> {
        let newest = self.method.info().parameters().find_map(Parameter::newest_recipe)?;
        let model = Self { implied_recipe: Some(recipe), ..self.clone() };
        ((1..=newest).contains(&recipe) && model.recipe() == Some(recipe)).then_some(model)
    }

    /// Whether the two forecast alike, even if only one of them names its recipe.
    pub(crate) fn is_equivalent(&self, other: &Self) -> bool {
        let mut settings = self.all_settings().zip(&other.values);
        self.name() == other.name()
            && self.recipe() == other.recipe()
            && settings
                .all(|((own, value), other)| own.name == Parameter::RECIPE || value == *other)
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

    pub(in crate::model) fn all_settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.method.info().parameters.iter().zip(self.values.iter().copied())
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.all_settings().filter(|(parameter, _)| (parameter.applies)(self))
    }

    /// The value of `parameter`, or its default for a model without it.
    pub(in crate::model) fn get(&self, parameter: &Parameter) -> f64 {
        let found = self.all_settings().find(|(own, _)| own.name == parameter.name);
        found.map_or(parameter.default, |(_, value)| value)
    }

    pub(in crate::model) fn get_word(&self, parameter: &Parameter) -> &'static str {
        parameter.word(self.get(parameter)).unwrap_or_default()
    }

    /// The value of `parameter`, unless that is `auto` or `none`.
    pub(in crate::model) fn given(&self, parameter: &Parameter) -> Option<f64> {
        Some(self.get(parameter)).filter(|&value| value != 0.0)
    }

    pub(in crate::model) fn count(&self, parameter: &Parameter) -> Option<usize> {
        self.given(parameter).map(|value| value as usize)
    }

    /// Sets `parameter` to one of its words.
    pub(in crate::model) fn set_word(&mut self, parameter: &Parameter, word: &str) {
        if let Ok(value) = parameter.parse(word) {
            self.set(parameter, value);
        }
    }

    /// Sets `parameter`, if this candidate uses it.
    pub(in crate::model) fn set(&mut self, parameter: &Parameter, value: f64) {
        let index = self
            .all_settings()
            .position(|(own, _)| own.name == parameter.name && (own.applies)(self));
        if let Some(index) = index {
            self.values[index] = value;
        }
    }

    pub(in crate::model) fn order(&self) -> usize {
        self.get(&ORDER) as usize
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
            && self.values == other.values
            && self.recipe() == other.recipe()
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
