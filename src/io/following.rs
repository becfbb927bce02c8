//! Carries the options of a file over to the rows that follow it.

use super::ReadOptions;
use crate::data::{Panel, ReadSettings};

impl ReadOptions {
    /// Adds the options that concern the data, not the shape of one file.
    pub(super) fn add_to(&self, settings: ReadSettings) -> ReadSettings {
        settings
            .with("na", &self.missing)
            .with("gaps", self.gaps)
            .with("duplicates", self.duplicates)
            .with("date-format", &self.date_format)
            .with("time-zone", &self.time_zone)
            .with("decimal", self.decimal)
            .with("encoding", &self.encoding)
    }

    /// For rows that go on from `earlier`, such as [`State::panel`](crate::State::panel). What was
    /// given or detected when that was read holds again, unless it is set here. A table with no rows
    /// is no error, and gaps are left for [`Engine::update`](crate::Engine::update) to treat.
    pub fn following(self, earlier: &Panel) -> Self {
        let settings = earlier.read_settings();
        Self {
            missing: [self.missing, settings.all("na")].concat(),
            gaps: self.gaps.or(settings.get("gaps")),
            duplicates: self.duplicates.or(settings.get("duplicates")),
            date_format: self.date_format.or(settings.get("date-format")),
            time_zone: self.time_zone.or(settings.get("time-zone")),
            decimal: self.decimal.or(settings.get("decimal")),
            encoding: self.encoding.or(settings.get("encoding")),
            earlier: Some(earlier.clone()),
            ..self
        }
    }
}
