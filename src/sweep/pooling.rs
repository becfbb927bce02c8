//! Trains a pooled model on the panel as it stood at each origin.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Plan;
use super::origins::Subjects;
use crate::backend::Backend;
use crate::engine::Session;
use crate::model::{Member, Pool};
use crate::{Grid, Model, Result};

/// With more origins than this, each takes the latest pool that is not after it.
const MOST_POOLS: usize = 64;

/// By the number of rows that were held back from the end of every series.
#[derive(Default)]
pub(crate) struct Pools(BTreeMap<usize, Arc<Pool>>);

impl Pools {
    /// Pools for origins that lie `held_back` rows before their series' ends, if `grid` wants any.
    pub(super) fn train(
        session: &Session,
        subjects: &Subjects,
        grid: &Grid,
        plan: &Plan,
        held_back: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        if !grid.models().iter().any(Model::is_pooled) {
            return Ok(Self::default());
        }
        let longest = subjects.iter().map(|subject| subject.len()).max().unwrap_or(0);
        let wanted: BTreeSet<_> = held_back.filter(|&rows| rows < longest).collect();
        let train = |&rows: &usize| {
            let members = subjects.iter().filter_map(|subject| {
                let end = subject.len().checked_sub(rows)?;
                let values =
                    &subject.values[end.saturating_sub(plan.train_size.unwrap_or(end))..end];
                values.iter().any(|value| value.is_finite()).then_some(Member {
                    values,
                    season: subject.season,
                    day: subject.day,
                })
            });
            let members: Vec<_> = members.collect();
            let train =
                |backend: &dyn Backend| Pool::train(&members, plan.horizon, &plan.levels, backend);
            let pool = session
                .install(|| session.try_gpu(train)?.map_or_else(|| session.on_cpu(train), Ok))?;
            Ok((rows, Arc::new(pool)))
        };
        wanted
            .iter()
            .rev()
            .step_by(wanted.len().div_ceil(MOST_POOLS).max(1))
            .map(train)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// The latest pool that has seen nothing of a series' last `rows` rows.
    pub fn before(&self, rows: usize) -> Option<Arc<Pool>> {
        self.0.range(rows..).next().map(|(_, pool)| Arc::clone(pool))
    }
}
