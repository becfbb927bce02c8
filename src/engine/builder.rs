//! An engine's settings.

use std::sync::Arc;
use std::time::Instant;

use super::Engine;
use crate::backend::Adapter;
use crate::backend::gpu::Gpu;
use crate::base::{CancelToken, Error, Result};
use crate::schedule::{Device, Machine, MachineSettings, Progress};

const DEFAULT_MEMORY: usize = 1 << 30;

/// Settings for an [`Engine`], from [`Engine::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    settings: MachineSettings,
    adapter: Option<String>,
}

impl EngineBuilder {
    pub(super) fn new() -> Self {
        let settings = MachineSettings {
            device: Device::Auto,
            threads: None,
            memory: DEFAULT_MEMORY,
            on_progress: None,
            cancel: CancelToken::new(),
        };
        Self { settings, adapter: None }
    }

    /// Default: [`Device::Auto`].
    pub fn device(mut self, device: Device) -> Self {
        self.settings.device = device;
        self
    }

    /// Runs on the first adapter whose description holds `name`, in any case. It implies
    /// [`Device::Gpu`].
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self { adapter: Some(name.into()), ..self }
    }

    /// The most threads to use. Default: one per core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads);
        self
    }

    /// The most working memory in bytes, beyond the input and the results. Default: 1 GiB.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.settings.memory = bytes;
        self
    }

    /// Calls `report` as work is done: often, from worker threads, but one call at a time.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.settings.on_progress = Some(Arc::new(report));
        self
    }

    /// Lets `token` stop the engine's jobs.
    pub fn cancel_token(mut self, token: &CancelToken) -> Self {
        self.settings.cancel = token.clone();
        self
    }

    /// Starts the threads and, if one was asked for, opens the GPU.
    ///
    /// # Errors
    ///
    /// [`Error::Device`] if no adapter matches or opens, or the threads cannot be started.
    /// [`Error::Argument`] for no threads, no memory, or an adapter together with [`Device::Cpu`].
    pub fn build(self) -> Result<Engine> {
        match (self.settings.device, &self.adapter) {
            (Device::Cpu, Some(_)) => {
                Err(Error::Argument("an adapter was named, but the device is the CPU".into()))
            }
            (Device::Cpu | Device::Auto, None) => self.build_with(None),
            (_, name) => {
                let started = Instant::now();
                let gpu = open(name.as_deref())?;
                let setup_seconds = started.elapsed().as_secs_f64();
                let engine = self.build_with(Some(gpu))?;
                engine.machine.stats().setup_seconds = setup_seconds;
                Ok(engine)
            }
        }
    }

    pub(crate) fn build_with(self, gpu: Option<Gpu>) -> Result<Engine> {
        Ok(Engine { machine: Machine::new(self.settings, gpu)? })
    }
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
