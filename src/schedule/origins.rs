//! Where a series is cut.

use super::{Plan, Pooled, RawSeries};
use crate::base::Status;
use crate::model::Size;

/// A series that is too short for a whole horizon holds out one part in this many.
const SQUEEZED_PARTS: usize = 3;
/// The memory of a trial: for itself, for each value as given and scaled, and for each origin.
const TRIAL_BYTES: usize = 256;
const VALUE_BYTES: usize = 16;
const ORIGIN_BYTES: usize = 48;

/// A series' evenly spaced origins, each with a known value of every column before it.
#[derive(Clone, Copy)]
pub(crate) struct Origins<'a> {
    pub series: RawSeries<'a>,
    pub count: usize,
    /// The rows before every column has had a value.
    lead: usize,
    /// The rows before the last origin.
    last: usize,
    step: usize,
}

impl<'a> Origins<'a> {
    /// The one origin after the last value.
    pub fn at_end(series: RawSeries<'a>) -> Self {
        Self::new(series, 0, 1, 1)
    }

    /// As many of the plan's windows as the series has room for.
    pub fn rolling(series: RawSeries<'a>, plan: &Plan) -> Self {
        Self::new(series, plan.horizon, plan.windows, plan.step)
    }

    /// One origin before the last third, for a series too short to hold out a whole horizon.
    pub fn squeezed(series: RawSeries<'a>, horizon: usize) -> Self {
        Self::new(series, ((series.len() - series.lead()) / SQUEEZED_PARTS).clamp(1, horizon), 1, 1)
    }

    /// Up to `count` origins `step` apart, the last with `held_out` rows after it.
    pub fn new(series: RawSeries<'a>, held_out: usize, count: usize, step: usize) -> Self {
        Self {
            series,
            count,
            lead: series.lead(),
            last: series.len().saturating_sub(held_out),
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

    pub(crate) fn with_pools(self, pooled: &'a Pooled) -> Self {
        Self { series: self.series.with_pools(pooled), ..self }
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
            columns: self.series.columns,
            members,
            origins: self.count,
            windows: if plan.refit { self.count } else { 1 },
            expanding: self.start(0, plan) == self.start(self.count - 1, plan),
            has_known: self.series.covariates.has_known(),
            step: self.step,
            horizon: plan.horizon,
        }
    }

    /// Roughly the memory of a [`Trial`](super::Trial) at these origins.
    pub fn bytes(&self, plan: &Plan) -> usize {
        let rows = if self.count == 0 { 0 } else { self.last - self.start(0, plan) };
        TRIAL_BYTES + (VALUE_BYTES * rows + ORIGIN_BYTES * self.count) * self.series.columns
    }

    /// Why there are not enough origins.
    pub fn shortage(&self) -> Status {
        if self.lead == self.series.len() { Status::Empty } else { Status::TooShort }
    }
}
