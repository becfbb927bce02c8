//! What a matrix product in f32 means, on any back end.

use std::ops::Range;

use super::matrix::{View, ViewMut};
use crate::base::cut;
use crate::math::Kernel;

/// A sum goes in stretches of this many columns. Each starts from zero, and their sums are added in
/// order. That keeps a long sum accurate, and makes it the same however the work is cut.
pub(super) const STRETCH: usize = 512;

/// The matrix of a kernel between each row of `a` and each row of `b`. If those are the same view, it
/// is symmetric, and half of the work is saved.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub a: View<'a>,
    pub b: View<'a>,
    pub kernel: Kernel,
    /// A factor on each column's term, not negative.
    pub weights: Option<&'a [f32]>,
    /// Whether a radial kernel takes [`Terms::Differences`]. There are then no weights.
    pub in_two_parts: bool,
    /// What is subtracted from each of the kernel's values. Centred ones make a far more accurate Gram matrix.
    pub centre: f32,
    /// Whether a Laplacian's value is divided by the distance, as in its gradient. No distance is then zero.
    pub over_distance: bool,
}

/// What is summed over the columns, to give the kernel its argument. Shaders use these numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Terms {
    Products = 0,
    /// d² as |a|² + |b|² − 2 a·b. Its error follows the rows' lengths, but equal rows give exactly 0.
    Distances = 1,
    /// d² from differences. Each coordinate takes two columns: its nearest f32 and the remainder.
    Differences = 2,
}

impl<'a> Product<'a> {
    /// a bᵀ.
    pub fn plain(a: View<'a>, b: View<'a>) -> Self {
        let kernel = Kernel::linear();
        Self { a, b, kernel, weights: None, in_two_parts: false, centre: 0.0, over_distance: false }
    }

    pub fn weighted(self, weights: &'a [f32]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.a.shape().0, self.b.shape().0)
    }

    /// The columns that are summed over.
    pub(super) fn depth(&self) -> usize {
        self.a.shape().1
    }

    pub(super) fn terms(&self) -> Terms {
        match (self.kernel.shape.is_radial(), self.in_two_parts) {
            (false, _) => Terms::Products,
            (true, false) => Terms::Distances,
            (true, true) => Terms::Differences,
        }
    }

    pub(super) fn is_symmetric(&self) -> bool {
        self.a.is(&self.b)
    }

    /// The columns, `size` at a time. An empty sum too has one part, for the kernel to be applied to.
    pub(super) fn parts(&self, size: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        cut(0..self.depth(), size).chain((self.depth() == 0).then_some(0..0))
    }

    /// The factors on those columns of both operands. Treating both alike keeps a result symmetric.
    pub(super) fn roots(&self, columns: Range<usize>) -> impl Iterator<Item = f32> {
        columns.map(|column| self.weights.map_or(1.0, |weights| weights[column].sqrt()))
    }

    pub(super) fn assert_fits(&self, out: &ViewMut) {
        let depths = [self.b.shape().1, self.weights.map_or(self.depth(), <[f32]>::len)];
        assert_eq!((out.shape(), depths), (self.shape(), [self.depth(); 2]));
    }
}
