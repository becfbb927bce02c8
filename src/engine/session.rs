//! One job's use of an engine: its device, progress and counts.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::{Engine, Progress};
use crate::backend::cpu::Cpu;
use crate::backend::gpu::Gpu;
use crate::backend::{Backend, Fault, Traffic};
use crate::{Error, Result};

pub(crate) struct Session<'a> {
    engine: &'a Engine,
    gpu: Option<&'a Gpu>,
    gpu_failed: AtomicBool,
    traffic: Traffic,
    progress: Mutex<Progress>,
    started: Instant,
}

/// Counters stay meaningful after a panic elsewhere, such as in a user's callback.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Session<'a> {
    pub(super) fn new(engine: &'a Engine, gpu: Option<&'a Gpu>, fits: usize) -> Self {
        let progress = Mutex::new(Progress { done: 0, total: fits as u64 });
        Self {
            engine,
            gpu,
            gpu_failed: false.into(),
            traffic: Traffic::default(),
            progress,
            started: Instant::now(),
        }
    }

    pub fn memory(&self) -> usize {
        self.engine.settings.memory
    }

    /// Runs `work` with the engine's threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.engine.pool.install(work)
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
                self.gpu_failed.store(true, Relaxed);
                let warning =
                    format!("finishing on the CPU, since {} failed: {reason}", gpu.adapter.name());
                lock(&self.engine.stats).warnings.push(warning);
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
        stats.seconds += self.started.elapsed().as_secs_f64();
        stats.adapter = self.gpu.map(|gpu| gpu.adapter.clone()).or(stats.adapter.take());
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Cancelled => Self::Cancelled,
            Fault::Device(reason) => Self::Device(reason),
        }
    }
}
