//! Matrix products against their slow form, with the same cases on both back ends.

use std::sync::atomic::Ordering::Relaxed;

use faer::Mat;

use super::super::Gpu;
use crate::backend::cpu::Cpu;
use crate::backend::matrix::{Matrix, View};
use crate::backend::product::{Product, STRETCH};
use crate::backend::single::in_two_parts;
use crate::backend::{Backend, Traffic};
use crate::base::{CancelToken, Random};
use crate::testing::{KernelCase, assert_close, has_gpu, kernels};

const ROOMY: usize = 1 << 30;

fn on_gpu<T>(gpu: &Gpu, memory: usize, work: impl Fn(&dyn Backend) -> T) -> (T, Traffic) {
    let traffic = Traffic::default();
    let result = work(&*gpu.backend(&CancelToken::new(), &traffic, memory));
    (result, traffic)
}

fn on_cpu<T: Send>(threads: usize, work: impl Fn(&dyn Backend) -> T + Sync) -> T {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    threads.install(|| work(&Cpu { cancel: &CancelToken::new() }))
}

fn on_both(check: impl Fn(&dyn Backend) + Sync) {
    on_cpu(2, &check);
    if has_gpu() {
        on_gpu(&Gpu::open(|_| true).unwrap().unwrap(), ROOMY, check);
    }
}

/// One product, and how its matrices are stored.
#[derive(Clone, Copy)]
struct Case {
    kernel: KernelCase,
    rows: usize,
    /// None for the symmetric case.
    columns: Option<usize>,
    depth: usize,
    is_weighted: bool,
    in_two_parts: bool,
    centre: f32,
    over_distance: bool,
    /// For `a` and `b`.
    are_transposed: [bool; 2],
    /// For `a`, `b` and the result: whether the back end keeps it.
    are_kept: [bool; 3],
}

impl Case {
    fn plain(rows: usize, columns: Option<usize>, depth: usize) -> Self {
        Self {
            kernel: kernels()[4],
            rows,
            columns,
            depth,
            is_weighted: false,
            in_two_parts: false,
            centre: 0.0,
            over_distance: false,
            are_transposed: [false; 2],
            are_kept: [false; 3],
        }
    }

    /// The same sums, stored at random.
    fn stored(self, random: &mut Random) -> Self {
        let mut toss = |_| random.between(0.0, 1.0) < 0.5;
        let are_transposed = std::array::from_fn(&mut toss);
        Self { are_transposed, are_kept: std::array::from_fn(toss), ..self }
    }

    /// Rows of about unit length for `a` and `b`, and the weights.
    fn inputs(&self) -> ([Mat<f64>; 2], Vec<f32>) {
        let mut random = Random::new(self.depth as u64);
        let size = (self.depth as f64).sqrt().recip();
        let mut points =
            |count| Mat::from_fn(count, self.depth, |_, _| size * random.between(-1.0, 2.0));
        let a = points(self.rows);
        let b = self.columns.map_or_else(|| a.clone(), points);
        let weight =
            |_| if self.is_weighted { random.between(-0.5, 2.0).max(0.0) as f32 } else { 1.0 };
        ([a, b], (0..self.depth).map(weight).collect())
    }

    fn slow(&self) -> Vec<f64> {
        let (sides, weights) = self.inputs();
        let scaled = |(x, &weight): (&f64, &f32)| x * f64::from(weight).sqrt();
        let [a, b]: [Vec<Vec<_>>; 2] = sides.map(|side| {
            side.row_iter().map(|row| row.iter().zip(&weights).map(scaled).collect()).collect()
        });
        let entry = |a: &[f64], b: &[f64]| {
            let square: f64 = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum();
            self.kernel.between(a, b) / if self.over_distance { square.sqrt() } else { 1.0 }
        };
        let values = a.iter().flat_map(|a| b.iter().map(|b| entry(a, b)));
        values.map(|value| value - f64::from(self.centre)).collect()
    }

    /// Every matrix lies within a margin, which must be neither read nor written.
    fn run(&self, backend: &dyn Backend) -> Vec<f32> {
        const MARGIN: f64 = 1e9;
        let framed = |inner: Mat<f64>, is_kept: bool| {
            let (rows, columns) = inner.shape();
            let mut whole = Mat::full(rows + 2, columns + 2, MARGIN);
            whole.submatrix_mut(1, 1, rows, columns).copy_from(inner);
            let on_host = Matrix::rounded(whole.as_ref()).unwrap();
            if !is_kept {
                return on_host;
            }
            let mut kept = backend.matrix(rows + 2, columns + 2).unwrap();
            backend.copy(on_host.view(), kept.view_mut()).unwrap();
            kept
        };
        let (sides, weights) = self.inputs();
        let stored = [0, 1].map(|index| {
            let mut side = sides[index].clone();
            if self.in_two_parts {
                let part = |i: usize, j: usize| f64::from(in_two_parts(side[(i, j / 2)])[j % 2]);
                side = Mat::from_fn(side.nrows(), 2 * self.depth, part);
            }
            let side = if self.are_transposed[index] { side.transpose().to_owned() } else { side };
            framed(side, self.are_kept[index])
        });
        let [a, b] = [0, usize::from(self.columns.is_some())].map(|index| {
            let view = inside(stored[index].view());
            if self.are_transposed[index] { view.transposed() } else { view }
        });
        let product = Product {
            a,
            b,
            kernel: self.kernel.kernel,
            weights: self.is_weighted.then_some(&weights),
            in_two_parts: self.in_two_parts,
            centre: self.centre,
            over_distance: self.over_distance,
        };

        let (rows, columns) = product.shape();
        let mut out = framed(Mat::full(rows, columns, MARGIN), self.are_kept[2]);
        backend
            .product(&product, out.view_mut().rows(1..rows + 1).columns(1..columns + 1))
            .unwrap();
        let mut on_host = Matrix::zeros(rows + 2, columns + 2);
        backend.copy(out.view(), on_host.view_mut()).unwrap();
        let mut values = on_host.into_values().unwrap();
        values.retain(|&x| x != MARGIN as f32);
        values
    }

    fn check(&self, backend: &dyn Backend) {
        let (ours, exact) = (self.run(backend), self.slow());
        assert_eq!(ours.len(), exact.len());
        for (ours, exact) in ours.into_iter().zip(exact) {
            assert_close(&[ours.into()], &[exact], 3e-6 * exact.abs().max(1.0));
        }
    }
}

fn inside(view: View) -> View {
    let (rows, columns) = view.shape();
    view.rows(1..rows - 1).columns(1..columns - 1)
}

#[test]
fn products_of_any_shape_and_storage_follow_their_definition() {
    on_both(|backend| {
        let mut random = Random::new(1);
        let shapes =
            [(0, Some(3)), (3, Some(0)), (0, None), (1, None), (1, Some(70)), (67, Some(1))];
        for (rows, columns) in shapes.into_iter().chain([(64, Some(33)), (71, None)]) {
            for depth in [0, 1, 16, 35, STRETCH, STRETCH + 1] {
                for is_weighted in [false, true] {
                    let case = Case { is_weighted, ..Case::plain(rows, columns, depth) };
                    case.stored(&mut random).check(backend);
                }
            }
        }
    });
}

#[test]
fn every_kernel_follows_short_and_long_sums() {
    on_both(|backend| {
        let mut random = Random::new(2);
        for kernel in kernels() {
            for (rows, columns, depth) in [(67, Some(70), 5), (9, None, STRETCH + 7)] {
                let case = Case { kernel, ..Case::plain(rows, columns, depth) };
                Case { is_weighted: true, ..case }.stored(&mut random).check(backend);
                if kernel.kernel.shape.is_radial() {
                    Case { in_two_parts: true, centre: 0.4, ..case }
                        .stored(&mut random)
                        .check(backend);
                }
            }
        }
    });
}

#[test]
fn a_laplacian_can_be_divided_by_its_distance() {
    let case = Case { kernel: kernels()[1], over_distance: true, ..Case::plain(67, Some(70), 20) };
    on_both(|backend| case.check(backend));
}

#[test]
fn only_a_triangle_of_a_symmetric_product_comes_back() {
    const SIDE: usize = 100;
    if !has_gpu() {
        return;
    }
    let square = |backend: &dyn Backend| {
        let (a, mut out) = (Matrix::zeros(SIDE, 3), Matrix::zeros(SIDE, SIDE));
        backend.product(&Product::plain(a.view(), a.view()), out.view_mut()).unwrap();
    };
    let traffic = on_gpu(&Gpu::open(|_| true).unwrap().unwrap(), ROOMY, square).1;
    assert!((traffic.bytes_down.into_inner() as usize) < 4 * SIDE * SIDE * 6 / 10);
}

/// One running sum in f32 would be several times less accurate, and would pass lavapipe's loop budget.
#[test]
fn a_very_long_sum_stays_accurate() {
    on_both(|backend| Case::plain(3, None, 400_000).check(backend));
}

/// Each is cut along another side when room is short.
fn large_cases() -> [Case; 4] {
    [
        Case { kernel: kernels()[0], ..Case::plain(150, None, 3) },
        Case { is_weighted: true, ..Case::plain(5, Some(3), 9 * STRETCH + 3) },
        Case { is_weighted: true, ..Case::plain(30, None, STRETCH + 3) },
        Case { kernel: kernels()[1], in_two_parts: true, ..Case::plain(9, Some(7), 2 * STRETCH) },
    ]
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_storage() {
    let mut random = Random::new(3);
    for case in large_cases() {
        let other = case.stored(&mut random);
        assert_eq!(on_cpu(1, |cpu| case.run(cpu)), on_cpu(3, |cpu| other.run(cpu)));
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_devices_limits_or_the_memory_cap() {
    if !has_gpu() {
        return;
    }
    let limits = wgpu::Limits {
        max_buffer_size: 32 << 10,
        max_storage_buffer_binding_size: 32 << 10,
        max_compute_workgroups_per_dimension: 2,
        ..Default::default()
    };
    let large = Gpu::open(|_| true).unwrap().unwrap();
    let small = Gpu::open_with(|_| true, limits).unwrap().unwrap();
    let mut random = Random::new(4);
    for case in large_cases() {
        let (whole, roomy) = on_gpu(&large, ROOMY, |gpu| case.run(gpu));
        for (gpu, memory) in [(&small, ROOMY), (&large, 100 << 10)] {
            for case in [case, Case { are_kept: [true; 3], ..case }, case.stored(&mut random)] {
                let (cut, tight) = on_gpu(gpu, memory, |gpu| case.run(gpu));
                assert_eq!(cut, whole);
                assert!(tight.submissions.into_inner() > roomy.submissions.load(Relaxed));
            }
        }
    }
}

#[test]
fn kept_matrices_do_not_cross_to_the_host_while_there_is_room() {
    const SIDE: usize = 100;
    const BYTES: usize = 4 * SIDE * SIDE;
    if !has_gpu() {
        return;
    }
    let gpu = Gpu::open(|_| true).unwrap().unwrap();
    let moved = |memory| {
        let square = |backend: &dyn Backend| {
            let [a, mut out] = [(); 2].map(|()| backend.matrix(SIDE, SIDE).unwrap());
            backend
                .product(&Product::plain(a.view(), a.view().transposed()), out.view_mut())
                .unwrap();
        };
        let traffic = on_gpu(&gpu, memory, square).1;
        (traffic.bytes_up.into_inner() + traffic.bytes_down.into_inner()) as usize
    };
    assert!(moved(2 * BYTES - 1) >= BYTES);
    // The second time, the first two have given their room back.
    assert!(moved(2 * BYTES) < BYTES / 10 && moved(2 * BYTES) < BYTES / 10);
}
