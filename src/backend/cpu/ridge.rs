//! Kernel ridge regression, with distances shared by all kernels and factors by all origins.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use crate::backend::ridge::{CentredGram, RidgeSet};
use crate::backend::{Ending, Paths};
use crate::lagged::{Centres, Pairs, Weights, apply_kernel, free_run};
use crate::linalg::{Spare, Tridiagonal, dense};
use crate::{CancelToken, Kernel};

/// A tridiagonal form costs about as much as this many Cholesky factors, and serves one window.
const FACTORS_PER_REDUCTION: usize = 12;

pub(super) fn centred_gram(pairs: Pairs, kernel: Kernel) -> CentredGram {
    let mut matrix = pairs.gram(kernel);
    dense::mirror(matrix.as_mut());
    CentredGram { means: dense::centre(&mut matrix), matrix }
}

pub(super) fn runs(set: &RidgeSet, horizon: usize, cancel: &CancelToken) -> Paths {
    let (pairs, width) = (set.pairs, set.width(horizon));
    let (centres, targets) = (Centres::of(pairs), pairs.targets(set.has_bias));
    let mut sizes: Vec<_> = set.origins.iter().map(|origin| origin.pairs).collect();
    sizes.dedup();

    let run_kernel = |settings: &[(Kernel, f64)], mut gram: Spare| {
        let (kernel, mut scratch) = (settings[0].0, Vec::new());
        apply_kernel(kernel, &mut gram);
        let mut paths = Paths::new(settings.len() * set.origins.len(), width);
        let mut run = |setting: usize, size: usize, solved: Option<Mat<f64>>| {
            let general = || {
                dense::solve(
                    gram.submatrix(0, 0, size, size),
                    |_| settings[setting].1,
                    targets.subrows(0, size),
                )
            };
            let weights = solved
                .or_else(general)
                .and_then(|solved| Weights::new(solved, set.has_bias).if_finite());
            let first = set.origins.partition_point(|origin| origin.pairs < size);
            let origins = set.origins[first..].iter().take_while(|origin| origin.pairs == size);
            for (fit, origin) in (setting * set.origins.len() + first..).zip(origins) {
                match &weights {
                    Some(weights) => free_run(
                        origin.input,
                        pairs.columns,
                        &mut paths.values[fit * width..][..width],
                        |x, row| {
                            weights.predict(&centres, kernel, x, &mut scratch, row);
                        },
                    ),
                    None => paths.endings[fit] = Ending::Unresolved,
                }
            }
            !cancel.is_cancelled()
        };
        let ridges = settings.iter().map(|(_, ridge)| *ridge).enumerate();
        if settings.len() > FACTORS_PER_REDUCTION * sizes.len() {
            by_reduction(gram.as_ref(), targets.as_ref(), &sizes, ridges, &mut run);
        } else {
            by_cholesky(gram.as_ref(), targets.as_ref(), &sizes, ridges, &mut run);
        }
        paths
    };

    let arguments = pairs.arguments(set.settings[0].0.shape.is_radial());
    match &set.settings.chunk_by(|a, b| a.0 == b.0).collect::<Vec<_>>()[..] {
        [only] => run_kernel(only, arguments),
        kernels => {
            let live = kernels.par_iter().filter(|_| !cancel.is_cancelled());
            Paths::join(
                live.map(|settings| run_kernel(settings, Spare::lower(arguments.as_ref())))
                    .collect(),
            )
        }
    }
}

/// Hands `run` each ridge's solution for each leading size, or none where the matrix is not
/// definite. `run` says whether to go on.
fn by_cholesky(
    gram: MatRef<f64>,
    targets: MatRef<f64>,
    sizes: &[usize],
    ridges: impl Iterator<Item = (usize, f64)>,
    run: &mut impl FnMut(usize, usize, Option<Mat<f64>>) -> bool,
) {
    let (mut factor, mut halfway) = (Spare::new(gram.nrows()), targets.to_owned());
    for (setting, ridge) in ridges {
        dense::copy_shifted(gram, |_| ridge, factor.as_mut());
        halfway.copy_from(targets);
        let (mut done, mut definite) = (0, true);
        for &size in sizes {
            definite = definite
                && dense::extend_cholesky(
                    factor.submatrix_mut(0, 0, size, size),
                    done,
                    halfway.subrows_mut(0, size),
                );
            done = size;
            let solved = definite.then(|| {
                let mut solved = halfway.subrows(0, size).to_owned();
                dense::back_substitute(factor.submatrix(0, 0, size, size), solved.as_mut());
                solved
            });
            if !run(setting, size, solved) {
                return;
            }
        }
    }
}

/// As [`by_cholesky`], with one tridiagonal form per size for all ridges.
fn by_reduction(
    gram: MatRef<f64>,
    targets: MatRef<f64>,
    sizes: &[usize],
    ridges: impl Iterator<Item = (usize, f64)> + Clone,
    run: &mut impl FnMut(usize, usize, Option<Mat<f64>>) -> bool,
) {
    for &size in sizes {
        let reduced = Tridiagonal::new(Spare::lower(gram.submatrix(0, 0, size, size)));
        let mut rotated = targets.subrows(0, size).to_owned();
        reduced.enter(rotated.as_mut());
        for (setting, ridge) in ridges.clone() {
            let solved =
                reduced.pivots(ridge).map(|pivots| reduced.solve_all(&pivots, rotated.clone()));
            if !run(setting, size, solved) {
                return;
            }
        }
    }
}
