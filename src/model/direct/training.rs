//! The training rows in blocks, of which as many are kept between passes as the memory allows.

use std::ops::Range;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::features::{BLOCK_ROWS, Block, Inputs, Similarity};
use crate::backend::{Backend, Fault};
use crate::base::cut;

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
        let blocks =
            cut(0..early, BLOCK_ROWS).chain(cut(early..inputs.len(), BLOCK_ROWS)).collect();
        let mut training = Self { inputs, targets, similarity, backend, blocks, kept: Vec::new() };
        let room = memory / (size_of::<f32>() * (training.size() + 1));
        let fitting = &training.blocks[..training.blocks.partition_point(|rows| rows.end <= room)];
        let fitting = fitting.par_iter().with_min_len(blocks_per_thread(backend));
        training.kept = fitting.map(|rows| training.build(rows)).collect::<Result<_, _>>()?;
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
        let kept = self.kept.par_iter_mut().with_min_len(blocks_per_thread(self.backend));
        kept.try_for_each(|block| block.measure(&self.similarity, self.backend))
    }

    /// Visits the blocks that begin in `rows`, in order.
    pub fn visit(
        &self,
        rows: Range<usize>,
        mut visit: impl FnMut(Range<usize>, &Block) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        for (index, own) in
            self.blocks.iter().enumerate().filter(|(_, own)| rows.contains(&own.start))
        {
            match self.kept.get(index) {
                Some(block) => visit(own.clone(), block)?,
                None => visit(own.clone(), &self.build(own)?)?,
            }
        }
        Ok(())
    }

    /// The weighted Gram matrix of the features and the target. Only its lower triangle is filled.
    pub fn gram(&self, rows: Range<usize>, weights: &[f32]) -> Result<Mat<f64>, Fault> {
        let side = self.size() + 1;
        let mut sum = vec![0.0; side * side];
        self.visit(rows, |own, block| {
            let gram = block.gram(&weights[own], self.backend)?;
            let add = |(j, (totals, column)): (usize, (&mut [f64], &[f32]))| {
                totals[j..]
                    .iter_mut()
                    .zip(&column[j..])
                    .for_each(|(total, x)| *total += f64::from(*x));
            };
            sum.par_chunks_mut(side).zip(gram.par_chunks(side)).enumerate().for_each(add);
            Ok(())
        })?;
        Ok(MatRef::from_column_major_slice(&sum, side, side).to_owned())
    }

    /// For each of `rows`, what each column of `solutions` predicts.
    pub fn predict(&self, rows: Range<usize>, solutions: MatRef<f64>) -> Result<Vec<f32>, Fault> {
        let mut all = Vec::with_capacity(rows.len() * solutions.ncols());
        self.visit(rows, |_, block| {
            block.predict(solutions, self.backend).map(|own| all.extend(own))
        })?;
        Ok(all)
    }
}

/// Threads that share a block wait for each other's first touch of its pages. A GPU is fed by one thread.
fn blocks_per_thread(backend: &dyn Backend) -> usize {
    if backend.is_single_precision() { usize::MAX } else { 1 }
}
