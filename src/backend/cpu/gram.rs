//! Gram matrices, with a lane per column.

use pulp::Simd;
use rayon::prelude::*;

use crate::backend::Points;
use crate::kernel::{KernelLanes, Shape};
use crate::simd::{Lanes, MAX_LANES};
use crate::{CancelToken, Kernel};

/// Rows that share each load of `b`.
const ROWS: usize = 4;
/// Registers of each row that are written out at a time.
const BLOCK: usize = 32;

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
    // A copy of the loops for the usual kernel has no branch in them.
    match kernel.lanes(simd) {
        kernel if kernel.shape == Shape::Gaussian => {
            rows(simd, KernelLanes { shape: Shape::Gaussian, ..kernel }, a, strips, out)
        }
        kernel => rows(simd, kernel, a, strips, out),
    }
}

#[inline(always)]
fn rows<S: Simd>(simd: S, kernel: KernelLanes<S>, a: Points, strips: &[f64], out: &mut [f64]) {
    let (dimension, columns) = (a.dimension, out.len() / a.count());
    let coordinate =
        |k: usize| std::array::from_fn(|row| a.values[row.min(a.count() - 1) * dimension + k]);
    let points: Vec<[f64; ROWS]> = (0..dimension).map(coordinate).collect();
    let mut values = [[simd.splat_f64s(0.0); BLOCK]; ROWS];
    for first in (0..columns).step_by(BLOCK * S::F64_LANES) {
        let count = (columns - first).min(BLOCK * S::F64_LANES);
        for (index, column) in (first..first + count).step_by(S::F64_LANES).enumerate() {
            let strip = &strips[column / MAX_LANES * MAX_LANES * dimension..];
            let mut arguments = [Lanes::splat(simd, 0.0); ROWS];
            for (coordinates, own) in strip.as_chunks::<MAX_LANES>().0.iter().zip(&points) {
                let b = Lanes::load(simd, &coordinates[column % MAX_LANES..][..S::F64_LANES]);
                for (argument, &own) in arguments.iter_mut().zip(own) {
                    *argument = kernel.add_term(b.constant(own), b, *argument);
                }
            }
            for (values, value) in values.iter_mut().zip(kernel.values(arguments)) {
                values[index] = value.raw;
            }
        }
        for (out, values) in out.chunks_exact_mut(columns).zip(&values) {
            out[first..][..count].copy_from_slice(&bytemuck::cast_slice(values)[..count]);
        }
    }
}
