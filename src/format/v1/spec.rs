//! Reads a SPEC as version 1 printed it, whatever the grammar and defaults have become since.

use std::collections::BTreeMap;

use crate::base::{Flaw, Loaded, require};

/// What a fit may change in a candidate that gives it: a bandwidth rule becomes a fixed width, and
/// `gp` works its noise out again.
const CHANGED_BY_FIT: [&str; 3] = ["sigma", "bandwidth", "noise"];

pub(super) struct PrintedSpec<'a> {
    pub name: &'a str,
    settings: BTreeMap<&'a str, &'a str>,
}

impl<'a> PrintedSpec<'a> {
    pub fn new(text: &'a str) -> Self {
        let (name, settings) = text.trim_end_matches(')').split_once('(').unwrap_or((text, ""));
        Self {
            name,
            settings: settings.split(',').filter_map(|pair| pair.split_once('=')).collect(),
        }
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.settings.get(key)?.parse().ok()
    }

    /// Refuses a `value` that a learner holds for `key`, unless the SPEC has the same.
    pub fn require_setting(&self, key: &str, value: f64) -> Loaded<()> {
        if self.number(key) == Some(value) {
            Ok(())
        } else {
            Err(Flaw::damaged("is not its model's").within(key))
        }
    }

    /// Refuses a fitted SPEC that is not of this `candidate`.
    pub fn require_fit_of(&self, candidate: &Self) -> Loaded<()> {
        let mut given = candidate.settings.iter().filter(|(key, _)| !CHANGED_BY_FIT.contains(key));
        let agrees = given.all(|(key, value)| self.settings.get(key) == Some(value));
        require(self.name == candidate.name && agrees, "is the fit of another candidate")
    }
}
