//! KEM's sums and KAM's row means: cuts segments into the pieces of `shaders/sums.wgsl`.

use std::ops::Range;

use super::batch::Batch;
use super::batch::reserve;
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader};
use super::{GpuJob, KERNEL_WORK, MOST_WORK, ShaderKernel, WORKGROUP, in_two_parts};
use crate::backend::{Fault, MAX_GPU_ORDER, Segment, Stops, products, split_by};
use crate::math::kernel::Shape;

pub(super) const SUMS: &str = include_str!("../../../shaders/sums.wgsl");
const KEM_SPANS: EntryPoint = EntryPoint {
    name: "kem_spans",
    sources: &[SUMS],
    sizes: &[4, MAX_GPU_ORDER],
    uses_kernel: true,
};
const MEAN_SPANS: EntryPoint =
    EntryPoint { name: "mean_spans", sources: &[SUMS], sizes: &[0], uses_kernel: true };
const SCAN: EntryPoint =
    EntryPoint { name: "scan", sources: &[SUMS], sizes: &[0], uses_kernel: false };
const KEM_ENTRIES: EntryPoint = EntryPoint {
    name: "kem_entries",
    sources: &[SUMS],
    sizes: &[4, MAX_GPU_ORDER],
    uses_kernel: false,
};
const ROW_MEANS: EntryPoint =
    EntryPoint { name: "row_means", sources: &[SUMS], sizes: &[0], uses_kernel: false };
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] =
    &[&KEM_SPANS, &MEAN_SPANS, &SCAN, &KEM_ENTRIES, &ROW_MEANS];

/// The most columns for one invocation. That keeps its loops and its f32 sums short.
pub(super) const CHUNK: usize = 128;

/// `Piece` of `shaders/sums.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Piece {
    kernel: ShaderKernel,
    values: u32,
    length: u32,
    first_row: u32,
    stops: u32,
    stop_count: u32,
    pivot: u32,
    chunks: u32,
    chunk_count: u32,
    windows: u32,
    window_count: u32,
    entries: u32,
    entry_count: u32,
    table: u32,
    output: u32,
    is_kept: u32,
}

/// The formula and size that a segment's shaders need. Size 0 stands for row means.
pub(super) fn variant(segment: &Segment) -> (Shape, usize) {
    (segment.kernel.shape, segment.orders.last().map_or(0, |order| Shader::size_for(order - 1)))
}

pub(super) fn compute(job: &GpuJob, segments: &[Segment]) -> Result<Vec<f64>, Fault> {
    let mut out = vec![0.0; segments.iter().map(Segment::output_len).sum()];
    let mut parts = split_by(&mut out, segments.iter().map(Segment::output_len));
    let mut order: Vec<_> = (0..segments.len()).collect();
    order.sort_by_key(|&index| variant(&segments[index]));
    let mut stops = Stops::default();

    for alike in order.chunk_by(|&a, &b| variant(&segments[a]) == variant(&segments[b])) {
        let mut pending = PendingSums::new(variant(&segments[alike[0]]), false);
        for &index in alike {
            let segment = &segments[index];
            stops.plan(segment, CHUNK);
            for first_row in segment.span().step_by(WORKGROUP) {
                if !pending.has_room(job, segment, &stops) {
                    pending.finish(job, segments, &mut parts)?;
                }
                pending.add(index, segment, &stops, first_row..first_row + WORKGROUP);
            }
        }
        pending.finish(job, segments, &mut parts)?;
    }
    Ok(out)
}

/// A batch of sums that is being filled.
pub(super) struct PendingSums {
    shape: Shape,
    size: usize,
    /// Whether the results stay in the table, for later passes, and are not read back.
    stays_on_device: bool,
    pub pieces: Vec<Piece>,
    /// The segment and rows of each piece.
    sources: Vec<(usize, Range<usize>)>,
    /// What the pieces of the latest segment have in common.
    shared: Piece,
    values: Vec<f32>,
    pub indices: Vec<u32>,
    pub table_words: usize,
    output_words: usize,
    pub work: usize,
}

impl PendingSums {
    pub fn new((shape, size): (Shape, usize), stays_on_device: bool) -> Self {
        Self {
            shape,
            size,
            stays_on_device,
            pieces: Vec::new(),
            sources: Vec::new(),
            shared: Piece::default(),
            values: Vec::new(),
            indices: Vec::new(),
            table_words: 0,
            output_words: 0,
            work: 0,
        }
    }

    fn products(&self) -> usize {
        if self.size == 0 { 1 } else { products::count(self.size + 1) }
    }

    fn outputs_per_window(&self, segment: &Segment) -> usize {
        if self.size == 0 { WORKGROUP } else { segment.entry_count() }
    }

    fn piece_work(&self, segment: &Segment) -> usize {
        WORKGROUP * segment.span().len() * (KERNEL_WORK + 2 * self.products())
    }

    /// Whether any piece of `segment` still fits. The first is always tried.
    fn has_room(&self, job: &GpuJob, segment: &Segment, stops: &Stops) -> bool {
        let used = self.values.len() + self.indices.len() + self.table_words + self.output_words;
        let needed = stops.columns.len() * (self.products() * WORKGROUP + 2)
            + (segment.windows.len() + 1) * (self.outputs_per_window(segment) + 4)
            + 2 * segment.span().len();
        let descriptions = (self.pieces.len() + 1) * size_of::<Piece>() / 4;
        self.pieces.is_empty()
            || (used + needed + descriptions <= job.batch_words()
                && self.pieces.len() < job.gpu.most_workgroups()
                && self.work + self.piece_work(segment) <= MOST_WORK)
    }

    /// Appends a list to `indices`, and returns where it begins.
    pub fn list(&mut self, items: impl IntoIterator<Item = usize>) -> u32 {
        let start = self.indices.len();
        self.indices.extend(items.into_iter().map(|item| item as u32));
        start as u32
    }

    fn share(&mut self, segment: &Segment, stops: &Stops) {
        let span = segment.span();
        let columns = &stops.columns;
        let values = (self.values.len() / 2) as u32;
        self.values.extend(segment.values[span.clone()].iter().flat_map(|&x| in_two_parts(x)));
        let chunks = self.list(std::iter::successors(Some(0), |&slot| {
            let next = columns.partition_point(|&column| column <= columns[slot] + CHUNK) - 1;
            (next > slot).then_some(next)
        }));
        let chunk_count = self.indices.len() as u32 - chunks - 1;
        let windows = segment.windows.iter().zip(&stops.edges);
        let entries = segment.orders.iter().flat_map(|&order| {
            products::entries(order)
                .map(move |e| e.product | e.skip << 8 | e.trim << 16 | order << 24)
        });
        self.shared = Piece {
            kernel: segment.kernel.into(),
            values,
            length: span.len() as u32,
            stops: self.list(columns.iter().map(|column| column - span.start)),
            stop_count: columns.len() as u32,
            pivot: stops.pivot as u32,
            chunks,
            chunk_count,
            windows: self.list(windows.flat_map(|(window, &[left, right])| {
                [window.start - span.start, window.end - span.start, left, right]
            })),
            entries: self.list(entries),
            entry_count: self.outputs_per_window(segment) as u32,
            ..Piece::default()
        };
    }

    pub fn add(&mut self, index: usize, segment: &Segment, stops: &Stops, rows: Range<usize>) {
        if self.sources.last().is_none_or(|(last, _)| *last != index) {
            self.share(segment, stops);
        }
        let touching = segment.touching(rows.clone());
        let table = self.table_words as u32;
        self.table_words += stops.columns.len() * self.products() * WORKGROUP;
        let outputs = touching.len() * self.outputs_per_window(segment);
        self.pieces.push(Piece {
            first_row: (rows.start - segment.span().start) as u32,
            windows: self.shared.windows + 4 * touching.start as u32,
            window_count: touching.len() as u32,
            table,
            output: reserve(
                if self.stays_on_device { &mut self.table_words } else { &mut self.output_words },
                outputs,
            ),
            is_kept: self.stays_on_device.into(),
            ..self.shared
        });
        self.sources.push((index, rows));
        self.work += self.piece_work(segment);
    }

    pub fn passes(&self) -> [Pass; 3] {
        let Self { shape, size, .. } = *self;
        let [spans, gather] =
            if size == 0 { [&MEAN_SPANS, &ROW_MEANS] } else { [&KEM_SPANS, &KEM_ENTRIES] };
        let most =
            |count: fn(&Piece) -> u32| self.pieces.iter().map(count).max().unwrap_or(0) as usize;
        let outputs = most(|piece| piece.window_count * piece.entry_count);
        // Only the first pass evaluates the kernel, so one pipeline of the others serves all.
        let passes = [
            (spans, shape, most(|piece| piece.chunk_count)),
            (&SCAN, Shape::Gaussian, self.products()),
            (gather, Shape::Gaussian, outputs.div_ceil(WORKGROUP)),
        ];
        passes.map(|(entry, shape, y)| Pass {
            shader: Shader::new(entry, shape, size),
            items: self.pieces.len(),
            height: y,
            item_work: self.work / self.pieces.len(),
            step: 0,
        })
    }

    pub fn run(
        &self,
        job: &GpuJob,
        passes: &[Pass],
        output_words: usize,
    ) -> Result<Vec<f32>, Fault> {
        let jobs = bytemuck::cast_slice(&self.pieces);
        let table_words = self.table_words;
        job.run(&Batch {
            jobs,
            values: &self.values,
            indices: &self.indices,
            table_words,
            output_words,
            passes,
            ..Batch::default()
        })
    }

    /// Runs the batch, adds its output to each segment's part, and starts afresh.
    fn finish(
        &mut self,
        job: &GpuJob,
        segments: &[Segment],
        parts: &mut [&mut [f64]],
    ) -> Result<(), Fault> {
        let output = self.run(job, &self.passes(), self.output_words)?;
        for (piece, (index, rows)) in self.pieces.iter().zip(&self.sources) {
            let output = &output[piece.output as usize..]
                [..(piece.window_count * piece.entry_count) as usize];
            scatter(&segments[*index], rows, output, parts[*index]);
        }
        *self = Self::new((self.shape, self.size), false);
        Ok(())
    }
}

fn scatter(segment: &Segment, rows: &Range<usize>, output: &[f32], part: &mut [f64]) {
    let add = |to: &mut [f64], from: &[f32]| {
        to.iter_mut().zip(from).for_each(|(total, &value)| *total += f64::from(value));
    };
    let touching = segment.touching(rows.clone());
    if !segment.orders.is_empty() {
        return add(&mut part[touching.start * segment.entry_count()..], output);
    }
    let mut place: usize =
        segment.windows[..touching.start].iter().map(|window| window.len()).sum();
    for (window, means) in segment.windows[touching].iter().zip(output.chunks(WORKGROUP)) {
        let first = window.start.max(rows.start);
        add(&mut part[place..][first - window.start..window.len()], &means[first - rows.start..]);
        place += window.len();
    }
}
