//! Carries the options of a file over to the rows that follow it.

use super::ReadOptions;
use crate::data::{Panel, ReadSettings};

impl ReadOptions {
    /// Adds the options that concern the data, not the shape of one file.
    pub(super) fn add_to(&self, settings: ReadSettings) -> ReadSettings {
        settings
            .with(ReadSettings::NA, &self.missing)
            .with(ReadSettings::GAPS, self.gaps)
            .with(ReadSettings::DUPLICATES, self.duplicates)
            .with(ReadSettings::DATE_FORMAT, &self.date_format)
            .with(ReadSettings::TIME_ZONE, &self.time_zone)
            .with(ReadSettings::DECIMAL, self.decimal)
            .with(ReadSettings::ENCODING, &self.encoding)
    }

    /// For rows that go on from `earlier`, such as [`State::panel`](crate::State::panel). What was
    /// given or detected when that was read holds again, unless it is set here. A table with no rows
    /// is no error, and gaps are left for [`Engine::update`](crate::Engine::update) to treat. The rows
    /// must have the known and past columns that `earlier` has.
    pub fn following(self, earlier: &Panel) -> Self {
        let settings = earlier.read_settings();
        let aggregation = settings.aggregation.as_deref();
        Self {
            every: self.every.or(aggregation.map(|own| own.periods.every)),
            aggregate: self.aggregate.or(aggregation.map(|own| own.aggregate)),
            missing: [self.missing, settings.all(ReadSettings::NA)].concat(),
            gaps: self.gaps.or(settings.get(ReadSettings::GAPS)),
            duplicates: self.duplicates.or(settings.get(ReadSettings::DUPLICATES)),
            date_format: self.date_format.or(settings.get(ReadSettings::DATE_FORMAT)),
            time_zone: self.time_zone.or(settings.get(ReadSettings::TIME_ZONE)),
            decimal: self.decimal.or(settings.get(ReadSettings::DECIMAL)),
            encoding: self.encoding.or(settings.get(ReadSettings::ENCODING)),
            holidays: self.holidays.or(earlier.covariate_table().holidays),
            earlier: Some(earlier.clone()),
            ..self
        }
    }
}
