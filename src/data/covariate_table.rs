//! How a panel holds its covariates, holidays and events.

use std::iter::repeat;
use std::sync::Arc;

use super::{Categories, Events, Holidays, Role};
use crate::base::{Error, Limit, Result};

pub(crate) const COVARIATES: Limit = Limit::new(64, "leave out those that matter least");

#[derive(Clone, Debug, Default)]
pub(crate) struct CovariateTable {
    /// In the order of their names, which all differ. Each has a track per series.
    pub columns: Vec<CovariateColumn>,
    pub holidays: Option<Holidays>,
    pub events: Events,
}

#[derive(Clone, Debug)]
pub(crate) struct CovariateColumn {
    pub name: String,
    pub role: Role,
    /// None for numbers.
    pub categories: Option<Categories>,
    by_series: Vec<Track>,
}

/// One series' values in a column. Neighbours that are equal share them, as under one weather.
#[derive(Clone, Debug)]
struct Track {
    /// By row, and NaN where missing. They may end before the series does, or after it.
    given: Arc<[f64]>,
    /// The same as models see them, and mostly the same memory. See [`filled`].
    filled: Arc<[f64]>,
}

impl CovariateTable {
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && !self.has_occasions()
    }

    pub fn has_occasions(&self) -> bool {
        self.holidays.is_some() || !self.events.is_empty()
    }

    pub fn column(&self, name: &str) -> Option<&CovariateColumn> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn known(&self) -> impl Iterator<Item = &CovariateColumn> + Clone {
        self.columns.iter().filter(|column| column.role == Role::Known)
    }

    /// Adds a column of a new name.
    pub fn insert(&mut self, column: CovariateColumn) -> Result<()> {
        COVARIATES.check("the number of covariates", self.columns.len() + 1)?;
        let place = self.columns.partition_point(|own| own.name < column.name);
        self.columns.insert(place, column);
        Ok(())
    }

    /// For other series: each has the values of the one at an index here, and a number of rows.
    pub fn select(&self, series: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let select = |column: &CovariateColumn| {
            let mut selected = column.emptied();
            for (index, length) in series.clone() {
                selected.push(Arc::clone(column.given(index)), length);
            }
            selected
        };
        let columns = self.columns.iter().map(select).collect();
        Self { columns, holidays: self.holidays, events: self.events.clone() }
    }
}

impl CovariateColumn {
    /// A column of no series.
    pub fn new(name: String, role: Role, categories: Option<Categories>) -> Self {
        Self { name, role, categories, by_series: Vec::new() }
    }

    pub fn emptied(&self) -> Self {
        Self::new(self.name.clone(), self.role, self.categories.clone())
    }

    /// How a message refers to it.
    pub fn label(&self) -> String {
        format!("the {} column '{}'", self.role, self.name.escape_debug())
    }

    pub fn given(&self, series: usize) -> &Arc<[f64]> {
        &self.by_series[series].given
    }

    pub fn filled(&self, series: usize) -> &[f64] {
        &self.by_series[series].filled
    }

    /// Adds the values of the next series, which has `length` rows.
    pub fn push(&mut self, given: Arc<[f64]>, length: usize) {
        let track = self.track(self.by_series.len(), given, length);
        self.by_series.push(track);
    }

    /// Replaces the values of a series that has `length` rows.
    pub fn set(&mut self, series: usize, given: Arc<[f64]>, length: usize) {
        self.by_series[series] = self.track(series, given, length);
    }

    fn track(&self, series: usize, given: Arc<[f64]>, length: usize) -> Track {
        let previous = series.checked_sub(1).map(|previous| &self.by_series[previous]);
        let given = shared(given, previous.map(|track| &track.given));
        let filled = match filled(&given, if self.role == Role::Static { 1 } else { length }) {
            Some(filled) => shared(filled, previous.map(|track| &track.filled)),
            None => Arc::clone(&given),
        };
        Track { given, filled }
    }

    /// Takes in the labels of more values, and refuses numbers among categories or the reverse.
    pub fn admit(&mut self, categories: Option<&Categories>) -> Result<()> {
        let (own, other) = match (&mut self.categories, categories) {
            (None, None) => return Ok(()),
            (Some(own), Some(other)) => {
                own.add_all(other);
                return Ok(());
            }
            (None, Some(_)) => ("numbers", "categories"),
            (Some(_), None) => ("categories", "numbers"),
        };
        Err(Error::Argument(format!("{} holds {own}, and cannot take {other}", self.label())))
    }
}

/// Whether the values are equal, and missing in the same places.
pub(crate) fn are_same(a: &[f64], b: &[f64]) -> bool {
    let is_same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
    std::ptr::eq(a, b) || (a.len() == b.len() && a.iter().zip(b).all(is_same))
}

fn shared(values: Arc<[f64]>, other: Option<&Arc<[f64]>>) -> Arc<[f64]> {
    other.filter(|other| are_same(other, &values)).cloned().unwrap_or(values)
}

/// The first `length` values with their gaps filled forwards, and then the future up to its first gap,
/// which is never guessed. None if that changes nothing.
fn filled(given: &[f64], length: usize) -> Option<Arc<[f64]>> {
    if given.len() >= length && !given.iter().any(|value| value.is_nan()) {
        return None;
    }
    let mut latest = f64::NAN;
    let past = given.iter().chain(repeat(&f64::NAN)).take(length).map(|&value| {
        latest = if value.is_nan() { latest } else { value };
        latest
    });
    let future = given.iter().skip(length).copied().take_while(|value| !value.is_nan());
    Some(past.chain(future).collect())
}
