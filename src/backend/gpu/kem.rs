//! KEM from the series to the score: the sums stay on the device, which solves, runs and scores.

use std::collections::HashMap;

use super::batch::reserve;
use super::free_runs::{PREIMAGE, anchor, ending};
use super::pace::{Pace, excess_work};
use super::passes::Pass;
use super::route::Variant;
use super::shaders::{EntryPoint, Shader};
use super::sums::{PendingSums, WALK, Words, pieces};
use super::{GpuJob, WORKGROUP};
use crate::backend::scoring::{Actuals, KemSet, Loss, Total};
use crate::backend::{COPIES, Ending, Fault, MAX_SOLVED_ORDER, Segment, kem_terms};

const KEM: &str = include_str!("../../../shaders/kem.wgsl");
const KEM_SOLVE: EntryPoint = EntryPoint {
    name: "kem_solve",
    sources: &[WALK, PREIMAGE, KEM, include_str!("../../../shaders/kem_solve.wgsl")],
    sizes: &[4, MAX_SOLVED_ORDER],
    uses_kernel: true,
};
const KEM_RUN: EntryPoint = EntryPoint {
    name: "kem_run",
    sources: &[WALK, PREIMAGE, KEM, include_str!("../../../shaders/kem_run.wgsl")],
    sizes: &[4, MAX_SOLVED_ORDER],
    uses_kernel: true,
};
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&KEM_SOLVE, &KEM_RUN];

/// A batch holds whole segments. Larger ones are solved by the host.
const MOST_SPAN: usize = 4_096;
const MOST_WORDS: usize = 4 << 20;
/// The windows in a bundle.
const WINDOWS: usize = WORKGROUP / COPIES;
/// Orders are solved at sizes that are multiples of this. Each has as many words at the start of `indices`.
const SIZE_STEP: usize = 4;
/// A bundle's output: the losses, the ending, and the bits of its unresolved windows.
const RESULT_WORDS: usize = COPIES + 2;
/// The operations in fetching an entry's two parts from a piece, and in scaling and disturbing it.
const ENTRY_WORK: usize = 20;

/// `Bundle` of `shaders/kem.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Bundle {
    first_piece: u32,
    piece_count: u32,
    order: u32,
    first_entry: u32,
    first_window: u32,
    window_count: u32,
    goals: u32,
    state: u32,
    output: u32,
}

const BUNDLE_WORDS: usize = size_of::<Bundle>() / 4;

/// A segment of the set with this number, after so many of its windows.
#[derive(Clone, Copy)]
struct Part<'a> {
    set: usize,
    before: usize,
    segment: &'a Segment<'a>,
}

fn state_words(order: usize) -> usize {
    (2 * order + 2) * WORKGROUP
}

/// The most that a segment adds to a batch.
fn words(segment: &Segment, horizon: usize) -> Words {
    let windows = segment.windows.len();
    let bundles = segment.orders.len() * windows.div_ceil(WINDOWS);
    let sums = Words::of(segment, pieces(segment).len(), true);
    Words {
        table: sums.table + bundles * state_words(segment.top_order()),
        moved: sums.moved + bundles * (BUNDLE_WORDS + RESULT_WORDS) + windows * (4 + 3 * horizon),
    }
}

/// Whether a device solves and scores this segment itself. That must not depend on the memory cap, since
/// the host rounds differently.
pub(crate) fn scores_kem(segment: &Segment, horizon: usize) -> bool {
    fits_in(MOST_WORDS, segment, horizon)
}

/// The same, for a device whose bindings may be smaller than WebGPU's defaults.
fn takes(job: &GpuJob, segment: &Segment, horizon: usize) -> bool {
    fits_in(MOST_WORDS.min(job.gpu.binding_words()), segment, horizon)
}

fn fits_in(room: usize, segment: &Segment, horizon: usize) -> bool {
    let Words { table, moved } = words(segment, horizon);
    segment.top_order() <= MAX_SOLVED_ORDER
        && segment.span().len() <= MOST_SPAN
        && table + moved <= room
}

pub(super) fn totals(
    job: &GpuJob,
    sets: &[KemSet],
    horizon: usize,
) -> Result<Vec<Option<Vec<Total>>>, Fault> {
    let mut totals = vec![None; sets.len()];
    let mut parts = Vec::new();
    for (set, KemSet { segments, .. }) in sets.iter().enumerate() {
        if segments.iter().all(|segment| takes(job, segment, horizon)) {
            totals[set] = Some(vec![Total::default(); segments[0].orders.len()]);
            let mut before = 0;
            for segment in segments {
                parts.push(Part { set, before, segment });
                before += segment.windows.len();
            }
        }
    }
    parts.sort_by_key(|part| Variant::of(part.segment));

    for mut waiting in parts.chunk_by(|a, b| Variant::of(a.segment) == Variant::of(b.segment)) {
        while let [first, ..] = waiting {
            let mut pending = PendingKem::new(Variant::of(first.segment), horizon);
            let mut count = 0;
            while let Some(part) =
                waiting.get(count).filter(|part| pending.has_room(job, part.segment))
            {
                let set = &sets[part.set];
                pending.add(part.segment, set.actuals, set.first_origin + part.before);
                count += 1;
            }
            let output = pending.run(job, sets[first.set].actuals.loss())?;
            let mut results = output.as_chunks().0.iter();
            for part in &waiting[..count] {
                let unit = sets[part.set].actuals.unit();
                for total in totals[part.set].iter_mut().flatten() {
                    add_results(total, part, unit, &mut results);
                }
            }
            waiting = &waiting[count..];
        }
    }
    Ok(totals)
}

/// Takes the results of one order's bundles in `part`.
fn add_results<'a>(
    total: &mut Total,
    part: &Part,
    unit: f64,
    results: impl Iterator<Item = &'a [f32; RESULT_WORDS]>,
) {
    let mut losses = [0.0; COPIES];
    let mut worst = Ending::Found;
    let firsts = (part.before..part.before + part.segment.windows.len()).step_by(WINDOWS);
    for (first, &[own @ .., end, unresolved]) in firsts.zip(results) {
        losses.iter_mut().zip(own).for_each(|(sum, loss)| *sum += unit * f64::from(loss));
        worst = worst.max(ending(end));
        if unresolved != 0.0 {
            let bits = (0..WINDOWS).filter(|bit| unresolved as u32 >> bit & 1 == 1);
            total.unresolved.extend(bits.map(|bit| first + bit));
        }
    }
    total.add(losses, worst);
}

/// A batch of whole segments that is being filled.
struct PendingKem<'a> {
    horizon: usize,
    sums: PendingSums<'a>,
    /// By the size at which they are solved.
    bundles: [Vec<Bundle>; MAX_SOLVED_ORDER / SIZE_STEP],
    /// Where goals are listed, by the address of their actual values, their first origin and their
    /// number. Each kernel of a series has the same.
    goals: HashMap<(*const (), usize, usize), u32>,
}

impl<'a> PendingKem<'a> {
    fn new(variant: Variant, horizon: usize) -> Self {
        let mut sums = PendingSums::new(variant, true);
        sums.routes.list([0; MAX_SOLVED_ORDER]);
        Self { horizon, sums, bundles: Default::default(), goals: HashMap::new() }
    }

    fn has_room(&self, job: &GpuJob, segment: &Segment) -> bool {
        let more = words(segment, self.horizon);
        let bundles: usize = self.bundles.iter().map(Vec::len).sum();
        self.sums.has_room(job, Words { moved: more.moved + bundles * BUNDLE_WORDS, ..more })
    }

    fn add(&mut self, segment: &Segment<'a>, actuals: &dyn Actuals, first_origin: usize) {
        let pieces = self.sums.add(segment, pieces(segment));
        let goals = self.goals(segment, actuals, first_origin);
        let windows = segment.windows.len();
        let mut entries = 0;
        for &order in segment.orders {
            let first_entry = reserve(&mut entries, kem_terms::entry_count(order));
            for first_window in (0..windows).step_by(WINDOWS) {
                self.bundles[(order - 1) / SIZE_STEP].push(Bundle {
                    first_piece: pieces.start as u32,
                    piece_count: pieces.len() as u32,
                    order: order as u32,
                    first_entry,
                    first_window: first_window as u32,
                    window_count: WINDOWS.min(windows - first_window) as u32,
                    goals,
                    state: reserve(&mut self.sums.table_words, state_words(order)),
                    output: reserve(&mut self.sums.output_words, RESULT_WORDS),
                });
            }
        }
    }

    fn goals(&mut self, segment: &Segment, actuals: &dyn Actuals, first_origin: usize) -> u32 {
        let key = (std::ptr::from_ref(actuals).cast(), first_origin, segment.windows.len());
        *self.goals.entry(key).or_insert_with(|| {
            let mut goals = Vec::with_capacity(segment.windows.len() * (4 + 3 * self.horizon));
            for (origin, window) in (first_origin..).zip(segment.windows) {
                let shift = anchor(&segment.kernel, segment.values[window.end - 1]);
                goals.extend([window.low, window.high].map(|end| (end - shift) as f32));
                actuals.write_goal(origin, self.horizon, shift, &mut goals);
            }
            self.sums.routes.list(goals.into_iter().map(|goal| goal.to_bits() as usize))
        })
    }

    fn run(mut self, job: &GpuJob, loss: Loss) -> Result<Vec<f32>, Fault> {
        let Variant { shape, power, .. } = self.sums.variant;
        let mut passes = Vec::new();
        for (size, bundles) in (SIZE_STEP..).step_by(SIZE_STEP).zip(&self.bundles) {
            let Some(most_pieces) = bundles.iter().map(|bundle| bundle.piece_count).max() else {
                continue;
            };
            let items = bundles.len();
            let pace = Pace::new(shape, size, items, self.horizon);
            let indices = &mut self.sums.routes.indices;
            let header = [indices.len(), pace.steps, self.horizon, loss as usize];
            indices[size - SIZE_STEP..size].copy_from_slice(&header.map(|word| word as u32));
            indices.extend(bytemuck::cast_slice::<_, u32>(bundles));

            let shader = Shader::new(&KEM_SOLVE, shape, size);
            let item_work = solve_work(size, most_pieces as usize, power);
            passes.push(Pass { shader, items, height: 1, item_work, step: 0 });
            passes.extend(pace.passes(Shader::new(&KEM_RUN, shape, size)));
        }
        self.sums.run(job, &passes)
    }
}

/// The operations in gathering a bundle's entries from so many pieces, and in solving each copy.
fn solve_work(size: usize, pieces: usize, power: u32) -> usize {
    let entries = kem_terms::entry_count(size);
    let solving = entries * (ENTRY_WORK + size) + 2 * size * ENTRY_WORK + 3 * excess_work(power);
    WINDOWS * entries * (pieces + 1) * ENTRY_WORK + WORKGROUP * solving
}
