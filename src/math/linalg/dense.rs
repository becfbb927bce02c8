//! Large products and symmetric systems, through faer on one thread.
//!
//! faer's operators and ready-made solvers obey a global setting for parallelism, which another
//! crate can change. These functions do not, so their rounding is the same in any program.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// The matrix product `a · b`.
pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    matmul(out.as_mut(), Accum::Replace, a, b, 1.0, Par::Seq);
    out
}

/// Turns the lower triangle of `a` into its Cholesky factor L, and `rhs` into L⁻¹ `rhs`. False if
/// `a` is not positive definite.
pub(crate) fn cholesky(mut a: MatMut<f64>, rhs: MatMut<f64>) -> bool {
    let mut stack =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(a.nrows(), Par::Seq, Default::default()));
    let factored = cholesky_in_place(
        a.rb_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut stack),
        Default::default(),
    );
    if factored.is_ok() {
        solve_lower_triangular_in_place(a.rb(), rhs, Par::Seq);
    }
    factored.is_ok()
}

/// Adds `factor · rows · rowsᵀ` to the lower triangle of `sum`.
pub(crate) fn add_gram(sum: MatMut<f64>, rows: MatRef<f64>, factor: f64) {
    use BlockStructure::{Rectangular, TriangularLower};
    triangular::matmul(
        sum,
        TriangularLower,
        Accum::Add,
        rows,
        Rectangular,
        rows.transpose(),
        Rectangular,
        factor,
        Par::Seq,
    );
}

/// `x` becomes L⁻ᵀ `x`.
fn back_substitute(lower: MatRef<f64>, x: MatMut<f64>) {
    solve_upper_triangular_in_place(lower.transpose(), x, Par::Seq);
}

/// Solves `(a + diag(shift)) x = rhs`: by Cholesky, or with pivoting if that is not definite.
/// Only the lower triangle of `a` is read. None if the solution is not finite.
pub(crate) fn solve(
    a: MatRef<f64>,
    shift: impl Fn(usize) -> f64,
    rhs: MatRef<f64>,
) -> Option<Mat<f64>> {
    solve_filled(|out| copy_shifted(a, &shift, out), rhs)
}

/// The same for the matrix whose lower triangle `fill` writes.
pub(crate) fn solve_filled(fill: impl Fn(MatMut<f64>), rhs: MatRef<f64>) -> Option<Mat<f64>> {
    let mut factor = Mat::zeros(rhs.nrows(), rhs.nrows());
    let mut x = rhs.to_owned();
    fill(factor.as_mut());
    if cholesky(factor.as_mut(), x.as_mut()) {
        back_substitute(factor.as_ref(), x.as_mut());
    } else {
        fill(factor.as_mut());
        mirror(factor.as_mut());
        if !factor.is_all_finite() {
            return None;
        }
        solve_by_lu(factor.as_mut(), x.as_mut());
    }
    x.is_all_finite().then_some(x)
}

/// Turns `a` into its LU factors, with row pivoting, and `rhs` into A⁻¹ `rhs`.
fn solve_by_lu(mut a: MatMut<f64>, rhs: MatMut<f64>) {
    let n = a.nrows();
    let to_factor =
        lu::factor::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
    let to_solve = lu::solve::solve_in_place_scratch::<usize, f64>(n, rhs.ncols(), Par::Seq);
    let mut buffer = MemBuffer::new(to_factor.or(to_solve));
    let stack = MemStack::new(&mut buffer);
    let mut row_order = vec![0usize; n];
    let mut inverse_order = vec![0usize; n];
    let (_, permutation) = lu::factor::lu_in_place(
        a.rb_mut(),
        &mut row_order,
        &mut inverse_order,
        Par::Seq,
        stack,
        Default::default(),
    );
    // L and U share `a`: each solve reads only its own triangle.
    lu::solve::solve_in_place(a.rb(), a.rb(), permutation, rhs, Par::Seq, stack);
}

fn copy_shifted(a: MatRef<f64>, shift: impl Fn(usize) -> f64, mut out: MatMut<f64>) {
    out.copy_from_triangular_lower(a);
    for i in 0..a.nrows() {
        out[(i, i)] += shift(i);
    }
}

/// Copies the lower triangle to the upper.
pub(crate) fn mirror(mut a: MatMut<f64>) {
    for j in 1..a.nrows() {
        for i in 0..j {
            a[(i, j)] = a[(j, i)];
        }
    }
}

/// Centres a full symmetric matrix by rows and columns, and returns its row means.
pub(crate) fn centre(a: &mut Mat<f64>) -> Vec<f64> {
    let n = a.nrows();
    let means: Vec<_> = (0..n).map(|j| a.col_as_slice(j).iter().sum::<f64>() / n as f64).collect();
    let grand = means.iter().sum::<f64>() / n as f64;
    for j in 0..n {
        for (x, mean) in a.col_as_slice_mut(j).iter_mut().zip(&means) {
            *x -= mean + (means[j] - grand);
        }
    }
    means
}

/// The eigenvalues of a symmetric matrix, largest first, and the unit eigenvectors of the first
/// `count`. None unless they and all of `a` are finite.
pub(crate) fn eigen(a: MatRef<f64>, count: usize) -> Option<(Vec<f64>, Mat<f64>)> {
    if !a.is_all_finite() {
        return None;
    }
    let n = a.nrows();
    let mut values = Diag::zeros(n);
    let mut vectors = Mat::zeros(n, n);
    let mut buffer = MemBuffer::new(self_adjoint_evd_scratch::<f64>(
        n,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    ));
    self_adjoint_evd(
        a,
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut buffer),
        Default::default(),
    )
    .ok()?;
    let values: Vec<f64> = values.column_vector().iter().rev().copied().collect();
    let vectors = vectors.reverse_cols().subcols(0, count).to_owned();
    (values.iter().all(|value| value.is_finite()) && vectors.is_all_finite())
        .then_some((values, vectors))
}

#[cfg(test)]
mod tests {
    use faer::Side;
    use faer::linalg::solvers::Solve;

    use super::*;
    use crate::base::Random;

    #[test]
    fn results_have_the_bits_of_faers_own_solvers_on_one_thread() {
        let mut random = Random::new(1);
        for n in [1, 2, 3, 7, 16, 33, 70, 150, 300] {
            let mut a = Mat::from_fn(n, n, |_, _| random.between(-1.0, 1.0));
            mirror(a.as_mut());
            // A negative entry on the diagonal rules Cholesky out.
            a[(0, 0)] = -1.0;
            for columns in [1, 2, 9] {
                let b = Mat::from_fn(n, columns, |_, _| random.between(-1.0, 1.0));
                assert_eq!(product(b.transpose(), a.as_ref()), b.transpose() * &a);
                assert_eq!(
                    solve(a.as_ref(), |_| 0.0, b.as_ref()),
                    Some(a.partial_piv_lu().solve(&b))
                );
            }
            let (values, vectors) = eigen(a.as_ref(), n).unwrap();
            let theirs = a.self_adjoint_eigen(Side::Lower).unwrap();
            assert!(values.iter().rev().eq(theirs.S().column_vector().iter()));
            assert_eq!(vectors.reverse_cols(), theirs.U());
        }
    }
}
