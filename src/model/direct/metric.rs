//! The metric that a fit suggests: a root of the mean outer product of its gradients, as in the recursive
//! feature machines of Radhakrishnan, Beaglehole, Pandit and Belkin.

use faer::{Mat, MatRef};

use super::features::{Block, on_host};
use super::frame::nearness;
use super::training::Training;
use crate::backend::{Fault, Matrix, Product};
use crate::math::linalg::dense;

/// The rows whose gradients are taken.
pub(super) const ROWS: usize = 2_048;
/// The weight of the outer product's diagonal against the whole, which keeps every input in play.
const DIAGONAL: f64 = 0.3;
/// A direction's length is this power of its eigenvalue.
const POWER: f64 = 0.25;

/// The mean outer product of the gradients of `solution`, over the first rows.
pub(super) fn outer_product(training: &Training, solution: MatRef<f64>) -> Result<Mat<f64>, Fault> {
    training.with_block(0, |rows, block| {
        let count = rows.len().min(ROWS);
        let gradients = gradients(training, block, count, solution)?;
        let mut outer = dense::product(gradients.transpose(), gradients.as_ref());
        outer.col_iter_mut().flat_map(|own| own.iter_mut()).for_each(|x| *x /= count as f64);
        Ok(outer)
    })
}

/// None if the fit is flat.
pub(super) fn root(outer: MatRef<f64>) -> Option<Mat<f64>> {
    let size = outer.nrows();
    let blended = |i, j| outer[(i, j)] * if i == j { 1.0 } else { 1.0 - DIAGONAL };
    let (values, vectors) = dense::eigen(Mat::from_fn(size, size, blended).as_ref(), size)?;
    let lengths: Vec<_> =
        values.iter().map(|value| (value / values[0]).max(0.0).powf(POWER)).collect();
    (values[0] > 0.0).then(|| Mat::from_fn(size, size, |i, j| vectors[(i, j)] * lengths[j]))
}

/// A row for each of the block's first `count`.
fn gradients(
    training: &Training,
    block: &Block,
    count: usize,
    solution: MatRef<f64>,
) -> Result<Mat<f64>, Fault> {
    let Training { inputs, similarity, backend, .. } = training;
    let (width, centres) = (inputs.width, similarity.centres.nrows());
    let on_device = block.mapped(similarity, *backend)?;
    let on_device = on_device.view().rows(0..count);
    let mut mapped = Matrix::zeros(count, width + 1);
    backend.copy(on_device, mapped.view_mut())?;

    let pulls = similarity.pulls(on_device, *backend)?;
    let weights = solution.col(0).subrows(inputs.linear_width(), centres);
    // The last row gives the sum of the pulls.
    let weighted = |i, j| weights[j] * if i < width { similarity.centres[(j, i)] } else { 1.0 };
    let weighted = Matrix::rounded(Mat::from_fn(width + 1, centres, weighted).as_ref())?;
    let sums = on_host(&Product::plain(pulls.view(), weighted.view()), *backend)?.widened()?;

    let mapped = mapped.widened()?;
    let towards =
        Mat::from_fn(count, width, |i, j| sums[(i, j)] - mapped[(i, j)] * sums[(i, width)]);
    let mut gradients = dense::product(towards.as_ref(), similarity.map.get(..width, 1..));
    for (i, &step) in inputs.steps[..count].iter().enumerate() {
        let [near, middle] = nearness(step, inputs.horizon).map(f64::from);
        for j in 0..width {
            let [always, if_near, if_middle] =
                [0, 1, 2].map(|part| solution[(1 + part * width + j, 0)]);
            gradients[(i, j)] += always + near * if_near + middle * if_middle;
        }
    }
    Ok(gradients)
}
