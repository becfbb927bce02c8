//! An engine's settings.

use std::sync::Arc;

use super::Engine;
use crate::base::{CancelToken, Result};
use crate::schedule::{Device, Machine, MachineSettings, Progress};

const DEFAULT_MEMORY: usize = 1 << 30;

/// Settings for an [`Engine`], from [`Engine::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    settings: MachineSettings,
}

impl EngineBuilder {
    pub(super) fn new() -> Self {
        let settings = MachineSettings {
            device: Device::Auto,
            adapters: Vec::new(),
            with_cpu: false,
            threads: None,
            memory: DEFAULT_MEMORY,
            on_progress: None,
            cancel: CancelToken::new(),
        };
        Self { settings }
    }

    /// Default: [`Device::Auto`].
    pub fn device(mut self, device: Device) -> Self {
        self.settings.device = device;
        self
    }

    /// Runs on the first adapter that [matches](crate::Adapter::matches) `name` and opens, in place of any
    /// named before. It implies [`Device::Gpu`].
    pub fn adapter(self, name: impl Into<String>) -> Self {
        self.adapters([name])
    }

    /// Runs on several GPUs at once. Each name is as for [`Self::adapter`], but passes over the cards that
    /// are already taken, so a name given twice takes two identical cards.
    ///
    /// A tile of work goes to whichever GPU is free. Identical cards under one driver give the bytes of
    /// one alone; with others, the last digits may change from run to run.
    pub fn adapters(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.adapters = names.into_iter().map(Into::into).collect();
        self
    }

    /// Lets idle cores take some of a GPU's work. Timing then decides which fits are in f64 and which in
    /// f32, so the last digits may change from run to run. Default: false. Work that only the CPU can do
    /// runs beside a GPU's in any case.
    pub fn with_cpu(mut self, with_cpu: bool) -> Self {
        self.settings.with_cpu = with_cpu;
        self
    }

    /// The most threads that fit and score on the CPU. Default: one per core. Each GPU also has two to
    /// four that only pack its work and wait for it.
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

    /// Starts the threads, and opens any GPUs that were asked for. One that will not open is a
    /// [warning](crate::Stats::warnings) in each job.
    ///
    /// # Errors
    ///
    /// [`Error::Device`](crate::Error::Device) if no adapter matches, or the threads cannot be started.
    /// [`Error::Argument`](crate::Error::Argument) for no threads, no memory, or an adapter together with
    /// [`Device::Cpu`].
    pub fn build(self) -> Result<Engine> {
        Ok(Engine { machine: Machine::new(self.settings)? })
    }

    #[cfg(all(test, feature = "gpu"))]
    pub(crate) fn build_with(
        self,
        gpus: impl IntoIterator<Item = crate::backend::gpu::Gpu>,
    ) -> Result<Engine> {
        Ok(Engine { machine: Machine::new(self.settings)?.with_gpus(gpus.into_iter().collect()) })
    }
}
