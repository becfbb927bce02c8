//! Each operation against its slow form, with the same cases on both back ends.

use super::cpu::Cpu;
use super::gpu::Gpu;
use super::scoring::{Actuals, Loss};
use super::*;
use crate::base::{CancelToken, Random};
use crate::testing::{KernelCase, assert_close, has_gpu, kernels, slow, wavy};

/// Calls `check` with each back end and the relative error allowed on it.
pub(crate) fn on_both(check: impl Fn(&dyn Backend, f64)) {
    let cancel = CancelToken::new();
    let traffic = Traffic::default();
    check(&Cpu { cancel: &cancel }, 1e-11);
    if has_gpu() {
        check(&*Gpu::open(|_| true).unwrap().unwrap().backend(&cancel, &traffic, 8 << 20), 2e-5);
        assert!(traffic.dispatches.into_inner() > 0);
    }
}

fn windows(ranges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Window> {
    ranges.into_iter().map(|(start, end)| Window { start, end, low: -3.0, high: 3.0 }).collect()
}

/// Sliding, expanding, apart, as short as order 6 allows, and with far between their edges.
fn layouts() -> [Vec<Window>; 5] {
    [
        windows((3..60).map(|start| (start, start + 31))),
        windows((0..5).map(|i| (0, 20 + 17 * i))),
        windows([(0, 25), (40, 65), (60, 85)]),
        windows((0..4).map(|start| (start, start + 12))),
        windows([(1, 290), (1, 300)]),
    ]
}

/// KEM's sums from explicit columns, each with the size that its error is measured against.
fn slow_sums(y: &[f64], p: usize, case: &KernelCase) -> Vec<(f64, f64)> {
    let g = slow::gram(y, case);
    let lags: Vec<_> = (0..=p).map(|j| slow::block_column(&g, p, j)).collect();
    let combine = |first: usize, factors: &[f64]| -> Vec<f64> {
        (0..lags[0].len())
            .map(|i| factors.iter().zip(&lags[first..]).map(|(f, lag)| f * lag[i]).sum())
            .collect()
    };
    let column = |index: usize| match index {
        0 => combine(1, &[1.0]),
        1 => combine(usize::from(p > 1), &[1.0, -1.0]),
        _ => combine(if index == p { 0 } else { index - 1 }, &[1.0, -2.0, 1.0]),
    };
    let columns: Vec<_> = (0..=p).map(column).collect();
    let norms: Vec<_> = columns.iter().map(|column| slow::dot(column, column).sqrt()).collect();
    let pairs = (0..p).flat_map(|i| (i..=p).map(move |j| (i, j)));
    pairs.map(|(i, j)| (slow::dot(&columns[i], &columns[j]), norms[i] * norms[j])).collect()
}

fn check_sums(
    backend: &dyn Backend,
    tolerance: f64,
    case: &KernelCase,
    windows: &[Window],
    orders: &[usize],
) {
    let values = &wavy(windows[windows.len() - 1].end.max(300), 1);
    let segments: Vec<_> =
        Segment { values, kernel: case.kernel, windows, orders }.split().collect();
    let sums = backend.kem_sums(&segments).unwrap();
    let fits = windows.iter().flat_map(|window| orders.iter().map(move |&order| (window, order)));
    let expected: Vec<_> =
        fits.flat_map(|(window, order)| slow_sums(&values[window.range()], order, case)).collect();
    assert_eq!(sums.len(), expected.len());
    for (ours, (exact, size)) in sums.iter().zip(expected) {
        assert!((ours - exact).abs() <= tolerance * size, "{}: {ours} for {exact}", case.spec);
    }
}

#[test]
fn kem_sums_equal_products_of_explicit_blocks() {
    on_both(|backend, tolerance| {
        kernels()
            .iter()
            .for_each(|case| check_sums(backend, tolerance, case, &layouts()[1], &[1, 2, 3, 5]));
        for orders in [&[1][..], &[2], &[1, 3, 3, 6]] {
            layouts()
                .iter()
                .for_each(|windows| check_sums(backend, tolerance, &kernels()[0], windows, orders));
        }
        check_sums(backend, tolerance, &kernels()[7], &windows([(0, 140)]), &[MAX_GPU_ORDER]);
    });
}

#[test]
fn kem_sums_hold_for_orders_that_share_a_segment_across_many_lags() {
    on_both(|backend, tolerance| {
        let case = &kernels()[0];
        check_sums(backend, tolerance, case, &windows([(0, 41), (1, 42)]), &Vec::from_iter(1..=19));
        check_sums(backend, tolerance, case, &windows([(0, 70), (3, 71)]), &[9, 10, 26, 33]);
    });
}

fn check_means(backend: &dyn Backend, tolerance: f64, case: &KernelCase, windows: &[Window]) {
    let values = &wavy(windows[windows.len() - 1].end.max(300), 2);
    let whole = Segment { values, kernel: case.kernel, windows, orders: &[] };
    let means = backend.row_means(&whole.split().collect::<Vec<_>>()).unwrap();
    let rows = windows.iter().flat_map(|window| slow::gram(&values[window.range()], case));
    let expected: Vec<_> = rows.map(|row| slow::mean(&row) - case.kernel.level()).collect();
    assert_close(&means, &expected, tolerance * case.kernel.largest_excess(-2.0, 2.0));
}

#[test]
fn row_means_equal_those_of_the_gram_matrix() {
    on_both(|backend, tolerance| {
        for case in &kernels() {
            layouts().iter().for_each(|windows| check_means(backend, tolerance, case, windows));
        }
    });
}

#[test]
fn sums_hold_for_windows_of_any_length_and_spacing() {
    on_both(|backend, tolerance| {
        let case = &kernels()[0];
        let check = |windows: &[Window], orders: &[usize]| {
            check_sums(backend, tolerance, case, windows, orders);
            check_means(backend, tolerance, case, windows);
        };
        // Around the rows of one workgroup and of two.
        for length in [63, 64, 65, 66, 127, 128, 129, 130] {
            check(&windows([(2, 2 + length)]), &[1, 3]);
        }
        let mut random = Random::new(6);
        let mut up_to = |most: usize| random.between(0.0, most as f64 + 1.0) as usize;
        for _ in 0..30 {
            let order = 1 + up_to(6);
            let (mut start, mut end) = (0, 2 * order + 1 + up_to(60));
            let ranges = (0..1 + up_to(7)).map(|_| {
                end += 1 + up_to(3).pow(2);
                start = (start + up_to(3).pow(3)).min(end - 2 * order - 1);
                (start, end)
            });
            check(&windows(ranges), &[order.div_ceil(2), order]);
        }
    });
}

#[test]
fn sums_hold_over_walks_that_take_several_passes() {
    // A high power makes each column, and so a short walk, count for much.
    let steep = KernelCase::steep();
    on_both(|backend, tolerance| {
        let apart = windows([(0, 820), (810, 1_640)]);
        check_sums(backend, tolerance, &steep, &apart, &[2]);
        check_means(backend, tolerance, &steep, &apart);
        let many = windows((0..125).map(|start| (start, start + 128)));
        check_sums(backend, tolerance, &kernels()[0], &many, &[1]);
    });
}

/// A series' own later values, scored by their squared errors.
struct Later<'a> {
    values: &'a [f64],
    windows: &'a [Window],
}

impl Actuals for Later<'_> {
    fn loss(&self) -> Loss {
        Loss::Squared
    }

    fn unit(&self) -> f64 {
        1.0
    }

    fn write_goal(&self, origin: usize, horizon: usize, shift: f64, out: &mut Vec<f32>) {
        out.extend([-1e6, 1e6]);
        for actual in &self.values[self.windows[origin].end..][..horizon] {
            out.extend([(actual - shift) as f32, 1.0, -shift as f32]);
        }
    }
}

/// The squared errors of a free run from each window, with coefficients from explicit blocks.
fn slow_loss(later: &Later, case: &KernelCase, order: usize, horizon: usize) -> f64 {
    let of_window = |window: &Window| {
        let history = &later.values[window.range()];
        let weights = slow::kem(history, order, case);
        let cpu = Cpu { cancel: &CancelToken::new() };
        let path = cpu.free_runs(&[run(case.kernel, &weights, history)], horizon).unwrap().values;
        path.iter().zip(&later.values[window.end..]).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
    };
    later.windows.iter().map(of_window).sum()
}

#[test]
fn kem_totals_equal_the_losses_of_explicit_fits() {
    let values = &wavy(500, 7);
    let sliding = |count, length| windows((0..count).map(|start| (start, start + length)));
    let cases: [(_, &[usize], _); 6] = [
        (sliding(1, 64), &[1, 2, 3, 4], 1),
        // Around the windows of one workgroup, and in two segments.
        (sliding(21, 45), &[1, 4, 5], 2),
        (sliding(43, 45), &[2, 2, 8], 2),
        (sliding(2, 70), &[9, MAX_SOLVED_ORDER], 2),
        (windows((0..22).map(|i| (0, 30 + 5 * i))), &[1, 3], 3),
        // A run of more steps than one pass takes.
        (sliding(2, 60), &[3], 420),
    ];
    on_both(|backend, _| {
        let case = &kernels()[0];
        for (windows, orders, horizon) in cases.iter().filter(|_| backend.is_single_precision()) {
            let later = Later { values, windows };
            let segments =
                Segment { values, kernel: case.kernel, windows, orders }.split().collect();
            let set = KemSet { segments, actuals: &later, first_origin: 0 };
            let totals = backend.kem_totals(&[set], *horizon).unwrap().remove(0).unwrap();
            assert_eq!(totals.len(), orders.len());
            for (total, &order) in totals.iter().zip(*orders) {
                let expected = slow_loss(&later, case, order, *horizon);
                assert!(total.unresolved.is_empty(), "order {order}");
                // Order 1 repeats the latest value, whatever its weight.
                assert_eq!(total.error_bound > 0.0, order > 1);
                assert_close(&[total.loss], &[expected], 1e-4 * expected);
            }
        }
    });
}

#[test]
fn a_value_outside_a_window_cannot_reach_its_sums() {
    let windows = &layouts()[0];
    let clean = wavy(100, 3);
    let mut wild = clean.clone();
    wild[3] = 1e200;
    wild[37] = -1e200;
    on_both(|backend, _| {
        for orders in [&[][..], &[1, 4]] {
            let sums_of_second_window = |values: &[f64]| {
                let whole = Segment { values, kernel: Kernel::exponential(1.0), windows, orders };
                let segments: Vec<_> = whole.split().collect();
                assert!(segments[0].span().contains(&37));
                let sums = if orders.is_empty() {
                    backend.row_means(&segments)
                } else {
                    backend.kem_sums(&segments)
                };
                sums.unwrap().chunks(whole.output_len() / windows.len()).nth(1).unwrap().to_vec()
            };
            assert_eq!(sums_of_second_window(&wild), sums_of_second_window(&clean));
        }
    });
}

fn run<'a>(kernel: Kernel, weights: &'a [f64], history: &'a [f64]) -> Run<'a> {
    Run { kernel, weights, history, shadow: 0 }
}

#[test]
fn the_preimage_is_the_first_minimum_downhill() {
    let mut random = Random::new(4);
    let problems: Vec<(Vec<_>, Vec<_>)> = (0..200)
        .map(|index| {
            let mut weights: Vec<_> =
                (0..1 + index % 7).map(|_| random.between(-0.5, 0.6)).collect();
            weights[0] += 0.8;
            (weights, (0..7).map(|_| random.between(-1.5, 1.5)).collect())
        })
        .collect();
    on_both(|backend, _| {
        for case in kernels() {
            let runs: Vec<_> = problems
                .iter()
                .map(|(weights, history)| run(case.kernel, weights, history))
                .collect();
            let paths = backend.free_runs(&runs, 1).unwrap();
            let mut solvable = 0;
            let mut agreeing = 0;
            for ((weights, history), ours) in problems.iter().zip(paths.values) {
                let latest_first: Vec<_> = history.iter().rev().copied().collect();
                if let Some(expected) = slow::preimage(weights, &latest_first, &case) {
                    solvable += 1;
                    agreeing += usize::from((ours - expected).abs() < 1e-4);
                }
            }
            // A valley narrower than a stride can be missed.
            assert!(
                solvable > 150 && agreeing + 2 >= solvable,
                "{}: {agreeing} of {solvable}",
                case.spec
            );
        }
    });
}

#[test]
fn with_no_minimum_the_latest_value_repeats() {
    on_both(|backend, _| {
        let paths = backend
            .free_runs(&[run(Kernel::gaussian(1.0), &[-1.0, -1.0], &[0.0, 0.5])], 1)
            .unwrap();
        assert_eq!((paths.values, paths.endings), (vec![0.5], vec![Ending::NoMinimum]));
    });
}

#[test]
fn a_long_free_run_outlasts_the_loop_budget() {
    // The first weights carry on a sine; the second repeat the oldest lag.
    let sine: Vec<_> = (0..1_100).map(|t| (0.3 * f64::from(t)).sin()).collect();
    let mut weights = [0.0; MAX_GPU_ORDER];
    weights[..2].copy_from_slice(&[2.0 * 0.3f64.cos(), -1.0]);
    let mut seasonal = [0.0; MAX_GPU_ORDER];
    seasonal[MAX_GPU_ORDER - 1] = 1.0;
    on_both(|backend, tolerance| {
        let history = &sine[..100];
        let runs = [
            run(Kernel::linear(), &weights, history),
            run(Kernel::gaussian(2.0), &seasonal, history),
        ];
        let paths = backend.free_runs(&runs, 1_000).unwrap();
        assert_close(&paths.values[..1_000], &sine[100..], 50.0 * tolerance);
        let repeated: Vec<_> =
            history[100 - MAX_GPU_ORDER..].iter().cycle().take(1_000).copied().collect();
        assert_close(&paths.values[1_000..], &repeated, tolerance);
        assert_eq!(paths.endings, [Ending::Found; 2]);
    });
}

#[test]
fn a_result_does_not_depend_on_its_batch() {
    let history = wavy(30, 5);
    let weights = [0.9, 0.4, -0.3, 0.2, -0.1, 0.05, -0.1, 0.02, 0.01];
    let cases = kernels();
    let runs: Vec<_> = cases
        .iter()
        .flat_map(|case| [9, 1, 3].map(|p| run(case.kernel, &weights[..p], &history)))
        .collect();
    on_both(|backend, _| {
        let alone: Vec<_> =
            runs.iter().flat_map(|run| backend.free_runs(&[*run], 5).unwrap().values).collect();
        assert_eq!(backend.free_runs(&runs, 5).unwrap().values, alone);
    });
}
