//! Large symmetric systems, through faer on one thread. Only lower triangles are read.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::solvers::Solve;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

/// Turns `a` into its Cholesky factor L, and `rhs` into L⁻¹ `rhs`. False if `a` is not positive definite.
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
pub(crate) fn solve(
    a: MatRef<f64>,
    shift: impl Fn(usize) -> f64,
    rhs: MatRef<f64>,
) -> Option<Mat<f64>> {
    let mut factor = Mat::zeros(a.nrows(), a.nrows());
    let mut x = rhs.to_owned();
    copy_shifted(a, &shift, factor.as_mut());
    if cholesky(factor.as_mut(), x.as_mut()) {
        back_substitute(factor.as_ref(), x.as_mut());
    } else {
        copy_shifted(a, &shift, factor.as_mut());
        mirror(factor.as_mut());
        x = factor.is_all_finite().then(|| factor.partial_piv_lu().solve(rhs))?;
    }
    x.is_all_finite().then_some(x)
}

fn copy_shifted(a: MatRef<f64>, shift: impl Fn(usize) -> f64, mut out: MatMut<f64>) {
    out.copy_from_triangular_lower(a);
    (0..a.nrows()).for_each(|i| out[(i, i)] += shift(i));
}

/// Copies the lower triangle to the upper.
pub(crate) fn mirror(mut a: MatMut<f64>) {
    for j in 1..a.nrows() {
        (0..j).for_each(|i| a[(i, j)] = a[(j, i)]);
    }
}

/// Centres a full symmetric matrix by rows and columns, and returns its row means.
pub(crate) fn centre(a: &mut Mat<f64>) -> Vec<f64> {
    let n = a.nrows();
    let means: Vec<_> = (0..n).map(|j| a.col_as_slice(j).iter().sum::<f64>() / n as f64).collect();
    let grand = means.iter().sum::<f64>() / n as f64;
    for j in 0..n {
        a.col_as_slice_mut(j)
            .iter_mut()
            .zip(&means)
            .for_each(|(x, mean)| *x -= mean + (means[j] - grand));
    }
    means
}

/// The eigenvalues, largest first, and the unit eigenvectors of the first `count`.
pub(crate) fn eigen(a: MatRef<f64>, count: usize) -> Option<(Vec<f64>, Mat<f64>)> {
    let decomposition = a.is_all_finite().then(|| a.self_adjoint_eigen(Side::Lower))?.ok()?;
    let values: Vec<_> = decomposition.S().column_vector().iter().rev().copied().collect();
    let vectors = decomposition.U().reverse_cols().subcols(0, count).to_owned();
    (values.iter().all(|value| value.is_finite()) && vectors.is_all_finite())
        .then_some((values, vectors))
}
