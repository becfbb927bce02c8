//! The Cholesky factors of a mixture's kernels, a few columns at a time, with a lane per kernel.

use pulp::Simd;

use crate::math::simd::{Lanes, MAX_LANES, Registers};

/// The columns that are made and added at a time.
pub(super) const PANEL: usize = 4;

/// The covariance between times s and t: `values[|s − t|] + drift · s t`.
pub(crate) struct Tabulated {
    pub values: Vec<f64>,
    pub drift: f64,
    pub log_prior: f64,
}

#[inline(always)]
pub(super) fn gather<S: Simd>(
    simd: S,
    kernels: &[Tabulated],
    value: impl Fn(&Tabulated) -> f64,
) -> Lanes<S> {
    let mut lanes = [0.0; MAX_LANES];
    lanes.iter_mut().zip(kernels).for_each(|(lane, kernel)| *lane = value(kernel));
    Lanes::load(simd, &lanes)
}

/// Makes the columns of the Cholesky factors: Schur's recursion, then a rotation for the drift.
pub(super) struct FactorColumns<'a, S: Simd> {
    /// The two generators: the first by distance from the diagonal, the second by time.
    ahead: &'a mut [S::f64s],
    behind: &'a mut [S::f64s],
    /// By time, the drift and the Toeplitz variance that the columns so far leave unexplained.
    drift: &'a mut [S::f64s],
    variance: &'a mut [S::f64s],
    /// The latest columns, by time; their pivots; and the variance of each step after each.
    pub panel: &'a mut [[S::f64s; PANEL]],
    pub log_pivots: [Lanes<S>; PANEL],
    pub inverse_pivots: [Lanes<S>; PANEL],
    pub steps: &'a mut [S::f64s],
}

impl<'a, S: Simd> FactorColumns<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        kernels: &[Tabulated],
        times: usize,
        horizon: usize,
        room: &'a mut Registers,
    ) -> Self {
        let (ahead, rest) =
            room.take::<S>((4 + PANEL) * times + PANEL * horizon).split_at_mut(times);
        let (behind, rest) = rest.split_at_mut(times);
        let (drift, rest) = rest.split_at_mut(times);
        let (variance, rest) = rest.split_at_mut(times);
        let (panel, steps) = rest.split_at_mut(PANEL * times);
        let whole = gather(simd, kernels, |kernel| kernel.values[0]);
        let slope = gather(simd, kernels, |kernel| kernel.drift.sqrt());
        for t in 0..times {
            ahead[t] = (gather(simd, kernels, |kernel| kernel.values[t]) / whole.sqrt()).raw;
            drift[t] = (slope * t as f64).raw;
        }
        behind.copy_from_slice(ahead);
        variance.fill(whole.raw);
        Self {
            ahead,
            behind,
            drift,
            variance,
            panel: panel.as_chunks_mut().0,
            log_pivots: [whole; PANEL],
            inverse_pivots: [whole; PANEL],
            steps,
        }
    }

    #[inline(always)]
    pub fn make(&mut self, simd: S, k: usize) {
        let zero = Lanes::splat(simd, 0.0);
        let slot = k % PANEL;
        let reflection =
            if k == 0 { zero } else { zero.with(self.behind[k]) / zero.with(self.ahead[0]) };
        let shrink = ((-reflection + 1.0) * (reflection + 1.0)).sqrt();
        let grow = zero.constant(1.0) / shrink;
        let own = zero.with(self.ahead[0]) * shrink;
        let slope = zero.with(self.drift[k]);
        let pivot = (own * own + slope * slope).sqrt();
        let cosine = own / pivot;
        let sine = slope / pivot;
        let later =
            self.behind[k..].iter_mut().zip(&mut self.drift[k..]).zip(&mut self.variance[k..]);
        for ((ahead, row), ((behind, drift), variance)) in
            self.ahead.iter_mut().zip(&mut self.panel[k..]).zip(later)
        {
            let entry = (-reflection).mul_add(zero.with(*behind), zero.with(*ahead)) * grow;
            *ahead = entry.raw;
            *behind = (-reflection).mul_add(entry, shrink * zero.with(*behind)).raw;
            *variance = (-entry).mul_add(entry, zero.with(*variance)).raw;
            row[slot] = cosine.mul_add(entry, sine * zero.with(*drift)).raw;
            *drift = (-sine).mul_add(entry, cosine * zero.with(*drift)).raw;
        }
        self.log_pivots[slot] = pivot.ln();
        self.inverse_pivots[slot] = zero.constant(1.0) / pivot;
        let horizon = self.steps.len() / PANEL;
        for (t, step) in (k + 1..).zip(&mut self.steps[slot * horizon..][..horizon]) {
            *step = zero
                .with(self.drift[t])
                .mul_add(zero.with(self.drift[t]), zero.with(self.variance[t]))
                .raw;
        }
    }
}
