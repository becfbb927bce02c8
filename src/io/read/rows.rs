//! The rows layout, in which time runs along the header; and its relative with a row per year.

use std::collections::HashMap;

use super::assemble::{Assembler, Draft, duplicate_message};
use super::columns::Long;
use super::kind::Kind;
use super::timeline::{Steps, Timeline};
use super::times::{Cells, DateFormat, Times};
use super::{Found, Frame, Groups, Values};
use crate::base::{Message, Result};
use crate::data::{Clock, ReadSettings, ticks_of};
use crate::io::note::Notes;
use crate::io::table::Cell;
use crate::io::text::date::{self, first_month};
use crate::io::text::{is_one_of, names};
use crate::io::{Layout, quote, some_of};

/// What a column's name says of its time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Period<'a> {
    Date,
    Year,
    /// `Jan` or `Q1`, of no year.
    PartOfYear,
    /// A number after this prefix.
    Counted(&'a str),
}

impl<'a> Period<'a> {
    fn of(name: &'a str) -> Option<Self> {
        match date::counter(name) {
            _ if first_month(name).is_some() => Some(Self::PartOfYear),
            _ if date::is_date(name) => Some(Self::Date),
            Some((prefix, 1700..2200))
                if prefix.is_empty()
                    || is_one_of(prefix.trim_end_matches([' ', '_']), "x y yr fy year") =>
            {
                Some(Self::Year)
            }
            counter => Some(Self::Counted(counter?.0)),
        }
    }
}

/// The columns whose names are periods of the commonest sort.
pub(super) struct Periods<'a> {
    sort: Option<Period<'a>>,
    columns: Vec<usize>,
}

impl<'a> Periods<'a> {
    /// If the frame has the rows layout. Otherwise its time is in `time_columns`.
    pub fn of(frame: &'a Frame, time_columns: &[usize]) -> Result<Option<Self>> {
        let options = frame.options;
        let ids = frame.stated_ids()?;
        let holds_numbers = |column: &usize| {
            matches!(frame.kinds[*column], Kind::Number | Kind::Empty) && !ids.contains(column)
        };
        let mut sorts = HashMap::<_, Vec<_>>::new();
        for column in frame.columns().filter(holds_numbers) {
            Period::of(&frame.names[column])
                .into_iter()
                .for_each(|sort| sorts.entry(sort).or_default().push(column));
        }
        let commonest = sorts.into_iter().max_by_key(|(_, columns)| (columns.len(), columns[0]));
        let numbers = frame.columns_of(Kind::Number).count();
        let fewest = if options.layout == Some(Layout::Rows) { 1 } else { 2 };
        let periods = match commonest
            .filter(|(_, columns)| columns.len() >= fewest && 2 * columns.len() >= numbers)
        {
            Some((sort, columns)) => Self { sort: Some(sort), columns },
            None => Self { sort: None, columns: frame.columns().filter(holds_numbers).collect() },
        };
        let is_rows = match options.layout {
            None => {
                options.times.is_empty()
                    && options.values.is_empty()
                    && periods.is_likely(frame, time_columns, &ids)
            }
            Some(layout) => layout == Layout::Rows,
        };
        Ok(is_rows.then_some(periods))
    }

    fn is_likely(&self, frame: &Frame, time_columns: &[usize], ids: &[usize]) -> bool {
        let labels = self.labels(frame).filter(|&column| {
            frame.kinds[column] == Kind::Text
                || ids.contains(&column)
                || (self.sort.is_some() && !frame.names[column].is_empty() && frame.is_code(column))
        });
        let labels: Vec<_> = labels.collect();
        let is_time = |&column: &usize| {
            names::is_time(&frame.names[column])
                || frame.sample(column).all(|cell| first_month(&cell.text()).is_some())
        };
        let has_names = || {
            time_columns.iter().all(|&column| {
                frame.names[column].is_empty() && frame.kinds[column] == Kind::Number
            }) && labels.first().is_some_and(|first| !is_time(first))
                && Groups::by(frame, &labels).names.len() == frame.len()
        };
        match self.sort {
            Some(Period::Date) => true,
            Some(Period::Year) => time_columns.iter().all(|&column| {
                column > 0 || frame.names[0].is_empty() && frame.kinds[0] == Kind::Number
            }),
            Some(Period::PartOfYear) => self.year_column(frame).is_some() || has_names(),
            Some(Period::Counted(prefix)) => {
                let is_timely = prefix.is_empty()
                    || names::is_time(prefix)
                    || is_one_of(&names::plain(prefix), "v w m p f");
                (is_timely || self.columns.len() > frame.len().max(5)) && has_names()
            }
            None => frame.header.is_none() && self.columns.len() > 2 && has_names(),
        }
    }

    fn labels(&self, frame: &Frame) -> impl Iterator<Item = usize> {
        frame.columns().filter(|&column| {
            frame.kinds[column] != Kind::Empty && self.columns.binary_search(&column).is_err()
        })
    }

    fn year_column(&self, frame: &Frame) -> Option<usize> {
        let is_year = |cell: Cell| {
            date::counter(&cell.text()).is_some_and(|(_, year)| (1500..2300).contains(&year))
        };
        self.labels(frame).find(|&column| {
            self.sort == Some(Period::PartOfYear)
                && column < self.columns[0]
                && frame.sample(column).all(is_year)
        })
    }

    /// R names columns V1, V2, … whatever they hold.
    fn is_counted(&self) -> bool {
        matches!(self.sort, None | Some(Period::PartOfYear | Period::Counted("V")))
    }

    fn times(&self, frame: &Frame) -> Result<Times> {
        let at = |index: usize| Cell::Text(&frame.names[self.columns[index]]);
        match self.is_counted() {
            true => {
                Ok(Times { ticks: (1..=self.columns.len() as i64).collect(), ..Times::default() })
            }
            false => {
                Cells { count: self.columns.len(), at: &at, name: "", decimal: frame.decimal() }
                    .read(DateFormat::of(frame.options)?)
                    .map_err(|(index, problem)| {
                        let column = format!("column {}: ", self.columns[index] + 1);
                        frame.header_fault(Message::from(column).then(problem))
                    })
            }
        }
    }

    /// The first column that tells all rows apart, or else as many as help.
    fn ids(&self, frame: &Frame) -> Result<Vec<usize>> {
        let stated = frame.stated_ids()?;
        if !stated.is_empty() {
            return Ok(stated);
        }
        let count = |columns: &[usize]| {
            Groups::by(frame, columns).names.iter().filter(|name| !name.is_empty()).count()
        };
        let mut labels: Vec<_> = self
            .labels(frame)
            .filter(|&column| {
                frame.kinds[column] == Kind::Text || frame.is_code(column) || column == 0
            })
            .take(30)
            .collect();
        labels.sort_by_key(|&column| {
            (!names::is(&frame.names[column], "uniqueid id"), frame.kinds[column] != Kind::Text)
        });
        if let Some(&sole) = labels.iter().find(|&&column| count(&[column]) == frame.len()) {
            return Ok(vec![sole]);
        }
        let mut chosen = Vec::new();
        for column in labels {
            let before = count(&chosen);
            chosen.push(column);
            chosen.truncate(chosen.len() - usize::from(count(&chosen) == before));
        }
        Ok(chosen)
    }

    pub fn read(&self, frame: &Frame, notes: &mut Notes) -> Result<Found> {
        if self.columns.is_empty() {
            return Err(frame.header_fault("no column holds values"));
        }
        if let Some(year) = self.year_column(frame) {
            return self.read_years(frame, year, notes);
        }
        let options = frame.options;
        let id_columns = self.ids(frame)?;
        let mut times = self.times(frame)?;
        let axis = times.settle_zone(options.zone()?, |_| 0);
        notes.append(&mut times.notes);
        let mut order: Vec<_> =
            times.ticks.iter().copied().zip(self.columns.iter().copied()).collect();
        order.sort_unstable();
        if let Some(pair) = order.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(frame.header_fault(format!(
                "columns {} and {} are of the same time",
                pair[0].1 + 1,
                pair[1].1 + 1
            )));
        }
        let (ticks, columns): (Vec<_>, Vec<_>) = order.into_iter().unzip();
        let placed = Timeline::new(
            &axis,
            if self.is_counted() { Steps::Counted } else { Steps::of(options) },
            None,
        )
        .place(&ticks);
        let groups = match id_columns[..] {
            [] => Groups {
                of_row: (0..frame.len() as u32).collect(),
                names: (1..=frame.len()).map(|row| row.to_string()).collect(),
            },
            _ => Groups::by(frame, &id_columns),
        };

        let mut assembler = Assembler::new(options, frame.table.cells());
        let mut values = Values::new(frame);
        let is_rising = columns.is_sorted();
        let mut cells = Vec::new();
        for (id, rows) in groups.names.iter().zip(groups.members().iter()) {
            let first = rows[0] as usize;
            if let Some(&second) = rows.get(1).filter(|_| options.refuses_duplicates()) {
                let problem = format!("series {} is already on {}", quote(id), frame.place(first));
                return Err(frame.row_fault(second as usize, duplicate_message(problem)));
            }
            cells.clear();
            for row in rows.iter().map(|&row| row as usize) {
                let width = if is_rising {
                    frame.table.width(frame.rows[row] as usize)
                } else {
                    usize::MAX
                };
                for (&index, &column) in
                    placed.indices.iter().zip(&columns).take_while(|(_, column)| **column < width)
                {
                    cells.push((index, values.at(row, column)?));
                }
            }
            let fault = |index, problem: Message| {
                frame.fault(
                    first,
                    columns[placed.indices.partition_point(|&own| own < index)],
                    problem,
                )
            };
            let length = cells.iter().map(|&(index, _)| index.saturating_add(1)).max().unwrap_or(1);
            let draft = Draft {
                id: id.clone(),
                calendar: &placed.calendar,
                length,
                is_padded: true,
                fault: &fault,
            };
            assembler.add(draft, cells.iter().copied())?;
        }
        values.add_note_to(notes);
        let found =
            self.found(frame, assembler.finish(notes), &id_columns, "the header".into(), notes);
        let settings = found
            .settings
            .with(ReadSettings::DATE_FORMAT, times.format)
            .with(ReadSettings::USUAL_DECIMAL, values.usual_mark());
        Ok(Found { settings, ..found })
    }

    /// A row per year, and a column per month or quarter.
    fn read_years(&self, frame: &Frame, year: usize, notes: &mut Notes) -> Result<Found> {
        let years = frame.times(&[year])?.ticks;
        let taken: Vec<_> = [year].into_iter().chain(self.columns[0]..frame.names.len()).collect();
        let (id_columns, groups) = frame.ids(&taken, Some(&years))?;
        let assembler = Assembler::new(frame.options, frame.table.cells());
        assembler.check_size(frame.len() * self.columns.len())?;
        let mut reader = Values::new(frame);
        let mut ticks = Vec::new();
        let mut values = Vec::new();
        let months: Vec<_> = self
            .columns
            .iter()
            .map(|&column| first_month(&frame.names[column]).unwrap_or(1) as i8)
            .collect();
        // A fiscal year runs from April to March, say.
        let wraps =
            months.len() > 2 && months.windows(2).filter(|pair| pair[0] > pair[1]).count() == 1;
        if wraps {
            notes.add("each row was taken to start in its year and to end in the next");
        }
        for (index, &number) in years.iter().enumerate() {
            for (&column, &month) in self.columns.iter().zip(&months) {
                let number = number.saturating_add(i64::from(wraps && month < months[0]));

                let start = number
                    .try_into()
                    .ok()
                    .and_then(|year| jiff::civil::Date::new(year, month, 1).ok());
                ticks.push(ticks_of(
                    start.ok_or_else(|| frame.fault(index, year, "this is not a year"))?,
                ));
                values.push(reader.at(index, column)?);
            }
        }
        reader.add_note_to(notes);
        let of_row = groups
            .of_row
            .iter()
            .flat_map(|&group| self.columns.iter().map(move |_| group))
            .collect();
        let long = Long {
            groups: Groups { of_row, ..groups },
            has_ids: !id_columns.is_empty(),
            axis: Clock::Date.into(),
            ticks,
            columns: vec![("y".into(), year, values)],
            steps: Steps::Usual,
            is_padded: true,
            is_rounded: false,
            source: &|row| row / self.columns.len(),
        };
        let times = format!("{} and the header", frame.called(year));
        Ok(self.found(frame, long.assemble(frame, assembler, notes)?, &id_columns, times, notes))
    }

    fn found(
        &self,
        frame: &Frame,
        panel: crate::data::Panel,
        ids: &[usize],
        times: String,
        notes: &mut Notes,
    ) -> Found {
        let titles = frame.titles();
        let listed =
            |columns: &[usize]| some_of(columns.iter().map(|&column| titles[column].as_str()));
        let late: Vec<_> = self
            .labels(frame)
            .filter(|&column| {
                column > self.columns[0]
                    && frame.kinds[column] == Kind::Number
                    && !ids.contains(&column)
            })
            .collect();
        if !late.is_empty() {
            notes.add(format!("columns left out: {}", listed(&late)));
        }
        let [first, last] = [self.columns[0], self.columns[self.columns.len() - 1]]
            .map(|column| quote(&titles[column]));
        Found {
            panel,
            layout: Layout::Rows,
            ids: listed(ids),
            times,
            values: format!("{first} to {last}"),
            settings: ReadSettings::default()
                .with(ReadSettings::ID, ids.iter().map(|&column| &titles[column])),
        }
    }
}
