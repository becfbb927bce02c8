//! What sweeps, forecasts and backtests return.

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::origins::JOINT_ID;
use crate::{Grid, Model, Panel, Series, Status};

/// A forecast per series, or from a backtest per series and origin.
#[derive(Clone, Debug)]
pub struct Forecasts {
    panel: Panel,
    grid: Grid,
    /// `naive`, then `seasonal_naive`.
    fallbacks: [Model; 2],
    /// The values in a row: the horizon, times the columns until they are taken apart.
    pub(super) width: usize,
    pub(crate) is_backtest: bool,
    pub(super) rows: Vec<Row>,
    pub(super) values: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub series: usize,
    pub origin: usize,
    pub maker: Maker,
    pub status: Status,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Maker {
    Candidate(usize),
    Fallback { seasonal: bool },
    Nobody,
}

impl Forecasts {
    pub(super) fn new(
        panel: &Panel,
        grid: &Grid,
        width: usize,
        rows: usize,
        is_backtest: bool,
    ) -> Self {
        Self {
            panel: panel.clone(),
            grid: grid.clone(),
            fallbacks: [false, true].map(Model::fallback),
            width,
            is_backtest,
            rows: Vec::with_capacity(rows),
            values: Vec::with_capacity(rows * width),
        }
    }

    pub(super) fn push(&mut self, row: Row) {
        self.rows.push(row);
        self.values.resize(self.rows.len() * self.width, f64::NAN);
    }

    /// Takes the rows of one joint series apart into those of its columns.
    pub(super) fn by_column(self, columns: usize) -> Self {
        if columns == 1 {
            return self;
        }
        let length = |series| self.panel.series(series).values.len();
        let (longest, mut rows, mut values) =
            ((0..columns).map(length).max().unwrap_or(0), Vec::new(), Vec::new());
        for series in 0..columns {
            for (row, path) in self.rows.iter().zip(self.values.chunks(self.width)) {
                rows.push(Row {
                    series,
                    origin: row.origin.saturating_sub(longest - length(series)),
                    ..*row
                });
                values.extend(path[series..].iter().step_by(columns));
            }
        }
        Self { width: self.width / columns, rows, values, ..self }
    }

    pub(crate) fn series_indices(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().map(|row| row.series)
    }

    /// The forecasts by series, and within a series by origin.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Forecast<'_>> {
        self.rows.iter().zip(self.values.chunks_exact(self.width)).map(|(row, values)| Forecast {
            series: self.panel.series(row.series),
            origin: row.origin,
            values,
            model: match row.maker {
                Maker::Candidate(index) => Some(&self.grid.models()[index]),
                Maker::Fallback { seasonal } => Some(&self.fallbacks[usize::from(seasonal)]),
                Maker::Nobody => None,
            },
            status: row.status,
        })
    }

    /// A row per item of [`Self::iter`] and a column per step.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.rows.len(), self.width), &self.values)
            .expect("a horizon per row")
    }
}

/// One series' forecast from one origin.
#[derive(Clone, Copy, Debug)]
pub struct Forecast<'a> {
    series: Series<'a>,
    origin: usize,
    values: &'a [f64],
    model: Option<&'a Model>,
    status: Status,
}

impl<'a> Forecast<'a> {
    /// The series forecast.
    pub fn series(&self) -> Series<'a> {
        self.series
    }

    /// The index in the series of the first value forecast.
    pub fn origin(&self) -> usize {
        self.origin
    }

    /// A value per step. All are finite, unless there is no model: then all are NaN.
    pub fn values(&self) -> ArrayView1<'a, f64> {
        self.values.into()
    }

    /// What really made the forecast. None if no value is known before the origin.
    pub fn model(&self) -> Option<&'a Model> {
        self.model
    }

    /// [`Status::Ok`], or what got in the way.
    pub fn status(&self) -> Status {
        self.status
    }
}

/// Every series' ranking of the candidates.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(crate) rankings: Vec<Ranking>,
    pub(crate) candidates: usize,
}

impl Sweep {
    /// A ranking per series, in the panel's order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Ranking> {
        self.rankings.iter()
    }

    /// A row per series and a column per candidate; NaN where it failed or is not in the top.
    pub fn scores(&self) -> Array2<f64> {
        let mut scores = Array2::from_elem((self.rankings.len(), self.candidates), f64::NAN);
        for (ranking, mut row) in self.iter().zip(scores.rows_mut()) {
            ranking
                .iter()
                .for_each(|score| row[score.candidate()] = score.value().unwrap_or(f64::NAN));
        }
        scores
    }
}

/// The candidates on one series, from best to worst and then those that failed.
#[derive(Clone, Debug)]
pub struct Ranking {
    pub(super) panel: Panel,
    pub(crate) grid: Grid,
    pub(crate) index: usize,
    pub(super) is_joint: bool,
    pub(super) entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// Infinite for a failure.
    pub score: f64,
    pub candidate: u32,
    pub status: Status,
}

impl Ranking {
    /// The id of the series scored, or `joint` for all of them together.
    pub fn id(&self) -> &str {
        if self.is_joint { JOINT_ID } else { self.panel.series(self.index).id() }
    }

    /// The scores by rank. A tie goes to the earlier candidate.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Score<'_>> {
        self.entries.iter().enumerate().map(|(index, &entry)| Score {
            model: &self.grid.models()[entry.candidate as usize],
            rank: index + 1,
            entry,
        })
    }

    /// The winner, unless every candidate failed.
    pub fn best(&self) -> Option<Score<'_>> {
        self.iter().next().filter(|score| score.value().is_some())
    }
}

/// One candidate's result on one series.
#[derive(Clone, Copy, Debug)]
pub struct Score<'a> {
    model: &'a Model,
    rank: usize,
    entry: Entry,
}

impl<'a> Score<'a> {
    /// The candidate.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// Its index in the grid.
    pub fn candidate(&self) -> usize {
        self.entry.candidate as usize
    }

    /// The metric, unless the candidate failed at some origin.
    pub fn value(&self) -> Option<f64> {
        Some(self.entry.score).filter(|score| score.is_finite())
    }

    /// 1 is best.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The gravest status of any origin.
    pub fn status(&self) -> Status {
        self.entry.status
    }
}
