//! What forecasts and backtests return.

use std::ops::Range;

use ndarray::{ArrayView1, ArrayView2};

use super::spread::Spread;
use crate::base::Status;
use crate::data::{Panel, Series};
use crate::model::{Explanation, FitDetails, Grid, Model, Outcome};
use crate::schedule::{MEDIAN, Plan, level_of};

/// A forecast per series, or from a backtest per series and origin.
#[derive(Clone, Debug)]
pub struct Forecasts {
    pub(crate) panel: Panel,
    pub(crate) grid: Grid,
    /// `naive` and `seasonal_naive`.
    fallbacks: [Model; 2],
    /// The models that a candidate handed over to.
    delegates: Vec<Model>,
    /// Until the job has [finished](Self::finished), the models' levels and at most the median.
    pub(crate) levels: Vec<f64>,
    pub(crate) quantiles: Vec<f64>,
    /// The values in a row: the horizon, times the columns until they are taken apart.
    pub(super) width: usize,
    pub(crate) is_backtest: bool,
    /// For the report: what each pooled fit went by.
    pub(crate) explanations: Vec<(Model, Explanation)>,
    /// The rows whose series end in a jump that may last or not.
    pub(super) forked: Vec<usize>,
    pub(super) rows: Vec<ForecastRow>,
    pub(super) values: Vec<f64>,
    /// Per row: each level's lower and upper bounds and then each quantile, all as the values.
    bounds: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ForecastRow {
    pub series: usize,
    pub origin: usize,
    /// Whose row it is, where each candidate has its own.
    pub candidate: Option<u32>,
    pub made_by: MadeBy,
    pub status: Status,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum MadeBy {
    Candidate(usize),
    Fallback {
        seasonal: bool,
    },
    /// An index among the delegates.
    Delegate(usize),
    Nobody,
}

impl Forecasts {
    pub(super) fn new(
        panel: &Panel,
        grid: &Grid,
        plan: &Plan,
        width: usize,
        is_backtest: bool,
    ) -> Self {
        Self {
            panel: panel.clone(),
            grid: grid.clone(),
            fallbacks: [Model::naive(), Model::seasonal_naive()],
            delegates: Vec::new(),
            levels: plan.model_levels(),
            quantiles: if plan.quantiles.is_empty() { Vec::new() } else { vec![MEDIAN] },
            width,
            is_backtest,
            explanations: Vec::new(),
            forked: Vec::new(),
            rows: Vec::new(),
            values: Vec::new(),
            bounds: Vec::new(),
        }
    }

    fn bounds_of(&self, row: usize) -> Range<usize> {
        let size = (2 * self.levels.len() + self.quantiles.len()) * self.width;
        row * size..(row + 1) * size
    }

    /// The part of a row's bounds that lies before its quantiles.
    fn intervals_of(&self, row: usize) -> Range<usize> {
        let start = self.bounds_of(row).start;
        start..start + 2 * self.levels.len() * self.width
    }

    pub(super) fn push(&mut self, row: ForecastRow) {
        self.bounds.resize(self.bounds_of(self.rows.len()).end, f64::NAN);
        self.rows.push(row);
        self.values.resize(self.rows.len() * self.width, f64::NAN);
    }

    pub(super) fn model(&self, row: usize) -> Option<&Model> {
        match self.rows[row].made_by {
            MadeBy::Candidate(index) => Some(&self.grid.models()[index]),
            MadeBy::Fallback { seasonal } => Some(&self.fallbacks[usize::from(seasonal)]),
            MadeBy::Delegate(index) => Some(&self.delegates[index]),
            MadeBy::Nobody => None,
        }
    }

    /// Puts the forecasts of `outcome` into the rows from `first` on.
    pub(super) fn store(&mut self, first: usize, outcome: Outcome) {
        self.values[first * self.width..][..outcome.values.len()].copy_from_slice(&outcome.values);
        for (row, status) in self.rows[first..].iter_mut().zip(outcome.statuses) {
            row.status = row.status.worst(status);
        }
        for (row, FitDetails { bounds, median, delegate, is_forked, .. }) in
            (first..).zip(outcome.details)
        {
            self.forked.extend(is_forked.then_some(row));
            let place = self.bounds_of(row);
            let given = bounds.into_iter().chain(median.into_iter().flatten());
            self.bounds[place].iter_mut().zip(given).for_each(|(bound, given)| *bound = given);
            if let Some(model) = delegate {
                self.rows[row].made_by = MadeBy::Delegate(self.delegate_index(model));
            }
        }
    }

    fn delegate_index(&mut self, model: Model) -> usize {
        self.delegates.iter().position(|known| *known == model).unwrap_or_else(|| {
            self.delegates.push(model);
            self.delegates.len() - 1
        })
    }

    fn fell_back(&self, row: usize) -> bool {
        matches!(self.rows[row].made_by, MadeBy::Fallback { .. })
    }

    pub(super) fn has_own_bounds(&self, row: usize) -> bool {
        !self.fell_back(row)
            && self.bounds[self.intervals_of(row)].iter().all(|bound| bound.is_finite())
    }

    /// Sets a row's bounds from the half-width at each level, step and column.
    pub(super) fn set_half_widths(&mut self, row: usize, half_widths: Vec<f64>) {
        let place = self.intervals_of(row);
        let values = &self.values[row * self.width..][..self.width];
        let sides =
            half_widths.chunks(self.width).flat_map(|widths| [(widths, -1.0), (widths, 1.0)]);
        for (bounds, (widths, side)) in self.bounds[place].chunks_mut(self.width).zip(sides) {
            for (bound, (value, width)) in bounds.iter_mut().zip(values.iter().zip(widths)) {
                *bound = (value + side * width).clamp(f64::MIN, f64::MAX);
            }
        }
    }

    /// Takes the rows of one joint series apart into those of its columns.
    pub(super) fn by_column(self, columns: usize) -> Self {
        if columns == 1 {
            return self;
        }
        let length = |series| self.panel.series(series).values.len();
        let longest = (0..columns).map(length).max().unwrap_or(0);
        let mut rows = Vec::new();
        let mut values = Vec::new();
        let mut bounds = Vec::new();
        for series in 0..columns {
            for (index, (row, path)) in
                self.rows.iter().zip(self.values.chunks(self.width)).enumerate()
            {
                bounds.extend(
                    self.bounds[self.bounds_of(index)].iter().skip(series).step_by(columns),
                );
                rows.push(ForecastRow {
                    series,
                    origin: row.origin.saturating_sub(longest - length(series)),
                    ..*row
                });
                values.extend(path[series..].iter().step_by(columns));
            }
        }
        Self { width: self.width / columns, rows, values, bounds, ..self }
    }

    /// The steps, levels and quantiles that were `asked` for, out of those that the models gave.
    pub(super) fn finished(mut self, asked: &Plan) -> Self {
        let paths = 2 * asked.levels.len() + asked.quantiles.len();
        let mut bounds = Vec::with_capacity(self.rows.len() * paths * asked.horizon);
        for row in 0..self.rows.len() {
            let given = self.at(row);
            let own_median = given.quantile_path(MEDIAN).filter(|_| !self.fell_back(row));
            let median = own_median.filter(|path| path[0].is_finite()).unwrap_or(given.values);
            let spread = Spread {
                levels: given.levels,
                bounds: given.bounds,
                median,
                forecast: given.values,
            };
            spread.append_to(&mut bounds, asked);
        }
        if asked.horizon < self.width {
            let starts = self.values.chunks(self.width).flat_map(|path| &path[..asked.horizon]);
            self.values = starts.copied().collect();
        }
        let (levels, quantiles) = (asked.levels.clone(), asked.quantiles.clone());
        Self { width: asked.horizon, levels, quantiles, bounds, ..self }
    }

    /// The levels of the [bands](Forecast::band) to draw, rising: the intervals' if there are any.
    pub(crate) fn band_levels(&self) -> Vec<f64> {
        if !self.levels.is_empty() {
            return self.levels.clone();
        }
        let levels = || self.quantiles.iter().copied().map(level_of);
        let upper = levels().skip(self.quantiles.partition_point(|&own| own <= MEDIAN));
        upper.filter(|&level| levels().filter(|&own| own == level).count() > 1).collect()
    }

    /// Whether it has the forecasts of several candidates, side by side.
    pub(crate) fn is_comparison(&self) -> bool {
        self.grid.models().len() > 1 && self.rows.first().is_some_and(|row| row.candidate.is_some())
    }

    pub(crate) fn series_indices(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().map(|row| row.series)
    }

    /// The forecasts by series, then under [`Plan::each`] by candidate, and then by origin.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Forecast<'_>> {
        (0..self.rows.len()).map(|index| self.at(index))
    }

    /// The item of [`Self::iter`] at `index`.
    pub(crate) fn at(&self, index: usize) -> Forecast<'_> {
        let row = &self.rows[index];
        Forecast {
            series: self.panel.series(row.series),
            origin: row.origin,
            values: &self.values[index * self.width..][..self.width],
            levels: &self.levels,
            quantiles: &self.quantiles,
            bounds: &self.bounds[self.bounds_of(index)],
            candidate: row.candidate.map(|own| &self.grid.models()[own as usize]),
            model: self.model(index),
            status: row.status,
        }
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
    levels: &'a [f64],
    quantiles: &'a [f64],
    pub(crate) bounds: &'a [f64],
    candidate: Option<&'a Model>,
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

    /// The lower and upper bounds at one of the plan's levels. They contain the forecast, and lie
    /// within those of any higher level.
    pub fn interval(&self, level: f64) -> Option<(ArrayView1<'a, f64>, ArrayView1<'a, f64>)> {
        let index = self.levels.iter().position(|own| *own == level)?;
        Some((self.path(2 * index).into(), self.path(2 * index + 1).into()))
    }

    /// The quantile at one of the plan's probabilities. At no step is it below that of a lower one.
    pub fn quantile(&self, probability: f64) -> Option<ArrayView1<'a, f64>> {
        self.quantile_path(probability).map(Into::into)
    }

    /// The interval at `level`, or else the two quantiles that have so much between them.
    pub(crate) fn band(&self, level: f64) -> Option<(ArrayView1<'a, f64>, ArrayView1<'a, f64>)> {
        self.interval(level).or_else(|| {
            let mut ends = self.quantiles.iter().filter(|&&own| level_of(own) == level);
            Some((self.quantile(*ends.next()?)?, self.quantile(*ends.next_back()?)?))
        })
    }

    fn quantile_path(&self, probability: f64) -> Option<&'a [f64]> {
        let index = self.quantiles.iter().position(|own| *own == probability)?;
        Some(self.path(2 * self.levels.len() + index))
    }

    fn path(&self, index: usize) -> &'a [f64] {
        &self.bounds[index * self.values.len()..][..self.values.len()]
    }

    /// Under [`Plan::each`], the candidate whose forecast this is, even if a fallback stood in for it.
    pub fn candidate(&self) -> Option<&'a Model> {
        self.candidate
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
