//! Scores every candidate on every series.

use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;

use super::pace::Pace;
use super::ranking::Entry;
use crate::base::{Result, Status, batches};
use crate::model::{Outcome, Task};
use crate::schedule::group::{self, Group, Groups};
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

    fn entry(self, candidate: u32, trial: &Trial) -> Entry {
        let score = trial.score(self.sum / self.steps as f64);
        match self.status {
            status if status.is_failure() => Entry::failure(candidate, status),
            _ if self.steps == 0 => Entry::failure(candidate, Status::Empty),
            _ if !score.is_finite() => Entry::failure(candidate, Status::Overflow),
            status => Entry { score, candidate, status },
        }
    }
}

/// What was scored between two rests.
pub(super) struct Stint<'a> {
    /// The series that it finished, one after another. Each has every candidate, in the grid's order.
    pub finished: &'a mut [Entry],
    /// The candidates that it scored on the series after those.
    pub begun: Vec<Entry>,
    pub pace: Option<&'a Pace>,
}

#[derive(Clone, Copy)]
pub(super) struct Ranker<'a> {
    pub session: &'a Session<'a>,
    pub groups: &'a Groups<'a>,
    pub plan: &'a Plan,
}

impl Ranker<'_> {
    /// Hands `each` the scores of all `series` in turn, a stint at a time. With no `pace`, a stint is
    /// a whole batch. The first series' `known` candidates are not scored again.
    pub fn score<'s>(
        &self,
        series: impl Iterator<Item = Origins<'s>>,
        mut known: Vec<Entry>,
        mut pace: Option<Pace>,
        mut each: impl FnMut(Stint) -> Result<()>,
    ) -> Result<()> {
        let (candidates, groups) = (self.groups.candidates(), self.groups.len());
        let bytes =
            |origins: &Origins| (origins.bytes(self.plan) + candidates * size_of::<Entry>()) as f64;
        let capacity = BATCH_BYTES.min(self.session.memory() / MEMORY_PARTS) as f64;
        for batch in batches(series, capacity, bytes) {
            let trials = Trial::of_each(self.session, &batch, self.plan);
            let mut entries = Vec::with_capacity(batch.len() * candidates);
            for status in batch.iter().map(Origins::shortage) {
                entries.extend((0..candidates as u32).map(|own| Entry::failure(own, status)));
            }
            let mut done = self.take_over(std::mem::take(&mut known), &mut entries);
            let mut finished = 0;
            while finished < batch.len() {
                let started = Instant::now();
                let steps = done..self.stint_end(done, pace.as_ref()).min(batch.len() * groups);
                self.run(steps.clone(), &trials, &mut entries)?;
                if let Some(pace) = &mut pace {
                    pace.note(steps.len(), started.elapsed());
                }
                let (whole, next) = entries.split_at_mut(steps.end / groups * candidates);
                let begun = self.candidates_of(done.max(steps.end / groups * groups)..steps.end);
                each(Stint {
                    finished: &mut whole[finished * candidates..],
                    begun: begun.map(|candidate| next[candidate]).collect(),
                    pace: pace.as_ref(),
                })?;
                (done, finished) = (steps.end, steps.end / groups);
            }
        }
        Ok(())
    }

    /// The best `kept` candidates of each series of a stint, best first.
    pub fn best(&self, finished: &mut [Entry], kept: usize) -> Vec<Vec<Entry>> {
        let best_first = |entries: &mut [Entry]| {
            entries.select_nth_unstable_by(kept - 1, Entry::order);
            entries[..kept].sort_unstable_by(Entry::order);
            entries[..kept].to_vec()
        };
        let series = finished.par_chunks_mut(self.groups.candidates());
        self.session.install(|| series.map(best_first).collect())
    }

    /// The candidates of some steps. A batch's steps go through the groups for each series in turn.
    fn candidates_of(&self, steps: Range<usize>) -> impl Iterator<Item = usize> {
        let groups = steps.map(|step| self.groups.get(step % self.groups.len()));
        groups.flat_map(|group| group.candidates).map(|&candidate| candidate as usize)
    }

    /// Puts in what is `known` of the first series, and gives the steps that this saves.
    fn take_over(&self, known: Vec<Entry>, entries: &mut [Entry]) -> usize {
        if known.is_empty() {
            return 0;
        }
        let mut is_known = vec![false; self.groups.candidates()];
        known.iter().for_each(|entry| is_known[entry.candidate as usize] = true);
        let is_done = |group: &Group| group.candidates.iter().all(|&own| is_known[own as usize]);
        let steps = self.groups.iter().take_while(is_done).count();
        known.into_iter().for_each(|entry| entries[entry.candidate as usize] = entry);
        self.session
            .advance(self.candidates_of(0..steps).count().saturating_mul(self.plan.windows));
        steps
    }

    /// A stint ends with a series if it is long enough for one, which leaves fewer scores to save.
    fn stint_end(&self, start: usize, pace: Option<&Pace>) -> usize {
        let Some(steps) = pace.map(Pace::steps) else { return usize::MAX };
        let unit = if steps >= self.groups.len() { self.groups.len() } else { 1 };
        start.saturating_add(steps).checked_next_multiple_of(unit).unwrap_or(usize::MAX)
    }

    /// Fills in the batch's `entries` for some of its `steps`.
    fn run(
        &self,
        steps: Range<usize>,
        trials: &[Option<Trial>],
        entries: &mut [Entry],
    ) -> Result<()> {
        let Self { session, groups, plan } = *self;
        let tried = steps.clone().filter_map(|step| {
            let index = step / groups.len();
            Some((index, trials[index].as_ref()?, groups.get(step % groups.len())))
        });
        let works = tried.flat_map(|(index, trial, group)| {
            let windows = &trial.series.windows;
            let long_enough =
                group.members.partition_point(|model| plan.min_length(model) <= windows[0].len());
            let whole = Task::new(&trial.series, &group.members[..long_enough], 0..windows.len());
            let tasks = group::cut(Task { actuals: Some(trial), ..whole }, plan.horizon);
            tasks.map(move |task| Work { task, trial, tag: (index, group.candidates) })
        });

        let mut fits = 0;
        // A step's tasks come one after another, so one step's losses are open at a time.
        let mut open = Vec::<Losses>::new();
        let digest = |work: &Work<_>, outcome| member_losses(&work.task, work.trial, plan, outcome);
        Scheduler { session, plan }.run(works, digest, |work, parts| {
            let Work { task, trial, tag: (index, candidates) } = work;
            if task.origins.start == 0 {
                open = parts;
            } else {
                open.iter_mut().zip(parts).for_each(|(own, part)| own.add(part));
            }
            for (&candidate, losses) in candidates.iter().zip(&open) {
                entries[index * groups.candidates() + candidate as usize] =
                    losses.entry(candidate, trial);
            }
            fits += task.fits();
        })?;
        session.advance(self.candidates_of(steps).count().saturating_mul(plan.windows) - fits);
        Ok(())
    }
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
