//! One job's use of an engine: its device, progress and counts.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Progress;
use crate::backend::cpu::Cpu;
use crate::backend::gpu::Gpu;
use crate::backend::{Backend, Fault, Phase, Traffic};
use crate::base::{Error, Result};
use crate::engine::{Engine, start_threads};

/// What one thread may need for its tile, besides a model's scratch.
const THREAD_BYTES: usize = 12 << 20;

pub(crate) struct Session<'a> {
    engine: &'a Engine,
    /// In place of the engine's, if the memory cap has no room for all of those.
    fewer_threads: Option<rayon::ThreadPool>,
    gpu: Option<&'a Gpu>,
    gpu_failed: AtomicBool,
    traffic: Traffic,
    progress: Mutex<Progress>,
    started: Instant,
}

/// Counters stay meaningful after a panic elsewhere, such as in a user's callback.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Session<'a> {
    /// For a job of `fits` fits, in which a thread needs `scratch` bytes.
    pub(crate) fn new(
        engine: &'a Engine,
        gpu: Option<&'a Gpu>,
        scratch: usize,
        fits: usize,
    ) -> Result<Self> {
        let room = (engine.settings.memory / (THREAD_BYTES + scratch)).max(1);
        let fewer_threads =
            (room < engine.pool.current_num_threads()).then(|| start_threads(room)).transpose()?;
        let progress = Progress { done: 0, total: fits as u64 };
        engine.settings.on_progress.iter().filter(|_| fits > 0).for_each(|report| report(progress));
        let (gpu_failed, traffic) = Default::default();
        Ok(Self {
            engine,
            fewer_threads,
            gpu,
            gpu_failed,
            traffic,
            progress: progress.into(),
            started: Instant::now(),
        })
    }

    pub fn memory(&self) -> usize {
        self.engine.settings.memory
    }

    /// Runs `work` with the engine's threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.fewer_threads.as_ref().unwrap_or(&self.engine.pool).install(work)
    }

    pub fn check_cancelled(&self) -> Result<()> {
        if self.engine.settings.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub fn has_gpu(&self) -> bool {
        self.gpu.is_some() && !self.gpu_failed.load(Relaxed)
    }

    /// Runs `work` on the GPU. None if there is no GPU, or if it fails, now or before in this job.
    pub fn try_gpu<T>(
        &self,
        work: impl FnOnce(&dyn Backend) -> Result<T, Fault>,
    ) -> Result<Option<T>> {
        let Some(gpu) = self.gpu.filter(|_| self.has_gpu()) else { return Ok(None) };
        let cancel = &self.engine.settings.cancel;
        match work(&*gpu.backend(cancel, &self.traffic, self.memory() / 2)) {
            Ok(result) => Ok(Some(result)),
            Err(Fault::Cancelled) => Err(Error::Cancelled),
            Err(Fault::Device(reason)) => {
                let warning =
                    format!("finishing on the CPU, since {} failed: {reason}", gpu.adapter.name());
                let is_first = !self.gpu_failed.swap(true, Relaxed);
                lock(&self.engine.stats).warnings.extend(is_first.then_some(warning));
                Ok(None)
            }
        }
    }

    pub fn on_cpu<T>(&self, work: impl FnOnce(&dyn Backend) -> Result<T, Fault>) -> Result<T> {
        Ok(work(&Cpu { cancel: &self.engine.settings.cancel })?)
    }

    pub fn count_fits(&self, fits: usize) {
        lock(&self.engine.stats).fits += fits as u64;
        self.advance(fits);
    }

    pub fn count_gpu_fits(&self, settled: usize, redone: usize) {
        let mut stats = lock(&self.engine.stats);
        stats.gpu_fits += settled as u64;
        stats.cpu_redone += redone as u64;
    }

    /// Reports `fits` more as made or ruled out.
    pub fn advance(&self, fits: usize) {
        if let Some(report) = self.engine.settings.on_progress.as_ref().filter(|_| fits > 0) {
            let mut progress = lock(&self.progress);
            progress.done = progress.done.saturating_add(fits as u64);
            report(*progress);
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        let mut stats = lock(&self.engine.stats);
        stats.dispatches += self.traffic.dispatches.load(Relaxed);
        stats.bytes_up += self.traffic.bytes_up.load(Relaxed);
        stats.bytes_down += self.traffic.bytes_down.load(Relaxed);
        let phases = [Phase::Setup, Phase::Upload, Phase::Compute, Phase::Download];
        let seconds = self.started.elapsed().as_secs_f64();
        let phases = phases.map(|phase| self.traffic.seconds(phase));
        stats.seconds += seconds;
        stats.setup_seconds += phases[0];
        stats.upload_seconds += phases[1];
        stats.compute_seconds += phases[2];
        stats.download_seconds += phases[3];
        stats.host_seconds += seconds - phases.iter().sum::<f64>();
        stats.adapter = self.gpu.map(|gpu| gpu.adapter.clone()).or(stats.adapter.take());
    }
}
