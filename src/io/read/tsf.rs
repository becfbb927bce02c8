//! The Monash archive's `.tsf`: `@` lines that describe it, then `label:start:value,value,…`.

use super::assemble::{Assembler, Draft};
use super::values::Markers;
use super::{Found, no_rows};
use crate::base::{Message, Result};
use crate::data::{Calendar, Clock, DAY, MonthDay, Pattern, WEEK};
use crate::io::note::Notes;
use crate::io::table::Table;
use crate::io::text::date::{self, Assumed, Order, Style};
use crate::io::text::is_missing;
use crate::io::{Layout, ReadOptions, quote, some_of, unreadable};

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

fn calendar(start: &str, step: &Pattern) -> Option<Calendar> {
    let ticks = date::parse(start.trim(), Style::new(Order::Ymd), &mut Assumed::default())?.ticks;
    let by_days =
        ticks % DAY == 0 && !matches!(step, Pattern::Ticks { step, .. } if step % DAY != 0);
    let clock = if by_days { Clock::Date } else { Clock::DateTime };
    Some(Calendar::on(clock.into(), step.moved_to(ticks)?, &[ticks])?.0)
}

/// From a table with each line as a cell.
pub(super) fn read(lines: &dyn Table, options: &ReadOptions, notes: &mut Notes) -> Result<Found> {
    let mut rows = (0..lines.rows())
        .map(|row| (row, lines.cell(row, 0).text()))
        .filter(|(_, line)| !line.starts_with('#'));
    let mut attributes = Vec::<(String, bool)>::new();
    let mut step = None;
    for (row, line) in rows.by_ref().take_while(|(_, line)| line != "@data") {
        match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
            ["@attribute", name, kind] => attributes.push((name.into(), kind == "date")),
            ["@frequency", frequency] => {
                step = pattern(frequency);
                if step.is_none() {
                    let name = quote(frequency);
                    notes.add(format!("the frequency {name} is unknown, so times count from 1"));
                }
            }
            [word, ..] if word.starts_with('@') && word != "@attribute" => {}
            _ => {
                return Err(lines
                    .fault(row, "expected a line such as '@attribute name string', or '@data'"));
            }
        }
    }
    let named = |name: &String| {
        attributes
            .iter()
            .position(|(own, _)| own == name)
            .ok_or_else(|| unreadable(format!("there is no attribute {}", quote(name))))
    };
    let mut ids = options.ids.iter().map(named).collect::<Result<Vec<_>>>()?;
    ids.extend(
        attributes.iter().position(|(_, is_date)| !is_date).filter(|_| options.ids.is_empty()),
    );
    let start = attributes.iter().position(|(_, is_date)| *is_date).zip(step);

    let mut assembler = Assembler::new(options, usize::MAX);
    let markers = Markers::new(options);
    let mut count = 0;
    for (row, line) in rows {
        count += 1;
        let fields: Vec<_> = line.splitn(attributes.len() + 1, ':').collect();
        if fields.len() <= attributes.len() {
            return Err(lines.fault(
                row,
                format!(
                    "{} fields between colons, but {} attributes and the values",
                    fields.len(),
                    attributes.len()
                ),
            ));
        }
        let calendar = start
            .as_ref()
            .map_or(Some(Calendar::default()), |(field, step)| calendar(fields[*field], step));
        let calendar = calendar.ok_or_else(|| {
            lines.fault(row, "the start is not a time such as 2010-07-01 00-30-00")
        })?;
        let fault = |index: usize, problem: Message| {
            lines.fault(row, Message::from(format!("value {}: ", index + 1)).then(problem))
        };
        let value = |(index, text): (usize, &str)| match text.trim().parse() {
            Ok(value) => Ok(markers.apply(value)),
            Err(_)
                if is_missing(text.trim())
                    || options.missing.iter().any(|marker| marker == text) =>
            {
                Ok(f64::NAN)
            }
            Err(_) => Err(fault(index, format!("{} is not a number", quote(text)).into())),
        };
        let values = fields[attributes.len()]
            .split(',')
            .enumerate()
            .map(value)
            .collect::<Result<Vec<_>>>()?;
        let id = if ids.is_empty() {
            count.to_string()
        } else {
            ids.iter().map(|&field| fields[field]).collect::<Vec<_>>().join("/")
        };
        let draft = Draft {
            id,
            calendar: &calendar,
            length: values.len(),
            is_padded: false,
            fault: &fault,
        };
        assembler.add(draft, values.into_iter().enumerate())?;
    }
    if count == 0 {
        return Err(no_rows());
    }
    let listed =
        |fields: &[usize]| some_of(fields.iter().map(|&field| attributes[field].0.as_str()));
    let times = listed(start.map(|(field, _)| field).as_slice());
    Ok(Found {
        panel: assembler.finish(notes),
        layout: Layout::Rows,
        ids: listed(&ids),
        times,
        values: "the last field".into(),
        settings: Default::default(),
    })
}
