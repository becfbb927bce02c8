//! Finds adapters, opens one, and keeps its compiled pipelines.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use pollster::block_on;

use super::buffers::BufferCache;
use super::shaders::Shader;
use crate::backend::{Adapter, AdapterKind};
use crate::base::{Error, Result};

/// The bindings of `shaders/common.wgsl`.
const BINDINGS: [wgpu::BufferBindingType; 7] = {
    use wgpu::BufferBindingType::{Storage, Uniform};
    let read = Storage { read_only: true };
    let write = Storage { read_only: false };
    [write, read, read, read, write, write, Uniform]
};

/// An open device.
pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) bindings: wgpu::BindGroupLayout,
    /// Why the device stopped working, once it has.
    pub(super) lost: Arc<OnceLock<String>>,
    /// The buffers of the last batch. A thread has the device to itself while it has this lock.
    pub(super) cache: Mutex<Option<BufferCache>>,
    pipelines: Mutex<HashMap<Shader, wgpu::ComputePipeline>>,
    /// The batches that have been started.
    batches: AtomicU32,
    #[cfg(test)]
    pub(super) sabotage: super::tests::Sabotage,
}

/// Every adapter, the most capable kind first.
pub(crate) fn adapters() -> Vec<Adapter> {
    enumerate().into_iter().map(|(adapter, _)| adapter).collect()
}

fn enumerate() -> Vec<(Adapter, wgpu::Adapter)> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let backends = descriptor.backends;
    let found = block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let mut found: Vec<_> = found.into_iter().map(|raw| (describe(raw.get_info()), raw)).collect();
    found.sort_by_key(|(adapter, _)| adapter.kind as u8);
    found
}

fn describe(info: wgpu::AdapterInfo) -> Adapter {
    let kind = match info.device_type {
        wgpu::DeviceType::DiscreteGpu => AdapterKind::Discrete,
        wgpu::DeviceType::IntegratedGpu => AdapterKind::Integrated,
        wgpu::DeviceType::Cpu => AdapterKind::Software,
        _ => AdapterKind::Other,
    };
    Adapter { name: info.name, kind, api: info.backend.to_string() }
}

impl Gpu {
    /// Opens the first adapter that is `wanted`, or none if there is no such adapter.
    pub fn open(wanted: impl Fn(&Adapter) -> bool) -> Result<Option<Self>> {
        Self::open_with(wanted, wgpu::Limits::default())
    }

    pub fn open_with(
        wanted: impl Fn(&Adapter) -> bool,
        limits: wgpu::Limits,
    ) -> Result<Option<Self>> {
        let Some((adapter, raw)) = enumerate().into_iter().find(|(adapter, _)| wanted(adapter))
        else {
            return Ok(None);
        };
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("kernelcast"),
            required_limits: limits.or_worse_values_from(&raw.limits()),
            ..Default::default()
        };
        let (device, queue) = block_on(raw.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("cannot open {adapter}: {error}")))?;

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

        let entries: Vec<_> = (0..).zip(BINDINGS).map(layout_entry).collect();
        let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: Some("bindings"),
            entries: &entries,
        });
        Ok(Some(Self {
            adapter,
            device,
            queue,
            bindings,
            lost,
            cache: Mutex::default(),
            pipelines: Mutex::default(),
            batches: AtomicU32::new(0),
            #[cfg(test)]
            sabotage: Default::default(),
        }))
    }

    /// A number that no recent batch has had. It is never 0, which is what a new buffer holds.
    pub(super) fn next_serial(&self) -> u32 {
        self.batches.fetch_add(1, Relaxed) % u32::MAX + 1
    }

    /// Whether the next submission holds its commands. Only tests ever take them out.
    pub(super) fn lets_through(&self) -> bool {
        #[cfg(test)]
        return self.sabotage.lets_through();
        #[cfg(not(test))]
        true
    }

    /// The most 4-byte words in one binding.
    pub(super) fn binding_words(&self) -> usize {
        let limits = self.device.limits();
        (limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) / 4) as usize
    }

    pub(super) fn most_workgroups(&self) -> usize {
        self.device.limits().max_compute_workgroups_per_dimension as usize
    }

    pub(super) fn pipeline(&self, shader: Shader) -> wgpu::ComputePipeline {
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        pipelines.entry(shader).or_insert_with(|| self.compile(shader)).clone()
    }

    fn compile(&self, shader: Shader) -> wgpu::ComputePipeline {
        let label = Some(shader.entry_point());
        let source = wgpu::ShaderSource::Wgsl(shader.source().into());
        let module =
            self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&self.bindings)],
            immediate_size: 0,
        });
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&layout),
            module: &module,
            entry_point: label,
            compilation_options: Default::default(),
            cache: None,
        })
    }

    #[cfg(test)]
    pub fn destroy(&self) {
        self.device.destroy();
    }
}

fn layout_entry((binding, ty): (u32, wgpu::BufferBindingType)) -> wgpu::BindGroupLayoutEntry {
    wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: ty == wgpu::BufferBindingType::Uniform,
            min_binding_size: None,
        },
        count: None,
    }
}
