//! One round trip to the device: upload, dispatch, read back, and check that it all happened.

use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use pollster::block_on;
use wgpu::{BufferUsages, ErrorFilter};

use super::GpuJob;
use super::shaders::Shader;
use crate::backend::{Backend, Fault};

/// `Health` of `shaders/common.wgsl`, before any work.
const FRESH_HEALTH: [u32; 4] = [2, 0, 0, 0];
const HEALTH_BYTES: u64 = size_of::<[u32; 4]>() as u64;
/// `Dispatch` of `shaders/common.wgsl`, and the distance that WebGPU asks for between two.
const DISPATCH_BYTES: u64 = 16;
const DISPATCH_STRIDE: usize = 256;
/// Enough to fill a large GPU; more would only delay progress reports.
const MOST_BATCH_BYTES: usize = 256 << 20;

/// The contents of the bindings, and the dispatches that use them in turn.
pub(super) struct Batch<'a> {
    pub jobs: &'a [u8],
    pub values: &'a [f32],
    pub indices: &'a [u32],
    pub table_words: usize,
    pub output_words: usize,
    pub passes: &'a [Pass],
}

/// One dispatch.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub shader: Shader,
    pub workgroups: [usize; 2],
    /// `dispatch.step` in the shader, for work that goes on over several dispatches.
    pub step: usize,
}

impl Pass {
    pub fn once(shader: Shader, workgroups: [usize; 2]) -> Self {
        Self { shader, workgroups, step: 0 }
    }
}

fn fault(reason: impl std::fmt::Display) -> Fault {
    Fault::Device(reason.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}

impl GpuJob<'_> {
    /// The 4-byte words that a batch may hold. Each may be staged, and copied on the host too.
    pub(super) fn batch_words(&self) -> usize {
        (self.memory.min(MOST_BATCH_BYTES) / 12).min(self.gpu.binding_words().saturating_sub(4))
    }

    /// Runs the batch and returns its output.
    pub(super) fn run(&self, batch: &Batch) -> Result<Vec<f32>, Fault> {
        self.check_cancelled()?;
        let filters = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| self.gpu.device.push_error_scope(filter));
        let output = self.read(&self.submit(batch), batch);
        // Every scope is popped, the innermost first: lack of memory causes the other errors.
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| block_on(scope.pop())).collect();
        match (self.gpu.lost.get(), errors.first()) {
            (Some(reason), _) => Err(fault(reason)),
            (None, Some(error)) => Err(fault(error)),
            (None, None) => output,
        }
    }

    fn buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        // An empty buffer cannot be bound.
        let size = bytes.max(8) as u64;
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        self.gpu.device.create_buffer(&descriptor)
    }

    /// Not `create_buffer_init`, which panics on a lost device.
    fn upload(&self, label: &str, bytes: &[u8]) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE
            | BufferUsages::UNIFORM
            | BufferUsages::COPY_DST
            | BufferUsages::COPY_SRC;
        let buffer = self.buffer(label, bytes.len(), usage);
        self.gpu.queue.write_buffer(&buffer, 0, bytes);
        self.traffic.bytes_up.fetch_add(bytes.len() as u64, Relaxed);
        buffer
    }

    /// Queues the work, and returns the buffer that will hold the health words and the output.
    fn submit(&self, batch: &Batch) -> wgpu::Buffer {
        let (device, output_bytes) = (&self.gpu.device, 4 * batch.output_words);
        let buffers = [
            self.upload("health", bytemuck::cast_slice(&FRESH_HEALTH)),
            self.upload("jobs", batch.jobs),
            self.upload("values", bytemuck::cast_slice(batch.values)),
            self.upload("indices", bytemuck::cast_slice(batch.indices)),
            self.buffer("table", 4 * batch.table_words, BufferUsages::STORAGE),
            self.buffer("output", output_bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC),
        ];
        let mut entries: Vec<_> = (0..)
            .zip(&buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        let last_step = batch.passes.iter().map(|pass| pass.step).max().unwrap_or(0);
        let mut steps = vec![0; (last_step * DISPATCH_STRIDE + DISPATCH_BYTES as usize) / 4];
        (0..)
            .zip(steps.iter_mut().step_by(DISPATCH_STRIDE / 4))
            .for_each(|(step, word): (u32, _)| *word = step);
        let buffer = &self.upload("steps", bytemuck::cast_slice(&steps));
        let one_step =
            wgpu::BufferBinding { buffer, offset: 0, size: NonZero::new(DISPATCH_BYTES) };
        entries.push(wgpu::BindGroupEntry {
            binding: entries.len() as u32,
            resource: wgpu::BindingResource::Buffer(one_step),
        });
        let layout = &self.gpu.bindings;
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });

        // A submission each, since watchdogs time submissions.
        for &Pass { shader, workgroups: [x, y], step } in batch.passes {
            let mut encoder = device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.gpu.pipeline(shader));
            pass.set_bind_group(0, &group, &[(step * DISPATCH_STRIDE) as u32]);
            pass.dispatch_workgroups(x as u32, y as u32, 1);
            drop(pass);
            self.gpu.queue.submit([encoder.finish()]);
        }

        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let download = self.buffer("download", HEALTH_BYTES as usize + output_bytes, usage);
        let [health, .., output] = &buffers;
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(health, 0, &download, 0, HEALTH_BYTES);
        encoder.copy_buffer_to_buffer(output, 0, &download, HEALTH_BYTES, output_bytes as u64);
        self.gpu.queue.submit([encoder.finish()]);
        download
    }

    fn read(&self, download: &wgpu::Buffer, batch: &Batch) -> Result<Vec<f32>, Fault> {
        let (sender, mapped) = mpsc::channel();
        download.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        self.gpu.device.poll(wgpu::PollType::wait_indefinitely()).map_err(fault)?;
        mapped.recv().map_err(fault)?.map_err(fault)?;
        let bytes = download.get_mapped_range(..).map_err(fault)?;
        let (health, output) = bytes.split_at(HEALTH_BYTES as usize);
        let [_, workgroups, cut_short, _]: [u32; 4] = bytemuck::pod_read_unaligned(health);

        let planned: usize =
            batch.passes.iter().map(|pass| pass.workgroups[0] * pass.workgroups[1]).sum();
        if workgroups != planned as u32 {
            return Err(fault(format!("only {workgroups} of {planned} workgroups ran")));
        }
        if cut_short != 0 {
            return Err(fault("the driver cut a loop short"));
        }
        self.traffic.dispatches.fetch_add(batch.passes.len() as u64, Relaxed);
        self.traffic.bytes_down.fetch_add(bytes.len() as u64, Relaxed);
        Ok(output.chunks_exact(4).map(bytemuck::pod_read_unaligned).collect())
    }
}
