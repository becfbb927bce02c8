//! A mixture of Gaussian processes on time, in f64.
//!
//! A kernel is Toeplitz plus a drift of rank one, so its Cholesky factor comes a column at a time in
//! O(n²) and is never stored. Forward substitution adds each column to a running forecast of all later
//! times, so one pass gives the forecast from every origin. There is a lane per kernel.

use pulp::Simd;

use crate::backend::mixture::{LEAST_AMPLITUDE, Mixed, Mixture, Request};
use crate::backend::time_factor::{FactorColumns, PANEL, gather};
use crate::base::CancelToken;
use crate::math::simd::{Lanes, Registers};

/// The series that share each load of the columns.
const TOGETHER: usize = 4;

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

pub(super) fn mix(
    requests: &[Request],
    mixture: &Mixture,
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
    sweep(requests, mixture, horizon, cancel, &mut sums);
    let finish = |(request, sums): (&Request, Vec<WeightedSums>)| {
        let mixed = |(&origin, sums): (&usize, WeightedSums)| {
            let spread = |(first, second): (&f64, &f64)| {
                (second / sums.weight - (first / sums.weight).powi(2)).max(0.0).sqrt()
            };
            Mixed {
                mean: sums
                    .first
                    .iter()
                    .map(|first| request.anchor(origin) + first / sums.weight)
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
    mixture: &Mixture,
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
    for (chunk, kernels) in mixture.kernels.chunks(S::F64_LANES).enumerate() {
        let is_general = chunk * S::F64_LANES < mixture.general;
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
                        recent: mixture.recent,
                    };
                    for k in first..request.values.len().min(first + PANEL) {
                        view.take_value(request.values[k] - request.values[0], k, state);
                        if request.origins.get(state.next_origin) == Some(&(k + 1)) {
                            let shift = request.values[0] - request.anchor(k + 1);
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
