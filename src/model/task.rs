//! What models take and give.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::Model;
use crate::Status;
use crate::backend::{Backend, Fault, Window};
use crate::statistics::detect_season;

/// A forecast has diverged once it is this many widths of the data's range outside that range.
const DIVERGED: f64 = 1e3;

/// One series, ready for fits at one or more origins. It ends at the last origin.
pub(crate) struct Series {
    /// In the data's units, with gaps filled.
    pub raw: Vec<f64>,
    pub scaled: Vec<f64>,
    /// One scaled unit, in the data's units.
    pub unit: f64,
    /// One per origin, which is its end.
    pub windows: Vec<Window>,
    /// If not, every origin uses the fit to the first window.
    pub refit: bool,
    /// Left unset if it has to be detected.
    pub season: OnceLock<usize>,
}

impl Series {
    pub fn season(&self) -> usize {
        *self.season.get_or_init(|| detect_season(&self.raw[self.windows[0].range()]))
    }

    /// Fills `path` with the `period` values before `end`, over and over.
    pub fn repeat(&self, end: usize, period: usize, path: &mut [f64]) {
        path.iter_mut()
            .zip(self.raw[end - period..end].iter().cycle())
            .for_each(|(out, y)| *out = *y);
    }

    pub fn training_window(&self, origin: usize) -> &Window {
        &self.windows[if self.refit { origin } else { 0 }]
    }
}

/// Candidates that share work, at a run of one series' origins.
#[derive(Clone)]
pub(crate) struct Task<'a> {
    pub series: &'a Series,
    /// By rising minimum length, which every training window reaches.
    pub members: &'a [&'a Model],
    pub origins: Range<usize>,
}

impl<'a> Task<'a> {
    /// A member, for the parameters that all have in common.
    pub fn model(&self) -> &'a Model {
        self.members[0]
    }

    pub fn fits(&self) -> usize {
        self.members.len() * self.origins.len()
    }

    pub(super) fn orders(&self) -> Vec<usize> {
        self.members.iter().map(|model| model.order()).collect()
    }

    /// The windows to fit.
    pub(super) fn windows(&self) -> &'a [Window] {
        &self.series.windows[if self.series.refit { self.origins.clone() } else { 0..1 }]
    }

    /// The fits in the order of an [`Outcome`].
    pub fn places(&self) -> impl Iterator<Item = Place> + use<'a> {
        let (series, origins) = (self.series, self.origins.clone());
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
    /// Among the series' origins.
    pub origin: usize,
    /// Among the task's windows.
    pub window: usize,
    /// The number of values before the origin.
    pub end: usize,
}

/// A task's coefficients, each set with one extra number that its model needs for a forecast.
///
/// After f32 work there are also shadows: copies solved from sums that were disturbed by more than
/// their rounding. How far their forecasts stray shows how far the real one can be trusted.
pub(crate) struct Fitted {
    pub(super) orders: Vec<usize>,
    pub(super) copies: usize,
    stride: usize,
    /// By window, copy and member. NaN where there is no solution.
    values: Vec<f64>,
}

/// The part of a [`Fitted`] for one window.
pub(super) struct Slots<'a> {
    pub orders: &'a [usize],
    pub copies: usize,
    stride: usize,
    values: &'a mut [f64],
}

impl Slots<'_> {
    pub fn top_order(&self) -> usize {
        self.stride - 1
    }

    pub fn get(&mut self, copy: usize, member: usize) -> &mut [f64] {
        &mut self.values[(copy * self.orders.len() + member) * self.stride..][..self.orders[member]]
    }

    /// Sets the extra number of a member's real copy.
    pub fn set_extra(&mut self, member: usize, extra: f64) {
        self.values[(member + 1) * self.stride - 1] = extra;
    }

    /// Sets every extra number.
    pub fn set_extras(&mut self, extra: f64) {
        self.values.chunks_exact_mut(self.stride).for_each(|slot| slot[slot.len() - 1] = extra);
    }
}

impl Fitted {
    /// Calls `solve` with the index of each window of `task` that is not constant.
    pub(super) fn solve<W: Default>(
        task: &Task,
        copies: usize,
        solve: impl Fn(&mut W, usize, Slots) + Sync,
    ) -> Self {
        let (orders, windows) = (task.orders(), task.windows());
        let stride = orders.iter().max().map_or(1, |order| order + 1);
        let per_window = copies * orders.len() * stride;
        let mut values = vec![f64::NAN; windows.len() * per_window];
        let parts = values.par_chunks_mut(per_window).enumerate().with_min_len(64);
        parts.for_each_init(W::default, |workspace, (index, values)| {
            if !windows[index].is_constant() {
                solve(workspace, index, Slots { orders: &orders, copies, stride, values });
            }
        });
        Self { orders, copies, stride, values }
    }

    /// For a model without coefficients.
    pub(super) fn nothing(task: &Task) -> Self {
        Self { orders: vec![0; task.members.len()], copies: 1, stride: 0, values: Vec::new() }
    }

    pub fn get(&self, place: Place, copy: usize) -> (&[f64], f64) {
        let index = (place.window * self.copies + copy) * self.orders.len() + place.member;
        let slot = &self.values[index * self.stride..][..self.stride];
        (&slot[..self.orders[place.member]], slot.last().copied().unwrap_or_default())
    }

    pub fn is_solved(&self, place: Place) -> bool {
        self.get(place, 0).0.iter().all(|value| value.is_finite())
    }
}

/// A task's forecasts, by member and then origin.
pub(crate) struct Outcome {
    /// A horizon of values per fit.
    pub values: Vec<f64>,
    pub statuses: Vec<Status>,
    /// After f32 work, how far each value may be from the f64 one. Otherwise empty.
    pub doubts: Vec<f64>,
}

impl Outcome {
    pub(super) fn new(fits: usize, horizon: usize) -> Self {
        Self {
            values: vec![0.0; fits * horizon],
            statuses: vec![Status::Ok; fits],
            doubts: Vec::new(),
        }
    }
}

/// Fits and forecasts tasks that all have one model name.
pub(crate) fn forecast(
    tasks: &[Task],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Outcome>, Fault> {
    let Some(first) = tasks.first() else { return Ok(Vec::new()) };
    predict(tasks, &first.model().method.fit(tasks, backend)?, horizon, backend)
}

/// Forecasts in the data's units, each with its status. Those of a failed fit mean nothing.
pub(crate) fn predict(
    tasks: &[Task],
    fitted: &[Fitted],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Outcome>, Fault> {
    let method = tasks[0].model().method;
    let mut outcomes = method.run(tasks, fitted, horizon, backend)?;
    if !method.info().is_baseline {
        for ((task, fitted), outcome) in tasks.iter().zip(fitted).zip(&mut outcomes) {
            let paths = outcome.values.chunks_exact_mut(horizon).zip(&mut outcome.statuses);
            task.places().zip(paths).for_each(|(place, (path, status))| {
                *status =
                    unscale(task.series, place, fitted.is_solved(place), path).unwrap_or(*status);
            });
            outcome.doubts.iter_mut().for_each(|doubt| *doubt *= task.series.unit);
        }
    }
    Ok(outcomes)
}

/// Takes `path` back to the data's units, and returns what is wrong with it.
fn unscale(series: &Series, place: Place, is_solved: bool, path: &mut [f64]) -> Option<Status> {
    let (last, last_scaled) = (series.raw[place.end - 1], series.scaled[place.end - 1]);
    if series.training_window(place.origin).is_constant() {
        path.fill(last);
        return Some(Status::Constant);
    }
    let Window { low, high, .. } = series.windows[place.origin];
    let sane = low - DIVERGED * (high - low)..=high + DIVERGED * (high - low);
    let mut diverged = false;
    for value in path {
        diverged |= !sane.contains(value);
        // From the last value rather than the mean, so that repeating it is exact.
        *value = last + (*value - last_scaled) * series.unit;
        diverged |= !value.is_finite();
    }
    if is_solved { diverged.then_some(Status::Diverged) } else { Some(Status::Singular) }
}
