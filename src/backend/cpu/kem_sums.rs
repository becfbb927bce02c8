//! KEM's sums, with a lane per row of the Gram matrix, which is never stored.

use std::ops::Range;

use pulp::Simd;

use crate::backend::{Segment, Stops, Window, kem_terms};
use crate::base::CancelToken;
use crate::math::simd::{Lanes, Registers};

/// Columns evaluated at a time, so that they stay in the first-level cache.
const CHUNK: usize = 96;
/// The place of a column boundary at which no sums are noted.
const NO_STOP: usize = usize::MAX;

#[derive(Default)]
pub(super) struct KemSumsWorkspace {
    stops: Stops,
    /// Per column boundary of the span, where its sums go in the table.
    places: Vec<usize>,
    /// Per entry, where its two parts lie in the table, from a window's two edges.
    offsets: Vec<[usize; 2]>,
    table: Registers,
    totals: Registers,
    scratch: Registers,
}

#[pulp::with_simd(compute = crate::math::simd::arch())]
#[inline(always)]
pub(super) fn compute_with<S: Simd>(
    simd: S,
    segment: &Segment<'_>,
    workspace: &mut KemSumsWorkspace,
    cancel: &CancelToken,
    out: &mut [f64],
) {
    let KemSumsWorkspace { stops, places, offsets, table, totals, scratch } = workspace;
    let span = segment.span();
    let width = kem_terms::count(segment.top_order());
    let trim = segment.trim();
    stops.plan(segment, usize::MAX);
    places.clear();
    places.resize(span.len() + 1, NO_STOP);
    for (slot, column) in stops.columns.iter().enumerate() {
        places[column - span.start] = slot * width;
    }
    offsets.clear();
    segment.orders.iter().flat_map(|&order| kem_terms::entries(order)).for_each(|entry| {
        offsets.push([entry.skip, trim - entry.trim].map(|slot| slot * width + entry.product));
    });

    let zero = Lanes::splat(simd, 0.0);
    let table = table.take::<S>(stops.columns.len() * width);
    let totals = totals.take::<S>(out.len());
    let scratch = scratch.take::<S>(width + 3 * (CHUNK + segment.top_order() + 1));
    totals.fill(zero.raw);
    table[stops.pivot * width..][..width].fill(zero.raw);
    let pivot = stops.columns[stops.pivot];

    for first_row in span.clone().step_by(S::F64_LANES) {
        if cancel.is_cancelled() {
            return;
        }
        let rows = Lanes::load(simd, &segment.values[first_row..span.end]);
        let touching = segment.touching(first_row..first_row + S::F64_LANES);
        let left = segment.windows[touching.start].start + 1..pivot;
        let right = pivot..segment.windows[touching.end - 1].end;
        march::<S, true>(simd, segment, rows, left, places, scratch, table);
        march::<S, false>(simd, segment, rows, right, places, scratch, table);

        let row_numbers = Lanes::count_from(simd, first_row);
        for index in touching {
            let [left, right] = stops.edges[index];
            let parts = [&table[left * width..], &table[(right - trim) * width..]];
            let totals = &mut totals[index * offsets.len()..][..offsets.len()];
            add_rows(segment.orders, segment.windows[index], row_numbers, parts, offsets, totals);
        }
    }
    for (out, &total) in out.iter_mut().zip(&*totals) {
        *out = zero.with(total).sum();
    }
}

/// Sums each product over `columns`, away from the pivot, and notes the sums at the stops.
#[inline(always)]
fn march<S: Simd, const LEFTWARDS: bool>(
    simd: S,
    segment: &Segment,
    rows: Lanes<S>,
    columns: Range<usize>,
    places: &[usize],
    scratch: &mut [S::f64s],
    table: &mut [S::f64s],
) {
    let order = segment.top_order();
    let first = segment.span().start;
    let kernel = segment.kernel.lanes(simd);
    let level = segment.kernel.level();
    let lead = order.max(2);
    let (running, rest) = scratch.split_at_mut(kem_terms::count(order));
    let (g, rest) = rest.split_at_mut(CHUNK + lead);
    let (d, s) = rest.split_at_mut(CHUNK + lead);
    running.fill(rows.constant(0.0).raw);

    for done in (0..columns.len()).step_by(CHUNK) {
        let len = CHUNK.min(columns.len() - done);
        let start = if LEFTWARDS { columns.end - done - len } else { columns.start + done };
        let mut last_excess = rows.constant(0.0);
        let mut last_step = rows.constant(0.0);
        for (i, ((g, d), s)) in g[..lead + len].iter_mut().zip(&mut *d).zip(&mut *s).enumerate() {
            // Columns before the span are made up; no entry reads a product of theirs.
            let value = segment.values[(start + i).max(first + lead) - lead];
            let excess = kernel.excess_between(rows, rows.constant(value));
            let step = excess - last_excess;
            *g = (excess + level).raw;
            *d = step.raw;
            *s = (step - last_step).raw;
            last_excess = excess;
            last_step = step;
        }

        let places = &places[start - first + usize::from(!LEFTWARDS)..][..len];
        let g1 = &g[lead - 1..];
        let d1 = &d[lead - 1..];
        let d0 = &d[lead..];
        let s0 = &s[lead..];
        let factors = [[g1, g1], [g1, d1], [d1, d1], [g1, d0]];
        accumulate::<S, 4, LEFTWARDS>(simd, factors, 0, places, running, table);
        for lag in 0..order - 1 {
            let lagged = &s[lead - lag..];
            let factors = [[g1, lagged], [d1, lagged], [s0, lagged]];
            accumulate::<S, 3, LEFTWARDS>(simd, factors, 4 + 3 * lag, places, running, table);
        }
    }
}

/// Carries the `N` running sums from `product` on across one chunk of columns.
#[inline(always)]
fn accumulate<S: Simd, const N: usize, const LEFTWARDS: bool>(
    simd: S,
    mut factors: [[&[S::f64s]; 2]; N],
    product: usize,
    places: &[usize],
    running: &mut [S::f64s],
    table: &mut [S::f64s],
) {
    // Equal lengths let the compiler drop the bounds checks below.
    for [a, b] in &mut factors {
        *a = &a[..places.len()];
        *b = &b[..places.len()];
    }
    let running = &mut running[product..][..N];
    let mut sums = [running[0]; N];
    sums.copy_from_slice(running);
    for step in 0..places.len() {
        let t = if LEFTWARDS { places.len() - 1 - step } else { step };
        for (sum, [a, b]) in sums.iter_mut().zip(factors) {
            *sum = simd.mul_add_e_f64s(a[t], b[t], *sum);
        }
        if places[t] != NO_STOP {
            table[places[t] + product..][..N].copy_from_slice(&sums);
        }
    }
    running.copy_from_slice(&sums);
}

/// Adds a register of rows to one window's entries, each row as often as KEM's blocks hold it.
#[inline(always)]
fn add_rows<S: Simd>(
    orders: &[usize],
    window: Window,
    rows: Lanes<S>,
    [left, right]: [&[S::f64s]; 2],
    offsets: &[[usize; 2]],
    totals: &mut [S::f64s],
) {
    let depth = (rows + (1.0 - window.start as f64)).min(-rows + (window.end - 1) as f64);
    // Rows outside the window may hold infinities, which a weight of zero would not cancel.
    let zero = rows.constant(0.0);
    let inside = zero.lt(depth);
    let mut done = 0;
    for &order in orders {
        let weight = depth.min(rows.constant(order as f64));
        let entries = done..done + kem_terms::entry_count(order);
        done = entries.end;
        for (total, &[from, to]) in totals[entries.clone()].iter_mut().zip(&offsets[entries]) {
            let sum = inside.select(rows.with(left[from]) + rows.with(right[to]), zero);
            *total = weight.mul_add(sum, rows.with(*total)).raw;
        }
    }
}
