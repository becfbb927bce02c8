//! Finds the candidates that share work, and cuts their origins into tasks.
//!
//! Rounding depends on these cuts, so they depend on neither the memory cap nor the thread count.

use std::ops::Range;

use super::{Origins, Plan};
use crate::model::{Series, Task};
use crate::{Grid, Model, Panel, Result};

const MOST_MEMBERS: usize = 64;
const MOST_ORIGINS: usize = 4_096;
/// The `f64`s that one origin's fits may hold, and that one task may.
const ORIGIN_WORDS: usize = 1 << 15;
const TASK_WORDS: usize = 1 << 19;
/// What the host spends on one GPU fit, its solves and shadows, in kernel evaluations on the CPU.
const HOST_WORK_PER_FIT: f64 = 1_000.0;
/// One step of a free run, likewise.
const STEP_WORK: f64 = 50.0;

/// Candidates that are fitted together, by rising minimum length.
pub(super) struct Group<'a> {
    pub members: Vec<&'a Model>,
    /// Each member's index in the grid.
    pub candidates: Vec<usize>,
}

/// The groups of a grid. Those that can go in one tile are next to each other.
pub(super) fn groups(grid: &Grid) -> Vec<Group<'_>> {
    let models = grid.models();
    let key = |(candidate, model): (usize, &Model)| {
        (model.sharing_key(), model.method().min_length(model), candidate)
    };
    let mut keys: Vec<_> = models.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    let share = |&candidate: &usize| {
        let words = models[candidate].method().footprint(&models[candidate], 0);
        (words as f64 / ORIGIN_WORDS as f64).max(1.0 / MOST_MEMBERS as f64)
    };
    keys.chunk_by(|a, b| a.0 == b.0)
        .flat_map(|alike| {
            super::batches(alike.iter().map(|(.., candidate)| *candidate), 1.0, share)
        })
        .map(|candidates| Group {
            members: candidates.iter().map(|&index| &models[index]).collect(),
            candidates,
        })
        .collect()
}

/// Whether two candidates' tasks can go in one tile.
pub(super) fn same_kind(a: &Model, b: &Model) -> bool {
    kind(a) == kind(b)
}

pub(super) fn kind(model: &Model) -> (&str, bool) {
    (model.name(), model.method().suits_gpu(model))
}

/// The `f64`s that one origin of a task holds: a forecast has shadows, doubts and a copy.
fn origin_words(task: &Task, horizon: usize) -> usize {
    let length = task.series.training_window(task.origins.end - 1).len();
    task.members.iter().map(|model| model.method().footprint(model, length) + 8 * horizon + 8).sum()
}

pub(super) fn bytes(task: &Task, horizon: usize) -> usize {
    8 * task.origins.len() * origin_words(task, horizon) + 512
}

/// Roughly the kernel evaluations that a task costs.
pub(super) fn work(task: &Task, plan: &Plan) -> f64 {
    let (model, length) = (task.model(), task.series.training_window(task.origins.end - 1).len());
    let fitted = if plan.refit { task.origins.len() } else { 1 };
    model.method().work(model, length, fitted, plan.step)
        + (task.fits() * (plan.horizon + 4)) as f64 * STEP_WORK
}

/// Cuts the fits of `members` at `origins` into tasks of bounded size.
pub(super) fn tasks<'a>(
    series: &'a Series,
    members: &'a [&'a Model],
    origins: Range<usize>,
    horizon: usize,
) -> impl Iterator<Item = Task<'a>> {
    let whole = Task { series, members, origins: origins.clone() };
    let empty = members.is_empty() || origins.is_empty();
    let size =
        if empty { 1 } else { (TASK_WORDS / origin_words(&whole, horizon)).clamp(1, MOST_ORIGINS) };
    let starts = (if empty { 0..0 } else { origins.clone() }).step_by(size);
    starts.map(move |start| Task { origins: start..origins.end.min(start + size), ..whole })
}

/// A job's kernel evaluations that a GPU could take, and the work that it would leave on the host.
#[derive(Clone, Copy, Default)]
pub(crate) struct Estimate {
    pub portable: f64,
    pub host: f64,
}

impl Estimate {
    /// Whether the work repays opening a GPU, which takes as long as about two billion evaluations
    /// on one core, and most of it can really move. The thread count plays no part, since the
    /// choice of device shows in the last digits.
    pub fn gains_from_gpu(&self) -> bool {
        self.portable > 1e10 && self.portable > 4.0 * self.host
    }
}

/// Refuses a job with a window too long for some model; otherwise sizes it. Each series runs at
/// `origins` with `plan`, `repeats` times.
pub(super) fn survey(
    panel: &Panel,
    groups: &[Group],
    origins: &[Origins],
    plan: &Plan,
    repeats: usize,
) -> Result<Estimate> {
    let mut estimate = Estimate::default();
    for alike in groups.chunk_by(|a, b| same_kind(a.members[0], b.members[0])) {
        let model = alike[0].members[0];
        let candidates: usize = alike.iter().map(|group| group.members.len()).sum();
        for (series, origins) in panel.iter().zip(origins).filter(|(_, origins)| origins.count > 0)
        {
            let length = origins.longest(plan);
            model.method().info().check_length(format_args!("series '{}'", series.id()), length)?;
            if model.method().suits_gpu(model) {
                let (fits, fitted) = (
                    (candidates * origins.count) as f64,
                    if plan.refit { origins.count } else { 1 },
                );
                let sums =
                    alike.len() as f64 * model.method().work(model, length, fitted, plan.step);
                estimate.portable +=
                    repeats as f64 * (sums + fits * plan.horizon as f64 * STEP_WORK);
                estimate.host += repeats as f64 * fits * HOST_WORK_PER_FIT;
            }
        }
    }
    Ok(estimate)
}
