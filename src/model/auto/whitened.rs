//! The correction's features in f32, kept on the device.

use faer::{Mat, MatRef};

use super::exact::Ingredients;
use crate::backend::{Backend, Fault, Gram, Matrix, Points, Product};
use crate::base::cut;
use crate::math::linalg::dense;

/// The rows that go to the device at a time, so that their copies on the way stay small.
const BLOCK: usize = 4_096;

/// Features under which the penalty on the centres' weights is the identity. In those, f32 suffices.
pub(super) struct Whitened {
    /// The inverse of the Cholesky factor of the centres' Gram matrix.
    whitening: Mat<f64>,
    /// For each row: a constant, its inputs, and its whitened similarities to the centres.
    features: Matrix,
}

impl Whitened {
    /// None if `gram`, which is that of the centres, is not positive definite.
    pub fn new(
        ingredients: &Ingredients,
        mut gram: Mat<f64>,
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Fault> {
        let (&Ingredients { rows, kernel, .. }, centres) = (ingredients, ingredients.centres());
        let mut whitening = Mat::identity(centres.count(), centres.count());
        if !dense::cholesky(gram.as_mut(), whitening.as_mut()) {
            return Ok(None);
        }
        let rounded = Matrix::rounded(whitening.as_ref())?;
        let plain = 1 + centres.dimension;
        let size = plain + centres.count();
        let mut features = backend.matrix(rows.len(), size)?;
        for block in cut(0..rows.len(), BLOCK) {
            let own = &rows[block.clone()];
            let values: Vec<_> =
                own.iter().flat_map(|row| [&[1.0], *row]).flatten().copied().collect();
            let inputs = Matrix::rounded(MatRef::from_row_major_slice(&values, own.len(), plain))?;
            backend
                .copy(inputs.view(), features.view_mut().rows(block.clone()).columns(0..plain))?;

            let gram = Gram::new(kernel, Points { values: &own.concat(), ..centres }, centres)?;
            let mut similarities = backend.matrix(own.len(), centres.count())?;
            backend.product(&gram.product(), similarities.view_mut())?;
            let whitened = Product::plain(similarities.view(), rounded.view());
            backend.product(&whitened, features.view_mut().rows(block).columns(plain..size))?;
        }
        Ok(Some(Self { whitening, features }))
    }

    /// Weighted ridge regression. `targets` has a column per row.
    pub fn solve(
        &self,
        targets: MatRef<f64>,
        weights: &[f64],
        ridge: f64,
        backend: &dyn Backend,
    ) -> Result<Option<Mat<f64>>, Fault> {
        let weights: Vec<_> = weights.iter().map(|&weight| weight as f32).collect();
        let features = self.features.view().transposed();
        let targets = Matrix::rounded(targets)?;
        let side = |b| on_host(&Product::plain(features, b).weighted(&weights), backend);
        Ok(dense::solve(side(features)?.as_ref(), |_| ridge, side(targets.view())?.as_ref()))
    }

    /// What `solution` predicts, with a column per row.
    pub fn fitted(&self, solution: MatRef<f64>, backend: &dyn Backend) -> Result<Mat<f64>, Fault> {
        let steps = Matrix::rounded(solution.transpose())?;
        on_host(&Product::plain(steps.view(), self.features.view()), backend)
    }

    /// Makes a solution apply to plain kernel values.
    pub fn unwhiten(&self, solution: &mut Mat<f64>) {
        let centres = self.whitening.nrows();
        let mut on_centres = solution.subrows_mut(solution.nrows() - centres, centres);
        on_centres.copy_from(dense::product(self.whitening.transpose(), on_centres.as_ref()));
    }
}

fn on_host(product: &Product, backend: &dyn Backend) -> Result<Mat<f64>, Fault> {
    let (rows, columns) = product.shape();
    let mut out = Matrix::zeros(rows, columns);
    backend.product(product, out.view_mut())?;
    out.widened()
}
