//! The threads and the GPUs that jobs run on, and the counts of what they did.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Instant;

use super::crossover::Crossover;
use super::gpus::{Choice, Gpus};
use super::{Device, Estimate, Progress, Stats, cores};
use crate::backend::gpu::Gpu;
use crate::base::threads::lock;
use crate::base::threads::{self, Threads};
use crate::base::{CancelToken, Error, Result};

/// More threads than this only get in each other's way.
const MOST_THREADS_PER_CORE: usize = 4;

#[derive(Clone)]
pub(crate) struct MachineSettings {
    pub device: Device,
    /// The names of the GPUs to use, which imply [`Device::Gpu`].
    pub adapters: Vec<String>,
    /// Whether idle cores take work that a GPU could.
    pub with_cpu: bool,
    /// None for one per core.
    pub threads: Option<usize>,
    /// The cap on working memory, in bytes.
    pub memory: usize,
    pub on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub cancel: CancelToken,
}

impl fmt::Debug for MachineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("device", &self.device)
            .field("adapters", &self.adapters)
            .field("with_cpu", &self.with_cpu)
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

pub(crate) struct Machine {
    pub settings: MachineSettings,
    pub(super) threads: Threads,
    gpus: Gpus,
    stats: Mutex<Stats>,
}

impl Machine {
    /// Starts the threads, and opens the GPUs that were asked for.
    pub fn new(settings: MachineSettings) -> Result<Self> {
        if settings.threads == Some(0) || settings.memory == 0 {
            return Err(Error::Argument("threads and memory must be at least 1".into()));
        }
        let mut stats = Stats::default();
        let gpus = match (settings.device, &settings.adapters[..]) {
            (Device::Cpu, []) => Gpus::None,
            (Device::Cpu, _) => {
                return Err(Error::Argument(
                    "an adapter was named, but the device is the CPU".into(),
                ));
            }
            (Device::Auto, []) => Gpus::Auto(OnceLock::new()),
            (_, names) => {
                let started = Instant::now();
                let gpus = Gpus::open(names)?;
                stats.setup_seconds = started.elapsed().as_secs_f64();
                gpus
            }
        };
        let cores = cores::logical();
        let threads = settings.threads.unwrap_or(cores).min(MOST_THREADS_PER_CORE * cores);
        Ok(Self { settings, threads: threads::start(threads)?, gpus, stats: stats.into() })
    }

    #[cfg(all(test, feature = "gpu"))]
    pub fn with_gpus(self, open: Vec<Gpu>) -> Self {
        Self { gpus: Gpus::AskedFor { open, warnings: Vec::new() }, ..self }
    }

    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        lock(&self.stats)
    }

    pub fn open_gpus(&self) -> Vec<&Gpu> {
        self.gpus.opened()
    }

    /// The GPUs that were asked for, or the one that a job of this size gains from.
    pub(super) fn choose(&self, estimate: &Estimate) -> Choice<'_> {
        let job =
            Crossover { estimate, cores: cores::physical(), with_cpu: self.settings.with_cpu };
        let started = Instant::now();
        let choice = self.gpus.choose(&job);
        if !choice.gpus.is_empty() {
            self.stats().setup_seconds += started.elapsed().as_secs_f64();
        }
        choice
    }
}
