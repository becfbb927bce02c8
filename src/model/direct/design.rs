//! What a sample of series decides about the inputs, before anything is fitted.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::Column;
use super::cycles::{Cycles, Pace};
use super::effects::Effect;
use super::marks::Key;
use crate::base::{Loaded, Record};
use crate::data::Role;

pub(super) struct Design {
    pub cycles: Cycles,
    pub horizon: usize,
    pub columns: Vec<Column>,
    /// The kinds of row that close the whole panel.
    pub closers: BTreeSet<Key>,
    /// The panel's effect of each kind of mark.
    pub effects: BTreeMap<Key, Effect>,
}

impl Design {
    pub fn has_known_columns(&self) -> bool {
        self.columns.iter().any(|column| column.role == Role::Known)
    }

    pub fn save(&self) -> Record {
        let signed = |keys: &mut dyn Iterator<Item = &Key>| -> Vec<i64> {
            keys.map(|key| key.cast_signed()).collect()
        };
        Record::new()
            .with("longest", self.cycles.longest)
            .with_parts("columns", self.columns.iter().map(Column::save))
            .with("closers", signed(&mut self.closers.iter()))
            .with("marks", signed(&mut self.effects.keys()))
            .with("effects", self.effects.values().flatten().copied().collect::<Vec<_>>())
    }

    pub fn load(pace: Pace, saved: &mut Record, horizon: usize) -> Loaded<Self> {
        let unsigned = |keys: Vec<i64>| keys.into_iter().map(i64::cast_unsigned);
        let marks = unsigned(saved.take("marks")?);
        let effects: Vec<f64> = saved.list("effects", 2 * marks.len())?;
        Ok(Self {
            cycles: Cycles::new(pace, saved.take("longest")?),
            horizon,
            columns: saved.parts("columns", |_, saved| Column::load(saved))?,
            closers: unsigned(saved.take("closers")?).collect(),
            effects: marks.zip(effects.as_chunks().0.iter().copied()).collect(),
        })
    }
}
