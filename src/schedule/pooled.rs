//! The pools of a job, as users hand them from one machine to another.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::base::{Error, Result};
use crate::model::{CandidatePools, Grid, Model, PoolGoal, Pools};

/// What pooled models such as `auto` learn from a whole panel, for a job that is split over several
/// machines.
///
/// Each part gives its [`sample`](Self::sample), one machine learns from those with
/// [`Engine::pool`](crate::Engine::pool), and every part runs under [`Plan::pooled`](crate::Plan::pooled).
/// The results are those of one job on the whole panel.
#[derive(Clone, Default)]
pub struct Pooled(pub(crate) Arc<Pools>);

// Pools never change once they are made, so no panic can leave one half changed.
impl UnwindSafe for Pooled {}
impl RefUnwindSafe for Pooled {}

impl Pooled {
    /// `grid`, with each candidate that names no recipe following that of its pools.
    ///
    /// Refuses pools that are for another job. With no pools at all, each series stands alone.
    pub(crate) fn adopted_by(&self, grid: &Grid, goal: &PoolGoal) -> Result<Grid> {
        let pools = &self.0;
        if pools.candidates.is_empty() || !grid.is_pooled() {
            return Ok(grid.clone());
        }
        let levels_suit = pools.goal.levels == goal.levels || bound_to_levels(grid).is_none();
        if pools.goal.horizon != goal.horizon || !levels_suit {
            return Err(Error::Argument(
                "the pools are for another horizon, or other levels or quantiles".into(),
            ));
        }
        let adopt = |model: &Model| {
            if model.pooling().is_none() || pools.of(model).is_some() {
                return Ok(model.clone());
            }
            let recipes = pools.candidates.iter().filter_map(|own| own.model.recipe());
            let mut alternatives = recipes.filter_map(|recipe| model.following(recipe));
            let found = alternatives.find(|alternative| pools.of(alternative).is_some());
            found.ok_or_else(|| Error::Argument(format!("none of the pools is for {model}")))
        };
        Ok(Grid::of(grid.models().iter().map(adopt).collect::<Result<_>>()?))
    }

    /// The latest pool of each of the candidates of `grid`. The others serve only for tuning.
    pub(crate) fn latest_for(&self, grid: &Grid) -> Self {
        let is_used = |own: &&CandidatePools| {
            grid.models().iter().any(|model| model.is_equivalent(&own.model))
        };
        let latest = |own: &CandidatePools| {
            let by_held_back = own.by_held_back.clone().into_iter().take(1).collect();
            CandidatePools { model: own.model.clone(), by_held_back }
        };
        let candidates = self.0.candidates.iter().filter(is_used).map(latest).collect();
        Self(Arc::new(Pools { goal: self.0.goal.clone(), candidates }))
    }
}

/// The first candidate whose pools give only the levels and the point that they were trained for.
pub(crate) fn bound_to_levels(grid: &Grid) -> Option<&Model> {
    let is_bound =
        |model: &&Model| model.pooling().is_some_and(|own| !own.serves_any_quantile(model));
    grid.models().iter().find(is_bound)
}

impl fmt::Debug for Pooled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pooled").field("horizon", &self.0.goal.horizon).finish_non_exhaustive()
    }
}
