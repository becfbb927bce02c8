//! Statistics offices put yearly figures above or among the quarterly and monthly ones.

use super::Frame;
use crate::io::note::Notes;
use crate::io::text::{date, is_one_of};

/// The codes for a whole year in a column of months, quarters or half-years.
const WHOLE_YEAR_CODES: &str = "m13 q05 s03";
/// The rows in which such a code is looked for.
const LEADING_ROWS: usize = 20;

/// The period that a row's time stands for, from the longest to the shortest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Resolution {
    Year,
    Quarter,
    Finer,
}

impl Resolution {
    /// For a time in one cell, such as `2024` or `2024 Q1`.
    fn of_time(text: &str) -> Self {
        if text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit()) {
            Self::Year
        } else if text.contains(" Q") {
            Self::Quarter
        } else {
            Self::Finer
        }
    }

    /// For the last of several cells that make a time, such as `M01`.
    fn of_last_part(text: &str) -> Self {
        if is_one_of(text, WHOLE_YEAR_CODES) { Self::Year } else { Self::Finer }
    }
}

impl Frame<'_> {
    /// Keeps only the rows of the shortest period, if the others sum them up.
    pub(super) fn drop_summary_rows(&mut self, time_columns: &[usize], notes: &mut Notes) {
        let table = self.table;
        let Some(&column) = time_columns.last() else { return };
        let text = |row: u32| table.cell(row as usize, column).text();
        let resolution = |&row: &u32| match time_columns.len() {
            1 => Resolution::of_time(&text(row)),
            _ => Resolution::of_last_part(&text(row)),
        };
        let has_year_codes = time_columns.len() == 2
            && self.rows.iter().take(LEADING_ROWS).any(|row| resolution(row) == Resolution::Year);
        let first = self.rows[0];
        let last = self.rows[self.len() - 1];
        let has_longer_first = resolution(&first) < resolution(&last)
            && date::is_date(&text(last))
            && self.rows.is_sorted_by_key(resolution);
        if !has_year_codes && !has_longer_first {
            return;
        }
        let Some(finest) = self.rows.iter().map(resolution).max() else { return };
        let Some(&summary) = self.rows.iter().find(|row| resolution(row) < finest) else { return };
        let count = self.len();
        self.rows.retain(|row| resolution(row) == finest);
        let skipped = count - self.len();
        let place = table.place(summary as usize);
        notes.add(format!("skipped {skipped} rows of longer periods, from {place}"));
    }
}
