//! Scores every candidate on every series.

use rayon::prelude::*;

use super::group::{self, Group};
use super::origins::RawPanel;
use super::pooling::{JobKind, Pooled};
use super::ranking::Entry;
use super::scheduler::{Job, Work};
use super::survey::survey;
use super::{Origins, Plan, Ranking, prepare};
use crate::base::{Result, Status, batches};
use crate::data::Panel;
use crate::engine::Engine;
use crate::model::{Grid, Outcome, Task};
use crate::schedule::Session;

/// Series are prepared, scored and handed on in batches of at most about this size.
const BATCH_BYTES: usize = 16 << 20;

/// A candidate's losses on one series so far.
#[derive(Clone, Copy, Default)]
struct Tally {
    loss: f64,
    steps: usize,
    status: Status,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.loss += other.loss;
        self.steps += other.steps;
        self.status = self.status.worst(other.status);
    }

    fn entry(self, candidate: usize, plan: &Plan) -> Entry {
        let score = plan.metric.finish(self.loss / self.steps as f64);
        let status = match self.status {
            status if status.is_failure() => status,
            _ if self.steps == 0 => Status::Empty,
            _ if !score.is_finite() => Status::Overflow,
            status => status,
        };
        Entry {
            score: if status.is_failure() { f64::INFINITY } else { score },
            candidate: candidate as u32,
            status,
        }
    }
}

pub(crate) fn sweep(
    engine: &Engine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    mut each: impl FnMut(Ranking) -> Result<()>,
) -> Result<()> {
    plan.check(grid)?;
    let panel = &plan.aligned(panel);
    let panel_rows = RawPanel::new(panel, plan)?;
    // Scores over fewer windows would not be comparable, so such a series has none.
    let origins: Vec<_> = panel_rows
        .iter()
        .map(|subject| Origins::rolling(subject, plan).all_or_none(plan.windows))
        .collect();
    let groups = group::groups(grid, plan.horizon * panel_rows.columns());
    let total = (origins.len() * plan.windows).saturating_mul(grid.models().len());
    let session = engine.start(survey(&panel_rows, &groups, &origins, plan, 1)?, total)?;

    let pools =
        Pooled::train(&session, &panel_rows, grid, plan, JobKind::Sweep.held_back(grid, plan))?;

    let mut index = 0;
    rank(
        &session,
        &groups,
        origins.into_iter().map(|origins| origins.with_pools(&pools)),
        plan,
        plan.top,
        |entries| {
            index += 1;
            each(Ranking {
                panel: panel.clone(),
                grid: grid.clone(),
                index: index - 1,
                is_joint: plan.joint,
                entries,
            })
        },
    )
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
    let bytes = |origins: &Origins| {
        (origins.bytes(plan) + candidates * (size_of::<Tally>() + size_of::<Entry>())) as f64
    };
    for batch in batches(series, BATCH_BYTES.min(session.memory() / 4) as f64, bytes) {
        let tallies = tally(session, groups, &batch, plan, candidates)?;
        let order = |tallies: &[Tally]| {
            let mut entries: Vec<_> =
                tallies.iter().enumerate().map(|(index, tally)| tally.entry(index, plan)).collect();
            entries.sort_by(|a, b| a.score.total_cmp(&b.score));
            entries[..top.unwrap_or(candidates).min(candidates)].to_vec()
        };
        let rankings: Vec<_> =
            session.install(|| tallies.par_chunks(candidates).map(order).collect());
        rankings.into_iter().try_for_each(&mut each)?;
    }
    Ok(())
}

/// A tally per series and candidate.
fn tally(
    session: &Session,
    groups: &[Group],
    batch: &[Origins],
    plan: &Plan,
    candidates: usize,
) -> Result<Vec<Tally>> {
    let trials = prepare(session, batch, plan);
    let untried = |origins: &Origins| {
        vec![Tally { status: origins.shortage(), ..Tally::default() }; candidates]
    };
    let mut tallies: Vec<_> = batch.iter().flat_map(untried).collect();

    let kinds = groups.chunk_by(|a, b| a.members[0].name() == b.members[0].name());
    let trials =
        || trials.iter().enumerate().filter_map(|(index, trial)| Some((index, trial.as_ref()?)));
    let pairs = kinds.flat_map(|alike| {
        trials().flat_map(move |trial| alike.iter().map(move |group| (trial, group)))
    });
    let works = pairs.flat_map(|((index, trial), group)| {
        let series = &trial.series;
        let long_enough = group
            .members
            .partition_point(|model| plan.min_length(model) <= series.windows[0].len());
        let whole = Task {
            series,
            members: &group.members[..long_enough],
            origins: 0..series.windows.len(),
            actuals: Some(trial),
        };
        group::cut(whole, plan.horizon).map(move |task| Work { task, trial, tag: (index, group) })
    });

    let digest = |Work { task, trial, .. }: &Work<_>, outcome: Outcome| {
        let width = plan.horizon * task.series.columns();
        let kind = task.model().method().info().kind;
        let mut common = Tally::default();
        for origin in task.origins.clone() {
            common.add(Tally {
                loss: 0.0,
                steps: trial.known(origin, width),
                status: trial.status(origin, kind),
            });
        }
        let tally = |(member, statuses): (usize, &[Status])| {
            let own = |(origin, path): (usize, &[f64])| {
                trial.losses(origin, path.iter().copied()).sum::<f64>()
            };
            let paths = || {
                task.origins
                    .clone()
                    .zip(outcome.values[member * statuses.len() * width..].chunks(width))
            };
            let loss = outcome
                .totals
                .get(member)
                .map_or_else(|| paths().map(own).sum(), |total| total.loss);
            Tally {
                loss,
                status: statuses.iter().copied().fold(common.status, Status::worst),
                ..common
            }
        };
        outcome
            .statuses
            .chunks(outcome.statuses.len() / task.members.len())
            .enumerate()
            .map(tally)
            .collect::<Vec<_>>()
    };
    let mut fits = 0;
    Job { session, plan }.run(works, digest, |work, parts| {
        let (index, group): (usize, &Group) = work.tag;
        for (candidate, part) in group.candidates.iter().zip(parts) {
            let tally = &mut tallies[index * candidates + candidate];
            if work.task.origins.start == 0 { *tally = part } else { tally.add(part) }
        }
        fits += work.task.fits();
    })?;
    session.advance((batch.len() * plan.windows).saturating_mul(candidates) - fits);
    Ok(tallies)
}
