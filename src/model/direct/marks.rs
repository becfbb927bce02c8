//! The rows that are special: holidays, events, the days around them, and a column's rare values.

use std::collections::BTreeMap;
use std::ops::Range;

use super::columns::Column;
use super::source::Source;
use crate::base::Random;

/// Names a kind of row alike in all series.
pub(super) type Key = u64;

/// What all public holidays have in common.
pub(super) const ANY_HOLIDAY: Key = 0;

pub(super) fn key(name: &str, variant: u64) -> Key {
    Random::hash(name.bytes().map(u64::from).chain([variant]))
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub key: Key,
    pub is_holiday: bool,
    /// The rows that this occurrence has.
    pub length: usize,
    /// Where several meet in a row, the lowest counts.
    rank: u8,
}

/// By row, counted from the source's first.
pub(super) type Marks = BTreeMap<usize, Mark>;

/// A column's values come after an occasion itself, and before the days around one.
const COLUMN_RANK: u8 = 1;

pub(super) fn marks(source: &Source, columns: &[Column], ahead: usize) -> Marks {
    let mut marks = Marks::new();
    let mut add = |rows: Range<usize>, key, is_holiday, rank| {
        let mark = Mark { key, is_holiday, length: rows.len(), rank };
        for row in rows {
            let own = marks.entry(row).or_insert(mark);
            if (mark.rank, mark.length) < (own.rank, own.length) {
                *own = mark;
            }
        }
    };
    for occasion in source.covariates.occasions(source.calendar, source.rows(ahead)) {
        let rows = occasion.rows.start - source.first_row..occasion.rows.end - source.first_row;
        let is_holiday = occasion.is_holiday && occasion.days_after == 0;
        let key = key(occasion.name, occasion.days_after as u64);
        add(rows, key, is_holiday, 2 * occasion.days_after.unsigned_abs());
    }
    for column in columns.iter().filter(|column| column.is_discrete()) {
        let mut start = 0;
        for run in column.values(source, ahead).chunk_by(|a, b| a == b) {
            if column.is_rare(run[0]) {
                add(start..start + run.len(), value_key(column, run[0]), false, COLUMN_RANK);
            }
            start += run.len();
        }
    }
    marks
}

pub(super) fn value_key(column: &Column, value: f64) -> Key {
    key(&column.name, (value + 0.0).to_bits())
}
