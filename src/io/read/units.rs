//! Brings the numbers of a column to one unit.

use std::collections::HashMap;

use super::Frame;
use crate::base::Message;
use crate::data::ReadSettings;
use crate::io::text::Unit;

/// Stands between a unit and the name of its column, in the saved settings.
const BETWEEN: char = ' ';

/// The unit of each column: the one that it had in the earlier file, or else its first.
pub(super) struct Units {
    /// With the column's name. There is only one if series run across the columns.
    columns: Vec<(String, Option<Unit>)>,
    /// The note on the first conversion.
    pub note: Option<Message>,
}

impl Units {
    pub fn new(frame: &Frame, names: Vec<String>) -> Self {
        let earlier = frame.options.earlier.iter();
        let saved = earlier.flat_map(|panel| panel.read_settings().iter(ReadSettings::UNIT));
        let saved: HashMap<_, _> = saved
            .filter_map(|text| text.split_once(BETWEEN))
            .map(|(unit, name)| (name, unit))
            .collect();
        let with_unit = |name: String| {
            let unit = saved.get(&*name).and_then(|unit| Unit::named(unit));
            (name, unit)
        };
        Self { columns: names.into_iter().map(with_unit).collect(), note: None }
    }

    /// The unit of `column`, which becomes `own` if it has none yet.
    pub fn of(&mut self, column: usize, own: Unit) -> Unit {
        let place = column.min(self.columns.len() - 1);
        *self.columns[place].1.get_or_insert(own)
    }

    pub fn add_to(&self, settings: ReadSettings) -> ReadSettings {
        let saved = |(name, unit): &(String, Option<Unit>)| {
            Some(format!("{}{BETWEEN}{name}", unit.as_ref()?.name))
        };
        settings.with(ReadSettings::UNIT, self.columns.iter().filter_map(saved))
    }
}
