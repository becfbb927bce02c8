//! Runs tasks in tiles: on the GPU while it works and is believed, otherwise on the CPU.

use std::sync::Mutex;

use rayon::prelude::*;

use super::{Plan, Session, Trial, group, trust};
use crate::backend::Backend;
use crate::base::{Result, Status, batches};
use crate::model::{self, Cost, OnGpu, Outcome, Task};

/// When a tile is full.
struct TileSize {
    /// In kernel evaluations.
    work: f64,
    bytes: usize,
}

/// A few milliseconds' worth, since tiles run side by side.
const CPU_TILE: TileSize = TileSize { work: 2e6, bytes: 2 << 20 };
/// Enough to hide a round trip, since tiles take turns.
const GPU_TILE: TileSize = TileSize { work: 4e8, bytes: 64 << 20 };
/// While one lane waits for the device, the others prepare and check their tiles.
const GPU_LANES: usize = 3;
/// The tiles of all lanes may take one part in this many of the memory cap.
const TILE_MEMORY_PARTS: usize = 4;
/// The most tasks that are planned at a time.
const WAVE: usize = 16_384;
/// The bytes that a task's results take while they wait for their wave to end: those of any task,
/// and of each score.
const TASK_BYTES: usize = 256;
const SCORE_BYTES: usize = 32;
/// The fewest outcomes that are worth another thread's digesting.
const FEWEST_TO_DIGEST: usize = 16;

/// A task, and where its results belong.
pub(crate) struct Work<'a, T> {
    pub task: Task<'a>,
    pub trial: &'a Trial<'a>,
    pub tag: T,
}

pub(crate) struct Scheduler<'a> {
    pub session: &'a Session<'a>,
    pub plan: &'a Plan,
}

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Cpu,
    Gpu,
}

impl Scheduler<'_> {
    /// Forecasts every task, reduces each outcome by `digest` in parallel, and hands the results
    /// to `fold` in order. Tasks of one model name should be next to each other.
    pub fn run<'w, T: Sync, R: Send>(
        &self,
        works: impl Iterator<Item = Work<'w, T>>,
        digest: impl Fn(&Work<T>, Outcome) -> R + Sync,
        mut fold: impl FnMut(&Work<T>, R),
    ) -> Result<()> {
        let share = |work: &Work<T>| {
            (self.result_bytes(&work.task) as f64 / self.session.batch_bytes())
                .max(1.0 / WAVE as f64)
        };
        for wave in batches(works, 1.0, share) {
            for alike in wave.chunk_by(|a, b| a.task.model().name() == b.task.model().name()) {
                let results = self.session.install(|| self.run_alike(alike, &digest))?;
                alike.iter().zip(results).for_each(|(work, result)| fold(work, result));
            }
        }
        Ok(())
    }

    /// Scores are small, but forecasts wait whole.
    fn result_bytes(&self, task: &Task) -> usize {
        let values = task.fits() * self.plan.horizon * task.series.columns();
        match task.actuals {
            Some(_) => TASK_BYTES + SCORE_BYTES * task.members.len(),
            None => TASK_BYTES + size_of::<f64>() * values,
        }
    }

    fn run_alike<T: Sync, R: Send>(
        &self,
        works: &[Work<T>],
        digest: &(impl Fn(&Work<T>, Outcome) -> R + Sync),
    ) -> Result<Vec<R>> {
        let costs: Vec<_> =
            works.par_iter().map(|work| group::cost(&work.task, self.plan)).collect();
        let has_gpu = self.session.has_gpu();
        let (for_gpu, for_cpu): (Vec<_>, Vec<_>) = (0..works.len())
            .partition(|&index| has_gpu && matches!(costs[index].on_gpu, OnGpu::Runs { .. }));
        let tiles = |indices: Vec<usize>, target| -> Vec<_> {
            let share =
                |&index: &usize| self.share_of_tile(&works[index].task, &costs[index], target);
            batches(indices.into_iter(), 1.0, share).collect()
        };
        let run = |indices: Vec<usize>, target| -> Result<Vec<_>> {
            let tile: Vec<_> = indices.iter().map(|&index| &works[index]).collect();
            let outcomes = self.run_tile(&tile, target)?;
            let results = indices.into_par_iter().zip(outcomes).with_min_len(FEWEST_TO_DIGEST);
            Ok(results.map(|(index, outcome)| (index, digest(&works[index], outcome))).collect())
        };

        let waiting = Mutex::new(tiles(for_gpu, Target::Gpu).into_iter());
        let lane = |_| -> Result<Vec<_>> {
            let next = || waiting.lock().ok()?.next();
            std::iter::from_fn(next).map(|tile| run(tile, Target::Gpu)).collect()
        };
        let on_gpu: Vec<_> =
            (0..GPU_LANES).into_par_iter().with_max_len(1).map(lane).collect::<Result<_>>()?;
        let cpu_tiles = tiles(for_cpu, Target::Cpu).into_par_iter().with_max_len(1);
        let on_cpu: Vec<_> = cpu_tiles.map(|tile| run(tile, Target::Cpu)).collect::<Result<_>>()?;

        let mut results: Vec<_> = on_gpu.into_iter().flatten().chain(on_cpu).flatten().collect();
        results.sort_by_key(|(index, _)| *index);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    fn share_of_tile(&self, task: &Task, cost: &Cost, target: Target) -> f64 {
        let size = if target == Target::Gpu { GPU_TILE } else { CPU_TILE };
        let most_bytes = size.bytes.min(self.session.memory() / (TILE_MEMORY_PARTS * GPU_LANES));
        let by_bytes = group::bytes(task, self.plan.horizon) as f64 / most_bytes as f64;
        let by_work = match task.model().method().origins_per_tile() {
            Some(origins) if target == Target::Cpu => task.origins.len() as f64 / origins as f64,
            _ => cost.work / size.work,
        };
        by_bytes.max(by_work)
    }

    fn run_tile<T: Sync>(&self, tile: &[&Work<T>], target: Target) -> Result<Vec<Outcome>> {
        self.session.check_cancelled()?;
        let tasks: Vec<_> = tile.iter().map(|work| work.task.clone()).collect();
        let forecast = |backend: &dyn Backend| model::forecast(&tasks, self.plan.horizon, backend);
        let from_gpu = if target == Target::Gpu { self.session.try_gpu(forecast)? } else { None };
        let outcomes = match from_gpu {
            Some(outcomes) => self.redo_untrusted(tile, outcomes)?,
            None => self.session.on_cpu(forecast)?,
        };
        let details = outcomes.iter().flat_map(|outcome| &outcome.details);
        self.session.count_gpu_fits(details.filter(|details| details.on_gpu).count(), 0);
        self.session.count_fits(tasks.iter().map(Task::fits).sum());
        Ok(outcomes)
    }

    /// Replaces the f32 fits that cannot be trusted by f64 ones.
    fn redo_untrusted<T: Sync>(
        &self,
        tile: &[&Work<T>],
        mut outcomes: Vec<Outcome>,
    ) -> Result<Vec<Outcome>> {
        let find = |(work, outcome): (&&Work<T>, &Outcome)| {
            trust::untrusted(&work.task, work.trial, outcome)
        };
        let untrusted: Vec<_> = tile.par_iter().zip(&outcomes).map(find).collect();
        let mut places = Vec::new();
        let mut tasks = Vec::new();
        for (index, (work, fits)) in tile.iter().zip(&untrusted).enumerate() {
            let statuses = outcomes[index].statuses.iter();
            let constant = statuses.filter(|status| **status == Status::Constant).count();
            self.session.count_gpu_fits(work.task.fits() - constant - fits.len(), fits.len());
            for (first, task) in tasks_of(&work.task, fits) {
                places.push((index, first));
                tasks.push(task);
            }
        }
        let redone =
            self.session.on_cpu(|backend| model::forecast(&tasks, self.plan.horizon, backend))?;
        for (((index, first), task), new) in places.into_iter().zip(tasks).zip(redone) {
            replace_fits(&mut outcomes[index], tile[index], first, task, new);
        }
        Ok(outcomes)
    }
}

/// Tasks that redo some rising `fits` of `whole`, each with the first of its fits.
fn tasks_of<'a>(whole: &Task<'a>, fits: &[usize]) -> impl Iterator<Item = (usize, Task<'a>)> {
    let count = whole.origins.len();
    // Origins that are redone together round together. A forecast's bytes would then depend on
    // whether a later origin is trusted, which is looking ahead.
    let may_join = whole.actuals.is_some() || !whole.series.refit;
    fits.chunk_by(move |a, b| may_join && *b == a + 1 && b % count != 0).map(move |run| {
        let member = run[0] / count;
        let start = whole.origins.start + run[0] % count;
        let members = &whole.members[member..=member];
        (run[0], Task { members, origins: start..start + run.len(), ..*whole })
    })
}

/// Puts the `new` outcome of `redone` into that of `work`, from its fit `first` on.
fn replace_fits<T>(
    outcome: &mut Outcome,
    work: &Work<T>,
    first: usize,
    redone: Task,
    new: Outcome,
) {
    let width = new.values.len() / redone.fits();
    if outcome.totals.is_empty() {
        outcome.statuses[first..][..redone.fits()].copy_from_slice(&new.statuses);
        outcome.values[first * width..][..new.values.len()].copy_from_slice(&new.values);
        return;
    }
    let count = work.task.origins.len();
    let total = &mut outcome.totals[first / count];
    let status = &mut outcome.statuses[first / count];
    if redone.fits() == count {
        total.loss = 0.0;
        *status = Status::Ok;
    }
    for (origin, path) in redone.origins.zip(new.values.chunks(width)) {
        total.loss += work.trial.losses(origin, path.iter().copied()).sum::<f64>();
    }
    *status = new.statuses.into_iter().fold(*status, Status::worst);
}
