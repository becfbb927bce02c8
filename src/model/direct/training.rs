//! The training rows in blocks, of which as many are kept between passes as the memory allows.

use std::ops::Range;

use faer::MatRef;
use rayon::prelude::*;

use super::features::{Block, Inputs, Similarity, block_rows};
use crate::backend::{Backend, Fault};
use crate::base::cut;

/// The kept blocks that are worked on at once. One's serial steps then overlap the others' work.
const SIDE_BY_SIDE: usize = 4;

pub(super) struct Training<'a> {
    pub inputs: Inputs<'a>,
    targets: &'a [f32],
    pub similarity: Similarity,
    pub backend: &'a dyn Backend,
    /// No block has both early and late rows.
    blocks: Vec<Range<usize>>,
    /// The first of them, measured under the present similarity.
    kept: Vec<Block>,
}

impl<'a> Training<'a> {
    pub fn new(
        inputs: Inputs<'a>,
        targets: &'a [f32],
        early: usize,
        similarity: Similarity,
        memory: usize,
        backend: &'a dyn Backend,
    ) -> Result<Self, Fault> {
        let size = inputs.linear_width() + similarity.centres.nrows();
        let parts = [0..early, early..inputs.len()];
        let blocks = parts.into_iter().flat_map(|part| cut(part, block_rows(size))).collect();
        let mut training = Self { inputs, targets, similarity, backend, blocks, kept: Vec::new() };
        let room = memory / (size_of::<f32>() * (size + 1));
        let fitting = &training.blocks[..training.blocks.partition_point(|rows| rows.end <= room)];
        training.kept =
            fitting.par_iter().map(|rows| training.build(rows)).collect::<Result<_, _>>()?;
        Ok(training)
    }

    /// The number of features.
    pub fn size(&self) -> usize {
        self.inputs.linear_width() + self.similarity.centres.nrows()
    }

    fn build(&self, rows: &Range<usize>) -> Result<Block, Fault> {
        let (inputs, targets) = (self.inputs.rows(rows.clone()), &self.targets[rows.clone()]);
        let centres = self.similarity.centres.nrows();
        let mut block = Block::new(inputs, Some(targets), centres, self.backend)?;
        block.measure(&self.similarity, self.backend).map(|()| block)
    }

    pub fn change_similarity(&mut self, similarity: Similarity) -> Result<(), Fault> {
        self.similarity = similarity;
        self.kept.par_iter_mut().try_for_each(|block| block.measure(&self.similarity, self.backend))
    }

    /// Frees the blocks side by side, since giving their pages back takes a while.
    pub fn into_similarity(self) -> Similarity {
        self.kept.into_par_iter().for_each(drop);
        self.similarity
    }

    /// Does `work` on the block with this `index`.
    pub fn with_block<T>(
        &self,
        index: usize,
        work: impl FnOnce(Range<usize>, &Block) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let rows = &self.blocks[index];
        match self.kept.get(index) {
            Some(block) => work(rows.clone(), block),
            None => work(rows.clone(), &self.build(rows)?),
        }
    }

    /// Does `work` on the blocks that begin in `rows`, and gives the results to `take` in order.
    fn visit(
        &self,
        rows: Range<usize>,
        work: impl Fn(Range<usize>, &Block) -> Result<Vec<f32>, Fault> + Sync,
        mut take: impl FnMut(Vec<Vec<f32>>),
    ) -> Result<(), Fault> {
        let [first, end] =
            [rows.start, rows.end].map(|row| self.blocks.partition_point(|own| own.start < row));
        let first_built = self.kept.len().clamp(first, end);
        for group in cut(first..first_built, SIDE_BY_SIDE).chain(cut(first_built..end, 1)) {
            let results = group.into_par_iter().map(|index| self.with_block(index, &work));
            take(results.collect::<Result<_, _>>()?);
        }
        Ok(())
    }

    /// The weighted Gram matrix of the features and the target. Only its lower triangle is filled.
    pub fn gram(&self, rows: Range<usize>, weights: &[f32]) -> Result<Gram, Fault> {
        let side = self.size() + 1;
        let mut sum = vec![0.0; side * side];
        let add = |grams: Vec<Vec<f32>>| {
            sum.par_chunks_mut(side).enumerate().for_each(|(j, totals)| {
                for gram in &grams {
                    let entries = totals[j..].iter_mut().zip(&gram[j * side + j..]);
                    entries.for_each(|(total, x)| *total += f64::from(*x));
                }
            });
        };
        self.visit(rows, |own, block| block.gram(&weights[own], self.backend), add)?;
        Ok(Gram { sum, side })
    }

    /// For each of `rows`, what each column of `solutions` predicts.
    pub fn predict(&self, rows: Range<usize>, solutions: MatRef<f64>) -> Result<Vec<f32>, Fault> {
        let mut all = Vec::with_capacity(rows.len() * solutions.ncols());
        let predict = |_, block: &Block| block.predict(solutions, self.backend);
        self.visit(rows, predict, |parts| all.extend(parts.concat()))?;
        Ok(all)
    }
}

/// A square matrix. Unlike faer's, its pages are first touched by the threads that fill it.
pub(super) struct Gram {
    sum: Vec<f64>,
    side: usize,
}

impl Gram {
    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.sum, self.side, self.side)
    }

    pub fn add(&mut self, other: &Self) {
        self.sum.iter_mut().zip(&other.sum).for_each(|(total, x)| *total += x);
    }
}
