//! The device's buffers, which outlive a batch.

use std::num::NonZero;

use wgpu::BufferUsages;

/// The size of `Dispatch` of `shaders/common.wgsl`.
pub(super) const DISPATCH_BYTES: usize = 16;

/// The bindings of `shaders/common.wgsl`, and then the buffer that is read back.
const LABELS: [&str; 8] =
    ["health", "jobs", "values", "indices", "table", "output", "steps", "download"];
pub(super) const HEALTH: usize = 0;
pub(super) const TABLE: usize = 4;
pub(super) const OUTPUT: usize = 5;
pub(super) const STEPS: usize = 6;
pub(super) const DOWNLOAD: usize = 7;

/// The buffers that batch after batch uses. One is replaced only when it is too small.
pub(super) struct BufferCache {
    pub buffers: [wgpu::Buffer; 8],
    pub group: wgpu::BindGroup,
}

impl BufferCache {
    /// Buffers of at least `sizes` bytes, reusing the `old` ones that are large enough. Spare room
    /// is added up to `binding_bytes`.
    pub fn with_sizes(
        device: &wgpu::Device,
        layout: &wgpu::BindGroupLayout,
        binding_bytes: usize,
        sizes: [usize; 8],
        old: Option<Self>,
    ) -> Self {
        let fits = |cache: &Self, index: usize| cache.buffers[index].size() >= sizes[index] as u64;
        let old = match old {
            Some(cache) if (0..sizes.len()).all(|index| fits(&cache, index)) => return cache,
            other => other,
        };
        let buffers: [_; 8] = std::array::from_fn(|index| {
            if let Some(cache) = old.as_ref().filter(|cache| fits(cache, index)) {
                return cache.buffers[index].clone();
            }
            // The next batch may be a little larger. An empty buffer cannot be bound.
            let roomy = (sizes[index] / 64 * 72 + 64).min(binding_bytes);
            let own = match index {
                DOWNLOAD => BufferUsages::MAP_READ,
                STEPS => BufferUsages::UNIFORM,
                _ => BufferUsages::STORAGE | BufferUsages::COPY_SRC,
            };
            device.create_buffer(&wgpu::BufferDescriptor {
                label: Some(LABELS[index]),
                size: roomy.max(sizes[index]) as u64,
                usage: own | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            })
        });
        let entry = |(index, buffer)| {
            let size = NonZero::new(DISPATCH_BYTES as u64).filter(|_| index == STEPS);
            let resource =
                wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
            wgpu::BindGroupEntry { binding: index as u32, resource }
        };
        let entries: Vec<_> = buffers[..DOWNLOAD].iter().enumerate().map(entry).collect();
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout, entries: &entries };
        Self { group: device.create_bind_group(&descriptor), buffers }
    }
}
