//! Reads the time of each row, from one column or several.

use std::fmt::Write;

use super::Frame;
use super::times::{Cells, DateFormat, Times};
use super::values::mark_of;
use crate::base::Result;
use crate::io::note::Notes;
use crate::io::source::Sheet;
use crate::io::table::{Origin, Table};
use crate::io::text::number::Mark;
use crate::io::text::{date, is_one_of, names};

impl Frame<'_> {
    pub(super) fn decimal(&self) -> Mark {
        let by_custom = if self.table.origin() == Origin::Delimited(b';') { ',' } else { '.' };
        mark_of(self.options.decimal.unwrap_or(by_custom))
    }

    /// Reads one or more time columns.
    pub(in crate::io) fn times(&self, columns: &[usize]) -> Result<Times> {
        let joined = (columns.len() > 1).then(|| self.joined(columns)).transpose()?;
        let at = |index| {
            joined
                .as_ref()
                .map_or_else(|| self.cell(index, columns[0]), |sheet| sheet.cell(index, 0))
        };
        let cells = Cells {
            count: self.len(),
            at: &at,
            name: &self.names[columns[0]],
            decimal: self.decimal(),
        };
        cells
            .read(DateFormat::of(self.options)?)
            .map_err(|(index, problem)| self.fault(index, columns[0], problem))
    }

    /// Statistics offices put yearly figures above or among the quarterly and monthly ones.
    pub(super) fn drop_summaries(&mut self, time_columns: &[usize], notes: &mut Notes) {
        let table = self.table;
        let Some(&column) = time_columns.last() else { return };
        let grain = |&row: &u32| match table.cell(row as usize, column).text() {
            text if time_columns.len() > 1 => 2 * u8::from(!is_one_of(&text, "m13 q05 s03")),
            text if text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit()) => 0,
            text if text.contains(" Q") => 1,
            _ => 2,
        };
        let first = self.rows[0];
        let last = self.rows[self.len() - 1];
        let is_stacked = || {
            grain(&first) < grain(&last)
                && date::is_date(&table.cell(last as usize, column).text())
                && self.rows.is_sorted_by_key(grain)
        };
        if !(time_columns.len() == 2 && self.rows.iter().take(20).any(|row| grain(row) == 0)
            || is_stacked())
        {
            return;
        }
        let Some(finest) = self.rows.iter().map(grain).max() else { return };
        let Some(&coarse) = self.rows.iter().find(|row| grain(row) < finest) else { return };
        let count = self.len();
        self.rows.retain(|row| grain(row) == finest);
        let skipped = count - self.len();
        let first = table.place(coarse as usize);
        notes.add(format!("skipped {skipped} rows of longer periods, from {first}"));
    }

    /// What goes between a year and a bare number in `column`.
    fn letter(&self, column: usize) -> &'static str {
        let is_named = |list| names::ends_in(&self.names[column], list);
        let counts_to_four = |parts: Vec<i64>| parts.len() > 4 && parts.iter().max() == Some(&4);
        if is_named(names::QUARTER)
            || (is_named("period") && self.whole_numbers(column).is_some_and(counts_to_four))
        {
            " Q"
        } else if is_named(names::WEEK) {
            " W"
        } else if is_named(names::DAY_OF_YEAR) {
            " D"
        } else {
            " "
        }
    }

    /// The columns as one text each, such as `2024 Q1` or `31/01/2024 9:00`.
    fn joined(&self, columns: &[usize]) -> Result<Sheet> {
        let is_dated = date::is_date(&self.cell(0, columns[0]).text());
        let letter = self.letter(columns[1]);
        let clock_from = if is_dated { 1 } else { 3 };
        let latest =
            columns.get(clock_from).and_then(|&hour| self.whole_numbers(hour)?.into_iter().max());
        let clock_digits =
            latest.map_or(0, |latest| if latest > 2400 { 6 } else { 4 * usize::from(latest > 24) });
        let mut sheet = Sheet::new(Origin::Cells);
        let mut text = String::new();
        let mut lead = self.cell(0, columns[0]);
        for index in 0..self.len() {
            text.clear();
            // A year or a date may stand once, above blanks.
            lead =
                Some(self.cell(index, columns[0])).filter(|cell| !cell.is_blank()).unwrap_or(lead);
            for (place, &column) in columns.iter().enumerate() {
                let own = if place == 0 { lead } else { self.cell(index, column) }.text();
                if own.is_empty() {
                    return Err(self.fault(index, column, "the time is missing"));
                }
                let (before, digits) = match place {
                    0 => ("", 0),
                    1 if !is_dated && own.starts_with(|c: char| c.is_ascii_digit()) => (letter, 0),
                    _ if place > clock_from => (":", 2),
                    _ => (" ", if place == clock_from { clock_digits } else { 0 }),
                };
                let _ = write!(text, "{before}{own:0>digits$}");
            }
            sheet.push(index as u64 + 1, text.as_bytes(), &[text.len()])?;
        }
        Ok(sheet.finish()?.0)
    }
}
