//! Adds the covariates of new rows to those that a state holds.

use std::sync::Arc;

use super::{CovariateColumn, CovariateTable, Panel, Role, Series};
use crate::base::{Error, Message, Result};

/// Where the parts of a merged series come from.
#[derive(Default)]
pub(super) struct Sources {
    /// Its index among the old series, if it was there.
    pub old: Option<usize>,
    /// The number of its old rows, if those that lay in the future have lost their times.
    pub kept_rows: Option<usize>,
    /// Its index among the new rows, if it is there.
    pub new: Option<usize>,
    /// The row that each new one had there, and the row that it has now.
    pub places: Vec<(usize, usize)>,
}

pub(super) struct CovariateMerger<'a> {
    old: &'a CovariateTable,
    new: &'a CovariateTable,
    merged: CovariateTable,
}

impl<'a> CovariateMerger<'a> {
    /// Refuses rows whose covariates or holidays are not those of `old`.
    pub fn new(old: &'a Panel, rows: &'a Panel) -> Result<Self> {
        let (old, new) = (old.covariate_table(), rows.covariate_table());
        let mut merged = old.select([].into_iter());
        merged.events.add_all(&new.events);
        let refusal = |what: String| {
            let problem = format!("the new rows have {what}, which the model was not fitted with");
            Error::data(None, problem + "; fit again")
        };
        if let Some(holidays) = new.holidays.filter(|&own| Some(own) != old.holidays) {
            return Err(refusal(format!("the holidays of {holidays}")));
        }
        for column in &new.columns {
            let is_same =
                |own: &&mut CovariateColumn| own.name == column.name && own.role == column.role;
            let own = merged.columns.iter_mut().find(is_same);
            own.ok_or_else(|| refusal(column.label()))?.admit(column.categories.as_ref())?;
        }
        Ok(Self { old, new, merged })
    }

    /// Adds those of the next of the merged series.
    pub fn add(&mut self, series: Series, sources: &Sources) -> Result<()> {
        for (merged, old) in self.merged.columns.iter_mut().zip(&self.old.columns) {
            let before =
                sources.old.map_or_else(Arc::default, |index| Arc::clone(old.given(index)));
            let given = match (sources.new, self.new.column(&old.name)) {
                (None, _) => before,
                (Some(_), None) if old.role == Role::Static && sources.old.is_some() => before,
                (Some(_), None) => return Err(lacking(old, series)),
                (Some(index), Some(new)) if old.role == Role::Static => {
                    unchanged(before, new.given(index)).ok_or_else(|| changed(old, series))?
                }
                (Some(index), Some(new)) => overlaid(&before, new.given(index), sources),
            };
            merged.push(given, series.values.len());
        }
        Ok(())
    }

    pub fn finish(self) -> CovariateTable {
        self.merged
    }
}

/// The one value of a static column, unless there are two.
fn unchanged(old: Arc<[f64]>, new: &Arc<[f64]>) -> Option<Arc<[f64]>> {
    let value = |given: &[f64]| given.first().copied().filter(|value| !value.is_nan());
    match (value(&old), value(new)) {
        (None, _) => Some(Arc::clone(new)),
        (Some(before), Some(now)) if before != now => None,
        _ => Some(old),
    }
}

/// The `old` values, with each `new` one that is not missing in its place.
fn overlaid(old: &[f64], new: &[f64], sources: &Sources) -> Arc<[f64]> {
    let mut values = old[..old.len().min(sources.kept_rows.unwrap_or(usize::MAX))].to_vec();
    for &(from, to) in &sources.places {
        if let Some(&value) = new.get(from).filter(|value| !value.is_nan()) {
            values.resize(values.len().max(to + 1), f64::NAN);
            values[to] = value;
        }
    }
    values.into()
}

fn lacking(column: &CovariateColumn, series: Series) -> Error {
    let problem = format!("the new rows of series '{}' lack {}", series.id(), column.label());
    Error::data(None, problem)
}

fn changed(column: &CovariateColumn, series: Series) -> Error {
    let problem =
        format!("series '{}' has another value of {} than before", series.id(), column.label());
    let problem = Message::from(problem).then("; if that changes over time, fit again with ");
    Error::data(None, problem.option("known").then(" or ").option("past"))
}
