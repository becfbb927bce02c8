//! Scores every candidate on every series.

use rayon::prelude::*;

use super::ranking::Entry;
use crate::base::{Result, Status, batches};
use crate::model::{Outcome, Task};
use crate::schedule::group::{self, Group};
use crate::schedule::{Origins, Plan, Scheduler, Session, Trial, Work};

/// Series are prepared, scored and handed on in batches of at most about this size.
const BATCH_BYTES: usize = 16 << 20;
/// A batch may take one part in this many of the memory cap.
const MEMORY_PARTS: usize = 4;

/// A candidate's losses on one series so far.
#[derive(Clone, Copy, Default)]
struct Losses {
    sum: f64,
    steps: usize,
    status: Status,
}

impl Losses {
    fn add(&mut self, other: Self) {
        self.sum += other.sum;
        self.steps += other.steps;
        self.status = self.status.worst(other.status);
    }

    fn entry(self, candidate: usize, plan: &Plan) -> Entry {
        let score = plan.metric.finish(self.sum / self.steps as f64);
        let status = match self.status {
            status if status.is_failure() => status,
            _ if self.steps == 0 => Status::Empty,
            _ if !score.is_finite() => Status::Overflow,
            status => status,
        };
        let score = if status.is_failure() { f64::INFINITY } else { score };
        Entry { score, candidate: candidate as u32, status }
    }
}

/// Hands `each` the `top` candidates of each series in turn, best first.
pub(super) fn rank<'a>(
    session: &Session,
    groups: &[Group],
    series: impl Iterator<Item = Origins<'a>>,
    plan: &Plan,
    top: Option<usize>,
    mut each: impl FnMut(Vec<Entry>) -> Result<()>,
) -> Result<()> {
    let candidates: usize = groups.iter().map(|group| group.members.len()).sum();
    let result_bytes = candidates * (size_of::<Losses>() + size_of::<Entry>());
    let bytes = |origins: &Origins| (origins.bytes(plan) + result_bytes) as f64;
    let best_first = |losses: &[Losses]| {
        let entries = losses.iter().enumerate().map(|(index, losses)| losses.entry(index, plan));
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by(|a, b| a.score.total_cmp(&b.score));
        entries[..top.unwrap_or(candidates).min(candidates)].to_vec()
    };
    for batch in batches(series, BATCH_BYTES.min(session.memory() / MEMORY_PARTS) as f64, bytes) {
        let losses = score_batch(session, groups, &batch, plan, candidates)?;
        let rankings: Vec<_> =
            session.install(|| losses.par_chunks(candidates).map(best_first).collect());
        rankings.into_iter().try_for_each(&mut each)?;
    }
    Ok(())
}

/// The losses of each series and candidate.
fn score_batch(
    session: &Session,
    groups: &[Group],
    batch: &[Origins],
    plan: &Plan,
    candidates: usize,
) -> Result<Vec<Losses>> {
    let untried = |origins: &Origins| {
        vec![Losses { status: origins.shortage(), ..Losses::default() }; candidates]
    };
    let mut losses: Vec<_> = batch.iter().flat_map(untried).collect();

    let trials = Trial::of_each(session, batch, plan);
    let trials =
        trials.iter().enumerate().filter_map(|(index, trial)| Some((index, trial.as_ref()?)));
    let pairs = trials.flat_map(|trial| groups.iter().map(move |group| (trial, group)));
    let works = pairs.flat_map(|((index, trial), group)| {
        let windows = &trial.series.windows;
        let long_enough =
            group.members.partition_point(|model| plan.min_length(model) <= windows[0].len());
        let whole = Task::new(&trial.series, &group.members[..long_enough], 0..windows.len());
        let tasks = group::cut(Task { actuals: Some(trial), ..whole }, plan.horizon);
        tasks.map(move |task| Work { task, trial, tag: (index, group) })
    });

    let mut fits = 0;
    let digest = |work: &Work<_>, outcome| member_losses(&work.task, work.trial, plan, outcome);
    Scheduler { session, plan }.run(works, digest, |work, parts| {
        let (index, group): (usize, &Group) = work.tag;
        for (candidate, part) in group.candidates.iter().zip(parts) {
            let own = &mut losses[index * candidates + candidate];
            if work.task.origins.start == 0 { *own = part } else { own.add(part) }
        }
        fits += work.task.fits();
    })?;
    session.advance((batch.len() * plan.windows).saturating_mul(candidates) - fits);
    Ok(losses)
}

/// The losses of each member of `task`.
fn member_losses(task: &Task, trial: &Trial, plan: &Plan, outcome: Outcome) -> Vec<Losses> {
    let width = plan.horizon * task.series.columns();
    let kind = task.model().method().info().kind;
    let mut common = Losses::default();
    for origin in task.origins.clone() {
        common.add(Losses {
            sum: 0.0,
            steps: trial.known(origin, width),
            status: trial.status(origin, kind),
        });
    }
    let of_paths = |member: usize| {
        let paths = outcome.values[member * task.origins.len() * width..].chunks(width);
        let loss = |(origin, path): (usize, &[f64])| {
            trial.losses(origin, path.iter().copied()).sum::<f64>()
        };
        task.origins.clone().zip(paths).map(loss).sum()
    };
    let of_member = |(member, statuses): (usize, &[Status])| Losses {
        sum: outcome.totals.get(member).map_or_else(|| of_paths(member), |total| total.loss),
        status: statuses.iter().copied().fold(common.status, Status::worst),
        ..common
    };
    let by_member = outcome.statuses.chunks(outcome.statuses.len() / task.members.len());
    by_member.enumerate().map(of_member).collect()
}
