//! A = Q T Qᵀ with T tridiagonal. After it, each shift of the diagonal costs O(n) in T's basis, as
//! after an eigendecomposition, but it takes a third of the time.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::tridiag::{tridiag_in_place, tridiag_in_place_scratch};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as reflection_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect,
    apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj as reflect_back,
};
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::{Conj, Mat, MatMut, Par};

use super::ScratchMatrix;

/// A symmetric matrix in tridiagonal form.
pub(crate) struct Tridiagonal {
    /// T on and next to the diagonal, and Q's reflections below.
    packed: ScratchMatrix,
    /// The factors that apply Q's reflections a block at a time.
    blocks: Mat<f64>,
    diagonal: Vec<f64>,
    below: Vec<f64>,
}

impl Tridiagonal {
    /// Reads the lower triangle of `a`, which must not be empty.
    pub fn new(mut a: ScratchMatrix) -> Self {
        let n = a.nrows();
        let mut blocks = Mat::zeros(recommended_block_size::<f64>(n, n), n - 1);
        let mut stack =
            MemBuffer::new(tridiag_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        tridiag_in_place(
            a.as_mut(),
            blocks.as_mut(),
            Par::Seq,
            MemStack::new(&mut stack),
            Default::default(),
        );
        let diagonal = (0..n).map(|i| a[(i, i)]).collect();
        let below = (1..n).map(|i| a[(i, i - 1)]).collect();
        Self { packed: a, blocks, diagonal, below }
    }

    /// `x` becomes Qᵀ `x`.
    pub fn enter(&self, x: MatMut<f64>) {
        self.rotate(x, true);
    }

    /// (A + shift I)⁻¹ b, from `rotated` = Qᵀ b and the shift's pivots.
    pub fn solve_all(&self, pivots: &[f64], mut rotated: Mat<f64>) -> Mat<f64> {
        for column in 0..rotated.ncols() {
            self.solve(pivots, rotated.col_as_slice_mut(column));
        }
        self.rotate(rotated.as_mut(), false);
        rotated
    }

    fn rotate(&self, x: MatMut<f64>, transpose: bool) {
        let count = self.below.len();
        if count > 0 {
            let mut stack =
                MemBuffer::new(reflection_scratch::<f64>(count, self.blocks.nrows(), x.ncols()));
            let apply = if transpose { reflect_back } else { reflect };
            let basis = self.packed.submatrix(1, 0, count, count);
            apply(
                basis,
                self.blocks.as_ref(),
                Conj::No,
                x.subrows_mut(1, count),
                Par::Seq,
                MemStack::new(&mut stack),
            );
        }
    }

    pub fn mean_diagonal(&self) -> f64 {
        self.diagonal.iter().sum::<f64>() / self.diagonal.len() as f64
    }

    /// The pivots of T + `shift` I, if it is positive definite.
    pub fn pivots(&self, shift: f64) -> Option<Vec<f64>> {
        let mut pivots = vec![self.diagonal[0] + shift];
        for (i, (diagonal, below)) in self.diagonal[1..].iter().zip(&self.below).enumerate() {
            pivots.push(diagonal + shift - below * below / pivots[i]);
        }
        pivots.iter().all(|&pivot| pivot > 0.0 && pivot.is_finite()).then_some(pivots)
    }

    /// `x` becomes (T + shift I)⁻¹ `x`. Returns xᵀ (T + shift I)⁻¹ x.
    pub fn solve(&self, pivots: &[f64], x: &mut [f64]) -> f64 {
        for (i, below) in self.below.iter().enumerate() {
            x[i + 1] -= below / pivots[i] * x[i];
        }
        let form = x.iter().zip(pivots).map(|(x, pivot)| x * x / pivot).sum();
        x[pivots.len() - 1] /= pivots[pivots.len() - 1];
        for (i, below) in self.below.iter().enumerate().rev() {
            x[i] = (x[i] - below * x[i + 1]) / pivots[i];
        }
        form
    }
}
