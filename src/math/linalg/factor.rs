//! Symmetric matrices that gain and lose one row and column at a time.

use crate::math::simd::{add_scaled, inner};

/// A = L D Lᵀ, kept up to date in O(m²) a change. An explicit inverse would cost the same, but its
/// error grows with the square of the condition number. D may be of either sign.
#[derive(Clone, Default)]
pub(crate) struct Factor {
    /// Each column of L, below its unit diagonal.
    pub columns: Vec<Vec<f64>>,
    /// D.
    pub pivots: Vec<f64>,
    /// The diagonal of A⁻¹.
    pub inverse_diagonal: Vec<f64>,
}

/// A new row of A, in terms of the present ones.
pub(crate) struct Projection {
    /// A⁻¹ k.
    pub coordinates: Vec<f64>,
    /// The new diagonal entry, less kᵀ A⁻¹ k.
    pub residual: f64,
    row: Vec<f64>,
}

impl Factor {
    pub fn len(&self) -> usize {
        self.pivots.len()
    }

    /// `x` becomes D⁻¹ L⁻¹ `x`. Returns xᵀ A⁻¹ x.
    fn forward(&self, x: &mut [f64]) -> f64 {
        let mut form = 0.0;
        for (j, (column, pivot)) in self.columns.iter().zip(&self.pivots).enumerate() {
            let own = x[j];
            add_scaled(&mut x[j + 1..], -own, column);
            x[j] = own / pivot;
            form += own * x[j];
        }
        form
    }

    fn backward(&self, x: &mut [f64]) {
        for (j, column) in self.columns.iter().enumerate().rev() {
            x[j] -= inner(column, &x[j + 1..]);
        }
    }

    /// A⁻¹ `rhs`.
    pub fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let mut x = rhs.to_vec();
        self.forward(&mut x);
        self.backward(&mut x);
        x
    }

    pub fn project(&self, entries: &[f64], diagonal: f64) -> Projection {
        let mut row = entries.to_vec();
        let residual = diagonal - self.forward(&mut row);
        let mut coordinates = row.clone();
        self.backward(&mut coordinates);
        Projection { coordinates, residual, row }
    }

    pub fn push(&mut self, Projection { coordinates, residual, row }: &Projection) {
        self.columns.iter_mut().zip(row).for_each(|(column, &entry)| column.push(entry));
        self.columns.push(Vec::new());
        self.pivots.push(*residual);
        self.inverse_diagonal.iter_mut().zip(coordinates).for_each(|(q, a)| *q += a * a / residual);
        self.inverse_diagonal.push(1.0 / residual);
    }

    pub fn remove(&mut self, index: usize) {
        let mut unit = vec![0.0; self.len()];
        unit[index] = 1.0;
        let inverse = self.solve(&unit);
        self.inverse_diagonal
            .iter_mut()
            .zip(&inverse)
            .for_each(|(q, a)| *q -= a * a / inverse[index]);
        self.inverse_diagonal.remove(index);

        // The later rows take over what the removed column explained: a rank-one update.
        let mut carried = self.columns.remove(index);
        let mut weight = self.pivots.remove(index);
        for (j, (column, pivot)) in self.columns.iter_mut().zip(&mut self.pivots).enumerate() {
            let Some(place) = j.checked_sub(index) else {
                column.remove(index - j - 1);
                continue;
            };
            let own = carried[place];
            let rest = &mut carried[place + 1..];
            let updated = *pivot + weight * own * own;
            add_scaled(rest, -own, column);
            add_scaled(column, weight * own / updated, rest);
            weight = weight * *pivot / updated;
            *pivot = updated;
        }
    }

    /// The row of `columns` that the other rows predict best; the first, in a tie.
    pub fn least_useful(&self, columns: &[Vec<f64>]) -> usize {
        let solved: Vec<_> = columns.iter().map(|column| self.solve(column)).collect();
        let error = |i: usize| {
            solved.iter().map(|x| (x[i] / self.inverse_diagonal[i]).powi(2)).sum::<f64>()
        };
        let errors = (0..self.len()).map(|i| (i, error(i)));
        errors.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i)
    }
}

/// A full symmetric matrix.
#[derive(Clone, Default)]
pub(crate) struct Symmetric(pub Vec<Vec<f64>>);

impl Symmetric {
    pub fn at(&self, i: usize, j: usize) -> f64 {
        self.0[i][j]
    }

    pub fn push(&mut self, entries: &[f64], diagonal: f64) {
        self.0.iter_mut().zip(entries).for_each(|(row, &entry)| row.push(entry));
        self.0.push([entries, &[diagonal]].concat());
    }

    pub fn remove(&mut self, index: usize) {
        self.0.remove(index);
        for row in &mut self.0 {
            row.remove(index);
        }
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| inner(row, x)).collect()
    }

    /// Adds `factor · x xᵀ`.
    pub fn add_outer(&mut self, factor: f64, x: &[f64]) {
        self.0.iter_mut().zip(x).for_each(|(row, own)| add_scaled(row, factor * own, x));
    }

    /// Moves `share` of the way to `other`.
    pub fn blend(&mut self, share: f64, other: &Self) {
        for (row, other) in self.0.iter_mut().zip(&other.0) {
            row.iter_mut().zip(other).for_each(|(x, other)| *x += share * (other - *x));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, kernels, seeded, slow, wavy};

    proptest! {
        #![proptest_config(seeded(40))]
        #[test]
        fn any_changes_leave_the_factor_of_what_remains(changes in prop::collection::vec(prop::option::weighted(0.35, 0usize..99), 1..60), case in 0usize..4) {
            let y = wavy(60, 1);
            let kernel = kernels()[case];
            let mut factor = Factor::default();
            let mut kept = Vec::new();
            for (&new, change) in y.iter().zip(changes) {
                if let Some(index) = change.and_then(|index| index.checked_rem(kept.len())) {
                    factor.remove(index);
                    kept.remove(index);
                } else {
                    let entries: Vec<_> = kept.iter().map(|&old| kernel.of(old, new)).collect();
                    factor.push(&factor.project(&entries, kernel.of(new, new) + 0.3));
                    kept.push(new);
                }
            }
            let mut matrix = slow::gram(&kept, &kernel);
            (0..kept.len()).for_each(|i| matrix[i][i] += 0.3);
            for i in 0..kept.len() {
                let unit: Vec<_> = (0..kept.len()).map(|j| f64::from(i == j)).collect();
                let inverse = slow::least_squares(matrix.clone(), unit.clone());
                assert_close(&factor.solve(&unit), &inverse, 1e-7);
                assert_close(&factor.inverse_diagonal[i..=i], &inverse[i..=i], 1e-7);
            }
        }
    }
}
