//! A model with a value for each of its parameters.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use super::{Method, ORDER, Parameter, Pooling, Product};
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
    product: Arc<Product>,
    position: u32,
    /// The parameters that have no effect here, and so keep their defaults.
    unused: ParameterSet,
}

/// Some of a model's parameters, as a bit for each index.
#[derive(Clone, Copy, Default)]
pub(crate) struct ParameterSet(u32);

impl ParameterSet {
    fn with(self, index: usize) -> Self {
        Self(self.0 | 1 << index)
    }

    fn has(self, index: usize) -> bool {
        self.0 & 1 << index != 0
    }
}

impl Model {
    pub(in crate::model) fn with_defaults(method: &'static dyn Method) -> Self {
        Self::alone(Product::new(method, &[]))
    }

    fn alone(product: Product) -> Self {
        Self { product: product.into(), position: 0, unused: ParameterSet::default() }
    }

    /// One combination of a product's values.
    pub(in crate::model) fn at(product: &Arc<Product>, position: u32) -> Self {
        let mut model =
            Self { product: Arc::clone(product), position, unused: ParameterSet::default() };
        for (index, parameter) in model.parameters().iter().enumerate() {
            if !(parameter.applies)(&model) {
                model.unused = model.unused.with(index);
            }
        }
        model
    }

    fn parameters(&self) -> &'static [Parameter] {
        self.method().info().parameters
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        self.parameters().iter().position(|parameter| parameter.name == name)
    }

    fn value(&self, index: usize) -> f64 {
        if self.unused.has(index) {
            return self.parameters()[index].default;
        }
        self.product.value(self.position, index)
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        (0..self.product.fixed.len()).map(|index| self.value(index))
    }

    /// The model's name, such as `kem`.
    pub fn name(&self) -> &str {
        self.method().info().name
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
        self.product.method
    }

    /// The shortest training window.
    pub(crate) fn min_length(&self) -> usize {
        self.method().min_length(self)
    }

    /// How it learns from the whole panel, if it does.
    pub(crate) fn pooling(&self) -> Option<&'static dyn Pooling> {
        self.method().pooling(self)
    }

    /// The recipe that it follows, if its model has recipes.
    pub(crate) fn recipe(&self) -> Option<u32> {
        let implied = self.product.implied_recipe?;
        Some(self.number(Parameter::RECIPE).map_or(implied, |given| given as u32))
    }

    /// The same SPEC under `recipe`. None if this release lacks that, or the SPEC names another.
    pub(crate) fn following(&self, recipe: u32) -> Option<Self> {
        let newest = self.method().info().parameters().find_map(Parameter::newest_recipe)?;
        let mut product = self.product.only(self.values().collect());
        product.implied_recipe = Some(recipe);
        let model = Self::alone(product);
        ((1..=newest).contains(&recipe) && model.recipe() == Some(recipe)).then_some(model)
    }

    /// Whether the two forecast alike, even if only one of them names its recipe.
    pub(crate) fn is_equivalent(&self, other: &Self) -> bool {
        let mut settings = self.all_settings().zip(other.values());
        self.name() == other.name()
            && self.recipe() == other.recipe()
            && settings.all(|((own, value), other)| own.name == Parameter::RECIPE || value == other)
    }

    /// Refuses a training window of `what` that is too long.
    pub(crate) fn check_length(&self, what: impl fmt::Display, length: usize) -> Result<()> {
        let Some(limit) = self.method().max_length(self) else { return Ok(()) };
        limit.check(format_args!("the length of {what} for {}", self.name()), length)
    }

    /// The parameters in which the candidates that are fitted with it may differ.
    pub(crate) fn shared(&self) -> ParameterSet {
        let indices = self.method().shared(self).iter().filter_map(|name| self.index_of(name));
        indices.fold(ParameterSet::default(), ParameterSet::with)
    }

    /// Equal for candidates that are fitted together, given what each has [`shared`](Self::shared).
    pub(crate) fn compare_sharing(
        (a, a_shares): (&Self, ParameterSet),
        (b, b_shares): (&Self, ParameterSet),
    ) -> Ordering {
        a.name().cmp(b.name()).then_with(|| a.bits(a_shares).cmp(b.bits(b_shares)))
    }

    /// An order in which candidates that differ only in their last parameters are neighbours.
    pub(crate) fn compare_values(&self, other: &Self) -> Ordering {
        self.values().map(f64::to_bits).cmp(other.values().map(f64::to_bits))
    }

    /// Its values' bits, with the same bits for any value of the `masked` parameters.
    fn bits(&self, masked: ParameterSet) -> impl Iterator<Item = u64> {
        let bits = move |at| if masked.has(at) { u64::MAX } else { self.value(at).to_bits() };
        (0..self.product.fixed.len()).map(bits)
    }

    pub(in crate::model) fn all_settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.parameters().iter().zip(self.values())
    }

    /// The settings that its SPEC shows.
    pub(crate) fn shown_settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        // A default of 0 is the first word, `auto`, `none` or nothing to do: it goes without saying.
        self.settings().filter(|(parameter, value)| *value != 0.0 || parameter.default != 0.0)
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&'static Parameter, f64)> {
        self.all_settings().filter(|(parameter, _)| (parameter.applies)(self))
    }

    /// The value of `parameter`, or its default for a model without it.
    pub(in crate::model) fn get(&self, parameter: &Parameter) -> f64 {
        self.index_of(parameter.name).map_or(parameter.default, |index| self.value(index))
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
            let mut values: Box<_> = self.values().collect();
            values[index] = value;
            *self = Self::alone(self.product.only(values));
        }
    }

    pub(in crate::model) fn order(&self) -> usize {
        self.get(&ORDER) as usize
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
            && self.values().eq(other.values())
            && self.recipe() == other.recipe()
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<_> = self
            .shown_settings()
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
