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
use super::{Layout, ReadOptions};
use crate::base::{Error, Result};
use crate::data::{Panel, ReadSettings};
use crate::io::note::Notes;

const NO_ROWS: &str = "there are no rows of data";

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

pub(super) fn series(source: &mut Source, options: &ReadOptions) -> Result<Found> {
    let Source { table, notes, is_tsf, .. } = source;
    let found = match (*is_tsf, &options.earlier) {
        (true, _) => tsf::read(&**table, options, notes)?,
        (false, None) => by_layout(Frame::new(&**table, options, notes)?, notes)?,
        (false, Some(earlier)) => following(&**table, options, earlier, notes)?,
    };
    let settings = options.add_to(found.settings.clone().with("layout", [found.layout]));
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
    let is_bare = table.rows() == usize::from(is_headed);
    let mut frame = match Frame::new(table, &headed, notes) {
        Err(Error::Data { problem, .. }) if problem == NO_ROWS && is_bare => {
            let (panel, ids, times, values, settings) = Default::default();
            return Ok(Found { panel, layout: Layout::Long, ids, times, values, settings });
        }
        frame => frame?,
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
