//! The Monash archive's `.tsf`: `@` lines that describe it, then `label:start:value,value,…`.

use std::borrow::Cow;

use super::assemble::{Assembler, SeriesDraft};
use super::missing_markers::MissingMarkers;
use super::{DescribedPanel, listed, no_rows};
use crate::base::{Message, Result};
use crate::data::{Calendar, Clock, DAY, MonthDay, Pattern, ReadSettings, WEEK};
use crate::io::note::Notes;
use crate::io::table::Table;
use crate::io::text::date::{self, Assumptions, DateOrder, DateStyle};
use crate::io::text::is_missing;
use crate::io::{Layout, ReadOptions, quote, unreadable};

/// A pattern with the step of a frequency such as `weekly` or `10_minutes`.
fn pattern(frequency: &str) -> Option<Pattern> {
    let (count, unit) = match frequency.split_once('_') {
        Some(("half", "hourly")) => (30, "minutes"),
        Some((count, unit)) => (count.parse::<u16>().ok().filter(|&count| count > 0)?.into(), unit),
        None => (1, frequency),
    };
    let seconds = |size: i64| Pattern::through(0, count * size);
    let months = |size: i64| Pattern::Months {
        step: count * size,
        phase: 0,
        day: MonthDay::Number(31),
        second: 0,
    };
    Some(match unit {
        "seconds" => seconds(1),
        "minutely" | "minutes" => seconds(60),
        "hourly" | "hours" => seconds(3600),
        "daily" | "days" => seconds(DAY),
        "weekly" | "weeks" => seconds(WEEK),
        "monthly" | "months" => months(1),
        "quarterly" => months(3),
        "yearly" | "years" => months(12),
        _ => return None,
    })
}

/// The calendar that begins at `start` and has the step of a pattern.
fn calendar(start: &str, step: &Pattern) -> Option<Calendar> {
    let ticks =
        date::parse(start.trim(), DateStyle::new(DateOrder::Ymd), &mut Assumptions::default())?
            .ticks;
    let by_days =
        ticks % DAY == 0 && !matches!(step, Pattern::Ticks { step, .. } if step % DAY != 0);
    let clock = if by_days { Clock::Date } else { Clock::DateTime };
    Some(Calendar::on(clock.into(), step.moved_to(ticks)?, &[ticks])?.0)
}

/// What the lines before `@data` declare.
#[derive(Default)]
struct Declarations {
    /// The names of the fields before each series' values.
    attributes: Vec<String>,
    /// The first attribute that is no date, and the first that is one.
    label: Option<usize>,
    start: Option<usize>,
    step: Option<Pattern>,
}

impl Declarations {
    /// Takes `rows` up to and including `@data`.
    fn read<'a>(
        lines: &dyn Table,
        rows: impl Iterator<Item = (usize, Cow<'a, str>)>,
        notes: &mut Notes,
    ) -> Result<Self> {
        let mut declared = Self::default();
        for (row, line) in rows.take_while(|(_, line)| line != "@data") {
            match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
                ["@attribute", name, kind] => {
                    let role =
                        if kind == "date" { &mut declared.start } else { &mut declared.label };
                    role.get_or_insert(declared.attributes.len());
                    declared.attributes.push(name.into());
                }
                ["@frequency", frequency] => {
                    declared.step = pattern(frequency);
                    if declared.step.is_none() {
                        let name = quote(frequency);
                        notes
                            .add(format!("the frequency {name} is unknown, so times count from 1"));
                    }
                }
                [word, ..] if word.starts_with('@') && word != "@attribute" => {}
                _ => {
                    let problem = "expected a line such as '@attribute name string', or '@data'";
                    return Err(lines.row_error(row, problem));
                }
            }
        }
        Ok(declared)
    }

    /// The attributes that are `given`, or else the first label.
    fn ids(&self, given: &[String]) -> Result<Vec<usize>> {
        if given.is_empty() {
            return Ok(self.label.as_slice().to_vec());
        }
        let find = |name: &String| {
            let place = self.attributes.iter().position(|own| own == name);
            place.ok_or_else(|| unreadable(format!("there is no attribute {}", quote(name))))
        };
        given.iter().map(find).collect()
    }
}

/// Reads a table with each line as a cell.
pub(super) fn read(
    lines: &dyn Table,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<DescribedPanel> {
    let mut rows = (0..lines.rows())
        .map(|row| (row, lines.cell(row, 0).text()))
        .filter(|(_, line)| !line.starts_with('#'));
    let declared = Declarations::read(lines, rows.by_ref(), notes)?;
    let ids = declared.ids(&options.ids)?;
    let attributes = &declared.attributes;
    let start = declared.start.zip(declared.step.as_ref());

    let mut assembler = Assembler::new(options, usize::MAX);
    let markers = MissingMarkers::new(options);
    let means_missing =
        |text: &str| is_missing(text.trim()) || options.missing.iter().any(|marker| marker == text);
    let mut count = 0;
    for (row, line) in rows {
        count += 1;
        let fields: Vec<_> = line.splitn(attributes.len() + 1, ':').collect();
        if fields.len() <= attributes.len() {
            let problem = format!(
                "{} fields between colons, but {} attributes and the values",
                fields.len(),
                attributes.len()
            );
            return Err(lines.row_error(row, problem));
        }
        let calendar = match start {
            Some((field, step)) => calendar(fields[field], step).ok_or_else(|| {
                lines.row_error(row, "the start is not a time such as 2010-07-01 00-30-00")
            })?,
            None => Calendar::default(),
        };
        let error_at = |index: usize, problem: Message| {
            lines.row_error(row, Message::from(format!("value {}: ", index + 1)).then(problem))
        };
        let value = |(index, text): (usize, &str)| match text.trim().parse() {
            Ok(value) => Ok(markers.apply(value)),
            Err(_) if means_missing(text) => Ok(f64::NAN),
            Err(_) => Err(error_at(index, format!("{} is not a number", quote(text)).into())),
        };
        let texts = fields[attributes.len()].split(',');
        let values = texts.enumerate().map(value).collect::<Result<Vec<_>>>()?;
        let id = if ids.is_empty() {
            count.to_string()
        } else {
            ids.iter().map(|&field| fields[field]).collect::<Vec<_>>().join("/")
        };
        let draft = SeriesDraft {
            id,
            calendar: &calendar,
            length: values.len(),
            is_padded: false,
            error_at: &error_at,
        };
        assembler.add(draft, values.into_iter().enumerate())?;
    }
    if count == 0 {
        return Err(no_rows());
    }
    Ok(DescribedPanel {
        panel: assembler.finish(notes),
        layout: Layout::Rows,
        ids: listed(attributes, &ids),
        times: start.map(|(field, _)| quote(&attributes[field])),
        values: "the last field".into(),
        settings: ReadSettings::default(),
    })
}
