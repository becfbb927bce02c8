//! Kernel ridge regression: series go up, and losses or paths come back.
//!
//! A batch has two rounds. The first factors, solves and runs every fit in f32. Fits that this
//! leaves unsure go on to the second: their factors are still in the table, and solve for a correction from a
//! residual of some 30 bits. They then run again with as many. The shaders are in `shaders/ridge`.

mod layout;
mod passes;
mod refining;
mod round;

#[cfg(test)]
mod tests;

use std::sync::atomic::Ordering::Relaxed;

#[cfg(test)]
pub(super) use self::passes::ENTRY_POINTS;

use self::layout::{Fit, Layout, Precision};
use self::round::Round;
use super::GpuJob;
use super::batch::Batch;
use crate::backend::ridge::RidgeSet;
use crate::backend::{COPIES, Fault, Paths};

pub(super) fn runs(job: &GpuJob, sets: &[RidgeSet], horizon: usize) -> Result<Vec<Paths>, Fault> {
    let mut paths: Vec<_> =
        sets.iter().map(|set| Paths::new(set.fits() * COPIES, set.width(horizon))).collect();
    // A batch has as many passes as its largest system needs, so like sizes go together.
    let shape = |&set: &usize| sets[set].settings[0].0.shape;
    let mut order: Vec<_> = (0..sets.len()).collect();
    order.sort_by_key(|set| (shape(set), sets[*set].pairs.count()));
    for alike in order.chunk_by(|a, b| shape(a) == shape(b)) {
        let numbered = |&set: &usize| (0..sets[set].fits()).map(move |number| (set, number));
        let mut waiting = alike.iter().flat_map(numbered).peekable();
        while waiting.peek().is_some() {
            let mut layout = Layout::new(sets, horizon);
            while waiting.next_if(|&(set, number)| layout.try_add(job, set, number)).is_some() {}
            run_batch(job, &layout, &mut paths)?;
        }
    }
    Ok(paths)
}

fn run_batch(job: &GpuJob, layout: &Layout, paths: &mut [Paths]) -> Result<(), Fault> {
    let mut lease = None;
    let mut run_round = |fits: &[Fit], precision, paths: &mut [Paths]| {
        let round = Round::new(layout, fits, precision);
        let (passes, steps) = passes::plan(&round);
        let batch = Batch {
            jobs: bytemuck::cast_slice(&round.systems),
            values: &round.values,
            indices: &round.indices(steps),
            table_words: layout.table_words,
            output_words: round.output_words,
            passes: &passes,
            ..Batch::default()
        };
        let lease = lease.get_or_insert_with(|| job.gpu.buffers.lease());
        let errors = round.read(&job.run_on(lease, &batch)?, paths);
        Ok::<_, Fault>(refining::judge(&round, &errors, paths))
    };
    let unsure = run_round(&layout.fits, Precision::Single, paths)?;
    if !unsure.is_empty() {
        run_round(&unsure, Precision::Refined, paths)?;
        job.traffic.refined.fetch_add(unsure.len() as u64, Relaxed);
    }
    Ok(())
}
