//! Kernel ridge regression: series go up, and losses or paths come back.
//!
//! A batch has two rounds. The first factors, solves and runs every fit in f32. Fits whose shadows
//! strayed go on to the second: their factors are still in the table, and solve for a correction from a
//! residual of some 30 bits. They then run again with as many. The shaders are in `shaders/ridge`.

mod layout;
mod passes;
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
use crate::backend::ridge::{RidgeSet, can_refine};
use crate::backend::single::{FORECAST_TOLERANCE, SCORE_TOLERANCE};
use crate::backend::{COPIES, Ending, Fault, Paths};
use crate::math::statistics::mean_and_deviation;

/// A fit is refined once its error bound passes this share of what would have it redone. Shadows only
/// sample the error, so those near the limit are the likeliest to be wrong.
const REFINING_SHARE: f64 = 0.5;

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
        job.run_on(lease, &batch).map(|output| round.read(&output, paths))
    };
    run_round(&layout.fits, Precision::Single, paths)?;

    let mut strayed = Vec::new();
    for fits in layout.fits.chunk_by(|a, b| a.set == b.set) {
        let set = &layout.sets[fits[0].set];
        let mut deviations = vec![Vec::new(); set.origins.len()];
        let has_strayed =
            |fit: &&Fit| has_strayed(set, fit, &paths[fit.set], &mut deviations[fit.origin]);
        strayed.extend(
            fits.iter().filter(|_| can_refine(set.settings[0].0.shape)).filter(has_strayed),
        );
    }
    if !strayed.is_empty() {
        run_round(&strayed, Precision::Refined, paths)?;
        job.traffic.refined.fetch_add(strayed.len() as u64, Relaxed);
    }
    Ok(())
}

/// Judged by the fit alone, so that no other origin or batch has a say in its bytes. `deviations`
/// keeps those of the origin's columns, once they are needed.
fn has_strayed(set: &RidgeSet, fit: &Fit, paths: &Paths, deviations: &mut Vec<f64>) -> bool {
    let first = fit.number(set) * COPIES;
    let width = paths.values.len() / paths.endings.len();
    let (real, shadows) = paths.values[first * width..][..COPIES * width].split_at(width);
    let origin = &set.origins[fit.origin];
    let columns = set.pairs.columns;
    if origin.target.is_none() && deviations.is_empty() {
        let rows = set.pairs.slice(0..origin.pairs).rows;
        let of_column =
            |column| rows[column..].iter().step_by(columns).copied().collect::<Vec<_>>();
        deviations.extend((0..columns).map(|column| mean_and_deviation(&of_column(column)).1));
    }
    let allowed = |place: usize| match origin.target {
        Some(_) => SCORE_TOLERANCE * real[place],
        None => FORECAST_TOLERANCE * deviations[place % columns],
    };
    let is_far = |(place, shadow): (usize, &f64)| {
        (shadow - real[place]).abs() > REFINING_SHARE * allowed(place)
    };
    paths.endings[first] == Ending::Found && (0..width).cycle().zip(shadows).any(is_far)
}
