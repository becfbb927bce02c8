//! The device's buffers, which outlive a batch.

use std::num::NonZero;
use std::sync::{Condvar, Mutex, PoisonError};

use wgpu::BufferUsages;

use super::{Gpu, GpuJob};
use crate::backend::Fault;
use crate::base::threads::lock;

/// While the device works on one set's batch, the host fills or reads the other's.
pub(super) const BUFFER_SETS: usize = 2;
/// The size of `Dispatch` of `shaders/common.wgsl`.
pub(super) const DISPATCH_BYTES: usize = 16;

/// The first bindings of `shaders/common.wgsl`, and then the buffer that is read back.
const LABELS: [&str; 8] =
    ["health", "jobs", "values", "indices", "table", "output", "dispatches", "download"];
pub(super) const HEALTH: usize = 0;
const VALUES: usize = 2;
pub(super) const TABLE: usize = 4;
pub(super) const OUTPUT: usize = 5;
const DISPATCHES: usize = 6;
pub(super) const DOWNLOAD: usize = 7;
/// The bindings after those, for residents that are read.
const OPERANDS: usize = 2;

/// Words that stay on the device from batch to batch. A batch writes them as its output, and later
/// ones read them as operands.
pub(super) struct Resident(wgpu::Buffer);

impl GpuJob<'_> {
    pub(super) fn resident(&self, words: usize) -> Result<Resident, Fault> {
        let create = || Resident(create(&self.gpu.device, OUTPUT, 4 * words.max(1)));
        self.gpu.catching(create).map_err(Fault::device)
    }
}

/// The buffers that batch after batch uses. One is replaced only when it is too small.
#[derive(Default)]
pub(super) struct BufferSet(Vec<wgpu::Buffer>);

impl BufferSet {
    /// Buffers of at least `sizes` bytes.
    pub fn with_sizes(&mut self, gpu: &Gpu, sizes: [usize; LABELS.len()]) -> &[wgpu::Buffer] {
        let mut old = std::mem::take(&mut self.0).into_iter();
        for (index, size) in sizes.into_iter().enumerate() {
            // The next batch may be a little larger. An empty buffer cannot be bound.
            let roomy = (size / 64 * 72 + 64).min(4 * gpu.binding_words()).max(size);
            let kept = old.next().filter(|buffer| buffer.size() >= size as u64);
            self.0.push(kept.unwrap_or_else(|| create(&gpu.device, index, roomy)));
        }
        &self.0
    }
}

fn create(device: &wgpu::Device, index: usize, bytes: usize) -> wgpu::Buffer {
    let own = match index {
        DOWNLOAD => BufferUsages::MAP_READ,
        DISPATCHES => BufferUsages::UNIFORM,
        _ => BufferUsages::STORAGE | BufferUsages::COPY_SRC,
    };
    device.create_buffer(&wgpu::BufferDescriptor {
        label: Some(LABELS[index]),
        size: bytes as u64,
        usage: own | BufferUsages::COPY_DST,
        mapped_at_creation: false,
    })
}

/// Binds a set's `buffers`, with `result` in place of the output if it is given.
pub(super) fn bind(
    gpu: &Gpu,
    buffers: &[wgpu::Buffer],
    result: Option<&Resident>,
    operands: [Option<&Resident>; OPERANDS],
) -> wgpu::BindGroup {
    let mut bound: Vec<_> = buffers[..DOWNLOAD].iter().collect();
    bound.extend(operands.map(|operand| operand.map_or(&buffers[VALUES], |operand| &operand.0)));
    if let Some(result) = result {
        bound[OUTPUT] = &result.0;
    }
    let entry = |(index, buffer)| {
        let size = NonZero::new(DISPATCH_BYTES as u64).filter(|_| index == DISPATCHES);
        let resource =
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
        wgpu::BindGroupEntry { binding: index as u32, resource }
    };
    let entries: Vec<_> = bound.into_iter().enumerate().map(entry).collect();
    let layout = &gpu.bindings;
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout,
        entries: &entries,
    })
}

pub(super) fn layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let entry = |index: usize| wgpu::BindGroupLayoutEntry {
        binding: index as u32,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty: match index {
                DISPATCHES => wgpu::BufferBindingType::Uniform,
                HEALTH | TABLE | OUTPUT => wgpu::BufferBindingType::Storage { read_only: false },
                _ => wgpu::BufferBindingType::Storage { read_only: true },
            },
            has_dynamic_offset: index == DISPATCHES,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: Vec<_> = (0..DOWNLOAD + OPERANDS).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: Some("bindings"),
        entries: &entries,
    })
}

/// The sets that no thread is using.
pub(super) struct BufferPool {
    free: Mutex<Vec<BufferSet>>,
    returned: Condvar,
}

/// A set that one thread has to itself. That thread must not wait for rayon meanwhile: it could take
/// up a task that needs a set.
pub(super) struct Lease<'a> {
    pool: &'a BufferPool,
    pub set: BufferSet,
}

impl BufferPool {
    pub fn new() -> Self {
        let sets = (0..BUFFER_SETS).map(|_| BufferSet::default());
        Self { free: Mutex::new(sets.collect()), returned: Condvar::new() }
    }

    /// Waits for a set, which ends since the holders' own waits do. The latest to be returned comes
    /// first, so that a lone thread allocates only one.
    pub fn lease(&self) -> Lease<'_> {
        let free = lock(&self.free);
        let free = self.returned.wait_while(free, |free| free.is_empty());
        let set = free.unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        Lease { pool: self, set }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let set = std::mem::take(&mut self.set);
        lock(&self.pool.free).push(set);
        self.pool.returned.notify_one();
    }
}
