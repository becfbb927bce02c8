//! Small dense systems, solved by the million in reused memory.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors::Full, svd, svd_scratch};
use faer::{MatMut, MatRef, Par};

/// Below this pivot, elimination cannot tell a singular system from a regular one.
const LEAST_PIVOT: f64 = 1e-11;
/// A smaller system is allowed the rounding of this size, since its entries are long sums.
const LEAST_ROUNDING_SIZE: usize = 8;
/// Rows are swapped only for a pivot this many times larger, which spares most swaps.
const SWAP_GAIN: f64 = 2.0;
/// Once a smaller share of the variance is unexplained, a further order would fit only rounding.
const LEAST_UNEXPLAINED: f64 = 1e-9;

/// A square system `A x = b` that need not be symmetric, definite or regular.
#[derive(Default)]
pub(crate) struct System {
    size: usize,
    /// `[A | b]` by rows.
    rows: Vec<f64>,
    work: Vec<f64>,
    stack: Option<MemBuffer>,
}

impl System {
    /// Starts a system of `size` equations. Every entry must then be set.
    pub fn resize(&mut self, size: usize) {
        self.size = size;
        self.rows.resize(size * (size + 1), 0.0);
    }

    /// Row `i` of `A`, followed by `b[i]`.
    pub fn row(&mut self, i: usize) -> &mut [f64] {
        &mut self.rows[i * (self.size + 1)..][..self.size + 1]
    }

    /// Sets `A[i, j]` and `A[j, i]`.
    pub fn set_both(&mut self, i: usize, j: usize, value: f64) {
        self.rows[i * (self.size + 1) + j] = value;
        self.rows[j * (self.size + 1) + i] = value;
    }

    /// The least-squares solution of least norm, or NaN if the system is not finite.
    ///
    /// The rank is decided as in LAPACK, except that a tiny system is allowed its sums' rounding.
    /// Returns an orthonormal basis of the null space, one vector after another.
    pub fn solve(&mut self, x: &mut [f64]) -> &[f64] {
        if self.solve_regular(x) {
            &[]
        } else {
            self.solve_singular(f64::EPSILON * self.size.max(LEAST_ROUNDING_SIZE) as f64, x)
        }
    }

    /// Solves by elimination, unless the system may be singular.
    pub fn solve_regular(&mut self, x: &mut [f64]) -> bool {
        self.eliminate(x) > LEAST_PIVOT
    }

    /// Gaussian elimination with row pivoting. Returns the smallest pivot over the largest entry.
    ///
    /// At these sizes a general routine spends longer on dispatch than this does on the answer.
    pub fn eliminate(&mut self, x: &mut [f64]) -> f64 {
        let n = self.size;
        let width = self.size + 1;
        self.work.clear();
        self.work.extend_from_slice(&self.rows);
        let mut largest = 0.0;
        for row in self.rows.chunks_exact(width) {
            for entry in &row[..n] {
                largest = if entry.abs() > largest { entry.abs() } else { largest };
            }
        }
        let mut smallest = largest;
        for k in 0..n {
            let (row, below) = self.work[k * width..].split_at_mut(width);
            for other in below.chunks_exact_mut(width) {
                if other[k].abs() > SWAP_GAIN * row[k].abs() {
                    row.swap_with_slice(other);
                }
            }
            smallest = smallest.min(row[k].abs());
            row[k] = 1.0 / row[k];
            for other in below.chunks_exact_mut(width) {
                let factor = other[k] * row[k];
                for (entry, pivot) in other[k + 1..].iter_mut().zip(&row[k + 1..]) {
                    *entry -= factor * pivot;
                }
            }
        }
        for (k, row) in self.work.chunks_exact(width).enumerate().rev() {
            let known: f64 = row[k + 1..n].iter().zip(&x[k + 1..]).map(|(a, x)| a * x).sum();
            x[k] = (row[n] - known) * row[k];
        }
        if x.iter().all(|x| x.is_finite()) { smallest / largest } else { 0.0 }
    }

    /// As [`Self::solve`], by SVD; singular values under `cutoff` times the largest count as zero.
    /// Returns a basis of the null space, one vector after another.
    pub fn solve_singular(&mut self, cutoff: f64, x: &mut [f64]) -> &mut [f64] {
        let n = self.size;
        x.fill(f64::NAN);
        if !self.rows.iter().all(|entry| entry.is_finite()) {
            return &mut [];
        }
        let augmented = MatRef::from_row_major_slice(&self.rows, n, n + 1);
        self.work.resize(2 * n * n + n, 0.0);
        let (u, rest) = self.work.split_at_mut(n * n);
        let (v, values) = rest.split_at_mut(n * n);
        let room = svd_scratch::<f64>(n, n, Full, Full, Par::Seq, Default::default());
        if self.stack.as_mut().is_some_and(|stack| !MemStack::new(stack).can_hold(room)) {
            self.stack = None;
        }
        let stack = self.stack.get_or_insert_with(|| MemBuffer::new(room));
        let converged = svd(
            augmented.subcols(0, n),
            DiagMut::from_slice_mut(values),
            Some(MatMut::from_column_major_slice_mut(u, n, n)),
            Some(MatMut::from_column_major_slice_mut(v, n, n)),
            Par::Seq,
            MemStack::new(stack),
            Default::default(),
        );
        if converged.is_err() {
            return &mut [];
        }
        let rank = values.iter().take_while(|&&value| value > cutoff * values[0]).count();
        x.fill(0.0);
        for ((u, v), value) in u.chunks(n).zip(v.chunks(n)).zip(&values[..rank]) {
            let along: f64 = u.iter().zip(augmented.col(n).iter()).map(|(u, b)| u * b).sum();
            x.iter_mut().zip(v).for_each(|(x, v)| *x += along / value * v);
        }
        &mut v[rank * n..]
    }
}

/// Removes from `x` its part in the span of `basis`, whose vectors become orthonormal.
pub(crate) fn project_out(basis: &mut [f64], x: &mut [f64]) {
    fn remove(unit: &[f64], x: &mut [f64]) {
        let along: f64 = unit.iter().zip(&*x).map(|(unit, x)| unit * x).sum();
        x.iter_mut().zip(unit).for_each(|(x, unit)| *x -= along * unit);
    }
    let n = x.len();
    for start in (0..basis.len()).step_by(n) {
        let (done, rest) = basis.split_at_mut(start);
        let next = &mut rest[..n];
        // The second pass restores what cancellation took in the first.
        done.chunks(n).chain(done.chunks(n)).for_each(|unit| remove(unit, next));
        let norm = next.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        next.iter_mut().for_each(|entry| *entry /= norm);
        remove(next, x);
    }
}

/// The Levinson-Durbin recursion: Yule-Walker solutions of rising order, each from the last.
#[derive(Default)]
pub(crate) struct Levinson {
    solution: Vec<f64>,
    /// The share of the variance that the solution leaves unexplained.
    unexplained: f64,
}

impl Levinson {
    /// Goes back to order 0, for new autocovariances.
    pub fn restart(&mut self) {
        self.solution.clear();
        self.unexplained = 1.0;
    }

    /// Advances to `order` on the autocovariances `r`; none if the matrix is not clearly definite.
    pub fn advance(&mut self, r: &[f64], order: usize) -> Option<&[f64]> {
        let a = &mut self.solution;
        while a.len() < order && self.unexplained > LEAST_UNEXPLAINED {
            let k = a.len();
            let explained: f64 = a.iter().zip(r[1..=k].iter().rev()).map(|(a, r)| a * r).sum();
            let reflection = (r[k + 1] - explained) / (self.unexplained * r[0]);
            for i in 0..k.div_ceil(2) {
                let front = a[i];
                let back = a[k - 1 - i];
                a[i] = front - reflection * back;
                a[k - 1 - i] = back - reflection * front;
            }
            a.push(reflection);
            self.unexplained *= 1.0 - reflection * reflection;
        }
        (a.len() == order && self.unexplained.is_finite()).then_some(a)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::Random;
    use crate::testing::{assert_close, seeded};

    fn solve(rows: &[&[f64]]) -> Vec<f64> {
        let mut system = System::default();
        let mut x = vec![0.0; rows.len()];
        system.resize(rows.len());
        rows.iter().enumerate().for_each(|(i, row)| system.row(i).copy_from_slice(row));
        system.solve(&mut x);
        x
    }

    #[test]
    fn a_zero_on_the_diagonal_is_no_obstacle() {
        assert_close(&solve(&[&[0.0, 2.0, 4.0], &[1.0, 0.0, 3.0]]), &[3.0, 2.0], 1e-15);
    }

    #[test]
    fn a_singular_system_takes_the_least_squares_solution_of_least_norm() {
        assert_close(&solve(&[&[1.0, 1.0, 1.0], &[1.0, 1.0, 3.0]]), &[1.0, 1.0], 1e-14);
        assert_eq!(solve(&[&[0.0, 0.0]]), [0.0]);
    }

    #[test]
    fn a_system_that_is_not_finite_gives_nan() {
        assert!(solve(&[&[f64::INFINITY, 1.0]])[0].is_nan());
    }

    proptest! {
        #![proptest_config(seeded(64))]
        #[test]
        fn three_methods_agree_on_toeplitz_systems(order in 1usize..40, seed: u64) {
            let mut random = Random::new(seed);
            let y: Vec<_> = (0..80).map(|_| random.between(-1.0, 1.0)).collect();
            let r: Vec<f64> =
                (0..=order).map(|lag| y.iter().zip(&y[lag..]).map(|(a, b)| a * b).sum()).collect();
            let mut system = System::default();
            let mut levinson = Levinson::default();
            levinson.restart();
            for order in [order.div_ceil(2), order] {
                system.resize(order);
                for i in 0..order {
                    (0..order).for_each(|j| system.row(i)[j] = r[i.abs_diff(j)]);
                    system.row(i)[order] = r[i + 1];
                }
                let mut eliminated = vec![0.0; order];
                let mut decomposed = vec![0.0; order];
                prop_assert!(system.solve_regular(&mut eliminated));
                prop_assert!(system.solve_singular(1e-14, &mut decomposed).is_empty());
                assert_close(&eliminated, &decomposed, 1e-11);
                assert_close(levinson.advance(&r, order).unwrap(), &decomposed, 1e-11);
            }
        }
    }
}
