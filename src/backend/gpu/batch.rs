//! One round trip to the device: upload, dispatch, read back, and check that it all happened.

use std::any::Any;
use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, mpsc};
use std::time::Instant;

use pollster::block_on;
use wgpu::ErrorFilter;

use super::buffers::{BufferCache, DISPATCH_BYTES, DOWNLOAD, HEALTH, OUTPUT, TABLE};
use super::shaders::Shader;
use super::{Gpu, GpuJob};
use crate::backend::{Backend, Fault, Phase};

/// `Health` of `shaders/common.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Health {
    two: u32,
    workgroups: u32,
    cut_short: u32,
    serial: u32,
}

const HEALTH_BYTES: usize = size_of::<Health>();
/// The distance that WebGPU asks for between two values of `Dispatch` in one buffer.
const DISPATCH_STRIDE: usize = 256;
/// Enough to fill a large GPU; more would only delay progress reports.
const MOST_BATCH_BYTES: usize = 256 << 20;

/// The contents of the bindings, and the dispatches that use them in turn.
pub(super) struct Batch<'a> {
    pub jobs: &'a [u8],
    pub values: &'a [f32],
    pub indices: &'a [u32],
    /// The table holds anything at first, and the output zeros.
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

fn panic_reason(payload: Box<dyn Any + Send>) -> String {
    payload.downcast::<String>().map_or_else(|_| "the driver failed".into(), |text| *text)
}

impl GpuJob<'_> {
    /// The 4-byte words that a batch may hold. Each may be staged, and copied on the host too.
    pub(super) fn batch_words(&self) -> usize {
        (self.memory.min(MOST_BATCH_BYTES) / 12).min(self.gpu.binding_words().saturating_sub(4))
    }

    /// Runs the batch and returns its output. Other threads wait their turn.
    pub(super) fn run(&self, batch: &Batch) -> Result<Vec<f32>, Fault> {
        let mut cache = self.gpu.cache.lock().unwrap_or_else(PoisonError::into_inner);
        self.check_cancelled()?;
        if let Some(reason) = self.gpu.lost.get() {
            return Err(fault(reason));
        }
        let filters = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| self.gpu.device.push_error_scope(filter));
        // wgpu panics if a wait finds the device lost. Nothing that it left half done is used again.
        let round_trip = AssertUnwindSafe(|| self.round_trip(batch, &mut cache));
        let output = catch_unwind(round_trip).unwrap_or_else(|payload| {
            Err(fault(self.gpu.lost.get_or_init(|| panic_reason(payload))))
        });
        // Every scope is popped, the innermost first: lack of memory causes the other errors.
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| block_on(scope.pop())).collect();
        let result = match (self.gpu.lost.get(), errors.first()) {
            (Some(reason), _) => Err(fault(reason)),
            (None, Some(error)) => Err(fault(error)),
            (None, None) => output,
        };
        if result.is_err() {
            *cache = None;
        }
        result
    }

    fn round_trip(
        &self,
        batch: &Batch,
        cache: &mut Option<BufferCache>,
    ) -> Result<Vec<f32>, Fault> {
        let Gpu { device, queue, bindings, .. } = self.gpu;
        let mut since = Instant::now();
        let mut end_of = |phase: Phase| {
            self.traffic.add_time(phase, std::mem::replace(&mut since, Instant::now()).elapsed())
        };
        let wait_for = |submission_index| {
            device.poll(wgpu::PollType::Wait { submission_index, timeout: None }).map_err(fault)
        };
        let submit = |record: &dyn Fn(&mut wgpu::CommandEncoder)| {
            let mut encoder = device.create_command_encoder(&Default::default());
            if self.gpu.lets_through() {
                record(&mut encoder);
            }
            queue.submit([encoder.finish()])
        };

        let last_step = batch.passes.iter().map(|pass| pass.step).max().unwrap_or(0);
        let mut steps = vec![0; (last_step * DISPATCH_STRIDE + DISPATCH_BYTES) / 4];
        for (step, word) in (0u32..).zip(steps.iter_mut().step_by(DISPATCH_STRIDE / 4)) {
            *word = step;
        }
        let serial = self.gpu.next_serial();
        let fresh = Health { two: 2, workgroups: 1, cut_short: 1, serial };
        let health = bytemuck::bytes_of(&fresh);
        let values = bytemuck::cast_slice(batch.values);
        let indices = bytemuck::cast_slice(batch.indices);
        let contents: [&[u8]; 8] =
            [health, batch.jobs, values, indices, &[], &[], bytemuck::cast_slice(&steps), &[]];
        let mut sizes = contents.map(<[u8]>::len);
        let output_bytes = 4 * batch.output_words;
        sizes[TABLE] = 4 * batch.table_words;
        sizes[OUTPUT] = output_bytes;
        sizes[DOWNLOAD] = HEALTH_BYTES + output_bytes;
        let binding_bytes = 4 * self.gpu.binding_words();
        let grown = BufferCache::with_sizes(device, bindings, binding_bytes, sizes, cache.take());
        let BufferCache { buffers, group } = &*cache.insert(grown);
        let pipelines: Vec<_> =
            batch.passes.iter().map(|pass| self.gpu.pipeline(pass.shader)).collect();
        end_of(Phase::Setup);

        for (buffer, bytes) in buffers.iter().zip(contents) {
            queue.write_buffer(buffer, 0, bytes);
            self.traffic.bytes_up.fetch_add(bytes.len() as u64, Relaxed);
        }
        // The counters start spoilt, so that this submission too must happen for the batch to pass.
        let mut latest = submit(&|encoder| {
            encoder.clear_buffer(&buffers[OUTPUT], 0, Some(output_bytes as u64));
            let counters = offset_of!(Health, workgroups)..offset_of!(Health, serial);
            encoder.clear_buffer(
                &buffers[HEALTH],
                counters.start as u64,
                Some(counters.len() as u64),
            );
        });
        wait_for(latest.clone())?;
        end_of(Phase::Upload);

        // A submission each, since watchdogs time submissions.
        for (&Pass { workgroups: [x, y], step, .. }, pipeline) in
            batch.passes.iter().zip(&pipelines)
        {
            latest = submit(&|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, group, &[(step * DISPATCH_STRIDE) as u32]);
                pass.dispatch_workgroups(x as u32, y as u32, 1);
            });
        }
        let download = &buffers[DOWNLOAD];
        let (sender, mapped) = mpsc::channel();
        let copied = submit(&|encoder| {
            encoder.copy_buffer_to_buffer(&buffers[HEALTH], 0, download, 0, HEALTH_BYTES as u64);
            encoder.copy_buffer_to_buffer(
                &buffers[OUTPUT],
                0,
                download,
                HEALTH_BYTES as u64,
                output_bytes as u64,
            );
        });
        download.map_async(wgpu::MapMode::Read, ..sizes[DOWNLOAD] as u64, move |result| {
            drop(sender.send(result))
        });
        wait_for(latest)?;
        end_of(Phase::Compute);

        wait_for(copied)?;
        mapped.recv().map_err(fault)?.map_err(fault)?;
        let output = self.check(
            &download.get_mapped_range(..sizes[DOWNLOAD] as u64).map_err(fault)?,
            batch,
            serial,
        );
        download.unmap();
        end_of(Phase::Download);
        output
    }

    /// The output, if the health words before it show that this very batch made it, whole.
    fn check(&self, bytes: &[u8], batch: &Batch, serial: u32) -> Result<Vec<f32>, Fault> {
        let (health, output) = bytes.split_at(HEALTH_BYTES);
        let Health { workgroups, cut_short, serial: theirs, .. } =
            bytemuck::pod_read_unaligned(health);
        // Buffers are used again, so work that was dropped leaves an earlier batch's results there.
        if theirs != serial {
            return Err(fault("the driver dropped some work"));
        }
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
