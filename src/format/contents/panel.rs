//! The series, and how their file was read.

use super::calendar;
use crate::base::{Flaw, Loaded, Record, require};
use crate::data::{Calendar, Panel, ReadSettings};

pub(super) fn save(panel: &Panel) -> Record {
    let mut values = Vec::with_capacity(panel.iter().map(|series| series.values.len()).sum());
    let mut ends = Vec::new();
    // Neighbours mostly have one calendar, which is then saved once.
    let mut calendars = Vec::<&Calendar>::new();
    let mut calendar_indices = Vec::new();
    for series in panel.iter() {
        values.extend_from_slice(series.values);
        ends.push(values.len() as i64);
        if calendars.last() != Some(&series.calendar) {
            calendars.push(series.calendar);
        }
        calendar_indices.push(calendars.len() as i64 - 1);
    }
    let ids: Vec<_> = panel.iter().map(|series| series.id().to_owned()).collect();
    let (names, settings): (Vec<_>, Vec<_>) = panel.read_settings().pairs().iter().cloned().unzip();
    let mut closed = None;
    Record::new()
        .with("ids", ids)
        .with("ends", ends)
        .with("values", values)
        .with_parts("calendars", calendars.into_iter().map(|own| calendar::save(own, &mut closed)))
        .with("calendar_indices", calendar_indices)
        .with("read_settings", Record::new().with("names", names).with("values", settings))
}

pub(super) fn load(saved: &mut Record) -> Loaded<Panel> {
    let ids: Vec<String> = saved.take("ids")?;
    let ends: Vec<i64> = saved.list("ends", ids.len())?;
    let values: Vec<f64> = saved.take("values")?;
    let bounds = || [0].iter().chain(&ends);
    let is_partition = bounds().is_sorted() && bounds().last() == Some(&(values.len() as i64));
    require(is_partition, "has series that do not make up its values")?;

    let mut closed = None;
    let distinct = saved.parts("calendars", |_, saved| calendar::load(saved, &mut closed))?;
    let calendar = |index: i64| {
        let found = usize::try_from(index).ok().and_then(|index| distinct.get(index));
        found.cloned().ok_or_else(|| Flaw::damaged("is out of range").within("calendar_indices"))
    };
    let indices: Vec<i64> = saved.list("calendar_indices", ids.len())?;
    let calendars = indices.into_iter().map(calendar).collect::<Loaded<_>>()?;

    let settings = saved.part("read_settings", |saved| {
        let names: Vec<String> = saved.take("names")?;
        let values: Vec<String> = saved.list("values", names.len())?;
        Ok(ReadSettings::from_pairs(names.into_iter().zip(values).collect()))
    })?;
    let ends = ends.into_iter().map(|end| end as usize).collect();
    Ok(Panel::from_columns(ids, ends, values, calendars).with_read_settings(settings))
}
