//! A series as it stood at an origin, whether it is learnt from or forecast.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::Random;
use crate::data::{Calendar, CovariateValues, Covariates};
use crate::model::{PastSeries, ScaledSeries};

/// Only this many of the latest values are looked at: two and a half years of hours.
pub(super) const LONGEST: usize = 22_000;

pub(super) struct Source<'a> {
    /// In the data's units, and not finite where missing. The first is known.
    pub values: Cow<'a, [f64]>,
    /// The row of the whole series that is the first here.
    pub first_row: usize,
    pub season: Option<usize>,
    pub calendar: &'a Calendar,
    pub covariates: &'a Covariates,
}

/// Where the values that are looked at begin. Some value must be known.
fn start_of(values: &[f64]) -> usize {
    let is_known = |&row: &usize| values[row].is_finite();
    let earliest = values.len().saturating_sub(LONGEST);
    (earliest..values.len()).find(is_known).or_else(|| (0..earliest).rfind(is_known)).unwrap_or(0)
}

impl<'a> Source<'a> {
    pub fn of_past(series: &PastSeries<'a>) -> Self {
        let start = start_of(series.values());
        Self {
            values: series.values()[start..].into(),
            first_row: series.rows().start + start,
            season: series.season,
            calendar: series.calendar,
            covariates: series.covariates,
        }
    }

    pub fn at_origin(series: &'a ScaledSeries, origin: usize) -> Self {
        let rows = series.windows[origin].range();
        let mut values = series.raw[rows.clone()].to_vec();
        for gap in series.gaps.iter().filter(|gap| rows.contains(gap)) {
            values[gap - rows.start] = f64::NAN;
        }
        if !values.iter().any(|value| value.is_finite()) {
            values[0] = series.raw[rows.start];
        }
        let start = start_of(&values);
        values.drain(..start);
        Self {
            values: values.into(),
            first_row: series.first_row + rows.start + start,
            season: series.given_season,
            calendar: &series.calendar,
            covariates: &series.covariates,
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Its rows in the whole series, and `ahead` more.
    pub fn rows(&self, ahead: usize) -> Range<usize> {
        self.first_row..self.first_row + self.len() + ahead
    }

    pub fn columns(&self) -> impl Iterator<Item = CovariateValues<'a>> + use<'a> {
        self.covariates.columns(self.rows(0).end)
    }

    pub fn column(&self, name: &str) -> Option<CovariateValues<'a>> {
        self.columns().find(|column| column.name == name)
    }

    /// A column's values in these rows and `ahead` more. Past its end, its last value goes on.
    pub fn read(&self, column: &CovariateValues, ahead: usize) -> Vec<f64> {
        self.rows(ahead).map(|row| column.at(row)).collect()
    }

    /// A hash of its ups and downs, which its units do not change.
    pub fn fingerprint(&self) -> u64 {
        let rises = |run: &[f64]| {
            run.windows(2).fold(0, |bits, pair| bits << 1 | u64::from(pair[0] < pair[1]))
        };
        Random::hash(self.values.chunks(u64::BITS as usize).map(rises).chain([self.len() as u64]))
    }
}
