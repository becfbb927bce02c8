//! The long and wide layouts, in which time runs down the rows.

use super::assemble::{Assembler, Draft, duplicate_message};
use super::kind::Kind;
use super::timeline::{Placed, Steps, Timeline};
use super::times::Times;
use super::{Found, Frame, Groups, Values};
use crate::base::{Error, Message, Result};
use crate::data::{Clock, Panel, ReadSettings, TimeAxis, civil};
use crate::io::note::Notes;
use crate::io::table::Origin;
use crate::io::text::names;
use crate::io::{Layout, quote, some_of};

/// Values by row, with each row's series and time.
pub(super) struct Long<'a> {
    pub groups: Groups,
    pub has_ids: bool,
    pub axis: TimeAxis,
    pub ticks: Vec<i64>,
    pub steps: Steps,
    /// The name, column and values of each.
    pub columns: Vec<(String, usize, Vec<f64>)>,
    pub is_padded: bool,
    pub is_rounded: bool,
    /// The frame's row that each came from.
    pub source: &'a dyn Fn(usize) -> usize,
}

pub(super) fn read(frame: &Frame, time_columns: Vec<usize>, notes: &mut Notes) -> Result<Found> {
    let options = frame.options;
    let titles = frame.titles();
    let given = options.values.iter().map(|name| frame.find(name)).collect::<Result<Vec<_>>>()?;
    frame.require(time_columns.iter().copied().max().unwrap_or(0))?;
    let times = (!time_columns.is_empty()).then(|| frame.times(&time_columns)).transpose()?;
    let mut taken = [time_columns.clone(), given.clone()].concat();
    let (id_columns, groups) = frame.ids(&taken, times.as_ref().map(|times| &times.ticks[..]))?;
    taken.extend(&id_columns);
    if let Some(ids) = groups.look_alike() {
        let ids = ids.map(quote).join(" and ");
        notes.add(format!("the ids {ids} look alike, but are different series"));
    }

    let is_usual = time_columns.iter().any(|&column| names::is(&frame.names[column], "ds"))
        && frame.named("y").is_some();
    let is_long = !id_columns.is_empty() || (is_usual && given.len() < 2);
    let layout = options.layout.unwrap_or(if is_long { Layout::Long } else { Layout::Wide });
    let value_columns = if given.is_empty() { frame.value_columns(&taken, layout)? } else { given };
    taken.extend(&value_columns);
    // A date alone on its line can only lack its value.
    if taken.len() > 2 || frame.kinds[0] != Kind::Date {
        let last = taken.iter().filter(|&&column| frame.kinds[column] != Kind::Empty).max();
        frame.require(last.copied().unwrap_or(0))?;
    }
    if options.values.is_empty() || options.earlier.is_some() {
        frame.note_unused(&taken, &titles, time_columns.is_empty(), notes);
    }

    let assembler = Assembler::new(options, frame.table.cells());
    assembler.check_size(frame.len().saturating_mul(value_columns.len()))?;
    let mut values = Values::new(frame);
    let mut columns = Vec::new();
    for &column in &value_columns {
        let is_y = value_columns.len() == 1
            && (frame.names[column].is_empty() || names::is(&frame.names[column], "y") && is_usual);
        columns.push((
            if is_y { "y".into() } else { titles[column].clone() },
            column,
            values.column(column)?,
        ));
    }
    values.add_note_to(notes);
    let mut times = times.unwrap_or_else(|| frame.counted(&groups, !id_columns.is_empty(), notes));
    let zone =
        options.zone()?.or(time_columns.first().and_then(|&column| frame.table.zone(column)));
    let axis = times.settle_zone(zone, |row| groups.of_row[row]);
    notes.append(&mut times.notes);
    // In a wide table, a new column is a new series.
    let are_fixed = layout == Layout::Long || !options.values.is_empty();
    let mut spelled = titles.clone();
    if let [(name, column, _)] = &columns[..] {
        spelled[*column].clone_from(name);
    }
    let named =
        |columns: &[usize]| columns.iter().map(|&column| &spelled[column]).collect::<Vec<_>>();
    let settings = ReadSettings::default()
        .with(ReadSettings::COLUMN, &spelled)
        .with(ReadSettings::ID, named(&id_columns))
        .with(ReadSettings::TIME, named(&time_columns))
        .with(ReadSettings::VALUE, named(if are_fixed { &value_columns } else { &[] }))
        .with(ReadSettings::DATE_FORMAT, times.format)
        .with(ReadSettings::USUAL_DECIMAL, values.usual_mark());
    let long = Long {
        groups,
        has_ids: !id_columns.is_empty(),
        axis,
        ticks: times.ticks,
        steps: if time_columns.is_empty() { Steps::Counted } else { Steps::of(options) },
        columns,
        is_padded: layout == Layout::Wide,
        is_rounded: times.is_rounded,
        source: &|row| row,
    };
    let listed = |columns: &[usize]| some_of(columns.iter().map(|&column| titles[column].as_str()));
    Ok(Found {
        panel: long.assemble(frame, assembler, notes)?,
        layout,
        ids: listed(&id_columns),
        times: listed(&time_columns),
        values: listed(&value_columns),
        settings,
    })
}

impl Frame<'_> {
    fn value_columns(&self, taken: &[usize], layout: Layout) -> Result<Vec<usize>> {
        let free = self.columns().filter(|column| !taken.contains(column));
        let named = |list| free.clone().find(|&column| names::is(&self.names[column], list));
        if let Some(column) = named("y").or(named(names::VALUE)).filter(|_| layout == Layout::Long)
        {
            return Ok(vec![column]);
        }
        let is_index = |column: usize| {
            let name = &self.names[column];
            let is_unnamed = name.is_empty() && self.header.is_some();
            let is_rising =
                || self.whole_numbers(column).is_some_and(|rows| rows.is_sorted_by(|a, b| a < b));
            (is_unnamed && (column == 0 || self.table.origin() == Origin::Schema) && is_rising())
                || (names::is(name, "id index idx row rownames no nr") && self.is_count(column))
                || (layout == Layout::Long
                    && self.is_code(column)
                    && (is_unnamed
                        || names::ends_in(name, "id code")
                        || self.distinct(column) == 1))
        };
        let numbers = free.clone().filter(|&column| self.kinds[column] == Kind::Number);
        let has_others = numbers.clone().any(|column| !is_index(column));
        let has_numbers = numbers.clone().next().is_some();
        let is_series = |&column: &usize| match self.kinds[column] {
            Kind::Number => !(has_others && is_index(column)),
            Kind::Empty => {
                !self.names[column].is_empty() && (layout == Layout::Wide || !has_numbers)
            }
            Kind::Text | Kind::Date => false,
        };
        let series: Vec<_> = free.clone().filter(is_series).collect();
        // Reading the likeliest column says what is wrong with it.
        let likeliest =
            named(names::VALUE).or(free.clone().rfind(|&column| self.kinds[column] != Kind::Empty));
        match (series.is_empty(), likeliest) {
            (false, _) => Ok(series),
            (true, Some(column)) => Ok(vec![column]),
            (true, None) => {
                let problem = Message::from("no column holds values; ").option("value");
                Err(self.header_fault(problem.then(" names one")))
            }
        }
    }

    fn note_unused(&self, taken: &[usize], titles: &[String], is_counted: bool, notes: &mut Notes) {
        // Once the values are named, only a label that is left out could mix series up.
        let matters = |column: usize| match self.kinds[column] {
            Kind::Empty => false,
            kind => self.options.values.is_empty() || kind == Kind::Text || self.is_code(column),
        };
        let mut is_unused: Vec<_> = self.columns().map(matters).collect();
        taken.iter().for_each(|&column| is_unused[column] = false);
        let unused: Vec<_> = self.columns().filter(|&column| is_unused[column]).collect();
        if !unused.is_empty() {
            let listed = some_of(unused.iter().map(|&column| titles[column].as_str()));
            notes.add(format!("columns left out: {listed}"));
        }
        if !is_counted || !self.options.times.is_empty() {
            return;
        }
        if let Some(&column) = unused.iter().find(|&&column| names::is_time(&self.names[column])) {
            let unread = format!(
                "{} has times such as {} that cannot be read, so the rows were taken in their \
                 order; ",
                self.called(column),
                quote(&self.cell(0, column).text())
            );
            notes.add(Message::from(unread).option("date-format").then(" can describe them"));
        } else if self.columns_of(Kind::Number).count() > 1 {
            let untimed = "no column of times was found, so the rows count from 1; ";
            notes.add(Message::from(untimed).option("time").then(" names one"));
        }
    }

    /// Times that count each series' rows from 1.
    fn counted(&self, groups: &Groups, has_ids: bool, notes: &mut Notes) -> Times {
        let is_bare = self.kinds.iter().filter(|&&kind| kind != Kind::Empty).count() <= 1;
        let lines =
            |index: usize| self.table.line(self.rows[index] as usize).unwrap_or(index as u64);
        // With nothing else to mark it, an empty row is a missing value; but some files space all rows.
        let empties = |index: usize| {
            let rows = self.rows[index - 1] as usize + 1..self.rows[index] as usize;
            let marked = rows.clone().filter(|&row| self.is_blank(row)).count() as u64;
            let blank = lines(index) - lines(index - 1) - 1;
            if is_bare && self.table.origin() != Origin::Schema {
                marked + blank - rows.len() as u64
            } else {
                marked
            }
        };
        let spacing = (1..self.len()).map(empties).min().filter(|_| self.len() > 3).unwrap_or(0);
        let mut counts = vec![0; groups.names.len()];
        let mut first = None;
        let ticks = groups.of_row.iter().enumerate().map(|(index, &group)| {
            let missing = if index == 0 || has_ids { 0 } else { empties(index) - spacing };
            first = first.or((missing > 0).then(|| lines(index - 1) + 1));
            counts[group as usize] += 1 + missing as i64;
            counts[group as usize]
        });
        let times = Times { ticks: ticks.collect(), ..Times::default() };
        if let Some(line) = first {
            notes.add(format!(
                "with no times to go by, an empty row such as line {line} is a missing value"
            ));
        }
        times
    }
}

impl Long<'_> {
    pub fn assemble(
        &self,
        frame: &Frame,
        mut assembler: Assembler,
        notes: &mut Notes,
    ) -> Result<Panel> {
        let members = self.groups.members();
        let timeline = Timeline::new(&self.axis, self.steps, Some((&self.ticks, &members)));
        let mut rows = Vec::new();
        let mut ticks = Vec::new();
        let mut previous = None::<(Vec<i64>, Placed)>;
        for (id, own) in self.groups.names.iter().zip(members.iter()) {
            rows.clear();
            rows.extend(own.iter().map(|&row| row as usize));
            if !rows.is_sorted_by_key(|&row| self.ticks[row]) {
                rows.sort_by_cached_key(|&row| self.ticks[row]);
            }
            ticks.clear();
            ticks.extend(rows.iter().map(|&row| self.ticks[row]));
            let repeat = ticks.windows(2).position(|pair| pair[0] == pair[1]);
            if let Some(place) = repeat.filter(|_| frame.options.refuses_duplicates()) {
                return Err(self.duplicate(frame, id, rows[place], rows[place + 1]));
            }
            // Most series of a panel have the times of the one before.
            let (_, placed) = match &mut previous {
                Some(same) if same.0 == ticks => same,
                other => other.insert((ticks.clone(), place_with_repeats(&timeline, &ticks))),
            };
            for (name, column, values) in &self.columns {
                let fault = |index, problem: Message| {
                    let place =
                        placed.indices.partition_point(|&own| own < index).min(rows.len() - 1);
                    frame.fault((self.source)(rows[place]), *column, problem)
                };
                let id = match (self.has_ids, self.columns.len()) {
                    (false, _) => name.clone(),
                    (true, 1) => id.clone(),
                    (true, _) => format!("{id}/{name}"),
                };
                let length = placed.indices[rows.len() - 1].saturating_add(1);
                let draft = Draft {
                    id,
                    calendar: &placed.calendar,
                    length,
                    is_padded: self.is_padded,
                    fault: &fault,
                };
                assembler.add(
                    draft,
                    placed.indices.iter().zip(&rows).map(|(&index, &row)| (index, values[row])),
                )?;
            }
        }
        Ok(assembler.finish(notes))
    }

    fn duplicate(&self, frame: &Frame, id: &str, first: usize, second: usize) -> Error {
        let ticks = self.ticks[first];
        let place = frame.place((self.source)(first));
        let time = self.axis.time(ticks).map(|time| time.to_string()).unwrap_or_default();
        let is_night = civil(ticks)
            .is_some_and(|time| time.weekday().to_sunday_zero_offset() == 0 && time.hour() < 4);
        let series =
            if self.has_ids { format!("series {}", quote(id)) } else { "the table".into() };
        let problem =
            duplicate_message(format!("{series} already has the time {time}, on {place}"));
        let problem = if self.is_rounded {
            problem.then(", since times are rounded to whole seconds")
        } else if self.axis.clock == Clock::DateTime && is_night {
            problem.then(", and ").option("time-zone").then(" allows for daylight saving")
        } else if self.has_ids {
            problem
        } else {
            problem.then(", and ").option("id").then(" names a column of series")
        };
        frame.row_fault((self.source)(second), problem)
    }
}

/// For sorted ticks, of which equal ones share an index.
fn place_with_repeats(timeline: &Timeline, ticks: &[i64]) -> Placed {
    let mut distinct = ticks.to_vec();
    distinct.dedup();
    let mut placed = timeline.place(&distinct);
    if distinct.len() < ticks.len() {
        let runs = ticks.chunk_by(|a, b| a == b).zip(&placed.indices);
        placed.indices = runs.flat_map(|(run, &index)| run.iter().map(move |_| index)).collect();
    }
    placed
}
