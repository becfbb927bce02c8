//! Runs tasks in tiles: on the GPU while it works and is believed, otherwise on the CPU.

use std::sync::Mutex;

use rayon::prelude::*;

use super::{Plan, Session, Trial, group, trust};
use crate::backend::Backend;
use crate::base::{Result, Status, batches};
use crate::model::{self, Outcome, Task};

/// Kernel evaluations in a tile: a few milliseconds' worth on the CPU, where tiles run side by
/// side, and enough to hide a round trip on the GPU, where they take turns.
const CPU_TILE_WORK: f64 = 2e6;
const GPU_TILE_WORK: f64 = 4e8;
const CPU_TILE_BYTES: usize = 2 << 20;
const GPU_TILE_BYTES: usize = 64 << 20;
const GPU_LANES: usize = 3;
/// Tasks that are planned at a time.
const WAVE: usize = 16_384;

/// A task, and where its results belong.
pub(crate) struct Work<'a, T> {
    pub task: Task<'a>,
    pub trial: &'a Trial<'a>,
    pub tag: T,
}

pub(crate) struct Job<'a> {
    pub session: &'a Session<'a>,
    pub plan: &'a Plan,
}

impl Job<'_> {
    /// Forecasts every task, reduces each outcome by `digest` in parallel, and hands the results
    /// to `fold` in order. Tasks of one model name should be next to each other.
    pub fn run<'w, T: Sync, R: Send>(
        &self,
        works: impl Iterator<Item = Work<'w, T>>,
        digest: impl Fn(&Work<T>, Outcome) -> R + Sync,
        mut fold: impl FnMut(&Work<T>, R),
    ) -> Result<()> {
        // Scores are small, but forecasts wait whole until their wave ends.
        let waiting = |task: &Task| match task.actuals {
            Some(_) => 256 + 32 * task.members.len(),
            None => 256 + 8 * task.fits() * self.plan.horizon * task.series.columns(),
        };
        let weight = |work: &Work<T>| {
            (8.0 * waiting(&work.task) as f64 / self.session.memory() as f64).max(1.0 / WAVE as f64)
        };
        for wave in batches(works, 1.0, weight) {
            for alike in wave.chunk_by(|a, b| a.task.model().name() == b.task.model().name()) {
                let results = self.session.install(|| self.run_alike(alike, &digest))?;
                alike.iter().zip(results).for_each(|(work, result)| fold(work, result));
            }
        }
        Ok(())
    }

    fn run_alike<T: Sync, R: Send>(
        &self,
        works: &[Work<T>],
        digest: &(impl Fn(&Work<T>, Outcome) -> R + Sync),
    ) -> Result<Vec<R>> {
        let costs: Vec<_> =
            works.par_iter().map(|work| group::cost(&work.task, self.plan)).collect();
        let has_gpu = self.session.has_gpu();
        let (for_gpu, for_cpu): (Vec<_>, Vec<_>) =
            (0..works.len()).partition(|&index| has_gpu && costs[index].beside_gpu.is_some());
        let tiles = |indices: Vec<usize>, most_work: f64, most_bytes: usize| -> Vec<_> {
            let most_bytes = most_bytes.min(self.session.memory() / (4 * GPU_LANES)) as f64;
            let share = |&index: &usize| {
                (group::bytes(&works[index].task, self.plan.horizon) as f64 / most_bytes)
                    .max(costs[index].work / most_work)
            };
            batches(indices.into_iter(), 1.0, share).collect()
        };
        let run = |indices: Vec<usize>, on_gpu| -> Result<Vec<_>> {
            let outcomes = self.run_tile(
                &indices.iter().map(|&index| &works[index]).collect::<Vec<_>>(),
                on_gpu,
            )?;
            let results = indices.into_par_iter().zip(outcomes).with_min_len(16);
            Ok(results.map(|(index, outcome)| (index, digest(&works[index], outcome))).collect())
        };

        // While one lane waits for the device, the others prepare and check their tiles.
        let waiting = Mutex::new(tiles(for_gpu, GPU_TILE_WORK, GPU_TILE_BYTES).into_iter());
        let lane = |_| {
            std::iter::from_fn(|| waiting.lock().ok()?.next())
                .map(|tile| run(tile, true))
                .collect::<Result<Vec<_>>>()
        };
        let on_gpu: Vec<_> =
            (0..GPU_LANES).into_par_iter().with_max_len(1).map(lane).collect::<Result<_>>()?;
        let on_cpu = tiles(for_cpu, CPU_TILE_WORK, CPU_TILE_BYTES)
            .into_par_iter()
            .with_max_len(1)
            .map(|tile| run(tile, false));
        let mut results: Vec<_> = on_gpu
            .into_iter()
            .flatten()
            .chain(on_cpu.collect::<Result<Vec<_>>>()?)
            .flatten()
            .collect();
        results.sort_by_key(|(index, _)| *index);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    fn run_tile<T: Sync>(&self, tile: &[&Work<T>], on_gpu: bool) -> Result<Vec<Outcome>> {
        self.session.check_cancelled()?;
        let tasks: Vec<_> = tile.iter().map(|work| work.task.clone()).collect();
        let forecast = |backend: &dyn Backend| model::forecast(&tasks, self.plan.horizon, backend);
        let outcomes = match if on_gpu { self.session.try_gpu(forecast)? } else { None } {
            Some(outcomes) => self.redo_untrusted(tile, outcomes)?,
            None => self.session.on_cpu(forecast)?,
        };
        self.session.count_gpu_fits(
            outcomes
                .iter()
                .flat_map(|outcome| &outcome.details)
                .filter(|details| details.on_gpu)
                .count(),
            0,
        );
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
        for (index, (work, untrusted)) in tile.iter().zip(&untrusted).enumerate() {
            let Task { series, members, ref origins, actuals } = work.task;
            let constant = outcomes[index]
                .statuses
                .iter()
                .filter(|status| **status == Status::Constant)
                .count();
            self.session
                .count_gpu_fits(work.task.fits() - constant - untrusted.len(), untrusted.len());
            // Origins that are redone together round together. A forecast's bytes would then
            // depend on whether a later origin is unsure, which is looking ahead.
            let may_join = actuals.is_some() || !series.refit;
            for run in untrusted.chunk_by(|a, b| may_join && *b == a + 1 && b % origins.len() != 0)
            {
                let member = run[0] / origins.len();
                let first = origins.start + run[0] % origins.len();
                places.push((index, run[0]));
                tasks.push(Task {
                    series,
                    members: &members[member..=member],
                    origins: first..first + run.len(),
                    actuals,
                });
            }
        }
        let redone =
            self.session.on_cpu(|backend| model::forecast(&tasks, self.plan.horizon, backend))?;
        for (((index, first), task), new) in places.into_iter().zip(tasks).zip(redone) {
            let outcome = &mut outcomes[index];
            let width = new.values.len() / task.fits();
            if outcome.totals.is_empty() {
                outcome.statuses[first..][..task.fits()].copy_from_slice(&new.statuses);
                outcome.values[first * width..][..new.values.len()].copy_from_slice(&new.values);
            } else {
                let count = tile[index].task.origins.len();
                let total = &mut outcome.totals[first / count];
                let status = &mut outcome.statuses[first / count];
                if task.fits() == count {
                    (total.loss, *status) = (0.0, Status::Ok);
                }
                for (origin, path) in task.origins.zip(new.values.chunks(width)) {
                    total.loss +=
                        tile[index].trial.losses(origin, path.iter().copied()).sum::<f64>();
                }
                *status = new.statuses.into_iter().fold(*status, Status::worst);
            }
        }
        Ok(outcomes)
    }
}
