//! An engine's settings.

use std::fmt;
use std::num::NonZero;
use std::sync::{Arc, LazyLock, Mutex, OnceLock};
use std::time::Instant;

use super::Engine;
use crate::backend::Adapter;
use crate::backend::gpu::Gpu;
use crate::base::{CancelToken, Error, Result};
use crate::schedule::{Device, Progress, Stats};

/// Settings for an [`Engine`], from [`Engine::builder`].
#[derive(Clone)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) device: Device,
    adapter: Option<String>,
    threads: Option<usize>,
    pub(crate) memory: usize,
    pub(crate) on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) cancel: CancelToken,
}

impl EngineBuilder {
    pub(crate) fn new() -> Self {
        Self {
            device: Device::Auto,
            adapter: None,
            threads: None,
            memory: 1 << 30,
            on_progress: None,
            cancel: CancelToken::new(),
        }
    }

    /// Default: [`Device::Auto`].
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Runs on the first adapter whose description holds `name`, in any case. It implies
    /// [`Device::Gpu`].
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self { adapter: Some(name.into()), ..self }
    }

    /// The most threads to use. Default: one per core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The most working memory in bytes, beyond the input and the results. Default: 1 GiB.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Calls `report` as work is done: often, from worker threads, but one call at a time.
    pub fn on_progress(self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(report)), ..self }
    }

    /// Lets `token` stop the engine's jobs.
    pub fn cancel_token(self, token: &CancelToken) -> Self {
        Self { cancel: token.clone(), ..self }
    }

    /// Starts the threads and, if one was asked for, opens the GPU.
    pub fn build(self) -> Result<Engine> {
        if self.device == Device::Cpu && self.adapter.is_some() {
            return Err(Error::Argument("an adapter was named, but the device is the CPU".into()));
        }
        let is_asked_for = self.device == Device::Gpu || self.adapter.is_some();
        let started = Instant::now();
        let gpu = is_asked_for.then(|| open(self.adapter.as_deref())).transpose()?;
        let setup_seconds = if is_asked_for { started.elapsed().as_secs_f64() } else { 0.0 };
        Ok(Engine {
            stats: Stats { setup_seconds, ..Stats::default() }.into(),
            ..self.build_with(gpu)?
        })
    }

    pub(crate) fn build_with(mut self, gpu: Option<Gpu>) -> Result<Engine> {
        if self.threads == Some(0) || self.memory == 0 {
            return Err(Error::Argument("threads and memory must be at least 1".into()));
        }
        let pool = start_threads(self.threads.unwrap_or_else(cores).min(4 * cores()))?;
        self.device = if gpu.is_some() { Device::Gpu } else { self.device };
        let gpu = if self.device == Device::Auto { OnceLock::new() } else { gpu.into() };
        Ok(Engine { settings: self, pool, gpu, stats: Mutex::default() })
    }
}

pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}

pub(crate) fn start_threads(count: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
    pool.map_err(|error| Error::Device(format!("cannot start {count} threads: {error}")))
}

fn open(name: Option<&str>) -> Result<Gpu> {
    Gpu::open(|adapter| name.is_none_or(|name| adapter.matches(name)))?.ok_or_else(|| {
        let found: Vec<_> = Adapter::all().iter().map(Adapter::to_string).collect();
        Error::Device(match name {
            _ if !cfg!(feature = "gpu") => "no GPU adapter: this build lacks the `gpu` feature".into(),
            Some(name) if !found.is_empty() => format!("no GPU adapter matches '{name}' (found: {})", found.join("; ")),
            _ => "no GPU adapter was found; install a Vulkan, Metal or DirectX 12 driver, or use the CPU".into(),
        })
    })
}

impl fmt::Debug for EngineBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EngineBuilder")
            .field("device", &self.device)
            .field("adapter", &self.adapter)
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}
