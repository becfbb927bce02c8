//! A unit of work for a model.

use std::ops::Range;

use super::{Model, ScaledSeries};
use crate::backend::Window;
use crate::backend::scoring::Actuals;

/// Candidates that share work, at a run of one series' origins.
#[derive(Clone)]
pub(crate) struct Task<'a> {
    pub series: &'a ScaledSeries,
    /// By rising minimum length, which every training window reaches.
    pub members: &'a [&'a Model],
    pub origins: Range<usize>,
    /// Set where the forecasts only serve to be scored, which a GPU may then do itself.
    pub actuals: Option<&'a dyn Actuals>,
}

impl<'a> Task<'a> {
    /// For forecasts that are wanted for their own sake.
    pub fn new(series: &'a ScaledSeries, members: &'a [&'a Model], origins: Range<usize>) -> Self {
        Self { series, members, origins, actuals: None }
    }

    /// A member, for the parameters that all have in common.
    pub fn model(&self) -> &'a Model {
        self.members[0]
    }

    pub fn fits(&self) -> usize {
        self.members.len() * self.origins.len()
    }

    /// The windows to fit.
    pub(in crate::model) fn windows(&self) -> &'a [Window] {
        &self.series.windows[if self.series.refit { self.origins.clone() } else { 0..1 }]
    }

    /// The origins that use the fit to one of [`Self::windows`].
    pub(in crate::model) fn origins_of(&self, window: usize) -> Range<usize> {
        let origin = self.origins.start + window;
        if self.series.refit { origin..origin + 1 } else { self.origins.clone() }
    }

    /// The fits in the order of an [`Outcome`](super::Outcome).
    pub fn places(&self) -> impl Iterator<Item = Place> + use<'a> {
        let series = self.series;
        let origins = self.origins.clone();
        (0..self.members.len()).flat_map(move |member| {
            origins.clone().enumerate().map(move |(index, origin)| Place {
                member,
                origin,
                window: if series.refit { index } else { 0 },
                end: series.windows[origin].end,
            })
        })
    }
}

/// One fit of a task.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub member: usize,
    /// An index among the series' origins.
    pub origin: usize,
    /// An index among the task's windows.
    pub window: usize,
    /// The number of rows before the origin.
    pub end: usize,
}
