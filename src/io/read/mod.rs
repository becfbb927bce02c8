//! From a table to series.
//!
//! `bounds` and `frame` find the data and the kind of each column. `when` and `labels` give columns
//! their roles, and `stamps` and `values` read them. `columns` or `rows` then follows the layout, with
//! `timeline` for the calendars and `assemble` for gaps and duplicates. `recall` reads
//! new rows as the earlier ones were read.

mod assemble;
mod bounds;
mod columns;
mod frame;
mod groups;
mod kind;
mod labels;
mod recall;
mod rows;
mod serial;
mod stamps;
mod timeline;
mod times;
mod tsf;
mod values;
mod when;
mod zones;

pub(super) use frame::Frame;
pub(super) use groups::Groups;
pub(super) use times::DateFormat;
pub(super) use values::Values;
pub(super) use zones::zone_named;

use super::source::Source;
use super::table::Table;
use super::{Layout, ReadOptions, unreadable};
use crate::base::{Error, Result};
use crate::data::{Panel, ReadSettings};
use crate::io::note::Notes;

fn no_rows() -> Error {
    unreadable("there are no rows of data")
}

/// The series, and in words where their parts came from; nothing for a part that is absent.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub panel: Panel,
    pub layout: Layout,
    pub ids: String,
    pub times: String,
    pub values: String,
    /// What was detected.
    pub settings: ReadSettings,
}

impl Found {
    fn empty() -> Self {
        Self {
            panel: Panel::new(),
            layout: Layout::Long,
            ids: String::new(),
            times: String::new(),
            values: String::new(),
            settings: ReadSettings::default(),
        }
    }
}

pub(super) fn series(source: &mut Source, options: &ReadOptions) -> Result<Found> {
    let Source { table, notes, is_tsf, .. } = source;
    let found = match (*is_tsf, &options.earlier) {
        (true, _) => tsf::read(&**table, options, notes)?,
        (false, None) => by_layout(Frame::new(&**table, options, notes)?, notes)?,
        (false, Some(earlier)) => following(&**table, options, earlier, notes)?,
    };
    let settings =
        options.add_to(found.settings.clone().with(ReadSettings::LAYOUT, [found.layout]));
    Ok(Found { panel: found.panel.with_read_settings(settings), ..found })
}

fn following(
    table: &dyn Table,
    options: &ReadOptions,
    earlier: &Panel,
    notes: &mut Notes,
) -> Result<Found> {
    let is_headed = recall::starts_with_header(table, earlier);
    let header = is_headed.then(|| table.line(0)?.try_into().ok()).flatten();
    let headed = ReadOptions { header: options.header.or(header), ..options.clone() };
    let Some(mut frame) = Frame::unless_empty(table, &headed, notes)? else {
        // Rows that were all skipped may be data that was not understood.
        let has_no_other_rows = table.rows() == usize::from(is_headed);
        return if has_no_other_rows { Ok(Found::empty()) } else { Err(no_rows()) };
    };
    frame.take_names(earlier);
    let recalled = frame.recalled(earlier);
    frame.options = &recalled;
    let found = by_layout(frame, notes)?;
    found.check_follows(earlier, options).map(|()| found)
}

fn by_layout(mut frame: Frame, notes: &mut Notes) -> Result<Found> {
    let time_columns = frame.time_columns()?;
    frame.drop_summaries(&time_columns, notes);
    match rows::Periods::of(&frame, &time_columns)? {
        Some(periods) => periods.read(&frame, notes),
        None => columns::read(&frame, time_columns, notes),
    }
}
