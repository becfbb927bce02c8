//! Finds the candidates that share work, and cuts their origins into tasks.
//!
//! Rounding depends on these cuts, so they depend on neither the memory cap nor the thread count.

use super::Plan;
use crate::base::batches;
use crate::model::{Cost, Grid, Model, OnGpu, ParameterSet, Size, Task};

const MOST_MEMBERS: usize = 256;
const MOST_ORIGINS: usize = 4_096;
/// The `f64`s that a group's fits may hold at one origin. Forecasts get far more room, since
/// splitting a group over a long horizon would repeat a whole decomposition.
const FIT_WORDS: usize = 1 << 16;
const FORECAST_WORDS: usize = 1 << 22;
/// The `f64`s that one task may hold, unless it has one origin.
const TASK_WORDS: usize = 1 << 20;

/// Each forecast value has shadows, an error bound and some copies.
pub(super) const FORECAST_COPIES: usize = 6;
/// What any fit and any task take, for their bookkeeping.
const FIT_OVERHEAD_WORDS: usize = 8;
const TASK_OVERHEAD_BYTES: usize = 512;
/// What an origin takes if a GPU scores it, beside a word for each fit.
const SCORED_ORIGIN_WORDS: usize = 8;

/// Candidates that are fitted together, by rising minimum length.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub members: &'a [&'a Model],
    /// Each member's index in the grid.
    pub candidates: &'a [u32],
}

impl Group<'_> {
    pub fn most_demanding(&self) -> &Model {
        self.members[self.members.len() - 1]
    }
}

/// All the groups of a grid, end to end, since there may be a million.
pub(crate) struct Groups<'a> {
    members: Vec<&'a Model>,
    candidates: Vec<u32>,
    /// Where each starts, and where the last ends.
    bounds: Vec<u32>,
}

impl<'a> Groups<'a> {
    /// A group for each candidate.
    pub fn apart(grid: &'a Grid) -> Self {
        let count = grid.models().len() as u32;
        let members = grid.models().iter().collect();
        Self { members, candidates: (0..count).collect(), bounds: (0..=count).collect() }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn candidates(&self) -> usize {
        self.candidates.len()
    }

    pub fn get(&self, index: usize) -> Group<'_> {
        let places = self.bounds[index] as usize..self.bounds[index + 1] as usize;
        Group { members: &self.members[places.clone()], candidates: &self.candidates[places] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Group<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// What puts a candidate in its group, worked out once.
struct Key {
    candidate: u32,
    shared: ParameterSet,
    min_length: u32,
}

/// The `f64`s that one fit holds.
fn words(model: &Model, length: usize, width: usize) -> usize {
    model.method().footprint(model, length) + FORECAST_COPIES * width + FIT_OVERHEAD_WORDS
}

/// The groups of a grid, those of one model name next to each other. `width` is a forecast's values.
pub(crate) fn groups(grid: &Grid, width: usize) -> Groups<'_> {
    let model = |key: &Key| &grid.models()[key.candidate as usize];
    let sharing =
        |a: &Key, b: &Key| Model::compare_sharing((model(a), a.shared), (model(b), b.shared));
    let key = |(candidate, model): (u32, &Model)| {
        let min_length = model.min_length().try_into().unwrap_or(u32::MAX);
        Key { candidate, shared: model.shared(), min_length }
    };
    let mut keys: Vec<_> = (0..).zip(grid.models()).map(key).collect();
    keys.sort_by(|a, b| {
        let by_length = sharing(a, b).then(a.min_length.cmp(&b.min_length));
        by_length.then_with(|| model(a).compare_values(model(b)))
    });
    let least_share = (FORECAST_COPIES as f64 * width as f64 / FORECAST_WORDS as f64)
        .max(1.0 / MOST_MEMBERS as f64);
    let share = |key: &&Key| (words(model(key), 0, 0) as f64 / FIT_WORDS as f64).max(least_share);
    let mut bounds = vec![0];
    for alike in keys.chunk_by(|a, b| sharing(a, b).is_eq()) {
        for group in batches(alike.iter(), 1.0, share) {
            bounds.push(bounds[bounds.len() - 1] + group.len() as u32);
        }
    }
    let candidates: Vec<_> = keys.iter().map(|key| key.candidate).collect();
    drop(keys);
    let members = candidates.iter().map(|&index| &grid.models()[index as usize]).collect();
    Groups { members, candidates, bounds }
}

fn origin_words(task: &Task, horizon: usize) -> usize {
    let length = task.series.training_window(task.origins.end - 1).len();
    task.members.iter().map(|model| words(model, length, horizon * task.series.columns())).sum()
}

pub(crate) fn bytes(task: &Task, horizon: usize) -> usize {
    size_of::<f64>() * task.origins.len() * origin_words(task, horizon) + TASK_OVERHEAD_BYTES
}

/// In place of [`bytes`], for a task that a GPU would score itself.
pub(super) fn scored_bytes(task: &Task, horizon: usize) -> Option<usize> {
    let words = SCORED_ORIGIN_WORDS * task.origins.len() + task.fits();
    let is_scored = task.model().method().is_scored_on_gpu(task, horizon);
    is_scored.then_some(size_of::<f64>() * words + TASK_OVERHEAD_BYTES)
}

pub(crate) fn cost(task: &Task, plan: &Plan) -> Cost {
    let [first, last] = [task.origins.start, task.origins.end - 1]
        .map(|origin| task.series.training_window(origin));
    let size = Size {
        length: last.len(),
        columns: task.series.columns(),
        members: task.members.len(),
        origins: task.origins.len(),
        windows: if plan.refit { task.origins.len() } else { 1 },
        expanding: first.start == last.start,
        has_known: task.series.covariates.has_known(),
        step: plan.step,
        horizon: plan.horizon,
    };
    let model = task.members[task.members.len() - 1];
    let cost = model.method().cost(model, &size);
    if task.series.fitted.is_some() { Cost { on_gpu: OnGpu::Never, ..cost } } else { cost }
}

/// Cuts a task of any size, or of none, into tasks of bounded size.
pub(crate) fn cut(whole: Task<'_>, horizon: usize) -> impl Iterator<Item = Task<'_>> {
    let origins = if whole.members.is_empty() { 0..0 } else { whole.origins.clone() };
    let size = if origins.is_empty() {
        1
    } else {
        (TASK_WORDS / origin_words(&whole, horizon)).clamp(1, MOST_ORIGINS)
    };
    origins
        .clone()
        .step_by(size)
        .map(move |start| Task { origins: start..origins.end.min(start + size), ..whole })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn candidates_share_their_work_even_over_a_wide_horizon() {
        let sizes = |spec: &str, width| {
            groups(&spec.parse().unwrap(), width)
                .iter()
                .map(|group| group.members.len())
                .collect::<Vec<_>>()
        };
        assert_eq!(sizes("kem(order=1..5,sigma=1..2)", 48), [5, 5]);
        assert_eq!(sizes("lssvr(ridge=1..5,sigma=1..4,lags=1..2)", 48), [20, 20]);
        assert_eq!(sizes("mvrkm(components=1..12,sigma=1..2)", 1_482 * 11), [12, 12]);
    }
}
