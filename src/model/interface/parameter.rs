//! What a parameter may be.

use std::ops::{Bound, RangeBounds};

use super::Model;
use crate::base::{Number, unknown};

/// One parameter of a model, as `kernelcast models` prints it.
#[derive(Debug)]
pub struct Parameter {
    pub(in crate::model) name: &'static str,
    pub(in crate::model) summary: &'static str,
    pub(in crate::model) domain: Domain,
    /// For words, an index among the choices.
    pub(in crate::model) default: f64,
    /// Whether it has any effect, given the candidate's other parameters.
    pub(in crate::model) applies: fn(&Model) -> bool,
}

#[derive(Debug)]
pub(in crate::model) enum Domain {
    Whole(u32, u32),
    Positive,
    Finite,
    /// Between two numbers, and in words whether each end is allowed.
    Between(Bound<f64>, Bound<f64>, &'static str),
    Words(&'static [&'static str]),
    /// Positive values, or a word such as `auto` that is held as 0.
    Or(&'static Domain, &'static str),
}

impl Domain {
    fn describe(&self) -> String {
        match self {
            Self::Whole(low, high) if low == high => low.to_string(),
            Self::Whole(low, high) => format!("a whole number from {low} to {high}"),
            Self::Positive => "a positive number".to_owned(),
            Self::Finite => "a finite number".to_owned(),
            Self::Between(.., words) => format!("a number {words}"),
            Self::Words(words) => format!("one of {}", words.join(", ")),
            Self::Or(domain, word) => format!("{}, or {word}", domain.describe()),
        }
    }

    fn holds(&self, value: f64) -> bool {
        match *self {
            Self::Whole(low, high) => {
                value.fract() == 0.0 && (f64::from(low)..=high.into()).contains(&value)
            }
            Self::Positive => value > 0.0 && value.is_finite(),
            Self::Finite => value.is_finite(),
            Self::Between(low, high, _) => (low, high).contains(&value),
            Self::Words(_) => false,
            Self::Or(domain, _) => domain.holds(value),
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Whole(..) | Self::Or(Self::Whole(..), _))
    }
}

pub(in crate::model) const ORDER: Parameter =
    Parameter::new("order", Domain::Whole(1, 256), 5.0, "the number of lags");

impl Parameter {
    pub(in crate::model) const RECIPE: &'static str = "recipe";

    /// The key in a SPEC.
    pub fn name(&self) -> &str {
        self.name
    }

    /// What it does, in a line.
    pub fn summary(&self) -> &str {
        self.summary
    }

    /// The value that it has unless set, as a SPEC would give it.
    pub fn default_value(&self) -> String {
        self.show(self.default)
    }

    /// The values that it may take, in words.
    pub fn allowed(&self) -> String {
        self.domain.describe()
    }

    /// The parameter of a model that may improve from release to release. `recipes` counts from 1.
    pub(in crate::model) const fn recipe(recipes: &'static Domain) -> Self {
        let summary = "the version of the method; each gives the same numbers in every release";
        Self::new(Self::RECIPE, Domain::Or(recipes, "newest"), 0.0, summary)
    }

    pub(super) fn newest_recipe(&self) -> Option<u32> {
        match self.domain {
            Domain::Or(Domain::Whole(_, newest), _) if self.name == Self::RECIPE => Some(*newest),
            _ => None,
        }
    }

    /// A parameter that always applies.
    pub(in crate::model) const fn new(
        name: &'static str,
        domain: Domain,
        default: f64,
        summary: &'static str,
    ) -> Self {
        Self { name, summary, domain, default, applies: |_| true }
    }

    pub(crate) fn word(&self, value: f64) -> Option<&'static str> {
        match self.domain {
            Domain::Words(words) => words.get(value as usize).copied(),
            Domain::Or(_, word) if value == 0.0 => Some(word),
            _ => None,
        }
    }

    pub(in crate::model) fn show(&self, value: f64) -> String {
        self.word(value).map_or_else(|| Number(value).to_string(), str::to_owned)
    }

    /// Reads one item of a SPEC.
    pub(in crate::model) fn parse(&self, text: &str) -> Result<f64, String> {
        if let Domain::Words(words) = self.domain {
            let index = words.iter().position(|word| word.eq_ignore_ascii_case(text));
            return index.map(|index| index as f64).ok_or_else(|| unknown(self.name, text, words));
        }
        if self.word(0.0) == Some(text) {
            return Ok(0.0);
        }
        self.check(text.parse().map_err(|_| self.refusal(text))?)
    }

    pub(in crate::model) fn check(&self, value: f64) -> Result<f64, String> {
        if self.domain.holds(value) { Ok(value) } else { Err(self.refusal(Number(value))) }
    }

    fn refusal(&self, given: impl std::fmt::Display) -> String {
        format!("{} must be {}, not '{given}'", self.name, self.allowed())
    }
}
