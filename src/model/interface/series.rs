//! A series as models see it.

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, OnceLock};

use super::{FittedModel, Model, Point, Pool, Pools};
use crate::backend::Window;
use crate::data::{Calendar, Covariates};
use crate::math::statistics::{detect_season, mean_and_deviation};

/// A forecast has diverged once it is this many widths of the data's range outside that range.
const DIVERGED: f64 = 1e3;

/// One series of one or more columns, ready for fits at its origins. It ends at the last origin.
pub(crate) struct ScaledSeries {
    /// Row after row, in the data's units, with gaps filled.
    pub raw: Vec<f64>,
    pub scaled: Vec<f64>,
    /// The rows in which some value was filled.
    pub gaps: Vec<usize>,
    /// The times of the whole series, past and future, and the row of it that is the first here.
    pub calendar: Calendar,
    pub first_row: usize,
    /// By the rows of the whole series, as the calendar is.
    pub covariates: Covariates,
    /// A scaling per column.
    pub scales: Vec<Scaling>,
    /// A window of rows per origin, which is its end.
    pub windows: Vec<Window>,
    /// Whether each origin gets its own fit. Otherwise all use the fit to the first window.
    pub refit: bool,
    pub given_season: Option<usize>,

    pub detected_season: OnceLock<usize>,
    /// The levels of the intervals that are wanted, in percent.
    pub levels: Vec<f64>,
    /// What the forecast is to hold. None leaves that to the model.
    pub point: Option<Point>,
    /// What pooled candidates have learnt from the panel.
    pub pools: Option<Arc<Pools>>,
    /// The rows that the whole series has after the last origin.
    pub rows_after: usize,
    /// An earlier fit, to be used in place of a new one. It has one origin, and stays on the CPU.
    pub fitted: Option<Arc<dyn FittedModel>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Scaling {
    pub centre: f64,
    pub unit: f64,
}

impl Scaling {
    pub fn apply(&self, value: f64) -> f64 {
        (value - self.centre) / self.unit
    }
}

impl ScaledSeries {
    pub fn columns(&self) -> usize {
        self.scales.len()
    }

    /// Where `row` lies, in steps.
    pub fn time(&self, row: usize) -> f64 {
        if self.calendar.is_even() {
            row as f64
        } else {
            self.calendar.steps_to(self.first_row + row)
        }
    }

    pub fn scaled_rows(&self, rows: Range<usize>) -> &[f64] {
        &self.scaled[rows.start * self.columns()..rows.end * self.columns()]
    }

    /// One column of a window, in the data's units.
    pub fn column(&self, window: &Window, column: usize) -> Cow<'_, [f64]> {
        match self.columns() {
            1 => self.raw[window.range()].into(),
            columns => window.range().map(|row| self.raw[row * columns + column]).collect(),
        }
    }

    /// The root mean square of the columns' standard deviations in a window, in scaled units.
    pub fn scaled_deviation(&self, window: &Window) -> f64 {
        let deviation =
            |column| mean_and_deviation(&self.column(window, column)).1 / self.scales[column].unit;
        (0..self.columns()).map(deviation).fold(0.0, f64::hypot) / (self.columns() as f64).sqrt()
    }

    /// The steps in a season. If that has to be detected, it is the season that most columns have in the first window.
    pub fn season(&self) -> usize {
        let detect = || {
            let mut seasons: Vec<_> = (0..self.columns())
                .map(|column| detect_season(&self.column(&self.windows[0], column)))
                .collect();
            seasons.sort_unstable();
            let votes = seasons.chunk_by(|a, b| a == b).filter(|same| same[0] > 1);
            votes.max_by_key(|same| same.len()).map_or(1, |same| same[0])
        };
        self.given_season.unwrap_or_else(|| *self.detected_season.get_or_init(detect))
    }

    /// Fills `path` with the `period` rows before `end`, over and over.
    pub fn repeat(&self, end: usize, period: usize, path: &mut [f64]) {
        let cycle = self.raw[(end - period) * self.columns()..end * self.columns()].iter().cycle();
        path.iter_mut().zip(cycle).for_each(|(out, y)| *out = *y);
    }

    /// The latest pool of `model` that has seen nothing from `origin` on.
    pub(super) fn pool(&self, model: &Model, origin: usize) -> Option<&Pool> {
        let later = self.windows[self.windows.len() - 1].end - self.windows[origin].end;
        self.pools.as_ref()?.before(model, self.rows_after + later)
    }

    pub fn training_window(&self, origin: usize) -> &Window {
        &self.windows[if self.refit { origin } else { 0 }]
    }

    /// The scaled values that a forecast from `origin` may take without having diverged.
    pub fn sane_range(&self, origin: usize) -> RangeInclusive<f64> {
        let Window { low, high, .. } = self.windows[origin];
        low - DIVERGED * (high - low)..=high + DIVERGED * (high - low)
    }

    /// Adds a row, which becomes the second origin of a series that is not refitted.
    pub fn push(&mut self, row: impl Iterator<Item = f64>) {
        let mut latest = self.windows[self.windows.len() - 1];
        for (value, scaling) in row.zip(&self.scales) {
            if !value.is_finite() && self.gaps.last() != Some(&latest.end) {
                self.gaps.push(latest.end);
            }
            let value = if value.is_finite() {
                value
            } else {
                self.raw[self.raw.len() - self.scales.len()]
            };
            self.raw.push(value);
            self.scaled.push(scaling.apply(value));
            latest.low = latest.low.min(scaling.apply(value));
            latest.high = latest.high.max(scaling.apply(value));
        }
        self.refit = false;
        self.windows.truncate(1);
        self.windows.push(Window { end: latest.end + 1, ..latest });
    }
}
