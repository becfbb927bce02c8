//! Training pairs whose inputs go on with what is known at their targets' times.

use std::borrow::Cow;
use std::ops::Range;

use faer::Mat;

use crate::math::Kernel;
use crate::math::lagged::{Centres, Pairs, apply_kernel};
use crate::math::linalg::ScratchMatrix;

#[derive(Clone, Copy)]
pub(super) struct ExtendedPairs<'a> {
    pub lagged: Pairs<'a>,
    /// For each feature, a value per pair from `first` on.
    known: &'a [Vec<f64>],
    first: usize,
}

impl<'a> ExtendedPairs<'a> {
    pub fn new(lagged: Pairs<'a>, known: &'a [Vec<f64>]) -> Self {
        Self { lagged, known, first: 0 }
    }

    pub fn count(&self) -> usize {
        self.lagged.count()
    }

    pub fn columns(&self) -> usize {
        self.lagged.columns
    }

    pub fn dimension(&self) -> usize {
        self.lagged.dimension() + self.known.len()
    }

    pub fn input(&self, index: usize) -> Cow<'a, [f64]> {
        let lags = self.lagged.input(index);
        if self.known.is_empty() {
            return lags.into();
        }
        lags.iter().copied().chain(self.features().map(|values| values[index])).collect()
    }

    pub fn target(&self, index: usize) -> &'a [f64] {
        self.lagged.target(index)
    }

    pub fn targets(&self, has_bias: bool) -> Mat<f64> {
        self.lagged.targets(has_bias)
    }

    pub fn slice(&self, pairs: Range<usize>) -> Self {
        Self { first: self.first + pairs.start, lagged: self.lagged.slice(pairs), ..*self }
    }

    pub fn centres(&self) -> Centres {
        Centres::of(self.lagged).extended(self.features())
    }

    /// As [`Pairs::arguments`].
    pub fn arguments(&self, is_radial: bool) -> ScratchMatrix {
        let mut arguments = self.lagged.arguments(is_radial);
        self.add_features(is_radial, &mut arguments);
        arguments
    }

    /// As [`Pairs::gram`].
    pub fn gram(&self, kernel: Kernel) -> Mat<f64> {
        let mut gram = Mat::zeros(self.count(), self.count());
        self.lagged.write_arguments(kernel.shape.is_radial(), &mut gram);
        self.add_features(kernel.shape.is_radial(), &mut gram);
        apply_kernel(kernel, &mut gram);
        gram
    }

    fn features(&self) -> impl Iterator<Item = &'a [f64]> {
        self.known.iter().map(|values| &values[self.first..][..self.count()])
    }

    fn add_features(&self, is_radial: bool, arguments: &mut Mat<f64>) {
        for j in 0..self.count() {
            let sums = &mut arguments.col_as_slice_mut(j)[j..];
            for values in self.features() {
                let own = values[j];
                for (sum, later) in sums.iter_mut().zip(&values[j..]) {
                    *sum += if is_radial { (later - own) * (later - own) } else { later * own };
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, kernels, seeded, wavy};

    proptest! {
        #![proptest_config(seeded(50))]
        #[test]
        fn kernels_between_extended_inputs_follow_the_formulas(count in 1usize..40, skipped in 0usize..5, lags in 1usize..6, columns in 1usize..3, features in 0u64..4, case in 0usize..10) {
            let small = |length, seed| wavy(300, seed)[..length].iter().map(|y| 0.3 * y).collect::<Vec<_>>();
            let all = skipped + count;
            let rows = small((all + lags) * columns, 1);
            let known: Vec<_> = (0..features).map(|seed| small(all, 2 + seed)).collect();
            let pairs = ExtendedPairs::new(Pairs { rows: &rows, columns, lags }, &known).slice(skipped..all);
            let input = |i: usize| rows[i * columns..(i + lags) * columns].iter().copied().chain(known.iter().map(|values| values[i])).collect::<Vec<_>>();
            let case = kernels()[case];
            let gram = pairs.gram(case.kernel);
            for j in 0..count {
                let exact: Vec<_> = (skipped..all).map(|i| case.between(&input(i), &input(skipped + j))).collect();
                assert_close(&gram.col_as_slice(j)[j..], &exact[j..], 1e-11);
                assert_close(&pairs.centres().similarities(case.kernel, &pairs.input(j)), &exact, 1e-11);
            }
        }
    }
}
