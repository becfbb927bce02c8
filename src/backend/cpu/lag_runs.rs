//! Free runs of kernel expansions that start from one lag vector.
//!
//! They go a step at a time together. The part of each distance that comes from known values is then
//! found once for all, and one run's arithmetic fills the time that another waits for its last step.

use pulp::Simd;

use crate::math::Kernel;
use crate::math::kernel::{KernelLanes, Shape};
use crate::math::lagged::{Centres, UNROLL, Weights};
use crate::math::simd::{Lanes, Registers};

/// Each run's lag vector, and then its path.
pub(super) struct Histories {
    values: Vec<f64>,
    /// The values in a lag vector.
    known: usize,
    /// The values in one run's lag vector and path together.
    length: usize,
}

impl Histories {
    pub fn path(&self, run: usize) -> &[f64] {
        &self.values[run * self.length..][self.known..self.length]
    }
}

/// Runs each of `weights`, which are over the same leading `centres`, for `width` values.
#[pulp::with_simd(run_together = crate::math::simd::arch())]
#[inline(always)]
pub(super) fn run_together_with<S: Simd>(
    simd: S,
    centres: &Centres,
    kernel: Kernel,
    input: &[f64],
    weights: &[&Weights],
    width: usize,
) -> Histories {
    let known = input.len();
    let length = input.len() + width;
    let mut histories = Histories { values: vec![0.0; weights.len() * length], known, length };
    for history in histories.values.chunks_exact_mut(length) {
        history[..known].copy_from_slice(input);
    }
    let kernel = kernel.lanes(simd);
    // A copy of the loops for the usual kernel has no branch in them.
    if kernel.shape == Shape::Gaussian {
        steps(
            simd,
            centres,
            KernelLanes { shape: Shape::Gaussian, ..kernel },
            weights,
            &mut histories,
        );
    } else {
        steps(simd, centres, kernel, weights, &mut histories);
    }
    histories
}

#[inline(always)]
fn steps<S: Simd>(
    simd: S,
    centres: &Centres,
    kernel: KernelLanes<S>,
    weights: &[&Weights],
    histories: &mut Histories,
) {
    let (count, columns) = weights[0].alpha.shape();
    let mut registers = Registers::default();
    let sums = registers.take::<S>(weights.len() * columns);
    for start in (0..histories.length - histories.known).step_by(columns) {
        sums.fill(simd.splat_f64s(0.0));
        for first in (0..count).step_by(UNROLL * S::F64_LANES) {
            let step = Step { simd, centres, kernel, weights, histories, start, first };
            match (count - first).div_ceil(S::F64_LANES) {
                1 => step.add::<1>(sums),
                2 => step.add::<2>(sums),
                3 => step.add::<3>(sums),
                _ => step.add::<UNROLL>(sums),
            }
        }
        for (run, (weights, sums)) in weights.iter().zip(sums.chunks_exact(columns)).enumerate() {
            let row = &mut histories.values[run * histories.length + histories.known + start..];
            for ((value, bias), &sum) in row.iter_mut().zip(&weights.bias).zip(sums) {
                *value = bias + Lanes::new(simd, sum).sum();
            }
        }
    }
}

/// The lag vectors that begin at `start` of each history, and the centres from `first` on.
struct Step<'a, S: Simd> {
    simd: S,
    centres: &'a Centres,
    kernel: KernelLanes<S>,
    weights: &'a [&'a Weights],
    histories: &'a Histories,
    start: usize,
    first: usize,
}

impl<S: Simd> Step<'_, S> {
    /// Adds the share of `REGISTERS` registers of centres to each run's sums.
    #[inline(always)]
    fn add<const REGISTERS: usize>(&self, sums: &mut [S::f64s]) {
        let Self { simd, centres, kernel, histories, start, first, .. } = *self;
        let zero = Lanes::splat(simd, 0.0);
        let (count, columns) = self.weights[0].alpha.shape();
        let dimension = histories.known;
        let shared = histories.known.saturating_sub(start);
        let mut common = [zero; REGISTERS];
        centres.add_terms(&kernel, 0, &histories.values[start..][..shared], first, &mut common);
        // Centres past the last belong to the future, and may be anything.
        let is_used = Lanes::count_from(simd, first + (REGISTERS - 1) * S::F64_LANES)
            .lt(zero.constant(count as f64));
        let runs = histories.values.chunks_exact(histories.length).zip(self.weights);
        for ((history, weights), sums) in runs.zip(sums.chunks_exact_mut(columns)) {
            let mut values = common;
            centres.add_terms(
                &kernel,
                shared,
                &history[start..][shared..dimension],
                first,
                &mut values,
            );
            values = kernel.values(values);
            values[REGISTERS - 1] = is_used.select(values[REGISTERS - 1], zero);
            for (column, sum) in sums.iter_mut().enumerate() {
                let alpha = &weights.alpha.col_as_slice(column)[first..];
                for (index, value) in values.iter().enumerate() {
                    *sum = value
                        .mul_add(Lanes::load(simd, &alpha[index * S::F64_LANES..]), zero.with(*sum))
                        .raw;
                }
            }
        }
    }
}
