//! One job's use of the machine: its device, progress and counts.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::machine::{lock, start_threads};
use super::{Estimate, Machine, Progress};
use crate::backend::cpu::Cpu;
use crate::backend::gpu::Gpu;
use crate::backend::{Backend, Fault, Phase, Traffic};
use crate::base::{Error, Result};

/// What one thread may need for its tile, besides a model's scratch.
const THREAD_BYTES: usize = 12 << 20;
/// A batch may take one part in this many of the memory cap, and the GPU's buffers one in this many.
const BATCH_MEMORY_PARTS: usize = 8;
const GPU_MEMORY_PARTS: usize = 2;

pub(crate) struct Session<'a> {
    machine: &'a Machine,
    /// In place of the machine's threads, if the memory cap has no room for all of those.
    fewer_threads: Option<rayon::ThreadPool>,
    gpu: Option<&'a Gpu>,
    gpu_failed: AtomicBool,
    traffic: Traffic,
    progress: Mutex<Progress>,
    started: Instant,
}

impl<'a> Session<'a> {
    /// Takes the device and threads that suit a job of this size, and of `fits` fits.
    pub fn start(machine: &'a Machine, estimate: &Estimate, fits: usize) -> Result<Self> {
        let gpu = machine.gpu_for(estimate);
        let room = (machine.settings.memory / (THREAD_BYTES + estimate.scratch)).max(1);
        let is_cramped = room < machine.threads.current_num_threads();
        let fewer_threads = is_cramped.then(|| start_threads(room)).transpose()?;
        let progress = Progress { done: 0, total: fits as u64 };
        if let Some(report) = &machine.settings.on_progress
            && fits > 0
        {
            report(progress);
        }
        Ok(Self {
            machine,
            fewer_threads,
            gpu,
            gpu_failed: AtomicBool::new(false),
            traffic: Traffic::default(),
            progress: progress.into(),
            started: Instant::now(),
        })
    }

    pub fn memory(&self) -> usize {
        self.machine.settings.memory
    }

    /// The memory that one batch of series or of results may take.
    pub fn batch_bytes(&self) -> f64 {
        (self.memory() / BATCH_MEMORY_PARTS) as f64
    }

    /// Runs `work` with the session's threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.fewer_threads.as_ref().unwrap_or(&self.machine.threads).install(work)
    }

    pub fn check_cancelled(&self) -> Result<()> {
        if self.machine.settings.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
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
        let cancel = &self.machine.settings.cancel;
        match work(&*gpu.backend(cancel, &self.traffic, self.memory() / GPU_MEMORY_PARTS)) {
            Ok(result) => Ok(Some(result)),
            Err(Fault::Cancelled) => Err(Error::Cancelled),
            Err(Fault::Device(reason)) => {
                let warning =
                    format!("finishing on the CPU, since {} failed: {reason}", gpu.adapter.name());
                if !self.gpu_failed.swap(true, Relaxed) {
                    self.machine.stats().warnings.push(warning);
                }
                Ok(None)
            }
        }
    }

    pub fn on_cpu<T>(&self, work: impl FnOnce(&dyn Backend) -> Result<T, Fault>) -> Result<T> {
        Ok(work(&Cpu { cancel: &self.machine.settings.cancel })?)
    }

    /// Runs `work` on the GPU, or failing that on the CPU.
    pub fn on_either<T>(
        &self,
        mut work: impl FnMut(&dyn Backend) -> Result<T, Fault>,
    ) -> Result<T> {
        match self.try_gpu(&mut work)? {
            Some(result) => Ok(result),
            None => self.on_cpu(work),
        }
    }

    pub fn count_fits(&self, fits: usize) {
        self.machine.stats().fits += fits as u64;
        self.advance(fits);
    }

    pub fn count_gpu_fits(&self, settled: usize, redone: usize) {
        let mut stats = self.machine.stats();
        stats.gpu_fits += settled as u64;
        stats.cpu_redone += redone as u64;
    }

    /// Reports `fits` more as made or ruled out.
    pub fn advance(&self, fits: usize) {
        if let Some(report) = &self.machine.settings.on_progress
            && fits > 0
        {
            let mut progress = lock(&self.progress);
            progress.done = progress.done.saturating_add(fits as u64);
            report(*progress);
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        let mut stats = self.machine.stats();
        stats.dispatches += self.traffic.dispatches.load(Relaxed);
        stats.bytes_up += self.traffic.bytes_up.load(Relaxed);
        stats.bytes_down += self.traffic.bytes_down.load(Relaxed);
        let seconds = self.started.elapsed().as_secs_f64();
        let [setup, upload, compute, download] =
            [Phase::Setup, Phase::Upload, Phase::Compute, Phase::Download]
                .map(|phase| self.traffic.seconds(phase));
        stats.seconds += seconds;
        stats.setup_seconds += setup;
        stats.upload_seconds += upload;
        stats.compute_seconds += compute;
        stats.download_seconds += download;
        stats.host_seconds += seconds - (setup + upload + compute + download);
        if let Some(gpu) = self.gpu {
            stats.adapter = Some(gpu.adapter.clone());
        }
    }
}
