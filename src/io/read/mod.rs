//! From a table to series, in these steps:
//!
//! | step | modules |
//! | --- | --- |
//! | find the data, and what each column holds | `several_tables`, `header_and_body`, `stacked_header`, `kind`, `frame`, `column_checks`, `summary_rows` |
//! | give the columns their roles | `covariate_columns`, `time_columns`, `id_columns`, `value_columns`, `bookkeeping`; `new_rows` for an update |
//! | read the times | `row_times`, `time_cells`, `weeks`, `numeric_dates`, `fractions` and `time_zones` make `parsed_times` |
//! | read the ids and the values | `groups`, `values`, `units`, `missing_markers` |
//! | follow the layout | `long_and_wide` or `rows_layout`, with `long_table`; `tsf` |
//! | find the calendars, and treat gaps and duplicates | `calendars`, `assemble` |
//! | or gather the rows into periods | `transactions`, `gather` |
//! | add the covariates | `covariate_values`, `covariate_places` |
//!
//! `future` and `events` read the tables that go with the series, from the same parts.

mod assemble;
mod bookkeeping;
mod calendars;
mod column_checks;
mod covariate_columns;
mod covariate_places;
mod covariate_values;
pub(super) mod events;
mod fractions;
mod frame;
pub(super) mod future;
mod gather;
mod groups;
mod header_and_body;
mod id_columns;
mod kind;
mod long_and_wide;
mod long_table;
mod missing_markers;
mod new_rows;
mod numeric_dates;
mod parsed_times;
mod row_times;
mod rows_layout;
mod several_tables;
mod stacked_header;
mod summary_rows;
mod time_cells;
mod time_columns;
mod time_zones;
mod transactions;
mod tsf;
mod units;
mod value_columns;
mod values;
mod weeks;

pub(super) use frame::Frame;
use gather::RawRows;
pub(super) use groups::Groups;
pub(super) use values::ValueReader;

use super::note::Notes;
use super::source::SourceTable;
use super::table::Table;
use super::{Layout, ReadOptions, quote_list, unreadable};
use crate::base::{Error, Result};
use crate::data::{Panel, ReadSettings, Role};

/// The series of a table, and in words where their parts came from.
#[derive(Clone, Debug)]
pub(super) struct DescribedPanel {
    pub panel: Panel,
    pub layout: Layout,
    /// None if no column holds ids.
    pub ids: Option<String>,
    /// None if the times are counted.
    pub times: Option<String>,
    pub values: String,
    /// What was detected.
    pub settings: ReadSettings,
}

impl DescribedPanel {
    fn empty() -> Self {
        Self {
            panel: Panel::new(),
            layout: Layout::Long,
            ids: None,
            times: None,
            values: String::new(),
            settings: ReadSettings::default(),
        }
    }
}

pub(super) fn series(source: &mut SourceTable, options: &ReadOptions) -> Result<DescribedPanel> {
    let table = &*source.table;
    let notes = &mut source.notes;
    gather::check(options)?;
    let described = if source.is_tsf {
        if !options.covariates.is_empty() {
            return Err(unreadable("a .tsf file has no columns that could be covariates"));
        }
        gathered(options, table.cells(), notes, |options, notes| tsf::read(table, options, notes))?
    } else {
        several_tables::read_one(table, options, notes, |table, notes| match &options.earlier {
            Some(earlier) => following(table, options, earlier, notes),
            None => by_layout(Frame::new(table, options, notes)?, notes),
        })?
    };
    let detected = described.settings.clone().with(ReadSettings::LAYOUT, [described.layout]);
    let mut panel = described.panel.with_read_settings(options.add_to(detected));
    // The calendars already skip them.
    panel.covariate_table_mut().holidays = options.holidays;
    Ok(DescribedPanel { panel, ..described })
}

/// Reads new rows as those of `earlier` were read.
fn following(
    table: &dyn Table,
    options: &ReadOptions,
    earlier: &Panel,
    notes: &mut Notes,
) -> Result<DescribedPanel> {
    let (with_header, has_header) = new_rows::with_header(table, options, earlier);
    let Some(mut frame) = Frame::unless_empty(table, &with_header, notes)? else {
        // Rows that were all skipped may be data that was not understood.
        let has_no_other_rows = table.rows() == usize::from(has_header);
        return if has_no_other_rows { Ok(DescribedPanel::empty()) } else { Err(no_rows()) };
    };
    frame.take_names(earlier);
    let with_roles = frame.with_earlier_roles(earlier);
    frame.options = &with_roles;
    let described = by_layout(frame, notes)?;
    described.check_follows(earlier, options)?;
    Ok(described)
}

fn by_layout(mut frame: Frame, notes: &mut Notes) -> Result<DescribedPanel> {
    frame.set_covariates_aside(|role| role != Role::Static)?;
    let time_columns = frame.time_columns()?;
    frame.drop_summary_rows(&time_columns, notes);
    match rows_layout::PeriodColumns::of(&frame, &time_columns)? {
        Some(periods) => gathered(frame.options, frame.table.cells(), notes, |options, notes| {
            let mut frame = frame.clone();
            frame.options = options;
            periods.read(&frame, notes)
        }),
        None => long_and_wide::read(&frame, time_columns, notes),
    }
}

/// What `read` makes of a table of so many `cells` with a series in each row, in periods if the options ask.
fn gathered(
    options: &ReadOptions,
    cells: usize,
    notes: &mut Notes,
    read: impl FnOnce(&ReadOptions, &mut Notes) -> Result<DescribedPanel>,
) -> Result<DescribedPanel> {
    let Some(every) = options.every else { return read(options, notes) };
    // It is the periods that may have gaps.
    let mut described = read(&ReadOptions { gaps: None, ..options.clone() }, notes)?;
    if let Some(raw) = RawRows::of_panel(&described.panel, every, options)? {
        let (panel, aggregation) = gather::gather(&raw, options, cells, notes)?;
        described.panel = panel;
        described.settings.aggregation = Some(aggregation.into());
    }
    Ok(described)
}

fn no_rows() -> Error {
    unreadable("there are no rows of data")
}

/// The `names` of some columns, in quotes. None if there are no columns.
fn listed(names: &[String], columns: &[usize]) -> Option<String> {
    (!columns.is_empty()).then(|| quote_list(columns.iter().map(|&column| names[column].as_str())))
}
