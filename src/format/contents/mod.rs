//! From the live types to the records of a file, and back with every length and index checked.
//!
//! A model's own fields are left to its `save` and `load`.

mod aggregation;
mod calendar;
mod candidate;
mod covariates;
mod fits;
mod panel;
mod plan;
mod pools;

pub(super) use pools::{load as load_pools, save as save_pools};

use crate::base::{Flaw, Loaded, Record, require};
use crate::job::State;
use crate::model::Grid;
use crate::schedule::{Plan, Pooled, RawPanel};

pub(super) fn save_state(state: &State) -> Record {
    let candidates = state.grid.models().iter().map(candidate::save);
    let series = state.series.iter().map(fits::save);
    Record::new()
        .with("plan", plan::save(&state.plan))
        .with("grid", Record::new().with_parts("candidates", candidates))
        .with("panel", panel::save(&state.panel))
        .with_optional(
            "covariates",
            state.panel.has_covariates().then(|| covariates::save(&state.panel)),
        )
        .with_optional(
            "aggregation",
            state.panel.read_settings().aggregation.as_deref().map(aggregation::save),
        )
        .with(
            "fits",
            Record::new().with_parts("series", series).with("untimed_hash", state.untimed_hash),
        )
        .with("pools", pools::save(&state.pooled))
}

pub(super) fn load_state(sections: &mut Record) -> Loaded<State> {
    let grid = sections.part("grid", load_grid)?;
    let plan = sections.part("plan", |saved| plan::load(saved, &grid))?;
    let panel = sections.part("panel", panel::load)?;
    let covariates =
        sections.optional_part("covariates", |saved| covariates::load(saved, &panel))?;
    let panel = panel.with_covariate_table(covariates.unwrap_or_default());
    let mut settings = panel.read_settings().clone();
    settings.aggregation = sections
        .optional_part("aggregation", |saved| aggregation::load(saved, &panel))?
        .map(Into::into);
    let panel = panel.with_read_settings(settings);
    require(!plan.joint || panel.is_padded(), "has joint series that do not end together")?;
    let raw = RawPanel::new(&panel, &plan)
        .map_err(|error| Flaw::damaged(format!("cannot be joint: {error}")).within("panel"))?;
    let (series, untimed_hash) = sections.part("fits", |saved| {
        Ok((fits::load(saved, &raw, &grid, &plan)?, saved.take("untimed_hash")?))
    })?;
    let pooled = sections.part("pools", |saved| {
        let pooled = pools::load(saved)?;
        check_pools(&pooled, &grid, &plan).map(|()| pooled)
    })?;
    Ok(State { plan, grid, panel: raw.panel, series, pooled, untimed_hash })
}

fn load_grid(saved: &mut Record) -> Loaded<Grid> {
    let models = saved.parts("candidates", |_, saved| candidate::load(saved))?;
    require(!models.is_empty(), "has no candidates")?;
    Ok(Grid::of(models))
}

/// A state has one pool for each pooled candidate, or none at all if it was fitted to no values.
fn check_pools(Pooled(pools): &Pooled, grid: &Grid, plan: &Plan) -> Loaded<()> {
    if pools.candidates.is_empty() {
        return Ok(());
    }
    require(pools.goal == plan.pool_goal(), "are for another horizon or other levels")?;
    let mut pooled = grid.models().iter().filter(|model| model.pooling().is_some());
    require(pooled.all(|model| pools.of(model).is_some()), "lack a candidate of the grid")?;
    for own in &pools.candidates {
        let is_in_grid = grid.models().iter().any(|model| model.is_equivalent(&own.model));
        require(is_in_grid && own.by_held_back.len() == 1, "have more than the grid needs")?;
    }
    Ok(())
}
