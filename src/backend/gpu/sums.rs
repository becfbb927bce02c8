//! KEM's sums and KAM's row means: cuts segments into the pieces of `shaders/walk.wgsl`.

use std::ops::Range;

use super::batch::{Batch, reserve};
use super::passes::Pass;
use super::route::{BAND, Route, Routes, Variant};
use super::shaders::{EntryPoint, Shader};
use super::{GpuJob, ShaderKernel, WORKGROUP};
use crate::backend::{Fault, Segment, Window, split_by};

pub(super) const WALK: &str = include_str!("../../../shaders/walk.wgsl");
const KEM_SUMS: EntryPoint = EntryPoint {
    name: "kem_sums",
    sources: &[WALK, include_str!("../../../shaders/sums.wgsl")],
    sizes: &[4, BAND],
    uses_kernel: true,
};
const ROW_SUMS: EntryPoint = EntryPoint {
    name: "row_sums",
    sources: &[WALK, include_str!("../../../shaders/means.wgsl")],
    sizes: &[0],
    uses_kernel: true,
};
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&KEM_SUMS, &ROW_SUMS];

/// `Piece` of `shaders/walk.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Piece {
    kernel: ShaderKernel,
    route: Route,
    first_row: u32,
    first_window: u32,
    window_count: u32,
    carried: u32,
    output: u32,
    is_kept: u32,
}

const PIECE_WORDS: usize = size_of::<Piece>() / 4;

/// The rows of each piece of a segment.
pub(super) fn pieces(segment: &Segment) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
    segment.span().step_by(WORKGROUP).map(|first| first..first + WORKGROUP)
}

/// What a piece gives for each window: each row's sum, or each entry's left and right part.
fn words_per_window(segment: &Segment) -> usize {
    if segment.orders.is_empty() { WORKGROUP } else { 2 * segment.entry_count() }
}

/// What a piece keeps between two legs.
fn carried_words(variant: Variant) -> usize {
    2 * variant.bands() * variant.products() * WORKGROUP
}

/// Words that stay on the device, and words that cross to it or back.
#[derive(Clone, Copy)]
pub(super) struct Words {
    pub table: usize,
    pub moved: usize,
}

impl Words {
    /// The most that so many pieces of a segment add to a batch.
    pub fn of(segment: &Segment, pieces: usize, is_kept: bool) -> Self {
        let results = pieces * segment.windows.len() * words_per_window(segment);
        let [kept, read] = if is_kept { [results, 0] } else { [0, results] };
        Self {
            table: pieces * carried_words(Variant::of(segment)) + kept,
            moved: Routes::most_words(segment) + pieces * PIECE_WORDS + read,
        }
    }
}

pub(super) fn compute(job: &GpuJob, segments: &[Segment]) -> Result<Vec<f64>, Fault> {
    let mut out = vec![0.0; segments.iter().map(Segment::output_len).sum()];
    let mut parts = split_by(&mut out, segments.iter().map(Segment::output_len));
    let variant_of = |&index: &usize| Variant::of(&segments[index]);
    let mut order: Vec<_> = (0..segments.len()).collect();
    order.sort_by_key(variant_of);

    for alike in order.chunk_by(|a, b| variant_of(a) == variant_of(b)) {
        let of_segment = |&index: &usize| pieces(&segments[index]).map(move |rows| (index, rows));
        let mut waiting = alike.iter().flat_map(of_segment).peekable();
        while waiting.peek().is_some() {
            let mut pending = PendingSums::new(variant_of(&alike[0]), false);
            let mut taken = Vec::new();
            while let Some((index, rows)) = waiting
                .next_if(|(index, _)| pending.has_room(job, Words::of(&segments[*index], 1, false)))
            {
                pending.add(&segments[index], [rows.clone()]);
                taken.push((index, rows));
            }
            let output = pending.run(job, &[])?;
            for (piece, (index, rows)) in pending.pieces.iter().zip(taken) {
                let add = if pending.variant.is_means() { add_means } else { add_entries };
                add(&segments[index], rows, &output[piece.output as usize..], parts[index]);
            }
        }
    }
    Ok(out)
}

fn add_entries(segment: &Segment, rows: Range<usize>, output: &[f32], sums: &mut [f64]) {
    let touching = segment.touching(rows);
    let entries = segment.entry_count();
    let sums = &mut sums[touching.start * entries..touching.end * entries];
    let (left, right) = output.split_at(sums.len());
    for (sum, (&left, &right)) in sums.iter_mut().zip(left.iter().zip(right)) {
        *sum += f64::from(left) + f64::from(right);
    }
}

fn add_means(segment: &Segment, rows: Range<usize>, output: &[f32], means: &mut [f64]) {
    let touching = segment.touching(rows.clone());
    let mut place: usize = segment.windows[..touching.start].iter().map(Window::len).sum();
    for (window, sums) in segment.windows[touching].iter().zip(output.chunks(WORKGROUP)) {
        let first = window.start.max(rows.start);
        let means = &mut means[place..][first - window.start..window.len()];
        for (mean, &sum) in means.iter_mut().zip(&sums[first - rows.start..]) {
            *mean = f64::from(sum) / window.len() as f64;
        }
        place += window.len();
    }
}

/// A batch of sums that is being filled.
pub(super) struct PendingSums<'a> {
    pub variant: Variant,
    /// Whether the results stay in the table, for later passes, and are not read back.
    is_kept: bool,
    pieces: Vec<Piece>,
    pub routes: Routes<'a>,
    pub table_words: usize,
    pub output_words: usize,
}

impl<'a> PendingSums<'a> {
    pub fn new(variant: Variant, is_kept: bool) -> Self {
        let routes = Routes::new(variant);
        Self { variant, is_kept, pieces: Vec::new(), routes, table_words: 0, output_words: 0 }
    }

    /// Whether `more` still fits. The first piece is always tried.
    pub fn has_room(&self, job: &GpuJob, more: Words) -> bool {
        let lists = self.routes.values.len() + self.routes.indices.len();
        let moved = lists + self.pieces.len() * PIECE_WORDS + self.output_words;
        self.pieces.is_empty() || job.holds(self.table_words + more.table, moved + more.moved)
    }

    /// Adds a piece for each of `rows`, and returns their numbers.
    pub fn add(
        &mut self,
        segment: &Segment<'a>,
        rows: impl IntoIterator<Item = Range<usize>>,
    ) -> Range<usize> {
        let first = self.pieces.len();
        let route = self.routes.of(segment);
        let carried = if route.leg_count > 1 { carried_words(self.variant) } else { 0 };
        for rows in rows {
            let touching = segment.touching(rows.clone());
            self.pieces.push(Piece {
                kernel: segment.kernel.into(),
                route,
                first_row: (rows.start - segment.span().start) as u32,
                first_window: touching.start as u32,
                window_count: touching.len() as u32,
                carried: reserve(&mut self.table_words, carried),
                output: reserve(
                    if self.is_kept { &mut self.table_words } else { &mut self.output_words },
                    touching.len() * words_per_window(segment),
                ),
                is_kept: self.is_kept.into(),
            });
        }
        first..self.pieces.len()
    }

    /// Walks every piece, and then runs the `later` passes.
    pub fn run(&self, job: &GpuJob, later: &[Pass]) -> Result<Vec<f32>, Fault> {
        let variant = self.variant;
        let (entry, height) =
            if variant.is_means() { (&ROW_SUMS, 1) } else { (&KEM_SUMS, 2 * variant.bands()) };
        let shader = Shader::new(entry, variant.shape, variant.size());
        let items = self.pieces.len();
        let legs = self.routes.leg_work.iter().enumerate();
        let walks = legs.map(|(step, &item_work)| Pass { shader, items, height, item_work, step });
        job.run(&Batch {
            jobs: bytemuck::cast_slice(&self.pieces),
            values: &self.routes.values,
            indices: &self.routes.indices,
            table_words: self.table_words,
            output_words: self.output_words,
            passes: &walks.chain(later.iter().copied()).collect::<Vec<_>>(),
            ..Batch::default()
        })
    }
}
