//! Finds adapters, opens one, and notes its errors.

use std::sync::{Arc, OnceLock};

use pollster::block_on;
use wgpu::ErrorFilter;

use super::Gpu;
use super::buffers::{self, BufferPool};
use super::pipeline_cache::PipelineCache;
use super::pipelines::Pipelines;
use super::queue::Queue;
use crate::backend::{Adapter, AdapterKind, Fault};
use crate::base::Result;

/// The largest buffer to ask an adapter for. All other limits are WebGPU's defaults.
const MOST_BUFFER_BYTES: u64 = 1 << 30;

/// An adapter that can be opened.
pub(crate) struct Found {
    pub adapter: Adapter,
    raw: wgpu::Adapter,
}

pub(crate) fn adapters() -> Vec<Adapter> {
    Found::all().into_iter().map(|found| found.adapter).collect()
}

fn describe(info: wgpu::AdapterInfo) -> Adapter {
    let kind = match info.device_type {
        wgpu::DeviceType::DiscreteGpu => AdapterKind::Discrete,
        wgpu::DeviceType::IntegratedGpu => AdapterKind::Integrated,
        wgpu::DeviceType::Cpu => AdapterKind::Software,
        _ => AdapterKind::Other,
    };
    // Metal gives no ids.
    let ids = (info.vendor != 0).then(|| format!("{:x}:{:x}", info.vendor, info.device));
    Adapter {
        chip: ids.unwrap_or_else(|| info.name.clone()),
        name: info.name,
        kind,
        api: info.backend.to_string(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        number: None,
    }
}

impl Found {
    /// Every adapter, the most capable kind first.
    pub fn all() -> Vec<Self> {
        let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        let backends = descriptor.backends;
        let raws = block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        let adapters: Vec<_> = raws.iter().map(|raw| describe(raw.get_info())).collect();
        let pairs = Adapter::numbered(&adapters).into_iter().zip(raws);
        let mut all: Vec<_> = pairs.map(|(adapter, raw)| Self { adapter, raw }).collect();
        all.sort_by_key(|found| found.adapter.kind as u8);
        all
    }

    pub fn open(&self) -> Result<Gpu> {
        self.open_with(wgpu::Limits {
            max_buffer_size: MOST_BUFFER_BYTES,
            max_storage_buffer_binding_size: MOST_BUFFER_BYTES,
            ..Default::default()
        })
    }

    fn open_with(&self, limits: wgpu::Limits) -> Result<Gpu> {
        let Self { adapter, raw } = self;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("kernelcast"),
            required_features: raw.features() & wgpu::Features::PIPELINE_CACHE,
            required_limits: limits.or_worse_values_from(&raw.limits()),
            // The buffers are few and pooled, so large blocks to cut them from would only be waste.
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = block_on(raw.request_device(&descriptor))
            .map_err(|error| Fault::device(format_args!("cannot open {adapter}: {error}")))?;

        let lost = Arc::new(OnceLock::new());
        let on_loss = Arc::clone(&lost);
        let on_error = Arc::clone(&lost);
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        // Without a handler, wgpu panics on an error that no scope catches.
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));

        let mut gpu = Gpu {
            adapter: adapter.clone(),
            bindings: buffers::layout(&device),
            device,
            queue: Queue::new(queue),
            buffers: BufferPool::new(),
            pipelines: Pipelines::default(),
            kept_words: Arc::default(),
            lost,
            #[cfg(test)]
            sabotage: Default::default(),
        };
        let cache = gpu.catching(|| PipelineCache::open(&gpu.device, &raw.get_info()));
        gpu.pipelines.cache = cache.ok().flatten();
        Ok(gpu)
    }
}

impl Gpu {
    /// Opens the first adapter that is `wanted`, or none if there is no such adapter.
    #[cfg(test)]
    pub fn open(wanted: impl Fn(&Adapter) -> bool) -> Result<Option<Self>> {
        Found::all().iter().find(|found| wanted(&found.adapter)).map(Found::open).transpose()
    }

    #[cfg(test)]
    pub fn open_with(
        wanted: impl Fn(&Adapter) -> bool,
        limits: wgpu::Limits,
    ) -> Result<Option<Self>> {
        let found = Found::all().into_iter().find(|found| wanted(&found.adapter));
        found.map(|found| found.open_with(limits)).transpose()
    }

    pub(super) fn check_alive(&self) -> Result<(), Fault> {
        self.lost.get().map_or(Ok(()), |reason| Err(Fault::device(reason)))
    }

    /// Puts the device out of use for good.
    pub(super) fn give_up(&self, reason: String) -> Fault {
        Fault::device(self.lost.get_or_init(|| reason))
    }

    /// Runs `work`, and fails if that made wgpu report an error on this thread.
    pub(super) fn catching<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        let filters = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| self.device.push_error_scope(filter));
        let result = work();
        // Every scope is popped, the innermost first: lack of memory causes the other errors.
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| block_on(scope.pop())).collect();
        errors.first().map_or(Ok(result), |error| Err(error.to_string()))
    }

    /// The most 4-byte words in one binding.
    pub(super) fn binding_words(&self) -> usize {
        let limits = self.device.limits();
        (limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) / 4) as usize
    }

    pub(super) fn most_workgroups(&self) -> usize {
        self.device.limits().max_compute_workgroups_per_dimension as usize
    }

    #[cfg(test)]
    pub fn destroy(&self) {
        self.device.destroy();
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        self.abandon_if_busy();
    }
}
