//! `mvrkm`: multi-view kernel PCA (Pandey, De Meulemeester, De Moor and Suykens, 2023).
//!
//! H holds the leading eigenvectors of the two centred kernels' sum, and Hᵀ K̄ H = L Lᵀ. With
//! U = H L⁻ᵀ, the first s columns of H, L and U are the model of s components, so one decomposition
//! serves them all. A lag vector has the scores q = Uᵀ C (k(x) − K1/N), which mix the training
//! pairs with the weights U q + 1/N.

mod decomposition;
mod parameters;
mod preimage;

use std::sync::Arc;

use decomposition::Decomposition;
use parameters::{COMPONENTS, NEIGHBORS, PREIMAGE, PUBLISHED, RIDGE, SIGMA_H, SIGMA_Y, components};
use rayon::prelude::*;

use super::cost::{ENTRY_BYTES, FLOPS_PER_EVALUATION, run_work};
use super::runs::{Block, assemble};
use super::settings::{BANDWIDTH, Embedding, KERNEL, LAGS, OFFSET, POWER, SIGMA, SLOPE, most_lags};
use super::{Expansion, ExtendedPairs, FitShape};
use super::{FAMILY, Learner, Regression, Trained, TrainingSet};
use crate::backend::ridge::{CentredGram, fits_gpu};
use crate::backend::{Backend, Fault, single};
use crate::base::{Limit, batches, threads};
use crate::base::{Loaded, Record};
use crate::model::{Cost, Model, ModelInfo, OnGpu, Outcome, Size, Task, WorkKind};

/// An eigendecomposition holds about this many matrices of the length's square.
const MATRICES: usize = 7;
/// At this length the matrices take 3.6 GB.
const LENGTH: Limit =
    Limit::new(8_000, "use lssvr with centres, or fit on fewer values").with_option("train-size");
/// Entries of Gram matrices that are fetched together.
const BATCH_ENTRIES: f64 = 1e6;

pub(in crate::model) struct Mvrkm;

fn decompose(training: TrainingSet, gram: CentredGram) -> Option<Box<dyn Learner>> {
    Some(Box::new(Arc::new(Decomposition::new(training, gram)?)))
}

impl Regression for Mvrkm {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "mvrkm",
            summary: "multi-view kernel PCA of lag vectors and targets (Pandey et al., 2023)",
            runs_on: "GPU for the centred Gram matrix, within the sizes in docs/gpu.md; CPU for the eigenproblem and the runs",
            parameters: &[
                LAGS, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER, COMPONENTS, PREIMAGE,
                SIGMA_Y, NEIGHBORS, SIGMA_H, RIDGE, PUBLISHED,
            ],
            uses_covariates: false,
            ..FAMILY
        }
    }

    fn shared(&self, model: &Model) -> &'static [&'static str] {
        const ALL: &[&str] =
            &["preimage", "components", "neighbors", "sigma_h", "ridge", "published"];
        // The linear pre-image has another kernel on the targets.
        if (SIGMA_Y.applies)(model) { ALL } else { &ALL[1..] }
    }

    fn min_pairs(&self, model: &Model) -> usize {
        components(model, 0) + 1
    }

    fn max_length(&self, _: &Model) -> Option<Limit> {
        Some(LENGTH)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let entries = (size.windows * size.length.pow(2)) as f64;
        let host = entries * 6.0 * size.length as f64 / FLOPS_PER_EVALUATION
            + 4.0 * run_work(model, size, size.length);
        let fits = fits_gpu(size.length, most_lags(model, size.length), size.columns, 1);
        Cost {
            work: host + entries,
            on_gpu: OnGpu::within(fits, WorkKind::of_ridge(size.length), host),
            scratch: ENTRY_BYTES * (MATRICES * size.length.pow(2) + BATCH_ENTRIES as usize),
        }
    }

    fn train(&self, training: TrainingSet) -> Trained {
        Ok(decompose(
            training,
            training.backend.centred_grams(&[(training.pairs.lagged, training.kernel)])?.remove(0),
        ))
    }

    fn load(&self, shape: &FitShape, saved: &mut Record) -> Loaded<Box<dyn Learner>> {
        Ok(match shape.model.get_word(&PREIMAGE) {
            "linear" => Box::new(Expansion::load(shape, saved)?),
            _ => Box::new(Arc::new(Decomposition::load(shape, saved)?)),
        })
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let trainings = tasks.iter().flat_map(|task| {
            let embedding = Embedding::new(task.series, task.model());
            let windows =
                task.windows().iter().zip(embedding.kernels(task.model(), task.windows()));
            windows.enumerate().map(move |(index, (window, kernel))| {
                (
                    task,
                    embedding,
                    index,
                    TrainingSet {
                        pairs: ExtendedPairs::new(embedding.pairs(window), &[]),
                        kernel,
                        members: task.members,
                        backend,
                    },
                )
            })
        });
        let mut blocks = Vec::new();
        for batch in
            batches(trainings, BATCH_ENTRIES, |(.., training)| training.pairs.count().pow(2) as f64)
        {
            let items: Vec<_> = batch
                .iter()
                .map(|(.., training)| (training.pairs.lagged, training.kernel))
                .collect();
            let run = |((task, embedding, index, training), gram): (
                (&Task, _, usize, TrainingSet),
                _,
            )| {
                let in_range = single::covers_lags(&training.kernel, &task.windows()[index]);
                let learner = (in_range || !backend.is_single_precision())
                    .then(|| decompose(training, gram))
                    .flatten();
                Block::of_window(
                    task,
                    &embedding,
                    index,
                    learner.as_deref(),
                    horizon,
                    backend.copies(),
                )
            };
            let grams = backend.centred_grams(&items)?;
            threads::spread(|| blocks.par_extend(batch.into_par_iter().zip(grams).map(run)));
        }
        let mut blocks = blocks.into_iter();
        let outcome = |task: &Task| {
            assemble(
                task,
                blocks.by_ref().take(task.windows().len()).collect(),
                backend.copies(),
                false,
            )
        };
        Ok(tasks.iter().map(outcome).collect())
    }
}
