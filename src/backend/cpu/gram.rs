//! Gram matrices, with a lane per column.

use pulp::Simd;
use rayon::prelude::*;

use crate::backend::Points;
use crate::simd::{Lanes, MAX_LANES};
use crate::{CancelToken, Kernel};

/// Rows that share each load of `b`.
const ROWS: usize = 4;

pub(super) fn fill(kernel: Kernel, a: Points, b: Points, cancel: &CancelToken, out: &mut [f64]) {
    // Strips of `b`, each with its points side by side, so that a register loads straight.
    let strip = MAX_LANES * b.dimension;
    let mut strips = vec![0.0; b.count().div_ceil(MAX_LANES) * strip];
    for (index, point) in b.values.chunks_exact(b.dimension).enumerate() {
        let places = strips[index / MAX_LANES * strip + index % MAX_LANES..].iter_mut();
        places.step_by(MAX_LANES).zip(point).for_each(|(place, value)| *place = *value);
    }
    let rows = a.values.par_chunks(ROWS * a.dimension);
    out.par_chunks_mut(ROWS * b.count()).zip(rows).for_each(|(out, values)| {
        if !cancel.is_cancelled() {
            fill_rows(kernel, Points { values, ..a }, &strips, out);
        }
    });
}

#[pulp::with_simd(fill_rows = crate::simd::arch())]
#[inline(always)]
fn fill_rows_with<S: Simd>(
    simd: S,
    kernel: Kernel,
    a: Points<'_>,
    strips: &[f64],
    out: &mut [f64],
) {
    let (kernel, dimension, columns) = (kernel.lanes(simd), a.dimension, out.len() / a.count());
    let rows: [_; ROWS] =
        std::array::from_fn(|row| &a.values[row.min(a.count() - 1) * dimension..][..dimension]);
    for column in (0..columns).step_by(S::F64_LANES) {
        let strip = &strips[column / MAX_LANES * MAX_LANES * dimension..][..MAX_LANES * dimension];
        let mut arguments = [Lanes::splat(simd, 0.0); ROWS];
        for (k, coordinates) in strip.chunks_exact(MAX_LANES).enumerate() {
            let b = Lanes::load(simd, &coordinates[column % MAX_LANES..]);
            for (argument, row) in arguments.iter_mut().zip(rows) {
                *argument = kernel.add_term(b.constant(row[k]), b, *argument);
            }
        }
        for (out, argument) in out.chunks_exact_mut(columns).zip(arguments) {
            kernel.value(argument).store(&mut out[column..]);
        }
    }
}
