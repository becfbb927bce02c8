//! Where a series is cut.

use std::sync::Arc;

use super::Plan;
use super::pooling::Pooled;
use crate::base::{Error, Result, Status};
use crate::data::{Calendar, Panel};
use crate::job::HeldFit;
use crate::model::{Pool, Size};

/// The id of the one series that `--joint` makes of a panel.
pub(crate) const JOINT_ID: &str = "joint";

/// The rows of one series, or of all of a panel's side by side.
#[derive(Clone, Copy)]
pub(crate) struct RawSeries<'a> {
    /// Row after row; as many as may be looked at.
    pub values: &'a [f64],
    pub columns: usize,
    pub season: Option<usize>,
    /// The steps in a day, if there are several.
    pub day: Option<usize>,
    /// The rows' calendar, if its times are uneven.
    pub uneven: Option<&'a Calendar>,
    /// The rows of the series after `values`.
    hidden: usize,
    pools: Option<&'a Pooled>,
    /// An earlier fit, for a forecast from the end of `values`.
    pub(crate) held: Option<&'a HeldFit>,
}

impl<'a> RawSeries<'a> {
    /// With evenly spaced rows.
    pub fn plain(values: &'a [f64], columns: usize, season: Option<usize>) -> Self {
        Self {
            values,
            columns,
            season,
            day: None,
            uneven: None,
            hidden: 0,
            pools: None,
            held: None,
        }
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.columns
    }

    pub(crate) fn holding(self, held: Option<&'a HeldFit>) -> Self {
        Self { held, ..self }
    }

    pub fn first_rows(self, count: usize) -> Self {
        Self {
            values: &self.values[..count * self.columns],
            hidden: self.hidden + self.len() - count,
            held: None,
            ..self
        }
    }

    /// Drops the last rows, where nothing is known.
    pub fn trimmed(self) -> Self {
        let last = self.values.iter().rposition(|value| value.is_finite());
        self.first_rows(last.map_or(0, |last| last / self.columns + 1))
    }

    /// The number of rows before every column has had a value.
    fn lead(&self) -> usize {
        let lead = |column| {
            self.values
                .iter()
                .skip(column)
                .step_by(self.columns)
                .position(|value: &f64| value.is_finite())
        };
        (0..self.columns).map(|column| lead(column).unwrap_or(self.len())).max().unwrap_or(0)
    }
}

/// What a job forecasts: a panel's series, each alone or as the columns of one.
pub(crate) struct RawPanel<'a> {
    panel: &'a Panel,
    season: Option<usize>,
    joint: Option<Vec<f64>>,
}

impl<'a> RawPanel<'a> {
    pub fn new(panel: &'a Panel, plan: &Plan) -> Result<Self> {
        let joint = (plan.joint && !panel.is_empty()).then(|| side_by_side(panel)).transpose()?;
        Ok(Self { panel, season: plan.season, joint })
    }

    pub fn columns(&self) -> usize {
        if self.joint.is_some() { self.panel.len() } else { 1 }
    }

    pub fn iter(&self) -> impl Iterator<Item = RawSeries<'_>> {
        self.panel.iter().step_by(self.columns()).map(|series| RawSeries {
            values: self.joint.as_deref().unwrap_or(series.values),
            columns: self.columns(),
            season: self.season.or(series.calendar.season()),
            day: series.calendar.steps_in_day(),
            uneven: Some(series.calendar).filter(|calendar| !calendar.is_even()),
            hidden: 0,
            pools: None,
            held: None,
        })
    }

    pub fn id(&self, index: usize) -> &str {
        if self.joint.is_some() { JOINT_ID } else { self.panel.series(index).id() }
    }
}

/// Series that start late are padded, but all must end together.
fn side_by_side(panel: &Panel) -> Result<Vec<f64>> {
    let first = panel.series(0);
    let length = panel.iter().map(|series| series.values.len()).max().unwrap_or(0);
    let next_times =
        |series: crate::data::Series| [0, 1].map(|ahead| series.time(series.values.len() + ahead));
    let mut rows = vec![f64::NAN; length * panel.len()];
    for (column, series) in panel.iter().enumerate() {
        let problem = if !series.values.iter().any(|value| value.is_finite()) {
            "has no values".to_owned()
        } else if next_times(series) != next_times(first)
            || (!(series.calendar.is_even() && first.calendar.is_even())
                && series.calendar != first.calendar)
        {
            format!("differs from '{}' in its times", first.id())
        } else {
            let places = rows[(length - series.values.len()) * panel.len() + column..]
                .iter_mut()
                .step_by(panel.len());
            places.zip(series.values).for_each(|(place, value)| *place = *value);
            continue;
        };
        return Err(Error::data(
            None,
            format!("series '{}' {problem}, so it cannot be joint with the others", series.id()),
        ));
    }
    Ok(rows)
}

/// A series' evenly spaced origins, each with a known value of every column before it.
#[derive(Clone, Copy)]
pub(crate) struct Origins<'a> {
    pub subject: RawSeries<'a>,
    pub count: usize,
    lead: usize,
    last: usize,
    step: usize,
}

impl<'a> Origins<'a> {
    /// The one origin after the last value.
    pub fn at_end(subject: RawSeries<'a>) -> Self {
        Self::new(subject, 0, 1, 1)
    }

    /// As many of the plan's windows as the series has room for.
    pub fn rolling(subject: RawSeries<'a>, plan: &Plan) -> Self {
        Self::new(subject, plan.horizon, plan.windows, plan.step)
    }

    /// One origin before the last third, for a series too short to hold out a whole horizon.
    pub fn squeezed(subject: RawSeries<'a>, horizon: usize) -> Self {
        Self::new(subject, ((subject.len() - subject.lead()) / 3).clamp(1, horizon), 1, 1)
    }

    /// Up to `count` origins `step` apart, the last with `held_out` rows after it.
    pub fn new(subject: RawSeries<'a>, held_out: usize, count: usize, step: usize) -> Self {
        Self {
            subject,
            count,
            lead: subject.lead(),
            last: subject.len().saturating_sub(held_out),
            step,
        }
        .after(1)
    }

    /// Drops the origins that have fewer than `length` values before them.
    pub fn after(self, length: usize) -> Self {
        let room = self
            .last
            .checked_sub(self.lead.saturating_add(length))
            .map_or(0, |spare| spare / self.step + 1);
        Self { count: self.count.min(room), ..self }
    }

    /// No origin at all, unless there are `count`.
    pub fn all_or_none(self, count: usize) -> Self {
        Self { count: if self.count == count { count } else { 0 }, ..self }
    }

    /// The number of rows before an origin.
    pub fn at(&self, origin: usize) -> usize {
        self.last - (self.count - 1 - origin) * self.step
    }

    pub(crate) fn with_pools(self, pools: &'a Pooled) -> Self {
        Self { subject: RawSeries { pools: Some(pools), ..self.subject }, ..self }
    }

    /// The pool that each origin may use.
    pub fn pools(&self) -> Vec<Option<Arc<Pool>>> {
        let held_back = |origin| self.subject.hidden + self.subject.len() - self.at(origin);
        self.subject
            .pools
            .iter()
            .flat_map(|pools| (0..self.count).map(|origin| pools.before(held_back(origin))))
            .collect()
    }

    /// The first row of an origin's window.
    pub fn start(&self, origin: usize, plan: &Plan) -> usize {
        let end = self.at(if plan.refit { origin } else { 0 });
        end.saturating_sub(plan.train_size.unwrap_or(usize::MAX)).max(self.lead)
    }

    /// The length of the longest training window.
    pub fn longest(&self, plan: &Plan) -> usize {
        let origin = if plan.refit { self.count.saturating_sub(1) } else { 0 };
        if self.count == 0 { 0 } else { self.at(origin) - self.start(origin, plan) }
    }

    /// As if one task of `members` took all origins, of which there must be one.
    pub fn size(&self, plan: &Plan, members: usize) -> Size {
        Size {
            length: self.longest(plan),
            columns: self.subject.columns,
            members,
            origins: self.count,
            windows: if plan.refit { self.count } else { 1 },
            expanding: self.start(0, plan) == self.start(self.count - 1, plan),
            step: self.step,
            horizon: plan.horizon,
        }
    }

    /// Roughly the memory of a [`Trial`](super::Trial) at these origins.
    pub fn bytes(&self, plan: &Plan) -> usize {
        let rows = if self.count == 0 { 0 } else { self.last - self.start(0, plan) };
        256 + (16 * rows + 48 * self.count) * self.subject.columns
    }

    /// Why there are not enough origins.
    pub fn shortage(&self) -> Status {
        if self.lead == self.subject.len() { Status::Empty } else { Status::TooShort }
    }
}
