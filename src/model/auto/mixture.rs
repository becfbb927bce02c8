//! The average of the Gaussian processes on time, each weighted by its likelihood.
//!
//! A kernel is Toeplitz plus a drift of rank one, so its Cholesky factor comes a column at a time in
//! O(n²) and is never stored. Forward substitution adds each column to a running forecast of all later
//! times, so one pass gives the forecast from every origin. There is a lane per kernel.

use pulp::Simd;

use super::columns::{FactorColumns, PANEL, gather};
use super::kernels::Kernels;
use crate::base::CancelToken;
use crate::math::simd::{Lanes, Registers};

/// The series that share each load of the columns.
const TOGETHER: usize = 4;
/// Keeps the logarithm of a perfect fit's amplitude finite.
const LEAST_AMPLITUDE: f64 = 1e-24;

pub(super) struct Request<'a> {
    /// NaN where missing; the first is known.
    pub values: &'a [f64],
    /// Rising, from 1 to the number of values.
    pub origins: &'a [usize],
}

/// The mixture at one origin.
#[derive(Clone)]
pub(super) struct Mixed {
    pub mean: Vec<f64>,
    pub deviation: Vec<f64>,
    /// The log likelihood of the values before the origin, less a constant.
    pub evidence: f64,
    /// The share of the weight that the general kernels have. The others describe a series well
    /// enough to need no correction.
    pub general_share: f64,
}

/// Weighted sums over the kernels so far, of forecasts less the last value and of their squares.
#[derive(Clone)]
struct WeightedSums {
    /// The log weight that counts as one.
    top: f64,
    weight: f64,
    general_weight: f64,
    first: Vec<f64>,
    second: Vec<f64>,
}

/// The latest known value before `origin`.
fn anchor(values: &[f64], origin: usize) -> f64 {
    values[..origin].iter().copied().rfind(|value| value.is_finite()).unwrap_or_default()
}

/// The times that the kernels must cover, for requests of up to `length` values.
pub(super) fn times(length: usize, horizon: usize) -> usize {
    length.next_multiple_of(PANEL) + horizon
}

/// A result per request and origin. Each depends on its own values before the origin alone.
pub(super) fn mix(
    requests: &[Request],
    kernels: &Kernels,
    horizon: usize,
    cancel: &CancelToken,
) -> Vec<Vec<Mixed>> {
    let empty = WeightedSums {
        top: f64::NEG_INFINITY,
        weight: 0.0,
        general_weight: 0.0,
        first: vec![0.0; horizon],
        second: vec![0.0; horizon],
    };
    let mut sums: Vec<_> =
        requests.iter().map(|request| vec![empty.clone(); request.origins.len()]).collect();
    sweep(requests, kernels, horizon, cancel, &mut sums);
    let finish = |(request, sums): (&Request, Vec<WeightedSums>)| {
        let mixed = |(&origin, sums): (&usize, WeightedSums)| {
            let spread = |(first, second): (&f64, &f64)| {
                (second / sums.weight - (first / sums.weight).powi(2)).max(0.0).sqrt()
            };
            Mixed {
                mean: sums
                    .first
                    .iter()
                    .map(|first| anchor(request.values, origin) + first / sums.weight)
                    .collect(),
                deviation: sums.first.iter().zip(&sums.second).map(spread).collect(),
                evidence: sums.top + sums.weight.ln(),
                general_share: sums.general_weight / sums.weight,
            }
        };
        request.origins.iter().zip(sums).map(mixed).collect()
    };
    requests.iter().zip(sums).map(finish).collect()
}

/// One series' forward substitution.
#[derive(Clone, Copy)]
struct Substitution<S: Simd> {
    /// The innovations of the latest columns.
    latest: [Lanes<S>; PANEL],
    squares: Lanes<S>,
    /// A moving mean of the squares.
    recent: Lanes<S>,
    log_pivots: Lanes<S>,
    known: usize,
    next_origin: usize,
}

#[pulp::with_simd(sweep = crate::math::simd::arch())]
#[inline(always)]
fn sweep_with<S: Simd>(
    simd: S,
    requests: &[Request<'_>],
    kernels: &Kernels,
    horizon: usize,
    cancel: &CancelToken,
    sums: &mut [Vec<WeightedSums>],
) {
    let length = requests
        .iter()
        .map(|request| request.values.len())
        .max()
        .unwrap_or(0)
        .next_multiple_of(PANEL);
    let times = length + horizon;
    let zero = Lanes::splat(simd, 0.0);
    let mut column_room = Registers::default();
    let mut forecast_room = Registers::default();
    let rules = kernels.rules;
    for (chunk, kernels) in kernels.all.chunks(S::F64_LANES).enumerate() {
        let is_general = chunk * S::F64_LANES < rules.general.count;
        let mut columns = FactorColumns::new(simd, kernels, times, horizon, &mut column_room);
        let prior = gather(simd, kernels, |kernel| kernel.log_prior);
        // By group of series, then time.
        let forecasts = forecast_room.take::<S>(requests.len().next_multiple_of(TOGETHER) * times);
        forecasts.fill(zero.raw);
        let fresh = Substitution {
            latest: [zero; PANEL],
            squares: zero,
            recent: zero,
            log_pivots: zero,
            known: 0,
            next_origin: 0,
        };
        let mut states = vec![[fresh; TOGETHER]; requests.len().div_ceil(TOGETHER)];

        for first in (0..length).step_by(PANEL) {
            if cancel.is_cancelled() {
                return;
            }
            for k in first..first + PANEL {
                columns.make(simd, k);
            }
            let groups = requests.chunks(TOGETHER).zip(sums.chunks_mut(TOGETHER)).zip(&mut states);
            for (((requests, sums), states), forecasts) in
                groups.zip(forecasts.as_chunks_mut::<TOGETHER>().0.chunks_mut(times))
            {
                for (member, ((request, sums), state)) in
                    requests.iter().zip(sums).zip(&mut *states).enumerate()
                {
                    let view = View {
                        simd,
                        columns: &columns,
                        forecasts,
                        member,
                        first,
                        is_general,
                        recent: rules.recent,
                    };
                    for k in first..request.values.len().min(first + PANEL) {
                        view.take_value(request.values[k] - request.values[0], k, state);
                        if request.origins.get(state.next_origin) == Some(&(k + 1)) {
                            let shift = request.values[0] - anchor(request.values, k + 1);
                            view.add_forecast(
                                k + 1,
                                state,
                                prior,
                                shift,
                                &mut sums[state.next_origin],
                            );
                            state.next_origin += 1;
                        }
                    }
                }
                let longest =
                    requests.iter().map(|request| request.values.len()).max().unwrap_or(0);
                if longest > first + PANEL {
                    let later = first + PANEL..longest + horizon;
                    add_panel(simd, &columns.panel[later.clone()], states, &mut forecasts[later]);
                }
            }
        }
    }
}

#[inline(always)]
fn add_panel<S: Simd>(
    simd: S,
    panel: &[[S::f64s; PANEL]],
    states: &[Substitution<S>; TOGETHER],
    forecasts: &mut [[S::f64s; TOGETHER]],
) {
    let states = *states;
    for (&row, forecasts) in panel.iter().zip(forecasts) {
        let mut sums = *forecasts;
        for (sum, state) in sums.iter_mut().zip(&states) {
            for (entry, innovation) in row.into_iter().zip(state.latest) {
                *sum = simd.mul_add_e_f64s(entry, innovation.raw, *sum);
            }
        }
        *forecasts = sums;
    }
}

/// One series, inside the panel that begins at column `first`.
struct View<'a, S: Simd> {
    simd: S,
    columns: &'a FactorColumns<'a, S>,
    forecasts: &'a [[S::f64s; TOGETHER]],
    member: usize,
    first: usize,
    is_general: bool,
    /// The innovations that the deviation follows.
    recent: usize,
}

impl<S: Simd> View<'_, S> {
    /// The forecast of time `t` from `origin`.
    #[inline(always)]
    fn forecast(&self, t: usize, origin: usize, state: &Substitution<S>) -> Lanes<S> {
        let mut forecast = Lanes::new(self.simd, self.forecasts[t][self.member]);
        for (&entry, &innovation) in
            self.columns.panel[t].iter().zip(&state.latest[..origin - self.first])
        {
            forecast = forecast.with(entry).mul_add(innovation, forecast);
        }
        forecast
    }

    /// A missing value is taken to be its own forecast, and says nothing of the likelihood.
    #[inline(always)]
    fn take_value(&self, value: f64, k: usize, state: &mut Substitution<S>) {
        let slot = k - self.first;
        let forecast = self.forecast(k, k, state);
        state.latest[slot] = forecast.constant(0.0);
        if k > 0 && value.is_finite() {
            let innovation = (-forecast + value) * self.columns.inverse_pivots[slot];
            state.latest[slot] = innovation;
            state.squares = innovation.mul_add(innovation, state.squares);
            state.log_pivots = state.log_pivots + self.columns.log_pivots[slot];
            state.known += 1;
            state.recent = state.recent
                + (innovation * innovation - state.recent)
                    * (1.0 / state.known.min(self.recent) as f64);
        }
    }

    #[inline(always)]
    fn add_forecast(
        &self,
        origin: usize,
        state: &Substitution<S>,
        prior: Lanes<S>,
        shift: f64,
        sums: &mut WeightedSums,
    ) {
        let freedom = state.known.max(1) as f64;
        let amplitude = state.squares / freedom + LEAST_AMPLITUDE;
        let log_weight = amplitude.ln() * (-freedom / 2.0) - state.log_pivots + prior;
        let top = self.simd.reduce_max_f64s(log_weight.raw).max(sums.top);
        let weight = (log_weight - top).exp();
        let fade = (sums.top - top).exp();
        sums.top = top;
        sums.weight = sums.weight * fade + weight.sum();
        sums.general_weight =
            if self.is_general { sums.weight } else { sums.general_weight * fade };
        let variances = &self.columns.steps[(origin - 1 - self.first) * sums.first.len()..];
        for (t, ((first, second), &variance)) in
            (origin..).zip(sums.first.iter_mut().zip(&mut sums.second).zip(variances))
        {
            let forecast = self.forecast(t, origin, state) + shift;
            *first = *first * fade + (weight * forecast).sum();
            *second = *second * fade
                + (weight * forecast.mul_add(forecast, state.recent * weight.with(variance))).sum();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::kernels::{Cycles, TimeKernel};
    use super::super::recipe::RECIPES;
    use super::*;
    use crate::testing::{assert_close, slow, wavy};

    /// By solving with each whole kernel matrix.
    fn slow_mix(y: &[f64], cycles: Cycles, horizon: usize) -> (Vec<f64>, Vec<f64>) {
        let n = y.len();
        let each = |kernel: TimeKernel| {
            let k = |s: usize, t: usize| kernel.at(s.abs_diff(t)) + kernel.drift * (s * t) as f64;
            // What is left of the covariances and the values after each time in turn is known.
            let mut rest: Vec<Vec<_>> =
                (0..n + horizon).map(|s| (0..n + horizon).map(|t| k(s, t)).collect()).collect();
            let mut forecasts = vec![y[0]; n + horizon];
            let mut squares = 0.0;
            let mut log_determinant = 0.0;
            let mut recent = 0.0;
            for t in 0..n {
                let row = rest[t].clone();
                let error = y[t] - forecasts[t];
                squares += error * error / row[t];
                log_determinant += if t > 0 { row[t].ln() } else { 0.0 };
                recent += (error * error / row[t] - recent)
                    / t.clamp(1, RECIPES[0].mixture.recent) as f64;
                for s in t..n + horizon {
                    forecasts[s] += row[s] / row[t] * error;
                    rest[s]
                        .iter_mut()
                        .zip(&row)
                        .for_each(|(entry, own)| *entry -= row[s] * own / row[t]);
                }
            }
            let amplitude = squares / (n - 1) as f64;
            let weight = (kernel.log_prior
                - 0.5 * ((n - 1) as f64 * amplitude.ln() + log_determinant))
                .exp();
            (
                weight,
                (n..n + horizon).map(|t| (forecasts[t], recent * rest[t][t])).collect::<Vec<_>>(),
            )
        };
        let all: Vec<_> =
            TimeKernel::all(cycles, &RECIPES[0].mixture).into_iter().map(each).collect();
        let weights: Vec<_> = all.iter().map(|(weight, _)| *weight).collect();
        let average = |step: usize, of: &dyn Fn((f64, f64)) -> f64| {
            slow::dot(&weights, &all.iter().map(|(_, steps)| of(steps[step])).collect::<Vec<_>>())
                / weights.iter().sum::<f64>()
        };
        let moments = |step| {
            let mean = average(step, &|(forecast, _)| forecast);
            (
                mean,
                average(step, &|(forecast, variance)| variance + (forecast - mean).powi(2)).sqrt(),
            )
        };
        (0..horizon).map(moments).unzip()
    }

    #[test]
    fn every_origin_matches_whole_matrices() {
        let series: Vec<_> =
            [61, 7, 30, 44, 13].into_iter().map(|length| wavy(length, length as u64)).collect();
        let origins: Vec<_> = series.iter().map(|y| [2, 4, y.len() - 2, y.len()]).collect();
        let requests: Vec<_> = series
            .iter()
            .zip(&origins)
            .map(|(values, origins)| Request { values, origins })
            .collect();
        for cycles in [1, 4, 24].map(|season| Cycles::new(season, None, RECIPES[0])) {
            for (request, mixed) in requests.iter().zip(mix(
                &requests,
                &Kernels::new(cycles, 100, &RECIPES[0].mixture),
                6,
                &CancelToken::new(),
            )) {
                for (&origin, mixed) in request.origins.iter().zip(mixed) {
                    let (mean, deviation) = slow_mix(&request.values[..origin], cycles, 6);
                    assert_close(&mixed.mean, &mean, 1e-6);
                    assert_close(&mixed.deviation, &deviation, 1e-6);
                }
            }
        }
    }
}
