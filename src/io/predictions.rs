//! Reads forecasts to be scored.

use std::collections::HashMap;
use std::io::Read;

use super::records::{Record, Records};
use super::{parse_value, unguard};
use crate::score::{Point, Track};
use crate::{Error, Predictions, Result, Time};

/// Where each thing is in a row.
struct Layout {
    names: Vec<String>,
    id: Option<usize>,
    time: usize,
    cutoff: Option<usize>,
    actual: Option<usize>,
    forecast: usize,
    intervals: Vec<(f64, [usize; 2])>,
}

impl Predictions {
    /// Reads what `forecast` or `backtest` writes: the columns `ds` and `forecast`, and any of
    /// `unique_id`, `cutoff`, `y` and pairs such as `lo-80,hi-80`. Without ids the series is `y`.
    pub fn read_csv(reader: impl Read) -> Result<Self> {
        let (mut records, mut layout) = (Records::new(reader), None::<Layout>);
        let (mut tracks, mut by_id) = (Vec::<(String, Vec<(Point, u64)>)>::new(), HashMap::new());
        while let Some(record) = records.next()? {
            let at_line = |problem| Error::Data { line: Some(record.line), problem };
            let Some(layout) = &layout else {
                layout = Some(Layout::new(&record).map_err(at_line)?);
                continue;
            };
            let (id, point) = layout.read(&record).map_err(at_line)?;
            let index = *by_id.entry(id.to_owned()).or_insert(tracks.len());
            if index == tracks.len() {
                tracks.push((id.to_owned(), Vec::new()));
            }
            tracks[index].1.push((point, record.line));
        }
        let layout = layout
            .filter(|_| !tracks.is_empty())
            .ok_or(Error::Data { line: None, problem: "there are no forecasts".into() })?;
        let levels = layout.intervals.iter().map(|(level, _)| *level).collect();
        Ok(Self { tracks: tracks.into_iter().map(into_track).collect::<Result<_>>()?, levels })
    }
}

fn into_track((id, mut points): (String, Vec<(Point, u64)>)) -> Result<Track> {
    points.sort_by(|a, b| a.0.order(&b.0));
    match points.windows(2).find(|pair| pair[0].0.order(&pair[1].0).is_eq()) {
        Some(pair) => {
            let problem = format!(
                "series '{id}' already has a forecast of this time and cutoff, on line {}",
                pair[0].1
            );
            Err(Error::Data { line: Some(pair[1].1), problem })
        }
        None => Ok(Track { id, points: points.into_iter().map(|(point, _)| point).collect() }),
    }
}

impl Layout {
    fn new(header: &Record) -> Result<Self, String> {
        let names: Vec<_> = (0..header.len())
            .map(|index| Ok(header.text(index)?.trim().to_owned()))
            .collect::<Result<_, String>>()?;
        let find = |name: &str| names.iter().position(|own| own == name);
        let require = |name: &str| {
            find(name)
                .ok_or_else(|| format!("no column is named '{name}' in '{}'", names.join(",")))
        };
        let interval = |text: &str| {
            let level = text.parse().ok().filter(|level| 0.0 < *level && *level < 100.0);
            let level = level.ok_or_else(|| {
                format!("the level of column lo-{text} must be above 0 and under 100")
            })?;
            Ok((level, [require(&format!("lo-{text}"))?, require(&format!("hi-{text}"))?]))
        };
        let intervals = names
            .iter()
            .filter_map(|name| name.strip_prefix("lo-"))
            .map(interval)
            .collect::<Result<_, String>>()?;
        let (time, forecast) = (require("ds")?, require("forecast")?);
        Ok(Self {
            id: find("unique_id"),
            time,
            cutoff: find("cutoff"),
            actual: find("y"),
            forecast,
            intervals,
            names,
        })
    }

    fn read<'a>(&self, record: &Record<'a>) -> Result<(&'a str, Point), String> {
        if record.len() != self.names.len() {
            return Err(format!(
                "{} fields, but the header has {}",
                record.len(),
                self.names.len()
            ));
        }
        let in_column =
            |index: usize| move |problem| format!("column {}: {problem}", self.names[index]);
        let value = |index| parse_value(record.text(index)?.trim()).map_err(in_column(index));
        let time = |index| {
            Time::parse(record.text(index)?.trim()).map(Time::position).map_err(in_column(index))
        };
        let point = Point {
            time: time(self.time)?,
            cutoff: self
                .cutoff
                .filter(|&index| record.text(index) != Ok(""))
                .map(time)
                .transpose()?,
            actual: self.actual.map_or(Ok(f64::NAN), value)?,
            forecast: value(self.forecast)?,
            bounds: self
                .intervals
                .iter()
                .map(|&(_, [low, high])| Ok([value(low)?, value(high)?]))
                .collect::<Result<_, String>>()?,
        };
        Ok((unguard(self.id.map_or(Ok("y"), |index| record.text(index))?), point))
    }
}
