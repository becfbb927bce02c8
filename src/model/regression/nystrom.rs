//! Ridge regression on M evenly spread lag vectors, streaming over the pairs in O(M²) memory.
//!
//! It minimises |Y − K α − b|² + ridge · αᵀ K_M α, where K has a column per centre. The features are
//! whitened by K_M before they are multiplied, since the products of raw ones would lose half the
//! digits.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;

use super::cost::{ENTRY_BYTES, FLOPS_PER_EVALUATION, centre_bytes, run_work};
use super::expansion::Expansion;
use super::extended::ExtendedPairs;
use super::settings::RIDGE;
use super::{Learner, Regressor, Trained, TrainingSet};
use crate::backend::Fault;
use crate::base::Random;
use crate::math::Kernel;
use crate::math::lagged::{Centres, Weights, compare};
use crate::math::linalg::dense;
use crate::model::{Cost, Model, OnGpu, Size};

/// Pairs that are turned into features at a time, and pairs that one thread sums.
const CHUNK: usize = 256;
const STRETCH: usize = 64 * CHUNK;
/// Directions of K_M whose eigenvalues are under this share of the largest are rounding.
const RANK_CUTOFF: f64 = 1e-13;

pub(super) struct Nystrom {
    kernel: Kernel,
    centres: Centres,
    has_bias: bool,
    /// From kernel values to features, and the sign of each feature's eigenvalue.
    whitening: Mat<f64>,
    signs: Vec<f64>,
    /// The lower triangle of the products of the features, a one, and the targets.
    moments: Mat<f64>,
}

impl Nystrom {
    pub fn cost(model: &Model, size: &Size, centres: usize) -> Cost {
        let centres = centres.min(size.length);
        let per_pair = (centres * centres * size.windows) as f64 * 1.5 / FLOPS_PER_EVALUATION;
        let work = (size.length + 4 * centres) as f64 * per_pair + run_work(model, size, centres);
        Cost {
            work,
            on_gpu: OnGpu::Never,
            scratch: ENTRY_BYTES * centres * (5 * centres + 2 * CHUNK)
                + centre_bytes(model, size, centres),
        }
    }

    pub fn train(training: TrainingSet, most_centres: usize, has_bias: bool) -> Trained {
        let TrainingSet { pairs, kernel, .. } = training;
        let count = most_centres.min(pairs.count());
        let mut centres = Centres::new(pairs.dimension());
        // One from each stretch, at random: even spacing can put all on one phase of the season.
        let mut random = Random::new(0);
        let bound = |stretch: usize| stretch * pairs.count() / count;
        let places: Vec<_> = (0..count)
            .map(|i| bound(i) + (random.bits() % (bound(i + 1) - bound(i)) as u64) as usize)
            .collect();
        places.iter().for_each(|&place| centres.push(&pairs.input(place)));
        let gram = centres.gram(kernel);

        let Some((values, vectors)) = dense::eigen(gram.as_ref(), count) else { return Ok(None) };
        let least = RANK_CUTOFF * values[0].abs().max(values[count - 1].abs());
        let significant: Vec<_> = (0..count).filter(|&j| values[j].abs() > least).collect();
        let whitening = Mat::from_fn(count, significant.len(), |i, j| {
            vectors[(i, significant[j])] / values[significant[j]].abs().sqrt()
        });
        let signs = significant.iter().map(|&j| values[j].signum()).collect();
        let width = significant.len() + 1 + pairs.columns();
        let mut nystrom =
            Self { kernel, centres, has_bias, whitening, signs, moments: Mat::zeros(width, width) };

        // Stretches are added in order, so the thread count changes only how many wait at once.
        let starts: Vec<_> = (0..pairs.count()).step_by(STRETCH).collect();
        for starts in starts.chunks(rayon::current_num_threads()) {
            let stretch = |&start: &usize| {
                nystrom
                    .moments_of(&training, pairs.slice(start..pairs.count().min(start + STRETCH)))
            };
            for moments in starts.par_iter().map(stretch).collect::<Result<Vec<_>, _>>()? {
                nystrom.moments += moments;
            }
        }
        Ok(Some(Box::new(nystrom)))
    }

    fn moments_of(&self, training: &TrainingSet, pairs: ExtendedPairs) -> Result<Mat<f64>, Fault> {
        let rank = self.signs.len();
        let width = self.moments.nrows();
        let mut similarities = Mat::zeros(self.centres.len(), CHUNK);
        let mut features = Mat::zeros(width, CHUNK);
        let mut moments = Mat::zeros(width, width);
        for start in (0..pairs.count()).step_by(CHUNK) {
            training.backend.check_cancelled()?;
            let count = CHUNK.min(pairs.count() - start);
            for i in 0..count {
                compare(
                    &self.centres,
                    self.kernel,
                    &pairs.input(start + i),
                    similarities.col_as_slice_mut(i),
                );
                features[(rank, i)] = 1.0;
                features.col_as_slice_mut(i)[rank + 1..].copy_from_slice(pairs.target(start + i));
            }
            let whitened = features.submatrix_mut(0, 0, rank, count);
            matmul(
                whitened,
                Accum::Replace,
                self.whitening.transpose(),
                similarities.subcols(0, count),
                1.0,
                Par::Seq,
            );
            dense::add_gram(moments.as_mut(), features.subcols(0, count), 1.0);
        }
        Ok(moments)
    }
}

impl Learner for Nystrom {
    fn regressor(&self, model: &Model) -> Option<Box<dyn Regressor>> {
        let rank = self.signs.len();
        let ridge = model.get(&RIDGE);
        let size = rank + usize::from(self.has_bias);
        let columns = self.moments.nrows() - rank - 1;
        let penalty = |i: usize| self.signs.get(i).map_or(0.0, |sign| sign * ridge);
        let solved = dense::solve(
            self.moments.submatrix(0, 0, size, size),
            penalty,
            self.moments.submatrix(rank + 1, 0, columns, size).transpose(),
        )?;
        let bias = (0..columns)
            .map(|column| if self.has_bias { solved[(rank, column)] } else { 0.0 })
            .collect();
        Expansion::boxed(
            self.kernel,
            &self.centres,
            Weights {
                alpha: dense::product(self.whitening.as_ref(), solved.subrows(0, rank)),
                bias,
            },
        )
    }
}
