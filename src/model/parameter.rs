//! What a parameter may be.

use super::Model;
use crate::error::unknown;
use crate::number::Number;

/// One parameter of a model, as `kernelcast models` prints it.
#[derive(Debug)]
pub struct Parameter {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    pub(super) domain: Domain,
    /// For words, an index among the choices.
    pub(super) default: f64,
    /// Whether it has any effect, given the candidate's other parameters.
    pub(super) applies: fn(&Model) -> bool,
}

#[derive(Debug)]
pub(super) enum Domain {
    Whole(u32, u32),
    Positive,
    Finite,
    Words(&'static [&'static str]),
}

pub(super) const ORDER: Parameter = Parameter {
    name: "order",
    summary: "the number of lags",
    domain: Domain::Whole(1, 256),
    default: 5.0,
    applies: |_| true,
};

impl Parameter {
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
        match self.domain {
            Domain::Whole(low, high) => format!("a whole number from {low} to {high}"),
            Domain::Positive => "a positive number".to_owned(),
            Domain::Finite => "a finite number".to_owned(),
            Domain::Words(words) => format!("one of {}", words.join(", ")),
        }
    }

    pub(super) fn word(&self, value: f64) -> Option<&'static str> {
        let Domain::Words(words) = self.domain else { return None };
        words.get(value as usize).copied()
    }

    pub(super) fn show(&self, value: f64) -> String {
        self.word(value).map_or_else(|| Number(value).to_string(), str::to_owned)
    }

    /// Reads one item of a SPEC.
    pub(super) fn parse(&self, text: &str) -> Result<f64, String> {
        if let Domain::Words(words) = self.domain {
            let index = words.iter().position(|word| *word == text);
            return index.map(|index| index as f64).ok_or_else(|| unknown(self.name, text, words));
        }
        self.check(text.parse().map_err(|_| self.refusal(text))?)
    }

    pub(super) fn check(&self, value: f64) -> Result<f64, String> {
        let allowed = match self.domain {
            Domain::Whole(low, high) => {
                value.fract() == 0.0 && (low.into()..=high.into()).contains(&value)
            }
            Domain::Positive => value > 0.0 && value.is_finite(),
            Domain::Finite => value.is_finite(),
            Domain::Words(_) => false,
        };
        if allowed { Ok(value) } else { Err(self.refusal(Number(value))) }
    }

    fn refusal(&self, given: impl std::fmt::Display) -> String {
        format!("{} must be {}, not '{given}'", self.name, self.allowed())
    }
}
