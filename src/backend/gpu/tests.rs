//! What happens when the device is too small, or goes away.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use super::batch::Batch;
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader};
use super::*;
use crate::data::Generator;
use crate::engine::{Engine, EngineBuilder};

use crate::model::Grid;
use crate::schedule::{Device, Plan, Stats};
use crate::testing::{assert_close, engine, has_gpu};

/// Plays a driver that fails at one submission.
#[derive(Default)]
pub(super) struct Sabotage {
    submissions: AtomicUsize,
    /// The submission to fail, counting from 1, and how.
    plan: Option<(usize, Failure)>,
    /// Cancelled by the first poll, as Ctrl-C would be in a wait.
    interrupt: Option<CancelToken>,
}

const FAILURES: [Failure; 4] =
    [Failure::DropOne, Failure::DropAllLater, Failure::Lose, Failure::Hang];

#[derive(Clone, Copy, Debug)]
enum Failure {
    /// It reports success and does nothing, as a failed one does on Metal.
    DropOne,
    DropAllLater,
    /// The next poll panics, as wgpu's does when it finds the device lost.
    Lose,
    /// No wait ends from then on.
    Hang,
}

impl Sabotage {
    pub fn submit(&self, record: impl FnOnce()) {
        let number = self.submissions.fetch_add(1, Relaxed) + 1;
        match self.plan {
            Some((at, Failure::DropOne)) if number == at => {}
            Some((at, Failure::DropAllLater)) if number >= at => {}
            _ => record(),
        }
    }

    pub fn poll<T>(
        &self,
        poll: impl FnOnce() -> Result<T, wgpu::PollError>,
    ) -> Result<T, wgpu::PollError> {
        // Work that is left running could crash the driver as the tests end.
        let polled = poll();
        self.interrupt.iter().for_each(CancelToken::cancel);
        match self.plan.filter(|&(at, _)| polled.is_ok() && self.submissions.load(Relaxed) >= at) {
            Some((at, Failure::Lose)) => panic!("submission {at} failed"),
            Some((_, Failure::Hang)) => Err(wgpu::PollError::Timeout),
            _ => polled,
        }
    }
}

/// Runs three batches of one size, each of which would show the results of the one before.
#[test]
fn a_failure_at_any_submission_never_gives_another_batchs_results() {
    if !has_gpu() {
        return;
    }
    let points = ndarray::array![[0.0], [1.0], [3.0]];
    let grams = |engine: &Engine| -> Vec<f64> {
        [1.0, 2.0, 4.0]
            .iter()
            .flat_map(|&sigma| engine.gram(&points, &points, Kernel::gaussian(sigma)).unwrap())
            .collect()
    };
    let expected = grams(&engine(Device::Cpu));
    let sound = engine(Device::Gpu);
    grams(&sound);
    let submissions = sound.gpu().sabotage.submissions.load(Relaxed);
    assert!(submissions >= 3 && sound.take_stats().warnings.is_empty());

    for failure in FAILURES {
        for at in 1..=submissions {
            let mut gpu = Gpu::open(|_| true).unwrap().unwrap();
            gpu.sabotage.plan = Some((at, failure));
            let failing = on(gpu, Engine::builder());
            assert_close(&grams(&failing), &expected, 1e-6);
            assert!(!failing.take_stats().warnings.is_empty(), "{failure:?} at {at}");
        }
    }
}

/// Both have batches that build on what the one before left on the device.
#[test]
fn a_refined_sweep_and_a_pool_survive_dropped_work_at_any_submission() {
    if !has_gpu() {
        return;
    }
    let panel = Generator::Sines.panel(3, 60, 1).unwrap();
    let ridge = |engine: &Engine| -> Vec<f64> {
        let grid = "krels(lags=3,sigma=6,ridge=1e-4)".parse().unwrap();
        let scores = engine.sweep(&panel, &grid, &Plan::new(2)).unwrap().scores();
        scores.into_iter().map(f64::ln).collect()
    };
    let wide = Generator::Sines.panel(30, 40, 1).unwrap();
    let pool = |engine: &Engine| -> Vec<f64> {
        let grid = "auto(recipe=1)".parse().unwrap();
        let forecasts = engine.forecast(&wide, &grid, &Plan::new(2).season(4)).unwrap();
        forecasts.values().iter().copied().collect()
    };
    for job in [&ridge as &dyn Fn(&Engine) -> Vec<f64>, &pool] {
        let expected = job(&engine(Device::Cpu));
        let sound = engine(Device::Gpu);
        job(&sound);
        let submissions = sound.gpu().sabotage.submissions.load(Relaxed);
        assert!(submissions >= 2 && sound.take_stats().warnings.is_empty());
        for at in 1..=submissions {
            let mut gpu = Gpu::open(|_| true).unwrap().unwrap();
            gpu.sabotage.plan = Some((at, Failure::DropOne));
            let failing = on(gpu, Engine::builder());
            assert_close(&job(&failing), &expected, 1e-3);
            assert_eq!(failing.take_stats().warnings.len(), 1, "at {at}");
        }
    }
}

fn limited(bytes: u64, workgroups: u32) -> Gpu {
    let limits = wgpu::Limits {
        max_buffer_size: bytes,
        max_storage_buffer_binding_size: bytes,
        max_compute_workgroups_per_dimension: workgroups,
        ..Default::default()
    };
    Gpu::open_with(|_| true, limits).unwrap().unwrap()
}

fn on(gpu: Gpu, builder: EngineBuilder) -> Engine {
    builder.build_with(Some(gpu)).unwrap()
}

fn sweep(engine: &Engine) -> (Vec<f64>, Stats) {
    let panel = Generator::Sines.panel(12, 90, 1).unwrap();
    let grid =
        Grid::from_specs(["kam(order=2,sigma=[1,3])", "kem(order=1..3,sigma=[1,3])"]).unwrap();
    let scores = engine.sweep(&panel, &grid, &Plan::new(3).windows(4)).unwrap().scores();
    (scores.into_iter().map(f64::ln).collect(), engine.take_stats())
}

#[test]
fn small_limits_split_the_job_and_change_nothing() {
    if has_gpu() {
        let (whole, roomy) = sweep(&engine(Device::Gpu));
        let (split, tight) = sweep(&on(limited(64 << 10, 8), Engine::builder()));
        assert_eq!(split, whole);
        assert!(tight.dispatches > 5 * roomy.dispatches && tight.warnings.is_empty(), "{tight:?}");
        assert_eq!(tight.gpu_fits, roomy.gpu_fits);

        // With no room for a whole segment, kem's systems are solved by the host.
        let (by_host, tighter) = sweep(&on(limited(16 << 10, 8), Engine::builder()));
        assert_close(&by_host, &whole, 1e-4);
        assert_ne!(by_host, whole);
        assert!(
            tighter.bytes_down > tight.bytes_down && tighter.warnings.is_empty(),
            "{tighter:?}"
        );
    }
}

#[test]
fn limits_too_small_for_any_work_leave_it_to_the_cpu() {
    if has_gpu() {
        for gpu in [limited(256, 65_535), limited(1 << 20, 0)] {
            let (scores, stats) = sweep(&on(gpu, Engine::builder()));
            assert_eq!(scores, sweep(&engine(Device::Cpu)).0);
            assert_eq!((stats.gpu_fits, stats.device(), stats.warnings.len()), (0, Device::Cpu, 1));
        }
    }
}

#[test]
fn a_device_lost_in_mid_job_finishes_on_the_cpu() {
    if has_gpu() {
        let slot = Arc::new(OnceLock::<Weak<Engine>>::new());
        let seen = Arc::clone(&slot);
        let destroy = move |progress: crate::schedule::Progress| {
            if progress.done > 0 {
                seen.get().and_then(Weak::upgrade).unwrap().gpu().destroy();
            }
        };
        // With no memory to spare, tiles run one after another.
        let builder = Engine::builder().device(Device::Gpu).memory(1);
        let losing = Arc::new(builder.on_progress(destroy).build().unwrap());
        slot.set(Arc::downgrade(&losing)).unwrap();

        let (scores, stats) = sweep(&losing);
        let expected = sweep(&engine(Device::Cpu)).0;
        assert_close(&scores, &expected, 1e-3);
        assert!(stats.gpu_fits > 0 && stats.gpu_fits < stats.fits / 2, "{stats:?}");
        assert!(stats.warnings[0].contains("finishing on the CPU"), "{stats:?}");
        assert_eq!(sweep(&losing).0, expected, "later jobs go to the CPU too");
    }
}

#[test]
fn a_gram_matrix_is_tiled_to_small_limits() {
    if has_gpu() {
        let points = ndarray::Array2::from_shape_fn((70, 3), |(i, j)| ((7 * i + j) as f64).sin());
        let gram = |engine: &Engine| engine.gram(&points, &points, Kernel::gaussian(1.0)).unwrap();
        let small = on(limited(2 << 10, 3), Engine::builder());
        assert_eq!(gram(&small), gram(&engine(Device::Gpu)));
        assert!(small.take_stats().dispatches > 20);
    }
}

const COUNT: EntryPoint = EntryPoint {
    name: "count",
    sources: &["@compute @workgroup_size(WORKGROUP)
        fn count(@builtin(local_invocation_index) lane: u32) {
            var sum = 0.0;
            for (var i = 0u; i < indices[0]; i++) {
                sum = opaque(sum + 1.0);
            }
            output[lane] += sum;
            sign_off(lane);
        }"],
    sizes: &[],
    uses_kernel: false,
};

/// Counts to `terms` in each of some submissions.
fn count(gpu: &Gpu, cancel: &CancelToken, terms: u32, submissions: usize) -> Result<f32, Fault> {
    let job = GpuJob { gpu, cancel, traffic: &Traffic::default(), memory: 1 << 30 };
    let shader = Shader::plain(&COUNT);
    let pass = Pass { shader, items: 1, height: 1, item_work: MOST_WORK, step: 0 };
    let passes = &vec![pass; submissions];
    Ok(job.run(&Batch {
        indices: &[terms],
        output_words: WORKGROUP,
        passes,
        ..Batch::default()
    })?[0])
}

#[test]
fn a_loop_past_the_budget_is_either_finished_or_reported() {
    if has_gpu() {
        match count(&Gpu::open(|_| true).unwrap().unwrap(), &CancelToken::new(), 70_000, 1) {
            Ok(sum) => assert_eq!(sum, 70_000.0),
            Err(fault) => assert!(format!("{fault:?}").contains("cut a loop short"), "{fault:?}"),
        }
    }
}

#[test]
fn a_batch_that_lacks_any_of_its_submissions_is_refused() {
    if has_gpu() {
        const SUBMISSIONS: usize = 5;
        let cancel = &CancelToken::new();
        for failure in FAILURES {
            for at in 1..=SUBMISSIONS {
                let mut gpu = Gpu::open(|_| true).unwrap().unwrap();
                assert_eq!(count(&gpu, cancel, 2, SUBMISSIONS).unwrap(), 10.0);
                gpu.sabotage.plan = Some((SUBMISSIONS + at, failure));
                let result = count(&gpu, cancel, 3, SUBMISSIONS);
                assert!(matches!(result, Err(Fault::Device(_))), "{failure:?} at {at}: {result:?}");
            }
        }
    }
}

#[test]
fn a_cancellation_ends_a_wait_and_leaves_the_device_usable() {
    if has_gpu() {
        let cancel = CancelToken::new();
        let mut gpu = Gpu::open(|_| true).unwrap().unwrap();
        gpu.sabotage.plan = Some((1, Failure::Hang));
        gpu.sabotage.interrupt = Some(cancel.clone());
        assert!(matches!(count(&gpu, &cancel, 2, 9), Err(Fault::Cancelled)));
        assert!(gpu.sabotage.submissions.load(Relaxed) < 9, "the rest was never submitted");

        gpu.sabotage = Sabotage::default();
        assert_eq!(count(&gpu, &CancelToken::new(), 3, 1).unwrap(), 3.0);
    }
}
