//! The Yule-Walker equations of `ar` and `kam`, for all orders from one pass over the data.

use pulp::Simd;

use super::Model;
use crate::math::linalg::{Levinson, System};
use crate::math::simd::sum;
use crate::model::{Domain, Parameter};

pub(super) const ESTIMATOR: Parameter = Parameter {
    name: "estimator",
    summary: "toeplitz is the papers' form; covariance is more accurate on smooth series",
    domain: Domain::Words(&["covariance", "toeplitz"]),
    default: 0.0,
    applies: |_| true,
};

pub(super) fn is_toeplitz(model: &Model) -> bool {
    model.get_word(&ESTIMATOR) == "toeplitz"
}

pub(super) fn min_length(model: &Model) -> usize {
    if is_toeplitz(model) { model.order() + 2 } else { (2 * model.order()).max(3) }
}

/// Sums of sequences, each less any few of its first and last terms.
#[derive(Default)]
pub(super) struct TrimmedSums {
    reach: usize,
    /// Per sequence: the total less the first 0..=reach terms, then the sums of as many last terms.
    parts: Vec<f64>,
}

impl TrimmedSums {
    pub fn restart(&mut self, reach: usize) {
        self.reach = reach;
        self.parts.clear();
    }

    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, terms: &[f64]) {
        let mut rest = sum(simd, terms);
        let mut tail = 0.0;
        let start = self.parts.len();
        self.parts.resize(start + 2 * (self.reach + 1), 0.0);
        let (rests, tails) = self.parts[start..].split_at_mut(self.reach + 1);
        for (count, (rest_place, tail_place)) in rests.iter_mut().zip(tails).enumerate() {
            *rest_place = rest;
            *tail_place = tail;
            if count < terms.len() {
                rest -= terms[count];
                tail += terms[terms.len() - 1 - count];
            }
        }
    }

    pub fn get(&self, sequence: usize, skip: usize, trim: usize) -> f64 {
        let parts = &self.parts[2 * sequence * (self.reach + 1)..];
        parts[skip] - parts[self.reach + 1 + trim]
    }
}

#[derive(Default)]
pub(super) struct YuleWalker {
    system: System,
    levinson: Levinson,
    autocovariances: Vec<f64>,
}

impl YuleWalker {
    /// Call before each window. Orders must then not fall.
    pub fn restart(&mut self) {
        self.levinson.restart();
        self.autocovariances.clear();
    }

    /// `diagonal(lag, skip, trim)` sums `C[u + lag, u]` over all u but `skip` first and `trim` last.
    /// Returns the null space, as [`System::solve`] does.
    pub fn solve(
        &mut self,
        toeplitz: bool,
        diagonal: impl Fn(usize, usize, usize) -> f64,
        alpha: &mut [f64],
    ) -> &[f64] {
        let order = alpha.len();
        let r = &mut self.autocovariances;
        if toeplitz {
            r.extend((r.len()..=order).map(|lag| diagonal(lag, 0, 0)));
            if let Some(solution) = self.levinson.advance(r, order) {
                alpha.copy_from_slice(solution);
                return &[];
            }
        }
        let entry =
            |i: usize, j: usize| if toeplitz { r[j - i] } else { diagonal(j - i, order - j, i) };
        self.system.resize(order);
        for i in 0..order {
            self.system.row(i)[order] = entry(0, i + 1);
            (i..order).for_each(|j| self.system.set_both(i, j, entry(i + 1, j + 1)));
        }
        self.system.solve(alpha)
    }
}
