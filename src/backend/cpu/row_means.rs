//! KAM's row means, with a lane per row.

use std::ops::Range;

use pulp::Simd;

use crate::backend::{Segment, Stops};
use crate::base::CancelToken;
use crate::math::kernel::KernelLanes;
use crate::math::simd::{Lanes, MAX_LANES, Registers};

#[derive(Default)]
pub(super) struct RowMeansWorkspace {
    stops: Stops,
    table: Registers,
    /// Where each window's means begin in the output.
    places: Vec<usize>,
}

#[pulp::with_simd(compute = crate::math::simd::arch())]
#[inline(always)]
pub(super) fn compute_with<S: Simd>(
    simd: S,
    segment: &Segment<'_>,
    workspace: &mut RowMeansWorkspace,
    cancel: &CancelToken,
    out: &mut [f64],
) {
    let RowMeansWorkspace { stops, table, places } = workspace;
    stops.plan(segment, usize::MAX);
    places.clear();
    let mut place = 0;
    for window in segment.windows {
        places.push(place);
        place += window.len();
    }
    let table = table.take::<S>(stops.columns.len());
    let kernel = segment.kernel.lanes(simd);
    let span = segment.span();
    let zero = Lanes::splat(simd, 0.0);
    let between = |slot: usize| stops.columns[slot]..stops.columns[slot + 1];

    for first_row in span.clone().step_by(S::F64_LANES) {
        if cancel.is_cancelled() {
            return;
        }
        let rows = Lanes::load(simd, &segment.values[first_row..span.end]);
        let touching = segment.touching(first_row..first_row + S::F64_LANES);
        table[stops.pivot] = zero.raw;
        for slot in stops.pivot..stops.edges[touching.end - 1][1] {
            table[slot + 1] = add(&kernel, rows, segment, between(slot), table[slot]);
        }
        for slot in (stops.edges[touching.start][0]..stops.pivot).rev() {
            table[slot] = add(&kernel, rows, segment, between(slot), table[slot + 1]);
        }
        for index in touching {
            let window = segment.windows[index];
            let [left, right] = stops.edges[index];
            let means = (zero.with(table[left]) + zero.with(table[right])) / window.len() as f64;
            let out = &mut out[places[index]..][..window.len()];
            if first_row >= window.start {
                means.store(&mut out[first_row - window.start..]);
            } else {
                let mut lanes = [0.0; MAX_LANES];
                means.store(&mut lanes);
                let inside = &lanes[window.start - first_row..S::F64_LANES];
                out.iter_mut().zip(inside).for_each(|(out, mean)| *out = *mean);
            }
        }
    }
}

/// `total` plus the kernel's excess between `rows` and each of `columns`.
#[inline(always)]
fn add<S: Simd>(
    kernel: &KernelLanes<S>,
    rows: Lanes<S>,
    segment: &Segment,
    columns: Range<usize>,
    total: S::f64s,
) -> S::f64s {
    let mut total = rows.with(total);
    for &value in &segment.values[columns] {
        total = total + kernel.excess_between(rows, rows.constant(value));
    }
    total.raw
}
