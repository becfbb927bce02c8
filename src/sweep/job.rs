//! Runs tasks in tiles: on the GPU while it works and is believed, otherwise on the CPU.

use rayon::prelude::*;

use super::{Plan, Trial, batches, group, trust};
use crate::backend::Backend;
use crate::engine::Session;
use crate::model::{self, Outcome, Task};
use crate::{Metric, Result};

/// Kernel evaluations in a tile: about a millisecond's worth on the CPU, where tiles run side by
/// side, and enough to hide a round trip on the GPU, where they run in turn.
const CPU_TILE_WORK: f64 = 2e6;
const GPU_TILE_WORK: f64 = 4e8;
const CPU_TILE_BYTES: usize = 2 << 20;
const GPU_TILE_BYTES: usize = 64 << 20;
/// Tasks that are planned at a time.
const WAVE: usize = 16_384;

/// A task, and where its results belong.
pub(super) struct Work<'a, T> {
    pub task: Task<'a>,
    pub trial: &'a Trial<'a>,
    pub tag: T,
}

pub(super) struct Job<'a> {
    pub session: &'a Session<'a>,
    pub plan: &'a Plan,
    /// Set where forecasts only serve to be scored.
    pub metric: Option<Metric>,
}

impl Job<'_> {
    /// Forecasts every task, reduces each outcome by `digest` in parallel, and hands the results
    /// to `fold` in order. Tasks of one kind should be next to each other.
    pub(super) fn run<'w, T: Sync, R: Send>(
        &self,
        works: impl Iterator<Item = Work<'w, T>>,
        digest: impl Fn(&Work<T>, Outcome) -> R + Sync,
        mut fold: impl FnMut(&Work<T>, R),
    ) -> Result<()> {
        let memory = self.session.memory();
        // Scores are small, but forecasts wait whole until their wave ends.
        let waiting = |work: &Work<T>| match self.metric {
            Some(_) => 256 + 32 * work.task.members.len(),
            None => 256 + 8 * work.task.fits() * self.plan.horizon,
        };
        let weight =
            |work: &Work<T>| (8.0 * waiting(work) as f64 / memory as f64).max(1.0 / WAVE as f64);
        for wave in batches(works, 1.0, weight) {
            for alike in wave.chunk_by(|a, b| group::same_kind(a.task.model(), b.task.model())) {
                let run = |tile: &Vec<&Work<T>>, on_gpu| -> Result<Vec<R>> {
                    let outcomes = self.run_tile(tile, on_gpu)?;
                    Ok(tile
                        .par_iter()
                        .zip(outcomes)
                        .map(|(work, outcome)| digest(work, outcome))
                        .collect())
                };
                let on_gpu = self.session.has_gpu() && group::kind(alike[0].task.model()).1;
                let tiles = self.tiles(alike, on_gpu);
                let results: Result<Vec<_>> = self.session.install(|| match on_gpu {
                    true => tiles.iter().map(|tile| run(tile, true)).collect(),
                    false => {
                        tiles.par_iter().with_max_len(1).map(|tile| run(tile, false)).collect()
                    }
                });
                alike
                    .iter()
                    .zip(results?.into_iter().flatten())
                    .for_each(|(work, result)| fold(work, result));
            }
        }
        Ok(())
    }

    fn tiles<'t, 'w, T>(
        &self,
        works: &'t [Work<'w, T>],
        on_gpu: bool,
    ) -> Vec<Vec<&'t Work<'w, T>>> {
        let (most_work, most_bytes) =
            if on_gpu { (GPU_TILE_WORK, GPU_TILE_BYTES) } else { (CPU_TILE_WORK, CPU_TILE_BYTES) };
        let most_bytes = most_bytes.min(self.session.memory() / 4) as f64;
        let share = |work: &&Work<T>| {
            let bytes = group::bytes(&work.task, self.plan.horizon) as f64;
            (bytes / most_bytes).max(group::work(&work.task, self.plan) / most_work)
        };
        batches(works.iter(), 1.0, share).collect()
    }

    fn run_tile<T: Sync>(&self, tile: &[&Work<T>], on_gpu: bool) -> Result<Vec<Outcome>> {
        self.session.check_cancelled()?;
        let tasks: Vec<_> = tile.iter().map(|work| work.task.clone()).collect();
        let forecast = |backend: &dyn Backend| model::forecast(&tasks, self.plan.horizon, backend);
        let outcomes = match if on_gpu { self.session.try_gpu(forecast)? } else { None } {
            Some(outcomes) => self.redo_doubtful(tile, outcomes)?,
            None => self.session.on_cpu(forecast)?,
        };
        self.session.count_fits(tasks.iter().map(Task::fits).sum());
        Ok(outcomes)
    }

    /// Replaces the f32 fits that cannot be trusted by f64 ones.
    fn redo_doubtful<T: Sync>(
        &self,
        tile: &[&Work<T>],
        mut outcomes: Vec<Outcome>,
    ) -> Result<Vec<Outcome>> {
        let horizon = self.plan.horizon;
        let find = |(work, outcome): (&&Work<T>, &Outcome)| {
            trust::doubtful(&work.task, work.trial, outcome, self.metric)
        };
        let doubtful: Vec<_> = tile.par_iter().zip(&outcomes).map(find).collect();
        let (mut places, mut tasks) = (Vec::new(), Vec::new());
        for (index, (work, doubtful)) in tile.iter().zip(&doubtful).enumerate() {
            let Task { series, members, origins } = &work.task;
            let redone = doubtful.len();
            let constant = origins
                .clone()
                .filter(|&origin| series.training_window(origin).is_constant())
                .count();
            self.session
                .count_gpu_fits(work.task.fits() - constant * members.len() - redone, redone);
            // Origins that are redone together round together. A forecast's bytes would then
            // depend on whether a later origin is in doubt, which is looking ahead.
            let may_join = self.metric.is_some() || !series.refit;
            for run in doubtful.chunk_by(|a, b| may_join && *b == a + 1 && b % origins.len() != 0) {
                let (member, first) =
                    (run[0] / origins.len(), origins.start + run[0] % origins.len());
                places.push((index, run[0]));
                tasks.push(Task {
                    series,
                    members: &members[member..=member],
                    origins: first..first + run.len(),
                });
            }
        }
        let redone = self.session.on_cpu(|backend| model::forecast(&tasks, horizon, backend))?;
        for ((index, fit), new) in places.into_iter().zip(redone) {
            outcomes[index].values[fit * horizon..][..new.values.len()]
                .copy_from_slice(&new.values);
            outcomes[index].statuses[fit..][..new.statuses.len()].copy_from_slice(&new.statuses);
        }
        Ok(outcomes)
    }
}
