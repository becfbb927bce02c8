//! The mixture of these kernels on both back ends, against whole matrices.

use super::super::recipe::RECIPES;
use super::*;
use crate::backend::gpu::Gpu;
use crate::backend::mixture::{MAX_GPU_HISTORY, Mixed, Request, distances};
use crate::backend::{Backend, Traffic, cpu::Cpu, on_both};
use crate::base::CancelToken;
use crate::testing::{assert_close, has_gpu, slow, wavy};

const RULES: &MixtureRules = &RECIPES[1].mixture;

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
            recent += (error * error / row[t] - recent) / t.clamp(1, RULES.recent) as f64;
            for s in t..n + horizon {
                forecasts[s] += row[s] / row[t] * error;
                rest[s]
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(entry, own)| *entry -= row[s] * own / row[t]);
            }
        }
        let amplitude = squares / (n - 1) as f64;
        let weight =
            (kernel.log_prior - 0.5 * ((n - 1) as f64 * amplitude.ln() + log_determinant)).exp();
        (weight, (n..n + horizon).map(|t| (forecasts[t], recent * rest[t][t])).collect::<Vec<_>>())
    };
    let all: Vec<_> = TimeKernel::all(cycles, RULES).into_iter().map(each).collect();
    let weights: Vec<_> = all.iter().map(|(weight, _)| *weight).collect();
    let average = |step: usize, of: &dyn Fn((f64, f64)) -> f64| {
        slow::dot(&weights, &all.iter().map(|(_, steps)| of(steps[step])).collect::<Vec<_>>())
            / weights.iter().sum::<f64>()
    };
    let moments = |step| {
        let mean = average(step, &|(forecast, _)| forecast);
        (mean, average(step, &|(forecast, variance)| variance + (forecast - mean).powi(2)).sqrt())
    };
    (0..horizon).map(moments).unzip()
}

/// Mixes each series from near its start, its middle and its end.
fn mix(
    backend: &dyn Backend,
    series: &[Vec<f64>],
    cycles: Cycles,
    horizon: usize,
) -> Vec<Vec<Mixed>> {
    let origins: Vec<_> = series.iter().map(|y| origins(y)).collect();
    let requests = series.iter().zip(&origins).map(|(values, origins)| Request { values, origins });
    let mixture = mixture(cycles, distances(MAX_GPU_HISTORY, horizon), RULES);
    backend.mix(&Vec::from_iter(requests), &mixture, horizon).unwrap()
}

fn origins(y: &[f64]) -> [usize; 5] {
    [2, 4, y.len() / 2 + 2, y.len() - 1, y.len()]
}

fn wavy_series(lengths: &[usize]) -> Vec<Vec<f64>> {
    lengths.iter().map(|&length| wavy(length, length as u64)).collect()
}

#[test]
fn every_origin_matches_whole_matrices() {
    let series = wavy_series(&[71, 7, 30, 44, 13]);
    on_both(|backend, tolerance| {
        for cycles in [1, 4, 24].map(|season| Cycles::new(season, None, RECIPES[1])) {
            for (y, mixed) in series.iter().zip(mix(backend, &series, cycles, 6)) {
                for (origin, mixed) in origins(y).into_iter().zip(mixed) {
                    let (mean, deviation) = slow_mix(&y[..origin], cycles, 6);
                    assert_close(&mixed.mean, &mean, f64::max(1e-6, 5.0 * tolerance));
                    assert_close(&mixed.deviation, &deviation, f64::max(1e-6, 5.0 * tolerance));
                }
            }
        }
    });
}

fn mix_on_gpu(
    memory: usize,
    series: &[Vec<f64>],
    cycles: Cycles,
    horizon: usize,
) -> Vec<Vec<Mixed>> {
    let (gpu, cancel) = (Gpu::open(|_| true).unwrap().unwrap(), CancelToken::new());
    mix(&*gpu.backend(&cancel, &Traffic::default(), memory), series, cycles, horizon)
}

#[test]
fn a_gpu_keeps_its_digits_on_the_longest_and_the_most_regular_series() {
    if !has_gpu() {
        return;
    }
    let noise = wavy(MAX_GPU_HISTORY, 3);
    let shapes: [&dyn Fn(usize) -> f64; 5] = [
        &|t| noise[t] / 4.0,
        &|t| 1.0 - 1e-7 * noise[t],
        &|t| t as f64 / 512.0,
        &|t| (t % 24) as f64 / 24.0 + 1e-4 * noise[t],
        &|t| f64::from(t == 300),
    ];
    let series = shapes.map(|shape| Vec::from_iter((0..MAX_GPU_HISTORY).map(shape)));
    let cycles = Cycles::new(24, None, RECIPES[1]);
    let exact = mix(&Cpu { cancel: &CancelToken::new() }, &series, cycles, 48);
    let single = mix_on_gpu(1 << 30, &series, cycles, 48);
    for ((y, exact), single) in series.iter().zip(exact).zip(single) {
        let allowed = 5e-4 * crate::math::statistics::mean_and_deviation(y).1;
        for ((exact, single), origin) in exact.iter().zip(single).zip(origins(y)) {
            let [exact_steps, steps] =
                [exact, &single].map(|own| own.mean.iter().chain(&own.deviation));
            exact_steps.zip(steps).for_each(|(a, b)| assert!((a - b).abs() <= allowed, "{a} {b}"));
            assert!((exact.general_share - single.general_share).abs() < 1e-3);
            let (error, allowed) =
                (exact.evidence - single.evidence, single.evidence_error(origin));
            assert!(error.abs() < allowed.max(5e-3), "{error} of {} at {origin}", exact.evidence);
        }
    }
}

#[test]
fn a_gpu_gives_the_same_bits_in_any_company_and_memory() {
    if !has_gpu() {
        return;
    }
    let series = wavy_series(&[20, 70, 33]);
    let cycles = Cycles::new(4, None, RECIPES[1]);
    let numbers = |all: &[Mixed]| -> Vec<f64> {
        let numbers = |own: &Mixed| {
            [&own.mean[..], &own.deviation, &[own.evidence, own.general_share]].concat()
        };
        all.iter().flat_map(numbers).collect()
    };
    let together = mix_on_gpu(1 << 30, &series, cycles, 5);
    assert_eq!(numbers(&mix_on_gpu(1 << 30, &series[..1], cycles, 5)[0]), numbers(&together[0]));
    // Rounds of three kernels, and then of one kernel and one series.
    for memory in [700_000, 30_000] {
        let cramped = mix_on_gpu(memory, &series, cycles, 5);
        assert_eq!(numbers(&cramped.concat()), numbers(&together.concat()), "{memory}");
    }
}
