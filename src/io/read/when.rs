//! Which columns hold the time.

use std::collections::HashSet;
use std::fmt::Write;

use super::Frame;
use super::kind::Kind;
use super::times::{Cells, DateFormat, Times};
use crate::Result;
use crate::io::source::Sheet;
use crate::io::table::{Cell, Origin, Table};
use crate::io::text::date::{self, Assumed};
use crate::io::text::names;
use crate::io::text::number::Mark;

/// The rows looked at for order and repeats.
const HEAD: usize = 2000;

impl Frame<'_> {
    /// None, one, a date and a time of day, or a year and its parts.
    pub(super) fn time_columns(&self) -> Result<Vec<usize>> {
        match &self.options.times[..] {
            [] => {}
            [none] if none == "none" && self.find(none).is_err() => return Ok(Vec::new()),
            given => return given.iter().map(|name| self.find(name)).collect(),
        }
        let given = self.options.ids.iter().chain(&self.options.values).map(|name| self.find(name));
        let taken = given.collect::<Result<Vec<_>>>()?;
        let free = self
            .columns()
            .filter(|column| !taken.contains(column) && self.kinds[*column] != Kind::Empty);
        let named = |list| free.clone().find(|&column| names::is(&self.names[column], list));
        let dates = free
            .clone()
            .filter(|&column| self.kinds[column] == Kind::Date && !self.is_clock(column));
        let varies = |&column: &usize| self.sample(column).any(|cell| cell != self.cell(0, column));
        let merit = |column: &usize| {
            (
                !varies(column),
                !names::is(&self.names[*column], names::DATE),
                !names::is_time(&self.names[*column]),
            )
        };
        let is_value = |column: usize| {
            self.columns_of(Kind::Number).eq([column]) && !names::is(&self.names[column], "ds")
        };
        let is_readable = |column: usize| {
            let is_counter = self.sample(column).all(|cell| date::counter(&cell.text()).is_some());
            self.kinds[column] != Kind::Text || is_counter || self.options.date_format.is_some()
        };
        let numbered = || {
            free.clone().find(|&column| {
                let name = &self.names[column];
                (names::is(name, "date datum fecha datetime timestamp")
                    || names::ends_in(name, "date"))
                    && is_readable(column)
                    && !is_value(column)
            })
        };
        if let Some(date) = named("ds").or(dates.min_by_key(merit)).or_else(numbered) {
            let clock = free.clone().find(|&column| column != date && self.goes_with(date, column));
            return Ok([date].into_iter().chain(clock).collect());
        }
        if let Some(year) = named(names::YEAR).filter(|&year| is_readable(year) && !is_value(year))
        {
            let parts = match named(names::MONTH) {
                Some(month) => {
                    vec![Some(month), named(names::DAY), named(names::HOUR), named(names::MINUTE)]
                }
                None => vec![named(names::QUARTER).or(named(names::WEEK))],
            };
            return Ok([year]
                .into_iter()
                .chain(parts.into_iter().map_while(|part| part))
                .collect());
        }
        let counts = |&column: &usize| {
            let is_named = names::is_time(&self.names[column]);
            // pandas and R write their index first, with no name.
            let is_index = column == 0 && self.names[0].is_empty() && self.is_count(0);
            !is_value(column)
                && is_readable(column)
                && (is_index || (is_named && self.runs_one_way(column)))
        };
        Ok(free
            .filter(counts)
            .min_by_key(|&column| self.names[column].is_empty())
            .into_iter()
            .collect())
    }

    fn head(&self, column: usize) -> impl Iterator<Item = Cell<'_>> + Clone {
        (0..self.len().min(HEAD)).map(move |index| self.cell(index, column))
    }

    /// Whether it starts with whole numbers that rise by one step.
    pub(super) fn is_count(&self, column: usize) -> bool {
        let numbers = self.head(column).map(|cell| cell.text().parse::<i32>().ok().map(i64::from));
        let Some(numbers) = numbers.collect::<Option<Vec<_>>>() else { return false };
        let step = numbers.get(1).map_or(1, |second| second - numbers[0]);
        step > 0 && numbers.windows(2).all(|pair| pair[1] - pair[0] == step)
    }

    /// Whether it looks like a time rather than a measurement that is called `T` or `time`.
    fn runs_one_way(&self, column: usize) -> bool {
        let texts = self.head(column).map(|cell| cell.text().replace(',', "."));
        let Ok(numbers) = texts.map(|text| text.parse()).collect::<Result<Vec<f64>, _>>() else {
            return self.kinds[column] == Kind::Text || self.options.date_format.is_some();
        };
        let are_whole = numbers.iter().all(|number| number.fract() == 0.0);
        let are_distinct =
            numbers.iter().map(|number| number.to_bits()).collect::<HashSet<_>>().len()
                == numbers.len();
        let has_labels = self.columns().any(|other| {
            self.kinds[other] == Kind::Text || names::ends_in(&self.names[other], names::LABEL)
        });
        let falls = numbers.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let rises = numbers.windows(2).filter(|pair| pair[1] > pair[0]).count();
        (are_whole && (has_labels || are_distinct)) || 10 * falls.min(rises) < falls.max(rises)
    }

    /// Whether it holds times of day, which `10.11.12` could be as well as a date.
    fn is_clock(&self, column: usize) -> bool {
        let is_clock = |cell: Cell| {
            let text = cell.text();
            let has_marks = text.contains(':')
                || (text.contains('.') && names::is(&self.names[column], names::HOUR));
            has_marks && date::time_of_day(&text, &mut Assumed::default()).is_some()
        };
        // One slip should be an error, not a reason to drop the column.
        2 * self.sample(column).filter(|&cell| is_clock(cell)).count() > self.sample(column).count()
    }

    /// Whether `column` is the time of day of `date`.
    fn goes_with(&self, date: usize, column: usize) -> bool {
        let distinct = |column| self.head(column).map(Cell::text).collect::<HashSet<_>>().len();
        let is_hour = || {
            let in_day = |cell: Cell| {
                cell.text()
                    .parse::<u32>()
                    .is_ok_and(|hour| hour <= 24 || (hour <= 2400 && hour % 100 < 60))
            };
            names::is(&self.names[column], names::HOUR)
                && self.columns_of(Kind::Number).count() > 1
                && self.sample(column).all(in_day)
        };
        let is_clock = self.kinds[column] != Kind::Number && self.is_clock(column);
        (is_clock || is_hour())
            && !self.cell(0, date).text().contains(':')
            && (distinct(date) < self.len().min(HEAD) || (is_clock && distinct(column) == 1))
    }

    pub(super) fn decimal(&self) -> Mark {
        let by_custom = if self.table.origin() == Origin::Delimited(b';') { ',' } else { '.' };
        if self.options.decimal.unwrap_or(by_custom) == ',' { Mark::Comma } else { Mark::Point }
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
            .map_err(|(index, problem)| self.fault(index, columns[0], &problem))
    }

    /// The columns as one text each, such as `2024 Q1` or `31/01/2024 9:00`.
    fn joined(&self, columns: &[usize]) -> Result<Sheet> {
        let is_dated = date::is_date(&self.cell(0, columns[0]).text());
        let clock_from = if is_dated { 1 } else { 3 };
        let is_packed = columns.get(clock_from).is_some_and(|&hour| {
            self.head(hour).any(|cell| cell.text().parse::<u32>().is_ok_and(|hour| hour > 24))
        });
        let part = [(names::QUARTER, " Q"), (names::WEEK, " W")]
            .into_iter()
            .find(|(list, _)| names::is(&self.names[columns[1]], list));
        let (mut sheet, mut text) = (Sheet::new(Origin::Cells), String::new());
        for index in 0..self.len() {
            text.clear();
            for (place, &column) in columns.iter().enumerate() {
                let own = self.cell(index, column).text();
                if own.is_empty() {
                    return Err(self.fault(index, column, "the time is missing"));
                }
                let is_bare = own.starts_with(|c: char| c.is_ascii_digit());
                let (before, digits) = match place {
                    0 => ("", 0),
                    1 if !is_dated => {
                        (part.filter(|_| is_bare).map_or(" ", |(_, letter)| letter), 0)
                    }
                    _ if place > clock_from => (":", 2),
                    _ => (" ", if place == clock_from && is_packed { 4 } else { 0 }),
                };
                let _ = write!(text, "{before}{own:0>digits$}");
            }
            sheet.push(index as u64 + 1, text.as_bytes(), &[text.len()])?;
        }
        Ok(sheet.finish()?.0)
    }
}
