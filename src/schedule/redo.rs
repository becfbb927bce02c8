//! Replaces the f32 fits that cannot be trusted by f64 ones.

use rayon::prelude::*;

use super::{Session, Work, trust};
use crate::base::{Result, Status};
use crate::model::{self, Outcome, Task};

/// Mends the `outcomes` that the GPU of this number gave for `tile`.
pub(super) fn redo_untrusted<T: Sync>(
    session: &Session,
    gpu: usize,
    tile: &[&Work<T>],
    mut outcomes: Vec<Outcome>,
    horizon: usize,
) -> Result<Vec<Outcome>> {
    let find =
        |(work, outcome): (&&Work<T>, &Outcome)| trust::untrusted(&work.task, work.trial, outcome);
    let untrusted: Vec<_> = tile.par_iter().zip(&outcomes).map(find).collect();
    let mut places = Vec::new();
    let mut tasks = Vec::new();
    for (index, (work, fits)) in tile.iter().zip(&untrusted).enumerate() {
        let statuses = outcomes[index].statuses.iter();
        let constant = statuses.filter(|status| **status == Status::Constant).count();
        session.count_gpu_fits(gpu, work.task.fits() - constant - fits.len(), fits.len());
        for (first, task) in tasks_of(&work.task, fits) {
            places.push((index, first));
            tasks.push(task);
        }
    }
    let redone = session.on_cpu(|backend| model::forecast(&tasks, horizon, backend))?;
    for (((index, first), task), new) in places.into_iter().zip(tasks).zip(redone) {
        replace_fits(&mut outcomes[index], tile[index], first, task, new);
    }
    Ok(outcomes)
}

/// Tasks that redo some rising `fits` of `whole`, each with the first of its fits.
fn tasks_of<'a>(whole: &Task<'a>, fits: &[usize]) -> impl Iterator<Item = (usize, Task<'a>)> {
    let count = whole.origins.len();
    // Origins that are redone together round together. A forecast's bytes would then depend on
    // whether a later origin is trusted, which is looking ahead.
    let may_join = whole.actuals.is_some() || !whole.series.refit;
    fits.chunk_by(move |a, b| may_join && *b == a + 1 && b % count != 0).map(move |run| {
        let member = run[0] / count;
        let start = whole.origins.start + run[0] % count;
        let members = &whole.members[member..=member];
        (run[0], Task { members, origins: start..start + run.len(), ..*whole })
    })
}

/// Puts the `new` outcome of `redone` into that of `work`, from its fit `first` on.
fn replace_fits<T>(
    outcome: &mut Outcome,
    work: &Work<T>,
    first: usize,
    redone: Task,
    new: Outcome,
) {
    if outcome.totals.is_empty() {
        return outcome.replace(first, new);
    }
    let width = new.values.len() / redone.fits();
    let count = work.task.origins.len();
    let total = &mut outcome.totals[first / count];
    let status = &mut outcome.statuses[first / count];
    if redone.fits() == count {
        total.loss = 0.0;
        *status = Status::Ok;
    }
    for (origin, path) in redone.origins.zip(new.values.chunks(width)) {
        total.loss += work.trial.losses(origin, path.iter().copied()).sum::<f64>();
    }
    *status = new.statuses.into_iter().fold(*status, Status::worst);
}
