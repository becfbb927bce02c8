//! The features of the correction's ridge regression, and its solution.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::recipe::CorrectionRules;
use super::whitened::Whitened;
use crate::backend::{Backend, Fault, Points};
use crate::math::Kernel;
use crate::math::lagged::Centres;
use crate::math::linalg::dense;
use crate::math::simd::add_scaled;
use crate::math::statistics::median;

/// Rows that are multiplied at a time in f64.
const CHUNK: usize = 1_024;

/// A constant, the inputs, and Gaussian features at evenly spaced rows.
pub(super) struct Basis {
    pub kernel: Kernel,
    pub centres: Centres,
    features: Features,
}

enum Features {
    Exact(Exact),
    Whitened(Whitened),
}

/// The features in f64.
struct Exact {
    /// For each chunk of rows, a column per row.
    chunks: Vec<Mat<f64>>,
    /// The centres' weights are penalised by their Gram matrix.
    gram: Mat<f64>,
}

impl Basis {
    pub fn new(
        rows: &[&[f64]],
        rules: &CorrectionRules,
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Fault> {
        let count = rules.centres.min(rows.len());
        let dimension = rows[0].len();
        let chosen: Vec<_> = (0..count).map(|i| rows[i * (rows.len() - 1) / (count - 1)]).collect();
        let mut centres = Centres::new(dimension);
        let mut middle = vec![0.0; dimension];
        for inputs in &chosen {
            centres.push(inputs);
            add_scaled(&mut middle, 1.0 / count as f64, inputs);
        }
        let square =
            |inputs: &&[f64]| inputs.iter().zip(&middle).map(|(x, m)| (x - m).powi(2)).sum();
        let squares: Vec<f64> = chosen.iter().map(square).collect();
        let kernel = Kernel::gaussian((median(&squares, &mut Vec::new()) + rules.tiny).sqrt());

        let mut gram = centres.gram(kernel);
        (0..count).for_each(|i| gram[(i, i)] += rules.jitter);
        let chosen = Points { values: &chosen.concat(), dimension };
        let features = if backend.is_single_precision() {
            let rows = Points { values: &rows.concat(), dimension };
            Whitened::new(rows, chosen, kernel, gram, backend)?.map(Features::Whitened)
        } else {
            Some(Features::Exact(Exact::new(rows, chosen, kernel, gram, backend)?))
        };
        Ok(features.map(|features| Self { kernel, centres, features }))
    }

    /// Weighted ridge regression, with the weights scaled to a mean of one. `targets` has a column
    /// per row.
    pub fn solve(
        &self,
        targets: MatRef<f64>,
        weights: &[f64],
        ridge: f64,
        backend: &dyn Backend,
    ) -> Result<Option<Mat<f64>>, Fault> {
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        let weights: Vec<_> = weights.iter().map(|weight| weight / mean).collect();
        match &self.features {
            Features::Exact(exact) => exact.solve(targets, &weights, ridge, backend),
            Features::Whitened(whitened) => whitened.solve(targets, &weights, ridge, backend),
        }
    }

    /// What `solution` predicts, with a column per row.
    pub fn fitted(&self, solution: MatRef<f64>, backend: &dyn Backend) -> Result<Mat<f64>, Fault> {
        match &self.features {
            Features::Exact(exact) => Ok(exact.fitted(solution)),
            Features::Whitened(whitened) => whitened.fitted(solution, backend),
        }
    }

    /// Makes a solution apply to plain kernel values.
    pub fn unwhiten(&self, solution: &mut Mat<f64>) {
        if let Features::Whitened(whitened) = &self.features {
            whitened.unwhiten(solution);
        }
    }
}

impl Exact {
    fn new(
        rows: &[&[f64]],
        centres: Points,
        kernel: Kernel,
        gram: Mat<f64>,
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let (count, dimension) = (centres.count(), centres.dimension);
        let features = |similarities: &mut Vec<f64>, rows: &[&[f64]]| {
            let inputs = rows.concat();
            let mut features = Mat::ones(1 + dimension + count, rows.len());
            similarities.resize(rows.len() * count, 0.0);
            backend.gram(kernel, Points { values: &inputs, dimension }, centres, similarities)?;
            let (mut first, mut last) =
                features.subrows_mut(1, dimension + count).split_at_row_mut(dimension);
            first.copy_from(MatRef::from_column_major_slice(&inputs, dimension, rows.len()));
            last.copy_from(MatRef::from_column_major_slice(similarities, count, rows.len()));
            Ok(features)
        };
        let chunks =
            rows.par_chunks(CHUNK).map_init(Vec::new, features).collect::<Result<_, Fault>>()?;
        Ok(Self { chunks, gram })
    }

    fn solve(
        &self,
        targets: MatRef<f64>,
        weights: &[f64],
        ridge: f64,
        backend: &dyn Backend,
    ) -> Result<Option<Mat<f64>>, Fault> {
        /// Sums are added in this many fixed parts, whatever the threads.
        const PARTS: usize = 8;
        let size = self.chunks[0].nrows();
        let zeros = || (Mat::zeros(size, size), Mat::zeros(size, targets.nrows()));
        let part = |weighted: &mut Mat<f64>, part: usize| {
            let (mut normal, mut right) = zeros();
            for (chunk, features) in self.chunks.iter().enumerate().skip(part).step_by(PARTS) {
                backend.check_cancelled()?;
                let roots =
                    weights[chunk * CHUNK..][..features.ncols()].iter().map(|weight| weight.sqrt());
                let mut targets = targets.subcols(chunk * CHUNK, features.ncols()).to_owned();
                weighted.resize_with(size, features.ncols(), |_, _| 0.0);
                for (row, root) in roots.enumerate() {
                    let pairs =
                        weighted.col_as_slice_mut(row).iter_mut().zip(features.col_as_slice(row));
                    pairs.for_each(|(out, feature)| *out = root * feature);
                    targets.col_as_slice_mut(row).iter_mut().for_each(|target| *target *= root);
                }
                dense::add_gram(normal.as_mut(), weighted.as_ref(), 1.0);
                right += dense::product(weighted.as_ref(), targets.transpose());
            }
            Ok((normal, right))
        };
        let parts = (0..PARTS.min(self.chunks.len())).into_par_iter().map_init(Mat::new, part);
        let (mut normal, mut right) = zeros();
        for (own_normal, own_right) in parts.collect::<Result<Vec<_>, Fault>>()? {
            normal += own_normal;
            right += own_right;
        }
        let count = self.gram.nrows();
        let plain = size - count;
        let mut block = normal.submatrix_mut(plain, plain, count, count);
        block += ridge * &self.gram;
        Ok(dense::solve(normal.as_ref(), |i| if i < plain { ridge } else { 0.0 }, right.as_ref()))
    }

    fn fitted(&self, solution: MatRef<f64>) -> Mat<f64> {
        let chunks: Vec<Mat<f64>> = self
            .chunks
            .par_iter()
            .map(|features| dense::product(solution.transpose(), features.as_ref()))
            .collect();
        let rows = chunks.iter().map(Mat::ncols).sum();
        Mat::from_fn(solution.ncols(), rows, |step, row| chunks[row / CHUNK][(step, row % CHUNK)])
    }
}
