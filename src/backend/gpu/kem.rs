//! KEM from the series to the score: the sums stay on the device, which solves, runs and scores.

use super::batch::reserve;
use super::free_runs::{PREIMAGE, ending, run_work, steps_in_budget};
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader};
use super::sums::{self, CHUNK, PendingSums};
use super::{GpuJob, MOST_WORK, WORKGROUP};
use crate::backend::scoring::{KemSet, Total};
use crate::backend::{COPIES, Fault, MAX_SOLVED_ORDER, Segment, Stops, products};
use crate::math::kernel::Shape;

const SOURCES: &[&str] = &[sums::SUMS, PREIMAGE, include_str!("../../../shaders/kem.wgsl")];
const KEM_SOLVE: EntryPoint = EntryPoint {
    name: "kem_solve",
    sources: SOURCES,
    sizes: &[4, MAX_SOLVED_ORDER],
    uses_kernel: true,
};
const KEM_RUN: EntryPoint = EntryPoint {
    name: "kem_run",
    sources: SOURCES,
    sizes: &[4, MAX_SOLVED_ORDER],
    uses_kernel: true,
};
const KEM_TOTAL: EntryPoint = EntryPoint {
    name: "kem_total",
    sources: SOURCES,
    sizes: &[4, MAX_SOLVED_ORDER],
    uses_kernel: false,
};
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&KEM_SOLVE, &KEM_RUN, &KEM_TOTAL];

/// A batch holds whole segments. Larger ones are solved by the host.
const MOST_SPAN: usize = 4_096;
const MOST_WORDS: usize = 4 << 20;
/// The words at the start of `indices`, as in `shaders/kem.wgsl`.
const HEADER: usize = 4;
/// The bits that a float holds exactly.
const FLAGS: usize = 24;

fn variant(segment: &Segment) -> (Shape, usize, usize) {
    let (shape, sums_size) = sums::variant(segment);
    (shape, sums_size, Shader::size_for(segment.top_order()))
}

fn runs(segment: &Segment) -> usize {
    segment.orders.len() * segment.windows.len() * COPIES
}

/// Per order: the losses, the ending, and a bit for each unresolved window.
fn result_words(windows: usize) -> usize {
    COPIES + 1 + windows.div_ceil(FLAGS)
}

fn pieces(segment: &Segment) -> usize {
    segment.span().len().div_ceil(WORKGROUP)
}

/// At least the words that a segment takes in a batch.
fn words(segment: &Segment, horizon: usize) -> usize {
    let span = segment.span().len();
    let windows = segment.windows.len();
    let (_, sums_size, size) = variant(segment);
    let stops = (span + 1).min(2 * windows * (segment.top_order() + 1) + span / CHUNK + 2);
    let per_piece =
        stops * products::count(sums_size + 1) * WORKGROUP + windows * segment.entry_count();
    pieces(segment) * (per_piece + 20)
        + runs(segment) * (2 * size + 2)
        + windows * (3 * horizon + 8)
        + 4 * span
        + 1_000
}

/// Whether the device solves this segment itself. That must not depend on the memory cap, since
/// the host rounds differently.
fn takes(job: &GpuJob, segment: &Segment, horizon: usize) -> bool {
    segment.top_order() <= MAX_SOLVED_ORDER
        && segment.orders.len() * COPIES <= WORKGROUP
        && segment.span().len() <= MOST_SPAN
        && words(segment, horizon) <= MOST_WORDS.min(job.gpu.binding_words())
        && pieces(segment) <= job.gpu.most_workgroups()
}

pub(super) fn totals(
    job: &GpuJob,
    sets: &[KemSet],
    horizon: usize,
) -> Result<Vec<Option<Vec<Total>>>, Fault> {
    let start = |set: &KemSet| {
        set.segments
            .iter()
            .all(|segment| takes(job, segment, horizon))
            .then(|| vec![Total::default(); set.segments[0].orders.len()])
    };
    let mut totals: Vec<_> = sets.iter().map(start).collect();
    let variant_of = |&set: &usize| variant(&sets[set].segments[0]);
    let mut order: Vec<_> = (0..sets.len()).filter(|&set| totals[set].is_some()).collect();
    order.sort_by_key(variant_of);
    for alike in order.chunk_by(|a, b| variant_of(a) == variant_of(b)) {
        let mut pending = PendingKem::new(variant_of(&alike[0]), horizon);
        for &set in alike {
            let mut origin = sets[set].first_origin;
            for segment in &sets[set].segments {
                if !pending.has_room(job, segment) {
                    pending.finish(job, sets, &mut totals)?;
                }
                pending.add(set, &sets[set], segment, origin);
                origin += segment.windows.len();
            }
        }
        pending.finish(job, sets, &mut totals)?;
    }
    Ok(totals)
}

/// A batch of whole segments that is being filled.
struct PendingKem {
    variant: (Shape, usize, usize),
    horizon: usize,
    sums: PendingSums,
    stops: Stops,
    /// `Part` of `shaders/kem.wgsl`, and the set of each with the windows before it there.
    parts: Vec<[u32; 8]>,
    sets: Vec<(usize, usize)>,
    words: usize,
    output_words: usize,
    runs: usize,
    power: u32,
}

impl PendingKem {
    fn new(variant: (Shape, usize, usize), horizon: usize) -> Self {
        let mut sums = PendingSums::new((variant.0, variant.1), true);
        sums.list([0; HEADER]);
        Self {
            variant,
            horizon,
            sums,
            stops: Stops::default(),
            parts: Vec::new(),
            sets: Vec::new(),
            words: 0,
            output_words: 0,
            runs: 0,
            power: 1,
        }
    }

    fn has_room(&self, job: &GpuJob, segment: &Segment) -> bool {
        self.parts.is_empty()
            || (self.words + words(segment, self.horizon) <= job.batch_words()
                && self.sums.pieces.len() + pieces(segment) <= job.gpu.most_workgroups()
                && self.sums.work.max(self.runs * run_work(self.variant.2)) <= MOST_WORK)
    }

    fn add(&mut self, index: usize, set: &KemSet, segment: &Segment, first_origin: usize) {
        let first_piece = self.sums.pieces.len();
        self.stops.plan(segment, CHUNK);
        for first_row in segment.span().step_by(WORKGROUP) {
            self.sums.add(self.parts.len(), segment, &self.stops, first_row..first_row + WORKGROUP);
        }
        let mut goals = Vec::with_capacity(segment.windows.len() * (4 + 3 * self.horizon));
        for (origin, window) in (first_origin..).zip(segment.windows) {
            // Radial kernels see only differences, which f32 keeps best around the latest value.
            let shift =
                if segment.kernel.shape.is_radial() { segment.values[window.end - 1] } else { 0.0 };
            goals.extend([window.low, window.high].map(|end| (end - shift) as f32));
            set.actuals.write_goal(origin, self.horizon, shift, &mut goals);
        }
        self.parts.push([
            first_piece as u32,
            pieces(segment) as u32,
            segment.windows.len() as u32,
            segment.orders.len() as u32,
            self.sums.list(segment.orders.iter().copied()),
            self.sums.list(goals.into_iter().map(|goal| goal.to_bits() as usize)),
            reserve(&mut self.sums.table_words, runs(segment) * (2 * self.variant.2 + 2)),
            reserve(
                &mut self.output_words,
                segment.orders.len() * result_words(segment.windows.len()),
            ),
        ]);
        self.sets.push((index, first_origin - set.first_origin));
        self.words += words(segment, self.horizon);
        self.runs += runs(segment);
        self.power = self.power.max(segment.kernel.power);
    }

    /// Runs the batch, adds its losses to each set's, and starts afresh.
    fn finish(
        &mut self,
        job: &GpuJob,
        sets: &[KemSet],
        totals: &mut [Option<Vec<Total>>],
    ) -> Result<(), Fault> {
        let (shape, _, size) = self.variant;
        let steps = steps_in_budget(shape, size, self.power)
            .min(MOST_WORK / (self.runs * run_work(size)))
            .max(1);
        let parts = self.sums.list(self.parts.as_flattened().iter().map(|&word| word as usize));
        let header =
            [parts, self.horizon as u32, steps as u32, sets[self.sets[0].0].actuals.loss() as u32];
        self.sums.indices[..HEADER].copy_from_slice(&header);
        let most_runs =
            self.parts.iter().map(|part| (part[2] * part[3]) as usize * COPIES).max().unwrap_or(0);
        let pass = |entry, height, step| Pass {
            shader: Shader::new(entry, shape, size),
            items: self.parts.len(),
            height,
            item_work: most_runs * run_work(size),
            step,
        };
        let mut passes = Vec::from(self.sums.passes());
        passes.push(pass(&KEM_SOLVE, most_runs.div_ceil(WORKGROUP), 0));
        passes.extend(
            (0..self.horizon.div_ceil(steps))
                .map(|step| pass(&KEM_RUN, most_runs.div_ceil(WORKGROUP), step)),
        );
        passes.push(pass(&KEM_TOTAL, 1, 0));
        let output = self.sums.run(job, &passes, self.output_words)?;

        for (part, &(set, before)) in self.parts.iter().zip(&self.sets) {
            let results = output[part[7] as usize..].chunks(result_words(part[2] as usize));
            for (total, result) in totals[set].iter_mut().flatten().zip(results) {
                total.add(
                    std::array::from_fn(|copy| sets[set].actuals.unit() * f64::from(result[copy])),
                    ending(result[COPIES]),
                );
                for (word, &flags) in
                    result[COPIES + 1..].iter().enumerate().filter(|(_, flags)| **flags != 0.0)
                {
                    let bits = (0..FLAGS).filter(|bit| flags as u32 >> bit & 1 == 1);
                    total.unresolved.extend(bits.map(|bit| before + word * FLAGS + bit));
                }
            }
        }
        *self = Self::new(self.variant, self.horizon);
        Ok(())
    }
}
