//! Gram matrices, with a lane per column.

use std::f64::consts::LOG2_E;

use pulp::Simd;
use rayon::prelude::*;

use crate::backend::Points;
use crate::base::CancelToken;
use crate::math::Kernel;
use crate::math::kernel::{KernelLanes, Shape};
use crate::math::simd::{Lanes, MAX_LANES, inner};

/// Rows that share each load of `b`.
const ROWS: usize = 8;
/// The Gaussian's exponent may come from products, at half the cost of differences, while it has no
/// term larger than this. Its error is then under 1e-14.
const LARGEST_TERM: f64 = 24.0;
/// In fewer dimensions than this, the two coordinates that products add cost what they save.
const LEAST_PRODUCT_DIMENSION: usize = 5;

/// Writes `k(a_i, b_j)` to `out`, by rows.
pub(super) fn fill(kernel: Kernel, a: Points, b: Points, cancel: &CancelToken, out: &mut [f64]) {
    let extended = as_products(kernel, a, b);
    let [a, b] = match &extended {
        Some(both) => both.each_ref().map(|values| Points { values, dimension: a.dimension + 2 }),
        None => [a, b],
    };
    // Strips of `b`, each with its points side by side, so that a register loads straight.
    let mut strips = vec![[0.0; MAX_LANES]; b.count().div_ceil(MAX_LANES) * b.dimension];
    for (index, point) in b.values.chunks_exact(b.dimension).enumerate() {
        let places = &mut strips[index / MAX_LANES * b.dimension..];
        places.iter_mut().zip(point).for_each(|(place, value)| place[index % MAX_LANES] = *value);
    }
    let rows = a.values.par_chunks(ROWS * a.dimension);
    out.par_chunks_mut(ROWS * b.count()).zip(rows).for_each(|(out, values)| {
        if !cancel.is_cancelled() {
            fill_rows(kernel, extended.is_some(), Points { values, ..a }, &strips, out);
        }
    });
}

/// Points with two more coordinates, such that the product of two is the Gaussian's exponent to
/// the base 2.
fn as_products(kernel: Kernel, a: Points, b: Points) -> Option<[Vec<f64>; 2]> {
    if kernel.shape != Shape::Gaussian || a.dimension < LEAST_PRODUCT_DIMENSION {
        return None;
    }
    let rate = kernel.rate() * LOG2_E;
    let extend = |points: Points, factor: f64, side: usize| {
        let mut values = Vec::new();
        for point in points.values.chunks_exact(points.dimension) {
            let mut ends = [1.0; 2];
            ends[side] = Some(-rate * inner(point, point)).filter(|&term| term > -LARGEST_TERM)?;
            values.extend(point.iter().map(|x| factor * x).chain(ends));
        }
        Some(values)
    };
    Some([extend(a, 2.0 * rate, 0)?, extend(b, 1.0, 1)?])
}

#[pulp::with_simd(fill_rows = crate::math::simd::arch())]
#[inline(always)]
fn fill_rows_with<S: Simd>(
    simd: S,
    kernel: Kernel,
    are_extended: bool,
    a: Points<'_>,
    strips: &[[f64; MAX_LANES]],
    out: &mut [f64],
) {
    // Each copy of the loops for the usual kernel has no branch in it.
    match kernel.lanes(simd) {
        kernel if are_extended => {
            let products = KernelLanes { shape: Shape::Exponential, ..kernel };
            rows::<S, true>(simd, products, a, strips, out);
        }
        kernel if kernel.shape == Shape::Gaussian => {
            rows::<S, false>(
                simd,
                KernelLanes { shape: Shape::Gaussian, ..kernel },
                a,
                strips,
                out,
            );
        }
        kernel => rows::<S, false>(simd, kernel, a, strips, out),
    }
}

#[inline(always)]
fn rows<S: Simd, const ARE_EXPONENTS: bool>(
    simd: S,
    kernel: KernelLanes<S>,
    a: Points,
    strips: &[[f64; MAX_LANES]],
    out: &mut [f64],
) {
    let dimension = a.dimension;
    let columns = out.len() / a.count();
    let coordinate =
        |k: usize| std::array::from_fn(|row| a.values[row.min(a.count() - 1) * dimension + k]);
    let points: Vec<[f64; ROWS]> = (0..dimension).map(coordinate).collect();
    for column in (0..columns).step_by(S::F64_LANES) {
        let mut arguments = [Lanes::splat(simd, 0.0); ROWS];
        for (coordinates, own) in strips[column / MAX_LANES * dimension..].iter().zip(&points) {
            let b = Lanes::load(simd, &coordinates[column % MAX_LANES..][..S::F64_LANES]);
            for (argument, &own) in arguments.iter_mut().zip(own) {
                *argument = kernel.add_term(b.constant(own), b, *argument);
            }
        }
        let mut values = [[simd.splat_f64s(0.0); 4]; ROWS / 4];
        for (values, &arguments) in values.iter_mut().zip(arguments.as_chunks::<4>().0) {
            let four = match ARE_EXPONENTS {
                true => Lanes::exp2_of_each(arguments),
                false => kernel.values(arguments),
            };
            for (out, value) in values.iter_mut().zip(four) {
                *out = value.raw;
            }
        }
        for (row, &value) in values.as_flattened().iter().enumerate().take(a.count()) {
            Lanes::new(simd, value).store(&mut out[row * columns..][column..columns]);
        }
    }
}
