//! What a cell or a column holds.

use crate::io::ReadOptions;
use crate::io::table::{Cell, Table};
use crate::io::text::{date, is_missing, number};

const SAMPLE_ROWS: usize = 200;
const SAMPLE_CELLS: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Blank, or a word for missing.
    Empty,
    Text,
    Date,
    Number,
}

impl Kind {
    pub fn of(cell: Cell, options: &ReadOptions) -> Self {
        let text = match cell {
            Cell::Integer(_) | Cell::Number(_) => return Self::Number,
            Cell::Time(_) => return Self::Date,
            Cell::Text(_) => cell.text(),
        };
        let is_marker = |marker: &String| marker.eq_ignore_ascii_case(&text);
        if cell.is_blank() || is_missing(&text) {
            Self::Empty
        } else if number::parse(&text).is_some() {
            Self::Number
        } else if options.missing.iter().any(is_marker) {
            Self::Empty
        } else if date::is_date(&text) {
            Self::Date
        } else {
            Self::Text
        }
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Date)
    }
}

/// Up to `most` indices under `count`, spread over all of it.
pub(super) fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |index| (index as u64 * count as u64 / taken as u64) as usize)
}

/// Counts of each kind, by column.
#[derive(Default)]
pub(super) struct Census(Vec<[u32; 4]>);

impl Census {
    /// Of a sample of the `count` rows that `row` gives, leaving out those with no value if asked.
    pub fn sample(
        table: &dyn Table,
        (count, row): (usize, impl Fn(usize) -> usize),
        needs_value: bool,
        options: &ReadOptions,
    ) -> Self {
        let widest = spread(count, SAMPLE_ROWS).map(|index| table.width(row(index))).max();
        let most = (SAMPLE_CELLS / widest.unwrap_or(1).max(1)).clamp(5, SAMPLE_ROWS);
        let mut census = Self::default();
        for row in spread(count, most).map(row) {
            let kinds =
                (0..table.width(row)).map(|column| Kind::of(table.cell(row, column), options));
            let kinds: Vec<_> = kinds.collect();
            if !needs_value || kinds.iter().any(|kind| kind.is_value()) {
                kinds.into_iter().enumerate().for_each(|(column, kind)| census.add(column, kind));
            }
        }
        census
    }

    fn add(&mut self, column: usize, kind: Kind) {
        if self.0.len() <= column {
            self.0.resize(column + 1, [0; 4]);
        }
        self.0[column][kind as usize] += 1;
    }

    /// Looks through all `rows` for the columns under `width` of which the sample saw little.
    pub fn complete(
        &mut self,
        table: &dyn Table,
        rows: &[u32],
        width: usize,
        options: &ReadOptions,
    ) {
        self.0.resize(width, [0; 4]);
        let is_unsure = |counts: &[u32; 4]| counts[1..].iter().sum::<u32>() < 10;
        let mut unsure: Vec<_> = (0..width).filter(|&column| is_unsure(&self.0[column])).collect();
        unsure.iter().for_each(|&column| self.0[column] = [0; 4]);
        for (index, row) in rows.iter().map(|&row| row as usize).enumerate() {
            for &column in unsure.iter().take_while(|&&column| column < table.width(row)) {
                self.add(column, Kind::of(table.cell(row, column), options));
            }
            if index % 64 == 63 && unsure.len() < 64 * table.width(row) {
                unsure.retain(|&column| is_unsure(&self.0[column]));
            }
            if unsure.is_empty() {
                break;
            }
        }
    }

    /// The commonest kind of each column that is not empty. A tie goes to the values.
    pub fn kinds(&self) -> Vec<Kind> {
        let commonest = |counts: &[u32; 4]| {
            let kinds = [Kind::Text, Kind::Date, Kind::Number].into_iter();
            kinds
                .filter(|&kind| counts[kind as usize] > 0)
                .max_by_key(|&kind| counts[kind as usize])
        };
        self.0.iter().map(|counts| commonest(counts).unwrap_or(Kind::Empty)).collect()
    }
}
