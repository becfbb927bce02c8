//! The series of a job, before they are cut or scaled.

use std::sync::{Arc, LazyLock};

use super::{Plan, Pooled};
use crate::base::{Error, Result};
use crate::data::{Calendar, Covariates, Panel, Series};
use crate::model::{Pools, SeriesFit};

/// The id of the one series that a joint plan makes of a panel.
pub(crate) const JOINT_ID: &str = "joint";

/// The rows of one series, or of all of a panel's side by side.
#[derive(Clone, Copy)]
pub(crate) struct RawSeries<'a> {
    /// Row after row; as many as may be looked at.
    pub values: &'a [f64],
    pub columns: usize,
    pub season: Option<usize>,
    pub calendar: &'a Calendar,
    pub covariates: &'a Covariates,
    /// The number of rows that the series has after `values`.
    pub(super) hidden: usize,
    pub(super) pools: Option<&'a Arc<Pools>>,
    /// An earlier fit, for a forecast from the end of `values`.
    pub(super) fit: Option<&'a SeriesFit>,
}

impl<'a> RawSeries<'a> {
    /// With rows that count from 1.
    pub fn plain(values: &'a [f64], columns: usize, season: Option<usize>) -> Self {
        static COUNTED: LazyLock<Calendar> = LazyLock::new(Calendar::default);
        Self {
            values,
            columns,
            season,
            calendar: &COUNTED,
            covariates: Covariates::NONE,
            hidden: 0,
            pools: None,
            fit: None,
        }
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.columns
    }

    pub fn with_fit(self, fit: Option<&'a SeriesFit>) -> Self {
        Self { fit, ..self }
    }

    pub fn with_pools(self, pooled: &'a Pooled) -> Self {
        Self { pools: Some(&pooled.0).filter(|pools| !pools.candidates.is_empty()), ..self }
    }

    pub fn first_rows(self, count: usize) -> Self {
        let values = &self.values[..count * self.columns];
        Self { values, hidden: self.hidden + self.len() - count, fit: None, ..self }
    }

    /// Drops the last rows, where nothing is known.
    pub fn trimmed(self) -> Self {
        let last = self.values.iter().rposition(|value| value.is_finite());
        self.first_rows(last.map_or(0, |last| last / self.columns + 1))
    }

    /// The number of rows before every column has had a value.
    pub(super) fn lead(&self) -> usize {
        let lead = |column| {
            let mut values = self.values.iter().skip(column).step_by(self.columns);
            values.position(|value| value.is_finite()).unwrap_or(self.len())
        };
        (0..self.columns).map(lead).max().unwrap_or(0)
    }
}

/// What a job forecasts: a panel's series, each alone or as the columns of one.
pub(crate) struct RawPanel {
    /// The series as they were given, but padded to end together if they are joint.
    pub panel: Panel,
    season: Option<usize>,
    joint: Option<Vec<f64>>,
    /// One per series, or none if the panel has none.
    covariates: Vec<Covariates>,
}

impl RawPanel {
    pub fn new(panel: &Panel, plan: &Plan) -> Result<Self> {
        let is_joint = plan.joint && !panel.is_empty();
        let panel = if is_joint { panel.padded() } else { panel.clone() };
        let joint = is_joint.then(|| side_by_side(&panel)).transpose()?;
        let count = if panel.has_covariates() { panel.len() } else { 0 };
        let covariates = (0..count).map(|index| panel.covariates_of(index)).collect();
        Ok(Self { panel, season: plan.season, joint, covariates })
    }

    /// The series whose covariates serve all that are joint. It is the longest, so its rows are theirs.
    pub fn leader(&self) -> Option<usize> {
        let has_leader = self.joint.is_some() && self.panel.has_covariates();
        let indices = 0..if has_leader { self.panel.len() } else { 0 };
        indices.rev().max_by_key(|&index| self.panel.series(index).values.len())
    }

    pub fn columns(&self) -> usize {
        if self.joint.is_some() { self.panel.len() } else { 1 }
    }

    pub fn iter(&self) -> impl Iterator<Item = RawSeries<'_>> {
        let leader = self.leader();
        (0..self.panel.len()).step_by(self.columns()).map(move |index| {
            let index = leader.unwrap_or(index);
            let Series { values, calendar, .. } = self.panel.series(index);
            let values = self.joint.as_deref().unwrap_or(values);
            RawSeries {
                calendar,
                covariates: self.covariates.get(index).unwrap_or(Covariates::NONE),
                ..RawSeries::plain(values, self.columns(), self.season.or(calendar.season()))
            }
        })
    }

    pub fn id(&self, index: usize) -> &str {
        if self.joint.is_some() { JOINT_ID } else { self.panel.series(index).id() }
    }
}

/// Series that start late are padded, but all must end together.
fn side_by_side(panel: &Panel) -> Result<Vec<f64>> {
    panel.iter().try_for_each(|series| check_joins(series, panel.series(0)))?;
    let length = panel.iter().map(|series| series.values.len()).max().unwrap_or(0);
    let mut rows = vec![f64::NAN; length * panel.len()];
    for (column, series) in panel.iter().enumerate() {
        let start = (length - series.values.len()) * panel.len() + column;
        for (place, value) in rows[start..].iter_mut().step_by(panel.len()).zip(series.values) {
            *place = *value;
        }
    }
    Ok(rows)
}

fn check_joins(series: Series, first: Series) -> Result<()> {
    let next_times = |series: Series| [0, 1].map(|ahead| series.time(series.values.len() + ahead));
    let are_even = series.calendar.is_even() && first.calendar.is_even();
    let problem = if !series.values.iter().any(|value| value.is_finite()) {
        "has no values".to_owned()
    } else if next_times(series) != next_times(first)
        || series.calendar.closed_days() != first.calendar.closed_days()
        || (!are_even && series.calendar != first.calendar)
    {
        format!("differs from '{}' in its times", first.id())
    } else {
        return Ok(());
    };
    let id = series.id();
    Err(Error::data(
        None,
        format!("series '{id}' {problem}, so it cannot be joint with the others"),
    ))
}
