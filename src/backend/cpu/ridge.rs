//! Kernel ridge regression, with distances shared by all kernels and factors by all origins.

use std::cell::{OnceCell, RefCell};

use faer::{Mat, MatRef};
use pulp::Simd;
use rayon::prelude::*;

use super::lag_runs::run_together;
use crate::backend::ridge::{CentredGram, RidgeSet};
use crate::backend::{Ending, Paths};
use crate::base::CancelToken;
use crate::math::Kernel;
use crate::math::lagged::{Centres, Pairs, Weights};
use crate::math::linalg::{Packed, ScratchMatrix, Tridiagonal, dense};

/// A tridiagonal form costs about as much as this many Cholesky factors, and serves one window.
const FACTORS_PER_REDUCTION: usize = 24;
/// The most solutions that wait to be run together.
const MOST_WAITING: usize = 64;
/// Larger matrices go back to the system, and their arithmetic dwarfs the cost.
const LARGEST_CACHED: usize = 2_048;

thread_local! {
    /// Memory for a Gram matrix and its factor, which each thread reuses.
    static CACHE: RefCell<[Packed; 2]> = RefCell::default();
}

pub(super) fn centred_gram(pairs: Pairs, kernel: Kernel) -> CentredGram {
    let mut matrix = pairs.gram(kernel);
    dense::mirror(matrix.as_mut());
    CentredGram { means: dense::centre(&mut matrix), matrix }
}

pub(super) fn runs(set: &RidgeSet, horizon: usize, cancel: &CancelToken) -> Paths {
    let pairs = set.pairs;
    let width = set.width(horizon);
    let centres = Centres::of(pairs);
    let targets = pairs.targets(set.has_bias);
    let mut sizes: Vec<_> = set.origins.iter().map(|origin| origin.pairs).collect();
    sizes.dedup();
    let arguments = pairs.arguments(set.settings[0].0.shape.is_radial());
    let run_kernel = |settings: &[(Kernel, f64)]| {
        let mut runner = KernelRunner {
            set,
            settings,
            centres: &centres,
            targets: targets.as_ref(),
            cancel,
            gram: OnceCell::new(),
            waiting: Vec::new(),
            paths: Paths::new(settings.len() * set.origins.len(), width),
        };
        if settings.len() > FACTORS_PER_REDUCTION * sizes.len() {
            runner.by_reduction(&sizes);
        } else {
            runner.by_cholesky(&arguments, &sizes);
        }
        runner.run_waiting();
        runner.paths
    };
    let kernels = set.settings.par_chunk_by(|a, b| a.0 == b.0);
    Paths::join(kernels.filter(|_| !cancel.is_cancelled()).map(run_kernel).collect())
}

#[pulp::with_simd(pack_kernel = crate::math::simd::arch())]
#[inline(always)]
fn pack_kernel_with<S: Simd>(simd: S, kernel: Kernel, arguments: &Mat<f64>, gram: &mut Packed) {
    let kernel = kernel.lanes(simd);
    gram.fill(
        simd,
        arguments,
        #[inline(always)]
        |argument| kernel.value(argument),
    );
}

/// One setting solved on some leading pairs.
struct RidgeSolution {
    pairs: usize,
    setting: usize,
    /// None if the system has no finite solution.
    weights: Option<Weights>,
}

/// Solves and runs the settings that share one kernel.
struct KernelRunner<'a> {
    set: &'a RidgeSet<'a>,
    settings: &'a [(Kernel, f64)],
    centres: &'a Centres,
    targets: MatRef<'a, f64>,
    cancel: &'a CancelToken,
    /// The Gram matrix in its plain layout, which Cholesky factors do not need.
    gram: OnceCell<Mat<f64>>,
    /// Solutions that have not been run yet.
    waiting: Vec<RidgeSolution>,
    paths: Paths,
}

impl KernelRunner<'_> {
    fn gram(&self, size: usize) -> MatRef<'_, f64> {
        self.gram
            .get_or_init(|| self.set.pairs.gram(self.settings[0].0))
            .submatrix(0, 0, size, size)
    }

    /// One factor per ridge serves all `sizes`.
    fn by_cholesky(&mut self, arguments: &Mat<f64>, sizes: &[usize]) {
        let [mut gram, mut factor] = CACHE.take();
        pack_kernel(self.settings[0].0, arguments, &mut gram);
        for (setting, &(_, ridge)) in self.settings.iter().enumerate() {
            let definite = factor.factor(&gram, ridge);
            let mut halfway = self.targets.subrows(0, definite).to_owned();
            for column in 0..halfway.ncols() {
                factor.forward(halfway.col_as_slice_mut(column));
            }
            for &size in sizes.iter().take_while(|_| !self.cancel.is_cancelled()) {
                let solved = (size <= definite).then(|| {
                    let mut solved = halfway.subrows(0, size).to_owned();
                    for column in 0..solved.ncols() {
                        factor.backward(solved.col_as_slice_mut(column));
                    }
                    solved
                });
                self.add(setting, size, solved);
            }
            if self.cancel.is_cancelled() {
                break;
            }
        }
        if arguments.nrows() <= LARGEST_CACHED {
            CACHE.set([gram, factor]);
        }
    }

    /// One tridiagonal form per size serves all ridges.
    fn by_reduction(&mut self, sizes: &[usize]) {
        for &size in sizes.iter().take_while(|_| !self.cancel.is_cancelled()) {
            let reduced = Tridiagonal::new(ScratchMatrix::lower(self.gram(size)));
            let mut rotated = self.targets.subrows(0, size).to_owned();
            reduced.enter(rotated.as_mut());
            for (setting, &(_, ridge)) in
                self.settings.iter().enumerate().take_while(|_| !self.cancel.is_cancelled())
            {
                let solved =
                    reduced.pivots(ridge).map(|pivots| reduced.solve_all(&pivots, rotated.clone()));
                self.add(setting, size, solved);
            }
        }
    }

    /// Queues a solution to be run. `solved` is none where the matrix is not definite, and a
    /// slower solver then has its turn.
    fn add(&mut self, setting: usize, size: usize, solved: Option<Mat<f64>>) {
        let (_, ridge) = self.settings[setting];
        let general = || dense::solve(self.gram(size), |_| ridge, self.targets.subrows(0, size));
        let weights = solved
            .or_else(general)
            .and_then(|solved| Weights::new(solved, self.set.has_bias).if_finite());
        self.waiting.push(RidgeSolution { pairs: size, setting, weights });
        if self.waiting.len() == MOST_WAITING {
            self.run_waiting();
        }
    }

    /// Runs each waiting solution from every origin that has its number of pairs.
    fn run_waiting(&mut self) {
        let origins = &self.set.origins;
        let (kernel, _) = self.settings[0];
        let width = self.paths.values.len() / self.paths.endings.len();
        self.waiting.sort_by_key(|solution| (solution.pairs, solution.weights.is_none()));
        for alike in self.waiting.chunk_by(|a, b| a.pairs == b.pairs) {
            let size = alike[0].pairs;
            let weights: Vec<_> =
                alike.iter().filter_map(|solution| solution.weights.as_ref()).collect();
            let (solved, unsolved) = alike.split_at(weights.len());
            let first = origins.partition_point(|origin| origin.pairs < size);
            let own =
                (first..).zip(&origins[first..]).take_while(|(_, origin)| origin.pairs == size);
            for (index, origin) in own.take_while(|_| !self.cancel.is_cancelled()) {
                let fit = |solution: &RidgeSolution| solution.setting * origins.len() + index;
                for solution in unsolved {
                    self.paths.endings[fit(solution)] = Ending::Unresolved;
                }
                if solved.is_empty() {
                    continue;
                }
                let histories = run_together(self.centres, kernel, origin.input, &weights, width);
                for (run, solution) in solved.iter().enumerate() {
                    self.paths.values[fit(solution) * width..][..width]
                        .copy_from_slice(histories.path(run));
                }
            }
        }
        self.waiting.clear();
    }
}
