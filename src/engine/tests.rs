//! Several GPUs at once. One adapter, opened twice, stands for two identical cards.

use super::Engine;
use crate::backend::gpu::Gpu;
use crate::data::Generator;
use crate::model::Grid;
use crate::schedule::{Plan, Stats};
use crate::testing::has_gpu;

/// The cap makes for many tiles.
fn sweep(gpus: Vec<Gpu>) -> (Vec<f64>, Stats) {
    let engine = Engine::builder().memory(1 << 20).build_with(gpus).unwrap();
    let panel = Generator::Sines.panel(30, 60, 1).unwrap();
    let grid = Grid::from_specs(["kam(order=2,sigma=[1,3])", "ar"]).unwrap();
    let scores = engine.sweep(&panel, &grid, &Plan::new(3).windows(4)).unwrap().scores();
    (scores.into_iter().collect(), engine.take_stats())
}

fn card(name: &str) -> Gpu {
    let mut gpu = Gpu::open(|_| true).unwrap().unwrap();
    gpu.adapter.name = name.into();
    gpu
}

fn broken(name: &str) -> Gpu {
    let gpu = card(name);
    gpu.destroy();
    gpu
}

#[test]
fn a_failing_gpu_leaves_its_work_to_the_other_and_then_to_the_cpu() {
    if has_gpu() {
        let (expected, alone) = sweep(vec![card("a")]);
        let (scores, both) = sweep(vec![card("a"), card("b")]);
        assert_eq!((scores, both.gpu_fits), (expected.clone(), alone.gpu_fits));
        assert!(both.adapters.iter().all(|own| own.fits > 0), "{both:?}");
        assert_eq!(both.adapters.iter().map(|own| own.fits).sum::<u64>(), both.gpu_fits);

        let (scores, one) = sweep(vec![broken("a"), card("b")]);
        assert!(
            scores.iter().zip(&expected).all(|(ours, sound)| (ours / sound - 1.0).abs() < 1e-3)
        );
        assert!(one.adapters[0].fits == 0 && one.adapters[1].fits > 0, "{one:?}");
        assert_eq!((one.fits, one.warnings.len()), (alone.fits, 1));
        assert!(one.warnings[0].starts_with("finishing on the other devices, since a ["));

        let (scores, none) = sweep(vec![broken("a"), broken("b")]);
        assert_eq!((scores, none.warnings.len()), (sweep(Vec::new()).0, 2));
        assert!(none.warnings[1].starts_with("finishing on the CPU"));
    }
}

#[test]
fn work_that_is_not_tiled_goes_to_the_first_gpu_that_works() {
    if has_gpu() {
        let engine = Engine::builder().build_with([broken("a"), card("b")]).unwrap();
        let points = ndarray::array![[0.0], [1.0]];
        let gram = engine.gram(&points, &points, crate::math::Kernel::laplacian(1.0)).unwrap();
        assert!((gram[[0, 1]] - (-1.0f64).exp()).abs() < 1e-6);
        let stats = engine.take_stats();
        assert!(stats.dispatches > 0 && stats.warnings.len() == 1, "{stats:?}");
    }
}
