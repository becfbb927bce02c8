//! Sweeps: a ranking of the candidates for each series.

use super::rank::rank;
use super::setup::{Job, Workload};
use super::{JobKind, Ranking};
use crate::base::Result;
use crate::data::Panel;
use crate::model::Grid;
use crate::schedule::{Machine, Origins, Plan, survey};

/// Hands `each` the series' rankings in turn.
pub(crate) fn sweep(
    machine: &Machine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    mut each: impl FnMut(Ranking) -> Result<()>,
) -> Result<()> {
    let job = Job::new(panel, grid, plan)?;
    // Scores over fewer windows would not be comparable, so such a series has none.
    let origins = job.origins(|series| Origins::rolling(series, plan).all_or_none(plan.windows));
    let groups = job.groups();
    let work = Workload {
        estimate: survey(&job.raw, &groups, &origins, plan, 1)?,
        fits: (origins.len() * plan.windows).saturating_mul(grid.models().len()),
        pooled_origins: job.pooled_origins(JobKind::Sweep),
    };
    let (session, pooled) = job.start(machine, work)?;

    let origins = origins.into_iter().map(|own| own.with_pools(&pooled));
    let mut done = 0;
    rank(&session, &groups, origins, plan, plan.top, |entries| {
        let index = done;
        done += 1;
        each(Ranking {
            panel: job.raw.panel.clone(),
            grid: job.grid.clone(),
            index,
            is_joint: plan.joint,
            entries,
        })
    })
}
