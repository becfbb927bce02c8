//! Rows as the machine sees them, in f32 on the device: a linear part, and similarities to the centres.

use std::ops::Range;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::frame::nearness;
use crate::backend::{Backend, Fault, Matrix, Product, View};
use crate::base::threads::spread;
use crate::math::Kernel;
use crate::math::linalg::dense;

/// About the mean similarity. Features are less this, which keeps their Gram matrix accurate in f32.
pub(super) const USUAL_SIMILARITY: f32 = 0.35;
/// Added to each squared distance, so that the kernel is smooth at a centre.
const SOFTENING: f64 = 0.05;

/// The rows that are worked on together, with so many `features`. Their Gram matrix is then small beside
/// them. Sums in f32 go no further, so results would change if this followed the memory cap.
pub(super) fn block_rows(features: usize) -> usize {
    const ROWS_PER_FEATURE: usize = 6;
    (ROWS_PER_FEATURE * features).next_power_of_two().clamp(4_096, 16_384)
}

/// Some rows' inputs, and their steps.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub values: &'a [f32],
    pub width: usize,
    pub steps: &'a [usize],
    pub horizon: usize,
}

impl<'a> Inputs<'a> {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub fn rows(self, rows: Range<usize>) -> Self {
        let values = &self.values[rows.start * self.width..rows.end * self.width];
        Self { values, steps: &self.steps[rows], ..self }
    }

    pub fn row(&self, index: usize) -> &'a [f32] {
        self.rows(index..index + 1).values
    }

    /// A constant and the inputs, then the inputs times each of the two measures of nearness.
    pub fn linear_width(&self) -> usize {
        1 + 3 * self.width
    }

    fn linear(&self) -> Matrix {
        let mut values = vec![1.0; self.len() * self.linear_width()];
        let fill = |(index, out): (usize, &mut [f32])| {
            let [near, middle] = nearness(self.steps[index], self.horizon);
            for (out, factor) in out[1..].chunks_mut(self.width).zip([1.0, near, middle]) {
                out.iter_mut().zip(self.row(index)).for_each(|(out, x)| *out = factor * x);
            }
        };
        spread(|| values.par_chunks_mut(self.linear_width()).enumerate().for_each(fill));
        Matrix::from_rows(values, self.linear_width())
    }
}

/// A Laplace kernel on some centres, under a metric.
pub(super) struct Similarity {
    /// Takes a constant and the inputs to where the kernel's width is 1. Its last row gives the softening.
    pub map: Mat<f64>,
    /// The centres there, with 0 in the last place.
    pub centres: Mat<f64>,
}

impl Similarity {
    /// `metric` has a column for each direction that counts.
    pub fn new(centres: MatRef<f64>, metric: MatRef<f64>) -> Self {
        let (count, width) = centres.shape();
        let mapped = dense::product(centres, metric);
        let means: Vec<_> = mapped.col_iter().map(|own| own.sum() / count as f64).collect();
        let centred = Mat::from_fn(count, width, |i, j| mapped[(i, j)] - means[j]);
        // The usual distance between two centres.
        let unit = (2.0 * centred.squared_norm_l2() / count as f64).sqrt().max(1e-9);
        let map = |i: usize, j: usize| match (i < width, j.checked_sub(1)) {
            (true, Some(input)) => metric[(input, i)] / unit,
            (true, None) => -means[i] / unit,
            (false, None) => SOFTENING.sqrt(),
            (false, Some(_)) => 0.0,
        };
        let centre = |i, j| if j < width { centred[(i, j)] / unit } else { 0.0 };
        Self {
            map: Mat::from_fn(width + 1, width + 1, map),
            centres: Mat::from_fn(count, width + 1, centre),
        }
    }

    /// Between the centres, as if each were a row.
    pub fn among_centres(&self, backend: &dyn Backend) -> Result<Mat<f64>, Fault> {
        let mut rows = self.centres.clone();
        rows.col_mut(rows.ncols() - 1).fill(SOFTENING.sqrt());
        let (rows, centres) =
            (Matrix::rounded(rows.as_ref())?, Matrix::rounded(self.centres.as_ref())?);
        let product = Product { kernel: LAPLACE, ..Product::plain(rows.view(), centres.view()) };
        on_host(&product, backend)?.widened()
    }

    /// How hard each centre pulls each of some `mapped` rows: exp(−d) / d. It stays on the device.
    pub fn pulls(&self, mapped: View, backend: &dyn Backend) -> Result<Matrix, Fault> {
        let centres = Matrix::rounded(self.centres.as_ref())?;
        let plain = Product::plain(mapped, centres.view());
        let mut pulls = backend.matrix(plain.shape().0, plain.shape().1)?;
        let product = Product { kernel: LAPLACE, over_distance: true, ..plain };
        backend.product(&product, pulls.view_mut()).map(|()| pulls)
    }
}

const LAPLACE: Kernel = Kernel::laplacian(1.0);

/// The features of up to [`block_rows`], and after them the target if there is one.
pub(super) struct Block {
    matrix: Matrix,
    inputs: usize,
    kernel: Range<usize>,
}

impl Block {
    /// Its similarities are zero until it is [measured](Self::measure).
    pub fn new(
        inputs: Inputs,
        targets: Option<&[f32]>,
        centres: usize,
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let kernel = inputs.linear_width()..inputs.linear_width() + centres;
        let mut matrix = backend.matrix(inputs.len(), kernel.end + 1)?;
        backend.copy(inputs.linear().view(), matrix.view_mut().columns(0..kernel.start))?;
        if let Some(targets) = targets {
            let place = matrix.view_mut().columns(kernel.end..kernel.end + 1);
            backend.copy(Matrix::from_rows(targets.to_vec(), 1).view(), place)?;
        }
        Ok(Self { matrix, inputs: inputs.width, kernel })
    }

    /// Its rows, where the kernel's width is 1.
    pub fn mapped(&self, similarity: &Similarity, backend: &dyn Backend) -> Result<Matrix, Fault> {
        let map = Matrix::rounded(similarity.map.as_ref())?;
        let plain = self.matrix.view().columns(0..1 + self.inputs);
        let mut mapped = backend.matrix(plain.shape().0, plain.shape().1)?;
        backend.product(&Product::plain(plain, map.view()), mapped.view_mut())?;
        Ok(mapped)
    }

    pub fn measure(&mut self, similarity: &Similarity, backend: &dyn Backend) -> Result<(), Fault> {
        let mapped = self.mapped(similarity, backend)?;
        let centres = Matrix::rounded(similarity.centres.as_ref())?;
        let plain = Product::plain(mapped.view(), centres.view());
        let product = Product { kernel: LAPLACE, centre: USUAL_SIMILARITY, ..plain };
        backend.product(&product, self.matrix.view_mut().columns(self.kernel.clone()))
    }

    /// The weighted Gram matrix of its features and target, by rows.
    pub fn gram(&self, weights: &[f32], backend: &dyn Backend) -> Result<Vec<f32>, Fault> {
        let columns = self.matrix.view().transposed();
        on_host(&Product::plain(columns, columns).weighted(weights), backend)?.into_values()
    }

    /// For each row, what each column of `solutions` predicts.
    pub fn predict(
        &self,
        solutions: MatRef<f64>,
        backend: &dyn Backend,
    ) -> Result<Vec<f32>, Fault> {
        let solutions = Matrix::rounded(solutions.transpose())?;
        let features = self.matrix.view().columns(0..self.kernel.end);
        on_host(&Product::plain(features, solutions.view()), backend)?.into_values()
    }
}

pub(super) fn on_host(product: &Product, backend: &dyn Backend) -> Result<Matrix, Fault> {
    let (rows, columns) = product.shape();
    let mut out = Matrix::zeros(rows, columns);
    backend.product(product, out.view_mut())?;
    Ok(out)
}
