//! What a fit, and the choice before it, depend on.

use std::str::FromStr;

use crate::base::{Flaw, Loaded, Record};
use crate::model::Grid;
use crate::schedule::Plan;

pub(super) fn save(plan: &Plan) -> Record {
    Record::new()
        .with("horizon", plan.horizon)
        .with("step", plan.step)
        .with_optional("train_size", plan.train_size)
        .with("tune_windows", plan.tune_windows)
        .with_optional("tune_train_size", plan.tune_train_size)
        .with_text("metric", plan.metric)
        .with_text("scale", plan.scale)
        .with_optional("season", plan.season)
        .with("joint", plan.joint)
        .with("levels", plan.levels.clone())
        .with_optional("quantiles", Some(plan.quantiles.clone()).filter(|own| !own.is_empty()))
        .with_optional("empty_bands", plan.empty_bands.then_some(true))
        .with_optional("point", plan.point.map(|point| point.to_string()))
}

pub(super) fn load(saved: &mut Record, grid: &Grid) -> Loaded<Plan> {
    let quantiles: Vec<f64> = saved.optional("quantiles")?.unwrap_or_default();
    let plan = Plan {
        step: saved.take("step")?,
        train_size: saved.optional("train_size")?,
        tune_windows: saved.take("tune_windows")?,
        tune_train_size: saved.optional("tune_train_size")?,
        metric: take_word(saved, "metric")?,
        scale: take_word(saved, "scale")?,
        season: saved.optional("season")?,
        joint: saved.take("joint")?,
        levels: take_levels(saved)?,
        empty_bands: saved.optional("empty_bands")?.unwrap_or(false),
        point: saved.optional("point")?.map(|word| parse_word("point", word)).transpose()?,
        ..Plan::new(saved.take("horizon")?).quantiles(quantiles)
    };
    plan.check(grid).map_err(|error| Flaw::damaged(format!("is not valid: {error}")))?;
    Ok(plan)
}

pub(super) fn take_levels(saved: &mut Record) -> Loaded<Vec<f64>> {
    saved.take_if("levels", |levels: &Vec<f64>| levels.is_sorted_by(|a, b| a < b))
}

fn take_word<T: FromStr>(saved: &mut Record, name: &'static str) -> Loaded<T> {
    saved.take_as(name, |word| parse_word(name, word))
}

fn parse_word<T: FromStr>(name: &str, word: String) -> Loaded<T> {
    word.parse().map_err(|_| Flaw::unknown(name, &word))
}
