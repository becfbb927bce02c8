//! Gram matrices and KEM's blocks.

use kernelcast::{Device, Kernel};
use ndarray::{Array2, array};

use crate::support::{assert_close, devices, engine, has_gpu, kernels, slow, wavy};

#[test]
fn gram_matrices_follow_the_formulas() {
    for device in devices() {
        let engine = engine(device);
        let tolerance = if device == Device::Cpu { 1e-13 } else { 1e-5 };
        for (rows, columns, dimension) in [(1, 1, 1), (7, 67, 3), (66, 9, 17)] {
            let points = |count, seed| {
                Array2::from_shape_vec(
                    (dimension, count),
                    wavy(count * dimension + 9, seed)[9..].to_vec(),
                )
                .unwrap()
            };
            // Transposed, so that the views are not contiguous.
            let a = points(rows, 1) * 0.5;
            let b = points(columns, 2) * 0.5;
            for case in kernels() {
                let gram = engine.gram(a.t(), b.t(), case.kernel).unwrap();
                let singles = engine.gram_f32(a.t(), b.t(), case.kernel).unwrap();
                assert_eq!([gram.dim(), singles.dim()], [(rows, columns); 2]);
                for ((i, j), &ours) in gram.indexed_iter() {
                    let exact = case.between(&a.column(i).to_vec(), &b.column(j).to_vec());
                    assert_close(&[ours], &[exact], tolerance * exact.abs().max(1.0));
                    assert_close(&[singles[[i, j]].into()], &[exact], 1e-5 * exact.abs().max(1.0));
                }
            }
        }
        assert_eq!(engine.take_stats().device(), device);
    }
}

#[test]
fn a_gram_matrix_larger_than_any_buffer_is_tiled() {
    if has_gpu() {
        let engine = engine(Device::Gpu);
        let y = wavy(12_000, 1);
        let blocks = engine.kem_blocks(&y, 2, kernels()[2].kernel).unwrap();
        for (row, &a) in blocks.gram().rows().into_iter().zip(&y) {
            assert!(
                row.iter()
                    .zip(&y)
                    .all(|(ours, b)| (ours - 3.0 / (3.0 + (a - b) * (a - b))).abs() < 1e-6)
            );
        }
        let stats = engine.take_stats();
        assert!(stats.bytes_down >= 4 * 12_000 * 12_000 && stats.warnings.is_empty(), "{stats:?}");
    }
}

#[test]
fn values_beyond_f32_are_left_to_the_cpu() {
    if has_gpu() {
        let engine = engine(Device::Gpu);
        for (x, kernel, expected) in
            [(1e30, Kernel::linear(), 1e60), (10.0, Kernel::exponential(1.0), 100f64.exp())]
        {
            assert_close(
                &[engine.gram(&array![[x]], &array![[x]], kernel).unwrap()[[0, 0]] / expected],
                &[1.0],
                1e-14,
            );
            assert_eq!(engine.take_stats().warnings.len(), 1);
        }
        let near =
            engine.gram(&array![[1e6]], &array![[1e6 + 0.01]], Kernel::laplacian(0.01)).unwrap();
        assert_close(&[near[[0, 0]]], &[(-1f64).exp()], 1e-5);
    }
}

#[test]
fn what_f32_cannot_compute_is_rounded_from_f64() {
    let many = Array2::from_shape_fn((1_100, 1), |(i, _)| 1e13 * (i as f64).sin());
    let cases = [
        (many, Kernel::gaussian(1e13)),
        (array![[1e-20], [3e-20]], Kernel::laplacian(1e-20)),
        (array![[0.0], [1e6], [1e6 + 1e-6]], Kernel::gaussian(1e-6)),
        (array![[10.0], [1.0]], Kernel::exponential(1.0)),
        (array![[f64::MAX], [f64::MIN]], Kernel::rational(1.0)),
    ];
    for (points, kernel) in cases {
        let rounded =
            engine(Device::Cpu).gram(&points, &points, kernel).unwrap().mapv(|x| x as f32);
        for device in devices() {
            let engine = engine(device);
            assert_eq!(engine.gram_f32(&points, &points, kernel).unwrap(), rounded);
            assert_eq!(engine.take_stats().warnings.len(), usize::from(device == Device::Gpu));
        }
    }
}

/// The spreads run from where products serve to far beyond it.
#[test]
fn distances_keep_their_digits_wherever_the_points_lie() {
    let engines: Vec<_> = devices().into_iter().map(engine).collect();
    for (dimension, spread) in [1, 16, 600]
        .into_iter()
        .flat_map(|dimension| [0.3, 1.0, 2.0, 4.0, 30.0, 1e6].map(|spread| (dimension, spread)))
    {
        // Clusters far from the origin, in each of which the points are from 0 to 1 apart.
        let unit = (dimension as f64).sqrt().recip();
        let points = Array2::from_shape_fn((24, dimension), |(i, j)| {
            let wave = |seed: usize| ((seed * dimension + j + 1) as f64).powi(2).sin();
            let step = [0.0, 0.0, 1e-7, 1e-4, 1e-2, 1.0][i % 6];
            1e4 + unit * (spread * wave(i / 6) + step * wave(i + 4))
        });
        for case in &kernels()[..4] {
            for engine in &engines {
                let gram = engine.gram_f32(&points, &points, case.kernel).unwrap();
                let level = case.of(0.0, 0.0);
                for ((i, j), &ours) in gram.indexed_iter() {
                    let exact = case.between(&points.row(i).to_vec(), &points.row(j).to_vec());
                    assert_close(&[ours.into()], &[exact], 2e-6 * exact.max(level));
                }
                assert_eq!(gram, gram.t());
                assert!(gram.diag().iter().chain([&gram[[0, 1]]]).all(|&x| x == level as f32));
                assert_eq!(engine.take_stats().warnings, [""; 0]);
            }
        }
    }
}

#[test]
fn the_blocks_give_kems_coefficients() {
    let y = wavy(40, 3);
    let case = kernels()[0];
    let fit = crate::model("kem(order=3,sigma=1.5)")
        .fit_with(&y, &kernelcast::Plan::new(1).scale(kernelcast::Scale::None));
    let expected = fit.unwrap().coefficients().to_vec();
    for device in devices() {
        let blocks = engine(device).kem_blocks(&y, 3, case.kernel).unwrap();
        let stacked = |j| (1..=3).flat_map(|k| blocks.k(k, j).unwrap()).copied().collect();
        assert_close(
            &slow::least_squares((1..=3).map(stacked).collect(), stacked(0)),
            &expected,
            1e-5,
        );
        assert_eq!(blocks.h(2), blocks.k(2, 0));
        assert!(blocks.h(0).is_none() && blocks.k(4, 1).is_none() && blocks.k(1, 4).is_none());
    }
}

#[test]
fn bad_arguments_are_named() {
    let engine = engine(Device::Cpu);
    let point = array![[1.0, 2.0]];
    let problem = |b: Array2<f64>, kernel| engine.gram(&point, &b, kernel).unwrap_err().to_string();
    assert!(problem(array![[1.0]], Kernel::linear()).contains("(1, 2) and (1, 1)"));
    assert!(problem(array![[1.0, f64::NAN]], Kernel::linear()).contains("row 0, column 1 is NaN"));
    assert!(
        problem(point.clone(), Kernel::gaussian(0.0)).contains("sigma must be a positive number")
    );
    assert!(engine.kem_blocks(&[1.0, 2.0], 2, Kernel::linear()).is_err());
    assert_eq!(
        engine.gram(&point, &Array2::zeros((0, 2)), Kernel::linear()).unwrap().dim(),
        (1, 0)
    );
    let none = Array2::zeros((0, 2));
    assert_eq!(engine.gram_f32(&none, &point, Kernel::linear()).unwrap().dim(), (0, 1));
    assert!(engine.gram_f32(&point, &array![[1.0, f64::INFINITY]], Kernel::linear()).is_err());
}
