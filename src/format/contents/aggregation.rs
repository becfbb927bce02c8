//! How rows were gathered into periods, and those of each series' open period.

use super::calendar::{load_pattern, save_pattern};
use crate::base::{Flaw, Loaded, Record, require};
use crate::data::{Aggregation, Cadence, Clock, DAY, Panel, PeriodRows, Periods};

pub(super) fn save(aggregation: &Aggregation) -> Record {
    let Aggregation { periods, aggregate, cadence, covariates, open } = aggregation;
    let save_rows = |(id, rows): (&String, &PeriodRows)| {
        Record::new()
            .with_text("id", id)
            .with("ticks", rows.ticks.clone())
            .with("values", rows.values.clone())
            .with("covariates", rows.covariates.clone())
    };
    Record::new()
        .with_text("every", periods.every)
        .with("offset", periods.offset)
        .with_text("aggregate", aggregate)
        .with("is_series", cadence.is_series)
        .with_optional("steps", cadence.pattern.as_ref().map(|own| save_pattern(own, &mut None)))
        .with_optional("lull", cadence.lull)
        .with("covariates", covariates.clone())
        .with_parts("open", open.iter().map(save_rows))
}

pub(super) fn load(saved: &mut Record, panel: &Panel) -> Loaded<Aggregation> {
    let periods = Periods {
        every: saved.take_as("every", |name: String| {
            name.parse().map_err(|_| Flaw::unknown("period", &name))
        })?,
        offset: saved.take_if("offset", |&offset: &i32| i64::from(offset).abs() <= DAY)?,
    };
    let aggregate = saved.take_as("aggregate", |name: String| {
        name.parse().map_err(|_| Flaw::unknown("aggregate", &name))
    })?;
    let load_steps = |saved: &mut Record| load_pattern(saved, &Clock::DateTime.into(), &mut None);
    let cadence = Cadence {
        is_series: saved.take("is_series")?,
        pattern: saved.optional_part("steps", load_steps)?,
        lull: saved.optional("lull")?,
    };
    let covariates: Vec<String> = saved.take("covariates")?;
    let open = saved.parts("open", |_, saved| {
        Ok((saved.take("id")?, load_rows(saved, periods, &covariates, panel)?))
    })?;
    Ok(Aggregation { periods, aggregate, cadence, covariates, open: open.into_iter().collect() })
}

fn load_rows(
    saved: &mut Record,
    periods: Periods,
    names: &[String],
    panel: &Panel,
) -> Loaded<PeriodRows> {
    let ticks = saved.take_if("ticks", |ticks: &Vec<i64>| {
        let is_in_period =
            |&own: &i64| Periods::can_hold(own) && periods.of(own) == periods.of(ticks[0]);
        !ticks.is_empty() && ticks.is_sorted() && ticks.iter().all(is_in_period)
    })?;
    let covariates = saved.table("covariates", names.len(), |_| ticks.len())?;
    for (name, values) in names.iter().zip(&covariates) {
        let column = panel.covariate_table().column(name);
        let categories = column.and_then(|column| column.categories.as_ref());
        let is_valid = |&value: &f64| {
            value.is_nan() || categories.is_none_or(|categories| categories.label(value).is_some())
        };
        require(values.iter().all(is_valid), "has a category that its column lacks")?;
    }
    Ok(PeriodRows { values: saved.list("values", ticks.len())?, ticks, covariates })
}
