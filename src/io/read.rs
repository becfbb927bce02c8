//! Reads a long CSV table into a panel.

use std::collections::HashMap;
use std::io::Read;

use super::records::{Record, Records};
use super::{parse_value, unguard};
use crate::error::unknown;
use crate::panel::{Calendar, Clock};
use crate::{Error, Panel, Result, Time};

/// Which columns of a table to read. By default they are `unique_id`, `ds` and `y`, and the first
/// two may be absent.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    id: Option<String>,
    time: Option<String>,
    values: Vec<String>,
}

impl ReadOptions {
    /// The default columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the column of series ids.
    #[must_use]
    pub fn id(self, column: impl Into<String>) -> Self {
        Self { id: Some(column.into()), ..self }
    }

    /// Names the column of times.
    #[must_use]
    pub fn time(self, column: impl Into<String>) -> Self {
        Self { time: Some(column.into()), ..self }
    }

    /// Adds a column of values. With several, and ids too, a series is named `id/column`.
    #[must_use]
    pub fn value(mut self, column: impl Into<String>) -> Self {
        self.values.push(column.into());
        self
    }
}

impl Panel {
    /// Reads a long table: `unique_id,ds,y`, `ds,y` or `y`. Rows may come in any order.
    ///
    /// ```
    /// use kernelcast::{Panel, ReadOptions};
    ///
    /// let table = "ds,y\n2024-01-31,5\n2024-02-29,7\n";
    /// let panel = Panel::read_csv(table.as_bytes(), &ReadOptions::new())?;
    /// let next = panel.get(0).and_then(|series| series.time(2));
    /// assert_eq!(next.unwrap().to_string(), "2024-03-31");
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    pub fn read_csv(reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let mut records = Records::new(reader);
        let mut table: Option<Table> = None;
        while let Some(record) = records.next()? {
            let at_line = |problem| Error::Data { line: Some(record.line), problem };
            match &mut table {
                None => table = Some(Table::new(&record, options).map_err(at_line)?),
                Some(table) => table.add(&record).map_err(at_line)?,
            }
        }
        let no_rows = || Error::Data { line: None, problem: "there are no rows of data".into() };
        table.filter(|table| !table.series.is_empty()).ok_or_else(no_rows)?.into_panel()
    }
}

struct Column {
    index: usize,
    name: String,
}

/// The rows of one id, as they came.
#[derive(Default)]
struct Rows {
    id: String,
    ticks: Vec<i64>,
    lines: Vec<u64>,
    /// A value per row and value column.
    values: Vec<f64>,
}

struct Table {
    width: usize,
    id: Option<Column>,
    time: Option<Column>,
    values: Vec<Column>,
    clock: Option<Clock>,
    series: Vec<Rows>,
    by_id: HashMap<String, usize>,
    latest: usize,
}

impl Table {
    fn new(header: &Record, options: &ReadOptions) -> Result<Self, String> {
        let names = (0..header.len()).map(|index| header.text(index).map(str::trim));
        let names = names.collect::<Result<Vec<_>, _>>()?;
        let find = |name: &str| {
            let mut matches = (0..names.len()).filter(|&index| names[index] == name);
            match (matches.next(), matches.next()) {
                (Some(_), Some(_)) => Err(format!("two columns are named '{name}'")),
                (index, _) => Ok(index.map(|index| Column { index, name: name.to_owned() })),
            }
        };
        let require = |name: &str| find(name)?.ok_or_else(|| unknown("column", name, &names));
        let optional = |given: &Option<String>, usual| {
            given.as_deref().map_or(find(usual), |name| require(name).map(Some))
        };
        let (id, time) = (optional(&options.id, "unique_id")?, optional(&options.time, "ds")?);
        let mut values =
            options.values.iter().map(|name| require(name)).collect::<Result<Vec<_>, _>>()?;
        if values.is_empty() {
            let advice =
                "expected the columns unique_id,ds,y, or others named by --id, --time and --value";
            values.push(find("y")?.ok_or_else(|| {
                format!("no column is named 'y' in '{}'; {advice}", names.join(","))
            })?);
            // An unknown column may hold the ids or times, and ignoring it would merge series.
            let other = names.iter().enumerate().find(|(index, _)| {
                id.iter().chain(&time).chain(&values).all(|used| used.index != *index)
            });
            if let (Some((_, name)), true) = (other, time.is_none()) {
                return Err(format!("cannot tell what column '{name}' holds; {advice}"));
            }
        }
        Ok(Self {
            width: names.len(),
            id,
            time,
            values,
            clock: None,
            series: Vec::new(),
            by_id: HashMap::new(),
            latest: 0,
        })
    }

    fn add(&mut self, record: &Record) -> Result<(), String> {
        if record.len() != self.width {
            return Err(format!("{} fields, but the header has {}", record.len(), self.width));
        }
        let text = |column: &Column| record.text(column.index);
        let id = unguard(self.id.as_ref().map_or(Ok(""), text)?);
        if self.series.get(self.latest).is_none_or(|rows| rows.id != id) {
            self.latest = *self.by_id.entry(id.to_owned()).or_insert(self.series.len());
            if self.latest == self.series.len() {
                self.series.push(Rows { id: id.to_owned(), ..Rows::default() });
            }
        }
        let time = self.time.as_ref().map(|column| {
            let in_column = |problem| format!("column {}: {problem}", column.name);
            let time = Time::parse(text(column)?.trim()).map_err(in_column)?;
            let clock = self.clock.unwrap_or(time.clock).common(time.clock);
            clock.map(|clock| time.on(clock)).ok_or_else(|| {
                in_column(format!("'{time}' is another kind of time than the rows before"))
            })
        });
        let time = time.transpose()?;
        if let Some(Time { clock, .. }) = time
            && let Some(old) = self.clock.replace(clock).filter(|&old| old != clock)
        {
            self.series
                .iter_mut()
                .flat_map(|rows| &mut rows.ticks)
                .for_each(|ticks| *ticks = Time { clock: old, ticks: *ticks }.on(clock).ticks);
        }

        let rows = &mut self.series[self.latest];
        for line in
            (record.line - record.blanks..record.line).filter(|_| self.width == 1 && time.is_none())
        {
            rows.ticks.push(rows.ticks.len() as i64 + 1);
            rows.lines.push(line);
            rows.values.extend(self.values.iter().map(|_| f64::NAN));
        }
        rows.ticks.push(time.map_or(rows.ticks.len() as i64 + 1, |time| time.ticks));
        rows.lines.push(record.line);
        for column in &self.values {
            rows.values.push(
                parse_value(text(column)?.trim())
                    .map_err(|problem| format!("column {}: {problem}", column.name))?,
            );
        }
        Ok(())
    }

    fn into_panel(self) -> Result<Panel> {
        let clock = self.clock.unwrap_or_default();
        let neighbour = self.series.iter().find(|rows| rows.ticks.len() > 1);
        let neighbour = neighbour
            .map(|rows| rows.arrange(clock, None))
            .transpose()?
            .map(|(calendar, _)| calendar);
        let mut panel = Panel::new();
        for rows in self.series {
            let (calendar, order) = rows.arrange(clock, neighbour.as_ref())?;
            for (index, column) in self.values.iter().enumerate() {
                let id = match (&self.id, self.values.len()) {
                    (None, _) => column.name.clone(),
                    (Some(_), 1) => rows.id.clone(),
                    (Some(_), _) => format!("{}/{}", rows.id, column.name),
                };
                let value = |row: usize| rows.values[row * self.values.len() + index];
                panel.push_timed(
                    id,
                    order.iter().map(|row| row.map_or(f64::NAN, value)),
                    calendar.clone(),
                );
            }
        }
        Ok(panel)
    }
}

impl Rows {
    /// The calendar, and the row at each of its steps.
    fn arrange(
        &self,
        clock: Clock,
        neighbour: Option<&Calendar>,
    ) -> Result<(Calendar, Vec<Option<usize>>)> {
        let time = |row: usize| Time { clock, ticks: self.ticks[row] };
        if self.ticks.len() == 1 {
            return Ok((Calendar::alone(time(0), neighbour), vec![Some(0)]));
        }
        let mut sorted: Vec<_> = (0..self.ticks.len()).collect();
        sorted.sort_by_key(|&row| self.ticks[row]);
        let series = if self.id.is_empty() {
            "the series".to_owned()
        } else {
            format!("series '{}'", self.id)
        };
        let at = |row: usize, problem| Error::Data { line: Some(self.lines[row]), problem };
        if let Some(pair) =
            sorted.windows(2).find(|pair| self.ticks[pair[0]] == self.ticks[pair[1]])
        {
            let (time, line) = (time(pair[0]), self.lines[pair[0]]);
            return Err(at(
                pair[1],
                format!("{series} already has the time {time}, on line {line}"),
            ));
        }
        let ticks: Vec<_> = sorted.iter().map(|&row| self.ticks[row]).collect();
        let (calendar, indices) = Calendar::infer(clock, &ticks);
        let mut order = vec![None; indices[indices.len() - 1] + 1];
        indices.into_iter().zip(sorted).for_each(|(index, row)| order[index] = Some(row));
        Ok((calendar, order))
    }
}
