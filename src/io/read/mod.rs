//! From a table to series.
//!
//! `bounds` and `frame` find the data and the kind of each column. `when` and `labels` give columns
//! their roles, and `stamps` and `values` read them. `columns` or `rows` then follows the layout, with
//! `timeline` for the calendars and `assemble` for gaps and duplicates.

mod assemble;
mod bounds;
mod columns;
mod frame;
mod groups;
mod kind;
mod labels;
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
use super::{Layout, ReadOptions};
use crate::{Panel, Result};

/// The series, and in words where their parts came from; nothing for a part that is absent.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub panel: Panel,
    pub layout: Layout,
    pub ids: String,
    pub times: String,
    pub values: String,
}

pub(super) fn series(source: &mut Source, options: &ReadOptions) -> Result<Found> {
    let Source { table, notes, is_tsf, .. } = source;
    if *is_tsf {
        return tsf::read(&**table, options, notes);
    }
    let mut frame = Frame::new(&**table, options, notes)?;
    let time_columns = frame.time_columns()?;
    notes.extend(frame.drop_summaries(&time_columns));
    match rows::Periods::of(&frame, &time_columns)? {
        Some(periods) => periods.read(&frame, notes),
        None => columns::read(&frame, time_columns, notes),
    }
}
