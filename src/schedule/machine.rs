//! The threads and the device that jobs run on, and the counts of what they did.

use std::fmt;
use std::num::NonZero;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use super::{Device, Estimate, Progress, Stats};
use crate::backend::AdapterKind;
use crate::backend::gpu::Gpu;
use crate::base::{CancelToken, Error, Result};

/// More threads than this only get in each other's way.
const MOST_THREADS_PER_CORE: usize = 4;

#[derive(Clone)]
pub(crate) struct MachineSettings {
    pub device: Device,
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
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

pub(crate) struct Machine {
    pub settings: MachineSettings,
    pub(super) threads: rayon::ThreadPool,
    /// Under [`Device::Auto`], unset until a job is big enough to look for one.
    gpu: OnceLock<Option<Gpu>>,
    stats: Mutex<Stats>,
}

impl Machine {
    /// Every job uses `gpu`, if one is given.
    pub fn new(mut settings: MachineSettings, gpu: Option<Gpu>) -> Result<Self> {
        if settings.threads == Some(0) || settings.memory == 0 {
            return Err(Error::Argument("threads and memory must be at least 1".into()));
        }
        let threads = settings.threads.unwrap_or_else(cores).min(MOST_THREADS_PER_CORE * cores());
        if gpu.is_some() {
            settings.device = Device::Gpu;
        }
        let gpu = if settings.device == Device::Auto { OnceLock::new() } else { gpu.into() };
        Ok(Self { settings, threads: start_threads(threads)?, gpu, stats: Mutex::default() })
    }

    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        lock(&self.stats)
    }

    /// The GPU, if one has been opened.
    pub fn gpu(&self) -> Option<&Gpu> {
        self.gpu.get()?.as_ref()
    }

    /// The GPU, if it was asked for or a job of this size gains from it.
    pub(super) fn gpu_for(&self, estimate: &Estimate) -> Option<&Gpu> {
        if self.settings.device == Device::Gpu {
            return self.gpu();
        }
        if !estimate.gains_from(AdapterKind::Discrete, cores()) {
            return None;
        }
        let gpu = self.gpu.get_or_init(|| self.look_for_hardware()).as_ref()?;
        estimate.gains_from(gpu.adapter.kind, cores()).then_some(gpu)
    }

    fn look_for_hardware(&self) -> Option<Gpu> {
        let started = Instant::now();
        let opened = Gpu::open(|adapter| !adapter.is_software());
        let mut stats = self.stats();
        stats.setup_seconds += started.elapsed().as_secs_f64();
        opened.unwrap_or_else(|error| {
            stats.warnings.push(format!("running on the CPU: {error}"));
            None
        })
    }
}

/// Counters stay meaningful after a panic elsewhere, such as in a user's callback.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}

pub(super) fn start_threads(count: usize) -> Result<rayon::ThreadPool> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(count).build();
    threads.map_err(|error| Error::Device(format!("cannot start {count} threads: {error}")))
}
