//! One round trip to the device: upload, dispatch, read back, and check that it all happened.

use std::mem::offset_of;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::GpuJob;
use super::buffers::{
    self, BUFFER_SETS, BufferSet, DISPATCH_BYTES, DOWNLOAD, HEALTH, Lease, OUTPUT, Resident, TABLE,
};
use super::passes::{self, Dispatch, Pass};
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
pub(super) const DISPATCH_STRIDE: usize = 256;
/// Enough to fill a large GPU; more would only delay progress reports.
const MOST_BATCH_BYTES: usize = 512 << 20;
/// A word that crosses to the device or back is there, in a staging buffer and on the host.
const COPIES_OF_MOVED: usize = 3;
/// A batch's submissions that may be waiting: enough that the device never does, and few enough that
/// it soon stops after a cancellation.
const IN_FLIGHT: usize = 3;

/// The contents of the bindings, and the passes that use them in turn.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub jobs: &'a [u8],
    pub values: &'a [f32],
    pub indices: &'a [u32],
    /// The table holds what the lease's last batch left if it has not grown, and otherwise anything.
    pub table_words: usize,
    /// The output holds zeros at first.
    pub output_words: usize,
    /// Bound in place of the output, and not cleared.
    pub result: Option<&'a Resident>,
    /// At bindings 7 and 8, where the values stand in for a missing one.
    pub operands: [Option<&'a Resident>; 2],
    pub passes: &'a [Pass],
}

/// Takes `count` more words, and returns where they begin.
pub(super) fn reserve(words: &mut usize, count: usize) -> u32 {
    std::mem::replace(words, *words + count) as u32
}

/// A number that no recent batch has had on any device, since a driver may hand one device's memory to
/// another. It is never 0, which is what a new buffer holds.
fn next_serial() -> u32 {
    static BATCHES: AtomicU32 = AtomicU32::new(0);
    BATCHES.fetch_add(1, Relaxed) % u32::MAX + 1
}

impl GpuJob<'_> {
    /// The words that a batch may move to the device and back, if it has no table.
    pub(super) fn batch_words(&self) -> usize {
        let beside_health = self.gpu.binding_words().saturating_sub(HEALTH_BYTES / 4);
        (self.room() / COPIES_OF_MOVED).min(beside_health)
    }

    /// Whether a batch may have such a table, and move so many words.
    pub(super) fn holds(&self, table_words: usize, moved_words: usize) -> bool {
        table_words + COPIES_OF_MOVED * moved_words <= self.room()
            && table_words <= self.gpu.binding_words()
            && moved_words <= self.batch_words()
    }

    fn room(&self) -> usize {
        (self.memory / BUFFER_SETS).min(MOST_BATCH_BYTES) / 4
    }

    /// Runs the batch and returns its output.
    pub(super) fn run(&self, batch: &Batch) -> Result<Vec<f32>, Fault> {
        self.run_on(&mut self.gpu.buffers.lease(), batch)
    }

    /// The same, for batches that pass their table on to the next.
    pub(super) fn run_on(&self, lease: &mut Lease, batch: &Batch) -> Result<Vec<f32>, Fault> {
        self.check_cancelled()?;
        self.gpu.check_alive()?;
        let output = self.gpu.catching(|| self.round_trip(batch, &mut lease.set));
        let output = self.gpu.check_alive().and(output.map_err(Fault::device)).flatten();
        if output.is_err() {
            lease.set = BufferSet::default();
        }
        output
    }

    fn round_trip(&self, batch: &Batch, set: &mut BufferSet) -> Result<Vec<f32>, Fault> {
        let mut watch = self.traffic.stopwatch(Phase::Setup);
        let submissions = passes::submissions(batch.passes, self.gpu.most_workgroups());
        let uniforms = uniforms(batch.passes, &submissions);
        let serial = next_serial();
        // The counters start spoilt, so that their clearing too must happen for the batch to pass.
        let health = Health { two: 2, workgroups: 1, cut_short: 1, serial };
        let contents: [&[u8]; 8] = [
            bytemuck::bytes_of(&health),
            batch.jobs,
            bytemuck::cast_slice(batch.values),
            bytemuck::cast_slice(batch.indices),
            &[],
            &[],
            bytemuck::cast_slice(&uniforms),
            &[],
        ];
        let mut sizes = contents.map(<[u8]>::len);
        sizes[TABLE] = 4 * batch.table_words;
        sizes[OUTPUT] = 4 * batch.output_words;
        sizes[DOWNLOAD] = HEALTH_BYTES + sizes[OUTPUT];
        let buffers = set.with_sizes(self.gpu, sizes);
        let group = buffers::bind(self.gpu, buffers, batch.result, batch.operands);
        let pipelines = self.gpu.pipelines(batch.passes.iter().map(|pass| pass.shader))?;

        watch.turn_to(Phase::Upload);
        let mut writes: Vec<_> = buffers.iter().zip(contents).collect();
        let mut offsets = (0..).step_by(DISPATCH_STRIDE);
        let mut sent = Vec::new();
        for (index, dispatches) in submissions.iter().enumerate() {
            if let Some(earlier) = index.checked_sub(IN_FLIGHT) {
                self.wait_for(&sent[earlier])?;
            }
            sent.push(self.submit(&std::mem::take(&mut writes), |encoder| {
                if index == 0 {
                    clear(encoder, buffers, sizes[OUTPUT]);
                }
                let mut compute = encoder.begin_compute_pass(&Default::default());
                for (&Dispatch { pass, items, .. }, offset) in dispatches.iter().zip(&mut offsets) {
                    compute.set_pipeline(&pipelines[pass]);
                    compute.set_bind_group(0, &group, &[offset]);
                    compute.dispatch_workgroups(items as u32, batch.passes[pass].height as u32, 1);
                }
                drop(compute);
                if index + 1 == submissions.len() {
                    copy_out(encoder, buffers, sizes[OUTPUT]);
                }
            })?);
            watch.turn_to(Phase::Compute);
        }
        self.wait_for(&sent[sent.len() - 1])?;

        watch.turn_to(Phase::Download);
        let (download, length) = (&buffers[DOWNLOAD], sizes[DOWNLOAD] as u64);
        self.map(download, length)?;
        let output =
            check(&download.get_mapped_range(..length).map_err(Fault::device)?, batch, serial)?;
        download.unmap();
        self.traffic.dispatches.fetch_add(submissions.iter().flatten().count() as u64, Relaxed);
        self.traffic.bytes_down.fetch_add(length, Relaxed);
        Ok(output)
    }
}

/// `Dispatch` of `shaders/common.wgsl` for each dispatch, a stride apart.
fn uniforms(passes: &[Pass], submissions: &[Vec<Dispatch>]) -> Vec<u32> {
    let mut words = Vec::new();
    for dispatch in submissions.iter().flatten() {
        words.resize(words.len().next_multiple_of(DISPATCH_STRIDE / 4), 0);
        let own: [_; DISPATCH_BYTES / 4] = [passes[dispatch.pass].step, dispatch.first, 0, 0];
        words.extend(own.map(|word| word as u32));
    }
    words
}

fn clear(encoder: &mut wgpu::CommandEncoder, buffers: &[wgpu::Buffer], output_bytes: usize) {
    let counters = offset_of!(Health, workgroups)..offset_of!(Health, serial);
    encoder.clear_buffer(&buffers[HEALTH], counters.start as u64, Some(counters.len() as u64));
    encoder.clear_buffer(&buffers[OUTPUT], 0, Some(output_bytes as u64));
}

/// The health words go last, so that a copy that stops halfway does not bring them.
fn copy_out(encoder: &mut wgpu::CommandEncoder, buffers: &[wgpu::Buffer], output_bytes: usize) {
    let (health, output) = (HEALTH_BYTES as u64, output_bytes as u64);
    encoder.copy_buffer_to_buffer(&buffers[OUTPUT], 0, &buffers[DOWNLOAD], health, output);
    encoder.copy_buffer_to_buffer(&buffers[HEALTH], 0, &buffers[DOWNLOAD], 0, health);
}

/// The output, if the health words before it show that this very batch made it, whole.
fn check(bytes: &[u8], batch: &Batch, serial: u32) -> Result<Vec<f32>, Fault> {
    let (health, output) = bytes.split_at(HEALTH_BYTES);
    let Health { workgroups, cut_short, serial: theirs, .. } = bytemuck::pod_read_unaligned(health);
    let planned: usize = batch.passes.iter().map(|pass| pass.items * pass.height).sum();
    // Buffers are used again, so work that was dropped leaves an earlier batch's results there.
    if theirs != serial || workgroups != planned as u32 {
        return Err(Fault::device("the driver dropped some work"));
    }
    if cut_short != 0 {
        return Err(Fault::device("the driver cut a loop short"));
    }
    Ok(output.chunks_exact(4).map(bytemuck::pod_read_unaligned).collect())
}
