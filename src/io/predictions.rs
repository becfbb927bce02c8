//! Reads forecasts to be scored.

use std::io::Read;

use super::read::{Frame, Groups, Values};
use super::{ReadOptions, quote, some_of, source};
use crate::base::Result;
use crate::score::{Point, Predictions, Track};

impl Predictions {
    /// Reads what `forecast` or `backtest` writes, in any format: the columns `ds` and `forecast`, and
    /// any of `unique_id`, `cutoff`, `y` and pairs such as `lo-80,hi-80`. Without ids the series is `y`.
    pub fn read(mut reader: impl Read) -> Result<Self> {
        let options = ReadOptions::new();
        let mut source = source::open(&mut reader, &options)?;
        let mut frame = Frame::new(&*source.table, &options, &mut source.notes)?;
        let names = frame.names.clone();
        let find = |name: &str| names.iter().position(|own| own.eq_ignore_ascii_case(name));
        let require = |name: &str| {
            let known = some_of(names.iter().map(String::as_str));
            find(name).ok_or_else(|| {
                frame.header_fault(format!("no column is named '{name}' among {known}"))
            })
        };
        let interval = |text: &str| {
            let level = text.parse().ok().filter(|level| 0.0 < *level && *level < 100.0);
            let level: f64 = level.ok_or_else(|| {
                frame.header_fault(format!(
                    "the level of column lo-{text} must be above 0 and under 100"
                ))
            })?;
            Ok((level, [require(&format!("lo-{text}"))?, require(&format!("hi-{text}"))?]))
        };
        let intervals = names.iter().filter_map(|name| name.strip_prefix("lo-")).map(interval);
        let (levels, bounds): (Vec<_>, Vec<_>) =
            intervals.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let time = require("ds")?;
        let forecast = require("forecast")?;
        frame.require(names.len() - 1)?;

        let mut cutoffs = vec![None; frame.len()];
        if let Some(column) = find("cutoff") {
            // A series with no history has no cutoff.
            let known: Vec<_> =
                (0..frame.len()).filter(|&index| !frame.cell(index, column).is_blank()).collect();
            let rows = known.iter().map(|&index| frame.rows[index]).collect();
            let all = std::mem::replace(&mut frame.rows, rows);
            if !known.is_empty() {
                let times = frame.times(&[column])?;
                known
                    .iter()
                    .enumerate()
                    .for_each(|(own, &index)| cutoffs[index] = Some(times.time(own).position()));
            }
            frame.rows = all;
        }
        let times = frame.times(&[time])?;
        let mut values = Values::new(&frame);
        let groups = Groups::by(&frame, find("unique_id").as_slice());
        let actual = find("y");
        let has_ids = find("unique_id").is_some();
        let mut tracks = Vec::new();
        for (id, rows) in groups.names.iter().zip(groups.members().iter()) {
            let mut point = |index: usize| {
                let pair = |&[low, high]: &[usize; 2]| {
                    Ok([values.at(index, low)?, values.at(index, high)?])
                };
                let point = Point {
                    bounds: bounds.iter().map(pair).collect::<Result<_>>()?,
                    time: times.time(index).position(),
                    cutoff: cutoffs[index],
                    actual: actual.map_or(Ok(f64::NAN), |column| values.at(index, column))?,
                    forecast: values.at(index, forecast)?,
                };
                Ok((point, index))
            };
            let points = rows.iter().map(|&index| point(index as usize)).collect::<Result<_>>()?;
            tracks.push(track(&frame, if has_ids { id } else { "y" }, points)?);
        }
        Ok(Self { tracks, levels })
    }
}

fn track(frame: &Frame, id: &str, mut points: Vec<(Point, usize)>) -> Result<Track> {
    points.sort_by(|a, b| a.0.order(&b.0));
    match points.windows(2).find(|pair| pair[0].0.order(&pair[1].0).is_eq()) {
        Some(pair) => {
            let id = quote(id);
            let place = frame.place(pair[0].1);
            Err(frame.row_fault(
                pair[1].1,
                format!("series {id} already has a forecast of this time and cutoff, on {place}"),
            ))
        }
        None => Ok(Track {
            id: id.into(),
            points: points.into_iter().map(|(point, _)| point).collect(),
        }),
    }
}
