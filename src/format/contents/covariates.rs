//! The covariates with their stored future, the holidays and the events.

use std::sync::Arc;

use crate::base::{Flaw, Loaded, Record, require, require_length};
use crate::data::{
    Categories, CovariateColumn, CovariateTable, DAY, Event, Events, Panel, Role, civil,
};

pub(super) fn save(panel: &Panel) -> Record {
    let CovariateTable { columns, holidays, events } = panel.covariate_table();
    Record::new()
        .with("count", columns.len())
        .with_parts("columns", columns.iter().map(|column| save_column(column, panel.len())))
        .with_optional("holidays", holidays.map(|holidays| holidays.to_string()))
        .with("events", save_events(events))
}

/// Neighbours that share their values have them saved once.
fn save_column(column: &CovariateColumn, series: usize) -> Record {
    let all: Vec<_> = (0..series).map(|index| column.given(index)).collect();
    let runs = all.chunk_by(|a, b| Arc::ptr_eq(a, b));
    let labels =
        |categories: &Categories| categories.labels().map(String::from).collect::<Vec<_>>();
    Record::new()
        .with_text("name", &column.name)
        .with_text("role", column.role)
        .with("has_labels", column.categories.is_some())
        .with_optional("labels", column.categories.as_ref().map(labels))
        .with("shared_by", runs.clone().map(|run| run.len() as i64).collect::<Vec<_>>())
        .with("lengths", runs.clone().map(|run| run[0].len() as i64).collect::<Vec<_>>())
        .with("values", runs.map(|run| run[0].to_vec()).collect::<Vec<_>>())
}

fn save_events(events: &Events) -> Record {
    let all = events.iter();
    Record::new()
        .with("ids", all.clone().map(|(id, _)| id.to_owned()).collect::<Vec<_>>())
        .with("names", all.clone().map(|(_, event)| event.name.clone()).collect::<Vec<_>>())
        .with("first_days", all.clone().map(|(_, event)| event.first).collect::<Vec<_>>())
        .with("last_days", all.map(|(_, event)| event.last).collect::<Vec<_>>())
}

pub(super) fn load(saved: &mut Record, panel: &Panel) -> Loaded<CovariateTable> {
    let country = |code: String| code.parse().map_err(|_| Flaw::unknown("holidays of", &code));
    let mut table = CovariateTable {
        columns: Vec::new(),
        holidays: saved.optional_as("holidays", country)?,
        events: saved.part("events", load_events)?,
    };
    saved.parts("columns", |_, saved| {
        let column = load_column(saved, panel)?;
        require(table.column(&column.name).is_none(), "has the name of another")?;
        table.insert(column).map_err(|_| Flaw::damaged("is one too many"))
    })?;
    require_length(table.columns.len(), saved.take("count")?)
        .map_err(|flaw| flaw.within("columns"))?;
    Ok(table)
}

fn load_column(saved: &mut Record, panel: &Panel) -> Loaded<CovariateColumn> {
    let role = saved.choice("role", &Role::ALL.map(|role| (role.name(), role)))?;
    let labels = saved.take::<bool>("has_labels")?.then(|| saved.take("labels")).transpose()?;
    let categories = labels.map(|labels: Vec<String>| {
        let mut categories = Categories::default();
        for label in &labels {
            categories.add(label);
        }
        categories
    });
    let shared_by = saved.take_if("shared_by", |counts: &Vec<i64>| {
        counts.iter().all(|&count| count > 0)
            && counts.iter().map(|&count| i128::from(count)).sum::<i128>() == panel.len() as i128
    })?;
    let lengths: Vec<i64> = saved.list("lengths", shared_by.len())?;
    let values = saved.table("values", lengths.len(), |index| lengths[index] as usize)?;

    let is_valid = |&value: &f64| match &categories {
        Some(categories) => value.is_nan() || categories.label(value).is_some(),
        None => !value.is_infinite(),
    };
    require(values.iter().flatten().all(is_valid), "has a value that is out of range")?;
    let varies = values.iter().any(|given| given.len() > 1);
    require(role != Role::Static || !varies, "is static, but has several values")?;

    let mut column = CovariateColumn::new(saved.take("name")?, role, categories);
    let mut all_series = panel.iter();
    for (given, count) in values.into_iter().map(Arc::<[f64]>::from).zip(shared_by) {
        for series in all_series.by_ref().take(count as usize) {
            column.push(Arc::clone(&given), series.values.len());
        }
    }
    Ok(column)
}

fn load_events(saved: &mut Record) -> Loaded<Events> {
    let ids: Vec<String> = saved.take("ids")?;
    let names: Vec<String> = saved.list("names", ids.len())?;
    let first_days: Vec<i64> = saved.list("first_days", ids.len())?;
    let last_days: Vec<i64> = saved.list("last_days", ids.len())?;
    // The first day that can be printed starts before the first instant.
    let is_day = |day: i64| {
        [0, DAY - 1]
            .iter()
            .any(|second| civil(day.saturating_mul(DAY).saturating_add(*second)).is_some())
    };
    let mut events = Events::new();
    for ((id, name), (first, last)) in
        ids.iter().zip(names).zip(first_days.into_iter().zip(last_days))
    {
        require(is_day(first) && is_day(last) && first <= last, "has days that are out of range")?;
        events.insert(id, Event { first, last, name });
    }
    Ok(events)
}
