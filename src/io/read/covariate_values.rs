//! Reads a covariate's cells, as numbers or as categories.

use std::collections::HashSet;

use super::frame::CovariateCells;
use super::kind::Kind;
use super::{Frame, ValueReader};
use crate::base::Result;
use crate::data::Categories;
use crate::io::note::Notes;
use crate::io::table::TableCell;

/// Text among more different numbers than this is a slip. Among fewer it is a code, as in `0, a, b`.
const MOST_NUMBERED_CATEGORIES: usize = 12;

/// A value for each row of the frame, and NaN where it is missing.
pub(super) struct CovariateValues {
    pub by_row: Vec<f64>,
    /// None for numbers.
    pub categories: Option<Categories>,
}

impl Frame<'_> {
    /// The kind is that of the earlier panel's column, or that which the file declares, or else that
    /// of the cells.
    pub(super) fn covariate_values(
        &self,
        cells: &CovariateCells,
        notes: &mut Notes,
    ) -> Result<CovariateValues> {
        let column = cells.column;
        let earlier = self.options.earlier.as_ref();
        let earlier = earlier.and_then(|panel| panel.covariate_table().column(&cells.name));
        match earlier.map(|own| own.categories.is_some()) {
            Some(true) => return Ok(self.categories(column)),
            Some(false) => return self.numbers(column, notes),
            None => {}
        }
        let reason = if self.table.declares_labels(column) {
            "its type is text or categorical"
        } else {
            match self.numbers(column, notes) {
                Err(_) if cells.kind != Kind::Number || self.has_few_codes(column) => {
                    "it has text too"
                }
                numbers => return numbers,
            }
        };
        if cells.kind == Kind::Number {
            let label = self.column_label(column);
            notes.add(format!("the numbers in {label} were read as categories, since {reason}"));
        }
        Ok(self.categories(column))
    }

    fn has_few_codes(&self, column: usize) -> bool {
        let distinct: HashSet<_> = self.sample(column).map(TableCell::text).collect();
        distinct.len() <= MOST_NUMBERED_CATEGORIES && self.has_only_whole_numbers(column)
    }

    fn numbers(&self, column: usize, notes: &mut Notes) -> Result<CovariateValues> {
        let mut reader = ValueReader::new(self);
        let by_row = reader.column(column).or_else(|_| {
            let read = |index| {
                boolean(self.cell(index, column)).map_or_else(|| reader.at(index, column), Ok)
            };
            (0..self.len()).map(read).collect()
        })?;
        reader.add_note_to(notes);
        Ok(CovariateValues { by_row, categories: None })
    }

    /// Words such as `none` and `NA` may well be labels, so only blanks and given markers are missing.
    fn categories(&self, column: usize) -> CovariateValues {
        let mut categories = Categories::default();
        let mut value_of = |cell: TableCell| {
            let label = cell.text();
            let is_marker = |marker: &String| marker.eq_ignore_ascii_case(&label);
            let is_missing = cell.is_blank()
                || matches!(cell, TableCell::Number(number) if number.is_nan())
                || self.options.missing.iter().any(is_marker);
            if is_missing { f64::NAN } else { categories.add(&label) }
        };
        let mut previous = (TableCell::EMPTY, f64::NAN);
        let by_row = (0..self.len()).map(|index| {
            let cell = self.cell(index, column);
            if cell != previous.0 {
                previous = (cell, value_of(cell));
            }
            previous.1
        });
        CovariateValues { by_row: by_row.collect(), categories: Some(categories) }
    }
}

fn boolean(cell: TableCell) -> Option<f64> {
    let text = cell.text();
    let words = [("false", 0.0), ("true", 1.0)];
    words.into_iter().find(|(word, _)| text.eq_ignore_ascii_case(word)).map(|(_, value)| value)
}
