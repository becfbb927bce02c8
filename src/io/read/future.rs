//! Reads the known columns at the steps to forecast.

use super::gather::{LocalTimes, RawCovariate};
use super::new_rows::with_header;
use super::{Frame, Groups, no_rows};
use crate::base::{Error, Message, Result};
use crate::data::{Future, FutureRows, Panel, ReadSettings, Role, Time};
use crate::io::note::Notes;
use crate::io::options::NO_TIME_COLUMN;
use crate::io::table::Table;
use crate::io::{ReadOptions, quote};

/// The `options` must be those for rows that follow `panel`.
pub(in crate::io) fn read(
    table: &dyn Table,
    panel: &Panel,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Future> {
    if panel.covariate_table().known().next().is_none() {
        let problem = Message::from("a future is of no use without a column that is ");
        return Err(Error::data(None, problem.option("known")));
    }
    let (options, has_header) = with_header(table, options, panel);
    let Some(mut frame) = Frame::unless_empty(table, &options, notes)? else {
        return if table.rows() == usize::from(has_header) {
            Ok(Future::new())
        } else {
            Err(no_rows())
        };
    };
    frame.take_names(panel);
    let with_keys = frame.with_earlier_keys(panel);
    frame.options = &with_keys;
    frame.set_covariates_aside(|role| role == Role::Known)?;

    let time_columns = frame.time_columns()?;
    if time_columns.is_empty() && !panel.iter().all(|series| series.calendar.is_counted()) {
        return Err(frame.header_error("no column of times was found, and the series have times"));
    }
    let known: Vec<_> = frame.covariates.iter().filter(|own| own.role == Role::Known).collect();
    let used = known.iter().map(|own| own.column).chain(time_columns.iter().copied());
    frame.require_column(used.max().unwrap_or(0))?;
    let parsed = if time_columns.is_empty() { None } else { Some(frame.times(&time_columns)?) };
    let (id_columns, groups) = frame.ids(&time_columns, parsed.as_ref())?;
    frame.note_left_out(&[&time_columns[..], &id_columns].concat(), notes);

    let mut times = Vec::new();
    // The rows' own times, where `times` are those of their periods.
    let mut exact = Vec::new();
    if let Some(mut parsed) = parsed {
        let zone = options.zone()?.or(table.zone(time_columns[0]));
        notes.append(&mut parsed.notes);
        let (axis, all) = match options.every {
            Some(every) => {
                let local = LocalTimes::new(parsed, zone, &groups, every, &options)?;
                exact = local.ticks;
                let start = |&ticks: &i64| local.periods.start(local.periods.of(ticks));
                (local.axis, exact.iter().map(start).collect())
            }
            None => {
                let axis = parsed.settle(zone, &groups, &options);
                notes.append(&mut parsed.notes);
                (axis, parsed.ticks)
            }
        };
        for (row, &ticks) in all.iter().enumerate() {
            let refusal = || frame.cell_error(row, time_columns[0], "the time is out of range");
            times.push(axis.time(ticks).ok_or_else(refusal)?);
        }
    }
    let members = frame.rows_by_time(&groups, &times, &exact, !id_columns.is_empty())?;
    let is_one_step = |&a: &usize, &b: &usize| !times.is_empty() && times[a] == times[b];
    let of_group = |rows: &Vec<usize>| FutureRows {
        times: rows.chunk_by(is_one_step).filter_map(|step| times.get(step[0]).copied()).collect(),
        ..FutureRows::default()
    };
    let mut all: Vec<_> = members.iter().map(of_group).collect();
    let mut future = Future::new();
    for cells in known {
        let values = frame.covariate_values(cells, notes)?;
        for (own, rows) in all.iter_mut().zip(&members) {
            let columns = if times.is_empty() { &mut own.next } else { &mut own.at_times };
            let combine = |step: &[usize]| {
                let own = step.iter().map(|&row| values.by_row[row]);
                RawCovariate::combine(values.categories.is_some(), own)
            };
            columns.insert(cells.name.clone(), rows.chunk_by(is_one_step).map(combine).collect());
        }
        future.columns.insert(cells.name.clone(), values.categories);
    }
    if id_columns.is_empty() {
        future.for_all = all.pop().unwrap_or_default();
    } else {
        future.by_id = groups.names.into_iter().zip(all).collect();
    }
    Ok(future)
}

impl Frame<'_> {
    /// The options, with the columns of ids and times that `panel` had, if this table has them too.
    fn with_earlier_keys(&self, panel: &Panel) -> ReadOptions {
        let mut options = self.options.clone();
        let settings = panel.read_settings();
        for (own, setting) in
            [(&mut options.ids, ReadSettings::ID), (&mut options.times, ReadSettings::TIME)]
        {
            if own.is_empty() && settings.iter(setting).any(|name| self.find_named(name).is_some())
            {
                *own = settings.all(setting);
            }
        }
        let is_counted = panel.iter().all(|series| series.calendar.is_counted());
        if is_counted && options.times.is_empty() && self.column_named("ds").is_none() {
            options.times.push(NO_TIME_COLUMN.into());
        }
        options
    }

    /// The rows of each group by rising time, if they have `times`. Refuses two of one time, unless that is
    /// a period and they have `exact` ones.
    fn rows_by_time(
        &self,
        groups: &Groups,
        times: &[Time],
        exact: &[i64],
        has_ids: bool,
    ) -> Result<Vec<Vec<usize>>> {
        let ticks = |row: usize| times.get(row).map_or(row as i64, |time| time.ticks);
        let sorted = |(id, rows): (&String, &[u32])| {
            let mut rows: Vec<_> = rows.iter().map(|&row| row as usize).collect();
            rows.sort_by_key(|&row| (ticks(row), exact.get(row)));
            let Some(pair) =
                rows.windows(2).find(|pair| exact.is_empty() && ticks(pair[0]) == ticks(pair[1]))
            else {
                return Ok(rows);
            };
            let whose = if has_ids { format!("series {}", quote(id)) } else { "the future".into() };
            let (time, place) = (times[pair[0]], self.place(pair[0]));
            Err(self.row_error(pair[1], format!("{whose} already has the time {time}, on {place}")))
        };
        groups.names.iter().zip(groups.members().iter()).map(sorted).collect()
    }
}
