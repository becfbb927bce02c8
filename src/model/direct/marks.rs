//! The rows that are special: holidays, events, the days around them, and a column's rare values.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::annual::odd_weeks;
use super::columns::Column;
use super::cycles::Cycles;
use super::monthly::odd_days;
use super::source::Source;
use crate::base::Random;

/// Names a kind of row alike in all series.
pub(super) type Key = u64;

/// What all public holidays have in common.
pub(super) const ANY_HOLIDAY: Key = 0;

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub key: Key,
    /// The kind whose effect it has until it has shown its own.
    pub parent: Option<Key>,
    /// The rows that this occurrence has.
    pub length: usize,
    /// How many times its kind's effect it has.
    pub dose: f64,
    /// The place of the column whose value it is, unless it is an occasion.
    pub column: Option<usize>,
}

/// Marks whose effects exclude each other, by row, counted from the source's first.
pub(super) type Layer = BTreeMap<usize, Mark>;

/// The layers that have any marks: holidays, events, each column, odd days and weeks, and the days around occasions.
/// The effects of several layers add up.
pub(super) fn marks(
    source: &Source,
    columns: &[Column],
    cycles: &Cycles,
    ahead: usize,
) -> Vec<Layer> {
    let (mut holidays, mut events) = (Layer::new(), BTreeMap::<Key, Layer>::new());
    let mut around = Vec::new();
    for occasion in source.covariates.occasions(source.calendar, source.rows(ahead)) {
        let rows = source.place(occasion.rows.start)..source.place(occasion.rows.end - 1) + 1;
        let variant = 2 * i64::from(occasion.days_after) + i64::from(occasion.is_observed);
        let key = key(occasion.name, variant.cast_unsigned());
        let mark = Mark { key, parent: None, length: rows.len(), dose: 1.0, column: None };
        match (occasion.days_after, occasion.is_holiday) {
            (0, true) => add(&mut holidays, rows, Mark { parent: Some(ANY_HOLIDAY), ..mark }),
            (0, false) => add(events.entry(key).or_default(), rows, mark),
            (days, _) => around.push((days.abs(), rows, mark)),
        }
    }
    let mut layers = vec![holidays];
    layers.extend(stacked(events.into_values().collect()));
    let discrete = columns.iter().enumerate().filter(|(_, column)| column.is_discrete());
    layers.extend(discrete.map(|(place, own)| of_column(own, place, &own.values(source, ahead))));
    let weeks =
        odd_weeks(source, cycles, ahead).into_iter().map(|(row, week)| (row..row + 1, week));
    layers.push(of_dates("month", odd_days(source, cycles, ahead)));
    layers.push(of_dates("year", weeks));

    around.sort_by_key(|(days, ..)| *days);
    let mut nearby = Layer::new();
    around.into_iter().for_each(|(_, rows, mark)| add(&mut nearby, rows, mark));
    nearby.retain(|row, _| !is_marked(&layers, *row));
    layers.push(nearby);
    layers.retain(|layer| !layer.is_empty());
    layers
}

pub(super) fn is_marked(layers: &[Layer], row: usize) -> bool {
    layers.iter().any(|layer| layer.contains_key(&row))
}

pub(super) fn value_key(column: &Column, value: f64) -> Key {
    key(&column.name, (value + 0.0).to_bits())
}

fn key(name: &str, variant: u64) -> Key {
    Random::hash(name.bytes().map(u64::from).chain([variant]))
}

/// Puts `kinds` into few layers, in none of which two meet. Those with the most rows come first.
fn stacked(mut kinds: Vec<Layer>) -> Vec<Layer> {
    kinds.sort_by_key(|kind| Reverse(kind.len()));
    let mut layers = Vec::<Layer>::new();
    for kind in kinds {
        match layers.iter_mut().find(|layer| !kind.keys().any(|row| layer.contains_key(row))) {
            Some(layer) => layer.extend(kind),
            None => layers.push(kind),
        }
    }
    layers
}

/// Where two meet, the shorter counts, and then the first.
fn add(layer: &mut Layer, rows: Range<usize>, mark: Mark) {
    for row in rows {
        let own = layer.entry(row).or_insert(mark);
        if mark.length < own.length {
            *own = mark;
        }
    }
}

/// The rows that the values show to be special, each with its kind within some `span`.
fn of_dates(span: &str, rows: impl IntoIterator<Item = (Range<usize>, i16)>) -> Layer {
    let mut layer = Layer::new();
    for (rows, kind) in rows {
        // No occasion or column has an empty name.
        let key = key("", key(span, i64::from(kind).cast_unsigned()));
        let mark = Mark { key, parent: None, length: rows.len(), dose: 1.0, column: None };
        add(&mut layer, rows, mark);
    }
    layer
}

fn of_column(column: &Column, place: usize, values: &[f64]) -> Layer {
    let (mut layer, mut start) = (Layer::new(), 0);
    for run in values.chunk_by(|a, b| a == b) {
        if let Some((value, dose)) = column.as_rare(run[0]) {
            let (key, column) = (value_key(column, value), Some(place));
            let mark = Mark { key, parent: None, length: run.len(), dose, column };
            add(&mut layer, start..start + run.len(), mark);
        }
        start += run.len();
    }
    layer
}
