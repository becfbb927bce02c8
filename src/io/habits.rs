//! How a panel's file was read. A day's new rows are too few to detect it again.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::ReadOptions;
use crate::Panel;

/// Names and values, mostly those of the command's options. A name may repeat. A saved state holds
/// them, so none may be renamed; one that is not known is ignored.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Habits(Vec<(String, String)>);

impl Habits {
    pub(super) fn with(mut self, name: &str, values: impl IntoIterator<Item: ToString>) -> Self {
        self.0.extend(values.into_iter().map(|value| (name.into(), value.to_string())));
        self
    }

    /// Adds those of the `options` that concern the data, not the shape of one file.
    pub(super) fn with_given(self, options: &ReadOptions) -> Self {
        self.with("na", &options.missing)
            .with("gaps", options.gaps)
            .with("duplicates", options.duplicates)
            .with("date-format", &options.date_format)
            .with("time-zone", &options.time_zone)
            .with("decimal", options.decimal)
            .with("encoding", &options.encoding)
    }

    pub(super) fn all(&self, name: &str) -> Vec<String> {
        self.0.iter().filter(|(own, _)| own == name).map(|(_, value)| value.clone()).collect()
    }

    /// The last value of that name.
    pub fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.0.iter().rfind(|(own, _)| own == name)?.1.parse().ok()
    }
}

impl ReadOptions {
    /// For rows that go on from `earlier`, such as [`State::panel`](crate::State::panel). What was
    /// given or detected when that was read holds again, unless it is set here. A table with no rows
    /// is no error, and gaps are left for [`Engine::update`](crate::Engine::update) to treat.
    pub fn following(self, earlier: &Panel) -> Self {
        let habits = earlier.habits();
        Self {
            missing: [self.missing, habits.all("na")].concat(),
            gaps: self.gaps.or(habits.get("gaps")),
            duplicates: self.duplicates.or(habits.get("duplicates")),
            date_format: self.date_format.or(habits.get("date-format")),
            time_zone: self.time_zone.or(habits.get("time-zone")),
            decimal: self.decimal.or(habits.get("decimal")),
            encoding: self.encoding.or(habits.get("encoding")),
            earlier: Some(earlier.clone()),
            ..self
        }
    }
}
