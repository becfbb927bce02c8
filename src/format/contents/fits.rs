//! Each series' choice and fit.

use crate::base::{Loaded, Record, Status, require, require_length};
use crate::job::FittedSeries;
use crate::model::{Grid, Model, Scaling, SeriesFit};
use crate::schedule::{Origins, Plan, RawPanel, RawSeries};

/// Why a series may have no candidate.
const FAILURES: [Status; 5] =
    [Status::Diverged, Status::Singular, Status::Overflow, Status::TooShort, Status::Empty];

pub(super) fn save(series: &FittedSeries) -> Record {
    let record = Record::new().with("rows", series.rows);
    match series.choice {
        Ok(candidate) => record
            .with("candidate", candidate)
            .with_optional("fit", series.fit.as_ref().map(save_fit)),
        Err(status) => record.with_text("failure", status),
    }
}

fn save_fit(fit: &SeriesFit) -> Record {
    let (centres, units): (Vec<_>, Vec<_>) =
        fit.scales.iter().map(|scaling| (scaling.centre, scaling.unit)).unzip();
    let model = fit.model.as_ref().map(|model| model.save()).unwrap_or_default();
    Record::new()
        .with("centres", centres)
        .with("units", units)
        .with("season", fit.season)
        .with("model", model)
}

pub(super) fn load(
    saved: &mut Record,
    raw: &RawPanel,
    grid: &Grid,
    plan: &Plan,
) -> Loaded<Vec<FittedSeries>> {
    let all: Vec<_> = raw.iter().collect();
    saved.take_as("series", |parts: Vec<Record>| {
        require_length(parts.len(), all.len())?;
        Record::read_each(parts, |index, saved| load_series(saved, all[index], grid, plan))
    })
}

fn load_series(
    saved: &mut Record,
    series: RawSeries,
    grid: &Grid,
    plan: &Plan,
) -> Loaded<FittedSeries> {
    let rows = saved.take_if("rows", |&rows| rows == series.len())?;
    let candidate = saved.optional_as("candidate", |index: usize| {
        require(index < grid.models().len(), "is not in the grid").map(|()| index)
    })?;
    let Some(candidate) = candidate else {
        let status = saved.choice("failure", &FAILURES.map(|status| (status.as_str(), status)))?;
        return Ok(FittedSeries { choice: Err(status), rows, fit: None });
    };
    let model = &grid.models()[candidate];
    let fit = saved.optional_part("fit", |saved| {
        let fit = load_fit(saved, model, series.columns)?;
        let window = Origins::at_end(series).longest(plan);
        require(fit.min_length(model) <= window, "needs more values than its series has")?;
        Ok(fit)
    })?;
    Ok(FittedSeries { choice: Ok(candidate), rows, fit })
}

fn load_fit(saved: &mut Record, model: &Model, columns: usize) -> Loaded<SeriesFit> {
    let centres: Vec<f64> = saved.list("centres", columns)?;
    let units: Vec<f64> = saved.list("units", columns)?;
    let scales: Vec<_> =
        centres.into_iter().zip(units).map(|(centre, unit)| Scaling { centre, unit }).collect();
    let is_sound = |scaling: &Scaling| scaling.centre.is_finite() && scaling.unit > 0.0;
    require(scales.iter().all(is_sound), "has a scaling that is out of range")?;
    let season = saved.take_if("season", |&season| season > 0)?;
    let fitted = saved.part("model", |saved| model.method().load(model, columns, saved))?;
    Ok(SeriesFit { scales, season, model: fitted.map(Into::into) })
}
