//! The rows to gather, by series and time.

use std::ops::Range;

use jiff::tz::TimeZone;

use super::order::RowOrder;
use crate::base::{Error, Message, Result};
use crate::data::{
    Aggregate, Categories, Clock, CovariateColumn, DAY, Every, Panel, PeriodRows, Periods, Role,
    TimeAxis,
};
use crate::io::read::groups::Groups;
use crate::io::read::parsed_times::ParsedTimes;
use crate::io::{ReadOptions, unreadable};

/// Times as the periods count them. Days and longer periods go by the wall clock. Shorter ones go by
/// instants where those are known, so that an hour which comes twice stays two.
pub(in crate::io::read) struct LocalTimes {
    pub ticks: Vec<i64>,
    pub periods: Periods,
    /// That of the periods.
    pub axis: TimeAxis,
    /// Whether all rows have the same time of day, or none.
    pub are_dates: bool,
}

impl LocalTimes {
    /// There must be at least one time.
    pub fn new(
        mut times: ParsedTimes,
        zone: Option<TimeZone>,
        groups: &Groups,
        every: Every,
        options: &ReadOptions,
    ) -> Result<Self> {
        let refuse = |problem: &str| {
            Err(unreadable(Message::default().option_set("every", every).then(problem)))
        };
        if times.clock < Clock::Date {
            return Err(no_dates(every));
        } else if times.clock == Clock::Date && every.is_within_day() {
            return refuse(" needs times of day, and these rows have only dates");
        }
        for (ticks, &fraction) in times.ticks.iter_mut().zip(&times.fractions) {
            *ticks -= i64::from(fraction < 0);
        }
        if every.is_within_day() || times.clock == Clock::Utc {
            times.apply_zone(zone.as_ref(), |row| groups.of_row[row]);
        }
        let ParsedTimes { mut ticks, offsets, clock, .. } = times;
        let (axis, offset) = if every.is_within_day() {
            let earlier = options.earlier_aggregation().map(|own| own.periods.offset);
            (TimeAxis { zone, ..clock.into() }, earlier.or(offsets.last().copied()).unwrap_or(0))
        } else {
            ticks.iter_mut().zip(offsets).for_each(|(ticks, offset)| *ticks += i64::from(offset));
            (Clock::Date.into(), 0)
        };
        let ends = [ticks.iter().min(), ticks.iter().max()];
        if !ends.into_iter().flatten().all(|&end| Periods::can_hold(end)) {
            return refuse(
                " cannot take a time as far off as the year 9998; look for a mistyped one",
            );
        }
        let are_dates = ticks.iter().all(|own| (own - ticks[0]) % DAY == 0);
        Ok(Self { ticks, periods: Periods { every, offset }, axis, are_dates })
    }
}

fn no_dates(every: Every) -> Error {
    let problem = Message::default().option_set("every", every);
    unreadable(
        problem
            .then(" needs dates, and these rows are numbered; if there are any, ")
            .option("time")
            .then(" names their column"),
    )
}

pub(in crate::io::read) struct RawCovariate {
    pub name: String,
    pub role: Role,
    /// None for numbers.
    pub categories: Option<Categories>,
    pub by_row: Vec<f64>,
}

impl RawCovariate {
    /// The value for a period of those in it: the mean of numbers, since a price does not add up as
    /// sales do, or the latest category.
    pub fn combine(is_category: bool, values: impl Iterator<Item = f64> + Clone) -> f64 {
        let last = Aggregate::Last.of(values.clone()).unwrap_or(f64::NAN);
        // A mean of equal numbers may round to another.
        if is_category || values.clone().all(|value| value.is_nan() || value == last) {
            return last;
        }
        Aggregate::Mean.of(values).unwrap_or(f64::NAN)
    }
}

pub(in crate::io::read) struct RawRows {
    pub times: LocalTimes,
    /// The rows of each group, whose times rise.
    pub groups: Vec<Range<usize>>,
    /// Each column's values by row, and NaN where missing.
    pub columns: Vec<Vec<f64>>,
    /// That of each column of each group in turn.
    pub ids: Vec<String>,
    pub covariates: Vec<RawCovariate>,
}

impl RawRows {
    /// A row for each value of series that have been read already. None if they have no values.
    pub fn of_panel(panel: &Panel, every: Every, options: &ReadOptions) -> Result<Option<Self>> {
        let mut times = ParsedTimes::default();
        let mut values = Vec::new();
        let mut groups = Groups { of_row: Vec::new(), names: Vec::new() };
        for (group, series) in (0..).zip(panel.iter()) {
            groups.names.push(series.id().into());
            for (index, &value) in series.values.iter().enumerate() {
                let Some(time) = series.time(index).filter(|_| !value.is_nan()) else { continue };
                times.push(time).ok_or_else(|| no_dates(every))?;
                values.push(value);
                groups.of_row.push(group);
            }
        }
        if values.is_empty() {
            return Ok(None);
        }
        let mut times = LocalTimes::new(times, options.zone()?, &groups, every, options)?;
        let ids = groups.names.clone();
        let order = RowOrder::new(groups, &mut times.ticks);
        // Such a table has only static ones.
        let covariate = |column: &CovariateColumn| {
            let value = |group: usize| column.given(group).first().copied().unwrap_or(f64::NAN);
            let all = order.groups.iter().enumerate();
            RawCovariate {
                name: column.name.clone(),
                role: column.role,
                categories: column.categories.clone(),
                by_row: all.flat_map(|(group, rows)| vec![value(group); rows.len()]).collect(),
            }
        };
        let covariates = panel.covariate_table().columns.iter().map(covariate).collect();
        let columns = vec![order.arranged(&values)];
        Ok(Some(Self { times, groups: order.groups, columns, ids, covariates }))
    }

    /// The id, the rows and the column of each series.
    pub(super) fn series(&self) -> impl Iterator<Item = (&str, Range<usize>, &[f64])> {
        let pairs =
            self.groups.iter().flat_map(|rows| self.columns.iter().map(move |own| (rows, own)));
        self.ids.iter().zip(pairs).map(|(id, (rows, column))| (&**id, rows.clone(), &**column))
    }

    /// Whether a row has a value in any column. Those of the future have none.
    pub(super) fn has_value(&self, row: usize) -> bool {
        self.columns.iter().any(|column| !column[row].is_nan())
    }

    /// The covariates that change over time.
    pub(super) fn changing(&self) -> impl Iterator<Item = &RawCovariate> {
        self.covariates.iter().filter(|own| own.role != Role::Static)
    }

    /// Cuts a group's `rows` into those of each period.
    pub(super) fn by_period(
        &self,
        mut rows: Range<usize>,
    ) -> impl Iterator<Item = (i64, Range<usize>)> {
        let LocalTimes { ticks, periods, .. } = &self.times;
        std::iter::from_fn(move || {
            let rest = &ticks[rows.clone()];
            let period = periods.of(*rest.first()?);
            let end = periods.start(period + 1);
            let own = rows.start..rows.start + rest.iter().take_while(|&&own| own < end).count();
            rows.start = own.end;
            Some((period, own))
        })
    }

    pub(super) fn copy(&self, rows: Range<usize>, column: &[f64]) -> PeriodRows {
        PeriodRows {
            ticks: self.times.ticks[rows.clone()].to_vec(),
            values: column[rows.clone()].to_vec(),
            covariates: self.changing().map(|own| own.by_row[rows.clone()].to_vec()).collect(),
        }
    }
}
