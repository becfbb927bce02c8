//! What pooled candidates have learnt, by candidate and origin.

use std::sync::Arc;

use super::{candidate, plan};
use crate::base::{Flaw, Loaded, Record, require};
use crate::model::{CandidatePools, PoolGoal, Pools};
use crate::schedule::{HORIZON, Pooled};

pub fn save(Pooled(pools): &Pooled) -> Record {
    Record::new()
        .with("horizon", pools.goal.horizon)
        .with("levels", pools.goal.levels.clone())
        .with_parts("candidates", pools.candidates.iter().filter_map(save_candidate))
}

fn save_candidate(own: &CandidatePools) -> Option<Record> {
    let pooling = own.model.pooling()?;
    let origins = own.by_held_back.iter().map(|(rows, pool)| {
        Record::new().with("held_back", *rows).with("pool", pooling.save(pool))
    });
    Some(candidate::save(&own.model).with_parts("origins", origins))
}

pub fn load(saved: &mut Record) -> Loaded<Pooled> {
    let horizon = saved.take_if("horizon", |&horizon| horizon <= HORIZON.most)?;
    let goal = PoolGoal { horizon, levels: plan::take_levels(saved)? };
    let mut pools = Pools { candidates: Vec::new(), goal };
    saved.parts("candidates", |_, saved| {
        require(horizon > 0, "has a horizon of 0")?;
        let own = load_candidate(saved, &pools.goal)?;
        require(pools.of(&own.model).is_none(), "repeats an earlier one")?;
        pools.candidates.push(own);
        Ok(())
    })?;
    Ok(Pooled(Arc::new(pools)))
}

fn load_candidate(saved: &mut Record, goal: &PoolGoal) -> Loaded<CandidatePools> {
    let model = candidate::load(saved)?;
    let pooling = model.pooling().ok_or_else(|| Flaw::damaged("is not a pooled model"))?;
    let origins: Vec<(usize, _)> = saved.parts("origins", |_, saved| {
        Ok((
            saved.take("held_back")?,
            saved.part("pool", |saved| pooling.load(&model, goal, saved))?,
        ))
    })?;
    let is_in_order = origins.is_sorted_by(|a, b| a.0 < b.0);
    require(is_in_order && !origins.is_empty(), "has no origins, or has them out of order")?;
    Ok(CandidatePools { model, by_held_back: origins.into_iter().collect() })
}
