//! Reads forecasts to be scored.

use std::collections::BTreeMap;
use std::io::Read;

use super::read::{Frame, Groups, ValueReader};
use super::{ReadOptions, quote, quote_list, source};
use crate::base::Result;
use crate::score::{Prediction, Predictions, Track};

impl Predictions {
    /// Reads what `forecast` or `backtest` writes, in any format: the columns `ds` and `forecast`, and
    /// any of `unique_id`, `cutoff`, `y`, pairs such as `lo-80,hi-80` and quantiles such as `q0.9`.
    /// Without ids the series is `y`. If some series has several forecasts of one time from one cutoff,
    /// as from `backtest --each`, the column `model` tells them apart throughout.
    ///
    /// # Errors
    ///
    /// - [`Error::Data`](crate::Error::Data) if the file is damaged or has no rows; lacks `ds`,
    ///   `forecast` or the `hi-` column of a `lo-` one; has a level that is not between 0 and 100;
    ///   has a time or a number that cannot be read; or forecasts a series' time twice from one
    ///   cutoff and by one model.
    /// - [`Error::Limit`](crate::Error::Limit) if the file is past a limit on its size.
    /// - [`Error::Io`](crate::Error::Io) if `reader` fails, or the file does not fit in memory.
    pub fn read(mut reader: impl Read) -> Result<Self> {
        let options = ReadOptions::new();
        let mut source = source::open(&mut reader, &options)?;
        let mut frame = Frame::new(&*source.table, &options, &mut source.notes)?;
        let IntervalColumns { levels, columns: bound_columns } = IntervalColumns::of(&frame)?;
        let (quantiles, quantile_columns) = quantile_columns(&frame);
        let time_column = require(&frame, "ds")?;
        let forecast_column = require(&frame, "forecast")?;
        let id_column = find(&frame, "unique_id");
        let actual_column = find(&frame, "y");
        frame.require_column(frame.names.len() - 1)?;

        let cutoffs = cutoffs(&mut frame)?;
        let times = frame.times(&[time_column])?;
        let mut values = ValueReader::new(&frame);
        let groups = Groups::by(&frame, id_column.as_slice());
        let mut series = Vec::new();
        for (id, rows) in groups.names.iter().zip(groups.members().iter()) {
            let mut point = |index: usize| {
                let pair = |&[low, high]: &[usize; 2]| {
                    Ok([values.at(index, low)?, values.at(index, high)?])
                };
                let point = Prediction {
                    bounds: bound_columns.iter().map(pair).collect::<Result<_>>()?,
                    quantiles: quantile_columns
                        .iter()
                        .map(|&column| values.at(index, column))
                        .collect::<Result<_>>()?,
                    time: times.time(index).position(),
                    cutoff: cutoffs[index],
                    actual: actual_column
                        .map_or(Ok(f64::NAN), |column| values.at(index, column))?,
                    forecast: values.at(index, forecast_column)?,
                };
                Ok((point, index))
            };
            let mut points: Vec<_> =
                rows.iter().map(|&index| point(index as usize)).collect::<Result<_>>()?;
            points.sort_by(|a, b| a.0.order(&b.0));
            series.push((if id_column.is_some() { id } else { "y" }, points));
        }

        // In other files `model` names each origin's winner, and the rows are one set of forecasts.
        let has_repeats = series.iter().any(|(_, points)| first_repeat(points).is_some());
        let model_column = find(&frame, "model").filter(|_| has_repeats);
        let models = Groups::by(&frame, model_column.as_slice());
        let mut tracks = Vec::new();
        for (id, points) in series {
            let mut by_model = BTreeMap::<_, Vec<_>>::new();
            for point in points {
                by_model.entry(models.of_row[point.1] as usize).or_default().push(point);
            }
            for (model, points) in by_model {
                tracks.push(track(&frame, id, model, points)?);
            }
        }
        let models = if model_column.is_some() { models.names } else { Vec::new() };
        Ok(Self { tracks, models, levels, quantiles })
    }
}

fn find(frame: &Frame, name: &str) -> Option<usize> {
    frame.names.iter().position(|own| own.eq_ignore_ascii_case(name))
}

fn require(frame: &Frame, name: &str) -> Result<usize> {
    find(frame, name).ok_or_else(|| {
        let known = quote_list(frame.names.iter().map(String::as_str));
        frame.header_error(format!("no column is named '{name}' among {known}"))
    })
}

/// The levels that a header has, and the columns of each one's lower and upper bounds.
#[derive(Default)]
struct IntervalColumns {
    levels: Vec<f64>,
    columns: Vec<[usize; 2]>,
}

impl IntervalColumns {
    fn of(frame: &Frame) -> Result<Self> {
        let mut intervals = Self::default();
        for text in frame.names.iter().filter_map(|name| name.strip_prefix("lo-")) {
            let Some(level) = text.parse().ok().filter(|&level| 0.0 < level && level < 100.0)
            else {
                let problem =
                    format!("the level of column lo-{text} must be above 0 and under 100");
                return Err(frame.header_error(problem));
            };
            let low = require(frame, &format!("lo-{text}"))?;
            let high = require(frame, &format!("hi-{text}"))?;
            intervals.levels.push(level);
            intervals.columns.push([low, high]);
        }
        Ok(intervals)
    }
}

/// The probabilities that a header has, and their columns. A name such as `q4` is something else.
fn quantile_columns(frame: &Frame) -> (Vec<f64>, Vec<usize>) {
    let probability = |name: &str| {
        name.strip_prefix('q')?.parse().ok().filter(|&number: &f64| 0.0 < number && number < 1.0)
    };
    let named = frame.names.iter().enumerate();
    named.filter_map(|(column, name)| Some((probability(name)?, column))).unzip()
}

/// The cutoff of each row. A series with no history has none.
fn cutoffs(frame: &mut Frame) -> Result<Vec<Option<f64>>> {
    let mut cutoffs = vec![None; frame.len()];
    let Some(column) = find(frame, "cutoff") else { return Ok(cutoffs) };
    let known: Vec<_> =
        (0..frame.len()).filter(|&index| !frame.cell(index, column).is_blank()).collect();
    if known.is_empty() {
        return Ok(cutoffs);
    }
    // A blank time is an error, so the frame holds only the other rows while they are read.
    let known_rows = known.iter().map(|&index| frame.rows[index]).collect();
    let all_rows = std::mem::replace(&mut frame.rows, known_rows);
    let times = frame.times(&[column])?;
    frame.rows = all_rows;
    for (place, &index) in known.iter().enumerate() {
        cutoffs[index] = Some(times.time(place).position());
    }
    Ok(cutoffs)
}

/// A forecast, and its row.
type Placed = (Prediction, usize);

/// The rows of the first two `points`, which are in order, that have one time and cutoff.
fn first_repeat(points: &[Placed]) -> Option<[usize; 2]> {
    let pair = points.windows(2).find(|pair| pair[0].0.order(&pair[1].0).is_eq())?;
    Some([pair[0].1, pair[1].1])
}

fn track(frame: &Frame, id: &str, model: usize, points: Vec<Placed>) -> Result<Track> {
    if let Some([first, second]) = first_repeat(&points) {
        let id = quote(id);
        let place = frame.place(first);
        let problem =
            format!("series {id} already has a forecast of this time and cutoff, on {place}");
        return Err(frame.row_error(second, problem));
    }
    let points = points.into_iter().map(|(point, _)| point).collect();
    Ok(Track { id: id.into(), model, points })
}
