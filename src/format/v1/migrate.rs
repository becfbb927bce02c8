//! From the structs of version 1 to the sections of version 2.
//!
//! Only what version 2 has no place for is checked here. The rest is checked as any file's sections are.

use std::collections::HashMap;

use super::fits::{centres, fitted_model, kernel, matrix};
use super::spec::PrintedSpec;
use super::types::{
    Calendar, Choice, Clock, Correction, Fit, FittedSeries, MonthDay, Panel, Pattern, Plan, Pool,
    Pools, Spacing, State, Zone,
};
use crate::base::{Flaw, Loaded, Record, require};

/// The one model that had recipes or pools, and the recipe that it followed.
const AUTO: &str = "auto";
const RECIPE: u32 = 1;

pub(super) fn state(state: State) -> Loaded<Record> {
    let indices: HashMap<_, _> = state.grid.iter().map(String::as_str).zip(0..).collect();
    let migrate = |(index, one): (usize, FittedSeries)| {
        fitted_series(one, &indices).map_err(|flaw| flaw.within(format!("fits.series.{index}")))
    };
    let series: Vec<_> =
        state.series.into_iter().enumerate().map(migrate).collect::<Loaded<_>>()?;
    Ok(Record::new()
        .with("plan", plan(state.plan))
        .with(
            "grid",
            Record::new().with_parts("candidates", state.grid.iter().map(|spec| candidate(spec))),
        )
        .with("panel", panel(state.panel).map_err(|flaw| flaw.within("panel"))?)
        .with("fits", Record::new().with("series", series).with("untimed_hash", state.untimed_hash))
        .with("pools", pools(state.pools)?))
}

fn plan(plan: Plan) -> Record {
    Record::new()
        .with("horizon", plan.horizon)
        .with("step", plan.step)
        .with_optional("train_size", plan.train_size)
        .with("tune_windows", plan.tune_windows)
        .with_optional("tune_train_size", plan.tune_train_size)
        .with("metric", plan.metric)
        .with("scale", plan.scale)
        .with_optional("season", plan.season)
        .with("joint", plan.joint)
        .with("levels", plan.levels)
}

fn candidate(spec: &str) -> Record {
    let recipe = (PrintedSpec::new(spec).name == AUTO).then_some(RECIPE);
    Record::new().with_text("spec", spec).with_optional("recipe", recipe)
}

fn wholes(numbers: impl IntoIterator<Item = u64>) -> Loaded<Vec<i64>> {
    let whole =
        |number: u64| number.try_into().map_err(|_| Flaw::damaged("has an index out of range"));
    numbers.into_iter().map(whole).collect()
}

fn panel(panel: Panel) -> Loaded<Record> {
    let mut calendars = Vec::new();
    let mut calendar_indices = Vec::new();
    for calendar in panel.calendars {
        if calendars.last() != Some(&calendar) {
            calendars.push(calendar);
        }
        calendar_indices.push(calendars.len() as i64 - 1);
    }
    let (names, values): (Vec<_>, Vec<_>) = panel.read_settings.into_iter().unzip();
    Ok(Record::new()
        .with("ids", panel.ids)
        .with("ends", wholes(panel.ends)?)
        .with("values", panel.values)
        .with("calendars", calendars.into_iter().map(calendar).collect::<Loaded<Vec<_>>>()?)
        .with("calendar_indices", calendar_indices)
        .with("read_settings", Record::new().with("names", names).with("values", values)))
}

fn calendar(calendar: Calendar) -> Loaded<Record> {
    let clock = match calendar.clock {
        Clock::Integer => "integer",
        Clock::Real => "real",
        Clock::Date => "date",
        Clock::DateTime => "datetime",
        Clock::Utc => "instant",
    };
    let record = Record::new().with_text("clock", clock);
    let record = match calendar.zone {
        Some(Zone::Named(name)) => record.with("zone", name),
        Some(Zone::Seconds(seconds)) => record.with("offset", seconds),
        None => record,
    };
    let record = record.with("is_wall", calendar.is_wall).with("is_counted", calendar.is_counted);
    Ok(match calendar.spacing {
        Spacing::Listed { ticks, step, is_even } => record.with(
            "listed",
            Record::new().with("ticks", ticks).with("step", step).with("is_even", is_even),
        ),
        Spacing::Regular { pattern: own, first, moved } => {
            let (indices, ticks): (Vec<_>, Vec<_>) = moved.into_iter().flatten().unzip();
            let regular = pattern(own)
                .with("first", first)
                .with("moved", wholes(indices)?)
                .with("moved_ticks", ticks);
            record.with("regular", regular)
        }
    })
}

fn pattern(pattern: Pattern) -> Record {
    let of_kind = |kind: &str| Record::new().with_text("pattern", kind);
    match pattern {
        Pattern::Ticks { step, phase, slack } => {
            of_kind("ticks").with("step", step).with("phase", phase).with("slack", slack)
        }
        Pattern::Weekly(seconds) => of_kind("weekly").with("seconds", seconds),
        Pattern::Months { step, phase, day, second } => {
            let months =
                of_kind("months").with("step", step).with("phase", phase).with("second", second);
            match day {
                MonthDay::Number(number) => {
                    months.with_text("day", "number").with("number", number)
                }
                MonthDay::FirstBusiness => months.with_text("day", "first_business"),
                MonthDay::LastBusiness => months.with_text("day", "last_business"),
                MonthDay::Nth(nth, weekday) => {
                    months.with_text("day", "nth").with("nth", nth).with("weekday", weekday)
                }
            }
        }
    }
}

/// `indices` has each candidate's place in the grid.
fn fitted_series(series: FittedSeries, indices: &HashMap<&str, u64>) -> Loaded<Record> {
    let record = Record::new().with("rows", series.rows);
    match series.choice {
        Choice::Failure(status) => {
            require(series.fit.is_none(), "has a fit but no candidate")?;
            Ok(record.with("failure", status))
        }
        Choice::Model(spec) => {
            let index = indices
                .get(spec.as_str())
                .ok_or_else(|| Flaw::damaged("has a candidate that is not in the grid"))?;
            let fit = series.fit.map(|own| fit(own, &spec)).transpose()?;
            Ok(record.with("candidate", *index).with_optional("fit", fit))
        }
    }
}

fn fit(fit: Fit, candidate: &str) -> Loaded<Record> {
    let (centres, units): (Vec<_>, Vec<_>) = fit.scales.into_iter().unzip();
    let model = fit.model.map(|model| fitted_model(model, candidate)).transpose()?;
    Ok(Record::new()
        .with("centres", centres)
        .with("units", units)
        .with("season", fit.season)
        .with("model", model.unwrap_or_default()))
}

pub(super) fn pools(pools: Pools) -> Loaded<Record> {
    let origins = pools
        .by_held_back
        .into_iter()
        .map(|(rows, own)| Ok(Record::new().with("held_back", rows).with("pool", pool(own)?)));
    let origins: Vec<_> = origins.collect::<Loaded<_>>().map_err(|flaw| flaw.within("pools"))?;
    let of_auto = (!origins.is_empty()).then(|| candidate(AUTO).with("origins", origins));
    Ok(Record::new()
        .with("horizon", pools.horizon)
        .with("levels", pools.levels)
        .with_parts("candidates", of_auto))
}

fn pool(pool: Pool) -> Loaded<Record> {
    let corrections: Vec<_> =
        pool.corrections.into_iter().map(correction).collect::<Loaded<_>>()?;
    Ok(Record::new().with("usual_season", pool.usual_season).with("corrections", corrections))
}

fn correction(correction: Correction) -> Loaded<Record> {
    Ok(Record::new()
        .with("kernel", kernel(correction.kernel))
        .with("centres", centres(correction.centres)?)
        .with("weights", matrix(correction.weights)?)
        .with("rows", correction.rows)
        .with("quantiles", correction.quantiles)
        .with("season", correction.season)
        .with_optional("week", correction.week))
}
