//! What a covariate is: its role, and values that are numbers or categories.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use ndarray::AsArray;
use unicode_normalization::UnicodeNormalization;

use crate::base::Random;

/// How much of a covariate is known when a forecast is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Its values are known ahead, as a price or a promotion is.
    Known,
    /// It is known only up to the origin, as a count of visitors is.
    Past,
    /// It has one value per series, as a brand does.
    Static,
}

impl Role {
    pub(crate) const ALL: [Self; 3] = [Self::Known, Self::Past, Self::Static];

    /// Also the name of its option. Saved files hold it, so it must never change.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Known => "known",
            Self::Past => "past",
            Self::Static => "static",
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One series' values of a named column, for [`Panel::add_covariate`](crate::Panel::add_covariate) or
/// a [`Future`](crate::Future).
#[derive(Clone, Debug)]
pub struct Covariate {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
    /// None for numbers.
    pub(super) categories: Option<Categories>,
}

impl Covariate {
    /// Numbers in any units, or 0 and 1 for a flag. NaN or an infinity marks a missing value.
    pub fn numbers<'a>(name: impl Into<String>, values: impl AsArray<'a, f64>) -> Self {
        let or_missing = |&value: &f64| if value.is_finite() { value } else { f64::NAN };
        let values = values.into().iter().map(or_missing).collect();
        Self { name: name.into(), values, categories: None }
    }

    /// Labels that have no order. An empty one marks a missing value.
    pub fn categories(
        name: impl Into<String>,
        labels: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        let mut categories = Categories::default();
        let values = labels.into_iter().map(|label| categories.add(label.as_ref())).collect();
        Self { name: name.into(), values, categories: Some(categories) }
    }
}

/// The labels of a column, by the values that stand for them. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Categories(Arc<BTreeMap<u64, String>>);

impl Categories {
    /// The value that stands for `label`, or NaN if that is empty. It is a hash, so it does not depend
    /// on which other series there are. Saved files hold it, so it must never change.
    pub fn add(&mut self, label: &str) -> f64 {
        if label.is_empty() {
            return f64::NAN;
        }
        let hash = if label.is_ascii() {
            Random::hash(label.bytes().map(u64::from))
        } else {
            // An accent may be a character of its own, and look the same.
            Random::hash(label.nfc().map(u64::from))
        };
        let value = hash >> (u64::BITS - f64::MANTISSA_DIGITS);
        if !self.0.contains_key(&value) {
            Arc::make_mut(&mut self.0).insert(value, label.into());
        }
        value as f64
    }

    pub fn add_all(&mut self, other: &Self) {
        for label in other.labels() {
            self.add(label);
        }
    }

    pub fn label(&self, value: f64) -> Option<&str> {
        self.0.get(&(value as u64)).filter(|_| value as u64 as f64 == value).map(String::as_str)
    }

    pub fn labels(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.values().map(String::as_str)
    }
}
