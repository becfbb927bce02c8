//! The shaders against the CPU, at the edges of their tiles, teams and steps.

use super::super::{Gpu, MOST_WORK};
use super::refining::REFINING_SHARE;
use super::*;
use crate::backend::cpu::Cpu;
use crate::backend::ridge::{MOST_PATH_VALUES, RidgeOrigin, fits_gpu};
use crate::backend::single::FORECAST_TOLERANCE;
use crate::backend::{Backend, Ending, Traffic};
use crate::base::{CancelToken, Random};
use crate::math::Kernel;
use crate::math::lagged::Pairs;
use crate::testing::{assert_close, has_gpu};

const HORIZON: usize = 5;
const ROOMY: usize = 1 << 30;
const DEFAULT_BINDING_BYTES: usize = 128 << 20;

/// Noisy waves, and the origins to run from.
struct Case {
    rows: Vec<f64>,
    columns: usize,
    lags: usize,
    sizes: Vec<usize>,
    has_bias: bool,
    settings: Vec<(Kernel, f64)>,
}

impl Case {
    fn new(sizes: &[usize], lags: usize, columns: usize) -> Self {
        let pairs = sizes[sizes.len() - 1];
        let mut random = Random::new(pairs as u64);
        let value = |index: usize| {
            let angle = (index / columns) as f64 * 0.5 + (index % columns) as f64;
            angle.sin() + random.between(-0.3, 0.3)
        };
        let width = ((lags * columns) as f64).sqrt();
        Self {
            rows: (0..(pairs + lags) * columns).map(value).collect(),
            columns,
            lags,
            sizes: sizes.to_vec(),
            has_bias: pairs % 2 == 1,
            settings: vec![(Kernel::gaussian(width), 1.0), (Kernel::gaussian(0.7 * width), 0.5)],
        }
    }

    /// A wide kernel and a small ridge, so that f32 alone is not enough.
    fn hard(self, kernel: fn(f64) -> Kernel, ridge: f64) -> Self {
        let width = 3.0 * ((self.lags * self.columns) as f64).sqrt();
        Self { settings: vec![(kernel(width), ridge)], ..self }
    }

    fn set(&self) -> RidgeSet<'_> {
        let pairs = Pairs { rows: &self.rows, columns: self.columns, lags: self.lags };
        let origin = |&size| RidgeOrigin { pairs: size, input: pairs.input(size), target: None };
        let origins = self.sizes.iter().map(origin).collect();
        RidgeSet { pairs, has_bias: self.has_bias, settings: self.settings.clone(), origins }
    }

    fn on_cpu(&self) -> Vec<f64> {
        let cpu = Cpu { cancel: &CancelToken::new() };
        cpu.ridge_runs(&[self.set()], HORIZON).unwrap().remove(0).values
    }

    /// The real copy of each run.
    fn real(&self, paths: &Paths) -> Vec<f64> {
        assert!(paths.endings.iter().all(|ending| *ending == Ending::Found));
        paths.values.chunks(HORIZON * self.columns).step_by(COPIES).flatten().copied().collect()
    }
}

fn rational(width: f64) -> Kernel {
    Kernel::rational(width * width)
}

fn open() -> Gpu {
    Gpu::open(|_| true).unwrap().unwrap()
}

/// With the number of fits that were refined.
fn on_gpu(gpu: &Gpu, cases: &[Case], memory: usize) -> (Vec<Paths>, usize) {
    let traffic = Traffic::default();
    let job = GpuJob { gpu, cancel: &CancelToken::new(), traffic: &traffic, memory };
    let sets: Vec<_> = cases.iter().map(Case::set).collect();
    (runs(&job, &sets, HORIZON).unwrap(), traffic.refined.load(Relaxed) as usize)
}

fn awkward_cases() -> Vec<Case> {
    let mut cases: Vec<_> = [1, 15, 16, 17, 61, 64, 65, 124, 125, 126, 128, 129, 193, 257, 300]
        .map(|pairs| Case::new(&[pairs], 1 + pairs % 19, 1))
        .into();
    cases.extend([
        Case::new(&[2, 16, 17, 17, 100, 128, 129, 140, 255, 261], 3, 1),
        Case::new(&[30, 131], 5, 3),
        // The sides fill tiles of their own.
        Case::new(&[20], 1, 250),
        // The lags just fill a ring, and then do not fit one.
        Case::new(&[40, 41], 512, 1),
        Case::new(&[40, 41], 171, 3),
    ]);
    cases
}

#[test]
fn every_size_gives_the_cpus_paths() {
    if has_gpu() {
        let cases = awkward_cases();
        let (paths, refined) = on_gpu(&open(), &cases, ROOMY);
        assert_eq!(refined, 0);
        for (case, paths) in cases.iter().zip(paths) {
            assert_close(&case.real(&paths), &case.on_cpu(), 2e-5);
        }
    }
}

fn hard_cases() -> Vec<Case> {
    vec![
        Case::new(&[200], 6, 1).hard(Kernel::gaussian, 1e-4),
        Case::new(&[201], 6, 1).hard(rational, 1e-4),
        Case::new(&(130..149).collect::<Vec<_>>(), 3, 1).hard(Kernel::gaussian, 1e-4),
        Case::new(&[140, 171], 2, 3).hard(Kernel::gaussian, 1e-4),
    ]
}

fn largest_gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Checks that every fit is refined and then good enough. Gives the sums of the errors and of their bounds.
fn check_refined(gpu: &Gpu, case: &Case) -> [f64; 2] {
    let (paths, refined) = on_gpu(gpu, std::slice::from_ref(case), ROOMY);
    assert_eq!(refined, case.sizes.len());
    let width = HORIZON * case.columns;
    let mut sums = [0.0; 2];
    for (copies, exact) in paths[0].values.chunks(COPIES * width).zip(case.on_cpu().chunks(width)) {
        let error = largest_gap(&copies[..width], exact);
        let gaps = copies.chunks(width).map(|shadow| largest_gap(shadow, &copies[..width]));
        let bound = gaps.fold(0.0, f64::max);
        assert!(
            error < REFINING_SHARE * FORECAST_TOLERANCE && bound < FORECAST_TOLERANCE,
            "{error:e}, {bound:e}"
        );
        sums = [sums[0] + error, sums[1] + bound];
    }
    sums
}

/// Unrefined, these are off by 1e-3 to 2e-2.
#[test]
fn refinement_settles_what_f32_cannot_and_its_shadows_cover_the_rest() {
    if has_gpu() {
        let gpu = open();
        let sums: Vec<_> = hard_cases().iter().map(|case| check_refined(&gpu, case)).collect();
        let [errors, bounds] = [0, 1].map(|i| sums.iter().map(|sums| sums[i]).sum::<f64>());
        assert!(errors < bounds, "{sums:?}");
    }
}

#[test]
fn a_rough_fit_that_cannot_be_refined_further_is_unresolved() {
    if has_gpu() {
        let gpu = open();
        let sizes: Vec<_> = (100..120).collect();
        let linear: fn(f64) -> Kernel = |_| Kernel::linear();
        for (kernel, ridge, expected_refined) in [(linear, 1e-3, 0), (Kernel::gaussian, 1e-5, 20)] {
            let case = Case::new(&sizes, 3, 1).hard(kernel, ridge);
            let (paths, refined) = on_gpu(&gpu, &[case], ROOMY);
            assert_eq!(refined, expected_refined, "so each has a factor");
            assert!(paths[0].endings.iter().all(|ending| *ending == Ending::Unresolved));
        }
    }
}

#[test]
fn a_long_fit_is_spread_over_workgroups_in_both_rounds() {
    if has_gpu() {
        let mut case = Case::new(&[900, 1_100, 2_101], 4, 1).hard(Kernel::gaussian, 5e-4);
        let gpu = open();
        check_refined(&gpu, &case);

        case.settings[0].1 = 10.0;
        let (paths, refined) = on_gpu(&gpu, std::slice::from_ref(&case), ROOMY);
        assert_eq!(refined, 0);
        assert_close(&case.real(&paths[0]), &case.on_cpu(), 2e-5);
    }
}

#[test]
fn a_fits_bytes_do_not_depend_on_its_batch() {
    if has_gpu() {
        let gpu = open();
        let cases: Vec<_> = awkward_cases().into_iter().skip(12).chain(hard_cases()).collect();
        let [(together, _), (alone, _)] = [ROOMY, 1].map(|memory| on_gpu(&gpu, &cases, memory));
        for (together, alone) in together.iter().zip(alone) {
            assert_eq!(together.values, alone.values);
        }
    }
}

#[test]
fn later_pairs_never_reach_an_earlier_origin() {
    if has_gpu() {
        let gpu = open();
        for ridge in [1.0, 1e-4] {
            let case = |sizes: &[usize]| Case {
                sizes: sizes.to_vec(),
                ..Case::new(&[281], 4, 1).hard(Kernel::gaussian, ridge)
            };
            let mut short = case(&[150]);
            short.rows.truncate(154);
            let expected = on_gpu(&gpu, &[short], ROOMY).0.remove(0).values;
            for later in [0.5, 1e30, f64::NAN] {
                let mut long = case(&[150, 281]);
                long.rows[154..].fill(later);
                let paths = on_gpu(&gpu, &[long], ROOMY).0.remove(0);
                assert_eq!(paths.values[..expected.len()], expected);
                assert_eq!(paths.endings[0], Ending::Found);
            }
        }
    }
}

#[test]
fn a_matrix_that_is_not_definite_is_unresolved_from_its_failed_pivot_on() {
    if has_gpu() {
        let mut case = Case::new(&[1, 140, 300], 2, 1);
        case.settings = vec![(Kernel::gaussian(2.0), -0.5)];
        let endings = on_gpu(&open(), &[case], ROOMY).0.remove(0).endings;
        let expected = [Ending::Found, Ending::Unresolved, Ending::Unresolved];
        assert_eq!(endings, expected.map(|ending| [ending; COPIES]).concat());
    }
}

#[test]
fn no_item_is_too_long_at_the_largest_sizes() {
    if has_gpu() {
        let gpu = open();
        let traffic = Traffic::default();
        let job =
            GpuJob { gpu: &gpu, cancel: &CancelToken::new(), traffic: &traffic, memory: ROOMY };
        for (pairs, lags, columns) in
            [(3_000, 1_000, 1), (3_000, 1, 533), (390, 8_192, 1), (64, 3, 2_500), (640, 1, 2_500)]
        {
            assert!(fits_gpu(pairs, lags, columns, HORIZON).is_ok(), "{pairs}, {lags}, {columns}");
            let case = Case::new(&[pairs], lags, columns);
            let sets = [case.set()];
            let mut layout = Layout::new(&sets, HORIZON);
            assert!(layout.try_add(&job, 0, 0));
            for precision in [Precision::Single, Precision::Refined] {
                let (passes, _) = passes::plan(&Round::new(&layout, &layout.fits, precision));
                assert!(passes.iter().all(|pass| pass.item_work <= MOST_WORK));
            }
            let mut longest = Layout::new(&sets, MOST_PATH_VALUES / columns);
            assert!(longest.try_add(&job, 0, 0));
            assert!(4 * longest.table_words <= DEFAULT_BINDING_BYTES, "{pairs}, {lags}, {columns}");
        }
    }
}
