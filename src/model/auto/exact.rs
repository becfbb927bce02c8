//! The correction's features in f64, and their normal equations.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;

use faer::{Mat, MatRef, unzip, zip};
use rayon::prelude::*;

use crate::backend::{Backend, Fault, Points};
use crate::base::pages;
use crate::base::threads::lock;
use crate::math::Kernel;
use crate::math::linalg::dense;

/// Rows that are multiplied at a time.
const CHUNK: usize = 1_024;
/// Sums are added in this many fixed parts, whatever the threads.
const PARTS: usize = 8;
/// The values in a cache line. Each row's features start on one, as the columns of a `Mat` do.
const LINE: usize = 8;

pub(super) struct Exact<'a> {
    ingredients: Ingredients<'a>,
    /// The first chunks, as far as the memory allows. The others are built again on each pass.
    kept: Built,
    /// The features of one row.
    size: usize,
    /// The centres' weights are penalised by their Gram matrix.
    gram: Mat<f64>,
}

/// What the features are built from.
pub(super) struct Ingredients<'a> {
    pub rows: &'a [&'a [f64]],
    /// One after another.
    pub centres: Vec<f64>,
    pub kernel: Kernel,
}

/// The features of some rows in turn, from `start` on. One buffer can be on huge pages.
struct Built {
    buffer: Vec<f64>,
    start: usize,
    rows: usize,
    size: usize,
}

/// Sums over some rows: the lower triangle of the normal matrix, and the right-hand sides.
struct Sums {
    normal: Mat<f64>,
    right: Mat<f64>,
}

impl Ingredients<'_> {
    pub fn centres(&self) -> Points<'_> {
        Points { values: &self.centres, dimension: self.rows[0].len() }
    }

    fn size(&self) -> usize {
        1 + self.centres().dimension + self.centres().count()
    }

    /// Of some whole `chunks`.
    fn build(&self, chunks: Range<usize>, backend: &dyn Backend) -> Result<Built, Fault> {
        let rows = &self.rows[chunks.start * CHUNK..self.rows.len().min(chunks.end * CHUNK)];
        let (centres, size) = (self.centres(), self.size());
        let (count, dimension) = (centres.count(), centres.dimension);
        let stride = size.next_multiple_of(LINE);
        let mut buffer = pages::zeros::<f64>(rows.len() * stride + LINE);
        let start = buffer.as_ptr().align_offset(LINE * size_of::<f64>());
        let fill = |(rows, features): (&[&[f64]], &mut [f64])| {
            let inputs = Points { values: &rows.concat(), dimension };
            backend.gram(self.kernel, inputs, centres, &mut features[..rows.len() * count])?;
            // The kernel values move apart to their places, the last first.
            for (row, inputs) in rows.iter().enumerate().rev() {
                let first = row * stride;
                features.copy_within(row * count..(row + 1) * count, first + 1 + dimension);
                features[first] = 1.0;
                features[first + 1..][..dimension].copy_from_slice(inputs);
            }
            Ok(())
        };
        let chunks = rows.par_chunks(CHUNK).zip(buffer[start..].par_chunks_mut(CHUNK * stride));
        chunks.with_max_len(1).try_for_each(fill)?;
        Ok(Built { buffer, start, rows: rows.len(), size })
    }
}

impl Built {
    /// The features of one of its chunks, with a column per row.
    fn chunk(&self, chunk: usize) -> MatRef<'_, f64> {
        let stride = self.size.next_multiple_of(LINE);
        let first = chunk * CHUNK;
        let values = &self.buffer[self.start + first * stride..];
        let rows = CHUNK.min(self.rows - first);
        MatRef::from_column_major_slice_with_stride(values, self.size, rows, stride)
    }
}

impl<'a> Exact<'a> {
    /// It keeps up to `memory` bytes of features.
    pub fn new(
        ingredients: Ingredients<'a>,
        gram: Mat<f64>,
        memory: usize,
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let size = ingredients.size();
        let kept = ingredients.build(0..memory / (size_of::<f64>() * size * CHUNK), backend)?;
        Ok(Self { ingredients, kept, size, gram })
    }

    fn chunks(&self) -> usize {
        self.ingredients.rows.len().div_ceil(CHUNK)
    }

    /// Does `work` on the features of a chunk, which have a column per row.
    fn with_chunk<T>(
        &self,
        chunk: usize,
        backend: &dyn Backend,
        work: impl FnOnce(MatRef<f64>) -> T,
    ) -> Result<T, Fault> {
        if chunk * CHUNK < self.kept.rows {
            return Ok(work(self.kept.chunk(chunk)));
        }
        Ok(work(self.ingredients.build(chunk..chunk + 1, backend)?.chunk(0)))
    }

    pub fn solve(
        &self,
        targets: MatRef<f64>,
        weights: &[f64],
        ridge: f64,
        backend: &dyn Backend,
    ) -> Result<Option<Mat<f64>>, Fault> {
        let mut parts = self.parts(targets, weights, backend)?;
        let Sums { mut normal, mut right } = parts.remove(0);
        let columns: Vec<_> = normal.col_iter_mut().collect();
        columns.into_par_iter().enumerate().for_each(|(j, mut column)| {
            for part in &parts {
                let mut lower = column.as_mut().subrows_mut(j, self.size - j);
                lower += part.normal.col(j).subrows(j, self.size - j);
            }
        });
        parts.iter().for_each(|part| right += &part.right);
        let count = self.gram.nrows();
        let plain = self.size - count;
        zip!(normal.submatrix_mut(plain, plain, count, count), &self.gram)
            .for_each(|unzip!(sum, entry)| *sum += ridge * *entry);
        let shift = |i| if i < plain { ridge } else { 0.0 };
        // Freeing the parts takes about as long as the solve.
        Ok(rayon::join(|| dense::solve(normal.as_ref(), shift, right.as_ref()), || drop(parts)).0)
    }

    /// The sums of each part, which has every [`PARTS`]th chunk.
    ///
    /// A thread adds one chunk to a part and puts that at the back of the queue. Had it kept the part
    /// to its end, the other threads would wait longer for the last.
    fn parts(
        &self,
        targets: MatRef<f64>,
        weights: &[f64],
        backend: &dyn Backend,
    ) -> Result<Vec<Sums>, Fault> {
        let count = PARTS.min(self.chunks());
        let queue = Mutex::new((0..count).map(|chunk| (chunk, None)).collect::<VecDeque<_>>());
        let queue = || lock(&queue);
        let next = || queue().pop_front();
        let work = |_| {
            let mut weighted = Mat::new();
            let mut finished = Vec::new();
            while let Some((chunk, sums)) = next() {
                backend.check_cancelled()?;
                let mut sums = sums.unwrap_or_else(|| Sums {
                    normal: Mat::zeros(self.size, self.size),
                    right: Mat::zeros(self.size, targets.nrows()),
                });
                self.with_chunk(chunk, backend, |features| {
                    let (first, rows) = (chunk * CHUNK, features.ncols());
                    let targets = targets.subcols(first, rows);
                    sums.add(features, targets, &weights[first..][..rows], &mut weighted);
                })?;
                match chunk + PARTS {
                    later if later < self.chunks() => queue().push_back((later, Some(sums))),
                    _ => finished.push((chunk % PARTS, sums)),
                }
            }
            Ok(finished)
        };
        let finished = (0..count).into_par_iter().map(work).collect::<Result<Vec<_>, Fault>>()?;
        let mut parts: Vec<_> = finished.into_iter().flatten().collect();
        parts.sort_by_key(|(part, _)| *part);
        Ok(parts.into_iter().map(|(_, sums)| sums).collect())
    }

    /// What `solution` predicts for each chunk, with a column per row.
    pub fn fitted(
        &self,
        solution: MatRef<f64>,
        backend: &dyn Backend,
    ) -> Result<Vec<Mat<f64>>, Fault> {
        let fitted = |chunk| {
            self.with_chunk(chunk, backend, |own| dense::product(solution.transpose(), own))
        };
        (0..self.chunks()).into_par_iter().with_max_len(1).map(fitted).collect()
    }
}

impl Sums {
    /// `weighted` is overwritten.
    fn add(
        &mut self,
        features: MatRef<f64>,
        targets: MatRef<f64>,
        weights: &[f64],
        weighted: &mut Mat<f64>,
    ) {
        let mut targets = targets.to_owned();
        weighted.resize_with(features.nrows(), features.ncols(), |_, _| 0.0);
        for (row, weight) in weights.iter().enumerate() {
            let root = weight.sqrt();
            zip!(weighted.col_mut(row), features.col(row))
                .for_each(|unzip!(out, feature)| *out = root * *feature);
            targets.col_as_slice_mut(row).iter_mut().for_each(|target| *target *= root);
        }
        dense::add_gram(self.normal.as_mut(), weighted.as_ref(), 1.0);
        self.right += dense::product(weighted.as_ref(), targets.transpose());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::cpu::Cpu;
    use crate::base::{CancelToken, Random, threads};
    use crate::testing::assert_close;

    #[test]
    fn any_threads_and_memory_solve_the_normal_equations_to_the_same_bits() {
        // Some parts have two chunks, and the last chunk is short.
        let count = (PARTS + 2) * CHUNK + 100;
        let mut random = Random::new(1);
        let inputs: Vec<_> = (0..count).map(|_| random.between(-1.0, 1.0)).collect();
        let weights: Vec<_> = (0..count).map(|_| random.between(0.5, 1.5)).collect();
        let targets = Mat::from_fn(1, count, |_, row| (3.0 * inputs[row]).sin());
        let centres = [-0.5, 0.5];
        let gaussian = |a: f64, b: f64| (-0.5 * (a - b).powi(2)).exp();
        let gram = Mat::from_fn(2, 2, |i, j| gaussian(centres[i], centres[j]));
        let solve = |memory| {
            let cpu = Cpu { cancel: &CancelToken::new() };
            let rows: Vec<_> = inputs.chunks(1).collect();
            let (centres, kernel) = (centres.to_vec(), Kernel::gaussian(1.0));
            let ingredients = Ingredients { rows: &rows, centres, kernel };
            let exact = Exact::new(ingredients, gram.clone(), memory, &cpu).unwrap();
            assert!(size_of::<f64>() * exact.size * exact.kept.rows <= memory);
            exact.solve(targets.as_ref(), &weights, 2.0, &cpu).unwrap().unwrap()
        };
        let solution = threads::start(1).unwrap().install(|| solve(1 << 30));
        for memory in [0, 100_000, 1 << 30] {
            assert_eq!(threads::start(3).unwrap().install(|| solve(memory)), solution);
        }

        // At the solution, the residuals pull just as hard as the penalty.
        let solution = solution.col_as_slice(0);
        let mut pull = [0.0; 4];
        for (row, &x) in inputs.iter().enumerate() {
            let features = [1.0, x, gaussian(x, centres[0]), gaussian(x, centres[1])];
            let fitted: f64 = features.iter().zip(solution).map(|(a, b)| a * b).sum();
            let residual = weights[row] * (targets[(0, row)] - fitted);
            pull.iter_mut().zip(features).for_each(|(sum, feature)| *sum += residual * feature);
        }
        let on_centre = |i: usize| gram[(i, 0)] * solution[2] + gram[(i, 1)] * solution[3];
        let penalty = [solution[0], solution[1], on_centre(0), on_centre(1)];
        assert_close(&pull, &penalty.map(|value| 2.0 * value), 1e-8);
    }
}
