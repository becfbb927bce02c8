//! Free runs of the pre-image, with a lane per run. `shaders/free_run.wgsl` is its twin.

use pulp::Simd;

use crate::backend::runs::{PREIMAGE_STEPS, PREIMAGE_TOLERANCE};
use crate::backend::{Ending, Run};
use crate::math::kernel::{KernelLanes, Shape};
use crate::math::simd::{Lanes, MAX_LANES, Mask, Registers};

/// A slow search first strides at least this share of the length scale, and then doubles it.
const FIRST_LEAST_STRIDE: f64 = 1.0 / 32.0;
/// No stride is longer than this share of the length scale, so that none jumps a valley.
const LONGEST_STRIDE: f64 = 0.5;
/// A search is slow if Newton's step is over this share of the last stride.
const SLOW_SHARE: f64 = 0.25;
/// A step under this share of the point itself is lost in rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A Gaussian cost is flat beyond this many sigmas from the lags.
const GAUSSIAN_REACH: f64 = 4.0;

#[pulp::with_simd(free_runs = crate::math::simd::arch())]
#[inline(always)]
pub(super) fn free_runs_with<S: Simd>(
    simd: S,
    runs: &[Run<'_>],
    registers: &mut Registers,
    values: &mut [f64],
    endings: &mut [Ending],
) {
    let horizon = values.len() / runs.len();
    let formula = |run: &Run| (run.kernel.shape, run.kernel.power, run.kernel.is_monomial());
    let mut done = 0;
    for alike in runs.chunk_by(|a, b| formula(a) == formula(b)) {
        for runs in alike.chunks(S::F64_LANES) {
            let values = &mut values[done * horizon..][..runs.len() * horizon];
            run_together(simd, runs, registers, values, &mut endings[done..][..runs.len()]);
            done += runs.len();
        }
    }
}

#[inline(always)]
fn run_together<S: Simd>(
    simd: S,
    runs: &[Run],
    registers: &mut Registers,
    values: &mut [f64],
    endings: &mut [Ending],
) {
    let top_order = runs.iter().map(|run| run.weights.len()).max().unwrap_or(0);
    let (weights, lags) = registers.take::<S>(2 * top_order).split_at_mut(top_order);
    // A lane of lower order is padded with its latest value at no weight, which changes nothing.
    for (j, (weight, lag)) in weights.iter_mut().zip(&mut *lags).enumerate() {
        *weight = gather(simd, runs, |run| run.weights.get(j).copied().unwrap_or(0.0)).raw;
        *lag = gather(simd, runs, |run| run.lag(if j < run.weights.len() { j } else { 0 })).raw;
    }
    let orders = gather(simd, runs, |run| run.weights.len() as f64);
    let kernel = KernelLanes {
        rate: gather(simd, runs, |run| run.kernel.rate()),
        offset: gather(simd, runs, |run| run.kernel.offset),
        ..runs[0].kernel.lanes(simd)
    };

    let horizon = values.len() / runs.len();
    let mut misses = orders.constant(0.0);
    let mut lanes = [0.0; MAX_LANES];
    for step in 0..horizon {
        let cost = PreimageCost { simd, kernel, weights, lags };
        let (x, found) = match kernel.shape {
            Shape::Laplacian => (cost.best_lag(), Mask::none(simd).not()),
            _ if runs[0].kernel.is_monomial() => (cost.root(), Mask::none(simd).not()),
            _ => cost.minimum(),
        };
        misses = found.select(misses, misses + 1.0);
        let next = found.select(x, x.with(lags[0]));
        for j in (1..top_order).rev() {
            lags[j] = x.constant(j as f64).lt(orders).select(x.with(lags[j - 1]), next).raw;
        }
        lags[0] = next.raw;
        next.store(&mut lanes);
        values.chunks_exact_mut(horizon).zip(lanes).for_each(|(path, next)| path[step] = next);
    }
    misses.store(&mut lanes);
    for (ending, misses) in endings.iter_mut().zip(lanes) {
        *ending = if misses > 0.0 { Ending::NoMinimum } else { Ending::Found };
    }
}

/// A value per run; spare lanes repeat the last run.
#[inline(always)]
fn gather<S: Simd>(simd: S, runs: &[Run], value: impl Fn(&Run) -> f64) -> Lanes<S> {
    let mut lanes = [0.0; MAX_LANES];
    for (lane, place) in lanes[..S::F64_LANES].iter_mut().enumerate() {
        *place = value(&runs[lane.min(runs.len() - 1)]);
    }
    Lanes::load(simd, &lanes)
}

/// J(x) = ½ k(x, x) − Σ weight · k(lag, x).
struct PreimageCost<'a, S: Simd> {
    simd: S,
    kernel: KernelLanes<S>,
    weights: &'a [S::f64s],
    lags: &'a [S::f64s],
}

/// The cost around one point.
struct Slope<S: Simd> {
    /// −J′, up to a positive factor.
    pull: Lanes<S>,
    /// J″, up to the same factor.
    curvature: Lanes<S>,
    /// The distance over which the cost can change its shape.
    length: Lanes<S>,
}

impl<S: Simd> PreimageCost<'_, S> {
    /// The first local minimum downhill from the latest lag, and whether there is one.
    ///
    /// Newton's method, in strides too short to jump a valley until the slope has turned, and then
    /// inside that bracket, bisecting whenever a step leaves it or fails to halve.
    #[inline(always)]
    fn minimum(&self) -> (Lanes<S>, Mask<S>) {
        let mut x = Lanes::new(self.simd, self.lags[0]);
        let zero = x.constant(0.0);
        let infinity = x.constant(f64::INFINITY);
        let (low, high) = self.bounds();
        let mut behind = x;
        let mut ahead = x;
        let mut direction = zero;
        let mut answer = x;
        let mut last_stride = infinity;
        let mut least_stride = x.constant(FIRST_LEAST_STRIDE);
        let mut bracketed = Mask::none(self.simd);
        let mut found = Mask::none(self.simd);
        let mut searching = found.not();

        for step in 0..PREIMAGE_STEPS {
            let Slope { pull, curvature, length } = self.slope(x);
            if step == 0 {
                direction = pull.lt(zero).select(x.constant(-1.0), x.constant(1.0));
                found = pull.abs().le(zero);
                searching = found.not();
            }
            let turned = (pull * direction).lt(zero);
            behind = turned.select(behind, x);
            ahead = turned.select(x, ahead);
            bracketed = bracketed.or(turned);

            let newton = pull / curvature;
            let size = zero.lt(curvature).select(newton.abs(), infinity);
            // A slow approach may be to a flat spot, not a minimum: only a turn can settle it.
            let slow = (last_stride * SLOW_SHARE).lt(size);
            let tolerance = length * PREIMAGE_TOLERANCE + x.abs() * ROUNDING;
            let converged = size.le(tolerance).and(bracketed.or(slow.not()));
            let pinned = bracketed.and((ahead - behind).abs().le(tolerance));
            let target = x + newton;
            let middle = (behind + ahead) * 0.5;
            let settled = searching.and(converged.or(pinned));
            answer = settled.select(converged.select(target, middle), answer);
            found = found.or(settled);
            let within = bracketed.or(low.le(x).and(x.le(high)));
            searching = searching.and(settled.not()).and(within).and(pull.abs().lt(infinity));
            if !searching.any() {
                break;
            }

            let stride =
                slow.select(size.max(least_stride * length), size).min(length * LONGEST_STRIDE);
            least_stride = slow.and(size.lt(infinity)).select(least_stride * 2.0, least_stride);
            let inside = ((target - behind) * (target - ahead)).lt(zero);
            let trusted = inside.and(size.le(last_stride * 0.5));
            let next = bracketed.select(trusted.select(target, middle), x + direction * stride);
            last_stride = (next - x).abs();
            x = next;
        }
        (answer, found.and(low.le(answer)).and(answer.le(high)))
    }

    /// Where a minimum may lie: for the Gaussian kernel, within [`GAUSSIAN_REACH`] of the lags.
    #[inline(always)]
    fn bounds(&self) -> (Lanes<S>, Lanes<S>) {
        let mut low = Lanes::new(self.simd, self.lags[0]);
        if self.kernel.shape != Shape::Gaussian {
            return (low.constant(f64::MIN), low.constant(f64::MAX));
        }
        let mut high = low;
        for &lag in self.lags {
            low = low.min(low.with(lag));
            high = high.max(high.with(lag));
        }
        let margin = self.sigma() * GAUSSIAN_REACH;
        (low - margin, high + margin)
    }

    #[inline(always)]
    fn sigma(&self) -> Lanes<S> {
        (self.kernel.rate.constant(0.5) / self.kernel.rate).sqrt()
    }

    #[inline(always)]
    fn slope(&self, x: Lanes<S>) -> Slope<S> {
        let kernel = &self.kernel;
        if kernel.shape.is_radial() {
            let mut pull = x.constant(0.0);
            let mut curvature = x.constant(0.0);
            let mut nearest = x.constant(f64::INFINITY);
            for (&weight, &lag) in self.weights.iter().zip(self.lags) {
                let weight = x.with(weight);
                let distance = x.with(lag) - x;
                let (first, second) = kernel.radial_derivatives(distance * distance);
                pull = (weight * distance).mul_add(first, pull);
                curvature = weight.mul_add(second, curvature);
                nearest = nearest.min(distance * distance);
            }
            // Heavy-tailed kernels grow smoother with distance, so strides can grow too.
            let length = match kernel.shape {
                Shape::Rational => (nearest + x.constant(1.0) / kernel.rate).sqrt() * 0.5,
                Shape::Multiquadric => (nearest + kernel.offset).sqrt() * 0.5,
                _ => self.sigma(),
            };
            return Slope { pull, curvature, length };
        }
        let (first, second) = kernel.dot_derivatives(x * x);
        let mut pull = -first * x;
        let mut curvature = first + second * x * x * 2.0;
        let mut reach = x.abs();
        for (&weight, &lag) in self.weights.iter().zip(self.lags) {
            let weight = x.with(weight);
            let lag = x.with(lag);
            let (first, second) = kernel.dot_derivatives(lag * x);
            pull = pull + weight * first * lag;
            curvature = curvature - weight * second * lag * lag;
            reach = reach.max(lag.abs());
        }
        Slope { pull, curvature, length: reach * 0.5 }
    }

    /// A monomial's cost is least where x^power = Σ weight · lag^power. An even power keeps the
    /// latest lag's sign, and stops at zero if that sum is negative.
    #[inline(always)]
    fn root(&self) -> Lanes<S> {
        let latest = Lanes::new(self.simd, self.lags[0]);
        let power = self.kernel.power;
        let zero = latest.constant(0.0);
        let mut sum = zero;
        for (&weight, &lag) in self.weights.iter().zip(self.lags) {
            sum = zero.with(weight).mul_add(zero.with(lag).powi(power), sum);
        }
        if power == 1 {
            return sum;
        }
        let (size, sign) = if power % 2 == 1 { (sum.abs(), sum) } else { (sum.max(zero), latest) };
        let mut lanes = [0.0; MAX_LANES];
        size.store(&mut lanes);
        let root = Lanes::load(self.simd, &lanes.map(|size| size.powf(1.0 / f64::from(power))));
        sign.lt(zero).select(-root, root)
    }

    /// The Laplacian cost has its minimum at a lag. Ties go to the latest.
    #[inline(always)]
    fn best_lag(&self) -> Lanes<S> {
        let mut best = Lanes::new(self.simd, self.lags[0]);
        let mut best_gain = best.constant(f64::NEG_INFINITY);
        for &candidate in self.lags {
            let candidate = best.with(candidate);
            let mut gain = best.constant(0.0);
            for (&weight, &lag) in self.weights.iter().zip(self.lags) {
                let argument = self.kernel.term(best.with(lag), candidate);
                gain = best.with(weight).mul_add(self.kernel.value(argument), gain);
            }
            let better = best_gain.lt(gain);
            best = better.select(candidate, best);
            best_gain = better.select(gain, best_gain);
        }
        best
    }
}
