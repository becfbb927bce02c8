//! The CPU back end: rayon across items and SIMD within them. All but matrix products is in f64.

mod gram;
mod kem_sums;
mod lag_runs;
mod mixture;
mod preimage;
mod product;
mod ridge;
mod row_means;

use rayon::prelude::*;

use super::matrix::{self, Matrix, View, ViewMut};
use super::mixture::{Mixed, Mixture, Request};
use super::ridge::{CentredGram, RidgeSet};
use super::{Backend, Fault, Paths, Points, Product, Run, Segment, split_by};
use crate::base::CancelToken;
use crate::math::Kernel;
use crate::math::lagged::Pairs;

pub(crate) struct Cpu<'a> {
    pub cancel: &'a CancelToken,
}

impl Cpu<'_> {
    /// Operations return early when cancelled; this keeps their partial results from being used.
    fn unless_cancelled<T>(&self, result: T) -> Result<T, Fault> {
        if self.cancel.is_cancelled() { Err(Fault::Cancelled) } else { Ok(result) }
    }

    fn each_segment<W: Default>(
        &self,
        segments: &[Segment],
        compute: impl Fn(&Segment, &mut W, &CancelToken, &mut [f64]) + Sync,
    ) -> Result<Vec<f64>, Fault> {
        let mut out = vec![0.0; segments.iter().map(Segment::output_len).sum()];
        let parts = split_by(&mut out, segments.iter().map(Segment::output_len));
        segments.par_iter().zip(parts).for_each_init(W::default, |workspace, (segment, out)| {
            compute(segment, workspace, self.cancel, out);
        });
        self.unless_cancelled(out)
    }
}

impl Backend for Cpu<'_> {
    fn is_single_precision(&self) -> bool {
        false
    }

    fn gram(&self, kernel: Kernel, a: Points, b: Points, out: &mut [f64]) -> Result<(), Fault> {
        gram::fill(kernel, a, b, self.cancel, out);
        self.unless_cancelled(())
    }

    fn kem_sums(&self, segments: &[Segment]) -> Result<Vec<f64>, Fault> {
        self.each_segment(segments, kem_sums::compute)
    }

    fn row_means(&self, segments: &[Segment]) -> Result<Vec<f64>, Fault> {
        self.each_segment(segments, row_means::compute)
    }

    fn ridge_runs(&self, sets: &[RidgeSet], horizon: usize) -> Result<Vec<Paths>, Fault> {
        sets.par_iter()
            .map(|set| {
                self.check_cancelled()?;
                self.unless_cancelled(ridge::runs(set, horizon, self.cancel))
            })
            .collect()
    }

    fn centred_grams(&self, items: &[(Pairs, Kernel)]) -> Result<Vec<CentredGram>, Fault> {
        self.unless_cancelled(
            items.par_iter().map(|&(pairs, kernel)| ridge::centred_gram(pairs, kernel)).collect(),
        )
    }

    fn mix(
        &self,
        requests: &[Request],
        mixture: &Mixture,
        horizon: usize,
    ) -> Result<Vec<Vec<Mixed>>, Fault> {
        self.unless_cancelled(mixture::mix(requests, mixture, horizon, self.cancel))
    }

    fn matrix(&self, rows: usize, columns: usize) -> Result<Matrix, Fault> {
        Ok(Matrix::zeros(rows, columns))
    }

    fn copy(&self, from: View, to: ViewMut) -> Result<(), Fault> {
        matrix::copy(from.store.on_host()?, from.layout, to.store.on_host_mut()?, to.layout);
        Ok(())
    }

    fn product(&self, product: &Product, out: ViewMut) -> Result<(), Fault> {
        product::fill(product, out, self.cancel)
    }

    fn cancel_token(&self) -> &CancelToken {
        self.cancel
    }

    fn free_runs(&self, runs: &[Run], horizon: usize) -> Result<Paths, Fault> {
        /// The runs that one thread takes at a time: many registers of them, to repay the hand-over.
        const BATCH: usize = 128;
        let mut paths = Paths::new(runs.len(), horizon);
        let values = paths.values.par_chunks_mut(BATCH * horizon);
        (runs.par_chunks(BATCH), values, paths.endings.par_chunks_mut(BATCH))
            .into_par_iter()
            .for_each_init(Default::default, |workspace, (runs, values, endings)| {
                if !self.cancel.is_cancelled() {
                    preimage::free_runs(runs, workspace, values, endings);
                }
            });
        self.unless_cancelled(paths)
    }
}
